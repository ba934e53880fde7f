"""The working state of points during a conversion, and the result that the caller gets back."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntFlag
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sokuchi.errors import Choice, GsiPage, SokuchiError, download_from_gsi
from sokuchi.messages import Message

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Mask = NDArray[np.bool_]


class Status(IntFlag):
    """What happened to one point, as flags.

    A converted point is `OK`, or has marks that say why it is less accurate than asked. Marks add up: a point
    at sea may also lack the 2011 correction. A point that was not converted has one flag for the cause.

    >>> (Status.THREE_PARAMETERS | Status.UNCORRECTED).label
    'three_parameters+uncorrected'
    >>> Status.THREE_PARAMETERS.converted, Status.OUTSIDE_GRID.converted
    (True, False)
    """

    OK = 0

    # Converted, but less accurately than asked. Article 37 is that of GSI's conversion manual.
    THREE_PARAMETERS = 1  # by three parameters and not by the grid, so it may be metres off
    REMOTE_ISLAND = 2  # without the grid near a remote island, where that can be 80 to 800 m off
    UNCORRECTED = 4  # without the correction for the 2011 Tohoku earthquake
    GRID_HOLE = 8  # in a gap of an earthquake's grid, so that correction was left out
    FROM_LAND = 16  # by three parameters, corrected from a point on land
    APPROXIMATE = 32  # by an approximate formula
    FEW_CONTROLS = 64  # fewer than three control points lie within 8 km (article 37)
    CONTROLS_DISAGREE = 128  # the control points' corrections differ by more than 10 cm (article 37)
    NOT_SURROUNDED = 256  # the control points do not surround it (article 37)
    CORRECTION_DUE = 512  # without a correction that is due, because its grid is absent
    DISTANT_CONTROLS = 1024  # the fit uses control points more than 8 km away (article 37)

    # Not converted: the coordinates are NaN.
    OUTSIDE_GRID = 1 << 16  # the grid has no cell there
    NEEDS_GRID = 1 << 17  # the 2011 Tohoku earthquake moved it, and that grid is absent
    NO_HEIGHT_DATA = 1 << 18  # the geoid or height grid has no data there
    OUT_OF_RANGE = 1 << 19  # it is nowhere near Japan
    INVALID = 1 << 20  # its coordinates or its height cannot be read or replaced
    NO_CONTROL = 1 << 21  # no control point lies within 8 km
    MISSING = 1 << 22  # its coordinates are empty, or a placeholder such as 0, 0

    @property
    def converted(self) -> bool:
        """Tell whether the point was converted, with or without marks."""
        return self < FIRST_FAILURE

    @property
    def label(self) -> str:
        """Return the names of the flags in lower case, joined by "+"."""
        return (self.name or "").lower().replace("|", "+")

    @property
    def remedies(self) -> tuple[Choice, ...]:
        """Return any choices that would let such a point be converted, or be converted more accurately."""
        if Status.DISTANT_CONTROLS in self:
            return (Choice(Message("choice.affine_near"), {"method": "affine-near"}),)
        download = download_from_gsi(GsiPage.CORRECTIONS, "touhokutaiheiyouoki2011.par")
        if Status.NEEDS_GRID in self:
            return Choice(Message("choice.uncorrected"), {"allow_uncorrected": True}), download
        if Status.UNCORRECTED in self:
            return (download,)
        return ()

    def explain(self) -> tuple[Message, ...]:
        """Return a message for each flag that explains it in plain words."""
        return tuple(Message(f"status.{name}") for name in self.label.split("+"))


FIRST_FAILURE = int(Status.OUTSIDE_GRID)  # a status below this is that of a converted point
_MARGIN_DEGREES = 0.02  # more than any change of datum moves a point


@dataclass(frozen=True)
class Caveat:
    """A note or a warning about some points of a result, such as a correction that they did not get.

    `str()` gives it in English. Two caveats are equal if their messages, levels and statuses are.

    Args:
        message: Its wording. `message.text("ja")` is Japanese.
        level: "warning" if the result may be wrong, or else "info".
        choices: What the user can do about it.
        status: The mark that the points carry for it, if any.
        file: The name of GSI's file that would give the correction, if there is one.
        earthquake: A short description of the earthquake whose correction was left out, if any.
        is_of_epoch_grid: Whether it says that the epoch grid does not suit the job.

    These X and Y look like a latitude and a longitude:

    >>> from sokuchi import Transformer
    >>> result = Transformer("jgd2011:9", "jgd2011").transform(36.0, 140.0)
    >>> [caveat.level for caveat in result.caveats]
    ['warning']
    """

    message: Message
    level: Literal["info", "warning"]
    choices: tuple[Choice, ...] = field(default=(), compare=False)
    status: Status = Status.OK
    file: str = field(default="", compare=False)
    earthquake: Message | None = field(default=None, compare=False)
    is_of_epoch_grid: bool = field(default=False, compare=False)

    def __str__(self) -> str:
        return str(self.message)


class ConversionWarning(UserWarning):
    """Warns of a problem that the caller could otherwise miss.

    It is issued when a `Result` is unpacked although some points failed, are marked or have a warning. It is
    also issued for a likely mistake, such as a column of latitudes with a row of longitudes.

    >>> from sokuchi import Transformer
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always")
    ...     north, east = Transformer("jgd2011", "jgd2011:9").transform(0.0, 0.0)  # not in Japan
    >>> caught[0].category is ConversionWarning
    True
    """


class StatusArray(np.ndarray[Any, np.dtype[np.uint32]]):
    """An array of integers whose single elements come out as `Status`."""

    def __getitem__(self, index: Any) -> Any:
        item = super().__getitem__(index)
        return Status(int(item)) if isinstance(item, np.uint32) else item

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """Return the results of arithmetic and comparisons as plain arrays, since they are no statuses."""
        return array[()] if return_scalar else array.view(np.ndarray)


@dataclass(frozen=True)
class Result:
    """Converted points, shaped like the input: floats and a `Status` for one point, or else arrays.

    Coordinates are NaN where a point was not converted. A result unpacks into north, east and any height.

    Attributes:
        north: Latitude in degrees, or X in metres if the target has a zone.
        east: Longitude in degrees, or Y in metres.
        status: What happened to each point.
        height: Metres, or None if no heights were given.
        latitude: Degrees on the target datum, even when `north` and `east` are plane coordinates.
        longitude: Degrees on the target datum.
        steps: What was applied to any of the points, in order, with the versions of the grids.
        details: A method's further figures for each point, such as "land_distance". NaN where it has none.
        caveats: Each `Caveat`, such as a correction that was left out, with a mask of its points.
        taken: With `assess`, each step that may apply to only some points, with a mask of those that took it.

    The origin of zone IX is at 36° N, 139°50′ E, and the second point is not in Japan:

    >>> from sokuchi import Transformer
    >>> result = Transformer("jgd2011", "jgd2011:9").transform([36, 0], [139 + 50 / 60, 0])
    >>> result.converted.tolist(), result.status[1].label
    ([True, False], 'out_of_range')
    >>> abs(result.north).round(4).tolist()
    [0.0, nan]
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
        """Tell which points were converted: a bool for one point, or else a mask."""
        return self.status < FIRST_FAILURE

    def __iter__(self) -> Iterator[Any]:
        """Iterate over north, east and any height.

        Unpacking drops the status, so issue a `ConversionWarning` for any mark, failure or warning caveat.
        """
        marks = Status(int(np.bitwise_or.reduce(np.asarray(self.status, np.uint32), axis=None)))
        problems: list[Message | Caveat] = list(marks.explain()) if marks else []
        problems += [caveat for caveat in self.caveats if caveat.level == "warning"]
        if problems:
            text = " ".join(map(str, problems))
            warnings.warn(f"Of some points (the result's status says which): {text}", ConversionWarning, 2)
        return iter((self.north, self.east) if self.height is None else (self.north, self.east, self.height))


