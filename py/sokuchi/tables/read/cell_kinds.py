"""Tells what a cell or a row holds: a number, a position, a note, a total, or a word for a missing value."""

import itertools
import math
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from sokuchi.io import cells
from sokuchi.io.fillers import is_filler
from sokuchi.notation import narrow
from sokuchi.result import Mask
from sokuchi.tables.blocks import WIDEST, Row
from sokuchi.tables.read import compound

_SUMMARY = (
    "[総小合累]?計|総?合計[値額]?|総数|平均値?|最[大小高低]値?|中央値|標準偏差|分散|[件点個]数|[合総倍]?面積|地積|坪数|周長|総?延長|範囲|較差|重心|[Σ∑]"
    r"|(?:sub|grand)?totals?|sum|average|avg|ave|mean|median|max(?:imum)?|min(?:imum)?|st(?:an)?d(?:ard)?(?:ev|dev(?:iation)?)?|count|rmse?|area"
)
_TOTALS = re.compile(
    rf"(?:{_SUMMARY})(?:[・/,.](?:{_SUMMARY})|error|座標)*\.?|.*(?:[総小合累]計|平均値?|最[大小]値)",
    re.IGNORECASE,
)
_DECORATION = re.compile(r"(?<=.)\(.*?\)|[\s#:=*()【】<>\[\]]", re.DOTALL)
# A label of totals ends in an ASCII character that is no digit, or in one of these.
TOTAL_ENDINGS = {c for c in _SUMMARY + "座標【】" if not c.isascii()} | {
    chr(code) for code in (0x3000, 0xA0, 0x202F, *range(0xFF01, 0xFF5F))
}
_NOTE = re.compile(r"[※*＊・●○■□◆◇(（【<＜]|注|備考|出典|資料|作成|以上|以下余白|//|(?i:notes?|source)\b")
_PROSE = re.compile("[:：。]")
_LIKE_A_POSITION = re.compile(
    r"\d{4}\.\d\d|\d\d\.\d{4}|\d°|^(?:[XYＸＹxy]|(?i:lat|lon|mesh).*|.{0,4}(?:座標値?|[緯経]度|メッシュ.*))$"
)
_NO_VALUE = re.compile(
    r"[-*?/.×x_…・]*|n/?a|#n/a|nan|null|none|nil|nd|n\.d\.|no ?data|unknown|missing|tbd|\\n"
    r"|(?:point|linestring|polygon) ?empty"
    r"|[未不欠無非亡][^\d]{0,4}|な[しい]|[該座].{1,2}なし|空欄?|調査中|確認中|測定不[能可]|廃[止点]",
    re.IGNORECASE,
)
_LIKE_A_NUMBER = re.compile(r"[^\d]{0,8}\d[^/\\@]{0,40}")
_STARTS_AS_A_NUMBER = re.compile(r"\s*(?:[北南]緯|[東西]経|[NSEWnsew])?[-+\s]*[\d.,]")
_PART_MARKS = "分秒′″'\"’”〃"
_LONGEST_TOTAL = 30  # characters in the label of a total
_LONGEST_NAME = 25  # characters: a longer text is taken for prose


def is_blank(row: Row) -> bool:
    return not "".join(row).strip()


def filled_cells(row: Row) -> list[str]:
    """Return the cells of a row that are not blank, stripped."""
    return [text.strip() for text in row if text.strip()]


def names_a_total(text: str) -> bool:
    """Tell whether a cell is the label of a total, a mean or another summary.

    >>> [names_a_total(text) for text in ("合　計", "面積・地積", "A地区 小計", "水位計", "Summit")]
    [True, True, True, False, False]
    """
    if not text or text[-1].isdigit() or len(text) > _LONGEST_TOTAL:
        return False
    return bool(_TOTALS.fullmatch(_DECORATION.sub("", narrow(text))))


def starts_a_note(text: str) -> bool:
    """Tell whether a text starts as a note does, with ※, 注, 備考, a bracket or the like."""
    return bool(_NOTE.match(text))


def is_prose(text: str) -> bool:
    """Tell whether a text is long or punctuated, and so unlike the name of a point."""
    return len(text) > _LONGEST_NAME or bool(_PROSE.search(text))


def is_missing_value(text: str) -> bool:
    """Tell whether a cell is empty or has a word for a missing value, such as -, N/A or 未測."""
    return bool(_NO_VALUE.fullmatch(narrow(text).strip()))


def may_hold_positions(cells: Iterable[str]) -> bool:
    """Tell whether any cell looks like a coordinate, or like the title of coordinates or mesh codes."""
    return any(map(_LIKE_A_POSITION.search, cells))


def blank_missing_values(texts: Sequence[str]) -> list[str]:
    """Return the texts with each word for a missing value replaced by an empty string."""
    return [text if text[-1:].isdecimal() or not is_missing_value(text) else "" for text in texts]


def without_part_mark(text: str) -> str:
    """Strip the unit sign and direction from minutes or seconds: 41分 gives 41, and 22.1″N gives 22.1."""
    return re.sub(r"(?<=\d)[秒″\"](?=\d)", ".", narrow(text).strip()).rstrip(_PART_MARKS + "NE ")


@lru_cache(maxsize=16_384)
def number_in(text: str) -> float:
    """Return the number in a cell whose kind is not known yet, or NaN.

    An angle with marks is given in degrees, and any other number as it is written. A label such as X= is
    skipped.
    """
    if not _LIKE_A_NUMBER.fullmatch(text):
        return math.nan
    bare = compound.strip_label(text)
    if not _STARTS_AS_A_NUMBER.match(narrow(bare)):  # saves trying every parser on a name such as 基12
        return math.nan
    for form, comma in ((bare, False), (bare, True), (without_part_mark(bare), False)):
        value = cells.read_as_written(form, comma)
        if math.isfinite(value):
            return value
    return math.nan


def is_number(text: str) -> bool:
    """Tell whether `number_in` can read a cell. An angle with marks counts, as does X=1.5."""
    return math.isfinite(number_in(text))


def is_position(text: str) -> bool:
    """Tell whether one cell holds two coordinates, or a geometry in WKT."""
    spans = None
    if not is_number(text) and re.search(r"\d\.\d|[°度]", narrow(text)):
        spans = compound.split_pair(text)
    return compound.is_wkt(text) or bool(spans and all(is_number(text[slice(*span)]) for span in spans))


def gives_a_coordinate(text: str) -> bool:
    """Tell whether a cell holds a position, or a number that is not a placeholder such as 0 or −9999."""
    return (is_number(text) and not is_filler(np.array([number_in(text)]))[0]) or is_position(text)


def holds_values(row: Row) -> bool:
    """Tell whether a row has enough for a position: two numbers, or one cell with both."""
    numbers = (text for text in row[:WIDEST] if is_number(text))
    return len(list(itertools.islice(numbers, 2))) == 2 or any(map(is_position, row[:WIDEST]))


def mostly(holds: Mask) -> bool:
    """Tell whether nearly all of a mask is true. An empty mask gives False.

    A tenth of the entries may be false, and always one if there are three or more: one odd row, such as an
    unrecognised footer, must not change how a table is read.
    """
    exceptions_allowed = max(int(holds.size >= 3), holds.size // 10)
    return holds.size > 0 and int(np.count_nonzero(~holds)) <= exceptions_allowed
