"""Reads what a caption, a title or a cell says of its reference system, and rewrites it for the target."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from sokuchi import codes
from sokuchi.errors import SokuchiError
from sokuchi.geodesy.zones import MERCATOR, PLANES, ZONES
from sokuchi.heights import Height
from sokuchi.notation import narrow
from sokuchi.options import Route
from sokuchi.systems import Datum, System, have_same_coordinates, read_zone

WORLD_DATUMS = frozenset({Datum.JGD2000, Datum.JGD2011})  # what 世界測地系 without a year may mean

_DATUM = re.compile(
    r"""(?P<year>(?:(?<![a-z0-9])JGD|日本測地系|世界測地系|測地成果|Japan(?:ese)?[ _]Geodetic[ _]Datum)
                 [ _-]?20(?:00|11|24)(?!\d|年))
      | (?P<wgs84>(?<![a-z])WGS[ _-]?(?:19)?84)
      | (?P<tokyo>旧?日本測地系?|旧測地(?:系|成果)?|(?<![a-z])Tokyo[ _]?(?:Datum|97)|Bessel|ベッセル)
      | (?P<world>世界測地系?|新測地系?|(?<![a-z0-9])(?:GRS[ _]?80|JGD)(?![a-z0-9]))
      | (?P<terse_tokyo>(?<![a-z])(?:Tokyo|TKY)(?![a-z2])|日本(?=[緯経XY座]|\W|_|$))
      | (?P<terse_world>世界(?=[緯経XY座]|\W|_|$)|(?<![a-z])WGS(?![a-z]))
      | (?P<epsg>(?<=EPSG)[ :="]{0,3}\d{4,5}|(?<=SRID=)\d{4,5})""",
    re.VERBOSE | re.IGNORECASE,
)
_NUMERAL = r"\d{1,2}|[IVX]{1,5}|X?[Ⅰ-Ⅻ]{1,2}|十?[一二三四五六七八九十]"
_ZONE = re.compile(
    rf"""(?:\+proj=utm\W+zone=|(?<![A-Za-z])UTM(?:座標系?)?[ _(\x1f]*(?:(?i:zone)|ゾ-ン|第)?[ _\x1f]*)
        (?P<utm>5[1-6])(?!\d|[ ]?S\b)(?:[ _]?N\b|帯)?
      | (?P<mercator>(?i:(?:web|pseudo)[ _-]?mercator)|(?:Web|ウェブ)メルカトル)
      | (?:平面直角座標系?\s*)?(?:第\s*)?(?<![A-Za-z\d.])(?P<before>{_NUMERAL})\s*系(?![統列])
      | (?:系番号|座標系|(?<!\w)系(?=[:=]))[\s:=は,)]*(?P<after>(?!X\b){_NUMERAL})(?![A-Za-z\d.:/]|\s*系)
      | (?<![A-Za-z])(?:[Zz]one|ZONE|CS|Plane[ ]No\.)[ _]?(?P<english>\d{{1,2}}|[IVX]{{1,5}})(?![A-Za-z\d.])
      | (?:(?<=(?i:jgd)20\d\d)|(?<=(?i:tokyo))|(?<=(?i:wgs84)))[_:](?P<ours>\d{{1,2}})(?![\d.])""",
    re.VERBOSE,
)
_LOCAL = re.compile(
    r"(?:任意|局所|局地|現場|独自|ロ[ー-]カル|仮)の?座標|local (?:coord|grid)|LOCAL_CS", re.IGNORECASE
)
_TERSE_LOCAL = re.compile(r"任意|ロ[ー-]カル|^local$", re.IGNORECASE)
# As a rule, a sentence that states a system contains one of these words.
HINTS = ("測地", "座標", "JGD", "WGS", "EPSG", "UTM")
# A zone that is a word of its own, and not part of a name such as 2系水処理.
ZONE_WORD = re.compile(
    r"""(?<![^\s,;、(（])
        (?: (?:平面直角(?:座標系?)?)?第?(?:[\dIVXＩＶＸⅠ-Ⅻ]{1,5}|十?[一二三四五六七八九十])系
          | (?:座標系|系番号|系)[:=：＝][\dIVXⅠ-Ⅻ]{1,5} )
        (?=\W|$|の|座標|成果)""",
    re.VERBOSE,
)
_VERTICAL = re.compile(r"(?i)(?<=EPSG)[ :]{0,2}\d{4} ?\+ ?(?:EPSG:)?(\d{4,5})")
_RUNS_INTO_NAME = re.compile(rf"\d|年|(?:{_NUMERAL})\s*系")
_PLANE_WORDS = re.compile("plane|japan|rectangular|座標|平面", re.IGNORECASE)
_KANJI_DIGITS = "一二三四五六七八九"


@dataclass(frozen=True)
class StatedSystem:
    """What some words say about a system. It is false if they name no datum, zone or local axes.

    `datums` and `zones` are those that the words allow, and are empty if the words leave them open.
    世界測地系, for instance, allows two datums.
    """

    datums: frozenset[Datum] = frozenset()
    zones: frozenset[int] = frozenset()
    is_local: bool = False  # 任意座標: a site's own axes, which are no zone at all
    vertical: codes.Vertical | None = None  # of a 3D or compound code

    @classmethod
    def of(cls, system: System, vertical: codes.Vertical | None = None) -> "StatedSystem":
        """Return the statement that names exactly this system, as an EPSG code or a .prj does."""
        return cls(frozenset({system.datum}), frozenset(filter(None, [system.zone])), vertical=vertical)

    def __bool__(self) -> bool:
        return bool(self.datums or self.zones or self.is_local)

    def allows_datum(self, datum: Datum) -> bool:
        """Tell whether the words allow this datum, or another that shares its positions."""
        return not self.datums or datum.horizontal in {allowed.horizontal for allowed in self.datums}

    def allows(self, system: System) -> bool:
        """Tell whether the words allow this system. A zone does not rule out latitude and longitude."""
        in_zone = not self.zones or system.zone in (None, *self.zones)
        return self.allows_datum(system.datum) and in_zone and not (self.is_local and system.zone)

    def contradicts_height_kind(self, route: Route) -> bool:
        """Tell whether the words name JGD2024, while the route converts the heights as elevations of 2011.

        It is never so if the user overrules the file, or if a vertical system is stated exactly.
        """
        needs_check = route.changes_heights and not route.trust_from and not route.vertical
        return needs_check and self.datums == {Datum.JGD2024} and route.height_from == Height.ELEVATION_2011

    def shares_a_datum(self, other: "StatedSystem") -> bool:
        """Tell whether the two statements allow a datum in common. One that names no datum allows all."""
        return not other.datums or any(map(self.allows_datum, other.datums))

    def allows_heights(self, kind: str | None) -> bool:
        """Tell whether the words allow this kind of height. They do if either is unknown."""
        return not self.vertical or not kind or self.vertical.allows(kind)

    def filled_from(self, weaker: "StatedSystem") -> "StatedSystem":
        """Return this statement, with any missing datum, zone or heights taken from the `weaker` statement.

        A vague 世界測地系 is also narrowed to JGD2000 or JGD2011, if `weaker` names one of those.
        """
        datums = self.datums & weaker.datums if self.datums == WORLD_DATUMS else None
        return StatedSystem(
            datums or self.datums or weaker.datums,
            self.zones or weaker.zones,
            self.is_local or weaker.is_local,
            self.vertical or weaker.vertical,
        )


class _Mention(NamedTuple):
    """A place in a text that names a datum, and the datums that it allows."""

    span: tuple[int, int]
    datums: frozenset[Datum]
    code: System | None = None  # if it is an EPSG code


def _find_datums(text: str, terse: bool) -> Iterator[_Mention]:
    """Yield each name of a datum and each known EPSG code in the text. `terse` is as for `read`."""
    for match in _DATUM.finditer(text):
        kind = match.lastgroup or ""
        if kind.startswith("terse") and not terse:
            continue
        if kind == "epsg":
            digits = match[0].lstrip(' :="')
            with suppress(SokuchiError):
                system = System.from_epsg(int(digits))
                yield _Mention((match.end() - len(digits), match.end()), frozenset({system.datum}), system)
        elif kind.endswith("world"):
            yield _Mention(match.span(), WORLD_DATUMS)
        else:
            # A name with a year ends in that year. Any other group is named after its datum.
            name = "jgd" + match[0][-4:] if kind == "year" else kind.removeprefix("terse_")
            yield _Mention(match.span(), frozenset({Datum(name)}))


def _find_zones(text: str, terse: bool) -> Iterator[tuple[re.Match[str], int]]:
    """Yield the match and the number of each zone that the text names.

    An English "Zone 9" counts only in a `terse` text, or in one that is about systems.
    """
    for match in _ZONE.finditer(text):
        about_systems = terse or _DATUM.search(text) or _PLANE_WORDS.search(text)
        if match["english"] and not about_systems:
            continue
        if match["utm"] or match["mercator"]:
            yield match, int(match["utm"] or MERCATOR)
            continue
        with suppress(SokuchiError):
            yield match, _zone_number(match[match.lastgroup or 0])


def _zone_number(numeral: str) -> int:
    """Parse a zone's number from digits, Roman numerals or kanji. Raise if it is no national zone."""
    if numeral[-1] in _KANJI_DIGITS + "十":
        tens = 10 if numeral.startswith("十") else 0
        return tens + _KANJI_DIGITS.find(numeral[-1]) + 1  # a final 十 is not found, and so adds nothing
    return read_zone(numeral)


def read(text: str, terse: bool = False) -> StatedSystem:
    """Return what a text says about its datum, its zone and its heights.

    In a `terse` text, such as a title or a cell, a bare "Tokyo" or 世界 names a datum too.

    >>> stated = read("座標一覧（世界測地系 第８系）")
    >>> stated.allows(System.parse("jgd2011:8")), stated.allows(System.parse("tokyo:8")), set(stated.zones)
    (True, False, {8})
    """
    text = narrow(text)
    mentions = list(_find_datums(text, terse))
    zones = {zone for _, zone in _find_zones(text, terse)}
    zones |= {mention.code.zone for mention in mentions if mention.code and mention.code.zone}
    # Together with a datum or a zone, 任意座標 only tells where the coordinates came from.
    is_local = bool(_LOCAL.search(text) or (terse and _TERSE_LOCAL.search(text))) and not (mentions or zones)
    return StatedSystem(
        _allowed_datums(mentions), frozenset(zones), is_local, _stated_vertical(text, mentions)
    )


def _allowed_datums(mentions: list[_Mention]) -> frozenset[Datum]:
    """Return the datums that these mentions allow.

    A vague 世界測地系 allows JGD2000 and JGD2011. It is ignored if another mention names an exact datum
    other than the Tokyo Datum.
    """
    exact = {datum for mention in mentions if mention.datums != WORLD_DATUMS for datum in mention.datums}
    is_vague = any(mention.datums == WORLD_DATUMS for mention in mentions) and exact <= {Datum.TOKYO}
    return frozenset(exact | WORLD_DATUMS if is_vague else exact)


def _stated_vertical(text: str, mentions: list[_Mention]) -> codes.Vertical | None:
    """Return the vertical system of the text's EPSG codes, or None unless they all agree on one.

    A code that is added with a plus sign, as in EPSG:6677+6695, wins over a 3D or compound code.
    """
    of_codes = {codes.split(int(text[slice(*mention.span)]))[1] for mention in mentions if mention.code}
    added = {codes.VERTICALS.get(int(code)) for code in _VERTICAL.findall(text)}
    verticals = added or of_codes
    return verticals.pop() if len(verticals) == 1 else None


def restate(text: str, target: System, terse: bool = False, revised: bool = False) -> str:
    """Return the text with the datum and the zone that it names replaced by the target's.

    A text that names several different datums describes a past conversion, and is left as it is. JGD2011 and
    JGD2024 name the same positions, so one becomes the other only if elevations were `revised`.

    >>> restate("基準点（日本測地系 第9系）", System.parse("jgd2000:8"))
    '基準点（JGD2000 第8系）'
    """
    stated = read(text, terse)
    if stated.datums != WORLD_DATUMS and len({datum.horizontal for datum in stated.datums}) > 1:
        return text
    changes = [
        *_datum_changes(narrow(text), target, terse, revised),
        *_zone_changes(narrow(text), target, terse),
    ]
    for (start, end), new in sorted(changes, reverse=True):
        text = text[:start] + new + text[end:]
    if changes:  # a zone that was removed may leave empty brackets, or a separator before a closing one
        text = re.sub(r"[(（]\s*[)）]|[ \u3000・]+(?=[)）])", "", text)
    return text


def _datum_changes(
    text: str, target: System, terse: bool, revised: bool
) -> Iterator[tuple[tuple[int, int], str]]:
    """Yield the span and the replacement of each datum name or code that does not fit the target."""
    for mention in _find_datums(text, terse):
        if mention.code:
            # A 3D or compound code is always replaced, since the heights may have changed.
            names_heights = int(text[slice(*mention.span)]) != mention.code.epsg
            if not have_same_coordinates(mention.code, target) or names_heights:
                yield mention.span, str(target.epsg)
        elif not StatedSystem(mention.datums).allows_datum(target.datum):
            name = _name_in_style_of(text[slice(*mention.span)], target.datum)
            yield mention.span, _pad_name(name, text, mention.span, "_" if terse else " ")
        elif (
            revised
            and len(mention.datums) == 1
            and mention.datums | {target.datum} == {Datum.JGD2011, Datum.JGD2024}
        ):
            yield (mention.span[1] - 4, mention.span[1]), target.datum.value[-4:]  # only the year


def _pad_name(name: str, text: str, span: tuple[int, int], blank: str) -> str:
    """Return the datum name that will replace `span` of the text, with `blank` added where needed.

    An ASCII name must not run into the text before or after it. Otherwise 日本測地系9系 would become
    JGD20009系.
    """
    if not name.isascii():
        return name
    before = blank if re.search(r"[A-Za-z\d]$", text[: span[0]]) else ""
    return before + name + (blank if _RUNS_INTO_NAME.match(text, span[1]) else "")


def _name_in_style_of(old: str, datum: Datum) -> str:
    """Return a name for the datum in the same style as `old`, the name that it replaces.

    For example, if `old` names an ellipsoid such as Bessel, the result names the datum's ellipsoid.
    """
    if re.match("(?i:bessel|grs)|ベッセル", old):
        return datum.ellipsoid.name
    if datum != Datum.TOKYO:
        return datum.upper()
    return "Tokyo_Datum" if old.isascii() else "日本測地系"


def _zone_changes(text: str, target: System, terse: bool) -> Iterator[tuple[tuple[int, int], str]]:
    """Yield the span and the replacement of each zone that is not the target's.

    If the target has no zone, the replacement is empty.
    """
    for match, zone in _find_zones(text, terse):
        numeral_group = match.lastgroup or 0
        if not target.zone:
            # A label before the numeral, as in 系番号:9, stays. Any other name of a zone goes whole.
            yield match.span(numeral_group if match["after"] else 0), ""
        elif zone == target.zone:
            continue
        elif target.is_national and zone in ZONES:  # only the numeral changes, and it keeps its style
            is_decimal = match[numeral_group].isdecimal()
            yield match.span(numeral_group), str(target.zone) if is_decimal else ZONES[target.zone].numeral
        else:
            name = f"{target.zone}系" if target.is_national else PLANES[target.zone].numeral
            yield match.span(numeral_group if match["after"] or match["ours"] else 0), name
