"""Puts the results where they belong: in the old cells, in empty result columns, or in new columns."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from sokuchi.crs import statements
from sokuchi.errors import SokuchiError
from sokuchi.io import cells
from sokuchi.messages import Message
from sokuchi.pipeline.batches import Batch, group_starts
from sokuchi.pipeline.conversion import Conversion
from sokuchi.result import Floats, Status
from sokuchi.systems import System
from sokuchi.tables.blocks import Columns, Edits, Row, cell
from sokuchi.tables.detect.column_mapping import PositionLayout
from sokuchi.tables.detect.layout import Layout
from sokuchi.tables.plan import TablePlan
from sokuchi.tables.rows import row_systems
from sokuchi.tables.rows.pairs import CoordinatePair, ParsedPoints
from sokuchi.tables.write import extra_columns
from sokuchi.tables.write.retitling import axis_titles, column_title


class ConvertedBlock(NamedTuple):
    """A converted block, with an entry for each pair in `parsed` and `new`.

    `parsed` has the points as they were read, and `new` their converted north, east and height.
    """

    rows: list[Row]
    batch: Batch
    parsed: list[ParsedPoints]
    new: list[Floats]


class ResultWriter:
    """Turns converted points into edits to a table's cells.

    `written` is the columns whose numbers are replaced or filled in. Appended columns start at `width`.
    """

    def __init__(self, layout: Layout, plan: TablePlan, conversion: Conversion) -> None:
        self._layout, self._plan, self._conversion = layout, plan, conversion
        self.width = layout.outline.width
        self._extras = extra_columns.requested_columns(conversion)
        self.writes_heights = conversion.wants_heights and layout.height is not None
        height = (layout.height,) if layout.height is not None and self.writes_heights else ()
        self.written: Columns = ()
        if not plan.appends:
            # Result columns are north, east and perhaps the height. What they lack is written in place.
            self.written = (plan.results[:2] or layout.coordinates) + (plan.results[2:] or height)

    @property
    def has_extras(self) -> bool:
        return bool(self._extras)

    @property
    def restyled_columns(self) -> Columns:
        """Return the columns whose cell format no longer suits their numbers, as when degrees become metres.

        This happens when the kind of coordinate, the notation of angles or the kind of height changes.
        """
        if not self._plan.in_place:
            return ()
        columns: list[int] = []
        for pair in self._plan.pairs:
            if pair.style.changes_kind or pair.style.changes_notation:
                columns += pair.mapping.columns
        route = self._conversion.route
        old_kind, new_kind = route.height_from, route.height_to or route.height_from
        if self._layout.height is not None and (old_kind == "ellipsoidal") != (new_kind == "ellipsoidal"):
            columns.append(self._layout.height)
        return tuple(columns)

    def write(self, edits: Edits, results: ConvertedBlock) -> None:
        """Add the cells with a block's new coordinates and heights to `edits`.

        Appended results come with the extra columns and the status. Results in place also update each row's
        zone, datum and labels.
        """
        in_place = self._plan.in_place
        each = zip(self._plan.pairs, results.parsed, results.new, strict=True)
        new = [self._cells(pair, parsed, points, edits, in_place) for pair, parsed, points in each]
        columns = [column for pair_columns in new for column in pair_columns]
        if self.writes_heights:
            firsts = group_starts(results.batch.group_sizes)
            unit = self._layout.height_unit if self._layout.height in self.written else 1.0
            columns.append(self._plan.pairs[0].style.heights(edits.converted.height[firsts], unit))
        if self._plan.appends:
            self._append(edits, results.batch, columns)
            return
        for column, texts in zip(self.written, columns, strict=False):
            self._replace(edits, results.rows, column, texts)
        if in_place:
            self._restate_rows(edits, results)

    def _cells(
        self, pair: CoordinatePair, parsed: ParsedPoints, points: Floats, edits: Edits, in_place: bool
    ) -> list[list[str]]:
        """Return a pair's new columns, with a text for each counted row.

        The text is empty if the row has no result. The SRID of a WKT cell becomes the target's.
        """
        has_new = np.isfinite(points[0, np.searchsorted(parsed.owners, edits.points)]).tolist()
        columns = pair.new_cells(parsed, points, in_place)
        columns = [
            [texts[place] if ok else "" for place, ok in zip(edits.points, has_new, strict=True)]
            for texts in columns
        ]
        if pair.mapping.shape is PositionLayout.WKT:
            target = self._conversion.target
            texts = [
                statements.restate(text, target) if text[:4].upper() == "SRID" else text
                for text in columns[0]
            ]
            return [texts]
        return columns

    @staticmethod
    def _replace(edits: Edits, rows: list[Row], column: int, texts: list[str]) -> bool:
        """Add a column's new texts to `edits`, padded like the old cells, and tell whether there were any.

        An empty text leaves its cell unchanged.
        """
        changed = [(place, text) for place, text in zip(edits.points, texts, strict=True) if text]
        padded = [cells.pad_like(cell(rows[place], column), text) for place, text in changed]
        edits.replaced.append((column, [place for place, _ in changed], padded))
        return bool(changed)

    def _restate_rows(self, edits: Edits, results: ConvertedBlock) -> None:
        """Add the edits that make each converted row's zone, datum and labels agree with its new numbers.

        Each column that changes is noted in the report.
        """
        layout, target, converted = self._layout, self._conversion.target, edits.converted
        changes: dict[int, Callable[[str, System], str]] = {}
        if layout.zone is not None and self._plan.pairs[0].style.to_plane and not self._plan.keeps_zones:
            changes[layout.zone] = row_systems.zone_cell
        if layout.datum is not None and not self._conversion.is_unnamed:
            changes[layout.datum] = partial(
                row_systems.datum_cell, revised=self._conversion.route.revises_elevations
            )
        changes |= self._label_changes()
        if not changes:
            return
        zones = converted.target_zones[group_starts(results.batch.group_sizes)].tolist()
        systems = {zone: target.in_zone(zone or None) for zone in set(zones)}
        for column, change in changes.items():
            rows = zip(edits.points, zones, converted.ok.tolist(), strict=True)
            texts = [
                change(cell(results.rows[place], column), systems[zone]) if ok else ""
                for place, zone, ok in rows
            ]
            if self._replace(edits, results.rows, column, texts):
                self._conversion.report.note(Message("table.changed_too", name=layout.outline.name(column)))

    def _label_changes(self) -> dict[int, Callable[[str, System], str]]:
        """Return, by column, the functions that rewrite a label such as X= for coordinates of a new kind."""
        changes: dict[int, Callable[[str, System], str]] = {}
        for pair in self._plan.pairs:
            letters = "XY" if pair.style.to_plane else "BL"
            for column, letter in zip(pair.mapping.columns, letters, strict=False):
                if pair.style.changes_kind and self._layout.sample.label_before(column):
                    changes[column - 1] = lambda _, __, letter=letter: f"{letter}="  # type: ignore[misc]
        return changes

    def _append(self, edits: Edits, batch: Batch, columns: list[list[str]]) -> None:
        """Add each row's new values, extra columns and status to `edits.appended`.

        Raise if extra columns are wanted and a row has several points.
        """
        converted, style = edits.converted, self._plan.pairs[0].style
        if self._extras and batch.sizes is not None:
            raise SokuchiError("table.one_point_a_row")
        columns += [
            style.with_decimal_mark(extra(self._conversion, batch, converted))
            for extra in self._extras.values()
        ]
        labels = {code: Status(code).label for code in set(converted.status.tolist())}
        blank = [""] * len(columns)
        rows = zip(
            edits.points,
            converted.ok.tolist(),
            converted.status.tolist(),
            zip(*columns, strict=True),
            strict=True,
        )
        for place, ok, code, texts in rows:
            edits.appended[place] = [*(texts if ok else blank), labels[code]]

    def appended_titles(self) -> Row:
        """Return the titles of the appended columns: coordinates, height, extra columns and status."""
        outline, route = self._layout.outline, self._conversion.route
        titles = [title for pair in self._plan.pairs for title in self._titles_of(pair)]
        if self.writes_heights:
            titles.append(column_title(str(route.height_to or route.height_from), outline))
        system = str(self._conversion.target).replace(":", "_")
        return [
            *(f"{title}_{system}" for title in titles),
            *(column_title(name, outline) for name in (*self._extras, "status")),
        ]

    def _titles_of(self, pair: CoordinatePair) -> list[str]:
        """Return the titles for a pair's appended columns.

        Among several pairs, each gets a distinct prefix.
        """
        outline, first = self._layout.outline, pair.mapping.north[0]
        titles = (
            ["WKT"] if pair.mapping.shape is PositionLayout.WKT else axis_titles(pair.style.to_plane, outline)
        )
        if len(self._plan.pairs) == 1:
            return titles
        stems = [outline.title(other.mapping.north[0]).stem.replace(" ", "_") for other in self._plan.pairs]
        prefix = (
            outline.title(first).stem.replace(" ", "_")
            if len(set(stems)) == len(stems)
            else f"{self._plan.pairs.index(pair) + 1}_"
        )
        return [prefix + title for title in titles]
