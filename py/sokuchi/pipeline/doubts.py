"""Signs in the data that the user has made a mistake which would otherwise convert without complaint."""

import numpy as np

from sokuchi.choices import trust_source
from sokuchi.crs import land
from sokuchi.crs.system_questions import Answers, Question
from sokuchi.errors import Choice, SokuchiError
from sokuchi.geodesy.box import JAPAN
from sokuchi.geodesy.zones import PLANES
from sokuchi.messages import Message
from sokuchi.options import Route
from sokuchi.pipeline.checks.sexagesimal import SexagesimalCheck
from sokuchi.pipeline.options import Reading
from sokuchi.pipeline.report import Report
from sokuchi.result import Floats, Mask, Result
from sokuchi.systems import UNNAMED_PLANE, System
from sokuchi.transformer import Transformer

_SAMPLE = 2000  # points tried against the coast
_SAME_POINTS = 3  # two may well be one point measured twice
NEAR_ORIGIN = 2000  # metres: a site's own coordinates are this small, and few real ones are


def as_geographic(source: System, target: System) -> Choice:
    return Choice(Message("choice.geographic"), {"source": str(source.datum), "target": str(target.datum)})


def in_zone(source: System, target: System, zone: int) -> Choice:
    systems: dict[str, str | bool] = {
        "source": str(source.in_zone(zone)),
        "target": str(target.in_zone(zone)),
    }
    return Choice(Message("choice.zone", zone=zone), systems)


def from_zone(source: System, target: System, zone: int) -> Choice:
    """Another zone for the source. A target in the same zone goes with it."""
    if target.zone == source.zone:
        return in_zone(source, target, zone)
    return Choice(Message("choice.zone", zone=zone), {"source": str(source.in_zone(zone))})


def look_geographic(north: Floats, east: Floats) -> Mask:
    """Whether pairs would be in Japan as degrees or as ddmmss, in either order."""
    orders = ((north, east), (east, north))
    found: Mask = np.any([JAPAN.holds(a / unit, b / unit) for a, b in orders for unit in (1, 10_000)], axis=0)
    return found


def looks_geographic(source: System, target: System, is_declared: bool = False) -> SokuchiError:
    """A target in another zone than the source's was chosen for itself, and stays."""
    options = dict(as_geographic(source, target).options)
    options |= {"target": str(target)} if target.zone != source.zone else {}
    options |= {"trust_from": True} if is_declared else {}
    error = SokuchiError("convert.looks_geographic", source=source.title)
    return error.offering(Choice(Message("choice.geographic"), options), trust_source(source))


def of_places(report: Report, source: System, target: System) -> None:
    """Warn of points that lie where their zone is not used. This replaces the warning of far points."""
    misplaced = set()
    for message, choices in report.whereabouts.doubts(source, target):
        report.warn(message, *choices, subject=message)
        misplaced.add(message.arguments["zone"])
    report.withdraw(lambda given: given.code == "convert.far_from_zone" and bool(misplaced))


