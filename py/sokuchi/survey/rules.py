"""Article 37's rules for the control points that a point's conversion uses."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sokuchi.geodesy.neighbours import distances
from sokuchi.result import Floats, Integers, Mask, Status
from sokuchi.survey.control import FEWEST

RADIUS = 8000.0  # metres: rule (2)
GREATEST_SPREAD = 0.10 + 1e-9  # rule (3)
RULES = (Status.FEW_CONTROLS, Status.DISTANT_CONTROLS, Status.CONTROLS_DISAGREE, Status.NOT_SURROUNDED)
_MOST_TRIED = 50  # of the nearest, for a set that agrees


class RuleVerdict(NamedTuple):
    """For each point: how many control points it uses, the farthest, and their corrections' spread."""

    controls: Floats
    farthest: Floats
    spread: Floats
    status: Integers


def judge(offsets: Floats, corrections: Floats, used: Mask) -> RuleVerdict:
    """`used` says which control points each point uses, and `offsets` is where they lie from it."""
    count, spread = used.sum(axis=1), np.zeros(len(used))
    farthest = np.where(used, np.hypot(offsets[..., 0], offsets[..., 1]), 0).max(axis=1, initial=0)
    for members, own in by_set(used):
        spread[members] = spread_of(corrections[own])
    broken = count < FEWEST, farthest > RADIUS, spread > GREATEST_SPREAD, ~surrounded(offsets, used)
    status = np.array([int(rule) for rule in RULES]) @ np.array(broken)
    return RuleVerdict(count.astype(np.float64), farthest, spread, status)


def by_set(used: Mask) -> Iterator[tuple[Integers, Mask]]:
    """The points that use the same control points, and which those are."""
    groups: dict[bytes, list[int]] = {}
    for index, row in enumerate(np.packbits(used, axis=1)):
        groups.setdefault(row.tobytes(), []).append(index)
    return ((np.array(members), used[members[0]]) for members in groups.values())


def spread_of(corrections: Floats) -> float:
    """The greatest length of the difference between two."""
    if not len(corrections):
        return 0.0
    reach = np.hypot(*(corrections - corrections.mean(axis=0)).T)
    at_least = np.hypot(*(corrections - corrections[reach.argmax()]).T).max()
    ends = corrections[reach + reach.max() >= at_least - 1e-12]  # only these can be farther apart than that
    return float(distances(ends, ends).max())


def agreeing(offsets: Floats, corrections: Floats, near: Mask) -> Mask:
    """Of one point's near control points, those that agree with all nearer ones, if they are enough."""
    order = np.flatnonzero(near)[np.argsort(np.hypot(*offsets[near].T), kind="stable")][:_MOST_TRIED]
    chosen, allowed = np.zeros_like(near), near.copy()
    for index in order.tolist():
        if allowed[index]:
            chosen[index] = True
            allowed &= np.hypot(*(corrections - corrections[index]).T) <= GREATEST_SPREAD
    return chosen if chosen.sum() >= FEWEST and surrounded(offsets[None], chosen[None])[0] else near


def surrounded(offsets: Floats, near: Mask) -> Mask:
    """Whether the near control points leave no gap of more than half a turn, or one is right here."""
    if not near.size:
        return np.zeros(len(near), bool)
    bearings = np.sort(np.where(near, np.arctan2(offsets[..., 1], offsets[..., 0]), np.nan), axis=1)
    round_the_back = bearings[:, 0] + 2 * np.pi - np.fmax.reduce(bearings, axis=1)
    gap = np.maximum(np.fmax.reduce(np.diff(bearings, axis=1), axis=1, initial=0), round_the_back)
    inside: Mask = (gap <= np.pi + 1e-9) | (near & (np.abs(offsets).max(axis=2) < 1e-3)).any(axis=1)
    return inside
