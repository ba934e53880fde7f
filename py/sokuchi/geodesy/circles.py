"""Circles and arcs that are given by three points, as complex numbers."""

import cmath
import math


def circle_through(a: complex, b: complex, c: complex) -> tuple[complex, int] | None:
    """Its centre, and which way it turns. None if the points are in a line."""
    twice_area = ((b - a).conjugate() * (c - a)).imag
    if abs(twice_area) <= 1e-12 * abs(b - a) * abs(c - a):
        return None
    centre = a + (abs(b - a) ** 2 * (c - a) - abs(c - a) ** 2 * (b - a)) / (2j * twice_area)
    return centre, 1 if twice_area > 0 else -1


def extremes(a: complex, b: complex, c: complex) -> list[complex]:
    """Where an arc runs along an axis, and so may reach beyond its points. A circle ends at `a`."""
    centre, way = circle_through(a, b, c) or ((a + b) / 2, 0)
    points = [centre + abs(a - centre) * 1j**quarter for quarter in range(4)]

    def turned(point: complex) -> float:
        return way * cmath.phase((point - centre) / (a - centre)) % math.tau

    return points if a == c else [point for point in points if way and turned(point) < turned(c)]
