"""Which earthquakes lie between two datums, which of them are due, and what to say of one left out.

docs/corrections.md states the rules.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto

import numpy as np

from sokuchi.dates import Days
from sokuchi.errors import Choice, GsiPage, SokuchiError, from_gsi
from sokuchi.grids import events
from sokuchi.grids.events import Event, File
from sokuchi.grids.grid import Family, Grid
from sokuchi.grids.regions import Region, region_of
from sokuchi.messages import Message
from sokuchi.result import Caveat, Status
from sokuchi.steps import Caution, Earthquake, Remark, Step
from sokuchi.systems import Datum

_TOHOKU_YEAR = 2011
_NAMES = (Datum.TOKYO, Datum.JGD2000, Datum.JGD2011, Datum.JGD2024)  # that results have borne, oldest first
_ALIKE = 0.25  # two files of one earthquake differ by less than this share of their shifts
_ASK = Choice(Message("choice.surveyed"), {"surveyed": ""})
_GET_HEIGHTS = from_gsi(GsiPage.CORRECTIONS, "PatchJGD(H)", must_be_chosen=True)


def _rank(datum: Datum) -> int:
    return _NAMES.index(Datum.JGD2011 if datum == Datum.WGS84 else datum)


class _Due(Enum):
    YES = auto()
    NO = auto()
    UNKNOWN = auto()


@dataclass
class _Happening:
    """An event and the grids at hand for it. One that is not in our list is known by its grids alone."""

    days: Days | None
    corrects: Datum
    event: Event | None = None
    grids: list[Grid] = field(default_factory=list)
    files: dict[Grid, File] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Stretch:
    """The way between two datums. `surveyed` is the date of the results on the older one, in both directions.

    `chosen` grids are applied unless that date says otherwise, and `kept` ones only where they are due.
    """

    older: Datum
    newer: Datum
    backward: bool
    surveyed: Days | None
    chosen: Sequence[Grid]
    kept: Sequence[Grid]
    assess: bool
    with_heights: bool = False

    def steps(self) -> tuple[list[Step], list[Step]]:
        """Those before the 2011 earthquake and those after it, each in order of date."""
        before: list[Step] = []
        after: list[Step] = []
        if self.surveyed and self.older != Datum.TOKYO:
            first, last = map(str, self.surveyed)
            before.append(Remark(Message("correction.surveyed", first=first, last=last)))
        elif self.surveyed:
            before.append(Remark(Message("correction.tokyo_is_older")))
        before += self._cautions()
        undated = Days.of_year(9999)
        for happening in sorted(self._happenings(), key=lambda happening: happening.days or undated):
            (before if happening.corrects == Datum.JGD2000 else after).extend(self._steps_for(happening))
        return before, after

    def _cautions(self) -> Iterator[Step]:
        for event in events.listed():
            regions = [file.region for file in event.files]
            if message := self._against_the_date(event):
                yield Caution(regions, Caveat(message, "warning"))
            if self.with_heights:
                yield from self._of_heights(event, regions)

    def _includes(self, datum: Datum, event: Event) -> bool:
        return _rank(datum) > _rank(Datum(event.corrects))

    def _is_surveyed(self, before: bool, event: Event) -> bool:
        if not self.surveyed or self.older == Datum.TOKYO:
            return False
        return self.surveyed.last < event.date if before else self.surveyed.first > event.date

    def _against_the_date(self, event: Event) -> Message | None:
        """Where it speaks against the datum's name."""
        if self._includes(self.older, event):
            about = {"datum": Message(f"system.{self.older}"), "event": event.title}
            return Message("correction.too_early", **about) if self._is_surveyed(True, event) else None
        is_late = event.is_tohoku and self._includes(self.newer, event) and self._is_surveyed(False, event)
        return Message("correction.too_late") if is_late else None

    def _of_heights(self, event: Event, regions: list[Region]) -> Iterator[Step]:
        """Where heights lack what positions get, or get what their datum has already."""
        chosen, kept = (
            [
                grid
                for grid in own
                if grid.family == Family.PATCH_HEIGHT and grid.year in (None, event.date.year)
            ]
            for own in (self.chosen, self.kept)
        )
        if self._includes(self.older, event):
            for grid in (grid for grid in chosen if grid.year):
                twice = Message(
                    "correction.heights_included", grid=grid.name, datum=Message(f"system.{self.older}")
                )
                yield Caution([region_of(grid)], Caveat(twice, "warning"), about_heights=True)
            return
        is_crossed = self._includes(self.newer, event) and (
            event.is_tohoku or not self._is_surveyed(False, event)
        )
        is_chosen = any(events.file_of(grid) in event.files for grid in self.chosen)
        if is_crossed or is_chosen or self._is_surveyed(True, event):
            how = Message("correction.choose_it", name=kept[0].name) if kept and not chosen else ""
            message = Message("correction.heights_left", event=event.title, how=how)
            caveat = Caveat(message, "warning", () if kept or chosen else (_GET_HEIGHTS,))
            yield Caution(regions, caveat, about_heights=True, unless=chosen)

    def _happenings(self) -> list[_Happening]:
        found = [
            _Happening(Days(event.date, event.date), Datum(event.corrects), event)
            for event in events.listed()
            if not event.is_tohoku
        ]
        chosen = [grid for grid in self.chosen if grid.family in (Family.PATCH, Family.PATCH_HEIGHT)]
        names = {grid.name for grid in chosen}
        kept = [grid for grid in self.kept if grid.family == Family.PATCH and grid.name not in names]
        for grid in chosen + kept:
            file = events.file_of(grid)
            own = next((other for other in found if _belongs(grid, file, other)), None)
            if not own:
                is_early = grid.year and grid.year < _TOHOKU_YEAR
                days = Days.of_year(grid.year) if grid.year else None
                found.append(own := _Happening(days, Datum.JGD2000 if is_early else Datum.JGD2011))
            own.grids.append(grid)
            own.files |= {grid: file} if file else {}
        return found

    def _is_due(self, happening: _Happening) -> _Due:
        surveyed, days = self.surveyed, happening.days
        if self.older == Datum.TOKYO:
            return _Due.YES
        if surveyed and days and surveyed.first >= days.last:
            return _Due.NO
        has_older_name = _rank(self.older) < _rank(happening.corrects)
        is_earlier = surveyed and days and surveyed.last < days.first
        return _Due.YES if has_older_name or is_earlier else _Due.UNKNOWN

    def _steps_for(self, happening: _Happening) -> Iterator[Step]:
        due, chosen = self._is_due(happening), [grid for grid in happening.grids if grid in self.chosen]
        if chosen:
            self._check_on_route(chosen[0], happening.corrects)
        if due is _Due.NO:
            yield from (Remark(Message("correction.not_due", grid=grid.title)) for grid in chosen)
        elif chosen:
            yield self._applying(happening, is_chosen=True)
        elif self._concerns(happening):
            if due is _Due.YES and self._target_includes(happening):
                yield self._applying(happening, is_chosen=False)
            elif left_out := list(self._leaving_out(happening, due)):
                yield Earthquake((), (), left_out)

    def _check_on_route(self, grid: Grid, datum: Datum) -> None:
        if not self.older.generation <= datum.generation <= self.newer.generation:
            raise SokuchiError("system.grid_off_route", name=grid.name, datum=Message(f"system.{datum}"))

    def _concerns(self, happening: _Happening) -> bool:
        """A change of zone alone raises no question of dates."""
        is_on_route = _rank(self.older) <= _rank(happening.corrects) <= _rank(self.newer)
        return is_on_route and (self.older != self.newer or self.surveyed is not None)

    def _target_includes(self, happening: _Happening) -> bool:
        """Results from before an event and from after it bear the name of the datum that it corrects."""
        is_later = _rank(self.newer) > _rank(happening.corrects)
        return is_later or self.newer in (Datum.WGS84, self.older)

    def _applying(self, happening: _Happening, is_chosen: bool) -> Earthquake:
        listed, files = happening.event.files if happening.event else (), happening.files
        grids = sorted(happening.grids, key=lambda grid: listed.index(files[grid]) if grid in files else 0)
        regions = [file.region for file in files.values() if not file.guessed] + list(map(region_of, grids))
        absent = [file for file in listed if file not in files.values()]
        left_out = [entry for file in absent for entry in self._caveats(happening, file, _Due.YES, is_chosen)]
        return Earthquake(
            grids,
            regions,
            left_out,
            backward=self.backward,
            assess=self.assess,
            is_quiet=not is_chosen,
            gaps=list(_gaps(happening.event, files.values())) if happening.event else (),
        )

    def _leaving_out(self, happening: _Happening, due: _Due) -> Iterator[tuple[Region, Caveat]]:
        if happening.event:
            for file in happening.event.files:
                yield from self._caveats(happening, file, due, is_chosen=False)
            return
        for grid in happening.grids:
            caveat = Caveat(Message("correction.unlisted", name=grid.name), "warning", (_ASK,))
            yield region_of(grid), caveat

    def _caveats(
        self, happening: _Happening, file: File, due: _Due, is_chosen: bool
    ) -> Iterator[tuple[Region, Caveat]]:
        """What to say in the region of a file that is not applied."""
        assert happening.event  # only those have files
        what = Message(
            "correction.guessed" if file.guessed else "correction.what",
            event=happening.event.title,
            file=f"{file.name}.par",
            shift=f"{file.shift:.2f}",
        )
        about = {"event": happening.event.title, "shift": f"{file.shift:.2f}"}
        if file.beyond:
            caveat = self._caveat(happening, file, Message("correction.beyond", what=what), due, is_chosen)
            yield file.beyond, replace(caveat, earthquake=Message("correction.in_short_beyond", **about))
        caveat = self._caveat(happening, file, what, due, is_chosen)
        yield file.region, replace(caveat, file=file.name, earthquake=Message("correction.in_short", **about))

    def _caveat(self, happening: _Happening, file: File, what: Message, due: _Due, is_chosen: bool) -> Caveat:
        at_hand = next((grid for grid, own in happening.files.items() if own is file), None)
        is_included = self._target_includes(happening)
        get = () if at_hand else (from_gsi(GsiPage.CORRECTIONS, f"{file.name}.par", not is_included),)
        if Datum.WGS84 in (self.older, self.newer) or self.newer == Datum.JGD2000:
            return Caveat(Message("correction.note", what=what), "warning" if is_chosen else "info", get)
        if _rank(self.newer) == _rank(happening.corrects):
            how = Message("correction.choose_it", name=at_hand.name) if at_hand else ""
            datum = Message(f"system.{self.newer}")
            return Caveat(Message("correction.same_name", what=what, datum=datum, how=how), "warning", get)
        if due is _Due.UNKNOWN:
            key = "correction.which_day" if self.surveyed else "correction.which_year"
            assert happening.days  # a listed event has its date
            return Caveat(Message(key, what=what, date=str(happening.days.first)), "warning", (_ASK, *get))
        return Caveat(Message("correction.due", what=what), "warning", get, Status.CORRECTION_DUE)


