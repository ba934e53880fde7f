"""A drawing's unit. Its header is no proof: one in metres is often made on a template in millimetres."""

import numpy as np
from numpy.typing import NDArray

from sokuchi.decisions import GIVEN, Decision, Reason
from sokuchi.errors import Choice, SokuchiError
from sokuchi.geodesy.zones import PLANES
from sokuchi.messages import Message, quote
from sokuchi.pipeline.extent import NEAR_ORIGIN
from sokuchi.pipeline.plan import Plan
from sokuchi.tables.options import METRES_A_UNIT, TableOptions

_STATED = {4: "mm", 5: "cm", 6: "m", 7: "km"}  # $INSUNITS
_WIDEST = 5000
_MARGIN = 1.0  # degrees beyond a zone's area


def _fits(middle: complex, plan: Plan) -> bool:
    """Whether a drawing there, in metres, is in its zone, and farther out than a site's own axes go."""
    source = plan.source
    if not NEAR_ORIGIN < abs(middle) < 2e7 or (source.is_national and abs(middle) > 1e6):
        return False
    angles = source.projection.inverse(np.array(middle.imag), np.array(middle.real))
    return bool(PLANES[source.zone or 0].extent.holds(*angles, _MARGIN))


def settle(stated: int, places: NDArray[np.complex128], plan: Plan) -> Decision:
    """Decide the unit, or ask for it. `places` are some of the drawing's points, in its own numbers."""
    if asked := plan.options[TableOptions].unit:
        if asked not in METRES_A_UNIT:
            raise SokuchiError("system.unknown_name", text=quote(asked), names=tuple(METRES_A_UNIT))
        return Decision("unit", asked, GIVEN)
    said, middle = _STATED.get(stated), complex(places[np.argsort(np.abs(places))[len(places) // 2]])
    spread = 2 * float(np.quantile(np.abs(places - middle), 0.9))
    is_like_a_map = spread < min(_WIDEST, abs(middle) / 2)  # a plan in millimetres is wide for where it lies
    fitting = [unit for unit in ("m", "mm") if _fits(middle * METRES_A_UNIT[unit], plan)]
    if said in fitting or (said, fitting) == ("m", []) or (not said and fitting == ["m"] and is_like_a_map):
        if said:
            return Decision("unit", said, Reason.stated(Message("reason.unit_in_header")))
        return Decision("unit", "m", Reason.detected(Message("reason.unit_fits_zone")))
    choices = (
        Choice(Message("delivery.choice_unit", unit=unit), {"unit": unit})
        for unit in dict.fromkeys((*fitting, said or "m", "m", "mm"))
    )
    about = {
        "x": middle.real,
        "y": middle.imag,
        "said": said or Message("delivery.no_unit"),
        "system": plan.source.title,
    }
    raise SokuchiError("delivery.dxf_unit", **about).offering(*choices)
