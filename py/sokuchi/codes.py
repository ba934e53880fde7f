"""The codes and names by which other programs know our systems, and the kinds of height that they state."""

import re
from contextlib import suppress
from dataclasses import dataclass

from sokuchi.errors import Choice, SokuchiError
from sokuchi.heights import Height
from sokuchi.messages import Message, quote
from sokuchi.notation import narrow

TRUST_HEIGHTS = Choice(Message("choice.trust_heights"), {"trust_from": True})


@dataclass(frozen=True)
class Vertical:
    """What heights are measured from. `kind` is None where we cannot convert them."""

    name: str
    code: int | None = None
    kind: Height | None = None

    @property
    def title(self) -> Message | str:
        return Message(f"system.{self.kind}") if self.kind else quote(self.name)

    def allows(self, kind: str) -> bool:
        """Japan's older elevations may be taken as those of 2011, if the user says so."""
        return kind == (self.kind or (self.code and Height.ELEVATION_2011))


ELLIPSOID = Vertical("Ellipsoidal height", kind=Height.ELLIPSOIDAL)
VERTICALS = {
    own.code: own
    for own in (
        Vertical("JSLD69 height", 5723),
        Vertical("JSLD72 height", 6693),
        Vertical("JGD2000 (vertical) height", 6694),
        Vertical("JGD2011 (vertical) height", 6695, Height.ELEVATION_2011),
        Vertical("JGD2024 (vertical) height", 11317, Height.ELEVATION_2024),
    )
}
OF_KIND = {own.kind: own for own in (ELLIPSOID, *VERTICALS.values()) if own.kind}

Parts = tuple[int, Vertical | None]  # the EPSG code of the position alone, and the heights

_JOINED: dict[int, Parts] = {
    4947: (4612, ELLIPSOID),
    4979: (4326, ELLIPSOID),
    6667: (6668, ELLIPSOID),
    6696: (4612, VERTICALS[6694]),
    6697: (6668, VERTICALS[6695]),
    6700: (4301, VERTICALS[6693]),
    7414: (4301, VERTICALS[5723]),
    11318: (6668, VERTICALS[11317]),
    **{10162 + n: (6669 + n, VERTICALS[6695]) for n in range(13)},
}
_RECENT = 10_000  # GDAL 3.6 knows no code of ours above this
_ESRI = {104111: 4612, 104020: 6668, **{102610 + n: 6669 + n for n in range(19)}}
_CODE = r"(?:(?:epsg|esri)(?::[\d.]*:|:|/[\d.]+/|\.xml#| )? *)?(\d{1,9})"
_BEFORE = r"(?:urn:(?:x-)?ogc:def:crs(?:,crs)?:|https?://\S+/)?"
_CODES = re.compile(rf"{_BEFORE}{_CODE}(?: *(?:\+|,crs:) *{_CODE})?", re.ASCII)
_CRS84 = re.compile(rf"{_BEFORE}(?:ogc(?::[\d.]*:|:))?crs:?84(h?)")
_OF_GSI = re.compile(r"fguuid:(jgd20\d\d)\.bl")


def split(code: int) -> Parts:
    return _JOINED.get(code) or (_ESRI.get(code, code), None)


def read(text: object) -> Parts | None:
    """None if it is not written as a code.

    >>> read("urn:ogc:def:crs,crs:EPSG::6677,crs:EPSG::6695") == read("6677+6695") == read("EPSG:10170")
    True
    """
    bare = narrow(str(text)).strip().lower()
    if found := _CRS84.fullmatch(bare):
        return 4326, ELLIPSOID if found[1] else None
    if not (found := _CODES.fullmatch(bare)):
        return None
    if not found[2]:
        return split(int(found[1]))
    if int(found[2]) not in VERTICALS:
        raise SokuchiError("system.unknown_vertical", code=found[2])
    return split(int(found[1]))[0], VERTICALS[int(found[2])]


def datum_named(text: str) -> str:
    """GSI's 基盤地図情報 has fguuid:jgd2011.bl for latitude and longitude on JGD2011."""
    found = _OF_GSI.fullmatch(text)
    return found[1] if found else text


def vertical_of(system: object) -> Vertical | None:
    with suppress(SokuchiError):  # reading the system itself says so
        return (read(system) or (0, None))[1]
    return None


def joint_code(code: int, vertical: Vertical | None) -> int | None:
    """Return the one code for a system with its heights, if EPSG has one that older programs know.

    >>> joint_code(6668, ELLIPSOID), joint_code(6677, ELLIPSOID)
    (6667, None)
    """
    found = (joint for joint, parts in _JOINED.items() if parts == (code, vertical) and joint < _RECENT)
    return next(found, None)


def urn(code: int, vertical: Vertical | None) -> str:
    """Without the heights, if EPSG has no code for them. A recent joint code is given as its two parts."""
    joined = joint_code(code, vertical)
    if not joined and vertical and vertical.code:
        return f"urn:ogc:def:crs,crs:EPSG::{code},crs:EPSG::{vertical.code}"
    return f"urn:ogc:def:crs:{'ESRI' if code > 100_000 else 'EPSG'}::{joined or code}"


def height_kinds(
    verticals: tuple[Vertical | None, Vertical | None], given: str | None, wanted: str | None
) -> tuple[str | None, str | None]:
    """The kinds of height to convert from and to: the user's, filled up from what the two systems state."""
    for vertical, kind in zip(verticals, (given, wanted), strict=True):
        if vertical and kind in list(Height) and not vertical.allows(str(kind)):
            error = SokuchiError(
                "system.other_vertical", stated=vertical.title, kind=Message(f"system.{kind}")
            )
            raise error.offering(TRUST_HEIGHTS)
    first, last = (kind or (own and own.kind) for own, kind in zip(verticals, (given, wanted), strict=True))
    return (first, last) if first and last and (wanted or first != last) else (given, wanted)
