"""Japanese coordinates and heights.

North comes first everywhere: (latitude, longitude) in degrees, or (X, Y) in metres with X north.
"""

from sokuchi.analysis.gridding import make_grid
from sokuchi.errors import SokuchiError
from sokuchi.geodesy.ellipsoid import BESSEL, GRS80, Ellipsoid
from sokuchi.geodesy.geocentric import TOKYO_TO_ITRF94, Helmert, from_geocentric, to_geocentric
from sokuchi.geodesy.sheets import Sheet
from sokuchi.grids.grid import Family, Grid
from sokuchi.grids.kept import kept_grids
from sokuchi.grids.load import load_grid, load_grids
from sokuchi.heights import geoid_height
from sokuchi.result import Caveat, Result, Status
from sokuchi.survey.control import ControlPoints
from sokuchi.survey.distance_check import check_distances
from sokuchi.survey.local import LocalTransformer
from sokuchi.systems import Datum, System
from sokuchi.transformer import Transformer
from sokuchi.version import __version__

__all__ = [
    "BESSEL",
    "GRS80",
    "TOKYO_TO_ITRF94",
    "Caveat",
    "ControlPoints",
    "Datum",
    "Ellipsoid",
    "Family",
    "Grid",
    "Helmert",
    "LocalTransformer",
    "Result",
    "Sheet",
    "SokuchiError",
    "Status",
    "System",
    "Transformer",
    "__version__",
    "check_distances",
    "from_geocentric",
    "geoid_height",
    "kept_grids",
    "load_grid",
    "load_grids",
    "make_grid",
    "to_geocentric",
]
