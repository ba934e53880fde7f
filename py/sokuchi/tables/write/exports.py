"""Saves a converted table as a new CSV, xlsx or GeoJSON file."""

from collections.abc import Callable, Iterable, Iterator
from typing import IO

from sokuchi.errors import SokuchiError
from sokuchi.io import cells
from sokuchi.io.features import feature, write_collection
from sokuchi.io.streams import Output
from sokuchi.messages import quote
from sokuchi.pipeline.conversion import Conversion
from sokuchi.result import Status
from sokuchi.spreadsheets import CsvWriter, NumberCell, OutputRow, Value, to_cell_value, write_xlsx
from sokuchi.tables.blocks import Block, Row
from sokuchi.tables.table import TableConverter


def _converted_rows(table: TableConverter, blocks: Iterable[Block]) -> Iterator[Row]:
    """Convert each block, and yield its rows with the edits applied."""
    for block in blocks:
        table.convert(block).apply(block.saved, table.writer.width)
        yield from block.saved


def _write_csv(
    table: TableConverter, blocks: Iterable[Block], conversion: Conversion, stream: IO[bytes]
) -> None:
    CsvWriter(stream).write(_converted_rows(table, blocks))


def _sheet_value(text: str) -> Value:
    """Return a cell's value for a workbook, such that a number is shown with all its decimals."""
    value = to_cell_value(text)
    return NumberCell(text) if isinstance(value, float) else value


def _write_xlsx(
    table: TableConverter, blocks: Iterable[Block], conversion: Conversion, stream: IO[bytes]
) -> None:
    write_xlsx(
        stream,
        {"sokuchi": (OutputRow(list(map(_sheet_value, row))) for row in _converted_rows(table, blocks))},
    )


def _write_geojson(
    table: TableConverter, blocks: Iterable[Block], conversion: Conversion, stream: IO[bytes]
) -> None:
    """Write a point feature for each row, with its original cells as properties.

    A row that was not converted has no geometry. Raise if each row is to keep its own zone.
    """
    if table.plan.keeps_zones:
        raise SokuchiError("table.geojson_one_zone")
    printer = cells.NumberPrinter(conversion.writing.decimals)
    features = (text for block in blocks for text in _convert_to_features(table, block, conversion, printer))
    write_collection(stream, conversion.target, features)


def _convert_to_features(
    table: TableConverter, block: Block, conversion: Conversion, printer: cells.NumberPrinter
) -> Iterator[str]:
    """Convert a block, and yield each row's feature as text. Raise if a row has several points."""
    edits = table.convert(block)
    converted = edits.converted
    if converted.north.size != len(edits.points):
        raise SokuchiError("table.one_point_a_row")
    is_plane = bool(conversion.target.zone)
    east = printer.coordinates(converted.east, is_plane)
    north = printer.coordinates(converted.north, is_plane)
    heights = printer.numbers(converted.height)
    appended_titles = table.writer.appended_titles()
    for number, index in enumerate(edits.points):
        status = Status(int(converted.status[number]))
        row = block.saved[index]
        values = [*map(to_cell_value, row), *[""] * (table.writer.width - len(row))]
        added = edits.appended.get(index, [status.label])
        titles = [*map(table.layout.outline.name, range(len(values))), *appended_titles[-len(added) :]]
        properties = dict(zip(_make_distinct(titles), [*values, *map(to_cell_value, added)], strict=True))
        geometry = "null"
        if status.converted:
            position = [east[number], north[number]]
            if conversion.wants_heights and heights[number] != "nan":
                position.append(heights[number])
            geometry = f'{{"type": "Point", "coordinates": [{", ".join(position)}]}}'
        yield feature(properties, geometry)


def _make_distinct(titles: list[str]) -> Iterator[str]:
    """Yield the titles, with underscores appended to any that would repeat an earlier one."""
    seen: set[str] = set()
    for title in titles:
        while title in seen:
            title += "_"
        seen.add(title)
        yield title


KINDS: dict[str, Callable[[TableConverter, Iterable[Block], Conversion, IO[bytes]], None]] = {
    "csv": _write_csv,
    "xlsx": _write_xlsx,
    "geojson": _write_geojson,
}


def save(table: TableConverter, blocks: Iterable[Block], conversion: Conversion, output: Output) -> None:
    """Convert the blocks, and write them as a new file of the kind that `--save-as` names."""
    kind = conversion.writing.save_as or ""
    if kind not in KINDS:
        raise SokuchiError("system.unknown_name", text=quote(kind), names=tuple(KINDS))
    KINDS[kind](table, blocks, conversion, output(f".{kind}"))


def save_rows(rows: Iterable[Row], save_as: str | None, output: Output) -> None:
    """Write finished rows as CSV if `save_as` says so, and otherwise as a workbook."""
    if save_as == "csv":
        CsvWriter(output(".csv")).write(rows)
    else:
        write_xlsx(output(".xlsx"), {"sokuchi": (OutputRow(list(map(_sheet_value, row))) for row in rows)})
