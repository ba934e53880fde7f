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
    directions: dict[str, float]


def _merge_sets(station: str, sets: Iterable[dict[str, float]]) -> list[Bundle]:
    bundles: list[dict[str, float]] = []
    for directions in sets:
        apart = []
        for earlier in bundles:
            common = next((target for target in directions if target in earlier), None)
            if common is None:
                apart.append(earlier)
            else:
                shift = earlier[common] - directions[common]
                directions = {target: value + shift for target, value in directions.items()} | earlier
        bundles = [*apart, directions]
    return [Bundle(station, directions) for directions in bundles]


class Sights:
    def __init__(self, measures: Sequence[Measure]) -> None:
        sets: dict[str, dict[str | int, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
        for number, own in enumerate(measures):
            if own.kind == MeasureKind.DIRECTION:
                sets[own.station][own.set].setdefault(own.target, own.value)
            elif own.kind == MeasureKind.ANGLE:
                sets[own.station][number] = {own.back: 0.0, own.target: own.value}
        self.at: dict[str, list[Bundle]] = defaultdict(list)
        self.seen_by: dict[str, list[Bundle]] = defaultdict(list)
        for station, own_sets in sets.items():
            for bundle in _merge_sets(station, own_sets.values()):
                self.add(bundle)
        self.lengths: dict[str, dict[str, float]] = defaultdict(dict)
        for (a, b), values in _horizontal_lengths(measures).items():
            self.lengths[a][b] = self.lengths[b][a] = median(values)

    def add(self, bundle: Bundle) -> None:
        self.at[bundle.station].append(bundle)
        for target in bundle.directions:
            self.seen_by[target].append(bundle)

    def neighbours(self, name: str) -> list[str]:
        seen = (target for bundle in self.at[name] for target in bundle.directions)
        return [*self.lengths[name], *seen, *(bundle.station for bundle in self.seen_by[name])]

    def angle(self, back: str, station: str, target: str) -> float | None:
        for bundle in self.at[station]:
            if back in bundle.directions and target in bundle.directions:
                return bundle.directions[target] - bundle.directions[back]
        return None


def side_key(a: str, b: str) -> tuple[str, str]:
    return (a, b) if a < b else (b, a)


def _horizontal_lengths(measures: Sequence[Measure]) -> dict[tuple[str, str], list[float]]:
    """A slope distance without a zenith angle stands in as it is, which will do for a start."""
    zeniths = {
        side_key(own.station, own.target): own.value for own in measures if own.kind == MeasureKind.ZENITH
    }
    lengths = defaultdict(list)
    for own in measures:
        if own.kind in (MeasureKind.DISTANCE, MeasureKind.SLOPE):
            ends = side_key(own.station, own.target)
            zenith = zeniths.get(ends, math.pi / 2) if own.kind == MeasureKind.SLOPE else math.pi / 2
            lengths[ends].append(own.value * math.sin(zenith))
    return lengths
