"""Reads and writes the EPSG codes, Esri codes and URNs of systems, including the heights that they state."""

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
    """A vertical reference system: what heights are measured from.

    `code` is its EPSG code, if it has one. `kind` is None if we cannot convert such heights.
    """

    name: str
    code: int | None = None
    kind: Height | None = None

    @property
    def title(self) -> Message | str:
        return Message(f"system.{self.kind}") if self.kind else quote(self.name)

    def allows(self, kind: str) -> bool:
        """Tell whether these heights may be treated as the given kind of height.

        Japan's older elevations, which have a code but no kind, may be taken as those of 2011.
        """
        if self.kind:
            return kind == self.kind
        return bool(self.code) and kind == Height.ELEVATION_2011


ELLIPSOID = Vertical("Ellipsoidal height", kind=Height.ELLIPSOIDAL)
VERTICALS = {
    vertical.code: vertical
    for vertical in (
        Vertical("JSLD69 height", 5723),
        Vertical("JSLD72 height", 6693),
        Vertical("JGD2000 (vertical) height", 6694),
        Vertical("JGD2011 (vertical) height", 6695, Height.ELEVATION_2011),
        Vertical("JGD2024 (vertical) height", 11317, Height.ELEVATION_2024),
    )
}
VERTICAL_OF_KIND = {vertical.kind: vertical for vertical in (ELLIPSOID, *VERTICALS.values()) if vertical.kind}

Parts = tuple[int, Vertical | None]  # the EPSG code of the horizontal system, and the vertical system

# The 3D and compound systems, by their EPSG codes.
_COMPOUND_CODES: dict[int, Parts] = {
    4947: (4612, ELLIPSOID),
    4979: (4326, ELLIPSOID),
    6667: (6668, ELLIPSOID),
    6696: (4612, VERTICALS[6694]),
    6697: (6668, VERTICALS[6695]),
    6700: (4301, VERTICALS[6693]),
    7414: (4301, VERTICALS[5723]),
    11318: (6668, VERTICALS[11317]),
    **{10162 + n: (6669 + n, VERTICALS[6695]) for n in range(13)},  # JGD2011's zones I to XIII
}
_FIRST_RECENT_CODE = 10_000  # GDAL 3.6 knows no code of ours above this
FIRST_ESRI_CODE = 100_000  # Esri's codes lie above this, and EPSG's below
# Esri's codes for JGD2000, JGD2011 and JGD2011's 19 zones, each with EPSG's for the same system.
_EPSG_OF_ESRI = {104111: 4612, 104020: 6668, **{102610 + n: 6669 + n for n in range(19)}}
_CODE = r"(?:(?:epsg|esri)(?::[\d.]*:|:|/[\d.]+/|\.xml#| )? *)?(\d{1,9})"
_URI_PREFIX = r"(?:urn:(?:x-)?ogc:def:crs(?:,crs)?:|https?://\S+/)?"
_CODES = re.compile(rf"{_URI_PREFIX}{_CODE}(?: *(?:\+|,crs:) *{_CODE})?", re.ASCII)
_CRS84 = re.compile(rf"{_URI_PREFIX}(?:ogc(?::[\d.]*:|:))?crs:?84(h?)")
_GSI_IDENTIFIER = re.compile(r"fguuid:(jgd20\d\d)\.bl")


def split(code: int) -> Parts:
    """Split a code into its horizontal code and its vertical system, which is None for a 2D code.

    An Esri code is replaced by EPSG's for the same system, if there is one.
    """
    return _COMPOUND_CODES.get(code) or (_EPSG_OF_ESRI.get(code, code), None)


def read(text: object) -> Parts | None:
    """Parse a code, URN or URL into its horizontal code and its vertical system.

    Return None if the text is not written as a code. Raise if it has a vertical code that we do not know.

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
    """Return the datum in an identifier of GSI's, or any other text unchanged.

    GSI's 基盤地図情報 has fguuid:jgd2011.bl for latitude and longitude on JGD2011.
    """
    found = _GSI_IDENTIFIER.fullmatch(text)
    return found[1] if found else text


def vertical_of(system: object) -> Vertical | None:
    """Return the vertical system that a 3D or compound code includes, or None for anything else."""
    with suppress(SokuchiError):  # a bad code is reported when the system itself is parsed
        parts = read(system)
        return parts[1] if parts else None
    return None


def compound_code(code: int, vertical: Vertical | None) -> int | None:
    """Return the one code for a system with its heights, if EPSG has one that older programs know.

    >>> compound_code(6668, ELLIPSOID), compound_code(6677, ELLIPSOID)
    (6667, None)
    """
    found = (
        joint
        for joint, parts in _COMPOUND_CODES.items()
        if parts == (code, vertical) and joint < _FIRST_RECENT_CODE
    )
    return next(found, None)


def urn(code: int, vertical: Vertical | None) -> str:
    """Return the OGC URN of a system, including its heights if EPSG has a code for them.

    A compound code that is too recent for older programs is written as its two parts.
    """
    joined = compound_code(code, vertical)
    if not joined and vertical and vertical.code:
        return f"urn:ogc:def:crs,crs:EPSG::{code},crs:EPSG::{vertical.code}"
    return f"urn:ogc:def:crs:{'ESRI' if code > FIRST_ESRI_CODE else 'EPSG'}::{joined or code}"


def height_kinds(
    verticals: tuple[Vertical | None, Vertical | None], given: str | None, wanted: str | None
) -> tuple[str | None, str | None]:
    """Return the kinds of height to convert from and to.

    `given` and `wanted` are the user's choices for the input and the output. `verticals` are the vertical
    systems that the source and the target state.

    A missing choice is filled in from `verticals`, but only if both kinds are then known, and either they
    differ or the user gave `wanted`. Otherwise the user's choices are returned as they are, even if None.
    Raise a question if a choice contradicts its vertical system.
    """
    for vertical, kind in zip(verticals, (given, wanted), strict=True):
        if vertical and kind in list(Height) and not vertical.allows(str(kind)):
            error = SokuchiError(
                "system.other_vertical", stated=vertical.title, kind=Message(f"system.{kind}")
            )
            raise error.offering(TRUST_HEIGHTS)
    source, target = verticals
    kind_from = given or (source.kind if source else None)
    kind_to = wanted or (target.kind if target else None)
    if kind_from and kind_to and (wanted or kind_from != kind_to):
        return kind_from, kind_to
    return given, wanted
