"""Shows what converting a file would do, and why. It writes nothing, except the plan if that is asked for."""

import math
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO

from sokuchi import limits, places, step_records
from sokuchi.app.answer import Answer, Listing, Outcome, Request, Words, worst
from sokuchi.app.batch import FileJob
from sokuchi.app.jobs import control, dm
from sokuchi.app.jobs.file_answers import answer_for
from sokuchi.app.plans import making, toml_file
from sokuchi.decisions import Basis, Decision, Reason
from sokuchi.diagnostics import Diagnostic, Severity
from sokuchi.errors import SokuchiError
from sokuchi.grids.grid import Family
from sokuchi.importers.control_points import read_control
from sokuchi.messages import Message, quote
from sokuchi.notation import format_number
from sokuchi.options import Route
from sokuchi.pipeline.options import ReadOptions
from sokuchi.pipeline.report import PreviewRow, Report

_TRIED_WHOLE_BYTES = 5 * limits.MEGABYTE  # of larger inputs, only the first rows are tried, to answer at once
_PLAN_SUFFIX = ".toml"


class _ScratchDestination(ExitStack):
    """A destination whose files are thrown away."""

    def open(self, stem: str, suffix: str, main: bool = True) -> IO[bytes]:
        return self.enter_context(tempfile.TemporaryFile())


def inspect(request: Request) -> list[Answer]:
    """Try the conversion without keeping its output, and describe each file's plan."""
    is_large = sum(file.size for file in request.files) > _TRIED_WHOLE_BYTES
    with _ScratchDestination() as scratch:
        trial = Request(request.values, scratch, request.files, request.progress, request.attachments)
        trial.options = trial.options.but(replace(trial.options[ReadOptions], needs_target=False))
        control.prepare_local_method(trial)
        dm.choose_representative_point(trial)
        job = FileJob(trial, preview=is_large, most_previewed=math.inf)
        job.run()
    answers = [_describe_plan(report, trial, _control_decisions(trial)) for report in job.reports]
    if len(job.reports) == 1 and not job.reports[0].error and job.reports[0].plans:
        values = {**request.values, **request.values.get("paths", {})}
        answers[0].plan = making.from_report(job.reports[0], values)
    if request.values.get("output") and worst(answers) != Outcome.NOTHING:
        _save_plan(answers, request)
    return answers


def _save_plan(answers: Sequence[Answer], request: Request) -> None:
    plan = answers[0].plan
    if not plan:
        raise SokuchiError("plan.one_file")
    stem = PurePosixPath(plan.made_from).stem
    path = Path(request.locate(stem, ".plan" + _PLAN_SUFFIX))
    if path.suffix.lower() != _PLAN_SUFFIX:  # it may be meant for the converted file, as with `convert`
        raise SokuchiError("plan.needs_suffix", name=path.name)
    text = toml_file.write(plan, path.parent, request.writing.language)
    request.destination.open(stem, ".plan" + _PLAN_SUFFIX).write(text)


def _control_decisions(request: Request) -> list[Decision]:
    """Say which columns of the control points were taken as old and as new."""
    if not (file := request.attachments.get("control")):
        return []
    table = read_control(file, request.route)
    wording = Message("plan.control", name=quote(file.name), count=len(table.points.names))
    reason = Reason.detected(Message("reason.control", old=table.old_columns, new=table.new_columns))
    return [Decision("control", file.name, reason, wording)]


def _decisions_by_part(report: Report, of_control: list[Decision]) -> list[tuple[str, list[Decision]]]:
    """Return the decisions for each sheet or layer, or those that were made before a question came."""
    if report.plans:
        return [(plan.part, [*plan.decisions, *of_control]) for plan in report.plans]
    # A source that is only assumed is what the question is about.
    is_open = any(item.option == "source" and item.reason.basis is Basis.ASSUMED for item in report.decisions)
    return [
        ("", [item for item in report.decisions if not (is_open and item.option in ("source", "target"))])
    ]


