"""Points on their way through a conversion, and what the caller gets back."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntFlag
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sokuchi.errors import Choice, GsiPage, SokuchiError, from_gsi
from sokuchi.messages import Message

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Mask = NDArray[np.bool_]


class Status(IntFlag):
    """What happened to one point. Marks add up: a point at sea may also lack the 2011 correction.

    >>> (Status.THREE_PARAMETERS | Status.UNCORRECTED).label
    'three_parameters+uncorrected'
    """

    OK = 0

    # Converted, but less well than asked.
    THREE_PARAMETERS = 1
    REMOTE_ISLAND = 2
    UNCORRECTED = 4
    GRID_HOLE = 8
    FROM_LAND = 16
    APPROXIMATE = 32
    FEW_CONTROLS = 64
    CONTROLS_DISAGREE = 128
    NOT_SURROUNDED = 256
    CORRECTION_DUE = 512
    DISTANT_CONTROLS = 1024

    # Not converted: the coordinates are NaN.
    OUTSIDE_GRID = 1 << 16
    NEEDS_GRID = 1 << 17
    NO_HEIGHT_DATA = 1 << 18
    OUT_OF_RANGE = 1 << 19
    INVALID = 1 << 20
    NO_CONTROL = 1 << 21
    MISSING = 1 << 22

    @property
    def converted(self) -> bool:
        return self < FIRST_FAILURE

    @property
    def label(self) -> str:
        return (self.name or "").lower().replace("|", "+")

    @property
    def remedies(self) -> tuple[Choice, ...]:
        """What the user can choose so that such a point is converted after all."""
        go_on = Choice(Message("choice.uncorrected"), {"allow_uncorrected": True})
        get = from_gsi(GsiPage.CORRECTIONS, "touhokutaiheiyouoki2011.par")
        if Status.DISTANT_CONTROLS in self:
            return (Choice(Message("choice.affine_near"), {"method": "affine-near"}),)
        return (go_on, get) if Status.NEEDS_GRID in self else (get,) if Status.UNCORRECTED in self else ()

    def explain(self) -> tuple[Message, ...]:
        """Each mark in plain words."""
        return tuple(Message(f"status.{name}") for name in self.label.split("+"))


FIRST_FAILURE = int(Status.OUTSIDE_GRID)
_ROOM = 0.02  # degrees, more than any change of datum


@dataclass(frozen=True)
class Caveat:
    """A correction that some points did not get. `status` is the mark that they carry for it, if any."""

    message: Message
    level: Literal["info", "warning"]
    choices: tuple[Choice, ...] = field(default=(), compare=False)
    status: Status = Status.OK
    file: str = field(default="", compare=False)  # of GSI's, that would give the correction
    earthquake: Message | None = field(default=None, compare=False)  # whose correction was left out, in short
    is_of_epoch_grid: bool = field(default=False, compare=False)  # that grid does not suit the job

    def __str__(self) -> str:
        return str(self.message)


class ConversionWarning(UserWarning):
    """A result was unpacked, and some of its points are marked or were not converted; or a slip is likely."""


class StatusArray(np.ndarray[Any, np.dtype[np.uint32]]):
    """An array of integers whose single elements come out as `Status`."""

    def __getitem__(self, index: Any) -> Any:
        item = super().__getitem__(index)
        return Status(int(item)) if isinstance(item, np.uint32) else item

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array.view(np.ndarray)


@dataclass(frozen=True)
class Result:
    """Converted points, shaped like the input: floats and a `Status` for one point, else arrays.

    Coordinates are NaN where a point was not converted. `latitude` and `longitude` are on the target
    datum even when `north` and `east` are plane coordinates. `height` is None unless one was given.
    `steps` says what was applied to any of the points, in order, with grid versions. `details` has
    what a method has to say of each point, such as `land_distance`, with NaN where it says nothing.
    `caveats` has each correction that was left out, and for which of the points. With `assess`, `taken`
    has the points of each step that only some of them took.
    """

    north: Any
    east: Any
    status: Any
    height: Any
    latitude: Any
    longitude: Any
    steps: tuple[Message, ...]
    details: dict[str, Any]
    caveats: dict[Caveat, Any] = field(default_factory=dict)
    taken: dict[Message, Any] = field(default_factory=dict)

    @property
    def converted(self) -> Any:
        return self.status < FIRST_FAILURE

    def __iter__(self) -> Iterator[Any]:
        """North, east and any height. As the status is left behind, marks are warned of."""
        marks = Status(int(np.bitwise_or.reduce(np.asarray(self.status, np.uint32), axis=None)))
        doubts = [
            *(marks.explain() if marks else ()),
            *(own for own in self.caveats if own.level == "warning"),
        ]
        if doubts:
            about = " ".join(map(str, doubts))
            warnings.warn(f"Of some points (the result's status says which): {about}", ConversionWarning, 2)
        return iter((self.north, self.east) if self.height is None else (self.north, self.east, self.height))


@dataclass
class Points:
    """Flat working arrays that the steps of a conversion change in place."""

    north: Floats
    east: Floats
    height: Floats | None
    status: NDArray[np.uint32]
    shape: tuple[int, ...]
    steps: list[Message] = field(default_factory=list)
    details: dict[str, Floats] = field(default_factory=dict)
    caveats: dict[Caveat, Mask] = field(default_factory=dict)
    taken: dict[Message, Mask] = field(default_factory=dict)

    @classmethod
    def of(cls, north: ArrayLike, east: ArrayLike, height: ArrayLike | None = None) -> Self:
        """Copy the caller's numbers, marking those that are not finite."""
        arrays = as_floats(north, east) if height is None else as_floats(north, east, height)
        flat = [array.flatten() for array in arrays]
        status = np.zeros(flat[0].size, np.uint32)
        points = cls(flat[0], flat[1], None if height is None else flat[2], status, arrays[0].shape)
        points.fail(~(np.isfinite(points.north) & np.isfinite(points.east)), Status.INVALID)
        if points.height is not None:
            points.fail(np.isinf(points.height), Status.INVALID)
        return points

    @property
    def alive(self) -> Mask:
        return self.status < FIRST_FAILURE

    def mark(self, where: Mask | Integers, status: Status) -> None:
        self.status[where] |= np.uint32(status)

    def took(self, step: Message, where: Mask) -> None:
        """Name a step, if any point took it."""
        if where.any():
            self.steps.append(step)
            self.taken[step] = where | self.taken[step] if step in self.taken else where

    def note(self, name: str, where: Mask | Integers | slice, values: Floats) -> None:
        if name not in self.details:
            self.details[name] = np.full(self.north.size, np.nan)
        self.details[name][where] = values

    def add_to(self, name: str, where: Mask, value: float) -> None:
        self.details.setdefault(name, np.zeros(self.north.size))[where] += value

    def warn(self, where: Mask, caveat: Caveat) -> None:
        if where.any():
            self.caveats[caveat] = where
            self.mark(where, caveat.status)

    @cached_property
    def _extent(self) -> list[float]:
        """South, north, west and east, as they were when first asked for."""
        ends = ((np.fmin, np.inf), (np.fmax, -np.inf))
        return [
            float(end.reduce(axis, initial=start)) for axis in (self.north, self.east) for end, start in ends
        ]

    def come_near(self, box: tuple[float, float, float, float]) -> bool:
        """A quick test of latitudes and longitudes, with room for any change of datum."""
        (south, north, west, east), room = self._extent, _ROOM
        return (
            south - room < box[1] and north + room > box[0] and west - room < box[3] and east + room > box[2]
        )

    def fail(self, where: Mask, status: Status) -> None:
        """Give up on points. One that has failed already keeps its first cause."""
        if where.any():
            where = where & self.alive
            self.status[where] = status
            self.north[where] = self.east[where] = np.nan

    def result(self, plane: tuple[Floats, Floats] | None = None) -> Result:
        def shaped(values: Floats) -> Any:
            return values.reshape(self.shape) if self.shape else float(values[0])

        north, east = plane or (self.north, self.east)
        status = self.status.reshape(self.shape).view(StatusArray)
        height = None if self.height is None else shaped(np.where(self.alive, self.height, np.nan))
        return Result(
            shaped(north),
            shaped(east),
            status if self.shape else Status(int(self.status[0])),
            height,
            shaped(self.north),
            shaped(self.east),
            tuple(self.steps),
            {name: shaped(values) for name, values in self.details.items()},
            {
                caveat: where.reshape(self.shape) if self.shape else True
                for caveat, own in self.caveats.items()
                if (where := own & self.alive).any()
            },
            {step: where.reshape(self.shape) for step, where in self.taken.items()},
        )


