"""What every format talks to: it settles the systems, converts batches, and keeps the account."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sokuchi import methods
from sokuchi.choices import TRUST_HEIGHTS, as_geographic, trust_source, use_source
from sokuchi.codes import OF_KIND, Vertical
from sokuchi.crs import system_questions
from sokuchi.crs.statements import Stated
from sokuchi.errors import Choice, SokuchiError
from sokuchi.heights import Height
from sokuchi.messages import Message
from sokuchi.options import Options, Route
from sokuchi.pipeline import account
from sokuchi.pipeline.batches import GEOGRAPHIC, Batch, Converted
from sokuchi.pipeline.checks.coordinate_kind import look_geographic
from sokuchi.pipeline.checks.heights import convert_attributes
from sokuchi.pipeline.checks.registry import Checks
from sokuchi.pipeline.format import Format, Holds
from sokuchi.pipeline.options import Reading, Writing
from sokuchi.pipeline.report import Mark, Report
from sokuchi.result import Floats, Integers, Status
from sokuchi.systems import UNNAMED_PLANE, System, are_alike, named
from sokuchi.transformer import Transformer, merge_steps

_NAMED = 20


class PreviewDone(Exception):
    """The first batch is all that a preview needs."""


class Conversion:
    source: System
    target: System

    def __init__(
        self,
        options: Options,
        report: Report,
        on_marks: Callable[[list[Mark]], None] = lambda _: None,
        progress: Callable[[float], None] = lambda _: None,
        preview: bool = False,
        beside: Callable[[], System | None] = lambda: None,
    ) -> None:
        """`beside` reads the system of a .prj that came with the file."""
        self._beside = beside
        self.options, self.report, self.progress = options, report, progress
        self._given, self._on_marks, self._preview = options, on_marks, preview
        self._assumed: set[str] = set()  # "datum" and "zone", until the numbers have been seen
        self._left: Counter[str] = Counter()
        self._zones_met: set[int] = set()
        self._transformers: dict[tuple[int, int], Transformer] = {}
        self.checks = Checks(self)
        self.listener: Callable[[Batch, Converted], None] | None = None

    @property
    def route(self) -> Route:
        return self.options[Route]

    @property
    def reading(self) -> Reading:
        return self.options[Reading]

    @property
    def writing(self) -> Writing:
        return self.options[Writing]

    @property
    def format(self) -> Format[Any]:
        assert self.report.format  # it is set before the format is handed the file
        return self.report.format

    @property
    def wants_heights(self) -> bool:
        """Heights in a file are left alone unless the user has said what kind they are."""
        return self.route.height_from is not None

    @property
    def chosen_source(self) -> System | None:
        """The source that the user really chose, if any."""
        route = self.route
        return System.parse(route.source) if route.source and not route.source_is_default else None

    @property
    def is_unnamed(self) -> bool:
        """Whether control points stand in for both systems, so that a file's words cannot be held to any."""
        return bool(self.route.local) and not self.route.source and not self.route.target

    @property
    def new_vertical(self) -> Vertical | None:
        """What the heights in a file's geometry are afterwards."""
        kind = self.route.height_to
        return OF_KIND[named(Height, kind)] if kind else self.route.new_vertical

    def keep_whole_at_sea(self) -> None:
        """Before `begin`, for a picture of the ground, which three parameters alone would tear by metres."""
        self._given = self._given.but(self._given[Route].for_sheets())
        self.options = self.options.but(self.route.for_sheets())

    def heeded(self, stated: Stated) -> Stated:
        """Control points can convert a site's own axes."""
        return replace(stated, is_local=False) if self.route.local else stated

    def state_heights(self, vertical: Vertical | None) -> None:
        """Before `begin`: the file, or this sheet of it, says what its heights are."""
        route = self._given[Route]
        if route.vertical and vertical not in (None, route.vertical) and not route.trust_from:
            about = {"stated": vertical and vertical.title, "kind": route.vertical.title}
            raise SokuchiError("system.other_vertical", **about).offering(TRUST_HEIGHTS)
        self.options = self._given.but(route.stating(vertical))

    def tell_if_heights_unstated(self, stated: Vertical | None) -> None:
        """`stated` is what the new file says of the heights in its geometry."""
        route = self.route
        kind = route.height_to or (route.vertical.kind if route.vertical else None)
        if kind and not stated and (self.checks.heights.in_geometry or not route.changes_heights):
            message = Message("convert.heights_unstated", kind=Message(f"system.{kind}"))
            if route.revises:
                self.report.warn(message, of_output=True)
            else:
                self.report.note(message, of_output=True)

    def tell_of_coded_heights(self) -> None:
        """For a format that can state only those heights that have a code of ours."""
        vertical = self.new_vertical
        self.tell_if_heights_unstated(vertical if vertical and vertical.code else None)
        if vertical and not vertical.code and not vertical.kind:
            self.report.warn(Message("delivery.vertical_lost", name=vertical.title))

    def unless_trusted(self, read: Callable[[], System | None]) -> System | None:
        """Read a file's own system. One that we do not know stops the job, unless the user overrules it."""
        try:
            return read()
        except SokuchiError as error:
            if not (chosen := self.chosen_source):
                raise
            if not self.route.trust_from:
                raise error.offering(trust_source(chosen)) from None
            return None

    def begin(self, declared: System | None = None, presumed: System | None = None) -> None:
        """Settle the systems. A file may declare its own, or be of a format that presumes one."""
        route = self.route
        if self.is_unnamed:
            self._begin_unnamed()
            return
        if not route.target:
            raise SokuchiError("convert.needs_target")
        declared = self._with_prj(declared)
        self.checks.coordinate_kind.is_declared = declared is not None
        self.source = self.report.source = self._settle_source(declared, presumed)
        self.target = self.report.target = self._settle_target(System.parse(route.target))
        if declared:
            self.checks.double_correction.see_datum({declared.datum}, declared.datum.upper())
        self.transformer()  # so that a wrong choice is refused before anything is read
        shifts_heights = route.epoch or any(grid.family.shifts_height for grid in route.grids)
        if shifts_heights and not self.wants_heights:
            self.report.note(Message("convert.heights_untouched"))
        self._check_format_holds_both()

    def _with_prj(self, declared: System | None) -> System | None:
        """A file's own word goes before that of a .prj. Shapefiles and tables read theirs themselves."""
        if ".prj" in self.format.parts or Holds.TABLE in self.format.holds:
            return declared
        if not declared:
            return self.unless_trusted(self._beside)
        with suppress(SokuchiError):
            if (other := self._beside()) and not are_alike(other, declared):
                self.report.warn(Message("convert.prj_outvoted", declared=declared.title, other=other.title))
        return declared

    def _settle_source(self, declared: System | None, presumed: System | None) -> System:
        route, chosen, own = self.route, self.chosen_source, declared or presumed
        if chosen and own and not are_alike(chosen, own):
            if declared and not route.trust_from:
                raise SokuchiError("convert.contradiction", declared=own.title, chosen=chosen.title).offering(
                    use_source(own), trust_source(chosen)
                )
            self.report.warn(Message("convert.overridden", declared=own.title, chosen=chosen.title))
        if route.zone_is_unknown and route.source and declared:
            asked = System.parse(route.source).in_zone(declared.zone)
            if asked.datum.horizontal != declared.datum.horizontal:
                error = SokuchiError("convert.contradiction", declared=declared.title, chosen=asked.title)
                raise error.offering(use_source(declared))
        if known := chosen or own:
            return known
        if not route.source:
            raise SokuchiError("convert.needs_source")
        assumed = System.parse(route.source)
        self.say_assumed(assumed)
        return assumed

    def say_assumed(self, source: System, parts: Iterable[str] = ("datum", "zone")) -> None:
        """`ask_if_unsure` follows, and lets only a remembered choice pass."""
        self._assumed = set(parts) - ({"datum"} if self.route.zone_is_unknown else set())
        if self._assumed:
            confirm = Choice(Message("choice.confirm"), {"source": str(source)})
            self.report.warn(Message("convert.assumed", source=source.title), confirm)

    def let_datum_pass(self) -> None:
        """With the warning alone; but not on to a paper."""
        if not self.writing.for_record:
            self._assumed.discard("datum")

    @property
    def question(self) -> system_questions.Question:
        follows = self.target.zone == self.source.zone
        return system_questions.Question(self.source, self.target, follows)

    def ask_if_unsure(self, north: Floats, east: Floats, is_geographic: bool | None = None) -> None:
        """With the file's first numbers: stop if their system is only a default."""
        if not self._assumed or not (readable := np.isfinite(north) & np.isfinite(east)).any():
            return
        assumed, self._assumed, route = self._assumed, set(), self.route
        if is_geographic is None:
            is_geographic = bool(look_geographic(north[readable], east[readable]).mean() > 0.5)
        if (
            route.source_is_remembered
            and not route.zone_is_unknown
            and is_geographic != bool(self.source.zone)
        ):
            return
        if "datum" in assumed:
            zone = (
                None if is_geographic else system_questions.UNKNOWN if "zone" in assumed else self.source.zone
            )
            raise self.question.which_datum(zone)
        if not is_geographic:
            raise self.question.which_zone(north, east, self.report.exchange_options)

    def _settle_target(self, target: System) -> System:
        """Where the user has chosen no zone, the points stay in the file's."""
        route = self.route
        zone_is_default = (
            route.source_is_default and route.source and target.zone == System.parse(route.source).zone
        )
        return target.in_zone(self.source.zone) if zone_is_default and self.source.zone else target

    def _check_format_holds_both(self) -> None:
        written = self.source if self.writing.for_record else self.target
        zones, kind = (self.source.zone, written.zone), self.format
        if Holds.GEOGRAPHIC not in kind.holds and not all(zones):
            raise SokuchiError("convert.only_plane", format=kind.title)
        if Holds.PLANE not in kind.holds and any(zones):
            error = SokuchiError("convert.only_geographic", format=kind.title)
            raise error.offering(as_geographic(self.source, self.target))
        if Holds.WORLD_PLANES not in kind.holds or self.writing.for_record:
            self.source.check_national()
            self.target.check_national()

    def _begin_unnamed(self) -> None:
        """Control points need no systems, as long as the file has no place where one must be named."""
        if Holds.SYSTEM in self.format.holds or self.writing.add or self.writing.save_as == "geojson":
            raise SokuchiError("survey.needs_systems")
        self.source = self.target = self.report.source = self.report.target = UNNAMED_PLANE

    def start_sheet(self, sheet: str) -> None:
        """Each of several sheets has its own systems, and gets its own warnings."""
        self.checks.start_next_sheet()
        self.report.sheet, self.report.exchange = sheet, ()
        self._transformers.clear()

    def finish_previews(self) -> None:
        """For a format that has nothing to show until it has read the whole file."""
        self._preview = False

    def transformer(self, zone: int | None = None, target_zone: int | None = None) -> Transformer:
        key = (
            (self.source.zone or GEOGRAPHIC) if zone is None else zone,
            (self.target.zone or GEOGRAPHIC) if target_zone is None else target_zone,
        )
        if key not in self._transformers:
            systems = self.source.in_zone(key[0] or None), self.target.in_zone(key[1] or None)
            self._transformers[key] = self.route.transformer(*systems)
        return self._transformers[key]

    def convert(self, batch: Batch) -> Converted:
        self.ask_if_unsure(batch.north, batch.east)
        self.checks.screen(batch)
        if self.route.local and batch.zones is not None:
            self._keep_to_the_controls_zone(batch, batch.zones)
        converted = self._transform(batch)
        if batch.attributes is not None:
            convert_attributes(batch, converted, self.transformer(), self.report)
        converted.settle_groups(batch)
        self.checks.observe(batch, converted)
        self._enter(batch, converted)
        return converted

    def _keep_to_the_controls_zone(self, batch: Batch, zones: Integers) -> None:
        """Local parameters hold in one zone."""
        if self.is_unnamed:
            self._zones_met.update(np.unique(zones[np.isfinite(batch.north)]).tolist())
            if len(self._zones_met) > 1:
                raise SokuchiError("survey.several_zones")
            return
        groups = np.repeat(np.arange(len(batch.lines)), batch.group_sizes)
        for point in np.flatnonzero((zones != self.source.zone) & (zones != GEOGRAPHIC)).tolist():
            about = {"found": int(zones[point]), "chosen": self.source.zone}
            batch.errors.setdefault(int(groups[point]), Message("convert.zone_of_controls", **about))

    def _transform(self, batch: Batch) -> Converted:
        def zones(own: Integers | None, system: System) -> Integers:
            return np.full(batch.north.size, system.zone or GEOGRAPHIC) if own is None else own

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

    def _enter(self, batch: Batch, converted: Converted) -> None:
        account.sample(self.report, batch, converted)
        account.grade(self.report, batch, converted)
        if self.source is not UNNAMED_PLANE:
            account.locate(self.report, batch, converted)
        if self.writing.draw:
            account.draw(self.report, batch, converted)
        if batch.is_vast:
            self._give(account.count_many(self.report, batch.lines, converted), len(batch.lines))
            return
        causes = account.land_points(converted, batch.group_sizes) | account.exchanged_points(
            batch, converted
        )
        causes |= converted.causes | batch.errors
        if self.listener:
            self.listener(batch, converted)
        self.count(batch.lines, converted.status, causes, account.left_out(self.report, converted))

    @property
    def _is_idle(self) -> bool:
        used = self._transformers.values()
        are_same = bool(used) and all(own.source == own.target for own in used)
        is_asked_more = self.wants_heights or self.route.local or self.writing.appends or self.report.sheet
        return are_same and not is_asked_more and not methods.moves_positions(self.report.steps)

    def conclude(self) -> None:
        """Say what could be known only at the end of the file."""
        self.checks.finish()
        if self._is_idle:
            self.report.note(Message("convert.same_system", system=self.source.title))
        if self.route.changes_heights:
            self.report.height_change = (str(self.route.height_from), str(self.route.height_to))
        if names := tuple(f"{name} ({count:,})" for name, count in self._left.most_common(_NAMED)):
            self.report.warn(Message("convert.some_unmovable", names=names))

    def count(
        self,
        lines: Sequence[int],
        status: NDArray[np.uint32],
        causes: dict[int, Message],
        corrections: dict[int, tuple[Message, ...]] | None = None,
    ) -> None:
        """Enter groups into the account. `corrections` is those that some of them lack."""
        self._give(account.count(self.report, lines, status, causes, corrections or {}), len(lines))

    def _give(self, marks: list[Mark], count: int) -> None:
        if marks:
            self._on_marks(marks)
        if self._preview and count:
            raise PreviewDone

    def leave(self, lines: Sequence[int], kinds: Sequence[str]) -> None:
        """Count things that hold coordinates which we cannot move, by the names of their kinds."""
        self._left.update(kinds)
        causes = {number: Message("convert.unmovable", name=kind) for number, kind in enumerate(kinds)}
        status = np.full(len(lines), Status.INVALID, np.uint32)
        self._give(account.count(self.report, lines, status, causes, {}), 0)
