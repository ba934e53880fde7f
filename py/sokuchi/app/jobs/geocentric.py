"""Converts latitude, longitude and height to or from geocentric X, Y, Z, as trns96 does.

A Helmert shift may be applied too.
"""

import math

from sokuchi.app.answer import Answer, Request
from sokuchi.app.jobs import values
from sokuchi.diagnostics import Diagnostic
from sokuchi.errors import SokuchiError
from sokuchi.geodesy.ellipsoid import BESSEL, GRS80
from sokuchi.geodesy.geocentric import Helmert, from_geocentric, to_geocentric
from sokuchi.messages import Message
from sokuchi.step_records import direction

ELLIPSOIDS = {"grs80": GRS80, "bessel": BESSEL}
PARAMETERS = ("t1", "t2", "t3", "d", "r1", "r2", "r3")
# Plausible distances from the Earth's centre in metres: from deep underground to beyond the satellites.
_MIN_RADIUS, _MAX_RADIUS = 6e6, 1e8
_MAX_PARAMETER = 1e5  # in each parameter's unit: metres, ppm or arc-seconds


def convert(request: Request) -> Answer:
    """Return one point both as geocentric X, Y, Z and as latitude, longitude and ellipsoidal height.

    The point may be given in either form. Any Helmert shift is applied first.
    """
    source = ELLIPSOIDS[request.text("ellipsoid") or "grs80"]
    target = ELLIPSOIDS[request.text("to_ellipsoid") or source.name.lower()]
    answer = Answer(target.name)
    if request.text("given") == "xyz":
        xyz = values.read_numbers(request, "north", "east", "height")
    else:
        latitude, longitude = values.read_angles(request, "north", "east")
        if abs(latitude) > 90:
            raise SokuchiError("answer.bad_latitude")
        answer.diagnostics += values.sexagesimal_warnings(request)
        height = values.read_optional_number(request, "height")
        if height is None:
            answer.diagnostics.append(Diagnostic.warning(Message("answer.height_zero")))
        xyz = list(map(float, to_geocentric(latitude, longitude, height or 0, source)))

    parameters = [values.read_optional_number(request, name) or 0.0 for name in PARAMETERS]
    if any(parameters):
        if max(map(abs, parameters)) > _MAX_PARAMETER:
            raise SokuchiError("answer.off_the_earth")
        helmert, is_inverse = Helmert(*parameters), bool(request.values.get("inverse"))
        shift = helmert.inverse if is_inverse else helmert.forward
        xyz = list(map(float, shift(*xyz)))
        way = direction(is_inverse)
        answer.steps = [Message("step.helmert", way=way, **dict(zip(PARAMETERS, parameters, strict=True)))]
    if not _MIN_RADIUS < math.hypot(*xyz) < _MAX_RADIUS:
        raise SokuchiError("answer.off_the_earth")

    latitude, longitude, height = map(float, from_geocentric(xyz[0], xyz[1], xyz[2], target))
    answer.fields = [
        values.length_field(f"geocentric_{axis}", value) for axis, value in zip("xyz", xyz, strict=True)
    ]
    answer.fields += [
        *values.position_fields(latitude, longitude),
        values.length_field("ellipsoidal", height),
    ]
    answer.data = dict(zip("xyz", xyz, strict=True)) | {
        "latitude": latitude,
        "longitude": longitude,
        "height": height,
    }
    return answer
