"""What the words of a row say that it is: a note, a total, or a position that is missing."""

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
_STARTS_AS_ONE = re.compile(r"\s*(?:[北南]緯|[東西]経|[NSEWnsew])?[-+\s]*[\d.,]")
_PART_MARKS = "分秒′″'\"’”〃"


def is_blank(row: Row) -> bool:
    return not "".join(row).strip()


def filled(row: Row) -> list[str]:
    return [text.strip() for text in row if text.strip()]


def names_a_total(text: str) -> bool:
    """
    >>> [names_a_total(text) for text in ("合　計", "面積・地積", "A地区 小計", "水位計", "Summit")]
    [True, True, True, False, False]
    """
    if not text or text[-1].isdigit() or len(text) > 30:
        return False
    return bool(_TOTALS.fullmatch(_DECORATION.sub("", narrow(text))))


def starts_a_note(text: str) -> bool:
    return bool(_NOTE.match(text))


def is_prose(text: str) -> bool:
    return len(text) > 25 or bool(_PROSE.search(text))


def says_no_value(text: str) -> bool:
    return bool(_NO_VALUE.fullmatch(narrow(text).strip()))


def may_hold_positions(cells: Iterable[str]) -> bool:
    """Whether any is a number or a title like those of coordinates."""
    return any(map(_LIKE_A_POSITION.search, cells))


def without_no_values(texts: Sequence[str]) -> list[str]:
    return [text if text[-1:].isdecimal() or not says_no_value(text) else "" for text in texts]


def without_part_mark(text: str) -> str:
    """41分 or 22.1″N as a number's text."""
    return re.sub(r"(?<=\d)[秒″\"](?=\d)", ".", narrow(text).strip()).rstrip(_PART_MARKS + "NE ")


@lru_cache(maxsize=16_384)
def number_in(text: str) -> float:
    """A cell's number before we know what it is: an angle with marks in degrees, else as it stands."""
    if not _LIKE_A_NUMBER.fullmatch(text):
        return math.nan
    bare = compound.unlabelled(text)
    if not _STARTS_AS_ONE.match(narrow(bare)):  # a name such as 基12, which need not fail six readers
        return math.nan
    for form, comma in ((bare, False), (bare, True), (without_part_mark(bare), False)):
        value = cells.as_written(form, comma)
        if math.isfinite(value):
            return value
    return math.nan


def is_number(text: str) -> bool:
    return math.isfinite(number_in(text))


def is_position(text: str) -> bool:
    """Whether one cell holds two numbers, or a geometry."""
    spans = (
        compound.halves(text) if not is_number(text) and re.search(r"\d\.\d|[°度]", narrow(text)) else None
    )
    return compound.is_wkt(text) or bool(spans and all(is_number(text[slice(*span)]) for span in spans))


def gives_a_coordinate(text: str) -> bool:
    return (is_number(text) and not is_filler(np.array([number_in(text)]))[0]) or is_position(text)


def holds_values(row: Row) -> bool:
    """Whether a row has what a position needs: two numbers, or a cell with both."""
    numbers = (text for text in row[:WIDEST] if is_number(text))
    return len(list(itertools.islice(numbers, 2))) == 2 or any(map(is_position, row[:WIDEST]))


def mostly(holds: Mask) -> bool:
    """True of all but a few. One odd row, such as a footer that we do not know, must not change a reading."""
    spare = max(int(holds.size >= 3), holds.size // 10)
    return holds.size > 0 and int(np.count_nonzero(~holds)) <= spare
