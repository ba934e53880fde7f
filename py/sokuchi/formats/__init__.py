"""Users' files. A format is a module or subpackage that declares a `FORMAT`, and a line in the list here."""

from sokuchi.files.dispatch import Formats
from sokuchi.formats import delimited, dm, geoidcalc, geojson, gpx, kml, seika, shapefile, sima, tky2jgd, xlsx

# In the order in which they are tried.
FORMATS: Formats = (
    xlsx.FORMAT,
    dm.FORMAT,
    shapefile.FORMAT,
    geojson.FORMAT,
    kml.FORMAT,
    gpx.FORMAT,
    geoidcalc.FORMAT,
    seika.FORMAT,
    sima.FORMAT,
    tky2jgd.FORMAT,
    delimited.FORMAT,
)
