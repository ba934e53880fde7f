"""From what was observed to the ellipsoid, the marks and the plane. Angles are radians.

The formulas are equivalent to those of 作業規程の準則. They were derived, not taken from its 付録6, and the
tests hold them against geodesics.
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
_SLOPE_ITERATIONS = 4
Position = Sequence[float]


class ZonePlane:
    """A zone's corrections to a line between two of its points."""

    def __init__(self, zone: int) -> None:
        e2, sine = GRS80.eccentricity_squared, math.sin(math.radians(ZONES[zone].latitude))
        r0 = GRS80.semimajor_axis * math.sqrt(1 - e2) / (1 - e2 * sine**2)
        self._divisor = 6 * (CENTRAL_SCALE * r0) ** 2

    def scale(self, a: Position, b: Position) -> float:
        """s/S."""
        return CENTRAL_SCALE * (1 + (a[1] ** 2 + a[1] * b[1] + b[1] ** 2) / self._divisor)

    def arc_to_chord(self, station: Position, target: Position) -> float:
        """t − T, to add to a direction."""
        return -(target[0] - station[0]) * (2 * station[1] + target[1]) / self._divisor

    def on_ellipsoid(self, a: Position, b: Position) -> float:
        return math.dist(a[:2], b[:2]) / self.scale(a, b)


class Offset(NamedTuple):
    """How the marks lie to a sight between eccentric points: across it, and how much nearer each other."""

    across: float = 0.0
    along: float = 0.0

    def between_marks(self, measured: float) -> float:
        return math.hypot(self.across, measured - self.along)

    def as_measured(self, length: float) -> float:
        return math.sqrt(max(0, length**2 - self.across**2)) + self.along

    def turn(self, measured: float) -> float:
        """δ, to add to the direction."""
        return math.atan2(self.across, measured - self.along)


def curvature_angle(length: float) -> float:
    """The angle by which curvature, less refraction, lowers a sight."""
    return (1 - REFRACTION) * length / (2 * RADIUS)


def mark_to_mark_angle(row: Observation, level: float, between_marks: float) -> float:
    """A row's elevation angle as it would be from mark to mark. The lengths are level ones."""
    assert row.elevation_angle is not None
    return math.atan((level * math.tan(math.radians(row.elevation_angle)) - row.lift) / between_marks)


