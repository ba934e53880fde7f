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
_MAX_PAIRS = 1 << 20  # points times control points that are held in memory at once
_LEAST_DISTANCE = 1e-12  # metres: keeps the weight 1/S finite on a control point
_FARTHEST = 9e7  # metres; `io.numerals` prints eight digits before the point


@dataclass(frozen=True)
class Affine:
    """The manual's affine map: Xz = x + Sx cos θx X − Sy sin θy Y, Yz = y + Sx sin θx X + Sy cos θy Y.

    It is held as a correction about the control points' centre. Normal equations in X and Y themselves
    would lose most of their digits 300 km from the origin.
    """

    centre: Floats
    shift: Floats  # the correction at the centre
    slope: Floats  # 2 × 2: the correction's change with old X and Y

    @classmethod
    def fit(cls, control: ControlPoints, used: Integers | slice = slice(None)) -> Self:
        """Return the least-squares affine map through the control points at the indices `used`."""
        old, corrections = control.old[used], control.new[used] - control.old[used]
        centre = old.mean(axis=0)
        shift = corrections.mean(axis=0)
        slope = np.linalg.lstsq(old - centre, corrections - shift, rcond=_THINNEST / 2)[0]
        return cls(centre, shift, slope)

    def __call__(self, points: Floats) -> Floats:
        """Return the new X, Y for rows of old X, Y."""
        return points + self.shift + (points - self.centre) @ self.slope

    @property
    def parameters(self) -> dict[str, float]:
        """Return the manual's six parameters, with the shifts in metres and the rotations in arc-seconds."""
        (a, c), (b, d) = np.eye(2) + self.slope
        x, y = self(np.zeros(2))
        rotations = {"theta_x": math.atan2(c, a), "theta_y": math.atan2(-b, d)}
        shifts_and_scales = {"x": float(x), "y": float(y), "sx": math.hypot(a, c), "sy": math.hypot(b, d)}
        return shifts_and_scales | {name: math.degrees(angle) * 3600 for name, angle in rotations.items()}


