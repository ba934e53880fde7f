"""Composing new CSV and xlsx files in which the user's text can never become a formula."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import IO

from sokuchi.errors import SokuchiError

Value = str | int | float | None

_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
# A number that a spreadsheet gives back with the same digits: no leading zero, and not a long ID.
_SAFE_NUMBER = re.compile(r"-?(?:0|[1-9]\d{0,14})(\.\d+)?", re.ASCII)
_FORMULA_STARTS = tuple("=+-@＝＋－＠")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_MOST_ROWS, _MOST_COLUMNS, _LONGEST_CELL = 1_048_576, 16_384, 32_767
_ROWS_AT_ONCE = 4096


def typed(text: str) -> Value:
    """A cell's text as a number where nothing is lost by that."""
    match = _SAFE_NUMBER.fullmatch(text)
    return text if not match else float(text) if match[1] else int(text)


class CsvWriter:
    """UTF-8 with a byte-order mark and CRLF, which is what Japanese Excel opens correctly."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        stream.write(codecs.BOM_UTF8)

    def write(self, rows: Iterable[Sequence[str]]) -> None:
        rows = iter(rows)
        while some := list(itertools.islice(rows, _ROWS_AT_ONCE)):
            buffer = io.StringIO()
            csv.writer(buffer).writerows([_as_text(cell) for cell in row] for row in some)
            self._stream.write(buffer.getvalue().encode("utf-8", "replace"))


def _as_text(cell: str) -> str:
    bare = cell.strip()
    return "'" + cell if bare.startswith(_FORMULA_STARTS) and not _NUMBER.fullmatch(bare) else cell


def write_xlsx(
    stream: IO[bytes], sheets: Mapping[str, Iterable[Sequence[Value]]], width: float | None = None
) -> None:
    """A workbook with a sheet for each entry. `width` is that of every column, in characters."""
    from openpyxl import Workbook  # heavy, so loaded only now
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        if width:
            sheet.sheet_format.defaultColWidth = width

        def cell(value: Value, sheet: object = sheet) -> object:
            if not isinstance(value, str) or not value:
                return None if value == "" else value
            if len(value) > _LONGEST_CELL:
                raise SokuchiError("file.beyond_excel")
            text = WriteOnlyCell(sheet, _NOT_XML.sub(lambda m: f"_x{ord(m[0]):04X}_", value))  # type: ignore[arg-type]
            text.data_type = "s"
            return text

        try:
            for count, row in enumerate(rows):
                if count >= _MOST_ROWS or len(row) > _MOST_COLUMNS:
                    raise SokuchiError("file.beyond_excel")
                sheet.append([cell(value) for value in row])
        except BaseException:
            sheet.close()  # or its half-written temporary file complains when it is collected
            raise
    book.save(stream)
