"""Where the fields lie in a date, a time of day, or both."""

import re
from functools import lru_cache

_MONTH_NAMES = (
    "january januar jän janvier janv enero",
    "february februar févr février febrero",
    "march märz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juil juillet julio",
    "august août agosto",
    "september sept septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, name[:3])
    if spelling != "jui"  # French for both June and July
}
ZONE_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1},
    **{"mesz": 2, "eet": 2, "eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7},
    **{"mdt": -6, "pst": -8, "pdt": -7, "jst": 9, "aest": 10, "aedt": 11},
}
AFTERNOON = ("下午", "午後", "오후")
DIGITS_TO_ZERO = str.maketrans("123456789", "0" * 9)

_MORNING = ("上午", "午前", "오전")
_NAME = "(?P<name>" + "|".join(MONTHS) + r")\.?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th)?"
_WEEKDAY = r"(?:(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]*\.?,?\s+)?"
_DATES = (
    r"(?P<year>0000)[-/.年] ?(?P<month>00?)[-/.月] ?(?P<day>00?)[.日]?",
    r"(?P<first>00?)(?P<mark>[-/.]) ?(?P<second>00?)[-/.] ?(?P<year>0000|00)",
    rf"{_DAY}[-/. ]*{_NAME}[-/, ]*(?P<year>0000|00)",
    rf"{_NAME}[-/ ]*{_DAY}[-/, ]+(?P<year>0000|00)",
    rf"(?P<year>0000)[-/ ]{_NAME}[-/ ]{_DAY}",
)
_FRACTION = r"(?:[.,:;](?P<fraction>0{1,12}))?"
_HALF_FIRST = rf"(?:(?P<half_first>{'|'.join(_MORNING + AFTERNOON)}) ?)?"
_SUFFIX = (
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?)?"
    rf"\s*(?P<zone>{'|'.join(ZONE_HOURS)})?"
    r"\s*(?:(?P<sign>[+-])(?P<zone_hours>00?):?(?P<zone_minutes>00)?)?"
)
_CLOCK = (
    rf"{_HALF_FIRST}(?P<hours>00?)[:.](?P<minutes>00?)"
    rf"(?:[:.](?P<seconds>00?){_FRACTION})?{_SUFFIX}"
)
_SPELLINGS = [
    re.compile(rf"\s*'?{pattern}\s*", re.IGNORECASE)
    for pattern in (
        *(rf"{_WEEKDAY}(?:L?DT#)?{date}(?:(?:[T_:-]|,?\s+(?:at )?){_CLOCK})?" for date in _DATES),
        rf"{_HALF_FIRST}(?P<hours>0{{1,4}}):(?P<minutes>00?)"
        rf"(?::(?P<seconds>00?){_FRACTION})?{_SUFFIX}",
        r"(?P<minutes>0{1,4}):(?P<seconds>00)[.,](?P<fraction>0{1,12})",
        r"(?P<year>0000)(?P<month>00)(?P<day>00)[T_ -]?"
        rf"(?P<hours>00):?(?P<minutes>00):?(?P<seconds>00){_FRACTION}{_SUFFIX}",
        rf"{_WEEKDAY}{_NAME} +{_DAY} {_CLOCK} (?P<year>0000)",
    )
]
_LONGEST_STAMP = 64  # characters; longer than any spelling, and keeps the patterns quick


@lru_cache(maxsize=1024)
def match_shape(shape: str) -> re.Match[str] | None:
    """Match a stamp whose digits have all been made 0, so that one match serves many rows."""
    if len(shape) > _LONGEST_STAMP:
        return None
    return next((match for spelling in _SPELLINGS if (match := spelling.fullmatch(shape))), None)


def stamp_fields(cell: str) -> set[str]:
    """The fields that the cell has; none if it is no stamp."""
    match = match_shape(cell.translate(DIGITS_TO_ZERO))
    return {name for name, text in match.groupdict().items() if text} if match else set()
