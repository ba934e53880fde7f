"""Composing new CSV and xlsx files in which the user's text can never become a formula."""

import codecs
import csv
import io
import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import IO, Any, NamedTuple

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
_A4, _LINE_POINTS = 9, 16


class Figure(str):
    """A number as it is to be shown. A workbook gets the number, with as many decimals."""


class Heading(str):
    """Text that a workbook shows in bold."""


class Verbatim(str):
    """Text that was text in its workbook, however like a number it looks."""


def figure(value: float, decimals: int) -> Figure:
    return Figure(f"{value:z.{decimals}f}" if math.isfinite(value) else "")


def typed(text: str) -> Value:
    """A cell's text as a number where nothing is lost by that."""
    match = None if isinstance(text, Verbatim) else _SAFE_NUMBER.fullmatch(text)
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
    return (
        "'" + cell
        if bare.startswith(_FORMULA_STARTS) and bare.strip("-－") and not _NUMBER.fullmatch(bare)
        else cell
    )


class Line(NamedTuple):
    """A row of a sheet. If it `spans`, its last cell takes the rest of the page's width."""

    cells: Sequence[Value]
    is_boxed: bool = False
    is_flagged: bool = False
    spans: bool = False


class PageSetup(NamedTuple):
    """`widths` are in characters. `title_row` is repeated on every page."""

    widths: Sequence[float]
    landscape: bool
    header: str
    title_row: int | None


class _SheetWriter:
    def __init__(self, sheet: Any, setup: PageSetup | None) -> None:
        self._sheet, self._widths = sheet, setup.widths if setup else ()
        self._styles: dict[tuple[str, bool, bool, bool], Any] = {}
        self._count = 0
        if setup:
            self._set_up(setup)

    def _set_up(self, setup: PageSetup) -> None:
        from openpyxl.utils import get_column_letter
        from openpyxl.worksheet.properties import PageSetupProperties

        sheet = self._sheet
        for number, width in enumerate(setup.widths, 1):
            sheet.column_dimensions[get_column_letter(number)].width = width
        sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
        sheet.page_setup.paperSize, sheet.page_setup.fitToHeight = _A4, 0
        sheet.page_setup.orientation = "landscape" if setup.landscape else "portrait"
        sheet.HeaderFooter.oddHeader.right.text = setup.header.replace("&", "&&")
        sheet.HeaderFooter.oddFooter.center.text = "&P / &N"
        if setup.title_row:
            sheet.print_title_rows = f"{setup.title_row}:{setup.title_row}"

    def append(self, line: Line) -> None:
        self._count += 1
        if self._count > _MOST_ROWS or len(line.cells) > _MOST_COLUMNS:
            raise SokuchiError("file.beyond_excel")
        cells = list(line.cells)
        if line.spans and len(cells) < len(self._widths):
            self._span(len(cells), str(cells[-1]))
            cells += [None] * (len(self._widths) - len(cells))
        elif line.is_boxed:
            self._make_room(zip(cells, self._widths, strict=False))
        self._sheet.append([self._cell(value, line) for value in cells])

    def _span(self, column: int, text: str) -> None:
        from openpyxl.worksheet.cell_range import CellRange

        self._sheet.merged_cells.ranges.add(
            CellRange(None, column, self._count, len(self._widths), self._count)
        )
        self._make_room([(text, sum(self._widths[column - 1 :]))])

    def _make_room(self, cells: Iterable[tuple[Value, float]]) -> None:
        """Not every program fits a row's height to its text, and none to that of a merged cell."""
        lines = max(
            (len(str(text or "").encode("cp932", "replace")) / width for text, width in cells), default=0
        )
        if lines > 1:
            self._sheet.row_dimensions[self._count].height = _LINE_POINTS * math.ceil(1.1 * lines)

    def _cell(self, value: Value, line: Line) -> object:
        from openpyxl.cell import WriteOnlyCell

        if not line.is_boxed and (not isinstance(value, str) or not value):
            return None if value == "" else value
        text, pattern = str(value or ""), "General"
        if len(text) > _LONGEST_CELL:
            raise SokuchiError("file.beyond_excel")
        if isinstance(value, Figure) and _SAFE_NUMBER.fullmatch(digits := value.removeprefix("+")):
            made = WriteOnlyCell(self._sheet, float(digits))
            pattern = "0" + re.sub(r"\d", "0", digits.lstrip("-0123456789"))
            pattern = pattern if digits == value else f"+{pattern};-{pattern}"
        else:
            made = WriteOnlyCell(self._sheet, escaped(text) or None)
            made.data_type = "s" if text else "n"
        if not self._widths:
            made.number_format = pattern
        else:
            self._dress(made, (pattern, isinstance(value, Heading), line.is_boxed, line.is_flagged))
        return made

    def _dress(self, cell: Any, look: tuple[str, bool, bool, bool]) -> None:
        """openpyxl is slow to find a style, so each is made once."""
        if look not in self._styles:
            from openpyxl.styles import Alignment, Border, Font, PatternFill, Side

            cell.number_format, is_heading, is_boxed, is_flagged = look
            cell.font = Font(name="游明朝", size=10, bold=is_heading)
            cell.alignment = Alignment(vertical="top", wrap_text=True)
            if is_boxed:
                line = Side("thin")
                cell.border = Border(left=line, right=line, top=line, bottom=line)
            if is_flagged or (is_boxed and is_heading):
                cell.fill = PatternFill("solid", "FFFFDDDD" if is_flagged else "FFEEEEEE")
            self._styles[look] = cell._style
        cell._style = self._styles[look]


def write_xlsx(
    stream: IO[bytes], sheets: Mapping[str, Iterable[Line]], setups: Mapping[str, PageSetup] | None = None
) -> None:
    """A workbook with a sheet for each entry."""
    from openpyxl import Workbook  # heavy, so loaded only now

    book = Workbook(write_only=True)
    try:
        for title, lines in sheets.items():
            writer = _SheetWriter(book.create_sheet(title), setups[title] if setups else None)
            for line in lines:
                writer.append(line)
    except BaseException:
        with suppress(Exception):  # it fails too if the disk is full, and must not hide the first error
            book.save(io.BytesIO())  # closes its temporary files, which would complain when collected
        raise
    book.save(stream)
