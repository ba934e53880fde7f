"""Converts the rows of a table, whichever file they came from. The result is a list of cells to change."""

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
from sokuchi.tables.detect import addresses, heights, layout_notices, system_statements
from sokuchi.tables.detect.column_mapping import PositionLayout
from sokuchi.tables.fast_path.plain_rows import PlainRows
from sokuchi.tables.options import METRES_A_UNIT, TableOptions
from sokuchi.tables.plan import TablePlan
from sokuchi.tables.read import cell_kinds
from sokuchi.tables.rows import row_systems
from sokuchi.tables.rows.classifier import ParsedBlock, RowClassifier, RowKind, RowVerdict
from sokuchi.tables.rows.pairs import CoordinatePair, ParsedPoints
from sokuchi.tables.write.results import ConvertedBlock, ResultWriter
from sokuchi.tables.write.retitling import Retitler


@dataclass
class _CountedRows:
    """The rows of a block that count as points.

    `errors` and `missing` are indexed by position among these.
    """

    places: list[int]  # the index of each in the block
    rows: list[Row]
    lines: list[int]
    errors: cells.Errors
    missing: list[int]  # the rows that say that they have no position
    zones: Integers | None = None
    heights: Floats | None = None
    # For each pair: which of its points are in the batch, and their indexes there.
    sources: list[tuple[Mask, Integers]] = field(default_factory=list)

    def column(self, index: int) -> list[str]:
        return [cell(row, index) for row in self.rows]


