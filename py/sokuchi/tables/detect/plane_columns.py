"""Finds mappings of columns to plane coordinates.

Almost any two numbers could be plane coordinates, so more evidence is needed than for angles.
"""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sokuchi.crs.axis_order import Placement
from sokuchi.geodesy.zones import MERCATOR, UTM_ZONES
from sokuchi.io import fillers
from sokuchi.messages import Message
from sokuchi.pipeline.checks.heights import MAX_HEIGHT
from sokuchi.pipeline.extent import NEAR_ORIGIN
from sokuchi.systems import System
from sokuchi.tables.detect.alignment import ALIKE_WEIGHT
from sokuchi.tables.detect.column_mapping import ColumnMapping, Support
from sokuchi.tables.detect.columns import SampleColumn, TableSample
from sokuchi.tables.detect.outline import Outline
from sokuchi.tables.options import METRES_A_UNIT

FARTHEST = 2e6  # metres from an origin: Japan is no longer than that
FULL_WEIGHT = 2 + ALIKE_WEIGHT  # of two columns that are both large, and written alike
_ROUND_PENALTY = 0.25  # taken off the weight if only one column has all its decimals zero, as a chainage has
_SURVEYED_DECIMALS = 3  # decimals, as of coordinates that are given to the millimetre
# Metres from an origin: a unit that puts the points farther away is unlikely.
_FARTHEST_PLAUSIBLE = FARTHEST / 4
_LEAST_SHARE_ON_LAND = 0.8  # of the points, where land is needed as evidence

# The ranges of Japan's coordinates in the worldwide projections, in metres.
_UTM_EAST, _UTM_NORTH = (160e3, 840e3), (2.2e6, 5.2e6)
_MERCATOR_EAST, _MERCATOR_NORTH = (13.6e6, 17.2e6), (2.2e6, 5.9e6)


class TooSmallQuestion(Message):
    """The question about numbers that are too small to be metres from a zone's origin."""


class TooLargeQuestion(Message):
    """The question about numbers that are too large to be metres from a zone's origin."""


def as_metres(
    north: SampleColumn, east: SampleColumn, where: tuple[int, int], asked_unit: str | None
) -> ColumnMapping:
    """Map two columns to plane coordinates, in the user's unit or else in that of their titles.

    `where` is their indexes. A row with two placeholders has no point.
    """
    units = (asked_unit or north.title.unit, asked_unit or east.title.unit)
    points = np.array([north.values * METRES_A_UNIT[units[0]], east.values * METRES_A_UNIT[units[1]]])
    are_fillers = fillers.is_filler(north.values) & fillers.is_filler(east.values)
    is_the_origin = points.shape[1] == 1 and not points.any()  # a lone 0, 0 is taken as a point
    if not is_the_origin:
        points[:, are_fillers] = np.nan
    return ColumnMapping((where[0],), (where[1],), False, points, units=units)


def size_of(mapping: ColumnMapping) -> float:
    """Return the typical magnitude of a mapping's coordinates, or 0 if it has no points.

    This is the median of max(abs(north), abs(east)) over the sample's points.
    """
    points = mapping.real_points
    return float(np.median(np.abs(points).max(axis=0))) if points.size else 0.0


def world_planes(mapping: ColumnMapping) -> Sequence[int]:
    """Return the worldwide projections that the size of the coordinates suggests, in either axis order.

    The result is the UTM zones, Web Mercator, or empty if neither fits.
    """
    points = mapping.real_points
    if not points.size or mapping.geographic:
        return []
    low, high = sorted(np.median(points, axis=1))
    if _UTM_EAST[0] < low < _UTM_EAST[1] and _UTM_NORTH[0] < high < _UTM_NORTH[1]:
        return UTM_ZONES
    if _MERCATOR_NORTH[0] < low < _MERCATOR_NORTH[1] and _MERCATOR_EAST[0] < high < _MERCATOR_EAST[1]:
        return [MERCATOR]
    return []


def question_odd_size(mapping: ColumnMapping, outline: Outline) -> ColumnMapping:
    """Return the mapping, with a question if its numbers are too small or too large to be metres.

    For large numbers, millimetres and centimetres are offered where they would fit.
    """
    size, names = size_of(mapping), mapping.names(outline)
    if 0 < size < 1:
        return mapping.with_question(TooSmallQuestion("table.tiny", names=names))
    if size <= FARTHEST or world_planes(mapping):
        return mapping
    smaller = [mapping.in_unit(unit) for unit in ("mm", "cm") if mapping.units == ("m", "m")]
    return mapping.with_question(
        TooLargeQuestion("table.huge", names=names),
        *(other for other in smaller if size_of(other) < _FARTHEST_PLAUSIBLE),
    )


