"""Excel workbooks. `tables/workbook.py` reads the values; the new ones are written into the sheet's own XML.

Saving through openpyxl would drop charts, shapes, pictures and the stored results of formulas. Patched
in place, everything but the changed cells keeps its bytes.
"""

import itertools

from sokuchi.errors import SokuchiError
from sokuchi.formats.xlsx import formulas, saving, sheets
from sokuchi.formats.xlsx.markup import Area
from sokuchi.formats.xlsx.package import Package
from sokuchi.formats.xlsx.rewriting import Rewriter
from sokuchi.formats.xlsx.sheets import Sheets
from sokuchi.io.streams import InputFile, Output
from sokuchi.messages import Message, quote
from sokuchi.pipeline.conversion import Conversion
from sokuchi.pipeline.format import Format, Holds
from sokuchi.tables import exports, meshes
from sokuchi.tables.blocks import HEAD_ROWS
from sokuchi.tables.options import READING, WRITING
from sokuchi.tables.table import Table
from sokuchi.tables.workbook import Workbook, is_workbook, open_workbook, rows_of


def convert(file: InputFile, conversion: Conversion, output: Output) -> None:
    workbook = open_workbook(file)
    if _convert_meshes(workbook, conversion, output):
        return
    chosen, package = sheets.choose(workbook.book, conversion), Package(workbook.archive)
    tables = {}
    if conversion.writing.save_as:
        if len(chosen) > 1:
            raise SokuchiError("table.one_sheet_saved")
        tables[chosen[0].sheet.title] = saving.save(package, chosen[0], conversion, output)
    else:
        with Rewriter(package, conversion) as rewriter:
            for found in chosen:
                if len(chosen) > 1:
                    conversion.start_sheet(found.sheet.title)
                tables[found.sheet.title] = rewriter.convert(found)
            rewriter.save(output(None if workbook.frozen is None else ".xlsx"))
    _tell_of_xls(workbook, tables, conversion)


def _convert_meshes(workbook: Workbook, conversion: Conversion, output: Output) -> bool:
    """If the sheet that is named, or else the first, is keyed by mesh codes."""
    every, options = workbook.book.worksheets, conversion.options[Sheets]
    for sheet in [own for own in every if options.sheet in (None, own.title) and not options.every_sheet][:1]:
        head = list(itertools.islice(rows_of(sheet), HEAD_ROWS))
        if meshes.may_be_keyed(map(" ".join, head), conversion) and (keyed := meshes.find(head, conversion)):
            table = meshes.MeshTable(head, keyed, map(keyed.code, rows_of(sheet)), conversion)
            conversion.report.detected |= {"sheets": [own.title for own in every], "sheet": sheet.title}
            conversion.report.warn(Message("mesh.new_workbook", name=quote(sheet.title)))
            exports.save_rows(table.rows(rows_of(sheet)), conversion, output)
            return True
    return False


def _tell_of_xls(workbook: Workbook, tables: dict[str, Table], conversion: Conversion) -> None:
    if workbook.frozen is None:
        return
    save_as, written = (
        conversion.writing.save_as,
        {title: own.writer.written for title, own in tables.items()},
    )
    if not save_as:
        conversion.report.note(Message("table.from_xls"), of_output=True)
    frozen = [
        (title, Area(row + 1, column, row + 1, column))
        for title, places in workbook.frozen.items()
        for row, column in places
        if column not in written.get(title, ()) and (title in tables or not save_as)
    ]
    if frozen and any(written.values()) and save_as != "geojson":
        conversion.report.warn(Message("table.formulas_frozen", places=formulas.places(frozen)))


FORMAT = Format(
    name="xlsx",
    title="Excel (xlsx, xls)",
    reads=InputFile,
    recognise=is_workbook,
    convert=convert,
    holds=Holds.COORDINATES | Holds.TABLE,
    takes=(*READING, *WRITING, *Sheets.names(), *meshes.MeshOptions.names()),
    saves_as=tuple(exports.KINDS),
    suffixes=(".xlsx", ".xlsm", ".xls"),
)
