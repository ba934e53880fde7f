"""Third-order standard meshes (JIS X 0410), 30″ by 45″.

A mesh is counted here by row and column from the equator and Greenwich. Its code is `ppuuqvrw`, with
row = 80 pp + 10 q + r and column = 8000 + 80 uu + 10 v + w.
"""

import numpy as np

from sokuchi.result import Floats, Integers, Mask

ROWS_PER_DEGREE = 120
COLUMNS_PER_DEGREE = 80
# A point on a line belongs to the cell north or east of it, but rounding may leave it just short of
# the line. Adding this fraction of a cell (a micrometre) before rounding down puts it in the right cell.
ON_THE_LINE = 1e-9


def code_of(row: Integers, column: Integers) -> Integers:
    """Return the eight-digit codes of the meshes in these rows and columns."""
    column = column - 100 * COLUMNS_PER_DEGREE  # codes count from 100° E
    first = row // 80 * 100 + column // 80  # ppuu
    second = row % 80 // 10 * 10 + column % 80 // 10  # qv
    code: Integers = first * 10_000 + second * 100 + row % 10 * 10 + column % 10  # ppuu qv rw
    return code


def position_of(code: Integers) -> tuple[Integers, Integers, Mask]:
    """Return the row and the column of each eight-digit mesh code, and whether the code is valid."""
    q, v = code // 1000 % 10, code // 100 % 10
    row = code // 1_000_000 * 80 + q * 10 + code // 10 % 10  # 80 pp + 10 q + r
    column = (100 + code // 10_000 % 100) * 80 + v * 10 + code % 10  # 80 (100 + uu) + 10 v + w
    return row, column, (q < 8) & (v < 8)  # a first-order mesh has only 8 × 8 of the second order


def mesh_code(latitude: Floats, longitude: Floats) -> Integers:
    """Return the code of the third-order mesh that contains each point.

    >>> int(mesh_code(np.array(35.7), np.array(139.7)))
    53394546
    """
    row = np.floor(latitude * ROWS_PER_DEGREE + ON_THE_LINE).astype(np.intp)
    return code_of(row, np.floor(longitude * COLUMNS_PER_DEGREE + ON_THE_LINE).astype(np.intp))
