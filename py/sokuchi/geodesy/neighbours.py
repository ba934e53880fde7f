"""Finding near points in about n log n time. SciPy's k-d tree would be 10 MB more for the page to load.

Both the points and the queries are cut into small compact groups by splitting at medians. A group of
queries is then measured against only those groups of points whose boxes are near enough to matter.
"""

from collections.abc import Iterator

import numpy as np

from sokuchi.result import Floats, Integers

_GROUP_SIZE = 64  # the most points in a group
# How many groups a search tries in its first round, and at most in any round.
_FIRST_ROUND_GROUPS, _MOST_ROUND_GROUPS = 4, 256


def _split_into_groups(points: Floats) -> list[Integers]:
    """Return the points' indices in compact groups, made by halving along the widest axis."""
    groups: list[Integers] = []
    waiting = [np.arange(len(points))] if len(points) else []
    while waiting:
        members = waiting.pop()
        if members.size <= _GROUP_SIZE:
            groups.append(members)
            continue
        positions = points[members]
        order = np.argpartition(positions[:, np.ptp(positions, axis=0).argmax()], members.size // 2)
        waiting += [members[order[: members.size // 2]], members[order[members.size // 2 :]]]
    return groups


def distances(a: Floats, b: Floats) -> Floats:
    """Return the matrix of Euclidean distances from each row of `a` to each row of `b`."""
    squares: Floats = sum((a[:, k, None] - b[:, k]) ** 2 for k in range(a.shape[1]))  # type: ignore[assignment]
    return np.sqrt(squares)


class Neighbours:
    """A spatial index for finding nearby points, in any number of dimensions.

    `points` has one row for each point. All coordinates must be finite.
    """

    def __init__(self, points: Floats) -> None:
        self._points = points
        self._groups = _split_into_groups(points)
        self._low = np.array([points[group].min(axis=0) for group in self._groups])
        self._high = np.array([points[group].max(axis=0) for group in self._groups])

    def _gaps(self, queries: Floats) -> Floats:
        """Return the distance from the bounding box of the queries to that of each group of points."""
        gaps = np.maximum(0, np.maximum(self._low - queries.max(axis=0), queries.min(axis=0) - self._high))
        least: Floats = np.sqrt((gaps**2).sum(axis=1))
        return least

    def _members(self, groups: Integers) -> Integers:
        """Return the indices of all the points in these groups."""
        return np.concatenate([np.empty(0, np.intp), *(self._groups[group] for group in groups.tolist())])

    def nearest(self, queries: Floats | None = None) -> tuple[Integers, Floats]:
        """Return the index of the point nearest to each query, and the distance to it.

        Without queries, find for each indexed point the nearest of the others. Where there is no such point,
        the distance is infinite and the index means nothing.
        """
        excludes_self = queries is None
        if queries is None:
            queries = self._points
        nearest, least = np.zeros(len(queries), np.intp), np.full(len(queries), np.inf)
        for unsettled in self._groups if excludes_self else _split_into_groups(queries):
            gaps = self._gaps(queries[unsettled])
            order = np.argsort(gaps)
            start, step = 0, _FIRST_ROUND_GROUPS
            # Try the nearest groups first, and more of them in each round.
            while start < order.size:
                # A query is settled once the next group is farther away than its best point so far.
                unsettled = unsettled[least[unsettled] > gaps[order[start]]]
                if not unsettled.size:
                    break
                candidates = self._members(order[start : start + step])
                apart = distances(queries[unsettled], self._points[candidates])
                if excludes_self:
                    apart[unsettled[:, None] == candidates] = np.inf
                better = apart.min(axis=1) < least[unsettled]
                nearest[unsettled[better]] = candidates[apart.argmin(axis=1)[better]]
                least[unsettled[better]] = apart.min(axis=1)[better]
                start, step = start + step, min(2 * step, _MOST_ROUND_GROUPS)
        return nearest, least

    def around(self, queries: Floats, radius: float) -> Iterator[tuple[Integers, Integers, Floats]]:
        """Split the query points into groups, and yield each group with the points that may be near it.

        Each item is (query indices, candidate indices, matrix of distances from queries to candidates). The
        candidates include every point within `radius`, but also some farther away, which the caller must
        filter out.
        """
        for members in _split_into_groups(queries):
            candidates = self._members(np.flatnonzero(self._gaps(queries[members]) <= radius))
            yield members, candidates, distances(queries[members], self._points[candidates])
