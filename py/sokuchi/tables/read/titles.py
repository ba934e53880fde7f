"""Works out from a column's title what the column holds.

A title may come in pieces from several header rows.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache

from sokuchi.crs import statements
from sokuchi.crs.statements import StatedSystem
from sokuchi.notation import Notation, narrow
from sokuchi.tables.blocks import WIDEST, Row


class ColumnRole(Enum):
    """What a column holds, according to its title."""

    LATITUDE = auto()
    LONGITUDE = auto()
    B = auto()  # B and L are the geodesist's letters for latitude and longitude
    L = auto()
    NORTHING = auto()
    EASTING = auto()
    X = auto()  # north to a surveyor, east in a GIS
    Y = auto()
    POSITION = auto()  # both in one cell
    ZONE = auto()
    DATUM = auto()
    HEIGHT = auto()
    NUMBER = auto()
    NAME = auto()
    KIND = auto()


# Roles that go together, north first. The first that a title has is the one that counts.
PAIRS = (
    (ColumnRole.LATITUDE, ColumnRole.LONGITUDE),
    (ColumnRole.NORTHING, ColumnRole.EASTING),
    (ColumnRole.X, ColumnRole.Y),
    (ColumnRole.B, ColumnRole.L),
)
AXES = tuple(role for pair in PAIRS for role in pair)


def word(words: str) -> str:
    """Return a pattern that matches any of these words whole, in either case.

    An underscore, a digit or a change from a small letter to a capital also separates words.
    """
    return rf"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))(?i:{words})(?:(?![A-Za-z])|(?<=[a-z])(?=[A-Z]))"


def _letter_pattern(letter: str) -> str:
    """Return a pattern for the titles made from an axis's letter, such as X, X座標, Xn and xcoord."""
    return rf"(?:座標値?)?{word(f'{letter}(?:[noi]|{letter}|_?coord(?:inate)?s?|pos)?')}(?: ?座標値?)?"


def _lone_letter_pattern(letters: str, kanji: str = "(?!)") -> str:
    """Return a pattern for a title of a single letter or kanji, such as B or 北.

    One letter is weak evidence, so only a number, a datum or the name of the point may stand with it.
    """
    return rf"(?:^|(?<=[点新旧前後_ ]))(?:{letters}|{kanji})(?:座標値?)?(?=[ _]?\d?$|_(?i:jgd|tokyo|wgs))"


def _compass_pattern(both_ways: str, one_way: str, english: str) -> re.Pattern[str]:
    """Return the pattern for the titles of a compass axis, from words such as 南北, 北 and "north"."""
    japanese = f"(?:{both_ways}|{one_way}(?=座標|方向|向き|距))(?:座標|方向|向き)?"
    alone = _lone_letter_pattern(f"(?i:{english[0]})", one_way)
    return re.compile(f"{japanese}|{word(english + '(?:ing)?s?')}|{alone}")


