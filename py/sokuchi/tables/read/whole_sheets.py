"""Reads all the rows of a small table, such as a list of control points, without detecting its layout."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

from sokuchi import limits
from sokuchi.io.streams import InputFile, Text
from sokuchi.tables.read.comments import is_surely_comment
from sokuchi.tables.read.splitter import DELIMITERS, Splitter, likely_delimiters
from sokuchi.tables.read.workbook import hidden_or_struck_rows, is_workbook, open_workbook, rows_of

NumberedRow = tuple[int, list[str]]  # a line number and its row


class SheetRows(NamedTuple):
    """The rows of one sheet that are not blank, with their line numbers. A text file is one unnamed sheet."""

    name: str
    rows: Iterator[NumberedRow]
    delimiter: str = ""
    set_apart: Callable[[], set[int]] = set  # returns the lines that are hidden or struck through

    @property
    def has_decimal_comma(self) -> bool:
        return self.delimiter == "semicolon"


def _drop_blank_rows(numbered: Iterable[NumberedRow]) -> Iterator[NumberedRow]:
    """Strip the blanks round each cell, and drop the rows that are then empty."""
    rows = ((line, [cell.strip() for cell in row]) for line, row in numbered)
    return ((line, row) for line, row in rows if any(row))


def read_sheets(file: InputFile) -> list[SheetRows]:
    """Return every sheet of a workbook, or the single table of a text file. Rows are read on demand."""
    limits.check_size(file.size, limits.DOCUMENT_BYTES)
    if is_workbook(file):
        workbook = open_workbook(file)
        return [
            SheetRows(
                sheet.title,
                _drop_blank_rows(enumerate(rows_of(sheet), 1)),
                "",
                partial(hidden_or_struck_rows, workbook, sheet),
            )
            for sheet in workbook.book.worksheets
        ]
    text = Text(file, None, lambda _: None)
    delimiter = likely_delimiters(text)[0]
    blocks = (records.block for records in Splitter(DELIMITERS[delimiter]).records(text.blocks()))
    lines = (entry for block in blocks for entry in zip(block.lines, block.rows, strict=True))
    return [
        SheetRows(
            "",
            _drop_blank_rows((line, list(map(text.encoding.plain, row))) for line, row in lines),
            delimiter,
        )
    ]


def read_rows(file: InputFile) -> tuple[list[NumberedRow], bool]:
    """Return the first sheet's rows without comments, and whether its decimal mark is a comma."""
    sheets = read_sheets(file)
    if not sheets:
        return [], False
    rows = [(line, row) for line, row in sheets[0].rows if not is_surely_comment(row)]
    return rows, sheets[0].has_decimal_comma
