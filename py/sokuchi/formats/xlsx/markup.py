"""Rows, cells and areas as they stand in a sheet's XML. Rows count from 1, and columns from 0."""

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

Element = re.Match[str]


@cache
def element(name: str) -> re.Pattern[str]:
    """Its groups are the namespace's prefix, the attributes and the content."""
    return re.compile(rf"<((?:\w+:)?){name}(?![\w:])([^>]*?)(?:/>|>(.*?)</\1{name}>)", re.DOTALL)


ROW, CELL, FORMULA = map(element, ("row", "c", "f"))
_NUMBERED_ROW = re.compile(r'<row r="([0-9]{1,7})"')


@cache
def _attribute_pattern(name: str) -> re.Pattern[str]:
    return re.compile(rf"""\s{name}=(["'])(.*?)\1""", re.DOTALL)


def attribute(attributes: str, name: str) -> str | None:
    match = _attribute_pattern(name).search(attributes)
    return html.unescape(match[2]) if match else None


def with_attribute(attributes: str, name: str, value: object) -> str:
    """None takes it away."""
    new = "" if value is None else f' {name}="{html.escape(str(value))}"'
    changed, count = _attribute_pattern(name).subn(lambda _: new, attributes, count=1)
    return changed if count else attributes + new


def rebuild(old: Element, attributes: str | None = None, content: str | None = None) -> str:
    """The element with other attributes or another content."""
    name = old[0][1 : old.start(2) - old.start()]
    attributes, content = old[2] if attributes is None else attributes, old[3] if content is None else content
    return f"<{name}{attributes}>{content}</{name}>" if content else f"<{name}{attributes}/>"


def decode(data: bytes) -> str:
    return data.decode("utf-8", "surrogateescape")


def encode(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


class Area(NamedTuple):
    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def parse(cls, reference: str) -> "Area":
        """From B2, B2:C4, B:C or 2:4."""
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

    def overlaps(self, other: "Area") -> bool:
        in_rows = self.top <= other.bottom and other.top <= self.bottom
        return in_rows and self.left <= other.right and other.left <= self.right


def split_between_rows(chunks: Iterable[bytes]) -> Iterator[str]:
    """A sheet's XML, cut only between rows."""
    held, decoder = "", codecs.getincrementaldecoder("utf-8")("surrogateescape")
    for chunk in chunks:
        held += decoder.decode(chunk)
        ends = _ROW_END.finditer(held, max(0, held.rfind("</row>")))
        if cut := max((match.end() for match in ends), default=0):
            yield held[:cut]
        held = held[cut:]
        limits.check_size(len(held), limits.DOCUMENT_BYTES)
    yield held


def rows_in(piece: str, line: int) -> dict[int, Element]:
    """By their numbers, which come after `line`. One without a number follows the one before."""
    rows = {}
    for row in ROW.finditer(piece):
        number = attribute(row[2], "r") or str(line + 1)
        if not number.isdecimal() or not line < int(number) <= LAST_ROW:
            raise SokuchiError("table.xlsx_damaged")
        line = int(number)
        rows[line] = row
    return rows


def last_row(piece: str, line: int) -> int:
    """The same, but only the last number; `line` if it has no row."""
    numbers = [line, *map(int, _NUMBERED_ROW.findall(piece))]
    is_usual = len(numbers) - 1 == piece.count("<row") and ":row" not in piece
    if is_usual and numbers == sorted(set(numbers)) and numbers[-1] <= LAST_ROW:
        return numbers[-1]
    return max(rows_in(piece, line), default=line)


def rows_in_pieces(chunks: Iterable[bytes]) -> Iterator[tuple[str, dict[int, Element]]]:
    line = 0
    for piece in split_between_rows(chunks):
        rows = rows_in(piece, line)
        line = max(rows, default=line)
        yield piece, rows


def cells(row: Element) -> dict[int, Element]:
    """By column. One without a reference follows the one before."""
    found, column = {}, -1
    for match in CELL.finditer(row[3] or ""):
        reference = attribute(match[2], "r")
        column = column_index(reference.rstrip("0123456789")[:4]) if reference else column + 1
        found[column] = match
    return found
