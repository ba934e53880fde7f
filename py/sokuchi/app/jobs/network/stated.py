"""Holding what a table of points says of its system against the system of the adjustment."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from sokuchi.app.jobs.network.reading import Reading
from sokuchi.app.jobs.network.tables import Table, is_numeric, label_role
from sokuchi.choices import trust_source
from sokuchi.crs import axis_order, statements
from sokuchi.crs.statements import Stated
from sokuchi.errors import Choice, SokuchiError
from sokuchi.messages import Message, quote
from sokuchi.pipeline.checks.heights import kind_in_captions, kind_titled, own_level
from sokuchi.survey.adjustment.work import elevation_kind
from sokuchi.systems import Datum, System, read_zone
from sokuchi.tables.blocks import Row, cell
from sokuchi.tables.stated import datum_in
from sokuchi.tables.titles import OLD, Role, Title, read_title

_HISTORY = re.compile("旧(?:座標|[XYＸＹ])|から|より")  # such words tell where the results came from


class Said(NamedTuple):
    text: str
    stated: Stated


def texts(table: Table, own: Mapping[int, Title], rows: Sequence[Row], titles_only: bool) -> list[Said]:
    """The coordinates' titles, the captions, and the cells of zones and datums in the rows that are used."""
    found = [Said(title.text, title.stated) for title in own.values()]
    if titles_only:
        return found
    sentences = [*table.remarks, table.sheet, table.file]
    for number, title in enumerate(map(read_title, table.titles)):
        cells = dict.fromkeys(filter(None, (cell(row, number) for row in rows)))
        if title.role in (Role.ZONE, Role.DATUM):
            found += [Said(f"{title.text}: {text}", _in_own_column(text, title.role)) for text in cells]
        elif not label_role(title.text):
            sentences += [text for text in cells if not is_numeric(text)]
    said = (Said(text, statements.read(text)) for text in dict.fromkeys(sentences))
    return found + [
        own for own in said if not (own.stated.datums == {Datum.TOKYO} and _HISTORY.search(own.text))
    ]


def _in_own_column(text: str, role: Role) -> Stated:
    with suppress(SokuchiError):
        if role is Role.ZONE:
            return Stated(zones=frozenset({read_zone(text)}))
    return datum_in(text)


def _use(system: System, option: str = "system") -> Choice:
    return Choice(Message("fieldbook.choice_system", system=system.title), {option: str(system)})


def _as_stated(stated: Stated, system: System) -> System:
    datum = system.datum if stated.allows_datum(system.datum) else max(stated.datums, key=list(Datum).index)
    return System(
        datum, system.zone if system.zone in stated.zones else min(stated.zones, default=system.zone)
    )


def check(said: Sequence[Said], system: System) -> None:
    tells_of_both = any("元期" in text for text, _ in said)
    for text, stated in said:
        is_old_title = OLD.match(text) and read_title(text).names_an_axis
        if not stated.allows(system) or is_old_title:
            other = _as_stated(stated, system)
            choices = [_use(other)] * (other != system and other.datum != Datum.TOKYO)
            error = SokuchiError("fieldbook.states_other", text=quote(text), system=system.title)
            raise error.offering(*choices, trust_source(system))
        if "今期" in text and not tells_of_both:
            raise SokuchiError("fieldbook.current_epoch", text=quote(text)).offering(trust_source(system))


def check_zone(table: Table, system: System) -> None:
    """Of observations. They have no datum, but their heading may name the job's zone."""
    check(
        [
            Said(text, Stated(zones=statements.read(text).zones))
            for text in table.remarks
            if "今期" not in text
        ],
        system,
    )


def check_heights(said: Sequence[Said], title: str, system: System) -> None:
    """JGD2011 and JGD2024 differ only in their elevations, so `check` lets either pass for the other."""
    kind, is_2024 = elevation_kind(system), system.datum == Datum.JGD2024
    other = System(Datum.JGD2011 if is_2024 else Datum.JGD2024, system.zone)
    titled = kind_titled(title)
    levels = [title] * bool(own_level(title)) + [text for text, _ in said if kind_in_captions([text])]
    years = [title] * (titled not in (None, kind))
    years += [text for text, stated in said if not titled and stated.datums == {other.datum}]
    for text in (*(own for own in levels if "楕円体高" not in own), *years):
        wanted = Message(f"system.{kind}")
        error = SokuchiError("fieldbook.other_heights", text=quote(text), kind=wanted)
        raise error.offering(*[_use(other)] * (text in years), trust_source(system))


def which_heights(title: str | Message) -> SokuchiError:
    choice = Choice(Message("fieldbook.choice_elevations"), {"trust_from": True})
    return SokuchiError("fieldbook.which_heights", title=title).offering(choice)


def old_system(said: Sequence[Said], system: System, asked: System | None, reading: Reading) -> System:
    """Unless it is given or stated, the Tokyo Datum in the zone of the adjustment."""
    chosen = asked or System(Datum.TOKYO, system.zone)
    for text, stated in said:
        if not stated.allows(chosen) and not (asked and reading.trusts_system):
            other = _as_stated(stated, chosen)
            if asked or stated.is_local or len({datum.horizontal for datum in stated.datums}) > 1:
                error = SokuchiError("fieldbook.old_states_other", text=quote(text), system=chosen.title)
                raise error.offering(_use(other, "old_system"))
            chosen = other
    return chosen


def at_sea(points: Sequence[tuple[float, float]], system: System) -> Message | None:
    """With two known points, nothing in the adjustment shows that X and Y are exchanged."""
    x, y = np.array(points).T
    if axis_order.only_exchanged_is_on_land(system, x, y):
        return Message("fieldbook.at_sea", system=system.title)
    return None
