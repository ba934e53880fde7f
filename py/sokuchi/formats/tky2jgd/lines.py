"""The lines of an .in: two coordinates, and then a comment, which may start with a height."""

import re

from sokuchi.errors import SokuchiError
from sokuchi.io import cells
from sokuchi.messages import quote
from sokuchi.methods import NOT_CONVERTED
from sokuchi.notation import GROUPED, narrow
from sokuchi.tables.read.comments import is_gsi_comment

# Two decimal numbers with blanks between them, as nearly every line has.
SIMPLE_LINE = re.compile(r"[ \t]*(-?\d+\.\d+)[ \t]+(-?\d+\.\d+)(?![^ \t\r\n])", re.ASCII)
_VALUE = r'"[^"]*"|(?:[+-] ?)?[1-9]\d{0,2}(?:,\d{3})+\.\d*(?=\s|$)|(?:[+-] )?[^\s,;]+'
_ANY_LINE = re.compile(rf"\s*({_VALUE})(\s*[,;]\s*|\s+)({_VALUE})")
_THOUSANDS = re.compile(r"[+-]?\d{1,3}")
_REST_OF_NUMBER = re.compile(r"\d{3}\.\d")
_TWO_NUMBERS = re.compile(r"\s*[-+]?\d[\d.]*[\s,;]+[-+]?\d")
_MOST_ECHOED = 100  # numbers that can be skipped at the start of a line
_WORD = re.compile(r"[^\s,;]+")


def _split_irregular(line: str) -> tuple[str, str, int]:
    """Return the two coordinates and the comment's offset, for a line that does not match `SIMPLE_LINE`.

    Raise `SokuchiError` if the line lacks two values, failed in an earlier conversion, or is ambiguous.
    """
    text = narrow(line).rstrip("\r\n")
    match = _ANY_LINE.match(text)
    if not match:
        raise SokuchiError("convert.two_numbers", text=quote(line))
    north, separator, east = match.groups()
    rest = text[match.end() :]
    if north == east == NOT_CONVERTED:
        raise SokuchiError("convert.failed_before")
    # The manual's bad examples: 193 524.071 and 193,524.071 must not be read as two numbers.
    unclear = (
        (_THOUSANDS.fullmatch(north) and _REST_OF_NUMBER.match(east))
        or (_THOUSANDS.fullmatch(east) and _REST_OF_NUMBER.match(rest[1:]))
        or (GROUPED.fullmatch(north) and "\t" not in separator and not GROUPED.fullmatch(east))
        # Decimal commas: 58000,071 35400,234.
        or (separator == "," and "." not in north + east and re.match(r"[\s;]+-?\d", rest))
        or ("," not in separator and "." not in east and re.match(r",\d", rest))
    )
    if unclear:
        raise SokuchiError("convert.unclear_line", text=quote(line))
    return north.strip('"'), east.strip('"'), match.end()


def parse(lines: list[str]) -> tuple[list[int], list[tuple[str, str, int]], cells.Errors]:
    """Split each data line into coordinates and a comment. Comment lines and blank lines are skipped.

    Return the data lines' indices in `lines`, their fields as (north, east, offset of the comment), and the
    errors, keyed by index in the list of fields. An unreadable line has empty fields.
    """
    places: list[int] = []
    fields: list[tuple[str, str, int]] = []
    errors: cells.Errors = {}
    for place, line in enumerate(lines):
        if match := SIMPLE_LINE.match(line):
            fields.append((match[1], match[2], match.end()))
        elif not line.strip() or is_gsi_comment(line):
            continue
        else:
            try:
                fields.append(_split_irregular(line))
            except SokuchiError as error:
                errors[len(fields)] = error.message
                fields.append(("", "", 0))
        places.append(place)
    return places, fields, errors


def by_column(fields: list[tuple[str, str, int]]) -> tuple[list[str], list[str]]:
    """Return the north and the east texts of the fields from `parse`, as two lists."""
    return [field[0] for field in fields], [field[1] for field in fields]


def without_echo(lines: list[str], count: int) -> tuple[list[str], set[int]]:
    """Remove the first `count` numbers from each line, which echo an earlier conversion's input.

    Return the lines, and the indices of those that have too few numbers and so are left whole.
    """
    if not count:
        return lines, set()
    echo = re.compile(rf"^[ \t]*(?:-?[\d.]+[ \t]+){{{min(count, _MOST_ECHOED)}}}(?=-?[\d.]+[ \t]+-?[\d.])")
    short = {
        n
        for n, line in enumerate(lines)
        if line.strip() and not is_gsi_comment(line) and not echo.match(line)
    }
    return [echo.sub("", line) for line in lines], short


def words_of(comment: str) -> list[re.Match[str]]:
    """Return a match for each word of a comment. Blanks, commas and semicolons separate words."""
    return list(_WORD.finditer(comment))


def starts_with_numbers(line: str) -> bool:
    """Return whether a line starts with two numbers."""
    return bool(_TWO_NUMBERS.match(narrow(line)))