def _gaps(event: Event, files: Collection[File]) -> Iterator[tuple[Region, Caveat]]:
    """What to say where the grids at hand have no cell."""
    for file in files:
        if file.beyond:
            message = Message("correction.moved_more", event=event.title, shift=f"{file.shift:.2f}")
            yield file.beyond, Caveat(message, "warning", status=Status.GRID_HOLE)
    for file in files:
        message = Message("correction.no_cell", event=event.title, shift=f"{file.shift:.2f}")
        yield file.region, Caveat(message, "warning", status=Status.GRID_HOLE)


def _belongs(grid: Grid, file: File | None, happening: _Happening) -> bool:
    if happening.event:
        return file in happening.event.files
    return not file and any(_are_alternatives(grid, other) for other in happening.grids)


def _are_alternatives(grid: Grid, other: Grid) -> bool:
    """Regional files of one earthquake share their year, and nearly their values where they overlap."""
    if (grid.family, grid.year) != (other.family, other.year):
        return False
    centres = grid.lattice.centres()
    own, others = grid.lattice.interpolate(*centres), other.lattice.interpolate(*centres)
    shared = np.isfinite(own[0] + others[0])
    return bool(np.abs(own - others)[:, shared].sum() < _ALIKE * np.abs(own[:, shared]).sum())
