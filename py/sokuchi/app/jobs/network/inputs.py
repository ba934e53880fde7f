"""Reads a job's files and options, and adjusts the network that they describe."""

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
from sokuchi.importers.network.context import ParseContext, name_key
from sokuchi.importers.network.known_points import PointLists, PointRole
from sokuchi.importers.network.tables import holds_observations, read_tables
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
_MAX_RETRIED_ROWS = 2000  # observations, over all zones tried, up to which a failed network is tried again
_SURVEY_OPTIONS = ("survey_class", "method", "grids", "distances", "weights", "geoid_height")


@dataclass
class AdjustedNetwork:
    """An adjustment, with what was learned from reading its input.

    `files` are the names of the inputs, the observations first. `diagnostics` arose from reading them, and
    `labels` has the number and the name of each point that has both.
    """

    adjustment: Adjustment
    files: list[str]
    diagnostics: list[Diagnostic] = field(default_factory=list)
    labels: dict[str, tuple[str, str]] = field(default_factory=dict)


def _files_with_roles(request: Request) -> list[tuple[InputFile, PointRole | None]]:
    """Return every input file with the role of its points, such as known or old, or with None.

    Files without a role come first. The role is read from the end of an attachment's name, since the page may
    send both "0_known" and "1_known".
    """
    roles = {role.value: role for role in PointRole}
    files: list[tuple[InputFile, PointRole | None]] = [(file, None) for file in request.files]
    files += [(file, roles.get(name.rpartition("_")[2])) for name, file in request.attachments.items()]
    return sorted(files, key=lambda file_and_role: bool(file_and_role[1]))


def _adjust_gama_file(request: Request, file: InputFile) -> AdjustedNetwork:
    """Adjust a GNU Gama file, with a warning if options were given that apply only to tables."""
    try:
        limits.check_size(file.size, gama.MAX_BYTES)
        adjustment = gama.adjust_gama(file.read())
    except SokuchiError as error:
        raise error.in_file(file.name) from None
    diagnostics = []
    has_zone = ":" in request.text("system")
    if any(request.values.get(name) for name in _SURVEY_OPTIONS) or has_zone:
        diagnostics.append(Diagnostic.warning(Message("fieldbook.gama_options")))
    return AdjustedNetwork(adjustment, [file.name], diagnostics)


def _parse_context(request: Request) -> ParseContext:
    """Return the context for parsing the tables, from the request's options."""
    distances = request.text("distances")
    if distances not in ("", *DISTANCE_KINDS):
        raise SokuchiError("system.unknown_name", text=quote(distances), names=DISTANCE_KINDS)
    return ParseContext(
        notation=request.options[options.ReadOptions].notation,
        survey_class=_survey_class(request),
        distances=distances,
        ignored=frozenset(filter(None, map(name_key, re.split("[,、]", request.text("ignore_columns"))))),
        trusts_system=request.route.trust_from,
    )


def _tables_with_roles(
    request: Request, warnings: list[Message]
) -> Iterator[tuple[Section, PointRole | None]]:
    """Yield each table in the input files once, with the role of its points (such as known) or None.

    If a file has one table of points, the role that the user gave the file wins. Otherwise the role that the
    table itself states wins. Observations in a file that was given for its points are skipped. Warnings from
    reading the files are appended to `warnings`.
    """
    seen = set()
    for file, file_role in _files_with_roles(request):
        tables = [table for table in read_tables(file, bool(file_role), warnings) if table.rows]
        point_tables = [table for table in tables if not holds_observations(table)]
        if file_role and tables and not point_tables:
            raise SokuchiError("fieldbook.not_points").in_file(file.name)
        for table in point_tables if file_role else tables:
            key = (file.name, file.size, table.sheet, table.line)
            if key in seen:
                continue
            seen.add(key)
            named_role = None if holds_observations(table) else known_points.stated_role(table)
            if file_role and len(point_tables) == 1:
                yield table, file_role
            else:
                yield table, named_role or file_role


def _read_points(
    tables: list[tuple[Section, PointRole | None]], reader: known_points.PointReader
) -> PointLists:
    """Read the tables of points. Raise `SokuchiError` if a role is unclear, or there are no known points.

    One table without a role is taken for the known points, if no other table has that role.
    """
    unnamed = [table for table, role in tables if not role]
    has_known = any(role == PointRole.KNOWN for _, role in tables)
    if len(unnamed) > 1 or (unnamed and has_known):
        raise SokuchiError("fieldbook.which_role").in_file(unnamed[0].where)
    for table, role in tables:
        reader.take(table, role or PointRole.KNOWN)
    point_lists = reader.conclude()
    if not point_lists.points[PointRole.KNOWN]:
        raise SokuchiError("fieldbook.needs_known")
    return point_lists


def _survey_class(request: Request) -> int | None:
    """Return the class of the survey, from 1 to 4, or None if it is not given."""
    text = request.text("survey_class")
    if text not in ("", "1", "2", "3", "4"):
        raise SokuchiError("network.bad_class", text=quote(text))
    return int(text) if text else None


def _old_system(request: Request, system: System) -> System | None:
    """Return the system of the old results, by default in the zone of `system`, or None if not given."""
    text = request.text("old_system")
    if not text:
        return None
    old_system = System.parse(text)
    return old_system.in_zone(old_system.zone or system.zone)


