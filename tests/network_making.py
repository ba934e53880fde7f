"""Made-up survey networks, whose observations pyproj calculates independently of sokuchi."""

import math
from functools import cache

import numpy as np
import pyproj

from sokuchi import Observation, geoid_height

GEOD = pyproj.Geod(ellps="GRS80")
TO_GEOCENTRIC = pyproj.Transformer.from_crs(6667, 6666)

# Four known points round five new ones, in metres from the net's corner, with elevations.
SHAPE = {
    "K1": (2480.315, 130.742, 105.21),
    "K2": (2905.128, 3010.366, 188.04),
    "K3": (312.577, 2660.904, 61.77),
    "K4": (90.461, 405.233, 240.5),
    "1": (2010.423, 870.81, 131.402),
    "2": (1520.768, 1550.348, 302.118),
    "3": (2270.158, 2290.579, 150.93),
    "4": (930.64, 2140.221, 99.655),
    "5": (760.395, 990.973, 177.301),
}
SIGHTS = {
    "K1": ["K2", "1"],
    "K2": ["K3", "3"],
    "K3": ["K4", "4"],
    "K4": ["K1", "5"],
    "1": ["K1", "2", "5"],
    "2": ["1", "3", "4", "5"],
    "3": ["2", "K2"],
    "4": ["2", "K3"],
    "5": ["K4", "1", "2"],
}
BASELINES = [("K1", "1"), ("1", "2"), ("2", "3"), ("3", "K2"), ("2", "4"), ("4", "K3"), ("K4", "5")]
BASELINES += [("5", "1"), ("5", "2"), ("3", "4")]


@cache
def _inverse_projection(zone):
    return pyproj.Transformer.from_crs(6668 + zone, 6668)


class Net:
    """A made-up survey network.

    `points` maps each name to the true X, Y and elevation. Points whose names begin with K are the known
    points.
    """

    def __init__(self, corner=(-140_000, -30_000), zone=6, scale=1.0, shape=SHAPE, sights=SIGHTS):
        self.zone, self.system, self.sights = zone, f"jgd2011:{zone}", sights
        self.points = {n: (corner[0] + scale * x, corner[1] + scale * y, h) for n, (x, y, h) in shape.items()}
        self.known = {name: point for name, point in self.points.items() if name.startswith("K")}

    def angles(self, name):
        """Return the latitude and longitude of a point."""
        return _inverse_projection(self.zone).transform(*self.points[name][:2])

    def geodesic(self, station, target):
        """Return the azimuth in degrees and the length in metres of the geodesic between two points."""
        (a, b), (c, d) = self.angles(station), self.angles(target)
        azimuth, _, length = GEOD.inv(b, a, d, c)
        return azimuth, length

    def geocentric(self, name, lift=0.0, geoid=None):
        """Return the geocentric position `lift` metres above a point. The geoid defaults to GSIGEO2011."""
        angles = self.angles(name)
        geoid = geoid_height(*angles, model="gsigeo2011") if geoid is None else geoid
        return np.array(TO_GEOCENTRIC.transform(*angles, self.points[name][2] + geoid + lift))

    def slope_sight(self, station, target, instrument, reflector, geoid):
        """Return the slope distance, and the elevation angle in degrees with a refraction of 0.133."""
        line = self.geocentric(target, reflector, geoid) - self.geocentric(station, instrument, geoid)
        up = self.geocentric(station, 1, geoid) - self.geocentric(station, 0, geoid)
        slope = float(np.linalg.norm(line))
        return slope, math.degrees(math.asin(line @ up / slope) + 0.133 * slope / (2 * 6_370_000))

    def rows(self, seed=None, seconds=1.5, metres=0.005):
        """Return the station, target, direction and distance (or None) of each sight.

        With a seed, they have random errors whose standard deviations are `seconds` and `metres`.
        """
        rng, rows, measured = np.random.default_rng(seed), [], set()
        for station, targets in self.sights.items():
            zero = None
            for target in targets:
                azimuth, length = self.geodesic(station, target)
                errors = rng.normal(0, [seconds / 3600, metres]).tolist() if seed is not None else (0, 0)
                zero = azimuth + errors[0] if zero is None else zero
                is_measured = not {station, target} <= self.known.keys() and (target, station) not in measured
                measured.add((station, target))
                direction = (azimuth + errors[0] - zero) % 360
                rows.append((station, target, direction, length + errors[1] if is_measured else None))
        return rows

    def observations(self, seed=None):
        """Return `rows` as the library's observations."""
        return [Observation(a, b, direction=t, distance=s) for a, b, t, s in self.rows(seed)]

    def vectors(self, seed=None, **more):
        """Return an observation of each GNSS baseline. With a seed, they have random errors of 3 mm."""
        rng = np.random.default_rng(seed)
        observations = []
        for number, (station, target) in enumerate(BASELINES):
            vector = self.geocentric(target) - self.geocentric(station)
            if seed is not None:
                vector += rng.normal(0, 0.003, 3)
            observations.append(Observation(station, target, vector=vector, session=f"{number % 2}", **more))
        return observations

    def table(self, seed=None, titles="from,to,direction,distance", angle=None):
        """Return `rows` as CSV text. `angle` formats a direction, and defaults to `dms`."""
        angle = angle or dms
        lines = (f"{a},{b},{angle(t)},{'' if s is None else f'{s:.4f}'}" for a, b, t, s in self.rows(seed))
        return "\n".join([titles, *lines, ""])

    def known_table(self, titles="name,X,Y"):
        """Return the known points as CSV text. The elevation is included if `titles` has a fourth column."""
        count = titles.count(",")
        lines = (",".join([name, *(f"{v:.4f}" for v in point[:count])]) for name, point in self.known.items())
        return "\n".join([titles, *lines, ""])

    def greatest_error(self, found, axes="xy"):
        """Return the greatest difference, in metres, between an adjusted coordinate and its true value.

        `found` maps names to adjusted points, either the library's objects or dicts from JSON.
        """
        assert found.keys() == self.points.keys() - self.known.keys()
        errors = []
        for name, point in found.items():
            for axis in axes:
                adjusted = point[axis] if isinstance(point, dict) else getattr(point, axis)
                errors.append(abs(adjusted - self.points[name]["xyz".index(axis)]))
        return max(errors)


def dms(degrees, pattern="{}-{:02d}-{:05.2f}"):
    """Format an angle as degrees, minutes and seconds, rounded to a hundredth of a second."""
    minutes, hundredths = divmod(round(abs(degrees) * 360_000), 6000)
    sign = "-" if degrees < 0 else ""
    return sign + pattern.format(minutes // 60, minutes % 60, hundredths / 100)
