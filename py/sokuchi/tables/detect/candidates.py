"""Listing the ways in which a table could be read."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sokuchi.geodesy.zones import ZONES
from sokuchi.messages import Message
from sokuchi.notation import Notation
from sokuchi.pipeline.checks.heights import HIGHEST
from sokuchi.pipeline.extent import NEAR_ORIGIN
from sokuchi.systems import System
from sokuchi.tables.detect import angles, metres
from sokuchi.tables.detect.column_mapping import ColumnMapping, Shape, Support
from sokuchi.tables.detect.columns import SampleColumn, TableSample, common_label
from sokuchi.tables.read import compound, words
from sokuchi.tables.read.titles import PAIRS, Role, Title, read_title

_SAME_PLACE = 600  # metres: more than the Tokyo Datum differs on the main islands


@dataclass(frozen=True, kw_only=True)
class KnownFacts:
    """What has been said that bears on every reading. `plane` is None while the source is unknown."""

    source: System | None
    plane: bool | None
    notation: Notation | None = None
    unit: str | None = None
    captions_unit: str | None = None  # which may be meant for other columns
    trusted: bool = False
    every_pair: bool = False
    keeps_kind: bool = False  # the results will replace numbers of their own kind


def every_reading(sample: TableSample, known: KnownFacts) -> list[ColumnMapping]:
    found = [titled(sample, north, east, known) for north, east in titled_pairs(sample)]
    found += filter(None, (in_one_cell(sample, column, known) for column in sample.indexes))
    claimed = {column for reading in found for column in reading.columns}
    free = [column for column in sample.indexes if column not in claimed and _is_free(sample[column])]

    # 最寄駅の緯度 or min_lat may be positions after all, and angles show that by their values.
    qualified = [
        c
        for c in sample.indexes
        if c not in claimed and sample[c].title.derived and angles.says_angles(sample[c])
    ]
    geographic = angles.unnamed(sample, sorted(free + qualified), known.notation, rare=not known.plane)
    if not (known.trusted and known.plane):
        claimed = {column for reading in geographic if reading.support for column in reading.columns}
        free = [column for column in free if column not in claimed]
    found += geographic + metres.unnamed(sample, free, known.unit, known.source)
    found = [_as_x_and_y_show(sample, reading, found, known) for reading in found]
    unit = None if known.unit else known.captions_unit
    return [metres.in_stated_unit(reading, unit) if unit else reading for reading in found]


def _as_x_and_y_show(
    sample: TableSample, reading: ColumnMapping, found: list[ColumnMapping], known: KnownFacts
) -> ColumnMapping:
    """Take angles as dd.mmss if only then they lie where the same rows' X and Y do."""
    is_open = reading.geographic and not reading.notation and len(reading.columns) == 2 and not known.notation
    planes = [other for other in found if not other.geographic]
    if not is_open or not known.source or not planes:
        return reading
    dotted = np.array([sample[column].angles(Notation.DOTTED) for column in reading.columns])
    for zone in [known.source.zone] if known.source.zone else ZONES:
        projection = known.source.in_zone(zone).projection
        as_degrees, as_dotted = (np.array(projection.forward(*way)) for way in (reading.points, dotted))
        for plane in planes:
            if plane.usual_distance(as_dotted) < _SAME_PLACE < plane.usual_distance(as_degrees) / 2:
                return replace(reading, notation=Notation.DOTTED, points=dotted)
    return reading


def _is_free(column: SampleColumn) -> bool:
    title = column.title
    says_otherwise = (
        title.derived or title.quantity or title.role in (Role.ZONE, Role.DATUM, Role.NUMBER, Role.NAME)
    )
    return not says_otherwise and column.is_numeric


def titled_pairs(sample: TableSample) -> Iterator[tuple[int, int]]:
    """Each north with its east: the one whose title is otherwise the same, or else the nearest."""
    later_parts = {
        c
        for column in sample.indexes
        if _is_axis(sample, column)
        for c in angles.parts_from(sample, column)[1:]
    }
    columns = [column for column in sample.indexes if column not in later_parts and _is_axis(sample, column)]
    for roles in PAIRS:
        norths, easts = (
            [column for column in columns if sample[column].title.role is role] for role in roles
        )

        def distance(pair: tuple[int, int]) -> tuple[bool, bool, int]:
            north, east = sample[pair[0]], sample[pair[1]]
            return (
                north.is_numeric != east.is_numeric,
                north.title.stem != east.title.stem,
                min(pair) + 2 * max(pair),
            )

        taken: set[int] = set()
        for pair in sorted(((north, east) for north in norths for east in easts), key=distance):
            if taken.isdisjoint(pair):
                taken.update(pair)
                yield pair


def _is_axis(sample: TableSample, index: int) -> bool:
    title = sample.outline.title(index)
    # A column without such a title can still have a label, but only if it has numbers.
    return title.names_an_axis or (not title.quantity and sample[index].title.names_an_axis)


