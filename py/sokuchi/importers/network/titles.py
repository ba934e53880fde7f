"""Recognises the column titles of a table of observations. A title that is not listed is never guessed."""

import re
from enum import StrEnum
from functools import lru_cache
from typing import NamedTuple

from sokuchi.tables.read.titles import BRACKETS, tidy

AXES = ("x", "y", "z")
PRODUCTS = ("xx", "xy", "xz", "yy", "yz", "zz")

_POINT = "(?:点?の?(?:名称?|番号|no)?|(?:point|pt|station|stn)?(?:name|id|no)?)"
_OF_TARGET = "(?:目標|視準点?|target|to)の?"
_OFFSET, _OFFSET_ANGLE = "(?:偏心距離|偏心量|eccentricity|ecc|e)", "(?:偏心角|ecc(?:entric(?:ity)?)?angle|φ)"
_LENGTH = "(?:dist(?:ance)?|length)"


class ColumnKind(StrEnum):
    """What a column holds. Each kind is recognised by its pattern in `_WORDS`."""

    STATION = "station"
    TARGET = "target"
    BACK = "back"
    SET = "set"
    SESSION = "session"
    PROCESSOR = "processor"
    CLASS = "class"
    DIRECTION = "direction"
    BEARING = "bearing"
    TURN = "turn"  # an angle if there is a back sight, and else a direction
    ANGLE = "angle"
    ELEVATION = "elevation angle"
    ZENITH = "zenith angle"
    VERTICAL = "vertical angle"  # an elevation or a zenith angle, as its values show
    DISTANCE = "distance"
    LEVEL = "horizontal distance"  # which may or may not be reduced
    ELLIPSOID = "ellipsoid distance"
    SLOPE = "slope distance"
    OLD = "old distance"
    PLANE = "plane distance"
    INSTRUMENT = "instrument height"
    SIGHTED = "target height"
    REFLECTOR = "reflector height"  # which is the target's too, unless that has a column
    OFFSET = "eccentricity"
    OFFSET_ANGLE = "eccentric angle"
    TARGET_OFFSET = "target eccentricity"
    TARGET_OFFSET_ANGLE = "target eccentric angle"
    RISE = "height difference"
    OUT = "way out"
    RETURN = "way back"
    ROUTE = "route"
    WEATHER = "weather"
    REMARK = "remarks"


def _run_pattern(japanese: str, english: str) -> str:
    """Return the pattern for the title of one of a levelled section's two runs, given the words for it."""
    rise = "(?:高低差|比高)?"
    return f"{rise}{japanese}(?:路|観測値?)?{rise}|(?:{english})(?:run|rise|dh|heightdifference)"


