"""Converts a workbook: plans its sheets, and then rewrites or exports them."""

import itertools

from sokuchi.errors import SokuchiError
from sokuchi.formats.xlsx import SheetOptions, formulas, saving, sheets
from sokuchi.formats.xlsx.markup import CellRange
from sokuchi.formats.xlsx.package import Package
from sokuchi.formats.xlsx.rewriting import Rewriter
from sokuchi.io.streams import InputFile, Output
from sokuchi.messages import Message, quote
from sokuchi.pipeline.conversion import Conversion
from sokuchi.pipeline.inspection import Inspection
from sokuchi.tables import meshes, plan
from sokuchi.tables.blocks import HEAD_ROWS
from sokuchi.tables.read.workbook import Workbook, open_workbook, rows_of
from sokuchi.tables.table import TableConverter
from sokuchi.tables.write import exports


def convert(file: InputFile, inspection: Inspection, output: Output) -> None:
    """Convert the chosen sheets, and write either the patched workbook or one sheet in another format.

    A sheet that is keyed by mesh codes is instead written as a new file of its own.
    """
    workbook = open_workbook(file)
    if _convert_meshes(workbook, inspection, output):
        return
    chosen, package = sheets.choose(workbook.book, inspection), Package(workbook.archive)
    if inspection.writing.save_as and len(chosen) > 1:
        raise SokuchiError("table.one_sheet_saved")
    plans = [
        plan.make(layout, inspection.options, inspection, sheet=sheet.title if len(chosen) > 1 else "")
        for sheet, layout in chosen
    ]
    conversion = inspection.run(*(table_plan.common for table_plan in plans))
    tables = {}
    if conversion.writing.save_as:
        sheet = chosen[0].sheet
        tables[sheet.title] = TableConverter(plans[0], conversion)
        saving.save(package, sheet, tables[sheet.title], conversion, output)
    else:
        with Rewriter(package, conversion) as rewriter:
            for (sheet, _), table_plan in zip(chosen, plans, strict=True):
                if tables:
                    conversion.follow(table_plan.common)
                tables[sheet.title] = TableConverter(table_plan, conversion)
                rewriter.convert(sheet, tables[sheet.title])
            is_xls = workbook.frozen is not None
            rewriter.save(output(".xlsx" if is_xls else None))
    _report_xls_losses(workbook, tables, conversion)


def _convert_meshes(workbook: Workbook, inspection: Inspection, output: Output) -> bool:
    """Convert the named sheet, or else the first, if it is keyed by mesh codes. Return whether it is."""
    worksheets, options = workbook.book.worksheets, inspection.options
    sheet_options = options[SheetOptions]
    sheet = next((sheet for sheet in worksheets if sheet_options.sheet in (None, sheet.title)), None)
    if sheet is None or sheet_options.every_sheet:
        return False
    sample = list(itertools.islice(rows_of(sheet), HEAD_ROWS))
    keyed = meshes.find(sample, options) if meshes.may_be_keyed(map(" ".join, sample), options) else None
    if not keyed:
        return False
    table = meshes.MeshTable(sample, keyed, map(keyed.code, rows_of(sheet)), inspection)
    inspection.report.detected |= {"sheets": [other.title for other in worksheets], "sheet": sheet.title}
    inspection.report.warn(Message("mesh.new_workbook", name=quote(sheet.title)))
    exports.save_rows(table.rows(rows_of(sheet)), inspection.writing.save_as, output)
    return True


def _report_xls_losses(workbook: Workbook, tables: dict[str, TableConverter], conversion: Conversion) -> None:
    """Note that an .xls input becomes an .xlsx, and warn of its formulas that are now plain values.

    Do nothing for any other input.
    """
    if workbook.frozen is None:
        return
    save_as = conversion.writing.save_as
    written = {title: table.writer.written for title, table in tables.items()}
    if not save_as:
        conversion.report.note(Message("table.from_xls"), of_output=True)
    frozen = []
    for title, cells in workbook.frozen.items():
        if save_as and title not in tables:
            continue
        for row, column in cells:
            if column not in written.get(title, ()):
                frozen.append((title, CellRange(row + 1, column, row + 1, column)))
    if frozen and any(written.values()) and save_as != "geojson":
        conversion.report.warn(Message("table.formulas_frozen", places=formulas.describe_ranges(frozen)))
