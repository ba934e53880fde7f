"""Polynomials that approximate the shift from the Tokyo Datum to JGD2000.

The coefficients are those of the article 「(旧)日本測地系から世界測地系への変換式を作ってみる」: Nowral's
well-known formula, and its author's fits to TKY2JGD.par 2.1.1. People hold data that was made with them.
"""

from dataclasses import dataclass

import numpy as np

from sokuchi.result import Floats

# The powers of latitude and longitude in each term. A polynomial of lower degree stops early.
POWERS = ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2), (3, 0), (2, 1), (1, 2), (0, 3))
_INVERSE_ITERATIONS = 4  # the slope is about 10⁻⁴, so each iteration gains four digits


@dataclass(frozen=True)
class Polynomial:
    """A shift of latitude and of longitude in degrees, as coefficients in the order of `POWERS`.

    The variables are a point's differences from `centre`.
    """

    latitude: tuple[float, ...]
    longitude: tuple[float, ...]
    centre: tuple[float, float] = (0.0, 0.0)

    def shift(self, latitude: Floats, longitude: Floats) -> Floats:
        """Return the shifts at these points in degrees: one row for latitude, and one for longitude."""
        u, v = latitude - self.centre[0], longitude - self.centre[1]
        terms = [u**i * v**j for i, j in POWERS[: len(self.latitude)]]
        return np.array([sum(map(np.multiply, row, terms)) for row in (self.latitude, self.longitude)])

    def forward(self, latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
        """Convert latitudes and longitudes from the Tokyo Datum to JGD2000."""
        shift = self.shift(latitude, longitude)
        return latitude + shift[0], longitude + shift[1]

    def inverse(self, latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
        """Invert `forward` by iteration, so that data that was made with it comes back as it was."""
        old = latitude, longitude
        for _ in range(_INVERSE_ITERATIONS):
            shift = self.shift(*old)
            old = latitude - shift[0], longitude - shift[1]
        return old


# fmt: off
PUBLISHED = {
    "nowral": Polynomial(
        (0.0046017, -0.00010695, 0.000017464),
        (0.0100400, -0.000046038, -0.000083043),
    ),
    "poly1": Polynomial(
        (0.00442664394367075, -0.00010830028219110943, 0.000019074856883090637),
        (0.010402901691807681, -0.000043254037811818526, -0.00008647891424484744),
    ),
    "poly2": Polynomial(
        (0.016477522152087188, -0.000017789134840406895, -0.00018138325650007267,
         -3.7999795449370385e-7, -4.46725604751588e-7, 7.909460428663596e-7),
        (0.006184787179550604, -0.000011557674383667673, -0.000031734077330480837,
         -9.74833404431774e-7, 3.258192351492716e-7, -2.534232516398711e-7),
    ),
    "poly3": Polynomial(
        (-0.060900059135008414, 0.003361617191066646, 0.0006051338742218461,
         1.2795747406005985e-6, -0.000050694419571524394, 1.8148757567289107e-6,
         5.201225639893501e-8, -5.023128450118049e-8, 1.9557426585832626e-7, -1.992482916686384e-8),
        (-0.13994168800009116, 0.0013927217169657682, 0.002792369979389253,
         0.0000138161256143156, -0.000027625021457358877, -0.000017166797196903788,
         -1.0901155011294384e-7, -1.6982726079231825e-8, 1.0415388590600207e-7, 3.2095893780347566e-8),
    ),
}
# fmt: on
