"""A LAS file's system: GeoTIFF's keys, or well-known text."""

import struct

from sokuchi import codes
from sokuchi.codes import Vertical
from sokuchi.crs import ogc, prj
from sokuchi.errors import SokuchiError
from sokuchi.formats.las.header import LasHeader, VariableLengthRecord
from sokuchi.systems import System

_USER, _KEYS, _WKT = b"LASF_Projection", 34735, 2112
_MODEL, _RASTER, _GEOGRAPHIC, _PROJECTED, _UNIT, _VERTICAL, _VERTICAL_UNIT = (
    1024,
    1025,
    2048,
    3072,
    3076,
    4096,
    4099,
)
_METRE, _USER_DEFINED = 9001, 32767
_ELLIPSOIDS = (*range(5001, 5034), 4947, 4979, 6667)  # GeoTIFF 1.0's own codes, and those of 3D systems


def states_system(record: VariableLengthRecord) -> bool:
    return record.user == _USER or (record.user == b"liblas" and record.number == _WKT)


class LasSystem:
    def __init__(self, header: LasHeader) -> None:
        records = {own.number: own.data for own in (*header.records, *header.extended) if states_system(own)}
        data = records.get(_KEYS, b"")
        entries = struct.iter_unpack("<4H", data[8 : len(data) // 8 * 8])
        self._keys = {key: value for key, where, _, value in entries if not where and value}
        text = records.get(_WKT, b"").partition(b"\0")[0].decode("utf-8", "replace")
        has_code = self._keys.get(_PROJECTED, self._keys.get(_GEOGRAPHIC, _USER_DEFINED)) != _USER_DEFINED
        is_read = "[" in text and not text.startswith("LOCAL_CS") and (header.takes_wkt or not has_code)
        self._prj = prj.Prj(text) if is_read else None

    def system(self) -> System | None:
        if self._prj:
            return self._prj.system()
        keys = self._keys
        if {keys.get(_UNIT, _METRE), keys.get(_VERTICAL_UNIT, _METRE)} != {_METRE}:
            raise SokuchiError(
                "delivery.not_metres", unit=f"EPSG:{keys.get(_UNIT)}, {keys.get(_VERTICAL_UNIT)}"
            )
        code = keys.get(_PROJECTED) or (keys.get(_MODEL) != 1 and keys.get(_GEOGRAPHIC))
        if code == _USER_DEFINED:
            raise SokuchiError("delivery.las_own_system")
        return System.from_epsg(code).with_heights(self.vertical) if code else None

    @property
    def vertical(self) -> Vertical | None:
        if self._prj:
            return self._prj.vertical
        code = self._keys.get(_VERTICAL, _USER_DEFINED)
        if code == _USER_DEFINED:
            return None
        return codes.ELLIPSOID if code in _ELLIPSOIDS else codes.VERTICALS.get(code, Vertical(f"EPSG:{code}"))


def system_record(system: System, vertical: Vertical | None, as_text: bool) -> VariableLengthRecord:
    """A system that has no code of EPSG's is always given as text."""
    if as_text or system.authority != "EPSG":
        return VariableLengthRecord(_USER, _WKT, ogc.write(system, vertical).encode() + b"\0")
    keys = {_MODEL: 1 if system.zone else 2, _RASTER: 1}
    keys |= {_PROJECTED: system.epsg, _UNIT: _METRE} if system.zone else {_GEOGRAPHIC: system.epsg}
    keys |= {_VERTICAL: vertical.code, _VERTICAL_UNIT: _METRE} if vertical and vertical.code else {}
    entries = [(1, 1, 0, len(keys)), *((key, 0, 1, value) for key, value in sorted(keys.items()))]
    return VariableLengthRecord(_USER, _KEYS, b"".join(struct.pack("<4H", *entry) for entry in entries))
