"""The check of a file's heights, and the reading of titles that say what kind they are.

The user is told whenever heights that need revising are left unchanged. A request to convert heights fails if
the file has none.
"""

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
from sokuchi.pipeline.batches import Batch, Converted, group_starts
from sokuchi.pipeline.checks.base import Check
from sokuchi.pipeline.report import Report
from sokuchi.pipeline.traits import Holds
from sokuchi.result import FIRST_FAILURE, Status
from sokuchi.transformer import Transformer, merge_steps

_MAX_CHOICES = 4  # other columns or attributes of heights that a diagnostic offers to convert
MAX_HEIGHT = 4000  # metres: Mount Fuji is lower, above the ellipsoid too
_TITLE_PATTERNS = {
    Height.ELLIPSOIDAL: re.compile("楕円体高|(?i:ellipsoid)"),
    Height.ELEVATION_2024: re.compile(r"2024(?![\d年/.-])"),
    Height.ELEVATION_2011: re.compile(r"2011(?![\d年/.-])"),
}
_LOCAL_DATUM = re.compile(
    r"(?<![A-Za-z.])(?:[OAYKNS]\.?P|C?\.?D\.?L|L\.?W\.?L)\.?(?![A-Za-z])|工事基準面|最低水面"
)


def local_height_datum(title: str) -> str:
    """Return the river or port datum that a title of heights names, such as "O.P.", or else "".

    A title that also names T.P. gives "".
    """
    match = _LOCAL_DATUM.search(narrow(title))
    return match[0] if match and not re.search(r"T\.?P", narrow(title)) else ""


def height_kind_in_title(title: str) -> Height | None:
    """Return the kind of height that a title names, or None."""
    return next((kind for kind, pattern in _TITLE_PATTERNS.items() if pattern.search(narrow(title))), None)


def kind_in_captions(captions: Iterable[str]) -> str:
    """Return the words by which captions say that heights are ellipsoidal or on a local datum, or else ""."""
    for text in captions:
        if re.search(r"(?i)height\W.*ellipsoidal", text):
            return "ellipsoidal"
        if "楕円体高" in text and "標高" not in text:
            return "楕円体高"
        if re.search("標高|高さ|基準", text) and (level := local_height_datum(text)):
            return level
    return ""


def check_title(title: str, route: Route) -> None:
    """Raise if a title of heights names a local datum, or another kind than the route converts from.

    This applies only if heights are being changed, and `--trust-from` turns it off.
    """
    titled_kind = height_kind_in_title(title)
    if local_height_datum(title) and route.changes_heights and not route.trust_from:
        error = SokuchiError("convert.own_level", text=quote(title))
        raise error.offering(TRUST_HEIGHTS)
    if titled_kind and route.changes_heights and titled_kind != route.height_from and not route.trust_from:
        raise height_title_error(title, route)


def height_title_error(text: str, route: Route) -> SokuchiError:
    """Return the error for a text in the file that contradicts the route's source kind of height."""
    error = SokuchiError(
        "convert.height_titled", text=quote(text), kind=Message(f"system.{route.height_from}")
    )
    return error.offering(TRUST_HEIGHTS)


