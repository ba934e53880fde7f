"""Decides which of two plane coordinates is north. To a surveyor it is X, and to a GIS it is Y.

Formats and tables supply the evidence, and this module weighs it.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np

from sokuchi import places
from sokuchi.crs import land
from sokuchi.crs.named_places import CITIES, NamedPlaces
from sokuchi.errors import Choice
from sokuchi.geodesy.ellipsoid import GRS80
from sokuchi.geodesy.zones import PLANES
from sokuchi.messages import Message
from sokuchi.notation import narrow
from sokuchi.result import Floats, Mask
from sokuchi.systems import System
from sokuchi.transformer import Transformer

NORTH_FIRST, EAST_FIRST = ORDERS = ("north-first", "east-first")

# Thresholds, as shares of the points.
_NEARLY_ALL, _MOST = 0.9, 0.5
_AS_GOOD = 0.1  # one order may fall short of the other by this much, and still be as plausible
_CLEARLY_BETTER = 0.4  # a gain by exchanging that is enough to raise a question
_SLIGHTLY_BETTER = 0.05  # the same, where there are many points from a program, or the file is from a GIS

_FEWEST_POINTS = 3  # fewer distinct points than this show nothing by where they lie
_MANY_POINTS = 10  # from this many distinct points, a slight gain counts
_CITY_METRES = 15_000  # most of a city's addresses lie within this distance of its centre
_CITY_RATIO = 2  # one order must be this many times nearer to the city than the other
_X_IS_NORTH = re.compile(r"[Xx]\s*(?:軸|座標)?\s*[:=はが(]\s*(?:真?北|南北|(?i:north))")
_X_IS_EAST = re.compile(r"[Xx]\s*(?:軸|座標)?\s*[:=はが(]\s*(?:真?東|(?i:east))|数学座標")


class FileOrigin(Enum):
    """Who seems to have written a file, judging by its column titles and its style."""

    UNKNOWN = auto()
    SURVEYOR = auto()  # X is north
    SURVEYOR_WITH_A_GIS = auto()  # the titles are of both kinds
    PROGRAM = auto()  # x is often east
    CAD = auto()  # x is usually east
    GIS = auto()  # x is east, as in ArcGIS's POINT_X or in a point cloud


class AxisVerdict(Enum):
    """The decision on a file's axis order: keep it, exchange the two, or ask the user."""

    AS_GIVEN = auto()
    CONFIRMED = auto()  # as given, and a place that the file names shows it
    EXCHANGED = auto()
    ASK = auto()  # the evidence is against the given order, or contradicts itself
    OPEN = auto()  # nothing decides it, and both orders are plausible


class _Hint(Enum):
    """The axis order that is suggested by the place names in a file."""

    AS_GIVEN = auto()
    EXCHANGED = auto()
    PERHAPS_EXCHANGED = auto()  # both orders lie in the named city, and the exchanged one nearer its centre


@dataclass(frozen=True)
class Placement:
    """The latitudes and longitudes that plane coordinates have under one of the two axis orders."""

    latitude: Floats
    longitude: Floats
    zone: int

    @classmethod
    def of(cls, system: System, north: Floats, east: Floats) -> "Placement":
        """Locate plane coordinates of this system, as latitude and longitude on the same datum."""
        result = Transformer(system, system.in_zone(None)).transform(north, east)
        return cls(result.north, result.east, system.zone or 0)

    @cached_property
    def _places(self) -> list[places.Place]:
        return places.at_each(self.latitude, self.longitude)

    @cached_property
    def _is_on_land(self) -> Mask:
        return land.on_land(self.latitude, self.longitude)

    @property
    def is_on_land_near_zone(self) -> Mask:
        """Return a mask of the points that lie on land, and in or near the zone's extent."""
        return self._is_on_land & PLANES[self.zone].extent.holds(
            self.latitude, self.longitude, land.FAR_DEGREES
        )

    @property
    def share_on_land(self) -> float:
        return float(self._is_on_land.mean())

    @cached_property
    def share_served(self) -> float:
        """Return the share of the points that lie on land where the zone is used."""
        is_refused = np.array([place.rules_out_zone(self.zone) for place in self._places])
        return float((self.is_on_land_near_zone & ~is_refused).mean())

    def share_in(self, prefectures: frozenset[str]) -> float:
        """Return the share of the points that may lie in one of these prefectures."""
        return float(np.mean([not prefectures.isdisjoint(place.prefectures) for place in self._places]))

    def metres_from(self, positions: Iterable[tuple[float, float]]) -> float:
        """Return the median distance of the points from the nearest of these latitudes and longitudes.

        A point that could not be located counts as infinitely far.
        """
        centres = np.array(list(positions))
        north, east = GRS80.metres_a_degree(centres[:, 0])  # the length of a degree in each direction
        distances = np.hypot(
            (self.latitude[:, None] - centres[:, 0]) * north, (self.longitude[:, None] - centres[:, 1]) * east
        )
        return float(np.median(np.nan_to_num(distances.min(axis=1), nan=np.inf)))

    @property
    def title(self) -> Message:
        """Name the place of the first point."""
        latitude, longitude = np.nan_to_num([self.latitude[0], self.longitude[0]]).tolist()
        region = places.at(latitude, longitude).region_with_neighbours
        return Message("place.position", region=region, latitude=latitude, longitude=longitude)


