"""Graph algorithms for a net: values carried along it, its loops, and routes between known points."""

import heapq
import itertools
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

from sokuchi.survey.adjustment.start_values.sights import side_key

Graph = dict[str, dict[str, float]]  # a number for each side, under both its ends
Path = list[str]

_MAX_SIDES_FOLLOWED = 16  # sides that the search for a loop follows from a point that has many more


def propagate(steps: Graph, start: Mapping[str, float]) -> dict[str, float]:
    """Return a value for every reachable point, by adding up the steps from the nearest start value.

    The nearest is the one that is the fewest sides away. The start values are returned unchanged.
    """
    found, waiting = dict(start), deque(start)
    while waiting:
        name = waiting.popleft()
        for other, step in steps.get(name, {}).items():
            if other not in found:
                found[other] = found[name] + step
                waiting.append(other)
    return found


def _search(
    sides_at: Callable[[str], Mapping[str, float]], sources: Collection[str], goal: str | None = None
) -> tuple[dict[str, float], dict[str, str]]:
    """Return each reached point's distance from the sources, and the point before it, by Dijkstra's method.

    The points are in order of distance. With a goal, the search ends there, and does not take a side that
    runs directly from a source to the goal.
    """
    distances: dict[str, float] = {}
    before: dict[str, str] = {}
    heap = sorted((0.0, source, source) for source in sources)
    while heap:
        distance, name, previous = heapq.heappop(heap)
        if name in distances:
            continue
        distances[name], before[name] = distance, previous
        if name == goal:
            break
        for other, length in sides_at(name).items():
            if other not in distances and not (other == goal and name in sources):
                heapq.heappush(heap, (distance + length, other, name))
    return distances, before


def _trace_back(name: str, before: Mapping[str, str]) -> Path:
    """Return the path from a point back to its source. In `before`, a source is its own predecessor."""
    path = [name]
    while before[path[-1]] != path[-1]:
        path.append(before[path[-1]])
    return path


def length_of(path: Path, graph: Graph) -> float:
    """Return the sum of the graph's values along a path."""
    return sum(graph[a][b] for a, b in itertools.pairwise(path))


def without_spurs(graph: Graph, kept: Collection[str] = ()) -> Graph:
    """Return a copy of the net without its dead-end lines. A line that ends at a point in `kept` stays."""
    core = {name: dict(sides) for name, sides in graph.items()}
    ends = [name for name, sides in core.items() if len(sides) < 2 and name not in kept]
    while ends:
        end = ends.pop()
        for other in core.pop(end, {}):
            del core[other][end]
            if len(core[other]) == 1 and other not in kept:
                ends.append(other)
    return core


def _loop_through(a: str, b: str, sides_at: Callable[[str], Mapping[str, float]]) -> Path:
    """Return the shortest loop through the side from a to b, as [a, b, …, a], or [] if there is none."""
    _, before = _search(sides_at, [a], goal=b)
    return [a, *_trace_back(b, before)] if b in before else []


class _LoopFinder:
    """Finds a short loop through each side, without searching all the sides of a hub every time.

    A GNSS base station may have a baseline to every other point. From such a hub only a few sides are
    followed: the shortest, and those that lead on to the goal soonest.
    """

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        # Only hubs are keys here. Each has the far ends of its shortest sides.
        self._shortest = {
            name: heapq.nsmallest(_MAX_SIDES_FOLLOWED, sides, key=sides.__getitem__)
            for name, sides in graph.items()
            if len(sides) > 2 * _MAX_SIDES_FOLLOWED
        }
        self._followed: dict[tuple[str, str], dict[str, float]] = {}  # cached, by hub and goal

    def through(self, a: str, b: str) -> Path:
        """Return a short loop that has the side from a to b, or an empty path if none is found."""
        if a in self._shortest and b not in self._shortest:  # start from the end that has few sides
            a, b = b, a
        return _loop_through(a, b, lambda name: self._sides_towards(b, name))

    def _sides_towards(self, goal: str, name: str) -> Mapping[str, float]:
        """Return the sides to follow from a point in search of the goal: all of them, or a few at a hub."""
        sides, at_goal = self._graph[name], self._graph[goal]
        if name not in self._shortest:
            return sides
        if (name, goal) not in self._followed:
            shared = [other for other in min(sides, at_goal, key=len) if other in sides and other in at_goal]
            onward = heapq.nsmallest(
                _MAX_SIDES_FOLLOWED, shared, key=lambda other: sides[other] + at_goal[other]
            )
            chosen = (goal, *onward, *self._shortest[name])
            self._followed[name, goal] = {other: sides[other] for other in chosen if other in sides}
        return self._followed[name, goal]


