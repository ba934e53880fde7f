"""Lists the column mappings by which a table could be read."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sokuchi.geodesy.zones import ZONES
from sokuchi.messages import Message
from sokuchi.notation import Notation
from sokuchi.pipeline.checks.heights import MAX_HEIGHT
from sokuchi.pipeline.extent import NEAR_ORIGIN
from sokuchi.systems import System
from sokuchi.tables.detect import angle_columns, plane_columns
from sokuchi.tables.detect.column_mapping import ColumnMapping, PositionLayout, Support
from sokuchi.tables.detect.columns import SampleColumn, TableSample, common_label
from sokuchi.tables.read import cell_kinds, compound
from sokuchi.tables.read.titles import PAIRS, ColumnRole, Title, read_title

_SAME_PLACE = 600  # metres: more than the Tokyo Datum differs on the main islands
_LARGE_UNDER_X = 1e5  # only larger numbers under X or Northing are tried in the rare notations of angles
_CELLS_TRIED = 10  # to see whether a column holds both coordinates in each cell


@dataclass(frozen=True, kw_only=True)
class KnownFacts:
    """The facts from the options and captions that apply to every candidate column mapping."""

    source: System | None
    plane: bool | None  # whether the source has plane coordinates; None while it is unknown
    notation: Notation | None = None
    unit: str | None = None
    captions_unit: str | None = None  # which may be meant for other columns
    trusted: bool = False  # the user insists on the source, whatever the table shows
    every_pair: bool = False
    keeps_kind: bool = False  # the results will replace numbers of their own kind


def list_mappings(sample: TableSample, known: KnownFacts) -> list[ColumnMapping]:
    """Return every candidate mapping: from titles, from cells that hold a position, and from values alone."""
    found = [map_titled_pair(sample, north, east, known) for north, east in titled_pairs(sample)]
    found += filter(None, (map_position_column(sample, column, known) for column in sample.indexes))
    claimed = {column for mapping in found for column in mapping.columns}
    free = [column for column in sample.indexes if column not in claimed and _is_free(sample[column])]

    # 最寄駅の緯度 or min_lat may be positions after all, and angles show that by their values.
    qualified = [
        column
        for column in sample.indexes
        if column not in claimed
        and sample[column].title.derived
        and angle_columns.is_titled_as_angle(sample[column])
    ]
    geographic = angle_columns.find_untitled(
        sample, sorted(free + qualified), known.notation, rare=not known.plane
    )
    if not (known.trusted and known.plane):
        claimed = {column for mapping in geographic if mapping.support for column in mapping.columns}
        free = [column for column in free if column not in claimed]
    found += geographic + plane_columns.find_untitled(sample, free, known.unit, known.source)
    found = [_detect_dotted_angles(sample, mapping, found, known) for mapping in found]
    unit = None if known.unit else known.captions_unit
    if unit:
        return [plane_columns.in_stated_unit(mapping, unit) for mapping in found]
    return found


def _detect_dotted_angles(
    sample: TableSample, mapping: ColumnMapping, found: list[ColumnMapping], known: KnownFacts
) -> ColumnMapping:
    """Reread a mapping's angles as dd.mmss if the X and Y in the same rows show that they are written so.

    That is when the angles match X and Y as dd.mmss, but not as decimal degrees. Any other mapping is
    returned unchanged.
    """
    may_be_dotted = (
        mapping.geographic and not mapping.notation and len(mapping.columns) == 2 and not known.notation
    )
    planes = [other for other in found if not other.geographic]
    if not may_be_dotted or not known.source or not planes:
        return mapping
    dotted = np.array([sample[column].angles(Notation.DOTTED) for column in mapping.columns])
    for zone in [known.source.zone] if known.source.zone else ZONES:
        projection = known.source.in_zone(zone).projection
        as_degrees, as_dotted = (
            np.array(projection.forward(*angles_read)) for angles_read in (mapping.points, dotted)
        )
        for plane in planes:
            if plane.median_distance(as_dotted) < _SAME_PLACE < plane.median_distance(as_degrees) / 2:
                return replace(mapping, notation=Notation.DOTTED, points=dotted)
    return mapping


def _is_free(column: SampleColumn) -> bool:
    """Tell whether a column is numeric, and its title does not rule out coordinates."""
    title = column.title
    says_otherwise = (
        title.derived
        or title.quantity
        or title.role in (ColumnRole.ZONE, ColumnRole.DATUM, ColumnRole.NUMBER, ColumnRole.NAME)
    )
    return not says_otherwise and column.is_numeric


def titled_pairs(sample: TableSample) -> Iterator[tuple[int, int]]:
    """Pair up the columns that are titled as coordinates, and yield each pair as (north, east).

    Where there is a choice, prefer two columns that are both numeric or both not. Next prefer titles that
    differ only in the axis, as 旧X and 旧Y do, and then the leftmost columns.
    """
    later_parts = {
        part
        for column in sample.indexes
        if _is_axis(sample, column)
        for part in angle_columns.parts_from(sample, column)[1:]
    }
    columns = [column for column in sample.indexes if column not in later_parts and _is_axis(sample, column)]
    for roles in PAIRS:
        norths, easts = (
            [column for column in columns if sample[column].title.role is role] for role in roles
        )

        def mismatch(pair: tuple[int, int]) -> tuple[bool, bool, int]:
            """Return a sort key that is lowest for the north and east that best belong together."""
            north, east = sample[pair[0]], sample[pair[1]]
            return (
                north.is_numeric != east.is_numeric,
                north.title.stem != east.title.stem,
                min(pair) + 2 * max(pair),  # leftmost first, with the later column counting double
            )

        taken: set[int] = set()
        for pair in sorted(((north, east) for north in norths for east in easts), key=mismatch):
            if taken.isdisjoint(pair):
                taken.update(pair)
                yield pair


def _is_axis(sample: TableSample, index: int) -> bool:
    """Tell whether a column's title, or a label such as X= in or before its cells, names an axis."""
    title = sample.outline.title(index)
    # A column without such a title can still have a label, but only if it has numbers.
    return title.names_an_axis or (not title.quantity and sample[index].title.names_an_axis)