class Reducer:
    """Knows all the rows, since one row's reduction may need another's angle."""

    def __init__(self, rows: Sequence[Observation], job: JobState) -> None:
        self._rows, self._job = rows, job
        self._vertical: dict[tuple[str, str], list[Observation]] = defaultdict(list)
        self._directions: dict[tuple[str, str, str], float] = {}
        for row in rows:
            if row.elevation_angle is not None and not row.is_eccentric:
                self._vertical[row.station, row.target].append(row)
            if row.direction is not None:
                self._directions.setdefault((row.station, row.set, row.target), row.direction)
        self._guessed: dict[str, None] = {}

    def offset(self, row: Observation) -> Offset:
        turns = []  # e, and β: clockwise at the eccentric point from its mark to the other end
        if row.eccentricity and row.eccentricity[0]:
            direction = self._directions.get((row.station, row.set, row.target))
            if direction is None:
                raise row.fault(SokuchiError("network.eccentric_direction"))
            direction = direction if row.direction is None else row.direction
            turns.append((row.eccentricity[0], math.radians(direction - row.eccentricity[1])))
        if row.target_eccentricity:
            turns.append((row.target_eccentricity[0], math.radians(-row.target_eccentricity[1])))
        return Offset(
            sum(e * math.sin(beta) for e, beta in turns), sum(e * math.cos(beta) for e, beta in turns)
        )

    def length(self, row: Observation) -> float:
        """The row's distance on the ellipsoid. One on the plane is left as it is."""
        assert row.distance is not None
        if row.distance_kind in ("ellipsoid", "plane"):
            step = "on_plane" if row.distance_kind == "plane" else "ellipsoid"
            self._job.result.did(Message(f"network.step_{step}"))
            return row.distance
        geoid = self._job.mean_geoid
        self._job.result.did(Message(f"network.step_{row.distance_kind}"))
        if row.distance_kind == "old":
            return row.distance * RADIUS / (RADIUS + geoid)
        ends = self.height(row.station) + row.instrument_height, self.height(row.target) + row.reflector
        return self._horizontal_distance(row) * RADIUS / (RADIUS + fmean(ends) + geoid)

    def _horizontal_distance(self, row: Observation) -> float:
        """A distance at the height of its ends."""
        assert row.distance is not None
        if row.distance_kind != "slope":
            return row.distance
        if self.slope(row, row.distance) is None:
            return self._horizontal_from_heights(row, row.distance)
        level = row.distance
        for _ in range(_SLOPE_ITERATIONS):
            level = row.distance * math.cos(
                math.atan(math.tan(self.slope(row, level) or 0) + row.distance_lift / level)
            )
        return level

    def slopes(self, row: Observation, level: float) -> list[list[float]]:
        """From mark to mark at the middle of the line, by each angle of each way that it was observed."""
        fore, back = self._vertical[row.station, row.target], self._vertical[row.target, row.station]
        if row.is_eccentric:
            fore, back = [row] * (row.elevation_angle is not None), []
        return [
            [sign * (mark_to_mark_angle(own, level, level) + curvature_angle(level)) for own in rows]
            for sign, rows in ((1, fore), (-1, back))
            if rows
        ]

    def slope(self, row: Observation, level: float) -> float | None:
        ways = self.slopes(row, level)
        return fmean(map(fmean, ways)) if ways else None

    def _horizontal_from_heights(self, row: Observation, slope: float) -> float:
        heights = self._levelled_heights | self._job.elevations
        if row.station not in heights or row.target not in heights:
            raise row.fault(SokuchiError("network.slope_needs_angle"))
        rise = heights[row.target] - heights[row.station] + row.distance_lift
        if abs(rise) >= slope:
            raise row.fault(SokuchiError("network.slope_too_short", rise=rise))
        return math.sqrt(slope**2 - rise**2)

    def _rise_graph(self, with_angles: bool) -> graphs.Graph:
        steps: graphs.Graph = defaultdict(dict)
        for row in self._rows:
            rise = row.rise
            if rise is None and with_angles and row.distance and self.slope(row, row.distance) is not None:
                level = self._horizontal_distance(row)
                rise = level * math.tan(self.slope(row, level) or 0)
            if rise is not None:
                steps[row.station][row.target], steps[row.target][row.station] = rise, -rise
        return steps

    @cached_property
    def rises(self) -> graphs.Graph:
        """Levelled or by angles, on every line that has either."""
        return self._rise_graph(with_angles=True)

    @cached_property
    def kilometres(self) -> graphs.Graph:
        """Of those lines. A levelled one of unknown length counts as one."""
        known = {side_key(row.station, row.target): row.distance / 1000 for row in self._rows if row.distance}
        known |= {
            side_key(row.station, row.target): row.route_length for row in self._rows if row.route_length
        }
        return {a: {b: known.get(side_key(a, b), 1.0) for b in own} for a, own in self.rises.items()}

    @cached_property
    def _levelled_heights(self) -> dict[str, float]:
        return graphs.propagate(self._rise_graph(with_angles=False), self._job.elevations)

    @cached_property
    def _approximate_heights(self) -> dict[str, float]:
        """A metre of height is 0.16 ppm of distance, so these need no adjustment."""
        steps = self.rises
        hinted = {name: own[2] for name, own in self._job.hints.items() if math.isfinite(own[2])}
        return graphs.propagate(steps, hinted | graphs.propagate(steps, self._job.elevations))

    def height(self, name: str) -> float:
        if name in self._job.elevations or name in self._approximate_heights:
            return (
                self._job.elevations[name]
                if name in self._job.elevations
                else self._approximate_heights[name]
            )
        if not self._job.elevations:
            raise SokuchiError("network.needs_heights", names=list_names([name]))
        self._guessed[name] = None
        return self._mean_height

    @cached_property
    def _mean_height(self) -> float:
        return fmean(self._job.elevations.values())

    def warn_of_guessed_heights(self) -> None:
        if self._guessed:
            warning = Message("network.mean_height", names=list_names(self._guessed), value=self._mean_height)
            self._job.result.warnings.append(warning)
