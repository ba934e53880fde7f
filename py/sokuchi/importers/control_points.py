"""Reads a table of control points: for each, a name, its old coordinates and its new ones."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sokuchi.crs import axis_order, resolver
from sokuchi.crs.evidence import Coordinates, Evidence, Statement
from sokuchi.crs.resolver import UserChoice
from sokuchi.crs.statements import StatedSystem
from sokuchi.errors import SokuchiError
from sokuchi.io.streams import InputFile
from sokuchi.messages import Message, quote
from sokuchi.notation import read_angle, read_number
from sokuchi.options import Route
from sokuchi.survey.control import ControlPoints
from sokuchi.systems import Datum, System
from sokuchi.tables.blocks import HEAD_ROWS, Row, cell
from sokuchi.tables.detect import candidates, outline, system_statements
from sokuchi.tables.detect.columns import TableSample
from sokuchi.tables.detect.outline import Outline
from sokuchi.tables.options import METRES_A_UNIT, TableOptions
from sokuchi.tables.read import cell_kinds, comments
from sokuchi.tables.read.titles import OLD, PAIRS, ColumnRole, word
from sokuchi.tables.read.whole_sheets import NumberedRow, read_sheets
from sokuchi.transformer import Transformer

Pair = tuple[int, int]  # the columns of north and east

_DEFAULT_PAIRS = ((1, 2), (3, 4))  # after the name
_EAST_ROLES = [east for _, east in PAIRS]
_BEFORE = re.compile("(?:改[定算測]|移行)前|変換元|" + word("src|source|from"))
_AFTER = re.compile("(?:改[定算測]|移行)後|変換先|" + word("dst|dest|target|to"))
_MATCH_METRES = 50  # the three-parameter conversion is this accurate, except on remote islands
_METRES_PER_DEGREE = 111_000


class ControlTable(NamedTuple):
    """Control points, with the titles or numbers of the columns that they were taken from."""

    points: ControlPoints
    old_columns: tuple[str, ...]
    new_columns: tuple[str, ...]


def read_control(file: InputFile, route: Route, plane: tuple[bool, bool] = (True, True)) -> ControlTable:
    """Read the control points in a file's first sheet. A bad row raises an error, and is never skipped.

    `plane` says, for the old and for the new coordinates, whether they are X and Y or else angles. Unless the
    route trusts its source, the titles and the values are checked against the route's systems.
    """
    try:
        sheets = read_sheets(file)
        rows = list(sheets[0].rows) if sheets else []
        is_spaced = bool(sheets) and sheets[0].delimiter == "space"
        table = outline.find([row for _, row in rows[:HEAD_ROWS]], TableOptions(), is_spaced)
        sample, body = TableSample(table), _point_rows(rows, table)
        systems = (
            [System.parse(route.source), System.parse(route.target)] if route.source and route.target else []
        )
        pairs = _find_old_and_new(sample, systems, line=rows[table.header or 0][0] if rows else 1)
        if systems and not route.trust_from:
            _check_systems(table, pairs, systems)
        control = _read_points(
            body, sample, pairs, plane, has_decimal_comma=bool(sheets) and sheets[0].has_decimal_comma
        )
        if systems and not route.trust_from:
            _check_direction(control, systems)
        old, new = (tuple(map(table.name, pair)) for pair in pairs)
        return ControlTable(control, old, new)
    except SokuchiError as error:
        raise error.in_file(file.name) from None


def _point_rows(rows: list[NumberedRow], table: Outline) -> list[NumberedRow]:
    """Return the rows of points, without comments, the header, or captions above the first row of numbers."""
    body = [(line, row) for line, row in rows if not comments.is_surely_comment(row)]
    header_lines = {line for line, _ in rows[: table.start]}
    for index, (line, row) in enumerate(body):
        if line not in header_lines and any(map(cell_kinds.is_number, row[1:])):
            return body[index:]
    return []


def _age_sort_key(table: Outline, pair: Pair, systems: Sequence[System]) -> tuple[int, int, int]:
    """Return a sort key that puts the columns of old coordinates before the columns of new coordinates.

    The key compares the words in the title, then the datum that the title names, then the position in the
    table. Its first two items are negative for old coordinates, positive for new, and 0 if undecided.
    """
    title, stated = table.title(pair[0]), system_statements.in_title(table, pair[0])
    by_datum = 0
    if systems and stated.datums:
        fits_source, fits_target = (stated.allows_datum(system.datum) for system in systems)
        by_datum = fits_target - fits_source
    elif stated.datums:
        # The Tokyo Datum sorts before a title that names no datum, and every other datum after it.
        by_datum = min(datum.generation for datum in stated.datums) * 2 - 1
    is_new = title.is_new or bool(_AFTER.search(title.text))
    is_old = bool(OLD.search(title.text) or _BEFORE.search(title.text))
    by_words = is_new - is_old
    return by_words, by_datum, min(pair)


def _find_old_and_new(sample: TableSample, systems: Sequence[System], line: int) -> Sequence[Pair]:
    """Return the north and east columns of the old and then the new coordinates.

    If the titles name exactly two pairs, those are taken, with X as east where a title or a caption says so.
    Otherwise they are the second to fifth columns. Raise, naming the header's `line`, if the titles
    contradict that default order.
    """
    table = sample.outline
    titled = sorted(candidates.titled_pairs(sample), key=lambda pair: _age_sort_key(table, pair, systems))
    if len(titled) == 2:
        captions = " ".join(" ".join(table.rows[index]) for index in system_statements.captions(table))
        x_is_east = axis_order.order_stated_in(captions) == axis_order.EAST_FIRST
        pairs = []
        for x, y in titled:
            title = sample[x].title
            is_exchanged = title.is_from_gis or (x_is_east and title.role is ColumnRole.X)
            pairs.append((y, x) if is_exchanged else (x, y))
        return pairs
    is_east_first = any(sample[north].title.role in _EAST_ROLES for north, _ in _DEFAULT_PAIRS)
    is_new_first = any(sample[column].title.is_new for column in _DEFAULT_PAIRS[0])
    if is_east_first or is_new_first:
        raise SokuchiError("survey.control_order").at_line(line)
    return _DEFAULT_PAIRS


def _check_systems(table: Outline, pairs: Sequence[Pair], systems: Sequence[System]) -> None:
    """Raise if the titles of the old or the new columns contradict the source or the target system.

    A caption applies to both pairs, so only its zone counts, and only if both systems have the same one.
    """
    captions = [system_statements.of_row(table.rows[index]) for index in system_statements.captions(table)]
    zones = [caption._replace(stated=StatedSystem(zones=caption.stated.zones)) for caption in captions]
    for pair, system, option in zip(pairs, systems, ("source", "target"), strict=True):
        titles = [Statement(system_statements.in_title(table, column), table.name(column)) for column in pair]
        evidence = Evidence(
            coordinates=Coordinates.ONE_ZONE if system.zone else Coordinates.GEOGRAPHIC,
            statements=(*titles, *(zones if systems[0].zone == systems[1].zone else ())),
        )
        advice = Message("survey.control_systems")
        resolver.resolve(
            evidence, UserChoice(system=system, has_control_points=True, option=option, advice=advice)
        )


def _read_points(
    body: list[NumberedRow],
    sample: TableSample,
    pairs: Sequence[Pair],
    plane: tuple[bool, bool],
    has_decimal_comma: bool,
) -> ControlPoints:
    """Parse the rows into control points, in metres or degrees. A point without a name gets "#<line>"."""
    columns = [column for pair in pairs for column in pair]
    others = [column for column in sample.indexes if column not in columns]
    name_column = next(
        (column for column in others if sample[column].title.role is ColumnRole.NAME),
        min(others, default=None),
    )

    def value(row: Row, column: int) -> float:
        """Return the row's coordinate in this column, in metres or degrees."""
        if column >= len(row):
            raise SokuchiError("survey.control_columns")
        pair_index = columns.index(column) // 2  # 0 for the old pair, 1 for the new
        if plane[pair_index]:
            return read_number(row[column], has_decimal_comma) * METRES_A_UNIT[sample[column].title.unit]
        return read_angle(row[column], None, has_decimal_comma)[0]

    names, values = [], []
    for line, row in body:
        try:
            values.append([value(row, column) for column in columns])
        except SokuchiError as error:
            raise error.at_line(line) from None
        name = "" if name_column is None else quote(cell(row, name_column))
        names.append(name or f"#{line}")
    numbers = np.array(values).reshape(-1, 4)
    return ControlPoints(names, numbers[:, :2], numbers[:, 2:])


def _check_direction(control: ControlPoints, systems: Sequence[System]) -> None:
    """Raise if the old and the new coordinates are exchanged.

    This shows only if just one system is on the Tokyo Datum, which is some 450 m from the others, and both
    have the same zone.
    """
    if [system.datum for system in systems].count(Datum.TOKYO) != 1 or systems[0].zone != systems[1].zone:
        return
    source, target = (
        system if system.datum == Datum.TOKYO else System(Datum.JGD2000, system.zone) for system in systems
    )
    result = Transformer(source, target, "3param").transform(*control.new.T)
    misfits = np.abs(np.column_stack([result.north, result.east]) - control.old).max(axis=1)
    tolerance = _MATCH_METRES if source.zone else _MATCH_METRES / _METRES_PER_DEGREE
    if (misfits < tolerance).mean() > 0.5:  # converting the new points gives most of the old ones
        raise SokuchiError("survey.control_exchanged")
