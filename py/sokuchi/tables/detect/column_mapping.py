"""A reading: one way to take positions out of a table."""

from dataclasses import dataclass, field, replace
from enum import Enum, IntEnum, auto

import numpy as np

from sokuchi.crs.axis_order import ORDERS
from sokuchi.errors import Choice
from sokuchi.messages import Message
from sokuchi.notation import Notation, format_number
from sokuchi.pipeline.extent import SampleExtent
from sokuchi.result import Floats
from sokuchi.tables.blocks import Columns, numbered
from sokuchi.tables.detect.outline import Outline
from sokuchi.tables.options import METRES_A_UNIT


class Shape(Enum):
    COLUMNS = auto()  # one for each coordinate, or one for each part of an angle
    CELL = auto()  # both in one cell
    WKT = auto()


class Support(IntEnum):
    """What speaks for a reading. A higher one wins over any lower."""

    FAINT = 0  # the numbers could be coordinates, but so could many
    VALUES = 1  # the numbers look like nothing else
    GEOMETRY = 2  # WKT, or a cell titled as a position
    TITLES = 3  # the titles name the two axes


@dataclass(frozen=True)
class ColumnMapping:
    """For a cell or WKT, `north` and `east` are the same column, and `east_first` is the order within it.

    `points` is what the first rows give, in degrees or metres: a row of north, and one of east.
    `doubt` is why this reading cannot be taken without asking, and `rivals` what else could be meant.
    """

    north: Columns
    east: Columns
    geographic: bool
    points: Floats = field(compare=False, repr=False)
    support: Support = Support.FAINT
    shape: Shape = Shape.COLUMNS
    east_first: bool = False
    notation: Notation | None = None  # None: each cell shows its own
    units: tuple[str, str] = ("m", "m")
    weight: float = 0  # among readings of the same support
    doubt: Message | None = None
    rivals: tuple["ColumnMapping", ...] = ()
    answers: tuple[tuple[str, str], ...] = ()  # further options that choose this reading

    @property
    def columns(self) -> Columns:
        return self.north + self.east if self.shape is Shape.COLUMNS else self.north

    @property
    def is_split(self) -> bool:
        return len(self.north) > 1

    @property
    def real_points(self) -> Floats:
        found: Floats = self.points[:, np.isfinite(self.points).all(axis=0)]
        return found

    @property
    def extent(self) -> SampleExtent:
        return SampleExtent(self.real_points, self.geographic, [METRES_A_UNIT[unit] for unit in self.units])

    def usual_distance(self, points: Floats) -> float:
        """From each row's other point, in degrees or metres."""
        apart = np.hypot(*(self.points - points))
        return float(np.median(apart[np.isfinite(apart)])) if np.isfinite(apart).any() else np.inf

    def overlaps(self, other: "ColumnMapping") -> bool:
        return not set(self.columns).isdisjoint(other.columns)

    def exchanged(self) -> "ColumnMapping":
        if self.shape is not Shape.COLUMNS:
            return replace(self, east_first=not self.east_first, points=self.points[::-1])
        return replace(
            self, north=self.east, east=self.north, points=self.points[::-1], units=self.units[::-1]
        )

    def in_unit(self, unit: str) -> "ColumnMapping":
        scale = np.array([[METRES_A_UNIT[unit] / METRES_A_UNIT[own]] for own in self.units])
        return replace(self, units=(unit, unit), points=self.points * scale, answers=(("unit", unit),))

    def doubted(self, doubt: Message, *rivals: "ColumnMapping") -> "ColumnMapping":
        return replace(self, doubt=doubt, rivals=rivals)

    def names(self, outline: Outline) -> tuple[str, ...]:
        return tuple(map(outline.name, self.columns))

    @property
    def options(self) -> dict[str, str | bool]:
        """The flags that choose this reading."""
        if self.shape is Shape.COLUMNS:
            where = {"north_column": numbered(self.north), "east_column": numbered(self.east)}
        else:
            where = {"position_column": numbered(self.north), "cell_order": ORDERS[self.east_first]}
        return {**where, **dict(self.answers)}

    def as_choice(self, outline: Outline) -> Choice:
        north, east = (" ".join(map(outline.name, columns)) for columns in (self.north, self.east))
        label = (
            Message("choice.columns", north=north, east=east)
            if self.shape is Shape.COLUMNS
            else Message("choice.cell", name=north)
        )
        points = self.real_points
        if points.size:
            first = (format_number(value, 6 if self.geographic else 3) for value in points[:, 0])
            kind = "choice.first_angles" if self.geographic else "choice.first_metres"
            label = Message(kind, reading=label, north=next(first), east=next(first))
        return Choice(label, self.options)
