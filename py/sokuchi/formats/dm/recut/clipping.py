"""Cutting lines and rings at a line of constant X or Y, and putting rings together from their parts."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

# X, Y, the height, and a bit for each old neat line that it lies on.
Point = tuple[int, int, int, int]
Path = list[Point]
Halves = tuple[list[Path], list[Path]]  # below the line, and above it

NO_HEIGHT = -(10**9)


def _crossing(a: Point, b: Point, axis: int, at: int) -> Point:
    """The same whichever way the segment runs, so that neighbours keep their common boundary."""
    a, b = sorted((a, b), key=lambda point: point[axis])
    part, whole = at - a[axis], b[axis] - a[axis]
    x, y, z = (a[n] + (2 * (b[n] - a[n]) * part + whole) // (2 * whole) for n in range(3))
    return x, y, NO_HEIGHT if NO_HEIGHT in (a[2], b[2]) else z, a[3] & b[3] & 0b1111


def _with_crossings(path: Path, axis: int, at: int) -> Path:
    found = path[:1]
    for a, b in itertools.pairwise(path):
        found += [_crossing(a, b, axis, at), b] if (a[axis] - at) * (b[axis] - at) < 0 else [b]
    return found


def split_line(path: Path, axis: int, at: int) -> Halves:
    """A stretch along the line itself counts as above it."""
    parts: list[tuple[bool, Path]] = []
    for a, b in itertools.pairwise(_with_crossings(path, axis, at)):
        is_above = min(a[axis], b[axis]) >= at
        if parts and (parts[-1][0] == is_above or a[:2] == b[:2]):
            parts[-1][1].append(b)
        elif a[:2] != b[:2]:
            parts.append((is_above, [a, b]))
    if len(parts) > 1 and path[0][:3] == path[-1][:3] and parts[0][0] == parts[-1][0]:
        parts[0][1][:1] = parts.pop()[1]  # a closed line is not broken where it happens to start
    return [own for is_above, own in parts if not is_above], [own for is_above, own in parts if is_above]


def twice_area(ring: Path) -> int:
    """Of a closed path; positive if it turns from X towards Y."""
    return sum(a[0] * b[1] - a[1] * b[0] for a, b in itertools.pairwise(ring))


def without_repeats(path: Path) -> Path:
    return [next(same) for _, same in itertools.groupby(path, key=lambda point: point[:2])]


def _turning_angle(before: Path, after: Path) -> float:
    """Towards the inside of a positive ring. Turning right round is the last resort."""
    (ax, ay), (bx, by) = ((q[0] - p[0], q[1] - p[1]) for p, q in (before[-2:], after[:2]))
    cross, dot = ax * by - ay * bx, ax * bx + ay * by
    return -math.pi if not cross and dot < 0 else math.atan2(cross, dot)


def assemble_rings(chains: Iterable[Path]) -> list[Path]:
    """As many chains must leave each point as reach it. Rings that only touch stay apart."""
    leaving: dict[tuple[int, int], list[Path]] = defaultdict(list)
    for chain in chains:
        leaving[chain[0][:2]].append(chain)
    rings = []
    for waiting in list(leaving.values()):
        while waiting:
            ring = list(first := waiting.pop())
            while True:
                ways = leaving[ring[-1][:2]]
                way = max([*ways, *[first] * (ways is waiting)], key=lambda own: _turning_angle(ring, own))
                if way is first:
                    break
                ways.remove(way)
                ring += way[1:]
            rings.append([*ring[:-1], ring[0]])
    return [ring for ring in rings if twice_area(ring)]


def _closing_segments(chains: list[Path], axis: int) -> Iterator[Path]:
    """The stretches of the line that lead from the chains' ends back to their starts."""
    surplus: Counter[int] = Counter()
    points = {}
    for chain in chains:
        for point, sign in ((chain[0], -1), (chain[-1], 1)):
            surplus[point[1 - axis]] += sign
            points[point[1 - axis]] = point
    flow = 0
    for low, high in itertools.pairwise(sorted(points)):
        flow += surplus[low]
        yield from ([points[low], points[high]][:: 1 if flow > 0 else -1] for _ in range(abs(flow)))


def split_ring(ring: Path, axis: int, at: int) -> Halves:
    """`ring` is closed, positive and without repeats. Each half may fall into several."""
    points = without_repeats(_with_crossings(ring, axis, at))[:-1]
    touching = [number for number, point in enumerate(points) if point[axis] == at]
    if not touching:
        return ([], [ring]) if ring[0][axis] > at else ([ring], [])
    twice = points + points
    chains = [twice[a : b + 1] for a, b in itertools.pairwise([*touching, touching[0] + len(points)])]
    below, above = ([own for own in chains if (own[1][axis] - at) * side > 0] for side in (-1, 1))
    return assemble_rings([*below, *_closing_segments(below, axis)]), assemble_rings(
        [*above, *_closing_segments(above, axis)]
    )
