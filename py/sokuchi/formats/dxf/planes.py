"""Object coordinate systems, and the turn and scale that a conversion has at one place."""

import cmath
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sokuchi.result import Floats

Vector = tuple[float, float, float]
UP = (0.0, 0.0, 1.0)
_NEAR_POLE = 1 / 64  # of Autodesk's arbitrary axis algorithm


class Similarity(NamedTuple):
    """It takes `origin`, as x + iy, to `image`, and multiplies what is round it by `factor`."""

    origin: complex
    image: complex
    factor: complex

    def __call__(self, point: complex) -> complex:
        return self.image + self.factor * (point - self.origin)


@dataclass(frozen=True, eq=False)
class Plane:
    """`axes` are its x, y and normal in the world. A level one is the world's own, or its mirror image."""

    axes: Floats
    is_level: bool
    is_mirrored: bool

    @staticmethod
    @lru_cache(maxsize=256)
    def of(normal: Vector) -> "Plane":
        length = np.linalg.norm(normal)
        z = np.array(normal) / length if length > 1e-12 else np.array(UP)
        x = np.cross((0, 1, 0) if (np.abs(z[:2]) < _NEAR_POLE).all() else UP, z)
        x /= np.linalg.norm(x)
        return Plane(np.array([x, np.cross(z, x), z]), bool(np.hypot(*z[:2]) < 1e-10), bool(z[2] < 0))

    def to_world(self, point: complex, height: float) -> complex:
        if self.is_level:
            return -point.conjugate() if self.is_mirrored else point
        return complex(*(np.array([point.real, point.imag, height]) @ self.axes)[:2])

    def turned(self, factor: complex) -> tuple["Plane", float]:
        """The plane after a turn about the vertical, and the angle by which what is drawn on it turns."""
        if self.is_level:
            return self, cmath.phase(factor) * (-1 if self.is_mirrored else 1)
        x, _, normal = (_turned(axis, factor / abs(factor)) for axis in self.axes)
        plane = Plane.of((normal[0], normal[1], normal[2]))
        return plane, float(np.arctan2(x @ plane.axes[1], x @ plane.axes[0]))

    def moved(self, point: complex, height: float, how: Similarity, level: float) -> tuple[complex, float]:
        """Of a tilted plane. Heights are scaled too, about `level`, or it would not stay at its tilt."""
        x, y, z = np.array([point.real, point.imag, height]) @ self.axes
        new = how(complex(x, y))
        x, y, z = self.turned(how.factor)[0].axes @ (
            new.real,
            new.imag,
            level + abs(how.factor) * (z - level),
        )
        return complex(x, y), float(z)


def _turned(vector: Floats, factor: complex) -> Floats:
    new = complex(*vector[:2]) * factor
    return np.array([new.real, new.imag, vector[2]])
