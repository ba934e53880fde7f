"""Reads and updates a GeoPackage's metadata tables, which list its layers and their systems."""

import re
import sqlite3
from contextlib import suppress
from dataclasses import dataclass

from sokuchi import codes
from sokuchi.codes import Vertical
from sokuchi.crs import ogc, prj
from sokuchi.errors import SokuchiError
from sokuchi.systems import System

_FIRST_CUSTOM_ID = 100_000  # the first srs_id for a system that has no code, or whose code is taken
_NEWER_DEFINITION = "definition_12_063"  # the column for ISO 19162's well-known text
# The prefixes of the tables that the format or a GIS keeps for itself.
_BOOKKEEPING = ("gpkg_", "gpkgext_", "rtree_", "sqlite_", "nga_", "qgis_", "layer_styles")
_GEOMETRY_TYPE = re.compile(r"GEOM|(MULTI)?(POINT|LINESTRING|POLYGON|CURVE|SURFACE)", re.IGNORECASE)
# What GDAL writes for want of a system. One from a PROJ string is called "unknown" too, but has an ellipsoid.
_UNDEFINED = re.compile(r'GEOG\w+\[.*(?:SPHEROID|ELLIPSOID)\["unknown"', re.IGNORECASE | re.DOTALL)


def quote_identifier(name: str) -> str:
    """Return a table's or column's name quoted for use in SQL."""
    return '"' + name.replace('"', '""') + '"'


@dataclass(frozen=True)
class FeatureLayer:
    """A vector layer: its table or view, its geometry column, and the code and WKT of its system."""

    name: str
    column: str
    is_view: bool
    code: str  # such as EPSG:6677, if it has one
    definition: str

    @property
    def index_table(self) -> str:
        """Return the name that the table of the layer's spatial index has, if there is one."""
        return f"rtree_{self.name}_{self.column}"

    def system(self) -> System | None:
        """Return the layer's system from its code or else its WKT, or None if it is undefined or local.

        Raise SokuchiError if the layer states a system that is not supported.
        """
        with suppress(SokuchiError):
            return System.parse(self.code)
        if "[" not in self.definition or self.definition.startswith(("LOCAL_CS", "ENGCRS")):
            return System.parse(self.code) if self.code.startswith("EPSG") else None
        return None if _UNDEFINED.match(self.definition) else prj.Prj(self.definition).system()

    @property
    def vertical(self) -> Vertical | None:
        """Return the kind of height that the code or the WKT states, if either does."""
        return codes.vertical_of(self.code) or prj.Prj(self.definition).vertical


def has_table(database: sqlite3.Connection, name: str) -> bool:
    """Return whether a table, as opposed to a view, has this name in any letter case."""
    found = database.execute(
        "SELECT 1 FROM sqlite_master WHERE type = 'table' AND lower(name) = lower(?)", [name]
    )
    return found.fetchone() is not None


def column_names(database: sqlite3.Connection, table: str) -> list[str]:
    """Return the names of a table's columns, in order."""
    return [str(column[1]) for column in database.execute(f"PRAGMA table_info({quote_identifier(table)})")]


def feature_layers(database: sqlite3.Connection) -> list[FeatureLayer]:
    """Return the vector layers. Views come last, since they only show what the tables hold."""
    if not has_table(database, "gpkg_geometry_columns"):
        return []
    # A system that the older well-known text cannot express is defined only in the newer one.
    newer = (
        _NEWER_DEFINITION if _NEWER_DEFINITION in column_names(database, "gpkg_spatial_ref_sys") else "NULL"
    )
    rows = database.execute(
        "SELECT table_name, column_name, upper(organization) || ':' || organization_coordsys_id, "
        f"CASE WHEN instr(definition, '[') THEN definition ELSE {newer} END "
        "FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id)"
    ).fetchall()
    found = [
        FeatureLayer(
            str(name), str(column), not has_table(database, name), str(code or ""), str(definition or "")
        )
        for name, column, code, definition in rows
    ]
    return sorted(found, key=lambda layer: layer.is_view)


