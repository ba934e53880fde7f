"""Reference systems. Each is a datum, with or without a zone of plane coordinates."""

import itertools
import re
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Self, TypeVar

from sokuchi import codes, validation
from sokuchi.errors import SokuchiError
from sokuchi.geodesy.ellipsoid import BESSEL, GRS80, WGS84, Ellipsoid
from sokuchi.geodesy.zones import MERCATOR, PLANES, UTM_ZONES, ZONES, Projection, projection
from sokuchi.heights import Height
from sokuchi.messages import Message, quote
from sokuchi.notation import narrow

Named = TypeVar("Named", bound=StrEnum)


class Datum(StrEnum):
    """The geodetic datums, oldest first. Each member is also its name in lower case, as a string.

    Raises:
        SokuchiError: If `Datum(name)` is given any other name.

    >>> Datum("jgd2024").horizontal is Datum.JGD2011, Datum.TOKYO.ellipsoid.semimajor_axis
    (True, 6377397.155)
    """

    TOKYO = "tokyo"
    JGD2000 = "jgd2000"
    JGD2011 = "jgd2011"
    WGS84 = "wgs84"  # promises only metres, and is taken as JGD2011
    JGD2024 = "jgd2024"  # changed heights only

    @classmethod
    def _missing_(cls, value: object) -> None:
        raise SokuchiError("system.unknown_name", text=quote(str(value)), names=tuple(cls))

    @property
    def horizontal(self) -> "Datum":
        """Return the datum that defines this datum's latitudes and longitudes.

        That is JGD2011 for WGS 84 and JGD2024. Any other datum returns itself.
        """
        return Datum.JGD2011 if self in (Datum.WGS84, Datum.JGD2024) else self

    @property
    def generation(self) -> int:
        """Return 0 for Tokyo, 1 for JGD2000, and 2 for JGD2011 and the datums that share its positions."""
        return list(Datum).index(self.horizontal)

    @property
    def official_name(self) -> str:
        """Return the datum's Japanese name, as the results of a public survey give it."""
        year = "2011" if self == Datum.WGS84 else self.value.removeprefix("jgd")
        return "日本測地系" if self == Datum.TOKYO else f"世界測地系（測地成果{year}）"

    @property
    def ellipsoid(self) -> Ellipsoid:
        """Return Bessel's ellipsoid for the Tokyo Datum, and GRS80 for all the others."""
        return BESSEL if self == Datum.TOKYO else GRS80


# The EPSG code of latitude and longitude, and of zone I; the other zones follow it in order.
_EPSG = {Datum.TOKYO: (4301, 30161), Datum.JGD2000: (4612, 2443), Datum.JGD2011: (6668, 6669)}
_EPSG_WGS84 = 4326
# The code of UTM zone 51, which 52 to 55 follow, and that of zone 56, which on Japan's datums is Esri's.
_UTM = {
    Datum.TOKYO: (3092, 102156),
    Datum.JGD2000: (3097, 102150),
    Datum.JGD2011: (6688, 102598),
    Datum.WGS84: (32651, 32656),
}
_MERCATOR_CODES = (3857, 3785, 900913, 102100, 102113)
_UTM_NAME, _MERCATOR_NAME = re.compile(r"utm ?(5[1-6]) ?n?"), "webmercator"
_NUMERALS = {zone.numeral: number for number, zone in ZONES.items()}
_ROMAN_SIGNS = {0x2160 + i: ZONES[i + 1].numeral for i in range(12)}  # Ⅰ to Ⅻ


