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
class ObjectPlane:
    """`axes` are its x, y and normal in the world. A level one is the world's own, or its mirror image."""

    axes: Floats
    is_level: bool
    is_mirrored: bool

    @staticmethod
    @lru_cache(maxsize=256)
    def of(normal: Vector) -> "ObjectPlane":
        length = np.linalg.norm(normal)
        z = np.array(normal) / length if length > 1e-12 else np.array(UP)
        x = np.cross((0, 1, 0) if (np.abs(z[:2]) < _NEAR_POLE).all() else UP, z)
        x /= np.linalg.norm(x)
        return ObjectPlane(np.array([x, np.cross(z, x), z]), bool(np.hypot(*z[:2]) < 1e-10), bool(z[2] < 0))

    def to_world(self, point: complex, height: float) -> complex:
        if self.is_level:
            return -point.conjugate() if self.is_mirrored else point
        return complex(*(np.array([point.real, point.imag, height]) @ self.axes)[:2])

    def after(self, factor: complex) -> "ObjectPlane":
        """Return this plane after the ground has been turned and stretched by the factor.

        Heights stay, so a stretch makes a slope slightly gentler.
        """
        if self.is_level:
            return self
        x, y, z = self.axes[2].tolist()
        leaning = complex(x, y) * factor / abs(factor) ** 2
        return ObjectPlane.of((leaning.real, leaning.imag, z))

    def turn_within(self, factor: complex) -> float:
        """Return the angle by which a figure on this plane turns, on the axes that the plane then has."""
        if self.is_level:
            return cmath.phase(factor) * (-1 if self.is_mirrored else 1)
        x, y, z = self.axes[0].tolist()
        along = complex(x, y) * factor
        new_x, new_y, _ = self.after(factor).axes @ (along.real, along.imag, z)
        return float(np.arctan2(new_y, new_x))

    def moved(self, point: complex, elevation: float, to: complex, factor: complex) -> tuple[complex, float]:
        """Return the new coordinates and elevation of a point of a tilted plane, whose height stays.

        `to` is where the point is to lie on the ground.
        """
        height = np.array([point.real, point.imag, elevation]) @ self.axes[:, 2]
        x, y, z = self.after(factor).axes @ (to.real, to.imag, height)
        return complex(x, y), float(z)
