"""Reads the code of a standard mesh (JIS X 0410) of any order."""

import re
from typing import NamedTuple

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.messages import quote
from sokuchi.notation import narrow

PLACES = ("centre", "south_west", "south_east", "north_west", "north_east")
# For each of those, how far north and east of the south-west corner it is, as a fraction of the mesh.
_PLACE_FRACTIONS = np.array([(0.5, 0.5), (0, 0), (0, 1), (1, 0), (1, 1)])
_FIRST_ORDER = np.array([2 / 3, 1])  # the height and width of a first-order mesh, in degrees
_CODE = re.compile(r"(\d\d)(\d\d)(?:([0-7])([0-7])(?:([1-4])|(\d)(\d)(\d{0,3}))?)?", re.ASCII)
_QUARTERS = set("1234")


class Mesh(NamedTuple):
    """A mesh's south-west corner and its size, in degrees."""

    south: float
    west: float
    height: float
    width: float

    def part(self, row: int, column: int, parts: int, span: int = 1) -> "Mesh":
        """Divide the mesh into `parts` rows and columns, and return the cell at this row and column.

        They count from 0 at the south-west. With `span`, the result is that many cells high and wide.
        """
        height, width = self.height / parts, self.width / parts
        return Mesh(self.south + row * height, self.west + column * width, span * height, span * width)

    def quarter(self, digit: str) -> "Mesh":
        """Return the quarter with this digit: 1 south-west, 2 south-east, 3 north-west or 4 north-east."""
        return self.part(*divmod(int(digit) - 1, 2), 2)

    @property
    def points(self) -> list[list[float]]:
        """Return the latitude and longitude of the centre and the corners, in the order of `PLACES`."""
        found: list[list[float]] = (
            _PLACE_FRACTIONS * (self.height, self.width) + (self.south, self.west)
        ).tolist()
        return found


def digits_of(text: str) -> str:
    """Return a mesh code in ASCII, without hyphens, blanks, thousands separators or a final ".0"."""
    return re.sub(r"[-\s]|,(?=\d{3}\b)|\.0$", "", narrow(text))


def is_100m_mesh(text: str) -> bool:
    """Tell whether a code of ten digits can only be a 100 m mesh, and not a quarter mesh of 250 m."""
    digits = digits_of(text)
    return len(digits) == 10 and digits.isdecimal() and not set(digits[8:]) <= _QUARTERS


def read(text: str, are_tenths: bool = False) -> Mesh:
    """Return the mesh that a code stands for. Raise if it is no mesh code.

    Ten digits are taken for a 250 m mesh where they can be one, unless `are_tenths` says that they are 100 m.

    >>> [round(float(degrees), 6) for degrees in read("5339-45-46")]
    [35.7, 139.7, 0.008333, 0.0125]
    """
    if found := _CODE.fullmatch(digits_of(text)):
        # Row and column are p and u in the first order, q and v in the second, and r and w in the third.
        # `quarter_5km` is the last digit of a 5 km mesh, which is a quarter of one of the second order.
        # `rest` holds any digits after the eighth, which make a 2 km mesh or divide one of the third order.
        p, u, q, v, quarter_5km, r, w, rest = found.groups()
        mesh = Mesh(int(p) * _FIRST_ORDER[0], 100 + int(u), *_FIRST_ORDER.tolist())
        mesh = mesh.part(int(q), int(v), 8) if q else mesh
        if not r:
            return mesh.quarter(quarter_5km) if quarter_5km else mesh
        if rest == "5" and not int(r) % 2 and not int(w) % 2:  # 2 km
            return mesh.part(int(r), int(w), 10, span=2)
        mesh = mesh.part(int(r), int(w), 10)
        if len(rest) == 2 and (are_tenths or is_100m_mesh(text)):
            return mesh.part(int(rest[0]), int(rest[1]), 10)
        if set(rest) <= _QUARTERS:
            for digit in rest:
                mesh = mesh.quarter(digit)
            return mesh
    raise SokuchiError("mesh.bad_code", text=quote(text))
