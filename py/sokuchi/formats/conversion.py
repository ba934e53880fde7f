"""What every format talks to: it settles the systems, converts batches, and keeps the account."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sokuchi.errors import Choice, SokuchiError
from sokuchi.formats import doubts
from sokuchi.formats.report import LISTED, PREVIEWED, Mark, Report, Sample
from sokuchi.grids.distortion import Trust, trust_index
from sokuchi.messages import Message
from sokuchi.options import Options
from sokuchi.result import FIRST_FAILURE, Floats, Integers, Mask, Status
from sokuchi.steps import GRADIENT, LAND_DETAILS
from sokuchi.systems import UNNAMED_PLANE, System
from sokuchi.transformer import Transformer, merge_steps

GEOGRAPHIC = 0  # in an array of zones
_NAME_NO_SYSTEM = ("table", "xlsx", "tky2jgd", "sima")


class Label(NamedTuple):
    """What a file says of a point besides its position, as text."""

    number: str = ""
    name: str = ""
    kind: str = ""
    height: str = ""


@dataclass
class Batch:
    """Points in groups that are converted whole or not at all: a row, or a geometry.

    `lines` has one entry a group, and `sizes` their numbers of points (one each if None). `errors` says
    why a group could not be read. `zones` and `target_zones` override the systems' zones point by point.
    """

    north: Floats
    east: Floats
    lines: Sequence[int]
    height: Floats | None = None
    sizes: Sequence[int] | None = None
    errors: dict[int, Message] = field(default_factory=dict)
    zones: Integers | None = None
    target_zones: Integers | None = None
    label: Callable[[int], Label] = lambda _: Label()  # of a group; asked for only by the survey documents

    @property
    def group_sizes(self) -> Integers:
        return np.ones(self.north.size, np.intp) if self.sizes is None else np.array(self.sizes, np.intp)


@dataclass
class Converted:
    """Coordinates a point, status a group."""

    north: Floats
    east: Floats
    height: Floats
    latitude: Floats
    longitude: Floats
    status: NDArray[np.uint32]
    details: dict[str, Floats]
    zones: Integers
    target_zones: Integers

    @property
    def ok(self) -> Mask:
        return self.status < FIRST_FAILURE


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
    ) -> None:
        self.options, self.report, self.progress = options, report, progress
        self._on_marks, self._preview = on_marks, preview
        self._transformers: dict[tuple[int, int], Transformer] = {}
        self.doubts = doubts.Doubts(report, options)
        self.listener: Callable[[Batch, Converted], None] | None = None

    @property
    def wants_heights(self) -> bool:
        """Heights in a file are left alone unless the user has said what kind they are."""
        return self.options.height_from is not None

    @property
    def chosen_source(self) -> System | None:
        """The source that the user really chose, if any."""
        options = self.options
        return System.parse(options.source) if options.source and not options.source_is_default else None

    def unless_trusted(self, read: Callable[[], System | None]) -> System | None:
        """Read a file's own system. One that we do not know stops the job, unless the user overrules it."""
        try:
            return read()
        except SokuchiError as error:
            if not (chosen := self.chosen_source):
                raise
            if not self.options.trust_from:
                raise error.offering(doubts.insist_on(chosen)) from None
            return None

    def begin(self, declared: System | None = None, presumed: System | None = None) -> None:
        """Settle the systems. A file may declare its own, or be of a format that presumes one."""
        options, chosen = self.options, self.chosen_source
        if options.local and not options.source and not options.target:
            self._begin_unnamed()
            return
        if not options.target:
            raise SokuchiError("convert.needs_target")
        own = declared or presumed
        if chosen and own and (chosen.datum.horizontal, chosen.zone) != (own.datum.horizontal, own.zone):
            if declared and not options.trust_from:
                raise SokuchiError("convert.contradiction", declared=own.title, chosen=chosen.title).offering(
                    use_source(own), doubts.insist_on(chosen)
                )
            self.report.doubt(Message("convert.overridden", declared=own.title, chosen=chosen.title))
        source = chosen or own or (System.parse(options.source) if options.source else None)
        if not source:
            raise SokuchiError("convert.needs_source")
        if not chosen and not own:
            confirm = Choice(Message("choice.confirm"), {"source": str(source)})
            self.report.doubt(Message("convert.assumed", source=source.title), confirm)
        self.source = self.report.source = source
        target = System.parse(options.target)
        if (
            options.source_is_default
            and options.source
            and source.zone
            and target.zone == System.parse(options.source).zone
        ):
            target = target.in_zone(source.zone)  # no zone was chosen, so stay in the file's
        self.target = self.report.target = target
        self.transformer()  # so that a wrong choice is refused before anything is read
        if (
            options.epoch or any(grid.family.shifts_height for grid in options.grids)
        ) and not self.wants_heights:
            self.report.notes.append(Message("convert.heights_untouched"))

    def _begin_unnamed(self) -> None:
        """Control points need no systems, as long as the file has no place where one must be named."""
        options = self.options
        if self.report.format not in _NAME_NO_SYSTEM or options.add or options.save_as == "geojson":
            raise SokuchiError("survey.needs_systems")
        self.source = self.target = self.report.source = self.report.target = UNNAMED_PLANE

    def finish_previews(self) -> None:
        """For a format that has nothing to show until it has read the whole file."""
        self._preview = False

    def require(self, plane: bool, format_name: str) -> None:
        """For a format that can hold only one kind of coordinates."""
        zones = self.source.zone, self.target.zone
        if plane and not all(zones):
            raise SokuchiError("convert.only_plane", format=format_name)
        if not plane and any(zones):
            error = SokuchiError("convert.only_geographic", format=format_name)
            raise error.offering(doubts.as_geographic(self.source, self.target))

    def transformer(self, zone: int | None = None, target_zone: int | None = None) -> Transformer:
        key = (
            (self.source.zone or GEOGRAPHIC) if zone is None else zone,
            (self.target.zone or GEOGRAPHIC) if target_zone is None else target_zone,
        )
        if key not in self._transformers:
            systems = self.source.in_zone(key[0] or None), self.target.in_zone(key[1] or None)
            self._transformers[key] = self.options.transformer(*systems)
        return self._transformers[key]

    def convert(self, batch: Batch) -> Converted:
        size = batch.north.size
        zones, target_zones = (
            np.full(size, system.zone or GEOGRAPHIC) if own is None else own
            for own, system in ((batch.zones, self.source), (batch.target_zones, self.target))
        )
        if batch.zones is None:
            self.doubts.check_kind(batch.north, batch.east, self.source, self.target)
        values, status = np.full((5, size), np.nan), np.zeros(size, np.uint32)
        details: dict[str, Floats] = {}
        routes = zones * 100 + target_zones
        taken = [int(routes[0])] if size and (routes == routes[0]).all() else sorted(set(routes.tolist()))
        for route in taken:
            part = slice(None) if len(taken) == 1 else np.flatnonzero(routes == route)
            transformer = self.transformer(*divmod(route, 100))
            height = np.nan if batch.height is None else batch.height[part]
            result = transformer.transform(batch.north[part], batch.east[part], height)
            values[:, part] = result.north, result.east, result.height, result.latitude, result.longitude
            status[part] = result.status
            for name, found in result.details.items():
                details.setdefault(name, np.full(size, np.nan))[part] = found
            merge_steps(self.report.steps, result.steps)
            self.doubts.observe(transformer, batch.north[part], batch.east[part], result)

        sizes = batch.group_sizes
        status = status if batch.sizes is None else _by_group(status, sizes)
        status[list(batch.errors)] = Status.INVALID
        if (failed := status >= FIRST_FAILURE).any():
            values[:, np.repeat(failed, sizes)] = np.nan
        converted = Converted(
            values[0], values[1], values[2], values[3], values[4], status, details, zones, target_zones
        )

        if len(self.report.samples) < PREVIEWED:
            self._sample(batch, converted, sizes)
        if GRADIENT in details and (filled := sizes > 0).any():
            worst = np.fmax.reduceat(details[GRADIENT], firsts_of(sizes)[filled])[converted.ok[filled]]
            classes = np.bincount(trust_index(worst[~np.isnan(worst)]), minlength=len(Trust))
            self.report.trust.update(dict(zip(Trust, classes.tolist(), strict=True)))
        if self.options.draw:
            self.report.positions.add(batch.north, batch.east, zones, np.repeat(status, sizes))
        if self.listener:
            self.listener(batch, converted)
        self.count(batch.lines, status, _land_points(converted, sizes) | batch.errors)
        return converted

    def _sample(self, batch: Batch, converted: Converted, sizes: Integers) -> None:
        samples, firsts = self.report.samples, firsts_of(sizes)
        for group in np.flatnonzero(sizes)[: PREVIEWED - len(samples)].tolist():
            i = firsts[group]
            before, after = (batch.north[i], batch.east[i]), (converted.north[i], converted.east[i])
            plane = bool(converted.zones[i]), bool(converted.target_zones[i])
            samples.append(
                Sample(batch.lines[group], before, after, Status(int(converted.status[group])), plane)
            )

    def count(self, lines: Sequence[int], status: NDArray[np.uint32], errors: dict[int, Message]) -> None:
        """Enter groups into the account."""
        marked = np.flatnonzero(status != 0)
        if marked.size < status.size:
            self.report.counts[Status.OK] += status.size - marked.size
        marks = []
        for group, code in zip(marked.tolist(), status[marked].tolist(), strict=True):
            kind, causes = _explained(code)
            self.report.counts[kind] += 1
            marks.append(Mark(lines[group], kind, (errors[group],) if group in errors else causes))
        if marks:
            self.report.marks += marks[: LISTED - len(self.report.marks)]
            self._on_marks(marks)
        if self._preview and len(lines):
            raise PreviewDone


def use_source(system: System) -> Choice:
    return Choice(Message("choice.source", system=system.title), {"source": str(system)})


def _land_points(converted: Converted, sizes: Integers) -> dict[int, Message]:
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


def firsts_of(sizes: Integers) -> Integers:
    return np.cumsum(sizes) - sizes


def _by_group(status: NDArray[np.uint32], sizes: Integers) -> NDArray[np.uint32]:
    """A group has the marks of all its points; if any failed, only the causes of that."""
    merged = np.zeros(sizes.size, np.uint32)
    filled = sizes > 0
    if filled.any():
        merged[filled] = np.bitwise_or.reduceat(status, firsts_of(sizes)[filled])
    merged[merged >= FIRST_FAILURE] &= ~np.uint32(FIRST_FAILURE - 1)
    return merged