def _check_dates(context: ParseContext, route: Route) -> None:
    """Warn if a range of observation dates lies wholly outside a grid's period.

    A semi-dynamic grid is valid for one year.
    """
    for grid in route.grids:
        first, last = grid.period or ("", "9")  # every ISO date sorts between these two
        if any(str(days.last) < first or str(days.first) > last for days in context.dates):
            context.warn(Message("correction.other_period", grid=grid.name, first=first, last=last))


def _fits(run: Callable[[], Adjustment]) -> bool:
    """Return whether the adjustment runs and exceeds no limit."""
    try:
        return not run().exceeded
    except SokuchiError:
        return False


def _adjust_tables(request: Request) -> AdjustedNetwork:
    """Read the tables of observations and points, and adjust the network.

    Tables that cannot be used raise `SokuchiError`. If the adjustment itself fails, raise `RefusedError`,
    which also carries the warnings about the tables.
    """
    context, route = _parse_context(request), request.route
    table_warnings: list[Message] = []
    tables = list(_tables_with_roles(request, table_warnings))
    observations = observation_rows.read([table for table, _ in tables if holds_observations(table)], context)
    if not observations:
        raise SokuchiError("network.no_observations")
    if not request.text("system"):
        raise SokuchiError("network.needs_system")
    system = procedure.require_plane_system(System.parse(request.text("system")))
    for table, _ in tables:
        if holds_observations(table) and not context.trusts_system:
            stated_systems.check_zone(table, system)
    _check_dates(context, route)
    reader = known_points.PointReader(system, _old_system(request, system), route.grids, context)
    point_lists = _read_points(
        [(table, role) for table, role in tables if not holds_observations(table)], reader
    )
    for table_warning in table_warnings:
        context.warn(table_warning)
    first_fixed = request.text("first_fixed")

    def run(known: Mapping[str, Triple], system: System = system) -> Adjustment:
        """Adjust the observations with these known points, in this system."""
        return procedure.adjust(
            observations,
            known,
            system,
            context.survey_class,
            method=request.text("method") or None,
            approximate=point_lists.points[PointRole.APPROXIMATE],
            old=point_lists.points[PointRole.OLD],
            old_system=point_lists.old_system,
            cors=point_lists.cors,
            weights=request.text("weights") or None,
            first_fixed=context.names.get(name_key(first_fixed), first_fixed) or None,
            geoid_height=values.read_optional_number(request, "geoid_height"),
            grids=route.grids,
            kept=route.kept,
            surveyed=route.surveyed,
        )

    def warn_of_axes_or_zone() -> None:
        """Warn if a failed network would fit with the known X and Y exchanged, or in another zone."""
        known = point_lists.points[PointRole.KNOWN]
        mirrored = {name: (y, x, z) for name, (x, y, z) in known.items()}
        if len(observations) <= _MAX_RETRIED_ROWS and _fits(partial(run, mirrored)):
            context.warn(Message("fieldbook.mirrored"))
        is_small = len(observations) * len(ZONES) <= _MAX_RETRIED_ROWS
        if is_small and any(row.vector for row in observations):
            zones = tuple(zone for zone in ZONES if _fits(partial(run, known, system.in_zone(zone))))
            if zones:
                context.warn(Message("fieldbook.other_zone", zones=zones))

    try:
        adjustment = run(point_lists.points[PointRole.KNOWN])
        if adjustment.exceeded:
            warn_of_axes_or_zone()
    except SokuchiError as error:
        if isinstance(error, NotConvergedError):
            warn_of_axes_or_zone()
        raise RefusedError(error, context.diagnostics) from None
    names = list(dict.fromkeys(file.name for file, _ in _files_with_roles(request)))
    # If every known point is a ground mark, none can be a 電子基準点 that the table failed to label.
    if point_lists.ground_marks >= point_lists.points[PointRole.KNOWN].keys():
        adjustment.warnings = [
            warning for warning in adjustment.warnings if warning.code != "network.wide_net"
        ]
    warnings = messages_of(context.diagnostics, Severity.WARNING) + adjustment.warnings
    notes = messages_of(context.diagnostics, Severity.NOTE) + adjustment.notes
    return AdjustedNetwork(
        replace(adjustment, warnings=warnings, notes=notes), names, context.diagnostics, point_lists.labels
    )


class RefusedError(Exception):
    """The adjustment failed.

    The error carries the warnings about the input tables too, since one of them may explain the failure.
    """

    def __init__(self, error: SokuchiError, diagnostics: list[Diagnostic]) -> None:
        warnings = [diagnostic for diagnostic in diagnostics if diagnostic.severity is Severity.WARNING]
        self.diagnostics = [Diagnostic.of_error(error), *warnings]


def adjust_network(request: Request) -> AdjustedNetwork:
    """Adjust the network in the request's files, which are tables or one GNU Gama XML file."""
    files = [file for file, _ in _files_with_roles(request)]
    if not any(_XML_START.match(file.head) for file in files):
        return _adjust_tables(request)
    if len(files) > 1:
        raise SokuchiError("fieldbook.gama_alone")
    return _adjust_gama_file(request, files[0])
