"""Finds mappings of columns to latitude and longitude.

In Japan the two never have the same value, so the values alone are strong evidence.
"""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sokuchi.crs import land
from sokuchi.geodesy.box import JAPAN
from sokuchi.io import fillers
from sokuchi.messages import Message
from sokuchi.notation import MARKED_NOTATIONS, Notation
from sokuchi.result import Floats
from sokuchi.tables.blocks import Columns
from sokuchi.tables.detect.alignment import LAND
from sokuchi.tables.detect.column_mapping import ColumnMapping, Support
from sokuchi.tables.detect.columns import SampleColumn, TableSample
from sokuchi.tables.read.titles import PAIRS, ColumnRole

FULL_CIRCLE = 360  # a larger number cannot be an angle in decimal degrees
_HALF_CIRCLE = 180  # a larger number cannot be the degrees of a split angle
# Notations of bare numbers that only their size gives away, with about how many of them make a degree.
_RARE = {
    Notation.PACKED_MINUTES: 100,
    Notation.SECONDS: 3600,
    Notation.DEGREES_E6: 1e6,
    Notation.MILLISECONDS: 3.6e6,
    Notation.PACKED_THOUSANDTHS: 1e7,
    Notation.DEGREES_E7: 1e7,
}
# What a number with a decimal point means under a title that says 度分秒 or 度分.
_UNDER_TITLE = {Notation.SEXAGESIMAL: Notation.DOTTED, Notation.MINUTES: Notation.DOTTED_MINUTES}
_PRECISE = 3  # decimals of a degree; a measurement of something else seldom has as many
_POINTS_TO_CONFIRM = 3  # distinct points that show digits to be minutes and seconds
_LEAST_READABLE_SHARE = 0.9  # of the points, that must be valid in the notation that the title names
_MOST_COLUMNS_COMBINED = 12  # when pairs are sought among columns that are not neighbours
_PART_REACH = 6  # columns after one part of an angle within which the next may stand
_MOST_BETWEEN = 2  # columns between two split angles that count as side by side
# Two axes spread about as far if one is within this many times the other, plus this many degrees.
_SPREAD_RATIO, _SPREAD_SLACK = 20, 0.05
_SPLIT_WEIGHT = 4  # of an angle in several columns: the most that `weigh` gives


def _fits(north: SampleColumn, east: SampleColumn, notation: Notation | None) -> bool:
    """Tell whether two columns are latitudes and longitudes of Japan in this notation."""
    if notation and not LAND.south <= north.size / _RARE[notation] <= LAND.north:
        return False
    return north.axis(notation) == 0 and east.axis(notation) == 1


