"""Computes start coordinates from the measures, by traverse, intersection and resection.

Where that cannot begin at the known points, a part of the net is built on local axes and fitted to them.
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

# The least sines of an intersection's angle. Weak intersections wait until nothing better is left.
_GOOD_CROSSING, _ANY_CROSSING = 0.2, 0.0
_MAX_ARCS = 4  # that one bundle contributes to a resection
_ARBITRARY_BASE = 1000  # metres: the first side of a local frame, if it was not measured
_MIN_ARBITRARY_SPREAD = 100  # metres either way, over which arbitrary start values are scattered


class _Frame:
    """A growing set of points placed on one pair of axes. Unless `is_to_scale`, distances are not used."""

    def __init__(self, sights: Sights, is_to_scale: bool = True) -> None:
        self._sights, self._is_to_scale = sights, is_to_scale
        self.placed: dict[str, complex] = {}
        self._orientations: dict[Bundle, float] = {}  # the bearing of each bundle's zero
        self._waiting: deque[str] = deque()  # points to try, because something near them has changed
        self._deferred: dict[str, None] = {}  # points that were tried, but had no good intersection

    def put(self, points: Mapping[str, complex]) -> None:
        """Place points, orient the bundles that they make orientable, and queue their neighbours."""
        self.placed |= points
        near = [bundle for name in points for bundle in (*self._sights.at[name], *self._sights.seen_by[name])]
        orientations = {
            bundle: self._orientation_of(bundle) for bundle in near if bundle not in self._orientations
        }
        self.orient(
            {bundle: orientation for bundle, orientation in orientations.items() if orientation is not None}
        )
        for name in points:
            self._waiting += self._sights.neighbours(name)

    def _orientation_of(self, bundle: Bundle) -> float | None:
        """Return the bearing of a bundle's zero, or None unless its station and a target are placed."""
        if bundle.station not in self.placed:
            return None
        zeros = [
            cmath.phase(self.placed[target] - self.placed[bundle.station]) - direction
            for target, direction in bundle.directions.items()
            if target in self.placed
        ]
        return zeros[0] + median(wrap_angle(zero - zeros[0]) for zero in zeros) if zeros else None

    def orient(self, orientations: Mapping[Bundle, float]) -> None:
        """Set the bearings of these bundles' zeros, and carry them on to others through reciprocal sights.

        Taking the bearings from approximate positions instead would compound their errors.
        """
        self._orientations |= orientations
        fresh = deque(orientations)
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
        """Yield the rays, arcs and circles on which the placed points say that this point lies."""
        placed, sights = self.placed, self._sights
        for bundle in sights.seen_by[name]:
            if bundle in self._orientations and bundle.station in placed:
                yield loci.Ray(placed[bundle.station], self._orientations[bundle] + bundle.directions[name])
        for bundle in sights.at[name]:
            seen = [
                (placed[target], direction)
                for target, direction in bundle.directions.items()
                if target in placed
            ]
            if bundle in self._orientations:
                yield from (
                    loci.Ray(point, self._orientations[bundle] + direction + math.pi)
                    for point, direction in seen
                )
            else:
                pairs = itertools.islice(itertools.pairwise(seen), _MAX_ARCS)
                yield from (loci.Arc(a, b, fore - back) for (a, back), (b, fore) in pairs if a != b)
        if self._is_to_scale:
            for other, length in sights.lengths[name].items():
                if other in placed:
                    yield loci.Circle(placed[other], length)

    def _try_to_place(self, name: str, least_crossing: float) -> bool:
        """Place a point if its loci determine it, and return whether they did."""
        found = loci.locate_point(list(self._loci(name)), least_crossing)
        if found is not None:
            self.put({name: found})
        return found is not None

    def grow(self) -> None:
        """Place every point that can be reached, using a weak intersection only when no good one is left."""
        while True:
            while self._waiting:
                name = self._waiting.popleft()
                if name not in self.placed and not self._try_to_place(name, _GOOD_CROSSING):
                    self._deferred[name] = None
            self._deferred = {name: None for name in self._deferred if name not in self.placed}
            if not any(self._try_to_place(name, _ANY_CROSSING) for name in self._deferred):
                return


