"""A GeoPackage's own tables: which layers it has, and in which systems."""

import re
import sqlite3
from contextlib import suppress
from dataclasses import dataclass

from sokuchi import codes
from sokuchi.codes import Vertical
from sokuchi.errors import SokuchiError
from sokuchi.formats.shapefile import ogc, prj
from sokuchi.systems import System

_FIRST_OWN = 100_000  # of the numbers for systems whose code is taken
# What GDAL writes for want of a system. One from a PROJ string is called "unknown" too, but has an ellipsoid.
_UNDEFINED = re.compile(r'GEOG\w+\[.*(?:SPHEROID|ELLIPSOID)\["unknown"', re.IGNORECASE | re.DOTALL)


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


@dataclass(frozen=True)
class Layer:
    name: str
    column: str
    is_view: bool
    code: str  # such as EPSG:6677, if it has one
    definition: str

    @property
    def index(self) -> str:
        return f"rtree_{self.name}_{self.column}"

    def system(self) -> System | None:
        with suppress(SokuchiError):
            return System.parse(self.code)
        if "[" not in self.definition or self.definition.startswith(("LOCAL_CS", "ENGCRS")):
            return System.parse(self.code) if self.code.startswith("EPSG") else None
        return None if _UNDEFINED.match(self.definition) else prj.Prj(self.definition).system()

    @property
    def vertical(self) -> Vertical | None:
        return codes.vertical_of(self.code) or prj.Prj(self.definition).vertical


def has_table(database: sqlite3.Connection, name: str) -> bool:
    found = database.execute(
        "SELECT 1 FROM sqlite_master WHERE type = 'table' AND lower(name) = lower(?)", [name]
    )
    return found.fetchone() is not None


def fields(database: sqlite3.Connection, table: str) -> list[str]:
    return [str(own[1]) for own in database.execute(f"PRAGMA table_info({quoted(table)})")]


def layers(database: sqlite3.Connection) -> list[Layer]:
    """Views come last, since they show what the tables hold."""
    if not has_table(database, "gpkg_geometry_columns"):
        return []
    rows = database.execute(
        "SELECT table_name, column_name, upper(organization) || ':' || organization_coordsys_id, definition "
        "FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id)"
    ).fetchall()
    found = [
        Layer(str(name), str(column), not has_table(database, name), str(code or ""), str(definition or ""))
        for name, column, code, definition in rows
    ]
    return sorted(found, key=lambda layer: layer.is_view)


def rasters(database: sqlite3.Connection) -> list[str]:
    others = "'features', 'attributes', 'aspatial'"
    query = f"SELECT table_name FROM gpkg_contents WHERE lower(data_type) NOT IN ({others})"
    return [str(name) for (name,) in database.execute(query)]


def plain_tables(database: sqlite3.Connection) -> dict[str, list[str]]:
    """Those without geometry, with their fields."""
    query = "SELECT table_name FROM gpkg_contents WHERE lower(data_type) IN ('attributes', 'aspatial')"
    return {str(name): fields(database, str(name)) for (name,) in database.execute(query).fetchall()}


def register(database: sqlite3.Connection, system: System, vertical: Vertical | None) -> int:
    """The number by which this file knows the system. With heights that have a code, it is a compound one."""
    definition, is_compound = ogc.write(system, vertical), bool(vertical and vertical.code)
    authority, code = ("NONE", _FIRST_OWN) if is_compound else (system.authority, system.epsg)
    query = (
        "SELECT srs_id, upper(organization), organization_coordsys_id, definition FROM gpkg_spatial_ref_sys"
    )
    known = database.execute(query).fetchall()
    for number, *own, text in known:
        if text == definition or (own == [authority, code] and not is_compound):
            return int(number)
    taken = [row[0] for row in known]
    number = code if code not in taken else max(*taken, _FIRST_OWN) + 1
    row = {
        "srs_name": definition.split('"')[1],
        "srs_id": number,
        "organization": authority,
        "organization_coordsys_id": number if is_compound else code,
        "definition": definition,
    }
    columns = fields(database, "gpkg_spatial_ref_sys")
    row |= {"definition_12_063": "undefined"} if "definition_12_063" in columns else {}
    database.execute(
        f"INSERT INTO gpkg_spatial_ref_sys ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})",
        [*row.values()],
    )
    return int(number)


def restate(database: sqlite3.Connection, layer: Layer, system: int, bounds: list[float | None]) -> None:
    """`bounds` are the least and greatest x, then y."""
    database.execute("UPDATE gpkg_geometry_columns SET srs_id = ? WHERE table_name = ?", [system, layer.name])
    database.execute(
        "UPDATE gpkg_contents SET srs_id = ?, min_x = ?, max_x = ?, min_y = ?, max_y = ? "
        "WHERE lower(table_name) = lower(?)",
        [system, *bounds, layer.name],
    )