# The words that name each axis, anywhere in a title.
WORDS = {
    ColumnRole.LATITUDE: re.compile(
        "(?<!経)緯[ \u3000]*度|北[ \u3000]*緯|" + word("lat(?:itude|itute|i|dd?|deg)?|ido")
    ),
    ColumnRole.LONGITUDE: re.compile(
        "(?<!緯)経[ \u3000]*度|東[ \u3000]*経|"
        + word("l(?:on|ng|ong|ongitude|ongitute|ongtitude|ondd?|ongdd|ondeg)|keido")
    ),
    ColumnRole.NORTHING: _compass_pattern("南北", "北", "north"),
    ColumnRole.EASTING: _compass_pattern("東西", "東", "east"),
    ColumnRole.X: re.compile(_letter_pattern("x") + "|^(?:縦|tate)(?:座標|軸)?$"),
    ColumnRole.Y: re.compile(_letter_pattern("y") + "|^(?:横|yoko)(?:座標|軸)?$"),
    ColumnRole.B: re.compile(_lone_letter_pattern("[Bb]", "[φϕΦ]|(?i:phi)")),
    ColumnRole.L: re.compile(_lone_letter_pattern("[Ll]", "[λΛ]|(?i:lambda)")),
}
# The other roles. These are searched for in a title without brackets and spaces, in lower case.
_WHOLE_TITLES = {
    ColumnRole.POSITION: re.compile(
        r"経緯度|緯経度|^(?:位置|座標)(?:値|情報|座標)?$|^xy(?:座標)?$|^(?:the_?)?geom(?:etry)?$|^shape$"
        r"|wkt|latlo?ng?|lo?ng?lat"
        r"|^(?:coord(?:inate)?s?|position|location)$"
    ),
    ColumnRole.ZONE: re.compile(
        r"^(?:平面)?(?:直角)?(?:座標)?系_?(?:番号|no\.?|コ[ー-]ド|番|名)?$"
        r"|^(?:(?:utm[ _]?)?(?:zone|ゾ[ー-]ン)|kei)_?(?:no\.?|num(?:ber)?|番号)?$"
        r"|^utm(?:座標)?帯(?:番号)?$"
    ),
    ColumnRole.DATUM: re.compile(
        r"測地(?:基準)?系(?:コ[ー-]ド|区分|名)?$|^測地成果$|座標参照系|^(?:geodetic|(?:gps)?map)?_?datum$"
        r"|^(?:crs|srs|srid|epsg|cs_?name|coordinate_?system)(?:_?code|コ[ー-]ド)?$"
    ),
    ColumnRole.NUMBER: re.compile(r"^(?:点?番号|点番|no\.?|id|number)$"),
    ColumnRole.NAME: re.compile("^(?:点名称?|名称|測点名?|基準点名|name|point|label)$"),
    ColumnRole.KIND: re.compile("^(?:種類|種別|等級|kind|class)$"),
    ColumnRole.HEIGHT: re.compile(
        r"標高|楕円体高|^高さ$|^[新旧]?[hz](?:座標)?$"
        r"|^(?:z/|ellipsoid(?:al)?_?)?(?:height|elev|elevation|ele|alt|altitude)$"
    ),
}
# With one of these words, X or 緯度 is not the point's position but an error, a difference or the like.
_DERIVED = re.compile(
    "|".join(
        [
            r"(?<![交時落段])差|[Δδ∆⊿△σ±+×]|\*.|精度|補正|変[位動化]|移動[量距]|増分|速度|成分|風[速向]|[北西]風",
            "画[素像]|ピクセル|地心|最[大小寄]|範囲|縮尺|出典",
            word("err(?:or)?s?|res(?:id(?:ual)?s?)?|diff?|delta|sd|std(?:ev)?|sig(?:ma)?|rmse?|var|cov"),
            word("acc(?:uracy|el)?|precision|offset|shift|vel(?:ocity)?|speed|gyro|mag|ecef|baseline"),
            word("pix(?:el)?s?|px|im|img|image|screen|scale|size|index|idx"),
            "^[dvsm]_?[XYNEBL](?![A-Za-z])|^(?i:[dv][xy])$",
        ]
    )
)
# Titles of numbers that are not coordinates.
_QUANTITY = re.compile(
    "|".join(
        [
            "面積|地積|延長|幅|[長高厚重]さ|距離|[標比盤]高|高$|深|角度|速度|温|圧|量|身長|体重",
            "価|額|円|費|料|人[口数員]|世帯|数$|率|%|年|月$|日$|時[間刻]|番号|コ[ー-]ド",
            word("area|length|width|depth|height|elev(?:ation)?|alt(?:itude)?|dist(?:ance)?|perimeter"),
            word("price|cost|amount|sales|count|total|rate|ratio|score|weight|volume|angle"),
            word("temp(?:erature)?|pop(?:ulation)?|year|date|time|id|code|no"),
        ]
    )
)
_ABOVE_THE_SEA = re.compile(
    "海抜|海面上|高度|高程|天端|水準値|水位|(?i:hyou?kou?|takasa)|(?:[盤底端頂床口]|路面|計画|現況|水面|基準)高|"
    + word("[gf]h|[ge]l|t\\.?p|elev(?:ation)?|alt(?:itude)?|[a]?msl")
)
# Titles that say nothing against coordinates, such as "col2".
_NEUTRAL = re.compile(
    r"(?:[a-z]|[a-z]{1,3}[xy]|col(?:umn)?|field|var|val(?:ue)?|unnamed:?|[列値]|(?:平面|直角|座標|位置|値|系)+"
    r"|coord\w*|pos(?:ition)?)?[ _]*\d{0,2}"
)
BRACKETS = re.compile(r"[(\[【〔<](.*?)[)\]】〕>]")
COMMENT_MARKS = "#%;＃"
_LONGEST = 40  # characters in a title: anything longer is a sentence

