"""A quick stand-in for an analytic function near one point: its Taylor polynomial.

A zone is a small part of the Earth. Within it a dozen multiplications and additions give what the
projection's chain of trigonometric functions gives, to the last few bits, in a fraction of the time.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[Any]  # real or complex

# The nearest singularity of any of our functions is the pole, 0.8 radians from Hokkaido. At the corner
# of the square within reach, the first term left out is then below 0.1 µm on the ground.
_REACH = 0.06
_DEGREE = 12
_CIRCLE = 0.2 * np.exp(2j * np.pi * np.arange(32) / 32)


class Taylor:
    """`function` is real on the real axis and takes complex arrays. It is itself used beyond `_REACH`."""

    def __init__(self, function: Callable[[Numbers], Numbers], centre: float) -> None:
        self._function, self._centre = function, centre
        self.at_centre = float(function(np.array(centre)))
        # Cauchy's integral formula by the trapezoidal rule, highest power first.
        samples = function(centre + _CIRCLE) - self.at_centre
        self._coefficients = [float(np.mean(samples / _CIRCLE**k).real) for k in range(_DEGREE, 0, -1)]

    def __call__(self, offset: Numbers) -> Numbers:
        """f(centre + offset) − f(centre), for a flat, contiguous array."""
        parts = offset.view(np.float64)
        if parts.size and parts.min() >= -_REACH and parts.max() <= _REACH:
            return self._polynomial(offset)
        far = (np.abs(offset.real) > _REACH) | (np.abs(offset.imag) > _REACH)
        change = self._polynomial(np.where(far, 0, offset))
        change[far] = self._function(self._centre + offset[far]) - self.at_centre
        return change

    def of_one(self, offset: complex) -> complex:
        """Of a float, a float."""
        if abs(offset.real) > _REACH or abs(offset.imag) > _REACH:
            change: complex = self(np.array([offset])).item()
            return change
        total: complex = 0.0
        for coefficient in self._coefficients:
            total = (total + coefficient) * offset
        return total

    def _polynomial(self, offset: Numbers) -> Numbers:
        total: Numbers = offset * self._coefficients[0]
        for coefficient in self._coefficients[1:]:
            total += coefficient
            total *= offset
        return total
