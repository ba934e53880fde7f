"""One sheet as a new file, with its cells as Excel shows them."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from sokuchi.formats.xlsx import formulas, lists
from sokuchi.formats.xlsx.formulas import CellsBySheet, CellSet
from sokuchi.formats.xlsx.markup import Area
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
    keeps_cells = conversion.writing.save_as == "geojson"
    stale = CellSet() if keeps_cells else _stale_cells(package, sheet.title, table, conversion)
    exports.save(table, _read_blocks(sheet, table, stale), conversion, output)


def _stale_cells(package: Package, title: str, table: TableConverter, conversion: Conversion) -> CellSet:
    """Those whose formulas use the coordinates. Their results are of the old ones."""
    changed: CellsBySheet = defaultdict(CellSet)
    for column in table.writer.written:
        changed[title].add(Area(table.layout.outline.start + 1, column, LAST_ROW, column))
    found = formulas.Formulas(package, lists.read_tables(package)).dependents(changed)
    certain, possible = (
        [f for f in some if f.sheet == title and not {f.area.left, f.area.right} <= {*table.writer.written}]
        for some in found
    )
    if certain:
        conversion.report.warn(
            Message("table.formulas_left_out", places=formulas.describe_ranges(f[:2] for f in certain))
        )
    if possible:
        conversion.report.warn(
            Message("table.formulas_unknown", places=formulas.describe_ranges(f[:2] for f in possible))
        )
    return formulas.cells_of(certain)[title]


def _read_blocks(sheet: Any, table: TableConverter, stale: CellSet) -> Iterator[Block]:
    as_read = {*table.layout.coordinates, *table.writer.written}

    def saved(line: int, read: Row, shown: Row) -> Row:
        return [
            read[column] if column in as_read else "" if stale.contains(line, column) else text
            for column, text in enumerate(shown)
        ]

    def with_shown() -> Iterator[tuple[int, Row, Row]]:
        shown_rows, last = shown_rows_of(sheet), 0
        for line, read in numbered_rows_of(sheet, _LONGEST_GAP):
            yield line, read, next(itertools.islice(shown_rows, line - last - 1, None), [])
            last = line

    rows = with_shown()
    while some := list(itertools.islice(rows, _BLOCK_ROWS)):
        lines, read, _ = zip(*some, strict=True)
        yield Block(list(read), lines, shown=list(itertools.starmap(saved, some)))
