"""Helpers for the readers of grids in text formats."""

import codecs
import re
from collections.abc import Callable
from pathlib import PurePosixPath

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.geodesy.box import Box
from sokuchi.grids.grid import LARGEST_VALUE, Family, Grid
from sokuchi.grids.lattice import Frame, Lattice
from sokuchi.limits import MEGABYTE
from sokuchi.messages import quote
from sokuchi.result import Floats

Progress = Callable[[float], None]

_STEP_ROUNDING = 6e-7  # degrees: a little over the error of rounding a spacing to six decimals
_LEAST_STEP, _GREATEST_STEP = 1e-5, 10  # degrees
_NUMERIC = b"0123456789+-.eE \t\n"
_NUMBER = re.compile(rb"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")


def tidy(data: bytes) -> bytes:
    """Normalise text that an editor may have saved: remove a BOM and a final 0x1A, and end lines with LF.

    UTF-16 becomes UTF-8.
    """
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    return data.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n").replace(b"\r", b"\n").rstrip(b"\x1a")


def decode(header: bytes) -> str:
    """Decode bytes as UTF-8, or else as CP932. GSI's headers come in both."""
    try:
        return header.decode()
    except UnicodeDecodeError:
        return header.decode("cp932", "replace")


def stem(name: str) -> str:
    return PurePosixPath(name).stem


def numbers(data: bytes, start: int, progress: Progress) -> Floats:
    """Parse all the numbers from offset `start` on. Any other word raises an error that names its line."""
    parts = [np.empty(0)]
    while start < len(data):
        end = data.find(b"\n", start + MEGABYTE) + 1 or len(data)
        chunk = data[start:end]
        try:
            if chunk.translate(None, _NUMERIC):
                raise ValueError
            words = chunk.split()
            parts.append(np.fromiter(map(float, words), np.float64, len(words)))
        except ValueError:
            bad = next(word for word in re.finditer(rb"[^ \t\n]+", chunk) if not _NUMBER.fullmatch(word[0]))
            error = SokuchiError("grid.bad_value", text=quote(decode(bad[0])))
            raise error.at_line(line_at(data, start + bad.start())) from None
        start = end
        progress(start / len(data))
    return np.concatenate(parts)


def line_at(data: bytes, offset: int) -> int:
    """Return the number, from 1, of the line that contains this offset."""
    return data.count(b"\n", 0, offset) + 1


def steps_per_degree(step: float) -> float:
    """Return 1 / step for a spacing in degrees, undoing the rounding of a header.

    0.016667 stands for 1/60, and taking it as written costs 1-2 mm. So a spacing that is within rounding of a
    multiple of 0.1″ is taken to be that multiple. An implausible spacing raises `SokuchiError`.
    """
    if not _LEAST_STEP < step <= _GREATEST_STEP:
        raise SokuchiError("grid.bad_header", field="delta")
    seconds = round(step * 3600, 1)
    if seconds and abs(step - seconds / 3600) < _STEP_ROUNDING:
        return 3600 / seconds
    return 1 / step


def geoid_grid(name: str, version: str, frame: Frame, values: Floats) -> Grid:
    """Build a geoid grid from an array (row, column) with the south row first.

    Raise `SokuchiError` if it has no data, or a value too large for a geoid height.
    """
    if np.isnan(values).all():
        raise SokuchiError("grid.no_nodes")
    if np.nanmax(np.abs(values)) > LARGEST_VALUE:
        raise SokuchiError("grid.values_too_large", limit=LARGEST_VALUE)
    latitudes, longitudes = frame.degrees(np.array([0, len(values) - 1]), np.array([0, values.shape[1] - 1]))
    bounds = Box(*latitudes.tolist(), *longitudes.tolist())
    return Grid(name, Family.GEOID, version, Lattice.of_array(frame, values[None]), bounds=bounds)


def shaped(values: Floats, rows: int, columns: int, data: bytes) -> Floats:
    """Reshape the values to the rows and columns that the header states.

    Raise `SokuchiError`, naming the last line of `data`, if the count of values does not match or there are
    fewer than two rows or columns.
    """
    if rows < 2 or columns < 2 or values.size != rows * columns:
        error = SokuchiError("grid.wrong_count", rows=rows, columns=columns, found=values.size)
        raise error.at_line(line_at(data, len(data.rstrip())))
    return values.reshape(rows, columns)


def check_rows(data: bytes, start: int, width: int) -> None:
    """Raise `SokuchiError` unless every line from the offset `start` on is blank or has `width` values."""
    for number, line in enumerate(data[start:].split(b"\n"), line_at(data, start)):
        if len(line.split()) not in (0, width):
            raise SokuchiError("grid.bad_row", count=width, text=quote(decode(line))).at_line(number)