def title_of(order: str) -> Message:
    """Return "x is north" or "x is east"."""
    return Message("delivery.north_first" if order == NORTH_FIRST else "delivery.east_first")


def choice_of_other(order: str, option: str) -> Choice:
    """Return the choice that sets this option to the opposite order."""
    other = EAST_FIRST if order == NORTH_FIRST else NORTH_FIRST
    return Choice(title_of(other), {option: other})


def both_placements(system: System, x: Floats, y: Floats) -> tuple[Placement, Placement]:
    """Return where points lie with `x` as north, and with `x` as east."""
    return Placement.of(system, x, y), Placement.of(system, y, x)


def only_exchanged_is_on_land(system: System, x: Floats, y: Floats) -> bool:
    """Tell whether the points lie at sea with `x` as north, and on land with `x` as east."""
    return bool(x.size) and _only_second_is_on_land(*both_placements(system, x, y))


def is_only_exchanged_near(given_metres: float, exchanged_metres: float) -> bool:
    """Tell whether points lie near their expected place only when X and Y are exchanged.

    The arguments are the distances from that place with the axes as given, and with the axes exchanged.
    """
    return exchanged_metres < _CITY_METRES < given_metres and given_metres > _CITY_RATIO * exchanged_metres


def order_stated_in(text: str) -> str | None:
    """Return the order that a caption or a note states, as "X:東" does, or None if it states none."""
    if _X_IS_EAST.search(narrow(text)):
        return EAST_FIRST
    return NORTH_FIRST if _X_IS_NORTH.search(narrow(text)) else None


def _only_second_is_on_land(first: Placement, second: Placement) -> bool:
    return first.share_on_land < _MOST and second.share_on_land > _NEARLY_ALL


def _hint_from_named_places(given: Placement, exchanged: Placement, named: NamedPlaces) -> _Hint | None:
    """Return the axis order that puts the points in the places that the file names.

    Return None if those places favour neither order.
    """
    if named.prefectures:
        given_share, exchanged_share = (
            placement.share_in(named.prefectures) for placement in (given, exchanged)
        )
        if max(given_share, exchanged_share) > _NEARLY_ALL and abs(given_share - exchanged_share) > _MOST:
            return _Hint.AS_GIVEN if given_share > exchanged_share else _Hint.EXCHANGED
    if centres := [CITIES[name] for name in named.cities]:
        given_metres, exchanged_metres = (placement.metres_from(centres) for placement in (given, exchanged))
        nearer, farther = sorted((given_metres, exchanged_metres))
        if nearer < _CITY_METRES and farther > _CITY_RATIO * nearer:
            if given_metres < exchanged_metres:
                return _Hint.AS_GIVEN
            return _Hint.EXCHANGED if farther > 2 * _CITY_METRES else _Hint.PERHAPS_EXCHANGED
    return None


def decide(
    system: System | None, x: Floats, y: Floats, author: FileOrigin, named: NamedPlaces
) -> AxisVerdict:
    """Decide from a file's first points whether to keep its axis order, exchange the axes, or ask.

    `x` is the coordinate that surveyors take as north. Only a file from a GIS is exchanged without asking.
    Where the points lie can confirm the surveyors' order or raise a question, but never overrules that order:
    harbours are surveyed too, and an address in the file may be someone's home.
    """
    is_x_often_east = author in (FileOrigin.PROGRAM, FileOrigin.SURVEYOR_WITH_A_GIS)
    if not system or not system.zone or not x.size:
        # The points cannot be located, so the author is the only evidence.
        by_author = {FileOrigin.GIS: AxisVerdict.EXCHANGED, FileOrigin.CAD: AxisVerdict.ASK}
        return by_author.get(author, AxisVerdict.OPEN if is_x_often_east else AxisVerdict.AS_GIVEN)
    given, exchanged = both_placements(system, x, y)
    hint = _hint_from_named_places(given, exchanged, named)
    # By how much exchanging raises the share of the points that lie on land where the zone is used.
    gain = exchanged.share_served - given.share_served
    is_plausible_exchanged = gain >= -_AS_GOOD
    if author is FileOrigin.GIS:
        is_contradicted = gain < -_SLIGHTLY_BETTER or hint is _Hint.AS_GIVEN
        return AxisVerdict.ASK if is_contradicted else AxisVerdict.EXCHANGED
    if hint is _Hint.AS_GIVEN:
        return AxisVerdict.CONFIRMED
    is_hinted = hint is _Hint.EXCHANGED or (hint is _Hint.PERHAPS_EXCHANGED and is_x_often_east)
    if is_plausible_exchanged and (is_hinted or author is FileOrigin.CAD):
        return AxisVerdict.ASK
    distinct_points = np.unique([x, y], axis=1).shape[1]
    if (
        author not in (FileOrigin.SURVEYOR, FileOrigin.SURVEYOR_WITH_A_GIS)
        and distinct_points >= _FEWEST_POINTS
    ):
        margin = _SLIGHTLY_BETTER if is_x_often_east and distinct_points >= _MANY_POINTS else _CLEARLY_BETTER
        if exchanged.share_served > _NEARLY_ALL and gain > margin:
            return AxisVerdict.ASK
        if is_x_often_east and _only_second_is_on_land(given, exchanged):
            return AxisVerdict.ASK
    if is_x_often_east and given.share_served >= _MOST and is_plausible_exchanged:
        return AxisVerdict.OPEN
    return AxisVerdict.AS_GIVEN