class Doubts:
    """Watches the points of one file, or of one sheet, go by."""

    def __init__(self, report: Report, route: Route, reading: Reading) -> None:
        self._report, self._route = report, route
        self.kind_checked = self._coast_checked = self._is_placed = False
        self.is_declared = False  # the file names its system itself
        self._exchanged = self._converted = 0
        self._far: dict[int, int] = {}
        self._extent = _Extent()
        self.dotted = SexagesimalCheck(ruled_out=reading.angles is not None)
        self.exchange: tuple[Choice, ...] = ()  # how this format can take the two the other way round

    @property
    def other_way_round(self) -> Answers | None:
        return self.exchange[0].options if self.exchange else None

    def looks_plane(self, source: System, target: System, *points: Floats) -> SokuchiError:
        error = SokuchiError("convert.looks_plane", source=source.title, datum=str(source.datum))
        return error.offering(
            *Question(source, target, False).zones(points[0], points[1], self.other_way_round)
        )

    def take_as_placed(self) -> None:
        """The file itself shows that its numbers are X and Y of its zone."""
        self._coast_checked = self._is_placed = True

    def check_kind(self, north: Floats, east: Floats, source: System, target: System) -> None:
        """Stop if the first numbers, as written, are plainly not the kind that the source has."""
        if self.kind_checked or self._route.trust_from:
            return
        readable = np.isfinite(north) & np.isfinite(east) & ((north != 0) | (east != 0))
        if not readable.any():
            return
        self.kind_checked = True
        north, east = north[readable], east[readable]
        geographic = look_geographic(north, east)
        if source.zone and geographic.mean() > 0.8:
            raise looks_geographic(source, target, self.is_declared)
        if not source.zone and not geographic.any() and (np.maximum(abs(north), abs(east)) > 360).all():
            raise self.looks_plane(source, target, north, east)

    def observe(self, transformer: Transformer, north: Floats, east: Floats, result: Result) -> None:
        source, converted = transformer.source, result.converted
        if source is UNNAMED_PLANE:
            return
        self._converted += int(np.count_nonzero(converted))
        self._extent.stretch(north, east, plane=source.zone is not None)
        if source.zone and not source.is_national and not converted.any() and north.size:
            self._check_coast(source, north[:_SAMPLE], east[:_SAMPLE])
        if source.zone is None:
            self._exchanged += int(JAPAN.holds(east, north).sum())
        elif not self._coast_checked and converted.any():
            self._coast_checked = True
            readable = np.flatnonzero(np.isfinite(north) & np.isfinite(east))[:_SAMPLE]
            self._check_coast(source, north[readable], east[readable])
        for zone in {source.zone, transformer.target.zone}:
            if zone:
                far = converted & ~PLANES[zone].extent.holds(result.latitude, result.longitude, land.FAR)
                self._far[zone] = self._far.get(zone, 0) + int(far.sum())

    def _check_coast(self, source: System, x: Floats, y: Floats) -> None:
        if land.share_on_land(source, x, y) < 0.5 and land.share_on_land(source, y, x) > 0.9:
            self._report.warn(Message("convert.xy_exchanged"), *self.exchange)

    def conclude(self) -> None:
        report, extent = self._report, self._extent
        if self._exchanged > self._converted:
            report.warn(Message("convert.lat_lon_exchanged", count=self._exchanged), *self.exchange)
        elif self._exchanged:
            report.warn(Message("convert.some_exchanged", count=self._exchanged))
        if far := {zone: count for zone, count in self._far.items() if count}:
            zones = tuple(PLANES[zone].numeral for zone in far)
            report.warn(Message("convert.far_from_zone", count=max(far.values()), zones=zones))
        if extent.hugs_origin and not self._route.trust_from and not self._is_placed:
            report.warn(Message("convert.near_origin", km=NEAR_ORIGIN // 1000))
        if extent.is_one_place:
            report.warn(Message("convert.one_place", count=extent.count))
        self.dotted.conclude(report)


class _Extent:
    """The box round the numbers as they were read."""

    def __init__(self) -> None:
        self.count, self._plane = 0, True
        self._low, self._high = np.full(2, np.inf), np.full(2, -np.inf)

    def stretch(self, north: Floats, east: Floats, plane: bool) -> None:
        self._plane &= plane
        if self.count < _SAME_POINTS or self.hugs_origin or self.is_one_place:  # else nothing is left to find
            points = np.column_stack([north, east])
            points = points[np.isfinite(points).all(axis=1)]
            self.count += len(points)
            self._low = np.minimum(self._low, points.min(axis=0, initial=np.inf))
            self._high = np.maximum(self._high, points.max(axis=0, initial=-np.inf))

    @property
    def hugs_origin(self) -> bool:
        return self._plane and self.count > 0 and bool(np.abs([self._low, self._high]).max() <= NEAR_ORIGIN)

    @property
    def is_one_place(self) -> bool:
        return self.count >= _SAME_POINTS and bool((self._low == self._high).all())
