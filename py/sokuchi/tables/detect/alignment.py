"""Lines up titles with columns where the header has more or fewer cells than the rows.

In a table separated by blanks, a title may be two words and a value three. R leaves out the first column's
title. The values show where the titles of the coordinates belong, and the other titles keep their distance.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sokuchi.geodesy.box import Box
from sokuchi.io import fillers
from sokuchi.pipeline.checks.heights import MAX_HEIGHT
from sokuchi.result import Floats
from sokuchi.tables.blocks import Place, Row, cell
from sokuchi.tables.read import cell_kinds
from sokuchi.tables.read.titles import COMMENT_MARKS, ColumnRole, read_title, titled_pair

Pieces = list[list[Place]]  # for each column, the header cells that make up its title

LAND = Box(20, 46, 122, 154)  # Japan without its seas
# The weight of two columns both being whole, or neither: more than that of one being large.
ALIKE_WEIGHT = 1.5
_A_DEGREE = (1, 100, 3600, 1e4, 1e6, 3.6e6, 1e7)  # roughly the size of one degree in each notation
# The weight of an exact match: more than that of one large column, less than that of two alike.
_EXACT_WEIGHT = 1.25
_ANGLES_WEIGHT = 4  # the weight of values that are angles in Japan: more than any plane coordinates can score
_TRIED_ROWS = 20


class _Alignment(NamedTuple):
    """One way to assign the titles to the data columns, and which columns then hold north and east."""

    pieces: Pieces
    north: int
    east: int
    parts: int  # columns of each angle
    is_exact: bool  # every title has its column, and every column its title


def align_titles(
    pieces: Pieces, rows: Sequence[Row], header: int, data: list[Row], width: int, spaced: bool
) -> Pieces:
    """Match the header cells to the data columns, and return the cells that title each column.

    `pieces` lists the header cells of each title, indexed by position in the header row. `width` is the
    number of cells in most rows of `data`, and `spaced` says that blanks separate the cells. The values are
    used to line up the titles only if the header names a pair of coordinates.
    """
    titles = rows[header]
    # Between blanks, a comment mark before the titles is a cell of its own.
    marks = 1 if spaced and titles and not titles[0].strip(COMMENT_MARKS) else 0
    if spaced:
        pieces = _stack_unit_rows(pieces, rows, header)[marks:]
    spare = width - len(titles[marks:])
    pair = titled_pair(titles[marks:])
    starts_with_blanks = spare < 0 and not "".join(titles[:-spare]).strip()
    may_be_shifted = spaced or spare == 1 or starts_with_blanks
    if not pair or not data or not may_be_shifted:
        return pieces
    role = read_title(titles[marks + pair[0]]).role
    regular_rows = [row for row in data if len(row) == width][:_TRIED_ROWS]

    def score(alignment: _Alignment) -> float:
        return _score_fit(regular_rows, alignment, role) + (_EXACT_WEIGHT if alignment.is_exact else 0)

    return max(_list_alignments(pieces, pair, spare, spaced), key=score).pieces


def _stack_unit_rows(pieces: Pieces, rows: Sequence[Row], header: int) -> Pieces:
    """Attach the other header rows, such as a row of units, to the titles in the main header row.

    This is for tables separated by blanks, which have no empty cells. A row that is shorter than the main one
    is therefore assumed to start under the first coordinate.
    """
    stacked: Pieces = [[(header, column)] for column in range(len(rows[header]))]
    first = min(titled_pair(rows[header]) or (0,))
    for row in sorted({row for places in pieces for row, _ in places} - {header}):
        marks = int(not rows[row][0].strip(COMMENT_MARKS))
        shift = first - marks if len(rows[row]) < len(rows[header]) else 0
        for column in range(marks, min(len(rows[row]), len(stacked) - shift)):
            stacked[column + shift].append((row, column))
    return stacked


def _list_alignments(pieces: Pieces, pair: tuple[int, int], spare: int, spaced: bool) -> Iterator[_Alignment]:
    """Yield the possible alignments, the likeliest first.

    `pair` is where the header has its north and east titles, and `spare` how many more cells the rows have
    than the header.
    """
    first, second = sorted(pair)
    before, between, after = pieces[:first], pieces[first + 1 : second], pieces[second + 1 :]
    # What stands after each of the two titles: as it is; nothing, as in "X coordinate"; or an angle's parts.
    fillings: list[tuple[Pieces, Pieces, int]] = [(between, after, 1)]
    if spaced and between and spare < 0:
        fillings.insert(0, ([], after[len(between) :], 1))
    if spaced and spare > 0:
        fillings += [([[]] * (parts - 1) + between, [[]] * (parts - 1) + after, parts) for parts in (3, 2)]
    for middle, end, parts in fillings:
        titles = [*before, pieces[first], *middle, pieces[second], *end]
        unmatched = spare + len(pieces) - len(titles)  # how many more cells than titles there still are
        shifts = [0, unmatched]
        if spaced:
            shifts += range(min(unmatched, 0) - 1, max(unmatched, 0) + 2)
        for shift in dict.fromkeys(shifts):
            columns = first + shift, first + shift + len(middle) + 1
            if columns[0] >= 0:
                north, east = columns if pair[0] < pair[1] else columns[::-1]
                yield _Alignment(
                    [[]] * shift + titles[max(0, -shift) :], north, east, parts, shift == unmatched == 0
                )


def _score_fit(data: list[Row], alignment: _Alignment, role: ColumnRole | None) -> float:
    """Score how much the values under an alignment look like the coordinates that the titles name.

    `role` is that of the north title. Higher is better, and -1 means that no row has two numbers there.
    """

    def values(column: int) -> Floats:
        return np.array([cell_kinds.number_in(cell(row, column)) for row in data])

    north, east = values(alignment.north), values(alignment.east)
    readable = np.isfinite(north) & np.isfinite(east) & ~(fillers.is_filler(north) & fillers.is_filler(east))
    if not readable.any():
        return -1
    north, east = north[readable], east[readable]
    whole = [cell_kinds.mostly(column % 1 == 0) for column in (north, east)]
    alike = whole[0] == whole[1]
    orders = [(north, east), (east, north)]
    if any(LAND.holds(a / unit, b / unit).mean() > 0.5 for a, b in orders for unit in _A_DEGREE):
        later_parts = [
            values(column + part)[readable]
            for column in (alignment.north, alignment.east)
            for part in range(1, alignment.parts)
        ]
        is_split = all(whole) and all((part < 60).mean() > 0.5 for part in later_parts)
        as_titled = role is not ColumnRole.LATITUDE or np.median(north) < np.median(east)
        per_further_part = 1 if is_split else -_ANGLES_WEIGHT
        return _ANGLES_WEIGHT + alike + as_titled / 2 + (alignment.parts - 1) * per_further_part
    if role is ColumnRole.LATITUDE or alignment.parts > 1:
        return 0
    large_columns = sum(float(np.median(np.abs(column))) > MAX_HEIGHT for column in (north, east))
    if readable.mean() < 0.5:
        return 0
    return large_columns + (ALIKE_WEIGHT if alike else 0)
