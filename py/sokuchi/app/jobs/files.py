"""Converting files, and telling the user how it went."""

import json
import math
from collections.abc import Iterator

from sokuchi.app.answer import Answer, Listing, Outcome, Request, Summary, Words, worst
from sokuchi.app.batch import SET_ASIDE, FileJob
from sokuchi.app.jobs import control, dm, statuses
from sokuchi.app.jobs.values import tell_where
from sokuchi.diagnostics import Diagnostic, Severity
from sokuchi.formats import geoidcalc
from sokuchi.formats.dm import DmOptions
from sokuchi.grids.distortion import Trust
from sokuchi.heights import geoid_parts
from sokuchi.io.refusals import NothingConvertedError
from sokuchi.io.streams import Text
from sokuchi.messages import Message, quote
from sokuchi.notation import format_number
from sokuchi.pipeline import truncation
from sokuchi.pipeline.inspection import Inspection
from sokuchi.pipeline.report import Report, Sample
from sokuchi.result import Status

_NAMED = 10  # attachments that a notice names


def convert(request: Request) -> list[Answer]:
    local = control.prepare(request)
    is_preview, is_recut = bool(request.values.get("preview")), request.options[DmOptions].dm_recut
    if is_recut and not is_preview:
        from sokuchi.app.jobs.recut import recut  # which the page has only once it is needed

        if (cut := recut(request)) is not None:
            return cut
    watch, job = dm.Watch(request), FileJob(request, is_preview)
    job.run()
    answers = [answer_for(report) for report in job.reports]
    if worst(answers) != Outcome.NOTHING:
        _tell_of_zip(job, answers)
    if any(report.sheets for report in job.reports):
        dm.conclude(request, job, answers, watch)
    elif is_recut and "draw" not in request.values:  # the page hides the choice for other formats
        answers[-1].diagnostics.append(Diagnostic.warning(Message("sheet.nothing_to_recut"), of_job=True))
    if worst(answers) != Outcome.NOTHING:
        answers[-1].listings += control.listings(local)
    return answers


def _tell_of_zip(job: FileJob, answers: list[Answer]) -> None:
    """Where the files are that were not converted."""
    for report, answer in zip(job.reports, answers, strict=True):
        answer.diagnostics += [Diagnostic.note(message) for message in report.set_aside]
        if job.is_zip and report.leaves_sheets:
            answer.outcome = max(answer.outcome, Outcome.SOME)
    if count := sum(bool(report.set_aside) for report in job.reports):
        message = Message("answer.some_set_aside", count=count, total=len(job.reports), folder=SET_ASIDE)
        answers[-1].diagnostics.append(Diagnostic.warning(message, of_job=True))
    others = [
        (Severity.WARNING, "answer.orphans", job.orphans),
        (Severity.WARNING, "answer.describing", job.describing),
        (Severity.WARNING, "answer.copied", job.copied),
        (Severity.NOTE, "answer.documents", job.documents),
    ]
    for severity, key, every in others:
        if names := tuple(map(quote, every[:_NAMED])) + (f"… ({len(every)})",) * (len(every) > _NAMED):
            answers[-1].diagnostics.append(
                Diagnostic(severity, Message(key, names=names, folder=SET_ASIDE), of_job=True)
            )


def geoid_heights(request: Request) -> Answer:
    """The job of GSI's geoidcalc."""
    (file,) = request.files
    parts = geoid_parts(request.values["model"], request.route.grids)
    inspection = Inspection(file, request.options, Report(file.name))
    text = Text(file, inspection.reading.encoding, request.progress)
    geoidcalc.write_heights(
        text, parts, request.text("label"), inspection, request.destination.open("output", ".txt")
    )
    truncation.check_last_line(text, inspection.report)
    return answer_for(inspection.report)


def answer_for(report: Report) -> Answer:
    answer = _what_was_read(report)
    if report.error:
        answer.outcome = Outcome.NOTHING
        answer.diagnostics = [Diagnostic.of_error(report.error)]
        if isinstance(report.error, NothingConvertedError):
            answer.diagnostics += report.warnings
            answer.data["counts"] = _counts(report)
        answer.data["error"] = report.error.message
        return answer

    answer.outcome, answer.steps = Outcome.SOME if report.failed else Outcome.ALL, report.steps
    answer.data["counts"] = _counts(report)
    answer.data |= {"steps": report.steps, **report.figures}
    answer.summary = _summary(report)
    _count(report, answer)
    answer.diagnostics += report.warnings
    answer.diagnostics += report.notes
    _locate(report, answer)
    answer.listings[:0] = _listings(report)
    return answer


