"""A job's files and choices as an adjustment."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

from sokuchi import limits
from sokuchi.app.answer import Request
from sokuchi.app.jobs import values
from sokuchi.diagnostics import Diagnostic, Severity, messages_of
from sokuchi.errors import SokuchiError
from sokuchi.geodesy.zones import ZONES
from sokuchi.importers.network import known_points, observation_rows, stated_systems
from sokuchi.importers.network.context import ParseContext, key_of
from sokuchi.importers.network.known_points import PointLists, PointRole
from sokuchi.importers.network.tables import is_of_observations, tables_in
from sokuchi.io.streams import InputFile
from sokuchi.messages import Message, quote
from sokuchi.options import Route
from sokuchi.pipeline import options
from sokuchi.survey.adjustment import gama, procedure
from sokuchi.survey.adjustment.least_squares.model import Triple
from sokuchi.survey.adjustment.least_squares.solver import NotConvergedError
from sokuchi.survey.adjustment.observations import DISTANCE_KINDS
from sokuchi.survey.adjustment.results import Adjustment
from sokuchi.systems import System
from sokuchi.tables.detect.sections import Section

_XML_START = re.compile(rb"(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*<")
_MAX_RETRIED_ROWS = 2000  # rows of a net that has failed
_SURVEY_OPTIONS = ("survey_class", "method", "grids", "distances", "weights", "geoid_height")


@dataclass
class AdjustedNetwork:
    """`files` are the names of the inputs, the observations first."""

    adjustment: Adjustment
    files: list[str]
    diagnostics: list[Diagnostic] = field(default_factory=list)
    labels: dict[str, tuple[str, str]] = field(default_factory=dict)


def _files_with_roles(request: Request) -> list[tuple[InputFile, PointRole | None]]:
    """An attachment's role ends with its use: the page may have "0_known" and "1_known"."""
    uses = {use.value: use for use in PointRole}
    attached = [(file, uses.get(role.rpartition("_")[2])) for role, file in request.attachments.items()]
    return sorted([*((file, None) for file in request.files), *attached], key=lambda own: bool(own[1]))


def _adjust_gama_file(request: Request, file: InputFile) -> AdjustedNetwork:
    try:
        limits.check_size(file.size, gama.MOST_BYTES)
        adjustment = gama.adjust_gama(file.read())
    except SokuchiError as error:
        raise error.in_file(file.name) from None
    is_asked = any(request.values.get(name) for name in _SURVEY_OPTIONS) or ":" in request.text("system")
    return AdjustedNetwork(
        adjustment, [file.name], [Diagnostic.warning(Message("fieldbook.gama_options"))] * is_asked
    )


def _parse_context(request: Request) -> ParseContext:
    if (distances := request.text("distances")) not in ("", *DISTANCE_KINDS):
        raise SokuchiError("system.unknown_name", text=quote(distances), names=DISTANCE_KINDS)
    return ParseContext(
        notation=request.options[options.ReadOptions].notation,
        survey_class=_survey_class(request),
        distances=distances,
        ignored=frozenset(filter(None, map(key_of, re.split("[,、]", request.text("ignore_columns"))))),
        trusts_system=request.route.trust_from,
    )


def _tables_with_roles(request: Request, doubts: list[Message]) -> Iterator[tuple[Section, PointRole | None]]:
    """Each table, with the use of those of points where the user or the table says it."""
    seen = set()
    for file, use in _files_with_roles(request):
        tables = [table for table in tables_in(file, bool(use), doubts) if table.rows]
        points = [table for table in tables if not is_of_observations(table)]
        if use and tables and not points:
            raise SokuchiError("fieldbook.not_points").in_file(file.name)
        for table in points if use else tables:
            if (key := (file.name, file.size, table.sheet, table.line)) not in seen:
                seen.add(key)
                named = None if is_of_observations(table) else known_points.use_named(table)
                yield table, (use if use and len(points) == 1 else named or use)


def _read_points(
    tables: list[tuple[Section, PointRole | None]], reader: known_points.PointReader
) -> PointLists:
    """One table of points that says nothing of itself is of the known ones, if no other is."""
    unnamed = [table for table, use in tables if not use]
    if unnamed and len(unnamed) + any(use == PointRole.KNOWN for _, use in tables) > 1:
        raise SokuchiError("fieldbook.which_role").in_file(unnamed[0].where)
    for table, use in tables:
        reader.take(table, use or PointRole.KNOWN)
    found = reader.conclude()
    if not found.points[PointRole.KNOWN]:
        raise SokuchiError("fieldbook.needs_known")
    return found


