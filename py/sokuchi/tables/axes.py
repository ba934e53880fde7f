"""Which of two plane coordinates is north. To a surveyor it is X, and to a GIS it is Y."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.files import doubts
from sokuchi.geodesy.zones import ZONES
from sokuchi.messages import Message
from sokuchi.notation import narrow
from sokuchi.systems import System
from sokuchi.tables import metres, weighing, words
from sokuchi.tables.columns import Sample
from sokuchi.tables.readings import Reading, Shape, Support
from sokuchi.tables.titles import Role

_SAME_POINT = 1500  # metres: more than any two datums differ
_TELLING_POINTS = 3
_MANY = 10
_SURVEYORS = re.compile("[XY] ?座標|点名|測点|基準点|点番|縦")
_FROM_GIS = re.compile(r"^(?:fid|objectid|shape_(?:leng(?:th)?|area)|wkt|geometry|the_geom)$", re.IGNORECASE)
_IMAGE = re.compile(r"\.(?:jpe?g|tiff?|png|dng)$", re.IGNORECASE)
_NORTH_IS = re.compile(r"[Xx]\s*(?:軸|座標)?\s*[:=はが(]\s*(?:真?北|南北|(?i:north))")
_EAST_IS = re.compile(r"[Xx]\s*(?:軸|座標)?\s*[:=はが(]\s*(?:真?東|(?i:east))|数学座標")


class Order(NamedTuple):
    reading: Reading
    is_open: bool = False  # only convention speaks for it, and this table shows signs of the other one


def settle(
    sample: Sample, reading: Reading, found: Sequence[Reading], source: System | None, target: System | None
) -> Order:
    """`reading` is in the surveyor's order, unless its titles name north and east."""
    title = sample[reading.north[0]].title
    if reading.geographic or reading.shape is Shape.WKT or title.role in (Role.NORTHING, Role.LATITUDE):
        return Order(reading)
    if source and source.zone and (same := _like_another_pair(reading, found, source, target)):
        return Order(same)
    if said := _as_the_table_says(sample, reading):
        return Order(said)
    if not source or not source.zone or not reading.real_points.size:
        return Order(reading)

    return _by_where_it_lies(sample, reading, source)


def _by_where_it_lies(sample: Sample, reading: Reading, source: System) -> Order:
    """Land never overrules the convention, since harbours are surveyed too. It can raise a question."""
    as_given, exchanged = (metres.share_on_land(way, source) for way in (reading, reading.exchanged()))
    from_gis, has_gis_habits = sample[reading.north[0]].title.is_from_gis, _shows_gis_habits(sample, reading)
    if from_gis and exchanged >= as_given:
        return Order(reading.exchanged())

    count = np.unique(reading.real_points, axis=1).shape[1]
    by_a_surveyor = _SURVEYORS.search(
        " ".join(sample.outline.title(column).text for column in sample.indexes)
    )
    is_better_exchanged = exchanged > 0.9 and exchanged - as_given > (
        0.05 if has_gis_habits and count >= _MANY else 0.4
    )
    if from_gis or (is_better_exchanged and count >= _TELLING_POINTS and not by_a_surveyor):
        raise weighing.question(sample, [reading, reading.exchanged()], Message("table.which_order"))
    return Order(reading, is_open=has_gis_habits and as_given >= 0.5 and exchanged >= as_given - 0.1)


def _like_another_pair(
    reading: Reading, found: Sequence[Reading], source: System, target: System | None
) -> Reading | None:
    """Latitude and longitude of the same points show the order, and the zone too. So does WKT."""

    def matching(points: np.ndarray) -> Reading | None:
        ways = (reading, reading.exchanged())
        distances = [np.hypot(*(way.points - points)) for way in ways]
        usual = [
            float(np.median(apart[np.isfinite(apart)])) if np.isfinite(apart).any() else np.inf
            for apart in distances
        ]
        return ways[int(np.argmin(usual))] if min(usual) < _SAME_POINT else None

    for other in found:
        if other.overlaps(reading) or other.support < Support.VALUES:
            continue
        if other.shape is Shape.WKT and not other.geographic and (same := matching(other.points)):
            return same
        for zone in (source.zone, *ZONES) if other.geographic else ():
            same = matching(np.array(source.in_zone(zone).projection.forward(*other.points)))
            if same and zone == source.zone:
                return same
            if same and zone and target:
                error = SokuchiError("table.zone_by_angles", zone=zone, chosen=source.zone)
                raise error.offering(doubts.from_zone(source, target, zone), doubts.insist_on(source))
    return None


def _as_the_table_says(sample: Sample, reading: Reading) -> Reading | None:
    outline = sample.outline
    prose = [row for row in outline.rows if not words.holds_values(row)]
    text = narrow("\n".join(" ".join(row) for row in prose))
    # OpenDroneMap's ground control: a system's name, then east, north, height, two pixels and an image.
    is_drone_list = (
        outline.header is None and reading.north == (0,) and any(map(_IMAGE.search, sample[5].given[:1]))
    )
    if is_drone_list or _EAST_IS.search(text):
        return reading.exchanged()
    return reading if _NORTH_IS.search(text) else None


def _shows_gis_habits(sample: Sample, reading: Reading) -> bool:
    """Surveyors write X and X座標. Small letters, 座標X and a GIS's own columns come from programs."""
    title = sample[reading.north[0]].title
    if title.role is Role.X and re.search("x|座標X", title.text) and not title.stated:
        return True
    return any(_FROM_GIS.match(sample.outline.title(column).text) for column in sample.indexes)