_DEGREES = "(?<![緯経精])度|°|" + word("deg(?:rees?)?|d")
_MINUTES = "(?<![区部成])分|['′]|" + word("min(?:utes?)?|m")
_SECONDS = '秒|["″]|' + word("(?:arc)?sec(?:onds?)?|s")
# The words that name a notation. The first entry that matches counts.
NOTATION_WORDS = {
    Notation.MILLISECONDS: re.compile("ミリ秒|1/1000秒|" + word("ms|msec|milli(?:arc)?sec(?:onds?)?")),
    Notation.SEXAGESIMAL: re.compile(
        r"""(?<![緯経])度.?分.?秒|60進[法数]?|(?i:dd+\.?mm\.?ss[.s]*)|[d°] ?['′] ?["″]|""" + word("dms")
    ),
    Notation.MINUTES: re.compile(r"(?<![緯経])度.?分|(?i:dd+\.?mm[.m]*)|" + word("dm")),
    Notation.DEGREES: re.compile("(?:10|十)進[法数]?|" + word("dec(?:imal)?|dd")),
}
PARTS = tuple(re.compile(pattern) for pattern in (_DEGREES, _MINUTES, _SECONDS))
UNIT = re.compile(word("[kcm]?m|met(?:er|re)s?") + "|[㎞㎝㎜]|(?:キロ|センチ|ミリ)?メ[ー-]トル")
_UNIT_NAMES = {"㎞": "km", "㎝": "cm", "㎜": "mm", "キロ": "km", "セン": "cm", "ミリ": "mm"}
_UNIT_ONLY = re.compile(
    r"""[(\[]?(?:単位:?)?(?:[度分秒°′″'" .・]*|[kcm]?m|[㎞㎝㎜]|(?:キロ)?メ[ー-]トル"""
    r"""|deg(?:rees?)?|min|sec|dms|[dms]|10進)[)\]]?"""
)
OLD = re.compile("旧(?!日本|測地)|変換前|補正前|" + word("old|before"))
NEW = re.compile("新(?!測地)|変換後|補正後|" + word("new|after|converted"))
# Titles of values that are computed from the coordinates, and so change with the zone or with the datum.
_DEPENDS_ON_ZONE = re.compile("縮尺係数|真北方向角|子午線収差|図郭|" + word("scale[ _]?factor|convergence"))
_DEPENDS_ON_DATUM = re.compile(r"メッシュ|図郭|[XY]n? ?[×・*]? ?\(.*[XY]n|" + word("mesh(?:code)?|geohash"))
_FROM_GIS = re.compile(
    r"^(?:point|centroid|inside|near|start|mid|end)_[xy]$|^[xy]_?centroid$|^[xy]coord$|^map[xy]$"
)


