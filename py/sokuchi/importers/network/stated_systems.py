"""Collects what a network's tables say of their systems, and checks it against the user's system."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from sokuchi.choices import trust_source
from sokuchi.crs import axis_order, epochs, resolver, statements
from sokuchi.crs.evidence import Coordinates, Evidence, Statement
from sokuchi.crs.resolver import ContradictionError, UserChoice
from sokuchi.crs.statements import StatedSystem
from sokuchi.errors import Choice, SokuchiError
from sokuchi.importers.network.tables import label_role
from sokuchi.messages import Message, quote
from sokuchi.pipeline.checks.heights import height_kind_in_title, kind_in_captions, local_height_datum
from sokuchi.survey.adjustment.stages.job_state import elevation_kind
from sokuchi.systems import Datum, System
from sokuchi.tables.blocks import Row, cell
from sokuchi.tables.detect import system_statements
from sokuchi.tables.detect.sections import Section, is_numeric
from sokuchi.tables.read.titles import OLD, ColumnRole, Title, read_title

_HISTORY = re.compile("旧(?:座標|[XYＸＹ])|から|より")  # such words tell where the results came from


def statements_in(
    table: Section, titles: Mapping[int, Title], rows: Sequence[Row], titles_only: bool
) -> list[Statement]:
    """Return what the coordinates' titles, the captions and the cells of these rows say of the system.

    The names of the sheet and the file count too. With `titles_only`, only the titles do. A mention of the
    Tokyo Datum as the origin of the results is left out.
    """
    found = [Statement(title.stated, title.text) for title in titles.values()]
    if titles_only:
        return found
    sentences = [*table.remarks, table.sheet, table.file]
    for number, title in enumerate(map(read_title, table.titles)):
        cells = dict.fromkeys(filter(None, (cell(row, number) for row in rows)))
        if title.role in (ColumnRole.ZONE, ColumnRole.DATUM):
            found += [
                Statement(system_statements.in_cell(text, title.role), f"{title.text}: {text}")
                for text in cells
            ]
        elif not label_role(title.text):
            sentences += [text for text in cells if not is_numeric(text)]
    for text in dict.fromkeys(sentences):
        parsed = statements.read(text)
        if parsed.datums != {Datum.TOKYO} or not _HISTORY.search(text):
            found.append(Statement(parsed, text))
    return found


def _check_statements(evidence: Sequence[Statement], system: System) -> None:
    """Raise if anything that the table says about its coordinate system contradicts `system`.

    A single contradiction is enough, since one wrong known point spoils the whole net. The error does not
    offer the Tokyo Datum as a choice, because no net is adjusted on it.
    """
    choice = UserChoice(system=system, option="system", advice=Message("fieldbook.known_must_be_new"))
    try:
        for statement in evidence:
            resolver.check_statement(statement, system, choice)
    except ContradictionError as error:
        on_tokyo = [choice.answer(other) for other in error.alternatives if other.datum == Datum.TOKYO]
        raise error.offering(*(answer for answer in error.choices if answer not in on_tokyo)) from None


def check_known(evidence: Sequence[Statement], system: System) -> None:
    """Raise if the known points are said to be in another system, old, or at the current epoch."""
    _check_statements(evidence, system)
    for statement in evidence:
        if OLD.match(statement.text) and read_title(statement.text).names_an_axis:
            raise SokuchiError("fieldbook.titled_old", text=statement.quoted).offering(trust_source(system))
    if current := epochs.current_in(statement.text for statement in evidence):
        raise SokuchiError("fieldbook.current_epoch", text=quote(current.text)).offering(trust_source(system))


def check_zone(table: Section, system: System) -> None:
    """Raise if a table of observations names another zone. Observations have no datum to check."""
    _check_statements(
        [Statement(StatedSystem(zones=statements.read(text).zones), text) for text in table.remarks], system
    )


def check_heights(evidence: Sequence[Statement], title: str, system: System) -> None:
    """Raise if the column's title or the evidence says that the heights are not the system's elevations.

    JGD2011 and JGD2024 differ only in their elevations, so `check_known` lets either pass for the other.
    """
    kind, titled = elevation_kind(system), height_kind_in_title(title)
    other = System(Datum.JGD2011 if system.datum == Datum.JGD2024 else Datum.JGD2024, system.zone)

    def refusal(text: str) -> SokuchiError:
        return SokuchiError("fieldbook.other_heights", text=quote(text), kind=Message(f"system.{kind}"))

    local_levels = [title] if local_height_datum(title) else []
    local_levels += [statement.text for statement in evidence if kind_in_captions([statement.text])]
    for text in local_levels:
        if "楕円体高" not in text:
            raise refusal(text).offering(trust_source(system))
    other_years = [title] if titled not in (None, kind) else []
    if not titled:
        other_years = [statement.text for statement in evidence if statement.stated.datums == {other.datum}]
    if other_years:
        raise refusal(other_years[0]).offering(
            UserChoice(option="system").answer(other), trust_source(system)
        )


def which_heights_error(title: str | Message) -> SokuchiError:
    """Return the error that asks whether the column with this title holds elevations."""
    choice = Choice(Message("fieldbook.choice_elevations"), {"trust_from": True})
    return SokuchiError("fieldbook.which_heights", title=title).offering(choice)


def old_system(
    evidence: Sequence[Statement], system: System, requested: System | None, is_trusted: bool
) -> System:
    """Return the system of the old results: by default the Tokyo Datum, in the zone of the adjustment.

    The user's request and the table's evidence can name another. Raise if they contradict each other, unless
    `is_trusted`, in which case the request overrules the table.
    """
    default = System(Datum.TOKYO, system.zone)
    choice = UserChoice(system=requested, default=default, overrules_file=is_trusted, option="old_system")
    in_one_zone = Evidence(coordinates=Coordinates.ONE_ZONE, statements=tuple(evidence))
    found = resolver.resolve(in_one_zone, choice).system
    for statement in evidence:
        resolver.check_statement(statement, found, choice)
    return found


def at_sea_warning(points: Sequence[tuple[float, float]], system: System) -> Message | None:
    """Return a warning if the points are on land only with X and Y exchanged, and otherwise None.

    With two known points, nothing in the adjustment would show such an exchange.
    """
    x, y = np.array(points).T
    if axis_order.only_exchanged_is_on_land(system, x, y):
        return Message("fieldbook.at_sea", system=system.title)
    return None
