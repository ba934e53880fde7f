"""The one type for everything that a job has to tell the user: questions, errors, warnings and notes."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Self

from sokuchi.errors import Choice, SokuchiError
from sokuchi.messages import Message
from sokuchi.result import Caveat


class Severity(StrEnum):
    """How much a diagnostic matters. The members are in order, the worst first."""

    QUESTION = "question"  # the job stopped, and one of the choices would let it go on
    ERROR = "error"  # the job stopped, or a part of the result is missing or unfit
    WARNING = "warning"  # the result may be wrong
    NOTE = "note"  # worth knowing, but the result is not in doubt

    @property
    def is_error(self) -> bool:
        return self in (Severity.QUESTION, Severity.ERROR)


@dataclass(frozen=True)
class Diagnostic:
    """One thing that a job has to tell the user.

    `code` names the cause, and stays the same when the wording changes. `choices` are the options that would
    answer or remove it, and `lines` the first few lines of the file that it concerns.
    """

    severity: Severity
    message: Message
    choices: tuple[Choice, ...] = ()
    lines: tuple[int, ...] = ()
    of_job: bool = False  # it concerns the whole job, and not the file whose answer carries it
    of_output: bool = field(default=False, repr=False)  # it matters only if the converted file is written

    @property
    def code(self) -> str:
        return self.message.code

    @classmethod
    def error(cls, message: Message, *choices: Choice) -> Self:
        return cls(Severity.ERROR, message, choices)

    @classmethod
    def warning(cls, message: Message, *choices: Choice, of_job: bool = False) -> Self:
        return cls(Severity.WARNING, message, choices, of_job=of_job)

    @classmethod
    def note(cls, message: Message, *choices: Choice, of_job: bool = False) -> Self:
        return cls(Severity.NOTE, message, choices, of_job=of_job)

    @classmethod
    def of_error(cls, error: SokuchiError) -> Self:
        """Describe an error that stopped a job. It is a question if some option would answer it."""
        has_answer = any(choice.options for choice in error.choices)
        severity = Severity.QUESTION if has_answer else Severity.ERROR
        return cls(severity, error.message, error.choices, error.lines)

    @classmethod
    def of_caveat(cls, caveat: Caveat) -> Self:
        severity = Severity.WARNING if caveat.level == "warning" else Severity.NOTE
        return cls(severity, caveat.message, caveat.choices)


def worst_first(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Sort diagnostics by their severity. Those of one severity keep their order."""
    order = list(Severity)
    return sorted(diagnostics, key=lambda diagnostic: order.index(diagnostic.severity))


def messages_of(diagnostics: Iterable[Diagnostic], *severities: Severity) -> list[Message]:
    return [diagnostic.message for diagnostic in diagnostics if diagnostic.severity in severities]
