"""Puts an adjustment's problems into messages, which the answer and the documents share."""

import math
from collections.abc import Iterator

from sokuchi.messages import Message
from sokuchi.survey.adjustment.least_squares.model import (
    COMPONENTS,
    MeasureKind,
    describe_observation,
    list_names,
)
from sokuchi.survey.adjustment.least_squares.suspects import Suspect
from sokuchi.survey.adjustment.results import AdjustedPoint, Adjustment, Stage, ToleranceCheck, unit_of

_MAX_RIVALS_SHOWN = 4
_SIGNED_KINDS = (*COMPONENTS, MeasureKind.RISE)  # whose sign changes if their ends are exchanged
_WRONG_SIGN_TOLERANCE = 0.05  # relative. An error this near to twice the value means a wrong sign.


def _worst_check(stage: Stage) -> ToleranceCheck:
    """Return the stage's exceeded check that is largest in proportion to its limit."""
    return max(stage.exceeded, key=lambda check: abs(check.value) / (check.limit or 1))


def describe_failures(adjustment: Adjustment) -> Iterator[Message]:
    """Yield a message for each stage that exceeds limits, with their number and the worst of them."""
    for stage in adjustment.stages:
        if stage.exceeded:
            worst = _worst_check(stage)
            yield Message(
                "network.limits_exceeded",
                net=stage.title,
                count=len(stage.exceeded),
                what=Message("network.of_line", what=worst.title, line=worst.where)
                if worst.where
                else worst.title,
                value=abs(worst.value),
                limit=worst.limit,
                unit=worst.unit if worst.unit != "mm" else " mm",
            )


def _describe_suspect(stage: Stage, suspect: Suspect) -> Message:
    """Return a message that names the likeliest blunder: a known point, a reversed baseline or a measure."""
    measure = suspect.measure
    if suspect.is_known_likelier:
        return Message(
            "network.blunder_known", net=stage.title, names=list_names(suspect.known), otherwise=measure.title
        )
    if suspect.is_reversed:
        baseline = describe_observation(Message("network.kind_baseline"), measure.line, measure.place)
        return Message("network.blunder_reversed", net=stage.title, what=baseline)
    unit, factor = unit_of(measure)
    message = Message(
        "network.blunder",
        net=stage.title,
        what=measure.title,
        w=abs(suspect.standardised),
        error=suspect.error * factor,
        unit=unit if measure.kind.is_angle else f" {unit}",
    )
    if measure.kind in _SIGNED_KINDS and math.isclose(
        suspect.error, 2 * measure.value, rel_tol=_WRONG_SIGN_TOLERANCE
    ):
        message = Message("network.both", first=message, second=Message("network.reversed"))
    elif measure.kind in COMPONENTS:
        message = Message("network.both", first=message, second=Message("network.whole_baseline"))
    elif measure.kind is MeasureKind.RISE:
        message = Message("network.both", first=message, second=Message("network.both_runs"))
    return message


def _rival_explanations(suspect: Suspect) -> tuple[Message, ...]:
    """Return the names of the other measures and known points that would explain the residuals as well."""
    measure = suspect.measure
    rivals = [
        rival.title
        for rival in suspect.rivals
        if (rival.ends, rival.place, rival.kind) != (measure.ends, measure.place, measure.kind)
    ]
    others = rivals[:_MAX_RIVALS_SHOWN]
    if len(rivals) > _MAX_RIVALS_SHOWN:
        others.append(Message("network.and_more", count=len(rivals) - _MAX_RIVALS_SHOWN))
    if suspect.known and not suspect.is_known_likelier:
        others.append(Message("network.known_points", names=list_names(suspect.known)))
    return tuple(others)


def describe_blunders(adjustment: Adjustment) -> Iterator[Message]:
    """Yield a message for a wrong known point, and for each stage's suspected blunder with its rivals.

    A bad baseline shows in both GNSS adjustments, but is named only once.
    """
    if adjustment.wrong_known:
        yield adjustment.wrong_known
    reported = set()
    for stage in adjustment.stages:
        suspect = stage.suspect
        if not suspect:
            continue
        key = suspect.measure.ends, suspect.measure.place
        if key in reported:
            continue
        reported.add(key)
        message = _describe_suspect(stage, suspect)
        if others := _rival_explanations(suspect):
            message = Message("network.both", first=message, second=Message("network.rivals", others=others))
        yield message


def _has_failed(point: AdjustedPoint) -> bool:
    """Return whether the point was rejected because its net exceeds a limit."""
    return any(finding.name == "failed" for finding in point.findings)


def describe_findings(adjustment: Adjustment) -> Iterator[tuple[bool, Message]]:
    """Yield a pair for each distinct finding on the new points.

    The first part says whether the finding rejects a position or a height. The second is a message that
    explains it and names the points. A finding of weakness is left out if all its points belong to a failed
    net.
    """
    points = adjustment.points.values()
    for finding in dict.fromkeys(finding for point in points for finding in point.findings):
        affected = [point for point in points if finding in point.findings]
        if finding.name in ("weak", "height_weak") and all(map(_has_failed, affected)):
            continue  # a blunder inflates the deviations too, and more observations are not its remedy
        names = [point.name for point in affected]
        rejects = finding.unfit or finding.name.startswith("height")
        yield (
            rejects,
            Message("network.marked", text=finding.text, count=len(names), names=list_names(names)),
        )
