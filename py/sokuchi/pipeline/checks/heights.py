"""Watching a file's heights: none goes by unrevised in silence, and no change of heights finds none."""

import re
from collections.abc import Iterable

import numpy as np

from sokuchi import methods
from sokuchi.codes import TRUST_HEIGHTS
from sokuchi.errors import Choice, SokuchiError
from sokuchi.grids.grid import Family
from sokuchi.heights import Height
from sokuchi.messages import Message, quote
from sokuchi.notation import narrow
from sokuchi.options import Route
from sokuchi.pipeline.batches import Batch, Converted, firsts_of
from sokuchi.pipeline.checks.base import Check
from sokuchi.pipeline.report import Report
from sokuchi.pipeline.traits import Holds
from sokuchi.result import FIRST_FAILURE, Status
from sokuchi.transformer import Transformer, merge_steps

_OFFERED = 4
HIGHEST = 4000  # metres: Mount Fuji is lower, above the ellipsoid too
_TITLED = {
    Height.ELLIPSOIDAL: re.compile("楕円体高|(?i:ellipsoid)"),
    Height.ELEVATION_2024: re.compile(r"2024(?![\d年/.-])"),
    Height.ELEVATION_2011: re.compile(r"2011(?![\d年/.-])"),
}
_OWN_LEVEL = re.compile(
    r"(?<![A-Za-z.])(?:[OAYKNS]\.?P|C?\.?D\.?L|L\.?W\.?L)\.?(?![A-Za-z])|工事基準面|最低水面"
)


def own_level(title: str) -> str:
    """The datum of a river's or a port's heights, such as O.P., if a title of heights names one."""
    found = _OWN_LEVEL.search(narrow(title))
    return found[0] if found and not re.search(r"T\.?P", narrow(title)) else ""


def kind_titled(title: str) -> Height | None:
    return next((kind for kind, pattern in _TITLED.items() if pattern.search(narrow(title))), None)


def kind_in_captions(captions: Iterable[str]) -> str:
    """The words by which they say that the heights are no elevations of the nation's."""
    for text in captions:
        if re.search(r"(?i)height\W.*ellipsoidal", text):
            return "ellipsoidal"
        if "楕円体高" in text and "標高" not in text:
            return "楕円体高"
        if re.search("標高|高さ|基準", text) and (level := own_level(text)):
            return level
    return ""


def check_title(title: str, route: Route) -> None:
    """Stop if it names another kind of height than the user has."""
    said = kind_titled(title)
    if own_level(title) and route.changes_heights and not route.trust_from:
        error = SokuchiError("convert.own_level", text=quote(title))
        raise error.offering(TRUST_HEIGHTS)
    if said and route.changes_heights and said != route.height_from and not route.trust_from:
        raise heights_titled(title, route)


def heights_titled(text: str, route: Route) -> SokuchiError:
    error = SokuchiError(
        "convert.height_titled", text=quote(text), kind=Message(f"system.{route.height_from}")
    )
    return error.offering(TRUST_HEIGHTS)


class HeightCheck(Check):
    """Reports heights that were not converted or look wrong. Formats tell it which a file has."""

    is_per_sheet = False

    def start(self) -> None:
        self._with = self._without = self._zeros = self._absurd = 0  # groups
        self._others: dict[str, Choice] = {}
        self._titles: set[str] = set()
        self._can_change = False
        self.none_found = "convert.no_heights"  # the key of what to say then
        self.in_geometry = False
        self.caption = ""  # what a file without titles says of its heights

    def see_captions(self, captions: Iterable[str]) -> None:
        self.caption = kind_in_captions(captions)
        check_title(self.caption, self._job.route)

    def see(self, title: str = "", can_change: bool = True) -> None:
        """The file has heights."""
        self._titles.add(title)
        self._can_change = can_change

    def takes_geometry(self, is_flat: bool, has_attribute: bool) -> bool:
        """Whether to read the heights of some geometries. Flat ones have none, or nothing but zeros."""
        if not is_flat:
            self.see()
        return self._job.route.height_from is not None and not (is_flat and has_attribute)

    def see_other(self, title: str, choice: Choice) -> None:
        """The file has heights under this title, which stay as they are. `choice` would convert them."""
        self._others[title] = choice

    def observe(self, batch: Batch, converted: Converted) -> None:
        if not self._job.route.changes_heights:
            return
        sizes = batch.group_sizes
        largest = np.full(sizes.size, np.nan)
        if batch.height is not None and batch.sizes is None:
            largest = np.abs(batch.height)
        elif batch.height is not None:
            np.fmax.at(largest, np.repeat(np.arange(sizes.size), sizes), np.abs(batch.height))
        if batch.attributes is not None:
            largest = np.fmax(largest, np.abs(batch.attributes))
        self.in_geometry |= batch.height is not None and bool(np.isfinite(batch.height).any())
        self._with += int(np.isfinite(largest).sum())
        self._without += int((np.isnan(largest) & converted.ok).sum())
        self._zeros += int((largest == 0).sum())
        self._absurd += int((largest > HIGHEST).sum())

    def finish(self) -> None:
        report, route = self._job.report, self._job.route
        names, choices = tuple(map(quote, self._others)), list(self._others.values())[:_OFFERED]
        is_flat = self._with == self._zeros and bool(names) and self.in_geometry
        if (
            (is_flat or (self._without and not self._with))
            and not report.partial
            and not route.heights_implied
        ):
            key = "convert.heights_in_attributes" if names else self.none_found
            raise SokuchiError(key, names=names).offering(*choices)
        if self._zeros:
            report.warn(Message("convert.zero_heights", count=self._zeros))
        if self._absurd:
            report.warn(Message("convert.absurd_heights", count=self._absurd, limit=HIGHEST))
        if self._without:
            report.warn(Message("convert.some_without_height", count=self._without))
        if route.changes_heights and names:
            is_table = report.format and Holds.TABLE in report.format.holds
            key = "convert.attributes_left" if is_table else "convert.attributes_too"
            report.warn(Message(key, names=names), *choices)
        self._tell_if_left(choices)
        if route.height_from and route.vertical and not route.vertical.kind:
            report.warn(Message("convert.older_heights", name=route.vertical.title))
        is_shaken = methods.took_grid(report.steps, Family.TOHOKU, Family.PATCH)
        if is_shaken and not route.height_from and (self._titles or self._others):
            report.note(Message("convert.heights_not_shaken"))

    def _tell_if_left(self, others: list[Choice]) -> None:
        report = self._job.report
        caveat = (
            report.source and report.target and self._job.route.left_as_they_are(report.source, report.target)
        )
        if not caveat:
            return
        kinds = {None, *(choice.options["height_from"] for choice in caveat.choices)}
        if not self._titles and not self._others and len(caveat.choices) == 1:
            report.note(Message("convert.heights_unseen"))
        elif any(kind_titled(title) in kinds for title in (*self._titles, *self._others)):
            first = caveat.choices[0].options
            with_others = [
                Choice(own.label, first | own.options) for own in others if len(caveat.choices) == 1
            ]
            report.warn(caveat.message, *caveat.choices * self._can_change, *with_others)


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
    has_height = ~np.isnan(result.height)
    converted.status[firsts[has_height]] |= result.status[has_height] & np.uint32(Status.GRID_HOLE)
    for caveat, where in result.caveats.items():
        if caveat.status in (Status.OK, Status.GRID_HOLE):
            converted.caveats.setdefault(caveat, np.zeros(batch.north.size, bool))[
                firsts[where & has_height]
            ] = True
    merge_steps(report.steps, result.steps)
