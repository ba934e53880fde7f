"""A Shapefile's .prj: a reference system in well-known text."""

import re

from sokuchi.errors import SokuchiError
from sokuchi.geodesy.zones import CENTRAL_SCALE, ZONES
from sokuchi.messages import quote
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


def _bare(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())


def read(text: str) -> System:
    """Go by the parameters, not the title: titles are free text."""
    title = re.search(r'"([^"]*)"', text)
    unknown = SokuchiError("convert.unknown_prj", name=quote(title[1] if title else text))
    name = re.search(r'\b(?:DATUM|ENSEMBLE)\s*\[\s*"(?:D_)?([^"]*)"', text)
    datum = next(
        (datum for datum, pattern in _NAMES.items() if name and re.fullmatch(pattern, _bare(name[1]))), None
    )
    if not datum:
        raise unknown
    if not re.search(r"\bPROJC(?:S|RS)\b", text):
        return System(datum)

    pairs = re.findall(r'PARAMETER\s*\[\s*"([^"]*)"\s*,\s*(-?\d+(?:\.\d*)?)', text, re.ASCII)
    given = {_bare(key): float(value) for key, value in pairs}

    def near(value: float, *keys: str) -> bool:
        return abs(next((given[key] for key in keys if key in given), 0.0) - value) < 1e-7

    units = re.findall(r'UNIT\s*\[\s*"[^"]*"\s*,\s*([\d.]+)', text)
    usual = (
        re.search("transversemercator|gausskruger", _bare(text))
        and near(CENTRAL_SCALE, "scalefactor", "scalefactoratnaturalorigin")
        and near(0, "falseeasting")
        and near(0, "falsenorthing")
        and re.fullmatch(r"1(\.0*)?", units[-1] if units else "")
    )
    for number, zone in ZONES.items():
        latitude = near(zone.latitude, "latitudeoforigin", "latitudeofnaturalorigin")
        if usual and latitude and near(zone.longitude, "centralmeridian", "longitudeofnaturalorigin"):
            return System(datum, number)
    raise unknown


def write(system: System) -> str:
    """Esri's dialect, which every reader of Shapefiles knows. JGD2024 goes by JGD2011's name."""
    name, ellipsoid, prefix = _ESRI[
        system.datum if system == System(Datum.WGS84) else system.datum.horizontal
    ]
    geographic = (
        f'GEOGCS["GCS_{name}",DATUM["D_{name}",SPHEROID[{ellipsoid}]],'
        'PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]'
    )
    if system.zone is None:
        return geographic
    zone = ZONES[system.zone]
    return (
        f'PROJCS["{prefix}Japan_Zone_{system.zone}",{geographic},PROJECTION["Transverse_Mercator"],'
        'PARAMETER["False_Easting",0.0],PARAMETER["False_Northing",0.0],'
        f'PARAMETER["Central_Meridian",{float(zone.longitude)}],PARAMETER["Scale_Factor",{CENTRAL_SCALE}],'
        f'PARAMETER["Latitude_Of_Origin",{float(zone.latitude)}],UNIT["Meter",1.0]]'
    )