def _describe_plan(report: Report, request: Request, of_control: list[Decision]) -> Answer:
    converted, has_target = answer_for(report), bool(request.route.target or request.route.local)
    answer = Answer(converted.title, Outcome.NOTHING if report.error else Outcome.ALL, has_findings=True)
    answer.diagnostics = [
        diagnostic
        for diagnostic in converted.diagnostics
        if diagnostic.severity is not Severity.NOTE or request.values.get("verbose")
    ]
    if report.partial and not report.error:
        answer.diagnostics.append(Diagnostic.note(Message("plan.first_rows_only")))
    parts = _decisions_by_part(report, of_control)
    answer.listings = [
        _decisions_listing(part, decisions, has_target) for part, decisions in parts if decisions
    ]
    answer.data = {
        key: converted.data[key] for key in ("file", "partial", "from", "to") if key in converted.data
    }
    if not has_target:
        answer.data.pop("to", None)
    answer.data["decisions"] = [
        {
            "option": d.option,
            "value": d.value,
            "basis": d.reason.basis,
            "reason": d.reason.message,
            "part": part,
        }
        for part, decisions in parts
        for d in decisions
        if has_target or d.option != "target"
    ]
    if report.error:
        return answer
    steps = [(step, _reason_for(step, request.route)) for step in report.steps if has_target]
    answer.data["steps"] = [{"step": step, "reason": reason} for step, reason in steps]
    if steps:
        rows: list[list[Words]] = [[f"{number}.", *step] for number, step in enumerate(steps, 1)]
        answer.listings.append(Listing("steps", Message("plan.steps"), [], rows))
    if sample := report.first_converted or next(iter(report.samples), None):
        _add_first_point(sample, report, has_target, answer)
    return answer


def _decisions_listing(part: str, decisions: Sequence[Decision], has_target: bool) -> Listing:
    rows: list[list[Words]] = []
    for decision in decisions:
        value = decision.wording or quote(decision.value)
        if decision.option == "target" and not has_target:
            value = Message("plan.not_chosen")
        rows.append([Message(f"setting.{decision.option}"), value, decision.reason.message])
    title = Message("plan.of_part", name=quote(part)) if part else Message("plan.title")
    return Listing("plan", title, [], rows)


def _reason_for(step: Message, route: Route) -> Words:
    """Say why a step is taken. A remark, such as that two datums share their positions, needs no reason."""
    if isinstance(step, step_records.ProjectionStep):
        return Message("reason.from_plane" if step.is_inverse else "reason.to_plane")
    if isinstance(step, step_records.GeoidStep):
        return Message("reason.heights")
    if isinstance(step, step_records.LocalStep | step_records.FormulaStep):
        return Message("reason.method")
    if isinstance(step, step_records.ThreeParameterStep):
        return Message("reason.method" if route.method == "3param" else "reason.outside_grid")
    if isinstance(step, step_records.FromLandStep):
        return Message("reason.method" if route.method == "sea" else "reason.picture_at_sea")
    if not isinstance(step, step_records.GridStep):
        return ""
    family = Family(step.family)
    if family == Family.TKY2JGD:
        return Message("reason.tokyo_datum")
    if family == Family.REVISION:
        return Message("reason.heights")
    return Message("reason.epoch" if family.changes_epoch else "reason.earthquake")


def _add_first_point(sample: PreviewRow, report: Report, has_target: bool, answer: Answer) -> None:
    def rows() -> Iterator[list[Words]]:
        yield [Message("plan.as_read"), _point_message(sample.before, sample.plane[0])]
        if not sample.status.converted:
            yield [Message("plan.converted"), sample.status.explain()[0]]
        elif has_target:
            yield [Message("plan.converted"), _point_message(sample.after, sample.plane[1])]
        if place:
            yield [Message("place.where"), place]

    latitude, longitude = sample.position
    place = None
    if math.isfinite(latitude) and not report.plans[0].route.is_unnamed:
        region = places.at(latitude, longitude).title
        place = Message("place.position", region=region, latitude=latitude, longitude=longitude)
    title = Message("plan.first_point", kind=report.place_word, number=sample.line)
    answer.listings.append(Listing("first_point", title, [], list(rows())))
    answer.data["first_point"] = {
        "line": sample.line,
        "north": float(sample.before[0]),
        "east": float(sample.before[1]),
        "new_north": float(sample.after[0]) if has_target else None,
        "new_east": float(sample.after[1]) if has_target else None,
        "latitude": latitude if place else None,
        "longitude": longitude if place else None,
        "place": place,
    }


def _point_message(point: tuple[float, float], is_plane: bool) -> Message:
    decimals = 4 if is_plane else 9
    north, east = (format_number(value, decimals) if math.isfinite(value) else "—" for value in point)
    return Message("plan.x_and_y" if is_plane else "plan.latitude_and_longitude", north=north, east=east)
