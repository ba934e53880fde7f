"""Tells the rows that hold a point from notes, totals, placeholders and the rows of another table."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property

import numpy as np

from sokuchi.messages import Message
from sokuchi.pipeline.checks.heights import MAX_HEIGHT
from sokuchi.pipeline.extent import MAX_STRAYS
from sokuchi.pipeline.report import Report
from sokuchi.result import Floats, Integers, Mask
from sokuchi.tables.blocks import Block, Row, cell
from sokuchi.tables.detect import system_statements
from sokuchi.tables.detect.column_mapping import PositionLayout
from sokuchi.tables.detect.layout import Layout
from sokuchi.tables.fast_path.plain_rows import PlainRows
from sokuchi.tables.read import cell_kinds, comments
from sokuchi.tables.read.titles import read_title, titled_pair
from sokuchi.tables.rows.shifts import ShiftDetector

_LABELS = 3  # columns before the coordinates in which a row may call itself a total
_FEWEST_REPEATS = 3  # rows with a word such as 平均, before it can be taken for a method of measuring
_MANY_OTHER_CELLS = 3  # besides the coordinates: if points have so many, a row of one cell stands apart
_SHIFTS_TRIED = (-2, -1, 1, 2, 3)  # cells to the right, by which a row's coordinates may have moved


class RowKind(Enum):
    """What a row of a table is."""

    POINT = auto()  # or a row that should be one, and cannot be read
    MISSING = auto()  # a point whose coordinates are empty or placeholders
    BLANK = auto()
    NOTE = auto()
    HEADER = auto()  # a header that is repeated among the rows
    OTHER = auto()  # of a second table, or above the first


class _Section(Enum):
    """The part of the table that the classifier has reached."""

    POINTS = auto()
    SUSPECT = auto()  # after a row of words among the points
    SECOND_TABLE = auto()
    OTHER_COORDINATES = auto()  # a second table, whose titles put its coordinates otherwise


RowVerdict = RowKind | Message  # a message is the reason why a row that looks like a point is not one
_NO_POINT = Message("table.no_point")


@dataclass
class ParsedBlock:
    """A block with the main point of each row. The classifier fills in the last three fields."""

    block: Block
    first: int  # the index of its first row in the table
    points: Floats  # north and east
    unreadable: Mask  # the main pair has text that is no coordinate
    absent: Mask  # the row has empty cells or placeholders for its position
    outside: Mask = field(init=False)  # the point is outside the sample's extent
    shifted: Mask = field(init=False)  # the coordinates seem to stand one cell to the side
    has_strays: bool = field(init=False)  # so few points are outside that each counts as a stray

    def numbers(self, column: int, indexes: Integers) -> Floats:
        """Return a column's numbers in the given rows, with NaN for a cell without a decimal point."""
        texts = (cell(self.block.rows[index], column) for index in indexes.tolist())
        return np.array([cell_kinds.number_in(text) if "." in text else np.nan for text in texts])