def _survey_class(request: Request) -> int | None:
    text = request.text("survey_class")
    if text not in ("", "1", "2", "3", "4"):
        raise SokuchiError("network.bad_class", text=quote(text))
    return int(text) if text else None


def _old_system(request: Request, system: System) -> System | None:
    asked = System.parse(text) if (text := request.text("old_system")) else None
    return asked and asked.in_zone(asked.zone or system.zone)


def _check_dates(reading: ParseContext, route: Route) -> None:
    """A semi-dynamic grid is for the observations of one year."""
    for grid in route.grids:
        first, last = grid.period or ("", "9")
        if any(str(days.last) < first or str(days.first) > last for days in reading.dates):
            reading.warn(Message("correction.other_period", grid=grid.name, first=first, last=last))


def _fits(run: Callable[[], Adjustment]) -> bool:
    try:
        return not run().exceeded
    except SokuchiError:
        return False


def _adjust_tables(request: Request) -> AdjustedNetwork:
    reading, doubts, route = _parse_context(request), list[Message](), request.route
    tables = list(_tables_with_roles(request, doubts))
    observations = observation_rows.read([table for table, _ in tables if is_of_observations(table)], reading)
    if not observations:
        raise SokuchiError("network.no_observations")
    if not request.text("system"):
        raise SokuchiError("network.needs_system")
    system = procedure.checked_system(System.parse(request.text("system")))
    for table, _ in tables:
        if is_of_observations(table) and not reading.trusts_system:
            stated_systems.check_zone(table, system)
    _check_dates(reading, route)
    reader = known_points.PointReader(system, _old_system(request, system), route.grids, reading)
    found = _read_points([own for own in tables if not is_of_observations(own[0])], reader)
    for doubt in doubts:
        reading.warn(doubt)
    first_fixed = request.text("first_fixed")

    def run(known: Mapping[str, Triple], system: System = system) -> Adjustment:
        return procedure.adjust(
            observations,
            known,
            system,
            reading.survey_class,
            method=request.text("method") or None,
            approximate=found.points[PointRole.APPROXIMATE],
            old=found.points[PointRole.OLD],
            old_system=found.old_system,
            cors=found.cors,
            weights=request.text("weights") or None,
            first_fixed=reading.names.get(key_of(first_fixed), first_fixed) or None,
            geoid_height=values.read_optional_number(request, "geoid_height"),
            grids=route.grids,
            kept=route.kept,
            surveyed=route.surveyed,
        )

    def doubt_axes() -> None:
        known = found.points[PointRole.KNOWN]
        mirrored = {name: (y, x, z) for name, (x, y, z) in known.items()}
        if len(observations) <= _MAX_RETRIED_ROWS and _fits(partial(run, mirrored)):
            reading.warn(Message("fieldbook.mirrored"))
        is_tried = len(observations) * len(ZONES) <= _MAX_RETRIED_ROWS and any(
            row.vector for row in observations
        )
        if zones := tuple(n for n in ZONES if is_tried and _fits(partial(run, known, system.in_zone(n)))):
            reading.warn(Message("fieldbook.other_zone", zones=zones))

    try:
        adjustment = run(found.points[PointRole.KNOWN])
        if adjustment.exceeded:
            doubt_axes()
    except SokuchiError as error:
        if isinstance(error, NotConvergedError):
            doubt_axes()
        raise RefusedError(error, reading.diagnostics) from None
    names = list(dict.fromkeys(file.name for file, _ in _files_with_roles(request)))
    if found.ground_marks >= found.points[PointRole.KNOWN].keys():  # so none can be an unmarked 電子基準点
        adjustment.warnings = [
            warning for warning in adjustment.warnings if warning.code != "network.wide_net"
        ]
    warnings = messages_of(reading.diagnostics, Severity.WARNING) + adjustment.warnings
    notes = messages_of(reading.diagnostics, Severity.NOTE) + adjustment.notes
    return AdjustedNetwork(
        replace(adjustment, warnings=warnings, notes=notes), names, reading.diagnostics, found.labels
    )


class RefusedError(Exception):
    """A refusal, together with the warnings about the tables, one of which may be its cause."""

    def __init__(self, error: SokuchiError, diagnostics: list[Diagnostic]) -> None:
        warnings = [diagnostic for diagnostic in diagnostics if diagnostic.severity is Severity.WARNING]
        self.diagnostics = [Diagnostic.of_error(error), *warnings]


def adjust_network(request: Request) -> AdjustedNetwork:
    files = [file for file, _ in _files_with_roles(request)]
    if not any(_XML_START.match(file.head) for file in files):
        return _adjust_tables(request)
    if len(files) > 1:
        raise SokuchiError("fieldbook.gama_alone")
    return _adjust_gama_file(request, files[0])
