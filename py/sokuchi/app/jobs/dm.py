"""What belongs to a whole job of DM files: one representative point, the advice, and the DM精度管理表."""

import math
from dataclasses import replace

import numpy as np

from sokuchi.app.answer import Answer, Field, Notice, Nowhere, Request
from sokuchi.app.batch import FileJob
from sokuchi.app.jobs.paperwork import job_details, write_papers
from sokuchi.formats.dm import central_point
from sokuchi.messages import Message
from sokuchi.survey.control_papers import marks
from sokuchi.survey.sheet_papers import dm_accuracy, point_method_suffices, spread


def settle_point(request: Request) -> None:
    """Sheets stay joined only if every file moves by the same shift, so look at them all first."""
    options = request.options
    if options.dm_north or options.dm_east:
        return
    survey = Request(request.values, Nowhere(), request.files)
    survey.options = replace(options, dm_method="corners", draw=False)
    job = FileJob(survey, preview=True, most_previewed=math.inf)
    job.run()
    if sheets := [sheet.old for report in job.reports for sheet in report.sheets]:
        x, y = central_point(np.array(sheets))
        request.options = replace(options, dm_north=f"{x:.3f}", dm_east=f"{y:.3f}")


def conclude(request: Request, job: FileJob, answers: list[Answer]) -> None:
    done = [
        (report, answer)
        for report, answer in zip(job.reports, answers, strict=True)
        if report.sheets and not report.error
    ]
    if not done:
        return
    for report, answer in done:
        worst = max(sheet.worst for sheet in report.sheets)
        answer.data["worst_difference"] = worst
        if request.options.dm_method != "all":
            answer.fields.append(Field("worst", Message("sheet.worst"), f"{worst:.3f}", "m"))
    (first, answer), method = done[0], request.options.dm_method
    answer.drawing = first.drawing

    sheets = [sheet for report, _ in done for sheet in report.sheets]
    suffices = point_method_suffices(sheets)
    about = {"km": spread(sheets).max() / 1000, "level": min(sheet.level for sheet in sheets)}
    advice = Message("sheet.advise_point" if suffices else "sheet.advise_finer", **about)
    answer.notices.append(Notice("warning" if method == "point" and not suffices else "info", advice))

    if request.values.get("dm_report") and not request.values.get("preview"):
        assert first.source and first.target
        transformer = request.options.for_sheets().transformer(first.source, first.target)
        remarks = [
            note.text("ja") for note in dict.fromkeys(note for report, _ in done for note in report.notes)
        ]
        remarks += [
            f"注意：{marks(status)}。"
            for status in sorted({s for report, _ in done for s in report.counts if s})
        ]
        write_papers(
            request,
            job.stem,
            [dm_accuracy(sheets, transformer, method, remarks, job_details(request))],
            ".accuracy",
        )
