"""Answers as text or JSON. Results go to standard output, and diagnostics to standard error."""

import json
import sys
import unicodedata
from collections.abc import Sequence
from typing import Any

from sokuchi.app.answer import Answer, Listing, Outcome, Words, to_json
from sokuchi.app.cli import shell
from sokuchi.app.cli.flags import FLAGS
from sokuchi.diagnostics import Diagnostic, Severity, messages_of, worst_first
from sokuchi.errors import Choice
from sokuchi.messages import Message


def _width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [
        max(_width(row[i]) for row in rows if i < len(row)) for i in range(max(map(len, rows), default=0))
    ]
    padded = (
        [text + " " * (width - _width(text)) for text, width in zip(row, widths, strict=False)]
        for row in rows
    )
    return ["  " + "  ".join(row).rstrip() for row in padded]


def _flags(choice: Choice) -> str:
    if choice.link:
        return f"{choice.link} → {'--grid FILE' if choice.must_be_chosen else 'sokuchi grid add FILE'}"
    words = []
    for name, value in choice.options.items():
        if name in ("north", "east"):  # which are given by their places
            words.append(shell.quoted(str(value)))
            continue
        flag, joint = (
            FLAGS.get(name, "--" + name.replace("_", "-")),
            "=" if str(value).startswith("-") else " ",
        )
        words.append(flag if value is True else flag + joint + shell.quoted(str(value) or "DATE"))
    return " ".join(words)


class Printer:
    def __init__(self, language: str, as_json: bool, detail: bool) -> None:
        self._language, self._as_json, self._detail = language, as_json, detail

    def say(self, words: Words) -> str:
        return words if isinstance(words, str) else words.text(self._language)

    def show(self, answers: Sequence[Answer], written: Sequence[str]) -> None:
        for answer in answers:
            if not self._as_json and answer.outcome != Outcome.NOTHING and (lines := self._lines(answer)):
                print(*lines, sep="\n", flush=True)
            for line in self.diagnostics(answer):
                print(line, file=sys.stderr)
        if self._as_json:
            described = [self._data(answer) | ({"written": written} if written else {}) for answer in answers]
            print(json.dumps(described[0] if len(described) == 1 else described, indent=2))
        elif written:
            print(self.say(Message("answer.written", names=tuple(written))))

    def _lines(self, answer: Answer) -> list[str]:
        rows = [[self.say(f.label), f"{self.say(f.text)} {f.unit}".strip(), *f.others] for f in answer.fields]
        rows += [[self.say(label), f"{count:,}"] for label, count, _ in answer.counts]
        lines = [*filter(None, [self.say(answer.title)]), *_aligned(rows)]
        lines += [f"  {number}. {self.say(step)}" for number, step in enumerate(answer.steps, 1)]
        for listing in answer.listings:
            if listing.key != "marks" and not listing.page_only and (self._detail or not listing.detail):
                lines += self._listing(listing)
        return lines

    def _listing(self, listing: Listing) -> list[str]:
        rows = [[self.say(cell) for cell in row] for row in (listing.columns, *listing.rows)]
        return [self.say(listing.title), *_aligned(rows)]

    def diagnostics(self, answer: Answer) -> list[str]:
        prefix = f"{answer.title}: " if "file" in answer.data else ""
        lines = []
        for diagnostic in worst_first(answer.diagnostics):
            lines += self._diagnostic(diagnostic, "" if diagnostic.of_job else prefix)
        for listing in answer.listings:
            if listing.key == "marks":
                lines.append(self.say(listing.title))
                place = self.say(listing.columns[0])
                lines += [f"  {place} {self.say(line)}: {self.say(cause)}" for line, cause in listing.rows]
        return lines

    def _diagnostic(self, diagnostic: Diagnostic, prefix: str) -> list[str]:
        label = Message("answer.error" if diagnostic.severity.is_error else f"answer.{diagnostic.severity}")
        first = f"{self.say(label)}: {prefix}{self.say(diagnostic.message)}"
        return [first, *(f"  {self.say(choice.label)}: {_flags(choice)}" for choice in diagnostic.choices)]

    def _data(self, answer: Answer) -> dict[str, Any]:
        diagnostics = answer.diagnostics
        data = dict(answer.data)
        data["warnings"] = messages_of(diagnostics, Severity.WARNING)
        data["errors"] = messages_of(diagnostics, Severity.QUESTION, Severity.ERROR)
        with_links = [item for item in diagnostics if any(choice.link for choice in item.choices)]
        if notes := messages_of(with_links, Severity.NOTE):
            data["notes"] = notes
        if links := {choice.link for item in with_links for choice in item.choices if choice.link}:
            data["links"] = sorted(links)
        data["diagnostics"] = [_described(diagnostic) for diagnostic in worst_first(diagnostics)]
        plain: dict[str, Any] = to_json(data, self.say)
        return plain


def _described(diagnostic: Diagnostic) -> dict[str, Any]:
    """Return a diagnostic as `--json` gives it."""
    choices = [
        {"label": choice.label, "options": choice.options, "flags": _flags(choice), "link": choice.link}
        for choice in diagnostic.choices
    ]
    return {
        "code": diagnostic.code,
        "severity": diagnostic.severity,
        "message": diagnostic.message,
        "lines": diagnostic.lines,
        "choices": choices,
    }
