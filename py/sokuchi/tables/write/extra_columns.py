"""The further columns that can be appended to a table. Each is a function here and a line in `COLUMNS`."""

from collections.abc import Callable
from functools import partial

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.geodesy.mesh import mesh_code
from sokuchi.grids.distortion import Trust, trust_index
from sokuchi.heights import DEFAULT_MODEL, geoid_parts, sum_heights, title_of
from sokuchi.messages import Message, quote
from sokuchi.pipeline.batches import Batch, Converted
from sokuchi.pipeline.conversion import Conversion
from sokuchi.result import Floats
from sokuchi.steps import GRADIENT
from sokuchi.systems import Datum

Extra = Callable[[Conversion, Batch, Converted], list[str]]  # returns a column's text for each point

_HEIGHT_DECIMALS = 4  # of a metre
_FACTOR_DECIMALS = 9  # of γ and of the scale factor


def _format_numbers(values: Floats, decimals: int) -> list[str]:
    """Format numbers with so many decimals, and NaN as an empty string."""
    return ["" if value != value else f"{value:z.{decimals}f}" for value in values.tolist()]


def _mesh(conversion: Conversion, batch: Batch, converted: Converted) -> list[str]:
    """Return the code of the 1 km mesh that each converted point is in."""
    return list(map(str, mesh_code(*np.nan_to_num([converted.latitude, converted.longitude])).tolist()))


def _factor(
    which: int, decimals: int, conversion: Conversion, batch: Batch, converted: Converted
) -> list[str]:
    """Return the meridian convergence γ in degrees (`which` is 0) or the scale factor m (1) at each point.

    It is that of the target's zone, or else of the source's. Raise if neither has a zone.
    """
    zones = np.where(converted.target_zones, converted.target_zones, converted.zones)
    if not zones[converted.ok].all():
        raise SokuchiError("system.needs_zone", system=str(conversion.target))
    values = np.full(zones.size, np.nan)
    for zone in set(zones[converted.ok].tolist()):
        part = zones == zone
        projection = conversion.target.in_zone(zone).projection
        values[part] = projection.factors(converted.latitude[part], converted.longitude[part])[which]
    return _format_numbers(values, decimals)


def _geoid_heights(conversion: Conversion, converted: Converted) -> Floats:
    """Return the geoid height at each converted point in metres, and report the model and any gaps in it.

    Raise if the target is on the Tokyo Datum.
    """
    if conversion.target.datum == Datum.TOKYO:
        raise SokuchiError("system.heights_on_tokyo")
    parts = geoid_parts(conversion.writing.geoid_model or DEFAULT_MODEL, conversion.route.grids)
    heights = sum_heights(parts, converted.latitude, converted.longitude)
    conversion.report.note(Message("table.geoid_model", model=title_of(parts)))
    if np.isnan(heights[converted.ok]).any():
        conversion.report.warn(Message("table.no_geoid"))
    return heights


def _geoid(conversion: Conversion, batch: Batch, converted: Converted) -> list[str]:
    """Return the geoid height at each converted point, as text."""
    return _format_numbers(_geoid_heights(conversion, converted), _HEIGHT_DECIMALS)


def _elevation(conversion: Conversion, batch: Batch, converted: Converted) -> list[str]:
    """Return each height less the geoid height. Raise unless the heights can be taken as ellipsoidal."""
    route = conversion.route
    if (route.height_to or route.height_from or "ellipsoidal") != "ellipsoidal":
        raise SokuchiError("table.already_elevation")
    return _format_numbers(converted.height - _geoid_heights(conversion, converted), _HEIGHT_DECIMALS)


def _trust(conversion: Conversion, batch: Batch, converted: Converted) -> list[str]:
    """Return how far TKY2JGD can be trusted at each point, or an empty string where its grid was not used."""
    gradient = converted.details.get(GRADIENT, converted.north * np.nan)
    names = [*map(str, Trust), ""]
    return [names[index] for index in np.where(np.isnan(gradient), -1, trust_index(gradient)).tolist()]


COLUMNS: dict[str, Extra] = {
    "mesh": _mesh,
    "gamma": partial(_factor, 0, _FACTOR_DECIMALS),
    "scale": partial(_factor, 1, _FACTOR_DECIMALS),
    "geoid": _geoid,
    "elevation": _elevation,
    "trust": _trust,
}


def requested_columns(conversion: Conversion) -> dict[str, Extra]:
    """Return, by name, the functions for the columns that `--add` asks for. Raise for an unknown name."""
    for name in conversion.writing.add:
        if name not in COLUMNS:
            raise SokuchiError("system.unknown_name", text=quote(name), names=tuple(COLUMNS))
    return {name: COLUMNS[name] for name in conversion.writing.add}
