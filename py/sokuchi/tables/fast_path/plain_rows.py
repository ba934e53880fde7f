"""The regular rows of a table, which the fast path converts: bare numbers in the expected cells."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from sokuchi.io import numerals
from sokuchi.io.splicing import LineTexts
from sokuchi.notation import DEGREE_DECIMALS, METRE_DECIMALS, SECOND_DECIMALS, SMALLEST_PACKED, Notation
from sokuchi.pipeline.batches import Batch, Converted
from sokuchi.pipeline.conversion import Conversion
from sokuchi.result import Floats, Mask
from sokuchi.tables.detect.angle_columns import FULL_CIRCLE
from sokuchi.tables.detect.column_mapping import PositionLayout
from sokuchi.tables.detect.layout import Layout
from sokuchi.tables.plan import TablePlan
from sokuchi.tables.write.results import ResultWriter

_BARE = (None, Notation.DEGREES, Notation.PACKED)  # the notations that the fast path reads and writes
_SURE_HEIGHTS = (-999, 999), (1000, 9000)  # metres: open ranges in which no height is a placeholder


@dataclass(frozen=True)
class PlainStyle:
    """How the fast path reads and prints a table's numbers.

    `columns` are north, east and perhaps the height, and `decimals` is in the same order. `old` and `new` are
    the notations that are read and written, or None for metres.
    """

    columns: tuple[int, ...]
    decimals: tuple[int, ...]
    old: Notation | None
    new: Notation | None
    are_bare_degrees: bool  # the angles are read as decimal degrees only because nothing says otherwise

    @classmethod
    def of(cls, layout: Layout, plan: TablePlan, writer: ResultWriter) -> Self | None:
        """Return the fast path's number style for a table, or None if the fast path cannot convert it.

        It can only write north, east and perhaps a height, each as a bare number.
        """
        main, style = layout.main, plan.pairs[0].style
        is_simple = (
            len(plan.pairs) == 1 and main.shape is PositionLayout.COLUMNS and len(layout.coordinates) == 2
        )
        needs_other_columns = (
            plan.results or writer.has_extras or layout.zone is not None or layout.datum is not None
        )
        is_bare = (
            not plan.comma and main.units == ("m", "m") and {style.notation, style.new_notation} <= {*_BARE}
        )
        heights = () if layout.height is None else (layout.height,)
        columns = (main.north[0], main.east[0], *heights)
        if (
            not is_simple
            or needs_other_columns
            or not is_bare
            or max(columns) >= layout.outline.regular_width
        ):
            return None
        if heights and (layout.height_unit != 1 or not writer.writes_heights):
            return None
        if style.changes_kind and any(map(layout.sample.label_before, main.columns)):
            return None
        by_size = Notation.PACKED if layout.sample[columns[0]].size >= SMALLEST_PACKED else Notation.DEGREES
        old = None if style.from_plane else style.notation or by_size
        new = None if style.to_plane else style.new_notation or old or Notation.DEGREES
        places = style.places(
            {None: METRE_DECIMALS, Notation.PACKED: SECOND_DECIMALS}.get(new, DEGREE_DECIMALS)
        )
        if places > (numerals.MOST_SECOND_DECIMALS if new is Notation.PACKED else numerals.MOST_DECIMALS):
            return None
        are_bare_degrees = old is Notation.DEGREES and not style.notation
        return cls(columns, (places, places, style.places(METRE_DECIMALS)), old, new, are_bare_degrees)

    def read(self, numbers: list[Floats]) -> Floats:
        """Return north, east and perhaps the height in degrees or metres, from the numbers as written.

        A value that the ordinary path must decide on becomes NaN.
        """
        values = np.array(numbers)
        if self.old is Notation.PACKED:
            values[:2] = numerals.from_packed(np.where(values[:2] >= SMALLEST_PACKED, values[:2], np.nan))
        if self.old:
            values[:2][np.abs(values[:2]) > FULL_CIRCLE] = np.nan
        for heights in values[2:]:
            is_certain = np.any([(low < heights) & (heights < high) for low, high in _SURE_HEIGHTS], axis=0)
            heights[~is_certain] = np.nan
        return values

    def format_values(self, values: Floats, number: int, suffix: bytes = b"") -> LineTexts:
        """Format the new values for `columns[number]`, each followed by `suffix`."""
        decimals = self.decimals[number]
        is_packed = self.new is Notation.PACKED and number < 2  # number 2 is the height
        return numerals.format_numbers(
            numerals.to_packed(values, decimals) if is_packed else values, decimals, suffix
        )


@dataclass
class PlainRows:
    """The regular rows of a block.

    `values` has north, east and perhaps the height of every line, but is valid only where `is_plain`.
    """

    values: Floats
    is_plain: Mask
    first_line: int
    is_bare: bool  # the values are decimal degrees only because nothing says otherwise
    _converted: Converted = field(init=False)
    _lines: np.ndarray | slice = field(init=False)  # the lines of the block that were converted

    @cached_property
    def points(self) -> Floats:
        """Return north and east of the regular rows alone."""
        return self.values[:2] if self.is_plain.all() else self.values[:2].compress(self.is_plain, axis=1)

    def follows_regular_row(self, line: int) -> bool:
        """Tell whether the line before this one is a regular row of the block."""
        return line > self.first_line and bool(self.is_plain[line - self.first_line - 1])

    def lie_above_and_below(self, line: int) -> tuple[bool, bool]:
        """Tell whether the block has regular rows above this line, and whether it has some below it."""
        place = line - self.first_line
        return bool(self.is_plain[:place].any()), bool(self.is_plain[place:].any())

    def convert(self, conversion: Conversion, odd: Batch | None) -> Converted:
        """Convert the regular rows and the `odd` ones as one batch, in the order of their lines.

        Return the results of the odd rows. Those of the others are kept for `results_by_line` and `status`.
        """
        odd_lines = np.array(odd.lines if odd else (), np.intp) - self.first_line
        is_counted, values = self.is_plain.copy(), self.values
        is_counted[odd_lines] = True
        if odd:
            values[:, odd_lines] = [odd.north, odd.east, odd.height][: len(values)]
        batch = Batch(values[0], values[1], range(self.first_line, self.first_line + is_counted.size))
        self._lines, places = slice(None), odd_lines
        if not is_counted.all():
            self._lines = lines = np.flatnonzero(is_counted)
            values, places = values.take(lines, axis=1), np.searchsorted(lines, odd_lines)
            batch = Batch(values[0], values[1], (lines + self.first_line).tolist())
        if odd:
            errors = {int(places[number]): cause for number, cause in odd.errors.items()}
            batch = replace(batch, errors=errors, missing=places[list(odd.missing)].tolist())
        batch.height = values[2] if len(values) > 2 else None
        self._converted = conversion.convert(batch)
        return self._converted.part(places)

    def results_by_line(self) -> tuple[Floats, Mask]:
        """Return the new values with a column for every line, and which regular lines were converted."""
        converted, new = self._converted, np.full_like(self.values, np.nan)
        for row, values in zip(new, (converted.north, converted.east, converted.height), strict=False):
            row[self._lines] = values
        return new, self.is_plain & ~np.isnan(new[0])

    def status(self) -> np.ndarray:
        """Return the status code of every line, with 0 for a line that was not in the batch."""
        status = np.zeros(self.is_plain.size, np.uint32)
        status[self._lines] = self._converted.status
        return status
