"""The values of an Excel workbook's sheets as rows of text, read by openpyxl."""

import itertools
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sokuchi import archives, limits
from sokuchi.errors import SokuchiError
from sokuchi.files.streams import InputFile
from sokuchi.tables.layout import Row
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
    rows = sheet.iter_rows(values_only=True)
    for _ in range(0, LAST_ROW + 1, _ROWS_AT_ONCE):
        with reading():
            some = list(itertools.islice(rows, _ROWS_AT_ONCE))
        if not some:
            return
        yield from (["" if value is None else str(value) for value in row] for row in some)
    raise SokuchiError("table.xlsx_damaged")


def open_workbook(file: InputFile) -> tuple[archives.Archive, Any]:
    import openpyxl  # heavy, so loaded only now

    limits.check_size(file.size, limits.DOCUMENT_BYTES)
    archive = archives.Archive(file.stream)
    for name in archive.members:
        if name.endswith((".xml", ".rels")):
            check_xml(archive.chunks(name))
    with reading():
        return archive, openpyxl.load_workbook(file.stream, read_only=True, data_only=True, keep_links=False)


def first_sheet(file: InputFile) -> list[Row]:
    return [row for sheet in open_workbook(file)[1].worksheets[:1] for row in rows_of(sheet)]