def map_titled_pair(sample: TableSample, north: int, east: int, known: KnownFacts) -> ColumnMapping:
    """Return the mapping of two columns whose titles name the axes.

    The values decide whether they are angles or plane coordinates. The mapping carries a question for the
    user if the columns seem swapped, or if the numbers are too small or too large to be metres.
    """
    first, second, outline = sample[north], sample[east], sample.outline
    role, where = first.title.role, (north, east)
    # Under X and Y, 3541.3 and 13941.5 are metres, unless the user has said that the source has none.
    rare = role is ColumnRole.LATITUDE or (
        known.plane is False and (role is ColumnRole.B or first.size > _LARGE_UNDER_X)
    )
    must_be_plane = known.trusted and known.plane
    in_degrees = (
        None
        if must_be_plane
        else angle_columns.as_angles_in_either_order(first, second, where, known.notation, rare)
    )
    if in_degrees and first.title.unit == "m" and not (known.unit and known.plane):
        mapping = angle_columns.with_parts(sample, replace(in_degrees, support=Support.TITLES))
        against_titles = mapping.north[0] != north and role is not ColumnRole.X and not first.title.disputed
        if against_titles:
            return mapping.with_question(
                Message("table.exchanged", north=outline.name(north), east=outline.name(east))
            )
        return mapping

    fits_degrees = max(first.size, second.size) <= angle_columns.FULL_CIRCLE
    if angle_columns.is_titled_as_angle(first) and (fits_degrees or not known.plane) and not must_be_plane:
        points = angle_columns.points_of(first, second, known.notation)
        support = Support.TITLES if role is ColumnRole.LATITUDE else Support.FAINT
        return ColumnMapping((north,), (east,), True, points, support, notation=known.notation)
    mapping = plane_columns.as_metres(first, second, where, known.unit)
    if not mapping.real_points.size:
        mapping = replace(mapping, geographic=known.plane is False and role is not ColumnRole.X)
    weak = role is ColumnRole.B or (first.title.is_ambiguous_axis and not _is_plainly_plane(sample, mapping))
    return plane_columns.question_odd_size(
        replace(mapping, support=Support.FAINT if weak else Support.TITLES), outline
    )


