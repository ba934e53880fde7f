"""Converting the rows of a table, whatever file they came from. The result is a list of cells to change."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from sokuchi.crs import statements
from sokuchi.crs.named_places import prefecture_at_start
from sokuchi.io import cells
from sokuchi.io.refusals import CannotOverwrite
from sokuchi.messages import Message
from sokuchi.notation import Notation
from sokuchi.pipeline.batches import GEOGRAPHIC, Batch, Converted, Label
from sokuchi.pipeline.conversion import Conversion
from sokuchi.result import Floats, Integers, Mask, Status
from sokuchi.tables.blocks import Block, Edits, Row, cell
from sokuchi.tables.detect import addresses, heights, layout_notices, stated
from sokuchi.tables.detect.column_mapping import Shape
from sokuchi.tables.fast_path.plain_rows import PlainRows
from sokuchi.tables.options import METRES_A_UNIT, TableOptions
from sokuchi.tables.plan import TablePlan
from sokuchi.tables.read import words
from sokuchi.tables.rows import row_systems
from sokuchi.tables.rows.classifier import ParsedBlock, RowClassifier, RowKind, RowVerdict
from sokuchi.tables.rows.pairs import Pair, TakenPoints
from sokuchi.tables.write.results import Results, ResultWriter
from sokuchi.tables.write.retitling import Retitler


@dataclass
class _Counted:
    """The rows of a block that should hold a point. `errors` and `missing` go by their place among these."""

    places: list[int]
    rows: list[Row]
    lines: list[int]
    errors: cells.Errors
    missing: list[int]
    zones: Integers | None = None
    heights: Floats | None = None
    sources: list[tuple[Mask, Integers]] = field(
        default_factory=list
    )  # each pair's points, and where they went

    def column(self, index: int) -> list[str]:
        return [cell(row, index) for row in self.rows]


class TableConverter:
    """Follows a table's plan, a block of rows at a time."""

    def __init__(self, plan: TablePlan, conversion: Conversion) -> None:
        layout = plan.layout
        self.plan, self.layout, self._conversion = plan, layout, conversion
        self._statements = list(plan.common.statements)  # and those of the notes that have come since
        title = layout.sample[layout.main.north[0]].title
        conversion.checks.coordinate_kind.is_settled = True
        conversion.checks.sexagesimal.signs.said_decimal = (
            title.notation is Notation.DEGREES or title.part == 0
        )
        self.writer = ResultWriter(layout, self.plan, conversion)
        layout_notices.remark(layout, self.plan, self.writer.written, conversion)

        every_row = conversion.options[TableOptions].every_row
        self.sorter = RowClassifier(layout, conversion.report, every_row)
        self._extents = [None if every_row else pair.reading.extent for pair in self.plan.pairs]
        self._zones_read, self._datums = self._zone_column(), self._datum_column()
        self._retitler = self._make_retitler()
        self._seen, self._has_points = 0, False
        self._prefecture_column = addresses.prefecture_column(layout.sample)
        self._dormant = [c for c in layout.dormant if c not in self.plan.results and not self.plan.appends]

    @property
    def is_in_one_zone(self) -> bool:
        return not self.plan.zoned and not self.layout.main.geographic

    @property
    def hints(self) -> list[str]:
        """A row that says something of its own system has one of these."""
        return [
            *statements.HINTS,
            *["系"] * self.is_in_one_zone,
            *["期"] * bool(self._conversion.route.epoch),
        ]

    def _zone_column(self) -> row_systems.ZoneColumn | None:
        column, conversion = self.layout.zone, self._conversion
        if column is None or not (self.plan.zoned or self.plan.keeps_zones):
            return None
        return row_systems.ZoneColumn(
            self.layout.sample[column], conversion.source.zone if self.plan.zoned else None, conversion
        )

    def _datum_column(self) -> row_systems.DatumColumn | None:
        layout, conversion = self.layout, self._conversion
        if layout.datum is None or conversion.is_unnamed:
            return None
        return row_systems.DatumColumn(
            layout.sample[layout.datum], layout.outline.name(layout.datum), conversion
        )

    def _make_retitler(self) -> Retitler:
        route, height = self._conversion.route, self.layout.height
        is_rewritten = self._conversion.writing.save_as != "geojson"
        changes_height = (
            is_rewritten
            and height in self.writer.written
            and route.height_to not in (None, route.height_from)
        )
        pairs = self.plan.pairs if self.plan.in_place and is_rewritten else []
        return Retitler(self.layout, pairs, height if changes_height else None, self._conversion)

    def convert(self, block: Block) -> Edits:
        first, self._seen = self._seen, self._seen + len(block.rows)
        taken = self._take_all(block)
        rows = self._rows(block, first, taken)
        verdicts = self.sorter.sort(rows)
        self._check_notes(rows, verdicts, None)
        return self._edits(rows, verdicts, taken, self._conversion.convert)

    @property
    def takes_plain_rows(self) -> bool:
        is_past_head = self._seen > max(
            [self.layout.outline.start - 1, *stated.captions(self.layout.outline)]
        )
        return is_past_head and not self._conversion.listener and not self._dormant

    def convert_with(self, plain: PlainRows, odd: Block) -> Edits | None:
        """The edits of the odd rows that stand among plain ones. None if all need a closer look."""
        taken = self._take_all(odd) if odd.rows else []
        rows = self._rows(odd, self._seen, taken) if odd.rows else None
        if (verdicts := self.sorter.sort_between(plain, rows)) is None:
            return None
        if rows:
            self._check_notes(rows, verdicts, plain)
        self._seen, self._has_points = self._seen + plain.is_plain.size, True
        if plain.is_bare:
            self._conversion.checks.sexagesimal.signs.observe(*plain.points)
            self._conversion.checks.sexagesimal.signs.find_strays(plain.points)
        elif (
            rows and self.layout.main.geographic and (bare := self.plan.pairs[0].bare_degrees(taken[0])).any()
        ):
            every = np.hstack([[taken[0].north[bare], taken[0].east[bare]], plain.points])
            self._conversion.checks.sexagesimal.signs.find_strays(every, lambda row: row < bare.sum())
        if rows and any(verdict is not RowKind.BLANK for verdict in verdicts):
            return self._edits(rows, verdicts, taken, partial(plain.convert, self._conversion))
        return Edits([], plain.convert(self._conversion, None))

    def _edits(
        self,
        rows: ParsedBlock,
        verdicts: list[RowVerdict],
        taken: list[TakenPoints],
        convert: Callable[[Batch], Converted],
    ) -> Edits:
        block = rows.block
        counted = self._count(block, verdicts, taken)
        self._watch_dormant(counted)
        batch = self._batch(len(block.rows), counted, taken)
        converted = convert(batch)
        edits = Edits(counted.places, converted)
        new = [
            self._new_points(own, source, converted)
            for own, source in zip(taken, counted.sources, strict=True)
        ]
        self.writer.write(edits, Results(block.rows, batch, taken, new))
        self._head(edits, block, rows.first, verdicts)
        return edits

    def _take_all(self, block: Block) -> list[TakenPoints]:
        every = [pair.take(block.rows) for pair in self.plan.pairs]
        for taken, pair, extent in zip(every, self.plan.pairs, self._extents, strict=True):
            if extent and pair.reading.shape is not Shape.WKT:
                taken.absent |= extent.placeholders(taken.firsts())
        return every

    @staticmethod
    def _rows(block: Block, first: int, taken: list[TakenPoints]) -> ParsedBlock:
        main = taken[0]
        unreadable = np.zeros(len(block.rows), bool)
        unreadable[list(main.errors)] = True
        absent = np.all([own.absent for own in taken], axis=0)
        points = np.where(main.absent, np.nan, main.firsts())
        return ParsedBlock(block, first, points, unreadable & ~main.absent, absent)

    def _check_notes(self, rows: ParsedBlock, verdicts: list[RowVerdict], plain: PlainRows | None) -> None:
        held, block = np.flatnonzero(np.isfinite(rows.points).all(axis=0)), rows.block
        for place in (place for place, verdict in enumerate(verdicts) if verdict is RowKind.NOTE):
            above, below = plain.lie_round(block.lines[place]) if plain else (False, False)
            above = above or self._has_points or bool(held.size and held[0] < place)
            below = below or bool(held.size and held[-1] > place)
            note = stated.Note(block.rows[place], block.lines[place], self.is_in_one_zone, above and below)
            stated.check_note(note, self._statements, self._conversion)
        self._has_points |= held.size > 0

    def _count(self, block: Block, verdicts: list[RowVerdict], taken: list[TakenPoints]) -> _Counted:
        """Find the rows that go into the account, and whatever keeps each from being converted."""
        passed = (RowKind.BLANK, RowKind.NOTE, RowKind.HEADER, RowKind.OTHER)
        places = [
            place
            for place, verdict in enumerate(verdicts)
            if verdict is RowKind.POINT or verdict not in passed
        ]
        counted = _Counted(
            places, [block.rows[place] for place in places], [block.lines[place] for place in places], {}, []
        )
        unreadable = {row: cause for own in taken for row, cause in own.errors.items() if not own.absent[row]}
        for number, place in enumerate(places):
            verdict = verdicts[place]
            if verdict is RowKind.MISSING:
                counted.missing.append(number)
                counted.errors[number] = Status.MISSING.explain()[0]
            elif isinstance(verdict, Message):
                counted.errors[number] = verdict
            elif cause := block.refused.get(block.lines[place]) or unreadable.get(place):
                counted.errors[number] = cause
        self._read_other_columns(counted)
        return counted

    def _read_other_columns(self, counted: _Counted) -> None:
        layout, errors = self.layout, counted.errors
        if layout.height is not None:
            given = self.plan.pairs[0].style.read_heights(counted.column(layout.height), errors)
            counted.heights = given * layout.height_unit
        if self._zones_read and layout.zone is not None:
            counted.zones = self._zones_read.read(counted.column(layout.zone), errors)
        if self._datums and layout.datum is not None:
            self._datums.check(counted.column(layout.datum), errors)
        if not self._conversion.is_unnamed:
            passed = {*layout.coordinates, *(c for c in (layout.zone, layout.datum) if c is not None)}
            remarks = row_systems.Remarks(counted.rows, counted.lines, passed, self.is_in_one_zone)
            row_systems.check_remarks(remarks, errors, self._conversion)
        row_systems.check_epochs(counted.rows, errors, self._conversion)
        for column in self.plan.results:
            for number, text in enumerate(counted.column(column)):
                if text.strip():
                    errors.setdefault(
                        number, CannotOverwrite("table.result_taken", name=layout.outline.name(column))
                    )

    def _watch_dormant(self, counted: _Counted) -> None:
        woken = [c for c in self._dormant if any(map(words.gives_a_coordinate, set(counted.column(c))))]
        if woken:
            layout_notices.doubt_late_columns(self.layout, woken, self._conversion)
            self._dormant = []

    def _batch(self, row_count: int, counted: _Counted, taken: list[TakenPoints]) -> Batch:
        """A row is one group, with the points of all its pairs. One that has none gets a point of NaN."""
        number_of = np.full(row_count, -1)
        number_of[counted.places] = np.arange(len(counted.places))
        number_of[[counted.places[number] for number in counted.errors]] = -1
        used = [(number_of[own.owners] >= 0) & ~own.absent[own.owners] for own in taken]
        groups = [number_of[own.owners[mask]] for own, mask in zip(taken, used, strict=True)]
        sizes = np.maximum(1, np.bincount(np.concatenate(groups), minlength=len(counted.places)))

        values = np.full((3, sizes.sum()), np.nan)
        zones = np.repeat(self._zones(self.plan.pairs[0], counted), sizes, axis=1)
        free = np.cumsum(sizes) - sizes
        for pair, own, mask, group in zip(self.plan.pairs, taken, used, groups, strict=True):
            slots = free[group] + np.arange(group.size) - np.searchsorted(group, group)
            free += np.bincount(group, minlength=sizes.size)
            values[:2, slots] = own.north[mask], own.east[mask]
            if own.height is not None and self._conversion.wants_heights:
                values[2, slots] = own.height[mask]
            elif counted.heights is not None and pair is self.plan.pairs[0]:
                values[2, slots] = counted.heights[group]
            zones[:, slots] = self._zones(pair, counted)[:, group]
            counted.sources.append((mask, slots))
            bare = mask & pair.bare_degrees(own)
            self._conversion.checks.sexagesimal.signs.observe(own.north[bare], own.east[bare])
            if bare.any():
                self._conversion.checks.sexagesimal.signs.find_strays(
                    np.array([own.north, own.east]), bare.__getitem__
                )

        batch = Batch(
            values[0],
            values[1],
            counted.lines,
            values[2],
            errors=counted.errors,
        )
        batch.sizes = None if sizes.size == values.shape[1] else sizes.tolist()
        if len(taken) == 1 and self.layout.main.shape is Shape.WKT:
            batch.drawn = [
                "POINT" not in cell(row, self.layout.main.north[0]).upper() for row in counted.rows
            ]
        if any(own.height is not None and np.nan_to_num(own.height).any() for own in taken):
            self._conversion.checks.heights.see()
        batch.missing, (batch.zones, batch.target_zones) = counted.missing, zones
        if self._prefecture_column is not None:
            batch.prefectures = list(map(prefecture_at_start, counted.column(self._prefecture_column)))
        batch.label = lambda n: self._label(counted.rows[n])
        return batch

    def _label(self, row: Row) -> Label:
        layout, column = self.layout, self.layout.given_height
        fields = [(title, cell(row, index)) for index, title in enumerate(self._label_titles)]
        if column is None:
            return Label(fields=fields)
        height, unit = cell(row, column), METRES_A_UNIT[layout.sample[column].title.unit]
        if unit != 1 or self.plan.comma:
            metres = self.plan.pairs[0].style.read_heights([height], {})[0] * unit
            height = f"{metres:.10g}" if np.isfinite(metres) else ""
        return Label(height=height, height_title=self._height_title, fields=fields)

    @cached_property
    def _height_title(self) -> str:
        column = self.layout.given_height
        return "" if column is None else heights.title_of(self.layout.sample, column)

    @cached_property
    def _label_titles(self) -> list[str]:
        """Without titles, a number before the coordinates is the point's, and the first text its name."""
        layout, sample = self.layout, self.layout.sample
        titles = [layout.outline.title(column).text for column in range(layout.outline.width)]
        if layout.outline.header is None:
            free = [
                c for c in sample.indexes if c not in (*layout.coordinates, layout.given_height, layout.zone)
            ]
            numbers = [c for c in free if sample[c].is_numeric and c < min(layout.coordinates)]
            texts = [c for c in free if sample[c].given and not sample[c].is_numeric]
            for columns, title in ((numbers, "番号"), (texts, "名称"), (texts[1:], "種類")):
                for column in columns[:1]:
                    titles[column] = title
        return titles

    def _zones(self, pair: Pair, counted: _Counted) -> Integers:
        """The source's and the target's, for each row."""
        source, target = self._conversion.source.zone, self._conversion.target.zone
        zones = np.full((2, len(counted.places)), GEOGRAPHIC)
        if pair.style.from_plane:
            zones[0] = source or GEOGRAPHIC if counted.zones is None or not self.plan.zoned else counted.zones
        if pair.style.to_plane and self.plan.keeps_zones:
            zones[1] = counted.zones
        elif pair.style.to_plane:
            zones[1] = target or zones[0]
        return zones

    @staticmethod
    def _new_points(taken: TakenPoints, source: tuple[Mask, Integers], converted: Converted) -> Floats:
        """North, east and height for each of a pair's points; NaN where it was not converted."""
        (mask, slots), new = source, np.full((3, taken.north.size), np.nan)
        new[:, mask] = converted.north[slots], converted.east[slots], converted.height[slots]
        return new

    def _head(self, edits: Edits, block: Block, first: int, verdicts: list[RowVerdict]) -> None:
        """Add the changes to captions and header rows."""
        for place, verdict in enumerate(verdicts):
            if verdict is not RowKind.OTHER and verdict is not RowKind.HEADER:
                continue
            row, index = block.rows[place], first + place
            changes = dict(self._retitler.of_header(row, None if verdict is RowKind.HEADER else index))
            changes |= self._retitler.of_caption(row, index, block.lines[place])
            edits.replaced += [(column, [place], [text]) for column, text in changes.items()]
            edits.titles.add(place)
            if self.plan.appends and index == self.layout.outline.header:
                edits.appended[place] = self.writer.appended_titles()
