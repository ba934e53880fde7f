"""Makes column mappings from the columns that the user has named."""

import re
from dataclasses import replace

from sokuchi.crs.axis_order import ORDERS
from sokuchi.errors import SokuchiError
from sokuchi.io.refusals import LayoutError, NoColumnsError
from sokuchi.messages import quote
from sokuchi.notation import Notation
from sokuchi.tables.blocks import Columns
from sokuchi.tables.detect import angle_columns, candidates, plane_columns
from sokuchi.tables.detect.candidates import KnownFacts
from sokuchi.tables.detect.column_mapping import ColumnMapping, Support
from sokuchi.tables.detect.columns import TableSample
from sokuchi.tables.detect.outline import Outline
from sokuchi.tables.options import TableOptions


def parse_columns(outline: Outline, spec: str, most: int = 1) -> Columns:
    """Return the columns that an option names, by title or by number from 1, with commas between.

    Raise `LayoutError` if one does not exist, if a title is not unique, or if there are more than `most`.
    """
    titles = [outline.main_title(column).strip() for column in range(outline.width)]
    found = []
    parts = [spec] if spec in titles else [part.strip() for part in spec.split(",")]
    for part in parts:
        if re.fullmatch(r"\d{1,5}", part, re.ASCII) and 1 <= int(part) <= outline.width:
            found.append(int(part) - 1)
        elif part and titles.count(part) == 1:
            found.append(titles.index(part))
        else:
            raise LayoutError("table.no_such_column", text=quote(part), count=outline.width)
    if len(found) > most:
        raise LayoutError("table.no_such_column", text=quote(spec), count=outline.width)
    return tuple(found)


def _parse_groups(outline: Outline, spec: str | None, most: int) -> list[Columns]:
    """Parse an option that names columns for several coordinate pairs, separated by +.

    Return one tuple of columns for each pair.
    """
    if not spec:
        return []
    is_title = any(outline.main_title(column).strip() == spec for column in range(outline.width))
    return [parse_columns(outline, part, most) for part in ([spec] if is_title else spec.split("+"))]


def named_mappings(
    sample: TableSample, options: TableOptions, known: KnownFacts, found: list[ColumnMapping]
) -> list[ColumnMapping]:
    """Return the mappings of the columns that the user has named, or an empty list.

    If only north or only east is named, the other is taken from one of the detected mappings, `found`. Raise
    if north and east do not pair up, or a column is used twice.
    """
    outline = sample.outline
    norths, easts = (
        _parse_groups(outline, spec, most=3) for spec in (options.north_column, options.east_column)
    )
    if bool(norths) != bool(easts):
        norths, easts = _complete_pair(norths, easts, found)
    if len(norths) != len(easts):
        raise SokuchiError("table.uneven_columns")
    chosen = [_map_columns(sample, north, east, known) for north, east in zip(norths, easts, strict=True)]
    chosen = [_adopt_detected_style(mapping, found) for mapping in chosen]
    for (column,) in _parse_groups(outline, options.position_column, most=1):
        mapping = candidates.map_position_column(sample, column, known, asked=True)
        assert mapping  # there is one for any column that is asked for
        chosen.append(mapping)
    all_columns = [column for mapping in chosen for column in mapping.columns]
    if len(set(all_columns)) < len(all_columns):
        raise SokuchiError("table.same_column")
    return chosen


def _adopt_detected_style(mapping: ColumnMapping, found: list[ColumnMapping]) -> ColumnMapping:
    """Give named columns the notation or the unit that the rest of the table shows them to have."""
    for other in (*found, *(candidate.exchanged() for candidate in found)):
        is_same = (other.north, other.east, other.geographic) == (
            mapping.north,
            mapping.east,
            mapping.geographic,
        )
        is_plain = not mapping.notation and mapping.units == ("m", "m")
        if is_same and is_plain and not other.question and not mapping.question:
            return replace(mapping, notation=other.notation, units=other.units, points=other.points)
    return mapping


def apply_cell_order(mapping: ColumnMapping, order: str | None) -> ColumnMapping:
    """Apply `--cell-order` to a mapping that has both coordinates in one cell. Raise for an unknown order."""
    if not order:
        return mapping
    if order not in ORDERS:
        raise SokuchiError("system.unknown_name", text=quote(order), names=ORDERS)
    if mapping.north == mapping.east and order != ORDERS[mapping.east_first]:
        return mapping.exchanged()
    return mapping


def _complete_pair(
    norths: list[Columns], easts: list[Columns], found: list[ColumnMapping]
) -> tuple[list[Columns], list[Columns]]:
    """Return the north and east columns when the user named only north or only east.

    The missing axis is taken from a detected mapping. Raise if no detected mapping has north and east in
    separate columns.
    """
    given = (norths or easts)[0]
    pairs = [mapping for mapping in found if mapping.north != mapping.east]
    if not pairs:
        raise NoColumnsError("table.no_columns")
    partner = max(pairs, key=lambda mapping: (given[0] in mapping.columns, mapping.support, mapping.weight))
    expected, other = (partner.east, partner.north) if norths else (partner.north, partner.east)
    rest = other if given[0] in expected else expected
    return ([given], [rest]) if norths else ([rest], [given])


def _map_columns(sample: TableSample, north: Columns, east: Columns, known: KnownFacts) -> ColumnMapping:
    """Return the mapping of named columns in the user's order, detecting their kind and notation.

    Columns of whole degrees also get the minutes and seconds that follow them.
    """
    if len(north) != len(east):
        raise SokuchiError("table.uneven_columns")
    if len(north) > 1:
        return replace(angle_columns.as_parts(sample, north, east), support=Support.TITLES)
    first, second, where = sample[north[0]], sample[east[0]], (north[0], east[0])
    as_angles = None
    if not (known.trusted and known.plane) and not known.unit:
        rare = not known.plane or angle_columns.is_titled_as_angle(first)
        as_angles = angle_columns.as_angles_in_either_order(first, second, where, known.notation, rare)
    if as_angles:
        mapping = as_angles if as_angles.north == north else as_angles.exchanged()
        parts = None if known.notation is Notation.DEGREES else angle_columns.map_split_angles(sample, *where)
        return replace(parts or mapping, support=Support.TITLES)
    if known.plane is False and (known.notation or max(first.size, second.size) <= angle_columns.FULL_CIRCLE):
        return ColumnMapping(
            north,
            east,
            True,
            angle_columns.points_of(first, second, known.notation),
            Support.TITLES,
            notation=known.notation,
        )
    return replace(plane_columns.as_metres(first, second, where, known.unit), support=Support.TITLES)
