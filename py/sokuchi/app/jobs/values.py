"""Reads a form's numbers and presents results, for the jobs that take one point."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from sokuchi.app.answer import Answer, Field, Request
from sokuchi.app.jobs import pasted
from sokuchi.crs.locations import LocationCounts
from sokuchi.diagnostics import Diagnostic, Severity
from sokuchi.errors import SokuchiError
from sokuchi.io import cells
from sokuchi.messages import Message
from sokuchi.notation import METRE_DECIMALS, Notation, format_angle, format_number, read_angle, read_number
from sokuchi.pipeline.checks.sexagesimal import SexagesimalSigns
from sokuchi.pipeline.options import ReadOptions
from sokuchi.pipeline.report import Report
from sokuchi.result import Result, Status
from sokuchi.systems import System

SECOND_DECIMALS = 5  # as GSI's calculators print them
SHOWN_DEGREE_DECIMALS = 9  # about 0.1 mm on the ground


def _read_angle(request: Request, name: str) -> float:
    """Return the named value as an angle in degrees, and record in `request.readings` how it was read."""
    value, notation = read_angle(request.text(name), request.options[ReadOptions].notation)
    reading = Message(
        "answer.read_as",
        dms=format_angle(value, Notation.SEXAGESIMAL, SECOND_DECIMALS),
        notation=Message(f"answer.{notation.name.lower()}"),
    )
    request.readings[name] = Diagnostic.note(reading)
    return value


def _read_number(request: Request, name: str) -> float:
    return read_number(request.text(name))


def _read_all(request: Request, names: tuple[str, ...], read: Callable[[Request, str], float]) -> list[float]:
    """Read each named value with the function `read`, and return the results or raise the first error.

    Every value is tried before raising, so that each control of the form gets its entry in
    `request.readings`.
    """
    values, errors = [], []
    for name in names:
        try:
            values.append(read(request, name))
        except SokuchiError as error:
            errors.append(pasted.paste_error(request.text(name)) or error)
            if request.text(name):
                request.readings[name] = Diagnostic.of_error(errors[-1])
    if errors:
        raise errors[0]
    return values


def read_angles(request: Request, *names: str) -> list[float]:
    """Return the named values as angles in degrees. Raise `SokuchiError` if one cannot be read.

    How each was read, or why it was not, is recorded in `request.readings`.
    """
    return _read_all(request, names, _read_angle)


def sexagesimal_warnings(request: Request) -> list[Diagnostic]:
    """Return a warning if the typed latitude and longitude may have been meant as dd.mmss, or else none."""
    report, signs = Report(""), SexagesimalSigns(ruled_out=request.options[ReadOptions].angles is not None)
    signs.observe(*(cells.read_numbers([request.text(name)], {}) for name in ("north", "east")))
    signs.conclude(report)
    return report.warnings


def read_numbers(request: Request, *names: str) -> list[float]:
    """Return the named values as numbers. Raise `SokuchiError` if one cannot be read."""
    return _read_all(request, names, _read_number)


def read_optional_number(request: Request, name: str) -> float | None:
    """Return the named value as a number, or None if it is empty."""
    return read_numbers(request, name)[0] if request.text(name) else None


def length_field(key: str, value: float, label: str | None = None) -> Field:
    """Return a field for a length in metres. `label` is a message key, by default "answer." and the key."""
    return Field(key, Message(label or f"answer.{key}"), format_number(value), "m")


def angle_field(key: str, value: float, decimals: int = SECOND_DECIMALS) -> Field:
    """Return a field that shows an angle, given in degrees, as degrees, minutes and seconds.

    `decimals` is the number of decimals in the seconds. The field also offers the angle in decimal degrees
    and, from 10° up, as ddmmss.ss.
    """
    others = [format_angle(value, Notation.PACKED, decimals)] if abs(value) >= 10 else []
    others.append(format_angle(value, Notation.DEGREES, SHOWN_DEGREE_DECIMALS))
    return Field(
        key, Message(f"answer.{key}"), format_angle(value, Notation.SEXAGESIMAL, decimals), "", others
    )


def position_fields(latitude: float, longitude: float) -> list[Field]:
    return [angle_field("latitude", latitude), angle_field("longitude", longitude)]


def status_diagnostics(status: Status) -> list[Diagnostic]:
    """Return a diagnostic for each flag that is set in a point's status.

    They are errors if the point was not converted or lies on a remote island, and otherwise warnings.
    `CORRECTION_DUE` is skipped, since a separate diagnostic names the missing correction.
    """
    status &= ~Status.CORRECTION_DUE
    if not status:
        return []
    # A remote island is always converted by three parameters, so the one mark says both.
    shown = Status.REMOTE_ISLAND if status == Status.REMOTE_ISLAND | Status.THREE_PARAMETERS else status
    is_error = not status.converted or Status.REMOTE_ISLAND in status
    severity = Severity.ERROR if is_error else Severity.WARNING
    return [Diagnostic(severity, mark.explain()[0], mark.remedies) for mark in shown]


def add_where_field(locations: LocationCounts, answer: Answer) -> None:
    """Add to the answer, as its first field, the regions in which the points lie, if any are known."""
    if locations.counts:
        answer.fields.insert(0, Field("where", Message("place.where"), locations.title))
        answer.data["where"] = locations.data


def add_location(answer: Answer, latitude: ArrayLike, longitude: ArrayLike, *systems: System) -> None:
    """Add to the answer where the points lie, and a warning if a zone of `systems` is not used there.

    `systems` is empty, one system, or the source and the target.
    """
    locations = LocationCounts()
    locations.add(np.ravel(latitude), np.ravel(longitude), {system.zone or 0 for system in systems})
    add_where_field(locations, answer)
    if not systems:
        return
    for _, message, choices in locations.misplaced(systems[0], systems[-1]):
        for index, diagnostic in enumerate(answer.diagnostics):
            if diagnostic.code == "convert.far_from_zone":  # the same cause, so only the choices are added
                answer.diagnostics[index] = replace(diagnostic, choices=(*diagnostic.choices, *choices))
                break
        else:
            answer.diagnostics.append(Diagnostic.warning(message, *choices))


def add_copyable_pair(answer: Answer, request: Request, result: Result, is_plane: bool) -> None:
    """Add both coordinates to the answer's data, for the page's button that copies them.

    North comes first. A tab separates them, so that they are pasted into two cells. Nothing is added unless
    the option `draw` is set, as it is by the page.
    """
    if request.writing.draw:
        decimals = METRE_DECIMALS if is_plane else SHOWN_DEGREE_DECIMALS
        answer.data["pair"] = "\t".join(
            format_number(value, decimals) for value in (result.north, result.east)
        )
