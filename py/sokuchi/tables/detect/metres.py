"""Readings as plane coordinates. Almost any two numbers could be those, so more must speak for them."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sokuchi.crs.axis_order import Placement
from sokuchi.geodesy.zones import MERCATOR, UTM_ZONES
from sokuchi.io import fillers
from sokuchi.messages import Message
from sokuchi.pipeline.checks.heights import HIGHEST
from sokuchi.pipeline.extent import NEAR_ORIGIN
from sokuchi.systems import System
from sokuchi.tables.detect.alignment import ALIKE
from sokuchi.tables.detect.column_mapping import ColumnMapping, Support
from sokuchi.tables.detect.columns import SampleColumn, TableSample
from sokuchi.tables.detect.outline import Outline
from sokuchi.tables.options import METRES_A_UNIT

FARTHEST = 2e6  # metres from an origin: Japan is no longer than that
FULL_WEIGHT = 2 + ALIKE  # of two columns that are both large, and written alike
_ROUND = 0.25  # less, if only one has nothing but zeros for decimals, as a chainage has
_SURVEYED = 3  # decimals


class TooSmall(Message):
    """The doubt about numbers that are too small to be metres from a zone's origin."""


class TooLarge(Message):
    """The doubt about numbers that are too large to be metres from a zone's origin."""


def as_metres(
    north: SampleColumn, east: SampleColumn, where: tuple[int, int], asked_unit: str | None
) -> ColumnMapping:
    units = (asked_unit or north.title.unit, asked_unit or east.title.unit)
    points = np.array([north.values * METRES_A_UNIT[units[0]], east.values * METRES_A_UNIT[units[1]]])
    are_fillers = fillers.is_filler(north.values) & fillers.is_filler(east.values)
    is_the_origin = points.shape[1] == 1 and not points.any()  # alone, it stands among nothing
    if not is_the_origin:
        points[:, are_fillers] = np.nan
    return ColumnMapping((where[0],), (where[1],), False, points, units=units)


def size_of(reading: ColumnMapping) -> float:
    """How far from the origin its points usually are."""
    points = reading.real_points
    return float(np.median(np.abs(points).max(axis=0))) if points.size else 0.0


def world_planes(reading: ColumnMapping) -> Sequence[int]:
    """Those of UTM and Web Mercator that numbers of this size can be in, in either order."""
    points = reading.real_points
    low, high = sorted(np.median(points, axis=1)) if points.size and not reading.geographic else (0, 0)
    if 160e3 < low < 840e3 and 2.2e6 < high < 5.2e6:
        return UTM_ZONES
    return [MERCATOR] * bool(2.2e6 < low < 5.9e6 and 13.6e6 < high < 17.2e6)


def checked_size(reading: ColumnMapping, outline: Outline) -> ColumnMapping:
    """Doubt numbers that are too small or too large to be metres from a zone's origin."""
    size, names = size_of(reading), reading.names(outline)
    if 0 < size < 1:
        return reading.doubted(TooSmall("table.tiny", names=names))
    if size <= FARTHEST or world_planes(reading):
        return reading
    smaller = [reading.in_unit(unit) for unit in ("mm", "cm") if reading.units == ("m", "m")]
    return reading.doubted(
        TooLarge("table.huge", names=names), *(other for other in smaller if size_of(other) < FARTHEST / 4)
    )


def in_stated_unit(reading: ColumnMapping, unit: str) -> ColumnMapping:
    """A caption's unit may be that of other columns. It holds if only it gives the numbers a usual size."""
    if reading.geographic or reading.units != ("m", "m") or not reading.real_points.size:
        return reading
    as_stated = replace(reading.in_unit(unit), doubt=None, rivals=())
    usual = [way for way in (reading, as_stated) if NEAR_ORIGIN < size_of(way) < FARTHEST / 4]
    if len(usual) == 1:
        return usual[0]
    return as_stated.doubted(Message("table.which_unit", unit=unit), reading.in_unit("m"))


def share_on_land(reading: ColumnMapping, system: System | None) -> float:
    """Of the land that the zone serves. Without a zone, nothing speaks against any point."""
    points = reading.real_points
    if not system or not system.zone or not points.size:
        return 1.0
    return float(Placement.of(system, points[0], points[1]).is_on_land_near_zone.mean())


def weighed(
    reading: ColumnMapping, north: SampleColumn, east: SampleColumn, system: System | None
) -> ColumnMapping:
    """By the values alone. Under titles that mean something else, they must look just like a survey."""
    large = (north.size > HIGHEST) + (east.size > HIGHEST)
    alike, points = north.has_decimals == east.has_decimals, reading.real_points
    signed = bool((points < 0).any())  # unlike a price, a size or a count

    def ashore() -> bool:
        return max(share_on_land(way, system) for way in (reading, reading.exchanged())) >= 0.8

    if not (north.title.neutral and east.title.neutral):
        clustered = points.size > 0 and float(np.ptp(points, axis=1).max()) < size_of(reading) / 2
        surveyed = min(north.decimals, east.decimals) >= _SURVEYED and clustered
        sure = large > 0 and alike and (surveyed or (signed and north.has_decimals)) and ashore()
    elif north.has_decimals and east.has_decimals:
        sure = large > 0 or not north.title.text
    else:
        sure = (alike and large > 0 and signed) or (large == 2 and ashore())
    weight = large + ALIKE * alike - _ROUND * (alike and north.is_whole != east.is_whole)
    return replace(reading, support=Support.VALUES if sure else Support.FAINT, weight=weight)


def unnamed(
    sample: TableSample, free: Sequence[int], asked_unit: str | None, system: System | None
) -> list[ColumnMapping]:
    """Neighbours among the numeric columns that no title claims or rules out."""
    usable = [
        c for c in free if not sample[c].is_marked and not (sample[c].is_counter and sample[c].size < HIGHEST)
    ]
    pairs = [(a, b) for a, b in itertools.pairwise(usable) if b == a + 1]
    found = []
    for a, b in pairs:
        reading = as_metres(sample[a], sample[b], (a, b), asked_unit)
        if size_of(reading) >= 1 and not ((a - 1, a) in pairs and _is_height_after(sample, a - 1)):
            found.append(checked_size(weighed(reading, sample[a], sample[b], system), sample.outline))
    # Under titles of its own, a pair of small numbers is a pair of measurements.
    return [r for r in found if r.support or size_of(r) > NEAR_ORIGIN or sample[r.north[0]].title.neutral]


def _is_height_after(sample: TableSample, first: int) -> bool:
    """X, Y, H: a third number that is smaller than the two before it, and could be a height."""
    x, y, third = (sample[first + step] for step in range(3))
    sizes = [float(np.abs(column.numbers).max()) for column in (x, y, third)]
    may_number_the_rows = not x.has_decimals and bool((np.diff(x.numbers, prepend=0) > 0).all())
    could_be_y = may_number_the_rows and not third.has_decimals
    return sizes[2] < min(HIGHEST, *sizes[:2]) and x.has_decimals == y.has_decimals and not could_be_y
