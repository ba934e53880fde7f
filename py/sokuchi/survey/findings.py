"""Where the manual, or the paper behind TKY2JGD, forbids a conversion or doubts it."""

import re
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from sokuchi import methods
from sokuchi.grids.distortion import TRUST_LIMITS
from sokuchi.messages import Message
from sokuchi.notation import narrow
from sokuchi.result import Caveat, Status
from sokuchi.steps import GRADIENT
from sokuchi.survey import rules
from sokuchi.survey.distance_check import DistanceCheck
from sokuchi.survey.local import LocalTransformer
from sokuchi.survey.record import Finding, RecordedPoint

_OF_GSI = re.compile("[1-4一二三四Ⅰ-ⅣIV]等(?!水準)|電子基準点|^三角点$")
_HIGH_CLASS = re.compile("(?<![0-9])[12一二ⅠⅡ]級(?!水準)|^[12]$")


@cache
def named(name: str, unfit: bool = False) -> Finding:
    return Finding(Message(f"finding.{name}"), Message(f"finding.{name}_text"), unfit, name)


@cache
def of_status(status: Status) -> tuple[Finding, ...]:
    """The manual itself corrects from land. With any other mark, a point is no result."""

    def finding(mark: Status) -> Finding:
        advice = (
            Message("finding.seek_advice") if mark in (Status.THREE_PARAMETERS, Status.OUTSIDE_GRID) else ""
        )
        text = Message("finding.both", first=mark.explain()[0], second=advice)
        return Finding(Message(f"mark.{mark.label}"), text, mark != Status.FROM_LAND)

    return tuple(map(finding, status))


def of_caveat(caveat: Caveat) -> Finding:
    return Finding(
        Message("mark." + caveat.status.label if caveat.status else "finding.caveat"), caveat.message
    )


def _took_own_grid(point: RecordedPoint, made: Sequence[str]) -> bool:
    return any(grid in made for grid in methods.grids_taken(point.steps))


def of_method(point: RecordedPoint, made: Sequence[str]) -> Iterator[Finding]:
    """`made` is the titles of grids that the user made."""
    is_local = _took_own_grid(point, made) or methods.took_control_points(point.steps)
    kind = narrow(point.kind or point.name)
    if _OF_GSI.search(kind) and methods.moves_positions(point.steps):
        yield named("triangulation")
    if _HIGH_CLASS.search(kind) and is_local:
        yield named("high_class")
    if point.old_height and not float(point.old_height):
        yield named("zero_height")
    if point.details.get(GRADIENT, 0) > TRUST_LIMITS[1] and point.status.converted:
        yield named("poor_trust")


def check_own_grid(
    points: Sequence[RecordedPoint], made: Sequence[str], local: LocalTransformer | None
) -> None:
    """Such a grid is local parameters too, so article 37 holds for the control points round each point."""
    chosen = [point for point in points if _took_own_grid(point, made)]
    if not local:
        for point in chosen:
            point.findings.append(named("grid_unchecked"))
        return
    old, control = np.array([point.old for point in chosen]).reshape(-1, 2), local.control
    for members, candidates, used in local.choose(old):
        offsets = control.old[candidates] - old[members, None]
        verdict = rules.judge(offsets, (control.new - control.old)[candidates], used)
        for point, (*numbers, status) in zip(
            map(chosen.__getitem__, members), zip(*verdict, strict=True), strict=True
        ):
            point.details |= dict(zip(verdict._fields, map(float, numbers), strict=False))
            point.status |= Status(int(status))
            point.findings += of_status(Status(int(status)))


def name_controls(points: Sequence[RecordedPoint], local: LocalTransformer) -> None:
    chosen = [point for point in points if "controls" in point.details and not local.affine]
    for members, candidates, used in local.choose(np.array([point.old for point in chosen]).reshape(-1, 2)):
        for member, own in zip(members.tolist(), used, strict=True):
            chosen[member].controls = tuple(local.control.names[index] for index in candidates[own].tolist())


def of_check(points: Sequence[RecordedPoint], check: DistanceCheck) -> None:
    """Of a pair that fails, either point may be the cause, unless one is known to be unfit."""
    blamed: set[int] = set()
    for pair in check.pairs[check.failed].tolist():
        blamed.update([index for index in pair if not points[index].is_fit] or pair)
    for index in blamed:
        points[index].findings.append(named("check_failed", unfit=True))
    paired = set(blamed)
    for pair in check.pairs[~check.failed].tolist():
        paired.update([index for index in pair if not points[index].is_fit] or pair)
    for index, point in enumerate(points):
        if point.status.converted and index not in paired:
            point.findings.append(named("unchecked"))