def _counts(report: Report) -> dict[str, int]:
    return {status.label: count for status, count in report.counts.items()}


def _what_was_read(report: Report) -> Answer:
    answer = Answer(quote(report.name))
    answer.data = {"file": report.name, "detected": report.detected, "partial": report.partial}
    if report.source:
        answer.data |= {"from": str(report.source), "to": str(report.target)}
    if "rows" in report.detected:
        columns, rows = report.detected["titles"], report.detected["rows"]
        answer.listings.append(Listing("rows", Message("answer.first_rows"), columns, rows, page_only=True))
    return answer


def _locate(report: Report, answer: Answer) -> None:
    """How far the grid can be trusted where the points lie, and where that is."""
    if report.trust.total():
        counts = {trust.value: report.trust[trust] for trust in Trust}
        answer.data["trust"] = counts
        answer.diagnostics.append(Diagnostic.note(Message("map.trust_counts", **counts)))
    tell_where(report.whereabouts, answer)
    if not report.source:
        return
    found, paths = report.positions.on_map(report.source), list(report.positions.paths_on_map(report.source))
    if any(found.values()) or paths:
        answer.data |= {
            "positions": json.dumps(found | {"paths": paths}),
            "thinned": report.positions.thinned,
        }


def _listings(report: Report) -> Iterator[Listing]:
    place = report.place_word
    if report.marks:
        marked = report.total - report.counts[Status.OK]
        title = Message("answer.marked", shown=len(report.marks), count=marked)
        rows: list[list[Words]] = [[m.place, _causes(m.status, m.causes)] for m in report.marks]
        failed = [index for index, mark in enumerate(report.marks) if not mark.status.converted]
        yield Listing("marks", title, [place, Message("column.cause")], rows, failed)
    if report.samples:
        yield _preview(report.samples, place)


def _short(status: Status) -> Message:
    return Message("answer.list", items=tuple(Message(f"mark.{name}") for name in status.label.split("+")))


def _causes(status: Status, causes: tuple[Message, ...]) -> Message:
    """Return a row's specific cause, or else its status in short, which the diagnostics explain."""
    return _short(status) if causes[0] == status.explain()[0] else causes[0]


def _count(report: Report, answer: Answer) -> None:
    if report.counts[Status.OK] or report.failed == report.total:  # else "0 converted" would be untrue
        answer.counts.append((_short(Status.OK), report.counts[Status.OK], "ok"))
    for mark, count in statuses.counts_by_mark(report).items():
        # A point on a remote island is converted, but may be hundreds of metres off, so its count stands out.
        level = Severity.ERROR if mark == Status.REMOTE_ISLAND else statuses.severity_of(mark)
        answer.counts.append((_short(mark), count, level))
    answer.diagnostics += [*statuses.of_marks(report), *statuses.of_caveats(report)]


def _summary(report: Report) -> Summary | None:
    if not (report.format and report.source and report.target):
        return None
    how: Words = ""
    for sentence in report.how_read:
        how = Message("answer.sentences", first=how, second=sentence) if how else sentence
    read = Message("answer.read_as_format", name=quote(report.name), format=report.format.title, how=how)
    systems = Message("answer.from_to", source=report.source.title, target=report.target.title)
    if report.height_change:
        old, new = (Message(f"system.{kind}") for kind in report.height_change)
        systems = Message("answer.heights_from_to", systems=systems, source=old, target=new)
    return Summary(read, systems, statuses.earthquakes_in_notes(report), report.trust[Trust.POOR])


def _preview(samples: list[Sample], place: Message) -> Listing:
    def pair(values: tuple[float, float], plane: bool) -> list[str]:
        return [format_number(value, 4 if plane else 9) if math.isfinite(value) else "—" for value in values]

    before, after = (("x", "y") if plane else ("latitude", "longitude") for plane in samples[0].plane)
    columns = [
        place,
        *(Message("answer.before", name=Message(f"column.{name}")) for name in before),
        *(Message("answer.after", name=Message(f"column.{name}")) for name in after),
        Message("column.status"),
    ]
    rows: list[list[Words]] = [
        [str(s.line), *pair(s.before, s.plane[0]), *pair(s.after, s.plane[1]), _short(s.status)]
        for s in samples
    ]
    flagged = [index for index, sample in enumerate(samples) if not sample.status.converted]
    return Listing("preview", Message("answer.preview"), columns, rows, flagged, page_only=True)
