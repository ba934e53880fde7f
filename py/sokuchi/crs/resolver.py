"""Decides which system a file's coordinates are in, from the file's evidence and the user's choice.

This is the only place that compares the two. Files to convert, control points and a network's known points
all come here.
"""

from dataclasses import dataclass, replace

from sokuchi.choices import trust_source
from sokuchi.codes import Vertical
from sokuchi.crs.evidence import Coordinates, Definition, Evidence, Statement, combine_statements
from sokuchi.crs.statements import WORLD_DATUMS, StatedSystem
from sokuchi.crs.system_questions import UNKNOWN
from sokuchi.decisions import GIVEN, Reason
from sokuchi.diagnostics import Diagnostic
from sokuchi.errors import Choice, SokuchiError
from sokuchi.messages import Message
from sokuchi.options import Route
from sokuchi.systems import Datum, System, have_same_coordinates

DATUM, ZONE = "datum", "zone"  # the parts of a system that may be assumed
_MOST_OFFERED = 6  # systems in one question


@dataclass(frozen=True, kw_only=True)
class UserChoice:
    """What the user has said about the system of some coordinates."""

    system: System | None = None  # the system that they chose
    default: System | None = None  # fills in whatever the file leaves open
    datum: Datum | None = None  # their datum, if they chose no zone with it
    overrules_file: bool = False
    has_control_points: bool = False  # control points can convert a site's own axes
    option: str = "source"  # the option by which they would choose another system
    advice: Message | None = None  # is added to the question if the file contradicts them

    @classmethod
    def of(cls, route: Route) -> "UserChoice":
        """Return what a route's options say about the source system."""
        default = System.parse(route.source) if route.source and route.source_is_default else None
        return cls(
            system=route.chosen_source,
            default=default,
            datum=default.datum if default and route.zone_is_unknown else None,
            overrules_file=route.trust_from,
            has_control_points=bool(route.local),
        )

    def answer(self, system: System) -> Choice:
        """Return the choice that names this system in place of the user's."""
        return Choice(Message("choice.source", system=system.title), {self.option: str(system)})


@dataclass(frozen=True)
class Resolution:
    """The system of some coordinates, and why. `assumed` holds the parts that come from a default."""

    system: System
    reason: Reason
    assumed: frozenset[str] = frozenset()
    warnings: tuple[Diagnostic, ...] = ()


class ContradictionError(SokuchiError):
    """The file names another system than the user did. `alternatives` are the systems that it allows."""

    alternatives: tuple[System, ...] = ()


def vertical_of(evidence: Evidence) -> Vertical | None:
    """Return the vertical system from the file's definition, its statements or a sidecar, in that order."""
    return (
        evidence.definition.vertical
        or combine_statements(evidence.statements).vertical
        or evidence.sidecar.vertical
    )


def statements_of(evidence: Evidence) -> list[Statement]:
    """Return the statements that apply to the file's coordinates, in order of priority."""
    found = []
    for statement in (evidence.definition.statement, *evidence.statements, evidence.sidecar.statement):
        if not statement:
            continue
        stated = drop_inapplicable(statement.stated, evidence.coordinates)
        if stated:
            found.append(statement._replace(stated=stated))
    return found


def drop_inapplicable(stated: StatedSystem, coordinates: Coordinates) -> StatedSystem:
    """Return a statement without the parts that do not apply to this kind of coordinates.

    For example, a stated zone is dropped if the file holds latitudes and longitudes.
    """
    if coordinates.are_geographic:
        return replace(stated, zones=frozenset(), is_local=False)
    if coordinates is Coordinates.ZONE_IN_EACH_ROW:
        return replace(stated, zones=frozenset())
    return stated


def agrees(stated: StatedSystem, system: System, choice: UserChoice) -> bool:
    """Tell whether what a text states, as in a note between the rows, is consistent with this system."""
    return without_site_axes(stated, choice).allows(system)


def without_site_axes(stated: StatedSystem, choice: UserChoice) -> StatedSystem:
    """Drop a mention of a site's own axes (任意座標) if control points will convert them."""
    return replace(stated, is_local=False) if choice.has_control_points else stated


def check_statement(statement: Statement, system: System, choice: UserChoice) -> list[Diagnostic]:
    """Raise a question if a statement rules out the system.

    If the user overrules the file, return a warning instead. The list is empty if the statement agrees.
    """
    if agrees(statement.stated, system, choice):
        return []
    if statement.stated.is_local:
        return [_question_site_axes(statement, choice)]
    return [_question_contradiction(statement, system, choice, _alternatives(statement.stated, system))]


