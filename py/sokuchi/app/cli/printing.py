"""Prints answers as text or JSON. Results go to standard output, and diagnostics to standard error."""

import itertools
import json
import sys
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import Any

from sokuchi.app.answer import Answer, Listing, Outcome, Words, to_json
from sokuchi.app.cli import shell
from sokuchi.app.cli.flags import FLAGS
from sokuchi.diagnostics import Diagnostic, Severity, messages_of, worst_first
from sokuchi.errors import Choice
from sokuchi.messages import Message

_NAMED_FILES = 5  # the most further files that are named under a warning they share
_FAILED_ROWS = 3  # in the short report. The list beside the output has them all.


def _print_to_stderr(lines: Sequence[str]) -> None:
    for line in lines:
        print(line, file=sys.stderr)


def _display_width(text: str) -> int:
    """Return the number of terminal columns that the text takes. Wide characters take two."""
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)


def _align_columns(rows: Sequence[Sequence[str]]) -> list[str]:
    """Return the rows as indented lines, padded so that their cells line up. Rows may differ in length."""
    column_count = max(map(len, rows), default=0)
    widths = [max(_display_width(row[i]) for row in rows if i < len(row)) for i in range(column_count)]
    lines = []
    for row in rows:
        cells = [
            text + " " * (width - _display_width(text)) for text, width in zip(row, widths, strict=False)
        ]
        lines.append("  " + "  ".join(cells).rstrip())
    return lines


def _flags_for(choice: Choice) -> str:
    """Return what to type on the command line to accept a suggested choice.

    If the choice needs a download, the link comes first. An empty value is a survey date for the user to fill
    in, and is shown as "DATE".
    """
    if choice.link:
        return f"{choice.link} → {'--grid FILE' if choice.must_be_chosen else 'sokuchi grid add FILE'}"
    words = []
    for name, value in choice.options.items():
        if name in ("north", "east"):  # these are positional arguments
            words.append(shell.quote_word(str(value)))
            continue
        flag = FLAGS.get(name, "--" + name.replace("_", "-"))
        if value is True:
            words.append(flag)
        else:
            separator = "=" if str(value).startswith("-") else " "  # or the value would pass for a flag
            words.append(flag + separator + shell.quote_word(str(value) or "DATE"))
    return " ".join(words)


def _group_by_cause(answers: Sequence[Answer]) -> list[list[tuple[Diagnostic, Answer]]]:
    """Group the files' warnings and errors so that each group can be printed once. The worst come first."""
    groups: dict[tuple[object, ...], list[tuple[Diagnostic, Answer]]] = {}
    for severity, answer in itertools.product((Severity.QUESTION, Severity.ERROR, Severity.WARNING), answers):
        # One file may have a code twice, for instance for two zones. Those go into separate groups.
        times_seen: Counter[str] = Counter()
        for diagnostic in (item for item in answer.diagnostics if item.severity is severity):
            times_seen[diagnostic.code] += 1
            # Refused files share a group only if their messages and choices are exactly the same.
            refusal = repr(diagnostic) if answer.outcome == Outcome.NOTHING else None
            cause = (severity, diagnostic.code, times_seen[diagnostic.code], refusal)
            groups.setdefault(cause, []).append((diagnostic, answer))
    return list(groups.values())


