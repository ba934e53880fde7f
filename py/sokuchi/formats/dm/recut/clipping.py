"""Cuts lines and rings where X or Y has a given value, and assembles rings from their parts.

The cutting line is where the coordinate `axis` equals `at`. A ring is positive if `twice_area` is.
"""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

# X, Y, the height, and flags: a bit for each old neat line that it lies on, and `pieces.OPEN_END`.
Point = tuple[int, int, int, int]
Path = list[Point]
Halves = tuple[list[Path], list[Path]]  # below the line, and above it

NO_HEIGHT = -(10**9)
_EDGE_BITS = 0b1111


def _crossing(a: Point, b: Point, axis: int, at: int) -> Point:
    """Return the point where a segment crosses the cutting line, rounded to integers.

    It is the same whichever way the segment runs, so that neighbouring areas keep their common boundary.
    """
    a, b = sorted((a, b), key=lambda point: point[axis])
    part, whole = at - a[axis], b[axis] - a[axis]
    x, y, z = (a[n] + (2 * (b[n] - a[n]) * part + whole) // (2 * whole) for n in range(3))
    return x, y, NO_HEIGHT if NO_HEIGHT in (a[2], b[2]) else z, a[3] & b[3] & _EDGE_BITS


def _with_crossings(path: Path, axis: int, at: int) -> Path:
    """Return the path with a point inserted wherever it crosses the cutting line."""
    points = path[:1]
    for a, b in itertools.pairwise(path):
        if (a[axis] - at) * (b[axis] - at) < 0:
            points.append(_crossing(a, b, axis, at))
        points.append(b)
    return points


def split_line(path: Path, axis: int, at: int) -> Halves:
    """Return the parts of a line below and above the cutting line. A stretch along it counts as above."""
    parts: list[tuple[bool, Path]] = []
    for a, b in itertools.pairwise(_with_crossings(path, axis, at)):
        is_above = min(a[axis], b[axis]) >= at
        if parts and (parts[-1][0] == is_above or a[:2] == b[:2]):
            parts[-1][1].append(b)
        elif a[:2] != b[:2]:
            parts.append((is_above, [a, b]))
    if len(parts) > 1 and path[0][:3] == path[-1][:3] and parts[0][0] == parts[-1][0]:
        parts[0][1][:1] = parts.pop()[1]  # a closed line is not broken where it happens to start
    return [part for is_above, part in parts if not is_above], [part for is_above, part in parts if is_above]


def twice_area(ring: Path) -> int:
    """Return twice the signed area of a closed path, which is positive if it turns from X towards Y."""
    return sum(a[0] * b[1] - a[1] * b[0] for a, b in itertools.pairwise(ring))


def without_repeats(path: Path) -> Path:
    """Return the path without the points that have the same X and Y as the one before."""
    return [next(same) for _, same in itertools.groupby(path, key=lambda point: point[:2])]


def _turning_angle(before: Path, after: Path) -> float:
    """Return the radians by which one path turns into the next, towards the inside of a positive ring.

    Turning right back gives the least value, so that it is chosen last.
    """
    (ax, ay), (bx, by) = ((q[0] - p[0], q[1] - p[1]) for p, q in (before[-2:], after[:2]))
    cross, dot = ax * by - ay * bx, ax * bx + ay * by
    return -math.pi if not cross and dot < 0 else math.atan2(cross, dot)


def assemble_rings(chains: Iterable[Path]) -> list[Path]:
    """Join paths end to start into closed rings, and return those that have an area.

    As many chains must leave each point as reach it. The sharpest inward turn is always taken, so rings that
    only touch stay apart.
    """
    leaving: dict[tuple[int, int], list[Path]] = defaultdict(list)
    for chain in chains:
        leaving[chain[0][:2]].append(chain)
    rings = []
    for from_start in list(leaving.values()):
        while from_start:
            first = from_start.pop()
            ring = list(first)
            while True:
                unused = leaving[ring[-1][:2]]
                # Back at the start, choosing the first chain again closes the ring.
                candidates = [*unused, first] if unused is from_start else unused
                best = max(candidates, key=lambda chain: _turning_angle(ring, chain))
                if best is first:
                    break
                unused.remove(best)
                ring += best[1:]
            rings.append([*ring[:-1], ring[0]])
    return [ring for ring in rings if twice_area(ring)]


def _closing_segments(chains: list[Path], axis: int) -> Iterator[Path]:
    """Yield the segments of the cutting line that lead from the chains' ends back to their starts."""
    surplus: Counter[int] = Counter()
    points = {}
    for chain in chains:
        for point, sign in ((chain[0], -1), (chain[-1], 1)):
            surplus[point[1 - axis]] += sign
            points[point[1 - axis]] = point
    flow = 0
    for low, high in itertools.pairwise(sorted(points)):
        flow += surplus[low]
        for _ in range(abs(flow)):
            yield [points[low], points[high]] if flow > 0 else [points[high], points[low]]


def split_ring(ring: Path, axis: int, at: int) -> Halves:
    """Cut a ring, and return the resulting rings below and above the cutting line.

    `ring` must be closed, have a positive `twice_area`, and not have the same point twice in a row.
    """
    points = without_repeats(_with_crossings(ring, axis, at))[:-1]
    touching = [number for number, point in enumerate(points) if point[axis] == at]
    if not touching:
        return ([], [ring]) if ring[0][axis] > at else ([ring], [])
    twice = points + points
    chains = [twice[a : b + 1] for a, b in itertools.pairwise([*touching, touching[0] + len(points)])]
    below, above = ([chain for chain in chains if (chain[1][axis] - at) * side > 0] for side in (-1, 1))
    return assemble_rings([*below, *_closing_segments(below, axis)]), assemble_rings(
        [*above, *_closing_segments(above, axis)]
    )
