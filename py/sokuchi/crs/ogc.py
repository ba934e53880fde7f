"""A system in the well-known text of OGC and GDAL, with its codes, as LAS and GeoPackage have it."""

from sokuchi.codes import ELLIPSOID, Vertical, joint_code
from sokuchi.crs.prj import parameters
from sokuchi.geodesy.zones import MERCATOR, ZONES
from sokuchi.systems import Datum, System

_GRS80 = '"GRS 1980",6378137,298.257222101'
_NAMES = {
    Datum.TOKYO: ("Tokyo", "Tokyo", '"Bessel 1841",6377397.155,299.1528128'),
    Datum.JGD2000: ("JGD2000", "Japanese_Geodetic_Datum_2000", _GRS80),
    Datum.JGD2011: ("JGD2011", "Japanese_Geodetic_Datum_2011", _GRS80),
    Datum.WGS84: ("WGS 84", "WGS_1984", '"WGS 84",6378137,298.257223563'),
}
_ANGLES = 'AXIS["Latitude",NORTH],AXIS["Longitude",EAST],'
_PSEUDO = "+proj=merc +a=6378137 +b=6378137 +lat_ts=0 +lon_0=0 +x_0=0 +y_0=0 +k=1 +units=m +nadgrids=@null"


def _authority(system: System) -> str:
    return f'AUTHORITY["{system.authority}","{system.epsg}"]'


def name(system: System) -> str:
    datum, zone = _NAMES[system.coded_datum][0], system.zone
    if not zone or zone == MERCATOR:
        return f"{datum} / Pseudo-Mercator" if zone else datum
    return (
        f"{datum} / Japan Plane Rectangular CS {ZONES[zone].numeral}"
        if zone in ZONES
        else f"{datum} / UTM zone {zone}N"
    )


def _horizontal(system: System) -> str:
    title, datum, ellipsoid = _NAMES[system.coded_datum]
    geographic = (
        f'GEOGCS["{title}",DATUM["{datum}",SPHEROID[{ellipsoid}]],PRIMEM["Greenwich",0],'
        f'UNIT["degree",0.0174532925199433],{_ANGLES * (not system.zone)}'
        f"{_authority(System(system.coded_datum))}]"
    )
    if not system.zone:
        return geographic
    axes = 'AXIS["Northing",NORTH],AXIS["Easting",EAST],' * system.is_national
    values = "".join(
        f'PARAMETER["{key.lower()}",{value!r}],' for key, value in parameters(system.zone).items()
    )
    method, extension = "Transverse_Mercator", ""
    if system.zone == MERCATOR:
        method, extension = "Mercator_1SP", f'EXTENSION["PROJ4","{_PSEUDO}"],'
    projection = f'PROJECTION["{method}"],{values}UNIT["metre",1],{axes}{extension}'
    return f'PROJCS["{name(system)}",{geographic},{projection}{_authority(system)}]'


def write(system: System, vertical: Vertical | None = None) -> str:
    """With the heights, if they have a code."""
    if not vertical or not vertical.code:
        return _horizontal(system)
    datum = f'VERT_DATUM["{vertical.name.removesuffix(" height")}",2005]'
    axis = 'UNIT["metre",1],AXIS["Up",UP]'
    heights = f'VERT_CS["{vertical.name}",{datum},{axis},AUTHORITY["EPSG","{vertical.code}"]]'
    return f'COMPD_CS["{name(system)} + {vertical.name}",{_horizontal(system)},{heights}]'


def write_3d(system: System) -> str:
    """Write latitude, longitude and ellipsoidal height, which only ISO 19162's dialect can express."""
    title, datum, ellipsoid = _NAMES[system.coded_datum]
    degree = 'ANGLEUNIT["degree",0.0174532925199433]'
    return (
        f'GEODCRS["{title}",DATUM["{datum.replace("_", " ")}",ELLIPSOID[{ellipsoid}]],CS[ellipsoidal,3],'
        f'AXIS["latitude",north,ORDER[1],{degree}],AXIS["longitude",east,ORDER[2],{degree}],'
        'AXIS["ellipsoidal height",up,ORDER[3],LENGTHUNIT["metre",1]],'
        f'ID["EPSG",{joint_code(system.epsg, ELLIPSOID)}]]'
    )
