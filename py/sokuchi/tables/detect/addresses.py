"""Finds the columns of a table that say in words where each point is."""

import re
from collections.abc import Callable

from sokuchi.crs import named_places
from sokuchi.tables.detect.columns import TableSample

_ROWS_SEARCHED = 50
# A column with such a title holds the address of a person or an office, and not of the point.
_OF_A_PARTY = re.compile(
    "所有|管理|地権|権利|機関|会社|本社|業者|連絡|発注|受注|申請|氏名|(?i:owner|contact)"
)


def cells_to_search(sample: TableSample, column: int) -> list[str]:
    """Return the first filled cells of a column. Only these are searched for place names."""
    return sample[column].given[:_ROWS_SEARCHED]


def columns_that_name(sample: TableSample, names_a_place: Callable[[str], object]) -> list[int]:
    """Return the columns in which most of the first cells name a place.

    A column is left out if its title says that it holds the address of an owner, an office or the like.
    """
    found = []
    for column in sample.indexes:
        cells = cells_to_search(sample, column)
        count = sum(1 for text in cells if not text.isascii() and names_a_place(text))
        if 2 * count > len(cells) and not _OF_A_PARTY.search(sample.outline.title(column).text):
            found.append(column)
    return found


def prefecture_column(sample: TableSample) -> int | None:
    """Return the first column whose cells start with a prefecture, as addresses do, or None."""
    return next(iter(columns_that_name(sample, named_places.prefecture_at_start)), None)
