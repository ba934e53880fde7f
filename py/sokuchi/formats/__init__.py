"""The formats of users' files. Each is a module or subpackage that declares a `FORMAT` and is listed here."""

from sokuchi.formats import (
    delimited,
    dm,
    dxf,
    geoidcalc,
    geojson,
    geopackage,
    gpx,
    kml,
    landxml,
    las,
    seika,
    shapefile,
    sima,
    tky2jgd,
    world,
    xlsx,
)
from sokuchi.pipeline.dispatch import Formats

# The formats are tried in this order. `delimited` accepts almost any text, so it must stay last.
FORMATS: Formats = (
    xlsx.FORMAT,
    dm.FORMAT,
    shapefile.FORMAT,
    las.FORMAT,
    geopackage.FORMAT,
    dxf.FORMAT,
    world.FORMAT,
    geojson.FORMAT,
    landxml.FORMAT,
    kml.FORMAT,
    gpx.FORMAT,
    geoidcalc.FORMAT,
    seika.FORMAT,
    sima.FORMAT,
    tky2jgd.FORMAT,
    delimited.FORMAT,
)
