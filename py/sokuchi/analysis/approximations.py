"""The errors of polynomial approximations to a grid, and the fitting of new ones to a region of it."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.geodesy.box import Box
from sokuchi.geodesy.ellipsoid import GRS80
from sokuchi.grids.grid import Grid
from sokuchi.polynomials import POWERS, Polynomial
from sokuchi.result import Floats

# The islands that the article cited in `sokuchi.polynomials` leaves out: Sakishima, Daito, and Hachijo with
# Aogashima.
_LEFT_OUT = (Box(0, 90, 0, 126), Box(0, 27, 130.5, 132), Box(32, 33.4, 139, 180))
_EDGE_MARGIN = 1e-9  # degrees: a node on the edge of a box is inside it, despite floating-point error
_TERMS = {1: 3, 2: 6, 3: 10}  # the number of coefficients, by degree


class FormulaErrors(NamedTuple):
    """The greatest and the mean error of a formula, in metres."""

    greatest: float
    mean: float


def formula_errors(formula: Polynomial, latitude: Floats, longitude: Floats, shift: Floats) -> Floats:
    """Return the distance in metres between a formula's result and the true one, at each position.

    `shift` is the true shift, as rows of latitude and longitude in arc-seconds.
    """
    north, east = (formula.shift(latitude, longitude) - shift[:2] / 3600) * GRS80.metres_a_degree(latitude)
    distance: Floats = np.sqrt(north**2 + east**2)
    return distance


@dataclass(frozen=True)
class GridNodes:
    """The nodes of a grid in some region: their positions in degrees, and their shifts in arc-seconds."""

    latitude: Floats
    longitude: Floats
    shift: Floats

    @classmethod
    def of(cls, grid: Grid, box: Box | None = None) -> Self:
        """Return the grid's nodes inside `box`.

        Without a box, return all the nodes except on the remote islands listed in `_LEFT_OUT`.
        """
        rows, columns, shift = grid.lattice.nodes()
        position = grid.lattice.frame.degrees(rows, columns)
        if box:
            chosen = box.holds(*position, _EDGE_MARGIN)
        else:
            chosen = ~np.any([part.holds(*position) for part in _LEFT_OUT], axis=0)
        return cls(position[0][chosen], position[1][chosen], shift[:2, chosen])

    def errors(self, formula: Polynomial) -> FormulaErrors:
        """Return the greatest and the mean error of a formula over these nodes, in metres."""
        distance = formula_errors(formula, self.latitude, self.longitude, self.shift)
        return FormulaErrors(float(distance.max()), float(distance.mean()))

    def fit(self, degree: int) -> Polynomial:
        """Return the least-squares polynomial of degree 1, 2 or 3 for these nodes, or raise if too few.

        It is expanded about a round point near their centre, which keeps the coefficients short.
        """
        if degree not in _TERMS:
            raise SokuchiError("system.unknown_name", text=degree, names=tuple(_TERMS))
        if (
            min(np.unique(self.latitude).size, np.unique(self.longitude).size) <= degree
            or self.latitude.size < 2 * _TERMS[degree]
        ):
            raise SokuchiError("map.too_few_nodes")
        centre = round(float(self.latitude.mean()), 2), round(float(self.longitude.mean()), 2)
        u, v = self.latitude - centre[0], self.longitude - centre[1]
        design = np.column_stack([u**i * v**j for i, j in POWERS[: _TERMS[degree]]])
        # Columns of a similar size keep the normal equations well conditioned.
        scale = np.abs(design).max(axis=0)
        design /= scale
        solution = np.linalg.lstsq(design.T @ design, design.T @ self.shift.T / 3600)[0].T / scale
        # Rounded as they will be printed, so that the errors reported are those of the pasted formula.
        rows = (tuple(float(f"{value:.9e}") for value in row) for row in solution)
        return Polynomial(next(rows), next(rows), centre)


def _expression(coefficients: tuple[float, ...], u: str, v: str) -> str:
    """Return a polynomial in the expressions `u` and `v` as text, with a sign before every term."""
    terms = (
        "*".join([f"{c:+.9E}", *[u] * i, *[v] * j]) for c, (i, j) in zip(coefficients, POWERS, strict=False)
    )
    return "".join(terms)


def formulas(fitted: Polynomial) -> dict[str, str]:
    """Return a fitted polynomial as text to paste into a spreadsheet, SQL or JavaScript.

    The keys are "sheet_latitude", "sheet_longitude", "sql" and "javascript". The spreadsheet's formulas
    expect the old latitude in A2 and the old longitude in B2.
    """

    def pair(latitude: str, longitude: str) -> tuple[str, str]:
        u, v = f"({latitude}-{fitted.centre[0]})", f"({longitude}-{fitted.centre[1]})"
        return latitude + _expression(fitted.latitude, u, v), longitude + _expression(fitted.longitude, u, v)

    cells, names = pair("A2", "B2"), pair("lat", "lon")
    return {
        "sheet_latitude": f"={cells[0]}",
        "sheet_longitude": f"={cells[1]}",
        "sql": f"SELECT {names[0]} AS new_lat, {names[1]} AS new_lon FROM points",
        "javascript": f"const toJgd2000 = (lat, lon) => [{names[0]}, {names[1]}];",
    }
