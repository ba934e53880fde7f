"""Points as a format hands them over, and as it gets them back."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from sokuchi.messages import Message
from sokuchi.result import FIRST_FAILURE, Caveat, Floats, Integers, Mask, Result, Status

GEOGRAPHIC = 0  # in an array of zones
_COORDINATES = ("north", "east", "height", "latitude", "longitude")


class Label(NamedTuple):
    """What a file says of a point besides its position, as text."""

    number: str = ""
    name: str = ""
    kind: str = ""
    height: str = ""  # in metres
    height_title: str = ""
    fields: Sequence[tuple[str, str]] = ()  # titles and cells, or attributes, which may hold any of those


@dataclass
class Batch:
    """Points in groups that are converted whole or not at all: a row, or a geometry.

    `lines` has one entry a group, and `sizes` their numbers of points (one each if None). `errors` says
    why a group could not be read. `zones` and `target_zones` override the systems' zones point by point.
    """

    north: Floats
    east: Floats
    lines: Sequence[int]
    height: Floats | None = None
    sizes: Sequence[int] | None = None
    errors: dict[int, Message] = field(default_factory=dict)
    zones: Integers | None = None
    target_zones: Integers | None = None
    drawn: Sequence[bool] | None = None  # for each group, whether lines join its points
    attributes: Floats | None = None  # for each group, a height that is kept apart from its points
    is_vast: bool = False  # one of a cloud's: its points are counted, but only the first few listed
    helper_points: int = 0  # extra points at the start of each group, used to measure its rotation
    drawn_anywhere: Sequence[int] = ()  # groups other than surveyed points, such as a title at the origin
    missing: Sequence[int] = ()  # groups that have no position at all
    prefectures: Sequence[str] = ()  # for each group, the one that the file says it lies in, or ""
    label: Callable[[int], Label] = lambda _: Label()  # of a group; asked for only by the survey documents
    # Asked for only by the map: the starts and stops of the points that make up each line or ring.
    paths: Callable[[], Iterable[tuple[int, int]]] = tuple

    @cached_property
    def group_sizes(self) -> Integers:
        return np.ones(self.north.size, np.intp) if self.sizes is None else np.array(self.sizes, np.intp)

    @cached_property
    def bounds(self) -> Floats:
        """The minimum and maximum of north and of east, as two rows. A check often needs no more.

        If any point cannot be read they are infinite, so that the check looks closer.
        """
        found = np.array(
            [[axis.min(initial=np.inf), axis.max(initial=-np.inf)] for axis in (self.north, self.east)]
        )
        return found if np.isfinite(found).all() else np.array([[-np.inf, np.inf]] * 2)

    def first_points(self, zone: int | None) -> tuple[Integers, Floats]:
        """Return the groups that have a readable first point in this zone, and those points as two rows."""
        places: Integers | slice = slice(None)
        groups = np.arange(len(self.lines))
        if self.sizes is not None:
            groups = np.flatnonzero(self.group_sizes > self.helper_points)
            places = firsts_of(self.group_sizes)[groups] + self.helper_points
        points = np.array([self.north[places], self.east[places]])
        is_wanted = np.isfinite(points[0]) & np.isfinite(points[1])
        if self.drawn_anywhere:
            is_wanted &= ~np.isin(groups, self.drawn_anywhere)
        if self.zones is not None:
            is_wanted &= self.zones[places] == (zone or GEOGRAPHIC)
        return (groups, points) if is_wanted.all() else (groups[is_wanted], points[:, is_wanted])

    def blank(self, groups: Sequence[int]) -> None:
        """Set the coordinates of these groups to NaN, so that the checks ignore them."""
        if len(groups):
            is_blank = np.repeat(np.isin(np.arange(len(self.lines)), groups), self.group_sizes)
            self.north, self.east = (np.where(is_blank, np.nan, axis) for axis in (self.north, self.east))


@dataclass
class Converted:
    """Coordinates a point, status a group."""

    north: Floats
    east: Floats
    height: Floats
    latitude: Floats
    longitude: Floats
    status: NDArray[np.uint32]
    details: dict[str, Floats]
    zones: Integers
    target_zones: Integers
    attributes: Floats | None = None
    caveats: dict[Caveat, Mask] = field(default_factory=dict)  # by point, and then by group
    causes: dict[int, Message] = field(default_factory=dict)  # what the checks have to say of a group
    steps: dict[Message, Mask] = field(default_factory=dict)  # by point; kept only for a listener

    @property
    def ok(self) -> Mask:
        return self.status < FIRST_FAILURE

    @classmethod
    def blank(cls, zones: Integers, target_zones: Integers) -> Self:
        """Room for the results. Until `settle_groups`, the status is a point's."""
        north, east, height, latitude, longitude = np.full((5, zones.size), np.nan)
        return cls(
            north, east, height, latitude, longitude, np.zeros(zones.size, np.uint32), {}, zones, target_zones
        )

    @cached_property
    def by_zones(self) -> list[tuple[int, int, Integers | slice]]:
        """Each source and target zone that occur together, and the points that go that way."""
        zones, targets = self.zones, self.target_zones
        if zones.size and (zones == zones[0]).all() and (targets == targets[0]).all():
            return [(int(zones[0]), int(targets[0]), slice(None))]
        pairs = sorted(set(zip(zones.tolist(), targets.tolist(), strict=True)))
        return [
            (zone, target, np.flatnonzero((zones == zone) & (targets == target))) for zone, target in pairs
        ]

    def part(self, places: Integers) -> "Converted":
        """Of single points."""
        arrays = {
            name: getattr(self, name)[places] for name in (*_COORDINATES, "status", "zones", "target_zones")
        }
        return Converted(details={}, **arrays)

    def put(self, part: Integers | slice, result: Result) -> None:
        for name in (*_COORDINATES, "status"):
            getattr(self, name)[part] = getattr(result, name)
        for name, found in result.details.items():
            self.details.setdefault(name, np.full(self.north.size, np.nan))[part] = found
        for caveat, where in result.caveats.items():
            self.caveats.setdefault(caveat, np.zeros(self.north.size, bool))[part] = where

    def put_steps(self, part: Integers | slice, result: Result) -> None:
        for step in result.steps:
            self.steps.setdefault(step, np.zeros(self.north.size, bool))[part] = result.taken.get(step, True)

    def settle_groups(self, batch: Batch) -> None:
        """Give each group its status, and take the coordinates from all the points of one that failed."""
        if batch.sizes is not None:
            self.status = _by_group(self.status, batch.group_sizes)
        self.status[list(batch.errors)] = Status.INVALID
        self.status[list(batch.missing)] = Status.MISSING
        for caveat, where in self.caveats.items():
            by_group = (
                where if batch.sizes is None else _by_group(where.astype(np.uint32), batch.group_sizes) > 0
            )
            self.caveats[caveat] = by_group & self.ok
        if not self.ok.all():
            lost = np.repeat(~self.ok, batch.group_sizes)
            for name in _COORDINATES:
                getattr(self, name)[lost] = np.nan


def firsts_of(sizes: Integers) -> Integers:
    return np.cumsum(sizes) - sizes


def _by_group(status: NDArray[np.uint32], sizes: Integers) -> NDArray[np.uint32]:
    """A group has the marks of all its points; if any failed, only the causes of that."""
    merged = np.zeros(sizes.size, np.uint32)
    filled = sizes > 0
    if filled.any():
        merged[filled] = np.bitwise_or.reduceat(status, firsts_of(sizes)[filled])
    merged[merged >= FIRST_FAILURE] &= ~np.uint32(FIRST_FAILURE - 1)
    return merged
