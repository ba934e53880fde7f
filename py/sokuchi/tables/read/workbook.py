"""Reads the values of an Excel workbook's sheets as rows of text."""

import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any, NamedTuple

from sokuchi import archives, limits
from sokuchi.errors import SokuchiError, is_disk_failure
from sokuchi.io.streams import InputFile
from sokuchi.notation import SECOND_DECIMALS, split_dms
from sokuchi.spreadsheets import Verbatim, unescape_cell_text
from sokuchi.tables.blocks import HEAD_ROWS, Row
from sokuchi.tables.read import number_formats, sheet_xml, xls
from sokuchi.xmlcheck import check_xml

WORKBOOK = "xl/workbook.xml"
LAST_ROW = limits.SHEET_ROWS
_ROWS_AT_ONCE = 200
_CHUNK = 1 << 16  # bytes
_LONGEST_ANGLE = 15  # days: 360 hours, where an hour stands for a degree
_STRICT = b"http://purl.oclc.org/ooxml/"
_NAMESPACES = {
    _STRICT + b"spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    _STRICT + b"officeDocument/": b"http://schemas.openxmlformats.org/officeDocument/2006/",
    _STRICT + b"drawingml/": b"http://schemas.openxmlformats.org/drawingml/2006/",
}


class Workbook(NamedTuple):
    """An open workbook, both as its zip archive and as openpyxl reads it. An .xls is first made an xlsx."""

    archive: archives.Archive
    book: Any  # openpyxl's
    frozen: dict[str, list[xls.Place]] | None  # if it was an .xls: by sheet, the formulas that are now values


def is_workbook(file: InputFile) -> bool:
    """Tell from its contents whether a file is an xlsx or an .xls. An encrypted Office file counts too."""
    if file.head.startswith(archives.SIGNATURES):
        return WORKBOOK in archives.Archive(file.stream).members
    return xls.recognise(file)


@contextmanager
def translate_read_errors() -> Iterator[None]:
    """Turn any exception within the block into the error for a damaged workbook, and silence warnings.

    On a damaged workbook, openpyxl and xlrd raise whatever their code runs into. Our own errors pass
    unchanged, as do failures of memory, disk and imports.
    """
    try:
        with warnings.catch_warnings(action="ignore"):  # about features that only saving would lose
            yield
    except (SokuchiError, MemoryError, ModuleNotFoundError):
        raise
    except Exception as error:
        if is_disk_failure(error):
            raise
        raise SokuchiError("table.xlsx_damaged") from None


def rows_of(sheet: Any) -> Iterator[Row]:
    """Yield every row of a sheet, with numbers as they are stored and dates as they are shown.

    The fast reader goes as far as it can, and openpyxl reads the rest.
    """
    has_dates = any(map(number_formats.is_date, sheet.parent.codes))
    book, rows_read = sheet.parent, 0

    def format_value(style: str, value: float) -> str:
        code = book.codes[int(style or 0)] if int(style or 0) < len(book.codes) else ""
        return _format_for_parsing(value, code, book.epoch.year == 1904) if code else str(value)

    try:
        with sheet._get_source() as stream:
            chunks = iter(partial(_read_chunk, stream), b"")
            for rows in sheet_xml.rows(chunks, sheet._shared_strings, format_value if has_dates else None):
                rows_read += len(rows)
                yield from rows
    except sheet_xml.UnsupportedXmlError:
        yield from itertools.islice(
            _rows_by_openpyxl(sheet, _format_for_parsing if has_dates else None), rows_read, None
        )


def numbered_rows_of(sheet: Any, longest_gap: int) -> Iterator[tuple[int, Row]]:
    """Yield (row number, row) for a sheet, skipping most of any long run of empty rows.

    After the first `HEAD_ROWS` rows, at most `longest_gap` empty rows are yielded in succession. One stray
    cell at the foot of a sheet would otherwise cost as much as a million rows of points.
    """
    gap = 0
    for line, row in enumerate(rows_of(sheet), 1):
        gap = 0 if row or line <= HEAD_ROWS else gap + 1
        if gap <= longest_gap:
            yield line, row or []


def _read_chunk(stream: IO[bytes]) -> bytes:
    with translate_read_errors():
        return stream.read(_CHUNK)


def shown_rows_of(sheet: Any) -> Iterator[Row]:
    """Return an iterator over every row of a sheet, with all values as their number formats show them."""
    return _rows_by_openpyxl(sheet, number_formats.format_as_shown)


