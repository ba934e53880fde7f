"""Excel workbooks. openpyxl reads the values; the new ones are written into the sheet's own XML.

Saving through openpyxl would drop charts, shapes, pictures and the stored results of formulas. Patched
in place, everything but the changed cells keeps its bytes.
"""

import itertools
import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from sokuchi import archives, limits
from sokuchi.errors import SokuchiError
from sokuchi.files.conversion import Conversion
from sokuchi.files.format import Format, Holds
from sokuchi.files.streams import InputFile, Output
from sokuchi.formats.xlsx import sheets
from sokuchi.formats.xlsx.patching import Patcher
from sokuchi.formats.xlsx.sheets import Found, Sheets
from sokuchi.formats.xlsx.styles import Styles
from sokuchi.tables import exports
from sokuchi.tables.blocks import Block, Row
from sokuchi.tables.options import READING, WRITING
from sokuchi.tables.table import Table
from sokuchi.tables.workbook import WORKBOOK, is_workbook, open_workbook, reading, rows_of

_STYLES = "xl/styles.xml"
_BLOCK_ROWS = 4096


def convert(file: InputFile, conversion: Conversion, output: Output) -> None:
    archive, book = open_workbook(file)
    chosen = sheets.choose(book, conversion)
    if conversion.writing.save_as:
        if len(chosen) > 1:
            raise SokuchiError("table.one_sheet_saved")
        exports.save(
            Table(chosen[0].layout, conversion), _blocks(rows_of(chosen[0].sheet)), conversion, output
        )
        return
    styles = Styles(archive.read(_STYLES) if _STYLES in archive.members else b"")
    changed = {WORKBOOK: _recalculating(archive.read(WORKBOOK))}
    with zipfile.ZipFile(output(), "w", zipfile.ZIP_DEFLATED) as new:
        # The sheets go first: the other parts depend on what is found in them.
        for found in chosen:
            if len(chosen) > 1:
                conversion.turn_to(found.sheet.title)
            changed |= _convert_sheet(found, archive, new, styles, conversion)
        changed[_STYLES] = styles.to_bytes()
        for name in [name for name in archive.members if name not in new.NameToInfo]:
            if name in changed:
                new.writestr(name, changed[name])
            else:
                archive.copy(name, new)


def _convert_sheet(
    found: Found, archive: archives.Archive, new: zipfile.ZipFile, styles: Styles, conversion: Conversion
) -> dict[str, bytes]:
    """Write one sheet. Returns the new definitions of the Excel tables on it."""
    with reading():
        path = _sheet_path(archive, found.sheet.title)
        lists = [
            part
            for part in _related(archive, path).values()
            if "/tables/" in part and part in archive.members
        ]
    if path in new.NameToInfo:
        raise SokuchiError("table.xlsx_damaged")
    table = Table(found.layout, conversion)
    patcher = Patcher(archive, path, table, styles, conversion)
    with new.open(
        path, "w", force_zip64=archive.members[path].file_size > limits.UNZIPPED_BYTES // 2
    ) as part:
        patcher.write(rows_of(found.sheet), part)
    table.finish()
    return {name: patcher.retitled(archive.read(name)) for name in lists}


def _related(archive: archives.Archive, part: str) -> dict[str, str]:
    """A part's relationships: id → the path that it leads to."""
    folder, name = posixpath.split(part)
    path = f"{folder}/_rels/{name}.rels"
    links = ElementTree.fromstring(archive.read(path)) if path in archive.members else ()
    targets = {link.get("Id", ""): posixpath.join("/", folder, link.get("Target", "")) for link in links}
    return {key: posixpath.normpath(target).lstrip("/") for key, target in targets.items()}


def _sheet_path(archive: archives.Archive, title: str) -> str:
    sheets = ElementTree.fromstring(archive.read(WORKBOOK)).iterfind(".//{*}sheet")
    attributes = next(sheet.attrib for sheet in sheets if sheet.get("name") == title)
    return _related(archive, WORKBOOK)[
        next(value for key, value in attributes.items() if key.endswith("}id"))
    ]


def _blocks(rows: Iterator[Row]) -> Iterator[Block]:
    line = 1
    while some := list(itertools.islice(rows, _BLOCK_ROWS)):
        yield Block(some, range(line, line + len(some)))
        line += len(some)


def _recalculating(workbook: bytes) -> bytes:
    """Formulas that use the coordinates still hold their old results: have Excel work them out on opening."""
    workbook = re.sub(rb"""\sfullCalcOnLoad=["']\w*["']""", b"", workbook)
    return re.sub(rb"(<(?:\w+:)?calcPr)\b", rb'\1 fullCalcOnLoad="1"', workbook)


FORMAT = Format(
    name="xlsx",
    title="Excel (xlsx)",
    reads=InputFile,
    recognise=is_workbook,
    convert=convert,
    holds=Holds.COORDINATES | Holds.TABLE,
    takes=(*READING, *WRITING, *Sheets.names()),
    saves_as=tuple(exports.KINDS),
    suffixes=(".xlsx",),
)