class RowClassifier:
    """Gives each row a verdict. It remembers gaps and second tables, so the blocks must come in order."""

    def __init__(self, layout: Layout, report: Report, every_row: bool) -> None:
        self._layout, self._outline, self._report, self._every_row = layout, layout.outline, report, every_row
        self._extent = layout.main.extent
        self.shifts = ShiftDetector(layout, self._extent, every_row)
        self._columns = layout.main.columns
        self.label_columns = self._find_label_columns()
        # Whether a leading # is part of the points' names in this table, and so marks no comment.
        self._hashes_are_names = any(map(comments.is_comment, layout.sample.rows))
        self._captions = set(system_statements.captions(layout.outline))
        self._section = _Section.POINTS
        self._section_line = 0  # of the row of words that started the section
        self._titled_otherwise = False  # that row titles the columns of coordinates as other quantities
        self._after_break = False  # the current row follows a blank row or a note

    def _find_label_columns(self) -> list[int]:
        """Return the columns in which a row may be labelled as a total. With `every_row` there are none.

        They are the first few before the coordinates, or else the one after them. A column in which most rows
        say 平均 or the like is left out, because there the word tells how the point was measured.
        """
        if self._every_row:
            return []
        coordinates, data = self._layout.coordinates, self._outline.data
        before = [column for column in range(min(self._columns)) if column not in coordinates]
        after = [
            column
            for column in range(max(self._columns), self._outline.regular_width)
            if column not in coordinates
        ]
        found = []
        for column in before[:_LABELS] or after[:1]:
            count = sum(cell_kinds.names_a_total(cell(row, column)) for row in data)
            if count < _FEWEST_REPEATS or 2 * count <= len(data):
                found.append(column)
        return found

    def placeholders(self, points: Floats) -> Mask:
        """Tell which points are placeholders, such as 0, 0 or −9999."""
        return self._extent.placeholders(points)

    def classify_irregular(self, plain: PlainRows, odd: ParsedBlock | None) -> list[RowVerdict] | None:
        """Classify the irregular rows, `odd`, of a block on the fast path.

        Return None, with the classifier's state unchanged, if the regular rows need classifying too: where
        there are stray points, or a second table may have begun.
        """
        outside = int(np.count_nonzero(self._extent.outside(plain.points)))
        if self._section is not _Section.POINTS or 0 < outside <= MAX_STRAYS:
            return None
        if odd and (self._extent.outside(odd.points) & ~odd.absent).any():
            return None
        saved_state, verdicts = dict(vars(self)), list[RowVerdict]()
        for verdict in self._verdicts(odd, plain.follows_regular_row) if odd else ():
            if self._section is not _Section.POINTS:
                vars(self).update(saved_state)
                return None
            verdicts.append(verdict)
        self._after_break &= not plain.is_plain[-1]
        return verdicts

    def classify(self, rows: ParsedBlock) -> list[RowVerdict]:
        """Return the verdict on each row of the next block."""
        return list(self._verdicts(rows, None))

    def _verdicts(
        self, rows: ParsedBlock, follows_a_point: Callable[[int], bool] | None
    ) -> Iterator[RowVerdict]:
        """Yield the verdict on each row, and keep track of gaps and sections.

        This fills in the last three fields of `rows`. On the fast path, `follows_a_point` tells whether a
        line comes directly after a regular row, which `rows` leaves out.
        """
        rows.outside = self._extent.outside(rows.points) & ~rows.absent
        count = int(rows.outside.sum())
        rows.has_strays = count <= MAX_STRAYS
        rows.shifted = self.shifts.find(rows.points, rows.numbers)
        odd = (rows.unreadable | rows.absent | rows.outside | rows.shifted).tolist()
        for index, row in enumerate(rows.block.rows):
            if follows_a_point and follows_a_point(rows.block.lines[index]):
                self._after_break = False
            is_plain = (
                not odd[index]
                and self._section is _Section.POINTS
                and self._looks_plain(row, rows.first + index)
            )
            verdict = RowKind.POINT if is_plain else self._judge(rows, index)
            stays_apart = verdict is _NO_POINT
            self._after_break = verdict in (RowKind.BLANK, RowKind.NOTE) or (
                self._after_break and stays_apart
            )
            yield verdict

    def _looks_plain(self, row: Row, place: int) -> bool:
        """Tell whether a row is in the body, has the regular width, and is neither a comment nor a total."""
        return (
            place >= self._outline.start
            and len(row) == self._outline.regular_width
            and not comments.is_comment(row)
            and not self._is_total(row)
        )

    def _is_total(self, row: Row) -> bool:
        """Tell whether a row is labelled as a total, a mean or the like."""
        return any(cell_kinds.names_a_total(cell(row, column).strip()) for column in self.label_columns)

    def _judge(self, rows: ParsedBlock, index: int) -> RowVerdict:
        """Return the verdict on a row that is not plainly a point.

        This may warn, and start or end a section.
        """
        row, place, line = rows.block.rows[index], rows.first + index, rows.block.lines[index]
        has_numbers = not (rows.unreadable[index] or rows.absent[index])
        fits = has_numbers and bool(self._extent.fits(rows.points[:, index : index + 1])[0])
        if cell_kinds.is_blank(row):
            return RowKind.BLANK
        if place < self._outline.start or (not has_numbers and self._is_caption(row, place)):
            if fits and not comments.is_comment(row):
                return Message("table.above_header")
            self._warn_if_it_has_a_position(row, line)
            return RowKind.OTHER
        if comments.is_comment(row) and not (has_numbers and (self._hashes_are_names or self._every_row)):
            if fits:
                self._report.warn(Message("table.commented_point", line=line))
            else:
                self._warn_if_it_has_a_position(row, line)
            return RowKind.NOTE
        if not has_numbers and (verdict := self._judge_heading(row, line)):
            return verdict
        if verdict := self._judge_second_table(row, fits):
            return verdict
        if not has_numbers:
            return self._judge_without_numbers(row, line, bool(rows.absent[index]))
        return self._judge_with_numbers(rows, index)

    def _is_caption(self, row: Row, place: int) -> bool:
        """Tell whether a row stands above the first point, and has fewer filled cells than a regular row."""
        return place in self._captions and len(cell_kinds.filled_cells(row)) < self._outline.regular_width

    def _warn_if_it_has_a_position(self, row: Row, line: int) -> None:
        """Warn if a note or caption has a position, such as a base station's, that stays on the old datum."""
        source, target = self._report.source, self._report.target
        if not source or not target or source.datum.horizontal == target.datum.horizontal:
            return
        if self._extent.is_mentioned(" ".join(row)):
            self._report.warn(Message("table.position_in_note", line=line))

    # Headers, and what follows them

    def _judge_heading(self, row: Row, line: int) -> RowVerdict | None:
        """Return the verdict on a row of words that repeats the header or may head another table, or None.

        The current section is changed to match.
        """
        if any(cell_kinds.is_number(cell(row, column)) for column in self._columns):
            return None
        if self._repeats_header(row):
            self._section = _Section.POINTS
            return RowKind.HEADER
        texts = cell_kinds.filled_cells(row)
        over_coordinates = [
            cell(row, column)
            for column in self._columns
            if not cell_kinds.is_missing_value(cell(row, column))
        ]
        if not over_coordinates and not any(read_title(text).names_an_axis for text in texts[1:]):
            return None  # as a rule a point's name and a remark, which may be half of a ledger's rows
        if (
            self._every_row
            or len(texts) < 2
            or any(map(cell_kinds.is_number, texts))
            or cell_kinds.starts_a_note(texts[0])
        ):
            return None
        if titled_pair(row):
            self._section, self._section_line = _Section.OTHER_COORDINATES, line
            return RowKind.OTHER
        if not over_coordinates or self._section is _Section.OTHER_COORDINATES:
            return None
        self._section_line = line
        self._titled_otherwise = any(
            title.quantity or title.derived for title in map(read_title, over_coordinates)
        )
        if self._after_break or self._titled_otherwise:
            self._section = _Section.SECOND_TABLE
            return RowKind.NOTE
        if self._section is _Section.POINTS and len(over_coordinates) > 1:
            self._section = _Section.SUSPECT
            return RowKind.POINT
        return None

    def _repeats_header(self, row: Row) -> bool:
        """Tell whether a row repeats any of the header rows in the columns of coordinates.

        In a table without a header, tell whether it titles those columns as the coordinates.
        """
        outline, main = self._outline, self._layout.main
        if outline.header is None:
            return titled_pair(row) == (main.north[0], main.east[0])
        has_same_titles = all(cell(row, c).strip() == outline.main_title(c).strip() for c in self._columns)
        if has_same_titles and titled_pair(row):
            return True
        title_columns = [index for column in self._columns for _, index in outline.places(column)]
        texts = [cell(row, column).strip() for column in title_columns]
        header_rows = {index for places in outline.pieces for index, _ in places}
        return any(texts) and any(
            texts == [cell(outline.rows[index], column).strip() for column in title_columns]
            for index in header_rows
        )

    def _judge_second_table(self, row: Row, fits: bool) -> RowVerdict | None:
        """Classify a row that follows the header of a second table. Return None if it belongs to the first.

        `fits` says that the row's numbers lie among the first table's points. Such a row ends the second
        table, unless that table's titles say that the numbers are something else. A row of numbers that is
        skipped without an error gets a warning.
        """
        if self._section is _Section.POINTS:
            return None
        if self._section is not _Section.OTHER_COORDINATES and fits and not self._titled_otherwise:
            self._section = _Section.POINTS
            return None
        if not any(map(cell_kinds.is_number, row)):
            return None if self._section is _Section.SUSPECT else RowKind.NOTE
        if self._section is _Section.SECOND_TABLE:
            self._report.warn(Message("table.second_table", line=self._section_line))
            return RowKind.OTHER
        return Message("table.other_table", line=self._section_line)

    # Rows of the table itself

    def _judge_without_numbers(self, row: Row, line: int, absent: bool) -> RowVerdict:
        """Return the verdict on a row whose coordinates are absent or unreadable."""
        texts = cell_kinds.filled_cells(row)
        has_placeholder = absent and any(cell(row, column).strip() for column in self._columns)
        if not has_placeholder and self._is_note(row, texts):
            return RowKind.NOTE
        if self._outline.spaced and len(row) < self._outline.regular_width and self._fits_if_moved(row):
            return Message("table.shifted")
        if absent:
            return RowKind.NOTE if self._is_total(row) else RowKind.MISSING
        self._check_width(row, line)
        return RowKind.POINT

    @cached_property
    def _median_filled_cells(self) -> int:
        """Return the median number of filled cells in the sample's rows."""
        return int(np.median([len(cell_kinds.filled_cells(row)) for row in self._layout.sample.rows] or [0]))

    @cached_property
    def _name_forms(self) -> set[str]:
        """Return the patterns of the sample's point names, such as "T-" for T-1 and T-2.

        Each is the first filled cell of a row, with its digits removed.
        """
        return {_without_digits(cell_kinds.filled_cells(row)[0]) for row in self._layout.sample.rows}

    def _is_note(self, row: Row, texts: list[str]) -> bool:
        """Tell whether a row without coordinates is a note or a total, and not a point that lacks them.

        `texts` is its filled cells.
        """
        median_filled = self._median_filled_cells
        # A datum by itself is the caption of a further section.
        if len(texts) == 1 and system_statements.of_row(texts).stated.datums:
            return True
        if self._is_total(row) or (
            any(map(cell_kinds.names_a_total, texts)) and (len(texts) <= 2 or 2 * len(texts) <= median_filled)
        ):
            return True
        is_sparse = len(texts) == 1 or 2 * len(texts) < median_filled or self._outline.spaced
        if not is_sparse or any(
            cell_kinds.is_number(cell(row, c)) and "." in cell(row, c) for c in self._columns
        ):
            return False
        if cell_kinds.starts_a_note(texts[0]) or (
            cell_kinds.is_prose(texts[0]) and cell(row, self._columns[0]).strip() != texts[0]
        ):
            return True
        if cell_kinds.is_number(texts[0]) or any(
            cell(row, column).strip() and cell_kinds.is_missing_value(cell(row, column))
            for column in self._columns
        ):
            return False
        stands_apart = (
            self._after_break
            or median_filled - len(self._layout.coordinates) >= _MANY_OTHER_CELLS
            or cell(row, self._columns[0]).strip() == texts[0]
        )
        is_alone = len(texts) == 1 or (self._after_break and self._outline.spaced)
        return (
            is_alone
            and stands_apart
            and _without_digits(texts[0]) not in self._name_forms
            and self._layout.main.shape is PositionLayout.COLUMNS
        )

    def _judge_with_numbers(self, rows: ParsedBlock, index: int) -> RowVerdict:
        """Return the verdict on an irregular row whose coordinates can be read.

        It may be a point, a total, a note, or a row whose cells have shifted.
        """
        row, line, point = rows.block.rows[index], rows.block.lines[index], rows.points[:, index : index + 1]
        if self._is_total(row):
            return Message("table.total_row")
        is_uneven = self._check_width(row, line)
        if self._every_row:
            return RowKind.POINT
        is_stray = rows.outside[index] and rows.has_strays
        if is_stray and cell_kinds.starts_a_note(cell_kinds.filled_cells(row)[0]):
            return RowKind.NOTE
        if self._layout.main.geographic:
            return Message("table.shifted") if is_uneven and rows.outside[index] else RowKind.POINT
        is_moved = rows.outside[index] and (is_stray or is_uneven) and self._fits_if_moved(row)
        if is_moved or rows.shifted[index] or (is_uneven and self._has_wrong_digits(row)):
            return Message("table.shifted")
        if not rows.outside[index]:
            return RowKind.POINT
        is_set_apart = is_uneven or self._after_break
        is_a_size = self._extent.look_like_sizes(point)[0] and (is_stray or is_set_apart)
        if is_a_size or (is_set_apart and self._extent.is_beyond_the_zone(point)[0]):
            return Message("table.shifted") if is_uneven else _NO_POINT
        if is_stray and self._is_sum(rows, index):
            return Message("table.total_row")
        return RowKind.POINT

    def _check_width(self, row: Row, line: int) -> bool:
        """Tell whether a row is too short or has text beyond the regular width, and warn if that is suspect.

        A missing or extra separator shifts the cells, and the wrong ones may read as numbers. The warning is
        for a short row if blanks separate the cells, and otherwise for a long one.
        """
        width = self._outline.regular_width
        is_short, is_long = len(row) < width, any(row[width:])
        is_suspect = is_short if self._outline.spaced else is_long
        if is_suspect:
            self._report.warn(Message("table.uneven_row", line=line))
        return is_short or is_long

    def _fits_if_moved(self, row: Row) -> bool:
        """Tell whether the numbers a few cells to one side of the coordinates would lie among the points."""
        main = self._layout.main
        if main.shape is not PositionLayout.COLUMNS or main.units != ("m", "m"):
            return False
        steps = [step for step in _SHIFTS_TRIED if min(self._columns) + step >= 0]
        moved = np.array(
            [[cell_kinds.number_in(cell(row, column + step)) for step in steps] for column in self._columns]
        )
        is_another_pair = np.array(
            [all(c + step in self._layout.coordinates for c in self._columns) for step in steps]
        )
        # A sound row is not called shifted for the sake of a pair with a number as small as a height.
        is_worse = (np.abs(moved).min(axis=0) <= MAX_HEIGHT) & self._is_complete_and_large(row)
        return bool((self._extent.fits(moved) & ~is_another_pair & ~is_worse).any())

    def _is_complete_and_large(self, row: Row) -> bool:
        """Tell whether a row has all its cells, and neither coordinate could be a height or an ID."""
        texts = [cell(row, column) for column in self._columns]
        is_large = all("." in text and abs(cell_kinds.number_in(text)) > MAX_HEIGHT for text in texts)
        return is_large and len(row) == self._outline.regular_width

    def _has_wrong_digits(self, row: Row) -> bool:
        """Tell whether a row's decimals suggest that its cells have shifted sideways.

        One sign is a coordinate without decimals, in a column whose sample values all have them. The other is
        decimals in the cell before the coordinates, in a column whose sample values have none.
        """
        first, in_sample = min(self._columns), self._decimals_in_sample
        lost = any("." not in cell(row, column) and in_sample[column] == {True} for column in self._columns)
        before = cell(row, first - 1) if first else ""
        return lost or (_has_decimals(before) and in_sample[first - 1] == {False})

    @cached_property
    def _decimals_in_sample(self) -> dict[int, set[bool]]:
        """Return whether the sample's cells have decimals, for each coordinate column and the column before.

        A column maps to {True} if all its cells do, {False} if none does, and {True, False} if they are
        mixed.
        """
        columns = (max(0, min(self._columns) - 1), *self._columns)
        return {column: set(map(_has_decimals, self._layout.sample[column].given)) for column in columns}

    def _is_sum(self, rows: ParsedBlock, index: int) -> bool:
        """Tell whether a row's coordinates are the sums of the block's earlier points, within 1 m."""
        before = rows.points[:, :index][:, self._extent.holds(rows.points[:, :index]) & ~rows.absent[:index]]
        return before.shape[1] > 1 and bool(np.abs(before.sum(axis=1) - rows.points[:, index]).max() < 1)


def _has_decimals(text: str) -> bool:
    return "." in text and cell_kinds.is_number(text)


def _without_digits(text: str) -> str:
    return re.sub(r"\d+", "", text)
