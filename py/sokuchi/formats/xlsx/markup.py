"""Finds and edits rows, cells and ranges in a sheet's XML, by regular expressions.

A `line` is a row's number and counts from 1. Columns count from 0.
"""

import codecs
import html
import re
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from sokuchi import limits
from sokuchi.errors import SokuchiError
from sokuchi.tables.read.sheet_xml import column_index
from sokuchi.tables.read.workbook import LAST_ROW

LAST_COLUMN = 16_383
_ROW_END = re.compile(r"</(?:\w+:)?row>")
_CELL_REFERENCE = re.compile(r"\$?([A-Za-z]{0,3})\$?(\d{0,7})")

# A match of an `element` pattern: [1] is the namespace prefix, [2] the attributes, [3] any content.
Element = re.Match[str]


@cache
def element(name: str) -> re.Pattern[str]:
    """Return a pattern for XML elements of this name. Its groups are the prefix, attributes and content."""
    return re.compile(rf"<((?:\w+:)?){name}(?![\w:])([^>]*?)(?:/>|>(.*?)</\1{name}>)", re.DOTALL)


ROW, CELL, FORMULA = map(element, ("row", "c", "f"))
_NUMBERED_ROW = re.compile(r'<row r="([0-9]{1,7})"')


@cache
def _attribute_pattern(name: str) -> re.Pattern[str]:
    return re.compile(rf"""\s{name}=(["'])(.*?)\1""", re.DOTALL)


def attribute(attributes: str, name: str) -> str | None:
    """Return the unescaped value of an attribute in a tag's text, or None if it is absent."""
    match = _attribute_pattern(name).search(attributes)
    return html.unescape(match[2]) if match else None


def with_attribute(attributes: str, name: str, value: object) -> str:
    """Return a tag's attributes with one of them set to `value`, or removed if that is None."""
    new = "" if value is None else f' {name}="{html.escape(str(value))}"'
    changed, count = _attribute_pattern(name).subn(lambda _: new, attributes, count=1)
    return changed if count else attributes + new


def rebuild(old: Element, attributes: str | None = None, content: str | None = None) -> str:
    """Return an element's XML with its attributes or its content replaced. None keeps the old ones."""
    name = old[0][1 : old.start(2) - old.start()]
    if attributes is None:
        attributes = old[2]
    if content is None:
        content = old[3]
    return f"<{name}{attributes}>{content}</{name}>" if content else f"<{name}{attributes}/>"


def decode(data: bytes) -> str:
    """Decode UTF-8 in such a way that `encode` restores even invalid bytes."""
    return data.decode("utf-8", "surrogateescape")


def encode(text: str) -> bytes:
    """Encode text as UTF-8, restoring any invalid bytes that `decode` met."""
    return text.encode("utf-8", "surrogateescape")


def column_letters(index: int) -> str:
    """Return a column's name: A for 0, and AA for 26."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


class CellRange(NamedTuple):
    """A rectangle of cells, including its last row and column."""

    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def parse(cls, reference: str) -> "CellRange":
        """Parse a reference such as B2, B2:C4, B:C or 2:4. Raise SokuchiError if it is malformed."""
        corners = [_CELL_REFERENCE.fullmatch(part) for part in reference.split(":")]
        if not all(corners):
            raise SokuchiError("table.xlsx_damaged")
        rows = [int(corner[2]) for corner in corners if corner and corner[2]] or [1, LAST_ROW]
        columns = [column_index(corner[1]) for corner in corners if corner and corner[1]] or [0, LAST_COLUMN]
        return cls(min(rows), min(columns), max(rows), max(columns))

    def __str__(self) -> str:
        first, last = f"{column_letters(self.left)}{self.top}", f"{column_letters(self.right)}{self.bottom}"
        return first if first == last else f"{first}:{last}"

    def contains(self, line: int, column: int) -> bool:
        return self.top <= line <= self.bottom and self.left <= column <= self.right

    def overlaps(self, other: "CellRange") -> bool:
        in_rows = self.top <= other.bottom and other.top <= self.bottom
        return in_rows and self.left <= other.right and other.left <= self.right


def split_between_rows(chunks: Iterable[bytes]) -> Iterator[str]:
    """Decode a sheet's XML and yield it in pieces that are cut only between rows."""
    pending, decoder = "", codecs.getincrementaldecoder("utf-8")("surrogateescape")
    for chunk in chunks:
        pending += decoder.decode(chunk)
        ends = _ROW_END.finditer(pending, max(0, pending.rfind("</row>")))
        if cut := max((match.end() for match in ends), default=0):
            yield pending[:cut]
        pending = pending[cut:]
        limits.check_size(len(pending), limits.DOCUMENT_BYTES)
    yield pending


def rows_in(piece: str, line: int) -> dict[int, Element]:
    """Return the row elements in a piece of XML by number. `line` is the number of the row before the piece.

    A row without a number follows the one before. Raise SokuchiError if the numbers do not increase.
    """
    rows = {}
    for row in ROW.finditer(piece):
        number = attribute(row[2], "r") or str(line + 1)
        if not number.isdecimal() or not line < int(number) <= LAST_ROW:
            raise SokuchiError("table.xlsx_damaged")
        line = int(number)
        rows[line] = row
    return rows


def last_row(piece: str, line: int) -> int:
    """Return the number of the last row in a piece of XML, or `line` if it has no row.

    This is a fast path for the largest key of `rows_in`.
    """
    numbers = [line, *map(int, _NUMBERED_ROW.findall(piece))]
    all_are_numbered = len(numbers) - 1 == piece.count("<row") and ":row" not in piece
    if all_are_numbered and numbers == sorted(set(numbers)) and numbers[-1] <= LAST_ROW:
        return numbers[-1]
    return max(rows_in(piece, line), default=line)


def rows_in_pieces(chunks: Iterable[bytes]) -> Iterator[tuple[str, dict[int, Element]]]:
    """Yield each piece of a sheet's XML together with its row elements by number."""
    line = 0
    for piece in split_between_rows(chunks):
        rows = rows_in(piece, line)
        line = max(rows, default=line)
        yield piece, rows


def cells(row: Element) -> dict[int, Element]:
    """Return a row's cell elements by column. A cell without a reference follows the one before."""
    found, column = {}, -1
    for match in CELL.finditer(row[3] or ""):
        reference = attribute(match[2], "r")
        column = column_index(reference.rstrip("0123456789")[:4]) if reference else column + 1
        found[column] = match
    return found
