"""The report of one file's conversion: its counts, marked rows, decisions, warnings and notes."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from sokuchi.crs.locations import LocationCounts
from sokuchi.decisions import Decision
from sokuchi.diagnostics import Diagnostic, Severity
from sokuchi.errors import Choice, SokuchiError
from sokuchi.geodesy.sheets import SheetChange
from sokuchi.grids.distortion import Trust
from sokuchi.messages import Message
from sokuchi.pipeline.plan import Plan
from sokuchi.pipeline.positions import Positions
from sokuchi.pipeline.traits import FormatTraits
from sokuchi.result import Caveat, Status
from sokuchi.systems import System

LISTED = 20  # marked rows that a report holds; the list that is saved with the output has them all
PREVIEWED = 8  # rows in a preview

_NAMED_LINES = 11  # line numbers that one warning lists: the first, and ten more


class MarkedRow(NamedTuple):
    """A row that was not converted, or not as well as asked."""

    line: int
    status: Status
    causes: tuple[Message, ...]
    sheet: str = ""  # where several are converted

    @property
    def place(self) -> str:
        """Return the line number as text, after "sheet!" if several sheets are converted."""
        return f"{self.sheet}!{self.line}" if self.sheet else str(self.line)


class PreviewRow(NamedTuple):
    """One point before and after the conversion, as north and east.

    `plane` tells, for before and for after, whether they are X and Y in metres rather than degrees.
    """

    line: int
    before: tuple[float, float]
    after: tuple[float, float]
    status: Status
    plane: tuple[bool, bool]
    position: tuple[float, float]  # latitude and longitude afterwards


@dataclass
class _Warning:
    """A warning as it was first given, and all the lines that have the same cause."""

    first: Diagnostic
    lines: list[int] = field(default_factory=list)  # only the first few
    line_count: int = 0
    last_line: int = 0

    def add_line(self, line: int) -> None:
        """Count a further line with this cause, unless it is at or before the last one counted."""
        if line > self.last_line:  # a block of rows may be judged twice
            self.line_count, self.last_line = self.line_count + 1, line
            if len(self.lines) < _NAMED_LINES:
                self.lines.append(line)

    @property
    def diagnostic(self) -> Diagnostic:
        """Return the first warning, extended by the count and the numbers of the further lines."""
        message = self.first.message
        if self.line_count > 1:
            others = [str(line) for line in self.lines[1:]]
            if self.line_count > len(self.lines):
                others.append("…")
            count = self.line_count - 1
            message = Message("convert.further_lines", first=message, count=count, lines=tuple(others))
        return replace(self.first, message=message, lines=tuple(self.lines) or self.first.lines)


@dataclass
class Report:
    """All that there is to tell the user about one file.

    Counts are of rows, or of whole geometries. `detected` holds options as the file suggested them.
    """

    name: str
    format: FormatTraits | None = None
    source: System | None = None
    target: System | None = None
    plans: tuple[Plan, ...] = ()  # one for each sheet or layer
    decisions: tuple[Decision, ...] = ()  # those made so far, in case a question stops the planning
    counts: Counter[Status] = field(default_factory=Counter)
    caveats: Counter[Caveat] = field(default_factory=Counter)
    trust: Counter[Trust] = field(default_factory=Counter)  # of those converted by a TKY2JGD grid
    positions: Positions = field(default_factory=Positions)
    location_counts: LocationCounts = field(default_factory=LocationCounts)
    marks: list[MarkedRow] = field(default_factory=list)  # only the first `LISTED`
    how_read: list[Message] = field(default_factory=list)  # the notes that say where the coordinates were
    height_change: tuple[str, str] | None = None  # from one kind of height to another
    steps: list[Message] = field(default_factory=list)
    detected: dict[str, Any] = field(default_factory=dict)
    figures: dict[str, float] = field(default_factory=dict)  # measured by the format, for programs to read
    samples: list[PreviewRow] = field(default_factory=list)  # the first `PREVIEWED` rows
    sheets: list[SheetChange] = field(default_factory=list)  # of a DM file
    sheet: str = ""  # the one under way, where several are converted
    drawing: str = ""  # an SVG of what was read, where the format has one to show
    partial: bool = False  # only the first rows were tried, for a preview
    error: SokuchiError | None = None
    take_as_real: tuple[Choice, ...] = ()  # how to convert what was taken for placeholders
    other_ways: list[Choice] = field(default_factory=list)  # of reading the file, offered if nothing converts
    is_document: bool = False  # the file is in a data format, but holds nothing like a coordinate
    set_aside: list[Message] = field(default_factory=list)  # where a failed file was put in the output zip
    leaves_sheets: bool = False  # other sheets of the workbook hold coordinates, and were not converted
    _warnings: dict[tuple[str, str, object], _Warning] = field(default_factory=dict, init=False)  # by cause
    _notes: dict[Message, Diagnostic] = field(default_factory=dict, init=False)

    @property
    def total(self) -> int:
        """Return the number of rows or geometries counted so far."""
        return sum(self.counts.values())

    @property
    def failed(self) -> int:
        """Return the number of rows or geometries that were not converted."""
        return sum(count for status, count in self.counts.items() if not status.converted)

    @property
    def first_converted(self) -> PreviewRow | None:
        """Return the first preview row that was converted, or None."""
        return next((sample for sample in self.samples if sample.status.converted), None)

    @property
    def remedies(self) -> tuple[Choice, ...]:
        """Return the choices to offer the user for rows that were not converted as asked.

        They come from whichever counted status has the most remedies. If none has any, `take_as_real` is
        returned.
        """
        return max((status.remedies for status in self.counts), key=len, default=()) or self.take_as_real

    @property
    def place_word(self) -> Message:
        """Return the word for a place in this file: "line", or "record" if the format has no lines."""
        return Message("column.line" if not self.format or self.format.has_lines else "answer.record")

    def place_of(self, mark: MarkedRow) -> Message:
        """Return a message that says where a marked row is in the file, such as "line 12"."""
        return Message("answer.place", kind=self.place_word, number=mark.place)

    def note(self, message: Message, of_output: bool = False) -> None:
        """Add a note, unless it is there already.

        `of_output` says that it concerns only the converted file.
        """
        self._notes.setdefault(message, Diagnostic(Severity.NOTE, message, of_output=of_output))

    def add(self, diagnostic: Diagnostic) -> None:
        """Add a warning or a note that was made elsewhere."""
        if diagnostic.severity is Severity.NOTE:
            self.note(diagnostic.message, diagnostic.of_output)
        else:
            self.warn(diagnostic.message, *diagnostic.choices, of_output=diagnostic.of_output)

    def note_how_read(self, message: Message) -> None:
        """Add a note about how the file was read, such as where its coordinates were found.

        The note is also listed in `how_read`, for the short report, unless several sheets are converted.
        """
        if message not in self._notes and not self.sheet:
            self.how_read.append(message)
        self.note(message)

    def warn(
        self,
        message: Message,
        *choices: Choice,
        of_output: bool = False,
        subject: object = None,
        lines: Sequence[int] = (),
    ) -> None:
        """Give a warning, once for each cause and sheet. Further lines with the same cause are counted.

        The line is the message's `line` argument; a message without one may be given its `lines`. `of_output`
        says that it concerns only the converted file, and not the converted points. Warnings with one code
        but different subjects, such as two zones, count as different causes.
        """
        cause, line = (self.sheet, message.code, subject), message.arguments.get("line")
        if cause not in self._warnings:
            if self.sheet:
                message = Message("file.in_file", name=self.sheet, cause=message)
            self._warnings[cause] = _Warning(
                Diagnostic(Severity.WARNING, message, choices, tuple(lines), of_output=of_output)
            )
        if isinstance(line, int):
            self._warnings[cause].add_line(line)

    @property
    def warnings(self) -> list[Diagnostic]:
        return [warning.diagnostic for warning in self._warnings.values()]

    @property
    def notes(self) -> list[Diagnostic]:
        return list(self._notes.values())

    def adopt_diagnostics(self, other: "Report") -> None:
        """Take over the warnings and notes of another file, for a report that covers both."""
        for warning in other.warnings:
            self._warnings.setdefault(("", warning.code, warning.message), _Warning(warning))
        self._notes |= other._notes

    def withdraw(self, is_unwanted: Callable[[Diagnostic], bool]) -> None:
        """Remove the warnings and notes for which `is_unwanted` returns true."""
        self._warnings = {key: given for key, given in self._warnings.items() if not is_unwanted(given.first)}
        self._notes = {key: note for key, note in self._notes.items() if not is_unwanted(note)}
