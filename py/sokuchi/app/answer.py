"""What a job is given and what it gives back. Both front ends show any answer in the same way."""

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
    """The command's exit status."""

    ALL = 0
    SOME = 1  # output was written, but some rows were not converted
    NOTHING = 2


@dataclass
class Field:
    """One result. `others` is the same value written in other ways."""

    key: str
    label: Words
    text: Words
    unit: str = ""
    others: Sequence[str] = ()


@dataclass
class Listing:
    """A small table. `flagged` rows stand out; a `detail` is shown only on demand."""

    key: str
    title: Message
    columns: Sequence[Words]
    rows: Sequence[Sequence[Words]]
    flagged: Sequence[int] = ()
    detail: bool = False
    page_only: bool = False


@dataclass
class Summary:
    """What the command's short report says of a converted file, besides its place and its counts."""

    read: Message  # the file's name, its format, and where its coordinates were found
    systems: Message
    earthquakes_left_out: tuple[Message, ...]
    poorly_fitted: int  # points where the TKY2JGD grid changes too fast to be trusted


@dataclass
class Answer:
    """`counts` is (words, number, level). `data` is the answer for programs: `--json` prints it."""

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
        return cls(outcome=Outcome.NOTHING, diagnostics=[Diagnostic.of_error(error)])


class DiscardedOutput:
    """A destination, and an output, for a job that is run only for what it finds."""

    class _Sink(io.RawIOBase):
        def writable(self) -> bool:
            return True

        def write(self, data: Any) -> int:
            return len(data)

    def open(self, *_: object, **__: object) -> IO[bytes]:
        return io.BufferedWriter(self._Sink())


class Destination(Protocol):
    """Where a job's files go. Nothing becomes visible until the job has succeeded."""

    def open(self, stem: str, suffix: str, main: bool = True) -> IO[bytes]:
        """A new file. If the user has named the `main` one, the others are named after it."""


@dataclass
class Request:
    """`values` is a form's controls, or the parsed flags. `readings` collects how each was understood."""

    values: Mapping[str, Any]
    destination: Destination
    files: Sequence[InputFile] = ()
    progress: Callable[[float], None] = lambda _: None
    attachments: Mapping[str, InputFile] = field(default_factory=dict)  # files with a role, such as "control"
    readings: dict[str, Diagnostic] = field(default_factory=dict)
    locate: Callable[[str, str], str] = lambda stem, suffix: f"./{stem}{suffix}"  # where a main file will be
    withdraw: Callable[[str, str], None] = lambda *_: None  # names a file that an earlier run may have left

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
        """Of an output whose main one is the .html."""
        main = PurePosixPath(self.locate(stem, ".html"))
        return main.name if suffix == ".html" else main.stem + suffix

    def text(self, name: str) -> str:
        value = self.values.get(name)
        return "" if value is None else str(value).strip()


def worst(answers: Iterable[Answer]) -> Outcome:
    """Of several files, one that failed only makes the whole partial, unless all did."""
    outcomes = [answer.outcome for answer in answers]
    if outcomes and min(outcomes) == Outcome.NOTHING:
        return Outcome.NOTHING
    return Outcome.SOME if any(outcomes) else Outcome.ALL


def to_json(value: Any, word: Callable[[Message], object]) -> Any:
    """Any part of an answer in JSON's types: messages as `word` puts them, and NaN as null."""
    if isinstance(value, Message):
        return word(value)
    if is_dataclass(value):
        value = vars(value)
    if isinstance(value, dict):
        return {key: to_json(item, word) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json(item, word) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
