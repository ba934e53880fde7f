"""Reading and writing a reference system in well-known text, as a .prj file holds it."""

import math
import re

from sokuchi.codes import ELLIPSOID, VERTICALS, Vertical
from sokuchi.crs import wkt
from sokuchi.errors import SokuchiError
from sokuchi.geodesy.geocentric import TOKYO_TO_ITRF94
from sokuchi.geodesy.world import UTM_EASTING, UTM_SCALE
from sokuchi.geodesy.zones import CENTRAL_SCALE, MERCATOR, PLANES, UTM_ZONES, ZONES
from sokuchi.messages import Message, quote
from sokuchi.systems import Datum, System

# Esri's name for each datum and for its ellipsoid, and how its zones' names begin.
_GRS80 = '"GRS_1980",6378137.0,298.257222101'
_ESRI = {
    Datum.TOKYO: ("Tokyo", '"Bessel_1841",6377397.155,299.1528128', ""),
    Datum.JGD2000: ("JGD_2000", _GRS80, "JGD_2000_"),
    Datum.JGD2011: ("JGD_2011", _GRS80, "JGD_2011_"),
    Datum.WGS84: ("WGS_1984", '"WGS_1984",6378137.0,298.257223563', ""),
}
# What a datum's name comes to, in letters and digits alone, as Esri, GDAL and EPSG write it.
_NAMES = {
    Datum.TOKYO: r"tokyo",
    Datum.JGD2000: r"(jgd|japanesegeodeticdatum)2000",
    Datum.JGD2011: r"(jgd|japanesegeodeticdatum)2011",
    Datum.JGD2024: r"(jgd|japanesegeodeticdatum)2024",
    Datum.WGS84: r"(wgs|worldgeodeticsystem)(19)?84(ensemble)?",
}
# Esri's names of the parameters, and what ISO's come to.
_PARAMETERS = {
    "False_Easting": "falseeasting",
    "False_Northing": "falsenorthing",
    "Central_Meridian": "longitudeofnaturalorigin",
    "Scale_Factor": "scalefactoratnaturalorigin",
    "Latitude_Of_Origin": "latitudeofnaturalorigin",
}
# By EPSG's code: Esri's name, its name for the datum, and what tells that apart.
_VERTICALS = {
    5723: ("JSLD69", "Japanese_Standard_Levelling_Datum_1969", "jsld69|levellingdatum19[46]9"),
    6693: ("JSLD72_height", "Japanese_Standard_Levelling_Datum_1972", "jsld72|levellingdatum1972"),
    **{
        code: (
            f"JGD{year}_vertical_height",
            f"Japanese_Geodetic_Datum_{year}_vertical",
            _NAMES[Datum(f"jgd{year}")],
        )
        for code, year in ((6694, 2000), (6695, 2011), (11317, 2024))
    },
}
_ELLIPSOIDAL_TYPE = "2002"  # of a vertical datum, in GDAL's dialect
# As Esri, ISO and GDAL tell it from the ellipsoid's Mercator.
_WEB_MERCATOR = re.compile("mercatorauxiliarysphere|pseudomercator|projmerca6378137b6378137")
_ESRI_MERCATOR = dict.fromkeys(
    ("False_Easting", "False_Northing", "Central_Meridian", "Standard_Parallel_1", "Auxiliary_Sphere_Type"),
    0.0,
)
_TOKYO_SHIFT = TOKYO_TO_ITRF94.t1, TOKYO_TO_ITRF94.t2, TOKYO_TO_ITRF94.t3
_SAME_SHIFT = 8  # metres, within which other sets for Japan lie
_ENOUGH_DECIMALS = 4  # of a meridian such as 139.8333


def _bare(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())


