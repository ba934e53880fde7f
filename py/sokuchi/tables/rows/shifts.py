"""Finds rows that have the regular number of cells, but whose coordinates stand one cell to the side.

In a wide table the wrong pair lies among the points too, so the signs are in the neighbouring cells.
"""

from collections.abc import Callable

import numpy as np

from sokuchi.pipeline.checks.heights import MAX_HEIGHT
from sokuchi.pipeline.extent import SampleExtent
from sokuchi.result import Floats, Integers, Mask
from sokuchi.tables.detect.column_mapping import PositionLayout
from sokuchi.tables.detect.layout import Layout
from sokuchi.tables.read import cell_kinds

_RARE_SHARE = 0.05  # of a column's values: if fewer look like coordinates, one that does stands out
_ROUNDING_NOISE = 1e-6  # in tenths: a smaller remainder is the error of a float, and no second decimal


def _has_several_decimals(values: Floats) -> Mask:
    """Tell which values have more than one decimal, unlike a point's number such as 12.1."""
    found: Mask = np.abs(10 * values - np.round(10 * values)) > _ROUNDING_NOISE
    return found


class ShiftDetector:
    """Detects shifted rows by the columns next to the pair.

    `before` and `after` are those columns, or None where a coordinate would not stand out among their values.
    """

    def __init__(self, layout: Layout, extent: SampleExtent, every_row: bool) -> None:
        main, self._extent = layout.main, extent
        first, last = min(main.columns), max(main.columns)
        self._order = 1 if main.north[0] == first else -1  # the slice step from north, east to column order
        self.before: int | None = None
        self.after: int | None = None
        is_plain = main.shape is PositionLayout.COLUMNS and main.units == ("m", "m") and not main.geographic
        if every_row or not is_plain or last != first + 1:
            return

        def sample_values(column: int) -> Floats:
            return np.array([cell_kinds.number_in(text) for text in layout.sample[column].given] or [np.nan])

        if first and _has_several_decimals(sample_values(first - 1)).mean() < _RARE_SHARE:
            self.before = first - 1
        has_after = last + 1 < layout.outline.regular_width and cell_kinds.mostly(
            _has_several_decimals(sample_values(first))
        )
        if has_after and (np.abs(sample_values(last + 1)) > MAX_HEIGHT).mean() < _RARE_SHARE:
            self.after = last + 1

    @property
    def columns(self) -> list[int]:
        """Return the neighbouring columns that `find` needs to read."""
        return [column for column in (self.before, self.after) if column is not None]

    def find(self, points: Floats, read: Callable[[int, Integers], Floats]) -> Mask:
        """Tell which rows are shifted. `read` returns the numbers of a column in the given rows."""
        first, last = points[:: self._order]
        shifted = np.zeros(first.size, bool)
        if self.before is not None:
            # A shift to the left puts something as small as a height in the second column.
            rows = np.flatnonzero(np.abs(last) <= MAX_HEIGHT)
            if rows.size:
                before = read(self.before, rows)
                shifted[rows] = _has_several_decimals(before) & self._is_a_point(before, first[rows])
        if self.after is not None:
            # A shift to the right puts a whole number, such as the point's, in the first column.
            rows = np.flatnonzero(first == np.floor(first))
            if rows.size:
                after = read(self.after, rows)
                shifted[rows] |= (
                    (np.abs(after) > MAX_HEIGHT)
                    & _has_several_decimals(after)
                    & self._is_a_point(last[rows], after)
                )
        return shifted

    def _is_a_point(self, first: Floats, last: Floats) -> Mask:
        """Tell which pairs of numbers, in the order of the table's columns, lie among the sample's points."""
        return self._extent.fits(np.array([first, last])[:: self._order])
