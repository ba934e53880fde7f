"""Builds the record of a conversion of control points.

The file is converted in the ordinary way, and each point is collected as it passes.
"""

import re
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from sokuchi.app.answer import DiscardedOutput, Request
from sokuchi.app.jobs import control
from sokuchi.app.jobs.documents import job_details
from sokuchi.crs import epochs
from sokuchi.errors import SokuchiError
from sokuchi.formats import FORMATS
from sokuchi.heights import Height
from sokuchi.io import cells, companions
from sokuchi.io.encodings import Encoding
from sokuchi.io.streams import InputFile
from sokuchi.messages import Message, quote
from sokuchi.notation import format_number, narrow
from sokuchi.pipeline import dispatch
from sokuchi.pipeline.batches import Batch, Converted, Label, group_starts
from sokuchi.pipeline.checks.heights import height_kind_in_title, local_height_datum
from sokuchi.pipeline.conversion import Conversion
from sokuchi.pipeline.inspection import Inspection
from sokuchi.pipeline.report import Report
from sokuchi.pipeline.traits import Holds
from sokuchi.result import Floats, Integers, Status
from sokuchi.survey import findings
from sokuchi.survey.distance_check import check_distances, nearest_pairs
from sokuchi.survey.local import LocalTransformer
from sokuchi.survey.record import ConversionRecord, Finding, RecordedPoint, printed_coordinates
from sokuchi.systems import Datum, System, parse_enum
from sokuchi.tables.detect import labels
from sokuchi.tables.detect.labels import LabelColumns
from sokuchi.tables.read.cell_kinds import is_missing_value
from sokuchi.tables.read.whole_sheets import read_rows
from sokuchi.tables.rows.row_systems import DITTO

_MAX_POINTS = 200_000