@dataclass(frozen=True)
class System:
    """A reference system: latitude and longitude in degrees on a datum, or X (north) and Y (east) in metres.

    `str()` gives the spelling that `parse` reads, such as "tokyo:9".

    Args:
        datum: A `Datum` or its name.
        zone: 1 to 19 for Japan's plane rectangular zones, 51 to 56 for UTM, 3857 for Web Mercator, or None
            for latitude and longitude.

    Raises:
        SokuchiError: If the datum or the zone is unknown.

    >>> System.parse("EPSG:30169") == System.parse("Tokyo:IX") == System(Datum.TOKYO, 9)
    True
    """

    datum: Datum
    zone: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.datum, Datum):
            object.__setattr__(self, "datum", parse_enum(Datum, self.datum))
        if self.zone is not None and validation.single("zone", self.zone) not in PLANES:
            raise SokuchiError("system.unknown_zone", text=self.zone)

    @classmethod
    def parse(cls, text: "str | int | System") -> "System":
        """Return the system that a name or a code stands for.

        Args:
            text: A datum ("jgd2011"), a datum and a zone ("tokyo:9", "tokyo:IX", "jgd2011:utm54"),
                "webmercator", or an EPSG code as a number, text, URN or URL. A `System` is returned as it is.

        Raises:
            SokuchiError: If it is not a system that we know.
        """
        if isinstance(text, System):
            return text
        if parts := codes.read(text):
            return cls.from_epsg(parts[0]).with_heights(parts[1])
        spelled = codes.datum_named(narrow(str(text)).strip().lower())
        name, colon, rest = (part.strip() for part in spelled.partition(":"))
        if re.sub("[-_ ]", "", rest or name) == _MERCATOR_NAME:
            if colon and name not in (Datum.WGS84, Datum.JGD2011, Datum.JGD2024):
                raise SokuchiError("system.mercator_datum")
            return cls(Datum(name) if colon else Datum.WGS84, MERCATOR)
        if name not in list(Datum):
            raise SokuchiError("system.unknown", text=quote(str(text)))
        if utm := _UTM_NAME.fullmatch(rest):
            return cls(Datum(name), int(utm[1]))
        return cls(Datum(name), read_zone(rest) if colon else None)

    @classmethod
    def from_epsg(cls, code: int) -> Self:
        """Return the system with this EPSG or Esri code, or the horizontal part of a 3D or compound one.

        Raises:
            SokuchiError: If it is not a system that we know.
        """
        code, vertical = codes.split(validation.whole_number("code", code))
        if code == _EPSG_WGS84:
            return cls(Datum.WGS84)
        if code in _MERCATOR_CODES:
            return cls(Datum.WGS84, MERCATOR)
        for datum, zone in itertools.product(_UTM, UTM_ZONES):
            if cls(datum, zone).epsg == code:
                return cls(datum, zone).with_heights(vertical)
        for datum, (geographic, first_zone) in _EPSG.items():
            if code == geographic:
                return cls(datum, None).with_heights(vertical)
            zone = code - first_zone + 1
            if zone in ZONES:
                return cls(datum, zone).with_heights(vertical)
        raise SokuchiError("system.unknown", text=f"EPSG:{code}")

    def with_heights(self, vertical: codes.Vertical | None) -> Self:
        """Return the system on JGD2011 or JGD2024, whichever this vertical system's elevations belong to.

        The two datums differ in nothing else. Other datums and other heights leave the system unchanged.
        """
        datums = {Height.ELEVATION_2011: Datum.JGD2011, Height.ELEVATION_2024: Datum.JGD2024}
        if vertical and vertical.kind in datums and self.datum in datums.values():
            return replace(self, datum=datums[vertical.kind])
        return self

    @property
    def is_national(self) -> bool:
        """Tell whether the zone is one of the 19 in which public surveys are made."""
        return self.zone in ZONES

    @property
    def coded_datum(self) -> Datum:
        """Return the datum by which other programs know this system.

        JGD2024 goes by JGD2011, and so does WGS 84 in a national zone. Web Mercator is always on WGS 84.
        """
        is_wgs84 = self.zone == MERCATOR or (self.datum == Datum.WGS84 and not self.is_national)
        return Datum.WGS84 if is_wgs84 else self.datum.horizontal

    @property
    def epsg(self) -> int:
        """Return the system's EPSG code, or Esri's if EPSG has none. `authority` says which it is."""
        if self.zone == MERCATOR:
            return MERCATOR
        if self.zone and self.zone in UTM_ZONES:
            first, last = _UTM[self.coded_datum]
            return last if self.zone == UTM_ZONES[-1] else first + UTM_ZONES.index(self.zone)
        if self == System(Datum.WGS84):
            return _EPSG_WGS84
        geographic, first_zone = _EPSG[self.datum.horizontal]
        return geographic if self.zone is None else first_zone + self.zone - 1

    @property
    def authority(self) -> str:
        """Return "EPSG" or "ESRI", whichever issued the code in `epsg`."""
        return "ESRI" if self.epsg > codes.FIRST_ESRI_CODE else "EPSG"

    @property
    def projection(self) -> Projection:
        """Return the zone's map projection. Raise `SokuchiError` if the system has no zone."""
        if self.zone is None:
            raise SokuchiError("system.needs_zone", system=str(self))
        return projection(self.zone, WGS84 if self.coded_datum == Datum.WGS84 else self.datum.ellipsoid)

    @property
    def title(self) -> Message:
        """Return the system's name for people, as a message in English and Japanese."""
        datum = self.datum_title
        if self.zone is None:
            return Message("system.geographic", datum=datum)
        if not self.is_national:
            return Message("system.other_plane", datum=datum, name=PLANES[self.zone].numeral)
        return Message("system.plane", datum=datum, numeral=ZONES[self.zone].numeral, zone=self.zone)

    @property
    def datum_title(self) -> Message:
        """Return the datum's name for people, as a message in English and Japanese."""
        return Message(f"system.{self.datum}")

    def in_zone(self, zone: int | None) -> "System":
        """Return the system on the same datum in another zone. None gives latitude and longitude."""
        return System(self.datum, zone)

    def __str__(self) -> str:
        if self.zone == MERCATOR:
            return f"{self.datum}:{_MERCATOR_NAME}".removeprefix("wgs84:")
        if self.zone is None:
            return str(self.datum)
        return f"{self.datum}:{self.zone}" if self.is_national else f"{self.datum}:utm{self.zone}"

    def check_national(self) -> "System":
        """Return this system if it is geographic or in a national zone. Raise `SokuchiError` otherwise."""
        if self.zone and not self.is_national:
            raise SokuchiError("system.needs_national", system=self.title)
        return self


