"""The observation equations: what each measure would be at given coordinates, and its derivatives.

A *slot* is one quantity that measures depend on: 3·point + axis, or after those, a set's orientation.
"""

from typing import NamedTuple

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.result import Floats, Integers, Mask
from sokuchi.survey.adjustment.least_squares.model import (
    COORDINATES,
    MeasureKind,
    Network,
    list_names,
    wrap_angle,
)

RADIUS = 6_370_000.0  # metres: the R of 作業規程の準則
_MIN_LENGTH = 1e-6  # metres
# A row of the design matrix has ten places: three for each point, and the orientation.
_STATION, _TARGET, _BACK, _ORIENTATION = slice(0, 3), slice(3, 6), slice(6, 9), 9


class Linearised(NamedTuple):
    residuals: Floats  # computed less observed
    design: Floats


class Equations:
    def __init__(self, network: Network) -> None:
        self._network, measures, index = network, network.measures, network.index
        self._station = np.array([index[own.station] for own in measures], np.intp)
        self._target = np.array([index[own.target] for own in measures], np.intp)
        self._back = np.array([index[own.back or own.station] for own in measures], np.intp)
        self._value, self._lift, self._length = np.array([(m.value, m.lift, m.length) for m in measures]).T
        kinds = np.array([own.kind.value for own in measures])
        self._rows = {MeasureKind(kind): np.flatnonzero(kinds == kind) for kind in np.unique(kinds).tolist()}

        sets: dict[tuple[int, str], int] = {}
        self._directions = self._rows.get(MeasureKind.DIRECTION, np.empty(0, np.intp))
        keys = ((index[measures[row].station], measures[row].set) for row in self._directions.tolist())
        self._sets = np.array([sets.setdefault(key, len(sets)) for key in keys], np.intp)
        self.set_stations = np.array([station for station, _ in sets], np.intp)
        self.slots, self.uses = self._build_structure()

    def _build_structure(self) -> tuple[Integers, Mask]:
        slots = np.zeros((self._value.size, 10), np.intp)
        for part, points in ((_STATION, self._station), (_TARGET, self._target), (_BACK, self._back)):
            slots[:, part] = 3 * points[:, None] + np.arange(3)
        slots[self._directions, _ORIENTATION] = self._network.given.size + self._sets
        uses = np.zeros(slots.shape, bool)
        for kind, rows in self._rows.items():
            axes = np.array([axis in kind.axes for axis in "xyz"])
            uses[rows, _STATION] = axes & (kind not in COORDINATES)
            uses[rows, _TARGET] = axes
            uses[rows, _BACK] = axes & (kind == MeasureKind.ANGLE)
        uses[self._directions, _ORIENTATION] = True
        return slots, uses

    def start(self, coordinates: Floats) -> Floats:
        """Every slot's value. A set's orientation is the mean that its directions give."""
        rows = self._directions
        bearing, _ = self._bearing(coordinates[self._target[rows]] - coordinates[self._station[rows]], rows)
        zeros, count = bearing - self._value[rows], self.set_stations.size
        sines, cosines = (np.bincount(self._sets, own(zeros), count) for own in (np.sin, np.cos))
        return np.concatenate([coordinates.ravel(), np.arctan2(sines, cosines)])

    def at(self, state: Floats) -> Linearised:
        coordinates = state[: self._network.given.size].reshape(-1, 3)
        residuals, design = np.zeros(self._value.size), np.zeros(self.slots.shape)
        for kind, rows in self._rows.items():
            station, target = coordinates[self._station[rows]], coordinates[self._target[rows]]
            computed, gradient = self._compute(kind, station, target, rows)
            design[rows, _TARGET], design[rows, _STATION] = gradient, -gradient
            if kind == MeasureKind.DIRECTION:
                computed = computed - state[self.slots[rows, _ORIENTATION]]
                design[rows, _ORIENTATION] = -1
            elif kind == MeasureKind.ANGLE:
                bearing, gradient = self._bearing(coordinates[self._back[rows]] - station, rows)
                computed = computed - bearing
                design[rows, _BACK] = -gradient
                design[rows, _STATION] += gradient
            difference = computed - self._value[rows]
            residuals[rows] = wrap_angle(difference) if kind.is_angle else difference
        return Linearised(residuals, np.where(self.uses, design, 0))

    def _compute(
        self, kind: MeasureKind, station: Floats, target: Floats, rows: Integers
    ) -> tuple[Floats, Floats]:
        """The value, and its gradient in the target's coordinates."""
        line = target - station
        line[:, 2] += self._lift[rows]
        if kind in (MeasureKind.DIRECTION, MeasureKind.ANGLE, MeasureKind.AZIMUTH):
            bearing, gradient = self._bearing(line, rows)
            north = self._network.turn * np.angle(self._network.north) * (kind == MeasureKind.AZIMUTH)
            return bearing - north, gradient
        if kind in (MeasureKind.DISTANCE, MeasureKind.SLOPE):
            line[:, 2] = line[:, 2] if kind == MeasureKind.SLOPE else 0
            length = self._require_nonzero(np.sqrt((line**2).sum(axis=1)), rows)
            return length, line / length[:, None]
        if kind == MeasureKind.ZENITH:
            level, rise = self._require_nonzero(np.hypot(line[:, 0], line[:, 1]), rows), line[:, 2]
            gradient = np.column_stack([line[:, 0] * rise / level, line[:, 1] * rise / level, -level])
            return np.arctan2(level, rise), gradient / (level**2 + rise**2)[:, None]
        along = np.array([[axis == kind.axes for axis in "xyz"]], np.float64)
        if kind == MeasureKind.ELEVATION:
            scale = (1 - (station[:, 2] + target[:, 2]) / (2 * RADIUS)) / self._length[rows]
            angle = np.arctan(line[:, 2] * scale)
            return angle, along * (np.cos(angle) ** 2 * scale)[:, None]
        return (target if kind in COORDINATES else line)[:, "xyz".index(kind.axes)], along

    def _bearing(self, line: Floats, rows: Integers) -> tuple[Floats, Floats]:
        dx, dy, turn = line[:, 0], line[:, 1], self._network.turn
        squared = self._require_nonzero(np.hypot(dx, dy), rows) ** 2
        gradient = np.column_stack([-dy / squared, dx / squared, np.zeros(dx.size)])
        return turn * np.arctan2(dy, dx), turn * gradient

    def _require_nonzero(self, lengths: Floats, rows: Integers) -> Floats:
        if (lengths < _MIN_LENGTH).any():
            measure = self._network.measures[int(rows[lengths.argmin()])]
            raise SokuchiError("network.same_place", names=list_names(measure.ends))
        return lengths
