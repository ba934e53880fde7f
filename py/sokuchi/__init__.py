"""Convert Japanese coordinates and heights between datums, zones and epochs.

`Transformer` converts points, `convert_file` converts files, and `geoid_height` looks up the geoid. North
comes first everywhere: (latitude, longitude) in degrees, or (X, Y) in metres with X north.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from sokuchi.version import __version__

if TYPE_CHECKING:
    from sokuchi.analysis.gridding import make_grid
    from sokuchi.app.library import FilePlan, FileReport, convert_file, inspect_file
    from sokuchi.diagnostics import Diagnostic, Severity
    from sokuchi.errors import SokuchiError
    from sokuchi.geodesy.ellipsoid import BESSEL, GRS80, Ellipsoid
    from sokuchi.geodesy.geocentric import TOKYO_TO_ITRF94, Helmert, from_geocentric, to_geocentric
    from sokuchi.geodesy.sheets import Sheet
    from sokuchi.grids.grid import Family, Grid
    from sokuchi.grids.kept import kept_grids
    from sokuchi.grids.load import load_grid, load_grids
    from sokuchi.heights import geoid_height
    from sokuchi.result import Caveat, ConversionWarning, Result, Status
    from sokuchi.survey.adjustment.gama import adjust_gama
    from sokuchi.survey.adjustment.observations import Observation
    from sokuchi.survey.adjustment.procedure import adjust
    from sokuchi.survey.adjustment.results import Adjustment
    from sokuchi.survey.control import ControlPoints
    from sokuchi.survey.distance_check import check_distances
    from sokuchi.survey.local import LocalTransformer
    from sokuchi.systems import Datum, System
    from sokuchi.transformer import Transformer

# The public names of each module. A module is imported when one of its names is first used, so that neither
# the page nor a short command waits for the rest.
_MODULES = {
    "analysis.gridding": ("make_grid",),
    "app.library": ("FilePlan", "FileReport", "convert_file", "inspect_file"),
    "diagnostics": ("Diagnostic", "Severity"),
    "errors": ("SokuchiError",),
    "geodesy.ellipsoid": ("BESSEL", "GRS80", "Ellipsoid"),
    "geodesy.geocentric": ("TOKYO_TO_ITRF94", "Helmert", "from_geocentric", "to_geocentric"),
    "geodesy.sheets": ("Sheet",),
    "grids.grid": ("Family", "Grid"),
    "grids.kept": ("kept_grids",),
    "grids.load": ("load_grid", "load_grids"),
    "heights": ("geoid_height",),
    "result": ("Caveat", "ConversionWarning", "Result", "Status"),
    "survey.adjustment.gama": ("adjust_gama",),
    "survey.adjustment.observations": ("Observation",),
    "survey.adjustment.procedure": ("adjust",),
    "survey.adjustment.results": ("Adjustment",),
    "survey.control": ("ControlPoints",),
    "survey.distance_check": ("check_distances",),
    "survey.local": ("LocalTransformer",),
    "systems": ("Datum", "System"),
    "transformer": ("Transformer",),
}

__all__ = [
    "BESSEL",
    "GRS80",
    "TOKYO_TO_ITRF94",
    "Adjustment",
    "Caveat",
    "ControlPoints",
    "ConversionWarning",
    "Datum",
    "Diagnostic",
    "Ellipsoid",
    "Family",
    "FilePlan",
    "FileReport",
    "Grid",
    "Helmert",
    "LocalTransformer",
    "Observation",
    "Result",
    "Severity",
    "Sheet",
    "SokuchiError",
    "Status",
    "System",
    "Transformer",
    "__version__",
    "adjust",
    "adjust_gama",
    "check_distances",
    "convert_file",
    "from_geocentric",
    "geoid_height",
    "inspect_file",
    "kept_grids",
    "load_grid",
    "load_grids",
    "make_grid",
    "to_geocentric",
]


def __getattr__(name: str) -> object:
    """Import a public name or a submodule on its first use, and return it."""
    for module, names in _MODULES.items():
        if name in names:
            found = globals()[name] = getattr(import_module(f"{__name__}.{module}"), name)
            return found
    if name.isidentifier() and find_spec(f"{__name__}.{name}"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