class AnswerPrinter:
    """Prints a job's answers in one language.

    With `detail`, listings that are shown only on demand are printed too. With `is_brief`, a converted file
    gets a short report: no steps, no notes and few marked rows.
    """

    def __init__(self, language: str, as_json: bool, detail: bool, is_brief: bool = False) -> None:
        self._language, self._as_json, self._detail, self._is_brief = language, as_json, detail, is_brief

    def text_of(self, words: Words) -> str:
        """Return a message in the printer's language. A string is returned as it is."""
        return words if isinstance(words, str) else words.text(self._language)

    def show(self, answers: Sequence[Answer], written: Sequence[str]) -> None:
        """Print the answers with their diagnostics, and the paths of the files that were written."""
        for answer in answers:
            if not self._as_json and (answer.outcome != Outcome.NOTHING or answer.has_findings):
                lines = self._result_lines(answer, is_one_of_many=len(answers) > 1)
                if lines:
                    print(*lines, sep="\n", flush=True)
            if not self._is_brief:
                _print_to_stderr(self.diagnostics(answer))
        if self._is_brief:
            _print_to_stderr(self._brief_diagnostics(answers))
        if self._as_json:
            objects = [self._json_data(answer) for answer in answers]
            if written:
                objects = [data | {"written": written} for data in objects]
            print(json.dumps(objects[0] if len(objects) == 1 else objects, indent=2))
        elif written:
            print(self.text_of(Message("answer.written", names=tuple(written))))

    def _result_lines(self, answer: Answer, is_one_of_many: bool) -> list[str]:
        """Return the lines that show an answer's result.

        In the short report on several files, each file's summary is joined into one line.
        """
        summary = answer.summary
        if not summary:
            return self._plain_result_lines(answer)
        counts = tuple(
            Message("answer.counted", what=label, count=count) for label, count, _ in answer.counts
        )
        if summary.poorly_fitted:
            counts += (Message("answer.poorly_fitted", count=summary.poorly_fitted),)
        rows: list[tuple[Words, Words]] = [(field.label, field.text) for field in answer.fields]
        rows.append((Message("answer.systems"), summary.systems))
        rows.append((Message("answer.result"), Message("answer.list", items=counts)))
        if summary.earthquakes_left_out:
            rows.append(
                (Message("answer.left_out"), Message("answer.list", items=summary.earthquakes_left_out))
            )
        text_rows = [[self.text_of(label), self.text_of(text)] for label, text in rows]
        if self._is_brief and is_one_of_many:
            parts = [text for _, text in text_rows]
            if summary.earthquakes_left_out:  # this last row alone keeps its label
                parts[-1] = " ".join(text_rows[-1])
            return [
                " | ".join([self.text_of(summary.read).strip(), *parts]),
                *self._all_listing_lines(answer),
            ]
        steps = [] if self._is_brief else self._step_lines(answer)
        return [
            self.text_of(summary.read).strip(),
            *_align_columns(text_rows),
            *steps,
            *self._all_listing_lines(answer),
        ]

    def _plain_result_lines(self, answer: Answer) -> list[str]:
        """Return the lines of an answer that has no summary: title, fields, counts, steps and listings."""
        rows = [
            [self.text_of(field.label), f"{self.text_of(field.text)} {field.unit}".strip(), *field.others]
            for field in answer.fields
        ]
        rows += [[self.text_of(label), f"{count:,}"] for label, count, _ in answer.counts]
        title = [self.text_of(answer.title)] if answer.title else []
        return [*title, *_align_columns(rows), *self._step_lines(answer), *self._all_listing_lines(answer)]

    def _step_lines(self, answer: Answer) -> list[str]:
        """Return a numbered line for each step of the conversion."""
        return [f"  {number}. {self.text_of(step)}" for number, step in enumerate(answer.steps, 1)]

    def _all_listing_lines(self, answer: Answer) -> list[str]:
        """Return the lines of the answer's tables that the command shows.

        The table of rows with warnings or errors is left out, since it is printed with the diagnostics.
        """
        lines = []
        for listing in answer.listings:
            if listing.key != "marks" and not listing.page_only and (self._detail or not listing.detail):
                lines += self._listing_lines(listing)
        return lines

    def _listing_lines(self, listing: Listing) -> list[str]:
        """Return a listing's title, followed by its header and rows in aligned columns."""
        rows = [[self.text_of(cell) for cell in row] for row in (listing.columns, *listing.rows) if row]
        return [self.text_of(listing.title), *_align_columns(rows)]

    def diagnostics(self, answer: Answer) -> list[str]:
        """Return the lines for all of an answer's diagnostics and marked rows."""
        lines = []
        for diagnostic in worst_first(answer.diagnostics):
            lines += self._diagnostic_lines(diagnostic, answer)
        for listing in answer.listings:
            if listing.key == "marks":
                lines += [self.text_of(listing.title), *self._marked_rows(listing, listing.rows)]
        return lines

    def _brief_diagnostics(self, answers: Sequence[Answer]) -> list[str]:
        """Return the lines for all warnings, errors and questions, leaving out notes.

        A problem that several files share is printed once.
        """
        lines = []
        for (first, answer), *others in _group_by_cause(answers):
            lines += self._diagnostic_lines(first, answer)
            if others:
                names = [self.text_of(other.title) for _, other in others[:_NAMED_FILES]]
                if len(others) > _NAMED_FILES:
                    names.append("…")
                lines.append(
                    "  " + self.text_of(Message("answer.other_files", count=len(others), names=tuple(names)))
                )
        return lines + (self._first_failed_rows(answers[0]) if len(answers) == 1 else [])

    def _first_failed_rows(self, answer: Answer) -> list[str]:
        """Return the lines that name the first few rows that were not converted, if there are any."""
        for listing in answer.listings:
            if listing.key == "marks" and listing.flagged:
                rows = [listing.rows[index] for index in listing.flagged[:_FAILED_ROWS]]
                return [self.text_of(Message("answer.first_failed")), *self._marked_rows(listing, rows)]
        return []

    def _marked_rows(self, listing: Listing, rows: Sequence[Sequence[Words]]) -> list[str]:
        """Return a line for each row with a warning or an error, giving its place in the file and the cause.

        `rows` are taken from `listing`, the table of such rows.
        """
        place = self.text_of(listing.columns[0])
        return [f"  {place} {self.text_of(line)}: {self.text_of(cause)}" for line, cause in rows]

    def _diagnostic_lines(self, diagnostic: Diagnostic, answer: Answer) -> list[str]:
        """Return a line for the diagnostic, then a line for each suggested choice with the flags to type."""
        prefix = f"{answer.title}: " if "file" in answer.data and not diagnostic.of_job else ""
        label = Message("answer.error" if diagnostic.severity.is_error else f"answer.{diagnostic.severity}")
        first = f"{self.text_of(label)}: {prefix}{self.text_of(diagnostic.message)}"
        return [
            first,
            *(f"  {self.text_of(choice.label)}: {_flags_for(choice)}" for choice in diagnostic.choices),
        ]

    def _json_data(self, answer: Answer) -> dict[str, Any]:
        """Return an answer's data and diagnostics as `--json` prints them."""
        diagnostics = answer.diagnostics
        data = dict(answer.data)
        data["warnings"] = messages_of(diagnostics, Severity.WARNING)
        data["errors"] = messages_of(diagnostics, Severity.QUESTION, Severity.ERROR)
        with_links = [item for item in diagnostics if any(choice.link for choice in item.choices)]
        if notes := messages_of(with_links, Severity.NOTE):
            data["notes"] = notes
        if links := {choice.link for item in with_links for choice in item.choices if choice.link}:
            data["links"] = sorted(links)
        data["diagnostics"] = [_diagnostic_data(diagnostic) for diagnostic in worst_first(diagnostics)]
        plain: dict[str, Any] = to_json(data, self.text_of)
        return plain


def _diagnostic_data(diagnostic: Diagnostic) -> dict[str, Any]:
    """Return a diagnostic as `--json` gives it."""
    choices = [
        {"label": choice.label, "options": choice.options, "flags": _flags_for(choice), "link": choice.link}
        for choice in diagnostic.choices
    ]
    return {
        "code": diagnostic.code,
        "severity": diagnostic.severity,
        "message": diagnostic.message,
        "lines": diagnostic.lines,
        "choices": choices,
    }
