"""Exports one sheet as a new file, with its cells as Excel shows them."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from sokuchi.formats.xlsx import formulas, lists
from sokuchi.formats.xlsx.formulas import CellsBySheet, CellSet
from sokuchi.formats.xlsx.markup import CellRange
from sokuchi.formats.xlsx.package import Package
from sokuchi.io.streams import Output
from sokuchi.messages import Message
from sokuchi.pipeline.conversion import Conversion
from sokuchi.tables.blocks import Block, Row
from sokuchi.tables.read.workbook import LAST_ROW, numbered_rows_of, shown_rows_of
from sokuchi.tables.table import TableConverter
from sokuchi.tables.write import exports

_BLOCK_ROWS = 4096
_LONGEST_GAP = 1000  # empty rows in a run that the new file keeps


def save(package: Package, sheet: Any, table: TableConverter, conversion: Conversion, output: Output) -> None:
    """Convert a sheet and export it.

    A cell whose formula uses the old coordinates is left blank, unless the output is GeoJSON.
    """
    is_geojson = conversion.writing.save_as == "geojson"
    stale = CellSet() if is_geojson else _stale_cells(package, sheet.title, table, conversion)
    exports.save(table, _read_blocks(sheet, table, stale), conversion, output)


def _stale_cells(package: Package, title: str, table: TableConverter, conversion: Conversion) -> CellSet:
    """Return the sheet's cells whose formulas certainly use the old coordinates.

    Warn about these cells, and about cells whose formulas might use the old coordinates. Formulas in the
    columns that the conversion writes are left out.
    """
    changed: CellsBySheet = defaultdict(CellSet)
    for column in table.writer.written:
        changed[title].add(CellRange(table.layout.outline.start + 1, column, LAST_ROW, column))
    dependents = formulas.Formulas(package, lists.read_tables(package)).dependents(changed)
    written = set(table.writer.written)

    def is_exported(formula: formulas.Formula) -> bool:
        return formula.sheet == title and not {formula.area.left, formula.area.right} <= written

    certain = list(filter(is_exported, dependents.certain))
    possible = list(filter(is_exported, dependents.possible))
    if certain:
        conversion.report.warn(Message("table.formulas_left_out", places=formulas.describe_formulas(certain)))
    if possible:
        conversion.report.warn(Message("table.formulas_unknown", places=formulas.describe_formulas(possible)))
    return formulas.cells_of(certain)[title]


def _read_blocks(sheet: Any, table: TableConverter, stale: CellSet) -> Iterator[Block]:
    """Yield the sheet's rows in blocks, both as they are read and as they are to be saved.

    Coordinates are saved with all their digits, `stale` cells blank, and the rest as Excel shows them.
    """
    exact_columns = {*table.layout.coordinates, *table.writer.written}

    def row_to_save(line: int, read: Row, shown: Row) -> Row:
        row = list(shown)
        for column in range(len(row)):
            if column in exact_columns:
                row[column] = read[column]
            elif stale.contains(line, column):
                row[column] = ""
        return row

    def with_shown() -> Iterator[tuple[int, Row, Row]]:
        shown_rows, previous_line = shown_rows_of(sheet), 0
        for line, read in numbered_rows_of(sheet, _LONGEST_GAP):
            # `shown_rows` still has the empty rows that were dropped from a long gap.
            yield line, read, next(itertools.islice(shown_rows, line - previous_line - 1, None), [])
            previous_line = line

    rows = with_shown()
    while block_rows := list(itertools.islice(rows, _BLOCK_ROWS)):
        lines, read, _ = zip(*block_rows, strict=True)
        yield Block(list(read), lines, shown=list(itertools.starmap(row_to_save, block_rows)))
