"""Finding the header and the coordinate columns in the first rows of a table."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sokuchi.errors import Choice, SokuchiError
from sokuchi.files import cells
from sokuchi.geodesy.box import JAPAN
from sokuchi.messages import Message, quote
from sokuchi.result import Floats
from sokuchi.systems import read_zone
from sokuchi.tables import headers
from sokuchi.tables.headers import Role
from sokuchi.tables.options import TableReading

Row = list[str]
Columns = tuple[int, ...]  # one column, or degrees, minutes and seconds
Pair = tuple[int, int]

_PAIRS = ((Role.LATITUDE, Role.LONGITUDE), (Role.NORTHING, Role.EASTING), (Role.X, Role.Y))
_HIGHEST = 4000  # metres; a third number below this after X and Y is their height
_WIDEST = 500  # columns searched by their values


@dataclass(frozen=True)
class Layout:
    header: int | None  # index of the header row
    start: int  # index of the first row that should hold a point
    titles: Row  # one for each column, empty where there is none
    north: Columns
    east: Columns
    zone: int | None
    height: int | None
    geographic: bool  # by the values
    others: tuple[Pair, ...]  # further coordinate columns, which are left alone

    @property
    def titled(self) -> bool:
        """Whether the titles, and not only the values, say that these are coordinates."""
        return headers.role_of(self.titles[self.north[0]]) is not None

    @property
    def written(self) -> Columns:
        """The columns that a conversion in place changes."""
        return self.north + self.east + (() if self.height is None else (self.height,))

    @cached_property
    def label_columns(self) -> list[int | None]:
        """Those of a point's number, name, kind and height. Without titles, the first is the name."""
        roles = [headers.role_of(title) for title in self.titles]
        found = [
            roles.index(role) if role in roles else None
            for role in (Role.NUMBER, Role.NAME, Role.KIND, Role.HEIGHT)
        ]
        if found[:2] == [None, None] and 0 not in (*self.written, self.zone):
            found[1] = 0
        return found

    def name(self, column: int) -> str:
        return _name(self.titles, column)


