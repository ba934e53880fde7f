"""Finding near points in about n log n time. SciPy's k-d tree would be 10 MB more for the page to load.

Both the points and the queries are cut into small compact groups by splitting at medians. A group of
queries is then measured against only those groups of points whose boxes are near enough to matter.
"""

from collections.abc import Iterator

import numpy as np

from sokuchi.result import Floats, Integers

_GROUP_SIZE = 64


def _groups(points: Floats) -> list[Integers]:
    done: list[Integers] = []
    waiting = [np.arange(len(points))] if len(points) else []
    while waiting:
        members = waiting.pop()
        if members.size <= _GROUP_SIZE:
            done.append(members)
            continue
        some = points[members]
        order = np.argpartition(some[:, np.ptp(some, axis=0).argmax()], members.size // 2)
        waiting += [members[order[: members.size // 2]], members[order[members.size // 2 :]]]
    return done


def distances(a: Floats, b: Floats) -> Floats:
    """From each row of `a` to each row of `b`."""
    squares: Floats = sum((a[:, k, None] - b[:, k]) ** 2 for k in range(a.shape[1]))  # type: ignore[assignment]
    return np.sqrt(squares)


class Neighbours:
    """An index of points, one a row, in any number of dimensions. All coordinates must be finite."""

    def __init__(self, points: Floats) -> None:
        self._points = points
        self._groups = _groups(points)
        self._low = np.array([points[group].min(axis=0) for group in self._groups])
        self._high = np.array([points[group].max(axis=0) for group in self._groups])

    def _gaps(self, queries: Floats) -> Floats:
        """The least possible distance from these queries to each group."""
        gaps = np.maximum(0, np.maximum(self._low - queries.max(axis=0), queries.min(axis=0) - self._high))
        least: Floats = np.sqrt((gaps**2).sum(axis=1))
        return least

    def _members(self, groups: Integers) -> Integers:
        return np.concatenate([np.empty(0, np.intp), *(self._groups[group] for group in groups.tolist())])

    def nearest(self, queries: Floats | None = None) -> tuple[Integers, Floats]:
        """Each query's nearest point and its distance. Without queries: each point's nearest other one."""
        own = queries is None
        asked = self._points if queries is None else queries
        found, least = np.zeros(len(asked), np.intp), np.full(len(asked), np.inf)
        for members in self._groups if own else _groups(asked):
            gaps = self._gaps(asked[members])
            order = np.argsort(gaps)
            start, step = 0, 4
            # Nearest groups first. A query is settled once the next group is farther than its best.
            while start < order.size and (members := members[least[members] > gaps[order[start]]]).size:
                candidates = self._members(order[start : start + step])
                apart = distances(asked[members], self._points[candidates])
                if own:
                    apart[members[:, None] == candidates] = np.inf
                better = apart.min(axis=1) < least[members]
                found[members[better]] = candidates[apart.argmin(axis=1)[better]]
                least[members[better]] = apart.min(axis=1)[better]
                start, step = start + step, min(2 * step, 256)
        return found, least

    def around(self, queries: Floats, radius: float) -> Iterator[tuple[Integers, Integers, Floats]]:
        """Groups of queries, the points that may be within `radius` of them, and the distances between."""
        for members in _groups(queries):
            candidates = self._members(np.flatnonzero(self._gaps(queries[members]) <= radius))
            yield members, candidates, distances(queries[members], self._points[candidates])
