"""Checks a net's layout against article 23 of 作業規程の準則 (2025): its known points, routes and sides.

The article gives standards, from which the planning agency may approve departures. A net that departs from
them therefore gets a warning, and its points are still accepted.
"""

import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from sokuchi.messages import Message
from sokuchi.survey.adjustment.least_squares.model import format_path, list_names
from sokuchi.survey.adjustment.quality import graphs
from sokuchi.survey.adjustment.results import AdjustmentMethod, NetworkKind, Stage
from sokuchi.survey.adjustment.stages.job_state import JobState


class _RouteLimits(NamedTuple):
    """The most sides and the greatest length that a route should have."""

    sides: int
    metres: float


# By class, for a net (結合多角方式) and for a single route (単路線方式).
# A route runs from one known point or junction to the next.
_ROUTE_IN_A_NET = {
    1: _RouteLimits(5, 3000),
    2: _RouteLimits(6, 2000),
    3: _RouteLimits(7, 1000),
    4: _RouteLimits(10, 500),
}
_SINGLE_ROUTE = {
    1: _RouteLimits(7, 5000),
    2: _RouteLimits(8, 3000),
    3: _RouteLimits(10, 1500),
    4: _RouteLimits(15, 700),
}
# Class 4 may go this far if its known points rest on 電子基準点 and the instruments are of grade 2 or better.
_EASED_ROUTE_IN_A_NET, _EASED_SINGLE_ROUTE = _RouteLimits(15, 700), _RouteLimits(20, 1000)
_GNSS_ROUTE_METRES = {1: 5000, 2: 5000}
_NEW_POINTS_OF_A_SINGLE_ROUTE = {1: 2, 2: 3}
_SIDES_OF_A_LOOP = {1: 10, 2: 12}
_SHORTEST_SIDE_METRES = {1: 250, 2: 150, 3: 70, 4: 20}
_FEWEST_KNOWN = 3  # in a net. Classes 1 and 2 need two, and one more for every five new points.
_NEW_POINTS_PER_KNOWN = 5


class _Departure(NamedTuple):
    """One departure from a standard. `rule` ends the key of its message."""

    rule: str
    value: float
    standard: float
    points: graphs.Path
    is_eased: bool = False  # it is within what class 4 may have under conditions that we cannot see


@dataclass
class _Part:
    """A connected group of new points, with the routes through it and the known points that they reach."""

    new: list[str]
    known: list[str]
    routes: list[graphs.Path]

    @property
    def is_single_route(self) -> bool:
        """Return whether the part is one route between two known points (単路線方式)."""
        return len(self.routes) == 1 and len(self.known) == 2


def _split_into_parts(graph: graphs.Graph, known: Collection[str]) -> Iterator[_Part]:
    """Yield each group of new points that are connected without passing through a known point."""
    among_new = {
        name: {other: 0.0 for other in sides if other not in known}
        for name, sides in graph.items()
        if name not in known
    }
    seen: set[str] = set()
    for first in among_new:
        if first not in seen:
            new = list(graphs.propagate(among_new, {first: 0}))
            seen.update(new)
            ties = [(other, name) for name in new for other in graph[name] if other in known]
            from_junctions = [(name, other) for name in new if len(graph[name]) > 2 for other in graph[name]]
            routes = list(_trace_routes(graph, known, [*ties, *from_junctions]))
            yield _Part(new, list(dict.fromkeys(other for other, _ in ties)), routes)


def _trace_routes(
    graph: graphs.Graph, known: Collection[str], first_sides: Iterable[tuple[str, str]]
) -> Iterator[graphs.Path]:
    """Follow each first side to the next known point or junction. Each route is yielded only once."""
    last_sides = set()
    for first_side in first_sides:
        if first_side not in last_sides:
            route = list(first_side)
            while route[-1] not in known and len(graph[route[-1]]) == 2:
                route.append(next(name for name in graph[route[-1]] if name != route[-2]))
            last_sides.add((route[-1], route[-2]))
            yield route


def _round_to_two_figures(metres: float) -> float:
    """Round a length to two significant figures, like the standards, so that 2,013 m passes as 2 km."""
    return float(f"{metres:.2g}")


