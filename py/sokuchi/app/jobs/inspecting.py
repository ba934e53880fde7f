"""Shows what converting a file would do, and why. It writes nothing, except the plan if that is asked for."""

import math
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO

from sokuchi import limits, places, step_records
from sokuchi.app.answer import Answer, Listing, Outcome, Request, Words, overall_outcome
from sokuchi.app.batch import FileJob
from sokuchi.app.jobs import control, dm
from sokuchi.app.jobs.file_answers import answer_for
from sokuchi.app.jobs.values import SHOWN_DEGREE_DECIMALS
from sokuchi.app.plans import making, toml_file
from sokuchi.decisions import Basis, Decision, Reason
from sokuchi.diagnostics import Diagnostic, Severity
from sokuchi.errors import SokuchiError
from sokuchi.grids.grid import Family
from sokuchi.importers.control_points import read_control
from sokuchi.messages import Message, quote
from sokuchi.notation import METRE_DECIMALS, format_number
from sokuchi.options import Route
from sokuchi.pipeline.options import ReadOptions
from sokuchi.pipeline.report import PreviewRow, Report

_TRIED_WHOLE_BYTES = 5 * limits.MEGABYTE  # above this only the first rows are tried, to answer quickly
_PLAN_SUFFIX = ".toml"


class _ScratchDestination(ExitStack):
    """A destination of temporary files, which are deleted when the `with` block ends."""

    def open(self, stem: str, suffix: str, main: bool = True) -> IO[bytes]:
        return self.enter_context(tempfile.TemporaryFile())


def inspect(request: Request) -> list[Answer]:
    """Try the conversion without keeping its output, and describe each file's plan.

    Of large inputs, only the first rows are tried. A single file's answer carries its plan, which is written
    as TOML if the value "output" is set.
    """
    is_large = sum(file.size for file in request.files) > _TRIED_WHOLE_BYTES
    with _ScratchDestination() as scratch:
        trial = Request(request.values, scratch, request.files, request.progress, request.attachments)
        trial.options = trial.options.replacing(replace(trial.options[ReadOptions], needs_target=False))
        control.prepare_local_method(trial)
        dm.choose_representative_point(trial)
        job = FileJob(trial, preview=is_large, most_previewed=math.inf)
        job.run()
    control_decisions = _control_decisions(trial)
    answers = [_describe_plan(report, trial, control_decisions) for report in job.reports]
    if len(job.reports) == 1 and not job.reports[0].error and job.reports[0].plans:
        values = {**request.values, **request.values.get("paths", {})}
        answers[0].plan = making.from_report(job.reports[0], values)
    if request.values.get("output") and overall_outcome(answers) != Outcome.NOTHING:
        _save_plan(answers, request)
    return answers


def _save_plan(answers: Sequence[Answer], request: Request) -> None:
    """Write the plan as TOML. Raise `SokuchiError` if there is no single plan, or the name is not .toml."""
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
    """Return a decision that says which columns of the control points are old and new, if there are any."""
    if not (file := request.attachments.get("control")):
        return []
    table = read_control(file, request.route)
    wording = Message("plan.control", name=quote(file.name), count=len(table.points.names))
    reason = Reason.detected(Message("reason.control", old=table.old_columns, new=table.new_columns))
    return [Decision("control", file.name, reason, wording)]


def _decisions_by_part(report: Report, control_decisions: list[Decision]) -> list[tuple[str, list[Decision]]]:
    """Return the name and the decisions of each sheet or layer.

    If a question stopped the planning, return one unnamed part with the decisions that were made before it.
    """
    if report.plans:
        return [(plan.part, [*plan.decisions, *control_decisions]) for plan in report.plans]
    decisions = list(report.decisions)
    if any(decision.option == "source" and decision.reason.basis is Basis.ASSUMED for decision in decisions):
        # A source that is only assumed is what the question is about, so it is not shown as decided.
        decisions = [decision for decision in decisions if decision.option not in ("source", "target")]
    return [("", decisions)]


def _describe_plan(report: Report, request: Request, control_decisions: list[Decision]) -> Answer:
    """Return the answer for one inspected file: its decisions, its steps and its first point."""
    converted, has_target = answer_for(report), bool(request.route.target or request.route.local)
    answer = Answer(converted.title, Outcome.NOTHING if report.error else Outcome.ALL, has_findings=True)
    answer.diagnostics = [
        diagnostic
        for diagnostic in converted.diagnostics
        if diagnostic.severity is not Severity.NOTE or request.values.get("verbose")
    ]
    if report.partial and not report.error:
        answer.diagnostics.append(Diagnostic.note(Message("plan.first_rows_only")))
    parts = _decisions_by_part(report, control_decisions)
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
            "option": decision.option,
            "value": decision.value,
            "basis": decision.reason.basis,
            "reason": decision.reason.message,
            "part": part,
        }
        for part, decisions in parts
        for decision in decisions
        if has_target or decision.option != "target"
    ]
    if report.error:
        return answer
    steps = [(step, _reason_for(step, request.route)) for step in report.steps if has_target]
    answer.data["steps"] = [{"step": step, "reason": reason} for step, reason in steps]
    if steps:
        rows: list[list[Words]] = [
            [f"{number}.", step, reason] for number, (step, reason) in enumerate(steps, 1)
        ]
        answer.listings.append(Listing("steps", Message("plan.steps"), [], rows))
    if sample := report.first_converted or next(iter(report.samples), None):
        _add_first_point(sample, report, has_target, answer)
    return answer


def _decisions_listing(part: str, decisions: Sequence[Decision], has_target: bool) -> Listing:
    """Return a table of each option with its value and its reason, for one sheet or layer."""
    rows: list[list[Words]] = []
    for decision in decisions:
        value = decision.wording or quote(decision.value)
        if decision.option == "target" and not has_target:
            value = Message("plan.not_chosen")
        rows.append([Message(f"setting.{decision.option}"), value, decision.reason.message])
    title = Message("plan.of_part", name=quote(part)) if part else Message("plan.title")
    return Listing("plan", title, [], rows)


def _reason_for(step: Message, route: Route) -> Words:
    """Return why a step is taken, or "" for a mere remark, such as that two datums share their positions."""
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
    """Add to the answer one point as it was read and as converted, and the region in which it lies."""
    latitude, longitude = sample.position
    place = None
    if math.isfinite(latitude) and not report.plans[0].route.is_unnamed:
        region = places.at(latitude, longitude).title
        place = Message("place.position", region=region, latitude=latitude, longitude=longitude)

    rows: list[list[Words]] = [[Message("plan.as_read"), _point_message(sample.before, sample.plane[0])]]
    if not sample.status.converted:
        rows.append([Message("plan.converted"), sample.status.explain()[0]])
    elif has_target:
        rows.append([Message("plan.converted"), _point_message(sample.after, sample.plane[1])])
    if place:
        rows.append([Message("place.where"), place])
    title = Message("plan.first_point", kind=report.place_word, number=sample.line)
    answer.listings.append(Listing("first_point", title, [], rows))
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
    """Return a point's coordinates in words, as X and Y or as latitude and longitude."""
    decimals = METRE_DECIMALS if is_plane else SHOWN_DEGREE_DECIMALS
    north, east = (format_number(value, decimals) if math.isfinite(value) else "—" for value in point)
    return Message("plan.x_and_y" if is_plane else "plan.latitude_and_longitude", north=north, east=east)
