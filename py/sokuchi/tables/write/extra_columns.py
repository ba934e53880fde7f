"""The further columns that can be appended to a table. Each is a function here and a line in `COLUMNS`."""

from collections.abc import Callable
from functools import partial

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.geodesy.mesh import mesh_code
from sokuchi.grids.distortion import Trust, trust_index
from sokuchi.heights import DEFAULT_MODEL, geoid_parts, sum_of, title_of
from sokuchi.messages import Message, quote
from sokuchi.pipeline.batches import Batch, Converted
from sokuchi.pipeline.conversion import Conversion
from sokuchi.result import Floats
from sokuchi.steps import GRADIENT
from sokuchi.systems import Datum

Extra = Callable[[Conversion, Batch, Converted], list[str]]


def _printed(values: Floats, decimals: int) -> list[str]:
    return ["" if value != value else f"{value:z.{decimals}f}" for value in values.tolist()]


def _mesh(conversion: Conversion, batch: Batch, converted: Converted) -> list[str]:
    return list(map(str, mesh_code(*np.nan_to_num([converted.latitude, converted.longitude])).tolist()))


def _factor(
    which: int, decimals: int, conversion: Conversion, batch: Batch, converted: Converted
) -> list[str]:
    """γ or m at the converted point, in the target's zone, or else the source's."""
    zones = np.where(converted.target_zones, converted.target_zones, converted.zones)
    if not zones[converted.ok].all():
        raise SokuchiError("system.needs_zone", system=str(conversion.target))
    values = np.full(zones.size, np.nan)
    for zone in set(zones[converted.ok].tolist()):
        part = zones == zone
        projection = conversion.target.in_zone(zone).projection
        values[part] = projection.factors(converted.latitude[part], converted.longitude[part])[which]
    return _printed(values, decimals)


def _geoid_heights(conversion: Conversion, converted: Converted) -> Floats:
    if conversion.target.datum == Datum.TOKYO:
        raise SokuchiError("system.heights_on_tokyo")
    parts = geoid_parts(conversion.writing.geoid_model or DEFAULT_MODEL, conversion.route.grids)
    heights = sum_of(parts, converted.latitude, converted.longitude)
    conversion.report.note(Message("table.geoid_model", model=title_of(parts)))
    if np.isnan(heights[converted.ok]).any():
        conversion.report.warn(Message("table.no_geoid"))
    return heights


def _geoid(conversion: Conversion, batch: Batch, converted: Converted) -> list[str]:
    return _printed(_geoid_heights(conversion, converted), 4)


def _elevation(conversion: Conversion, batch: Batch, converted: Converted) -> list[str]:
    """The height column is taken as ellipsoidal."""
    route = conversion.route
    if (route.height_to or route.height_from or "ellipsoidal") != "ellipsoidal":
        raise SokuchiError("table.already_elevation")
    return _printed(converted.height - _geoid_heights(conversion, converted), 4)


def _trust(conversion: Conversion, batch: Batch, converted: Converted) -> list[str]:
    """Empty for a point that no TKY2JGD grid has converted."""
    gradient = converted.details.get(GRADIENT, converted.north * np.nan)
    names = [*map(str, Trust), ""]
    return [names[index] for index in np.where(np.isnan(gradient), -1, trust_index(gradient)).tolist()]


COLUMNS: dict[str, Extra] = {
    "mesh": _mesh,
    "gamma": partial(_factor, 0, 9),
    "scale": partial(_factor, 1, 9),
    "geoid": _geoid,
    "elevation": _elevation,
    "trust": _trust,
}


def chosen(conversion: Conversion) -> dict[str, Extra]:
    for name in conversion.writing.add:
        if name not in COLUMNS:
            raise SokuchiError("system.unknown_name", text=quote(name), names=tuple(COLUMNS))
    return {name: COLUMNS[name] for name in conversion.writing.add}
