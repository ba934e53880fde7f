"""A paper as plain data. `paper_html` and `paper_workbook` put it out."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from sokuchi.spreadsheets import Figure

_DIGIT, _THIN = 0.64, 0.4  # em
_LONGEST_UNBROKEN = 16.0  # em, of a cell of text


@lru_cache(maxsize=4096)
def width_of(text: str) -> float:
    """In em, rather too much than too little."""
    narrow = sum(unicodedata.east_asian_width(c) in ("Na", "H", "N") for c in text)
    thin = sum(map(text.count, ".- "))
    return len(text) - (1 - _DIGIT) * narrow - (_DIGIT - _THIN) * thin - 0.3 * sum(map(text.count, "°′″"))


@dataclass
class PaperTable:
    """A `Figure` is set right and saved as a number. Every `group` rows stay together on a page."""

    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    flagged: frozenset[int] = frozenset()
    group: int = 1

    @cached_property
    def widths(self) -> list[tuple[float, float]]:
        """The least that each column needs, and what it would like, in em. A figure is never broken."""
        found = []
        for index, title in enumerate(self.columns):
            cells = {row[index] for row in self.rows}
            figures = max((width_of(cell) for cell in cells if isinstance(cell, Figure)), default=0)
            texts = max(map(width_of, (title, *cells)))
            least = max(figures, min(texts, 5))
            found.append((least, max(least, min(texts, _LONGEST_UNBROKEN * (1 if figures else 3)))))
        return found


@dataclass
class Paper:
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
