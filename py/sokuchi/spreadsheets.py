"""Composing new CSV and xlsx files in which the user's text can never become a formula."""

import codecs
import csv
import io
import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import IO, Any

from sokuchi.errors import SokuchiError

Value = str | int | float | None

_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
# A number that a spreadsheet gives back with the same digits: no leading zero, and not a long ID.
_SAFE_NUMBER = re.compile(r"-?(?:0|[1-9]\d{0,14})(\.\d+)?", re.ASCII)
_FORMULA_STARTS = tuple("=+-@＝＋－＠")
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]")
_ESCAPE = re.compile("_x(00[01][0-9A-Fa-f])_")
_MOST_ROWS, _MOST_COLUMNS, _LONGEST_CELL = 1_048_576, 16_384, 32_767
_ROWS_AT_ONCE = 4096


class Figure(str):
    """A number as it is to be shown. A workbook gets the number, with as many decimals."""


class Heading(str):
    """Text that a workbook shows in bold."""


def figure(value: float, decimals: int) -> Figure:
    return Figure(f"{value:z.{decimals}f}" if math.isfinite(value) else "")


def typed(text: str) -> Value:
    """A cell's text as a number where nothing is lost by that."""
    match = _SAFE_NUMBER.fullmatch(text)
    return text if not match else float(text) if match[1] else int(text)


def escaped(text: str) -> str:
    """A workbook's spelling of the characters that XML would refuse or change."""
    return _NOT_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", text)


def unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text) if "_x" in text else text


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
    from openpyxl.styles import Font

    bold = Font(name="Calibri", size=11, bold=True)

    def cell(sheet: Any, value: Value) -> object:
        if not isinstance(value, str) or not value:
            return None if value == "" else value
        if len(value) > _LONGEST_CELL:
            raise SokuchiError("file.beyond_excel")
        if isinstance(value, Figure) and _SAFE_NUMBER.fullmatch(digits := value.removeprefix("+")):
            made = WriteOnlyCell(sheet, float(digits))
            pattern = "0" + re.sub(r"\d", "0", digits.lstrip("-0123456789"))
            made.number_format = pattern if digits == value else f"+{pattern};-{pattern}"
            return made
        made = WriteOnlyCell(sheet, escaped(value))
        made.data_type = "s"
        if isinstance(value, Heading):
            made.font = bold
        return made

    book = Workbook(write_only=True)
    try:
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            if width:
                sheet.sheet_format.defaultColWidth = width
            for count, row in enumerate(rows):
                if count >= _MOST_ROWS or len(row) > _MOST_COLUMNS:
                    raise SokuchiError("file.beyond_excel")
                sheet.append([cell(sheet, value) for value in row])
    except BaseException:
        book.save(io.BytesIO())  # closes its temporary files, which would complain when collected
        raise
    book.save(stream)