_WORDS: dict[str, str] = {
    ColumnKind.STATION: f"(?:from|station|stn|sta|at|start|occupied|instrument"
    f"|測点?|[器機]械点|観測点|[始起]点|出発点|自){_POINT}",
    ColumnKind.TARGET: f"(?:to|target|tgt|end|fore(?:sight)?|fs|視準点?|目標点?|前視点?|終点|到[着達]点"
    f"|至){_POINT}",
    ColumnKind.BACK: f"(?:back(?:sight)?|bs|後視点?){_POINT}",
    ColumnKind.SET: "(?:set|round|series|(?:観測)?組|セット|対回)(?:番号|名|no|id)?",
    ColumnKind.SESSION: "(?:session|セッション)(?:番号|名|no|id)?",
    ColumnKind.PROCESSOR: "processor|software|(?:基線)?解析(?:ソフト(?:ウェア)?|プログラム)",
    ColumnKind.CLASS: "(?:survey)?class|等?級(?:区分)?",
    ColumnKind.DIRECTION: "(?:observed|horizontal)?dir(?:ection)?s?|(?:観測|水平)?方向(?:観測)?値?",
    ColumnKind.BEARING: "bearing|azimuth|方向角|方位角",
    ColumnKind.TURN: "(?:horizontal|hz|h)angle|angle|hz|ha|(?:観測)?水平角(?:観測値)?|観測角|角度",
    ColumnKind.ANGLE: "[夾挟きょう]+角|includedangle",
    ColumnKind.ELEVATION: "elev(?:ation)?angle|altitudeangle|高低角|高度角|仰角|α",
    ColumnKind.ZENITH: "zenith(?:angle|distance)?|za|zangle|天頂(?:角|距離?)",
    ColumnKind.VERTICAL: "vertical(?:angle)?|va|vangle|鉛直角",
    ColumnKind.DISTANCE: f"{_LENGTH}s?|距離|辺長",
    ColumnKind.LEVEL: f"(?:horizontal|horiz|hz|h|measured|observed){_LENGTH}|hd|(?:水平|測定|観測|実測)距離",
    ColumnKind.ELLIPSOID: f"(?:ellipsoid(?:al)?|spherical|geodesic|reduced){_LENGTH}"
    "|(?:球面|基準面|楕円体面?)上?の?距離",
    ColumnKind.SLOPE: f"(?:slope|slant|s){_LENGTH}|slope|sd|(?:測定|観測)?斜距離",
    ColumnKind.OLD: f"old(?:reduced|spherical)?{_LENGTH}|旧(?:成果|測地系)?の?(?:球面|基準面上の?|観測)?距離",
    ColumnKind.PLANE: f"(?:plane|grid){_LENGTH}|平面上?の?距離",
    ColumnKind.INSTRUMENT: "(?:instrument|inst|station|from)(?:height|ht?|dh)|ih|hi|i|[器機]械高",
    ColumnKind.SIGHTED: "(?:target|to)(?:height|ht?|dh)|th|ht|f|(?:目標|視準)高",
    ColumnKind.REFLECTOR: "(?:prism|reflector)(?:height|ht?|dh)|(?:反射鏡|ミラ-|プリズム)高",
    ColumnKind.OFFSET: f"(?:測点の?|station)?{_OFFSET}",
    ColumnKind.OFFSET_ANGLE: f"(?:測点の?|station)?{_OFFSET_ANGLE}",
    ColumnKind.TARGET_OFFSET: _OF_TARGET + _OFFSET,
    ColumnKind.TARGET_OFFSET_ANGLE: _OF_TARGET + _OFFSET_ANGLE,
    ColumnKind.RISE: "(?:levell?ed)?(?:height|elevation)diff(?:erence)?|levell?ed|rise|[dδ⊿∆]h"
    "|(?:観測|水準)?(?:高低差|比高)|標高差",
    ColumnKind.OUT: _run_pattern("往", "fore?(?:ward)?|out"),
    ColumnKind.RETURN: _run_pattern("復", "back(?:ward)?|return"),
    ColumnKind.ROUTE: f"(?:route|section|line){_LENGTH}?|km|路線(?:長|距離)|区間(?:長|距離)",
    ColumnKind.WEATHER: "temp(?:erature)?|pressure|humidity|気温|温度|気圧|湿度",
    ColumnKind.REMARK: "no|id|row|number|date|time|observer|remarks?|notes?|comments?|memo"
    "|行|(?:基線|観測|路線)?番号|連番|路線名|(?:観測)?(?:年月日|日付?|日時|時刻)|観測者|天候|備考|摘要|メモ|注記?",
    **{f"d{axis}": f"(?:基線(?:ベクトル)?|vector|baseline)?(?:[dδ⊿∆-]|delta){axis}" for axis in AXES},
    **{f"s{axis}": f"(?:s|sd|std|σ|sigma|標準偏差)[dδ]?{axis}" for axis in AXES},
    **{
        f"c{pair}": f"(?:[cqsσ]|cov(?:ariance)?|var|共?分散|分散・?共分散)?(?:{pair}|{pair[::-1]})"
        for pair in PRODUCTS
    },
    **{
        f"r{pair}": f"(?:r|ρ|corr(?:elation)?|相関(?:係数)?){pair}" for pair in PRODUCTS if pair[0] != pair[1]
    },
}
_PATTERNS = {kind: re.compile(words) for kind, words in _WORDS.items()}