def in_stated_unit(mapping: ColumnMapping, unit: str) -> ColumnMapping:
    """Decide whether plane coordinates are in metres or in the unit that a caption states.

    The caption may be about other columns, so the mapping is returned in whichever unit gives a plausible
    distance from the origin. If both do or neither does, it carries a question. A mapping is returned
    unchanged if it holds angles, already has a unit other than metres, or has no points.
    """
    if mapping.geographic or mapping.units != ("m", "m") or not mapping.real_points.size:
        return mapping
    as_stated = replace(mapping.in_unit(unit), question=None, rivals=())
    plausible = [
        candidate
        for candidate in (mapping, as_stated)
        if NEAR_ORIGIN < size_of(candidate) < _FARTHEST_PLAUSIBLE
    ]
    if len(plausible) == 1:
        return plausible[0]
    return as_stated.with_question(Message("table.which_unit", unit=unit), mapping.in_unit("m"))


def share_on_land(mapping: ColumnMapping, system: System | None) -> float:
    """Return the fraction of the sample's points on the land that the zone serves.

    Without a zone or without points it is 1, since nothing then counts against the mapping.
    """
    points = mapping.real_points
    if not system or not system.zone or not points.size:
        return 1.0
    return float(Placement.of(system, points[0], points[1]).is_on_land_near_zone.mean())


def weigh(
    mapping: ColumnMapping, north: SampleColumn, east: SampleColumn, system: System | None
) -> ColumnMapping:
    """Rate how much two columns look like plane coordinates, and return the mapping with that rating.

    Its `support` and `weight` are set. If the titles suggest other data, the mapping is supported only when
    the values closely resemble surveyed coordinates.
    """
    large_columns = (north.size > MAX_HEIGHT) + (east.size > MAX_HEIGHT)
    alike, points = north.has_decimals == east.has_decimals, mapping.real_points
    signed = bool((points < 0).any())  # unlike a price, a size or a count

    def is_on_land() -> bool:
        return (
            max(share_on_land(order, system) for order in (mapping, mapping.exchanged()))
            >= _LEAST_SHARE_ON_LAND
        )

    if not (north.title.neutral and east.title.neutral):
        clustered = points.size > 0 and float(np.ptp(points, axis=1).max()) < size_of(mapping) / 2
        surveyed = min(north.decimals, east.decimals) >= _SURVEYED_DECIMALS and clustered
        is_convincing = (
            large_columns > 0 and alike and (surveyed or (signed and north.has_decimals)) and is_on_land()
        )
    elif north.has_decimals and east.has_decimals:
        is_convincing = large_columns > 0 or not north.title.text
    else:
        is_convincing = (alike and large_columns > 0 and signed) or (large_columns == 2 and is_on_land())
    weight = float(large_columns)
    if alike:
        weight += ALIKE_WEIGHT
        if north.is_whole != east.is_whole:
            weight -= _ROUND_PENALTY
    return replace(mapping, support=Support.VALUES if is_convincing else Support.FAINT, weight=weight)


def find_untitled(
    sample: TableSample, free: Sequence[int], asked_unit: str | None, system: System | None
) -> list[ColumnMapping]:
    """Find neighbouring columns whose values alone suggest plane coordinates, and return their mappings.

    `free` lists the columns to search: numeric columns that their titles neither identify nor rule out.
    """
    usable = [
        column
        for column in free
        if not sample[column].has_angle_marks
        and not (sample[column].is_counter and sample[column].size < MAX_HEIGHT)
    ]
    pairs = [(left, right) for left, right in itertools.pairwise(usable) if right == left + 1]
    found = []
    for left, right in pairs:
        mapping = as_metres(sample[left], sample[right], (left, right), asked_unit)
        if size_of(mapping) >= 1 and not ((left - 1, left) in pairs and _is_height_after(sample, left - 1)):
            found.append(
                question_odd_size(weigh(mapping, sample[left], sample[right], system), sample.outline)
            )
    # Under titles of its own, a pair of small numbers is a pair of measurements.
    return [
        mapping
        for mapping in found
        if mapping.support or size_of(mapping) > NEAR_ORIGIN or sample[mapping.north[0]].title.neutral
    ]


def _is_height_after(sample: TableSample, first: int) -> bool:
    """Tell whether the three columns from `first` look like X, Y and a height that is smaller than both."""
    x, y, third = (sample[first + step] for step in range(3))
    sizes = [float(np.abs(column.numbers).max()) for column in (x, y, third)]
    may_number_the_rows = not x.has_decimals and bool((np.diff(x.numbers, prepend=0) > 0).all())
    could_be_number_x_y = may_number_the_rows and not third.has_decimals
    return (
        sizes[2] < min(MAX_HEIGHT, *sizes[:2])
        and x.has_decimals == y.has_decimals
        and not could_be_number_x_y
    )
