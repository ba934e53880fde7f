"""Making a TKY2JGD grid from points known on both datums, as in section 3.2 of Tobita (2002).

Only the distortion that is left after the three-parameter shift is kriged (his equation 6); the geometric
part is then put back at each node (7 and 8). He used each node's real height there, from a terrain model.
We have none and use 0 in both directions, so the small effect of height is kriged along with the distortion.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sokuchi import validation
from sokuchi.errors import SokuchiError
from sokuchi.geodesy import mesh
from sokuchi.geodesy.box import JAPAN
from sokuchi.geodesy.ellipsoid import BESSEL
from sokuchi.geodesy.gauss_krueger import GaussKrueger
from sokuchi.geodesy.geocentric import tokyo_to_world, world_to_tokyo
from sokuchi.geodesy.neighbours import Neighbours, distances
from sokuchi.grids.grid import USER_GRID_VERSION, Family, Grid
from sokuchi.grids.lattice import Frame, Lattice
from sokuchi.messages import Message
from sokuchi.result import Floats, Integers

MOST_POINTS = 2000  # one system of equations holds them all
MOST_NODES = 500_000
REACH = 20_000.0  # metres from the nearest point; farther nodes would be guesses
_LARGEST_DISTORTION = 60 / 3600  # degrees; Iwo-to has half of this
_BLOCK = 2048  # nodes that are kriged at a time
_PAR_DECIMALS = 5  # of an arc-second, as a .par file has them


class Kriging:
    """Ordinary kriging with a linear variogram: it has nothing to tune, and passes through the data."""

    def __init__(self, points: Floats, values: Floats) -> None:
        """Solve the kriging system. `points` has a row of X, Y for each row of `values`."""
        self._points, self._unit = points, float(np.ptp(points, axis=0).max())
        # The last row and column are the constraint that the weights add up to one.
        system = np.ones((len(points) + 1,) * 2)
        system[:-1, :-1], system[-1, -1] = distances(points, points) / self._unit, 0
        inverse = np.linalg.inv(system)
        self._weights = inverse[:, :-1] @ values
        # The error at each point if it were left out. One inverse gives them all (Dubrule, 1983).
        self.left_out_errors: Floats = -self._weights[:-1] / np.diag(inverse)[:-1, None]

    def __call__(self, queries: Floats) -> Floats:
        """Return the estimated row of values at each row of X, Y."""
        estimate: Floats = (
            distances(queries, self._points) / self._unit @ self._weights[:-1] + self._weights[-1]
        )
        return estimate


@dataclass(frozen=True)
class MadeGrid:
    """A grid made from known points, and its errors at those points.

    Errors are rows of latitude and longitude in degrees, computed minus known. `internal_errors` are those
    of the finished grid. `left_out_errors` are those of kriging each point from all the others.
    """

    grid: Grid
    internal_errors: Floats
    left_out_errors: Floats


def local_plane(old: Floats) -> Callable[[Floats], Floats]:
    """Return a function that projects rows of latitude and longitude to X, Y in metres, centred on `old`."""
    projection = GaussKrueger(BESSEL, float(old[:, 0].mean()), float(old[:, 1].mean()), 1.0)
    return lambda points: np.column_stack(projection.forward(*points.T))


def _validate_points(old: ArrayLike, new: ArrayLike) -> tuple[Floats, Floats]:
    """Return the old and new points as arrays.

    Raise unless they are distinct, paired, few enough and in Japan.
    """
    before, after = validation.rows_of_two("old", old), validation.rows_of_two("new", new)
    if len(before) > MOST_POINTS:
        raise SokuchiError("survey.too_many_points", count=len(before), limit=MOST_POINTS)
    if len(before) < 2 or not np.isfinite(before).all() or len(np.unique(before, axis=0)) < len(before):
        raise validation.argument_error("old", old, Message("argument.distinct_points"))
    if len(after) != len(before):
        raise validation.argument_error("new", new, Message("argument.as_many_as_old", count=len(before)))
    if not JAPAN.holds_all(*np.vstack([before, after]).T):
        raise SokuchiError("survey.grid_outside_japan")
    return before, after


def _nodes_near(
    old: Floats, frame: Frame, plane: Callable[[Floats], Floats]
) -> tuple[Integers, Integers, Floats]:
    """Return the rows, columns and positions of the nodes around the points and within `REACH` of one.

    Raise if the points' bounding box has too many nodes.
    """
    # The rows and columns of the cells that hold the points, and one more cell on every side.
    spans = [np.arange(int(side.min()) - 1, int(side.max()) + 3) for side in frame.position(*old.T)]
    if spans[0].size * spans[1].size > MOST_NODES:
        raise SokuchiError("survey.too_wide", limit=MOST_NODES)
    rows, columns = (side.ravel() for side in np.meshgrid(*spans, indexing="ij"))
    nodes = np.column_stack(frame.degrees(rows, columns))
    near = Neighbours(plane(old)).nearest(plane(nodes))[1] <= REACH
    return rows[near], columns[near], nodes[near]


def make_grid(
    old: ArrayLike, new: ArrayLike, name: str = "made", progress: Callable[[float], None] = lambda _: None
) -> MadeGrid:
    """Make a TKY2JGD grid by kriging, from points that are known on the Tokyo Datum and on JGD2000.

    The grid covers the points' bounding box, except for nodes more than 20 km from the nearest point.

    Args:
        old: Rows of latitude, longitude in degrees on the Tokyo Datum, for 2 to 2,000 distinct points.
        new: The same points, in the same order, on JGD2000.
        name: The name of the grid.
        progress: Called from time to time with the fraction that is done, from 0 to 1.

    Returns:
        A `MadeGrid`, which has the `grid`, and its `internal_errors` and `left_out_errors` at the points.

    Raises:
        SokuchiError: If an argument is malformed, or the points are too many, too widely spread, outside
            Japan or not on these two datums.

    Here every point moves 0.0032° north and 0.0033° west, and so does one between them:

    >>> old = [(36.00, 140.00), (36.00, 140.02), (36.02, 140.01)]
    >>> made = make_grid(old, [(north + 0.0032, east - 0.0033) for north, east in old])
    >>> result = made.grid.forward(36.01, 140.01)
    >>> print(f"{result.north:.4f} {result.east:.4f}")
    36.0132 140.0067
    """
    old, new = _validate_points(old, new)
    validation.text("name", name)
    validation.function("progress", progress)
    distortion = np.column_stack(world_to_tokyo(*new.T)) - old
    if not np.abs(distortion).max() < _LARGEST_DISTORTION:
        raise SokuchiError("survey.not_these_datums")
    plane = local_plane(old)
    kriging = Kriging(plane(old), distortion)

    frame = Frame(mesh.ROWS_PER_DEGREE, mesh.COLUMNS_PER_DEGREE, 0, 0)
    rows, columns, nodes = _nodes_near(old, frame, plane)

    undistorted = nodes.copy()
    for start in range(0, len(nodes), _BLOCK):
        undistorted[start : start + _BLOCK] += kriging(plane(nodes[start : start + _BLOCK]))
        progress(start / len(nodes))
    shifts = np.round((np.array(tokyo_to_world(*undistorted.T)) - nodes.T) * 3600, _PAR_DECIMALS)
    grid = Grid(name, Family.TKY2JGD, USER_GRID_VERSION, Lattice.of_nodes(frame, rows, columns, shifts))
    result = grid.forward(*old.T)
    return MadeGrid(grid, np.column_stack([result.north, result.east]) - new, kriging.left_out_errors)
