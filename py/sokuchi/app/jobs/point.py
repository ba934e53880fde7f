"""The job that converts one point from one system to another."""

import json
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sokuchi.app.answer import Answer, Field, Listing, Outcome, Request
from sokuchi.app.jobs import pasted, values
from sokuchi.choices import as_geographic
from sokuchi.crs import system_questions
from sokuchi.crs.evidence import Evidence
from sokuchi.diagnostics import Diagnostic
from sokuchi.errors import Choice, GridMissingError, SokuchiError
from sokuchi.geodesy.ellipsoid import GRS80
from sokuchi.geodesy.mesh import mesh_code
from sokuchi.grids.distortion import Trust, trust_index
from sokuchi.messages import Message
from sokuchi.notation import format_number
from sokuchi.options import Route
from sokuchi.pipeline.batches import Batch, Converted
from sokuchi.pipeline.conversion import Conversion
from sokuchi.pipeline.plan import Plan
from sokuchi.pipeline.positions import KINDS, map_positions
from sokuchi.pipeline.report import Report
from sokuchi.pipeline.reporting import land_message
from sokuchi.pipeline.tally import Tally
from sokuchi.result import Result, Status
from sokuchi.steps import GRADIENT, LAND_DETAILS, Method, TokyoShift
from sokuchi.systems import Datum, System
from sokuchi.transformer import Transformer

_AS_WGS84 = Choice(Message("place.as_wgs84"), {"source": "wgs84"})
# Each corner of a cell, with its rows up and its columns across from the south-west node.
_CORNERS = (("south_west", 0, 0), ("south_east", 0, 1), ("north_west", 1, 0), ("north_east", 1, 1))


def convert(request: Request) -> Answer:
    """Convert the typed point, and return it with its warnings, its steps and the details of the method."""
    route = request.route
    if not route.source or not route.target:
        raise SokuchiError("answer.needs_systems")
    source, target = System.parse(route.source), System.parse(route.target)
    if source.zone and pasted.are_marked_angles(request.text("north"), request.text("east")):
        error = SokuchiError("convert.looks_geographic", source=source.title)
        raise error.offering(as_geographic(source, target), _AS_WGS84)
    read = values.read_numbers if source.zone else values.read_angles
    north, east = read(request, "north", "east")
    if route.zone_is_unknown:
        question = system_questions.SystemQuestions(source, target, follows=target.zone == source.zone)
        raise question.which_zone(np.array([north]), np.array([east]), _exchange_choice(request).options)
    transformer = route.transformer(source, target)
    height = values.read_optional_number(request, "height")
    if height is None and route.height_to not in (None, route.height_from) and not route.heights_implied:
        raise SokuchiError("answer.needs_height")
    result = transformer.transform(north, east, height)

    answer = Answer(target.title, diagnostics=values.status_diagnostics(result.status), steps=result.steps)
    answer.diagnostics += [
        Diagnostic.of_caveat(caveat) for caveat in result.caveats if caveat != transformer.height_caveat
    ]
    if height is not None and result.converted:
        height_caveat = route.unconverted_height_caveat(source, target)
        if height_caveat:
            answer.diagnostics.append(Diagnostic.of_caveat(height_caveat))
    answer.diagnostics += position_warnings(transformer, north, east, request)
    answer.data = {
        "from": str(source),
        "to": str(target),
        **{name: getattr(result, name) for name in ("north", "east", "height", "latitude", "longitude")},
        "status": result.status.label,
        "steps": result.steps,
    }
    if request.writing.draw:
        answer.data |= _map_data(source, north, east, result.status)
    if not result.converted:
        answer.outcome = Outcome.SOME
        return answer
    answer.fields += _coordinate_fields(result, target, route)
    values.add_location(answer, result.latitude, result.longitude, source, target)
    values.add_copyable_pair(answer, request, result, bool(target.zone))
    _add_details(result, answer)
    answer.listings += _interpolation_listings(transformer, north, east, result)
    answer.listings += _method_comparison(transformer, north, east, route)
    return answer


def _exchange_choice(request: Request) -> Choice:
    """Return the choice that swaps the two typed coordinates."""
    return Choice(Message("place.exchange"), {"north": request.text("east"), "east": request.text("north")})


def _map_data(source: System, north: float, east: float, status: Status) -> dict[str, object]:
    """Return the data that shows the point on the page's map, or an empty dict if it cannot be placed."""
    where = map_positions(source, np.array([north]), np.array([east]))
    if not where:
        return {}
    ok, marked, failed = KINDS
    if not status.converted:
        shown_as = failed
    elif status:
        shown_as = marked
    else:
        shown_as = ok
    return {"positions": json.dumps({shown_as: where}), "position": where[0]}


def _coordinate_fields(result: Result, target: System, route: Route) -> Iterator[Field]:
    """Yield the result's X and Y if the target has a zone, its latitude and longitude, and any height."""
    if target.zone:
        yield values.length_field("x", result.north)
        yield values.length_field("y", result.east)
    yield from values.position_fields(result.latitude, result.longitude)
    if result.height is not None:
        kind = route.height_to or route.height_from
        yield values.length_field("height", result.height, kind and f"system.{kind}")


def _add_details(result: Result, answer: Answer) -> None:
    """Add to the answer how reliable the grid is at the point.

    For a point at sea, add the position on land whose correction was used.
    """
    if Status.FROM_LAND in result.status:
        land = {name: result.details[name] for name in LAND_DETAILS}
        answer.diagnostics.append(Diagnostic.warning(land_message(*land.values())))
        answer.data |= land
    gradient = result.details.get(GRADIENT, math.nan)
    if not math.isnan(gradient):
        trust = list(Trust)[int(trust_index(np.array(gradient)))]
        answer.fields.append(
            Field("trust", Message("map.trust"), Message(f"map.{trust}"), f"{gradient:.0f} ppm")
        )
        answer.data |= {"trust": trust.value, "gradient": gradient}


