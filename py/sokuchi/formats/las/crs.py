"""Reads and writes a LAS file's system, which is given as GeoTIFF keys or as well-known text (WKT)."""

import struct

from sokuchi import codes
from sokuchi.codes import Vertical
from sokuchi.crs import ogc, prj
from sokuchi.errors import SokuchiError
from sokuchi.formats.las.header import LasHeader, VariableLengthRecord
from sokuchi.systems import System

_USER, _KEYS, _WKT = b"LASF_Projection", 34735, 2112  # the records' user ID, and their numbers
# GeoTIFF's keys
_MODEL = 1024
_RASTER = 1025
_GEOGRAPHIC = 2048
_PROJECTED = 3072
_UNIT = 3076
_VERTICAL = 4096
_VERTICAL_UNIT = 4099
# Values of those keys
_PROJECTED_MODEL, _GEOGRAPHIC_MODEL = 1, 2
_PIXEL_IS_AREA = 1
_METRE, _USER_DEFINED = 9001, 32767
_ELLIPSOIDS = (*range(5001, 5034), 4947, 4979, 6667)  # GeoTIFF 1.0's own codes, and those of 3D systems


def states_system(record: VariableLengthRecord) -> bool:
    """Return whether a record is one of those that define the file's system."""
    return record.user == _USER or (record.user == b"liblas" and record.number == _WKT)


class LasSystem:
    """The system that a LAS file's records state.

    If it has both forms, the WKT counts where the header calls for it or the GeoTIFF keys have no code.
    """

    def __init__(self, header: LasHeader) -> None:
        all_records = (*header.records, *header.extended)
        records = {record.number: record.data for record in all_records if states_system(record)}
        data = records.get(_KEYS, b"")
        # After an 8-byte header, an entry is (key, location, count, value). Location 0 means a plain value.
        entries = struct.iter_unpack("<4H", data[8 : len(data) // 8 * 8])
        self._keys = {key: value for key, where, _, value in entries if not where and value}
        text = records.get(_WKT, b"").partition(b"\0")[0].decode("utf-8", "replace")
        has_code = self._keys.get(_PROJECTED, self._keys.get(_GEOGRAPHIC, _USER_DEFINED)) != _USER_DEFINED
        uses_wkt = "[" in text and not text.startswith("LOCAL_CS") and (header.takes_wkt or not has_code)
        self._prj = prj.Prj(text) if uses_wkt else None

    def system(self) -> System | None:
        """Return the file's system, or None if it states none.

        Raise `SokuchiError` if its keys give a unit other than the metre, or a user-defined system.
        """
        if self._prj:
            return self._prj.system()
        keys = self._keys
        if {keys.get(_UNIT, _METRE), keys.get(_VERTICAL_UNIT, _METRE)} != {_METRE}:
            raise SokuchiError(
                "delivery.not_metres", unit=f"EPSG:{keys.get(_UNIT)}, {keys.get(_VERTICAL_UNIT)}"
            )
        code = keys.get(_PROJECTED)
        if not code and keys.get(_MODEL) != _PROJECTED_MODEL:
            code = keys.get(_GEOGRAPHIC)
        if code == _USER_DEFINED:
            raise SokuchiError("delivery.las_own_system")
        return System.from_epsg(code).with_heights(self.vertical) if code else None

    @property
    def vertical(self) -> Vertical | None:
        """Return the file's vertical system, or None if it states none or a user-defined one."""
        if self._prj:
            return self._prj.vertical
        code = self._keys.get(_VERTICAL, _USER_DEFINED)
        if code == _USER_DEFINED:
            return None
        return codes.ELLIPSOID if code in _ELLIPSOIDS else codes.VERTICALS.get(code, Vertical(f"EPSG:{code}"))


def system_record(system: System, vertical: Vertical | None, as_text: bool) -> VariableLengthRecord:
    """Return the record that states a system: WKT if `as_text` or it has no EPSG code, else GeoTIFF keys."""
    if as_text or system.authority != "EPSG":
        return VariableLengthRecord(_USER, _WKT, ogc.write(system, vertical).encode() + b"\0")
    keys = {_MODEL: _PROJECTED_MODEL if system.zone else _GEOGRAPHIC_MODEL, _RASTER: _PIXEL_IS_AREA}
    keys |= {_PROJECTED: system.epsg, _UNIT: _METRE} if system.zone else {_GEOGRAPHIC: system.epsg}
    if vertical and vertical.code:
        keys |= {_VERTICAL: vertical.code, _VERTICAL_UNIT: _METRE}
    # The first entry is the header: three version numbers, and the count of keys.
    entries = [(1, 1, 0, len(keys)), *((key, 0, 1, value) for key, value in sorted(keys.items()))]
    return VariableLengthRecord(_USER, _KEYS, b"".join(struct.pack("<4H", *entry) for entry in entries))
