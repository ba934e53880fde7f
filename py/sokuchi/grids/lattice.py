"""Values at regularly spaced nodes, and bilinear interpolation between them.

GSI's grids cover land, a small part of their bounding box, so nodes are held in square tiles and empty
tiles are left out. A tile repeats the first row and column of its neighbours: the four corners of any
cell then lie in one tile.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.geodesy.box import Box
from sokuchi.geodesy.mesh import ON_THE_LINE
from sokuchi.result import Floats, Integers, Mask

_TILE_BITS = 6
TILE = 1 << _TILE_BITS  # cells along a tile's side
SIDE = TILE + 1  # nodes along it
_ALIGNMENT_TOLERANCE = 1e-3  # of a cell, between the nodes of lattices that are joined


@dataclass(frozen=True)
class Frame:
    """The spacing and the origin of a lattice.

    Row r lies at latitude (first_row + r) / rows_per_degree, and columns give longitudes in the same way.
    """

    rows_per_degree: float
    columns_per_degree: float
    first_row: float
    first_column: float

    def position(self, latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
        """Convert latitude and longitude to a fractional row and column."""
        y = latitude * self.rows_per_degree - self.first_row
        return y, longitude * self.columns_per_degree - self.first_column

    def degrees(self, row: Floats | Integers, column: Floats | Integers) -> tuple[Floats, Floats]:
        """Convert a row and a column, whole or fractional, to latitude and longitude."""
        latitude = (row + self.first_row) / self.rows_per_degree
        return latitude, (column + self.first_column) / self.columns_per_degree


class Lattice:
    """One or more bands of values at the nodes of a `Frame`, held in tiles.

    `tiles` has the shape (band, tile, SIDE, SIDE), with NaN for no data. `places` gives each tile's row and
    column, counted in tiles.
    """

    _unread: Mask | None = None  # which tiles are still to be read; None once all are in memory
    _read: Callable[[Integers], Floats]

    def __init__(self, frame: Frame, places: Integers, tiles: Floats) -> None:
        self.frame = frame
        self.places = places
        # One extra tile, all NaN, stands in for every missing tile and for a border round the lattice.
        padded = np.concatenate([tiles, np.full((len(tiles), 1, SIDE, SIDE), np.nan)], axis=1)
        self._index_tiles(padded)

    def _index_tiles(self, padded: Floats) -> None:
        """Store the tiles, with the empty one last, and build the table that finds a tile by its place."""
        places, self._padded, self.bands = self.places, padded, len(padded)
        self._flat = padded.reshape(len(padded), -1)
        # The table has a border of one empty tile all round, so a tile's entry is at its place plus one.
        self._tile_at = np.full(places.max(axis=0) + 3, len(places), np.intp)
        self._tile_at[places[:, 0] + 1, places[:, 1] + 1] = np.arange(len(places))

    @classmethod
    def deferred(cls, frame: Frame, places: Integers, bands: int, read: Callable[[Integers], Floats]) -> Self:
        """Create a lattice whose tiles are read only when points first need them.

        `read` takes the numbers of some tiles and returns their values.
        """
        lattice, padded = cls.__new__(cls), np.empty((bands, len(places) + 1, SIDE, SIDE))
        lattice.frame, lattice.places, lattice._read = frame, places, read
        padded[:, -1], lattice._unread = np.nan, np.arange(len(places) + 1) < len(places)
        lattice._index_tiles(padded)
        return lattice

    def _load(self, tiles: Integers | int | slice) -> None:
        """Read the given tiles into memory, skipping any that are already loaded."""
        unread = self._unread
        if unread is not None and unread[tiles].any():
            is_wanted = np.zeros_like(unread)
            is_wanted[tiles] = True
            numbers = np.flatnonzero(is_wanted & unread)
            self._padded[:, numbers] = self._read(numbers)
            unread[numbers] = False
            self._unread = unread if unread.any() else None

    @property
    def is_deferred(self) -> bool:
        """Return whether some tiles have not been read yet."""
        return self._unread is not None

    @property
    def tiles(self) -> Floats:
        """Return the grid's values as an array of shape (bands, tiles, SIDE, SIDE).

        Tiles that have not been loaded yet are read first.
        """
        self._load(slice(None))
        return self._padded[:, :-1]

    def some_tiles(self, numbers: Integers) -> Floats:
        """Return the values of the tiles with these numbers, without reading the others."""
        self._load(numbers)
        return self._padded[:, numbers]

    def __getstate__(self) -> dict[str, object]:
        self._load(slice(None))
        return {name: value for name, value in vars(self).items() if name not in ("_read", "_flat")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._index_tiles(self._padded)

    @classmethod
    def of_nodes(cls, frame: Frame, rows: Integers, columns: Integers, values: Floats) -> Self:
        """Build a lattice from nodes in any order. `values` has the shape (band, node).

        The lattice's frame is `frame` moved to start at the least row and the least column.
        """
        south, west = int(rows.min()), int(columns.min())
        frame = Frame(
            frame.rows_per_degree,
            frame.columns_per_degree,
            frame.first_row + south,
            frame.first_column + west,
        )
        tile_row, row = np.divmod(rows - south, TILE)
        tile_column, column = np.divmod(columns - west, TILE)
        used = np.zeros((tile_row.max() + 2, tile_column.max() + 2), bool)
        used[tile_row, tile_column] = True
        places = np.argwhere(used)
        number = np.full(used.shape, len(places))  # of the tile at each place; the last is an empty one
        number[used] = np.arange(len(places))

        tiles = np.full((len(values), len(places) + 1, SIDE, SIDE), np.nan)
        tiles[:, number[tile_row, tile_column], row, column] = values
        # Repeat the first row and column of the neighbours to the north and east.
        i, j = places.T
        tiles[:, :-1, TILE, :TILE] = tiles[:, number[i + 1, j], 0, :TILE]
        tiles[:, :-1, :TILE, TILE] = tiles[:, :, :TILE, 0][:, number[i, j + 1]]
        tiles[:, :-1, TILE, TILE] = tiles[:, number[i + 1, j + 1], 0, 0]
        return cls(frame, places, tiles[:, :-1])

    @classmethod
    def of_array(cls, frame: Frame, values: Floats) -> Self:
        """Build a lattice from a full array (band, row, column), south row first, with NaN for no data."""
        rows, columns = np.nonzero(~np.isnan(values[0]))
        return cls.of_nodes(frame, rows, columns, values[:, rows, columns])

    @classmethod
    def joined(cls, parts: Sequence["Lattice"]) -> Self:
        """Merge several lattices into one, so that the seams between them have cells too.

        Raise `SokuchiError` unless they have the same spacing and their nodes are aligned.
        """
        frame = parts[0].frame
        pieces = []
        for part in parts:
            rows, columns, values = part.nodes()
            y, x = frame.position(*part.frame.degrees(rows, columns))
            misalignment = max(np.abs(y - np.rint(y)).max(), np.abs(x - np.rint(x)).max())
            if misalignment > _ALIGNMENT_TOLERANCE or astuple(part.frame)[:2] != astuple(frame)[:2]:
                raise SokuchiError("grid.mixed_spacing")
            pieces.append((np.rint(y).astype(np.intp), np.rint(x).astype(np.intp), values))
        return cls.of_nodes(frame, *(np.concatenate(piece, axis=-1) for piece in zip(*pieces, strict=True)))

    def plus(self, other: "Lattice") -> "Lattice | None":
        """Return the sum of two lattices, which has data only where both do.

        The result is None unless they have the same spacing and their nodes are aligned.
        """
        mine, theirs = self.frame, other.frame
        offsets = mine.first_row - theirs.first_row, mine.first_column - theirs.first_column
        has_same_spacing = astuple(mine)[:2] == astuple(theirs)[:2]
        if not has_same_spacing or offsets[0] % 1 or offsets[1] % 1:
            return None
        # The rows and the columns of each tile's nodes, counted in the other lattice.
        y, x = (self.places[:, k, None] * TILE + np.arange(SIDE) + offsets[k] for k in (0, 1))
        row, column = other.cell(y[:, :, None], x[:, None, :])
        return Lattice(self.frame, self.places, self.tiles + other._flat[:, other._index(row, column)])

    def nodes(self) -> tuple[Integers, Integers, Floats]:
        """Return the rows, the columns and the values (band, node) of all the nodes that have data."""
        tile, row, column = np.nonzero(~np.isnan(self.tiles[0, :, :TILE, :TILE]))
        rows, columns = self.places[tile, 0] * TILE + row, self.places[tile, 1] * TILE + column
        return rows, columns, self.tiles[:, tile, row, column]

    @cached_property
    def extent(self) -> Box:
        """Return the bounding box of the nodes that have data."""
        present = ~np.isnan(self.tiles[0])
        tile, row = np.nonzero(present.any(axis=2))
        rows = self.places[tile, 0] * TILE + row
        tile, column = np.nonzero(present.any(axis=1))
        latitudes, longitudes = self.frame.degrees(rows, self.places[tile, 1] * TILE + column)
        return Box(*(float(end(side)) for side in (latitudes, longitudes) for end in (np.min, np.max)))

    @cached_property
    def value_range(self) -> tuple[Floats, Floats]:
        """Return the least and the greatest value of each band, as two arrays."""
        self._load(slice(None))
        return np.fmin.reduce(self._flat, axis=1), np.fmax.reduce(self._flat, axis=1)

    def centres(self, up: int = 0, across: int = 0) -> tuple[Floats, Floats]:
        """Return the latitudes and longitudes of cell centres, one for each node that has data.

        By default, the cell is the one whose south-west corner is the node. `up` and `across` move that
        choice by whole cells to the north and to the east.
        """
        rows, columns, _ = self.nodes()
        return self.frame.degrees(rows + np.float64(up + 0.5), columns + np.float64(across + 0.5))

    def locate(self, latitude: Floats, longitude: Floats) -> tuple[Integers, Integers, Floats, Floats]:
        """Return the row and column of each point's cell, and its position t (north) and u (east) in it.

        t and u run from 0 to 1.
        """
        y, x = self.frame.position(latitude, longitude)
        row, column = self._floor(y + ON_THE_LINE, 0), self._floor(x + ON_THE_LINE, 1)
        y -= row
        x -= column
        return row.astype(np.intp), column.astype(np.intp), y, x

    def cell(self, y: Floats, x: Floats) -> tuple[Integers, Integers]:
        """Round fractional rows and columns down to the row and column of the cell that contains them.

        NaN, or a position beyond all tiles, gives a cell in the empty border that surrounds the lattice.
        """
        # Adding zero makes the copies that `_floor` overwrites.
        return self._floor(y + 0.0, 0).astype(np.intp), self._floor(x + 0.0, 1).astype(np.intp)

    def _floor(self, position: Floats, axis: int) -> Floats:
        """Round fractional rows (axis 0) or columns (axis 1) down in place, clamping them to the border."""
        position = np.asarray(position)
        last = (self._tile_at.shape[axis] - 2) * TILE  # the first cell of the far border; -1 is in the near
        if not (position.size and position.min() >= -1 and position.max() <= last):
            np.fmin(np.fmax(position, -1), last, out=position)
        return np.floor(position, out=position)

    def tile_of(self, row: Integers, column: Integers) -> Integers:
        """Return the number of the tile that holds each cell, or that of the empty tile if none does."""
        across = self._tile_at.shape[1]
        # This indexes the flattened table. Adding across + 1 skips the border's first row and first column.
        tile: Integers = self._tile_at.take(
            (row >> _TILE_BITS) * across + (column >> _TILE_BITS) + (across + 1)
        )
        return tile

    def _index(self, row: Integers, column: Integers) -> Integers:
        """Return the index of each node in the flattened array of one band's values.

        Any tile that holds one of the nodes and has not been loaded yet is read first.
        """
        index = self.tile_of(row, column)
        if self._unread is not None and self._unread.take(index).any():
            self._load(index)
        index *= SIDE
        index += row & (TILE - 1)
        index *= SIDE
        index += column & (TILE - 1)
        return index

    def corners(self, row: Integers, column: Integers) -> Floats:
        """Return the values at the four corners of each cell, as an array of shape (4, bands, points).

        The corners are in the order south-west, south-east, north-west, north-east.
        """
        index = self._index(row, column)
        found = np.empty((4, len(self._flat), *index.shape))
        for band, values in enumerate(self._flat):
            for corner, offset in enumerate((0, 1, SIDE, SIDE + 1)):
                values[offset:].take(index, out=found[corner, band], mode="wrap")  # the unbuffered mode
        return found

    def interpolate(self, latitude: Floats, longitude: Floats) -> Floats:
        """Interpolate all bands bilinearly, and return the values as (band, point).

        By the rule of GSI's .par programs, the result is NaN unless all four corners of the cell have data.
        """
        row, column, t, u = self.locate(latitude, longitude)
        return blend(self.corners(row, column), t, u)

    def at_one(self, latitude: float, longitude: float) -> list[float] | None:
        """Interpolate all bands at one point, without the cost of arrays. Return None if it has no cell."""
        frame = self.frame
        y = latitude * frame.rows_per_degree - frame.first_row
        x = longitude * frame.columns_per_degree - frame.first_column
        row, column = math.floor(y + ON_THE_LINE), math.floor(x + ON_THE_LINE)
        place = (row >> _TILE_BITS) + 1, (column >> _TILE_BITS) + 1  # in `_tile_at`, which has a border
        rows, columns = self._tile_at.shape
        if not (0 <= place[0] < rows and 0 <= place[1] < columns):
            return None
        tile, t, u = self._tile_at.item(place), y - row, x - column
        if self._unread is not None and self._unread.item(tile):
            self._load(tile)
        index = (tile * SIDE + (row & TILE - 1)) * SIDE + (column & TILE - 1)
        node = self._flat.item
        values = []
        for band in range(self.bands):
            south, north = node(band, index), node(band, index + SIDE)
            south += (node(band, index + 1) - south) * u
            north += (node(band, index + SIDE + 1) - north) * u
            values.append(south + (north - south) * t)
        return None if math.isnan(values[0]) else values

    def interpolate_leniently(self, latitude: Floats, longitude: Floats) -> Floats:
        """Interpolate like `interpolate`, except that a point on a grid line needs only that line's nodes.

        This is the rule of GSI's geoid manual, 3 (2), note 6.
        """
        row, column, t, u = self.locate(latitude, longitude)
        corners = self.corners(row, column)
        # On a cell's west edge, its west corners stand in for the east ones; likewise south for north.
        if not u.min(initial=1) >= ON_THE_LINE:
            np.copyto(corners[1::2], corners[::2], where=u < ON_THE_LINE)
        if not t.min(initial=1) >= ON_THE_LINE:
            np.copyto(corners[2:], corners[:2], where=t < ON_THE_LINE)
        return blend(corners, t, u)


class CachingInterpolator:
    """Interpolates the first two bands at points that move a little from one call to the next.

    It fetches corner values again only for the points that have entered another cell.
    """

    def __init__(self, lattice: Lattice) -> None:
        self._lattice = lattice
        # The rows, the columns and the `_edges` of the points' cells at the last call.
        self._known: tuple[Integers, Integers, Floats] | None = None

    def __call__(self, latitude: Floats, longitude: Floats) -> Floats:
        row, column, t, u = self._lattice.locate(latitude, longitude)
        if self._known:
            rows, columns, edges = self._known
            if (moved := np.flatnonzero((row != rows) | (column != columns))).size:
                edges[..., moved] = self._edges(row[moved], column[moved])
        else:
            edges = self._edges(row, column)
        self._known = row, column, edges
        south, north = edges[1] * u, edges[3] * u
        south += edges[0]
        north += edges[2]
        return _interpolate_in_place(south, north, t)

    def _edges(self, row: Integers, column: Integers) -> Floats:
        """Return four values for each cell, from which to interpolate along its south and north edges.

        They are the south-west value, south-east minus south-west, the north-west value, and north-east minus
        north-west.
        """
        edges = self._lattice.corners(row, column)[:, :2]
        edges[1::2] -= edges[::2]
        return edges


def blend(corners: Floats, t: Floats, u: Floats) -> Floats:
    """Interpolate bilinearly between four corners, at the fractions t northwards and u eastwards.

    `corners` is overwritten, as it serves as working space.
    """
    sw, se, nw, ne = corners
    return _interpolate_in_place(_interpolate_in_place(sw, se, u), _interpolate_in_place(nw, ne, u), t)


def _interpolate_in_place(first: Floats, second: Floats, share: Floats) -> Floats:
    """Overwrite `second` with first + share × (second − first), and return it."""
    second -= first
    second *= share
    second += first
    return second
