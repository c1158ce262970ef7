"""A sheet of an xlsx workbook as tab-separated lines, so that it is read like any other file."""

import datetime
import io
import re
import warnings
import zipfile
from typing import Any

import openpyxl  # type: ignore[import-untyped, unused-ignore]

from gateway.trend_files import limits
from gateway.trend_files.errors import TrendFileError, listed, quoted


def sheet_lines(data: bytes, wanted: str | None, notes: list[str]) -> list[str]:
    try:
        _check_archive(data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            try:
                sheet = _choose_sheet(book.worksheets, wanted)
                notes.append(f"Read sheet {quoted(sheet.title)} of an Excel workbook.")
                return _lines_of(sheet)
            finally:
                book.close()
    except TrendFileError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise TrendFileError(f"the workbook is damaged ({error}); save it again") from error


def _check_archive(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise TrendFileError("this zip file is no xlsx workbook; unpack it, or save it as CSV")
        # zipfile never yields more than a member's stated size.
        if sum(member.file_size for member in archive.infolist()) > limits.MAX_BYTES:
            raise TrendFileError(
                f"the workbook is larger than {limits.MAX_BYTES / 1e6:g} MB when unzipped;"
                " save the sheet as CSV"
            )


def _choose_sheet(sheets: list[Any], wanted: str | None) -> Any:
    titles = listed([quoted(sheet.title) for sheet in sheets])
    for sheet in sheets:
        sheet.reset_dimensions()  # some exporters state them wrongly
    if wanted is None:
        filled = [sheet for sheet in sheets if _holds_numbers(sheet)] or sheets[:1]
        if len(filled) > 1:
            raise TrendFileError(f"several sheets hold data; give --sheet, one of {titles}")
        return filled[0]
    by_key = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    by_key |= {sheet.title.casefold(): sheet for sheet in sheets}
    if wanted.casefold() not in by_key:
        raise TrendFileError(f"--sheet {quoted(wanted)} is none of the sheets: {titles}")
    return by_key[wanted.casefold()]


def _holds_numbers(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=200, values_only=True)
    return sum(any(re.match(r"[-+]?\d", _text(cell)) for cell in row) for row in rows) > 2


def _lines_of(sheet: Any) -> list[str]:
    lines, size = [], 0
    for row in sheet.iter_rows(values_only=True):
        lines.append("\t".join(map(_text, row)))
        size += len(lines[-1])  # shared strings let a small workbook hold much text
        if len(lines[-1]) > limits.MAX_LINE_LENGTH:
            raise TrendFileError(
                f"row {len(lines)} is longer than {limits.MAX_LINE_LENGTH:,} characters"
            )
        if len(lines) > limits.MAX_LINES or size > limits.MAX_BYTES:
            raise TrendFileError("the sheet is too large; export less time or fewer tags")
    return [*lines, ""]


def _text(cell: object) -> str:
    if cell is None:
        return ""
    if isinstance(cell, float):
        text = repr(cell)
        if text[-4:-3] == ".":  # a fourth decimal keeps 1.234 from being taken for thousands
            text += "0"
        return text
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return " ".join(str(cell).replace('"', "").split())
