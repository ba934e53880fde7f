"""A survey document as plain data, which `html_output` and `workbook_output` write."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from sokuchi.spreadsheets import NumberCell

_DIGIT, _THIN = 0.64, 0.4  # em: the width of a half-width character, and of a point, a hyphen or a space
_ANGLE_SIGN_SAVING = 0.3  # em that is taken off for each of °, ′ and ″
_LONGEST_UNBROKEN = 16.0  # em: the most that text asks for in a column of figures; elsewhere, thrice this
_MIN_TEXT_WIDTH = 5  # em: text is never wrapped more narrowly


@lru_cache(maxsize=4096)
def width_of(text: str) -> float:
    """Return an estimate of a text's printed width in em, which errs on the wide side."""
    narrow = sum(unicodedata.east_asian_width(character) in ("Na", "H", "N") for character in text)
    thin = sum(map(text.count, ".- "))
    signs = sum(map(text.count, "°′″"))
    # Every character counts as 1 em, less what the narrower ones save.
    return len(text) - (1 - _DIGIT) * narrow - (_DIGIT - _THIN) * thin - _ANGLE_SIGN_SAVING * signs


@dataclass
class PaperTable:
    """A table in a document. The rows at the indices `flagged` are highlighted.

    A `NumberCell` cell is aligned right and saved as a number. Every `group` rows stay together on a page.
    """

    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    flagged: frozenset[int] = frozenset()
    group: int = 1

    @cached_property
    def widths(self) -> list[tuple[float, float]]:
        """Return each column's minimum and preferred width in em. A figure is never wrapped."""
        widths = []
        for index, title in enumerate(self.columns):
            cells = {row[index] for row in self.rows}
            figures = max((width_of(cell) for cell in cells if isinstance(cell, NumberCell)), default=0)
            texts = max(map(width_of, (title, *cells)))
            least = max(figures, min(texts, _MIN_TEXT_WIDTH))
            widths.append((least, max(least, min(texts, _LONGEST_UNBROKEN * (1 if figures else 3)))))
        return widths


@dataclass
class Paper:
    """A survey document: a title, (label, value) facts, tables and closing remarks."""

    title: str
    facts: Sequence[tuple[str, str]]
    tables: Sequence[PaperTable]
    remarks: Sequence[str] = ()
    stamp: str = ""  # such as 測地成果2000対応
    landscape: bool = False
    language: str = "ja"
    subtitle: str = ""  # above the title
    is_dense: bool = False  # its tables are in small type, with no space between rows
    is_cover: bool = False  # its remarks are then the lines of its title
    drawing: str = ""  # SVG of our own making, which fills the page below the facts
