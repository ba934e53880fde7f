"""Writes a system in the well-known text of OGC and GDAL, with its codes, as LAS and GeoPackage hold it."""

from sokuchi.codes import ELLIPSOID, Vertical, compound_code
from sokuchi.crs.prj import parameters
from sokuchi.geodesy.zones import MERCATOR, ZONES
from sokuchi.systems import Datum, System

_GRS80 = '"GRS 1980",6378137,298.257222101'
# For each datum: the name of its geographic system, its own name, and its ellipsoid.
_NAMES = {
    Datum.TOKYO: ("Tokyo", "Tokyo", '"Bessel 1841",6377397.155,299.1528128'),
    Datum.JGD2000: ("JGD2000", "Japanese_Geodetic_Datum_2000", _GRS80),
    Datum.JGD2011: ("JGD2011", "Japanese_Geodetic_Datum_2011", _GRS80),
    Datum.WGS84: ("WGS 84", "WGS_1984", '"WGS 84",6378137,298.257223563'),
}
_GEOGRAPHIC_AXES = 'AXIS["Latitude",NORTH],AXIS["Longitude",EAST],'
_WEB_MERCATOR_PROJ = (
    "+proj=merc +a=6378137 +b=6378137 +lat_ts=0 +lon_0=0 +x_0=0 +y_0=0 +k=1 +units=m +nadgrids=@null"
)


def _write_authority(system: System) -> str:
    return f'AUTHORITY["{system.authority}","{system.epsg}"]'


def name(system: System) -> str:
    """Return the system's name in EPSG's style, such as "JGD2011 / Japan Plane Rectangular CS IX"."""
    datum, zone = _NAMES[system.coded_datum][0], system.zone
    if not zone:
        return datum
    if zone == MERCATOR:
        return f"{datum} / Pseudo-Mercator"
    if zone in ZONES:
        return f"{datum} / Japan Plane Rectangular CS {ZONES[zone].numeral}"
    return f"{datum} / UTM zone {zone}N"


def _write_horizontal(system: System) -> str:
    """Return the system's GEOGCS or PROJCS text, without heights."""
    title, datum, ellipsoid = _NAMES[system.coded_datum]
    geographic_axes = "" if system.zone else _GEOGRAPHIC_AXES
    geographic = (
        f'GEOGCS["{title}",DATUM["{datum}",SPHEROID[{ellipsoid}]],PRIMEM["Greenwich",0],'
        f'UNIT["degree",0.0174532925199433],{geographic_axes}'
        f"{_write_authority(System(system.coded_datum))}]"
    )
    if not system.zone:
        return geographic
    axes = 'AXIS["Northing",NORTH],AXIS["Easting",EAST],' if system.is_national else ""
    values = "".join(
        f'PARAMETER["{key.lower()}",{value!r}],' for key, value in parameters(system.zone).items()
    )
    method, extension = "Transverse_Mercator", ""
    if system.zone == MERCATOR:
        method, extension = "Mercator_1SP", f'EXTENSION["PROJ4","{_WEB_MERCATOR_PROJ}"],'
    projection = f'PROJECTION["{method}"],{values}UNIT["metre",1],{axes}{extension}'
    return f'PROJCS["{name(system)}",{geographic},{projection}{_write_authority(system)}]'


def write(system: System, vertical: Vertical | None = None) -> str:
    """Return a system's well-known text. It is a compound system if the heights have an EPSG code."""
    if not vertical or not vertical.code:
        return _write_horizontal(system)
    datum = f'VERT_DATUM["{vertical.name.removesuffix(" height")}",2005]'
    axis = 'UNIT["metre",1],AXIS["Up",UP]'
    heights = f'VERT_CS["{vertical.name}",{datum},{axis},AUTHORITY["EPSG","{vertical.code}"]]'
    return f'COMPD_CS["{name(system)} + {vertical.name}",{_write_horizontal(system)},{heights}]'


def write_3d(system: System) -> str:
    """Write latitude, longitude and ellipsoidal height, which only ISO 19162's dialect can express."""
    title, datum, ellipsoid = _NAMES[system.coded_datum]
    degree = 'ANGLEUNIT["degree",0.0174532925199433]'
    return (
        f'GEODCRS["{title}",DATUM["{datum.replace("_", " ")}",ELLIPSOID[{ellipsoid}]],CS[ellipsoidal,3],'
        f'AXIS["latitude",north,ORDER[1],{degree}],AXIS["longitude",east,ORDER[2],{degree}],'
        'AXIS["ellipsoidal height",up,ORDER[3],LENGTHUNIT["metre",1]],'
        f'ID["EPSG",{compound_code(system.epsg, ELLIPSOID)}]]'
    )
