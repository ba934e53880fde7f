"""The job that converts one mesh, given by its code."""

import numpy as np

from sokuchi.app.answer import Answer, Field, Listing, Outcome, Request, Words
from sokuchi.app.jobs import values
from sokuchi.diagnostics import Diagnostic
from sokuchi.errors import SokuchiError
from sokuchi.geodesy.mesh import mesh_code
from sokuchi.io import meshes
from sokuchi.io.cells import NumberPrinter
from sokuchi.messages import Message
from sokuchi.result import Status
from sokuchi.spreadsheets import NumberCell
from sokuchi.systems import System


def convert(request: Request) -> Answer:
    """Return the centre and the corners of a mesh in the target system, and the centre's new mesh code."""
    route, code = request.route, request.text("code")
    if not route.source or not route.target:
        raise SokuchiError("answer.needs_systems")
    target, points = System.parse(route.target), np.array(meshes.read(code).points)
    result = route.transformer(System.parse(route.source).in_zone(None), target).transform(*points.T)
    status = Status(int(np.bitwise_or.reduce(np.asarray(result.status, np.uint32))))
    answer = Answer(target.title, diagnostics=values.status_diagnostics(status), steps=result.steps)
    answer.diagnostics += map(Diagnostic.of_caveat, result.caveats)
    if len(meshes.digits_of(code)) == 10:  # both 100 m and 250 m meshes have ten digits
        answer.diagnostics.append(
            Diagnostic.warning(Message("mesh.tenths" if meshes.is_100m_mesh(code) else "mesh.quarters"))
        )
    # The first point is the centre, and the others are the corners.
    north, east = result.north.tolist(), result.east.tolist()
    corners = {name: [x, y] for name, x, y in zip(meshes.PLACES[1:], north[1:], east[1:], strict=True)}
    answer.data = {
        "north": north[0],
        "east": east[0],
        "corners": corners,
        "status": status.label,
        "steps": result.steps,
    }
    if not status.converted:
        answer.outcome = Outcome.SOME
        return answer
    answer.data["mesh"] = str(mesh_code(result.latitude, result.longitude)[0])
    if target.zone:
        answer.fields += [values.length_field("x", north[0]), values.length_field("y", east[0])]
    answer.fields += values.position_fields(float(result.latitude[0]), float(result.longitude[0]))
    answer.fields.append(Field("mesh", Message("mesh.of_centre"), answer.data["mesh"]))
    values.add_location(answer, result.latitude[0], result.longitude[0], target.in_zone(None), target)
    printed = (NumberPrinter().coordinates(axis, bool(target.zone)) for axis in (result.north, result.east))
    rows: list[list[Words]] = [
        [Message(f"mesh.{name}"), NumberCell(x), NumberCell(y)]
        for name, x, y in zip(meshes.PLACES, *printed, strict=True)
    ]
    axis_names = ("x", "y") if target.zone else ("latitude", "longitude")
    columns = [Message(f"column.{name}") for name in axis_names]
    answer.listings.append(Listing("corners", Message("mesh.places"), ["", *columns], rows))
    return answer
