"""Explains what editors, word processors and web pages do to YAML."""

import re

import yaml
from yaml.parser import ParserError

from gateway.config.problems import Problem

CURLY_QUOTES = "“”„‘’‚"

_ODD_SPACE = re.compile("[\u00a0\u2007\u202f\u200b\ufeff]")
_QUOTED_OR_COMMENT = re.compile(r"""("[^"]*"|'[^']*'|(?<!\S)#.*)""")
# Western words seldom have three letters in a row beyond ASCII. Another script read as cp1252 does.
# UTF-8 read so shows Ã or Â before each such letter.
_GARBLED = re.compile(r"[^\x00-\x7f]{3}|[ÂÃ][^\x00-\x7f]")
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ufffe\uffff]")
# The first pattern that matches the line gives the fix.
_SYNTAX_FIXES = (
    (r"^```", "Remove the lines of backticks that came with the pasted text."),
    (r"^ *\t", "Indent with spaces, not tabs."),
    (f"[{CURLY_QUOTES}]", "Retype the curly quotes as straight quotes (\" or ')."),
    (r'"[^"]*\\', "Use single quotes around text with a backslash."),
    (r": +(\*[^\w]|\*$|[@%`]|\[.*\]:)", "Put quotes around the value."),
    (r"\t", "Replace the tab with a space."),
    (r"^ *[\w-]+(:\S|：| *=)", "Write `key: value`, with a colon and a space."),
)
_LONGEST_SEARCHED = 500  # characters of a line; the patterns above are slow on a very long one
_GENERAL_FIX = "Check the indentation, colons, brackets and quotes here and on the line above."


def with_plain_spaces(text: str, file: str) -> tuple[str, list[Problem]]:
    """Report spaces that YAML takes for letters, and replace them so that reading can go on."""
    if not _ODD_SPACE.search(text):
        return text, []
    lines, problems = text.split("\n"), []
    for index, line in enumerate(lines):
        parts = _QUOTED_OR_COMMENT.split(line)
        if found := _ODD_SPACE.search("".join(parts[0::2])):
            message = f"the line has a non-breaking or invisible space (U+{ord(found[0]):04X})"
            problems.append(Problem(file, index + 1, "", message, "Retype it as a plain space."))
            parts[0::2] = [_ODD_SPACE.sub(_plain_space, part) for part in parts[0::2]]
            lines[index] = "".join(parts)
    return "\n".join(lines), problems


def _plain_space(match: re.Match[str]) -> str:
    return " " if match[0].isspace() else ""


def code_page_problems(text: str, file: str) -> list[Problem]:
    """The first line that was not meant as cp1252, unless only its comment shows that."""
    for number, line in enumerate(text.split("\n"), 1):
        parts = _QUOTED_OR_COMMENT.split(line)
        if any(
            _GARBLED.search(part.replace("\xa0", " ")) for part in parts if not part.startswith("#")
        ):
            message = "the file is not UTF-8, and this line is not Western European text"
            return [Problem(file, number, "", message, "Save the file as UTF-8.")]
    return []


def syntax_problem(error: yaml.YAMLError, text: str, file: str) -> Problem:
    """Say where parsing failed, without quoting the line: it may hold a secret."""
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        found = _CONTROL.search(text)
        line = text.count("\n", 0, found.start()) + 1 if found else None
        fix = "Remove it, or check that this is a text file."
        return Problem(file, line, "", "the file contains a control character", fix)
    lines = text.rstrip("\n").split("\n")
    mark = error.problem_mark
    if error.context_mark and _was_left_open(error, text):
        mark = error.context_mark
    index = min(mark.line, len(lines) - 1)
    fixes = (
        fix
        for pattern, fix in _SYNTAX_FIXES
        if re.search(pattern, lines[index][:_LONGEST_SEARCHED])
    )
    message = f"this is not valid YAML: {error.problem}"
    return Problem(file, index + 1, "", message, next(fixes, _GENERAL_FIX))


def _was_left_open(error: yaml.MarkedYAMLError, text: str) -> bool:
    """An unclosed bracket or quote, or a lost colon, is only noticed further down."""
    opener = _character_at(error.context_mark, text)
    if isinstance(error, ParserError):
        return opener in ("[", "{")
    if opener in ('"', "'"):
        return True
    # What is left is a key without its colon, unless a block of text or a tab stopped the scan.
    return opener not in ("|", ">") and _character_at(error.problem_mark, text) != "\t"


def open_brackets(error: yaml.YAMLError, text: str) -> int:
    """How many brackets were open where parsing failed."""
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return 0
    bare = _QUOTED_OR_COMMENT.sub("", text[: error.problem_mark.index])
    return bare.count("[") + bare.count("{") - bare.count("]") - bare.count("}")


def _character_at(mark: yaml.Mark | None, text: str) -> str:
    return text[mark.index : mark.index + 1] if mark else ""
