"""Watching a file's heights: none goes by unrevised in silence, and no change of heights finds none."""

import re
from collections.abc import Iterable

import numpy as np

from sokuchi.errors import Choice, SokuchiError
from sokuchi.files.batches import Batch, Converted, firsts_of
from sokuchi.files.report import Report
from sokuchi.heights import Height
from sokuchi.messages import Message, quote
from sokuchi.notation import narrow
from sokuchi.options import Route
from sokuchi.result import FIRST_FAILURE
from sokuchi.systems import Datum, System
from sokuchi.transformer import Transformer, merge_steps

_OFFERED = 4
_TITLED = {
    Height.ELLIPSOIDAL: re.compile("楕円体高|(?i:ellipsoid)"),
    Height.ELEVATION_2024: re.compile(r"2024(?![\d年/.-])"),
    Height.ELEVATION_2011: re.compile(r"2011(?![\d年/.-])"),
}


def unrevised(source: System, target: System, route: Route) -> tuple[Message, Choice] | None:
    """What to say of heights that go to or from JGD2024 as they are, and the way to revise them."""
    datums = source.datum, target.datum
    if route.local or datums.count(Datum.JGD2024) != 1 or target.datum == Datum.WGS84:
        return None
    kinds = [Height.ELEVATION_2024 if datum == Datum.JGD2024 else Height.ELEVATION_2011 for datum in datums]
    if route.height_from not in (None, kinds[0]) or route.height_to not in (None, route.height_from):
        return None
    options: dict[str, str | bool] = {"height_from": kinds[0].value, "height_to": kinds[1].value}
    return Message("convert.heights_unrevised"), Choice(Message("choice.revise"), options)


def check_title(title: str, route: Route) -> None:
    """Stop if it names another kind of height than the user has."""
    said = next((kind for kind, pattern in _TITLED.items() if pattern.search(narrow(title))), None)
    if said and route.changes_heights and said != route.height_from and not route.trust_from:
        error = SokuchiError(
            "convert.height_titled", text=quote(title), kind=Message(f"system.{route.height_from}")
        )
        raise error.offering(Choice(Message("choice.trust_heights"), {"trust_from": True}))


class HeightWatch:
    def __init__(self, report: Report, route: Route) -> None:
        self._report, self._route = report, route
        self._with = self._without = 0  # converted groups
        self._attributes: dict[str, None] = {}
        self._is_carried = self._can_change = self._has_relief = False

    def see(self, can_change: bool = True) -> None:
        """The file has heights."""
        self._is_carried, self._can_change = True, can_change

    def takes_geometry(self, is_flat: bool, has_attribute: bool) -> bool:
        """Whether to read the heights of some geometries. Flat ones have none, or nothing but zeros."""
        if not is_flat:
            self.see()
        return self._route.height_from is not None and not (is_flat and has_attribute)

    def see_attributes(self, names: Iterable[str]) -> None:
        """The file has heights under these names, which stay as they are."""
        self._attributes |= dict.fromkeys(names)

    def enter(self, batch: Batch, converted: Converted) -> None:
        if not self._route.changes_heights:
            return
        sizes = batch.group_sizes
        has_height = np.zeros(sizes.size, bool)
        if batch.height is not None:
            has_height[np.repeat(np.arange(sizes.size), sizes)[~np.isnan(batch.height)]] = True
        if batch.attributes is not None:
            has_height |= ~np.isnan(batch.attributes)
        given = (own for own in (batch.height, batch.attributes) if own is not None)
        self._has_relief |= any(np.nan_to_num(own).any() for own in given)
        self._with += int(has_height.sum())
        self._without += int((~has_height & converted.ok).sum())

    def conclude(self) -> None:
        report, names = self._report, tuple(map(quote, self._attributes))
        choices = [
            Choice(Message("choice.attribute", name=quote(name)), {"height_attribute": name})
            for name in list(self._attributes)[:_OFFERED]
        ]
        if self._without and not self._with and not report.partial:
            key = "convert.heights_in_attributes" if names else "convert.no_heights"
            raise SokuchiError(key, names=names).offering(*choices)
        if self._with and not self._has_relief and not report.partial:
            report.doubt(Message("convert.zero_heights"))
        if self._without:
            report.doubt(Message("convert.some_without_height", count=self._without))
        if self._route.changes_heights and names:
            report.doubt(Message("convert.attributes_left", names=names), *choices)
        found = report.source and report.target and unrevised(report.source, report.target, self._route)
        if found and (self._is_carried or names):
            message, revise = found
            ways = [revise] * self._can_change + [
                Choice(own.label, revise.options | own.options) for own in choices
            ]
            report.doubt(message, *ways)


def convert_attributes(batch: Batch, converted: Converted, transformer: Transformer, report: Report) -> None:
    """Each group's own height, at the mean of its points. A group fails with it."""
    assert batch.attributes is not None
    sizes = batch.group_sizes
    converted.attributes = np.full(sizes.size, np.nan)
    filled = np.flatnonzero(sizes)
    if not filled.size:
        return
    firsts = firsts_of(sizes)[filled]
    north, east = (np.add.reduceat(axis, firsts) / sizes[filled] for axis in (batch.north, batch.east))
    result = transformer.transform(north, east, batch.attributes[filled])
    converted.attributes[filled] = result.height
    fails = (result.status >= FIRST_FAILURE) & ~np.isnan(batch.attributes[filled])
    converted.status[firsts[fails]] = result.status[fails]
    merge_steps(report.steps, result.steps)
