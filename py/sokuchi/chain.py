"""Which steps lead from one datum to another, and in what order.

Tokyo → JGD2000 → (earthquakes up to 2010) → JGD2011 → (later earthquakes) → current epoch.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from enum import StrEnum

from sokuchi.corrections import Stretch
from sokuchi.dates import Days
from sokuchi.errors import Choice, GsiPage, SokuchiError, from_gsi
from sokuchi.grids import events
from sokuchi.grids.grid import Family, Grid
from sokuchi.heights import Height, HeightChange
from sokuchi.messages import Message
from sokuchi.result import Caveat
from sokuchi.steps import Earthquake, EpochShift, Method, Remark, Step, TokyoShift, WithoutTohoku
from sokuchi.systems import Datum

_ELEVATIONS = (Height.ELEVATION_2011, Height.ELEVATION_2024)
_ELEVATIONS_REVISED = "2025-04-01"


class Epoch(StrEnum):
    TO_CURRENT = "to-current"  # 元期 → 今期
    TO_REFERENCE = "to-reference"  # 今期 → 元期


@dataclass(frozen=True, kw_only=True)
class TokyoChoices:
    """For the step between Tokyo and JGD2000. `land` is a point on the Tokyo Datum, for the method `sea`."""

    method: Method = Method.AUTO
    land: tuple[float, float] | None = None
    assess: bool = False


@dataclass(frozen=True, kw_only=True)
class Corrections:
    """For earthquakes and epochs."""

    allow_uncorrected: bool = False
    reverse: bool = False
    epoch: Epoch | None = None
    surveyed: Days | None = None


@dataclass(frozen=True)
class Chain:
    source: Datum
    target: Datum
    _: KW_ONLY
    grids: Sequence[Grid]
    kept: Sequence[Grid]
    tokyo: TokyoChoices
    corrections: Corrections
    heights: tuple[Height, Height] | None

    @property
    def backward(self) -> bool:
        """From new to old. Only between datums that share their positions must the caller say."""
        if self.source.generation == self.target.generation:
            return self.corrections.reverse or (self.source, self.target) == (Datum.JGD2024, Datum.JGD2011)
        return self.source.generation > self.target.generation

    def steps(self) -> list[Step]:
        if self.corrections.reverse and self.source.generation < self.target.generation:
            raise SokuchiError("system.cannot_reverse")
        # Heights are changed at the newer end, where the geoid is defined.
        steps = self._old_to_new() + self._height_change()
        if self.backward:
            steps.reverse()
        epoch = self._epoch_shift()
        return epoch + steps if self.corrections.epoch == Epoch.TO_REFERENCE else steps + epoch

    def _of(self, *families: Family) -> list[Grid]:
        """Those that were chosen, or else those that are kept."""
        chosen, kept = ([grid for grid in own if grid.family in families] for own in (self.grids, self.kept))
        return chosen or kept

    def _old_to_new(self) -> list[Step]:
        datums = (self.source, self.target)
        old, new = sorted(datum.generation for datum in datums)
        before, after = self._stretch().steps()
        steps: list[Step] = [self._tokyo_shift()] if old == 0 < new else []
        steps += before
        if old < 2 == new:
            steps.append(self._tohoku())
        steps += after
        if self.source != self.target:
            steps += [Remark(Message(f"step.{datum}")) for datum in datums if datum != datum.horizontal]
        return steps

    def _stretch(self) -> Stretch:
        older, newer = (self.target, self.source) if self.backward else (self.source, self.target)
        return Stretch(
            older=older,
            newer=newer,
            backward=self.backward,
            surveyed=self.corrections.surveyed,
            chosen=self.grids,
            kept=self.kept,
            assess=self.tokyo.assess,
            with_heights=self.heights is not None,
        )

    def _tohoku(self) -> Step:
        if grid := self._only(Family.TOHOKU):
            regions = [events.tohoku().region]
            is_quiet = grid not in self.grids
            return Earthquake(
                [grid], regions, backward=self.backward, assess=self.tokyo.assess, is_quiet=is_quiet
            )
        return WithoutTohoku(self.corrections.allow_uncorrected or Datum.WGS84 in (self.source, self.target))

    def _tokyo_shift(self) -> TokyoShift:
        tokyo = self.tokyo
        return TokyoShift(tokyo.method, self._of(Family.TKY2JGD), self.backward, tokyo.land, tokyo.assess)

    def _height_change(self) -> list[Step]:
        if not self.heights or self.heights[0] == self.heights[1]:
            return []
        if self.source == self.target == Datum.TOKYO:
            raise SokuchiError("system.heights_on_tokyo")
        return [HeightChange(*self.heights, [*self._of(Family.GEOID), *self._of(Family.REVISION)])]

    def _epoch_shift(self) -> list[Step]:
        if not self.corrections.epoch and not any(grid.family.changes_epoch for grid in self.grids):
            return []
        if not (grid := self._only(Family.SEMIDYNAMIC, Family.POS2JGD)):
            get = from_gsi(GsiPage.EPOCHS, "SemiDyna….par", must_be_chosen=True)
            raise SokuchiError("system.needs_epoch_grid").offering(get)
        if not self.corrections.epoch:
            choices = (Choice(Message(f"choice.{way.name.lower()}"), {"epoch": way.value}) for way in Epoch)
            raise SokuchiError("system.which_epoch", name=grid.name).offering(*choices)
        current_side = self.target if self.corrections.epoch == Epoch.TO_CURRENT else self.source
        if current_side == Datum.TOKYO:
            raise SokuchiError("system.epoch_on_tokyo")
        backward = self.corrections.epoch == Epoch.TO_REFERENCE
        return [EpochShift(grid, backward, self._date_against(grid), self._heights_against(grid))]

    def _date_against(self, grid: Grid) -> Caveat | None:
        surveyed = self.corrections.surveyed
        if not surveyed or not grid.period or self.corrections.epoch != Epoch.TO_REFERENCE:
            return None
        first, last = grid.period
        is_outside = str(surveyed.last) < first or str(surveyed.first) > last
        message = Message("correction.other_period", grid=grid.name, first=first, last=last)
        return Caveat(message, "warning", is_of_epoch_grid=True) if is_outside else None

    def _heights_against(self, grid: Grid) -> Caveat | None:
        """A file's heights lead to the elevations that were in force in its period."""
        if not grid.period or not self.heights:
            return None
        is_earlier = grid.period[0] < _ELEVATIONS_REVISED
        own, other = _ELEVATIONS if is_earlier else _ELEVATIONS[::-1]
        about = {"grid": grid.name, "own": Message(f"system.{own}"), "other": Message(f"system.{other}")}
        is_mismatch = other in self.heights and own not in self.heights
        message = Message("correction.other_elevations", **about)
        return Caveat(message, "warning", is_of_epoch_grid=True) if is_mismatch else None

    def _only(self, *families: Family) -> Grid | None:
        grids = self._of(*families)
        if len(grids) > 1:
            raise SokuchiError("system.one_grid", names=tuple(grid.title for grid in grids))
        return grids[0] if grids else None
