"""Where a file's first points lie. A row that is far from them may be no point at all."""

import re
from collections.abc import Sequence

import numpy as np

from sokuchi.geodesy.box import JAPAN
from sokuchi.io import fillers
from sokuchi.result import Floats, Mask

_PRECISE_NUMBER = re.compile(r"-?\d{5,}(?:\.\d+)?|-?\d+\.\d{3,}", re.ASCII)
NEAR_ORIGIN = 2000  # metres: a site's own coordinates are this small, and few real ones are
SAMPLE_SIZE = 200  # points
FEW = 5  # more rows than this outside the extent are no strays: the table has moved on
_LEAST_REACH = 3000  # metres
_REACH = 10  # times the usual distance from the middle
_BODY = 4  # the same, for what hardly a point is beyond
_ASTRAY = 300_000  # metres: farther than a zone is wide
_FAR = 20_000  # metres
_ENOUGH = 4  # points to say that another is far from them


class SampleExtent:
    """The area round a sample of points. `units` are the metres in each coordinate's unit as it is written.

    For latitude and longitude it is all of Japan, which few other numbers fall into.
    """

    def __init__(self, points: Floats, geographic: bool = False, units: Sequence[float] = (1, 1)) -> None:
        self._geographic, self._count = geographic, points.shape[1]
        self._units = np.array([[unit] for unit in units])
        self._centre = np.median(points, axis=1, keepdims=True) if points.size else np.zeros((2, 1))
        usual = float(np.median(self.distances(points))) if points.size else np.inf
        self._reach = max(_LEAST_REACH, _REACH * usual)
        self._body = max(2 * NEAR_ORIGIN, _BODY * usual)
        self._covers_origin = float(np.abs(self._centre).max()) <= self._body
        self._is_lattice = bool(points.size) and not (points % 1).any()
        self.hugs_origin = not self._geographic and bool(points.size) and bool(near_origin(points).all())

    def distances(self, points: Floats) -> Floats:
        found: Floats = np.abs(points - self._centre).max(axis=0)
        return found

    def holds(self, points: Floats) -> Mask:
        if self._geographic:
            return JAPAN.holds(*points)
        within: Mask = self.distances(points) <= self._reach
        return within if self._covers_origin else within & ~near_origin(points)

    def holds_box(self, bounds: Floats) -> bool:
        """Tell whether it holds every plane point within these least and greatest values."""
        nearest_to_origin = np.clip(0, bounds[:, :1], bounds[:, 1:])
        return bool(self.holds(np.hstack([bounds, nearest_to_origin])).all())

    def fits(self, points: Floats) -> Mask:
        """As `holds`, but not for small numbers that a wide extent happens to cover."""
        return self.holds(points) & (self._geographic or self.hugs_origin or ~near_origin(points))

    def is_mentioned(self, text: str) -> bool:
        """Whether two numbers in a row of this text are a point here, in either order."""
        numbers = np.array(_PRECISE_NUMBER.findall(text), np.float64)
        pairs = np.array([numbers[:-1], numbers[1:]])
        return bool((self.fits(pairs) | self.fits(pairs[::-1])).any())

    def outside(self, points: Floats) -> Mask:
        found: Mask = ~self.holds(points) & np.isfinite(points).all(axis=0)
        return found

    def is_far(self, points: Floats) -> Mask:
        far: Mask = self.distances(points) > max(_FAR, 2 * self._reach)
        return far & (not self._geographic and self._count > _ENOUGH)

    def is_beyond_the_zone(self, points: Floats) -> Mask:
        """Tell which points are farther from the sample than a zone is wide."""
        return self.is_far(points) & (self.distances(points) > max(_ASTRAY, 2 * self._reach))

    def look_like_sizes(self, points: Floats) -> Mask:
        """Tell which outlying points are more likely a length or an area than a position."""
        is_small_as_written = near_origin(points / self._units) & self.is_beyond_the_zone(points)
        return near_origin(points) | is_small_as_written

    def _nears(self, points: Floats) -> Mask:
        """For each coordinate by itself: whether the table's own come near it. Too few points cannot say."""
        found: Mask = (np.abs(points - self._centre) <= self._body) | (
            self._count < 3 and ~fillers.is_nines(points)
        )
        return found

    def placeholders(self, points: Floats) -> Mask:
        """0, 0 and −9999 are real only on a site round the origin, or in a lattice of whole metres."""
        written = points / self._units
        size = np.abs(written)
        ends_in_nines = np.floor((size + 1) / 1000) > np.floor(size / 1000)  # quicker than %
        rough = np.flatnonzero(((size <= 1) | ends_in_nines).any(axis=0))
        rough = rough[fillers.is_filler(written[:, rough]).any(axis=0)]
        found = np.zeros(points.shape[1], bool)
        if rough.size:
            some, inside = written[:, rough], self.holds(points[:, rough])
            if self._geographic:
                found[rough] = fillers.is_filler(some).all(axis=0)
            else:
                could_be_real = inside & (self.hugs_origin or self._is_lattice)
                both = fillers.is_filler(some).all(axis=0) & ~could_be_real
                one = (fillers.is_filler(some) & ~self._nears(points[:, rough])).any(axis=0)
                found[rough] = both | one
        return found


def near_origin(points: Floats) -> Mask:
    found: Mask = np.abs(points).max(axis=0) <= NEAR_ORIGIN
    return found
