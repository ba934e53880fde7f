"""Decides which earthquake corrections between two datums are due, and warns of those that are left out.

docs/corrections.md states the rules.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto

import numpy as np

from sokuchi.dates import Days
from sokuchi.errors import Choice, GsiPage, SokuchiError, download_from_gsi
from sokuchi.grids import events
from sokuchi.grids.events import CorrectionFile, Event
from sokuchi.grids.grid import Family, Grid
from sokuchi.grids.regions import Region, region_of
from sokuchi.messages import Message
from sokuchi.result import Caveat, Status
from sokuchi.steps import EarthquakeShift, MessageOnlyStep, RegionWarning, Step
from sokuchi.systems import Datum

_TOHOKU_YEAR = 2011
_DATUMS_BY_AGE = (Datum.TOKYO, Datum.JGD2000, Datum.JGD2011, Datum.JGD2024)
_ALIKE_SHARE = 0.25  # two grids of one earthquake differ by less than this share of their shifts
_ASK_SURVEY_DATE = Choice(Message("choice.surveyed"), {"surveyed": ""})
_DOWNLOAD_HEIGHT_GRID = download_from_gsi(GsiPage.CORRECTIONS, "PatchJGD(H)", must_be_chosen=True)


def _rank(datum: Datum) -> int:
    """Return a datum's position from oldest to newest. WGS 84 counts as JGD2011."""
    return _DATUMS_BY_AGE.index(Datum.JGD2011 if datum == Datum.WGS84 else datum)


class _Due(Enum):
    """Whether the coordinates on the older datum still lack a correction."""

    YES = auto()
    NO = auto()
    UNKNOWN = auto()


