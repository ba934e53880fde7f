"""Writes new CSV and xlsx files in which the user's text can never become a formula."""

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
_MOST_ROWS, _MOST_COLUMNS, _LONGEST_CELL = 1_048_576, 16_384, 32_767  # Excel's limits
_ROWS_AT_ONCE = 4096
_A4_PAPER_CODE = 9
_LINE_POINTS = 16  # the height of one line of text
_WRAPPING_ALLOWANCE = 1.1  # a margin on the estimated number of lines in a cell


class NumberCell(str):
    """A formatted number. A workbook stores it as a number, and shows the same number of decimals."""


class HeadingCell(str):
    """Text that a workbook shows in bold."""


class Verbatim(str):
    """A value that the input workbook stored as text. It stays text even if it looks like a number."""


def figure(value: float, decimals: int) -> NumberCell:
    """Return a number as a `NumberCell` with these decimals. It is empty if the number is not finite."""
    return NumberCell(f"{value:z.{decimals}f}" if math.isfinite(value) else "")


def to_cell_value(text: str) -> Value:
    """Return a cell's text as a number if nothing is lost by that, or else unchanged."""
    match = None if isinstance(text, Verbatim) else _SAFE_NUMBER.fullmatch(text)
    if not match:
        return text
    return float(text) if match[1] else int(text)


def escape_cell_text(text: str) -> str:
    """Replace the characters that XML would refuse or change with a workbook's escapes, such as _x000D_."""
    return _NOT_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", text)


def unescape_cell_text(text: str) -> str:
    """Turn a workbook's escapes of control characters, such as _x000D_, back into those characters."""
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text) if "_x" in text else text


