"""Believing what a table says of its own system, in its titles, captions, notes and a datum column."""

from dataclasses import replace
from typing import NamedTuple

from sokuchi.errors import SokuchiError
from sokuchi.files import doubts, statements
from sokuchi.files.conversion import Conversion, use_source
from sokuchi.files.statements import WORLD, Stated
from sokuchi.messages import Message, quote
from sokuchi.systems import Datum, System
from sokuchi.tables import words
from sokuchi.tables.blocks import Row
from sokuchi.tables.columns import Sample
from sokuchi.tables.outline import Outline
from sokuchi.tables.readings import Reading, Shape


class Statement(NamedTuple):
    stated: Stated
    text: str  # the words, to quote


def datum_in(text: str) -> Stated:
    """A cell of a datum column, which may be a bare EPSG code."""
    return statements.read(f"EPSG:{text.strip()}" if is_code(text) else text, terse=True)


def is_code(text: str) -> bool:
    return len(text.strip()) > 3 and text.strip().isdecimal()


def caption_cells(outline: Outline, index: int) -> list[int]:
    """The columns of a row above the body that are no part of a column's title."""
    titles = {place for own in outline.pieces for place in own}
    return [column for column in range(len(outline.rows[index])) if (index, column) not in titles]


def captions(outline: Outline) -> list[int]:
    """The rows above the first point, less the header's own."""
    first = next(
        (
            i
            for i, row in enumerate(outline.rows)
            if i >= outline.start and words.holds_values(row) and not words.is_comment(row)
        ),
        0,
    )
    last = outline.start if outline.header is not None else first
    return [index for index in range(last) if index != outline.header]


def of_row(row: Row) -> Statement:
    text = " ".join(words.filled(row))
    return Statement(statements.read(text), text)


def of_table(sample: Sample, reading: Reading, datum_column: int | None, sheet: str) -> list[Statement]:
    """All that it says, the nearest to the coordinates first."""
    outline = sample.outline
    found = [Statement(sample[column].title.stated, outline.name(column)) for column in reading.columns]
    if reading.shape is Shape.WKT:
        found += [of_row([text.partition(";")[0]]) for text in sample[reading.north[0]].given[:1]]
    cells = sorted(set(sample[datum_column].given)) if datum_column is not None else []
    if len({datum_in(text).datums for text in cells}) == 1:
        found.append(Statement(Stated(datum_in(cells[0]).datums), cells[0]))
    rows = [
        [outline.rows[index][column] for column in caption_cells(outline, index)]
        for index in captions(outline)
    ]
    said = [statement for statement in map(of_row, [*rows, [sheet]]) if statement.stated]
    if said:  # together: one line may name the old datum, and the next the new
        found.append(of_row([statement.text for statement in said]))
    return [statement for statement in found if statement.stated]


def summed(found: list[Statement]) -> Stated:
    stated = Stated()
    for statement in found:
        stated = stated.over(statement.stated)
    return stated


def begin(found: list[Statement], conversion: Conversion, plane: bool, zoned: bool) -> None:
    """Settle the systems. With `zoned`, each row names its own zone."""
    stated, route, chosen = summed(found), conversion.route, conversion.chosen_source
    if zoned or not plane:
        stated = replace(stated, zones=frozenset())
    if not stated or (route.local and not route.source):
        conversion.begin()
    elif chosen:
        lacks_zone = bool(stated.zones) and not chosen.zone
        if lacks_zone or not stated.allows(chosen):
            texts = [s.text for s in found if lacks_zone or not s.stated.allows(chosen)]
            _contradict(Statement(stated, texts[0]), chosen, conversion)
        conversion.begin()
    else:
        _adopt(stated, conversion, plane and not zoned)


def _possible(stated: Stated, base: System | None, needs_zone: bool) -> list[System]:
    """The systems that the words allow, filled up from `base`."""
    datums = sorted(stated.datums, key=list(Datum).index) or ([base.datum] if base else [])
    zones: list[int | None] = [*sorted(stated.zones)] or [base.zone if base and needs_zone else None]
    return [System(datum, zone) for datum in datums for zone in zones if zone or not needs_zone]


def _contradict(statement: Statement, source: System, conversion: Conversion) -> None:
    stated, about = statement.stated, {"text": quote(statement.text), "chosen": source.title}
    if conversion.route.trust_from:
        conversion.report.doubt(Message("convert.states_overruled", **about))
        return
    if stated.allows_datum(source.datum):
        stated = replace(stated, datums=frozenset())
    choices = map(use_source, _possible(stated, source, bool(source.zone))[:4])
    raise SokuchiError("convert.states_other", **about).offering(*choices, doubts.insist_on(source))


def _adopt(stated: Stated, conversion: Conversion, needs_zone: bool) -> None:
    default = System.parse(conversion.route.source) if conversion.route.source else None
    possible = _possible(stated, default, needs_zone)
    if len(possible) > 1:
        key = "convert.which_world_datum" if stated.datums == WORLD else "table.which_system"
        raise SokuchiError(key).offering(*map(use_source, possible[:6]))
    conversion.begin(possible[0] if possible else None)
    if possible and (not stated.datums or (needs_zone and not stated.zones)):
        conversion.say_assumed(possible[0])


def check_note(row: Row, line: int, conversion: Conversion, has_zone: bool) -> None:
    """A note or a comment keeps its bytes, so what it says may contradict us, or stop being true."""
    stated, text = of_row(row)
    if not stated or conversion.route.local:
        return
    if not has_zone:
        stated = replace(stated, zones=frozenset())
    if not stated.allows(conversion.source):
        _contradict(Statement(stated, text), conversion.source, conversion)
    else:
        say_if_stale(stated, text, line, conversion)


def say_if_stale(stated: Stated, text: str, line: int, conversion: Conversion) -> None:
    target = conversion.target
    lost_zone = bool(stated.zones) and bool(conversion.source.zone) and not target.zone
    if (lost_zone or not stated.allows(target)) and not conversion.writing.appends:
        conversion.report.doubt(Message("table.stale_note", line=line, text=quote(text)))
