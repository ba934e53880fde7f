"""Reduces observations to the ellipsoid, to the marks and to the plane. Angles are in radians.

The formulas are equivalent to those of 作業規程の準則. They were derived, not taken from its 付録6, and the
tests compare them with geodesics.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from statistics import fmean
from typing import NamedTuple

from sokuchi.errors import SokuchiError
from sokuchi.geodesy.ellipsoid import GRS80
from sokuchi.geodesy.zones import CENTRAL_SCALE, ZONES
from sokuchi.messages import Message
from sokuchi.survey.adjustment.least_squares.equations import RADIUS
from sokuchi.survey.adjustment.least_squares.model import list_names
from sokuchi.survey.adjustment.observations import Observation
from sokuchi.survey.adjustment.quality import graphs
from sokuchi.survey.adjustment.stages.job_state import JobState
from sokuchi.survey.adjustment.start_values.sights import side_key

REFRACTION = 0.133  # k. It cancels in a reciprocal pair.
_SLOPE_ITERATIONS = 4  # a line's slope and its horizontal length depend on each other
Position = Sequence[float]


class ZonePlane:
    """A zone's corrections between the ellipsoid and the plane, for a line between points given as (X, Y)."""

    def __init__(self, zone: int) -> None:
        e2, sine = GRS80.eccentricity_squared, math.sin(math.radians(ZONES[zone].latitude))
        r0 = GRS80.semimajor_axis * math.sqrt(1 - e2) / (1 - e2 * sine**2)
        self._divisor = 6 * (CENTRAL_SCALE * r0) ** 2

    def scale(self, a: Position, b: Position) -> float:
        """Return s/S, the line's length on the plane divided by its length on the ellipsoid."""
        return CENTRAL_SCALE * (1 + (a[1] ** 2 + a[1] * b[1] + b[1] ** 2) / self._divisor)

    def arc_to_chord(self, station: Position, target: Position) -> float:
        """Return t − T in radians, which is added to an observed direction."""
        return -(target[0] - station[0]) * (2 * station[1] + target[1]) / self._divisor

    def on_ellipsoid(self, a: Position, b: Position) -> float:
        """Return the distance on the ellipsoid between two points of the plane, in metres."""
        return math.dist(a[:2], b[:2]) / self.scale(a, b)


class EccentricOffset(NamedTuple):
    """How the line between two marks differs from the sight between their eccentric points, in metres.

    `across` is the displacement across the sight, and `along` how much nearer to each other the marks are.
    """

    across: float = 0.0
    along: float = 0.0

    def between_marks(self, measured: float) -> float:
        """Return the distance between the marks, given the one that was measured between eccentric points."""
        return math.hypot(self.across, measured - self.along)

    def as_measured(self, length: float) -> float:
        """Return the distance between the eccentric points, given the one between the marks."""
        return math.sqrt(max(0, length**2 - self.across**2)) + self.along

    def turn(self, measured: float) -> float:
        """Return the eccentric correction δ in radians, which is added to the observed direction."""
        return math.atan2(self.across, measured - self.along)


def curvature_angle(length: float) -> float:
    """Return the angle by which curvature, less refraction, lowers a sight of this length in metres."""
    return (1 - REFRACTION) * length / (2 * RADIUS)


def mark_to_mark_angle(row: Observation, horizontal: float, between_marks: float) -> float:
    """Return a row's elevation angle as it would be from mark to mark, in radians.

    `horizontal` is the horizontal length of the sight, and `between_marks` that between the marks.
    """
    assert row.elevation_angle is not None
    return math.atan((horizontal * math.tan(math.radians(row.elevation_angle)) - row.lift) / between_marks)