@dataclass
class _Layout:
    """The sides of an adjusted net, and the facts that decide which standards apply to it."""

    graph: graphs.Graph  # with the length of each side in metres
    survey_class: int
    is_gnss: bool
    cors: Collection[str]

    def departures(self, part: _Part) -> Iterator[_Departure]:
        """Yield the departures of one part of the net, in its numbers of points and in its routes."""
        is_on_cors = all(name in self.cors for name in part.known)
        if part.is_single_route:
            most = _NEW_POINTS_OF_A_SINGLE_ROUTE.get(self.survey_class, math.inf)
            if len(part.new) > most:
                yield _Departure("new_points", len(part.new), most, part.routes[0])
        else:
            fewest = _FEWEST_KNOWN
            if self.survey_class <= 2 and not is_on_cors:
                fewest = 2 + math.ceil(len(part.new) / _NEW_POINTS_PER_KNOWN)
            if len(part.known) < fewest:
                yield _Departure("known_points", len(part.known), fewest, part.known)
        for route in part.routes:
            yield from self._route_departures(route, part.is_single_route, is_on_cors)

    def _route_departures(
        self, route: graphs.Path, is_single: bool, is_on_cors: bool
    ) -> Iterator[_Departure]:
        """Yield a departure if the route has too many sides or is too long, and for each short side."""
        limits = (_SINGLE_ROUTE if is_single else _ROUTE_IN_A_NET)[self.survey_class]
        eased = limits
        if self.survey_class == 4:
            eased = _EASED_SINGLE_ROUTE if is_single else _EASED_ROUTE_IN_A_NET
        sides, metres = len(route) - 1, round(graphs.length_of(route, self.graph))
        if sides > limits.sides:
            yield _Departure("route_sides", sides, limits.sides, route, sides <= eased.sides)
        longest = _GNSS_ROUTE_METRES.get(self.survey_class, limits.metres) if self.is_gnss else limits.metres
        if _round_to_two_figures(metres) > longest and not is_on_cors:
            yield _Departure(
                "route_length", metres, longest, route, _round_to_two_figures(metres) <= eased.metres
            )
        shortest = _SHORTEST_SIDE_METRES[self.survey_class]
        for a, b in itertools.pairwise(route):
            if _round_to_two_figures(self.graph[a][b]) < shortest:
                yield _Departure("side_length", round(self.graph[a][b]), shortest, [a, b])


def _loop_departures(stage: Stage, survey_class: int) -> Iterator[_Departure]:
    """Yield a departure for each of the stage's loops that has more sides than its class allows."""
    most = _SIDES_OF_A_LOOP.get(survey_class, math.inf)
    for closure in stage.closures:
        # A loop of baselines has three checks. Only the north one is taken, to count the loop once.
        if closure.what in ("loop", "vector_loop_n") and closure.sides > most:
            yield _Departure("loop_sides", closure.sides, most, list(closure.path))


def _describe_departures(departures: list[_Departure]) -> Iterator[Message]:
    """Yield one message for each rule, which describes the worst departure from it and counts them all."""
    for rule in dict.fromkeys(departure.rule for departure in departures):
        alike = [departure for departure in departures if departure.rule == rule]
        worst = max(alike, key=lambda departure: abs(departure.value / departure.standard - 1))
        points = list_names(worst.points) if rule == "known_points" else format_path(worst.points)
        message = Message(
            f"network.standard_{rule}", points=points, value=worst.value, standard=worst.standard
        )
        yield Message("network.worst_of", what=message, count=len(alike)) if len(alike) > 1 else message


def _graph_of(sides: Iterable[tuple[str, str]], positions: Mapping[str, tuple[float, float]]) -> graphs.Graph:
    """Return the graph of these sides, with their lengths on the plane in metres."""
    graph: graphs.Graph = {}
    for a, b in sides:
        graph.setdefault(a, {})[b] = graph.setdefault(b, {})[a] = math.dist(positions[a], positions[b])
    return graph


def check(stage: Stage, sides: Iterable[tuple[str, str]], job: JobState) -> None:
    """Add a warning or a note to the job if an adjusted net departs from the standards of layout.

    `sides` are its measured lines or baselines. It is only a note in a 改算, or if class 4 may have all the
    departures under its eased limits. Nothing is checked if the stage has failed, or if a new point is on
    none of the sides.
    """
    graph, known = _graph_of(sides, job.positions), set(stage.fixed)
    # A net of directions has no routes, and the lengths of a net that has failed mean nothing.
    if not stage.survey_class or stage.failures or not graph.keys() >= set(stage.new):
        return
    layout = _Layout(
        graphs.without_spurs(graph, known), stage.survey_class, stage.net == NetworkKind.GNSS, job.cors
    )
    departures = [
        found for part in _split_into_parts(layout.graph, known) for found in layout.departures(part)
    ]
    departures += _loop_departures(stage, stage.survey_class)
    if not departures:
        return
    firm = [departure for departure in departures if not departure.is_eased]
    if not firm:
        eased = Message(
            "network.standards_eased", net=stage.title, list=tuple(_describe_departures(departures))
        )
        job.result.notes.append(eased)
    elif job.result.method == AdjustmentMethod.RECOMPUTE:
        # The net of a 改算 was laid out under the rules of its own day.
        job.result.notes.append(
            Message("network.standards_today", net=stage.title, list=tuple(_describe_departures(firm)))
        )
    else:
        job.result.warnings.append(
            Message("network.standards", net=stage.title, list=tuple(_describe_departures(firm)))
        )
