"""The weights and limits of each class, in seconds and millimetres. N is a count of sides, and L kilometres.

The weights are article 23 of the conversion manual. It states no limits, so those are articles 42, 43 and
69 of 作業規程の準則 (2025), whose article 37 has levelling to control points done as class 4.
"""

import math
from dataclasses import dataclass
from typing import Any

DISTANCE_CONSTANT, DISTANCE_PART = 0.010, 5e-6  # a distance's deviation: ms in metres, and γ per length
FIXED_DEVIATIONS = (0.004, 0.004, 0.007)  # of a baseline's north, east and up, in metres
POINT_POSITION, POINT_HEIGHT = 100.0, 200.0  # mm: the limits of a new point's deviations Ms and Mh
TRIAL_RESIDUAL = 20.0  # mm: the limit of a baseline component's residual in the trial adjustment
LEVELLING_SIGMA0 = 20.0  # mm: the limit of σ0, for a kilometre
ECCENTRICITY_PART = 1 / 6  # the longest eccentricity, as a part of the line's length
FEWEST_KNOWN = 2  # known points of a horizontal net


@dataclass(frozen=True)
class Tolerances:
    """The weight and the limits of one class. A limit is None where the class has none."""

    direction_weight: float  # mt, a direction's standard deviation in seconds
    route_base: float  # mm: the constant part of a route's limit of position
    route_rate: float  # mm, times L·√N
    loop_rate: float  # mm, times L·√N
    height_rate: float  # mm, times L/√N
    fore_and_back: float  # mm between the height differences observed from the two ends of a line
    direction_sigma0: float  # seconds
    elevation_sigma0: float  # seconds
    direction_residual: float | None  # seconds
    elevation_residual: float | None  # seconds
    distance_residual: float | None  # mm

    def position(self, is_loop: bool, n: int, km: float) -> float:
        """Return the limit in mm of the horizontal misclosure of a loop or route of n sides.

        >>> CLASSES[1].position(False, 4, 5.0), CLASSES[4].position(True, 4, 0.2)
        (300.0, 20.0)
        """
        reach = km * math.sqrt(n)
        return self.loop_rate * reach if is_loop else self.route_base + self.route_rate * reach

    def height(self, is_loop: bool, n: int, km: float) -> float:
        """Return the limit in mm of the height misclosure of a loop or route of n sides, from angles."""
        return (0 if is_loop else 200) + self.height_rate * km / math.sqrt(n)


# As the regulations print them: a row for each quantity, and a column for each class.
_BY_CLASS: dict[str, tuple[Any, ...]] = {
    "direction_weight": (1.8, 3.5, 4.5, 13.5),
    "route_base": (100, 100, 150, 150),
    "route_rate": (20, 30, 50, 100),
    "loop_rate": (10, 15, 25, 50),
    "height_rate": (50, 100, 150, 300),
    "fore_and_back": (300, 200, 150, 100),
    "direction_sigma0": (10, 12, 15, 20),
    "elevation_sigma0": (12, 15, 20, 30),
    "direction_residual": (12, 15, None, None),
    "elevation_residual": (15, 20, None, None),
    "distance_residual": (80, 100, None, None),
}
CLASSES = {n + 1: Tolerances(**{name: row[n] for name, row in _BY_CLASS.items()}) for n in range(4)}


def levelling(is_route: bool, km: float) -> float:
    """Return the limit in mm of a levelling misclosure.

    `is_route` is true between known heights, and false round a loop or between the two runs of a line.
    """
    return (25 if is_route else 20) * math.sqrt(km)


def vector_loop(n: int) -> tuple[float, float, float]:
    """Return the limits in mm of north, east and up for a loop of n baselines. For a repeated one, n is 1."""
    return 20 * math.sqrt(n), 20 * math.sqrt(n), 30 * math.sqrt(n)


def vector_route(n: int) -> tuple[float, float, float]:
    """Return the limits in mm of north, east and up for a route of n baselines between 電子基準点."""
    return 60 + 20 * math.sqrt(n), 60 + 20 * math.sqrt(n), 150 + 30 * math.sqrt(n)


def trial_closure(n: int) -> tuple[float, float]:
    """Return the limits in mm of position and height at a known point n sides from the trial's fixed one."""
    return 100 + 40 * math.sqrt(n), 250 + 45 * math.sqrt(n)
