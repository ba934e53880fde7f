"""Finds a known point whose coordinates are grossly wrong, by adjusting the net again without them.

Residuals locate a small error. An error of kilometres distorts the net or stops it converging, and the
worst residual then falls on an observation that is sound.
"""

import math
from collections.abc import Callable, Mapping

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.messages import Message, quote
from sokuchi.survey.adjustment.least_squares.model import Triple
from sokuchi.survey.adjustment.results import Adjustment

Known = Mapping[str, Triple]

_GROSS_FACTOR = 20  # a misfit of more than this many times its limit is no error of observation
_MAX_SUSPECTS = 6  # known points that are tried, starting with those farthest from the others
_MAX_ROWS = 5000  # a larger net is not searched, because every try adjusts it again


def is_grossly_wrong(result: Adjustment) -> bool:
    """Return whether some check exceeds its limit by more than an error of observation could explain."""
    return any(abs(check.value) > _GROSS_FACTOR * (check.limit or math.inf) for check in result.exceeded)


def _exchange_xy(point: Triple) -> Triple:
    x, y, height = point
    return y, x, height


class KnownPointSearch:
    """Searches for a known point whose coordinates are grossly wrong.

    `adjust` is a function that adjusts the net on a given set of known points. Only the few points farthest
    from the middle of the known points are tried. None is tried if the net is large or has only one known
    position.
    """

    def __init__(self, adjust: Callable[[Known], Adjustment], known: Known, row_count: int) -> None:
        self._adjust, self._known = adjust, known
        self._positions = {name: point[:2] for name, point in known.items() if math.isfinite(point[0])}
        names = list(self._positions) if len(self._positions) > 1 and row_count <= _MAX_ROWS else []
        self._middle = np.median([self._positions[name] for name in names] or [(0, 0)], axis=0)
        names.sort(key=lambda name: -math.dist(self._positions[name], self._middle))
        self._suspects = names[:_MAX_SUSPECTS]

    def _try_adjustment(self, known: Known) -> Adjustment | None:
        """Return the adjustment on these known points, or None if it raises or is grossly wrong."""
        try:
            result = self._adjust(known)
        except SokuchiError:
            return None
        return None if is_grossly_wrong(result) else result

    def exchanged_point(self) -> Message | None:
        """Return a message that names the known point that fits the net once its X and Y are exchanged.

        Return None unless there is exactly one such point.
        """
        found = []
        for name in self._suspects:
            exchanged = _exchange_xy(self._known[name])
            x, y, _ = exchanged
            others = [position for other, position in self._positions.items() if other != name]
            # The distance to the nearest other known point, before and after the exchange.
            before, after = (min(math.dist(place, other) for other in others) for place in ((y, x), (x, y)))
            if after < before and self._try_adjustment({**self._known, name: exchanged}):
                found.append(Message("network.known_exchanged", name=quote(name), x=x, y=y))
        return found[0] if len(found) == 1 else None

    def misplaced_point(self) -> Message | None:
        """Find a wrong known point by treating each suspect in turn as a new point.

        If the net then fits for exactly one suspect, return a message with its name and its adjusted
        position. Otherwise return None. The result is also None if the net fits with X and Y exchanged in
        every known point, since no single point is then to blame.
        """
        mirrored = {name: _exchange_xy(point) for name, point in self._known.items()}
        if not self._suspects or self._try_adjustment(mirrored):
            return None
        found = []
        for name in self._suspects:
            result = self._try_adjustment(
                {other: point for other, point in self._known.items() if other != name}
            )
            point = result.points.get(name) if result else None
            if point and point.is_fit:
                metres = math.dist((point.x, point.y), self._positions[name])
                found.append(
                    Message("network.known_misplaced", name=quote(name), x=point.x, y=point.y, metres=metres)
                )
        return found[0] if len(found) == 1 else None
