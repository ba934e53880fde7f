"""Which column of a table of observations holds what. No column of numbers is passed over in silence."""

from collections.abc import Sequence

from sokuchi.errors import Choice, SokuchiError
from sokuchi.importers.network import titles
from sokuchi.importers.network.columns import ValueColumn, is_blank
from sokuchi.importers.network.context import ParseContext, key_of
from sokuchi.importers.network.titles import AXES, PRODUCTS, ColumnKind
from sokuchi.messages import Message
from sokuchi.tables.blocks import cell
from sokuchi.tables.detect.sections import Section, is_numeric

Layout = dict[str, ValueColumn]

TURNS = (ColumnKind.DIRECTION, ColumnKind.BEARING, ColumnKind.TURN, ColumnKind.ANGLE)
VERTICALS = (ColumnKind.ELEVATION, ColumnKind.ZENITH, ColumnKind.VERTICAL)
ANGLES = (*TURNS, *VERTICALS, ColumnKind.OFFSET_ANGLE, ColumnKind.TARGET_OFFSET_ANGLE)
DISTANCES = (
    ColumnKind.DISTANCE,
    ColumnKind.LEVEL,
    ColumnKind.ELLIPSOID,
    ColumnKind.SLOPE,
    ColumnKind.OLD,
    ColumnKind.PLANE,
)
VECTOR = tuple(f"d{axis}" for axis in AXES)
COVARIANCES = tuple(f"c{product}" for product in PRODUCTS)
DEVIATIONS = tuple(f"s{axis}" for axis in AXES)
CORRELATIONS = ("rxy", "rxz", "ryz")
_OBSERVED = (*TURNS, *VERTICALS, *DISTANCES, ColumnKind.RISE, *VECTOR)
# Columns that are of use only together.
_COLUMN_GROUPS = (
    (ColumnKind.INSTRUMENT, ColumnKind.SIGHTED),
    (ColumnKind.OFFSET, ColumnKind.OFFSET_ANGLE),
    (ColumnKind.TARGET_OFFSET, ColumnKind.TARGET_OFFSET_ANGLE),
    VECTOR,
    COVARIANCES,
    DEVIATIONS,
    CORRELATIONS,
)
_STANDS_FOR: dict[str, str] = {ColumnKind.SIGHTED: ColumnKind.REFLECTOR, ColumnKind.RISE: ColumnKind.OUT}


def _column_key(table: Section, number: int) -> str:
    """By which the user can name a column: its title, or its number."""
    return key_of(cell(table.titles, number)).replace(",", "") or str(number + 1)


def ignore_choice(context: ParseContext, *columns: ValueColumn) -> Choice:
    handles = sorted(context.ignored | {_column_key(own.table, own.number) for own in columns})
    label = Message("fieldbook.choice_ignore", titles=tuple(own.title for own in columns))
    return Choice(label, {"ignore_columns": ",".join(handles)})


def two_columns_error(context: ParseContext, first: ValueColumn, second: ValueColumn) -> SokuchiError:
    error = SokuchiError("fieldbook.two_columns", first=first.title, second=second.title)
    is_told_apart = _column_key(first.table, first.number) != _column_key(second.table, second.number)
    return error.offering(*[ignore_choice(context, own) for own in (first, second)] * is_told_apart)


def _classify_columns(table: Section) -> list[tuple[str, ValueColumn]]:
    """Those that hold anything, and the two of names."""
    found, number = [], 0
    while number < max(len(row) for _, row in table.rows):
        kind, unit = titles.read(cell(table.titles, number))
        column = (
            ValueColumn.of_angles(table, number, unit) if kind in ANGLES else ValueColumn(table, number, unit)
        )
        if kind in (ColumnKind.STATION, ColumnKind.TARGET) or any(column.text(row) for _, row in table.rows):
            found.append((kind, column))
        number += column.parts
    return found


