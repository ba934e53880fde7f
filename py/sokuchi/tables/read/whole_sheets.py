"""A small table read as it stands, such as a list of control points."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

from sokuchi import limits
from sokuchi.io.streams import InputFile, Text
from sokuchi.tables.read.comments import is_surely_comment
from sokuchi.tables.read.splitter import DELIMITERS, Splitter, likely_delimiters
from sokuchi.tables.read.workbook import is_workbook, open_workbook, rows_of, set_apart

Numbered = tuple[int, list[str]]


class SheetRows(NamedTuple):
    """`rows` are those that are not blank, with their lines. Text is one sheet without a name."""

    name: str
    rows: Iterator[Numbered]
    delimiter: str = ""
    set_apart: Callable[[], set[int]] = set  # the lines that are hidden or struck through

    @property
    def has_decimal_comma(self) -> bool:
        return self.delimiter == "semicolon"


def _filled(numbered: Iterable[Numbered]) -> Iterator[Numbered]:
    rows = ((line, [cell.strip() for cell in row]) for line, row in numbered)
    return ((line, row) for line, row in rows if any(row))


def read_sheets(file: InputFile) -> list[SheetRows]:
    limits.check_size(file.size, limits.DOCUMENT_BYTES)
    if is_workbook(file):
        workbook = open_workbook(file)
        return [
            SheetRows(own.title, _filled(enumerate(rows_of(own), 1)), "", partial(set_apart, workbook, own))
            for own in workbook.book.worksheets
        ]
    text = Text(file, None, lambda _: None)
    delimiter = likely_delimiters(text)[0]
    blocks = (records.block for records in Splitter(DELIMITERS[delimiter]).records(text.blocks()))
    lines = (entry for block in blocks for entry in zip(block.lines, block.rows, strict=True))
    return [
        SheetRows("", _filled((line, list(map(text.encoding.plain, row))) for line, row in lines), delimiter)
    ]


def read_rows(file: InputFile) -> tuple[list[Numbered], bool]:
    """The first sheet's rows, less comments; and whether commas are decimal marks."""
    for sheet in read_sheets(file):
        return [
            (line, row) for line, row in sheet.rows if not is_surely_comment(row)
        ], sheet.has_decimal_comma
    return [], False