@dataclass(frozen=True)
class Title:
    """What a column's title says about its contents."""

    text: str = ""
    role: ColumnRole | None = None
    disputed: bool = False  # its pieces name different axes
    derived: bool = False  # an error, a difference or the like
    quantity: bool = False  # it names a quantity other than a coordinate, such as an area
    part: int | None = None  # of an angle: 0 degrees, 1 minutes, 2 seconds
    notation: Notation | None = None
    unit: str = "m"
    is_new: bool = False  # it says 新, 変換後 or the like
    stated: StatedSystem = StatedSystem()  # noqa: RUF009 - it is frozen
    neutral: bool = True  # it is absent, or as empty of meaning as "col2"

    @property
    def names_an_axis(self) -> bool:
        """Tell whether the title names a coordinate itself, and not its error or the like."""
        return self.role in AXES and not self.derived

    @property
    def is_ambiguous_axis(self) -> bool:
        """Tell whether the axis is named by an ambiguous word, such as N, East, B, 北 or 縦.

        That is any word but X, Y and those for latitude and longitude.
        """
        if self.role not in (ColumnRole.X, ColumnRole.Y, ColumnRole.LATITUDE, ColumnRole.LONGITUDE):
            return True
        return not re.search("[XYxy緯経]|(?i:l[aon]|ido)", narrow(self.text))

    @property
    def is_from_gis(self) -> bool:
        """Tell whether this is a name that ArcGIS or QGIS gives to the columns it adds, whose x is east."""
        return bool(_FROM_GIS.match(self.text.lower()))

    @property
    def may_be_height(self) -> bool:
        """Tell whether the title may name a height above sea level. 地盤高 and 海抜 do, but 樹高 does not."""
        return (self.role is ColumnRole.HEIGHT or bool(_ABOVE_THE_SEA.search(self.text))) and not self.derived

    @property
    def depends_on_zone(self) -> bool:
        """Tell whether the values change with the zone, as a scale factor does."""
        return bool(_DEPENDS_ON_ZONE.search(self.text))

    @property
    def depends_on_datum(self) -> bool:
        """Tell whether the values change with the datum, as a mesh code does."""
        return bool(_DEPENDS_ON_DATUM.search(self.text))

    @property
    def first_axis(self) -> ColumnRole | None:
        """Return the axis that comes first in a title that names both, or None if no word names one."""
        words = re.split(r"[\s,/・()]+", self.text)
        return next((role for role in map(_axis_named, words) if role in AXES), None)

    @property
    def stem(self) -> str:
        """Return the title without its words for an axis. The two titles of a pair have the same stem."""
        return re.sub("|".join(WORDS[role].pattern for role in AXES), "", narrow(self.text))


def tidy(piece: str) -> str:
    """Return a title with full-width characters narrowed, no leading comment marks, and single spaces."""
    return " ".join(narrow(piece).lstrip(COMMENT_MARKS + " ").split())


def _axis_named(text: str) -> ColumnRole | None:
    """Return the axis that a text names, `ColumnRole.POSITION` if it names both of a pair, or None."""
    roles = {role for role, pattern in WORDS.items() if pattern.search(text)}
    for pair in PAIRS:
        named = [role for role in pair if role in roles]
        if named:
            return ColumnRole.POSITION if len(named) == 2 else named[0]
    return None


def _role_of(piece: str) -> ColumnRole | None:
    """Return the column role that one header cell names, or None.

    An axis in brackets overrides X or Y, as in X(East), unless the bracketed axis is B or L.
    """
    name = BRACKETS.sub("", piece).strip()
    if len(name) > _LONGEST or re.search(r"\d\.\d{3}", name):  # a sentence, or a value with a label
        return None
    axis = _axis_named(name)
    within = [_axis_named(inside.strip()) for inside in BRACKETS.findall(piece)]
    bracketed = next((role for role in within if role in AXES), None)
    if axis in (ColumnRole.X, ColumnRole.Y) and bracketed and bracketed not in (ColumnRole.B, ColumnRole.L):
        return bracketed
    if axis:
        return axis
    squeezed = name.lower().replace(" ", "")
    whole = next((role for role, pattern in _WHOLE_TITLES.items() if pattern.search(squeezed)), None)
    return bracketed if bracketed and whole in (None, ColumnRole.POSITION) else whole


