"""The check of articles 15 and 37: how much the vector between two points changes in a conversion."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sokuchi import validation
from sokuchi.geodesy.neighbours import Neighbours
from sokuchi.messages import Message
from sokuchi.result import Floats, Integers, Mask

_SHORT = 500.0  # metres
_SHORT_LIMIT = 0.050
_LONG_RATIO = 1 / 10_000


def millimetres(values: ArrayLike) -> Floats:
    """Rounded half away from zero, as the papers print them."""
    metres = np.asarray(values, np.float64)
    rounded: Floats = np.copysign(np.floor(np.abs(metres) * 1000 + 0.5 + 1e-6), metres) / 1000 + 0.0
    return rounded


@dataclass(frozen=True)
class DistanceCheck:
    """One row a pair of points. Vectors are (X, Y), first point less second."""

    pairs: Integers
    old: Floats
    new: Floats

    @property
    def distance(self) -> Floats:
        return np.hypot(self.old[:, 0], self.old[:, 1])

    @property
    def change(self) -> Floats:
        """dS."""
        difference = self.old - self.new
        return np.hypot(difference[:, 0], difference[:, 1])

    @property
    def limit(self) -> Floats:
        return np.where(np.round(self.distance, 6) < _SHORT, _SHORT_LIMIT, self.distance * _LONG_RATIO)

    @property
    def failed(self) -> Mask:
        return self.change > self.limit + 1e-9


def nearest_pairs(points: Floats) -> Integers:
    """Each point with its nearest neighbour, each pair once. A point in the very same place is no check."""
    places, first, place_of = np.unique(points, axis=0, return_index=True, return_inverse=True)
    if len(places) < 2:
        return np.empty((0, 2), np.intp)
    pairs = np.column_stack(
        [np.arange(len(points)), first[Neighbours(places).nearest()[0]][place_of.ravel()]]
    )
    return np.unique(np.sort(pairs, axis=1), axis=0)


def _checked_pairs(pairs: ArrayLike, point_count: int) -> Integers:
    """Check pairs of point indexes. Negative ones count from the end, as in any Python sequence."""
    numbers = validation.rows_of_two("pairs", pairs)
    if not np.isin(numbers, np.arange(-point_count, point_count)).all():
        raise validation.refusal("pairs", pairs, Message("argument.row_numbers", last=point_count - 1))
    return numbers.astype(np.intp)


def check_distances(old: ArrayLike, new: ArrayLike, pairs: ArrayLike | None = None) -> DistanceCheck:
    """Check points given as rows of X, Y. Like the manual's sample, work from values in whole millimetres.

    >>> old = [(-26906.788, -11477.017), (-26648.544, -10684.440)]
    >>> check = check_distances(old, [(-26551.269, -11770.136), (-26293.028, -10977.562)])
    >>> check.change.round(4).tolist(), check.limit.round(3).tolist()
    ([0.0042], [0.083])
    """
    before = millimetres(validation.rows_of_two("old", old))
    after = millimetres(validation.rows_of_two("new", new))
    if len(after) != len(before):
        raise validation.refusal("new", new, Message("argument.as_many_as_old", count=len(before)))
    chosen = nearest_pairs(before) if pairs is None else _checked_pairs(pairs, len(before))
    return DistanceCheck(chosen, *(points[chosen[:, 0]] - points[chosen[:, 1]] for points in (before, after)))
