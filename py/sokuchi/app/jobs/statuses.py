"""The diagnostics for the status flags of a file's rows, and for corrections that were not applied."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from sokuchi.diagnostics import Diagnostic, Severity
from sokuchi.errors import Choice
from sokuchi.messages import Message
from sokuchi.pipeline.report import Report
from sokuchi.result import Caveat, Status

_ON_REMOTE_ISLAND = Status.REMOTE_ISLAND | Status.THREE_PARAMETERS


def counts_by_mark(report: Report) -> dict[Status, int]:
    """Return the number of rows that have each status flag. A row may have several flags."""
    counts: Counter[Status] = Counter()
    for status, count in report.counts.items():
        for mark in status:
            counts[mark] += count
    return dict(sorted(counts.items()))


def severity_of(mark: Status) -> Severity:
    """Return the severity of a status flag.

    It is an error if the row has coordinates but was not converted, and otherwise a warning.
    """
    return Severity.WARNING if mark.converted or mark == Status.MISSING else Severity.ERROR


def mark_diagnostics(report: Report) -> Iterator[Diagnostic]:
    """Yield a diagnostic for each status flag in the report, with the number of rows that have it.

    A flag is skipped if other diagnostics already explain all its rows. An earthquake's diagnostic may do so.
    So may the diagnostic for remote islands, since their points are always converted by three parameters.
    """
    counts = counts_by_mark(report)
    for mark in sorted(counts, key=lambda mark: mark != Status.REMOTE_ISLAND):  # remote islands first
        explained = sum(rows for caveat, rows in report.caveats.items() if caveat.status == mark)
        if mark == Status.THREE_PARAMETERS:
            explained += sum(rows for status, rows in report.counts.items() if _ON_REMOTE_ISLAND in status)
        if explained < counts[mark]:
            message = Message("answer.so_many", count=counts[mark], total=report.total, what=mark.explain())
            lines = tuple(row.line for row in report.marks if mark in row.status)
            choices = report.take_as_real if mark == Status.MISSING else mark.remedies
            yield Diagnostic(severity_of(mark), message, choices, lines)


def caveat_diagnostics(report: Report) -> Iterator[Diagnostic]:
    """Yield a diagnostic for each caveat, such as a correction that was left out, with its count of rows.

    Several earthquakes share one warning, and each then gets a note.
    """
    counts = +report.caveats  # the plus drops the caveats that no row has
    earthquakes = [caveat for caveat in counts if caveat.earthquake and caveat.level == "warning"]
    if len(earthquakes) > 1:
        listed = tuple(
            Message("correction.with_count", earthquake=caveat.earthquake, count=counts[caveat])
            for caveat in earthquakes
        )
        message = Message("correction.several", total=report.total, earthquakes=listed)
        yield Diagnostic.warning(message, *_merge_choices(earthquakes))
    for caveat, count in counts.items():
        message = Message("answer.so_many", count=count, total=report.total, what=caveat.message)
        diagnostic = replace(Diagnostic.of_caveat(caveat), message=message)
        is_summed_up = len(earthquakes) > 1 and caveat in earthquakes
        yield replace(diagnostic, severity=Severity.NOTE) if is_summed_up else diagnostic


def _merge_choices(caveats: list[Caveat]) -> list[Choice]:
    """Return the caveats' choices without repeats. Grids from the same download page share one choice."""
    merged: list[Choice] = []
    files: dict[tuple[str, bool], dict[object, None]] = {}
    for choice in (choice for caveat in caveats for choice in caveat.choices):
        if choice.link:
            files.setdefault((choice.link, choice.must_be_chosen), {})[choice.label.arguments["file"]] = None
        elif choice not in merged:
            merged.append(choice)
    for (link, must_be_chosen), names in files.items():
        merged.append(Choice(Message("choice.get", file=tuple(names)), {}, link, must_be_chosen))
    return merged


def earthquakes_in_notes(report: Report) -> tuple[Message, ...]:
    """Return the earthquakes whose corrections were not applied, and which got a note but no warning.

    This happens when the source is WGS 84.
    """
    noted = (caveat.earthquake for caveat in +report.caveats if caveat.level == "info")
    return tuple(dict.fromkeys(filter(None, noted)))
