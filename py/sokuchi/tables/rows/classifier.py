"""Telling the rows that hold a point from notes, totals, placeholders and the rows of another table."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property

import numpy as np

from sokuchi.messages import Message
from sokuchi.pipeline.checks.heights import HIGHEST
from sokuchi.pipeline.extent import FEW
from sokuchi.pipeline.report import Report
from sokuchi.result import Floats, Integers, Mask
from sokuchi.tables.blocks import Block, Row, cell
from sokuchi.tables.detect import stated
from sokuchi.tables.detect.column_mapping import Shape
from sokuchi.tables.detect.layout import Layout
from sokuchi.tables.fast_path.plain_rows import PlainRows
from sokuchi.tables.read import comments, words
from sokuchi.tables.read.titles import read_title, titled_pair
from sokuchi.tables.rows.shifts import Shifts

_LABELS = 3  # columns before the coordinates in which a row may call itself a total


class RowKind(Enum):
    POINT = auto()  # or a row that should be one, and cannot be read
    MISSING = auto()
    BLANK = auto()
    NOTE = auto()
    HEADER = auto()
    OTHER = auto()  # of a second table, or above the first


class _Section(Enum):
    POINTS = auto()
    SUSPECT = auto()  # after a row of words among the points
    SECOND_TABLE = auto()
    OTHER_COORDINATES = auto()  # a second table, whose titles put its coordinates otherwise


RowVerdict = RowKind | Message  # a message: it looks like a point but is none, for this reason
_NO_POINT = Message("table.no_point")


@dataclass
class ParsedBlock:
    """A block with what was read in it. `first` is the index of its first row in the table."""

    block: Block
    first: int
    points: Floats
    unreadable: Mask
    absent: Mask
    outside: Mask = field(init=False)
    shifted: Mask = field(init=False)
    has_strays: bool = field(init=False)

    def numbers(self, column: int, places: Integers) -> Floats:
        """Only those with a decimal point."""
        texts = (cell(self.block.rows[place], column) for place in places.tolist())
        return np.array([words.number_in(text) if "." in text else np.nan for text in texts])


class RowClassifier:
    def __init__(self, layout: Layout, report: Report, every_row: bool) -> None:
        self._layout, self._outline, self._report, self._every_row = layout, layout.outline, report, every_row
        self._extent = layout.main.extent
        self.shifts = Shifts(layout, self._extent, every_row)
        self._columns = layout.main.columns
        self.label_columns = self._find_label_columns()
        self._hashes_are_names = any(map(comments.is_comment, layout.sample.rows))
        self._captions = set(stated.captions(layout.outline))
        self._section, self._section_line, self._titled_otherwise = _Section.POINTS, 0, False
        self._after_break = False

    def _find_label_columns(self) -> list[int]:
        """Less any in which most rows say 平均 or the like: there it tells how the point was measured."""
        before = [c for c in range(min(self._columns)) if c not in self._layout.coordinates][:_LABELS]
        after = [
            c
            for c in range(max(self._columns), self._outline.usual_width)
            if c not in self._layout.coordinates
        ][:1]
        data = self._outline.data
        counts = {c: sum(words.names_a_total(cell(row, c)) for row in data) for c in before or after}
        return (
            []
            if self._every_row
            else [c for c, count in counts.items() if count < 3 or 2 * count <= len(data)]
        )

    def placeholders(self, points: Floats) -> Mask:
        return self._extent.placeholders(points)

    def sort_between(self, plain: PlainRows, odd: ParsedBlock | None) -> list[RowVerdict] | None:
        """Of the odd rows among plain ones. None, with nothing changed, if they bear on those."""
        outside = int(np.count_nonzero(self._extent.outside(plain.points)))
        if self._section is not _Section.POINTS or 0 < outside <= FEW:
            return None
        if odd and (self._extent.outside(odd.points) & ~odd.absent).any():
            return None
        before, verdicts = dict(vars(self)), list[RowVerdict]()
        for verdict in self._verdicts(odd, plain.follows_one) if odd else ():
            if self._section is not _Section.POINTS:
                vars(self).update(before)
                return None
            verdicts.append(verdict)
        self._after_break &= not plain.is_plain[-1]
        return verdicts

    def sort(self, rows: ParsedBlock) -> list[RowVerdict]:
        return list(self._verdicts(rows, None))

    def _verdicts(
        self, rows: ParsedBlock, follows_a_point: Callable[[int], bool] | None
    ) -> Iterator[RowVerdict]:
        rows.outside = self._extent.outside(rows.points) & ~rows.absent
        count = int(rows.outside.sum())
        rows.has_strays = count <= FEW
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
        return (
            place >= self._outline.start
            and len(row) == self._outline.usual_width
            and not comments.is_comment(row)
            and not self._is_total(row)
        )

    def _is_total(self, row: Row) -> bool:
        return any(words.names_a_total(cell(row, column).strip()) for column in self.label_columns)

    def _judge(self, rows: ParsedBlock, index: int) -> RowVerdict:
        row, place, line = rows.block.rows[index], rows.first + index, rows.block.lines[index]
        has_numbers = not (rows.unreadable[index] or rows.absent[index])
        fits = has_numbers and bool(self._extent.fits(rows.points[:, index : index + 1])[0])
        if words.is_blank(row):
            return RowKind.BLANK
        if place < self._outline.start or (
            place in self._captions and not has_numbers and len(words.filled(row)) < self._outline.usual_width
        ):
            if fits and not comments.is_comment(row):
                return Message("table.above_header")
            self._say_if_it_has_a_position(row, line)
            return RowKind.OTHER
        if comments.is_comment(row) and not (has_numbers and (self._hashes_are_names or self._every_row)):
            if fits:
                self._report.warn(Message("table.commented_point", line=line))
            else:
                self._say_if_it_has_a_position(row, line)
            return RowKind.NOTE
        if not has_numbers and (verdict := self._as_heading(row, line)):
            return verdict
        if verdict := self._in_another_table(row, fits):
            return verdict
        if not has_numbers:
            return self._without_numbers(row, line, bool(rows.absent[index]))
        return self._with_numbers(rows, index)

    def _say_if_it_has_a_position(self, row: Row, line: int) -> None:
        """A base station's, for example. It stays on the old datum."""
        source, target = self._report.source, self._report.target
        if not source or not target or source.datum.horizontal == target.datum.horizontal:
            return
        if self._extent.is_mentioned(" ".join(row)):
            self._report.warn(Message("table.position_in_note", line=line))

    # Headers, and what follows them

    def _as_heading(self, row: Row, line: int) -> RowVerdict | None:
        """If this row of words starts a table, or the same one again."""
        if any(words.is_number(cell(row, column)) for column in self._columns):
            return None
        if self._repeats_header(row):
            self._section = _Section.POINTS
            return RowKind.HEADER
        texts = words.filled(row)
        over = [cell(row, column) for column in self._columns if not words.says_no_value(cell(row, column))]
        if not over and not any(read_title(text).names_an_axis for text in texts[1:]):
            return None  # as a rule a point's name and a remark, which may be half of a ledger's rows
        if (
            self._every_row
            or len(texts) < 2
            or any(map(words.is_number, texts))
            or words.starts_a_note(texts[0])
        ):
            return None
        if titled_pair(row):
            self._section, self._section_line = _Section.OTHER_COORDINATES, line
            return RowKind.OTHER
        if not over or self._section is _Section.OTHER_COORDINATES:
            return None
        self._section_line, self._titled_otherwise = (
            line,
            any(read_title(text).quantity or read_title(text).derived for text in over),
        )
        if self._after_break or self._titled_otherwise:
            self._section = _Section.SECOND_TABLE
            return RowKind.NOTE
        if self._section is _Section.POINTS and len(over) > 1:
            self._section = _Section.SUSPECT
            return RowKind.POINT
        return None

    def _repeats_header(self, row: Row) -> bool:
        table, main = self._outline, self._layout.main
        if table.header is None:
            return titled_pair(row) == (main.north[0], main.east[0])
        if all(cell(row, c).strip() == table.own_title(c).strip() for c in self._columns) and titled_pair(
            row
        ):
            return True
        header_rows = {index for own in table.pieces for index, _ in own}
        places = [own for column in self._columns for _, own in table.places(column)]
        return any(
            any(cell(row, own).strip() for own in places)
            and all(cell(row, own).strip() == cell(table.rows[index], own).strip() for own in places)
            for index in header_rows
        )

    def _in_another_table(self, row: Row, fits: bool) -> RowVerdict | None:
        """Numbers that lie among the points, under titles that do not say otherwise, end a second table."""
        if self._section is _Section.POINTS:
            return None
        if self._section is not _Section.OTHER_COORDINATES and fits and not self._titled_otherwise:
            self._section = _Section.POINTS
            return None
        if not any(map(words.is_number, row)):
            return None if self._section is _Section.SUSPECT else RowKind.NOTE
        if self._section is _Section.SECOND_TABLE:
            self._report.warn(Message("table.second_table", line=self._section_line))
            return RowKind.OTHER
        return Message("table.other_table", line=self._section_line)

    # Rows of the table itself

    def _without_numbers(self, row: Row, line: int, absent: bool) -> RowVerdict:
        texts = words.filled(row)
        has_placeholder = absent and any(cell(row, column).strip() for column in self._columns)
        if not has_placeholder and self._is_note(row, texts):
            return RowKind.NOTE
        if self._outline.spaced and len(row) < self._outline.usual_width and self._fits_if_moved(row):
            return Message("table.shifted")
        if absent:
            return RowKind.NOTE if self._is_total(row) else RowKind.MISSING
        self._say_if_uneven(row, line)
        return RowKind.POINT

    @cached_property
    def _usually_filled(self) -> int:
        return int(np.median([len(words.filled(row)) for row in self._layout.sample.rows] or [0]))

    @cached_property
    def _names(self) -> set[str]:
        return {_without_digits(words.filled(row)[0]) for row in self._layout.sample.rows}

    def _is_note(self, row: Row, texts: list[str]) -> bool:
        usual = self._usually_filled
        if len(texts) == 1 and stated.of_row(texts).stated.datums:  # the caption of a further section
            return True
        if self._is_total(row) or (
            any(map(words.names_a_total, texts)) and (len(texts) <= 2 or 2 * len(texts) <= usual)
        ):
            return True
        is_sparse = len(texts) == 1 or 2 * len(texts) < usual or self._outline.spaced
        if not is_sparse or any(words.is_number(cell(row, c)) and "." in cell(row, c) for c in self._columns):
            return False
        if words.starts_a_note(texts[0]) or (
            words.is_prose(texts[0]) and cell(row, self._columns[0]).strip() != texts[0]
        ):
            return True
        if words.is_number(texts[0]) or any(
            cell(row, column).strip() and words.says_no_value(cell(row, column)) for column in self._columns
        ):
            return False
        stands_apart = (
            self._after_break
            or usual - len(self._layout.coordinates) >= 3
            or cell(row, self._columns[0]).strip() == texts[0]
        )
        is_alone = len(texts) == 1 or (self._after_break and self._outline.spaced)
        return (
            is_alone
            and stands_apart
            and _without_digits(texts[0]) not in self._names
            and self._layout.main.shape is Shape.COLUMNS
        )

    def _with_numbers(self, rows: ParsedBlock, index: int) -> RowVerdict:
        row, line, point = rows.block.rows[index], rows.block.lines[index], rows.points[:, index : index + 1]
        if self._is_total(row):
            return Message("table.total_row")
        is_uneven = self._say_if_uneven(row, line)
        if self._every_row:
            return RowKind.POINT
        is_stray = rows.outside[index] and rows.has_strays
        if is_stray and words.starts_a_note(words.filled(row)[0]):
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

    def _say_if_uneven(self, row: Row, line: int) -> bool:
        """A missing or extra separator shifts the cells, and the wrong ones may read as numbers."""
        usual = self._outline.usual_width
        if len(row) < usual if self._outline.spaced else any(row[usual:]):
            self._report.warn(Message("table.uneven_row", line=line))
        return len(row) != usual and (len(row) < usual or any(row[usual:]))

    def _fits_if_moved(self, row: Row) -> bool:
        """Whether its coordinates stand a cell or two to one side."""
        main = self._layout.main
        if main.shape is not Shape.COLUMNS or main.units != ("m", "m"):
            return False
        steps = [step for step in (-2, -1, 1, 2, 3) if min(self._columns) + step >= 0]
        moved = np.array(
            [[words.number_in(cell(row, column + step)) for step in steps] for column in self._columns]
        )
        is_own = np.array(
            [all(c + step in self._layout.coordinates for c in self._columns) for step in steps]
        )
        is_worse = (np.abs(moved).min(axis=0) <= HIGHEST) & self._is_whole_and_large(row)
        return bool((self._extent.fits(moved) & ~is_own & ~is_worse).any())

    def _is_whole_and_large(self, row: Row) -> bool:
        """It has all its cells, and neither of its coordinates could be a height or a point's number."""
        texts = [cell(row, column) for column in self._columns]
        is_large = all("." in text and abs(words.number_in(text)) > HIGHEST for text in texts)
        return is_large and len(row) == self._outline.usual_width

    def _has_wrong_digits(self, row: Row) -> bool:
        """A whole number where all others have decimals, or decimals in the cell before, where none has."""
        first, usual = min(self._columns), self._decimals_in_sample
        lost = any("." not in cell(row, column) and usual[column] == {True} for column in self._columns)
        before = cell(row, first - 1) if first else ""
        return lost or (_has_decimals(before) and usual[first - 1] == {False})

    @cached_property
    def _decimals_in_sample(self) -> dict[int, set[bool]]:
        columns = (max(0, min(self._columns) - 1), *self._columns)
        return {column: set(map(_has_decimals, self._layout.sample[column].given)) for column in columns}

    def _is_sum(self, rows: ParsedBlock, index: int) -> bool:
        before = rows.points[:, :index][:, self._extent.holds(rows.points[:, :index]) & ~rows.absent[:index]]
        return before.shape[1] > 1 and bool(np.abs(before.sum(axis=1) - rows.points[:, index]).max() < 1)


def _has_decimals(text: str) -> bool:
    return "." in text and words.is_number(text)


def _without_digits(text: str) -> str:
    return re.sub(r"\d+", "", text)