def resolve(evidence: Evidence, choice: UserChoice) -> Resolution:
    """Return the system of a file's coordinates, with the reason for it and any warnings.

    The user's choice is taken if there is one, or else what the file states, or else the format's or the
    user's default. Raise if the file contradicts the user, or if the system cannot be settled.
    """
    _check_readable(evidence.definition, choice)
    if not evidence.definition.system:
        _check_readable(evidence.sidecar, choice)
    statements, warnings = statements_of(evidence), []
    on_site = [statement for statement in statements if statement.stated.is_local]
    if on_site and not choice.has_control_points:
        warnings.append(_question_site_axes(on_site[0], choice))
    statements = [statement for statement in statements if statement not in on_site]

    if choice.system:
        resolution = _resolve_chosen(choice.system, statements, evidence, choice)
    elif statements:
        resolution = _resolve_stated(statements, evidence.coordinates, choice)
    else:
        resolution = _resolve_by_default(evidence, choice)
    warnings += resolution.warnings or _sidecar_warnings(evidence, resolution.system)
    if resolution.assumed:
        confirm = Choice(Message("choice.confirm"), {choice.option: str(resolution.system)})
        warnings.append(
            Diagnostic.warning(Message("convert.assumed", source=resolution.system.title), confirm)
        )
    return replace(resolution, warnings=tuple(warnings))


def _check_readable(definition: Definition, choice: UserChoice) -> None:
    """Raise if the file defines a system that we do not know, unless the user overrules it with theirs."""
    if not definition.error:
        return
    if not choice.system:
        raise definition.error
    if not choice.overrules_file:
        raise definition.error.offering(trust_source(choice.system))


def _question_site_axes(statement: Statement, choice: UserChoice) -> Diagnostic:
    """Raise a question because the file says that it uses a site's own axes (任意座標).

    If the user overrules the file, return a warning instead.
    """
    message = Message("table.site", text=statement.quoted)
    if choice.overrules_file:
        return Diagnostic.warning(message)
    answers = [trust_source(choice.system)] if choice.system else []
    raise SokuchiError.of(message).offering(*answers)


def _resolve_chosen(
    chosen: System, statements: list[Statement], evidence: Evidence, choice: UserChoice
) -> Resolution:
    """Return the system that the user chose, after checking it against the file.

    Raise a question if the file contradicts the choice, or only warn if the user overrules the file. Also
    warn if the file names no system and its format presumes a different one.

    For mesh codes the chosen zone is dropped. If the user chose no zone and the file is fixed to one, as a
    map sheet is, the file's zone is used.
    """
    stated, coordinates = combine_statements(statements), evidence.coordinates
    if coordinates is Coordinates.MESH_CODES:
        chosen = chosen.in_zone(None)
    if coordinates is Coordinates.FIXED_ZONE and not chosen.zone and stated.zones:
        chosen = chosen.in_zone(min(stated.zones))

    warnings = []
    defined = evidence.definition.system or evidence.sidecar.system
    if defined and coordinates is Coordinates.AS_DEFINED:
        if not have_same_coordinates(defined, chosen):
            warnings.append(_question_contradiction(statements[0], chosen, choice, [defined]))
    elif contradicting := _first_contradicting(statements, chosen):
        warnings.append(_question_contradiction(contradicting, chosen, choice, _alternatives(stated, chosen)))
    elif evidence.presumed and not statements and not have_same_coordinates(evidence.presumed, chosen):
        message = Message("convert.overridden", declared=evidence.presumed.title, chosen=chosen.title)
        warnings.append(Diagnostic.warning(message))

    reason = GIVEN
    if statements and not warnings:
        reason = replace(GIVEN, message=Message("reason.given_and_stated", text=statements[0].quoted))
    return Resolution(chosen, reason, warnings=tuple(warnings))


def _first_contradicting(statements: list[Statement], chosen: System) -> Statement | None:
    """Return the statement to quote as contradicting the chosen system.

    Return None if the statements, taken together, allow that system.
    """
    stated = combine_statements(statements)
    if stated.zones and not chosen.zone:
        return next(statement for statement in statements if statement.stated.zones)
    if stated.allows(chosen):
        return None
    return next((statement for statement in statements if not statement.stated.allows(chosen)), statements[0])


def _question_contradiction(
    statement: Statement, chosen: System, choice: UserChoice, alternatives: list[System]
) -> Diagnostic:
    """Raise a question that asks whether the file or the user is right about the system.

    If the user overrules the file, return a warning instead.
    """
    text, system = statement.quoted, chosen.title
    if choice.overrules_file:
        return Diagnostic.warning(Message("convert.overruled", text=text, chosen=system))
    message = Message("convert.contradiction", text=text, chosen=system)
    if choice.advice:
        message = Message("convert.with_advice", question=message, advice=choice.advice)
    error = ContradictionError.of(message)
    error.alternatives = tuple(alternatives[:_MOST_OFFERED])
    raise error.offering(*map(choice.answer, error.alternatives), trust_source(chosen))