def _report_unused_columns(others: Sequence[tuple[str, ValueColumn]], context: ParseContext) -> None:
    def holds_numbers(column: ValueColumn) -> bool:
        texts = [text for text in column.table.column(column.number) if not is_blank(text)]
        is_count = texts == [str(number + 1) for number in range(len(texts))] and len(texts) > 2
        return any(map(is_numeric, texts)) and not is_count

    unknown = [column for kind, column in others if not kind]
    if numeric := list(filter(holds_numbers, unknown)):
        error = SokuchiError("fieldbook.unknown_columns", titles=tuple(own.title for own in numeric))
        raise error.offering(ignore_choice(context, *numeric))
    if unknown:
        context.warn(Message("fieldbook.left_out", titles=tuple(own.title for own in unknown)))
    if weather := tuple(column.title for kind, column in others if kind == ColumnKind.WEATHER):
        context.warn(Message("fieldbook.no_weather", titles=weather))


def _resolve_levelling_runs(layout: Layout, context: ParseContext) -> None:
    """Beside a levelled section's two runs, a height difference is their mean, and no run."""
    out, rise = layout.pop(ColumnKind.OUT, None), layout.get(ColumnKind.RISE)
    if out and rise and ColumnKind.RETURN not in layout:
        raise two_columns_error(context, out, rise)
    if out and rise:
        context.note(Message("fieldbook.left_out", titles=(rise.title,)))
    elif rise and ColumnKind.RETURN in layout:
        context.warn(Message("fieldbook.taken_for_way_out", title=rise.title))
    layout |= {ColumnKind.RISE: out} if out else {}


def _missing_column_error(table: Section, present: ValueColumn, kind: str) -> SokuchiError:
    """The column that should go with one may be absent, or there with nothing in it."""
    for number, title in enumerate(table.titles):
        is_titled = titles.read(title).kind in (kind, _STANDS_FOR.get(kind))
        if is_titled and all(map(is_blank, table.column(number))):
            return SokuchiError("fieldbook.empty_column", has=present.title, lacks=table.title(number))
    return SokuchiError("fieldbook.lacks_column", has=present.title, lacks=str(kind))


def map_columns(table: Section, context: ParseContext) -> Layout:
    layout: Layout = {}
    others, ignored = [], []
    for kind, column in _classify_columns(table):
        if {_column_key(table, column.number), str(column.number + 1)} & context.ignored:
            ignored.append(column.title)
        elif kind in ("", ColumnKind.WEATHER, ColumnKind.REMARK):
            others.append((kind, column))
        elif layout.setdefault(kind, column) is not column:
            raise two_columns_error(context, layout[kind], column)
    _report_unused_columns(others, context)
    _resolve_levelling_runs(layout, context)
    if ColumnKind.REFLECTOR in layout and ColumnKind.SIGHTED not in layout:
        layout[ColumnKind.SIGHTED] = layout.pop(ColumnKind.REFLECTOR)
    if ignored:
        context.note(Message("fieldbook.left_out", titles=tuple(ignored)))
    if not layout.keys() & set(_OBSERVED) or not {ColumnKind.STATION, ColumnKind.TARGET} <= layout.keys():
        raise SokuchiError("fieldbook.no_values")
    for group in (*_COLUMN_GROUPS, (*CORRELATIONS, *DEVIATIONS) * ("rxy" in layout)):
        present, absent = ([kind for kind in group if (kind in layout) is wanted] for wanted in (True, False))
        if present and absent:
            raise _missing_column_error(table, layout[present[0]], absent[0])
    if ColumnKind.RETURN in layout and ColumnKind.RISE not in layout:
        raise _missing_column_error(table, layout[ColumnKind.RETURN], ColumnKind.RISE)
    if "cxx" in layout and "sx" in layout:
        raise two_columns_error(context, layout["cxx"], layout["sx"]).offering(
            ignore_choice(context, *(layout[kind] for kind in (*DEVIATIONS, *CORRELATIONS) if kind in layout))
        )
    if "dx" not in layout and (
        idle := [layout[kind] for kind in (*COVARIANCES, *DEVIATIONS) if kind in layout]
    ):
        raise _missing_column_error(table, idle[0], "dx").offering(ignore_choice(context, *idle))
    return layout
