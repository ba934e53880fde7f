"""Making the record of a job of control points, from a file's usual conversion."""

import re
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from sokuchi.app.answer import DiscardedOutput, Request
from sokuchi.app.jobs import control
from sokuchi.app.jobs.paperwork import job_details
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
from sokuchi.pipeline.batches import Batch, Converted, Label, firsts_of
from sokuchi.pipeline.checks.heights import kind_titled, own_level
from sokuchi.pipeline.conversion import Conversion
from sokuchi.pipeline.inspection import Inspection
from sokuchi.pipeline.report import Report
from sokuchi.pipeline.traits import Holds
from sokuchi.result import Floats, Integers, Status
from sokuchi.survey import findings
from sokuchi.survey.distance_check import check_distances, nearest_pairs
from sokuchi.survey.record import ConversionRecord, Finding, RecordedPoint, in_millimetres
from sokuchi.systems import Datum, System, named
from sokuchi.tables.detect import labels
from sokuchi.tables.detect.labels import LabelColumns
from sokuchi.tables.read.whole_sheets import read_rows
from sokuchi.tables.read.words import says_no_value
from sokuchi.tables.rows.row_systems import DITTO

_MAX_POINTS = 200_000


class _PointCollector:
    """Keeps every point of a file as it goes through its conversion."""

    def __init__(self, inspection: Inspection) -> None:
        self._inspection = inspection
        self.points: list[RecordedPoint] = []
        self.height_title = ""
        self._kinds: dict[tuple[Height | None, str], str] = {}  # of heights, each with a title

    @property
    def _conversion(self) -> Conversion:
        assert self._inspection.conversion  # points come only once the plan is being run
        return self._inspection.conversion

    def __call__(self, batch: Batch, converted: Converted) -> None:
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
        for group, first in enumerate(firsts_of(sizes).tolist()):
            point = self._start_point(batch, converted, group)
            if sizes[group]:
                point.zone, point.given_zone = int(zones[first]), int(converted.zones[first])
                pairs = zip(numbers[first][::2], numbers[first][1::2], strict=True)
                point.given, point.old, point.new, point.position = pairs
                self._add_results(point, batch, converted, group, first)
            self.points.append(point)

    def _record_zones(self, converted: Converted) -> Integers:
        """Of the results: each point's own, or else the one that the job names."""
        source, target = self._conversion.source, self._conversion.target
        zones = np.where(converted.target_zones, converted.target_zones, converted.zones)
        zones = np.where(zones, zones, target.zone or source.zone or 0)
        if not zones[np.isfinite(converted.north)].all():
            raise SokuchiError("survey.needs_one_zone")
        if self._conversion.route.local and source.zone != target.zone:
            raise SokuchiError("survey.local_one_zone")
        return zones

    def _decode(self, text: str) -> str:
        """A workbook's cells are decoded already; a text's may still carry bytes."""
        return Encoding(self._conversion.report.detected.get("encoding", "utf-8")).plain(text)

    def _read_label(self, label: Label) -> list[str]:
        """Number, name, kind, height and the height's title."""
        report, plain = self._conversion.report, self._decode
        texts = [label.number, label.name, label.kind, label.height, label.height_title]
        if label.fields:
            titles = tuple(plain(title) for title, _ in label.fields)
            places = labels.find(titles, self._conversion.options[LabelColumns])
            given = [" ".join(label.fields[n][1].strip() for n in own) for own in places]
            texts[:3] = given[:3]
            if len(places.kind) > 1:  # 基準点 and 2 are 基準点 2級
                texts[2] = re.sub(r"(?<!\S)([1-4１-４])(?!\S)", r"\1級", texts[2])
            if places.height and not label.height_title and Holds.TABLE not in self._conversion.format.holds:
                texts[3:] = given[3], titles[places.height[0]]
            if not self.points:
                used = (" ".join(quote(titles[n]) for n in own) or "-" for own in places[:3])
                about = dict(zip(("number", "name", "kind"), used, strict=True))
                report.note(Message("survey.labels", **about, height=quote(plain(texts[4])) or "-"))
        return [plain(text).strip() for text in texts]

    def _note_height_title(self, title: str, has_height: bool) -> None:
        """The papers name one kind of height, and sheets may differ."""
        self.height_title = self.height_title or title
        if has_height:
            self._kinds.setdefault(_height_kind_of(title), title)
        if len(self._kinds) > 1:
            raise SokuchiError("survey.several_heights", names=tuple(map(quote, self._kinds.values())))

    def _is_marked_current_epoch(self, label: Label) -> bool:
        texts = [*(text for _, text in label.fields), *label.name.split()]
        return (
            not self._conversion.route.trust_from
            and epochs.named_in_row(map(self._decode, texts)) == "to-current"
        )

    def _start_point(self, batch: Batch, converted: Converted, group: int) -> RecordedPoint:
        report, nowhere = self._conversion.report, (np.nan, np.nan)
        label = batch.label(group)
        number, name, kind, height, title = self._read_label(label)
        self._note_height_title(f"{title} {self._conversion.checks.heights.caption}".strip(), bool(height))
        kind = self.points[-1].kind if kind in DITTO and self.points else kind
        status, errors = Status(int(converted.status[group])), cells.Errors()
        value = cells.read_heights(["" if says_no_value(height) else height], errors)[0]
        is_unreadable = np.isnan(value) and any(map(str.isalnum, height))
        found = [*findings.of_status(status), *[findings.named("no_height")] * bool(errors or is_unreadable)]
        if not self._conversion.plan.epoch and self._is_marked_current_epoch(label):
            found.append(findings.named("current", unfit=True))
        if group in batch.errors and status == Status.INVALID:
            found[0] = found[0]._replace(text=batch.errors[group])
        return RecordedPoint(
            line=batch.lines[group],
            place=f"{report.sheet}!" * bool(report.sheet) + str(batch.lines[group]),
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
            findings=found,
        )

    def _add_results(
        self, point: RecordedPoint, batch: Batch, converted: Converted, group: int, first: int
    ) -> None:
        details = ((name, float(values[first])) for name, values in converted.details.items())
        point.details = {name: value for name, value in details if np.isfinite(value)}
        heights = (batch.height, converted.height, first)
        if batch.attributes is not None:
            heights = (batch.attributes, converted.attributes, group)  # type: ignore[assignment]
        if heights[0] is not None and (not point.old_height or self._conversion.route.changes_heights):
            point.old_height = _format_height(float(heights[0][heights[2]]), point.old_height)
        if not point.status.converted:
            return
        point.steps = tuple(step for step, where in converted.steps.items() if where[first])
        point.findings += [
            findings.of_caveat(own) for own, where in converted.caveats.items() if where[group]
        ]
        if heights[0] is not None and np.isfinite(new := heights[1][heights[2]]):
            moves = self._conversion.route.changes_heights or new != heights[0][heights[2]]
            point.new_height = format_number(new, 4) if moves else ""