def _fit_by_similarity(local: Mapping[str, complex], placed: Mapping[str, complex]) -> dict[str, complex]:
    """Transform points from local axes to the axes of `placed`, and return only the points not yet placed.

    The similarity transformation is fitted to the points that are in both mappings. The result is empty if
    there are fewer than two distinct such points.
    """
    common = [name for name in local if name in placed]
    if len({local[name] for name in common}) < 2:
        return {}
    old, new = (np.array([points[name] for name in common]) for points in (local, placed))
    factor = complex(
        np.vdot(old - old.mean(), new - new.mean()) / np.vdot(old - old.mean(), old - old.mean())
    )
    shift = complex(new.mean() - factor * old.mean())
    return {name: factor * point + shift for name, point in local.items() if name not in placed}


def _place_by_local_frame(
    sights: Sights, placed: Mapping[str, complex], missing: Sequence[str]
) -> dict[str, complex]:
    """Build a part of the net on local axes around a missing point, and fit it to the placed points.

    Return the new positions from the first part that fits, or an empty dict. Parts are tried with their
    distances first, and then by directions alone.
    """
    for is_to_scale in (True, False):
        reached: set[str] = set()
        for name in missing:
            ends = list(sights.lengths[name]) if is_to_scale else sights.neighbours(name)
            if name in reached or not ends:
                continue
            sighted = {target for bundle in sights.at[name] for target in bundle.directions}
            # The first side runs, if possible, to a point that is sighted from here and is a station itself.
            other = max(ends, key=lambda end: (end in sighted, bool(sights.at[end])))
            frame = _Frame(sights, is_to_scale)
            frame.put({name: 0, other: sights.lengths[name].get(other, _ARBITRARY_BASE)})
            frame.grow()
            if found := _fit_by_similarity(frame.placed, placed):
                return found
            if len(frame.placed) > 2:  # it grew beyond its first side, so do not start from its points again
                reached |= frame.placed.keys()
    return {}


def _place_on_plane(network: Network, coordinates: Floats, hints: Mapping[str, complex]) -> None:
    """Fill in x and y of `coordinates`, in place, for every point that the horizontal measures locate.

    A hint is used only where the measures do not determine a point.
    """

    def turned(point: complex) -> complex:
        """Mirror a point if the net's angles run from y towards x. Doing so twice restores it."""
        return point if network.turn == 1 else point.conjugate()

    sights, azimuths = Sights(network.measures), {}
    for measure in network.measures:
        if measure.kind == MeasureKind.AZIMUTH:
            bundle = Bundle(measure.station, {measure.target: measure.value})
            sights.add(bundle)
            azimuths[bundle] = cmath.phase(turned(network.north))
    frame, rows = _Frame(sights), zip(network.names, coordinates.tolist(), strict=True)
    frame.orient(azimuths)
    frame.put({name: turned(complex(x, y)) for name, (x, y, _) in rows if math.isfinite(x + y)})
    wanted = network.names_where(network.free[:, 0])
    while True:
        frame.grow()
        missing = [name for name in wanted if name not in frame.placed]
        found = _place_by_local_frame(sights, frame.placed, missing)
        if not found:
            found = {name: turned(hints[name]) for name in missing if name in hints}
        if not found:
            break
        frame.put(found)
    for name, point in frame.placed.items():
        coordinates[network.index[name], :2] = turned(point).real, turned(point).imag


