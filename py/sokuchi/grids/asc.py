"""GSI's older geoid text, gsigeo2011_ver2_2.asc: one header line, then the values, south row first."""

import re

import numpy as np

from sokuchi.grids import text
from sokuchi.grids.grid import Grid
from sokuchi.grids.lattice import Frame

# The groups are south, west, the steps of latitude and longitude, rows, columns and the version.
_HEADER = re.compile(rb"\s*" + rb"(\d+\.\d+) +" * 4 + rb"(\d{1,6}) +(\d{1,6}) +\d+ +ver([\d.]+) *\n")
_NO_DATA = 999.0


def recognise(head: bytes) -> bool:
    """Return whether a file's first bytes are the header line of GSI's geoid text."""
    return _HEADER.match(text.tidy(head)) is not None


def read(data: bytes, name: str, progress: text.Progress) -> Grid:
    """Parse the file into a geoid grid. `recognise` must have accepted it."""
    data = text.tidy(data)
    header = _HEADER.match(data)
    assert header
    south, west = float(header[1]), float(header[2])
    rows_per_degree, columns_per_degree = (
        text.steps_per_degree(float(header[3])),
        text.steps_per_degree(float(header[4])),
    )
    values = text.shaped(text.numbers(data, header.end(), progress), int(header[5]), int(header[6]), data)
    values[values == _NO_DATA] = np.nan
    # The header does not name the model, and GSIGEO2000 has the same layout.
    model = "GSIGEO2011" if "gsigeo2011" in name.lower() else text.stem(name)
    return text.geoid_grid(
        model,
        header[7].decode(),
        Frame(rows_per_degree, columns_per_degree, south * rows_per_degree, west * columns_per_degree),
        values,
    )
