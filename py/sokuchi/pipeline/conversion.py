"""The running of a plan, which converts a file's points batch by batch, checks them and counts them."""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from sokuchi import methods
from sokuchi.codes import Vertical
from sokuchi.errors import SokuchiError
from sokuchi.messages import Message
from sokuchi.options import Options, Route
from sokuchi.pipeline import planning, reporting
from sokuchi.pipeline.batches import GEOGRAPHIC, Batch, Converted
from sokuchi.pipeline.checks.heights import convert_attributes
from sokuchi.pipeline.checks.registry import Checks
from sokuchi.pipeline.options import ReadOptions, WriteOptions
from sokuchi.pipeline.plan import Plan
from sokuchi.pipeline.report import Report
from sokuchi.pipeline.tally import Tally
from sokuchi.pipeline.traits import FormatTraits
from sokuchi.result import Integers, Status
from sokuchi.systems import UNNAMED_PLANE, System
from sokuchi.transformer import Transformer, merge_steps

Listener = Callable[[Batch, Converted], None]

_MAX_SKIPPED_KINDS = 20  # kinds of unconvertible entities that the warning names


class Conversion:
    """One file's conversion under way. Its systems and options are the plan's, and cannot be changed."""

    def __init__(
        self,
        plan: Plan,
        report: Report,
        tally: Tally,
        progress: Callable[[float], None] = lambda _: None,
        listener: Listener | None = None,
    ) -> None:
        self.report, self.tally, self.progress, self.listener = report, tally, progress, listener
        self._skipped: Counter[str] = Counter()  # unconvertible entities, by type name
        self._zones_met: set[int] = set()  # kept only while the systems are unnamed
        self._adopt_plan(plan)
        self.checks = Checks(self)

    def _adopt_plan(self, plan: Plan) -> None:
        """Make this the current plan, and copy its systems and diagnostics into the report."""
        self._plan = plan
        zones = plan.source.zone or GEOGRAPHIC, plan.target.zone or GEOGRAPHIC
        self._transformers = {zones: plan.transformer}
        report = self.report
        report.sheet, report.source, report.target = plan.part, plan.source, plan.target
        for diagnostic in plan.diagnostics:
            report.add(diagnostic)

    def follow(self, plan: Plan) -> None:
        """Finish the checks of the current sheet or layer, and switch to the plan of the next one."""
        self.checks.finish_sheet()
        self._adopt_plan(plan)
        self.checks.start_sheet()

    @property
    def plan(self) -> Plan:
        return self._plan

    @property
    def source(self) -> System:
        return self._plan.source

    @property
    def target(self) -> System:
        return self._plan.target

    @property
    def options(self) -> Options:
        return self._plan.options

    @property
    def route(self) -> Route:
        return self._plan.route

    @property
    def reading(self) -> ReadOptions:
        return self._plan.reading

    @property
    def writing(self) -> WriteOptions:
        return self._plan.writing

    @property
    def wants_heights(self) -> bool:
        return self.route.wants_heights

    @property
    def is_unnamed(self) -> bool:
        """Tell whether control points alone define the conversion, with no named systems."""
        return self.route.is_unnamed

    @property
    def format(self) -> FormatTraits:
        assert self.report.format  # it is set before the format is handed the file
        return self.report.format

    def report_unstated_heights(self, stated: Vertical | None) -> None:
        """Add a note if the kind of height is known but the output file does not state it.

        `stated` is the vertical system that the output does state, if any. The note becomes a warning if
        elevations are being revised. Nothing is said if heights are being changed but the points themselves
        have none.
        """
        route = self.route
        kind = route.height_to or (route.vertical.kind if route.vertical else None)
        if kind and not stated and (self.checks.heights.in_geometry or not route.changes_heights):
            message = Message("convert.heights_unstated", kind=Message(f"system.{kind}"))
            if route.revises_elevations:
                self.report.warn(message, of_output=True)
            else:
                self.report.note(message, of_output=True)

    def report_uncoded_heights(self) -> None:
        """Tell the user if the output cannot state its vertical system, because the system has no code.

        This is for formats that identify a vertical system only by code. If the kind of height is known,
        `report_unstated_heights` gives the message. If the system has neither a code nor a kind, a warning
        says that it is lost.
        """
        vertical = self._plan.new_vertical
        self.report_unstated_heights(vertical if vertical and vertical.code else None)
        if vertical and not vertical.code and not vertical.kind:
            self.report.warn(Message("delivery.vertical_lost", name=vertical.title))

    def transformer(self, zone: int | None = None, target_zone: int | None = None) -> Transformer:
        """Return the cached transformer from `zone` to `target_zone`.

        For either argument, None means the zone in the plan, and 0 means latitude and longitude.
        """
        key = (
            (self.source.zone or GEOGRAPHIC) if zone is None else zone,
            (self.target.zone or GEOGRAPHIC) if target_zone is None else target_zone,
        )
        if key not in self._transformers:
            systems = self.source.in_zone(key[0] or None), self.target.in_zone(key[1] or None)
            self._transformers[key] = self.route.transformer(*systems)
        return self._transformers[key]

    def convert(self, batch: Batch) -> Converted:
        """Convert a batch, pass it through the checks, record it in the report and return the results.

        The checks may add errors to the batch, or raise a question. A preview ends here with `PreviewDone`.
        """
        self._plan = planning.confirm_source(self._plan, batch.north, batch.east)
        self.checks.screen(batch)
        if self.route.local and batch.zones is not None:
            self._reject_other_zones(batch, batch.zones)
        converted = self._transform(batch)
        if batch.attributes is not None:
            convert_attributes(batch, converted, self.transformer(), self.report)
        converted.settle_groups(batch)
        self.checks.observe(batch, converted)
        self._record_batch(batch, converted)
        return converted

    def _reject_other_zones(self, batch: Batch, zones: Integers) -> None:
        """Add an error to the batch for each group that is outside the control points' zone.

        Local parameters hold in one zone only. If the systems are unnamed that zone is unknown, so raise as
        soon as the file has shown two zones.
        """
        if self.is_unnamed:
            self._zones_met.update(np.unique(zones[np.isfinite(batch.north)]).tolist())
            if len(self._zones_met) > 1:
                raise SokuchiError("survey.several_zones")
            return
        groups = np.repeat(np.arange(len(batch.lines)), batch.group_sizes)
        for point in np.flatnonzero((zones != self.source.zone) & (zones != GEOGRAPHIC)).tolist():
            arguments = {"found": int(zones[point]), "chosen": self.source.zone}
            batch.errors.setdefault(int(groups[point]), Message("convert.zone_of_controls", **arguments))

    def _transform(self, batch: Batch) -> Converted:
        """Convert the points, one pair of zones at a time, and add the steps taken to the report."""

        def zones(point_zones: Integers | None, system: System) -> Integers:
            return (
                np.full(batch.north.size, system.zone or GEOGRAPHIC) if point_zones is None else point_zones
            )

        converted = Converted.blank(zones(batch.zones, self.source), zones(batch.target_zones, self.target))
        for zone, target_zone, part in converted.by_zones:
            transformer = self.transformer(zone, target_zone)
            north, east = batch.north[part], batch.east[part]
            result = transformer.transform(
                north, east, np.nan if batch.height is None else batch.height[part]
            )
            converted.put(part, result)
            if self.listener:
                converted.put_steps(part, result)
            merge_steps(self.report.steps, result.steps)
        return converted

    def _record_batch(self, batch: Batch, converted: Converted) -> None:
        """Add a converted batch to the report's preview, map and counts, which may raise `PreviewDone`.

        The listener gets the batch too, unless it is part of a point cloud.
        """
        reporting.add_preview_rows(self.report, batch, converted)
        reporting.count_trust_classes(self.report, batch, converted)
        if self.source is not UNNAMED_PLANE:
            reporting.count_locations(self.report, batch, converted)
        if self.writing.draw:
            reporting.add_to_map(self.report, batch, converted)
        if batch.is_point_cloud:
            self.tally.count_many(batch.lines, converted)
            return
        causes = reporting.explain_corrections_from_land(converted, batch.group_sizes)
        causes |= reporting.explain_exchanged_points(batch, converted)
        causes |= converted.causes | batch.errors
        if self.listener:
            self.listener(batch, converted)
        self.tally.count(
            batch.lines, converted.status, causes, reporting.count_omitted_corrections(self.report, converted)
        )

    @property
    def _changes_nothing(self) -> bool:
        """Tell whether source and target are the same system, and nothing else was asked for or applied."""
        used = self._transformers.values()
        are_same = bool(used) and all(transformer.source == transformer.target for transformer in used)
        is_asked_more = self.wants_heights or self.route.local or self.writing.appends or self.report.sheet
        return are_same and not is_asked_more and not methods.moves_positions(self.report.steps)

    def conclude(self) -> None:
        """Finish the checks, which may raise, and add the diagnostics that depend on the whole file."""
        self.checks.finish()
        if self._changes_nothing:
            self.report.note(Message("convert.same_system", system=self.source.title))
        if self.route.changes_heights:
            self.report.height_change = (str(self.route.height_from), str(self.route.height_to))
        commonest = self._skipped.most_common(_MAX_SKIPPED_KINDS)
        if names := tuple(f"{name} ({count:,})" for name, count in commonest):
            self.report.warn(Message("convert.some_unmovable", names=names))

    def record_skipped(self, lines: Sequence[int], kinds: Sequence[str]) -> None:
        """Count as failed the entities that we cannot convert, given each one's line and type name.

        `conclude` later warns of them by type.
        """
        self._skipped.update(kinds)
        causes = {number: Message("convert.unmovable", name=kind) for number, kind in enumerate(kinds)}
        self.tally.count_skipped(lines, np.full(len(lines), Status.INVALID, np.uint32), causes)