def _number(text: str) -> float:
    return float(text) if re.fullmatch(r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?", text, re.ASCII) else math.nan


def _is_rounded(text: str, true: float) -> bool:
    """Whether these are the true value's digits, as far as they go, and enough of them to be sure."""
    decimals = len(text.partition(".")[2].rstrip("0"))
    return abs(_number(text) - true) < (max(10.0**-decimals, 1e-7) if decimals >= _ENOUGH_DECIMALS else 1e-7)


class Prj:
    """Goes by the parameters, not the title: titles are free text."""

    def __init__(self, text: str) -> None:
        self._text, self._root = text, wkt.parse(text)
        self._heights = self._root.first("VERTCS", "VERT_CS", "VERTCRS")
        named = (self._root.first("SOURCECRS") or self._root).children
        self._title = quote(named[0].name if named else text)

    def _differs(self, parameter: str, found: str, expected: object) -> SokuchiError:
        about = {"parameter": parameter, "found": quote(found) or "-", "expected": expected}
        return SokuchiError("convert.prj_differs", name=self._title, **about)

    def system(self) -> System:
        if not (geographic := self._root.first("GEOGCS", "GEOGCRS", "BASEGEOGCRS", "GEODCRS", "BASEGEODCRS")):
            raise SokuchiError("convert.unknown_prj", name=self._title)
        datum, projected = self._datum(geographic), self._root.first("PROJCS", "PROJCRS")
        meridian = geographic.first("PRIMEM")
        if meridian and _number(meridian.value(1)):
            raise self._differs("PRIMEM", meridian.name, "Greenwich")
        unit = next(geographic.every("UNIT", "ANGLEUNIT"), None)
        if unit and abs(_number(unit.value(1)) - math.pi / 180) > 1e-6:
            raise self._differs("UNIT", unit.name, "Degree")
        return System(datum, self._zone(projected) if projected else None).with_heights(self.vertical)

    def _datum(self, geographic: wkt.Node) -> Datum:
        given = geographic.first("DATUM", "ENSEMBLE") or wkt.Node("")
        name = _bare(given.name.removeprefix("D_"))
        datum = next((datum for datum, pattern in _NAMES.items() if re.fullmatch(pattern, name)), None)
        if not (datum := datum or self._datum_by_shift(given)):
            raise self._differs("DATUM", given.name, tuple(f"D_{esri[0]}" for esri in _ESRI.values()))
        shape, own = given.first("SPHEROID", "ELLIPSOID"), datum.ellipsoid
        if shape and abs(_number(shape.value(1)) - own.semimajor_axis) > 1:
            raise self._differs("SPHEROID", shape.name, own.name)
        return datum

    @staticmethod
    def _datum_by_shift(given: wkt.Node) -> Datum | None:
        """One that was made from a PROJ string has no name, only its ellipsoid and its way to WGS 84."""
        node = given.first("TOWGS84")
        texts = node.values if node else given.name.partition("towgs84=")[2].split(",")
        gaps = [abs(_number(text) - own) for text, own in zip(texts, _TOKYO_SHIFT, strict=False)]
        return Datum.TOKYO if len(gaps) == 3 and all(gap < _SAME_SHIFT for gap in gaps) else None

    def _zone(self, projected: wkt.Node) -> int:
        method = projected.first("PROJECTION", "METHOD") or wkt.Node("")
        is_mercator = bool(_WEB_MERCATOR.search(_bare(self._text)))
        if not is_mercator and not re.fullmatch("transversemercator|gausskruger", _bare(method.name)):
            raise self._differs("PROJECTION", method.name, "Transverse_Mercator")
        given = {_bare(node.name): node.value(1) for node in projected.every("PARAMETER")}
        found = {
            title: next((given[key] for key in (_bare(title), other) if key in given), "0")
            for title, other in _PARAMETERS.items()
        }
        latitude, longitude = _number(found["Latitude_Of_Origin"]), _number(found["Central_Meridian"])
        is_utm = (_number(found["Scale_Factor"]), _number(found["False_Easting"])) == (UTM_SCALE, UTM_EASTING)
        number = min(
            [MERCATOR] if is_mercator else UTM_ZONES if is_utm else ZONES,
            key=lambda n: math.hypot(PLANES[n].latitude - latitude, PLANES[n].longitude - longitude),
        )
        found |= {"Scale_Factor": "1"} if is_mercator and found["Scale_Factor"] == "0" else {}
        for title, true in parameters(number).items():
            if not _is_rounded(found[title], true):
                expected = Message("convert.in_zone", value=f"{true:.12g}", zone=PLANES[number].numeral)
                raise self._differs(title, found[title], expected)
        units = [node for node in projected.children if node.keyword in ("UNIT", "LENGTHUNIT", "AXIS")]
        for unit in wkt.Node("", children=units).every("UNIT", "LENGTHUNIT"):
            if _number(unit.value(1)) != 1:
                raise self._differs("UNIT", unit.name, "Meter")
        return number

    @property
    def vertical(self) -> Vertical | None:
        if not (node := self._heights):
            is_3d = self._root.first("LINUNIT") or any(
                "ellipsoidal" in a.name.lower() for a in self._root.every("AXIS")
            )
            return ELLIPSOID if is_3d else None
        datum = node.first("VDATUM", "VERT_DATUM") or wkt.Node("")
        is_downward = re.search(r'(?i)"Direction",\s*-|,\s*down\b', self._text[slice(*node.span)])
        is_shifted = any(
            _bare(own.name) == "verticalshift" and _number(own.value(1)) for own in node.children
        )
        if (
            not is_downward
            and not is_shifted
            and all(_number(unit.value(1)) == 1 for unit in node.every("UNIT", "LENGTHUNIT"))
        ):
            if node.first("SPHEROID") or datum.value(1) == _ELLIPSOIDAL_TYPE:
                return ELLIPSOID
            for code, (_, _, pattern) in _VERTICALS.items():
                if re.search(pattern, _bare(datum.name or node.name)):
                    return VERTICALS[code]
        return Vertical(node.name)

    def heights_as_given(self) -> str:
        """For a kind that we do not know, which stays as it is."""
        is_esris = self._heights and self._heights.keyword == "VERTCS"
        return "," + self._text[slice(*self._heights.span)] if self._heights and is_esris else ""


def parameters(zone: int) -> dict[str, float]:
    easting, scale = (
        (UTM_EASTING, UTM_SCALE) if zone in UTM_ZONES else (0.0, CENTRAL_SCALE if zone in ZONES else 1.0)
    )
    values = easting, 0.0, float(PLANES[zone].longitude), scale, float(PLANES[zone].latitude)
    return dict(zip(_PARAMETERS, values, strict=True))


def write_heights(system: System, vertical: Vertical | None) -> str:
    """What follows the system of the positions, if anything."""
    name, ellipsoid, _ = _ESRI[system.coded_datum]
    if vertical == ELLIPSOID and system.datum != Datum.TOKYO:
        datum = f'DATUM["D_{name}",SPHEROID[{ellipsoid}]]'
    elif vertical and vertical.code:
        name, own, _ = _VERTICALS[vertical.code]
        datum = f'VDATUM["{own}"]'
    else:
        return ""
    upward = 'PARAMETER["Vertical_Shift",0.0],PARAMETER["Direction",1.0],UNIT["Meter",1.0]'
    return f',VERTCS["{name}",{datum},{upward}]'


def write(system: System) -> str:
    """Esri's dialect, which every reader of Shapefiles knows. JGD2024 goes by JGD2011's name."""
    name, ellipsoid, prefix = _ESRI[system.coded_datum]
    geographic = (
        f'GEOGCS["GCS_{name}",DATUM["D_{name}",SPHEROID[{ellipsoid}]],'
        'PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]'
    )
    if system.zone is None:
        return geographic
    title = f"{prefix}Japan_Zone_{system.zone}" if system.is_national else f"{name}_UTM_Zone_{system.zone}N"
    method, values = "Transverse_Mercator", parameters(system.zone)
    if system.zone == MERCATOR:
        title, method, values = (
            "WGS_1984_Web_Mercator_Auxiliary_Sphere",
            "Mercator_Auxiliary_Sphere",
            _ESRI_MERCATOR,
        )
    listed = "".join(f'PARAMETER["{key}",{value}],' for key, value in values.items())
    return f'PROJCS["{title}",{geographic},PROJECTION["{method}"],{listed}UNIT["Meter",1.0]]'
