"""The jobs that convert and check control points by the conversion manual, and write its documents."""

from pathlib import PurePosixPath

import numpy as np

from sokuchi import methods
from sokuchi.app.answer import Answer, Listing, Outcome, Request, Words
from sokuchi.app.jobs import control
from sokuchi.app.jobs.file_answers import answer_for
from sokuchi.app.jobs.recording import make_record
from sokuchi.diagnostics import Diagnostic
from sokuchi.errors import SokuchiError
from sokuchi.messages import Message, quote
from sokuchi.result import Status
from sokuchi.spreadsheets import figure
from sokuchi.survey import findings
from sokuchi.survey.papers import booklet, data_files, html_output, workbook_output
from sokuchi.survey.record import ConversionRecord
from sokuchi.survey.rules import RULES

_LISTED_PAIRS = 50
_NAMED_POINTS = 3


def _convert_and_check(request: Request) -> tuple[ConversionRecord, Answer]:
    """Convert the control points and check their distances. Return the record and the answer."""
    record, report = make_record(request)
    answer, check = answer_for(report), record.check
    failures = int(check.failed.sum())
    answer.steps = answer.data["steps"] = record.steps
    answer.listings = [listing for listing in answer.listings if listing.key == "marks"]
    answer.counts.append((Message("survey.passed"), len(check.pairs) - failures, "ok"))
    answer.data |= {"pairs": len(check.pairs), "pairs_failed": failures, "unfit": len(record.unfit)}
    answer.diagnostics[:0] = _diagnostics(record)
    if failures:
        answer.counts.append((Message("survey.failed"), failures, "error"))
    if len(check.pairs):
        answer.listings.insert(0, _check_listing(record))
    if failures or record.unfit or not len(check.pairs):
        answer.outcome = Outcome.SOME
    answer.listings += control.affine_listings(record.local)
    return record, answer


def _diagnostics(record: ConversionRecord) -> list[Diagnostic]:
    """Return the diagnostics about the distance check and the findings for the control points.

    They are shown in addition to the diagnostics of the conversion itself.
    """
    diagnostics = []
    if failures := int(record.check.failed.sum()):
        diagnostics.append(Diagnostic.error(Message("survey.check_failed", count=failures)))
    if failures and any(Status.FROM_LAND in point.status for point in record.unfit):
        diagnostics.append(Diagnostic.note(Message("survey.one_land_point")))
    if not len(record.check.pairs):
        diagnostics.append(Diagnostic.error(Message("survey.nothing_to_check")))
    if record.unfit:
        diagnostics.append(
            Diagnostic.error(Message("survey.unfit", count=len(record.unfit), total=len(record.points)))
        )
    by_control = methods.used_control_points(record.steps)
    # Without control points, a breach of the rules for them comes from a user-made grid.
    grid_findings = [] if by_control else [finding for rule in RULES for finding in findings.for_status(rule)]
    for finding in record.findings:
        if finding.name or finding in grid_findings:
            names = [quote(point.label) for point in record.points if finding in point.findings]
            shown = names[:_NAMED_POINTS]
            if len(names) > _NAMED_POINTS:
                shown.append("…")
            message = Message("survey.finding", text=finding.text, count=len(names), names=tuple(shown))
            diagnostics.append(Diagnostic.warning(message))
    return diagnostics


def _check_listing(record: ConversionRecord) -> Listing:
    """Return a table of the pairs of points whose distance changed most, relative to the allowed change."""
    check = record.check
    distance, change, limit, failed = check.distance, check.change, check.limit, check.failed
    order = np.argsort(-change / limit, kind="stable")[:_LISTED_PAIRS].tolist()
    rows: list[list[Words]] = [
        [
            *(quote(record.points[point].label) for point in check.pairs[i]),
            *(figure(distance[i], 1), figure(change[i], 4), figure(limit[i], 3)),
            Message("survey.fail" if failed[i] else "survey.pass"),
        ]
        for i in order
    ]
    columns: list[Words] = [
        Message("survey.point"),
        Message("survey.neighbour"),
        Message("survey.distance"),
        "dS (m)",
    ]
    columns += [Message("survey.limit"), Message("survey.verdict")]
    title = Message("survey.check", shown=len(order), count=len(check.pairs))
    return Listing("check", title, columns, rows, [n for n, i in enumerate(order) if failed[i]])


def check(request: Request) -> Answer:
    """Convert a file of control points and return the result of the distance check, writing nothing."""
    return _convert_and_check(request)[1]


def write_documents(request: Request) -> Answer:
    """Convert and check control points, and write the documents (HTML, xlsx) and data files (.out, .txt)."""
    record, answer = _convert_and_check(request)
    stem = PurePosixPath(record.file).stem + "_documents"
    files = {".out": data_files.out_file(record)}
    try:
        files[".txt"] = data_files.numeric_results(record)
    except SokuchiError as error:
        answer.outcome = Outcome.SOME
        answer.diagnostics.insert(0, Diagnostic.of_error(error))
        request.withdraw(stem, ".txt")
    names = {suffix: request.output_name(stem, suffix) for suffix in (".html", ".xlsx", *files)}
    documents = booklet.papers(record, names)
    html_output.write(request.destination.open(stem, ".html"), documents)
    workbook_output.write(
        request.destination.open(stem, ".xlsx", main=False), booklet.arrange_for_workbook(documents)
    )
    for suffix in sorted(files, reverse=True):
        request.destination.open(stem, suffix, main=False).write(files[suffix])
    return answer
