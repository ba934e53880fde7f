"""Entering converted points into a file's report: samples, trust classes, counts and marks."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from sokuchi.geodesy.box import JAPAN
from sokuchi.grids.distortion import Trust, trust_index
from sokuchi.messages import Message
from sokuchi.pipeline.batches import Batch, Converted, firsts_of
from sokuchi.pipeline.report import LISTED, PREVIEWED, Mark, PreviewRow, Report
from sokuchi.result import Integers, Status
from sokuchi.steps import GRADIENT, LAND_DETAILS

MOST_OF_MANY = 1000


def sample(report: Report, batch: Batch, converted: Converted) -> None:
    """The first point of each of the first groups, for the preview."""
    wanted = PREVIEWED - len(report.samples)
    if not wanted:
        return
    firsts = firsts_of(batch.group_sizes)
    for group in np.flatnonzero(batch.group_sizes)[:wanted].tolist():
        i = firsts[group]
        before, after = (batch.north[i], batch.east[i]), (converted.north[i], converted.east[i])
        plane = bool(converted.zones[i]), bool(converted.target_zones[i])
        position = float(converted.latitude[i]), float(converted.longitude[i])
        status = Status(int(converted.status[group]))
        report.samples.append(PreviewRow(batch.lines[group], before, after, status, plane, position))


def grade(report: Report, batch: Batch, converted: Converted) -> None:
    """Count each group in the trust class of its worst point."""
    filled = batch.group_sizes > 0
    if GRADIENT not in converted.details or not filled.any():
        return
    worst = np.fmax.reduceat(converted.details[GRADIENT], firsts_of(batch.group_sizes)[filled])
    graded = worst[converted.ok[filled] & ~np.isnan(worst)]
    classes = np.bincount(trust_index(graded), minlength=len(Trust))
    report.trust.update(dict(zip(Trust, classes.tolist(), strict=True)))


def locate(report: Report, batch: Batch, converted: Converted) -> None:
    firsts: Integers | slice = slice(None)
    if batch.sizes is not None or not converted.ok.all():
        firsts = firsts_of(batch.group_sizes)[converted.ok & (batch.group_sizes > 0)]
    known = (converted.latitude, converted.longitude, converted.zones, converted.target_zones)
    report.whereabouts.add_by_zones(known[0][firsts], known[1][firsts], known[2][firsts], known[3][firsts])


def draw(report: Report, batch: Batch, converted: Converted) -> None:
    status, is_dot = np.repeat(converted.status, batch.group_sizes), np.ones(batch.north.size, bool)
    for start, stop in batch.paths():
        if stop - start > 1:
            report.positions.add_path(
                batch.north[start:stop],
                batch.east[start:stop],
                int(converted.zones[start]),
                int(status[start]),
            )
            is_dot[start:stop] = False
    if batch.sizes is not None:  # the other points of a line's group are there only to help
        is_dot &= np.repeat(
            np.bincount(np.repeat(np.arange(len(batch.lines)), batch.group_sizes), ~is_dot, len(batch.lines))
            == 0,
            batch.group_sizes,
        )
    report.positions.add(batch.north[is_dot], batch.east[is_dot], converted.zones[is_dot], status[is_dot])


def count(
    report: Report,
    lines: Sequence[int],
    status: NDArray[np.uint32],
    causes: Mapping[int, Message],
    corrections: Mapping[int, tuple[Message, ...]],
) -> list[Mark]:
    """Count groups by their status. Returns the marks of those that are not `ok`."""
    marked = np.flatnonzero(status != 0)
    if marked.size < status.size:
        report.counts[Status.OK] += status.size - marked.size
    marks = []
    for group, code in zip(marked.tolist(), status[marked].tolist(), strict=True):
        kind, usual_causes = _explained(code)
        report.counts[kind] += 1
        own = (causes[group],) if group in causes else usual_causes
        marks.append(
            Mark(lines[group], kind, own + corrections[group] if group in corrections else own, report.sheet)
        )
    report.marks += marks[: LISTED - len(report.marks)]
    return marks


def count_many(report: Report, lines: Sequence[int], converted: Converted) -> list[Mark]:
    """For points by the million: only the file's first marks are made."""
    for caveat, where in converted.caveats.items():
        report.caveats[caveat] += int(np.count_nonzero(where))
    marked = np.flatnonzero(converted.status)
    listed = marked[: max(0, MOST_OF_MANY - (report.total - report.counts[Status.OK]))]
    codes, counts = np.unique(converted.status[marked[listed.size :]], return_counts=True)
    report.counts += Counter({Status.OK: len(lines) - marked.size})
    report.counts += Counter(dict(zip(map(Status, codes.tolist()), counts.tolist(), strict=True)))
    return count(report, [lines[number] for number in listed.tolist()], converted.status[listed], {}, {})


def left_out(report: Report, converted: Converted) -> dict[int, tuple[Message, ...]]:
    """Count the corrections that were left out. Returns which they are, for each group that is marked so."""
    causes: dict[int, tuple[Message, ...]] = {}
    for caveat, where in converted.caveats.items():
        report.caveats[caveat] += int(where.sum())
        for group in np.flatnonzero(where).tolist() if caveat.status else ():
            causes[group] = (*causes.get(group, ()), caveat.message)
    return causes


def exchanged_points(batch: Batch, converted: Converted) -> dict[int, Message]:
    """For each single point that would be in Japan the other way round: that advice."""
    lost = np.flatnonzero(converted.status == Status.OUT_OF_RANGE)
    if batch.sizes is not None or not lost.size:
        return {}
    exchanged = JAPAN.holds(batch.east[lost], batch.north[lost])
    return dict.fromkeys(lost[exchanged].tolist(), Message("convert.row_exchanged"))


def land_points(converted: Converted, sizes: Integers) -> dict[int, Message]:
    """For each group that was corrected from land and has no other mark: from where, and how far."""
    if LAND_DETAILS[0] not in converted.details:
        return {}
    land = np.array([converted.details[name] for name in LAND_DETAILS]).T
    owners = np.repeat(np.arange(sizes.size), sizes)
    chosen = np.isfinite(land[:, 2]) & (converted.status[owners] == Status.FROM_LAND)
    order = np.flatnonzero(chosen)[np.argsort(land[chosen, 2])]  # so that a group ends with its farthest
    return {
        owner: land_message(*values)
        for owner, values in zip(owners[order].tolist(), land[order].tolist(), strict=True)
    }


def land_message(latitude: float, longitude: float, distance: float) -> Message:
    return Message("survey.land_point", latitude=latitude, longitude=longitude, km=distance / 1000)


@cache
def _explained(code: int) -> tuple[Status, tuple[Message, ...]]:
    return Status(code), Status(code).explain()
