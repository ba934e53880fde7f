"""A network on flat axes, ready for least squares. Lengths are metres and angles radians."""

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
_MAX_NAMES_SHOWN = 12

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
        """Those that it depends on."""
        if self in (MeasureKind.SLOPE, MeasureKind.ZENITH):
            return "xyz"
        if self in (MeasureKind.ELEVATION, MeasureKind.RISE):
            return "z"
        return self.value[-1] if self in (*COMPONENTS, *COORDINATES) else "xy"


COMPONENTS = (MeasureKind.DX, MeasureKind.DY, MeasureKind.DZ)
COORDINATES = (MeasureKind.X, MeasureKind.Y, MeasureKind.Z)


@dataclass(frozen=True, slots=True)
class Measure:
    """One observed number. An angle runs from `back` to `target`."""

    kind: MeasureKind
    station: str
    target: str
    value: float
    sigma: float
    back: str = ""
    set: str = ""  # directions of one station and set share their zero
    lift: float = 0.0  # the target's height above its mark, less the instrument's
    length: float = 0.0  # on the ellipsoid, for an elevation angle
    place: str = ""  # where it stands in the input

    @property
    def ends(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(filter(None, (self.station, self.back, self.target))))

    @property
    def path(self) -> tuple[str, ...]:
        return (self.back, self.station, self.target) if self.back else self.ends

    @property
    def line(self) -> str:
        return (" – " if self.back else " → ").join(map(quote, self.path))

    @property
    def title(self) -> Message:
        return describe_observation(Message(f"network.kind_{self.kind}"), self.line, self.place)


@dataclass(kw_only=True)
class Network:
    """`given` has a row for each name, with NaN where nothing is known. The `free` ones are start values.

    `correlated` lists runs of measures, each by its first index and its covariance matrix.
    """

    names: Sequence[str]
    given: Floats
    free: Mask
    measures: Sequence[Measure]
    correlated: Sequence[tuple[int, Floats]] = field(default_factory=list)
    datum: Mask | None = None  # the coordinates whose corrections are least, if the net can move
    turn: int = 1  # 1 if angles run from x towards y, else -1
    north: complex = 1  # these two directions, as x + iy
    east: complex = 1j

    @classmethod
    def with_fixed(cls, fixed: Mapping[str, Triple], measures: Sequence[Measure], axes: str) -> "Network":
        """Every other point that the measures name is to be adjusted on those axes."""
        names = list(dict.fromkeys(name for measure in measures for name in measure.ends))
        given = np.array([fixed.get(name, NOWHERE) for name in names], np.float64).reshape(-1, 3)
        free = np.outer([name not in fixed for name in names], [axis in axes for axis in "xyz"])
        return cls(names=names, given=given, free=free, measures=measures)

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    def names_where(self, chosen: Mask) -> list[str]:
        return [self.names[number] for number in np.flatnonzero(chosen).tolist()]


def wrap_angle(angle: Angles) -> Angles:
    """To within half a turn of zero."""
    return (angle + math.pi) % math.tau - math.pi


def list_names(names: Iterable[str]) -> tuple[str | Message, ...]:
    """Points' names for a message."""
    every = list(dict.fromkeys(names))
    more = [Message("network.and_more", count=len(every) - _MAX_NAMES_SHOWN)] * (
        len(every) > _MAX_NAMES_SHOWN
    )
    return (*map(quote, every[:_MAX_NAMES_SHOWN]), *more)


def format_path(path: Sequence[str]) -> str:
    """Name the points along a route, leaving out the middle of a long one."""
    names = list(map(quote, path))
    if len(names) > _MAX_NAMES_SHOWN:
        names[_MAX_NAMES_SHOWN - 2 : -2] = ["…"]
    return " – ".join(names)


def describe_observation(what: Message, line: str, place: str) -> Message:
    """An observation's name, with its line in the input if it has one."""
    named = Message("network.of_line", what=what, line=line)
    return Message("network.at_place", what=named, place=place) if place else named


class UntiedError(SokuchiError):
    """Some new points are not tied to enough known points to be determined."""


class RowError(SokuchiError):
    """An error whose message already names the row of observations."""