def raster_names(database: sqlite3.Connection) -> list[str]:
    """Return the names of the listed contents that are neither features nor attribute tables."""
    others = "'features', 'attributes', 'aspatial'"
    query = f"SELECT table_name FROM gpkg_contents WHERE lower(data_type) NOT IN ({others})"
    return [str(name) for (name,) in database.execute(query)]


def plain_tables(database: sqlite3.Connection) -> list[str]:
    """Return the user's tables that are not layers, whether or not gpkg_contents lists them."""
    layer_names = {
        name.lower()
        for name in (*(layer.name for layer in feature_layers(database)), *raster_names(database))
    }
    query = "SELECT name FROM sqlite_master WHERE type = 'table' AND sql NOT LIKE 'CREATE VIRTUAL%'"
    names = [str(name) for (name,) in database.execute(query)]
    return [
        name
        for name in names
        if name.lower() not in layer_names and not name.lower().startswith(_BOOKKEEPING)
    ]


def geometry_columns(database: sqlite3.Connection, table: str) -> list[str]:
    """Return the names of the columns that are declared with a geometry type."""
    columns = database.execute(f"PRAGMA table_info({quote_identifier(table)})")
    return [str(name) for _, name, kind, *_ in columns if _GEOMETRY_TYPE.match(str(kind))]


def can_state_heights(system: System, vertical: Vertical | None) -> bool:
    """Return whether `register_system` can record this kind of height."""
    return bool(vertical and (vertical.code or codes.compound_code(system.epsg, vertical)))


def register_system(database: sqlite3.Connection, system: System, vertical: Vertical | None) -> int:
    """Return the srs_id of the system with this kind of height, adding it to the file if it is missing."""
    joint_code = codes.compound_code(system.epsg, vertical)
    is_3d = vertical == codes.ELLIPSOID and bool(joint_code)
    definition = ogc.write_3d(system) if is_3d else ogc.write(system, vertical)
    # A height with a code of its own, but none jointly with this system, needs a custom entry.
    has_code = bool(joint_code) or not (vertical and vertical.code)
    if has_code:
        authority, code = system.authority, joint_code or system.epsg
    else:
        authority, code = "NONE", _FIRST_CUSTOM_ID
    query = (
        "SELECT srs_id, upper(organization), organization_coordsys_id, definition FROM gpkg_spatial_ref_sys"
    )
    known = database.execute(query).fetchall()
    for srs_id, known_authority, known_code, text in known:
        if text == definition or (has_code and (known_authority, known_code) == (authority, code)):
            return int(srs_id)
    taken = [row[0] for row in known]
    srs_id = code if code not in taken else max(*taken, _FIRST_CUSTOM_ID) + 1
    row = {
        "srs_name": definition.split('"')[1],  # the first quoted text
        "srs_id": srs_id,
        "organization": authority,
        "organization_coordsys_id": code if has_code else srs_id,
        "definition": definition,
    }
    if _NEWER_DEFINITION in column_names(database, "gpkg_spatial_ref_sys"):
        row[_NEWER_DEFINITION] = "undefined"
        if is_3d:
            row |= {"definition": "undefined", _NEWER_DEFINITION: definition}
    database.execute(
        f"INSERT INTO gpkg_spatial_ref_sys ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})",
        [*row.values()],
    )
    return int(srs_id)


def update_layer(
    database: sqlite3.Connection, layer: FeatureLayer, srs_id: int, bounds: list[float | None]
) -> None:
    """Record a layer's new system and extent. `bounds` holds the minimum and maximum of x, then of y."""
    database.execute("UPDATE gpkg_geometry_columns SET srs_id = ? WHERE table_name = ?", [srs_id, layer.name])
    database.execute(
        "UPDATE gpkg_contents SET srs_id = ?, min_x = ?, max_x = ?, min_y = ?, max_y = ? "
        "WHERE lower(table_name) = lower(?)",
        [srs_id, *bounds, layer.name],
    )
