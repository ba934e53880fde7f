"""Rows with the usual number of cells, whose coordinates stand one cell to the side.

In a wide table the wrong pair lies among the points too, so the signs are in the cells beside it.
"""

from collections.abc import Callable

import numpy as np

from sokuchi.pipeline.checks.heights import HIGHEST
from sokuchi.pipeline.extent import SampleExtent
from sokuchi.result import Floats, Integers, Mask
from sokuchi.tables.detect.column_mapping import Shape
from sokuchi.tables.detect.layout import Layout
from sokuchi.tables.read import words


def _is_fine(values: Floats) -> Mask:
    """Finer than a point's number such as 12.1."""
    found: Mask = np.abs(10 * values - np.round(10 * values)) > 1e-6
    return found


class Shifts:
    """`before` and `after` are the columns beside the pair, if a coordinate would stand out in them."""

    def __init__(self, layout: Layout, extent: SampleExtent, every_row: bool) -> None:
        main, self._extent = layout.main, extent
        first, last = min(main.columns), max(main.columns)
        self._order = 1 if main.north[0] == first else -1
        self.before: int | None = None
        self.after: int | None = None
        is_plain = main.shape is Shape.COLUMNS and main.units == ("m", "m") and not main.geographic
        if every_row or not is_plain or last != first + 1:
            return

        def usual(column: int) -> Floats:
            return np.array([words.number_in(text) for text in layout.sample[column].given] or [np.nan])

        if first and _is_fine(usual(first - 1)).mean() < 0.05:
            self.before = first - 1
        has_after = last + 1 < layout.outline.usual_width and words.mostly(_is_fine(usual(first)))
        if has_after and (np.abs(usual(last + 1)) > HIGHEST).mean() < 0.05:
            self.after = last + 1

    @property
    def columns(self) -> list[int]:
        return [column for column in (self.before, self.after) if column is not None]

    def find(self, points: Floats, read: Callable[[int, Integers], Floats]) -> Mask:
        """`read` gives the numbers of a column in some of the rows."""
        first, last = points[:: self._order]
        found = np.zeros(first.size, bool)
        if self.before is not None and (some := np.flatnonzero(np.abs(last) <= HIGHEST)).size:
            before = read(self.before, some)
            found[some] = _is_fine(before) & self._is_a_point(before, first[some])
        if self.after is not None and (some := np.flatnonzero(first == np.floor(first))).size:
            after = read(self.after, some)
            found[some] |= (np.abs(after) > HIGHEST) & _is_fine(after) & self._is_a_point(last[some], after)
        return found

    def _is_a_point(self, first: Floats, last: Floats) -> Mask:
        return self._extent.fits(np.array([first, last])[:: self._order])
