"""Gathers a table's evidence for the order of its plane coordinates, which `crs.axis_order` weighs."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sokuchi.crs import axis_order, named_places
from sokuchi.crs.axis_order import AxisVerdict, FileOrigin
from sokuchi.crs.named_places import NamedPlaces
from sokuchi.decisions import Reason
from sokuchi.geodesy.zones import MERCATOR, ZONES
from sokuchi.messages import Message
from sokuchi.systems import System
from sokuchi.tables.detect import addresses, plane_columns
from sokuchi.tables.detect.column_mapping import ColumnMapping, PositionLayout
from sokuchi.tables.detect.columns import TableSample
from sokuchi.tables.read import cell_kinds
from sokuchi.tables.read.titles import ColumnRole

_SAME_POINT = 1500  # metres: more than any two datums differ
_MANY_POINTS = 10  # distinct points without titles or names, which suggest that a program wrote them
_UNROUNDED_DECIMALS = 8  # of a metre: so many show that a float was printed without rounding
_DRONE_IMAGE_COLUMN = 5  # where OpenDroneMap's list of ground control names the image
# Titles that show who wrote a table.
_SURVEYORS = re.compile("[XY] ?座標|点名|測点|基準点|点番|縦")
_FROM_GIS = re.compile(r"^(?:fid|objectid|shape_(?:leng(?:th)?|area)|wkt|geometry|the_geom)$", re.IGNORECASE)
_FROM_CAD = re.compile("^(?:画層|ハンドル|handle|(?:位置|中心|position|center) X)$", re.IGNORECASE)
_OF_A_POINT_CLOUD = re.compile(
    r"(?i)^(?:intensity|classification|return_?number|number_?of_?returns|gps_?time|scan_?angle\w*|反射強度)$"
)
_COLOURS = ({"r", "g", "b"}, {"red", "green", "blue"})
_OF_NAMED_POINTS = re.compile(r"(?i)^(?:no\.?|(?:point[ _]?)?(?:id|name|no\.?)|code|h)$|名|番号|標高")
_IMAGE = re.compile(r"\.(?:jpe?g|tiff?|png|dng)$", re.IGNORECASE)


class OrderedMapping(NamedTuple):
    """A mapping whose north and east are settled, with the reason why they are that way round."""

    mapping: ColumnMapping
    reason: Reason
    is_open: bool = False  # the order rests on convention alone, and the table shows signs of the other
    needs_asking: bool = False  # the evidence is against this order


def settle(
    sample: TableSample, mapping: ColumnMapping, found: Sequence[ColumnMapping], source: System | None
) -> OrderedMapping:
    """Decide which coordinate is north, by the first kind of evidence that the table has.

    `mapping` has X as north, unless its titles say otherwise. `found` is all the table's candidate mappings.
    """
    if mapping.shape is PositionLayout.WKT:
        return OrderedMapping(mapping, Reason.stated(Message("reason.axes_of_format", format="WKT")))
    if names_its_axes(sample, mapping):
        return OrderedMapping(mapping, Reason.stated(Message("reason.axes_titled")))
    if mapping.geographic:
        return OrderedMapping(mapping, Reason.detected(Message("reason.axes_of_angles")))
    if planes := plane_columns.world_planes(mapping):
        north, east = np.median(mapping.real_points, axis=1)
        # In Japan, UTM's northing is the larger number, and Web Mercator's the smaller.
        is_as_given = (north > east) == (MERCATOR not in planes)
        by_size = mapping if is_as_given else mapping.exchanged()
        return OrderedMapping(by_size, Reason.detected(Message("reason.axes_by_size")))
    match = match_other_pair(mapping, found, source)
    by_other_pair = match.mapping if match else _order_by_titled_pair(sample, mapping, found)
    if by_other_pair:
        return OrderedMapping(by_other_pair, Reason.detected(Message("reason.axes_by_other_pair")))
    if by_notes := _order_by_notes(sample, mapping):
        return OrderedMapping(by_notes, Reason.stated(Message("reason.axes_in_notes")))
    return _order_by_author_and_place(sample, mapping, source)


def _order_by_author_and_place(
    sample: TableSample, mapping: ColumnMapping, source: System | None
) -> OrderedMapping:
    """Decide the order from who seems to have written the table, and where each order puts the points."""
    x, y = mapping.real_points
    author = _guess_author(sample, mapping)
    verdict = axis_order.decide(source, x, y, author, _places_named(sample))
    if verdict is AxisVerdict.EXCHANGED:
        return OrderedMapping(mapping.exchanged(), Reason.detected(Message("reason.axes_of_gis")))
    if verdict is AxisVerdict.CONFIRMED:
        return OrderedMapping(mapping, Reason.detected(Message("reason.axes_by_named_place")))
    if verdict is AxisVerdict.AS_GIVEN and author is FileOrigin.SURVEYOR:
        return OrderedMapping(mapping, Reason.detected(Message("reason.axes_of_surveyor")))
    by_convention = Reason.assumed(Message("reason.axes_by_convention"))
    return OrderedMapping(mapping, by_convention, verdict is AxisVerdict.OPEN, verdict is AxisVerdict.ASK)


def _places_named(sample: TableSample) -> NamedPlaces:
    """Return the places that the table's columns of addresses name."""
    columns = addresses.columns_that_name(sample, lambda text: any(named_places.named_in([text])))
    return named_places.named_in(
        text for column in columns for text in addresses.cells_to_search(sample, column)
    )


