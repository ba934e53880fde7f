"""The observation equations: the value of each measure at given coordinates, and its derivatives.

A *slot* is one quantity that measures depend on. Slot 3·point + axis is a coordinate, and after the
coordinates each set of directions has a slot for its orientation. A *state* holds the value of every slot.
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
_MIN_LENGTH = 1e-6  # metres. The ends of a shorter line coincide, and it has no direction.
# A row of the design matrix has ten places: three for each point, and the orientation.
_STATION, _TARGET, _BACK, _ORIENTATION = slice(0, 3), slice(3, 6), slice(6, 9), 9


class Linearised(NamedTuple):
    """The observation equations, evaluated at one state."""

    residuals: Floats  # computed minus observed
    design: Floats  # for each measure, its derivatives by the ten slots in `Equations.slots`


class Equations:
    """The observation equations of a network.

    `set_stations` holds the station of each set of directions. `slots` and `uses` have a row of ten places
    for each measure: the slot at each place, and whether the measure depends on it.
    """

    def __init__(self, network: Network) -> None:
        self._network, measures, index = network, network.measures, network.index
        self._station = np.array([index[measure.station] for measure in measures], np.intp)
        self._target = np.array([index[measure.target] for measure in measures], np.intp)
        self._back = np.array([index[measure.back or measure.station] for measure in measures], np.intp)
        self._value, self._lift, self._length = np.array(
            [(measure.value, measure.lift, measure.length) for measure in measures]
        ).T
        kinds = np.array([measure.kind.value for measure in measures])
        self._rows = {MeasureKind(kind): np.flatnonzero(kinds == kind) for kind in np.unique(kinds).tolist()}

        sets: dict[tuple[int, str], int] = {}
        self._directions = self._rows.get(MeasureKind.DIRECTION, np.empty(0, np.intp))
        keys = ((index[measures[row].station], measures[row].set) for row in self._directions.tolist())
        self._sets = np.array([sets.setdefault(key, len(sets)) for key in keys], np.intp)
        self.set_stations = np.array([station for station, _ in sets], np.intp)
        self.slots, self.uses = self._build_structure()

    def _build_structure(self) -> tuple[Integers, Mask]:
        """Return the slot at each of the ten places of every row, and a mask of the places that are used."""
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
        """Return the state at these coordinates. Each set's orientation is the mean over its directions."""
        rows = self._directions
        bearing, _ = self._bearing(coordinates[self._target[rows]] - coordinates[self._station[rows]], rows)
        orientations, count = bearing - self._value[rows], self.set_stations.size
        sines, cosines = (
            np.bincount(self._sets, function(orientations), count) for function in (np.sin, np.cos)
        )
        return np.concatenate([coordinates.ravel(), np.arctan2(sines, cosines)])

    def at(self, state: Floats) -> Linearised:
        """Return the residuals and the design matrix at a state."""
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
        """Return the values of measures of one kind, and their gradients by the target's coordinates.

        For a direction or an angle the value is the target's bearing, from which the caller subtracts the
        orientation or the back sight's bearing.
        """
        line = target - station
        line[:, 2] += self._lift[rows]
        if kind in (MeasureKind.DIRECTION, MeasureKind.ANGLE, MeasureKind.AZIMUTH):
            bearing, gradient = self._bearing(line, rows)
            if kind == MeasureKind.AZIMUTH:
                bearing = bearing - self._network.turn * np.angle(self._network.north)
            return bearing, gradient
        if kind in (MeasureKind.DISTANCE, MeasureKind.SLOPE):
            if kind == MeasureKind.DISTANCE:
                line[:, 2] = 0
            length = self._require_nonzero(np.sqrt((line**2).sum(axis=1)), rows)
            return length, line / length[:, None]
        if kind == MeasureKind.ZENITH:
            horizontal, rise = self._require_nonzero(np.hypot(line[:, 0], line[:, 1]), rows), line[:, 2]
            gradient = np.column_stack(
                [line[:, 0] * rise / horizontal, line[:, 1] * rise / horizontal, -horizontal]
            )
            return np.arctan2(horizontal, rise), gradient / (horizontal**2 + rise**2)[:, None]
        # The remaining kinds depend on one axis, and `along` is its unit vector.
        along = np.array([[axis == kind.axes for axis in "xyz"]], np.float64)
        if kind == MeasureKind.ELEVATION:
            scale = (1 - (station[:, 2] + target[:, 2]) / (2 * RADIUS)) / self._length[rows]
            angle = np.arctan(line[:, 2] * scale)
            return angle, along * (np.cos(angle) ** 2 * scale)[:, None]
        return (target if kind in COORDINATES else line)[:, "xyz".index(kind.axes)], along

    def _bearing(self, line: Floats, rows: Integers) -> tuple[Floats, Floats]:
        """Return the bearings of lines from the x axis, and their gradients by the far end's coordinates."""
        dx, dy, turn = line[:, 0], line[:, 1], self._network.turn
        squared = self._require_nonzero(np.hypot(dx, dy), rows) ** 2
        gradient = np.column_stack([-dy / squared, dx / squared, np.zeros(dx.size)])
        return turn * np.arctan2(dy, dx), turn * gradient

    def _require_nonzero(self, lengths: Floats, rows: Integers) -> Floats:
        """Return the lengths unchanged, or raise if the two ends of one of these measures coincide."""
        if (lengths < _MIN_LENGTH).any():
            measure = self._network.measures[int(rows[lengths.argmin()])]
            raise SokuchiError("network.same_place", names=list_names(measure.ends))
        return lengths
