"""The jobs that convert latitude and longitude ↔ plane coordinates within one datum.

They follow Kawase (2011), and also give the meridian convergence γ and the scale factor m.
"""

from dataclasses import replace

from sokuchi.app.answer import Answer, Field, Outcome, Request
from sokuchi.app.jobs import values
from sokuchi.app.jobs.point import position_warnings
from sokuchi.errors import Choice
from sokuchi.messages import Message
from sokuchi.systems import System
from sokuchi.transformer import Transformer

_GAMMA_DECIMALS = 2  # of arc-seconds


def to_plane(request: Request) -> Answer:
    """Project one latitude and longitude to X and Y in the given system."""
    system = System.parse(request.text("system"))
    return _convert(
        request,
        Transformer(system.in_zone(None), system),
        system,
        values.read_angles(request, "north", "east"),
    )


def from_plane(request: Request) -> Answer:
    """Convert one X and Y in the given system to latitude and longitude."""
    system = System.parse(request.text("system"))
    return _convert(
        request,
        Transformer(system, system.in_zone(None)),
        system,
        values.read_numbers(request, "north", "east"),
    )


def _for_one_system(choice: Choice) -> Choice | None:
    """Adapt a suggested choice to a form that has one system instead of a source and a target.

    A choice that sets the target sets that one system instead. Return None for a choice that would change the
    source.
    """
    if "source" in choice.options:
        return None
    if "target" in choice.options:
        return Choice(choice.label, {"system": choice.options["target"]})
    return choice


def _convert(request: Request, transformer: Transformer, system: System, point: list[float]) -> Answer:
    """Convert the point, and return it with its convergence, scale factor and meridian arc.

    `point` has north first, and `system` is the plane one. A point that cannot be converted gets only its
    diagnostics and status.
    """
    projection = system.projection
    result = transformer.transform(*point)
    diagnostics = values.status_diagnostics(result.status) + position_warnings(
        transformer, point[0], point[1], request
    )
    answer = Answer(transformer.target.title, diagnostics=diagnostics)
    answer.data = {"north": result.north, "east": result.east, "status": result.status.label}
    if not result.converted:
        answer.outcome = Outcome.SOME
        return answer
    gamma, scale = map(float, projection.factors(result.latitude, result.longitude))
    arc = float(system.datum.ellipsoid.meridian_arc(result.latitude))
    if transformer.target.zone:
        answer.fields += [values.length_field("x", result.north), values.length_field("y", result.east)]
    else:
        answer.fields += values.position_fields(result.latitude, result.longitude)
    answer.fields += [
        values.angle_field("gamma", gamma, _GAMMA_DECIMALS),
        values.angle_field("true_north", -gamma, _GAMMA_DECIMALS),
        Field("scale", Message("answer.scale"), f"{scale:.8f}"),
        values.length_field("meridian_arc", arc),
    ]
    values.add_location(answer, result.latitude, result.longitude, transformer.source, transformer.target)
    values.add_copyable_pair(answer, request, result, bool(transformer.target.zone))
    answer.diagnostics = [  # this form has one system, where others have two
        replace(diagnostic, choices=tuple(filter(None, map(_for_one_system, diagnostic.choices))))
        for diagnostic in answer.diagnostics
    ]
    answer.data |= {"gamma": gamma, "true_north": -gamma, "scale": scale, "meridian_arc": arc}
    return answer
