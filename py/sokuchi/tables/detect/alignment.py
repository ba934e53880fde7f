"""Which title stands over which column, where their numbers differ.

Between blanks, a title may be two words and a value three; and R leaves out the first column's title.
The values show where the titles of the coordinates belong, and the other titles keep their distance.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sokuchi.geodesy.box import Box
from sokuchi.io import fillers
from sokuchi.pipeline.checks.heights import HIGHEST
from sokuchi.result import Floats
from sokuchi.tables.blocks import Place, Row, cell
from sokuchi.tables.read import words
from sokuchi.tables.read.titles import COMMENT_MARKS, Role, read_title, titled_pair

Pieces = list[list[Place]]

LAND = Box(20, 46, 122, 154)  # Japan without its seas
ALIKE = 1.5  # the weight of two columns both being whole, or neither: more than that of one being large
_A_DEGREE = (1, 100, 3600, 1e4, 1e6, 3.6e6, 1e7)  # roughly, in each notation
_EXACT = 1.25  # its weight: more than that of one large column, less than that of two alike
_TRIED_ROWS = 20


class _Way(NamedTuple):
    pieces: Pieces
    north: int
    east: int
    parts: int  # columns of each angle
    is_exact: bool  # every title has its column, and every column its title


def aligned(
    pieces: Pieces, rows: Sequence[Row], header: int, data: list[Row], width: int, spaced: bool
) -> Pieces:
    """`pieces` goes by the header's cells, and the result by those of `data`, which usually has `width`."""
    titles = rows[header]
    marks = int(spaced and not titles[0].strip(COMMENT_MARKS)) if titles else 0
    if spaced:
        pieces = _with_units(pieces, rows, header)[marks:]
    spare, pair = width - len(titles[marks:]), titled_pair(titles[marks:])
    if (
        not pair
        or not data
        or not (spaced or spare == 1 or (spare < 0 and not "".join(titles[:-spare]).strip()))
    ):
        return pieces
    role = read_title(titles[marks + pair[0]]).role
    even = [row for row in data if len(row) == width][:_TRIED_ROWS]
    return max(
        _ways(pieces, pair, spare, spaced), key=lambda way: _fit(even, way, role) + way.is_exact * _EXACT
    ).pieces


def _with_units(pieces: Pieces, rows: Sequence[Row], header: int) -> Pieces:
    """A shorter row of units has no empty cells between blanks: it starts under the first coordinate."""
    stacked: Pieces = [[(header, column)] for column in range(len(rows[header]))]
    first = min(titled_pair(rows[header]) or (0,))
    for row in sorted({row for own in pieces for row, _ in own} - {header}):
        marks = int(not rows[row][0].strip(COMMENT_MARKS))
        shift = first - marks if len(rows[row]) < len(rows[header]) else 0
        for column in range(marks, min(len(rows[row]), len(stacked) - shift)):
            stacked[column + shift].append((row, column))
    return stacked


def _ways(pieces: Pieces, pair: tuple[int, int], spare: int, spaced: bool) -> Iterator[_Way]:
    """The likeliest first."""
    first, second = sorted(pair)
    before, between, after = pieces[:first], pieces[first + 1 : second], pieces[second + 1 :]
    # What stands after each of the two titles: as it is; nothing, as in "X coordinate"; or an angle's parts.
    fillings: list[tuple[Pieces, Pieces, int]] = [(between, after, 1)]
    if spaced and between and spare < 0:
        fillings.insert(0, ([], after[len(between) :], 1))
    if spaced and spare > 0:
        fillings += [([[]] * (parts - 1) + between, [[]] * (parts - 1) + after, parts) for parts in (3, 2)]
    for middle, end, parts in fillings:
        laid = [*before, pieces[first], *middle, pieces[second], *end]
        left = spare + len(pieces) - len(laid)
        for shift in dict.fromkeys(
            [0, left, *range(min(left, 0) - 1, max(left, 0) + 2)] if spaced else [0, left]
        ):
            columns = first + shift, first + shift + len(middle) + 1
            if columns[0] >= 0:
                north, east = columns if pair[0] < pair[1] else columns[::-1]
                yield _Way([[]] * shift + laid[max(0, -shift) :], north, east, parts, shift == left == 0)


def _fit(data: list[Row], way: _Way, role: Role | None) -> float:
    """How much the values look like the coordinates that the titles promise."""

    def values(column: int) -> Floats:
        return np.array([words.number_in(cell(row, column)) for row in data])

    north, east = values(way.north), values(way.east)
    readable = np.isfinite(north) & np.isfinite(east) & ~(fillers.is_filler(north) & fillers.is_filler(east))
    if not readable.any():
        return -1
    north, east = north[readable], east[readable]
    whole = [words.mostly(column % 1 == 0) for column in (north, east)]
    alike = whole[0] == whole[1]
    orders = [(north, east), (east, north)]
    if any(LAND.holds(a / unit, b / unit).mean() > 0.5 for a, b in orders for unit in _A_DEGREE):
        later = [
            values(column + part)[readable]
            for column in (way.north, way.east)
            for part in range(1, way.parts)
        ]
        is_split = all(whole) and all((part < 60).mean() > 0.5 for part in later)
        as_titled = role is not Role.LATITUDE or np.median(north) < np.median(east)
        return 4 + alike + as_titled / 2 + (way.parts - 1) * (1 if is_split else -4)
    if role is Role.LATITUDE or way.parts > 1:
        return 0
    large = sum(float(np.median(np.abs(column))) > HIGHEST for column in (north, east))
    return (large + ALIKE * alike) * bool(readable.mean() >= 0.5)
