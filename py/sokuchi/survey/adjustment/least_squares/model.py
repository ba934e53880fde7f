"""A network on flat axes, ready for least squares, and helpers that name its parts in messages.

Lengths are in metres and angles in radians.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import TypeVar

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.messages import Message, quote
from sokuchi.result import Floats, Mask

RHO = 180 * 3600 / math.pi  # seconds in a radian
NOWHERE = (math.nan, math.nan, math.nan)
_MAX_NAMES_SHOWN = 12  # in one message

Triple = tuple[float, float, float]
Angles = TypeVar("Angles", float, Floats)


class MeasureKind(StrEnum):
    DIRECTION = "direction"
    ANGLE = "angle"
    AZIMUTH = "azimuth"
    DISTANCE = "distance"
    SLOPE = "slope"
    ZENITH = "zenith"
    ELEVATION = "elevation"  # the mean of a reciprocal pair, on a round Earth
    RISE = "rise"
    DX = "dx"
    DY = "dy"
    DZ = "dz"
    X = "x"  # an observed coordinate of the target
    Y = "y"
    Z = "z"

    @property
    def is_angle(self) -> bool:
        return self in (
            MeasureKind.DIRECTION,
            MeasureKind.ANGLE,
            MeasureKind.AZIMUTH,
            MeasureKind.ZENITH,
            MeasureKind.ELEVATION,
        )

    @property
    def axes(self) -> str:
        """Return the letters of the axes that such a measure depends on, such as "xy"."""
        if self in (MeasureKind.SLOPE, MeasureKind.ZENITH):
            return "xyz"
        if self in (MeasureKind.ELEVATION, MeasureKind.RISE):
            return "z"
        return self.value[-1] if self in (*COMPONENTS, *COORDINATES) else "xy"


COMPONENTS = (MeasureKind.DX, MeasureKind.DY, MeasureKind.DZ)
COORDINATES = (MeasureKind.X, MeasureKind.Y, MeasureKind.Z)


@dataclass(frozen=True, slots=True)
class Measure:
    """One observed number and its standard deviation. An angle runs from `back` to `target`."""

    kind: MeasureKind
    station: str
    target: str
    value: float
    sigma: float
    back: str = ""
    set: str = ""  # directions of one station and set share their zero
    lift: float = 0.0  # the target's height above its mark, minus the instrument's
    length: float = 0.0  # on the ellipsoid, for an elevation angle
    place: str = ""  # where it stands in the input

    @property
    def ends(self) -> tuple[str, ...]:
        """Return the distinct names among station, back sight and target, in that order."""
        return tuple(dict.fromkeys(filter(None, (self.station, self.back, self.target))))

    @property
    def path(self) -> tuple[str, ...]:
        """Return the points in the order they are shown, with an angle's station in the middle."""
        return (self.back, self.station, self.target) if self.back else self.ends

    @property
    def line(self) -> str:
        """Return the points as text: "station → target", or for an angle "back – station – target"."""
        return (" – " if self.back else " → ").join(map(quote, self.path))

    @property
    def title(self) -> Message:
        """Return a message that identifies the measure by its kind, its points and its place in the input."""
        return describe_observation(Message(f"network.kind_{self.kind}"), self.line, self.place)


@dataclass(kw_only=True)
class Network:
    """The points and measures of one adjustment.

    `given` and `free` have a row of x, y and z for each name. `given` is NaN where nothing is known. Where
    `free` is true the coordinate is adjusted, and a given value is only a start value. `correlated` lists
    runs of correlated measures, each by its first index and its covariance matrix.
    """

    names: Sequence[str]
    given: Floats
    free: Mask
    measures: Sequence[Measure]
    correlated: Sequence[tuple[int, Floats]] = field(default_factory=list)
    datum: Mask | None = None  # in a free net, the coordinates whose corrections are minimised
    turn: int = 1  # 1 if angles run from x towards y, else -1
    north: complex = 1  # the directions of north and east, as x + iy
    east: complex = 1j

    @classmethod
    def with_fixed(cls, fixed: Mapping[str, Triple], measures: Sequence[Measure], axes: str) -> "Network":
        """Build the network of these measures, in which every point not in `fixed` is free on `axes`."""
        names = list(dict.fromkeys(name for measure in measures for name in measure.ends))
        given = np.array([fixed.get(name, NOWHERE) for name in names], np.float64).reshape(-1, 3)
        free = np.outer([name not in fixed for name in names], [axis in axes for axis in "xyz"])
        return cls(names=names, given=given, free=free, measures=measures)

    @cached_property
    def index(self) -> dict[str, int]:
        """Return the row number of each point, by name."""
        return {name: number for number, name in enumerate(self.names)}

    def names_where(self, chosen: Mask) -> list[str]:
        """Return the names of the points for which the mask is true."""
        return [self.names[number] for number in np.flatnonzero(chosen).tolist()]


def wrap_angle(angle: Angles) -> Angles:
    """Return the equivalent angle from −π up to π."""
    return (angle + math.pi) % math.tau - math.pi


def list_names(names: Iterable[str]) -> tuple[str | Message, ...]:
    """Return the distinct names for a message. A long list is cut, and ends with a count of the rest."""
    distinct = list(dict.fromkeys(names))
    shown = tuple(map(quote, distinct[:_MAX_NAMES_SHOWN]))
    if len(distinct) > _MAX_NAMES_SHOWN:
        return (*shown, Message("network.and_more", count=len(distinct) - _MAX_NAMES_SHOWN))
    return shown


def format_path(path: Sequence[str]) -> str:
    """Join the names along a route with dashes, leaving out the middle of a long one."""
    names = list(map(quote, path))
    if len(names) > _MAX_NAMES_SHOWN:
        names[_MAX_NAMES_SHOWN - 2 : -2] = ["…"]  # the last two are among the names that are shown
    return " – ".join(names)


def describe_observation(what: Message, line: str, place: str) -> Message:
    """Return a message that names an observation's kind, its points and, if known, its place in the input."""
    named = Message("network.of_line", what=what, line=line)
    return Message("network.at_place", what=named, place=place) if place else named


class UntiedError(SokuchiError):
    """Some new points are not tied to enough known points to be determined."""


class RowError(SokuchiError):
    """An error whose message already names the row of observations."""