class Reducer:
    """Reduces the distances of a job. It holds all the rows, since one row may need another's angle."""

    def __init__(self, rows: Sequence[Observation], job: JobState) -> None:
        self._rows, self._job = rows, job
        # The rows that have an elevation angle and no eccentricity, by station and target.
        self._vertical: dict[tuple[str, str], list[Observation]] = defaultdict(list)
        self._directions: dict[tuple[str, str, str], float] = {}  # the first, by station, set and target
        for row in rows:
            if row.elevation_angle is not None and not row.is_eccentric:
                self._vertical[row.station, row.target].append(row)
            if row.direction is not None:
                self._directions.setdefault((row.station, row.set, row.target), row.direction)
        self._guessed: dict[str, None] = {}  # the points that were given the mean height, in order

    def offset(self, row: Observation) -> EccentricOffset:
        """Return the combined offset of a row's eccentric instrument and target, which is zero without any.

        Raise if the instrument is eccentric and its set has no direction to the target.
        """
        eccentricities = []  # e, and β: clockwise at the eccentric point from its mark to the other end
        if row.eccentricity and row.eccentricity[0]:
            direction = self._directions.get((row.station, row.set, row.target))
            if direction is None:
                raise row.fault(SokuchiError("network.eccentric_direction"))
            direction = direction if row.direction is None else row.direction
            eccentricities.append((row.eccentricity[0], math.radians(direction - row.eccentricity[1])))
        if row.target_eccentricity:
            eccentricities.append((row.target_eccentricity[0], math.radians(-row.target_eccentricity[1])))
        return EccentricOffset(
            sum(e * math.sin(beta) for e, beta in eccentricities),
            sum(e * math.cos(beta) for e, beta in eccentricities),
        )

    def length(self, row: Observation) -> float:
        """Return the row's distance reduced to the ellipsoid, and record the step in the job's result.

        A distance on the plane is returned as it is. Eccentricities are not applied.
        """
        assert row.distance is not None
        if row.distance_kind in ("ellipsoid", "plane"):
            step = "on_plane" if row.distance_kind == "plane" else "ellipsoid"
            self._job.result.did(Message(f"network.step_{step}"))
            return row.distance
        geoid = self._job.mean_geoid
        self._job.result.did(Message(f"network.step_{row.distance_kind}"))
        if row.distance_kind == "old":
            return row.distance * RADIUS / (RADIUS + geoid)
        end_heights = (
            self.height(row.station) + row.instrument_height,
            self.height(row.target) + row.reflector,
        )
        return self._horizontal_distance(row) * RADIUS / (RADIUS + fmean(end_heights) + geoid)

    def _horizontal_distance(self, row: Observation) -> float:
        """Return the row's distance as a horizontal one at the height of its ends.

        A slope distance is reduced by the line's elevation angles, or else by the heights of its ends.
        """
        assert row.distance is not None
        if row.distance_kind != "slope":
            return row.distance
        if self.slope(row, row.distance) is None:
            return self._horizontal_from_heights(row, row.distance)
        horizontal = row.distance
        for _ in range(_SLOPE_ITERATIONS):
            horizontal = row.distance * math.cos(
                math.atan(math.tan(self.slope(row, horizontal) or 0) + row.distance_lift / horizontal)
            )
        return horizontal

    def slopes(self, row: Observation, horizontal: float) -> list[list[float]]:
        """Return the slopes given by the elevation angles on the row's line, grouped by station.

        Each is in radians, from the station's mark to the target's, at the middle of the line. There are up
        to two groups, none of them empty. `horizontal` is the line's horizontal length.
        """
        fore, back = self._vertical[row.station, row.target], self._vertical[row.target, row.station]
        if row.is_eccentric:  # only its own angle lies on the same sight
            fore = [] if row.elevation_angle is None else [row]
            back = []
        return [
            [
                sign * (mark_to_mark_angle(sight, horizontal, horizontal) + curvature_angle(horizontal))
                for sight in sights
            ]
            for sign, sights in ((1, fore), (-1, back))
            if sights
        ]

    def slope(self, row: Observation, horizontal: float) -> float | None:
        """Return the mean of `slopes`, with both ends weighted equally, or None if the line has no angle."""
        by_end = self.slopes(row, horizontal)
        return fmean(map(fmean, by_end)) if by_end else None

    def _horizontal_from_heights(self, row: Observation, slope_distance: float) -> float:
        """Reduce a slope distance to the horizontal by the known or levelled heights of its ends.

        Raise if a height is missing, or if the distance is not longer than the height difference.
        """
        heights = self._levelled_heights | self._job.elevations
        if row.station not in heights or row.target not in heights:
            raise row.fault(SokuchiError("network.slope_needs_angle"))
        rise = heights[row.target] - heights[row.station] + row.distance_lift
        if abs(rise) >= slope_distance:
            raise row.fault(SokuchiError("network.slope_too_short", rise=rise))
        return math.sqrt(slope_distance**2 - rise**2)

    def _rise_graph(self, with_angles: bool) -> graphs.Graph:
        """Return the graph of levelled height differences and, if `with_angles`, those from angles too."""
        steps: graphs.Graph = defaultdict(dict)
        for row in self._rows:
            rise = row.rise
            if rise is None and with_angles and row.distance and self.slope(row, row.distance) is not None:
                horizontal = self._horizontal_distance(row)
                rise = horizontal * math.tan(self.slope(row, horizontal) or 0)
            if rise is not None:
                steps[row.station][row.target], steps[row.target][row.station] = rise, -rise
        return steps

    @cached_property
    def rises(self) -> graphs.Graph:
        """Return the graph of height differences in metres, from levelling or from angles and distances."""
        return self._rise_graph(with_angles=True)

    @cached_property
    def kilometres(self) -> graphs.Graph:
        """Return the lengths of the lines in `rises`. A levelled line of unknown length counts as 1 km."""
        known = {side_key(row.station, row.target): row.distance / 1000 for row in self._rows if row.distance}
        known |= {
            side_key(row.station, row.target): row.route_length for row in self._rows if row.route_length
        }
        return {
            a: {b: known.get(side_key(a, b), 1.0) for b in neighbours} for a, neighbours in self.rises.items()
        }

    @cached_property
    def _levelled_heights(self) -> dict[str, float]:
        """Return the fixed elevations, and the elevations found by adding levelled differences to them.

        The result is computed on first use, so elevations that are fixed later are not in it.
        """
        return graphs.propagate(self._rise_graph(with_angles=False), self._job.elevations)

    @cached_property
    def _approximate_heights(self) -> dict[str, float]:
        """Return unadjusted heights, carried along `rises` from the fixed heights and then from the hints.

        A metre of height is only 0.16 ppm of a distance, so these need no adjustment.
        """
        steps = self.rises
        hinted = {name: hint[2] for name, hint in self._job.hints.items() if math.isfinite(hint[2])}
        return graphs.propagate(steps, hinted | graphs.propagate(steps, self._job.elevations))

    def height(self, name: str) -> float:
        """Return a point's elevation for reducing distances: its fixed one, or else an approximate one.

        Failing both, return the mean of the fixed elevations, and note the point for a warning. Raise if no
        elevation is fixed.
        """
        if name in self._job.elevations:
            return self._job.elevations[name]
        if name in self._approximate_heights:
            return self._approximate_heights[name]
        if not self._job.elevations:
            raise SokuchiError("network.needs_heights", names=list_names([name]))
        self._guessed[name] = None
        return self._mean_height

    @cached_property
    def _mean_height(self) -> float:
        return fmean(self._job.elevations.values())

    def warn_of_guessed_heights(self) -> None:
        """Add a warning to the job's result if distances were reduced with the mean height for any point."""
        if self._guessed:
            warning = Message("network.mean_height", names=list_names(self._guessed), value=self._mean_height)
            self._job.result.warnings.append(warning)