def _guess_author(sample: TableSample, mapping: ColumnMapping) -> FileOrigin:
    """Guess what wrote the table: a surveyor, a GIS, CAD or another program, or `UNKNOWN`.

    The signs are mostly in the titles. See also `_shows_gis_habits`.
    """
    titles = [sample.outline.title(column).text for column in sample.indexes]
    if sample[mapping.north[0]].title.is_from_gis:
        return FileOrigin.GIS
    count = np.unique(mapping.real_points, axis=1).shape[1]
    has_gis_habits = _shows_gis_habits(sample, mapping, count)
    if any(map(_SURVEYORS.search, titles)):
        return FileOrigin.SURVEYOR_WITH_A_GIS if has_gis_habits else FileOrigin.SURVEYOR
    lower_case = {title.lower() for title in titles}
    if any(map(_OF_A_POINT_CLOUD.match, titles)) or any(colours <= lower_case for colours in _COLOURS):
        # A scanning total station writes such columns too, but it names its points.
        return FileOrigin.PROGRAM if any(map(_OF_NAMED_POINTS.search, titles)) else FileOrigin.GIS
    if any(map(_FROM_CAD.match, titles)):
        return FileOrigin.CAD
    return FileOrigin.PROGRAM if has_gis_habits else FileOrigin.UNKNOWN


def takes_axes_option(sample: TableSample, mapping: ColumnMapping) -> bool:
    """Tell whether `--axes` applies. It says whether X, or the first of two untitled numbers, is north."""
    return not (mapping.geographic or mapping.shape is PositionLayout.WKT or names_its_axes(sample, mapping))


def names_its_axes(sample: TableSample, mapping: ColumnMapping) -> bool:
    """Tell whether the title of the north column names its direction, as Northing and 緯度 do."""
    return sample[mapping.north[0]].title.role in (ColumnRole.NORTHING, ColumnRole.LATITUDE)


class AgreeingMapping(NamedTuple):
    """A plane mapping in the order, and with the zone, in which it agrees with another pair of columns."""

    mapping: ColumnMapping
    zone: int | None


def match_other_pair(
    mapping: ColumnMapping, found: Sequence[ColumnMapping], source: System | None
) -> AgreeingMapping | None:
    """Find the axis order and zone in which plane coordinates match other positions in the same rows.

    Columns of latitude and longitude reveal both the order and the zone, but WKT reveals only the order.
    Return None if no other mapping matches, or if the source has no zone.
    """
    if mapping.geographic or not source or not source.zone:
        return None
    for other in found:
        if (
            other.overlaps(mapping)
            or not other.support
            or not (other.geographic or other.shape is PositionLayout.WKT)
        ):
            continue
        for zone in (source.zone, *ZONES) if other.geographic else (source.zone,):
            points = other.points
            if other.geographic:
                points = np.array(source.in_zone(zone).projection.forward(*points))
            distances = {order: order.median_distance(points) for order in (mapping, mapping.exchanged())}
            nearest = min(distances, key=distances.__getitem__)
            if distances[nearest] < _SAME_POINT:
                return AgreeingMapping(nearest, zone)
    return None


def _order_by_titled_pair(
    sample: TableSample, mapping: ColumnMapping, found: Sequence[ColumnMapping]
) -> ColumnMapping | None:
    """Infer a mapping's axis order from another pair of columns that is titled as northing and easting.

    Return the mapping in the order that puts its points clearly nearer to that pair's, or None. For example,
    X_est and Y_est take their order from X/Easting and Y/Northing.
    """
    for other in found:
        if (
            not other.geographic
            and not other.overlaps(mapping)
            and sample[other.north[0]].title.role is ColumnRole.NORTHING
        ):
            near, far = sorted(
                (mapping, mapping.exchanged()), key=lambda order: order.median_distance(other.points)
            )
            if 2 * near.median_distance(other.points) < far.median_distance(other.points):
                return near
    return None


def _order_by_notes(sample: TableSample, mapping: ColumnMapping) -> ColumnMapping | None:
    """Return the mapping in the order that a note states or OpenDroneMap's layout implies, or None."""
    outline = sample.outline
    prose = [row for row in outline.rows if not cell_kinds.holds_values(row)]
    stated = axis_order.order_stated_in("\n".join(" ".join(row) for row in prose))
    # OpenDroneMap's ground control: a system's name, then east, north, height, two pixels and an image.
    is_drone_list = (
        outline.header is None
        and mapping.north == (0,)
        and any(map(_IMAGE.search, sample[_DRONE_IMAGE_COLUMN].given[:1]))
    )
    if is_drone_list or stated == axis_order.EAST_FIRST:
        return mapping.exchanged()
    return mapping if stated else None


def _shows_gis_habits(sample: TableSample, mapping: ColumnMapping, count: int) -> bool:
    """Tell whether the table seems to have been written by a program, such as a GIS.

    Surveyors write X or X座標, and name their points. Programs write x, 座標X, or bare numbers.

    `count` is the number of distinct points in the sample.
    """
    if sample.outline.header is None:
        return mapping.north == (0,) and count >= _MANY_POINTS and bool(mapping.support)
    title = sample[mapping.north[0]].title
    if title.role is ColumnRole.X and re.search("x|座標X", title.text) and not title.stated:
        return True
    # ogr2ogr puts X and Y before all other columns, and prints every digit that a float has.
    if mapping.north == (0,) and title.text == "X" and sample[0].decimals >= _UNROUNDED_DECIMALS:
        return True
    return any(_FROM_GIS.match(sample.outline.title(column).text) for column in sample.indexes)
