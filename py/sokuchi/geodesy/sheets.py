"""Map sheets of the 国土基本図 scheme, and their numbers.

A zone is divided into sheets starting from its north-west corner, X = +300 km and Y = −160 km. A sheet's
number gives the row before the column.
"""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from sokuchi import validation
from sokuchi.errors import SokuchiError
from sokuchi.geodesy.zones import ZONES
from sokuchi.messages import quote
from sokuchi.notation import narrow
from sokuchi.result import Floats

# Level → metres from north to south, and from west to east.
SIZES = {50000: (30000, 40000), 5000: (3000, 4000), 2500: (1500, 2000), 1000: (600, 800), 500: (300, 400)}
CORNER_NAMES = ("左上", "右上", "左下", "右下")  # the order of every array of corners
_TOP, _LEFT = 300_000, -160_000  # X and Y of a zone's north-west corner, in metres
_NUMBER = re.compile(r"(\d\d)([A-T])([A-H])(?:(\d)(\d)(?:([1-4])|([0-4])([A-E])|(\d)(\d))?)?", re.ASCII)


def check_level(level: int) -> int:
    """Return the map level unchanged, or raise `SokuchiError` if the scheme has no sheets of that level."""
    if level not in SIZES:
        raise SokuchiError("system.unknown_name", text=level, names=tuple(SIZES))
    return level


@dataclass(frozen=True)
class Sheet:
    """A map sheet of the 国土基本図 scheme. Get one from `numbered` or `containing`.

    Attributes:
        name: The sheet's number, such as 09LD184.
        zone: The plane rectangular zone, from 1 to 19.
        level: The map level (地図情報レベル): 50000, 5000, 2500, 1000 or 500.
        south, north: X of its edges, in metres.
        west, east: Y of its edges, in metres.

    >>> Sheet.containing(9, -35363.24, -5992.92, 2500)
    Sheet(name='09LD184', zone=9, level=2500, south=-36000, north=-34500, west=-6000, east=-4000)
    """

    name: str
    zone: int
    level: int
    south: float
    north: float
    west: float
    east: float

    @property
    def corners(self) -> Floats:
        """Return X and Y of the corners in four rows: north-west, north-east, south-west and south-east."""
        return np.array(
            [(x, y) for x in (self.north, self.south) for y in (self.west, self.east)], np.float64
        )

    @classmethod
    def numbered(cls, text: str) -> Self:
        """Return the sheet that has this number. The form of the number gives the level.

        Args:
            text: A number such as 09LD184. Case, full-width characters, spaces and hyphens do not matter.

        Raises:
            SokuchiError: If the text is not a sheet's number.

        >>> Sheet.numbered("09-aa")
        Sheet(name='09AA', zone=9, level=50000, south=270000, north=300000, west=-160000, east=-120000)
        """
        match = _NUMBER.fullmatch(re.sub(r"[\s-]", "", narrow(validation.text("text", text))).upper())
        if not match or int(match[1]) not in ZONES:
            raise SokuchiError("sheet.bad_number", text=quote(text))
        zone, row, column, row_5000, column_5000, quarter, row_1000, column_1000, row_500, column_500 = (
            match.groups()
        )
        # Each subdivision is a level, and the sheet's row and column within the sheet above it.
        cuts = [(50000, ord(row) - ord("A"), ord(column) - ord("A"))]
        if row_5000:
            cuts.append((5000, int(row_5000), int(column_5000)))
        if quarter:
            cuts.append((2500, *divmod(int(quarter) - 1, 2)))
        if row_1000:
            cuts.append((1000, int(row_1000), ord(column_1000) - ord("A")))
        if row_500:
            cuts.append((500, int(row_500), int(column_500)))
        north = _TOP - sum(SIZES[level][0] * down for level, down, _ in cuts)
        west = _LEFT + sum(SIZES[level][1] * across for level, _, across in cuts)
        level = cuts[-1][0]
        return cls(match[0], int(zone), level, north - SIZES[level][0], north, west, west + SIZES[level][1])

    @classmethod
    def containing(cls, zone: int, x: float, y: float, level: int) -> Self:
        """Return the sheet of this level that contains a point.

        A point on an edge belongs to the sheet north or east of it, as with meshes.

        Args:
            zone: The plane rectangular zone, from 1 to 19.
            x: Metres north of the zone's origin.
            y: Metres east of the zone's origin.
            level: 50000, 5000, 2500, 1000 or 500.

        Raises:
            SokuchiError: If the zone or the level is unknown, or the point lies beyond the scheme, which
                reaches 300 km north and south of the origin and 160 km east and west.
        """
        zone = validation.whole_number("zone", zone)
        level = check_level(validation.whole_number("level", level))
        x, y = validation.number("x", x), validation.number("y", y)
        if zone not in ZONES:
            raise SokuchiError("system.unknown_zone", text=zone)
        if not (-_TOP <= x < _TOP and _LEFT <= y < -_LEFT):
            raise SokuchiError("sheet.outside")
        # Whole metres from the zone's north-west corner. The 1 puts a point on an edge in the northern sheet.
        down, across = _TOP - 1 - math.floor(x), math.floor(y) - _LEFT

        def cut(part: int, whole: int | None) -> tuple[int, int]:
            """Return the row and column of the point's sheet of level `part`.

            They are counted within the enclosing sheet of level `whole`, or within the zone if `whole` is
            None.
            """
            inside = (down % SIZES[whole][0], across % SIZES[whole][1]) if whole else (down, across)
            return inside[0] // SIZES[part][0], inside[1] // SIZES[part][1]

        row, column = cut(50000, None)
        name = f"{zone:02d}{chr(ord('A') + row)}{chr(ord('A') + column)}"
        if level <= 5000:
            name += "{}{}".format(*cut(5000, 50000))
            row, column = cut(level, 5000)
            name += {
                5000: "",
                2500: f"{2 * row + column + 1}",
                1000: f"{row}{chr(ord('A') + column)}",
                500: f"{row}{column}",
            }[level]
        return cls.numbered(name)


class SheetChange(NamedTuple):
    """What a conversion did to one sheet of a DM file.

    `old` and `new` are its corners, in the order of `CORNER_NAMES`. `worst` is the greatest difference, in
    metres, between the method used and converting every coordinate separately.
    """

    name: str
    zone: int
    level: int
    old: Floats
    new: Floats
    worst: float
    title: str = ""
