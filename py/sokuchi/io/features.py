"""Writes a new GeoJSON file, for the tables and DM files that are saved as one."""

import json
from collections.abc import Iterable, Mapping
from typing import IO

from sokuchi import codes
from sokuchi.codes import ELLIPSOID, Vertical
from sokuchi.systems import Datum, System

WGS84 = System(Datum.WGS84)


def crs_name(system: System, vertical: Vertical | None = None) -> str:
    """Return the URN by which GeoJSON names a system. It is CRS84 for WGS 84 without ellipsoidal heights."""
    if system == WGS84 and vertical != ELLIPSOID:
        return "urn:ogc:def:crs:OGC:1.3:CRS84"
    return codes.urn(system.epsg, vertical)


def crs_member(name: str) -> str:
    """Return the JSON text of a "crs" member's value that has this name."""
    return json.dumps({"type": "name", "properties": {"name": name}})


def feature(properties: Mapping[str, object], geometry: str) -> str:
    """Return the JSON text of a Feature. `geometry` is JSON text already."""
    described = json.dumps(properties, ensure_ascii=False)
    return f'{{"type": "Feature", "properties": {described}, "geometry": {geometry}}}'


def write_collection(stream: IO[bytes], system: System, features: Iterable[str]) -> None:
    """Write a FeatureCollection of features that are JSON text already. WGS 84 gets no "crs" member."""
    crs = "" if system == WGS84 else f'"crs": {crs_member(crs_name(system))}, '
    stream.write(f'{{"type": "FeatureCollection", {crs}"features": ['.encode())
    for index, feature in enumerate(features):
        stream.write(((",\n" if index else "\n") + feature).encode("utf-8", "replace"))
    stream.write(b"\n]}\n")
