"""Saving a converted table as a new CSV, xlsx or GeoJSON file."""

from collections.abc import Callable, Iterable, Iterator
from typing import IO

from sokuchi.errors import SokuchiError
from sokuchi.io import cells
from sokuchi.io.features import feature, write_collection
from sokuchi.io.streams import Output
from sokuchi.messages import quote
from sokuchi.pipeline.conversion import Conversion
from sokuchi.result import Status
from sokuchi.spreadsheets import CsvWriter, Figure, Line, Value, typed, write_xlsx
from sokuchi.tables.blocks import Block, Row
from sokuchi.tables.table import TableConverter


def _converted_rows(table: TableConverter, blocks: Iterable[Block]) -> Iterator[Row]:
    for block in blocks:
        table.convert(block).apply(block.saved, table.writer.width)
        yield from block.saved


def _csv(table: TableConverter, blocks: Iterable[Block], conversion: Conversion, stream: IO[bytes]) -> None:
    CsvWriter(stream).write(_converted_rows(table, blocks))


def _for_a_sheet(text: str) -> Value:
    """A number with decimals is shown with all of them."""
    value = typed(text)
    return Figure(text) if isinstance(value, float) else value


def _xlsx(table: TableConverter, blocks: Iterable[Block], conversion: Conversion, stream: IO[bytes]) -> None:
    write_xlsx(
        stream, {"sokuchi": (Line(list(map(_for_a_sheet, row))) for row in _converted_rows(table, blocks))}
    )


def _geojson(
    table: TableConverter, blocks: Iterable[Block], conversion: Conversion, stream: IO[bytes]
) -> None:
    """A point a row, with the row's cells as they were for properties. A row that failed has no geometry."""
    if table.plan.keeps_zones:
        raise SokuchiError("table.geojson_one_zone")
    printer, plane = cells.NumberPrinter(conversion.writing.decimals), bool(conversion.target.zone)

    def features() -> Iterator[str]:
        for block in blocks:
            edits = table.convert(block)
            converted = edits.converted
            if converted.north.size != len(edits.points):
                raise SokuchiError("table.one_point_a_row")
            east, north = (
                printer.coordinates(converted.east, plane),
                printer.coordinates(converted.north, plane),
            )
            heights, appended_titles = printer.numbers(converted.height), table.writer.appended_titles()
            for n, place in enumerate(edits.points):
                status = Status(int(converted.status[n]))
                row = block.saved[place]
                values = [*map(typed, row), *[""] * (table.writer.width - len(row))]
                added = edits.appended.get(place, [status.label])
                titles = [
                    *map(table.layout.outline.name, range(len(values))),
                    *appended_titles[-len(added) :],
                ]
                properties = dict(zip(_distinct(titles), [*values, *map(typed, added)], strict=True))
                position = [
                    east[n],
                    north[n],
                    *([heights[n]] if conversion.wants_heights and heights[n] != "nan" else []),
                ]
                point = (
                    f'{{"type": "Point", "coordinates": [{", ".join(position)}]}}'
                    if status.converted
                    else "null"
                )
                yield feature(properties, point)

    write_collection(stream, conversion.target, features())


def _distinct(titles: list[str]) -> Iterator[str]:
    seen: set[str] = set()
    for title in titles:
        while title in seen:
            title += "_"
        seen.add(title)
        yield title


KINDS: dict[str, Callable[[TableConverter, Iterable[Block], Conversion, IO[bytes]], None]] = {
    "csv": _csv,
    "xlsx": _xlsx,
    "geojson": _geojson,
}


def save(table: TableConverter, blocks: Iterable[Block], conversion: Conversion, output: Output) -> None:
    kind = conversion.writing.save_as or ""
    if kind not in KINDS:
        raise SokuchiError("system.unknown_name", text=quote(kind), names=tuple(KINDS))
    KINDS[kind](table, blocks, conversion, output(f".{kind}"))


def save_rows(rows: Iterable[Row], save_as: str | None, output: Output) -> None:
    """As CSV if that is asked for, and else as a workbook."""
    if save_as == "csv":
        CsvWriter(output(".csv")).write(rows)
    else:
        write_xlsx(output(".xlsx"), {"sokuchi": (Line(list(map(_for_a_sheet, row))) for row in rows)})
