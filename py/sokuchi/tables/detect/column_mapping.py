"""A column mapping: one way to take positions out of a table's columns."""

from dataclasses import dataclass, field, replace
from enum import Enum, IntEnum, auto

import numpy as np

from sokuchi.crs.axis_order import ORDERS
from sokuchi.errors import Choice
from sokuchi.messages import Message
from sokuchi.notation import Notation, format_number
from sokuchi.pipeline.extent import SampleExtent
from sokuchi.result import Floats
from sokuchi.tables.blocks import Columns, format_columns
from sokuchi.tables.detect.outline import Outline
from sokuchi.tables.options import METRES_A_UNIT


class PositionLayout(Enum):
    """How a position is laid out in a row."""

    COLUMNS = auto()  # one for each coordinate, or one for each part of an angle
    CELL = auto()  # both in one cell
    WKT = auto()


class Support(IntEnum):
    """The evidence for a mapping. A higher level wins over any lower one."""

    FAINT = 0  # the numbers could be coordinates, but so could many
    VALUES = 1  # the numbers look like nothing else
    GEOMETRY = 2  # WKT, or a cell titled as a position
    TITLES = 3  # the titles name the two axes


@dataclass(frozen=True)
class ColumnMapping:
    """The columns that hold north and east, how their numbers are written, and the evidence for that.

    For a cell or WKT, `north` and `east` are the same column, and `east_first` is the order within it.
    """

    north: Columns
    east: Columns
    geographic: bool
    # The sample's points in degrees or metres, north and then east. A row without a point has NaN.
    points: Floats = field(compare=False, repr=False)
    support: Support = Support.FAINT
    shape: PositionLayout = PositionLayout.COLUMNS
    east_first: bool = False
    notation: Notation | None = None  # None: each cell shows its own
    units: tuple[str, str] = ("m", "m")
    weight: float = 0  # ranks mappings of the same support
    question: Message | None = None  # what the user must be asked before this mapping is used
    rivals: tuple["ColumnMapping", ...] = ()  # the other answers to that question
    answers: tuple[tuple[str, str], ...] = ()  # further options that choose this mapping

    @property
    def columns(self) -> Columns:
        """Return the columns of north and then those of east, or the one column that holds both."""
        return self.north + self.east if self.shape is PositionLayout.COLUMNS else self.north

    @property
    def is_split(self) -> bool:
        """Tell whether each angle is split into columns of degrees, minutes and perhaps seconds."""
        return len(self.north) > 1

    @property
    def real_points(self) -> Floats:
        """Return the sample's points, without the rows that lack a coordinate."""
        found: Floats = self.points[:, np.isfinite(self.points).all(axis=0)]
        return found

    @property
    def extent(self) -> SampleExtent:
        """Return the area round the sample's points, against which other rows are checked."""
        return SampleExtent(self.real_points, self.geographic, [METRES_A_UNIT[unit] for unit in self.units])

    def median_distance(self, points: Floats) -> float:
        """Return the median distance, row by row, between this mapping's points and `points`.

        The distance is in degrees for a geographic mapping, and otherwise in metres. It is infinite if no row
        has both points.
        """
        apart = np.hypot(*(self.points - points))
        return float(np.median(apart[np.isfinite(apart)])) if np.isfinite(apart).any() else np.inf

    def overlaps(self, other: "ColumnMapping") -> bool:
        """Tell whether two mappings share a column."""
        return not set(self.columns).isdisjoint(other.columns)

    def exchanged(self) -> "ColumnMapping":
        """Return the mapping with north and east exchanged."""
        if self.shape is not PositionLayout.COLUMNS:
            return replace(self, east_first=not self.east_first, points=self.points[::-1])
        return replace(
            self, north=self.east, east=self.north, points=self.points[::-1], units=self.units[::-1]
        )

    def in_unit(self, unit: str) -> "ColumnMapping":
        """Return a copy that reads the same numbers in another unit, such as "mm".

        The copy's `options` include that unit.
        """
        scale = np.array([[METRES_A_UNIT[unit] / METRES_A_UNIT[old_unit]] for old_unit in self.units])
        return replace(self, units=(unit, unit), points=self.points * scale, answers=(("unit", unit),))

    def with_question(self, question: Message, *rivals: "ColumnMapping") -> "ColumnMapping":
        """Return a copy that needs the user's answer to a question. `rivals` are the other answers."""
        return replace(self, question=question, rivals=rivals)

    def names(self, outline: Outline) -> tuple[str, ...]:
        """Return the names of its columns, as messages show them."""
        return tuple(map(outline.name, self.columns))

    @property
    def options(self) -> dict[str, str | bool]:
        """Return the options that select this mapping."""
        if self.shape is PositionLayout.COLUMNS:
            where = {"north_column": format_columns(self.north), "east_column": format_columns(self.east)}
        else:
            where = {"position_column": format_columns(self.north), "cell_order": ORDERS[self.east_first]}
        return {**where, **dict(self.answers)}

    def as_choice(self, outline: Outline) -> Choice:
        """Return the mapping as an answer to a question, labelled with its columns and its first point."""
        north, east = (" ".join(map(outline.name, columns)) for columns in (self.north, self.east))
        label = (
            Message("choice.columns", north=north, east=east)
            if self.shape is PositionLayout.COLUMNS
            else Message("choice.cell", name=north)
        )
        points = self.real_points
        if points.size:
            first = (format_number(value, 6 if self.geographic else 3) for value in points[:, 0])
            kind = "choice.first_angles" if self.geographic else "choice.first_metres"
            label = Message(kind, reading=label, north=next(first), east=next(first))
        return Choice(label, self.options)
