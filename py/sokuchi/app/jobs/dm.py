"""What belongs to a whole job of DM files: one representative point, the advice, and the DM精度管理表."""

import math
from dataclasses import replace

import numpy as np

from sokuchi import methods
from sokuchi.app.answer import Answer, Field, Notice, Nowhere, Request
from sokuchi.app.batch import FileJob
from sokuchi.app.jobs.paperwork import job_details, write_papers
from sokuchi.files.report import Report
from sokuchi.formats.dm import DmOptions, central_point
from sokuchi.geodesy.sheets import SheetChange
from sokuchi.messages import Message
from sokuchi.survey.papers import Paper
from sokuchi.survey.sheet_papers import dm_accuracy, point_method_suffices, spread
from sokuchi.survey.wording import marks


def settle_point(request: Request) -> None:
    """Sheets stay joined only if every file moves by the same shift, so look at them all first."""
    options = request.options[DmOptions]
    if options.dm_north or options.dm_east:
        return
    survey = Request(request.values, Nowhere(), request.files)
    survey.options = request.options.but(
        replace(options, dm_method="corners"), replace(request.writing, draw=False)
    )
    job = FileJob(survey, preview=True, most_previewed=math.inf)
    job.run()
    if sheets := [sheet.old for report in job.reports for sheet in report.sheets]:
        x, y = central_point(np.array(sheets))
        request.options = request.options.but(replace(options, dm_north=f"{x:.3f}", dm_east=f"{y:.3f}"))


def conclude(request: Request, job: FileJob, answers: list[Answer]) -> None:
    both = zip(job.reports, answers, strict=True)
    done = [(report, answer) for report, answer in both if report.sheets and not report.error]
    if not done:
        return
    options = request.options[DmOptions]
    for report, answer in done:
        worst = answer.data["worst_difference"] = max(sheet.worst for sheet in report.sheets)
        if options.dm_method != "all":
            answer.fields.append(Field("worst", Message("sheet.worst"), f"{worst:.3f}", "m"))

    reports = [report for report, _ in done]
    sheets = [sheet for report in reports for sheet in report.sheets]
    first_report, first_answer = done[0]
    first_answer.drawing = first_report.drawing
    first_answer.notices.append(_advice(sheets, options.dm_method))
    if options.dm_report and not request.values.get("preview"):
        write_papers(request, job.stem, [_accuracy_paper(request, reports, sheets)], ".accuracy")


def _advice(sheets: list[SheetChange], method: str) -> Notice:
    suffices = point_method_suffices(sheets)
    about = {"km": spread(sheets).max() / 1000, "level": min(sheet.level for sheet in sheets)}
    advice = Message("sheet.advise_point" if suffices else "sheet.advise_finer", **about)
    return Notice("warning" if method == "point" and not suffices else "info", advice)


def _accuracy_paper(request: Request, reports: list[Report], sheets: list[SheetChange]) -> Paper:
    notes = dict.fromkeys(note for report in reports for note in report.notes)
    statuses = sorted({status for report in reports for status in report.counts if status})
    remarks = [note.text("ja") for note in notes] + [f"注意：{marks(status)}。" for status in statuses]
    caveats = dict.fromkeys(
        caveat for report in reports for caveat in +report.caveats if caveat.level != "info"
    )
    remarks += [f"注意：{caveat.message.text('ja')}" for caveat in caveats]
    how = methods.line(step for report in reports for step in report.steps)
    return dm_accuracy(sheets, how, request.options[DmOptions].dm_method, remarks, job_details(request))
