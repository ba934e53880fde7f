"""The values of an Excel workbook's sheets as rows of text, read by openpyxl."""

import itertools
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from sokuchi import archives, limits
from sokuchi.errors import SokuchiError
from sokuchi.files.streams import InputFile
from sokuchi.notation import SECOND_DECIMALS, split_dms
from sokuchi.tables.blocks import Row
from sokuchi.xmlcheck import check_xml

WORKBOOK = "xl/workbook.xml"
LAST_ROW = 1_048_576
_ROWS_AT_ONCE = 200


def is_workbook(file: InputFile) -> bool:
    return file.head.startswith(archives.SIGNATURES) and WORKBOOK in archives.Archive(file.stream).members


@contextmanager
def reading() -> Iterator[None]:
    """openpyxl has no error of its own for a damaged workbook: it raises whatever its code runs into."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about features that only its saving would lose
            yield
    except (SokuchiError, MemoryError):
        raise
    except Exception:
        raise SokuchiError("table.xlsx_damaged") from None


def rows_of(sheet: Any) -> Iterator[Row]:
    """Every row from the first, as text."""
    sheet.reset_dimensions()
    if sheet.parent.clock_styles:
        rows = ([_as_shown(cell) for cell in row] for row in sheet.iter_rows())
    else:
        rows = sheet.iter_rows(values_only=True)
    for _ in range(0, LAST_ROW + 1, _ROWS_AT_ONCE):
        with reading():
            some = list(itertools.islice(rows, _ROWS_AT_ONCE))
        if not some:
            return
        yield from (["" if value is None else str(value) for value in row] for row in some)
    raise SokuchiError("table.xlsx_damaged")


def _as_shown(cell: Any) -> object:
    """People keep an angle as a time, [h]°mm′ss″, because Excel then does the sixtieths."""
    if (
        getattr(cell, "data_type", "") != "n"
        or cell.value is None
        or not _is_clock(cell.number_format)
        or not 0 <= cell.value < 15
    ):
        return cell.value
    hours, minutes, seconds = split_dms(cell.value * 24, SECOND_DECIMALS)
    return f"{hours:0>2}:{minutes}:{seconds.removesuffix('.000000')}"


@cache
def _is_clock(number_format: str) -> bool:
    codes = re.sub(r""""[^"]*"|\\.|\[[^h\]]*\]""", "", number_format.lower())
    return "h" in codes and "m" in codes and not re.search("[ydeg]", codes)


def _keep_clocks_as_numbers(book: Any) -> None:
    """openpyxl would round them to a millisecond, which as an angle is 3 cm, and has no option against it."""
    from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE

    def number_format(style: int) -> str:
        code = book._cell_styles[style].numFmtId
        is_own = code >= BUILTIN_FORMATS_MAX_SIZE
        return str(
            book._number_formats[code - BUILTIN_FORMATS_MAX_SIZE] if is_own else BUILTIN_FORMATS.get(code, "")
        )

    book.clock_styles = {style for style in book._date_formats if _is_clock(number_format(style))}
    book._date_formats = set(book._date_formats) - book.clock_styles


def open_workbook(file: InputFile) -> tuple[archives.Archive, Any]:
    import openpyxl  # heavy, so loaded only now

    limits.check_size(file.size, limits.DOCUMENT_BYTES)
    archive = archives.Archive(file.stream)
    for name in archive.members:
        if name.endswith((".xml", ".rels")):
            check_xml(archive.chunks(name))
    with reading():
        book = openpyxl.load_workbook(file.stream, read_only=True, data_only=True, keep_links=False)
        _keep_clocks_as_numbers(book)
    return archive, book


def first_sheet(file: InputFile) -> list[Row]:
    return [row for sheet in open_workbook(file)[1].worksheets[:1] for row in rows_of(sheet)]
