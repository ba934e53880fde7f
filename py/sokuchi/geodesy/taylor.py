"""Fast evaluation of an analytic function near one point, by its Taylor polynomial.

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
_REACH = 0.06  # radians from the centre, along the real and the imaginary axis
_DEGREE = 12  # of the polynomial
_CIRCLE = 0.2 * np.exp(2j * np.pi * np.arange(32) / 32)  # the offsets at which the function is sampled


class Taylor:
    """The Taylor polynomial of `function` about `centre`.

    The function must take complex arrays and be real on the real axis. Beyond `_REACH` from the centre, the
    function itself is evaluated.
    """

    def __init__(self, function: Callable[[Numbers], Numbers], centre: float) -> None:
        self._function, self._centre = function, centre
        self.at_centre = float(function(np.array(centre)))
        # Cauchy's integral formula by the trapezoidal rule, highest power first.
        samples = function(centre + _CIRCLE) - self.at_centre
        self._coefficients = [float(np.mean(samples / _CIRCLE**k).real) for k in range(_DEGREE, 0, -1)]

    def __call__(self, offset: Numbers) -> Numbers:
        """Return f(centre + offset) − f(centre). The array of offsets must be flat and contiguous."""
        parts = offset.view(np.float64)  # the real and any imaginary parts, in one array
        if parts.size and parts.min() >= -_REACH and parts.max() <= _REACH:
            return self._polynomial(offset)
        far = (np.abs(offset.real) > _REACH) | (np.abs(offset.imag) > _REACH)
        change = self._polynomial(np.where(far, 0, offset))
        change[far] = self._function(self._centre + offset[far]) - self.at_centre
        return change

    def of_one(self, offset: complex) -> complex:
        """Return f(centre + offset) − f(centre) for one number. A float gives a float."""
        if abs(offset.real) > _REACH or abs(offset.imag) > _REACH:
            change: complex = self(np.array([offset])).item()
            return change
        total: complex = 0.0
        for coefficient in self._coefficients:
            total = (total + coefficient) * offset
        return total

    def _polynomial(self, offset: Numbers) -> Numbers:
        """Evaluate the polynomial, without its constant term, by Horner's rule."""
        total: Numbers = offset * self._coefficients[0]
        for coefficient in self._coefficients[1:]:
            total += coefficient
            total *= offset
        return total
