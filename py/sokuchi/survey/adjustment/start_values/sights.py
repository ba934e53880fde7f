"""A net's horizontal measures, arranged for walking along it: directions by station, and lengths by side."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import median

from sokuchi.survey.adjustment.least_squares.model import Measure, MeasureKind


@dataclass(eq=False)
class Bundle:
    """Directions from one station that share a zero: sets and angles, joined where they share a target."""

    station: str
    directions: dict[str, float]  # radians, by target


def _merge_sets(station: str, sets: Iterable[dict[str, float]]) -> list[Bundle]:
    """Merge a station's sets of directions into bundles. Sets that share a target are turned to one zero."""
    bundles: list[dict[str, float]] = []
    for directions in sets:
        separate = []
        for earlier in bundles:
            common = next((target for target in directions if target in earlier), None)
            if common is None:
                separate.append(earlier)
            else:
                shift = earlier[common] - directions[common]
                directions = {target: value + shift for target, value in directions.items()} | earlier
        bundles = [*separate, directions]
    return [Bundle(station, directions) for directions in bundles]


class Sights:
    """An index of the horizontal measures of a net.

    `at` lists the bundles observed at each station, and `seen_by` those that sight each point. `lengths` has
    the median horizontal length of each side, under both its ends.
    """

    def __init__(self, measures: Sequence[Measure]) -> None:
        sets: dict[str, dict[str | int, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
        for number, measure in enumerate(measures):
            if measure.kind == MeasureKind.DIRECTION:
                sets[measure.station][measure.set].setdefault(measure.target, measure.value)
            elif measure.kind == MeasureKind.ANGLE:
                sets[measure.station][number] = {measure.back: 0.0, measure.target: measure.value}
        self.at: dict[str, list[Bundle]] = defaultdict(list)
        self.seen_by: dict[str, list[Bundle]] = defaultdict(list)
        for station, station_sets in sets.items():
            for bundle in _merge_sets(station, station_sets.values()):
                self.add(bundle)
        self.lengths: dict[str, dict[str, float]] = defaultdict(dict)
        for (a, b), values in _horizontal_lengths(measures).items():
            self.lengths[a][b] = self.lengths[b][a] = median(values)

    def add(self, bundle: Bundle) -> None:
        """Index a bundle under its station and under each of its targets."""
        self.at[bundle.station].append(bundle)
        for target in bundle.directions:
            self.seen_by[target].append(bundle)

    def neighbours(self, name: str) -> list[str]:
        """Return the points that share a distance or a sight with this one. A name may occur twice."""
        seen = (target for bundle in self.at[name] for target in bundle.directions)
        return [*self.lengths[name], *seen, *(bundle.station for bundle in self.seen_by[name])]

    def angle(self, back: str, station: str, target: str) -> float | None:
        """Return the angle at the station from `back` to `target` in radians, or None if unobserved."""
        for bundle in self.at[station]:
            if back in bundle.directions and target in bundle.directions:
                return bundle.directions[target] - bundle.directions[back]
        return None


def side_key(a: str, b: str) -> tuple[str, str]:
    """Return two names in sorted order, so that a side has the same key from either end."""
    return (a, b) if a < b else (b, a)


def _horizontal_lengths(measures: Sequence[Measure]) -> dict[tuple[str, str], list[float]]:
    """Return the measured horizontal lengths of each side.

    A slope distance without a zenith angle is taken as it is, which is good enough for a start.
    """
    zeniths = {
        side_key(measure.station, measure.target): measure.value
        for measure in measures
        if measure.kind == MeasureKind.ZENITH
    }
    lengths = defaultdict(list)
    for measure in measures:
        if measure.kind in (MeasureKind.DISTANCE, MeasureKind.SLOPE):
            ends = side_key(measure.station, measure.target)
            zenith = zeniths.get(ends, math.pi / 2) if measure.kind == MeasureKind.SLOPE else math.pi / 2
            lengths[ends].append(measure.value * math.sin(zenith))
    return lengths
