"""Signs in the data that the user has made a mistake which would otherwise convert without complaint."""

import numpy as np

from sokuchi.errors import Choice, GridMissingError, SokuchiError
from sokuchi.files.options import Reading
from sokuchi.files.report import Report
from sokuchi.geodesy.box import JAPAN
from sokuchi.geodesy.zones import ZONES
from sokuchi.grids.catalogue import bundled
from sokuchi.messages import Message
from sokuchi.notation import Notation
from sokuchi.options import Route
from sokuchi.result import Floats, Mask, Result
from sokuchi.systems import UNNAMED_PLANE, System
from sokuchi.transformer import Transformer

_SAMPLE = 2000  # points tried against the coast
_FAR = 0.5  # degrees beyond a zone's extent
_METRES_A_DEGREE = 111_000


def as_geographic(source: System, target: System) -> Choice:
    return Choice(Message("choice.geographic"), {"source": str(source.datum), "target": str(target.datum)})


def in_zone(source: System, target: System, zone: int) -> Choice:
    systems: dict[str, str | bool] = {
        "source": str(source.in_zone(zone)),
        "target": str(target.in_zone(zone)),
    }
    return Choice(Message("choice.zone", zone=zone), systems)


def insist_on(source: System) -> Choice:
    return Choice(Message("choice.trust", system=source.title), {"trust_from": True})


def look_geographic(north: Floats, east: Floats) -> Mask:
    """Whether pairs would be in Japan as degrees or as ddmmss, in either order."""
    orders = ((north, east), (east, north))
    found: Mask = np.any([JAPAN.holds(a / unit, b / unit) for a, b in orders for unit in (1, 10_000)], axis=0)
    return found


class Doubts:
    def __init__(self, report: Report, route: Route, reading: Reading) -> None:
        self._report, self._route = report, route
        self._kind_checked = self._coast_checked = False
        self._exchanged = 0
        self._far: dict[int, int] = {}
        self._dotted: tuple[float, float] | None = None
        self._never_dotted = reading.angles is not None
        self.exchange: tuple[Choice, ...] = ()  # how this format can take the two the other way round

    def check_kind(self, north: Floats, east: Floats, source: System, target: System) -> None:
        """Stop if the first numbers, as written, are plainly not the kind that the source has."""
        if self._kind_checked or self._route.trust_from:
            return
        readable = np.isfinite(north) & np.isfinite(east) & ((north != 0) | (east != 0))
        if not readable.any():
            return
        self._kind_checked = True
        north, east = north[readable], east[readable]
        geographic = look_geographic(north, east)
        if source.zone and geographic.mean() > 0.8:
            error = SokuchiError("convert.looks_geographic", source=source.title)
            raise error.offering(as_geographic(source, target), insist_on(source))
        if not source.zone and not geographic.any() and (np.maximum(abs(north), abs(east)) > 360).all():
            raise SokuchiError("convert.looks_plane", source=source.title, datum=str(source.datum))

    def observe(self, transformer: Transformer, north: Floats, east: Floats, result: Result) -> None:
        source = transformer.source
        if source is UNNAMED_PLANE:
            return
        if source.zone is None:
            self._exchanged += int(JAPAN.holds(east, north).sum())
        elif not self._coast_checked and result.converted.any():
            self._coast_checked = True
            readable = np.flatnonzero(np.isfinite(north) & np.isfinite(east))[:_SAMPLE]
            self._check_coast(source, north[readable], east[readable])
        for zone in {source.zone, transformer.target.zone}:
            if zone:
                far = result.converted & ~ZONES[zone].extent.holds(result.latitude, result.longitude, _FAR)
                self._far[zone] = self._far.get(zone, 0) + int(far.sum())

    def _check_coast(self, source: System, x: Floats, y: Floats) -> None:
        """The TKY2JGD grid has cells on land only, which makes it a coastline."""
        try:
            lattice = bundled("tky2jgd").lattice
        except GridMissingError:
            return
        flat = Transformer(source, source.in_zone(None))

        def on_land(result: Result) -> float:
            return float(np.isfinite(lattice.interpolate(result.north, result.east)[0]).mean())

        if on_land(flat.transform(x, y)) < 0.5 and on_land(flat.transform(y, x)) > 0.9:
            self._report.doubt(Message("convert.xy_exchanged"), *self.exchange)

    def observe_degrees(self, latitude: Floats, longitude: Floats) -> None:
        """Angles that were taken as decimal degrees only because nothing said otherwise."""
        inside = JAPAN.holds(latitude, longitude)
        if self._never_dotted or not inside.any():
            return
        angles = np.array([latitude[inside], longitude[inside]])
        digits = np.round(angles % 1 * 10_000, 6)
        minutes, seconds = digits // 100, digits % 100
        self._never_dotted = bool((minutes >= 60).any() or (seconds >= 60).any())
        if self._dotted is None and seconds.any():
            apart = (minutes / 60 + seconds / 3600 - angles % 1)[:, 0] * _METRES_A_DEGREE
            self._dotted = (
                float(angles[0, 0]),
                float(np.hypot(apart[0], apart[1] * np.cos(np.radians(angles[0, 0])))),
            )

    def conclude(self) -> None:
        report = self._report
        if self._exchanged:
            report.doubt(Message("convert.lat_lon_exchanged", count=self._exchanged), *self.exchange)
        if far := {zone: count for zone, count in self._far.items() if count}:
            zones = tuple(ZONES[zone].numeral for zone in far)
            report.doubt(Message("convert.far_from_zone", count=max(far.values()), zones=zones))
        if self._dotted and not self._never_dotted:
            report.doubt(
                Message("convert.maybe_dotted", example=self._dotted[0], km=self._dotted[1] / 1000),
                Choice(Message("choice.dotted"), {"angles": Notation.DOTTED.value}),
                Choice(Message("choice.degrees"), {"angles": Notation.DEGREES.value}),
            )
