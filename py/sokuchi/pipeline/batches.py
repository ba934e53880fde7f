"""The batches of points that a format hands to the conversion, and the results that it gets back."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from sokuchi.messages import Message
from sokuchi.result import FIRST_FAILURE, Caveat, Floats, Integers, Mask, Result, Status

GEOGRAPHIC = 0  # stands for latitude and longitude in an array of zones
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

    `north` and `east` are X and Y in metres, or latitude and longitude in degrees. `lines` has each group's
    line number, and `sizes` its number of points (one each if None). `errors` says, by group index, why a
    group could not be read. `zones` and `target_zones` override the systems' zones point by point.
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
    is_point_cloud: bool = False  # all its points are counted, but only the first marks are listed
    helper_points: int = 0  # extra points at the start of each group, used to measure its rotation
    drawn_anywhere: Sequence[int] = ()  # groups other than surveyed points, such as a title at the origin
    missing: Sequence[int] = ()  # groups that have no position at all
    prefectures: Sequence[str] = ()  # for each group, the one that the file says it lies in, or ""
    label: Callable[[int], Label] = lambda _: Label()  # by group index; used only by survey documents
    # Used only by the map. It yields the start and stop index of the points of each line or ring.
    paths: Callable[[], Iterable[tuple[int, int]]] = tuple

    @cached_property
    def group_sizes(self) -> Integers:
        """Return the number of points in each group."""
        return np.ones(self.north.size, np.intp) if self.sizes is None else np.array(self.sizes, np.intp)

    @cached_property
    def bounds(self) -> Floats:
        """Return the minimum and maximum of north and of east, as two rows.

        A check often needs no more than this. If any point is unreadable the bounds are infinite, so that
        the check goes on to look at the points themselves.
        """
        extremes = np.array(
            [[axis.min(initial=np.inf), axis.max(initial=-np.inf)] for axis in (self.north, self.east)]
        )
        return extremes if np.isfinite(extremes).all() else np.array([[-np.inf, np.inf]] * 2)

    def first_points(self, zone: int | None) -> tuple[Integers, Floats]:
        """Return the indices of the groups with a readable first point in this zone, and those points.

        The points are two rows, north and east. A `zone` of None means latitude and longitude. Helper
        points and the groups in `drawn_anywhere` are skipped.
        """
        indices: Integers | slice = slice(None)
        groups = np.arange(len(self.lines))
        if self.sizes is not None:
            groups = np.flatnonzero(self.group_sizes > self.helper_points)
            indices = group_starts(self.group_sizes)[groups] + self.helper_points
        points = np.array([self.north[indices], self.east[indices]])
        is_wanted = np.isfinite(points[0]) & np.isfinite(points[1])
        if self.drawn_anywhere:
            is_wanted &= ~np.isin(groups, self.drawn_anywhere)
        if self.zones is not None:
            is_wanted &= self.zones[indices] == (zone or GEOGRAPHIC)
        return (groups, points) if is_wanted.all() else (groups[is_wanted], points[:, is_wanted])

    def blank(self, groups: Sequence[int]) -> None:
        """Set the coordinates of these groups to NaN, so that the checks ignore them."""
        if len(groups):
            is_blank = np.repeat(np.isin(np.arange(len(self.lines)), groups), self.group_sizes)
            self.north, self.east = (np.where(is_blank, np.nan, axis) for axis in (self.north, self.east))


@dataclass
class Converted:
    """Converted coordinates for each point, and one status for each row or geometry."""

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
    caveats: dict[Caveat, Mask] = field(default_factory=dict)  # by point; by group after `settle_groups`
    causes: dict[int, Message] = field(default_factory=dict)  # the checks' messages, by group index
    steps: dict[Message, Mask] = field(default_factory=dict)  # by point; kept only for a listener

    @property
    def ok(self) -> Mask:
        """Tell which groups were converted, including groups whose status carries a warning."""
        return self.status < FIRST_FAILURE

    @classmethod
    def blank(cls, zones: Integers, target_zones: Integers) -> Self:
        """Return an instance whose coordinates are all NaN, for `put` to fill.

        Its `status` has one entry for each point, until `settle_groups` merges the entries by group.
        """
        north, east, height, latitude, longitude = np.full((5, zones.size), np.nan)
        return cls(
            north, east, height, latitude, longitude, np.zeros(zones.size, np.uint32), {}, zones, target_zones
        )

    @cached_property
    def by_zones(self) -> list[tuple[int, int, Integers | slice]]:
        """Return (source zone, target zone, indices of the points) for each pair of zones that occurs."""
        zones, targets = self.zones, self.target_zones
        if zones.size and (zones == zones[0]).all() and (targets == targets[0]).all():
            return [(int(zones[0]), int(targets[0]), slice(None))]
        pairs = sorted(set(zip(zones.tolist(), targets.tolist(), strict=True)))
        return [
            (zone, target, np.flatnonzero((zones == zone) & (targets == target))) for zone, target in pairs
        ]

    def part(self, indices: Integers) -> "Converted":
        """Return the coordinates, status and zones at these indices. Each group must be a single point."""
        arrays = {
            name: getattr(self, name)[indices] for name in (*_COORDINATES, "status", "zones", "target_zones")
        }
        return Converted(details={}, **arrays)

    def put(self, part: Integers | slice, result: Result) -> None:
        """Store a transformer's result, with its details and caveats, at the point indices `part`."""
        for name in (*_COORDINATES, "status"):
            getattr(self, name)[part] = getattr(result, name)
        for name, values in result.details.items():
            self.details.setdefault(name, np.full(self.north.size, np.nan))[part] = values
        for caveat, where in result.caveats.items():
            self.caveats.setdefault(caveat, np.zeros(self.north.size, bool))[part] = where

    def put_steps(self, part: Integers | slice, result: Result) -> None:
        """Record which of the points at the indices `part` took each step of a transformer's result."""
        for step in result.steps:
            self.steps.setdefault(step, np.zeros(self.north.size, bool))[part] = result.taken.get(step, True)

    def settle_groups(self, batch: Batch) -> None:
        """Merge the points' statuses and caveats by group, in place.

        The groups that the batch lists as unreadable or missing fail too. A failed group loses its caveats,
        and all its points become NaN.
        """
        if batch.sizes is not None:
            self.status = _merge_by_group(self.status, batch.group_sizes)
        self.status[list(batch.errors)] = Status.INVALID
        self.status[list(batch.missing)] = Status.MISSING
        for caveat, where in self.caveats.items():
            by_group = (
                where
                if batch.sizes is None
                else _merge_by_group(where.astype(np.uint32), batch.group_sizes) > 0
            )
            self.caveats[caveat] = by_group & self.ok
        if not self.ok.all():
            in_failed_group = np.repeat(~self.ok, batch.group_sizes)
            for name in _COORDINATES:
                getattr(self, name)[in_failed_group] = np.nan


def group_starts(sizes: Integers) -> Integers:
    """Return the index of each group's first point, given the number of points in each group."""
    return np.cumsum(sizes) - sizes


def _merge_by_group(status: NDArray[np.uint32], sizes: Integers) -> NDArray[np.uint32]:
    """Return for each group the union of its points' status flags, or only the failures if it has any."""
    merged = np.zeros(sizes.size, np.uint32)
    filled = sizes > 0
    if filled.any():
        merged[filled] = np.bitwise_or.reduceat(status, group_starts(sizes)[filled])
    mark_bits = np.uint32(FIRST_FAILURE - 1)  # all the flags below the first failure
    merged[merged >= FIRST_FAILURE] &= ~mark_bits
    return merged