def cell(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def pick(north: Columns, east: Columns, label: Message) -> Choice:
    return Choice(label, {"north_column": numbered(north), "east_column": numbered(east)})


def numbered(columns: Columns) -> str:
    return ",".join(str(column + 1) for column in columns)


def _name(titles: Row, column: int) -> str:
    return quote(cell(titles, column)) or f"#{column + 1}"


class Finder:
    """`plane` is what the user's source suggests, and decides between lat/lon and X/Y if a table has both."""

    def __init__(self, rows: Sequence[Row], options: TableReading, plane: bool | None, heights: bool) -> None:
        self._rows, self._options, self._plane = rows, options, plane
        self._wants_heights = heights
        self._width = max(map(len, rows), default=0)
        self._cache: dict[int, Floats] = {}
        self._header = self._named_header()

    def layout(self) -> Layout:
        named = self._named_pairs()
        north, east = self._asked(self._options.north_column), self._asked(self._options.east_column)
        if not (north and east):
            first, second = self._choose(named) if named else self._by_values()
            north, east = north or (first,), east or (second,)
        north, east = self._with_minutes(north), self._with_minutes(east)
        if set(north) & set(east):
            raise SokuchiError("table.same_column")
        start = self._start(north[0], east[0])
        geographic = len(north) == 3 or self._is_geographic((north[0], east[0]))
        zone, height = self._zone(), self._height(max(*north, *east) + 1)
        others = tuple(pair for pair in named if not set(pair) & {*north, *east})
        return Layout(self._header, start, self._titles, north, east, zone, height, geographic, others)

    @property
    def _titles(self) -> Row:
        row = [] if self._header is None else self._rows[self._header]
        return [cell(row, column) for column in range(self._width)]

    def _named_header(self) -> int | None:
        """The row that the user points at, or the first with titles for both coordinates."""
        options = self._options
        if options.header_row is not None:
            if not 0 <= options.header_row <= len(self._rows):
                raise SokuchiError("table.no_such_row", row=options.header_row)
            return options.header_row - 1 if options.header_row else None
        specs = (options.north_column, options.east_column)
        wanted = {spec for spec in specs if spec and not re.fullmatch(r"[\d, ]+", spec)}
        for index, row in enumerate(self._rows):
            titles = {title.strip() for title in row}
            if wanted and all(spec in titles or set(spec.split(",")) <= titles for spec in wanted):
                return index
            if sum(np.isfinite(cells.all_as_written(row[:_WIDEST], True))) >= 2 and not wanted:
                return None  # data already: a later row that mentions X and Y is no header
            roles = {headers.role_of(title) for title in row}
            if not wanted and any(set(pair) <= roles for pair in _PAIRS):
                return index
        return None

    @cached_property
    def _body(self) -> Sequence[Row]:
        return self._rows[0 if self._header is None else self._header + 1 :]

    def _values(self, column: int) -> Floats:
        """A column's readable numbers."""
        if column not in self._cache:
            texts = [cell(row, column) for row in self._body]
            values = cells.all_as_written(texts)
            values = np.where(np.isnan(values), cells.all_as_written(texts, decimal_comma=True), values)
            self._cache[column] = values[np.isfinite(values)]
        return self._cache[column]

    def _mostly(self, column: int, low: float, high: float) -> bool:
        """Whether a column is mostly angles in this range, as degrees or as ddmmss."""
        values = self._values(column)
        values = values[values != 0]
        inside = [(values >= low * unit) & (values <= high * unit) for unit in (1, 10_000)]
        return values.size > 0 and bool(np.mean(inside[0] | inside[1]) > 0.5)

    def _is_latitude(self, column: int) -> bool:
        return self._mostly(column, JAPAN.south, JAPAN.north)

    def _is_longitude(self, column: int) -> bool:
        return self._mostly(column, JAPAN.west, JAPAN.east)

    def _is_geographic(self, pair: Pair) -> bool:
        return any(self._is_latitude(a) and self._is_longitude(b) for a, b in (pair, pair[::-1]))

    def _is_whole(self, column: int) -> bool:
        return not (self._values(column) % 1).any()

    def _with_role(self, role: Role) -> list[int]:
        return [column for column, title in enumerate(self._titles) if headers.role_of(title) is role]

    def _named_pairs(self) -> list[Pair]:
        pairs: list[Pair] = []
        for first, second in _PAIRS:
            for pair in zip(self._with_role(first), self._with_role(second), strict=False):
                gis_order = first is Role.X and self._is_longitude(pair[0]) and self._is_latitude(pair[1])
                pairs.append(pair[::-1] if gis_order else pair)
        # Of 緯度 and 緯度の出典, only one holds numbers.
        return [pair for pair in pairs if all(self._values(column).size for column in pair)] or pairs

    def _choose(self, pairs: list[Pair]) -> Pair:
        fitting = [pair for pair in pairs if self._is_geographic(pair) != self._plane] or pairs
        if len(fitting) == 1:
            return fitting[0]
        labels = [
            Message("choice.columns", north=_name(self._titles, a), east=_name(self._titles, b))
            for a, b in fitting
        ]
        choices = (pick((a,), (b,), label) for (a, b), label in zip(fitting[:6], labels, strict=False))
        raise SokuchiError("table.which_columns").offering(*choices)

    def _by_values(self) -> Pair:
        counts = [self._values(column).size for column in range(min(self._width, _WIDEST))]
        # Prose has a number here and there; a table has one in most rows.
        enough = max(
            1, max(counts, default=0) / 2, sum(any(row) and row[0][:1] != "#" for row in self._body) / 4
        )
        numeric = [column for column, count in enumerate(counts) if count >= enough]
        split = [column for column in numeric if self._splits(column)]
        fractional = [column for column in numeric if not self._is_whole(column)]
        for pool in (split, fractional, numeric):
            latitudes, longitudes = filter(self._is_latitude, pool), filter(self._is_longitude, pool)
            pairs = list(itertools.product(latitudes, longitudes))
            if pairs and not (self._plane and len(fractional) > 2):
                side_by_side = [(a, b) for a, b in pairs if abs(a - b) == (3 if pool is split else 1)]
                return self._choose([(a, b) for a, b in side_by_side if a < b] or side_by_side or pairs)

        pool = fractional if len(fractional) >= 2 else numeric
        neighbours = [(a, b) for a, b in itertools.pairwise(pool) if b == a + 1]
        if len(neighbours) == 2 and neighbours[0][1] == neighbours[1][0]:
            sizes = [np.abs(self._values(column)).max() for column in (*neighbours[0], neighbours[1][1])]
            if sizes[2] < min(_HIGHEST, *sizes[:2]):
                return neighbours[0]
        if not neighbours:
            raise SokuchiError("table.no_columns")
        return self._choose(neighbours)

    def _splits(self, column: int) -> bool:
        """Whether a column holds whole degrees with the minutes and seconds in the next two."""
        degrees, minutes, seconds = (self._values(column + i) for i in range(3))
        title = cell(self._titles, column + 1)
        return bool(
            min(degrees.size, minutes.size, seconds.size) > 0
            and (not title.strip() or headers.says_minutes(title))
            and self._is_whole(column)
            and self._is_whole(column + 1)
            and 10 <= np.median(degrees) <= 180
            and all(0 <= np.median(part) < 60 for part in (minutes, seconds))
        )

    def _with_minutes(self, columns: Columns) -> Columns:
        return (
            (columns[0], columns[0] + 1, columns[0] + 2)
            if len(columns) == 1 and self._splits(columns[0])
            else columns
        )

    def _asked(self, spec: str | None) -> Columns:
        """Columns by title or by number from 1; three of them with commas between."""
        if not spec:
            return ()
        titles = [title.strip() for title in self._titles]
        columns = []
        for part in [spec] if spec in titles else [part.strip() for part in spec.split(",")]:
            if re.fullmatch(r"\d{1,5}", part, re.ASCII) and 1 <= int(part) <= self._width:
                columns.append(int(part) - 1)
            elif part and titles.count(part) == 1:
                columns.append(titles.index(part))
            else:
                raise SokuchiError("table.no_such_column", text=quote(part), count=self._width)
        if len(columns) not in (1, 3):
            raise SokuchiError("table.no_such_column", text=quote(spec), count=self._width)
        return tuple(columns)

    def _start(self, north: int, east: int) -> int:
        """Pass over title rows and a row of units. A header that gave no hint is found here, too."""
        rows = self._rows
        start = 0 if self._header is None else self._header + 1
        for index in range(start, len(rows)):
            both = cell(rows[index], north).strip(), cell(rows[index], east).strip()
            filled = [text for text in rows[index] if text.strip()]
            if np.isfinite(cells.all_as_written(both, True)).any():
                break
            if self._header is None and len(filled) <= 1:
                start = index + 1
            elif self._header is None and all(both) and self._options.header_row is None:
                self._header, start = index, index + 1
            elif (
                self._header is not None
                and index == self._header + 1
                and any(both)
                and all(map(headers.is_unit, both))
            ):
                start = index + 1
        return start

    def _zone(self) -> int | None:
        if self._options.zone_column == "none":
            return None
        if asked := self._asked(self._options.zone_column):
            return asked[0]
        for column in self._with_role(Role.ZONE):
            if np.isfinite(cells.read_each([cell(row, column) for row in self._body], read_zone, {})).any():
                return column
        return None

    def _height(self, following: int) -> int | None:
        options = self._options
        if not self._wants_heights:
            return None
        found = self._asked(options.height_column) or self._with_role(Role.HEIGHT)
        if not found and self._header is None and self._values(following).size:
            found = [following]
        if len(found) != 1:
            label = {column: Message("choice.height", name=_name(self._titles, column)) for column in found}
            choices = (Choice(label[column], {"height_column": str(column + 1)}) for column in found)
            raise SokuchiError("table.which_height").offering(*choices)
        return found[0]
