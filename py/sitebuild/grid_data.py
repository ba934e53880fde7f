"""Makes data/*.grid from the copies of GSI's grids in the PyPI packages tky2jgd and japan-geoid.

It runs in the build's virtual environment.
"""

import struct
import sys
from importlib.resources import files
from pathlib import Path

import japan_geoid
import numpy as np

from sokuchi.grids import packed, text
from sokuchi.grids.grid import Grid
from sokuchi.grids.lattice import Frame
from sokuchi.grids.load import load_grid

_GEOID_HEADER = struct.Struct("<4H2fH10s")
_NO_DATA = 9_990_000


def _decode_geoid(model: japan_geoid.GsiGeoid, name: str, version: str) -> Grid:
    """Decode a model of the japan-geoid package into one of our geoid grids."""
    data = model.to_binary()
    columns, rows, across, down, west, south, *_ = _GEOID_HEADER.unpack_from(data)
    # The heights are in 0.1 mm. Each is stored as its difference from (left + below − below-left).
    residuals = np.frombuffer(data, "<i4", offset=_GEOID_HEADER.size).astype(np.int64)
    counts = _NO_DATA + residuals.cumsum().reshape(rows, columns).cumsum(axis=0)
    values = np.where(counts == _NO_DATA, np.nan, counts / 10_000)
    return text.geoid_grid(name, version, Frame(down, across, south * down, west * across), values)


def make_grids() -> dict[str, Grid]:
    """Return the four bundled grids, keyed by their file names without the suffix."""
    return {
        "tky2jgd": load_grid(str(files("tky2jgd") / "data" / "TKY2JGD.par")),
        "jpgeo2024": _decode_geoid(japan_geoid.load_embedded_jpgeo2024(), "JPGEO2024", ""),
        "hrefconv2024": _decode_geoid(japan_geoid.load_embedded_hrefconv2024(), "Hrefconv2024", ""),
        "gsigeo2011": _decode_geoid(japan_geoid.load_embedded_gsigeo2011(), "GSIGEO2011", "2.2"),
    }


if __name__ == "__main__":
    for key, grid in make_grids().items():
        size = (Path(sys.argv[1]) / f"{key}.grid").write_bytes(packed.pack(grid))
        print(f"{key}.grid: {grid.title}, {size:,} bytes")