def _alternatives(stated: StatedSystem, chosen: System) -> list[System]:
    """Return the systems that fit the file's statement, keeping the user's datum or zone where possible."""
    if stated.allows_datum(chosen.datum):
        stated = replace(stated, datums=frozenset())
    return _allowed_systems(stated, chosen, needs_zone=bool(chosen.zone))


def _allowed_systems(stated: StatedSystem, base: System | None, needs_zone: bool) -> list[System]:
    """Return the systems that fit a statement.

    A datum or a zone that it does not name is taken from `base`. The list is empty if the datum is still
    unknown, or if a zone is needed and still unknown.
    """
    datums = sorted(stated.datums, key=list(Datum).index)
    if not datums and base:
        datums = [base.datum]
    zones: list[int | None] = [*sorted(stated.zones)]
    if not zones and not needs_zone:
        zones = [None]
    elif not zones and base and base.zone:
        zones = [base.zone]
    return [System(datum, zone) for datum in datums for zone in zones]


def _resolve_stated(statements: list[Statement], coordinates: Coordinates, choice: UserChoice) -> Resolution:
    """Take the system that the file names, and fill in what it leaves open from the default.

    Raise a question if that leaves no system, or several.
    """
    stated, needs_zone = combine_statements(statements), coordinates.are_in_one_zone
    if choice.datum:
        stated = _narrow_to_datum(statements, choice.datum, needs_zone, choice)
    possible = _allowed_systems(stated, choice.default, needs_zone)
    if not possible and stated.datums:
        raise SokuchiError("convert.needs_zone", text=statements[0].quoted, datum=str(min(stated.datums)))
    if not possible:
        raise SokuchiError("convert.needs_datum", text=statements[0].quoted, zone=min(stated.zones))
    if len(possible) > 1:
        key = "convert.which_world_datum" if stated.datums == WORLD_DATUMS else "table.which_system"
        raise SokuchiError(key).offering(*map(choice.answer, possible[:_MOST_OFFERED]))
    assumed = set()
    if not stated.datums:
        assumed.add(DATUM)
    if needs_zone and not stated.zones:
        assumed.add(ZONE)
    reason = Reason.stated(Message("reason.stated", text=statements[0].quoted))
    return Resolution(possible[0], reason, frozenset(assumed))


def _narrow_to_datum(
    statements: list[Statement], datum: Datum, needs_zone: bool, choice: UserChoice
) -> StatedSystem:
    """Return what the file says, narrowed to the datum that the user chose without a zone.

    Raise a question if the file rules out that datum.
    """
    stated = combine_statements(statements)
    if stated.allows_datum(datum):
        return stated if len(stated.datums) == 1 else replace(stated, datums=frozenset({datum}))
    contradicting = next(statement for statement in statements if not statement.stated.allows_datum(datum))
    answers = [choice.answer(system) for system in _allowed_systems(stated, None, needs_zone)]
    if not answers:  # the file names no zone either
        answers = [
            Choice(System(other).datum_title, {choice.option: f"{other}:{UNKNOWN}"})
            for other in sorted(stated.datums)
        ]
    error = ContradictionError(
        "convert.contradiction", text=contradicting.quoted, chosen=System(datum).datum_title
    )
    raise error.offering(*answers)


def _resolve_by_default(evidence: Evidence, choice: UserChoice) -> Resolution:
    """Take the system that the format presumes, or else the default, for a file that names none.

    Raise if there is neither.
    """
    if evidence.presumed:
        return Resolution(evidence.presumed, Reason.stated(Message("reason.presumed")))
    if not choice.default:
        raise SokuchiError("convert.needs_source")
    system = choice.default
    if evidence.coordinates is Coordinates.MESH_CODES:
        system = system.in_zone(None)
    assumed = {ZONE} if choice.datum else {DATUM, ZONE}
    return Resolution(system, Reason.assumed(Message("reason.default")), frozenset(assumed))


def _sidecar_warnings(evidence: Evidence, system: System) -> list[Diagnostic]:
    """Return a list with a warning if a sidecar file disagrees with `system`, or else an empty list."""
    statement, sidecar = evidence.sidecar.statement, evidence.sidecar.system
    if not statement or not sidecar:
        return []
    if evidence.coordinates is Coordinates.AS_DEFINED:
        is_outvoted = not have_same_coordinates(sidecar, system)
    else:
        is_outvoted = not drop_inapplicable(statement.stated, evidence.coordinates).allows(system)
    message = Message("convert.prj_outvoted", declared=system.title, other=sidecar.title)
    return [Diagnostic.warning(message)] if is_outvoted else []
