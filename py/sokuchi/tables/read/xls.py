"""Turns an old .xls into an xlsx: xlrd reads it, and openpyxl writes its values, formats and sizes.

xlrd gives a formula's last result and no sign that it was one, so we look in the sheet's records ([MS-XLS]).
"""

import io
import itertools
import re
import struct
from collections.abc import Iterator
from copy import copy
from typing import IO, Any

from sokuchi import archives
from sokuchi.errors import SokuchiError
from sokuchi.io.streams import InputFile
from sokuchi.spreadsheets import escape_cell_text
from sokuchi.tables.read.number_formats import BUILT_IN, GENERAL

Place = tuple[int, int]  # row and column, from 0

_STREAMS = re.compile(
    b"|".join(f"{name}\0".encode("utf-16-le") for name in ("Workbook", "Book", "EncryptedPackage"))
)
_FORMULA, _BEGIN, _END = 0x0006, 0x0809, 0x000A  # record types
# openpyxl's names for xlrd's codes: of borders, horizontal and vertical alignment, and a sheet's visibility.
_LINES = (None, "thin", "medium", "dashed", "dotted", "thick", "double", "hair")
_ACROSS = ("general", "left", "center", "right", "fill", "justify", "centerContinuous", "distributed")
_DOWN = ("top", "center", "bottom", "justify", "distributed")
_STATES = ("visible", "hidden", "veryHidden")
_TWIPS, _WIDTH_UNITS = 20, 256  # in a point, and in a character
_BOLD_WEIGHT = 700
_SOLID_FILL = 1
_RECORD_HEADER = 4  # bytes: a record's type and its length
_LONGEST_TITLE = 31  # characters that Excel allows in a sheet's name


def recognise(file: InputFile) -> bool:
    """Tell whether a file is an .xls, or an encrypted Office file.

    Word and other programs use the same container, with other streams in it.
    """
    if not file.head.startswith(archives.COMPOUND_FILE_SIGNATURE):
        return False
    # A file that is cut short may have lost the names of its streams, so the suffix counts too.
    return file.suffix == ".xls" or any(map(_STREAMS.search, file.chunks()))


def as_xlsx(file: InputFile) -> tuple[IO[bytes], dict[str, list[Place]]]:
    """Return an .xls as an xlsx stream, and for each sheet the cells whose formulas have become values."""
    import openpyxl  # heavy, so loaded only now
    from openpyxl.utils.datetime import MAC_EPOCH

    old, new = _open_book(file.read()), openpyxl.Workbook()
    new.remove(new.worksheets[0])
    if old.datemode:
        new.epoch = MAC_EPOCH
    styles, frozen = _Styles(old), {}
    for index in range(old.nsheets):
        source = old.sheet_by_index(index)
        sheet = new.create_sheet(re.sub(r"[\\/*?:\[\]\x00-\x1f]", "_", source.name)[:_LONGEST_TITLE])
        _copy_shape(source, sheet)
        _copy_cells(source, sheet, styles)
        frozen[sheet.title] = list(_find_formulas(old.mem, old._sh_abs_posn[index]))
    new.active = next((n for n, sheet in enumerate(new.worksheets) if sheet.sheet_state == "visible"), 0)
    stream = io.BytesIO()
    new.save(stream)
    return stream, frozen


def _open_book(data: bytes) -> Any:
    """Open an .xls with xlrd, as CP932 if it names no code page. Raise if it is encrypted."""
    import xlrd
    from xlrd.biffh import XLRDError

    def open_as(encoding: str | None) -> Any:
        return xlrd.open_workbook(
            file_contents=data,
            logfile=io.StringIO(),
            encoding_override=encoding,
            formatting_info=True,
            on_demand=True,  # which keeps the records
            ragged_rows=True,
        )

    try:
        book = open_as(None)
    except XLRDError as error:
        if "encrypted" in str(error) or "EncryptedPackage".encode("utf-16-le") in data:
            raise SokuchiError("table.password") from None
        raise
    return book if book.codepage else open_as("cp932")


def _find_formulas(records: bytes, position: int) -> Iterator[Place]:
    """Yield the row and column of each formula in the sheet whose records start at `position`."""
    depth = 0  # a chart has a beginning and an end of its own
    while True:
        kind, length = struct.unpack_from("<HH", records, position)
        if kind == _BEGIN:
            depth += 1
        elif kind == _END:
            depth -= 1
        if not depth:
            return
        if kind == _FORMULA:
            row, column = struct.unpack_from("<HH", records, position + _RECORD_HEADER)
            yield row, column
        position += _RECORD_HEADER + length