def _is_plainly_plane(sample: TableSample, mapping: ColumnMapping) -> bool:
    """Tell whether columns with ambiguous titles, such as N and E, are clearly plane coordinates.

    North and East are also regions and winds, next to South and West. 縦 and 横 are also an object's size.
    """
    titles = {sample.outline.title(column).text.lower() for column in sample.indexes}
    north, east = sample[mapping.north[0]], sample[mapping.east[0]]
    surveyed = (
        not north.is_whole or bool((mapping.real_points < 0).any()) or min(north.size, east.size) > MAX_HEIGHT
    )
    spelled_out = "northing" in north.title.text.lower()
    return spelled_out or (
        titles.isdisjoint({"south", "west", "南", "西"})
        and surveyed
        and plane_columns.size_of(mapping) > NEAR_ORIGIN
    )


def map_position_column(
    sample: TableSample, index: int, known: KnownFacts, asked: bool = False
) -> ColumnMapping | None:
    """Return the mapping of a column whose cells hold both coordinates or WKT, or None if they do not.

    `asked` says that the user named the column. There is then always a mapping.
    """
    column = sample[index]
    first_cells = column.given[:_CELLS_TRIED]
    if 2 * sum(map(cell_kinds.is_position, first_cells)) <= len(first_cells) and not asked:
        return None
    if column.title.derived and not asked:
        return None
    shape = PositionLayout.WKT if any(map(compound.is_wkt, first_cells)) else PositionLayout.CELL
    first, second = _as_two_columns(column, shape)
    labelled = first.title.names_an_axis and second.title.names_an_axis
    is_explicit = shape is PositionLayout.WKT or labelled or column.title.role is ColumnRole.POSITION

    mapping = None
    if not (known.trusted and known.plane):
        mapping = angle_columns.as_angles_in_either_order(
            first, second, (0, 1), known.notation, is_explicit and not known.plane
        )
    if mapping:
        east_first = mapping.north == (1,)
        north, east = (second, first) if east_first else (first, second)
        mapping = angle_columns.weigh(mapping, north, east)
    elif is_explicit or asked:
        east_first = shape is PositionLayout.WKT or _names_east_first(first.title, column.title)
        north, east = (second, first) if east_first else (first, second)
        mapping = plane_columns.as_metres(north, east, (0, 1), known.unit)
        mapping = replace(
            mapping,
            geographic=asked
            and known.plane is False
            and plane_columns.size_of(mapping) <= angle_columns.FULL_CIRCLE,
        )
    else:
        return None

    def in_this_column(found: ColumnMapping) -> ColumnMapping:
        """Turn a mapping of the two halves, and its rivals, into one of the column that holds them."""
        support = Support.GEOMETRY if is_explicit else found.support
        rivals = tuple(map(in_this_column, found.rivals))
        return replace(
            found,
            north=(index,),
            east=(index,),
            shape=shape,
            east_first=east_first,
            support=support,
            rivals=rivals,
        )

    mapping = in_this_column(mapping)
    return mapping if mapping.geographic else plane_columns.question_odd_size(mapping, sample.outline)


def _as_two_columns(column: SampleColumn, shape: PositionLayout) -> tuple[SampleColumn, SampleColumn]:
    """Split a column of positions into the first and the second coordinate of each cell.

    Of a geometry, the first vertex is taken.
    """

    def split_cell(text: str) -> tuple[str, str]:
        spans: tuple[compound.Span, compound.Span] | compound.Vertex | None
        if shape is PositionLayout.WKT:
            spans = next(iter(compound.vertices(text) or ()), None)
        else:
            spans = compound.split_pair(text)
        return (text[slice(*spans[0])], text[slice(*spans[1])]) if spans else ("", "")

    halves = np.array([split_cell(text) for text in column.texts], object).reshape(-1, 2).T.tolist()
    whole = column.title
    titles = (read_title(common_label(texts)) for texts in halves)
    first, second = (
        SampleColumn(texts, replace(title, unit=whole.unit, notation=whole.notation, neutral=whole.neutral))
        for texts, title in zip(halves, titles, strict=True)
    )
    return first, second


def _names_east_first(label: Title, title: Title) -> bool:
    """Tell whether the label of a cell's first number, or else the column's title, puts east first."""
    first = label.role if label.names_an_axis else title.first_axis
    return any(first is east for _, east in PAIRS)