class _PointCollector:
    """Records every point of a file as it is converted."""

    def __init__(self, inspection: Inspection) -> None:
        self._inspection = inspection
        self.points: list[RecordedPoint] = []
        self.height_title = ""  # the first title that a height had
        self._kinds: dict[tuple[Height | None, str], str] = {}  # a title for each kind of height seen

    @property
    def _conversion(self) -> Conversion:
        assert self._inspection.conversion  # points come only once the plan is being run
        return self._inspection.conversion

    def __call__(self, batch: Batch, converted: Converted) -> None:
        """Record the points of a converted batch. Raise if there are too many, or lines or areas."""
        count, sizes = len(self.points) + len(batch.lines), batch.group_sizes
        if count > _MAX_POINTS:
            raise SokuchiError("survey.too_many_points", count=count, limit=_MAX_POINTS)
        if (sizes > 1).any() and Holds.BOTH_AT_ONCE not in self._conversion.format.holds:
            raise SokuchiError("survey.needs_points")
        zones = self._record_zones(converted)
        given = np.column_stack([batch.north, batch.east])
        position = np.column_stack([converted.latitude, converted.longitude])
        new = np.column_stack([converted.north, converted.east])
        old = _project_to_zones(given, converted.zones, zones, self._conversion.source)
        new = _project_to_zones(new, converted.target_zones, zones, self._conversion.target)
        numbers = np.hstack([given, old, new, position]).tolist()
        for group, first in enumerate(group_starts(sizes).tolist()):
            point = self._start_point(batch, converted, group)
            if sizes[group]:
                point.zone, point.given_zone = int(zones[first]), int(converted.zones[first])
                # The eight numbers of a row are four pairs of north and east.
                pairs = zip(numbers[first][::2], numbers[first][1::2], strict=True)
                point.given, point.old, point.new, point.position = pairs
                self._add_results(point, batch, converted, group, first)
            self.points.append(point)

    def _record_zones(self, converted: Converted) -> Integers:
        """Return the zone to record each point in.

        It is the point's target zone, or failing that its source zone, or failing that the job's zone. Raise
        `SokuchiError` if a converted point has no zone, or if a local method would change the zone.
        """
        source, target = self._conversion.source, self._conversion.target
        zones = np.where(converted.target_zones, converted.target_zones, converted.zones)
        zones = np.where(zones, zones, target.zone or source.zone or 0)
        if not zones[np.isfinite(converted.north)].all():
            raise SokuchiError("survey.needs_one_zone")
        if self._conversion.route.local and source.zone != target.zone:
            raise SokuchiError("survey.local_one_zone")
        return zones

    def _decode(self, text: str) -> str:
        """Return a cell as plain text. A text file's cells may still carry undecoded bytes."""
        return Encoding(self._conversion.report.detected.get("encoding", "utf-8")).plain(text)

    def _read_label(self, label: Label) -> list[str]:
        """Return a point's number, name, kind, height and the height's title, as text.

        At the first point, add a note to the report that says which columns these come from.
        """
        conversion = self._conversion
        number, name, kind = label.number, label.name, label.kind
        height, height_title = label.height, label.height_title
        if label.fields:
            titles = tuple(self._decode(title) for title, _ in label.fields)
            places = labels.find(titles, conversion.options[LabelColumns])
            number, name, kind, height_field = [
                " ".join(label.fields[column][1].strip() for column in columns) for columns in places
            ]
            if len(places.kind) > 1:  # the cells 基準点 and 2 together mean 基準点 2級
                kind = re.sub(r"(?<!\S)([1-4１-４])(?!\S)", r"\1級", kind)
            if places.height and not height_title and Holds.TABLE not in conversion.format.holds:
                height, height_title = height_field, titles[places.height[0]]
            if not self.points:
                used = (
                    " ".join(quote(titles[column]) for column in columns) or "-" for columns in places[:3]
                )
                sources = dict(zip(("number", "name", "kind"), used, strict=True))
                sources["height"] = quote(self._decode(height_title)) or "-"
                conversion.report.note(Message("survey.labels", **sources))
        return [self._decode(text).strip() for text in (number, name, kind, height, height_title)]

    def _note_height_title(self, title: str, has_height: bool) -> None:
        """Remember the title of a point's height column.

        Raise `SokuchiError` if earlier points had a different kind of height. The documents name only one
        kind of height, but a workbook's sheets may differ.
        """
        self.height_title = self.height_title or title
        if has_height:
            self._kinds.setdefault(_height_kind_of(title), title)
        if len(self._kinds) > 1:
            raise SokuchiError("survey.several_heights", names=tuple(map(quote, self._kinds.values())))

    def _is_marked_current_epoch(self, label: Label) -> bool:
        """Return whether a point's cells say that its coordinates are at the current epoch (今期).

        The result is always false if the option `trust_from` is set.
        """
        texts = [*(text for _, text in label.fields), *label.name.split()]
        return (
            not self._conversion.route.trust_from
            and epochs.named_in_row(map(self._decode, texts)) == "to-current"
        )

    def _start_point(self, batch: Batch, converted: Converted, group: int) -> RecordedPoint:
        """Return a row's point with its labels, status and first findings, but as yet no coordinates.

        The title of its height is remembered too. A ditto mark takes the previous point's kind.
        """
        report, nowhere = self._conversion.report, (np.nan, np.nan)
        label = batch.label(group)
        number, name, kind, height, title = self._read_label(label)
        self._note_height_title(f"{title} {self._conversion.checks.heights.caption}".strip(), bool(height))
        kind = self.points[-1].kind if kind in DITTO and self.points else kind
        status, errors = Status(int(converted.status[group])), cells.Errors()
        value = cells.read_heights(["" if is_missing_value(height) else height], errors)[0]
        is_unreadable = np.isnan(value) and any(map(str.isalnum, height))
        point_findings = list(findings.for_status(status))
        if errors or is_unreadable:
            point_findings.append(findings.named_finding("no_height"))
        if not self._conversion.plan.epoch and self._is_marked_current_epoch(label):
            point_findings.append(findings.named_finding("current", unfit=True))
        if group in batch.errors and status == Status.INVALID:
            point_findings[0] = point_findings[0]._replace(text=batch.errors[group])
        line = batch.lines[group]
        return RecordedPoint(
            line=line,
            place=f"{report.sheet}!{line}" if report.sheet else str(line),
            number=number,
            name=name,
            kind=kind,
            status=status,
            zone=0,
            given=nowhere,
            given_zone=0,
            old=nowhere,
            new=nowhere,
            position=nowhere,
            old_height=_format_height(value, height),
            new_height="",
            steps=(),
            details={},
            findings=point_findings,
        )

    def _add_results(
        self, point: RecordedPoint, batch: Batch, converted: Converted, group: int, first: int
    ) -> None:
        """Fill in the point's details, heights, steps and caveats from its conversion.

        `group` is the index of the point's row in the batch. `first` is the index of that row's first point
        in the coordinate arrays.
        """
        details = ((name, float(values[first])) for name, values in converted.details.items())
        point.details = {name: value for name, value in details if np.isfinite(value)}
        route = self._conversion.route
        old_heights, new_heights, index = batch.height, converted.height, first
        if batch.attributes is not None:  # the heights are in an attribute, with one for each row
            old_heights, index = batch.attributes, group
            new_heights = converted.attributes  # type: ignore[assignment]
        if old_heights is not None and (not point.old_height or route.changes_heights):
            point.old_height = _format_height(float(old_heights[index]), point.old_height)
        if not point.status.converted:
            return
        point.steps = tuple(step for step, where in converted.steps.items() if where[first])
        point.findings += [
            findings.for_caveat(caveat) for caveat, where in converted.caveats.items() if where[group]
        ]
        if old_heights is not None and np.isfinite(new_heights[index]):
            has_changed = route.changes_heights or new_heights[index] != old_heights[index]
            point.new_height = format_number(new_heights[index], 4) if has_changed else ""


