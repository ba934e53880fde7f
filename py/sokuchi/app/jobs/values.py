"""Reading a form's numbers and presenting results, for the jobs that take one point."""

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


def _read_angle(request: Request, name: str) -> float:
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
    """Try every one, so that each control gets its own reading, before giving up on the first bad one."""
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
    return _read_all(request, names, _read_angle)


def sexagesimal_warnings(request: Request) -> list[Diagnostic]:
    """A latitude and longitude that were typed as bare numbers may have been meant as dd.mmss."""
    report, signs = Report(""), SexagesimalSigns(ruled_out=request.options[ReadOptions].angles is not None)
    signs.observe(*(cells.read_numbers([request.text(name)], {}) for name in ("north", "east")))
    signs.conclude(report)
    return report.warnings


def read_numbers(request: Request, *names: str) -> list[float]:
    return _read_all(request, names, _read_number)


def read_optional_number(request: Request, name: str) -> float | None:
    return read_numbers(request, name)[0] if request.text(name) else None


def length_field(key: str, value: float, label: str | None = None) -> Field:
    return Field(key, Message(label or f"answer.{key}"), format_number(value), "m")


def angle_field(key: str, value: float, decimals: int = SECOND_DECIMALS) -> Field:
    others = [format_angle(value, Notation.PACKED, decimals)] if abs(value) >= 10 else []
    others.append(format_angle(value, Notation.DEGREES, 9))
    return Field(
        key, Message(f"answer.{key}"), format_angle(value, Notation.SEXAGESIMAL, decimals), "", others
    )


def position_fields(latitude: float, longitude: float) -> list[Field]:
    return [angle_field("latitude", latitude), angle_field("longitude", longitude)]


def status_diagnostics(status: Status) -> list[Diagnostic]:
    """A correction that is due has a notice of its own, which names it."""
    status &= ~Status.CORRECTION_DUE
    if not status:
        return []
    shown = Status.REMOTE_ISLAND if status == Status.REMOTE_ISLAND | Status.THREE_PARAMETERS else status
    grave = not status.converted or Status.REMOTE_ISLAND in status
    severity = Severity.ERROR if grave else Severity.WARNING
    return [Diagnostic(severity, mark.explain()[0], mark.remedies) for mark in shown]


def add_where_field(whereabouts: LocationCounts, answer: Answer) -> None:
    if whereabouts.counts:
        answer.fields.insert(0, Field("where", Message("place.where"), whereabouts.title))
        answer.data["where"] = whereabouts.data


def add_location(answer: Answer, latitude: ArrayLike, longitude: ArrayLike, *systems: System) -> None:
    """Say where results lie; and with a source and a target, whether their zones are used there."""
    whereabouts = LocationCounts()
    whereabouts.add(np.ravel(latitude), np.ravel(longitude), {own.zone or 0 for own in systems})
    add_where_field(whereabouts, answer)
    for _, message, choices in whereabouts.misplaced(systems[0], systems[-1]) if systems else ():
        for index, given in enumerate(answer.diagnostics):
            if given.code == "convert.far_from_zone":  # which has the same cause
                answer.diagnostics[index] = replace(given, choices=(*given.choices, *choices))
                break
        else:
            answer.diagnostics.append(Diagnostic.warning(message, *choices))


def add_copyable_pair(answer: Answer, request: Request, result: Result, is_plane: bool) -> None:
    """For the page's button that copies both. A tab puts them into two cells."""
    if request.writing.draw:
        decimals = METRE_DECIMALS if is_plane else 9
        answer.data["pair"] = "\t".join(format_number(own, decimals) for own in (result.north, result.east))
