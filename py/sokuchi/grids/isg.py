"""Geoid grids in the format of the International Service for the Geoid, ISG 2.0."""

import re

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.grids import text
from sokuchi.grids.grid import Grid
from sokuchi.grids.lattice import Frame
from sokuchi.messages import quote

# The only value that we can use for each of these fields, if it is given at all.
_REQUIRED = {
    "data format": "grid",
    "data units": "meters",
    "coord type": "geodetic",
    "data ordering": "n-to-s, w-to-e",
}
_SPAN_TOLERANCE = 0.01  # steps by which the header's extent may disagree with its count of nodes
_FIELD = re.compile(r"^\s*([\w ]+?)\s*[:=](.*)$", re.MULTILINE)
_DMS = re.compile(r"""(-?)(\d+)[^\d.]+(\d+)'(\d+(?:\.\d*)?)\"""", re.ASCII)


def recognise(head: bytes) -> bool:
    """Return whether a file's first bytes contain the start of an ISG header."""
    return re.search(rb"^begin_of_head", text.tidy(head), re.MULTILINE) is not None


def read(data: bytes, name: str, progress: text.Progress) -> Grid:
    """Parse an ISG file into a geoid grid. Only geodetic grids in metres are accepted."""
    data = text.tidy(data)
    begin = data.find(b"begin_of_head")
    end = re.compile(rb"^end_of_head.*\n", re.MULTILINE).search(data, begin)
    if not end:
        raise SokuchiError("grid.bad_header", field="end_of_head")
    fields = {
        key.lower(): value.strip() for key, value in _FIELD.findall(text.decode(data[begin : end.start()]))
    }
    fields = {key: value for key, value in fields.items() if value != "---"}  # the mark of an empty field
    for key, usable in _REQUIRED.items():
        if fields.get(key, usable).lower() != usable:
            raise SokuchiError("grid.isg_kind", field=key, value=quote(fields[key]), usable=usable)

    rows, columns = int(_read_number(fields, "nrows")), int(_read_number(fields, "ncols"))
    rows_per_degree, first_row = _read_axis(fields, "lat", rows)
    columns_per_degree, first_column = _read_axis(fields, "lon", columns)
    values = text.numbers(data, end.end(), progress)
    if values.size != rows * columns:
        text.check_rows(data, end.end(), columns)
    values = text.shaped(values, rows, columns, data)[::-1]
    if "nodata" in fields:
        values[values == _read_number(fields, "nodata")] = np.nan
    frame = Frame(rows_per_degree, columns_per_degree, first_row, first_column)
    return text.geoid_grid(quote(fields.get("model name", "")) or text.stem(name), "", frame, values)


def _read_number(fields: dict[str, str], key: str) -> float:
    """Return a header field as a number, with degrees, minutes and seconds as decimal degrees.

    Raise `SokuchiError` if the field is missing or is not a number.
    """
    value = fields.get(key, "")
    if dms := _DMS.fullmatch(value):
        return (int(dms[2]) + int(dms[3]) / 60 + float(dms[4]) / 3600) * (-1 if dms[1] else 1)
    if not re.fullmatch(r"[+-]?\d{1,9}(\.\d*)?", value, re.ASCII):
        raise SokuchiError("grid.bad_header", field=key)
    return float(value)


def _read_axis(fields: dict[str, str], axis: str, count: int) -> tuple[float, float]:
    """Return the steps per degree along "lat" or "lon", and the first node's position in such steps.

    The header's minimum and maximum are nodes in GSI's files and cell edges in others. `count`, the number of
    nodes, shows which.
    """
    per_degree = text.steps_per_degree(_read_number(fields, f"delta {axis}"))
    first, last = (_read_number(fields, f"{axis} {end}") * per_degree for end in ("min", "max"))
    if abs(last - first - count) < _SPAN_TOLERANCE:
        first += 0.5  # from the edge of the first cell to its centre
    elif abs(last - first - (count - 1)) >= _SPAN_TOLERANCE:
        raise SokuchiError("grid.bad_header", field=f"{axis} min, {axis} max, delta {axis}")
    # The header is rounded, so a position within a millionth of a degree of a half step is put on it.
    nearest = round(first * 2) / 2
    return per_degree, nearest if abs(first - nearest) < 1e-6 * per_degree else first
