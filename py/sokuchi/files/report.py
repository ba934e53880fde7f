"""What a file's conversion has to tell the user."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sokuchi.errors import Choice, SokuchiError
from sokuchi.files.format import Format
from sokuchi.files.positions import Positions
from sokuchi.files.whereabouts import Whereabouts
from sokuchi.geodesy.sheets import SheetChange
from sokuchi.grids.distortion import Trust
from sokuchi.messages import Message
from sokuchi.result import Caveat, Status
from sokuchi.systems import System

LISTED = 20  # marked rows that a report holds; the list beside the output has them all
PREVIEWED = 8

_NAMED_LINES = 11


class Mark(NamedTuple):
    """A row that was not converted, or not as well as asked."""

    line: int
    status: Status
    causes: tuple[Message, ...]
    sheet: str = ""  # where several are converted

    @property
    def place(self) -> str:
        return f"{self.sheet}!{self.line}" if self.sheet else str(self.line)


class Doubt(NamedTuple):
    message: Message
    choices: tuple[Choice, ...] = ()


class Sample(NamedTuple):
    line: int
    before: tuple[float, float]
    after: tuple[float, float]
    status: Status
    plane: tuple[bool, bool]


@dataclass
class _Raised:
    """`lines` are the first few of those that gave cause for a doubt."""

    doubt: Doubt
    lines: list[int] = field(default_factory=list)
    count: int = 0
    last: int = 0

    def enter(self, line: int) -> None:
        if line > self.last:  # a block may be judged twice
            self.count, self.last = self.count + 1, line
            self.lines += [line] * (len(self.lines) < _NAMED_LINES)


@dataclass
class Report:
    """Counts are of rows, or of whole geometries. `detected` holds options as the file suggested them."""

    name: str
    format: Format[Any] | None = None
    source: System | None = None
    target: System | None = None
    counts: Counter[Status] = field(default_factory=Counter)
    caveats: Counter[Caveat] = field(default_factory=Counter)
    trust: Counter[Trust] = field(default_factory=Counter)  # of those converted by a TKY2JGD grid
    positions: Positions = field(default_factory=Positions)
    whereabouts: Whereabouts = field(default_factory=Whereabouts)
    marks: list[Mark] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)
    steps: list[Message] = field(default_factory=list)
    detected: dict[str, Any] = field(default_factory=dict)
    figures: dict[str, float] = field(default_factory=dict)  # that a format has measured, for programs
    samples: list[Sample] = field(default_factory=list)
    sheets: list[SheetChange] = field(default_factory=list)  # of a DM file
    sheet: str = ""  # the one under way, where several are converted
    drawing: str = ""  # an SVG of what was read, where the format has one to show
    partial: bool = False  # only the first rows were tried, for a preview
    error: SokuchiError | None = None
    other_ways: list[Choice] = field(default_factory=list)  # to read it, should nothing convert
    is_document: bool = False  # of a format for data, but with nothing like a coordinate in it
    set_aside: list[Message] = field(default_factory=list)  # where it is in the zip, if it failed
    _raised: dict[tuple[str, str], _Raised] = field(default_factory=dict)

    @property
    def total(self) -> int:
        return sum(self.counts.values())

    @property
    def failed(self) -> int:
        return sum(count for status, count in self.counts.items() if not status.converted)

    @property
    def remedies(self) -> tuple[Choice, ...]:
        return max((status.remedies for status in self.counts), key=len, default=())

    @property
    def place_word(self) -> Message:
        return Message("column.line" if not self.format or self.format.has_lines else "answer.record")

    def place_of(self, mark: Mark) -> Message:
        return Message("answer.place", kind=self.place_word, number=mark.place)

    def note(self, message: Message) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def doubt(self, message: Message, *choices: Choice) -> None:
        """Raise a doubt, once for each kind and sheet. Further lines of that kind are counted."""
        kind, line = (self.sheet, message.key), message.arguments.get("line")
        if kind not in self._raised:
            if self.sheet:
                message = Message("file.in_file", name=self.sheet, cause=message)
            self.doubts.append(Doubt(message, choices))
            self._raised[kind] = _Raised(self.doubts[-1])
        if isinstance(line, int):
            self._raised[kind].enter(line)

    def tell_of_further_lines(self) -> None:
        """Each straight after the doubt that names the first."""
        for own in self._raised.values():
            if own.count > 1:
                lines = (*map(str, own.lines[1:]), *["…"] * (own.count > len(own.lines)))
                further = Message("convert.further_lines", count=own.count - 1, lines=lines)
                self.doubts.insert(self.doubts.index(own.doubt) + 1, Doubt(further))

    def drop_doubts(self, keys: Collection[str]) -> None:
        """With the further lines that follow them."""
        kept, is_dropped = [], False
        for doubt in self.doubts:
            key = doubt.message.key
            is_dropped = key in keys or (is_dropped and key == "convert.further_lines")
            kept += [] if is_dropped else [doubt]
        self.doubts = kept
