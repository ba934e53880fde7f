"""Readings as latitude and longitude. In Japan the two never share a value, so values tell much."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sokuchi.crs import land
from sokuchi.geodesy.box import JAPAN
from sokuchi.io import fillers
from sokuchi.messages import Message
from sokuchi.notation import MARKED, Notation
from sokuchi.result import Floats
from sokuchi.tables.blocks import Columns
from sokuchi.tables.detect.alignment import LAND
from sokuchi.tables.detect.column_mapping import ColumnMapping, Support
from sokuchi.tables.detect.columns import SampleColumn, TableSample
from sokuchi.tables.read.titles import PAIRS, Role

# Notations of bare numbers that only their size gives away, with about how many of them make a degree.
_RARE = {
    Notation.PACKED_MINUTES: 100,
    Notation.SECONDS: 3600,
    Notation.DEGREES_E6: 1e6,
    Notation.MILLISECONDS: 3.6e6,
    Notation.PACKED_THOUSANDTHS: 1e7,
    Notation.DEGREES_E7: 1e7,
}
_UNDER_TITLE = {Notation.SEXAGESIMAL: Notation.DOTTED, Notation.MINUTES: Notation.DOTTED_MINUTES}
_PRECISE = 3  # decimals of a degree; a measurement of something else seldom has as many
_TELLING_POINTS = 3


def _fits(north: SampleColumn, east: SampleColumn, notation: Notation | None) -> bool:
    if notation and not LAND.south <= north.size / _RARE[notation] <= LAND.north:
        return False
    return north.axis(notation) == 0 and east.axis(notation) == 1


def notations(north: SampleColumn, east: SampleColumn, rare: bool) -> list[Notation | None]:
    """Those in which two columns lie in Japan, in this order. None is degrees, ddmmss, or with marks."""
    if _fits(north, east, None):
        return [None]
    found: list[Notation | None] = [kind for kind in _RARE if rare and _fits(north, east, kind)]
    # Decimal digits would pass for minutes and seconds in a point or two, but hardly in more.
    telling = (
        np.unique(north.numbers // 1000).size + np.unique(east.numbers // 1000).size >= 2 * _TELLING_POINTS
    )
    if Notation.PACKED_THOUSANDTHS in found and (telling or north.title.notation is Notation.SEXAGESIMAL):
        return [Notation.PACKED_THOUSANDTHS]
    return found


def points_of(north: SampleColumn, east: SampleColumn, notation: Notation | None) -> Floats:
    points = np.array([north.angles(notation), east.angles(notation)])
    points[:, fillers.is_filler(north.values) | fillers.is_filler(east.values)] = np.nan
    return points


def as_angles(
    north: SampleColumn, east: SampleColumn, where: tuple[int, int], asked: Notation | None, rare: bool = True
) -> ColumnMapping | None:
    """The reading of two columns in this order, if their values are angles in Japan."""

    def reading(notation: Notation | None, named: bool = False) -> ColumnMapping:
        answers = (("angles", (notation or Notation.DEGREES).value),) if named else ()
        return ColumnMapping(
            (where[0],),
            (where[1],),
            True,
            points_of(north, east, notation),
            notation=notation,
            answers=answers,
        )

    if asked and asked not in MARKED:
        found = reading(asked)
        return found if JAPAN.holds(*found.real_points).any() else None
    fitting = notations(north, east, rare)
    if len(fitting) > 1:
        first, *others = (reading(notation, named=True) for notation in fitting)
        return first.doubted(Message("table.which_notation"), *others)
    if not fitting:
        return None
    # Under the title 度分秒, 35.4123 can only be dd.mmss.
    dotted = _UNDER_TITLE.get(north.title.notation or Notation.DEGREES)
    if not dotted or fitting[0] or north.is_marked or north.size > 360:
        return reading(fitting[0])
    if reading(dotted).real_points.shape[1] < 0.9 * reading(None).real_points.shape[1]:
        if not any(re.search(r"\.\d{3}", text) for text in (*north.given, *east.given)):
            return reading(None)  # nor are there digits for the seconds
        doubt = Message("table.not_as_titled", name=north.title.text)
        return reading(None, named=True).doubted(doubt, reading(dotted, named=True))
    return reading(dotted)


def defies_title(north: SampleColumn, reading: ColumnMapping) -> bool:
    """Whether decimal degrees are read under a title that speaks of minutes."""
    is_bare = not (reading.notation or reading.is_split or north.is_marked) and 0 < north.size <= 360
    return reading.geographic and is_bare and north.title.notation in _UNDER_TITLE


def either_order(
    first: SampleColumn,
    second: SampleColumn,
    where: tuple[int, int],
    asked: Notation | None,
    rare: bool = True,
) -> ColumnMapping | None:
    return as_angles(first, second, where, asked, rare) or as_angles(second, first, where[::-1], asked, rare)


def share_on_land(reading: ColumnMapping) -> float:
    points = reading.real_points
    return float(land.on_land(*points).mean()) if points.size else 0.0


# An angle in two or three columns


def _following(sample: TableSample, column: int) -> Iterator[int]:
    return (
        other
        for other in range(column + 1, min(column + 7, sample.outline.width))
        if not sample[other].is_mark
    )


def _is_part(sample: TableSample, degrees: int, column: int, part: int) -> bool:
    """Whether a column's title lets it be the minutes (1) or the seconds (2) of an angle."""
    title, main = sample[column].title, sample[degrees].title
    if title.notation is Notation.DEGREES or title.role not in (None, main.role):
        return False
    return title.part == part or (title.part is None and (title.neutral or title.role is not None))