def titled(sample: TableSample, north: int, east: int, known: KnownFacts) -> ColumnMapping:
    """The reading of two columns whose titles name the axes. Their values say of which kind."""
    first, second, outline = sample[north], sample[east], sample.outline
    role, where = first.title.role, (north, east)
    # Under X and Y, 3541.3 and 13941.5 are metres, unless the user has said that the source has none.
    rare = role is Role.LATITUDE or (known.plane is False and (role is Role.B or first.size > 1e5))
    in_degrees = (
        None
        if known.trusted and known.plane
        else angles.either_order(first, second, where, known.notation, rare)
    )
    if in_degrees and first.title.unit == "m" and not (known.unit and known.plane):
        reading = angles.with_parts(sample, replace(in_degrees, support=Support.TITLES))
        against_titles = reading.north[0] != north and role is not Role.X and not first.title.disputed
        return (
            reading.doubted(Message("table.exchanged", north=outline.name(north), east=outline.name(east)))
            if against_titles
            else reading
        )

    small = max(first.size, second.size) <= 360
    if angles.says_angles(first) and (small or not known.plane) and not (known.trusted and known.plane):
        points = angles.points_of(first, second, known.notation)
        support = Support.TITLES if role is Role.LATITUDE else Support.FAINT
        return ColumnMapping((north,), (east,), True, points, support, notation=known.notation)
    reading = metres.as_metres(first, second, where, known.unit)
    if not reading.real_points.size:
        reading = replace(reading, geographic=known.plane is False and role is not Role.X)
    weak = role is Role.B or (first.title.is_one_letter and not _is_plainly_plane(sample, reading))
    return metres.checked_size(replace(reading, support=Support.FAINT if weak else Support.TITLES), outline)


def _is_plainly_plane(sample: TableSample, reading: ColumnMapping) -> bool:
    """North and East are also regions and winds, beside South and West; and 縦 and 横 are a thing's size."""
    others = {sample.outline.title(column).text.lower() for column in sample.indexes}
    north, east = sample[reading.north[0]], sample[reading.east[0]]
    surveyed = (
        not north.is_whole or bool((reading.real_points < 0).any()) or min(north.size, east.size) > HIGHEST
    )
    spelled_out = north.title.text.lower().find("northing") >= 0
    return spelled_out or (
        others.isdisjoint({"south", "west", "南", "西"})
        and surveyed
        and metres.size_of(reading) > NEAR_ORIGIN
    )


def in_one_cell(
    sample: TableSample, index: int, known: KnownFacts, asked: bool = False
) -> ColumnMapping | None:
    """The reading of a column whose cells hold both coordinates, or WKT."""
    column = sample[index]
    first = column.given[:10]
    if 2 * sum(map(words.is_position, first)) <= len(first) and not asked:
        return None
    if column.title.derived and not asked:
        return None
    shape = Shape.WKT if any(map(compound.is_wkt, first)) else Shape.CELL
    a, b = _as_two_columns(column, shape)
    labelled = a.title.names_an_axis and b.title.names_an_axis
    sure = shape is Shape.WKT or labelled or column.title.role is Role.POSITION

    reading = (
        None
        if known.trusted and known.plane
        else angles.either_order(a, b, (0, 1), known.notation, sure and not known.plane)
    )
    if reading:
        east_first = reading.north == (1,)
        reading = angles.weighed(reading, *((b, a) if east_first else (a, b)))
    elif sure or asked:
        east_first = shape is Shape.WKT or _names_east_first(a.title, column.title)
        reading = metres.as_metres(*((b, a) if east_first else (a, b)), (0, 1), known.unit)
        reading = replace(
            reading, geographic=asked and known.plane is False and metres.size_of(reading) <= 360
        )
    else:
        return None

    def placed(found: ColumnMapping) -> ColumnMapping:
        support = Support.GEOMETRY if sure else found.support
        rivals = tuple(map(placed, found.rivals))
        return replace(
            found,
            north=(index,),
            east=(index,),
            shape=shape,
            east_first=east_first,
            support=support,
            rivals=rivals,
        )

    return placed(reading) if reading.geographic else metres.checked_size(placed(reading), sample.outline)


def _as_two_columns(column: SampleColumn, shape: Shape) -> tuple[SampleColumn, SampleColumn]:
    """The first and the second number of each cell; of a geometry, those of its first vertex."""

    def both(text: str) -> tuple[str, str]:
        spans = (
            next(iter(compound.vertices(text) or ()), None) if shape is Shape.WKT else compound.halves(text)
        )
        return (text[slice(*spans[0])], text[slice(*spans[1])]) if spans else ("", "")

    halves = np.array([both(text) for text in column.texts], object).reshape(-1, 2).T.tolist()
    whole = column.title
    titles = (read_title(common_label(texts)) for texts in halves)
    first, second = (
        SampleColumn(texts, replace(title, unit=whole.unit, notation=whole.notation, neutral=whole.neutral))
        for texts, title in zip(halves, titles, strict=True)
    )
    return first, second


def _names_east_first(label: Title, title: Title) -> bool:
    first = label.role if label.names_an_axis else title.first_axis
    return any(first is east for _, east in PAIRS)
