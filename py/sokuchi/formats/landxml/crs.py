"""Reads a LandXML file's system and units, and rewrites its <CoordinateSystem> element."""

import html
import re
from collections.abc import Iterator

from sokuchi.crs import ogc, prj, statements
from sokuchi.crs.evidence import Coordinates, Definition, Evidence, Statement
from sokuchi.crs.statements import StatedSystem
from sokuchi.errors import SokuchiError
from sokuchi.geodesy.zones import ZONES
from sokuchi.heights import Height
from sokuchi.messages import Message, quote
from sokuchi.notation import narrow
from sokuchi.pipeline import markup
from sokuchi.pipeline.conversion import Conversion
from sokuchi.pipeline.geometries import Span
from sokuchi.systems import Datum, System

# J-LandXML's ways of naming a zone and the Tokyo Datum, alone or as in "TD / 9(X,Y)"
_ZONE = re.compile(r"(?<![\d.])(\d{1,2}) *\(X, *Y\)", re.IGNORECASE)
_TOKYO_PREFIX = re.compile(r"^TD(?= *(?:$|[,/]))")
_SYSTEM_ATTRIBUTES = (
    "horizontalDatum",
    "horizontalCoordinateSystemName",
    "projectedCoordinateSystemName",
    "name",
    "desc",
)
_TOKYO, _ELLIPSOIDAL = "TD", "ellipsoidal height"


def _datum_name(system: System) -> str:
    """Return J-LandXML's name for the system's datum."""
    if system.datum == Datum.TOKYO:
        return _TOKYO
    if system.datum == Datum.JGD2024:
        return "JGD2024"
    return system.coded_datum.upper()


class LandXmlHeader:
    """The <CoordinateSystem> and the units of a LandXML text."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._spans = self._attributes("CoordinateSystem")

    def _attributes(self, name: str) -> dict[str, Span]:
        """Return the spans of the attributes of the first element of this name, if there is one."""
        found = markup.first_element(self._text, name)
        return markup.attributes(self._text, found) if found else {}

    def _get(self, name: str) -> str:
        """Return the unescaped value of an attribute of <CoordinateSystem>, or "" if it is absent."""
        return html.unescape(self._text[slice(*self._spans[name])]) if name in self._spans else ""

    def check_units(self) -> None:
        """Raise `SokuchiError` if the file states a unit of length or of elevation other than the metre."""
        for kind in ("Metric", "Imperial"):
            spans = self._attributes(kind)
            for name in spans.keys() & {"linearUnit", "elevationUnit"}:
                if (unit := self._text[slice(*spans[name])]) != "meter":
                    raise SokuchiError("delivery.not_metres", unit=quote(unit))

    def _defined_system(self) -> System | None:
        """Return the system that the EPSG code or else the WKT defines, or None if there is neither."""
        code = self._get("epsgCode")
        if code.strip("0"):  # a code of 0 counts as none
            return System.parse(code)
        wkt = self._get("ogcWktCode")
        return prj.Prj(wkt).system() if "[" in wkt else None

    def _statements(self) -> Iterator[Statement]:
        """Yield what each descriptive attribute states about the system, if it states anything."""
        for name in _SYSTEM_ATTRIBUTES:
            text = narrow(self._get(name))
            datums = frozenset([Datum.TOKYO] if _TOKYO_PREFIX.match(text) else [])
            zones = frozenset(int(zone) for zone in _ZONE.findall(text) if int(zone) in ZONES)
            stated = StatedSystem(datums, zones).filled_from(
                statements.read(text, terse=name not in ("desc", "name"))
            )
            if stated:
                yield Statement(stated, text)

    @property
    def evidence(self) -> Evidence:
        return Evidence(
            coordinates=Coordinates.ONE_ZONE,
            definition=Definition.read(self._defined_system),
            statements=tuple(self._statements()),
        )

    @property
    def height_caption(self) -> str:
        """Return the vertical datum in the words of a table's caption, for the check of heights."""
        vertical = self._get("verticalDatum")
        return "楕円体高" if vertical == _ELLIPSOIDAL else f"標高 {vertical}"

    def _names_a_system(self, name: str) -> bool:
        """Return whether this attribute's value names a horizontal system, in words or as a PROJ string."""
        return name != "verticalDatum" and bool(
            "+proj=" in self._get(name) or statements.read(self._get(name))
        )

    def edits(self, conversion: Conversion) -> Iterator[tuple[Span, str]]:
        """Return the replacements, as (span, text), that make <CoordinateSystem> name the target.

        Only attributes that already have a value are changed. An attribute that we do not rewrite gets a
        warning if it names a system. If heights change and there is no verticalDatum to say so, that is
        reported too.
        """
        target, route = conversion.target, conversion.route
        datum = _datum_name(target)
        plane = f"{target.zone}(X,Y)" if target.zone in ZONES else ogc.name(target)
        new = {
            "epsgCode": str(target.epsg),
            "ogcWktCode": ogc.write(target),
            "horizontalDatum": datum,
            "horizontalCoordinateSystemName": plane,
            "projectedCoordinateSystemName": ogc.name(target),
            "geographicCoordinateSystemName": ogc.name(target.in_zone(None)),
            "ellipsoidName": target.datum.ellipsoid.name,
            "datum": datum,
        }
        if route.changes_heights and Height.ELLIPSOIDAL in (route.height_from, route.height_to):
            new["verticalDatum"] = _ELLIPSOIDAL if route.height_to == Height.ELLIPSOIDAL else "T.P"
        if route.changes_heights and not self._get("verticalDatum"):
            conversion.report_unstated_heights(None)
        for name in ("name", "desc"):
            text = _TOKYO_PREFIX.sub(
                datum, statements.restate(self._get(name), target, revised=route.revises_elevations)
            )
            for zone in reversed(list(_ZONE.finditer(narrow(text)))):
                text = text[: zone.start()] + plane + text[zone.end() :]
            new[name] = text
        if others := tuple(name for name in self._spans if name not in new and self._names_a_system(name)):
            conversion.report.warn(Message("delivery.landxml_system", names=others))
        return (
            (self._spans[name], html.escape(text))
            for name, text in new.items()
            if self._get(name) not in ("", text)
        )