@dataclass
class _Correction:
    """One earthquake's correction, with the grids that are available for it.

    `days` is when it happened, and `corrects` is the datum whose coordinates it changes. `event` is None for
    an earthquake that is not in our list and is known only by its grids. `files` says which of GSI's files
    each grid is.
    """

    days: Days | None
    corrects: Datum
    event: Event | None = None
    grids: list[Grid] = field(default_factory=list)
    files: dict[Grid, CorrectionFile] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class CorrectionPlanner:
    """Plans the earthquake corrections between two datums. The 2011 Tohoku shift itself is left to `Chain`.

    `surveyed` is the date of the coordinates on the older datum, in either direction. `chosen` grids are
    applied unless that date rules them out, and `kept` grids only where they are due.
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
        """Return the steps before the 2011 earthquake and the steps after it, each in order of date."""
        before: list[Step] = []
        after: list[Step] = []
        if self.surveyed and self.older != Datum.TOKYO:
            first, last = map(str, self.surveyed)
            before.append(MessageOnlyStep(Message("correction.surveyed", first=first, last=last)))
        elif self.surveyed:
            before.append(MessageOnlyStep(Message("correction.tokyo_is_older")))
        before += self._cautions()
        undated = Days.of_year(9999)  # sorts last
        corrections = sorted(self._gather_corrections(), key=lambda correction: correction.days or undated)
        for correction in corrections:
            steps = before if correction.corrects == Datum.JGD2000 else after
            steps.extend(self._steps_for(correction))
        return before, after

    def _cautions(self) -> Iterator[Step]:
        """Yield the steps that move nothing and only give warnings.

        They warn of a survey date that conflicts with the datum, and of heights that would miss a correction
        or get it twice.
        """
        for event in events.all_events():
            regions = [file.region for file in event.files]
            if message := self._date_conflict(event):
                yield RegionWarning(regions, Caveat(message, "warning"))
            if self.with_heights:
                yield from self._height_cautions(event, regions)

    def _includes(self, datum: Datum, event: Event) -> bool:
        """Tell whether all coordinates on this datum already include the event's correction."""
        return _rank(datum) > _rank(Datum(event.corrects))

    def _is_surveyed_before(self, event: Event) -> bool:
        """Tell whether the survey certainly predates the event. A date on the Tokyo Datum is ignored."""
        if not self.surveyed or self.older == Datum.TOKYO:
            return False
        return self.surveyed.last < event.date

    def _is_surveyed_after(self, event: Event) -> bool:
        """Tell whether the survey certainly follows the event. A date on the Tokyo Datum is ignored."""
        if not self.surveyed or self.older == Datum.TOKYO:
            return False
        return self.surveyed.first > event.date

    def _date_conflict(self, event: Event) -> Message | None:
        """Return a warning if the survey date does not fit the older datum, judging by this earthquake.

        Either the survey predates an earthquake that the datum already includes, or it follows the Tohoku
        earthquake although the conversion applies that correction.
        """
        if self._includes(self.older, event):
            if not self._is_surveyed_before(event):
                return None
            return Message("correction.too_early", datum=Message(f"system.{self.older}"), event=event.title)
        if event.is_tohoku and self._includes(self.newer, event) and self._is_surveyed_after(event):
            return Message("correction.too_late")
        return None

    def _height_cautions(self, event: Event, regions: list[Region]) -> Iterator[Step]:
        """Yield warnings where heights miss a correction that positions get, or would get it twice."""
        chosen, kept = _height_grids(self.chosen, event), _height_grids(self.kept, event)
        if self._includes(self.older, event):
            for grid in (grid for grid in chosen if grid.year):
                twice = Message(
                    "correction.heights_included", grid=grid.name, datum=Message(f"system.{self.older}")
                )
                yield RegionWarning([region_of(grid)], Caveat(twice, "warning"), about_heights=True)
            return
        # The event is crossed if it falls between the input coordinates and the newer datum.
        is_crossed = self._includes(self.newer, event) and (
            event.is_tohoku or not self._is_surveyed_after(event)
        )
        is_chosen = any(events.file_of(grid) in event.files for grid in self.chosen)
        if is_crossed or is_chosen or self._is_surveyed_before(event):
            advice = Message("correction.choose_it", name=kept[0].name) if kept and not chosen else ""
            message = Message("correction.heights_left", event=event.title, how=advice)
            caveat = Caveat(message, "warning", () if kept or chosen else (_DOWNLOAD_HEIGHT_GRID,))
            yield RegionWarning(regions, caveat, about_heights=True, unless=chosen)

    def _gather_corrections(self) -> list[_Correction]:
        """Return a correction for each listed earthquake except Tohoku, with its grids assigned to it.

        A grid that belongs to none of them makes a correction of its own.
        """
        corrections = [
            _Correction(Days(event.date, event.date), Datum(event.corrects), event)
            for event in events.all_events()
            if not event.is_tohoku
        ]
        chosen = [grid for grid in self.chosen if grid.family in (Family.PATCH, Family.PATCH_HEIGHT)]
        names = {grid.name for grid in chosen}
        kept = [grid for grid in self.kept if grid.family == Family.PATCH and grid.name not in names]
        for grid in chosen + kept:
            file = events.file_of(grid)
            correction = next((other for other in corrections if _belongs_to(grid, file, other)), None)
            if not correction:
                is_early = grid.year and grid.year < _TOHOKU_YEAR
                days = Days.of_year(grid.year) if grid.year else None
                correction = _Correction(days, Datum.JGD2000 if is_early else Datum.JGD2011)
                corrections.append(correction)
            correction.grids.append(grid)
            if file:
                correction.files[grid] = file
        return corrections

    def _is_due(self, correction: _Correction) -> _Due:
        """Decide from the older datum and the survey date whether the coordinates lack this correction."""
        surveyed, days = self.surveyed, correction.days
        if self.older == Datum.TOKYO:
            return _Due.YES
        if surveyed and days and surveyed.first >= days.last:
            return _Due.NO
        is_on_earlier_datum = _rank(self.older) < _rank(correction.corrects)
        is_surveyed_earlier = surveyed and days and surveyed.last < days.first
        return _Due.YES if is_on_earlier_datum or is_surveyed_earlier else _Due.UNKNOWN

    def _steps_for(self, correction: _Correction) -> Iterator[Step]:
        """Yield the step that applies a correction, or any steps that explain why it is left out.

        Raise if the user chose a grid that corrects a datum outside this conversion.
        """
        due = self._is_due(correction)
        chosen = [grid for grid in correction.grids if grid in self.chosen]
        if chosen:
            self._check_on_route(chosen[0], correction.corrects)
        if due is _Due.NO:
            yield from (MessageOnlyStep(Message("correction.not_due", grid=grid.title)) for grid in chosen)
        elif chosen:
            yield self._make_step(correction, is_chosen=True)
        elif self._is_relevant(correction):
            if due is _Due.YES and self._target_includes(correction):
                yield self._make_step(correction, is_chosen=False)
            elif left_out := list(self._omission_caveats(correction, due)):
                yield EarthquakeShift((), (), left_out)

    def _check_on_route(self, grid: Grid, datum: Datum) -> None:
        """Raise if the datum that a grid corrects lies outside the span from the older to the newer datum."""
        if not self.older.generation <= datum.generation <= self.newer.generation:
            raise SokuchiError("system.grid_off_route", name=grid.name, datum=Message(f"system.{datum}"))

    def _is_relevant(self, correction: _Correction) -> bool:
        """Tell whether a correction that the user did not choose bears on this conversion.

        It must lie between the two datums. If those are the same, as in a change of zone, a survey date must
        be given too.
        """
        is_on_route = _rank(self.older) <= _rank(correction.corrects) <= _rank(self.newer)
        return is_on_route and (self.older != self.newer or self.surveyed is not None)

    def _target_includes(self, correction: _Correction) -> bool:
        """Tell whether coordinates on the newer datum are meant to include this correction.

        They are if the newer datum is later than the corrected datum, is WGS 84, or is the same as the older
        datum. Otherwise the datum's name does not tell, since it is used both before and after the
        earthquake.
        """
        is_later = _rank(self.newer) > _rank(correction.corrects)
        return is_later or self.newer in (Datum.WGS84, self.older)

    def _make_step(self, correction: _Correction, is_chosen: bool) -> EarthquakeShift:
        """Return the step that applies a correction's grids.

        If some of GSI's files for the earthquake are missing, the step warns about points in their regions.
        """
        listed = correction.event.files if correction.event else ()
        files = correction.files
        grids = sorted(correction.grids, key=lambda grid: listed.index(files[grid]) if grid in files else 0)
        regions = [file.region for file in files.values() if not file.guessed] + list(map(region_of, grids))
        absent = [file for file in listed if file not in files.values()]
        left_out: list[tuple[Region, Caveat]] = []
        for file in absent:
            left_out += self._file_caveats(correction, file, _Due.YES, is_chosen)
        return EarthquakeShift(
            grids,
            regions,
            left_out,
            backward=self.backward,
            assess=self.assess,
            is_quiet=not is_chosen,
            gaps=list(_gap_caveats(correction.event, files.values())) if correction.event else (),
        )

    def _omission_caveats(self, correction: _Correction, due: _Due) -> Iterator[tuple[Region, Caveat]]:
        """Yield each region of a correction that is not applied at all, with the caveat for points there."""
        if correction.event:
            for file in correction.event.files:
                yield from self._file_caveats(correction, file, due, is_chosen=False)
            return
        for grid in correction.grids:
            caveat = Caveat(Message("correction.unlisted", name=grid.name), "warning", (_ASK_SURVEY_DATE,))
            yield region_of(grid), caveat

    def _file_caveats(
        self, correction: _Correction, file: CorrectionFile, due: _Due, is_chosen: bool
    ) -> Iterator[tuple[Region, Caveat]]:
        """Yield each region of one of GSI's files that is not applied, with the caveat for points there."""
        assert correction.event  # only listed events have files
        description = Message(
            "correction.guessed" if file.guessed else "correction.what",
            event=correction.event.title,
            file=f"{file.name}.par",
            shift=f"{file.shift:.2f}",
        )
        arguments = {"event": correction.event.title, "shift": f"{file.shift:.2f}"}
        if file.beyond:
            beyond = Message("correction.beyond", what=description)
            caveat = self._choose_caveat(correction, file, beyond, due, is_chosen)
            yield file.beyond, replace(caveat, earthquake=Message("correction.in_short_beyond", **arguments))
        caveat = self._choose_caveat(correction, file, description, due, is_chosen)
        summary = Message("correction.in_short", **arguments)
        yield file.region, replace(caveat, file=file.name, earthquake=summary)

    def _choose_caveat(
        self, correction: _Correction, file: CorrectionFile, description: Message, due: _Due, is_chosen: bool
    ) -> Caveat:
        """Return the caveat for a file that is not applied, with the wording, level and remedies that fit.

        `description` names the event, the file and the size of its shift.
        """
        available = next((grid for grid, its_file in correction.files.items() if its_file is file), None)
        is_included = self._target_includes(correction)
        download = (
            ()
            if available
            else (download_from_gsi(GsiPage.CORRECTIONS, f"{file.name}.par", not is_included),)
        )
        if Datum.WGS84 in (self.older, self.newer) or self.newer == Datum.JGD2000:
            message = Message("correction.note", what=description)
            return Caveat(message, "warning" if is_chosen else "info", download)
        if _rank(self.newer) == _rank(correction.corrects):
            advice = Message("correction.choose_it", name=available.name) if available else ""
            datum = Message(f"system.{self.newer}")
            message = Message("correction.same_name", what=description, datum=datum, how=advice)
            return Caveat(message, "warning", download)
        if due is _Due.UNKNOWN:
            key = "correction.which_day" if self.surveyed else "correction.which_year"
            assert correction.days  # a listed event has its date
            message = Message(key, what=description, date=str(correction.days.first))
            return Caveat(message, "warning", (_ASK_SURVEY_DATE, *download))
        return Caveat(Message("correction.due", what=description), "warning", download, Status.CORRECTION_DUE)