@dataclass(slots=True)
class Point:
    """One point, on the path without arrays. A step's `for_one` gives False to leave it to the arrays."""

    north: float
    east: float
    height: float | None
    steps: list[Message]
    caveats: dict[Caveat, Any]
    first_asked: tuple[float, float] | None = None

    def comes_near(self, box: tuple[float, float, float, float]) -> bool:
        """As `Points.come_near`."""
        north, east = self.first_asked = self.first_asked or (self.north, self.east)
        return (
            north - _ROOM < box[1]
            and north + _ROOM > box[0]
            and east - _ROOM < box[3]
            and east + _ROOM > box[2]
        )

    def result(self, north: float, east: float) -> Result:
        status = Status.OK
        for caveat in self.caveats:
            status |= caveat.status
        return Result(
            north, east, status, self.height, self.north, self.east, tuple(self.steps), {}, self.caveats
        )


def as_floats(*values: ArrayLike) -> list[Floats]:
    """Scalars, sequences or arrays as float arrays of one shape."""
    try:
        arrays = list(map(_unmasked, values))
        alike = list(np.broadcast_arrays(*arrays))
    except (TypeError, ValueError, OverflowError) as error:
        raise SokuchiError("system.not_numbers", cause=str(error)) from None
    count = alike[0].shape[0] if alike[0].ndim == 2 else 0
    if count > 1 and {(count, 1), (count,)} <= {own.shape for own in arrays}:
        warnings.warn(str(Message("system.crossed", count=count)), ConversionWarning, 4)
    return alike


def _unmasked(value: Any) -> Floats:
    """What numpy masks, or pandas lacks, becomes NaN. Neither is named, since that would load it."""
    if isinstance(value, np.ndarray) and hasattr(value, "filled"):
        value = value.astype(np.float64).filled(np.nan)  # type: ignore[attr-defined]
    elif hasattr(value, "isna") and (is_missing := np.asarray(value.isna())).any():
        value = np.where(is_missing, np.nan, np.asarray(value, dtype=object))
    return np.asarray(value, dtype=np.float64)
