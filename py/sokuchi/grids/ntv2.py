"""NTv2 (.gsb), the grid format of PROJ and QGIS, read and written.

Records are 16 bytes. Angles are arc-seconds with longitude positive WEST, and nodes run from the
south-east corner westwards, then north: latitude shift, longitude shift and two accuracies, as float32.
"""

import re
import struct
from typing import IO

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.geodesy.box import JAPAN
from sokuchi.geodesy.ellipsoid import BESSEL, GRS80, Ellipsoid
from sokuchi.geodesy.geocentric import tokyo_to_world
from sokuchi.grids import text
from sokuchi.grids.grid import LARGEST_VALUE, Family, Grid
from sokuchi.grids.lattice import Frame, Lattice

_RECORD_BYTES = 16
_HEADER_RECORDS = 11  # in the file's header, and in that of each sub-grid
_HEADER_BYTES = _HEADER_RECORDS * _RECORD_BYTES
_FINEST_STEP = 5.0  # arc-seconds
_EPOCH_SPACING = (24, 16)  # rows and columns per degree: GSI's grids for epochs have a node every fifth mesh
# NTv2 cannot say "no data". We write this as the accuracy of a node that we had to fill in.
_FILLED = -9999.0
_SYSTEMS = {
    Family.TKY2JGD: ("TOKYO", "JGD2000"),
    Family.TOHOKU: ("JGD2000", "JGD2011"),
    Family.SEMIDYNAMIC: ("JGD2011", "CURRENT"),
    Family.POS2JGD: ("JGD2011", "CURRENT"),
}


def recognise(head: bytes) -> bool:
    """Return whether a file's first bytes are those of an NTv2 file."""
    return head.startswith(b"NUM_OREC")


def read(data: bytes, name: str, progress: text.Progress) -> Grid:
    """Parse an NTv2 file of either byte order into one grid, joining its sub-grids."""
    # The first record's value is the number of records, which shows the byte order.
    order = "<" if data[8:12] == struct.pack("<i", _HEADER_RECORDS) else ">"
    try:
        count, unit, version, source, target, major_from, major_to = struct.unpack_from(
            order + "40xi4x 8x8s 8x8s 8x8s 8x8s 8xd 24xd", data
        )
        if unit.strip() != b"SECONDS":
            raise SokuchiError("grid.bad_header", field="GS_TYPE")
        parts, offset = [], _HEADER_BYTES
        for _ in range(count):
            part, offset = _read_subgrid(data, offset, order)
            parts += part
            progress(offset / len(data))
    except struct.error:
        raise SokuchiError("grid.damaged") from None
    if not parts:
        raise SokuchiError("grid.no_nodes")
    lattice = parts[0] if len(parts) == 1 else Lattice.joined(parts)

    systems = tuple(label.decode("latin-1").strip().upper() for label in (source, target))
    family = _infer_family(name, systems, major_from, major_to, lattice)
    year = re.search(r"20\d\d", name, re.ASCII) if family == Family.PATCH else None
    label = re.search(rb"\d+(\.\d+)+", version)
    return Grid(text.stem(name), family, label[0].decode() if label else "", lattice, year and int(year[0]))


def _read_subgrid(data: bytes, offset: int, order: str) -> tuple[list[Lattice], int]:
    """Read the sub-grid at `offset`, and return (lattices, offset of the next sub-grid).

    The list has one lattice, or is empty if no node has data. `order` is the byte order, "<" or ">".
    """
    *edges, latitude_step, longitude_step, count = struct.unpack_from(
        order + "64x" + "8xd" * 6 + "8xi4x", data, offset
    )
    south, north, east, west = edges
    if not JAPAN.holds(np.array([south, north]) / 3600, np.array([west, east]) / -3600).all():
        raise SokuchiError("grid.not_japanese")
    if not (_FINEST_STEP <= latitude_step <= 3600 and _FINEST_STEP <= longitude_step <= 3600):
        raise SokuchiError("grid.bad_header", field="LAT_INC, LONG_INC")
    rows, columns = round((north - south) / latitude_step) + 1, round((west - east) / longitude_step) + 1
    end = offset + _HEADER_BYTES + count * _RECORD_BYTES
    if min(rows, columns) < 2 or count != rows * columns or end > len(data):
        raise SokuchiError("grid.damaged")
    floats = np.frombuffer(data, order + "f4", 4 * count, offset + _HEADER_BYTES)
    nodes = floats.reshape(rows, columns, 4)[:, ::-1]  # reversed, to run from west to east
    with np.errstate(invalid="ignore"):
        if not (np.abs(nodes[..., :2]) <= LARGEST_VALUE).all():
            raise SokuchiError("grid.values_too_large", limit=LARGEST_VALUE)
        # Other people's copies of GSI's grids hold 0, 0 where GSI has no node. Ours mark such nodes.
        filled = nodes[..., 2] == _FILLED
    row, column = np.nonzero(~filled if filled.any() else nodes[..., :2].any(axis=2))
    if not row.size:
        return [], end
    values = nodes[row, column, :2].T.astype(np.float64) * [[1], [-1]]  # make east positive
    frame = Frame(3600 / latitude_step, 3600 / longitude_step, south / latitude_step, -west / longitude_step)
    return [Lattice.of_nodes(frame, row, column, values)], end


