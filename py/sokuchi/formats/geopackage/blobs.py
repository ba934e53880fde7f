"""A GeoPackage's geometry: a header with an envelope, and then ISO's well-known binary."""

import struct

import numpy as np

from sokuchi import limits
from sokuchi.geodesy.circles import extremes
from sokuchi.result import Floats

_ENVELOPE_SIZES = (0, 4, 6, 6, 8)  # numbers, by the header's code: none, xy, xyz, xym, xyzm
_EXTENDED_FLAG = 0x20
_POINT, _LINE, _ARCS, _RINGS = 1, 2, 8, (3, 17)
_COLLECTIONS = (4, 5, 6, 7, 9, 10, 11, 12, 15, 16)
_POINT_TYPES = (1, 4)


class Blob:
    """`runs` are views of its coordinates, a row a point, which write through. ValueError if damaged."""

    def __init__(self, data: bytes) -> None:
        self.data = bytearray(data)
        self.runs: list[Floats] = []
        self.arcs: list[Floats] = []
        self.has_heights = self.has_lines = False
        if (
            data[:2] != b"GP"
            or len(data) < 8
            or data[3] & _EXTENDED_FLAG
            or data[3] >> 1 & 7 >= len(_ENVELOPE_SIZES)
        ):
            raise ValueError
        self._byte_order, self._envelope_code = "<" if data[3] & 1 else ">", data[3] >> 1 & 7
        try:
            self._read_geometry(8 + 8 * _ENVELOPE_SIZES[self._envelope_code], 0)
        except (struct.error, IndexError):
            raise ValueError from None

    def _read_run(self, place: int, order: str, count: int, size: int) -> int:
        run = np.frombuffer(self.data, order + "f8", count * size, place).reshape(count, size)
        if count > 1 or (count and not np.isnan(run[0, 0])):  # an empty point is NaN
            self.runs.append(run)
        return place + run.nbytes

    def _read_geometry(self, place: int, depth: int) -> int:
        order = "<" if self.data[place] else ">"
        (code,) = struct.unpack_from(order + "I", self.data, place + 1)
        (more, kind), has_z = (
            divmod(code & 0xFFFFFFF, 1000),
            code >> 31,
        )  # the flag is from before ISO's codes
        size = 2 + has_z + (code >> 30 & 1) + (0, 1, 1, 2)[more]
        if depth > limits.NESTING or (depth and self.has_heights != bool(has_z or more % 2)):
            raise ValueError
        self.has_heights, self.has_lines = bool(has_z or more % 2), self.has_lines or kind not in _POINT_TYPES
        if kind == _POINT:
            return self._read_run(place + 5, order, 1, size)
        (count,) = struct.unpack_from(order + "I", self.data, place + 5)
        place += 9
        if kind in (_LINE, _ARCS):
            place = self._read_run(place, order, count, size)
            self.arcs += self.runs[-1:] * (kind == _ARCS and count > 0)
            return place
        if kind not in (*_RINGS, *_COLLECTIONS):
            raise ValueError
        for _ in range(count):
            if kind in _RINGS:
                place = self._read_run(
                    place + 4, order, struct.unpack_from(order + "I", self.data, place)[0], size
                )
            else:
                place = self._read_geometry(place, depth + 1)
        return place

    @property
    def size(self) -> int:
        return sum(map(len, self.runs))

    def arc_extremes(self) -> list[complex]:
        arcs = ((run[:, :2] @ (1, 1j)).tolist() for run in self.arcs)
        return [own for arc in arcs for n in range(0, len(arc) - 2, 2) for own in extremes(*arc[n : n + 3])]

    def restate(self, system: int, bounds: list[float] | None) -> None:
        """`bounds` are the least and greatest x, then y, then z; a z that is NaN stays as it is."""
        struct.pack_into(self._byte_order + "i", self.data, 4, system)
        if bounds and self._envelope_code:
            count = 6 if self._envelope_code in (2, 4) and not np.isnan(bounds[4]) else 4
            struct.pack_into(f"{self._byte_order}{count}d", self.data, 8, *bounds[:count])