@dataclass
class Points:
    """Flat working arrays that the steps of a conversion change in place.

    `shape` is that of the caller's input, and the other fields become those of the `Result`.
    """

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
        """Copy the caller's numbers, and fail the points with non-finite coordinates or infinite heights."""
        arrays = as_floats(north, east) if height is None else as_floats(north, east, height)
        flat = [array.flatten() for array in arrays]
        status = np.zeros(flat[0].size, np.uint32)
        points = cls(flat[0], flat[1], None if height is None else flat[2], status, arrays[0].shape)
        points.fail(~(np.isfinite(points.north) & np.isfinite(points.east)), Status.INVALID)
        if points.height is not None:
            points.fail(np.isinf(points.height), Status.INVALID)
        return points

    @property
    def not_failed(self) -> Mask:
        """Return a new mask of the points that have not failed so far."""
        return self.status < FIRST_FAILURE

    def mark(self, where: Mask | Integers, status: Status) -> None:
        """Add a flag to the status of the selected points."""
        self.status[where] |= np.uint32(status)

    def record_step(self, step: Message, where: Mask) -> None:
        """Record that the selected points took a step. Do nothing if none is selected."""
        if where.any():
            self.steps.append(step)
            self.taken[step] = where | self.taken[step] if step in self.taken else where

    def note(self, name: str, where: Mask | Integers | slice, values: Floats) -> None:
        """Store `values` in `details[name]` for the selected points.

        Points that never get a value have NaN.
        """
        if name not in self.details:
            self.details[name] = np.full(self.north.size, np.nan)
        self.details[name][where] = values

    def add_to(self, name: str, where: Mask, value: float) -> None:
        """Add `value` to `details[name]` for the selected points.

        A new entry starts at zero for all points.
        """
        self.details.setdefault(name, np.zeros(self.north.size))[where] += value

    def warn(self, where: Mask, caveat: Caveat) -> None:
        """Attach a caveat to the selected points, and mark them with its status.

        The selection replaces any earlier one for an equal caveat. Nothing happens if no point is selected.
        """
        if where.any():
            self.caveats[caveat] = where
            self.mark(where, caveat.status)

    @cached_property
    def _extent(self) -> tuple[float, float, float, float]:
        """Return the points' south, north, west and east limits, as they were on the first call."""
        return (
            float(np.fmin.reduce(self.north, initial=np.inf)),
            float(np.fmax.reduce(self.north, initial=-np.inf)),
            float(np.fmin.reduce(self.east, initial=np.inf)),
            float(np.fmax.reduce(self.east, initial=-np.inf)),
        )

    def are_near(self, box: tuple[float, float, float, float]) -> bool:
        """Tell whether the points' extent meets a box of (south, north, west, east) in degrees.

        This is a quick test, with a margin that allows for any change of datum.
        """
        south, north, west, east = self._extent
        return (
            south - _MARGIN_DEGREES < box[1]
            and north + _MARGIN_DEGREES > box[0]
            and west - _MARGIN_DEGREES < box[3]
            and east + _MARGIN_DEGREES > box[2]
        )

    def fail(self, where: Mask, status: Status) -> None:
        """Give the selected points a failure status and NaN coordinates. An earlier failure stays."""
        if where.any():
            where = where & self.not_failed
            self.status[where] = status
            self.north[where] = self.east[where] = np.nan

    def result(self, plane: tuple[Floats, Floats] | None = None) -> Result:
        """Return the points as a `Result` in the input's shape. `plane` is X and Y in the target's zone."""

        def reshape_values(values: Floats) -> Any:
            return values.reshape(self.shape) if self.shape else float(values[0])

        north, east = plane or (self.north, self.east)
        status = self.status.reshape(self.shape).view(StatusArray)
        height = (
            None if self.height is None else reshape_values(np.where(self.not_failed, self.height, np.nan))
        )
        caveats = {}
        for caveat, affected in self.caveats.items():
            where = affected & self.not_failed
            if where.any():
                caveats[caveat] = where.reshape(self.shape) if self.shape else True
        return Result(
            reshape_values(north),
            reshape_values(east),
            status if self.shape else Status(int(self.status[0])),
            height,
            reshape_values(self.north),
            reshape_values(self.east),
            tuple(self.steps),
            {name: reshape_values(values) for name, values in self.details.items()},
            caveats,
            {step: where.reshape(self.shape) for step, where in self.taken.items()},
        )