def _height_kind_of(title: str) -> tuple[Height | None, str]:
    return kind_titled(title), own_level(title)


def _format_height(value: float, text: str) -> str:
    """With the decimals that it was given with."""
    decimals = len(narrow(text).rstrip("m ").partition(".")[2]) if text else 3
    return format_number(value, min(decimals, 4)) if np.isfinite(value) else ""


def _project_to_zones(points: Floats, own: Integers, wanted: Integers, system: System) -> Floats:
    """X and Y on the same datum, from those of any zone, or from angles."""
    plane = points.copy()
    for zone, target in set(zip(own.tolist(), wanted.tolist(), strict=True)):
        chosen = (own == zone) & (wanted == target)
        if target and zone != target:
            with np.errstate(all="ignore"):
                angles = (
                    system.in_zone(zone).projection.inverse(*points[chosen].T) if zone else points[chosen].T
                )
                plane[chosen] = np.column_stack(system.in_zone(target).projection.forward(*angles))
    return plane


def _read_pairs(file: InputFile, points: list[RecordedPoint]) -> Integers:
    known = defaultdict(set)
    for index, point in enumerate(points):
        for name in (point.number, point.name, point.label):
            known[name].add(index)
    pairs = []
    for line, row in read_rows(file)[0]:
        found = [known[name] if name else set() for name in [*row, ""][:2]]
        for name, matches in zip([*row, ""], found, strict=False):
            if len(matches) != 1 or not points[min(matches)].status.converted:
                raise SokuchiError("survey.no_such_point", text=quote(name)).at_line(line).in_file(file.name)
        a, b = map(min, found)
        if a == b or points[a].zone != points[b].zone:
            raise SokuchiError("survey.no_pair").at_line(line).in_file(file.name)
        pairs.append((a, b))
    return np.array(pairs, np.intp).reshape(-1, 2)


