"""Functions that record a converted batch in the file's report: preview rows, counts, marks and positions."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from sokuchi.geodesy.box import JAPAN
from sokuchi.grids.distortion import Trust, trust_index
from sokuchi.messages import Message
from sokuchi.pipeline.batches import Batch, Converted, group_starts
from sokuchi.pipeline.report import LISTED, PREVIEWED, MarkedRow, PreviewRow, Report
from sokuchi.result import Integers, Status
from sokuchi.steps import GRADIENT, LAND_DETAILS

MAX_POINT_CLOUD_MARKS = 1000  # marked points of a point cloud that are listed; the rest are only counted


def add_preview_rows(report: Report, batch: Batch, converted: Converted) -> None:
    """Add the first point of each group to the report's preview, until it has `PREVIEWED` rows."""
    wanted = PREVIEWED - len(report.samples)
    if not wanted:
        return
    firsts = group_starts(batch.group_sizes)
    for group in np.flatnonzero(batch.group_sizes)[:wanted].tolist():
        i = firsts[group]
        before, after = (batch.north[i], batch.east[i]), (converted.north[i], converted.east[i])
        plane = bool(converted.zones[i]), bool(converted.target_zones[i])
        position = float(converted.latitude[i]), float(converted.longitude[i])
        status = Status(int(converted.status[group]))
        report.samples.append(PreviewRow(batch.lines[group], before, after, status, plane, position))


def count_trust_classes(report: Report, batch: Batch, converted: Converted) -> None:
    """Count each group that a TKY2JGD grid converted in `report.trust`, by the class of its worst point."""
    filled = batch.group_sizes > 0
    if GRADIENT not in converted.details or not filled.any():
        return
    worst = np.fmax.reduceat(converted.details[GRADIENT], group_starts(batch.group_sizes)[filled])
    graded = worst[converted.ok[filled] & ~np.isnan(worst)]
    classes = np.bincount(trust_index(graded), minlength=len(Trust))
    report.trust.update(dict(zip(Trust, classes.tolist(), strict=True)))


def count_locations(report: Report, batch: Batch, converted: Converted) -> None:
    """Add the first point of each converted group to the report's counts of where the points lie."""
    firsts: Integers | slice = slice(None)
    if batch.sizes is not None or not converted.ok.all():
        firsts = group_starts(batch.group_sizes)[converted.ok & (batch.group_sizes > 0)]
    report.location_counts.add_by_zones(
        converted.latitude[firsts],
        converted.longitude[firsts],
        converted.zones[firsts],
        converted.target_zones[firsts],
    )


def add_to_map(report: Report, batch: Batch, converted: Converted) -> None:
    """Add the batch's lines, rings and single points to the sample that the page's map shows."""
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
    if batch.sizes is not None:
        # In a group that has a line, the remaining points are only auxiliary, so they get no dots.
        group_of_point = np.repeat(np.arange(len(batch.lines)), batch.group_sizes)
        points_on_paths = np.bincount(group_of_point, ~is_dot, len(batch.lines))
        is_dot &= np.repeat(points_on_paths == 0, batch.group_sizes)
    report.positions.add(batch.north[is_dot], batch.east[is_dot], converted.zones[is_dot], status[is_dot])


def count_groups(
    report: Report,
    lines: Sequence[int],
    status: NDArray[np.uint32],
    causes: Mapping[int, Message],
    corrections: Mapping[int, tuple[Message, ...]],
) -> list[MarkedRow]:
    """Count rows or geometries in the report by status, and return a `MarkedRow` for each that is not `ok`.

    `causes` replaces the standard explanation of a group's status, and `corrections` adds the corrections
    that the group lacks. Both are keyed by the group's index. The report keeps only its first `LISTED` marked
    rows.
    """
    marked = np.flatnonzero(status != 0)
    if marked.size < status.size:
        report.counts[Status.OK] += status.size - marked.size
    marks = []
    for group, code in zip(marked.tolist(), status[marked].tolist(), strict=True):
        group_status, standard_causes = _status_and_causes(code)
        report.counts[group_status] += 1
        messages = (causes[group],) if group in causes else standard_causes
        if group in corrections:
            messages += corrections[group]
        marks.append(MarkedRow(lines[group], group_status, messages, report.sheet))
    report.marks += marks[: LISTED - len(report.marks)]
    return marks


