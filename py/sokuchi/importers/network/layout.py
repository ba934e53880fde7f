"""Which column of a table of observations holds what. No column of numbers is passed over in silence."""

from collections.abc import Sequence

from sokuchi.errors import Choice, SokuchiError
from sokuchi.importers.network import titles
from sokuchi.importers.network.columns import Column, is_blank
from sokuchi.importers.network.context import Reading, key_of
from sokuchi.importers.network.titles import AXES, PRODUCTS, Kind
from sokuchi.messages import Message
from sokuchi.tables.blocks import cell
from sokuchi.tables.detect.sections import Section, is_numeric

Layout = dict[str, Column]

TURNS = (Kind.DIRECTION, Kind.BEARING, Kind.TURN, Kind.ANGLE)
VERTICALS = (Kind.ELEVATION, Kind.ZENITH, Kind.VERTICAL)
ANGLES = (*TURNS, *VERTICALS, Kind.OFFSET_ANGLE, Kind.TARGET_OFFSET_ANGLE)
DISTANCES = (Kind.DISTANCE, Kind.LEVEL, Kind.ELLIPSOID, Kind.SLOPE, Kind.OLD, Kind.PLANE)
VECTOR = tuple(f"d{axis}" for axis in AXES)
COVARIANCES = tuple(f"c{product}" for product in PRODUCTS)
DEVIATIONS = tuple(f"s{axis}" for axis in AXES)
CORRELATIONS = ("rxy", "rxz", "ryz")
_OBSERVED = (*TURNS, *VERTICALS, *DISTANCES, Kind.RISE, *VECTOR)
# Columns that are of use only together.
_TOGETHER = (
    (Kind.INSTRUMENT, Kind.SIGHTED),
    (Kind.OFFSET, Kind.OFFSET_ANGLE),
    (Kind.TARGET_OFFSET, Kind.TARGET_OFFSET_ANGLE),
    VECTOR,
    COVARIANCES,
    DEVIATIONS,
    CORRELATIONS,
)
_STANDS_FOR: dict[str, str] = {Kind.SIGHTED: Kind.REFLECTOR, Kind.RISE: Kind.OUT}


def _handle(table: Section, number: int) -> str:
    """By which the user can name a column: its title, or its number."""
    return key_of(cell(table.titles, number)).replace(",", "") or str(number + 1)


def leaving_out(reading: Reading, *columns: Column) -> Choice:
    handles = sorted(reading.ignored | {_handle(own.table, own.number) for own in columns})
    label = Message("fieldbook.choice_ignore", titles=tuple(own.title for own in columns))
    return Choice(label, {"ignore_columns": ",".join(handles)})


def twice(reading: Reading, first: Column, second: Column) -> SokuchiError:
    error = SokuchiError("fieldbook.two_columns", first=first.title, second=second.title)
    is_told_apart = _handle(first.table, first.number) != _handle(second.table, second.number)
    return error.offering(*[leaving_out(reading, own) for own in (first, second)] * is_told_apart)


def _columns(table: Section) -> list[tuple[str, Column]]:
    """Those that hold anything, and the two of names."""
    found, number = [], 0
    while number < max(len(row) for _, row in table.rows):
        kind, unit = titles.read(cell(table.titles, number))
        column = Column.of_angles(table, number, unit) if kind in ANGLES else Column(table, number, unit)
        if kind in (Kind.STATION, Kind.TARGET) or any(column.text(row) for _, row in table.rows):
            found.append((kind, column))
        number += column.parts
    return found


def _tell_of_others(others: Sequence[tuple[str, Column]], reading: Reading) -> None:
    def holds_numbers(column: Column) -> bool:
        texts = [text for text in column.table.column(column.number) if not is_blank(text)]
        is_count = texts == [str(number + 1) for number in range(len(texts))] and len(texts) > 2
        return any(map(is_numeric, texts)) and not is_count

    unknown = [column for kind, column in others if not kind]
    if numeric := list(filter(holds_numbers, unknown)):
        error = SokuchiError("fieldbook.unknown_columns", titles=tuple(own.title for own in numeric))
        raise error.offering(leaving_out(reading, *numeric))
    if unknown:
        reading.warn(Message("fieldbook.left_out", titles=tuple(own.title for own in unknown)))
    if weather := tuple(column.title for kind, column in others if kind == Kind.WEATHER):
        reading.warn(Message("fieldbook.no_weather", titles=weather))


def _settle_runs(layout: Layout, reading: Reading) -> None:
    """Beside a levelled section's two runs, a height difference is their mean, and no run."""
    out, rise = layout.pop(Kind.OUT, None), layout.get(Kind.RISE)
    if out and rise and Kind.RETURN not in layout:
        raise twice(reading, out, rise)
    if out and rise:
        reading.note(Message("fieldbook.left_out", titles=(rise.title,)))
    elif rise and Kind.RETURN in layout:
        reading.warn(Message("fieldbook.taken_for_way_out", title=rise.title))
    layout |= {Kind.RISE: out} if out else {}


def _lacking(table: Section, present: Column, kind: str) -> SokuchiError:
    """The column that should go with one may be absent, or there with nothing in it."""
    for number, title in enumerate(table.titles):
        is_titled = titles.read(title).kind in (kind, _STANDS_FOR.get(kind))
        if is_titled and all(map(is_blank, table.column(number))):
            return SokuchiError("fieldbook.empty_column", has=present.title, lacks=table.title(number))
    return SokuchiError("fieldbook.lacks_column", has=present.title, lacks=str(kind))


def of(table: Section, reading: Reading) -> Layout:
    layout: Layout = {}
    others, ignored = [], []
    for kind, column in _columns(table):
        if {_handle(table, column.number), str(column.number + 1)} & reading.ignored:
            ignored.append(column.title)
        elif kind in ("", Kind.WEATHER, Kind.REMARK):
            others.append((kind, column))
        elif layout.setdefault(kind, column) is not column:
            raise twice(reading, layout[kind], column)
    _tell_of_others(others, reading)
    _settle_runs(layout, reading)
    if Kind.REFLECTOR in layout and Kind.SIGHTED not in layout:
        layout[Kind.SIGHTED] = layout.pop(Kind.REFLECTOR)
    if ignored:
        reading.note(Message("fieldbook.left_out", titles=tuple(ignored)))
    if not layout.keys() & set(_OBSERVED) or not {Kind.STATION, Kind.TARGET} <= layout.keys():
        raise SokuchiError("fieldbook.no_values")
    for group in (*_TOGETHER, (*CORRELATIONS, *DEVIATIONS) * ("rxy" in layout)):
        present, absent = ([kind for kind in group if (kind in layout) is wanted] for wanted in (True, False))
        if present and absent:
            raise _lacking(table, layout[present[0]], absent[0])
    if Kind.RETURN in layout and Kind.RISE not in layout:
        raise _lacking(table, layout[Kind.RETURN], Kind.RISE)
    if "cxx" in layout and "sx" in layout:
        raise twice(reading, layout["cxx"], layout["sx"]).offering(
            leaving_out(reading, *(layout[kind] for kind in (*DEVIATIONS, *CORRELATIONS) if kind in layout))
        )
    if "dx" not in layout and (
        idle := [layout[kind] for kind in (*COVARIANCES, *DEVIATIONS) if kind in layout]
    ):
        raise _lacking(table, idle[0], "dx").offering(leaving_out(reading, *idle))
    return layout