def fitting_notations(north: SampleColumn, east: SampleColumn, rare: bool) -> list[Notation | None]:
    """Return the notations in which two columns are latitudes and longitudes of Japan, in this order.

    None stands for the notations that each cell shows by itself: degrees, ddmmss, or an angle with marks.
    Those in `_RARE` are tried only if `rare` is true.
    """
    if _fits(north, east, None):
        return [None]
    found: list[Notation | None] = [kind for kind in _RARE if rare and _fits(north, east, kind)]
    # Decimal digits would pass for minutes and seconds in a point or two, but hardly in more.
    # The last three digits are the thousandths of a second, which do not make a point distinct.
    distinct = np.unique(north.numbers // 1000).size + np.unique(east.numbers // 1000).size
    has_enough_points = distinct >= 2 * _POINTS_TO_CONFIRM
    if Notation.PACKED_THOUSANDTHS in found and (
        has_enough_points or north.title.notation is Notation.SEXAGESIMAL
    ):
        return [Notation.PACKED_THOUSANDTHS]
    return found


def points_of(north: SampleColumn, east: SampleColumn, notation: Notation | None) -> Floats:
    """Return two columns in degrees, as latitudes and then longitudes. Placeholders become NaN."""
    points = np.array([north.angles(notation), east.angles(notation)])
    points[:, fillers.is_filler(north.values) | fillers.is_filler(east.values)] = np.nan
    return points


def as_angles(
    north: SampleColumn,
    east: SampleColumn,
    where: tuple[int, int],
    asked_notation: Notation | None,
    rare: bool = True,
) -> ColumnMapping | None:
    """Map two columns to latitude and longitude in this order. Return None unless the points are in Japan.

    `where` is their indexes, and `rare` allows notations that only the size of the numbers shows. If the
    notation is ambiguous, the mapping carries a question.
    """

    def make_mapping(notation: Notation | None, named: bool = False) -> ColumnMapping:
        """Return the mapping in one notation. If `named`, its options name the notation too."""
        answers = (("angles", (notation or Notation.DEGREES).value),) if named else ()
        return ColumnMapping(
            (where[0],),
            (where[1],),
            True,
            points_of(north, east, notation),
            notation=notation,
            answers=answers,
        )

    if asked_notation and asked_notation not in MARKED_NOTATIONS:
        found = make_mapping(asked_notation)
        return found if JAPAN.holds(*found.real_points).any() else None
    fitting = fitting_notations(north, east, rare)
    if len(fitting) > 1:
        first, *others = (make_mapping(notation, named=True) for notation in fitting)
        return first.with_question(Message("table.which_notation"), *others)
    if not fitting:
        return None
    # Under the title 度分秒, 35.4123 can only be dd.mmss.
    dotted = _UNDER_TITLE.get(north.title.notation or Notation.DEGREES)
    if not dotted or fitting[0] or north.has_angle_marks or north.size > FULL_CIRCLE:
        return make_mapping(fitting[0])
    points_as_dotted = make_mapping(dotted).real_points.shape[1]
    points_as_degrees = make_mapping(None).real_points.shape[1]
    if points_as_dotted < _LEAST_READABLE_SHARE * points_as_degrees:
        if not any(re.search(r"\.\d{3}", text) for text in (*north.given, *east.given)):
            return make_mapping(None)  # there are too few decimals to hold seconds anyway
        question = Message("table.not_as_titled", name=north.title.text)
        return make_mapping(None, named=True).with_question(question, make_mapping(dotted, named=True))
    return make_mapping(dotted)


def contradicts_title(north: SampleColumn, mapping: ColumnMapping) -> bool:
    """Tell whether a mapping reads decimal degrees under a title that says 度分 or 度分秒."""
    is_bare = (
        not (mapping.notation or mapping.is_split or north.has_angle_marks) and 0 < north.size <= FULL_CIRCLE
    )
    return mapping.geographic and is_bare and north.title.notation in _UNDER_TITLE


def as_angles_in_either_order(
    first: SampleColumn,
    second: SampleColumn,
    where: tuple[int, int],
    asked_notation: Notation | None,
    rare: bool = True,
) -> ColumnMapping | None:
    """Map two columns to latitude and longitude in whichever order lies in Japan, or return None."""
    return as_angles(first, second, where, asked_notation, rare) or as_angles(
        second, first, where[::-1], asked_notation, rare
    )


def share_on_land(mapping: ColumnMapping) -> float:
    """Return the fraction of a geographic mapping's sample points that lie on land, or 0 if it has none."""
    points = mapping.real_points
    return float(land.on_land(*points).mean()) if points.size else 0.0


# An angle in two or three columns


def _following_columns(sample: TableSample, column: int) -> Iterator[int]:
    """Yield the next few columns, skipping any that hold only unit signs such as ° or 分."""
    for other in range(column + 1, min(column + 1 + _PART_REACH, sample.outline.width)):
        if not sample[other].holds_only_marks:
            yield other


def _is_part(sample: TableSample, degrees: int, column: int, part: int) -> bool:
    """Tell whether a column's title allows it to hold the minutes or seconds of the angle in column
    `degrees`.

    `part` is 1 for minutes and 2 for seconds.
    """
    title, main = sample[column].title, sample[degrees].title
    if title.notation is Notation.DEGREES or title.role not in (None, main.role):
        return False
    return title.part == part or (title.part is None and (title.neutral or title.role is not None))


def parts_from(sample: TableSample, degrees: int, titles_count: bool = True) -> Columns:
    """Return the column `degrees`, followed by the columns of its minutes and seconds if it has any.

    Only whole degrees can have them. Each part is the next column, or a later one that is titled as that
    part. If `titles_count` is false, the next column is accepted whatever its title.
    """
    role, found = sample[degrees].title.role, [degrees]
    if not sample[degrees].is_numeric or not sample[degrees].is_whole or sample[degrees].size > _HALF_CIRCLE:
        return (degrees,)
    for part in (1, 2):
        candidates = []
        following = next(_following_columns(sample, found[-1]), None)
        if following is not None:
            is_titled_seconds = sample[following].title.part == part == 2
            if not titles_count or is_titled_seconds or _is_part(sample, degrees, following, part):
                candidates.append(following)
        titled = (
            other
            for other in sample.indexes[found[-1] + 1 :]
            if role and (sample[other].title.role, sample[other].title.part) == (role, part)
        )
        column = next((c for c in itertools.chain(candidates, titled) if sample[c].could_be_minutes), None)
        if column is None:
            break
        found.append(column)
        if not sample[column].has_no_fractions:  # decimal minutes have no seconds
            break
    return tuple(found)


def as_parts(sample: TableSample, north: Columns, east: Columns) -> ColumnMapping:
    """Return the mapping of two angles in columns of degrees, minutes and perhaps seconds."""

    def degrees(columns: Columns) -> Floats:
        total: Floats = np.sum(
            [sample[column].values / 60**part for part, column in enumerate(columns)], axis=0
        )
        return np.where(fillers.is_filler(sample[columns[0]].values), np.nan, total)

    return ColumnMapping(north, east, True, np.array([degrees(north), degrees(east)]))


def map_split_angles(
    sample: TableSample, north: int, east: int, titles_count: bool = True
) -> ColumnMapping | None:
    """Map two columns of whole degrees together with their minutes and seconds, or return None.

    Both angles get the same number of parts, and may not share a column.
    """

    def parts_of(degrees: int, other: int) -> Columns:
        """Return the columns of one angle, stopping before the other angle's degrees."""
        columns = parts_from(sample, degrees, titles_count)
        return columns[: columns.index(other)] if other in columns else columns

    parts = [parts_of(north, east), parts_of(east, north)]
    count = min(map(len, parts))
    if count < 2 or set(parts[0][:count]) & set(parts[1][:count]):
        return None
    return as_parts(sample, parts[0][:count], parts[1][:count])


def with_parts(sample: TableSample, mapping: ColumnMapping) -> ColumnMapping:
    """Add the columns of minutes and seconds to a mapping whose columns hold whole degrees.

    Any other mapping is returned unchanged. If the next columns could be minutes but their titles do not
    confirm it, the result carries a question for the user.
    """
    north, east = mapping.north[0], mapping.east[0]
    in_whole = [
        c
        for c in (north, east)
        if sample[c].is_numeric and sample[c].is_whole and sample[c].size <= _HALF_CIRCLE
    ]
    if not in_whole or (len(in_whole) == 1 and sample[in_whole[0]].has_decimals):
        return mapping
    whole = replace(mapping, answers=(("angles", Notation.DEGREES.value),))
    question = Message("table.whole_degrees", names=mapping.names(sample.outline))
    if parts := map_split_angles(sample, north, east):
        return replace(parts, support=mapping.support)
    if parts := map_split_angles(sample, north, east, titles_count=False):
        return replace(parts, support=mapping.support).with_question(question, whole)
    neighbours = [
        c
        for column in in_whole
        for c in itertools.islice(_following_columns(sample, column), 1)
        if c not in (north, east)
    ]
    unexplained = [c for c in neighbours if sample[c].could_be_minutes and not sample[c].title.quantity]
    return whole.with_question(question) if unexplained else mapping


# Without titles for the axes


def _find_untitled_splits(sample: TableSample, free: Sequence[int]) -> list[ColumnMapping]:
    """Find latitudes and longitudes that are split into degrees, minutes and perhaps seconds, by value.

    Only the `free` columns are tried as degrees, and the two angles must stand side by side.
    """
    whole = [column for column in free if sample[column].is_whole and sample[column].size <= _HALF_CIRCLE]
    latitudes, longitudes = ([c for c in whole if sample[c].axis(None) == axis] for axis in (0, 1))
    found = [
        mapping
        for north, east in itertools.product(latitudes, longitudes)
        if (mapping := map_split_angles(sample, north, east))
    ]
    taken: list[ColumnMapping] = []
    for mapping in sorted(found, key=lambda mapping: (-len(mapping.columns), min(mapping.columns))):
        first, second = sorted((mapping.north, mapping.east))
        between = range(first[-1] + 1, second[0])
        side_by_side = not any(column in between for column in free) and len(between) <= _MOST_BETWEEN
        if side_by_side and not any(mapping.overlaps(other) for other in taken):
            is_convincing = len(first) == 3 or not sample[first[1]].is_whole or share_on_land(mapping) > 0.5
            support = Support.VALUES if is_convincing else Support.FAINT
            taken.append(replace(mapping, support=support, weight=_SPLIT_WEIGHT))
    return taken


def weigh(mapping: ColumnMapping, north: SampleColumn, east: SampleColumn) -> ColumnMapping:
    """Rate how much two columns look like latitude and longitude, and return the mapping with that rating.

    Its `support` and `weight` are set from the precision of the values, whether both axes cover a similar
    range, and whether the points lie on land.
    """
    precise = (
        north.has_angle_marks or north.size > FULL_CIRCLE or min(north.decimals, east.decimals) >= _PRECISE
    )
    spreads = [float(np.ptp(values)) if values.size else 0.0 for values in mapping.real_points]
    alike = max(spreads) <= _SPREAD_RATIO * min(spreads) + _SPREAD_SLACK
    on_land = share_on_land(mapping) > 0.5
    neutral = is_titled_as_angle(north) or (north.title.neutral and east.title.neutral)
    if mapping.notation in _RARE or north.size > FULL_CIRCLE:  # large whole numbers could be prices or counts
        is_convincing = on_land or (neutral and not mapping.notation)
    else:
        is_convincing = precise or (north.has_decimals and east.has_decimals and (neutral or on_land))
    weight = 2 * precise + alike + on_land
    return replace(mapping, support=Support.VALUES if is_convincing else Support.FAINT, weight=weight)


def find_untitled(
    sample: TableSample, free: Sequence[int], asked_notation: Notation | None, rare: bool
) -> list[ColumnMapping]:
    """Find pairs of columns whose values alone suggest latitude and longitude, and return their mappings.

    `free` lists the columns to search: numeric columns that their titles neither identify nor rule out.
    Neighbouring columns are tried first, and other pairs only if no neighbours are convincing.
    """
    found = _find_untitled_splits(sample, free)
    free = [column for column in free if not any(column in mapping.columns for mapping in found)]
    sized = [column for column in free if sample[column].size >= JAPAN.south]

    def map_pairs(pairs: Iterator[tuple[int, int]]) -> list[ColumnMapping]:
        tried = (
            as_angles_in_either_order(sample[a], sample[b], (a, b), asked_notation, rare) for a, b in pairs
        )
        return [
            weigh(mapping, sample[mapping.north[0]], sample[mapping.east[0]]) for mapping in tried if mapping
        ]

    pairs_found = map_pairs(
        (a, b) for a, b in itertools.pairwise(sized) if next(_following_columns(sample, a), None) == b
    )
    if not any(mapping.support for mapping in pairs_found):
        axes = [column for column in sized if sample[column].axis(None) is not None][:_MOST_COLUMNS_COMBINED]
        pairs_found = map_pairs(iter(itertools.combinations(axes, 2))) or pairs_found
    return found + [with_parts(sample, mapping) for mapping in pairs_found]


def is_titled_as_angle(column: SampleColumn) -> bool:
    """Tell whether a column is titled as latitude or longitude, in words or as B or L."""
    return column.title.role in (*PAIRS[0], ColumnRole.B, ColumnRole.L)
