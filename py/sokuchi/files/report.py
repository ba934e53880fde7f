"""What a file's conversion has to tell the user."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sokuchi.errors import Choice, SokuchiError
from sokuchi.files.format import Format
from sokuchi.files.positions import Positions
from sokuchi.geodesy.sheets import SheetChange
from sokuchi.grids.distortion import Trust
from sokuchi.messages import Message
from sokuchi.result import Status
from sokuchi.systems import System

LISTED = 20  # marked rows that a report holds; the list beside the output has them all
PREVIEWED = 8


class Mark(NamedTuple):
    """A row that was not converted, or not as well as asked."""

    line: int
    status: Status
    causes: tuple[Message, ...]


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
class Report:
    """Counts are of rows, or of whole geometries. `detected` holds options as the file suggested them."""

    name: str
    format: Format[Any] | None = None
    source: System | None = None
    target: System | None = None
    counts: Counter[Status] = field(default_factory=Counter)
    trust: Counter[Trust] = field(default_factory=Counter)  # of those converted by a TKY2JGD grid
    positions: Positions = field(default_factory=Positions)
    marks: list[Mark] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)
    steps: list[Message] = field(default_factory=list)
    detected: dict[str, Any] = field(default_factory=dict)
    samples: list[Sample] = field(default_factory=list)
    sheets: list[SheetChange] = field(default_factory=list)  # of a DM file
    drawing: str = ""  # an SVG of what was read, where the format has one to show
    partial: bool = False  # only the first rows were tried, for a preview
    error: SokuchiError | None = None

    @property
    def total(self) -> int:
        return sum(self.counts.values())

    @property
    def failed(self) -> int:
        return sum(count for status, count in self.counts.items() if not status.converted)

    @property
    def remedies(self) -> tuple[Choice, ...]:
        return max((status.remedies for status in self.counts), key=len, default=())

    def doubt(self, message: Message, *choices: Choice) -> None:
        """Raise a doubt, once for each kind."""
        if all(known.message.key != message.key for known in self.doubts):
            self.doubts.append(Doubt(message, choices))
