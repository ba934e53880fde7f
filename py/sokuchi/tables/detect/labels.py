"""Which columns, or attributes, hold a point's number, name and kind."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from sokuchi.io.refusals import LayoutError
from sokuchi.messages import quote
from sokuchi.options import OptionGroup
from sokuchi.tables.read.titles import BRACKETS, read_title, tidy

# The likeliest first.
_NUMBERS = (
    r"(?:点|観測所)_?(?:番号?|コ[ー-]ド|id|no\.?)$",
    r"^(?:番号|no\.?|id|number)$",
    r"^[a-z]?id$|(?:管理|整理)番号$",
)
_NAMES = (
    r"(?:点|観測所)_?名称?$|^測点$",
    r"^(?:名称|名前|name|point|label)$",
    r"(?:施設|場所|地物).?名称?$|name$",
)
_KIND = re.compile(r"等級|^級$|種別$|種類$|^区分$|^(?:kind|class)$")


@dataclass(frozen=True)
class LabelColumns(OptionGroup):
    number_column: str | None = None
    name_column: str | None = None
    kind_column: str | None = None


class LabelPlaces(NamedTuple):
    """Each has none or one, but for the kind, which 種別 and 等級 may give together."""

    number: tuple[int, ...]
    name: tuple[int, ...]
    kind: tuple[int, ...]
    height: tuple[int, ...]


def _first(titles: Sequence[str], patterns: Sequence[str]) -> tuple[int, ...]:
    found = (n for pattern in patterns for n, title in enumerate(titles) if re.search(pattern, title))
    return tuple(found)[:1]


def _asked(spec: str | None, titles: Sequence[str]) -> tuple[int, ...]:
    if spec in titles:
        return (titles.index(spec),)
    if spec and not (spec.isdecimal() and 0 < int(spec) <= len(titles)):
        raise LayoutError("table.no_such_column", text=quote(spec), count=len(titles))
    return (int(spec) - 1,) if spec else ()


@lru_cache(maxsize=16)
def find(titles: tuple[str, ...], asked: LabelColumns) -> LabelPlaces:
    bare = [BRACKETS.sub("", tidy(title)).replace(" ", "").lower() for title in titles]
    heights = [n for n, title in enumerate(titles) if read_title(title).may_be_height]
    return LabelPlaces(
        _asked(asked.number_column, titles) or _first(bare, _NUMBERS),
        _asked(asked.name_column, titles) or _first(bare, _NAMES),
        _asked(asked.kind_column, titles) or tuple(n for n, title in enumerate(bare) if _KIND.search(title)),
        tuple(heights[:1]),
    )