class HeightCheck(Check):
    """A check that reports heights that were not converted or look wrong.

    A format tells it which heights a file has, through the `record_` methods.
    """

    is_per_sheet = False

    def start(self) -> None:
        self._with_height = self._without_height = self._zeros = self._absurd = 0  # groups
        self._unconverted: dict[str, Choice] = {}  # by title, the choice that would convert those heights
        self._titles: set[str] = set()  # of the heights that the file has; "" for untitled ones
        self._can_change = False  # whether the format could convert those heights
        self.no_heights_key = "convert.no_heights"  # the error's key if the file has no heights to change
        self.in_geometry = False  # whether the points themselves have heights, apart from any attribute
        self.caption = ""  # what a file without titles says of its heights

    def record_captions(self, captions: Iterable[str]) -> None:
        """Keep what the captions say about the kind of height, and raise if it contradicts the route."""
        self.caption = kind_in_captions(captions)
        check_title(self.caption, self._job.route)

    def record_heights(self, title: str = "", can_change: bool = True) -> None:
        """Record that the file has heights under this title, and whether the format could convert them."""
        self._titles.add(title)
        self._can_change = can_change

    def takes_geometry(self, is_flat: bool, has_attribute: bool) -> bool:
        """Tell whether the heights in a set of geometries should be read for conversion.

        They are read only if the route has a kind of height to convert from. `is_flat` means that the
        geometries have no heights, or only zeros. Flat geometries are not read if an attribute holds the
        height (`has_attribute`). Unless `is_flat`, this also records that the file has heights.
        """
        if not is_flat:
            self.record_heights()
        return self._job.route.height_from is not None and not (is_flat and has_attribute)

    def record_unconverted(self, title: str, choice: Choice) -> None:
        """Record that the file has heights under this title which are left as they are.

        `choice` would convert them.
        """
        self._unconverted[title] = choice

    def observe(self, batch: Batch, converted: Converted) -> None:
        """Count the groups whose heights are present, absent, all zero or impossibly large.

        It also sets `in_geometry`. Nothing is done unless heights are being changed.
        """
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
        self._with_height += int(np.isfinite(largest).sum())
        self._without_height += int((np.isnan(largest) & converted.ok).sum())
        self._zeros += int((largest == 0).sum())
        self._absurd += int((largest > MAX_HEIGHT).sum())

    def finish(self) -> None:
        """Raise if a requested change of heights found none to change, and otherwise add the diagnostics."""
        report, route = self._job.report, self._job.route
        names, choices = tuple(map(quote, self._unconverted)), list(self._unconverted.values())[:_MAX_CHOICES]
        # The points have only zeros, while another column or attribute has heights.
        is_flat = self._with_height == self._zeros and bool(names) and self.in_geometry
        found_none = is_flat or (self._without_height and not self._with_height)
        if found_none and not report.partial and not route.heights_implied:
            key = "convert.heights_in_attributes" if names else self.no_heights_key
            raise SokuchiError(key, names=names).offering(*choices)
        if self._zeros:
            report.warn(Message("convert.zero_heights", count=self._zeros))
        if self._absurd:
            report.warn(Message("convert.absurd_heights", count=self._absurd, limit=MAX_HEIGHT))
        if self._without_height:
            report.warn(Message("convert.some_without_height", count=self._without_height))
        if route.changes_heights and names:
            is_table = report.format and Holds.TABLE in report.format.holds
            key = "convert.attributes_left" if is_table else "convert.attributes_too"
            report.warn(Message(key, names=names), *choices)
        self._warn_if_unrevised(choices)
        if route.height_from and route.vertical and not route.vertical.kind:
            report.warn(Message("convert.older_heights", name=route.vertical.title))
        had_earthquake_correction = methods.used_grid(report.steps, Family.TOHOKU, Family.PATCH)
        if had_earthquake_correction and not route.height_from and (self._titles or self._unconverted):
            report.note(Message("convert.heights_not_shaken"))

    def _warn_if_unrevised(self, other_choices: list[Choice]) -> None:
        """Warn if the change of system calls for a change of heights, but the file's were left as they are.

        A file in which no heights were seen gets at most a note. `other_choices` would convert the file's
        other columns or attributes of heights.
        """
        report = self._job.report
        if not (report.source and report.target):
            return
        caveat = self._job.route.unconverted_height_caveat(report.source, report.target)
        if not caveat:
            return
        kinds = {None, *(choice.options["height_from"] for choice in caveat.choices)}
        has_one_remedy = len(caveat.choices) == 1
        if not self._titles and not self._unconverted and has_one_remedy:
            report.note(Message("convert.heights_unseen"))
        elif any(height_kind_in_title(title) in kinds for title in (*self._titles, *self._unconverted)):
            choices = list(caveat.choices) if self._can_change else []
            remedy = caveat.choices[0].options
            if has_one_remedy:
                choices += [Choice(other.label, remedy | other.options) for other in other_choices]
            report.warn(caveat.message, *choices)


def convert_attributes(batch: Batch, converted: Converted, transformer: Transformer, report: Report) -> None:
    """Convert each group's height attribute at the mean of its points, into `converted.attributes`.

    A group fails if its attribute does. The status and caveats are put on its first point, so this must run
    before `settle_groups`. The steps are added to the report.
    """
    assert batch.attributes is not None
    sizes = batch.group_sizes
    converted.attributes = np.full(sizes.size, np.nan)
    filled = np.flatnonzero(sizes)
    if not filled.size:
        return
    firsts = group_starts(sizes)[filled]
    north, east = (np.add.reduceat(axis, firsts) / sizes[filled] for axis in (batch.north, batch.east))
    result = transformer.transform(north, east, batch.attributes[filled])
    converted.attributes[filled] = result.height
    fails = (result.status >= FIRST_FAILURE) & ~np.isnan(batch.attributes[filled])
    converted.status[firsts[fails]] = result.status[fails]
    has_height = ~np.isnan(result.height)
    converted.status[firsts[has_height]] |= result.status[has_height] & np.uint32(Status.GRID_HOLE)
    for caveat, where in result.caveats.items():
        if caveat.status in (Status.OK, Status.GRID_HOLE):
            affected = converted.caveats.setdefault(caveat, np.zeros(batch.north.size, bool))
            affected[firsts[where & has_height]] = True
    merge_steps(report.steps, result.steps)
