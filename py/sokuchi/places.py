"""Finds the prefecture that a position is in, and the zone that is used there.

Near a border it gives every candidate. The answer serves to inform the user and to question a choice of zone,
but never to choose one.
"""

import json
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from sokuchi.geodesy.box import Box
from sokuchi.geodesy.zones import ZONES
from sokuchi.grids import catalogue
from sokuchi.messages import Message, Name
from sokuchi.result import Floats

# The map is a raster over this frame, and `SHAPE` is its number of rows and columns.
FRAME, CELLS_A_DEGREE = Box(20, 46, 122, 155), 50
SHAPE = round((FRAME.north - FRAME.south) * CELLS_A_DEGREE), round((FRAME.east - FRAME.west) * CELLS_A_DEGREE)
_NAMES = """\
Hokkaido=北海道 Aomori=青森県 Iwate=岩手県 Miyagi=宮城県 Akita=秋田県
Yamagata=山形県 Fukushima=福島県 Ibaraki=茨城県 Tochigi=栃木県 Gunma=群馬県
Saitama=埼玉県 Chiba=千葉県 Tokyo=東京都 Kanagawa=神奈川県 Niigata=新潟県
Toyama=富山県 Ishikawa=石川県 Fukui=福井県 Yamanashi=山梨県 Nagano=長野県
Gifu=岐阜県 Shizuoka=静岡県 Aichi=愛知県 Mie=三重県 Shiga=滋賀県
Kyoto=京都府 Osaka=大阪府 Hyogo=兵庫県 Nara=奈良県 Wakayama=和歌山県
Tottori=鳥取県 Shimane=島根県 Okayama=岡山県 Hiroshima=広島県 Yamaguchi=山口県
Tokushima=徳島県 Kagawa=香川県 Ehime=愛媛県 Kochi=高知県 Fukuoka=福岡県
Saga=佐賀県 Nagasaki=長崎県 Kumamoto=熊本県 Oita=大分県 Miyazaki=宮崎県
Kagoshima=鹿児島県 Okinawa=沖縄県"""
PREFECTURES = dict(pair.split("=") for pair in _NAMES.split())  # in the order of JIS X 0401


def title_of(prefecture: str) -> Message:
    """Return a prefecture's name in both languages, given its English name."""
    english = prefecture if prefecture in ("Hokkaido", "Tokyo") else f"{prefecture} Prefecture"
    return Name("prefecture", en=english, ja=PREFECTURES[prefecture])


def zones_title(zones: tuple[int, ...]) -> Message:
    """Return a phrase such as "zone IX or X" in both languages."""
    numerals = [ZONES[zone].numeral for zone in zones]
    return Name(
        "zones",
        en="zone " + " or ".join(numerals),
        ja=" または ".join(f"{numeral} 系" for numeral in numerals),
    )


@dataclass(frozen=True)
class Place:
    """The prefectures and zones that a position may be in, the likeliest first. The open sea has none."""

    prefectures: tuple[str, ...] = ()
    zones: tuple[int, ...] = ()
    is_ashore: bool = False

    @property
    def region(self) -> Message:
        """Name the likeliest prefecture, the sea off it, or the open sea."""
        if not self.prefectures:
            return Message("place.open_sea")
        first = title_of(self.prefectures[0])
        return first if self.is_ashore else Message("place.offshore", name=first)

    @property
    def region_with_neighbours(self) -> Message:
        """Name the region, and add the other prefectures that a place on land may be in."""
        others = tuple(map(title_of, self.prefectures[1:])) if self.is_ashore else ()
        return Message("place.near", place=self.region, others=others) if others else self.region

    @property
    def title(self) -> Message:
        """Name the region. On land, add its zone and the other prefectures and zones that are near."""
        if not self.is_ashore:
            return self.region
        likeliest = Message("place.in_zone", region=self.region, zones=zones_title(self.zones[:1]))
        others = tuple(map(title_of, self.prefectures[1:]))
        if len(self.zones) > 1:
            others += (zones_title(self.zones[1:]),)
        return Message("place.near", place=likeliest, others=others) if others else likeliest

    def rules_out_zone(self, zone: int) -> bool:
        """Tell whether a zone is the wrong one here. Only the 19 national zones can be, and only on land."""
        return self.is_ashore and zone in ZONES and zone not in self.zones


@cache
def _load_map() -> tuple[list[Place], NDArray[np.uint16]]:
    """Return the distinct places, and for each cell of the frame, row by row, the index of its place."""
    data = json.loads(catalogue.fetch("places.json") or b"")
    names = list(PREFECTURES)
    places = [Place()]  # the open sea
    for is_ashore, areas in data["places"]:
        prefectures, zones = (tuple(dict.fromkeys(column)) for column in zip(*areas, strict=True))
        places.append(Place(tuple(names[number] for number in prefectures), zones, is_ashore))
    return places, np.repeat(np.array(data["runs"], np.uint16), data["lengths"])


def all_places() -> list[Place]:
    """Return every distinct place of the map. The first is the open sea."""
    return _load_map()[0]


def indexes_at(latitude: Floats, longitude: Floats) -> NDArray[np.uint16]:
    """Return the index in `all_places` of each position's place.

    A position that is outside the frame, or NaN, is moved to the frame's edge, which is open sea.
    """
    row, column = (
        np.fmin(np.fmax((angle - first) * CELLS_A_DEGREE, 0), count - 1).astype(np.intp)
        for angle, first, count in zip((latitude, longitude), (FRAME.south, FRAME.west), SHAPE, strict=True)
    )
    return _load_map()[1].take(row * SHAPE[1] + column)


def at(latitude: float, longitude: float) -> Place:
    """Return the place of one position.

    >>> print(at(34.69, 135.19).title)
    Hyogo Prefecture, zone V
    """
    return all_places()[int(indexes_at(np.array(latitude), np.array(longitude)))]


def at_each(latitude: Floats, longitude: Floats) -> list[Place]:
    """Return the place of each position in two arrays."""
    every_place = all_places()
    return [every_place[number] for number in indexes_at(latitude, longitude).tolist()]