def _height_kind_of(title: str) -> tuple[Height | None, str]:
    """Return the kind of height that a title names, and any local datum that it names, such as O.P."""
    return height_kind_in_title(title), local_height_datum(title)


def _format_height(value: float, text: str) -> str:
    """Format a height with as many decimals as `text` has, up to four, or three if `text` is empty.

    Return "" if the height is not finite.
    """
    decimals = len(narrow(text).rstrip("m ").partition(".")[2]) if text else 3
    return format_number(value, min(decimals, 4)) if np.isfinite(value) else ""


def _project_to_zones(points: Floats, zones: Integers, wanted: Integers, system: System) -> Floats:
    """Return each point as X and Y in its `wanted` zone, on the datum of `system`.

    `zones` has the zone that each point is in now, or 0 for latitude and longitude. A point whose wanted zone
    is 0 stays as it is.
    """
    plane = points.copy()
    for zone, target in set(zip(zones.tolist(), wanted.tolist(), strict=True)):
        chosen = (zones == zone) & (wanted == target)
        if target and zone != target:
            with np.errstate(all="ignore"):
                angles = (
                    system.in_zone(zone).projection.inverse(*points[chosen].T) if zone else points[chosen].T
                )
                plane[chosen] = np.column_stack(system.in_zone(target).projection.forward(*angles))
    return plane


def _read_pairs(file: InputFile, points: list[RecordedPoint]) -> Integers:
    """Read a file that names two points on each line, and return the pairs as rows of indexes.

    Raise `SokuchiError` unless each name matches exactly one converted point, and each pair has two different
    points in the same zone.
    """
    indexes_by_name = defaultdict(set)
    for index, point in enumerate(points):
        for name in (point.number, point.name, point.label):
            indexes_by_name[name].add(index)
    pairs = []
    for line, row in read_rows(file)[0]:
        # A row of one cell is padded, so that it fails for its missing second name.
        candidates = [indexes_by_name[name] if name else set() for name in [*row, ""][:2]]
        for name, matches in zip([*row, ""], candidates, strict=False):
            if len(matches) != 1 or not points[min(matches)].status.converted:
                raise SokuchiError("survey.no_such_point", text=quote(name)).at_line(line).in_file(file.name)
        a, b = map(min, candidates)
        if a == b or points[a].zone != points[b].zone:
            raise SokuchiError("survey.no_pair").at_line(line).in_file(file.name)
        pairs.append((a, b))
    return np.array(pairs, np.intp).reshape(-1, 2)


def _nearest_pairs(points: list[RecordedPoint], old: Floats) -> Integers:
    """Pair each point with its nearest neighbour in the same zone, and return the pairs as rows of indexes.

    The pairs are for the distance check. A point that has passed the checks so far is paired with another
    such point, since a rejected neighbour would make it fail.
    """
    zones = np.array([point.zone if point.status.converted else 0 for point in points])
    is_fit = np.array([point.is_fit for point in points])
    pairs = [np.empty((0, 2), np.intp)]
    for zone in np.unique(zones[zones > 0]):
        every, fit = np.flatnonzero(zones == zone), np.flatnonzero((zones == zone) & is_fit)
        among_fit, among_all = (index[nearest_pairs(old[index])] for index in (fit, every))
        # Of the pairs among all points, keep those with a point that has no pair among the fit ones.
        pairs += [among_fit, among_all[~np.isin(among_all, among_fit).all(axis=1)]]
    return np.unique(np.concatenate(pairs), axis=0)


def _number_points_within_lines(points: list[RecordedPoint]) -> None:
    """Add (1), (2) and so on to the `place` of points that are on the same line of the file.

    A GeoJSON file may have all its points on one line.
    """
    counts, seen = Counter(point.place for point in points), Counter[str]()
    for point in points:
        seen[point.place] += 1
        if counts[point.place] > 1:
            point.place += f"({seen[point.place]})"