def parts_from(sample: TableSample, degrees: int, titles_count: bool = True) -> Columns:
    """A column of whole degrees with its minutes and perhaps seconds, which follow it or are titled so."""
    role, found = sample[degrees].title.role, [degrees]
    if not sample[degrees].is_numeric or not sample[degrees].is_whole or sample[degrees].size > 180:
        return (degrees,)
    for part in (1, 2):
        titled = (
            c
            for c in sample.indexes
            if c > found[-1] and role and (sample[c].title.role, sample[c].title.part) == (role, part)
        )
        following = [
            c
            for c in itertools.islice(_following(sample, found[-1]), 1)
            if not titles_count or sample[c].title.part == part == 2 or _is_part(sample, degrees, c, part)
        ]
        column = next((c for c in itertools.chain(following, titled) if sample[c].is_sixtieths), None)
        if column is None:
            break
        found.append(column)
        if not sample[column].has_no_fractions:
            break
    return tuple(found)


def as_parts(sample: TableSample, north: Columns, east: Columns) -> ColumnMapping:
    def degrees(columns: Columns) -> Floats:
        total: Floats = np.sum(
            [sample[column].values / 60**part for part, column in enumerate(columns)], axis=0
        )
        return np.where(fillers.is_filler(sample[columns[0]].values), np.nan, total)

    return ColumnMapping(north, east, True, np.array([degrees(north), degrees(east)]))


def split(sample: TableSample, north: int, east: int, titles_count: bool = True) -> ColumnMapping | None:
    """The reading in parts of two columns of whole degrees. Both angles have equally many."""

    def own_parts(degrees: int, other: int) -> Columns:
        columns = parts_from(sample, degrees, titles_count)
        return columns[: columns.index(other)] if other in columns else columns

    parts = [own_parts(north, east), own_parts(east, north)]
    count = min(map(len, parts))
    if count < 2 or set(parts[0][:count]) & set(parts[1][:count]):
        return None
    return as_parts(sample, parts[0][:count], parts[1][:count])