def _gap_caveats(event: Event, files: Collection[CorrectionFile]) -> Iterator[tuple[Region, Caveat]]:
    """Yield each region of these files, with the warning for a point there that the grid does not cover."""
    for file in files:
        if file.beyond:
            message = Message("correction.moved_more", event=event.title, shift=f"{file.shift:.2f}")
            yield file.beyond, Caveat(message, "warning", status=Status.GRID_HOLE)
    for file in files:
        message = Message("correction.no_cell", event=event.title, shift=f"{file.shift:.2f}")
        yield file.region, Caveat(message, "warning", status=Status.GRID_HOLE)


def _height_grids(grids: Sequence[Grid], event: Event) -> list[Grid]:
    """Return the PatchJGD(H) grids that may be this event's: those of its year, or of no known year."""
    return [
        grid for grid in grids if grid.family == Family.PATCH_HEIGHT and grid.year in (None, event.date.year)
    ]


def _belongs_to(grid: Grid, file: CorrectionFile | None, correction: _Correction) -> bool:
    """Tell whether a grid is for the same earthquake as this correction.

    `file` is the grid's entry in our list of GSI's files, or None if it is not listed.
    """
    if correction.event:
        return file in correction.event.files
    return not file and any(_are_alternatives(grid, other) for other in correction.grids)


def _are_alternatives(grid: Grid, other: Grid) -> bool:
    """Tell whether two grids seem to be regional files of the same earthquake.

    Such files share their year, and have nearly the same shifts where they overlap.
    """
    if (grid.family, grid.year) != (other.family, other.year):
        return False
    centres = grid.lattice.centres()
    shifts, other_shifts = grid.lattice.interpolate(*centres), other.lattice.interpolate(*centres)
    shared = np.isfinite(shifts[0] + other_shifts[0])
    difference = np.abs(shifts - other_shifts)[:, shared].sum()
    return bool(difference < _ALIKE_SHARE * np.abs(shifts[:, shared]).sum())
