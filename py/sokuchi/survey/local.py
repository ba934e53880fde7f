"""Conversion by local parameters (article 37): affine, or weighted by inverse distance."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from sokuchi.errors import SokuchiError
from sokuchi.geodesy.neighbours import Neighbours
from sokuchi.messages import Message, quote
from sokuchi.result import Floats, Mask, Points, Result, Status
from sokuchi.survey.control import FEWEST, ControlPoints
from sokuchi.systems import UNNAMED_PLANE, System
from sokuchi.transformer import Transformer

METHODS = ("affine", "idw")
RADIUS = 8000.0  # metres: rule (2)
GREATEST_SPREAD = 0.10  # rule (3)
_FARTHEST = 9e7  # metres; `tables.bulk` prints eight digits before the point


@dataclass(frozen=True)
class Affine:
    """Xz = x + Sx cos θx X − Sy sin θy Y, Yz = y + Sx sin θx X + Sy cos θy Y.

    It is held as a correction about the control points' centre. Normal equations in X and Y themselves
    would lose most of their digits 300 km from the origin.
    """

    centre: Floats
    shift: Floats  # the correction at the centre
    slope: Floats  # 2 × 2: the correction's change with old X and Y

    @classmethod
    def fit(cls, control: ControlPoints) -> Self:
        centre, corrections = control.old.mean(axis=0), control.new - control.old
        shift = corrections.mean(axis=0)
        return cls(centre, shift, np.linalg.lstsq(control.old - centre, corrections - shift)[0])

    def __call__(self, points: Floats) -> Floats:
        return points + self.shift + (points - self.centre) @ self.slope

    @property
    def parameters(self) -> dict[str, float]:
        """The manual's six, with the rotations in arc-seconds."""
        (a, c), (b, d) = np.eye(2) + self.slope
        x, y = self(np.zeros(2))
        turns = {"theta_x": math.atan2(c, a), "theta_y": math.atan2(-b, d)}
        shifts_and_scales = {"x": float(x), "y": float(y), "sx": math.hypot(a, c), "sy": math.hypot(b, d)}
        return shifts_and_scales | {name: math.degrees(angle) * 3600 for name, angle in turns.items()}


class LocalTransformer(Transformer):
    """Converts plane coordinates by control points, and marks each point that breaks one of the rules.

    A result's `details` give, for the control points within 8 km: `controls`, their number, and `spread`,
    the range of their corrections in X or in Y, whichever is greater. The affine map is fitted to all the
    control points; weighting uses only those within 8 km.
    """

    def __init__(
        self,
        control: ControlPoints,
        method: str,
        source: System | str = UNNAMED_PLANE,
        target: System | str = UNNAMED_PLANE,
    ) -> None:
        if method not in METHODS:
            raise SokuchiError("system.unknown_name", text=quote(method), names=METHODS)
        super().__init__(source, source)  # which has no steps: the control points stand for them all
        self.target = System.parse(target)
        if not self.source.zone or not self.target.zone:
            raise SokuchiError("survey.needs_plane")
        control.check_layout(control.old)
        control.check_layout(control.new)
        self.control, self._method = control, method
        self.affine = Affine.fit(control) if method == "affine" else None
        self._index = Neighbours(control.old)

    @property
    def method_name(self) -> str:
        return self._method

    @property
    def residuals(self) -> Floats:
        """The affine map's result less the known one, at each control point."""
        return (
            self.affine(self.control.old) - self.control.new
            if self.affine
            else np.zeros_like(self.control.old)
        )

    def transform(self, north: ArrayLike, east: ArrayLike, height: ArrayLike | None = None) -> Result:
        points = Points.of(north, east, height)
        points.fail(np.maximum(np.abs(points.north), np.abs(points.east)) > _FARTHEST, Status.OUT_OF_RANGE)
        alive = np.flatnonzero(points.alive)
        old = np.column_stack([points.north, points.east])
        new = self.affine(old) if self.affine else old + np.nan
        corrections = self.control.new - self.control.old
        for members, candidates, distance in self._index.around(old[alive], RADIUS):
            index, near = alive[members], distance <= RADIUS
            count, spread = near.sum(axis=1), _spread(corrections[candidates], near)
            points.note("controls", index, count.astype(np.float64))
            points.note("spread", index, spread)
            points.mark(index[count < FEWEST], Status.FEW_CONTROLS)
            points.mark(index[spread > GREATEST_SPREAD + 1e-9], Status.CONTROLS_DISAGREE)
            points.mark(
                index[~_surrounded(self.control.old[candidates] - old[index, None], near)],
                Status.NOT_SURROUNDED,
            )
            if not self.affine:
                # P = 1/S. On a control point, its own weight swamps the rest.
                weights = (near / np.maximum(distance, 1e-12))[count > 0]
                new[index[count > 0]] = (
                    old[index[count > 0]] + weights @ corrections[candidates] / weights.sum(axis=1)[:, None]
                )
        points.fail(np.isnan(new[:, 0]), Status.NO_CONTROL)
        points.fail(np.abs(new).max(axis=1) > _FARTHEST, Status.OUT_OF_RANGE)
        new[~points.alive] = np.nan
        points.steps.append(Message(f"step.{self._method}", count=len(corrections)))
        named = self.target is not UNNAMED_PLANE
        with np.errstate(all="ignore"):
            points.north[:], points.east[:] = (
                self.target.projection.inverse(*new.T) if named else (np.nan, np.nan)
            )
        return points.result((new[:, 0], new[:, 1]))


def _spread(corrections: Floats, near: Mask) -> Floats:
    each = np.where(near[:, :, None], corrections, np.nan)
    ranges = np.fmax.reduce(each, axis=1, initial=-np.inf) - np.fmin.reduce(each, axis=1, initial=np.inf)
    widest: Floats = np.maximum(0, ranges.max(axis=1))
    return widest


def _surrounded(offsets: Floats, near: Mask) -> Mask:
    """Whether the near control points leave no gap of more than half a turn, or one is right here."""
    if not near.size:
        return np.zeros(len(near), bool)
    bearings = np.sort(np.where(near, np.arctan2(offsets[..., 1], offsets[..., 0]), np.nan), axis=1)
    round_the_back = bearings[:, 0] + 2 * np.pi - np.fmax.reduce(bearings, axis=1)
    gap = np.maximum(np.fmax.reduce(np.diff(bearings, axis=1), axis=1, initial=0), round_the_back)
    inside: Mask = (gap <= np.pi + 1e-9) | (np.abs(offsets).max(axis=2) < 1e-3).any(axis=1)
    return inside
