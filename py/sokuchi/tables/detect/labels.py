"""Finds the columns, or attributes, that hold a point's number, name, kind and height."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from sokuchi.io.refusals import LayoutError
from sokuchi.messages import quote
from sokuchi.options import OptionGroup
from sokuchi.tables.read.titles import BRACKETS, read_title, tidy

# Patterns for the titles of numbers and of names, the likeliest first.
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
    """The options that name the columns of a point's number, name and kind."""

    number_column: str | None = None
    name_column: str | None = None
    kind_column: str | None = None


class LabelPlaces(NamedTuple):
    """The column of each part of a label, as a tuple that is empty if there is none.

    Only the kind may have several, since 種別 and 等級 may give it together.
    """

    number: tuple[int, ...]
    name: tuple[int, ...]
    kind: tuple[int, ...]
    height: tuple[int, ...]


def _first_match(titles: Sequence[str], patterns: Sequence[str]) -> tuple[int, ...]:
    """Try the patterns in order, and return the first column whose title matches, as a tuple of one.

    The tuple is empty if no pattern matches any title.
    """
    for pattern in patterns:
        for column, title in enumerate(titles):
            if re.search(pattern, title):
                return (column,)
    return ()


def _named_column(spec: str | None, titles: Sequence[str]) -> tuple[int, ...]:
    """Return the column that an option names by title or number, or an empty tuple if it is not set.

    Raise `LayoutError` if there is no such column.
    """
    if spec in titles:
        return (titles.index(spec),)
    if spec and not (spec.isdecimal() and 0 < int(spec) <= len(titles)):
        raise LayoutError("table.no_such_column", text=quote(spec), count=len(titles))
    return (int(spec) - 1,) if spec else ()


@lru_cache(maxsize=16)
def find(titles: tuple[str, ...], asked: LabelColumns) -> LabelPlaces:
    """Find the columns that hold a point's number, name, kind and height.

    A column that the user named is used as given. The rest are recognised by their titles.
    """
    bare = [BRACKETS.sub("", tidy(title)).replace(" ", "").lower() for title in titles]
    heights = [column for column, title in enumerate(titles) if read_title(title).may_be_height]
    return LabelPlaces(
        _named_column(asked.number_column, titles) or _first_match(bare, _NUMBERS),
        _named_column(asked.name_column, titles) or _first_match(bare, _NAMES),
        _named_column(asked.kind_column, titles)
        or tuple(column for column, title in enumerate(bare) if _KIND.search(title)),
        tuple(heights[:1]),
    )