class UnnamedPlane(System):
    """Plane coordinates in an unknown system, as when control points alone define a conversion.

    The datum and zone are placeholders that make it count as plane. Asking for its code or projection raises.
    """

    @property
    def epsg(self) -> int:
        raise SokuchiError("survey.needs_systems")

    @property
    def projection(self) -> Projection:
        raise SokuchiError("survey.needs_systems")

    @property
    def title(self) -> Message:
        return Message("system.unnamed")

    @property
    def datum_title(self) -> Message:
        return self.title

    def in_zone(self, zone: int | None) -> System:
        return self

    def __str__(self) -> str:
        return "local"


UNNAMED_PLANE = UnnamedPlane(Datum.JGD2000, 9)


def have_same_coordinates(one: System, other: System) -> bool:
    """Tell whether every place has the same horizontal coordinates in both systems."""
    return (one.datum.horizontal, one.zone) == (other.datum.horizontal, other.zone)


def read_zone(text: str) -> int:
    """Parse a national zone's number from 9, 09, IX, Ⅸ or 第9系. Raise unless it is 1 to 19."""
    bare = narrow(text).upper().translate(_ROMAN_SIGNS).strip().removeprefix("第").removesuffix("系").strip()
    digits = re.fullmatch(r"(\d{1,2})(\.0*)?", bare, re.ASCII)
    zone = int(digits[1]) if digits else _NUMERALS.get(bare)
    if zone is None or zone not in ZONES:
        raise SokuchiError("system.unknown_zone", text=quote(text))
    return zone


def parse_enum(kind: type[Named], name: str) -> Named:
    """Return the enum's member with this value, in any letter case, or raise an error listing the values."""
    for member in kind:
        if member.value.lower() == str(name).lower():
            return member
    raise SokuchiError("system.unknown_name", text=quote(str(name)), names=tuple(kind))
