"""The GeoPackage format. Each vector layer has its own system, and positions are in the order east, north."""

from sokuchi.crs.axis_order import EAST_FIRST
from sokuchi.io.streams import InputFile
from sokuchi.pipeline.format import Format, on_demand
from sokuchi.pipeline.traits import Holds
from sokuchi.tables import attributes

_APPLICATION_ID_START = slice(68, 70)  # the first two of its four bytes in SQLite's header


def recognise(file: InputFile) -> bool:
    """Return whether the file is an SQLite database with GeoPackage's application id or suffix."""
    return file.head.startswith(b"SQLite format 3\0") and (
        file.head[_APPLICATION_ID_START] == b"GP" or file.suffix == ".gpkg"
    )


FORMAT = Format(
    name="geopackage",
    title="GeoPackage",
    reads=InputFile,
    recognise=recognise,
    convert=on_demand("sokuchi.formats.geopackage.layers"),
    holds=Holds.COORDINATES | Holds.SYSTEM,
    axes=EAST_FIRST,
    takes=attributes.HeightAttribute.names(),
    suffixes=(".gpkg",),
    has_lines=False,
)
