"""Object coordinate systems (OCS), and the rotation and scale that a conversion has at one place."""

import cmath
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sokuchi.result import Floats

Vector = tuple[float, float, float]
UP = (0.0, 0.0, 1.0)
_NEAR_POLE = 1 / 64  # of Autodesk's arbitrary axis algorithm
_MIN_NORMAL_LENGTH = 1e-12  # a shorter normal counts as pointing up
_MAX_LEVEL_TILT = 1e-10  # radians; a plane that tilts less counts as level


class Similarity(NamedTuple):
    """A shift, rotation and scaling of the plane, whose points are written x + iy.

    It maps `origin` to `image`, and multiplies offsets from there by `factor`.
    """

    origin: complex
    image: complex
    factor: complex

    def __call__(self, point: complex) -> complex:
        return self.image + self.factor * (point - self.origin)


@dataclass(frozen=True, eq=False)
class ObjectPlane:
    """An object coordinate system: the plane in which a flat entity is drawn.

    The rows of `axes` are its x axis, y axis and normal in world coordinates. A level plane has the world's
    axes, or their mirror image.
    """

    axes: Floats
    is_level: bool
    is_mirrored: bool

    @staticmethod
    @lru_cache(maxsize=256)
    def from_normal(normal: Vector) -> "ObjectPlane":
        """Return the plane with this normal (extrusion direction), by the arbitrary axis algorithm."""
        length = np.linalg.norm(normal)
        z = np.array(normal) / length if length > _MIN_NORMAL_LENGTH else np.array(UP)
        x = np.cross((0, 1, 0) if (np.abs(z[:2]) < _NEAR_POLE).all() else UP, z)
        x /= np.linalg.norm(x)
        is_level = bool(np.hypot(*z[:2]) < _MAX_LEVEL_TILT)
        return ObjectPlane(np.array([x, np.cross(z, x), z]), is_level, is_mirrored=bool(z[2] < 0))

    def to_world(self, point: complex, height: float) -> complex:
        """Return the world x + iy of a point of this plane, which lies `height` along the normal."""
        if self.is_level:
            return -point.conjugate() if self.is_mirrored else point
        return complex(*(np.array([point.real, point.imag, height]) @ self.axes)[:2])

    def transformed(self, factor: complex) -> "ObjectPlane":
        """Return this plane after the ground has been rotated and scaled by the complex factor.

        Heights do not change, so enlarging the ground makes a slope slightly gentler.
        """
        if self.is_level:
            return self
        x, y, z = self.axes[2].tolist()
        leaning = complex(x, y) * factor / abs(factor) ** 2
        return ObjectPlane.from_normal((leaning.real, leaning.imag, z))

    def rotation_within(self, factor: complex) -> float:
        """Return the radians by which a figure on this plane rotates, measured on the plane's new axes."""
        if self.is_level:
            return cmath.phase(factor) * (-1 if self.is_mirrored else 1)
        x, y, z = self.axes[0].tolist()
        along = complex(x, y) * factor
        new_x, new_y, _ = self.transformed(factor).axes @ (along.real, along.imag, z)
        return float(np.arctan2(new_y, new_x))

    def move_point(
        self, point: complex, elevation: float, to: complex, factor: complex
    ) -> tuple[complex, float]:
        """Move a point of a tilted plane, and return its coordinates and elevation in the transformed plane.

        `to` is the point's new world x + iy. Its world height does not change.
        """
        height = np.array([point.real, point.imag, elevation]) @ self.axes[:, 2]
        x, y, z = self.transformed(factor).axes @ (to.real, to.imag, height)
        return complex(x, y), float(z)
