"""Reads and writes a reference system in well-known text, as a .prj file holds it."""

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
# Patterns for each datum's name after `_normalise_name`, as Esri, GDAL and EPSG write it.
_DATUM_PATTERNS = {
    Datum.TOKYO: r"tokyo",
    Datum.JGD2000: r"(jgd|japanesegeodeticdatum)2000",
    Datum.JGD2011: r"(jgd|japanesegeodeticdatum)2011",
    Datum.JGD2024: r"(jgd|japanesegeodeticdatum)2024",
    Datum.WGS84: r"(wgs|worldgeodeticsystem)(19)?84(ensemble)?",
}
# Esri's name for each parameter, and ISO's name after `_normalise_name`.
_PARAMETERS = {
    "False_Easting": "falseeasting",
    "False_Northing": "falsenorthing",
    "Central_Meridian": "longitudeofnaturalorigin",
    "Scale_Factor": "scalefactoratnaturalorigin",
    "Latitude_Of_Origin": "latitudeofnaturalorigin",
}
# For each vertical system's EPSG code: Esri's name, Esri's name for its datum, and a pattern for that datum.
_VERTICALS = {
    5723: ("JSLD69", "Japanese_Standard_Levelling_Datum_1969", "jsld69|levellingdatum19[46]9"),
    6693: ("JSLD72_height", "Japanese_Standard_Levelling_Datum_1972", "jsld72|levellingdatum1972"),
    **{
        code: (
            f"JGD{year}_vertical_height",
            f"Japanese_Geodetic_Datum_{year}_vertical",
            _DATUM_PATTERNS[Datum(f"jgd{year}")],
        )
        for code, year in ((6694, 2000), (6695, 2011), (11317, 2024))
    },
}
_ELLIPSOIDAL_TYPE = "2002"  # of a vertical datum, in GDAL's dialect
# The words by which Esri, ISO and GDAL tell Web Mercator from the ellipsoidal Mercator.
_WEB_MERCATOR = re.compile("mercatorauxiliarysphere|pseudomercator|projmerca6378137b6378137")
_ESRI_MERCATOR = dict.fromkeys(
    ("False_Easting", "False_Northing", "Central_Meridian", "Standard_Parallel_1", "Auxiliary_Sphere_Type"),
    0.0,
)
_TOKYO_SHIFT = TOKYO_TO_ITRF94.t1, TOKYO_TO_ITRF94.t2, TOKYO_TO_ITRF94.t3
_SAME_SHIFT_METRES = 8  # the other sets of three parameters for Japan differ from ours by less
_ENOUGH_DECIMALS = 4  # to recognise a rounded meridian such as 139.8333
_PARAMETER_TOLERANCE = 1e-7  # in the parameter's unit, for a value that is meant to be exact
_DEGREE_TOLERANCE_RADIANS = 1e-6  # for the size of a degree
_AXIS_TOLERANCE_METRES = 1  # for the ellipsoid's semi-major axis


def _normalise_name(name: str) -> str:
    """Return a name in lower case, with only its ASCII letters and digits."""
    return re.sub(r"[^a-z0-9]", "", name.lower())