def _rows_by_openpyxl(sheet: Any, format_value: Callable[[float, str, bool], str] | None) -> Iterator[Row]:
    """Yield every row of a sheet through openpyxl. Raise if it has more rows than Excel allows.

    `format_value`, if given, turns a number, its format code and whether dates count from 1904 into text.
    """
    from openpyxl.utils.datetime import to_excel

    sheet.reset_dimensions()
    codes, from_1904 = sheet.parent.codes, sheet.parent.epoch.year == 1904

    def value_of(cell: Any) -> object:
        value = cell.value
        code = codes[cell._style_id] if value is not None and cell._style_id < len(codes) else ""
        if isinstance(value, datetime.date | datetime.time):  # as Strict workbooks write them
            value = to_excel(value, sheet.parent.epoch)  # type: ignore[no-untyped-call]
        if isinstance(value, str) and format_value is number_formats.format_as_shown:
            return Verbatim(number_formats.format_text(unescape_cell_text(value), code))
        return (
            format_value(value, code, from_1904)
            if format_value and code and type(value) in (int, float)
            else value
        )

    rows = (
        (map(value_of, row) for row in sheet.iter_rows())
        if format_value
        else sheet.iter_rows(values_only=True)
    )
    for _ in range(0, LAST_ROW + 1, _ROWS_AT_ONCE):
        with translate_read_errors():
            chunk = [list(map(_cell_text, row)) for row in itertools.islice(rows, _ROWS_AT_ONCE)]
        if not chunk:
            return
        yield from chunk
    raise SokuchiError("table.xlsx_damaged")


def _cell_text(value: object) -> str:
    """Return a cell's value as text: empty for None, and TRUE or FALSE for a truth value."""
    if isinstance(value, str):
        return value if isinstance(value, Verbatim) else unescape_cell_text(value)
    if value is None:
        return ""
    return str(value).upper() if isinstance(value, bool) else str(value)


def _format_for_parsing(value: float, code: str, from_1904: bool) -> str:
    """Return a number as text for parsing: a time as h:mm:ss, a date as it is shown, and others as stored.

    People keep an angle as a time, [h]°mm′ss″, because Excel then does the sexagesimal arithmetic.
    """
    if number_formats.is_clock(code) and 0 <= value < _LONGEST_ANGLE:
        hours, minutes, seconds = split_dms(value * 24, SECOND_DECIMALS)
        return f"{hours:0>2}:{minutes}:{seconds.removesuffix('.000000')}"
    return (
        number_formats.format_as_shown(value, code, from_1904) if number_formats.is_date(code) else str(value)
    )


def _take_over_dates(book: Any) -> None:
    """Stop openpyxl from converting dates, and set `book.codes` to the number format of each style.

    openpyxl knows no Japanese format, and rounds a time to the millisecond, which as an angle is 3 cm. It has
    no option to prevent that.
    """
    from openpyxl.styles.numbers import BUILTIN_FORMATS_MAX_SIZE

    known = number_formats.BUILT_IN | dict(enumerate(book._number_formats, BUILTIN_FORMATS_MAX_SIZE))
    book.codes = [known.get(style.numFmtId, number_formats.GENERAL) for style in book._cell_styles]
    book._date_formats = set()


def _to_transitional(archive: archives.Archive) -> IO[bytes]:
    """Return a copy of a Strict workbook with the Transitional namespaces, which openpyxl knows."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name in archive.members:
            data = archive.read(name)
            for strict, transitional in _NAMESPACES.items():
                data = data.replace(strict, transitional)
            copy.writestr(name, data)
    return stream


def hidden_or_struck_rows(workbook: "Workbook", sheet: Any) -> set[int]:
    """Return the numbers of the rows that are hidden, or have a value that is struck through.

    On a hidden sheet, that includes every row with a value.
    """
    with translate_read_errors():
        tags = re.findall(
            rb"<(?:\w+:)?row\b[^>]*\bhidden=.(?:1|true)[^>]*", workbook.archive.read(sheet._worksheet_path)
        )
        hidden = {int(number) for tag in tags for number in re.findall(rb"\br=.(\d+)", tag)}
        if sheet.sheet_state == "visible" and not any(font.strike for font in workbook.book._fonts):
            return hidden
        filled = (cell for row in sheet.iter_rows() for cell in row if cell.value is not None)
        return hidden | {cell.row for cell in filled if cell.font.strike or sheet.sheet_state != "visible"}


def _load(stream: IO[bytes]) -> Any:
    """Load a workbook read-only with openpyxl, but with our faster reader of shared strings."""
    from openpyxl.reader.excel import ExcelReader  # heavy, so loaded only now
    from openpyxl.xml.constants import SHARED_STRINGS

    class Reader(ExcelReader):
        def read_strings(self) -> None:
            if part := self.package.find(SHARED_STRINGS):  # type: ignore[no-untyped-call]
                with self.archive.open(part.PartName[1:]) as strings:
                    self.shared_strings = sheet_xml.shared_strings(strings)

    reader = Reader(stream, read_only=True, data_only=True, keep_links=False)
    reader.read()
    return reader.wb


def open_workbook(file: InputFile) -> Workbook:
    """Open an xlsx or .xls file, after checking its size and that its XML is safe to parse."""
    limits.check_size(file.size, limits.DOCUMENT_BYTES)
    with translate_read_errors():
        stream, frozen = xls.as_xlsx(file) if xls.recognise(file) else (file.stream, None)
    archive = archives.Archive(stream)
    for name in archive.members:
        if name.endswith((".xml", ".rels")):
            check_xml(archive.chunks(name), may_be_deep=False)
            if sheet_xml.may_be_deep(archive.chunks(name)):
                check_xml(archive.chunks(name))
    with translate_read_errors():
        stream = _to_transitional(archive) if _STRICT in archive.read(WORKBOOK) else stream
        book = _load(stream)
        _take_over_dates(book)
    return Workbook(archive, book, frozen)