class _IndependentLoops:
    """A set of loops, none of them a combination of the others. A loop is a bit mask of its sides."""

    def __init__(self) -> None:
        self.loops: list[Path] = []
        self._bits: dict[tuple[str, str], int] = {}  # the number of each side's bit
        self._by_highest_bit: dict[int, int] = {}  # each loop's remainder, by its bit length

    def sides_of(self, path: Path) -> int:
        """Return the bit mask of a path's sides. A side that is seen for the first time gets a new bit."""
        numbers = (
            self._bits.setdefault(side_key(a, b), len(self._bits)) for a, b in itertools.pairwise(path)
        )
        return sum(1 << number for number in numbers)

    def remainder(self, sides: int) -> int:
        """Subtract the known loops from a set of sides. The result is 0 if it is a combination of them."""
        while sides.bit_length() in self._by_highest_bit:
            sides ^= self._by_highest_bit[sides.bit_length()]
        return sides

    def add(self, loop: Path) -> None:
        """Add a loop, unless it is a combination of those already added."""
        if sides := self.remainder(self.sides_of(loop)):
            self._by_highest_bit[sides.bit_length()] = sides
            self.loops.append(loop)


def _missed_loops(graph: Graph, found: _IndependentLoops) -> Iterator[Path]:
    """Yield the loops that cannot be made by combining the loops in `found`.

    An example is a ring that other loops surround. The net is built up again side by side, and each side
    beyond a spanning tree closes one new loop. The caller must add each loop to `found` before it asks for
    the next.
    """
    grown: Graph = {}
    from_root: dict[str, int] = {}  # the sides of the tree that lead to each point
    for first in graph:
        if first in grown:
            continue
        for name in propagate(graph, {first: 0}):
            grown[name], from_root[name] = {}, 0
            for other in [other for other in graph[name] if other in grown]:
                by_way_of_other = from_root[other] ^ found.sides_of([other, name])
                if not grown[name]:
                    from_root[name] = by_way_of_other
                elif found.remainder(from_root[name] ^ by_way_of_other):
                    yield _loop_through(name, other, grown.__getitem__)
                grown[name][other] = grown[other][name] = graph[name][other]


def loops(graph: Graph) -> list[Path]:
    """Return independent loops, as many as there are, and short ones first. Each ends where it starts."""
    core = without_spurs(graph)
    at_junctions = dict.fromkeys(side_key(a, b) for a, sides in core.items() if len(sides) > 2 for b in sides)
    candidates = filter(None, itertools.starmap(_LoopFinder(core).through, at_junctions))
    found = _IndependentLoops()
    for loop in sorted(candidates, key=lambda path: length_of(path, core)):
        found.add(loop)
    for loop in _missed_loops(core, found):
        found.add(loop)
    return sorted(found.loops, key=lambda path: length_of(path, core))


def tied_to_one_known(graph: Graph, known: Sequence[str]) -> set[str]:
    """Return the points of those connected parts of the net that have only one known point."""
    # With steps of zero, each point receives the number of its nearest known point.
    zero_steps = {a: dict.fromkeys(sides, 0.0) for a, sides in graph.items()}
    nearest = propagate(zero_steps, {name: number for number, name in enumerate(known)})
    joined = {nearest[end] for path in routes(graph, known) for end in (path[0], path[-1])}
    return {name for name, number in nearest.items() if number not in joined}


def routes(graph: Graph, known: Collection[str]) -> list[Path]:
    """Return the shortest routes that join up the known points, as a minimum spanning forest of them."""
    distances, before = _search(graph.__getitem__, [name for name in known if name in graph])
    nearest: dict[str, str] = {}
    for name in distances:  # nearest first, so the point before has its answer
        nearest[name] = name if before[name] == name else nearest[before[name]]
    # The sides whose ends have different nearest known points, each with the length of the route over it.
    borders = [
        (distances[a] + length + distances[b], a, b)
        for a in distances
        for b, length in graph[a].items()
        if nearest[a] < nearest[b]
    ]
    groups = {name: {name} for name in known}
    found = []
    for _, a, b in sorted(borders):
        first, second = groups[nearest[a]], groups[nearest[b]]
        if first is not second:
            first |= second
            groups |= dict.fromkeys(second, first)
            found.append([*reversed(_trace_back(a, before)), *_trace_back(b, before)])
    return found
