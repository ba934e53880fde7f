"""The one type for everything that a job has to tell the user: questions, errors, warnings and notes."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Self

from sokuchi.errors import Choice, SokuchiError
from sokuchi.messages import Message
from sokuchi.result import Caveat


class Severity(StrEnum):
    """How much a diagnostic matters. The members are in order, the worst first.

    Each member is also its name in lower case, as a string. `is_error` is true for a question and an error.

    >>> Severity.WARNING == "warning", Severity.WARNING.is_error, Severity.QUESTION.is_error
    (True, False, True)
    """

    QUESTION = "question"  # the job stopped, and one of the choices would let it go on
    ERROR = "error"  # the job stopped, or a part of the result is missing or unfit
    WARNING = "warning"  # the result may be wrong
    NOTE = "note"  # worth knowing, but the result is not in doubt

    @property
    def is_error(self) -> bool:
        return self in (Severity.QUESTION, Severity.ERROR)


@dataclass(frozen=True)
class Diagnostic:
    """One thing that a job has to tell the user: a question, an error, a warning or a note.

    Args:
        severity: How much it matters.
        message: Its wording. `str(message)` is English, and `message.text("ja")` is Japanese.
        choices: The options that would answer or remove it.
        lines: The first few lines of the file that it concerns, counted from 1.
        of_job: Whether it concerns the whole job, and not one file.
        of_output: Whether it matters only if the converted file is written.

    >>> diagnostic = Diagnostic.of_error(SokuchiError("value.empty").at_line(3))
    >>> diagnostic.severity.value, diagnostic.code, diagnostic.lines
    ('error', 'value.empty', (3,))
    """

    severity: Severity
    message: Message
    choices: tuple[Choice, ...] = ()
    lines: tuple[int, ...] = ()
    of_job: bool = False  # it concerns the whole job, and not the file whose answer carries it
    of_output: bool = field(default=False, repr=False)  # it matters only if the converted file is written

    @property
    def code(self) -> str:
        """Return the name of the cause, which stays the same when the wording changes."""
        return self.message.code

    @classmethod
    def error(cls, message: Message, *choices: Choice) -> Self:
        """Return an error with this message and these remedies."""
        return cls(Severity.ERROR, message, choices)

    @classmethod
    def warning(cls, message: Message, *choices: Choice, of_job: bool = False) -> Self:
        """Return a warning with this message and these remedies."""
        return cls(Severity.WARNING, message, choices, of_job=of_job)

    @classmethod
    def note(cls, message: Message, *choices: Choice, of_job: bool = False) -> Self:
        """Return a note with this message and these choices."""
        return cls(Severity.NOTE, message, choices, of_job=of_job)

    @classmethod
    def of_error(cls, error: SokuchiError) -> Self:
        """Describe an error that stopped a job. It is a question if some option would answer it."""
        has_answer = any(choice.options for choice in error.choices)
        severity = Severity.QUESTION if has_answer else Severity.ERROR
        return cls(severity, error.message, error.choices, error.lines)

    @classmethod
    def of_caveat(cls, caveat: Caveat) -> Self:
        """Describe a conversion's caveat as a warning or a note, according to its level."""
        severity = Severity.WARNING if caveat.level == "warning" else Severity.NOTE
        return cls(severity, caveat.message, caveat.choices)


def worst_first(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Sort diagnostics by their severity. Those of one severity keep their order."""
    order = list(Severity)
    return sorted(diagnostics, key=lambda diagnostic: order.index(diagnostic.severity))


def messages_of(diagnostics: Iterable[Diagnostic], *severities: Severity) -> list[Message]:
    """Return the messages of the diagnostics that have one of these severities."""
    return [diagnostic.message for diagnostic in diagnostics if diagnostic.severity in severities]