def _nearest_pairs(points: list[RecordedPoint], old: Floats) -> Integers:
    """A point that is fit so far is checked against another that is: an unfit one would fail it."""
    zones = np.array([point.zone * point.status.converted for point in points])
    is_fit = np.array([point.is_fit for point in points])
    pairs = [np.empty((0, 2), np.intp)]
    for zone in np.unique(zones[zones > 0]):
        every, fit = np.flatnonzero(zones == zone), np.flatnonzero((zones == zone) & is_fit)
        among_fit, among_all = (index[nearest_pairs(old[index])] for index in (fit, every))
        pairs += [among_fit, among_all[~np.isin(among_all, among_fit).all(axis=1)]]
    return np.unique(np.concatenate(pairs), axis=0)


def _number_points_within_lines(points: list[RecordedPoint]) -> None:
    """GeoJSON may have all its points on one line."""
    counts, seen = Counter(point.place for point in points), Counter[str]()
    for point in points:
        seen[point.place] += 1
        point.place += f"({seen[point.place]})" * (counts[point.place] > 1)


def _job_findings(conversion: Conversion) -> list[Finding]:
    is_current = any(plan.epoch == "to-current" for plan in conversion.report.plans)
    from_wgs84 = conversion.source.datum == Datum.WGS84
    return [findings.named("current", unfit=True)] * is_current + [findings.named("wgs84")] * from_wgs84


def make_record(request: Request) -> tuple[ConversionRecord, Report]:
    groups = companions.grouped([own.name for own in request.files])
    if len(groups) != 1:
        raise SokuchiError("survey.one_file")
    ((index, parts),) = groups.items()
    given = replace(request.files[index], parts={ending: request.files[n] for ending, n in parts.items()})
    made = control.user_made_grids(request.route)
    local = control.prepare_local_method(request, checks_grid=bool(made))
    writing = replace(request.writing, append=True, for_record=True, save_as=None, decimals=None)
    report = Report(given.name)
    inspection = Inspection(given, request.options.but(writing), report, progress=request.progress)
    collector = inspection.listener = _PointCollector(inspection)
    dispatch.convert(FORMATS, inspection, DiscardedOutput().open)
    if not (conversion := inspection.conversion):
        raise SokuchiError("survey.needs_points")
    report.withdraw(lambda diagnostic: diagnostic.of_output)
    # If the user has named a point on land, the points are meant to lie at sea.
    if conversion.route.land_north:
        report.withdraw(lambda diagnostic: diagnostic.code == "convert.xy_exchanged")

    points, route = collector.points, conversion.route
    numbers = Counter(point.number for point in points if point.number)
    _number_points_within_lines(points)
    if local and made and not route.local:
        control.check_grid_matches_control(local.control, route, conversion.source)
    findings.check_own_grid(points, made, local)
    for point in points:
        point.findings += [
            *findings.of_method(point, made),
            *[findings.named("repeated")] * (numbers[point.number] > 1),
        ]
    if local:
        findings.name_controls(points, local)
    old, new = in_millimetres(points)
    file = request.attachments.get("pairs")
    check = check_distances(old, new, _read_pairs(file, points) if file else _nearest_pairs(points, old))
    findings.of_check(points, check)
    for point in points:
        point.findings += _job_findings(conversion) if point.status.converted else []

    old_height = (
        named(Height, route.height_kind) if route.height_kind else kind_titled(collector.height_title)
    )
    is_from_gps = conversion.source.datum == Datum.WGS84 and "標高" not in collector.height_title
    level = "" if route.changes_heights else own_level(collector.height_title)
    record = ConversionRecord(
        file=report.name,
        points=points,
        source=conversion.source,
        target=conversion.target,
        all_steps=report.steps,
        check=check,
        old_height=old_height,
        new_height=named(Height, route.height_to) if route.height_to else old_height,
        heights_unknown=bool(level) or (not old_height and is_from_gps),
        own_level=level,
        control_file=own.name if (own := request.attachments.get("control")) else "",
        epoch=route.epoch,
        stays_current=not route.epoch and any(plan.epoch for plan in report.plans),
        is_reversed=route.reverse,
        local=local,
        doubts=[warning.message for warning in report.warnings],
        job=job_details(request),
    )
    return record, report