def _infer_family(
    name: str, systems: tuple[str, ...], major_from: float, major_to: float, lattice: Lattice
) -> Family:
    """Infer what an NTv2 grid is for, from its ellipsoids, its systems' names, its file name and its spacing.

    `major_from` and `major_to` are the semimajor axes. Raise `SokuchiError` if they fit no Japanese datum.
    """

    def near(axis: float, ellipsoid: Ellipsoid) -> bool:
        return abs(axis - ellipsoid.semimajor_axis) < 1

    if not near(major_to, GRS80) or not (near(major_from, GRS80) or near(major_from, BESSEL)):
        raise SokuchiError("grid.not_japanese")
    if near(major_from, BESSEL):
        return Family.TKY2JGD
    if systems == _SYSTEMS[Family.TOHOKU] or "touhokutaiheiyouoki" in name.lower():
        return Family.TOHOKU
    coarse = (lattice.frame.rows_per_degree, lattice.frame.columns_per_degree) == _EPOCH_SPACING
    return Family.SEMIDYNAMIC if coarse or systems[1] == "CURRENT" else Family.PATCH


def write(grid: Grid, stream: IO[bytes]) -> None:
    """Write a grid of horizontal shifts as an NTv2 file with one sub-grid. Any other grid is refused.

    The rectangle is one node wider than the data on every side, so that PROJ can invert at the edge. Nodes
    without data get what GSI applies there: three parameters in a TKY2JGD grid, and otherwise no shift.
    Shifts of height are left out.
    """
    if not grid.family.shifts_position:
        raise SokuchiError("grid.not_horizontal", name=grid.name)
    frame = grid.lattice.frame
    rows, columns, values = grid.lattice.nodes()
    all_rows = np.arange(rows.min() - 1, rows.max() + 2)
    all_columns = np.arange(columns.min() - 1, columns.max() + 2)
    latitudes, longitudes = frame.degrees(all_rows, all_columns)

    source = BESSEL if grid.family == Family.TKY2JGD else GRS80
    systems = _SYSTEMS.get(grid.family, ("BEFORE", "AFTER"))
    stream.write(_pack_records(NUM_OREC=11, NUM_SREC=11, NUM_FILE=1, GS_TYPE="SECONDS", VERSION=grid.version))
    stream.write(_pack_records(SYSTEM_F=systems[0], SYSTEM_T=systems[1]))
    stream.write(_pack_records(MAJOR_F=source.semimajor_axis, MINOR_F=_semiminor(source)))
    stream.write(_pack_records(MAJOR_T=GRS80.semimajor_axis, MINOR_T=_semiminor(GRS80)))
    stream.write(_pack_records(SUB_NAME="SOKUCHI", PARENT="NONE", CREATED="", UPDATED=""))
    south, north, east, west = np.round(
        [*latitudes[[0, -1]] * 3600, *longitudes[[-1, 0]] * -3600], 6
    ).tolist()
    stream.write(_pack_records(S_LAT=south, N_LAT=north, E_LONG=east, W_LONG=west))
    stream.write(
        _pack_records(LAT_INC=3600 / frame.rows_per_degree, LONG_INC=3600 / frame.columns_per_degree)
    )
    stream.write(_pack_records(GS_COUNT=all_rows.size * all_columns.size))

    order = np.argsort(rows, kind="stable")
    by_row = np.split(order, np.searchsorted(rows[order], all_rows[1:]))
    for latitude, in_row in zip(latitudes, by_row, strict=True):
        line = np.zeros((all_columns.size, 4), "<f4")
        line[:, 2:] = _FILLED
        if grid.family == Family.TKY2JGD:
            moved = tokyo_to_world(np.full_like(longitudes, latitude), longitudes)
            line[:, 0], line[:, 1] = (moved[0] - latitude) * 3600, (longitudes - moved[1]) * 3600
        place = columns[in_row] - all_columns[0]
        line[place, 0], line[place, 1], line[place, 2:] = values[0, in_row], -values[1, in_row], 0
        stream.write(line[::-1].tobytes())
    stream.write(_pack_records(END=""))


def pipeline(file_name: str) -> str:
    """Return the PROJ pipeline that applies an exported file to latitude and longitude, in degrees."""
    is_plain = not re.search(r'[\s"]', file_name)
    path = file_name if is_plain else '"' + file_name.replace('"', '""') + '"'
    steps = (
        "+proj=axisswap +order=2,1",
        "+proj=unitconvert +xy_in=deg +xy_out=rad",
        f"+proj=hgridshift +grids={path}",
        "+proj=unitconvert +xy_in=rad +xy_out=deg",
        "+proj=axisswap +order=2,1",
    )
    return " +step ".join(["+proj=pipeline", *steps])


def _semiminor(ellipsoid: Ellipsoid) -> float:
    return ellipsoid.semimajor_axis * (1 - 1 / ellipsoid.inverse_flattening)


def _pack_records(**fields: int | float | str) -> bytes:
    """Pack keyword arguments as little-endian header records: an 8-byte key and an 8-byte value each."""

    def value(item: int | float | str) -> bytes:
        if isinstance(item, str):
            return item.encode("ascii", "replace")[:8].ljust(8)
        return struct.pack("<i4x" if isinstance(item, int) else "<d", item)

    return b"".join(key.encode().ljust(8) + value(item) for key, item in fields.items())
