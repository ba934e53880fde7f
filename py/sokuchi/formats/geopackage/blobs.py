"""Parses a GeoPackage geometry: a header with an envelope, followed by ISO well-known binary (WKB)."""

import struct

import numpy as np

from sokuchi import limits
from sokuchi.geodesy.circles import arc_extreme_points
from sokuchi.result import Floats

_ENVELOPE_SIZES = (0, 4, 6, 6, 8)  # numbers, by the header's code: none, xy, xyz, xym, xyzm
_EXTENDED_FLAG = 0x20
_ENVELOPES_WITH_Z = (2, 4)
_HEADER_BYTES = 8  # before the envelope
_SRS_ID_OFFSET = 4  # in the header
_DOUBLE_BYTES, _COUNT_BYTES = 8, 4
_WKB_HEAD_BYTES = 5  # one for the byte order, and four for the type
_EXTRA_DIMENSIONS = (0, 1, 1, 2)  # by the thousands of an ISO type: none, Z, M, ZM

# WKB geometry types.
_POINT, _LINE_STRING, _CIRCULAR_STRING = 1, 2, 8
_RING_TYPES = (3, 17)  # polygon and triangle
_COLLECTION_TYPES = (4, 5, 6, 7, 9, 10, 11, 12, 15, 16)  # these contain whole geometries
_POINT_TYPES = (1, 4)  # point and multipoint


class GeometryBlob:
    """One geometry, whose coordinates can be changed in place.

    `runs` holds an array for each point, line or ring, with one row a vertex. The arrays are views, so
    writing to them changes `data`. `arcs` lists the runs that are circular strings. The constructor raises
    ValueError if the geometry is damaged or of an unsupported type.
    """

    def __init__(self, data: bytes) -> None:
        self.data = bytearray(data)
        self.runs: list[Floats] = []
        self.arcs: list[Floats] = []
        self.has_heights = self.has_lines = False  # `has_lines`: it is more than a point or multipoint
        if data[:2] != b"GP" or len(data) < _HEADER_BYTES:
            raise ValueError
        flags = data[3]  # the lowest bit is the byte order, and the next three the envelope's code
        self._byte_order = "<" if flags & 1 else ">"
        self._envelope_code = (flags >> 1) & 7
        if flags & _EXTENDED_FLAG or self._envelope_code >= len(_ENVELOPE_SIZES):
            raise ValueError
        try:
            self._read_geometry(_HEADER_BYTES + _DOUBLE_BYTES * _ENVELOPE_SIZES[self._envelope_code], depth=0)
        except (struct.error, IndexError):
            raise ValueError from None

    def _read_run(self, offset: int, order: str, count: int, dimensions: int) -> int:
        """Add the `count` vertices at `offset` to `runs`, unless they are empty.

        Return the offset after them.
        """
        run = np.frombuffer(self.data, order + "f8", count * dimensions, offset).reshape(count, dimensions)
        if count > 1 or (count and not np.isnan(run[0, 0])):  # an empty point is NaN
            self.runs.append(run)
        return offset + run.nbytes

    def _read_geometry(self, offset: int, depth: int) -> int:
        """Read the WKB geometry at `offset`, and any nested in it. Return the offset after it."""
        order = "<" if self.data[offset] else ">"
        (code,) = struct.unpack_from(order + "I", self.data, offset + 1)
        # ISO adds 1000 to the type for Z, 2000 for M and 3000 for both. Older writers set the top two bits.
        thousands, kind = divmod(code & 0xFFFFFFF, 1000)
        z_flag, m_flag = code >> 31, (code >> 30) & 1
        dimensions = 2 + z_flag + m_flag + _EXTRA_DIMENSIONS[thousands]
        has_heights = bool(z_flag or thousands % 2)
        if depth > limits.NESTING or (depth and self.has_heights != has_heights):
            raise ValueError
        self.has_heights = has_heights
        if kind not in _POINT_TYPES:
            self.has_lines = True

        if kind == _POINT:
            return self._read_run(offset + _WKB_HEAD_BYTES, order, 1, dimensions)
        (count,) = struct.unpack_from(order + "I", self.data, offset + _WKB_HEAD_BYTES)
        offset += _WKB_HEAD_BYTES + _COUNT_BYTES
        if kind in (_LINE_STRING, _CIRCULAR_STRING):
            offset = self._read_run(offset, order, count, dimensions)
            if kind == _CIRCULAR_STRING and count > 0:
                self.arcs += self.runs[-1:]
        elif kind in _RING_TYPES:
            for _ in range(count):
                (vertices,) = struct.unpack_from(order + "I", self.data, offset)
                offset = self._read_run(offset + _COUNT_BYTES, order, vertices, dimensions)
        elif kind in _COLLECTION_TYPES:
            for _ in range(count):
                offset = self._read_geometry(offset, depth + 1)
        else:
            raise ValueError
        return offset

    @property
    def size(self) -> int:
        """Return the number of vertices."""
        return sum(map(len, self.runs))

    def arc_extremes(self) -> list[complex]:
        """Return the points, as x + iy, where arcs may reach beyond the bounding box of their vertices."""
        points = []
        for run in self.arcs:
            vertices = (run[:, :2] @ (1, 1j)).tolist()
            for first in range(0, len(vertices) - 2, 2):
                points += arc_extreme_points(*vertices[first : first + 3])
        return points

    def update_header(self, srs_id: int, bounds: list[float] | None) -> None:
        """Write the id of the system into the header, and `bounds` into its envelope if it has one.

        `bounds` holds the minimum and maximum of x, then of y, then of z. If z is NaN, the old z range stays.
        """
        struct.pack_into(self._byte_order + "i", self.data, _SRS_ID_OFFSET, srs_id)
        if bounds and self._envelope_code:
            count = 6 if self._envelope_code in _ENVELOPES_WITH_Z and not np.isnan(bounds[4]) else 4
            struct.pack_into(f"{self._byte_order}{count}d", self.data, _HEADER_BYTES, *bounds[:count])