def normalise_system(request: Request) -> Answer:
    """Return the standard spelling of a system, which a link may give as an EPSG code or a Roman numeral."""
    return Answer(data={"system": str(System.parse(request.text("system")))})


def position_warnings(
    transformer: Transformer, north: float, east: float, request: Request
) -> list[Diagnostic]:
    """Return the warnings about one typed point, from the same checks of position that a file's points get.

    `north` and `east` are in the transformer's source system. The checks look for the wrong kind of
    coordinates, exchanged axes, a wrong zone, too small an extent, and dd.mmss typed as degrees.
    """
    source, target, report = transformer.source, transformer.target, Report("")
    evidence = Evidence(exchange=_exchange_choice(request))
    plan = Plan(
        options=request.options, evidence=evidence, source=source, target=target, transformer=transformer
    )
    conversion = Conversion(plan, report, Tally(report))
    batch = Batch(np.array([north]), np.array([east]), [1])
    try:
        conversion.checks.coordinate_kind.screen(batch)
    except SokuchiError as error:
        # For X and Y that look like angles, only the first choice is kept: to read them as angles.
        choices = list(error.choices[:1] if transformer.source.zone else error.choices)
        if transformer.source.zone and request.route.source:
            choices.append(_AS_WGS84)
        conversion.report.warn(error.message, *choices)
    converted = Converted.blank(
        np.array([conversion.source.zone or 0]), np.array([conversion.target.zone or 0])
    )
    converted.put(slice(None), transformer.transform(batch.north, batch.east))
    for check in (
        conversion.checks.exchanged_axes,
        conversion.checks.wrong_zone,
        conversion.checks.small_extent,
    ):
        check.observe(batch, converted)
        check.finish()
    return conversion.report.warnings + (
        [] if transformer.source.zone else values.sexagesimal_warnings(request)
    )


def _method_comparison(transformer: Transformer, north: float, east: float, route: Route) -> list[Listing]:
    """Return a table of each method's result, and its distance in metres from the grid method's result.

    At sea, distances are measured from the result that uses the correction of the nearest land. The list is
    empty if the conversion has no shift from or to the Tokyo Datum, or the grid is missing.
    """
    if not any(isinstance(step, TokyoShift) for step in transformer.steps):
        return []
    source, target = transformer.source, transformer.target
    results = {}
    try:
        for method in Method:
            if method not in (Method.AUTO, Method.GRID):
                by_method = replace(route, method=method.value).transformer(source, target)
                results[method.value] = by_method.transform(north, east)
    except GridMissingError:
        return []
    best = results.pop("sea")  # on land, this method gives the grid's result
    results = {"sea" if Status.FROM_LAND in best.status else "grid": best, **results}
    metres_a_degree = GRS80.metres_a_degree(np.array(best.latitude))
    decimals = 3 if target.zone else 8  # about a millimetre, in metres or in degrees
    rows: list[list[Message | str]] = []
    for name, result in results.items():
        if result.converted and best.converted:
            offset = metres_a_degree * (result.latitude - best.latitude, result.longitude - best.longitude)
            coordinates = [format_number(value, decimals) for value in (result.north, result.east)]
            rows.append([Message(f"method.{name}"), *coordinates, format_number(math.hypot(*offset), 3)])
    axes = ("x", "y") if target.zone else ("latitude", "longitude")
    columns = [Message("map.method"), *(Message(f"answer.{axis}") for axis in axes), Message("map.off_by")]
    return [Listing("methods", Message("map.methods"), columns, rows, detail=True)]


def _interpolation_listings(
    transformer: Transformer, north: float, east: float, result: Result
) -> list[Listing]:
    """Return a table of the four grid nodes around the point, with their shifts and their weights.

    It corresponds to TKY2JGD's 補間の詳細表示. The list is empty if no TKY2JGD grid was interpolated there.
    """
    grids = [grid for step in transformer.steps if isinstance(step, TokyoShift) for grid in step.grids]
    if result.status & (Status.THREE_PARAMETERS | Status.FROM_LAND):
        return []
    on_tokyo = result  # the grid is looked up by the position on the Tokyo Datum
    if transformer.source.datum == Datum.TOKYO:
        on_tokyo = Transformer(transformer.source, "tokyo").transform(north, east)
    position = np.array([on_tokyo.latitude]), np.array([on_tokyo.longitude])
    for grid in grids:
        lattice = grid.lattice
        shift = lattice.interpolate(*position)[:, 0]
        if np.isnan(shift[0]):
            continue
        row, column, t, u = lattice.locate(*position)
        rows: list[list[Message | str]] = []
        for (name, up, across), node in zip(_CORNERS, lattice.corners(row, column), strict=True):
            code = mesh_code(*lattice.frame.degrees(row + up, column + across))[0]
            weight = (t[0] if up else 1 - t[0]) * (u[0] if across else 1 - u[0])
            rows.append(
                [Message(f"answer.{name}"), str(code), *(f"{v:.5f}" for v in node[:, 0]), f"{weight:z.6f}"]
            )
        rows.append([Message("answer.interpolated"), "", *(f"{v:.5f}" for v in shift), "1.000000"])
        columns: list[Message | str] = [
            Message("answer.node"),
            Message("answer.mesh_code"),
            "dB (″)",
            "dL (″)",
            Message("answer.weight"),
        ]
        title = Message("answer.interpolation", mesh=rows[0][1])
        return [Listing("interpolation", title, columns, rows, detail=True)]
    return []
