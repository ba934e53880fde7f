"""Conversion by local parameters (article 37): affine, or weighted by inverse distance."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from sokuchi import validation
from sokuchi.errors import SokuchiError
from sokuchi.geodesy.neighbours import Neighbours
from sokuchi.messages import quote
from sokuchi.result import Floats, Integers, Mask, Points, Result, Status
from sokuchi.step_records import LocalStep
from sokuchi.survey import rules
from sokuchi.survey.control import ControlPoints
from sokuchi.systems import UNNAMED_PLANE, System
from sokuchi.transformer import Transformer

METHODS = ("affine", "affine-near", "idw")
_THINNEST = 1e-3  # control points that are nearly in a line give no slope across it
_AT_ONCE = 1 << 20  # points times control points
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
    def fit(cls, control: ControlPoints, used: Integers | slice = slice(None)) -> Self:
        old, corrections = control.old[used], control.new[used] - control.old[used]
        centre = old.mean(axis=0)
        shift = corrections.mean(axis=0)
        return cls(centre, shift, np.linalg.lstsq(old - centre, corrections - shift, _THINNEST / 2)[0])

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

    A result's `details` give, for the control points that a point uses: `controls`, their number; `farthest`;
    and `spread`, the greatest length of the difference between two of their corrections. "affine" uses them
    all, and "idw" those within 8 km. "affine-near" fits those within 8 km, less any that disagree.
    """

    def __init__(
        self,
        control: ControlPoints,
        method: str,
        source: System | str = UNNAMED_PLANE,
        target: System | str = UNNAMED_PLANE,
    ) -> None:
        validation.instance("control", control, ControlPoints)
        if validation.text("method", method) not in METHODS:
            raise SokuchiError("system.unknown_name", text=quote(method), names=METHODS)
        self._described = f"{len(control.old)} control points, {method!r}"
        super().__init__(source, source)  # which has no steps: the control points stand for them all
        self.target = System.parse(target)
        if not self.source.zone or not self.target.zone:
            raise SokuchiError("survey.needs_plane")
        control.check_layout(control.old)
        control.check_layout(control.new)
        self.control, self._method = control, method
        self.affine = Affine.fit(control) if method == "affine" else None
        self._index = Neighbours(control.old)

    def __repr__(self) -> str:
        return f"<LocalTransformer {self.source} → {self.target}, {self._described}>"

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

    def choose(self, points: Floats) -> Iterator[tuple[Integers, Integers, Mask]]:
        """Groups of the points, some control points, and which of those each point uses."""
        every, corrections = np.arange(len(self.control.old)), self.control.new - self.control.old
        if self.affine:
            for members in np.array_split(np.arange(len(points)), len(points) * every.size // _AT_ONCE + 1):
                yield members, every, np.ones((members.size, every.size), bool)
            return
        for members, candidates, distance in self._index.around(points, rules.RADIUS):
            used, own = distance <= rules.RADIUS, corrections[candidates]
            for same, near in rules.by_set(used.copy()) if self._method == "affine-near" else ():
                for row in same.tolist() if rules.spread_of(own[near]) > rules.GREATEST_SPREAD else ():
                    offsets = self.control.old[candidates] - points[members[row]]
                    used[row] = rules.agreeing(offsets, own, near)
            yield members, candidates, used

    def transform(self, north: ArrayLike, east: ArrayLike, height: ArrayLike | None = None) -> Result:
        points = Points.of(north, east, height)
        points.fail(np.maximum(np.abs(points.north), np.abs(points.east)) > _FARTHEST, Status.OUT_OF_RANGE)
        alive = np.flatnonzero(points.alive)
        old = np.column_stack([points.north, points.east])
        new = self.affine(old) if self.affine else old + np.nan
        corrections = self.control.new - self.control.old
        for members, candidates, used in self.choose(old[alive]):
            index = alive[members]
            offsets = self.control.old[candidates] - old[index, None]
            verdict = rules.judge(offsets, corrections[candidates], used)
            for name in ("controls", "farthest", "spread"):
                points.note(name, index, getattr(verdict, name))
            points.status[index] |= verdict.status.astype(np.uint32)
            served = used.any(axis=1)
            if self._method == "idw":
                new[index[served]] = old[index[served]] + _weighted(
                    offsets[served], corrections[candidates], used[served]
                )
            elif not self.affine:
                for same, own in rules.by_set(used[served]):
                    new[index[served][same]] = Affine.fit(self.control, candidates[own])(
                        old[index[served][same]]
                    )
        points.fail(np.isnan(new[:, 0]), Status.NO_CONTROL)
        points.fail(np.abs(new).max(axis=1) > _FARTHEST, Status.OUT_OF_RANGE)
        new[~points.alive] = np.nan
        points.steps.append(LocalStep(self._method, len(corrections)))
        named = self.target is not UNNAMED_PLANE
        with np.errstate(all="ignore"):
            points.north[:], points.east[:] = (
                self.target.projection.inverse(*new.T) if named else (np.nan, np.nan)
            )
        return points.result((new[:, 0], new[:, 1]))


def _weighted(offsets: Floats, corrections: Floats, used: Mask) -> Floats:
    """By P = 1/S. On a control point, its own weight swamps the rest."""
    weights = used / np.maximum(np.hypot(offsets[..., 0], offsets[..., 1]), 1e-12)
    mean: Floats = weights @ corrections / weights.sum(axis=1)[:, None]
    return mean
