"""Chooses the steps that lead from one datum to another, and puts them in order.

Tokyo → JGD2000 → (earthquakes up to 2010) → JGD2011 → (later earthquakes) → current epoch.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from enum import StrEnum

from sokuchi.corrections import CorrectionPlanner
from sokuchi.dates import Days
from sokuchi.errors import Choice, GsiPage, SokuchiError, download_from_gsi
from sokuchi.grids import events
from sokuchi.grids.grid import Family, Grid
from sokuchi.heights import Height, HeightChange
from sokuchi.messages import Message
from sokuchi.result import Caveat
from sokuchi.steps import (
    EarthquakeShift,
    EpochShift,
    MessageOnlyStep,
    Method,
    Step,
    TokyoShift,
    WithoutTohoku,
)
from sokuchi.systems import Datum

_ELEVATIONS_REVISED = "2025-04-01"  # the day on which the elevations of 2024 came into force


class Epoch(StrEnum):
    """The direction of a change between the reference epoch and the current epoch."""

    TO_CURRENT = "to-current"  # 元期 → 今期
    TO_REFERENCE = "to-reference"  # 今期 → 元期


@dataclass(frozen=True, kw_only=True)
class TokyoOptions:
    """The options for the step between the Tokyo Datum and JGD2000.

    `land` is a latitude and longitude on the Tokyo Datum, for the method `sea`. `assess` records details of
    each point, such as the grid's distortion there.
    """

    method: Method = Method.AUTO
    land: tuple[float, float] | None = None
    assess: bool = False


@dataclass(frozen=True, kw_only=True)
class CorrectionOptions:
    """The options for earthquake and epoch corrections. `Transformer` describes each of them."""

    allow_uncorrected: bool = False
    reverse: bool = False
    epoch: Epoch | None = None
    surveyed: Days | None = None


@dataclass(frozen=True)
class Chain:
    """Everything that decides the steps between two datums.

    `grids` are those that the user chose, and `kept` are stored grids that are used only where they are
    needed. `heights` holds the kinds of height to convert from and to, or None if heights are not converted.
    """

    source: Datum
    target: Datum
    _: KW_ONLY
    grids: Sequence[Grid]
    kept: Sequence[Grid]
    tokyo: TokyoOptions
    corrections: CorrectionOptions
    heights: tuple[Height, Height] | None

    @property
    def backward(self) -> bool:
        """Tell whether the conversion runs from the newer datum to the older one.

        If both datums have the same horizontal coordinates, it counts as backward when `reverse` is set, or
        when it goes from JGD2024 to JGD2011.
        """
        if self.source.generation == self.target.generation:
            return self.corrections.reverse or (self.source, self.target) == (Datum.JGD2024, Datum.JGD2011)
        return self.source.generation > self.target.generation

    def steps(self) -> list[Step]:
        """Return the steps in the order in which they apply. Raise if the options do not fit the datums."""
        if self.corrections.reverse and self.source.generation < self.target.generation:
            raise SokuchiError("system.cannot_reverse")
        # Heights are changed at the newer end, where the geoid is defined.
        steps = self._datum_steps() + self._height_change()
        if self.backward:
            steps.reverse()
        epoch = self._epoch_shift()
        return epoch + steps if self.corrections.epoch == Epoch.TO_REFERENCE else steps + epoch

    def _grids_of(self, *families: Family) -> list[Grid]:
        """Return the chosen grids of these families, or the kept ones if none was chosen."""
        chosen = [grid for grid in self.grids if grid.family in families]
        return chosen or [grid for grid in self.kept if grid.family in families]

    def _datum_steps(self) -> list[Step]:
        """Return the Tokyo Datum shift, the earthquake corrections and any remarks, from oldest to newest."""
        datums = (self.source, self.target)
        older, newer = sorted(datum.generation for datum in datums)
        before_tohoku, after_tohoku = self._correction_planner().steps()
        steps: list[Step] = []
        if older == Datum.TOKYO.generation and newer > older:
            steps.append(self._tokyo_shift())
        steps += before_tohoku
        if newer == Datum.JGD2011.generation and older < newer:
            steps.append(self._tohoku_step())
        steps += after_tohoku
        if self.source != self.target:
            steps += [
                MessageOnlyStep(Message(f"step.{datum}")) for datum in datums if datum != datum.horizontal
            ]
        return steps

    def _correction_planner(self) -> CorrectionPlanner:
        older, newer = (self.target, self.source) if self.backward else (self.source, self.target)
        return CorrectionPlanner(
            older=older,
            newer=newer,
            backward=self.backward,
            surveyed=self.corrections.surveyed,
            chosen=self.grids,
            kept=self.kept,
            assess=self.tokyo.assess,
            with_heights=self.heights is not None,
        )

    def _tohoku_step(self) -> Step:
        """Return the step between JGD2000 and JGD2011: the 2011 earthquake's grid, or `WithoutTohoku`.

        Without the grid, a conversion to or from WGS 84 always allows uncorrected points.
        """
        if grid := self._single_grid(Family.TOHOKU):
            regions = [events.tohoku_file().region]
            is_quiet = grid not in self.grids
            return EarthquakeShift(
                [grid], regions, backward=self.backward, assess=self.tokyo.assess, is_quiet=is_quiet
            )
        return WithoutTohoku(self.corrections.allow_uncorrected or Datum.WGS84 in (self.source, self.target))

    def _tokyo_shift(self) -> TokyoShift:
        tokyo = self.tokyo
        return TokyoShift(
            tokyo.method, self._grids_of(Family.TKY2JGD), self.backward, tokyo.land, tokyo.assess
        )

    def _height_change(self) -> list[Step]:
        """Return the step that changes the kind of height, in a list that is empty if none is needed."""
        if not self.heights or self.heights[0] == self.heights[1]:
            return []
        if self.source == self.target == Datum.TOKYO:
            raise SokuchiError("system.heights_on_tokyo")
        grids = self._grids_of(Family.GEOID) + self._grids_of(Family.REVISION)
        return [HeightChange(*self.heights, grids)]

    def _epoch_shift(self) -> list[Step]:
        """Return the step that changes the epoch, in a list that is empty if none is wanted.

        Raise if its grid or its direction is missing, or if the current epoch would be on the Tokyo Datum.
        """
        if not self.corrections.epoch and not any(grid.family.changes_epoch for grid in self.grids):
            return []
        grid = self._single_grid(Family.SEMIDYNAMIC, Family.POS2JGD)
        if not grid:
            download = download_from_gsi(GsiPage.EPOCHS, "SemiDyna….par", must_be_chosen=True)
            raise SokuchiError("system.needs_epoch_grid").offering(download)
        if not self.corrections.epoch:
            choices = (Choice(Message(f"choice.{way.name.lower()}"), {"epoch": way.value}) for way in Epoch)
            raise SokuchiError("system.which_epoch", name=grid.name).offering(*choices)
        current_side = self.target if self.corrections.epoch == Epoch.TO_CURRENT else self.source
        if current_side == Datum.TOKYO:
            raise SokuchiError("system.epoch_on_tokyo")
        backward = self.corrections.epoch == Epoch.TO_REFERENCE
        return [EpochShift(grid, backward, self._period_caveat(grid), self._elevation_caveat(grid))]

    def _period_caveat(self, grid: Grid) -> Caveat | None:
        """Return a warning if the survey date is outside the period for which the epoch grid is valid.

        Only a conversion to the reference epoch is checked.
        """
        surveyed = self.corrections.surveyed
        if not surveyed or not grid.period or self.corrections.epoch != Epoch.TO_REFERENCE:
            return None
        first, last = grid.period
        is_outside = str(surveyed.last) < first or str(surveyed.first) > last
        message = Message("correction.other_period", grid=grid.name, first=first, last=last)
        return Caveat(message, "warning", is_of_epoch_grid=True) if is_outside else None

    def _elevation_caveat(self, grid: Grid) -> Caveat | None:
        """Return a warning if the epoch grid is for elevations of 2011 but the job has only those of 2024.

        The opposite case gets a warning too. A grid's height corrections are made for the elevations that
        were in force during its period.
        """
        if not grid.period or not self.heights:
            return None
        if grid.period[0] < _ELEVATIONS_REVISED:
            in_force, other = Height.ELEVATION_2011, Height.ELEVATION_2024
        else:
            in_force, other = Height.ELEVATION_2024, Height.ELEVATION_2011
        if in_force in self.heights or other not in self.heights:
            return None
        message = Message(
            "correction.other_elevations",
            grid=grid.name,
            own=Message(f"system.{in_force}"),
            other=Message(f"system.{other}"),
        )
        return Caveat(message, "warning", is_of_epoch_grid=True)

    def _single_grid(self, *families: Family) -> Grid | None:
        """Return the one grid of these families, or None if there is none. Raise if there are several."""
        grids = self._grids_of(*families)
        if len(grids) > 1:
            raise SokuchiError("system.one_grid", names=tuple(grid.title for grid in grids))
        return grids[0] if grids else None