def with_parts(sample: TableSample, reading: ColumnMapping) -> ColumnMapping:
    """Whole degrees take their minutes and seconds. Beside unexplained numbers, they are doubted."""
    north, east = reading.north[0], reading.east[0]
    in_whole = [
        c for c in (north, east) if sample[c].is_numeric and sample[c].is_whole and sample[c].size <= 180
    ]
    if not in_whole or (len(in_whole) == 1 and sample[in_whole[0]].has_decimals):
        return reading
    whole = replace(reading, answers=(("angles", Notation.DEGREES.value),))
    doubt = Message("table.whole_degrees", names=reading.names(sample.outline))
    if parts := split(sample, north, east):
        return replace(parts, support=reading.support)
    if parts := split(sample, north, east, titles_count=False):
        return replace(parts, support=reading.support).doubted(doubt, whole)
    beside = [
        c for own in in_whole for c in itertools.islice(_following(sample, own), 1) if c not in (north, east)
    ]
    unexplained = [c for c in beside if sample[c].is_sixtieths and not sample[c].title.quantity]
    return whole.doubted(doubt) if unexplained else reading


# Without titles for the axes


def _unnamed_splits(sample: TableSample, free: Sequence[int]) -> list[ColumnMapping]:
    whole = [column for column in free if sample[column].is_whole and sample[column].size <= 180]
    latitudes, longitudes = ([c for c in whole if sample[c].axis(None) == axis] for axis in (0, 1))
    found = [
        reading
        for north, east in itertools.product(latitudes, longitudes)
        if (reading := split(sample, north, east))
    ]
    taken: list[ColumnMapping] = []
    for reading in sorted(found, key=lambda reading: (-len(reading.columns), min(reading.columns))):
        first, second = sorted((reading.north, reading.east))
        side_by_side = (
            not any(first[-1] < column < second[0] for column in free) and second[0] - first[-1] <= 3
        )
        if side_by_side and not any(reading.overlaps(other) for other in taken):
            sure = len(first) == 3 or not sample[first[1]].is_whole or share_on_land(reading) > 0.5
            taken.append(replace(reading, support=Support.VALUES if sure else Support.FAINT, weight=4))
    return taken


def weighed(reading: ColumnMapping, north: SampleColumn, east: SampleColumn) -> ColumnMapping:
    """By the values alone: their digits, how alike they spread, and whether they fall on land."""
    precise = north.is_marked or north.size > 360 or min(north.decimals, east.decimals) >= _PRECISE
    spreads = [float(np.ptp(values)) if values.size else 0.0 for values in reading.real_points]
    alike = max(spreads) <= 20 * min(spreads) + 0.05
    ashore = share_on_land(reading) > 0.5
    neutral = says_angles(north) or (north.title.neutral and east.title.neutral)
    if reading.notation in _RARE or north.size > 360:  # large whole numbers could be prices or counts
        sure = ashore or (neutral and not reading.notation)
    else:
        sure = precise or (north.has_decimals and east.has_decimals and (neutral or ashore))
    weight = 2 * precise + alike + ashore
    return replace(reading, support=Support.VALUES if sure else Support.FAINT, weight=weight)


def unnamed(
    sample: TableSample, free: Sequence[int], asked: Notation | None, rare: bool
) -> list[ColumnMapping]:
    """Among the numeric columns that no title claims or rules out."""
    found = _unnamed_splits(sample, free)
    free = [column for column in free if not any(column in reading.columns for reading in found)]
    sized = [column for column in free if sample[column].size >= JAPAN.south]

    def readings(pairs: Iterator[tuple[int, int]]) -> list[ColumnMapping]:
        each = (either_order(sample[a], sample[b], (a, b), asked, rare) for a, b in pairs)
        return [
            weighed(reading, sample[reading.north[0]], sample[reading.east[0]]) for reading in each if reading
        ]

    neighbours = readings(
        (a, b) for a, b in itertools.pairwise(sized) if next(_following(sample, a), None) == b
    )
    if not any(reading.support for reading in neighbours):
        axes = [column for column in sized if sample[column].axis(None) is not None][:12]
        neighbours = readings(iter(itertools.combinations(axes, 2))) or neighbours
    return found + [with_parts(sample, reading) for reading in neighbours]


def says_angles(column: SampleColumn) -> bool:
    return column.title.role in (*PAIRS[0], Role.B, Role.L)