class CsvWriter:
    """Writes CSV as UTF-8 with a byte-order mark and CRLF, which is what Japanese Excel opens correctly."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        stream.write(codecs.BOM_UTF8)

    def write(self, rows: Iterable[Sequence[str]]) -> None:
        """Append rows. Text that a spreadsheet would take for a formula gets an apostrophe in front."""
        rows = iter(rows)
        while batch := list(itertools.islice(rows, _ROWS_AT_ONCE)):
            buffer = io.StringIO()
            csv.writer(buffer).writerows([_defuse_formula(cell) for cell in row] for row in batch)
            self._stream.write(buffer.getvalue().encode("utf-8", "replace"))


def _defuse_formula(cell: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    bare = cell.strip()
    if bare.startswith(_FORMULA_STARTS) and bare.strip("-－") and not _NUMBER.fullmatch(bare):
        return "'" + cell
    return cell


class OutputRow(NamedTuple):
    """A row of a sheet.

    `is_boxed` gives its cells borders, and `is_flagged` a red background. If it `spans`, its last cell takes
    the rest of the page's width.
    """

    cells: Sequence[Value]
    is_boxed: bool = False
    is_flagged: bool = False
    spans: bool = False


class PageSetup(NamedTuple):
    """How a sheet is printed on A4. `widths` are in characters, and `title_row` is repeated on every page."""

    widths: Sequence[float]
    landscape: bool
    header: str
    title_row: int | None


class _SheetWriter:
    """Appends rows to one sheet of a write-only openpyxl workbook."""

    def __init__(self, sheet: Any, setup: PageSetup | None) -> None:
        self._sheet = sheet
        self._widths = setup.widths if setup else ()  # empty for a plain sheet, whose cells get no styles
        self._styles: dict[tuple[str, bool, bool, bool], Any] = {}
        self._row_number = 0  # of the row that is being written, counted from 1
        if setup:
            self._set_up(setup)

    def _set_up(self, setup: PageSetup) -> None:
        """Set the sheet's column widths, paper, page header and page numbers."""
        from openpyxl.utils import get_column_letter
        from openpyxl.worksheet.properties import PageSetupProperties

        sheet = self._sheet
        for number, width in enumerate(setup.widths, 1):
            sheet.column_dimensions[get_column_letter(number)].width = width
        sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
        sheet.page_setup.paperSize, sheet.page_setup.fitToHeight = _A4_PAPER_CODE, 0
        sheet.page_setup.orientation = "landscape" if setup.landscape else "portrait"
        sheet.HeaderFooter.oddHeader.right.text = setup.header.replace("&", "&&")
        sheet.HeaderFooter.oddFooter.center.text = "&P / &N"
        if setup.title_row:
            sheet.print_title_rows = f"{setup.title_row}:{setup.title_row}"

    def append(self, line: OutputRow) -> None:
        """Write the next row, merging its cells or fitting its height if needed.

        Raise beyond Excel's limits.
        """
        self._row_number += 1
        if self._row_number > _MOST_ROWS or len(line.cells) > _MOST_COLUMNS:
            raise SokuchiError("file.beyond_excel")
        cells = list(line.cells)
        if line.spans and len(cells) < len(self._widths):
            self._merge_to_page_edge(len(cells), str(cells[-1]))
            cells += [None] * (len(self._widths) - len(cells))
        elif line.is_boxed:
            self._fit_row_height(zip(cells, self._widths, strict=False))
        self._sheet.append([self._make_cell(value, line) for value in cells])

    def _merge_to_page_edge(self, column: int, text: str) -> None:
        """Merge the current row's cells from this column, counted from 1, to the last, and fit the text."""
        from openpyxl.worksheet.cell_range import CellRange

        self._sheet.merged_cells.ranges.add(
            CellRange(None, column, self._row_number, len(self._widths), self._row_number)
        )
        self._fit_row_height([(text, sum(self._widths[column - 1 :]))])

    def _fit_row_height(self, cells: Iterable[tuple[Value, float]]) -> None:
        """Make the current row tall enough for these cells, each given as its value and its width.

        Not every program fits a row's height to its text, and none does so for a merged cell.
        """
        # In CP932 a full-width character takes two bytes, so a text's length in bytes is its width.
        lines = max(
            (len(str(text or "").encode("cp932", "replace")) / width for text, width in cells), default=0
        )
        if lines > 1:
            self._sheet.row_dimensions[self._row_number].height = _LINE_POINTS * math.ceil(
                _WRAPPING_ALLOWANCE * lines
            )

    def _make_cell(self, value: Value, line: OutputRow) -> object:
        """Return what openpyxl should write for a value: the value itself, or a typed and styled cell.

        Raise if the text is too long for a cell.
        """
        from openpyxl.cell import WriteOnlyCell

        if not line.is_boxed and (not isinstance(value, str) or not value):
            return None if value == "" else value
        text, pattern = str(value or ""), "General"
        if len(text) > _LONGEST_CELL:
            raise SokuchiError("file.beyond_excel")
        digits = value.removeprefix("+") if isinstance(value, NumberCell) else None
        if digits is not None and _SAFE_NUMBER.fullmatch(digits):
            cell = WriteOnlyCell(self._sheet, float(digits))
            # The format shows as many decimals as the text has, and a plus sign if the text has one.
            pattern = "0" + re.sub(r"\d", "0", digits.lstrip("-0123456789"))
            pattern = pattern if digits == value else f"+{pattern};-{pattern}"
        else:
            cell = WriteOnlyCell(self._sheet, escape_cell_text(text) or None)
            cell.data_type = "s" if text else "n"
        if not self._widths:
            cell.number_format = pattern
        else:
            self._apply_style(cell, (pattern, isinstance(value, HeadingCell), line.is_boxed, line.is_flagged))
        return cell

    def _apply_style(self, cell: Any, style: tuple[str, bool, bool, bool]) -> None:
        """Style a cell. `style` is its number format, and whether it is a heading, boxed and flagged.

        openpyxl is slow to find a style, so each is made only once.
        """
        if style not in self._styles:
            from openpyxl.styles import Alignment, Border, Font, PatternFill, Side

            cell.number_format, is_heading, is_boxed, is_flagged = style
            cell.font = Font(name="游明朝", size=10, bold=is_heading)
            cell.alignment = Alignment(vertical="top", wrap_text=True)
            if is_boxed:
                line = Side("thin")
                cell.border = Border(left=line, right=line, top=line, bottom=line)
            if is_flagged or (is_boxed and is_heading):
                cell.fill = PatternFill("solid", "FFFFDDDD" if is_flagged else "FFEEEEEE")
            self._styles[style] = cell._style
        cell._style = self._styles[style]


def write_xlsx(
    stream: IO[bytes],
    sheets: Mapping[str, Iterable[OutputRow]],
    setups: Mapping[str, PageSetup] | None = None,
) -> None:
    """Write a workbook. `sheets` holds each sheet's rows by its title, and `setups` its page setup."""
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