def _copy_shape(source: Any, sheet: Any) -> None:
    """Copy a sheet's visibility, grid lines, frozen panes, row and column sizes, and merged cells."""
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.cell_range import CellRange

    sheet.sheet_state = _STATES[source.visibility]
    sheet.sheet_view.showGridLines = bool(source.show_grid_lines)
    if source.panes_are_frozen:
        sheet.freeze_panes = f"{get_column_letter(source.vert_split_pos + 1)}{source.horz_split_pos + 1}"
    for column, info in source.colinfo_map.items():
        dimensions = sheet.column_dimensions[get_column_letter(column + 1)]
        dimensions.width, dimensions.hidden = info.width / _WIDTH_UNITS, bool(info.hidden)
    for row, info in source.rowinfo_map.items():
        dimensions = sheet.row_dimensions[row + 1]
        dimensions.height, dimensions.hidden = info.height / _TWIPS, bool(info.hidden)
    for top, bottom, left, right in source.merged_cells:
        sheet.merged_cells.ranges.add(CellRange(None, left + 1, top + 1, right, bottom))


def _copy_cells(source: Any, sheet: Any, styles: "_Styles") -> None:
    """Copy the value and the style of every cell from an xlrd sheet to an openpyxl sheet."""
    import xlrd

    for row in range(source.nrows):
        for column, old in enumerate(source.row(row)):
            if old.ctype == xlrd.XL_CELL_EMPTY:
                continue
            cell = sheet.cell(row + 1, column + 1)
            if old.ctype == xlrd.XL_CELL_TEXT:
                runs = source.rich_text_runlist_map.get((row, column))
                cell.value = (
                    styles.rich_text(old.value, old.xf_index, runs) if runs else escape_cell_text(old.value)
                )
                cell.data_type = "s"
            elif old.ctype == xlrd.XL_CELL_ERROR:
                cell.value = xlrd.error_text_from_code[old.value]
            elif old.ctype != xlrd.XL_CELL_BLANK:
                cell.value = bool(old.value) if old.ctype == xlrd.XL_CELL_BOOLEAN else old.value
            styles.put(old.xf_index, cell)


class _Styles:
    """Translates xlrd's cell styles into openpyxl's, each only once."""

    def __init__(self, book: Any) -> None:
        self._book = book
        self._made: dict[int, Any] = {}  # openpyxl's style for each index in the .xls

    def put(self, index: int, cell: Any) -> None:
        """Give an openpyxl cell the style that has this index in the .xls."""
        if index not in self._made:
            self._apply_style(cell, self._book.xf_list[index])
            self._made[index] = cell._style
        cell._style = copy(self._made[index])

    def _colour(self, index: int) -> str | None:
        """Return a palette colour as ARGB in hexadecimal, or None if the palette has none at this index."""
        rgb = self._book.colour_map.get(index)
        return "FF" + bytes(rgb).hex().upper() if rgb else None

    def rich_text(self, text: str, style: int, runs: list[tuple[int, int]]) -> Any:
        """Return rich text for a cell whose font changes within it, as where a word is struck out.

        `runs` holds the offset and the font index of each change.
        """
        from openpyxl.cell.rich_text import CellRichText, TextBlock
        from openpyxl.cell.text import InlineFont

        starts = [(0, self._book.xf_list[style].font_index), *runs, (len(text), 0)]
        blocks = []
        for (start, font_index), (end, _) in itertools.pairwise(starts):
            font = self._font(font_index)
            inline_font = InlineFont(
                rFont=font.name,
                sz=font.sz,
                b=font.b,
                i=font.i,
                strike=font.strike,
                u=font.u,
                color=font.color,
            )
            if start < end:
                blocks.append(TextBlock(inline_font, escape_cell_text(text[start:end])))
        return CellRichText(blocks)

    def _font(self, index: int) -> Any:
        from openpyxl.styles import Font

        font = self._book.font_list[index]
        return Font(
            name=escape_cell_text(font.name),
            size=font.height / _TWIPS,
            bold=font.weight >= _BOLD_WEIGHT,
            italic=bool(font.italic),
            strike=bool(font.struck_out),
            underline="single" if font.underline_type else None,
            color=self._colour(font.colour_index),
        )

    def _apply_style(self, cell: Any, style: Any) -> None:
        """Set a cell's number format, font, alignment, borders and fill from an xlrd style."""
        from openpyxl.styles import Alignment, Border, PatternFill, Side

        alignment = style.alignment
        custom = self._book.format_map.get(style.format_key)
        cell.number_format = BUILT_IN.get(style.format_key) or escape_cell_text(
            (custom and custom.format_str) or GENERAL
        )
        cell.font = self._font(style.font_index)
        cell.alignment = Alignment(
            horizontal=_ACROSS[alignment.hor_align],
            vertical=_DOWN[alignment.vert_align],
            textRotation=alignment.rotation,
            wrap_text=bool(alignment.text_wrapped),
            shrink_to_fit=bool(alignment.shrink_to_fit),
        )
        sides: dict[str, Any] = {}
        for side in ("left", "right", "top", "bottom"):
            line = getattr(style.border, f"{side}_line_style")
            kind: Any = _LINES[line] if line < len(_LINES) else "dashed"
            sides[side] = Side(kind, self._colour(getattr(style.border, f"{side}_colour_index")))
        cell.border = Border(**sides)
        colour = self._colour(style.background.pattern_colour_index)
        if style.background.fill_pattern == _SOLID_FILL and colour:
            cell.fill = PatternFill("solid", colour)
