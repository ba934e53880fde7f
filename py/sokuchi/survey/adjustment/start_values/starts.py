"""Start coordinates from the measures: by traverse, intersection and resection.

Where that cannot begin at the known points, a part of the net is built on axes of its own and fitted to them.
"""

import cmath
import itertools
import math
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from statistics import median

import numpy as np

from sokuchi.result import Floats
from sokuchi.survey.adjustment.least_squares.model import (
    COMPONENTS,
    COORDINATES,
    MeasureKind,
    Network,
    UntiedError,
    list_names,
    wrap_angle,
)
from sokuchi.survey.adjustment.least_squares.solver import Solver
from sokuchi.survey.adjustment.quality import graphs
from sokuchi.survey.adjustment.start_values import loci
from sokuchi.survey.adjustment.start_values.sights import Bundle, Sights

_CROSSINGS = (0.2, 0.0)  # sines: weak intersections wait until nothing better is left
_MAX_ARCS = 4


class _Frame:
    """Points placed on one pair of axes. Without `is_to_scale`, distances are not used."""

    def __init__(self, sights: Sights, is_to_scale: bool = True) -> None:
        self._sights, self._is_to_scale = sights, is_to_scale
        self.placed: dict[str, complex] = {}
        self._orientations: dict[Bundle, float] = {}
        self._waiting: deque[str] = deque()
        self._deferred: dict[str, None] = {}

    def put(self, points: Mapping[str, complex]) -> None:
        self.placed |= points
        near = [bundle for name in points for bundle in (*self._sights.at[name], *self._sights.seen_by[name])]
        zeros = {bundle: self._orientation_of(bundle) for bundle in near if bundle not in self._orientations}
        self.orient({bundle: zero for bundle, zero in zeros.items() if zero is not None})
        for name in points:
            self._waiting += self._sights.neighbours(name)

    def _orientation_of(self, bundle: Bundle) -> float | None:
        if bundle.station not in self.placed:
            return None
        zeros = [
            cmath.phase(self.placed[target] - self.placed[bundle.station]) - direction
            for target, direction in bundle.directions.items()
            if target in self.placed
        ]
        return zeros[0] + median(wrap_angle(zero - zeros[0]) for zero in zeros) if zeros else None

    def orient(self, zeros: Mapping[Bundle, float]) -> None:
        """Bearings are carried on by reciprocal sights. Taking them from positions would compound errors."""
        self._orientations |= zeros
        fresh = deque(zeros)
        while fresh:
            bundle = fresh.popleft()
            self._waiting += (bundle.station, *bundle.directions)
            for target, direction in bundle.directions.items():
                for other in self._sights.at[target]:
                    if other not in self._orientations and bundle.station in other.directions:
                        back = self._orientations[bundle] + direction + math.pi
                        self._orientations[other] = back - other.directions[bundle.station]
                        fresh.append(other)

    def _loci(self, name: str) -> Iterator[loci.Locus]:
        placed, sights = self.placed, self._sights
        for bundle in sights.seen_by[name]:
            if bundle in self._orientations and bundle.station in placed:
                yield loci.Ray(placed[bundle.station], self._orientations[bundle] + bundle.directions[name])
        for bundle in sights.at[name]:
            seen = [(placed[target], own) for target, own in bundle.directions.items() if target in placed]
            if bundle in self._orientations:
                yield from (
                    loci.Ray(point, self._orientations[bundle] + own + math.pi) for point, own in seen
                )
            else:
                pairs = itertools.islice(itertools.pairwise(seen), _MAX_ARCS)
                yield from (loci.Arc(a, b, fore - back) for (a, back), (b, fore) in pairs if a != b)
        for other, length in sights.lengths[name].items() if self._is_to_scale else ():
            if other in placed:
                yield loci.Circle(placed[other], length)

    def _try_to_place(self, name: str, least_crossing: float) -> bool:
        found = loci.locate_point(list(self._loci(name)), least_crossing)
        if found is not None:
            self.put({name: found})
        return found is not None

    def grow(self) -> None:
        while True:
            while self._waiting:
                name = self._waiting.popleft()
                if name not in self.placed and not self._try_to_place(name, _CROSSINGS[0]):
                    self._deferred[name] = None
            self._deferred = {name: None for name in self._deferred if name not in self.placed}
            if not any(self._try_to_place(name, _CROSSINGS[1]) for name in self._deferred):
                return


def _fit_by_similarity(local: Mapping[str, complex], placed: Mapping[str, complex]) -> dict[str, complex]:
    """The local points that are not placed yet, by a similarity through those that are."""
    common = [name for name in local if name in placed]
    if len({local[name] for name in common}) < 2:
        return {}
    old, new = (np.array([own[name] for name in common]) for own in (local, placed))
    factor = complex(
        np.vdot(old - old.mean(), new - new.mean()) / np.vdot(old - old.mean(), old - old.mean())
    )
    shift = complex(new.mean() - factor * old.mean())
    return {name: factor * point + shift for name, point in local.items() if name not in placed}