def _number_or_nan(text: str) -> float:
    return float(text) if re.fullmatch(r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?", text, re.ASCII) else math.nan


def _matches_when_rounded(text: str, expected: float) -> bool:
    """Tell whether the number in `text` equals `expected`.

    A rounded number such as 139.8333 matches too, if it has at least `_ENOUGH_DECIMALS` decimals.
    """
    decimals = len(text.partition(".")[2].rstrip("0"))
    tolerance = _PARAMETER_TOLERANCE
    if decimals >= _ENOUGH_DECIMALS:
        tolerance = max(10.0**-decimals, tolerance)
    return abs(_number_or_nan(text) - expected) < tolerance


class Prj:
    """Parsed well-known text. Its datum and parameters identify the system, since titles are free text."""

    def __init__(self, text: str) -> None:
        self._text, self._root = text, wkt.parse(text)
        self._vertical_node = self._root.first("VERTCS", "VERT_CS", "VERTCRS")
        top_nodes = (self._root.first("SOURCECRS") or self._root).children
        self._title = quote(top_nodes[0].name if top_nodes else text)

    def _mismatch_error(self, parameter: str, found: str, expected: object) -> SokuchiError:
        """Return the error that says that a parameter has the value `found`, and what was expected."""
        arguments = {"parameter": parameter, "found": quote(found) or "-", "expected": expected}
        return SokuchiError("convert.prj_differs", name=self._title, **arguments)

    def system(self) -> System:
        """Return the system that the text defines. Raise, naming the parameter, if it is not one of ours."""
        geographic = self._root.first("GEOGCS", "GEOGCRS", "BASEGEOGCRS", "GEODCRS", "BASEGEODCRS")
        if not geographic:
            raise SokuchiError("convert.unknown_prj", name=self._title)
        datum, projected = self._read_datum(geographic), self._root.first("PROJCS", "PROJCRS")
        meridian = geographic.first("PRIMEM")
        if meridian and _number_or_nan(meridian.value(1)):  # any longitude but 0
            raise self._mismatch_error("PRIMEM", meridian.name, "Greenwich")
        unit = next(geographic.every("UNIT", "ANGLEUNIT"), None)
        if unit and abs(_number_or_nan(unit.value(1)) - math.pi / 180) > _DEGREE_TOLERANCE_RADIANS:
            raise self._mismatch_error("UNIT", unit.name, "Degree")
        return System(datum, self._read_zone(projected) if projected else None).with_heights(self.vertical)

    def _read_datum(self, geographic: wkt.WktNode) -> Datum:
        """Identify the datum by its name or its shift to WGS 84. Raise if it or its ellipsoid is not ours."""
        given = geographic.first("DATUM", "ENSEMBLE") or wkt.WktNode("")
        name = _normalise_name(given.name.removeprefix("D_"))
        datum = next(
            (datum for datum, pattern in _DATUM_PATTERNS.items() if re.fullmatch(pattern, name)), None
        )
        datum = datum or self._datum_by_shift(given)
        if not datum:
            raise self._mismatch_error("DATUM", given.name, tuple(f"D_{esri[0]}" for esri in _ESRI.values()))
        spheroid, ellipsoid = given.first("SPHEROID", "ELLIPSOID"), datum.ellipsoid
        if (
            spheroid
            and abs(_number_or_nan(spheroid.value(1)) - ellipsoid.semimajor_axis) > _AXIS_TOLERANCE_METRES
        ):
            raise self._mismatch_error("SPHEROID", spheroid.name, ellipsoid.name)
        return datum

    @staticmethod
    def _datum_by_shift(given: wkt.WktNode) -> Datum | None:
        """Return the Tokyo Datum if a datum's shift to WGS 84 is close to Tokyo's, or else None.

        A datum that was made from a PROJ string has no name, only its ellipsoid and that shift.
        """
        node = given.first("TOWGS84")
        texts = node.values if node else given.name.partition("towgs84=")[2].split(",")
        gaps = [
            abs(_number_or_nan(text) - expected) for text, expected in zip(texts, _TOKYO_SHIFT, strict=False)
        ]
        return Datum.TOKYO if len(gaps) == 3 and all(gap < _SAME_SHIFT_METRES for gap in gaps) else None

    def _read_zone(self, projected: wkt.WktNode) -> int:
        """Identify the zone of a projected system. Raise if its method, parameters or unit are not ours."""
        method = projected.first("PROJECTION", "METHOD") or wkt.WktNode("")
        is_mercator = bool(_WEB_MERCATOR.search(_normalise_name(self._text)))
        if not is_mercator and not re.fullmatch(
            "transversemercator|gausskruger", _normalise_name(method.name)
        ):
            raise self._mismatch_error("PROJECTION", method.name, "Transverse_Mercator")
        found = _read_parameters(projected)
        zone = MERCATOR if is_mercator else _nearest_zone(found)
        if is_mercator and found["Scale_Factor"] == "0":  # Web Mercator may leave it out
            found["Scale_Factor"] = "1"
        for title, value in parameters(zone).items():
            if not _matches_when_rounded(found[title], value):
                expected = Message("convert.in_zone", value=f"{value:.12g}", zone=PLANES[zone].numeral)
                raise self._mismatch_error(title, found[title], expected)
        # The unit of length stands directly in the projected system, or in each of its axes.
        units = [node for node in projected.children if node.keyword in ("UNIT", "LENGTHUNIT", "AXIS")]
        for unit in wkt.WktNode("", children=units).every("UNIT", "LENGTHUNIT"):
            if _number_or_nan(unit.value(1)) != 1:
                raise self._mismatch_error("UNIT", unit.name, "Meter")
        return zone

    @property
    def vertical(self) -> Vertical | None:
        """Return the vertical system that the text states, or None if it states none.

        The result has only a name, with no code or kind, if we do not know the system, or if its heights are
        not metres measured upward from its datum with no offset.
        """
        node = self._vertical_node
        if not node:
            is_3d = self._root.first("LINUNIT") or any(
                "ellipsoidal" in axis.name.lower() for axis in self._root.every("AXIS")
            )
            return ELLIPSOID if is_3d else None
        if self._is_in_metres_upward(node):
            datum = node.first("VDATUM", "VERT_DATUM") or wkt.WktNode("")
            if node.first("SPHEROID") or datum.value(1) == _ELLIPSOIDAL_TYPE:
                return ELLIPSOID
            for code, (_, _, pattern) in _VERTICALS.items():
                if re.search(pattern, _normalise_name(datum.name or node.name)):
                    return VERTICALS[code]
        return Vertical(node.name)

    def _is_in_metres_upward(self, node: wkt.WktNode) -> bool:
        """Tell whether a vertical system counts metres upward, with no shift from its datum."""
        is_downward = re.search(r'(?i)"Direction",\s*-|,\s*down\b', self._text[slice(*node.span)])
        is_shifted = any(
            _normalise_name(child.name) == "verticalshift" and _number_or_nan(child.value(1))
            for child in node.children
        )
        is_in_metres = all(_number_or_nan(unit.value(1)) == 1 for unit in node.every("UNIT", "LENGTHUNIT"))
        return is_in_metres and not is_downward and not is_shifted

    def heights_as_given(self) -> str:
        """Return Esri's VERTCS clause as it is written, after a comma, or "" if there is none.

        It lets a kind of height that we do not know be copied into the new .prj.
        """
        node = self._vertical_node
        if node and node.keyword == "VERTCS":
            return "," + self._text[slice(*node.span)]
        return ""


def _read_parameters(projected: wkt.WktNode) -> dict[str, str]:
    """Return a projection's parameters as they are written, under Esri's names. A missing one is "0"."""
    given = {_normalise_name(node.name): node.value(1) for node in projected.every("PARAMETER")}
    return {
        esri_name: given.get(_normalise_name(esri_name), given.get(iso_name, "0"))
        for esri_name, iso_name in _PARAMETERS.items()
    }


def _nearest_zone(found: dict[str, str]) -> int:
    """Return the zone whose origin is nearest to the origin in these projection parameters.

    It is a UTM zone if the scale factor and the false easting are UTM's, and otherwise a national zone.
    """
    latitude = _number_or_nan(found["Latitude_Of_Origin"])
    longitude = _number_or_nan(found["Central_Meridian"])
    scale = _number_or_nan(found["Scale_Factor"])
    easting = _number_or_nan(found["False_Easting"])
    return min(
        UTM_ZONES if (scale, easting) == (UTM_SCALE, UTM_EASTING) else ZONES,
        key=lambda zone: math.hypot(PLANES[zone].latitude - latitude, PLANES[zone].longitude - longitude),
    )


def parameters(zone: int) -> dict[str, float]:
    """Return a zone's projection parameters under Esri's names."""
    if zone in UTM_ZONES:
        easting, scale = UTM_EASTING, UTM_SCALE
    elif zone in ZONES:
        easting, scale = 0.0, CENTRAL_SCALE
    else:  # Web Mercator
        easting, scale = 0.0, 1.0
    values = easting, 0.0, float(PLANES[zone].longitude), scale, float(PLANES[zone].latitude)
    return dict(zip(_PARAMETERS, values, strict=True))


def write_heights(system: System, vertical: Vertical | None) -> str:
    """Return Esri's VERTCS clause to append to `write`'s text, or "" if these heights cannot be named."""
    name, ellipsoid, _ = _ESRI[system.coded_datum]
    if vertical == ELLIPSOID and system.datum != Datum.TOKYO:
        datum = f'DATUM["D_{name}",SPHEROID[{ellipsoid}]]'
    elif vertical and vertical.code:
        name, datum_name, _ = _VERTICALS[vertical.code]
        datum = f'VDATUM["{datum_name}"]'
    else:
        return ""
    upward = 'PARAMETER["Vertical_Shift",0.0],PARAMETER["Direction",1.0],UNIT["Meter",1.0]'
    return f',VERTCS["{name}",{datum},{upward}]'


def write(system: System) -> str:
    """Return a horizontal system's well-known text in Esri's dialect, which every reader of Shapefiles knows.

    JGD2024 goes by JGD2011's name.
    """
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
        title = "WGS_1984_Web_Mercator_Auxiliary_Sphere"
        method, values = "Mercator_Auxiliary_Sphere", _ESRI_MERCATOR
    listed = "".join(f'PARAMETER["{key}",{value}],' for key, value in values.items())
    return f'PROJCS["{title}",{geographic},PROJECTION["{method}"],{listed}UNIT["Meter",1.0]]'
