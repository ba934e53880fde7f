"""The findings on points whose conversion the manual, or the paper behind TKY2JGD, forbids or questions."""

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

_GSI_POINT_KIND = re.compile("[1-4一二三四Ⅰ-ⅣIV]等(?!水準)|電子基準点|^三角点$")
_HIGH_CLASS = re.compile("(?<![0-9])[12一二ⅠⅡ]級(?!水準)|^[12]$")


@cache
def named_finding(name: str, unfit: bool = False) -> Finding:
    """Return the finding whose messages are `finding.<name>`. `unfit` says that it rejects the point."""
    return Finding(Message(f"finding.{name}"), Message(f"finding.{name}_text"), unfit, name)


@cache
def for_status(status: Status) -> tuple[Finding, ...]:
    """Return a finding for each flag of a status.

    Each rejects the point, except a correction from land, which the manual itself prescribes.
    """

    def finding(mark: Status) -> Finding:
        needs_advice = mark in (Status.THREE_PARAMETERS, Status.OUTSIDE_GRID)
        advice = Message("finding.seek_advice") if needs_advice else ""
        text = Message("finding.both", first=mark.explain()[0], second=advice)
        return Finding(Message(f"mark.{mark.label}"), text, unfit=mark != Status.FROM_LAND)

    return tuple(map(finding, status))


def for_caveat(caveat: Caveat) -> Finding:
    """Return the finding for a correction that was left out. It does not reject the point."""
    return Finding(
        Message("mark." + caveat.status.label if caveat.status else "finding.caveat"), caveat.message
    )


def _took_user_grid(point: RecordedPoint, user_grids: Sequence[str]) -> bool:
    """Tell whether a point was converted by one of the grids with these titles, which the user made."""
    return any(grid in user_grids for grid in methods.used_grid_titles(point.steps))


def for_method(point: RecordedPoint, user_grids: Sequence[str]) -> Iterator[Finding]:
    """Yield the findings that question how a point was converted, none of which rejects it.

    They are for one of GSI's own points that was moved, a point of class 1 or 2 converted by local
    parameters, a height of zero, and a strongly distorted area. `user_grids` is the titles of the grids that
    the user made.
    """
    is_local = _took_user_grid(point, user_grids) or methods.used_control_points(point.steps)
    kind = narrow(point.kind or point.name)
    if _GSI_POINT_KIND.search(kind) and methods.moves_positions(point.steps):
        yield named_finding("triangulation")
    if _HIGH_CLASS.search(kind) and is_local:
        yield named_finding("high_class")
    if point.old_height and not float(point.old_height):
        yield named_finding("zero_height")
    if point.details.get(GRADIENT, 0) > TRUST_LIMITS[1] and point.status.converted:
        yield named_finding("poor_trust")


def check_user_grid(
    points: Sequence[RecordedPoint], user_grids: Sequence[str], local: LocalTransformer | None
) -> None:
    """Apply article 37's rules to the points that a user-made grid converted, updating them in place.

    Such a grid counts as local parameters, so the rules hold for the control points around each point.
    Without `local`, which has those control points, each point gets a finding that it is unchecked.
    """
    chosen = [point for point in points if _took_user_grid(point, user_grids)]
    if not local:
        for point in chosen:
            point.findings.append(named_finding("grid_unchecked"))
        return
    old, control = np.array([point.old for point in chosen]).reshape(-1, 2), local.control
    for members, candidates, used in local.choose(old):
        offsets = control.old[candidates] - old[members, None]
        verdict = rules.judge(offsets, (control.new - control.old)[candidates], used)
        for member, controls, farthest, spread, code in zip(members, *verdict, strict=True):
            point, status = chosen[member], Status(int(code))
            point.details |= {
                "controls": float(controls),
                "farthest": float(farthest),
                "spread": float(spread),
            }
            point.status |= status
            point.findings += for_status(status)


def name_controls(points: Sequence[RecordedPoint], local: LocalTransformer) -> None:
    """Store in each point's `controls` the names of the control points that it used.

    Only points that were checked against article 37 get names. Nothing is stored if a single affine fit uses
    all the control points.
    """
    chosen = [point for point in points if "controls" in point.details and not local.affine]
    for members, candidates, used in local.choose(np.array([point.old for point in chosen]).reshape(-1, 2)):
        for member, is_used in zip(members.tolist(), used, strict=True):
            chosen[member].controls = tuple(
                local.control.names[index] for index in candidates[is_used].tolist()
            )


def add_distance_findings(points: Sequence[RecordedPoint], check: DistanceCheck) -> None:
    """Add a finding to each point that failed the distance check, or that could not be checked.

    Either point of a failed pair may be the cause, so both are blamed unless one is already rejected. An
    accepted point counts as checked only if it passes in a pair with another accepted point.
    """
    blamed: set[int] = set()
    for pair in check.pairs[check.failed].tolist():
        blamed.update([index for index in pair if not points[index].is_fit] or pair)
    for index in blamed:
        points[index].findings.append(named_finding("check_failed", unfit=True))
    checked = set(blamed)
    for pair in check.pairs[~check.failed].tolist():
        checked.update([index for index in pair if not points[index].is_fit] or pair)
    for index, point in enumerate(points):
        if point.status.converted and index not in checked:
            point.findings.append(named_finding("unchecked"))
