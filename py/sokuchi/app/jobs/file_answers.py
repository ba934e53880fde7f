"""Turns the report on a converted file into the answer that the user sees."""

import json
import math
from collections.abc import Iterator

from sokuchi.app.answer import Answer, Listing, Outcome, Summary, Words
from sokuchi.app.jobs import statuses
from sokuchi.app.jobs.values import SHOWN_DEGREE_DECIMALS, add_where_field
from sokuchi.diagnostics import Diagnostic, Severity
from sokuchi.grids.distortion import Trust
from sokuchi.io.refusals import NothingConvertedError
from sokuchi.messages import Message, quote
from sokuchi.notation import METRE_DECIMALS, format_number
from sokuchi.pipeline.report import PreviewRow, Report
from sokuchi.result import Status


def answer_for(report: Report) -> Answer:
    """Return the answer for one file: its error, or else its counts, steps, diagnostics and tables."""
    answer = _start_answer(report)
    if report.error:
        answer.outcome = Outcome.NOTHING
        answer.diagnostics = [Diagnostic.of_error(report.error)]
        if isinstance(report.error, NothingConvertedError):
            answer.diagnostics += report.warnings
            answer.data["counts"] = _counts_by_label(report)
        answer.data["error"] = report.error.message
        return answer

    answer.outcome = Outcome.SOME if report.failed else Outcome.ALL
    answer.steps = report.steps
    answer.data["counts"] = _counts_by_label(report)
    answer.data |= {"steps": report.steps, **report.figures}
    answer.summary = _summary(report)
    _add_counts(report, answer)
    answer.diagnostics += report.warnings
    answer.diagnostics += report.notes
    _add_location(report, answer)
    answer.listings[:0] = _listings(report)
    return answer


def _counts_by_label(report: Report) -> dict[str, int]:
    return {status.label: count for status, count in report.counts.items()}


def _start_answer(report: Report) -> Answer:
    """Return an answer that says how the file was read, which is shown even if the conversion failed."""
    answer = Answer(quote(report.name))
    answer.data = {"file": report.name, "detected": report.detected, "partial": report.partial}
    if report.source:
        answer.data |= {"from": str(report.source), "to": str(report.target)}
    if "rows" in report.detected:
        columns, rows = report.detected["titles"], report.detected["rows"]
        answer.listings.append(Listing("rows", Message("answer.first_rows"), columns, rows, page_only=True))
    return answer


def _add_location(report: Report, answer: Answer) -> None:
    """Add to the answer the regions that the points lie in, and how reliable the grid is there.

    The positions to draw on the map are added too.
    """
    if report.trust.total():
        counts = {trust.value: report.trust[trust] for trust in Trust}
        answer.data["trust"] = counts
        answer.diagnostics.append(Diagnostic.note(Message("map.trust_counts", **counts)))
    add_where_field(report.location_counts, answer)
    if not report.source:
        return
    positions = report.positions.on_map(report.source)
    paths = list(report.positions.paths_on_map(report.source))
    if any(positions.values()) or paths:
        answer.data |= {
            "positions": json.dumps(positions | {"paths": paths}),
            "thinned": report.positions.thinned,
        }


def _listings(report: Report) -> Iterator[Listing]:
    """Yield the table of rows with warnings or errors, and the preview of the first rows, if any."""
    place = report.place_word
    if report.marks:
        marked = report.total - report.counts[Status.OK]
        title = Message("answer.marked", shown=len(report.marks), count=marked)
        rows: list[list[Words]] = [
            [row_mark.place, _row_cause(row_mark.status, row_mark.causes)] for row_mark in report.marks
        ]
        failed = [index for index, mark in enumerate(report.marks) if not mark.status.converted]
        yield Listing("marks", title, [place, Message("column.cause")], rows, failed)
    if report.samples:
        yield _preview_listing(report.samples, place)


def _short_label(status: Status) -> Message:
    """Return a short label for a status, which lists the flags that are set in it."""
    return Message("answer.list", items=tuple(Message(f"mark.{name}") for name in status.label.split("+")))


def _row_cause(status: Status, causes: tuple[Message, ...]) -> Message:
    """Return the reason to show beside a row that has a warning or an error.

    If the cause is only the general explanation of the row's status, return the status's short label instead,
    since the diagnostics give that explanation.
    """
    return _short_label(status) if causes[0] == status.explain()[0] else causes[0]


def _add_counts(report: Report, answer: Answer) -> None:
    """Add to the answer the number of rows with each status flag, and diagnostics for flags and caveats."""
    if report.counts[Status.OK] or report.failed == report.total:  # else "0 converted" would be untrue
        answer.counts.append((_short_label(Status.OK), report.counts[Status.OK], "ok"))
    for mark, count in statuses.counts_by_mark(report).items():
        # A point on a remote island is converted, but may be hundreds of metres off, so its count stands out.
        level = Severity.ERROR if mark == Status.REMOTE_ISLAND else statuses.severity_of(mark)
        answer.counts.append((_short_label(mark), count, level))
    answer.diagnostics += [*statuses.mark_diagnostics(report), *statuses.caveat_diagnostics(report)]


def _summary(report: Report) -> Summary | None:
    """Return the summary for the command's short report, or None if the format or a system is unknown."""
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


def _preview_listing(samples: list[PreviewRow], place: Message) -> Listing:
    """Return a table of the first rows before and after conversion.

    `place` is the heading of the column of line numbers.
    """

    def pair(values: tuple[float, float], plane: bool) -> list[str]:
        decimals = METRE_DECIMALS if plane else SHOWN_DEGREE_DECIMALS
        return [format_number(value, decimals) if math.isfinite(value) else "—" for value in values]

    before, after = (("x", "y") if plane else ("latitude", "longitude") for plane in samples[0].plane)
    columns = [
        place,
        *(Message("answer.before", name=Message(f"column.{name}")) for name in before),
        *(Message("answer.after", name=Message(f"column.{name}")) for name in after),
        Message("column.status"),
    ]
    rows: list[list[Words]] = [
        [
            str(row.line),
            *pair(row.before, row.plane[0]),
            *pair(row.after, row.plane[1]),
            _short_label(row.status),
        ]
        for row in samples
    ]
    flagged = [index for index, sample in enumerate(samples) if not sample.status.converted]
    return Listing("preview", Message("answer.preview"), columns, rows, flagged, page_only=True)
