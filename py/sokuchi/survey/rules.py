"""Article 37's rules for the control points that a point's conversion uses."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sokuchi.geodesy.neighbours import distances
from sokuchi.result import Floats, Integers, Mask, Status
from sokuchi.survey.control import FEWEST

RADIUS = 8000.0  # metres: rule (2)
GREATEST_SPREAD = 0.10 + 1e-9  # metres: rule (3), with slack so that exactly 10 cm passes
RULES = (Status.FEW_CONTROLS, Status.DISTANT_CONTROLS, Status.CONTROLS_DISAGREE, Status.NOT_SURROUNDED)
_MOST_TRIED = 50  # the nearest control points that are searched for a set that agrees
_HALF_TURN = np.pi + 1e-9  # with slack, so that a point on the line between two control points is surrounded
_ON_CONTROL = 1e-3  # metres: a point this near to a control point, in X and in Y, is on it


class RuleVerdict(NamedTuple):
    """The outcome of article 37's rules for each point.

    It holds the number of control points used, the distance to the farthest, the spread of their
    corrections (both in metres), and the status flags of the broken rules.
    """

    controls: Floats
    farthest: Floats
    spread: Floats
    status: Integers


def judge(offsets: Floats, corrections: Floats, used: Mask) -> RuleVerdict:
    """Check each point's control points against article 37's rules, and return the verdict.

    `used` has a row for each point and a column for each control point. `offsets` has, in the same layout,
    the X and Y from the point to the control point. `corrections` has a row for each control point.
    """
    count, spread = used.sum(axis=1), np.zeros(len(used))
    farthest = np.where(used, np.hypot(offsets[..., 0], offsets[..., 1]), 0).max(axis=1, initial=0)
    for members, is_used in group_by_controls(used):
        spread[members] = spread_of(corrections[is_used])
    broken = count < FEWEST, farthest > RADIUS, spread > GREATEST_SPREAD, ~is_surrounded(offsets, used)
    status = np.array([int(rule) for rule in RULES]) @ np.array(broken)  # the sum of the broken rules' flags
    return RuleVerdict(count.astype(np.float64), farthest, spread, status)


def group_by_controls(used: Mask) -> Iterator[tuple[Integers, Mask]]:
    """Return, for each distinct row of `used`, the indices of the points that have it and the row itself."""
    groups: dict[bytes, list[int]] = {}
    for index, row in enumerate(np.packbits(used, axis=1)):
        groups.setdefault(row.tobytes(), []).append(index)
    return ((np.array(members), used[members[0]]) for members in groups.values())


def spread_of(corrections: Floats) -> float:
    """Return the greatest length of the difference between any two corrections, or 0 if there are none."""
    if not len(corrections):
        return 0.0
    # To avoid comparing all pairs, find a lower bound first. Two corrections differ by no more than the sum
    # of their distances from the mean, so only those far from the mean can exceed the bound.
    from_mean = np.hypot(*(corrections - corrections.mean(axis=0)).T)
    lower_bound = np.hypot(*(corrections - corrections[from_mean.argmax()]).T).max()
    ends = corrections[from_mean + from_mean.max() >= lower_bound - 1e-12]  # with slack for rounding
    return float(distances(ends, ends).max())


def select_agreeing(offsets: Floats, corrections: Floats, near: Mask) -> Mask:
    """Choose, for one point, a set of control points whose corrections agree, and return it as a mask.

    The control points in `near` are tried from the nearest outwards, up to `_MOST_TRIED`. Each is chosen if
    its correction is within `GREATEST_SPREAD` of every correction chosen so far. If the chosen control points
    are too few or do not surround the point, return `near` unchanged.
    """
    order = np.flatnonzero(near)[np.argsort(np.hypot(*offsets[near].T), kind="stable")][:_MOST_TRIED]
    chosen, allowed = np.zeros_like(near), near.copy()
    for index in order.tolist():
        if allowed[index]:
            chosen[index] = True
            allowed &= np.hypot(*(corrections - corrections[index]).T) <= GREATEST_SPREAD
    return chosen if chosen.sum() >= FEWEST and is_surrounded(offsets[None], chosen[None])[0] else near


def is_surrounded(offsets: Floats, near: Mask) -> Mask:
    """Tell which points are surrounded by the control points that `near` selects for them.

    Seen from such a point, no gap between neighbouring control points exceeds 180°. A point within a
    millimetre of a control point counts as surrounded.
    """
    if not near.size:
        return np.zeros(len(near), bool)
    bearings = np.sort(np.where(near, np.arctan2(offsets[..., 1], offsets[..., 0]), np.nan), axis=1)
    wraparound_gap = bearings[:, 0] + 2 * np.pi - np.fmax.reduce(bearings, axis=1)
    gap = np.maximum(np.fmax.reduce(np.diff(bearings, axis=1), axis=1, initial=0), wraparound_gap)
    is_on_control = (near & (np.abs(offsets).max(axis=2) < _ON_CONTROL)).any(axis=1)
    inside: Mask = (gap <= _HALF_TURN) | is_on_control
    return inside
