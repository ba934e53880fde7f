"""Walking a net: values carried along it, its smallest loops, and short routes between known points."""

import heapq
import itertools
from collections import defaultdict, deque
from collections.abc import Collection, Mapping, Sequence

from sokuchi.survey.adjustment.sights import side

Graph = dict[str, dict[str, float]]  # a number for each side, under both its ends
Path = list[str]


def carried(steps: Graph, start: Mapping[str, float]) -> dict[str, float]:
    """The start values, and the steps added up from the nearest of them to every point that they reach."""
    found, waiting = dict(start), deque(start)
    while waiting:
        name = waiting.popleft()
        for other, step in steps.get(name, {}).items():
            if other not in found:
                found[other] = found[name] + step
                waiting.append(other)
    return found


def _search(
    graph: Graph, sources: Collection[str], goal: str | None = None
) -> tuple[dict[str, float], dict[str, str]]:
    """Dijkstra's: each point's distance, and the point before it. The side straight to a goal is left out."""
    distances: dict[str, float] = {}
    before: dict[str, str] = {}
    heap = sorted((0.0, source, source) for source in sources)
    while heap and goal not in distances:
        distance, name, previous = heapq.heappop(heap)
        if name in distances:
            continue
        distances[name], before[name] = distance, previous
        for other, length in graph.get(name, {}).items():
            if other not in distances and not (other == goal and name in sources):
                heapq.heappush(heap, (distance + length, other, name))
    return distances, before


def _back_from(name: str, before: Mapping[str, str]) -> Path:
    path = [name]
    while before[path[-1]] != path[-1]:
        path.append(before[path[-1]])
    return path


def length_of(path: Path, graph: Graph) -> float:
    return sum(graph[a][b] for a, b in itertools.pairwise(path))


def _without_spurs(graph: Graph) -> Graph:
    core = {name: dict(own) for name, own in graph.items()}
    leaves = [name for name, own in core.items() if len(own) < 2]
    while leaves:
        leaf = leaves.pop()
        for other in core.pop(leaf, {}):
            del core[other][leaf]
            leaves += [other] * (len(core[other]) == 1)
    return core


def _loop_through(graph: Graph, a: str, b: str) -> Path:
    _, before = _search(graph, [a], goal=b)
    return [a, *_back_from(b, before)] if b in before else []


def loops(graph: Graph) -> list[Path]:
    """Independent loops, as many as there are, and short ones first. Each ends where it starts."""
    core = _without_spurs(graph)
    at_junctions = {side(a, b): None for a, own in core.items() if len(own) > 2 for b in own}
    candidates = [_loop_through(core, a, b) for a, b in at_junctions]
    # Those may miss a loop that others surround. Adding the sides one by one misses none.
    grown: Graph = {}
    for first in core:
        for name in carried(core, {first: 0}) if first not in grown else ():
            grown[name] = {}
            for other in [other for other in core[name] if other in grown]:
                candidates += [_loop_through(grown, name, other)] * bool(grown[name])
                grown[name][other] = grown[other][name] = core[name][other]

    bits: dict[tuple[str, str], int] = defaultdict(lambda: len(bits))
    basis: dict[int, int] = {}
    chosen = []
    for loop in sorted(filter(None, candidates), key=lambda path: length_of(path, core)):
        sides = sum(1 << bits[side(a, b)] for a, b in itertools.pairwise(loop))
        while sides.bit_length() in basis:
            sides ^= basis[sides.bit_length()]
        if sides:
            basis[sides.bit_length()] = sides
            chosen.append(loop)
    return chosen


def on_one_known(graph: Graph, known: Sequence[str]) -> set[str]:
    """The points of those parts of the net that hold a single known point."""
    counting = {a: dict.fromkeys(own, 0.0) for a, own in graph.items()}
    nearest = carried(counting, {name: number for number, name in enumerate(known)})
    joined = {nearest[end] for path in routes(graph, known) for end in (path[0], path[-1])}
    return {name for name, number in nearest.items() if number not in joined}


def routes(graph: Graph, known: Collection[str]) -> list[Path]:
    """The shortest routes that join up all the known points."""
    distances, before = _search(graph, [name for name in known if name in graph])
    nearest: dict[str, str] = {}
    for name in distances:  # nearest first, so the point before has its answer
        nearest[name] = name if before[name] == name else nearest[before[name]]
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
            found.append([*reversed(_back_from(a, before)), *_back_from(b, before)])
    return found
