"""An adjustment's troubles in sentences, for the answer and the papers alike."""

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
_SIGNED_KINDS = (*COMPONENTS, MeasureKind.RISE)


def _worst_check(stage: Stage) -> ToleranceCheck:
    return max(stage.exceeded, key=lambda own: abs(own.value) / (own.limit or 1))


def failures(adjustment: Adjustment) -> Iterator[Message]:
    for stage in adjustment.stages:
        if stage.exceeded:
            own = _worst_check(stage)
            yield Message(
                "network.limits_exceeded",
                net=stage.title,
                count=len(stage.exceeded),
                what=Message("network.of_line", what=own.title, line=own.where) if own.where else own.title,
                value=abs(own.value),
                limit=own.limit,
                unit=own.unit if own.unit != "mm" else " mm",
            )


def _describe_suspect(stage: Stage, suspect: Suspect) -> Message:
    measure = suspect.measure
    if suspect.is_known_likelier:
        return Message(
            "network.blunder_known", net=stage.title, names=list_names(suspect.known), otherwise=measure.title
        )
    if suspect.is_reversed:
        baseline = describe_observation(Message("network.kind_baseline"), measure.line, measure.place)
        return Message("network.blunder_reversed", net=stage.title, what=baseline)
    unit, factor = unit_of(measure)
    said = Message(
        "network.blunder",
        net=stage.title,
        what=measure.title,
        w=abs(suspect.standardised),
        error=suspect.error * factor,
        unit=unit if measure.kind.is_angle else f" {unit}",
    )
    if measure.kind in _SIGNED_KINDS and math.isclose(suspect.error, 2 * measure.value, rel_tol=0.05):
        said = Message("network.both", first=said, second=Message("network.reversed"))
    elif measure.kind in COMPONENTS:
        said = Message("network.both", first=said, second=Message("network.whole_baseline"))
    elif measure.kind is MeasureKind.RISE:
        said = Message("network.both", first=said, second=Message("network.both_runs"))
    return said


def blunders(adjustment: Adjustment) -> Iterator[Message]:
    """A bad baseline shows in both GNSS adjustments, and is named once."""
    if adjustment.wrong_known:
        yield adjustment.wrong_known
    named = set()
    for stage in adjustment.stages:
        if not (suspect := stage.suspect):
            continue
        measure, known = suspect.measure, list_names(suspect.known)
        if (key := (measure.ends, measure.place)) in named:
            continue
        named.add(key)
        said = _describe_suspect(stage, suspect)
        rivals = [
            own.title for own in suspect.rivals if (own.ends, own.place) != key or own.kind != measure.kind
        ]
        more = [Message("network.and_more", count=len(rivals) - _MAX_RIVALS_SHOWN)] * (
            len(rivals) > _MAX_RIVALS_SHOWN
        )
        others = (
            *rivals[:_MAX_RIVALS_SHOWN],
            *more,
            *[Message("network.known_points", names=known)] * bool(known and not suspect.is_known_likelier),
        )
        yield (
            Message("network.both", first=said, second=Message("network.rivals", others=others))
            if others
            else said
        )


def _has_failed(point: AdjustedPoint) -> bool:
    return any(finding.name == "failed" for finding in point.findings)


def of_points(adjustment: Adjustment) -> Iterator[tuple[bool, Message]]:
    """What each mark means and who bears it, and whether it withholds a result."""
    points = adjustment.points.values()
    for finding in dict.fromkeys(own for point in points for own in point.findings):
        bearers = [point for point in points if finding in point.findings]
        if finding.name in ("weak", "height_weak") and all(map(_has_failed, bearers)):
            continue  # a blunder inflates the deviations too, and more observations are not its remedy
        names = [point.name for point in bearers]
        withholds = finding.unfit or finding.name.startswith("height")
        yield (
            withholds,
            Message("network.marked", text=finding.text, count=len(names), names=list_names(names)),
        )