def count_point_cloud(report: Report, lines: Sequence[int], converted: Converted) -> list[MarkedRow]:
    """Count a point cloud's batch in the report, and return marks for its first points that are not `ok`.

    Its caveats are counted too. A cloud has millions of points, so at most `MAX_POINT_CLOUD_MARKS` marks are
    made for the whole file.
    """
    for caveat, where in converted.caveats.items():
        report.caveats[caveat] += int(np.count_nonzero(where))
    marked = np.flatnonzero(converted.status)
    marked_earlier = report.total - report.counts[Status.OK]
    listed = marked[: max(0, MAX_POINT_CLOUD_MARKS - marked_earlier)]
    codes, counts = np.unique(converted.status[marked[listed.size :]], return_counts=True)
    report.counts += Counter({Status.OK: len(lines) - marked.size})
    report.counts += Counter(dict(zip(map(Status, codes.tolist()), counts.tolist(), strict=True)))
    return count_groups(
        report, [lines[number] for number in listed.tolist()], converted.status[listed], {}, {}
    )


def count_omitted_corrections(report: Report, converted: Converted) -> dict[int, tuple[Message, ...]]:
    """Count the omitted corrections in `report.caveats`, and return their messages by group index.

    Only the omissions that change a group's status are returned.
    """
    causes: dict[int, tuple[Message, ...]] = {}
    for caveat, where in converted.caveats.items():
        report.caveats[caveat] += int(where.sum())
        if not caveat.status:
            continue
        for group in np.flatnonzero(where).tolist():
            causes[group] = (*causes.get(group, ()), caveat.message)
    return causes


def explain_exchanged_points(batch: Batch, converted: Converted) -> dict[int, Message]:
    """Return advice, by index, for each out-of-range point that would be in Japan with its axes exchanged.

    A batch of geometries gets no such advice.
    """
    out_of_range = np.flatnonzero(converted.status == Status.OUT_OF_RANGE)
    if batch.sizes is not None or not out_of_range.size:
        return {}
    exchanged = JAPAN.holds(batch.east[out_of_range], batch.north[out_of_range])
    return dict.fromkeys(out_of_range[exchanged].tolist(), Message("convert.row_exchanged"))


def explain_corrections_from_land(converted: Converted, sizes: Integers) -> dict[int, Message]:
    """Return, by group index, a message that says which land point a group at sea took its correction from.

    Only groups whose status is exactly `FROM_LAND` are included. If a group used several land points, its
    message names the farthest.
    """
    if LAND_DETAILS[0] not in converted.details:
        return {}
    land = np.array([converted.details[name] for name in LAND_DETAILS]).T
    group_of_point = np.repeat(np.arange(sizes.size), sizes)
    distance = land[:, 2]
    chosen = np.isfinite(distance) & (converted.status[group_of_point] == Status.FROM_LAND)
    order = np.flatnonzero(chosen)[np.argsort(distance[chosen])]  # the farthest comes last, and so wins
    return {
        group: land_message(*values)
        for group, values in zip(group_of_point[order].tolist(), land[order].tolist(), strict=True)
    }


def land_message(latitude: float, longitude: float, distance: float) -> Message:
    """Return the message that names a land point. Its position is in degrees, and `distance` in metres."""
    return Message("survey.land_point", latitude=latitude, longitude=longitude, km=distance / 1000)


@cache
def _status_and_causes(code: int) -> tuple[Status, tuple[Message, ...]]:
    """Return the `Status` for an integer code, and its standard explanations."""
    return Status(code), Status(code).explain()