class LocalTransformer(Transformer):
    """A conversion of plane coordinates by control points, which marks points that break article 37's rules.

    Args:
        control: The control points, as X (north) and Y (east) in metres.
        method: "affine" fits one affine map to all the control points. "affine-near" fits one for each point
            to those within 8 km, leaving out any that disagree if enough remain. "idw" averages the
            corrections of those within 8 km, weighted by inverse distance.
        source: The plane system of the old coordinates. It may be left unnamed.
        target: The plane system of the new ones. If it is unnamed, results have no latitude or longitude.

    Raises:
        SokuchiError: If the method or a system is unknown, a system is not plane, or the control points
            coincide or lie in a line.

    >>> control = ControlPoints("ABC", [(0, 0), (100, 0), (0, 100)], [(5, 2), (105, 2), (5, 102)])
    >>> result = LocalTransformer(control, "affine").transform(20, 30)
    >>> print(f"{result.north:.3f} {result.east:.3f}")
    25.000 32.000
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
        """Return the affine map's result minus the known one at each control point, as X, Y in metres.

        They are zero for the methods other than "affine".
        """
        if not self.affine:
            return np.zeros_like(self.control.old)
        return self.affine(self.control.old) - self.control.new

    def choose(self, points: Floats) -> Iterator[tuple[Integers, Integers, Mask]]:
        """Yield the control points that each point uses, for one group of points at a time.

        Args:
            points: Rows of old X, Y in metres.

        Returns:
            For each group: the indices of its points, the indices of the candidate control points, and a mask
            with a row for each point and a column for each candidate, which is true where it is used.
        """
        all_controls, corrections = np.arange(len(self.control.old)), self.control.new - self.control.old
        if self.affine:
            group_count = len(points) * all_controls.size // _MAX_PAIRS + 1
            for members in np.array_split(np.arange(len(points)), group_count):
                yield members, all_controls, np.ones((members.size, all_controls.size), bool)
            return
        for members, candidates, distance in self._index.around(points, rules.RADIUS):
            used = distance <= rules.RADIUS
            if self._method == "affine-near":
                self._drop_disagreeing(
                    used, points[members], self.control.old[candidates], corrections[candidates]
                )
            yield members, candidates, used

    @staticmethod
    def _drop_disagreeing(used: Mask, points: Floats, positions: Floats, corrections: Floats) -> None:
        """Stop each point from using control points whose corrections disagree with nearer control points.

        `used` is changed in place. A point's row is left alone if the remaining control points would be too
        few, or would not surround it.
        """
        for rows, near in rules.group_by_controls(used.copy()):
            if rules.spread_of(corrections[near]) > rules.GREATEST_SPREAD:
                for row in rows.tolist():
                    used[row] = rules.select_agreeing(positions - points[row], corrections, near)

    def transform(self, north: ArrayLike, east: ArrayLike, height: ArrayLike | None = None) -> Result:
        """Convert one point or many by the control points.

        Args:
            north: Old X in metres, as a scalar, a sequence or an array.
            east: Old Y in metres, in the same shape.
            height: Heights in metres, which are not changed.

        Returns:
            A `Result` whose status marks each broken rule. A point with no control point to use is NaN. Its
            `details` describe the control points that each point uses: `controls` is their number, `farthest`
            the distance to the farthest, and `spread` the greatest length of the difference between two of
            their corrections, both in metres.

        Raises:
            SokuchiError: If the arguments are not numbers of matching shapes.
        """
        points = Points.of(north, east, height)
        points.fail(np.maximum(np.abs(points.north), np.abs(points.east)) > _FARTHEST, Status.OUT_OF_RANGE)
        alive = np.flatnonzero(points.not_failed)
        old = np.column_stack([points.north, points.east])
        new = self.affine(old) if self.affine else old + np.nan  # the other methods fill it in below
        corrections = self.control.new - self.control.old
        for members, candidates, used in self.choose(old[alive]):
            index = alive[members]
            offsets = self.control.old[candidates] - old[index, None]
            verdict = rules.judge(offsets, corrections[candidates], used)
            for name in ("controls", "farthest", "spread"):
                points.note(name, index, getattr(verdict, name))
            points.status[index] |= verdict.status.astype(np.uint32)
            served = used.any(axis=1)  # the points that have any control point
            served_index = index[served]
            if self._method == "idw":
                shifts = _weighted_correction(offsets[served], corrections[candidates], used[served])
                new[served_index] = old[served_index] + shifts
            elif not self.affine:
                for rows, is_used in rules.group_by_controls(used[served]):
                    affine = Affine.fit(self.control, candidates[is_used])
                    new[served_index[rows]] = affine(old[served_index[rows]])
        points.fail(np.isnan(new[:, 0]), Status.NO_CONTROL)
        points.fail(np.abs(new).max(axis=1) > _FARTHEST, Status.OUT_OF_RANGE)
        new[~points.not_failed] = np.nan
        points.steps.append(LocalStep(self._method, len(corrections)))
        is_named = self.target is not UNNAMED_PLANE
        with np.errstate(all="ignore"):
            points.north[:], points.east[:] = (
                self.target.projection.inverse(*new.T) if is_named else (np.nan, np.nan)
            )
        return points.result((new[:, 0], new[:, 1]))


def _weighted_correction(offsets: Floats, corrections: Floats, used: Mask) -> Floats:
    """Return for each point the mean correction of the control points that it uses, weighted by P = 1/S.

    S is the distance. On a control point, that point's weight swamps the rest.
    """
    weights = used / np.maximum(np.hypot(offsets[..., 0], offsets[..., 1]), _LEAST_DISTANCE)
    mean: Floats = weights @ corrections / weights.sum(axis=1)[:, None]
    return mean
