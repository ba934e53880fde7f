"""The check of articles 15 and 37: how much the vector between two points changes in a conversion."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sokuchi import validation
from sokuchi.geodesy.neighbours import Neighbours
from sokuchi.messages import Message
from sokuchi.result import Floats, Integers, Mask

_SHORT = 500.0  # metres: the manual's tolerance is fixed below this distance, and proportional from it on
_SHORT_LIMIT = 0.050  # metres
_LONG_RATIO = 1 / 10_000  # of the distance
_ROUNDING_SLACK = 1e-9  # metres: a change exactly on its limit passes, despite floating-point error


def round_to_millimetres(values: ArrayLike) -> Floats:
    """Round metres to three decimals, with a half going away from zero, as the documents print them."""
    metres = np.asarray(values, np.float64)
    # 1e-6 rounds up a half that binary holds as slightly less. Adding 0.0 turns −0.0 into 0.0.
    rounded: Floats = np.copysign(np.floor(np.abs(metres) * 1000 + 0.5 + 1e-6), metres) / 1000 + 0.0
    return rounded


@dataclass(frozen=True)
class DistanceCheck:
    """The result of the distance check, with one row for each pair of points.

    `pairs` holds the indices of the two points. `old` and `new` are the vectors (X, Y) between them in
    metres, first point minus second.
    """

    pairs: Integers
    old: Floats
    new: Floats

    @property
    def distance(self) -> Floats:
        """Return each pair's distance in the old system, in metres."""
        return np.hypot(self.old[:, 0], self.old[:, 1])

    @property
    def change(self) -> Floats:
        """Return dS for each pair: the length in metres of the difference between its old and new vector."""
        difference = self.old - self.new
        return np.hypot(difference[:, 0], difference[:, 1])

    @property
    def limit(self) -> Floats:
        """Return each pair's tolerance in metres: 50 mm below 500 m, and else 1/10,000 of the distance."""
        return np.where(np.round(self.distance, 6) < _SHORT, _SHORT_LIMIT, self.distance * _LONG_RATIO)

    @property
    def failed(self) -> Mask:
        """Tell which pairs exceed their tolerance."""
        return self.change > self.limit + _ROUNDING_SLACK


def nearest_pairs(points: Floats) -> Integers:
    """Return rows of two indices that pair each point with its nearest neighbour, listing each pair once.

    Points in the very same place are not paired with each other, since that would check nothing.
    """
    places, first, place_of = np.unique(points, axis=0, return_index=True, return_inverse=True)
    if len(places) < 2:
        return np.empty((0, 2), np.intp)
    neighbour_of_place = first[Neighbours(places).nearest()[0]]  # as an index into `points`
    pairs = np.column_stack([np.arange(len(points)), neighbour_of_place[place_of.ravel()]])
    return np.unique(np.sort(pairs, axis=1), axis=0)


def _validate_pairs(pairs: ArrayLike, point_count: int) -> Integers:
    """Return pairs of point indices as integers, or raise. Negative ones count from the end, as in Python."""
    numbers = validation.rows_of_two("pairs", pairs)
    if not np.isin(numbers, np.arange(-point_count, point_count)).all():
        raise validation.argument_error("pairs", pairs, Message("argument.row_numbers", last=point_count - 1))
    return numbers.astype(np.intp)


def check_distances(old: ArrayLike, new: ArrayLike, pairs: ArrayLike | None = None) -> DistanceCheck:
    """Check how much a conversion has changed the vectors between points (the manual's articles 15 and 37).

    As in the manual's sample, the coordinates are first rounded to whole millimetres.

    Args:
        old: Rows of X (north), Y (east) in metres, before the conversion.
        new: The same points, in the same order, after it.
        pairs: Rows of two indices of points to compare. By default each is paired with its nearest neighbour.

    Returns:
        A `DistanceCheck`, with each pair's `distance`, `change` and `limit` in metres, and which `failed`.

    Raises:
        SokuchiError: If an argument is not rows of two numbers, `old` and `new` differ in length, or an index
            is out of range.

    >>> old = [(-26906.788, -11477.017), (-26648.544, -10684.440)]
    >>> check = check_distances(old, [(-26551.269, -11770.136), (-26293.028, -10977.562)])
    >>> check.change.round(4).tolist(), check.limit.round(3).tolist()
    ([0.0042], [0.083])
    """
    before = round_to_millimetres(validation.rows_of_two("old", old))
    after = round_to_millimetres(validation.rows_of_two("new", new))
    if len(after) != len(before):
        raise validation.argument_error("new", new, Message("argument.as_many_as_old", count=len(before)))
    chosen = nearest_pairs(before) if pairs is None else _validate_pairs(pairs, len(before))
    return DistanceCheck(chosen, *(points[chosen[:, 0]] - points[chosen[:, 1]] for points in (before, after)))