def _part_of(text: str) -> int | None:
    """Return 0, 1 or 2 if a title names only degrees, only minutes or only seconds, and otherwise None."""
    without_axes = WORDS[ColumnRole.LATITUDE].sub("", WORDS[ColumnRole.LONGITUDE].sub("", text))
    parts = [number for number, pattern in enumerate(PARTS) if pattern.search(without_axes)]
    return parts[0] if len(parts) == 1 else None


def unit_of(text: str) -> str:
    """Return "km", "cm" or "mm" if a text names that unit, and otherwise "m"."""
    for match in UNIT.finditer(text):
        name = _UNIT_NAMES.get(match[0][:2], match[0].lower())
        if name in ("km", "cm", "mm"):
            return name
    return "m"


@lru_cache(maxsize=4096)
def read_title(*pieces: str) -> Title:
    """Interpret a title from its pieces, one for each header row from the top down.

    >>> read_title("X/Easting").role, read_title("較差", "X").derived, read_title("緯度", "分").part
    (<ColumnRole.EASTING: 6>, True, 1)
    """
    tidied = [text for text in map(tidy, pieces) if text]
    text = " ".join(tidied)
    roles = [role for role in map(_role_of, tidied) if role]
    axes = [role for role in roles if role in AXES]
    role: ColumnRole | None = None
    if axes:
        role = _strongest_axis(axes)
    elif roles:
        role = roles[-1]
    notation = next((kind for kind, pattern in NOTATION_WORDS.items() if pattern.search(text)), None)
    unexplained = [piece for piece in tidied if not is_unit(piece)]
    return Title(
        text=text,
        role=role,
        disputed=any(set(pair) <= set(axes) for pair in PAIRS),
        derived=any(_DERIVED.search(_without_harmless_words(piece)) for piece in (*tidied, *pieces)),
        quantity=role is ColumnRole.HEIGHT
        or (role not in (*AXES, ColumnRole.POSITION) and any(map(_QUANTITY.search, unexplained))),
        part=None if notation else _part_of(text),
        notation=notation,
        unit=unit_of(text),
        is_new=bool(NEW.search(text)),
        stated=statements.read(text, terse=True) if role else StatedSystem(),
        neutral=all(_NEUTRAL.fullmatch(BRACKETS.sub("", piece).strip().lower()) for piece in unexplained),
    )


def _strongest_axis(axes: Sequence[ColumnRole]) -> ColumnRole:
    """Choose one axis for a column whose header rows name several.

    The pair that comes first in `PAIRS` wins. If both axes of that pair are named, the last one wins.
    """
    pair = next(pair for pair in PAIRS if set(pair) & set(axes))
    return [role for role in axes if role in pair][-1]


def _without_harmless_words(piece: str) -> str:
    """Remove the parts of a column title that would wrongly mark it as a difference or a correction.

    Examples are the + of 緯度(+N), and the 補正後 of 補正後X.
    """
    return re.sub(r"補正[前後]|[+±](?=[NE北東]|\))", "", piece)


def is_unit(cell: str) -> bool:
    """Tell whether a cell holds only a unit, such as 度, 分, 秒 or (m), or is empty."""
    return bool(_UNIT_ONLY.fullmatch(tidy(cell).lower()))


def titled_pair(row: Row) -> tuple[int, int] | None:
    """Return the columns of the first north and east titles that form a pair in this row, or None."""
    roles = [title.role if title.names_an_axis else None for title in map(read_title, row[:WIDEST])]
    for north, east in PAIRS:
        if north in roles and east in roles:
            return roles.index(north), roles.index(east)
    return None