def _place_by_local_frame(
    sights: Sights, placed: Mapping[str, complex], missing: Sequence[str]
) -> dict[str, complex]:
    for is_to_scale in (True, False):
        reached: set[str] = set()
        for name in missing:
            ends = list(sights.lengths[name]) if is_to_scale else sights.neighbours(name)
            if name in reached or not ends:
                continue
            sighted = {target for bundle in sights.at[name] for target in bundle.directions}
            other = max(ends, key=lambda end: (end in sighted, bool(sights.at[end])))
            frame = _Frame(sights, is_to_scale)
            frame.put({name: 0, other: sights.lengths[name].get(other, 1000)})
            frame.grow()
            if found := _fit_by_similarity(frame.placed, placed):
                return found
            reached |= frame.placed.keys() if len(frame.placed) > 2 else set()
    return {}


def _place_on_plane(network: Network, coordinates: Floats, hints: Mapping[str, complex]) -> None:
    """A hint is taken only where the measures do not settle a point."""

    def turned(point: complex) -> complex:
        return point if network.turn == 1 else point.conjugate()

    sights, azimuths = Sights(network.measures), {}
    for own in network.measures:
        if own.kind == MeasureKind.AZIMUTH:
            sights.add(bundle := Bundle(own.station, {own.target: own.value}))
            azimuths[bundle] = cmath.phase(turned(network.north))
    frame, rows = _Frame(sights), zip(network.names, coordinates.tolist(), strict=True)
    frame.orient(azimuths)
    frame.put({name: turned(complex(x, y)) for name, (x, y, _) in rows if math.isfinite(x + y)})
    wanted = network.names_where(network.free[:, 0])
    while True:
        frame.grow()
        missing = [name for name in wanted if name not in frame.placed]
        found = _place_by_local_frame(sights, frame.placed, missing)
        if not (found := found or {name: turned(hints[name]) for name in missing if name in hints}):
            break
        frame.put(found)
    for name, point in frame.placed.items():
        coordinates[network.index[name], :2] = turned(point).real, turned(point).imag


def _carry_along(network: Network, coordinates: Floats, axis: int) -> None:
    """By the measures that give a difference on that axis."""
    steps: graphs.Graph = defaultdict(dict)
    for own in network.measures:
        a, b = coordinates[network.index[own.station]], coordinates[network.index[own.target]]
        if own.kind == COMPONENTS[axis] or (own.kind == MeasureKind.RISE and axis == 2):
            step = own.value
        elif own.kind == MeasureKind.ELEVATION and axis == 2:
            step = own.length * math.tan(own.value)
        elif own.kind == MeasureKind.ZENITH and axis == 2 and math.isfinite(level := math.dist(a[:2], b[:2])):
            step = level / math.tan(own.value) - own.lift
        else:
            continue
        steps[own.station][own.target], steps[own.target][own.station] = step, -step
    values = zip(network.names, coordinates[:, axis].tolist(), strict=True)
    for name, value in graphs.propagate(
        steps, {name: own for name, own in values if math.isfinite(own)}
    ).items():
        coordinates[network.index[name], axis] = value


def check_connected(network: Network) -> None:
    """Every part of the net must hold something that is fixed, or observed, on the axes that are adjusted."""
    anchors = ~network.free & np.isfinite(network.given) | (network.datum is not None and network.datum)
    observed = {own.target for own in network.measures if own.kind in COORDINATES}
    for axis, letter in enumerate("xyz"):
        links: graphs.Graph = defaultdict(dict)
        for own in network.measures:
            for end in own.ends if letter in own.kind.axes else ():
                links[own.station][end] = links[end][own.station] = 0
        reached = graphs.propagate(
            links, dict.fromkeys({*network.names_where(anchors[:, axis]), *observed}, 0)
        )
        if apart := [name for name in network.names_where(network.free[:, axis]) if name not in reached]:
            raise UntiedError(
                "network.no_known_height" if axis == 2 else "network.disconnected", names=list_names(apart)
            )


def find_start_values(solver: Solver, hints: Mapping[str, complex] | None = None) -> Floats:
    network = solver.network
    check_connected(network)
    coordinates = network.given.copy()
    for own in network.measures:
        if (
            own.kind in COORDINATES
            and network.free[where := (network.index[own.target], "xyz".index(own.kind))]
        ):
            coordinates[where] = own.value if math.isnan(coordinates[where]) else coordinates[where]
    for axis in range(3):
        _carry_along(network, coordinates, axis)
    if (np.isnan(coordinates) & network.free)[:, :2].any():
        _place_on_plane(network, coordinates, hints or {})
        for axis in range(3):
            _carry_along(network, coordinates, axis)
    is_missing = np.isnan(coordinates) & network.free
    if is_missing.any():
        solver.at(_fill_gaps_arbitrarily(coordinates))
        raise UntiedError(
            "network.no_start", names=list_names(network.names_where(np.asarray(is_missing.any(axis=1))))
        )
    return coordinates


def _fill_gaps_arbitrarily(coordinates: Floats) -> Floats:
    """With the gaps filled by points in no special position, which is enough to find a net's rank."""
    low, high = (np.nan_to_num(end.reduce(coordinates, axis=0)) for end in (np.fmin, np.fmax))
    uneven = np.sin(np.arange(1, coordinates.size + 1) ** 1.5).reshape(-1, 3)
    return np.where(
        np.isnan(coordinates), (low + high) / 2 + uneven * max(100, (high - low).max()), coordinates
    )
