"""The weights and limits of each class, in seconds and millimetres. N is a count of sides, and L kilometres.

The weights are article 23 of the conversion manual. It states no limits, so those are articles 42, 43 and
69 of 作業規程の準則 (2025), whose article 37 has levelling to control points done as class 4.
"""

import math
from dataclasses import dataclass
from typing import Any

DISTANCE_CONSTANT, DISTANCE_PART = 0.010, 5e-6  # ms in metres, and γ
FIXED_DEVIATIONS = (0.004, 0.004, 0.007)  # of a baseline's north, east and up, in metres
POINT_POSITION, POINT_HEIGHT = 100.0, 200.0  # Ms and Mh
TRIAL_RESIDUAL = 20.0
LEVELLING_SIGMA0 = 20.0  # for a kilometre
ECCENTRICITY_PART = 1 / 6  # of the line's length
FEWEST_KNOWN = 2


@dataclass(frozen=True)
class Tolerances:
    direction_weight: float  # mt
    route_base: float
    route_rate: float
    loop_rate: float
    height_rate: float
    fore_and_back: float
    direction_sigma0: float
    elevation_sigma0: float
    direction_residual: float | None
    elevation_residual: float | None
    distance_residual: float | None

    def position(self, is_loop: bool, n: int, km: float) -> float:
        """
        >>> CLASSES[1].position(False, 4, 5.0), CLASSES[4].position(True, 4, 0.2)
        (300.0, 20.0)
        """
        reach = km * math.sqrt(n)
        return self.loop_rate * reach if is_loop else self.route_base + self.route_rate * reach

    def height(self, is_loop: bool, n: int, km: float) -> float:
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
    """Between known heights; or round a loop, or there and back."""
    return (25 if is_route else 20) * math.sqrt(km)


def vector_loop(n: int) -> tuple[float, float, float]:
    """North, east and up. A repeated baseline counts as one side."""
    return 20 * math.sqrt(n), 20 * math.sqrt(n), 30 * math.sqrt(n)


def vector_route(n: int) -> tuple[float, float, float]:
    """Between 電子基準点."""
    return 60 + 20 * math.sqrt(n), 60 + 20 * math.sqrt(n), 150 + 30 * math.sqrt(n)


def trial_closure(n: int) -> tuple[float, float]:
    """Of position and height at a known point that was not fixed."""
    return 100 + 40 * math.sqrt(n), 250 + 45 * math.sqrt(n)
