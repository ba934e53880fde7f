"""Maps the columns of a table of observations to their kinds. No column of numbers is ignored silently."""

from collections.abc import Sequence

from sokuchi.errors import Choice, SokuchiError
from sokuchi.importers.network import titles
from sokuchi.importers.network.columns import ValueColumn, is_blank
from sokuchi.importers.network.context import ParseContext, name_key
from sokuchi.importers.network.titles import AXES, PRODUCTS, ColumnKind
from sokuchi.messages import Message
from sokuchi.tables.blocks import cell
from sokuchi.tables.detect.sections import Section, is_numeric

Layout = dict[str, ValueColumn]  # the column mapping, by `ColumnKind` or by a name such as "dx"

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
# For a kind of column, the other kind that can take its place.
_STANDS_FOR: dict[str, str] = {ColumnKind.SIGHTED: ColumnKind.REFLECTOR, ColumnKind.RISE: ColumnKind.OUT}


def _column_key(table: Section, number: int) -> str:
    """Return the text by which the user can name a column: its title's key, or else its number from 1."""
    return name_key(cell(table.titles, number)).replace(",", "") or str(number + 1)


def ignore_choice(context: ParseContext, *columns: ValueColumn) -> Choice:
    """Return the choice of ignoring these columns, as well as those that are ignored already."""
    keys = sorted(context.ignored | {_column_key(column.table, column.number) for column in columns})
    label = Message("fieldbook.choice_ignore", titles=tuple(column.title for column in columns))
    return Choice(label, {"ignore_columns": ",".join(keys)})


def two_columns_error(context: ParseContext, first: ValueColumn, second: ValueColumn) -> SokuchiError:
    """Return the error that two columns hold the same thing.

    It offers to ignore either, unless they have the same title and so cannot be named separately.
    """
    error = SokuchiError("fieldbook.two_columns", first=first.title, second=second.title)
    choices = []
    if _column_key(first.table, first.number) != _column_key(second.table, second.number):
        choices = [ignore_choice(context, first), ignore_choice(context, second)]
    return error.offering(*choices)


def _classify_columns(table: Section) -> list[tuple[str, ValueColumn]]:
    """Return each column that is not empty with its kind, which is "" for an unknown title.

    The columns of the station and the target are returned even if they are empty.
    """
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
    """Warn of unused columns that have an unknown title or hold weather data.

    Raise instead if a column with an unknown title holds numbers.
    """

    def holds_numbers(column: ValueColumn) -> bool:
        """Return whether the column has any number, unless it only counts the rows from 1."""
        texts = [text for text in column.table.column(column.number) if not is_blank(text)]
        is_count = texts == [str(number + 1) for number in range(len(texts))] and len(texts) > 2
        return any(map(is_numeric, texts)) and not is_count

    unknown = [column for kind, column in others if not kind]
    if numeric := list(filter(holds_numbers, unknown)):
        error = SokuchiError("fieldbook.unknown_columns", titles=tuple(column.title for column in numeric))
        raise error.offering(ignore_choice(context, *numeric))
    if unknown:
        context.warn(Message("fieldbook.left_out", titles=tuple(column.title for column in unknown)))
    if weather := tuple(column.title for kind, column in others if kind == ColumnKind.WEATHER):
        context.warn(Message("fieldbook.no_weather", titles=weather))


def _resolve_levelling_runs(layout: Layout, context: ParseContext) -> None:
    """Make the column of a levelling's outward run the layout's RISE, in place.

    Next to both runs, a column of height differences is their mean and is left out. Next to the outward run
    alone it is an error, and next to the return run alone it is taken for the outward run.
    """
    out, rise = layout.pop(ColumnKind.OUT, None), layout.get(ColumnKind.RISE)
    if out and rise and ColumnKind.RETURN not in layout:
        raise two_columns_error(context, out, rise)
    if out and rise:
        context.note(Message("fieldbook.left_out", titles=(rise.title,)))
    elif rise and ColumnKind.RETURN in layout:
        context.warn(Message("fieldbook.taken_for_way_out", title=rise.title))
    if out:
        layout[ColumnKind.RISE] = out


def _missing_column_error(table: Section, present: ValueColumn, kind: str) -> SokuchiError:
    """Return an error saying that the column `present` needs a column of `kind`, which is absent or empty."""
    for number, title in enumerate(table.titles):
        is_titled = titles.read(title).kind in (kind, _STANDS_FOR.get(kind))
        if is_titled and all(map(is_blank, table.column(number))):
            return SokuchiError("fieldbook.empty_column", has=present.title, lacks=table.title(number))
    return SokuchiError("fieldbook.lacks_column", has=present.title, lacks=str(kind))


def _check_column_groups(table: Section, layout: Layout, context: ParseContext) -> None:
    """Raise if a column lacks one that must go with it, or if a baseline's precision is given twice."""
    groups: list[Sequence[str]] = list(_COLUMN_GROUPS)
    if "rxy" in layout:
        groups.append((*CORRELATIONS, *DEVIATIONS))
    for group in groups:
        present = [kind for kind in group if kind in layout]
        absent = [kind for kind in group if kind not in layout]
        if present and absent:
            raise _missing_column_error(table, layout[present[0]], absent[0])
    if ColumnKind.RETURN in layout and ColumnKind.RISE not in layout:
        raise _missing_column_error(table, layout[ColumnKind.RETURN], ColumnKind.RISE)
    if "cxx" in layout and "sx" in layout:
        redundant = [layout[kind] for kind in (*DEVIATIONS, *CORRELATIONS) if kind in layout]
        raise two_columns_error(context, layout["cxx"], layout["sx"]).offering(
            ignore_choice(context, *redundant)
        )
    precisions = [layout[kind] for kind in (*COVARIANCES, *DEVIATIONS) if kind in layout]
    if precisions and "dx" not in layout:
        raise _missing_column_error(table, precisions[0], "dx").offering(ignore_choice(context, *precisions))


def map_columns(table: Section, context: ParseContext) -> Layout:
    """Return the column of each kind in a table of observations, and report those that are left out.

    A levelling's outward run is returned as RISE, and a reflector's height as SIGHTED if there is no target
    height. Raise if two columns have one kind, an unknown column holds numbers, or a needed column is
    missing.
    """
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
    _check_column_groups(table, layout, context)
    return layout