def _carry_along(network: Network, coordinates: Floats, axis: int) -> None:
    """Fill gaps on one axis of `coordinates`, in place, by adding up the measured differences on it."""
    steps: graphs.Graph = defaultdict(dict)
    is_vertical = axis == 2
    for measure in network.measures:
        if measure.kind == COMPONENTS[axis] or (is_vertical and measure.kind == MeasureKind.RISE):
            step = measure.value
        elif is_vertical and measure.kind == MeasureKind.ELEVATION:
            step = measure.length * math.tan(measure.value)
        elif is_vertical and measure.kind == MeasureKind.ZENITH:
            station, target = (
                coordinates[network.index[measure.station]],
                coordinates[network.index[measure.target]],
            )
            horizontal = math.dist(station[:2], target[:2])
            if not math.isfinite(horizontal):
                continue
            step = horizontal / math.tan(measure.value) - measure.lift
        else:
            continue
        steps[measure.station][measure.target], steps[measure.target][measure.station] = step, -step
    values = zip(network.names, coordinates[:, axis].tolist(), strict=True)
    known = {name: value for name, value in values if math.isfinite(value)}
    for name, value in graphs.propagate(steps, known).items():
        coordinates[network.index[name], axis] = value


def check_connected(network: Network) -> None:
    """Raise if a coordinate to be adjusted is not connected to an anchor by measures on the same axis.

    An anchor is a fixed or datum coordinate on that axis, or a point with an observed coordinate on any axis.
    """
    anchors = ~network.free & np.isfinite(network.given)
    if network.datum is not None:
        anchors = anchors | network.datum
    observed = {measure.target for measure in network.measures if measure.kind in COORDINATES}
    for axis, letter in enumerate("xyz"):
        links: graphs.Graph = defaultdict(dict)
        for measure in network.measures:
            if letter in measure.kind.axes:
                for end in measure.ends:
                    links[measure.station][end] = links[end][measure.station] = 0
        reached = graphs.propagate(
            links, dict.fromkeys({*network.names_where(anchors[:, axis]), *observed}, 0)
        )
        if unconnected := [
            name for name in network.names_where(network.free[:, axis]) if name not in reached
        ]:
            raise UntiedError(
                "network.no_known_height" if axis == 2 else "network.disconnected",
                names=list_names(unconnected),
            )


def find_start_values(solver: Solver, hints: Mapping[str, complex] | None = None) -> Floats:
    """Return the network's given coordinates, with a start value for every free one that has none.

    `hints` are approximate positions as x + iy. Raise UntiedError if a point is unconnected or undetermined,
    or if no start value can be found for it.
    """
    network = solver.network
    check_connected(network)
    coordinates = network.given.copy()
    for measure in network.measures:
        if measure.kind in COORDINATES:
            where = network.index[measure.target], "xyz".index(measure.kind)
            if network.free[where] and math.isnan(coordinates[where]):
                coordinates[where] = measure.value
    for axis in range(3):
        _carry_along(network, coordinates, axis)
    if (np.isnan(coordinates) & network.free)[:, :2].any():
        _place_on_plane(network, coordinates, hints or {})
        for axis in range(3):
            _carry_along(network, coordinates, axis)
    is_missing = np.isnan(coordinates) & network.free
    if is_missing.any():
        solver.at(_fill_gaps_arbitrarily(coordinates))  # raises if no start values could help
        raise UntiedError(
            "network.no_start", names=list_names(network.names_where(np.asarray(is_missing.any(axis=1))))
        )
    return coordinates


def _fill_gaps_arbitrarily(coordinates: Floats) -> Floats:
    """Return the coordinates with each NaN replaced by an arbitrary, irregularly scattered value.

    Such values are good enough to test whether the measures determine every point.
    """
    low, high = (np.nan_to_num(extreme.reduce(coordinates, axis=0)) for extreme in (np.fmin, np.fmax))
    uneven = np.sin(np.arange(1, coordinates.size + 1) ** 1.5).reshape(-1, 3)
    spread = max(_MIN_ARBITRARY_SPREAD, (high - low).max())
    return np.where(np.isnan(coordinates), (low + high) / 2 + uneven * spread, coordinates)
