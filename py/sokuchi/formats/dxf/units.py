"""Decides a drawing's unit of length.

The header is no proof, since a drawing in metres is often made on a template in millimetres.
"""

import numpy as np
from numpy.typing import NDArray

from sokuchi.decisions import GIVEN, Decision, Reason
from sokuchi.errors import Choice, SokuchiError
from sokuchi.geodesy.zones import PLANES
from sokuchi.messages import Message, quote
from sokuchi.pipeline.extent import NEAR_ORIGIN
from sokuchi.pipeline.plan import Plan
from sokuchi.tables.options import METRES_A_UNIT, TableOptions

_UNIT_BY_CODE = {4: "mm", 5: "cm", 6: "m", 7: "km"}  # $INSUNITS
# In drawing units. A wider drawing that states no unit is not assumed to be in metres.
_MAX_MAP_SPREAD = 5000
_MAX_METRES, _MAX_NATIONAL_METRES = 2e7, 1e6  # from the origin of any plane, and of a national zone
_MARGIN_DEGREES = 1.0  # beyond a zone's area


def _fits_zone(middle: complex, plan: Plan) -> bool:
    """Return whether a point is plausible as coordinates in the source's zone.

    A point near the origin is not, because it may be in a site's local coordinates. `middle` is east + i
    north, in metres.
    """
    source = plan.source
    if not NEAR_ORIGIN < abs(middle) < _MAX_METRES or (
        source.is_national and abs(middle) > _MAX_NATIONAL_METRES
    ):
        return False
    angles = source.projection.inverse(np.array(middle.imag), np.array(middle.real))
    return bool(PLANES[source.zone or 0].extent.holds(*angles, _MARGIN_DEGREES))


def decide(unit_code: int, points: NDArray[np.complex128], plan: Plan) -> Decision:
    """Return the unit that the user gave, or that the header and the coordinates support.

    `unit_code` is $INSUNITS, and `points` are a sample as east + i north in drawing units. If the unit is
    unclear, raise a SokuchiError that offers the choices.
    """
    if given := plan.options[TableOptions].unit:
        if given not in METRES_A_UNIT:
            raise SokuchiError("system.unknown_name", text=quote(given), names=tuple(METRES_A_UNIT))
        return Decision("unit", given, GIVEN)
    header_unit = _UNIT_BY_CODE.get(unit_code)
    by_distance = np.argsort(np.abs(points))  # from the origin
    middle = complex(points[by_distance[len(points) // 2]])
    spread = 2 * float(np.quantile(np.abs(points - middle), 0.9))  # of the nearest nine tenths
    # A site plan in millimetres is wide for its distance from the origin.
    is_like_a_map = spread < min(_MAX_MAP_SPREAD, abs(middle) / 2)
    fitting = [unit for unit in ("m", "mm") if _fits_zone(middle * METRES_A_UNIT[unit], plan)]
    if header_unit and (header_unit in fitting or (header_unit == "m" and not fitting)):
        return Decision("unit", header_unit, Reason.stated(Message("reason.unit_in_header")))
    if not header_unit and fitting == ["m"] and is_like_a_map:
        return Decision("unit", "m", Reason.detected(Message("reason.unit_fits_zone")))
    choices = (
        Choice(Message("delivery.choice_unit", unit=unit), {"unit": unit})
        for unit in dict.fromkeys((*fitting, header_unit or "m", "m", "mm"))
    )
    arguments = {
        "x": middle.real,
        "y": middle.imag,
        "said": header_unit or Message("delivery.no_unit"),
        "system": plan.source.title,
    }
    raise SokuchiError("delivery.dxf_unit", **arguments).offering(*choices)
