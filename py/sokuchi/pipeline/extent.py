"""The area that a file's first points cover.

A row that lies far outside it may hold no coordinates at all.
"""

import re
from collections.abc import Sequence

import numpy as np

from sokuchi.geodesy.box import JAPAN
from sokuchi.io import fillers
from sokuchi.result import Floats, Mask

_PRECISE_NUMBER = re.compile(r"-?\d{5,}(?:\.\d+)?|-?\d+\.\d{3,}", re.ASCII)
NEAR_ORIGIN = 2000  # metres: a site's local coordinates are this small, and few national ones are
SAMPLE_SIZE = 200  # points
MAX_STRAYS = 5  # if more rows lie outside the extent, they are not strays: the table covers more ground
_MIN_RADIUS = 3000  # metres from the centre that the extent always covers
_RADIUS_FACTOR = 10  # the extent's radius, in median distances from the centre
_CORE_FACTOR = 4  # the radius that holds nearly all the points, in the same unit
_BEYOND_ZONE = 300_000  # metres: farther than a zone is wide
_MIN_FAR_DISTANCE = 20_000  # metres: a nearer point never counts as far
_SMALL_SAMPLE = 4  # the sample needs more points than this before another can be called far from them
_MIN_POINTS_FOR_CORE = 3  # fewer cannot show which values are normal on an axis


class SampleExtent:
    """The square area around a sample of points, or all of Japan for latitude and longitude.

    Points are given as two rows, north and east. `units` gives, for each axis, the length in metres of the
    unit that the file uses. Japan serves for angles because few other pairs of numbers fall inside it.
    """

    def __init__(self, points: Floats, geographic: bool = False, units: Sequence[float] = (1, 1)) -> None:
        self._geographic, self._count = geographic, points.shape[1]
        self._units = np.array([[unit] for unit in units])
        self._centre = np.median(points, axis=1, keepdims=True) if points.size else np.zeros((2, 1))
        median_distance = float(np.median(self.distances(points))) if points.size else np.inf
        self._radius = max(_MIN_RADIUS, _RADIUS_FACTOR * median_distance)
        self._core_radius = max(2 * NEAR_ORIGIN, _CORE_FACTOR * median_distance)
        self._covers_origin = float(np.abs(self._centre).max()) <= self._core_radius
        self._is_lattice = bool(points.size) and not (points % 1).any()  # all are whole numbers
        self.is_near_origin = not self._geographic and bool(points.size) and bool(near_origin(points).all())

    def distances(self, points: Floats) -> Floats:
        """Return each point's distance from the sample's median, along the axis on which it is greater."""
        distances: Floats = np.abs(points - self._centre).max(axis=0)
        return distances

    def holds(self, points: Floats) -> Mask:
        """Tell which points lie inside the extent.

        Plane points near the origin are outside it unless the core of the sample reaches the origin.
        """
        if self._geographic:
            return JAPAN.holds(*points)
        within: Mask = self.distances(points) <= self._radius
        return within if self._covers_origin else within & ~near_origin(points)

    def holds_box(self, bounds: Floats) -> bool:
        """Tell whether the extent holds every plane point within `bounds`, as `Batch.bounds` gives them."""
        nearest_to_origin = np.clip(0, bounds[:, :1], bounds[:, 1:])
        return bool(self.holds(np.hstack([bounds, nearest_to_origin])).all())

    def fits(self, points: Floats) -> Mask:
        """Tell which points lie inside the extent, by a stricter test than `holds`.

        Plane points near the origin count only if the whole sample is near it too.
        """
        return self.holds(points) & (self._geographic or self.is_near_origin or ~near_origin(points))

    def is_mentioned(self, text: str) -> bool:
        """Tell whether two consecutive numbers in this text are a point in the extent, in either order.

        Only numbers with at least five whole digits or three decimals are considered.
        """
        numbers = np.array(_PRECISE_NUMBER.findall(text), np.float64)
        pairs = np.array([numbers[:-1], numbers[1:]])
        return bool((self.fits(pairs) | self.fits(pairs[::-1])).any())

    def outside(self, points: Floats) -> Mask:
        """Tell which points are readable but lie outside the extent."""
        is_outside: Mask = ~self.holds(points) & np.isfinite(points).all(axis=0)
        return is_outside

    def is_far(self, points: Floats) -> Mask:
        """Tell which points lie far beyond the extent.

        None does if the sample is geographic or very small.
        """
        far: Mask = self.distances(points) > max(_MIN_FAR_DISTANCE, 2 * self._radius)
        return far & (not self._geographic and self._count > _SMALL_SAMPLE)

    def is_beyond_the_zone(self, points: Floats) -> Mask:
        """Tell which points are farther from the sample than a zone is wide."""
        return self.is_far(points) & (self.distances(points) > max(_BEYOND_ZONE, 2 * self._radius))

    def look_like_sizes(self, points: Floats) -> Mask:
        """Tell which outlying points are more likely a length or an area than a position."""
        is_small_as_written = near_origin(points / self._units) & self.is_beyond_the_zone(points)
        return near_origin(points) | is_small_as_written

    def _is_plausible_by_axis(self, points: Floats) -> Mask:
        """Tell, for each coordinate separately, whether it is close to the sample's values on that axis.

        If the sample is too small to show that, any value passes unless it consists of nines.
        """
        is_in_core = np.abs(points - self._centre) <= self._core_radius
        is_plausible: Mask = is_in_core | (self._count < _MIN_POINTS_FOR_CORE and ~fillers.is_nines(points))
        return is_plausible

    def placeholders(self, points: Floats) -> Mask:
        """Tell which points stand for a missing position, such as 0, 0 or −9999, −9999.

        Such a pair is taken as real only on a site around the origin, or in a lattice of whole metres. On a
        plane, one filler value is enough if it is far from the sample's values on its axis.
        """
        written = points / self._units
        size = np.abs(written)
        # A cheap first pass keeps the values up to 1, and those whose whole part ends in 999.
        ends_in_nines = np.floor((size + 1) / 1000) > np.floor(size / 1000)  # quicker than %
        suspects = np.flatnonzero(((size <= 1) | ends_in_nines).any(axis=0))
        suspects = suspects[fillers.is_filler(written[:, suspects]).any(axis=0)]
        is_placeholder = np.zeros(points.shape[1], bool)
        if suspects.size:
            suspect_values, inside = written[:, suspects], self.holds(points[:, suspects])
            if self._geographic:
                is_placeholder[suspects] = fillers.is_filler(suspect_values).all(axis=0)
            else:
                could_be_real = inside & (self.is_near_origin or self._is_lattice)
                both_are_fillers = fillers.is_filler(suspect_values).all(axis=0) & ~could_be_real
                one_is_filler = (
                    fillers.is_filler(suspect_values) & ~self._is_plausible_by_axis(points[:, suspects])
                ).any(axis=0)
                is_placeholder[suspects] = both_are_fillers | one_is_filler
        return is_placeholder


def near_origin(points: Floats) -> Mask:
    """Tell which points have both coordinates within `NEAR_ORIGIN` metres of zero."""
    is_near: Mask = np.abs(points).max(axis=0) <= NEAR_ORIGIN
    return is_near
