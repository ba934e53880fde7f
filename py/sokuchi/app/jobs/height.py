"""The geoid height at one point, and ellipsoidal height ↔ elevation."""

import math

import numpy as np

from sokuchi.app.answer import Answer, Outcome, Request
from sokuchi.app.jobs import values
from sokuchi.diagnostics import Diagnostic
from sokuchi.heights import DEFAULT_MODEL, geoid_parts, needs_island_correction, sum_heights, title_of
from sokuchi.messages import Message


def at_point(request: Request) -> Answer:
    """Return the geoid height at one point, and convert a height there if one is given.

    An ellipsoidal height becomes an elevation, or the reverse if the value "given" is "elevation". Where the
    model has no value, the answer carries an error.
    """
    position = [np.array([angle]) for angle in values.read_angles(request, "north", "east")]
    given_height = values.read_optional_number(request, "height")
    parts = geoid_parts(request.writing.geoid_model or DEFAULT_MODEL, request.route.grids)
    heights = [float(sum_heights([part], *position)[0]) for part in parts]
    model, total = title_of(parts), sum(heights)

    answer = Answer(model, diagnostics=values.sexagesimal_warnings(request))
    for part, height in zip(parts, heights, strict=True):
        answer.data[_data_key(part.name)] = height
    if len(parts) > 1:
        answer.data["geoid_total"] = total
    has_geoid = list(answer.data) != ["island"]  # the island correction alone is no geoid
    if given_height is not None and has_geoid:
        if request.text("given") == "elevation":
            converted = {"ellipsoidal": given_height + total}
        else:
            converted = {"elevation": given_height - total}
        answer.data = converted | answer.data
    answer.fields = [
        values.length_field(key, value) for key, value in answer.data.items() if not math.isnan(value)
    ]

    if math.isnan(total):
        answer.outcome = Outcome.SOME
        answer.diagnostics.append(
            Diagnostic.error(Message("answer.only_geoid" if answer.fields else "answer.no_geoid"))
        )
    elif needs_island_correction(parts, *position):
        answer.diagnostics.append(Diagnostic.warning(Message("convert.island_correction")))
    answer.data["model"] = model
    if answer.fields:
        values.add_location(answer, position[0], position[1])
    return answer


def _data_key(grid_name: str) -> str:
    """Return the key in the answer's data for the value of this grid.

    It is "geoid" for a geoid, "island" for the island correction, and "geoid_total" for a grid of their sum.
    """
    if "+" in grid_name:
        return "geoid_total"
    return "island" if grid_name.lower().startswith("hrefconv") else "geoid"