def _job_findings(conversion: Conversion) -> list[Finding]:
    """Return the findings that apply to every converted point: the current epoch, and a WGS 84 source."""
    job_findings = []
    if any(plan.epoch == "to-current" for plan in conversion.report.plans):
        job_findings.append(findings.named_finding("current", unfit=True))
    if conversion.source.datum == Datum.WGS84:
        job_findings.append(findings.named_finding("wgs84"))
    return job_findings


def _single_input(request: Request) -> InputFile:
    """Return the request's one file with its sidecar files. Raise `SokuchiError` unless there is just one."""
    groups = companions.group_files([file.name for file in request.files])
    if len(groups) != 1:
        raise SokuchiError("survey.one_file")
    ((index, parts),) = groups.items()
    return replace(request.files[index], parts={ending: request.files[n] for ending, n in parts.items()})


def _collect_points(request: Request, file: InputFile) -> tuple[_PointCollector, Conversion, Report]:
    """Convert the file without keeping the output.

    Return the collector that holds its points, the conversion, and the report without its diagnostics about
    the output.
    """
    writing = replace(request.writing, append=True, for_record=True, save_as=None, decimals=None)
    report = Report(file.name)
    inspection = Inspection(file, request.options.replacing(writing), report, progress=request.progress)
    collector = inspection.listener = _PointCollector(inspection)
    dispatch.convert(FORMATS, inspection, DiscardedOutput().open)
    conversion = inspection.conversion
    if not conversion:
        raise SokuchiError("survey.needs_points")
    report.withdraw(lambda diagnostic: diagnostic.of_output)
    # If the user has named a point on land, the points are meant to lie at sea.
    if conversion.route.land_north:
        report.withdraw(lambda diagnostic: diagnostic.code == "convert.xy_exchanged")
    return collector, conversion, report


def _add_point_findings(
    points: list[RecordedPoint], user_grids: list[str], local: LocalTransformer | None
) -> None:
    """Add to each point its findings about the method, the control points and a repeated number."""
    number_counts = Counter(point.number for point in points if point.number)
    findings.check_user_grid(points, user_grids, local)
    for point in points:
        point.findings += findings.for_method(point, user_grids)
        if number_counts[point.number] > 1:
            point.findings.append(findings.named_finding("repeated"))
    if local:
        findings.name_controls(points, local)


def make_record(request: Request) -> tuple[ConversionRecord, Report]:
    """Convert a file of control points and check their distances. Return the record and the file's report."""
    file = _single_input(request)
    user_grids = control.user_made_grids(request.route)
    local = control.prepare_local_method(request, checks_grid=bool(user_grids))
    collector, conversion, report = _collect_points(request, file)

    points, route = collector.points, conversion.route
    _number_points_within_lines(points)
    if local and user_grids and not route.local:
        control.check_grid_matches_control(local.control, route, conversion.source)
    _add_point_findings(points, user_grids, local)

    old, new = printed_coordinates(points)
    pairs_file = request.attachments.get("pairs")
    pairs = _read_pairs(pairs_file, points) if pairs_file else _nearest_pairs(points, old)
    check = check_distances(old, new, pairs)
    findings.add_distance_findings(points, check)
    for point in points:
        if point.status.converted:
            point.findings += _job_findings(conversion)

    old_height = (
        parse_enum(Height, route.height_kind)
        if route.height_kind
        else height_kind_in_title(collector.height_title)
    )
    is_from_gps = conversion.source.datum == Datum.WGS84 and "標高" not in collector.height_title
    height_datum = "" if route.changes_heights else local_height_datum(collector.height_title)
    control_file = request.attachments.get("control")
    record = ConversionRecord(
        file=report.name,
        points=points,
        source=conversion.source,
        target=conversion.target,
        all_steps=report.steps,
        check=check,
        old_height=old_height,
        new_height=parse_enum(Height, route.height_to) if route.height_to else old_height,
        heights_unknown=bool(height_datum) or (not old_height and is_from_gps),
        local_height_datum=height_datum,
        control_file=control_file.name if control_file else "",
        epoch=route.epoch,
        stays_current=not route.epoch and any(plan.epoch for plan in report.plans),
        is_reversed=route.reverse,
        local=local,
        file_warnings=[warning.message for warning in report.warnings],
        job=job_details(request),
    )
    return record, report
