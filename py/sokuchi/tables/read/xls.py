"""An old .xls as an xlsx: xlrd reads it, and openpyxl writes its values, formats and sizes.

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
from sokuchi.spreadsheets import escaped
from sokuchi.tables.read.number_formats import BUILT_IN, GENERAL

Place = tuple[int, int]  # row and column, from 0

_STREAMS = re.compile(
    b"|".join(f"{name}\0".encode("utf-16-le") for name in ("Workbook", "Book", "EncryptedPackage"))
)
_FORMULA, _BEGIN, _END = 0x0006, 0x0809, 0x000A
_LINES = (None, "thin", "medium", "dashed", "dotted", "thick", "double", "hair")
_ACROSS = ("general", "left", "center", "right", "fill", "justify", "centerContinuous", "distributed")
_DOWN = ("top", "center", "bottom", "justify", "distributed")
_STATES = ("visible", "hidden", "veryHidden")
_TWIPS, _WIDTH_UNITS = 20, 256  # in a point, and in a character
_LONGEST_TITLE = 31


def recognise(file: InputFile) -> bool:
    """Word and other programs use the same container, with other streams in it."""
    if not file.head.startswith(archives.COMPOUND):
        return False
    # A file that is cut short may have lost the names of its streams, so the suffix counts too.
    return file.suffix == ".xls" or any(map(_STREAMS.search, file.chunks()))


def as_xlsx(file: InputFile) -> tuple[IO[bytes], dict[str, list[Place]]]:
    """And by sheet, the cells that held formulas."""
    import openpyxl  # heavy, so loaded only now
    from openpyxl.utils.datetime import MAC_EPOCH

    old, new = _opened(file.read()), openpyxl.Workbook()
    new.remove(new.worksheets[0])
    if old.datemode:
        new.epoch = MAC_EPOCH
    styles, frozen = _Styles(old), {}
    for index in range(old.nsheets):
        source = old.sheet_by_index(index)
        sheet = new.create_sheet(re.sub(r"[\\/*?:\[\]\x00-\x1f]", "_", source.name)[:_LONGEST_TITLE])
        _copy_shape(source, sheet)
        _copy_cells(source, sheet, styles)
        frozen[sheet.title] = list(_formulas(old.mem, old._sh_abs_posn[index]))
    new.active = next((n for n, sheet in enumerate(new.worksheets) if sheet.sheet_state == "visible"), 0)
    stream = io.BytesIO()
    new.save(stream)
    return stream, frozen


def _opened(data: bytes) -> Any:
    import xlrd
    from xlrd.biffh import XLRDError

    def opened(encoding: str | None) -> Any:
        return xlrd.open_workbook(
            file_contents=data,
            logfile=io.StringIO(),
            encoding_override=encoding,
            formatting_info=True,
            on_demand=True,  # which keeps the records
            ragged_rows=True,
        )

    try:
        book = opened(None)
    except XLRDError as error:
        if "encrypted" in str(error) or "EncryptedPackage".encode("utf-16-le") in data:
            raise SokuchiError("table.password") from None
        raise
    return book if book.codepage else opened("cp932")


def _formulas(records: bytes, position: int) -> Iterator[Place]:
    depth = 0  # a chart has a beginning and an end of its own
    while True:
        kind, length = struct.unpack_from("<HH", records, position)
        depth += (kind == _BEGIN) - (kind == _END)
        if not depth:
            return
        if kind == _FORMULA:
            row, column = struct.unpack_from("<HH", records, position + 4)
            yield row, column
        position += 4 + length


def _copy_shape(source: Any, sheet: Any) -> None:
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.cell_range import CellRange

    sheet.sheet_state, sheet.sheet_view.showGridLines = (
        _STATES[source.visibility],
        bool(source.show_grid_lines),
    )
    if source.panes_are_frozen:
        sheet.freeze_panes = f"{get_column_letter(source.vert_split_pos + 1)}{source.horz_split_pos + 1}"
    for column, about in source.colinfo_map.items():
        own = sheet.column_dimensions[get_column_letter(column + 1)]
        own.width, own.hidden = about.width / _WIDTH_UNITS, bool(about.hidden)
    for row, about in source.rowinfo_map.items():
        own = sheet.row_dimensions[row + 1]
        own.height, own.hidden = about.height / _TWIPS, bool(about.hidden)
    for top, bottom, left, right in source.merged_cells:
        sheet.merged_cells.ranges.add(CellRange(None, left + 1, top + 1, right, bottom))


def _copy_cells(source: Any, sheet: Any, styles: "_Styles") -> None:
    import xlrd

    for row in range(source.nrows):
        for column, old in enumerate(source.row(row)):
            if old.ctype == xlrd.XL_CELL_EMPTY:
                continue
            cell = sheet.cell(row + 1, column + 1)
            if old.ctype == xlrd.XL_CELL_TEXT:
                runs = source.rich_text_runlist_map.get((row, column))
                cell.value = styles.in_runs(old.value, old.xf_index, runs) if runs else escaped(old.value)
                cell.data_type = "s"
            elif old.ctype == xlrd.XL_CELL_ERROR:
                cell.value = xlrd.error_text_from_code[old.value]
            elif old.ctype != xlrd.XL_CELL_BLANK:
                cell.value = bool(old.value) if old.ctype == xlrd.XL_CELL_BOOLEAN else old.value
            styles.put(old.xf_index, cell)


class _Styles:
    def __init__(self, book: Any) -> None:
        self._book = book
        self._made: dict[int, Any] = {}

    def put(self, index: int, cell: Any) -> None:
        if index not in self._made:
            self._dress(cell, self._book.xf_list[index])
            self._made[index] = cell._style
        cell._style = copy(self._made[index])

    def _colour(self, index: int) -> str | None:
        rgb = self._book.colour_map.get(index)
        return "FF" + bytes(rgb).hex().upper() if rgb else None

    def in_runs(self, text: str, style: int, runs: list[tuple[int, int]]) -> Any:
        """Text whose font changes on the way, as where a word is struck out."""
        from openpyxl.cell.rich_text import CellRichText, TextBlock
        from openpyxl.cell.text import InlineFont

        starts = [(0, self._book.xf_list[style].font_index), *runs, (len(text), 0)]
        blocks = []
        for (start, font), (end, _) in itertools.pairwise(starts):
            look = self._font(font)
            own = InlineFont(
                rFont=look.name,
                sz=look.sz,
                b=look.b,
                i=look.i,
                strike=look.strike,
                u=look.u,
                color=look.color,
            )
            blocks += [TextBlock(own, escaped(text[start:end]))] * (start < end)
        return CellRichText(blocks)

    def _font(self, index: int) -> Any:
        from openpyxl.styles import Font

        font = self._book.font_list[index]
        return Font(
            name=escaped(font.name),
            size=font.height / _TWIPS,
            bold=font.weight >= 700,
            italic=bool(font.italic),
            strike=bool(font.struck_out),
            underline="single" if font.underline_type else None,
            color=self._colour(font.colour_index),
        )

    def _dress(self, cell: Any, style: Any) -> None:
        from openpyxl.styles import Alignment, Border, PatternFill, Side

        place = style.alignment
        own = self._book.format_map.get(style.format_key)
        cell.number_format = BUILT_IN.get(style.format_key) or escaped((own and own.format_str) or GENERAL)
        cell.font = self._font(style.font_index)
        cell.alignment = Alignment(
            horizontal=_ACROSS[place.hor_align],
            vertical=_DOWN[place.vert_align],
            textRotation=place.rotation,
            wrap_text=bool(place.text_wrapped),
            shrink_to_fit=bool(place.shrink_to_fit),
        )
        sides: dict[str, Any] = {}
        for side in ("left", "right", "top", "bottom"):
            line = getattr(style.border, f"{side}_line_style")
            kind: Any = _LINES[line] if line < len(_LINES) else "dashed"
            sides[side] = Side(kind, self._colour(getattr(style.border, f"{side}_colour_index")))
        cell.border = Border(**sides)
        colour = self._colour(style.background.pattern_colour_index)
        if style.background.fill_pattern == 1 and colour:
            cell.fill = PatternFill("solid", colour)
