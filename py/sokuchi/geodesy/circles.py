"""Circles and arcs through three points. A point of the plane is a complex number."""

import cmath
import math

_COLLINEAR_SINE = 1e-12  # three points are on one line if the sine of their angle is no greater


def circle_through(a: complex, b: complex, c: complex) -> tuple[complex, int] | None:
    """Return the centre of the circle through three points, and the direction of travel round it.

    The direction is 1 if going from `a` through `b` to `c` is anticlockwise in the complex plane, and -1 if
    it is clockwise. The result is None if the points are on one line.
    """
    twice_area = ((b - a).conjugate() * (c - a)).imag
    if abs(twice_area) <= _COLLINEAR_SINE * abs(b - a) * abs(c - a):
        return None
    centre = a + (abs(b - a) ** 2 * (c - a) - abs(c - a) ** 2 * (b - a)) / (2j * twice_area)
    return centre, 1 if twice_area > 0 else -1


def arc_extreme_points(a: complex, b: complex, c: complex) -> list[complex]:
    """Return the points at which the arc from `a` through `b` to `c` runs parallel to an axis.

    Only these points can enlarge the arc's bounding box beyond that of its two ends. If `a` equals `c`, the
    arc is a full circle with the diameter from `a` to `b`. A straight line has no such points.
    """
    centre, direction = circle_through(a, b, c) or ((a + b) / 2, 0)  # direction 0: on one line
    points = [centre + abs(a - centre) * 1j**quarter for quarter in range(4)]
    if a == c:
        return points
    if not direction:
        return []

    def angle_from_start(point: complex) -> float:
        return direction * cmath.phase((point - centre) / (a - centre)) % math.tau

    return [point for point in points if angle_from_start(point) < angle_from_start(c)]