_UNITS = {
    "dms": r"d+\W?mm\W?ss[.s]*|dms|度\W?分\W?秒|60進法?|[d°]\W?['′]\W?[\"″]|d-m-s",
    "decimal": "(?:10|十)進[度法数]?|度10進|decimal(?:deg(?:rees?)?)?|dd",
    "degrees": "度|°|deg(?:rees?)?|d",
    "minutes": "分|['′]|min(?:utes?)?",
    "seconds": '秒|["″]|sec(?:onds?)?|s',
    "gon": "gons?|grads?",
    "mm2": r"mm\^?[2²]|㎟",
    "m2": r"m\^?[2²]|㎡",
    "km": "km|㎞",
    "cm": "cm|㎝",
    "mm": "mm|㎜",
    "m": "m|met(?:er|re)s?|メ-トル",
    "weather": "℃|°c|hpa|mmhg|%",
}
# Group 1 is the stem. Group 2 is a last word after a separator, and group 3 a 度, 分 or 秒 without one.
_LAST_WORD = re.compile(r"(.*?)(?:[\s_/]+([^\s_/]+)|(?<![角緯経温湿])([度分秒]|度分秒))")


class TitleMeaning(NamedTuple):
    """The kind and the unit that a title gives. `kind` is empty if the title is unknown, or only a unit."""

    kind: str = ""
    unit: str = ""


def _remove_separators(text: str) -> str:
    """Return the text without blanks, underscores, dots, and hyphens between Latin letters."""
    return re.sub(r"[\s_.]|(?<=[a-z])-(?=[a-z])", "", text)


def _match_kind(text: str) -> str:
    """Return the kind of column whose pattern matches the whole text, or "" if none does."""
    return next(
        (kind for kind, pattern in _PATTERNS.items() if pattern.fullmatch(_remove_separators(text))), ""
    )


def _match_unit(text: str) -> str:
    """Return the key in `_UNITS` of the unit that the whole text names, or "" if it names none."""
    bare = text.replace(" ", "").removeprefix("単位").lstrip(":")
    return next((unit for unit, words in _UNITS.items() if re.fullmatch(words, bare)), "")


def unit_in(title: str) -> str:
    """Return the unit that a title names in brackets, as a whole or as its last word, or else ""."""
    text = tidy(title).lower()
    last = _LAST_WORD.fullmatch(text)
    candidates = [*BRACKETS.findall(text), text, (last[2] or last[3]) if last else ""]
    return next(filter(None, map(_match_unit, candidates)), "")


@lru_cache(maxsize=4096)
def read(title: str) -> TitleMeaning:
    """Return the kind of column and the unit that a title names.

    Whatever stands in brackets must be a unit, a symbol, or a word that makes another known title.

    >>> read("斜距離 D (m)")
    TitleMeaning(kind=<ColumnKind.SLOPE: 'slope distance'>, unit='m')
    >>> read("Distance (slope)").kind, read("距離(往)").kind
    (<ColumnKind.SLOPE: 'slope distance'>, '')
    """
    text, unit = tidy(title).lower(), unit_in(title)
    qualifier = "".join(bracketed for bracketed in BRACKETS.findall(text) if not _match_unit(bracketed))
    name = BRACKETS.sub("", text).strip()
    # The name is tried as it is, without a unit at its end, and without a symbol such as the D of 斜距離 D.
    stems = [name]
    last_word = _LAST_WORD.fullmatch(name)
    if last_word and _match_unit(last_word[2] or last_word[3]):
        stems.append(last_word[1])
    stems += [re.sub(r"(?<=[^\x00-\x7f]) ?[a-zαβθφ]'?$", "", stem) for stem in stems]
    is_symbol = len(qualifier) == 1 and qualifier.isascii()
    for stem in stems:
        spellings = [qualifier + stem, stem + qualifier]
        if is_symbol or _match_kind(qualifier) == _match_kind(stem):  # the brackets add nothing
            spellings.append(stem)
        if kind := next(filter(None, map(_match_kind, spellings)), ""):
            # A title that is only a name has no unit, even if it reads like one. "km" is both.
            has_unit = stem != name or name != text or stem == "km"
            return TitleMeaning(kind, unit if has_unit else "")
    return TitleMeaning("", unit if not name or _match_unit(name) else "")
