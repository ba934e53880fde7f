"""The request that a job is given, and the answer that it returns.

Both front ends, the command line and the page, can show the answer of any job.
"""

import io
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, is_dataclass
from enum import IntEnum
from functools import cached_property
from pathlib import PurePosixPath
from typing import IO, TYPE_CHECKING, Any, Protocol

from sokuchi.diagnostics import Diagnostic
from sokuchi.errors import SokuchiError
from sokuchi.io.streams import InputFile
from sokuchi.messages import Message
from sokuchi.options import Options, Route
from sokuchi.pipeline.options import WriteOptions

if TYPE_CHECKING:
    from sokuchi.app.plans.saved import SavedPlan

Words = Message | str


class Outcome(IntEnum):
    """How much of a job succeeded. The value is the command's exit status."""

    ALL = 0
    SOME = 1  # output was written, but some rows were not converted
    NOTHING = 2


@dataclass
class Field:
    """One labelled result, such as a latitude. `others` holds the same value in other notations."""

    key: str
    label: Words
    text: Words
    unit: str = ""
    others: Sequence[str] = ()


@dataclass
class Listing:
    """A small table in an answer.

    `flagged` holds the indexes of the rows to highlight. A `detail` is shown only on demand, and the command
    never prints a listing that is `page_only`.
    """

    key: str
    title: Message
    columns: Sequence[Words]
    rows: Sequence[Sequence[Words]]
    flagged: Sequence[int] = ()
    detail: bool = False
    page_only: bool = False


@dataclass
class Summary:
    """What the command's short report says about a converted file.

    The file's location and row counts are kept in the `Answer` instead.
    """

    read: Message  # the file's name, its format, and where its coordinates were found
    systems: Message
    earthquakes_left_out: tuple[Message, ...]
    poorly_fitted: int  # points where the TKY2JGD grid changes too fast to be trusted


@dataclass
class Answer:
    """The result of a job, ready to be shown.

    Each entry of `counts` is a label, a number and a level such as "ok" or "error". `data` is the answer for
    programs, which `--json` prints.
    """

    title: Words = ""
    outcome: Outcome = Outcome.ALL
    fields: list[Field] = field(default_factory=list)
    counts: list[tuple[Message, int, str]] = field(default_factory=list)
    diagnostics: list[Diagnostic] = field(default_factory=list)
    listings: list[Listing] = field(default_factory=list)
    steps: Sequence[Message] = ()
    summary: Summary | None = None
    drawing: str = ""  # SVG, for the page
    data: dict[str, Any] = field(default_factory=dict)
    has_findings: bool = False  # its listings are worth showing even if a question stopped the job
    plan: "SavedPlan | None" = None  # of an inspected file

    @classmethod
    def refusal(cls, error: SokuchiError) -> "Answer":
        """Return the answer of a job that this error stopped before it produced anything."""
        return cls(outcome=Outcome.NOTHING, diagnostics=[Diagnostic.of_error(error)])


class DiscardedOutput:
    """An output that throws everything away, for a job that is run only for what it reports.

    It serves as a `Destination`, and its `open` serves as a format's `Output`.
    """

    class _Sink(io.RawIOBase):
        def writable(self) -> bool:
            return True

        def write(self, data: Any) -> int:
            return len(data)

    def open(self, *_: object, **__: object) -> IO[bytes]:
        """Return a stream that discards whatever is written to it."""
        return io.BufferedWriter(self._Sink())


class Destination(Protocol):
    """Where a job's files go. Nothing becomes visible until the job has succeeded."""

    def open(self, stem: str, suffix: str, main: bool = True) -> IO[bytes]:
        """Open a new output file named `stem` plus `suffix`.

        `main` is false for a side file. If the user has named the main output, side files are named after it.
        """


@dataclass
class Request:
    """Everything that a job needs: the user's values, the input files and a destination for the outputs.

    `values` holds a form's controls, or the parsed flags. The job fills `readings` with a diagnostic for each
    typed value, which says how it was understood or why it was not.
    """

    values: Mapping[str, Any]
    destination: Destination
    files: Sequence[InputFile] = ()
    progress: Callable[[float], None] = lambda _: None
    attachments: Mapping[str, InputFile] = field(default_factory=dict)  # files with a role, such as "control"
    readings: dict[str, Diagnostic] = field(default_factory=dict)
    # Given a stem and a suffix, returns the path that a main output will have.
    locate: Callable[[str, str], str] = lambda stem, suffix: f"./{stem}{suffix}"
    # Given a stem and a suffix, marks a side file that an earlier run may have left as outdated.
    withdraw: Callable[[str, str], None] = lambda *_: None

    @cached_property
    def options(self) -> Options:
        return Options(self.values)

    @property
    def route(self) -> Route:
        return self.options[Route]

    @property
    def writing(self) -> WriteOptions:
        return self.options[WriteOptions]

    def output_name(self, stem: str, suffix: str) -> str:
        """Return the file name that an output will have, in a job whose main output is an .html file."""
        main = PurePosixPath(self.locate(stem, ".html"))
        return main.name if suffix == ".html" else main.stem + suffix

    def text(self, name: str) -> str:
        """Return the named value as stripped text, or "" if it is not set."""
        value = self.values.get(name)
        return "" if value is None else str(value).strip()


def overall_outcome(answers: Iterable[Answer]) -> Outcome:
    """Return the outcome of a whole job from its answers.

    It is `NOTHING` only if every answer failed. One failed file among several makes it `SOME`.
    """
    outcomes = [answer.outcome for answer in answers]
    if outcomes and min(outcomes) == Outcome.NOTHING:
        return Outcome.NOTHING
    return Outcome.SOME if any(outcomes) else Outcome.ALL


def to_json(value: Any, render: Callable[[Message], object]) -> Any:
    """Return any part of an answer in JSON's types.

    Messages become whatever `render` returns for them, dataclasses become dicts, and NaN and infinities
    become None.
    """
    if isinstance(value, Message):
        return render(value)
    if is_dataclass(value):
        value = vars(value)
    if isinstance(value, dict):
        return {key: to_json(item, render) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json(item, render) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
