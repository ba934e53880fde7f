"""The 19 plane rectangular zones (平成14年国土交通省告示第9号), and the numbers of UTM and Web Mercator."""

from dataclasses import dataclass
from functools import cache

from sokuchi.geodesy.box import JAPAN, Box
from sokuchi.geodesy.ellipsoid import Ellipsoid
from sokuchi.geodesy.gauss_krueger import GaussKrueger
from sokuchi.geodesy.world import Utm, WebMercator, utm_meridian

CENTRAL_SCALE = 0.9999


@dataclass(frozen=True)
class Zone:
    """A zone's name, the latitude and longitude of its origin, and its rough extent.

    A zone is an administrative area and cannot be inferred from a position. `extent` is our own rough box
    around that area, and serves only to warn of an unlikely choice of zone.
    """

    numeral: str
    latitude: float
    longitude: float
    extent: Box


ZONES = {
    1: Zone("I", 33, 129 + 30 / 60, Box(27.0, 34.8, 128.0, 130.5)),
    2: Zone("II", 33, 131, Box(30.0, 34.3, 129.7, 132.2)),
    3: Zone("III", 36, 132 + 10 / 60, Box(33.7, 37.3, 130.7, 133.5)),
    4: Zone("IV", 33, 133 + 30 / 60, Box(32.7, 34.6, 132.0, 134.9)),
    5: Zone("V", 36, 134 + 20 / 60, Box(34.1, 35.7, 133.1, 135.5)),
    6: Zone("VI", 36, 136, Box(33.4, 36.3, 134.8, 137.0)),
    7: Zone("VII", 36, 137 + 10 / 60, Box(34.5, 37.9, 136.2, 137.9)),
    8: Zone("VIII", 36, 138 + 30 / 60, Box(34.5, 38.6, 137.3, 139.9)),
    9: Zone("IX", 36, 139 + 50 / 60, Box(29.7, 38.0, 138.4, 141.1)),
    10: Zone("X", 40, 140 + 50 / 60, Box(37.7, 41.6, 139.5, 142.1)),
    11: Zone("XI", 44, 140 + 15 / 60, Box(41.3, 43.4, 139.3, 141.3)),
    12: Zone("XII", 44, 142 + 15 / 60, Box(41.9, 45.6, 140.8, 144.0)),
    13: Zone("XIII", 44, 144 + 15 / 60, Box(42.1, 45.6, 142.6, 149.0)),
    14: Zone("XIV", 26, 142, Box(24.2, 28.0, 140.5, 143.0)),
    15: Zone("XV", 26, 127 + 30 / 60, Box(26.0, 27.9, 126.0, 130.0)),
    16: Zone("XVI", 26, 124, Box(24.0, 26.0, 122.9, 126.0)),
    17: Zone("XVII", 26, 131, Box(24.4, 26.0, 130.0, 131.4)),
    18: Zone("XVIII", 20, 136, Box(20.0, 20.5, 136.0, 136.2)),
    19: Zone("XIX", 26, 154, Box(24.2, 26.0, 153.9, 154.1)),
}
UTM_ZONES, MERCATOR = range(51, 57), 3857  # the UTM zones that cover Japan; Web Mercator's EPSG code
# Every projection that we support, by the number that a system has as its `zone`.
PLANES = {
    **ZONES,
    **{
        n: Zone(f"UTM {n}N", 0, utm_meridian(n), Box(20, 46, utm_meridian(n) - 3, utm_meridian(n) + 3))
        for n in UTM_ZONES
    },
    MERCATOR: Zone("Web Mercator", 0, 0, JAPAN),
}

Projection = GaussKrueger | WebMercator


@cache
def projection(zone: int, ellipsoid: Ellipsoid) -> Projection:
    """Return the projection for a key of `PLANES`: a plane rectangular zone, a UTM zone or Web Mercator."""
    if zone in ZONES:
        return GaussKrueger(ellipsoid, ZONES[zone].latitude, ZONES[zone].longitude, CENTRAL_SCALE)
    return WebMercator(ellipsoid) if zone == MERCATOR else Utm(ellipsoid, zone)
