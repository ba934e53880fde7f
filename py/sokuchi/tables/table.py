"""Converting the rows of a table, whatever file they came from. The result is a list of cells to change."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from sokuchi.errors import Choice, SokuchiError
from sokuchi.files import cells
from sokuchi.files.batches import GEOGRAPHIC, Batch, Converted, Label
from sokuchi.files.conversion import Conversion
from sokuchi.files.report import PREVIEWED
from sokuchi.messages import Message, quote
from sokuchi.notation import Notation
from sokuchi.result import Floats, Integers, Status
from sokuchi.systems import System, read_zone
from sokuchi.tables import extras
from sokuchi.tables.layout import Columns, Finder, Layout, Row, cell, numbered, pick
from sokuchi.tables.number_style import NumberStyle, has_decimal_comma
from sokuchi.tables.options import TableReading

TOTALS = {"合計", "総計", "小計", "計", "平均", "Total", "TOTAL", "total", "Sum", "Average"}


@dataclass
class Block:
    """Some rows in order. `refused` names rows that the format cannot write to, by their line."""

    rows: list[Row]
    lines: Sequence[int]
    refused: dict[int, Message] = field(default_factory=dict)


@dataclass
class Edits:
    """`replaced` is (column, rows, new texts). `appended` gives rows new cells, from `Table.width` on."""

    points: list[int]
    converted: Converted
    replaced: list[tuple[int, list[int], list[str]]] = field(default_factory=list)
    appended: dict[int, Row] = field(default_factory=dict)

    def apply(self, rows: list[Row], width: int) -> None:
        for column, places, texts in self.replaced:
            for place, text in zip(places, texts, strict=True):
                rows[place][column] = text
        for place, texts in self.appended.items():
            row = rows[place]
            row += [""] * (width - len(row))
            # The spare cells of an overlong row move right, and the columns stay true.
            row[width:width] = texts


def find_layout(head: Sequence[Row], conversion: Conversion) -> Layout:
    source = conversion.route.source
    plane = bool(System.parse(source).zone) if source else None
    heights = conversion.wants_heights or "elevation" in conversion.writing.add
    return Finder(head, conversion.options[TableReading], plane, heights).layout()


class Table:
    """`head` is the first rows; `semicolons` says that those separate the cells."""

    def __init__(
        self, head: Sequence[Row], layout: Layout, conversion: Conversion, semicolons: bool = False
    ) -> None:
        self.layout, self._conversion = layout, conversion
        writing = conversion.writing
        self.width = len(layout.titles)
        self.append = writing.appends
        self._seen = 0
        body = head[layout.start :]
        first = [[cell(row, columns[0]) for row in body] for columns in (layout.north, layout.east)]
        self._describe(head)
        self._comma = has_decimal_comma(
            body, layout, conversion.options[TableReading].decimal_mark, semicolons
        )

        conversion.begin()
        source, target = conversion.source, conversion.target
        self._zoned = layout.zone is not None and not layout.geographic  # each row names its source zone
        self._from_plane = self._zoned or source.zone is not None
        keep = (
            self._zoned and not source.zone and not target.zone
            if writing.keep_zone is None
            else writing.keep_zone
        )
        if keep and layout.zone is None:
            raise SokuchiError("table.no_zone_column")
        self.keeps_zones = keep
        self._to_plane = keep or target.zone is not None
        if not self._zoned:
            north, east = (cells.all_as_written(texts, self._comma) for texts in first)
            conversion.doubts.check_kind(north, east, source, target)
        if len(layout.north) != len(layout.east) or (len(layout.north) == 3 and self._from_plane):
            raise SokuchiError("table.uneven_columns")
        if len(layout.north) == 3 and self._to_plane and not self.append and writing.save_as != "geojson":
            raise SokuchiError("table.split_to_plane").offering(
                Choice(Message("choice.append"), {"append": True})
            )
        self._style = NumberStyle(
            body, layout, conversion.reading, writing, self._comma, (self._from_plane, self._to_plane)
        )
        self._extras = extras.chosen(conversion)
        self._remark(first[0])

    @staticmethod
    def unplaced(head: Sequence[Row]) -> dict[str, object]:
        """What to show of a table whose columns were not found, so that the user can pick them."""
        width = max(map(len, head), default=0)
        rows = [[quote(text) for text in row] for row in head[:PREVIEWED]]
        return {"titles": [f"#{column + 1}" for column in range(width)], "rows": rows}

    def _describe(self, head: Sequence[Row]) -> None:
        layout = self.layout
        self._conversion.doubts.exchange = (pick(layout.east, layout.north, Message("choice.exchange")),)
        self._conversion.report.detected |= {
            "titles": [layout.name(column) for column in range(self.width)],
            "rows": [[quote(text) for text in row] for row in head[layout.start :][:PREVIEWED]],
            "header_row": 0 if layout.header is None else layout.header + 1,
            "north_column": numbered(layout.north),
            "east_column": numbered(layout.east),
            "zone_column": "none" if layout.zone is None else str(layout.zone + 1),
            "height_column": "" if layout.height is None else str(layout.height + 1),
        }

    def _remark(self, texts: list[str]) -> None:
        layout, report = self.layout, self._conversion.report
        north, east = layout.name(layout.north[0]), layout.name(layout.east[0])
        report.notes.append(
            Message("table.plane_order" if self._from_plane else "table.order", north=north, east=east)
        )
        report.detected["decimal_mark"] = "comma" if self._comma else "point"
        if not self._from_plane:
            errors: cells.Errors = {}
            found = cells.read_angles(texts, errors, self._style.notation, self._comma)[1]
            style = next(
                (style for index, style in enumerate(found) if index not in errors), Notation.DEGREES
            )
            report.detected["angles"] = (style if len(layout.north) == 1 else Notation.SEXAGESIMAL).value
        if layout.others and not self.append:
            names = tuple(layout.name(column) for pair in layout.others for column in pair)
            report.doubt(Message("table.other_columns", names=names))

    def convert(self, block: Block) -> Edits:
        layout, rows = self.layout, block.rows
        first, self._seen = self._seen, self._seen + len(rows)
        points = [i for i in range(max(0, layout.start - first), len(rows)) if self._holds_point(rows[i])]

        def column(index: int) -> list[str]:
            return [cell(rows[i], index) for i in points]

        errors = {
            n: block.refused[block.lines[i]] for n, i in enumerate(points) if block.lines[i] in block.refused
        }
        errors |= {n: Message("table.total_row") for n, i in enumerate(points) if rows[i][0] in TOTALS}
        texts = [[column(index) for index in columns] for columns in (layout.north, layout.east)]
        (north, north_styles), (east, east_styles) = (self._style.read(texts[k], k, errors) for k in (0, 1))
        if not self._from_plane and self._style.notation is None and len(layout.north) == 1:
            bare = np.array([style == Notation.DEGREES for style in north_styles], bool)
            self._conversion.doubts.observe_degrees(north[bare], east[bare])
        batch = Batch(north, east, [block.lines[i] for i in points], errors=errors)
        batch.label = lambda n: Label(
            *("" if c is None else cell(rows[points[n]], c) for c in layout.label_columns)
        )
        if layout.height is not None:
            batch.height = cells.read_heights(column(layout.height), errors, self._comma)
        if layout.zone is not None and (self._zoned or self.keeps_zones):
            zones = self._read_zones(column(layout.zone), errors)
            batch.zones = zones if self._zoned else None
            batch.target_zones = zones if self.keeps_zones else None

        edits = Edits(points, self._conversion.convert(batch))
        converted = edits.converted
        new = self._style.printed(converted.north, texts[0], north_styles, 0)
        new += self._style.printed(converted.east, texts[1], east_styles, 1)
        heights = self._style.heights(converted.height) if self._conversion.wants_heights else None
        header = (
            None
            if layout.header is None or not 0 <= layout.header - first < len(rows)
            else layout.header - first
        )
        if self.append:
            self._append(edits, batch, [*new, *([heights] if heights is not None else [])], header)
        else:
            self._replace(edits, rows, new, heights, header)
        return edits

    @property
    def plain_decimals(self) -> int | None:
        """If all that is left to do is to swap two bare numbers a row for two others: their decimals."""
        layout = self.layout
        more = self.append or self._conversion.listener or layout.zone is not None or len(layout.written) != 2
        return None if more or self._seen < layout.start else self._style.plain_decimals

    def convert_plain(self, north: Floats, east: Floats, first_line: int) -> Converted | None:
        """Rows of one line each, where `plain_decimals` allows. None if some angle is not in degrees."""
        if not self._from_plane:
            if max(np.abs(north).max(), np.abs(east).max()) > 360:
                return None
            if self._style.notation is None:
                self._conversion.doubts.observe_degrees(north, east)
        return self._conversion.convert(Batch(north, east, range(first_line, first_line + north.size)))

    def _holds_point(self, row: Row) -> bool:
        """Blank rows and comments do not. A row that starts with # may still be a point named #1."""
        if row and row[0].startswith("#"):
            return bool(np.isfinite(cells.as_written(cell(row, self.layout.east[0]), self._comma)))
        return bool("".join(row).strip())

    def _read_zones(self, texts: list[str], errors: cells.Errors) -> Integers:
        default = self._conversion.source.zone if self._zoned else None
        zones = cells.read_each(
            texts, lambda text: read_zone(text) if text.strip() or not default else default, errors
        )
        if default and (others := set(zones[np.isfinite(zones)].astype(int).tolist()) - {default}):
            self._conversion.report.doubt(
                Message("table.row_zones", found=tuple(sorted(others)), chosen=default)
            )
        return np.nan_to_num(zones, nan=GEOGRAPHIC).astype(np.intp)

    def _replace(
        self,
        edits: Edits,
        rows: list[Row],
        new: list[list[str]],
        heights: list[str] | None,
        header: int | None,
    ) -> None:
        layout, target = self.layout, self._conversion.target
        changes = dict(zip(layout.north + layout.east, new, strict=False))
        if heights is not None and layout.height is not None:
            changes[layout.height] = heights
        if layout.zone is not None and self._to_plane and not self.keeps_zones:
            changes[layout.zone] = [self._zone_cell(cell(rows[i], layout.zone), target) for i in edits.points]
        ok = np.flatnonzero(edits.converted.ok).tolist()
        for column, texts in changes.items():
            kept = [n for n in ok if texts[n] and column < len(rows[edits.points[n]])]
            places = [edits.points[n] for n in kept]
            padded = [cells.padded_like(rows[i][column], texts[n]) for i, n in zip(places, kept, strict=True)]
            edits.replaced.append((column, places, padded))
        if header is not None:
            edits.replaced += [(column, [header], [title]) for column, title in self._new_titles()]

    @staticmethod
    def _zone_cell(old: str, target: System) -> str:
        """Empty, which changes nothing, where the cell names the right zone already."""
        return "" if cells.read_each([old], read_zone, {})[0] == target.zone else str(target.zone)

    def _new_titles(self) -> Iterator[tuple[int, str]]:
        """Titles that the conversion would make untrue."""
        layout, route = self.layout, self._conversion.route
        changes: list[tuple[Columns, str]] = []
        if self._from_plane != self._to_plane:
            changes += zip((layout.north, layout.east), self._coordinate_titles(), strict=True)
        if layout.height is not None and route.height_to not in (None, route.height_from):
            changes.append(((layout.height,), self._title(str(route.height_to))))
        for columns, title in changes:
            if layout.titles[columns[0]].strip():
                self._conversion.report.notes.append(
                    Message("table.renamed", old=layout.name(columns[0]), new=title)
                )
                yield columns[0], title

    def _title(self, name: str) -> str:
        """In the language of the table's own titles."""
        return Message(f"column.{name}").text("en" if "".join(self.layout.titles).isascii() else "ja")

    def _coordinate_titles(self) -> list[str]:
        return [self._title(name) for name in (("x", "y") if self._to_plane else ("latitude", "longitude"))]

    def _append(self, edits: Edits, batch: Batch, new: list[list[str]], header: int | None) -> None:
        converted = edits.converted
        added = [
            self._style.marked(extra(self._conversion, batch, converted)) for extra in self._extras.values()
        ]
        labels = {code: Status(code).label for code in set(converted.status.tolist())}
        blank = [""] * (len(new) + len(added))
        states = zip(converted.ok.tolist(), converted.status.tolist(), strict=True)
        for place, (ok, code), texts in zip(
            edits.points, states, zip(*new, *added, strict=True), strict=True
        ):
            edits.appended[place] = [*(texts if ok else blank), labels[code]]
        if header is not None:
            edits.appended[header] = self.appended_titles()

    def appended_titles(self) -> Row:
        system = str(self._conversion.target).replace(":", "_")
        titles = self._coordinate_titles()
        if self._conversion.wants_heights:
            titles.append(
                self._title(str(self._conversion.route.height_to or self._conversion.route.height_from))
            )
        return [*(f"{title}_{system}" for title in titles), *map(self._title, (*self._extras, "status"))]