class TableConverter:
    """Carries out a table's plan, a block of rows at a time. The blocks must come in order.

    Making one adds the notes and warnings about the layout to the report, and may raise a question.
    """

    def __init__(self, plan: TablePlan, conversion: Conversion) -> None:
        layout = plan.layout
        self.plan, self.layout, self._conversion = plan, layout, conversion
        self._statements = list(plan.common.statements)  # grows as notes among the rows are read
        title = layout.sample[layout.main.north[0]].title
        conversion.checks.coordinate_kind.is_settled = True
        conversion.checks.sexagesimal.signs.titled_decimal = (
            title.notation is Notation.DEGREES or title.part == 0  # part 0 is the degrees
        )
        self.writer = ResultWriter(layout, self.plan, conversion)
        layout_notices.report_layout(layout, self.plan, self.writer.written, conversion)

        every_row = conversion.options[TableOptions].every_row
        self.classifier = RowClassifier(layout, conversion.report, every_row)
        # For each pair, the area by which placeholders are recognised, or None if every row counts.
        self._extents = [None if every_row else pair.mapping.extent for pair in self.plan.pairs]
        self._zone_reader, self._datum_checker = self._make_zone_reader(), self._make_datum_checker()
        self._retitler = self._make_retitler()
        self._rows_seen = 0
        self._has_points = False  # in the blocks so far
        self._prefecture_column = addresses.prefecture_column(layout.sample)
        # Unconverted columns that are titled as coordinates, and are watched until one gets a value.
        self._empty_columns = [
            column
            for column in layout.empty_coordinate_columns
            if column not in self.plan.results and not self.plan.appends
        ]

    @property
    def is_in_one_zone(self) -> bool:
        """Tell whether the coordinates are plane ones, with no column that gives each row's zone."""
        return not self.plan.zoned and not self.layout.main.geographic

    @property
    def hints(self) -> list[str]:
        """Return keywords for finding rows that may state a system or an epoch.

        Each such row contains one.
        """
        hints = list(statements.HINTS)
        if self.is_in_one_zone:
            hints.append("系")
        if self._conversion.route.epoch:
            hints.append("期")
        return hints

    def _make_zone_reader(self) -> row_systems.ZoneColumn | None:
        """Return the reader of the zone column, or None if the rows' zones are not needed."""
        column, conversion = self.layout.zone, self._conversion
        if column is None or not (self.plan.zoned or self.plan.keeps_zones):
            return None
        return row_systems.ZoneColumn(
            self.layout.sample[column], conversion.source.zone if self.plan.zoned else None, conversion
        )

    def _make_datum_checker(self) -> row_systems.DatumColumn | None:
        """Return the checker of the datum column, or None if there is nothing to check."""
        layout, conversion = self.layout, self._conversion
        if layout.datum is None or conversion.is_unnamed:
            return None
        return row_systems.DatumColumn(
            layout.sample[layout.datum], layout.outline.name(layout.datum), conversion
        )

    def _make_retitler(self) -> Retitler:
        """Return the retitler for the pairs that are replaced in place, and for heights that change kind.

        For GeoJSON it changes no title, because the old cells stay as properties.
        """
        route, height = self._conversion.route, self.layout.height
        replaces_old_cells = self._conversion.writing.save_as != "geojson"
        changes_height = (
            replaces_old_cells
            and height in self.writer.written
            and route.height_to not in (None, route.height_from)
        )
        pairs = self.plan.pairs if self.plan.in_place and replaces_old_cells else []
        return Retitler(self.layout, pairs, height if changes_height else None, self._conversion)

    def convert(self, block: Block) -> Edits:
        """Convert the next block, and return the changes to its cells. The block itself is not changed."""
        first, self._rows_seen = self._rows_seen, self._rows_seen + len(block.rows)
        parsed = self._parse_pairs(block)
        rows = self._make_parsed_block(block, first, parsed)
        verdicts = self.classifier.classify(rows)
        self._check_notes(rows, verdicts, None)
        return self._convert_classified(rows, verdicts, parsed, self._conversion.convert)

    @property
    def takes_plain_rows(self) -> bool:
        """Tell whether the fast path may convert the next block.

        It may not until the header and captions have been read. Nor may it while every row's cells are
        needed, either by a listener or to watch an empty coordinate column for its first value.
        """
        is_past_head = self._rows_seen > max(
            [self.layout.outline.start - 1, *system_statements.captions(self.layout.outline)]
        )
        return is_past_head and not self._conversion.listener and not self._empty_columns

    def convert_with_fast_path(self, plain: PlainRows, odd: Block) -> Edits | None:
        """Convert a block for the fast path, and return the edits to its irregular rows, `odd`.

        The results of the regular rows are stored in `plain`. Return None, with nothing converted, if the
        whole block needs the ordinary path.
        """
        parsed = self._parse_pairs(odd) if odd.rows else []
        rows = self._make_parsed_block(odd, self._rows_seen, parsed) if odd.rows else None
        verdicts = self.classifier.classify_irregular(plain, rows)
        if verdicts is None:
            return None
        if rows:
            self._check_notes(rows, verdicts, plain)
        self._rows_seen += plain.is_plain.size
        self._has_points = True
        self._check_for_sexagesimal(plain, parsed[0] if rows else None)
        if rows and any(verdict is not RowKind.BLANK for verdict in verdicts):
            return self._convert_classified(rows, verdicts, parsed, partial(plain.convert, self._conversion))
        return Edits([], plain.convert(self._conversion, None))

    def _check_for_sexagesimal(self, plain: PlainRows, odd: ParsedPoints | None) -> None:
        """Pass a block's angles that were only assumed to be decimal degrees to the check for dd.mmss."""
        signs = self._conversion.checks.sexagesimal.signs
        if plain.is_bare:
            signs.observe(*plain.points)
            signs.find_strays(plain.points)
        elif odd is not None and self.layout.main.geographic:
            bare = self.plan.pairs[0].bare_degrees(odd)
            if bare.any():
                points = np.hstack([[odd.north[bare], odd.east[bare]], plain.points])
                signs.find_strays(points, lambda row: row < bare.sum())

    def _convert_classified(
        self,
        rows: ParsedBlock,
        verdicts: list[RowVerdict],
        parsed: list[ParsedPoints],
        convert: Callable[[Batch], Converted],
    ) -> Edits:
        """Convert the points of a classified block with `convert`, and return all changes to the block."""
        block = rows.block
        counted = self._select_counted_rows(block, verdicts, parsed)
        self._warn_of_late_columns(counted)
        batch = self._make_batch(len(block.rows), counted, parsed)
        converted = convert(batch)
        edits = Edits(counted.places, converted)
        new = [
            self._new_points(points, source, converted)
            for points, source in zip(parsed, counted.sources, strict=True)
        ]
        self.writer.write(edits, ConvertedBlock(block.rows, batch, parsed, new))
        self._add_title_edits(edits, block, rows.first, verdicts)
        return edits

    def _parse_pairs(self, block: Block) -> list[ParsedPoints]:
        """Parse the points of each pair in a block, and mark placeholders such as 0, 0 as absent."""
        parsed = [pair.parse(block.rows) for pair in self.plan.pairs]
        for points, pair, extent in zip(parsed, self.plan.pairs, self._extents, strict=True):
            if extent and pair.mapping.shape is not PositionLayout.WKT:
                points.absent |= extent.placeholders(points.firsts())
        return parsed

    @staticmethod
    def _make_parsed_block(block: Block, first: int, parsed: list[ParsedPoints]) -> ParsedBlock:
        """Return a block with what the classifier needs: each row's main point, or why it has none."""
        main = parsed[0]
        unreadable = np.zeros(len(block.rows), bool)
        unreadable[list(main.errors)] = True
        absent = np.all([pair_points.absent for pair_points in parsed], axis=0)
        points = np.where(main.absent, np.nan, main.firsts())
        return ParsedBlock(block, first, points, unreadable & ~main.absent, absent)

    def _check_notes(self, rows: ParsedBlock, verdicts: list[RowVerdict], plain: PlainRows | None) -> None:
        """Check what each note in a block states about the system, and record whether the block has points.

        It matters whether a note stands between points. On the fast path, `plain` has the rest of the block.
        """
        point_rows, block = np.flatnonzero(np.isfinite(rows.points).all(axis=0)), rows.block
        for index in (index for index, verdict in enumerate(verdicts) if verdict is RowKind.NOTE):
            above, below = plain.lie_above_and_below(block.lines[index]) if plain else (False, False)
            above = above or self._has_points or bool(point_rows.size and point_rows[0] < index)
            below = below or bool(point_rows.size and point_rows[-1] > index)
            note = system_statements.Note(
                block.rows[index], block.lines[index], self.is_in_one_zone, above and below
            )
            system_statements.check_note(note, self._statements, self._conversion)
        self._has_points |= point_rows.size > 0

    def _select_counted_rows(
        self, block: Block, verdicts: list[RowVerdict], parsed: list[ParsedPoints]
    ) -> _CountedRows:
        """Return the rows that count as points, with their heights and zones.

        Each row that cannot be converted gets an entry in their `errors`.
        """
        skipped = (RowKind.BLANK, RowKind.NOTE, RowKind.HEADER, RowKind.OTHER)
        places = [
            index
            for index, verdict in enumerate(verdicts)
            if verdict is RowKind.POINT or verdict not in skipped
        ]
        counted = _CountedRows(
            places, [block.rows[index] for index in places], [block.lines[index] for index in places], {}, []
        )
        unreadable = {
            row: cause for points in parsed for row, cause in points.errors.items() if not points.absent[row]
        }
        for number, index in enumerate(places):
            verdict = verdicts[index]
            if verdict is RowKind.MISSING:
                counted.missing.append(number)
                counted.errors[number] = Status.MISSING.explain()[0]
            elif isinstance(verdict, Message):
                counted.errors[number] = verdict
            elif cause := block.refused.get(block.lines[index]) or unreadable.get(index):
                counted.errors[number] = cause
        self._read_other_columns(counted)
        return counted

    def _read_other_columns(self, counted: _CountedRows) -> None:
        """Read the heights and zones into `counted`, and add errors for the rows that must not be converted.

        A row must not be converted if it states another system or the target's epoch, or if the cells for its
        results are already filled.
        """
        layout, errors = self.layout, counted.errors
        if layout.height is not None:
            given = self.plan.pairs[0].style.read_heights(counted.column(layout.height), errors)
            counted.heights = given * layout.height_unit
        if self._zone_reader and layout.zone is not None:
            counted.zones = self._zone_reader.read(counted.column(layout.zone), errors)
        if self._datum_checker and layout.datum is not None:
            self._datum_checker.check(counted.column(layout.datum), errors)
        if not self._conversion.is_unnamed:
            read_columns = {
                *layout.coordinates,
                *(column for column in (layout.zone, layout.datum) if column is not None),
            }
            remarks = row_systems.RemarkRows(counted.rows, counted.lines, read_columns, self.is_in_one_zone)
            row_systems.check_remarks(remarks, errors, self._conversion)
        row_systems.check_epochs(counted.rows, errors, self._conversion)
        for column in self.plan.results:
            for number, text in enumerate(counted.column(column)):
                if text.strip():
                    errors.setdefault(
                        number, CannotOverwrite("table.result_taken", name=layout.outline.name(column))
                    )

    def _warn_of_late_columns(self, counted: _CountedRows) -> None:
        """Warn, once, if coordinates appear in columns that had none in the sample and are not converted."""
        filled = [
            column
            for column in self._empty_columns
            if any(map(cell_kinds.gives_a_coordinate, set(counted.column(column))))
        ]
        if filled:
            layout_notices.warn_of_late_columns(self.layout, filled, self._conversion)
            self._empty_columns = []

    def _make_batch(self, row_count: int, counted: _CountedRows, parsed: list[ParsedPoints]) -> Batch:
        """Gather the counted rows into a batch, and record in `counted.sources` where each point went.

        Each row is one group, with the points of all its pairs. A row without any gets one point of NaN. The
        checks are also told of unmarked degrees, and of heights in WKT.
        """
        # The group of each row of the block, or -1 for a row that is not counted or has an error.
        group_of_row = np.full(row_count, -1)
        group_of_row[counted.places] = np.arange(len(counted.places))
        group_of_row[[counted.places[number] for number in counted.errors]] = -1
        used = [(group_of_row[points.owners] >= 0) & ~points.absent[points.owners] for points in parsed]
        groups = [group_of_row[points.owners[mask]] for points, mask in zip(parsed, used, strict=True)]
        sizes = np.maximum(1, np.bincount(np.concatenate(groups), minlength=len(counted.places)))

        values = np.full((3, sizes.sum()), np.nan)  # north, east and height
        zones = np.repeat(self._zones(self.plan.pairs[0], counted), sizes, axis=1)
        next_slot = np.cumsum(sizes) - sizes  # of each group
        for pair, points, mask, group in zip(self.plan.pairs, parsed, used, groups, strict=True):
            rank_in_group = np.arange(group.size) - np.searchsorted(group, group)
            slots = next_slot[group] + rank_in_group
            next_slot += np.bincount(group, minlength=sizes.size)
            values[:2, slots] = points.north[mask], points.east[mask]
            if points.height is not None and self._conversion.wants_heights:
                values[2, slots] = points.height[mask]
            elif counted.heights is not None and pair is self.plan.pairs[0]:
                values[2, slots] = counted.heights[group]
            zones[:, slots] = self._zones(pair, counted)[:, group]
            counted.sources.append((mask, slots))
            self._observe_bare_degrees(points, mask & pair.bare_degrees(points))
        if any(points.height is not None and np.nan_to_num(points.height).any() for points in parsed):
            self._conversion.checks.heights.record_heights()

        batch = Batch(values[0], values[1], counted.lines, values[2], errors=counted.errors)
        batch.sizes = None if sizes.size == values.shape[1] else sizes.tolist()
        batch.missing = counted.missing
        batch.zones, batch.target_zones = zones
        if len(parsed) == 1 and self.layout.main.shape is PositionLayout.WKT:
            batch.drawn = [
                "POINT" not in cell(row, self.layout.main.north[0]).upper() for row in counted.rows
            ]
        if self._prefecture_column is not None:
            batch.prefectures = list(map(prefecture_at_start, counted.column(self._prefecture_column)))
        batch.label = lambda number: self._label(counted.rows[number])
        return batch

    def _observe_bare_degrees(self, points: ParsedPoints, bare: Mask) -> None:
        """Pass the points that `bare` selects to the check for angles that are really dd.mmss."""
        signs = self._conversion.checks.sexagesimal.signs
        signs.observe(points.north[bare], points.east[bare])
        if bare.any():
            signs.find_strays(np.array([points.north, points.east]), bare.__getitem__)

    def _label(self, row: Row) -> Label:
        """Return a row's label: its cells under their titles, and the text of its height in metres."""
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
        """Return a title for each column of a label.

        In a table without a header, the first number before the coordinates is taken as the point's number,
        the first text as its name, and the second as its kind.
        """
        layout, sample = self.layout, self.layout.sample
        titles = [layout.outline.title(column).text for column in range(layout.outline.width)]
        if layout.outline.header is None:
            free = [
                c for c in sample.indexes if c not in (*layout.coordinates, layout.given_height, layout.zone)
            ]
            numbers = [c for c in free if sample[c].is_numeric and c < min(layout.coordinates)]
            texts = [c for c in free if sample[c].given and not sample[c].is_numeric]
            for columns, title in ((numbers, "番号"), (texts, "名称"), (texts[1:], "種類")):
                if columns:
                    titles[columns[0]] = title
        return titles

    def _zones(self, pair: CoordinatePair, counted: _CountedRows) -> Integers:
        """Return each counted row's zones for one pair: the source zones first, then the target zones.

        Where the numbers are angles, the zone is `GEOGRAPHIC`.
        """
        source, target = self._conversion.source.zone, self._conversion.target.zone
        zones = np.full((2, len(counted.places)), GEOGRAPHIC)
        if pair.style.from_plane and self.plan.zoned and counted.zones is not None:
            zones[0] = counted.zones
        elif pair.style.from_plane:
            zones[0] = source or GEOGRAPHIC
        if pair.style.to_plane and self.plan.keeps_zones:
            zones[1] = counted.zones
        elif pair.style.to_plane:
            zones[1] = target or zones[0]
        return zones

    @staticmethod
    def _new_points(points: ParsedPoints, source: tuple[Mask, Integers], converted: Converted) -> Floats:
        """Return the new north, east and height of each of a pair's points, with NaN where there is none."""
        mask, slots = source
        new = np.full((3, points.north.size), np.nan)
        new[:, mask] = converted.north[slots], converted.east[slots], converted.height[slots]
        return new

    def _add_title_edits(self, edits: Edits, block: Block, first: int, verdicts: list[RowVerdict]) -> None:
        """Add the changes to the block's captions and header rows to `edits`, with any appended titles.

        `first` is the index of the block's first row in the table.
        """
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