@dataclass(slots=True)
class Point:
    """The working state of a single point on the fast path, which uses no arrays.

    A step's `apply_to_one` changes the point in place. If it returns False, the point is converted by the
    slower array code instead.
    """

    north: float
    east: float
    height: float | None
    steps: list[Message]
    caveats: dict[Caveat, Any]
    first_tested: tuple[float, float] | None = None  # its position when `is_near` was first called

    def is_near(self, box: tuple[float, float, float, float]) -> bool:
        """Tell whether the point is in or near a box of (south, north, west, east) in degrees."""
        north, east = self.first_tested = self.first_tested or (self.north, self.east)
        return (
            north - _MARGIN_DEGREES < box[1]
            and north + _MARGIN_DEGREES > box[0]
            and east - _MARGIN_DEGREES < box[3]
            and east + _MARGIN_DEGREES > box[2]
        )

    def result(self, north: float, east: float) -> Result:
        """Return the point as a `Result`. `north` and `east` are its coordinates in the target system."""
        status = Status.OK
        for caveat in self.caveats:
            status |= caveat.status
        return Result(
            north, east, status, self.height, self.north, self.east, tuple(self.steps), {}, self.caveats
        )


def as_floats(*values: ArrayLike) -> list[Floats]:
    """Return scalars, sequences or arrays as float arrays of one shape. Raise if that cannot be done.

    Warn if a column is paired with a row of the same length, since broadcasting them is rarely meant.
    """
    try:
        arrays = list(map(_to_float_array, values))
        broadcast = list(np.broadcast_arrays(*arrays))
    except (TypeError, ValueError, OverflowError) as error:
        raise SokuchiError("system.not_numbers", cause=str(error)) from None
    count = broadcast[0].shape[0] if broadcast[0].ndim == 2 else 0
    if count > 1 and {(count, 1), (count,)} <= {array.shape for array in arrays}:
        warnings.warn(str(Message("system.crossed", count=count)), ConversionWarning, stacklevel=4)
    return broadcast


def _to_float_array(value: Any) -> Floats:
    """Return a float array in which numpy's masked values and pandas' missing values are NaN.

    Both are recognised by their methods, since importing their types would load those modules.
    """
    if isinstance(value, np.ndarray) and hasattr(value, "filled"):
        value = value.astype(np.float64).filled(np.nan)  # type: ignore[attr-defined]
    elif hasattr(value, "isna"):
        is_missing = np.asarray(value.isna())
        if is_missing.any():
            value = np.where(is_missing, np.nan, np.asarray(value, dtype=object))
    return np.asarray(value, dtype=np.float64)
