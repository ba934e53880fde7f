"""The jobs that convert files."""

from sokuchi.app.answer import Answer, Outcome, Request, overall_outcome
from sokuchi.app.batch import SET_ASIDE, FileJob
from sokuchi.app.jobs import control, dm
from sokuchi.app.jobs.file_answers import answer_for
from sokuchi.diagnostics import Diagnostic, Severity
from sokuchi.formats import geoidcalc
from sokuchi.formats.dm import DmOptions
from sokuchi.heights import geoid_parts
from sokuchi.io.streams import Text
from sokuchi.messages import Message, quote
from sokuchi.pipeline import truncation
from sokuchi.pipeline.inspection import Inspection
from sokuchi.pipeline.report import Report

_NAMED_FILES = 10  # the most unconverted files that one diagnostic names


def convert(request: Request) -> list[Answer]:
    """Convert the request's files, write the outputs, and return an answer for each file with coordinates.

    DM sheets that are recut get one answer for the whole job instead.
    """
    local = control.prepare_local_method(request)
    is_preview, is_recut = bool(request.values.get("preview")), request.options[DmOptions].dm_recut
    if is_recut and not is_preview:
        from sokuchi.app.jobs.recut import recut  # the page downloads it only when it is needed

        recut_answers = recut(request)
        if recut_answers is not None:
            return recut_answers
    collector = dm.DmCollector(request)
    job = FileJob(request, is_preview)
    job.run()
    answers = [answer_for(report) for report in job.reports]
    if overall_outcome(answers) != Outcome.NOTHING:
        _report_unconverted_files(job, answers)
    if any(report.sheets for report in job.reports):
        dm.finish_job(request, job, answers, collector)
    elif is_recut and "draw" not in request.values:  # the page hides the choice for other formats
        answers[-1].diagnostics.append(Diagnostic.warning(Message("sheet.nothing_to_recut"), of_job=True))
    if overall_outcome(answers) != Outcome.NOTHING:
        answers[-1].listings += control.affine_listings(local)
    return answers


def _report_unconverted_files(job: FileJob, answers: list[Answer]) -> None:
    """Add diagnostics to `answers` that say which files were not converted, and where they are in the zip.

    In a zip, a workbook with sheets that were left unconverted also counts as only partly converted.
    """
    for report, answer in zip(job.reports, answers, strict=True):
        answer.diagnostics += [Diagnostic.note(message) for message in report.set_aside]
        if job.is_zip and report.leaves_sheets:
            answer.outcome = max(answer.outcome, Outcome.SOME)
    if count := sum(bool(report.set_aside) for report in job.reports):
        message = Message("answer.some_set_aside", count=count, total=len(job.reports), folder=SET_ASIDE)
        answers[-1].diagnostics.append(Diagnostic.warning(message, of_job=True))
    others = [
        (Severity.WARNING, "answer.orphans", job.orphans),
        (Severity.WARNING, "answer.describing", job.naming_system),
        (Severity.WARNING, "answer.copied", job.copied),
        (Severity.NOTE, "answer.documents", job.documents),
    ]
    for severity, key, all_names in others:
        if not all_names:
            continue
        names = tuple(map(quote, all_names[:_NAMED_FILES]))
        if len(all_names) > _NAMED_FILES:
            names += (f"… ({len(all_names)})",)
        message = Message(key, names=names, folder=SET_ASIDE)
        answers[-1].diagnostics.append(Diagnostic(severity, message, of_job=True))


def write_geoid_heights(request: Request) -> Answer:
    """Write the geoid height of each point in a file, in the formats of GSI's geoidcalc."""
    (file,) = request.files
    parts = geoid_parts(request.values["model"], request.route.grids)
    inspection = Inspection(file, request.options, Report(file.name))
    text = Text(file, inspection.reading.encoding, request.progress)
    geoidcalc.write_heights(
        text, parts, request.text("label"), inspection, request.destination.open("output", ".txt")
    )
    truncation.check_last_line(text, inspection.report)
    return answer_for(inspection.report)
