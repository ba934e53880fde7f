"""Splits a sheet that holds several small tables, such as a field book, at their headers."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from sokuchi.errors import SokuchiError
from sokuchi.messages import Message, quote
from sokuchi.notation import narrow
from sokuchi.tables.blocks import Row, cell
from sokuchi.tables.detect import outline
from sokuchi.tables.read.comments import is_surely_comment
from sokuchi.tables.read.whole_sheets import NumberedRow, SheetRows

_NUMERIC = re.compile(r"""[-+]?[\d.][-+\d.,:°度分秒′″'" eE]*m?""")


class Vocabulary(NamedTuple):
    """The functions that recognise and join the titles of one kind of table."""

    is_header: Callable[[Row], bool]
    names_points: Callable[[str], bool]  # such a title stands alone, with none under it
    # Makes one title of an upper one and the one under it, given whether the upper cell is merged.
    join: Callable[[str, str, bool], str]


@dataclass(kw_only=True, eq=False)
class Section:
    """One table of a sheet. `captions` are the lines above its titles, which are on `line`."""

    file: str
    sheet: str = ""
    titles: Row
    line: int = 0
    captions: list[str] = field(default_factory=list)
    rows: list[NumberedRow] = field(default_factory=list)
    has_decimal_comma: bool = False

    @property
    def where(self) -> str:
        """Return the file's name, and the sheet's if it has one, for messages."""
        return f"{self.file} [{quote(self.sheet)}]" if self.sheet else self.file

    @cached_property
    def remarks(self) -> list[str]:
        """Return the captions, followed by the lines within or below the table that hold no number."""
        lines = (" ".join(filter(None, row)) for _, row in self.rows if not any(map(is_numeric, row)))
        return [*self.captions, *lines]

    def column(self, number: int) -> list[str]:
        return [cell(row, number) for _, row in self.rows]

    def title(self, number: int) -> str | Message:
        """Return a column's title for use in a message. An untitled column is described by its number."""
        return quote(cell(self.titles, number)) or Message("fieldbook.untitled", number=number + 1)


def is_numeric(text: str) -> bool:
    """Tell whether a cell is written like a number, an angle or a time, even if it cannot be read."""
    return bool(_NUMERIC.fullmatch(narrow(text)))


def is_caption(row: Row) -> bool:
    """Tell whether a row is a comment, or has at most two cells and no number."""
    return is_surely_comment(row) or (sum(map(bool, row)) < 3 and not any(map(is_numeric, row)))


def holds_values(row: Row) -> bool:
    """Tell whether a row looks like data: not a comment, and with at least three cells and a number."""
    return not is_surely_comment(row) and any(map(is_numeric, row)) and sum(map(bool, row)) > 2


def _is_header(row: Row, vocabulary: Vocabulary) -> bool:
    return not any(map(is_numeric, row)) and sum(map(bool, row)) >= 2 and vocabulary.is_header(row)


def _two_row_header(upper: Row, lower: Row, vocabulary: Vocabulary) -> Row | None:
    """Merge a header that spans two rows into one title for each column.

    Return None if the two rows do not form a header.
    """
    lower = [text if narrow(text).strip("-") else "" for text in lower]
    if any(map(is_numeric, lower)) or sum(map(bool, upper)) < 2:
        return None
    labels = [column for column, title in enumerate(upper) if vocabulary.names_points(title)]
    if not labels or any(cell(lower, column) for column in labels):
        return None
    titles = []
    for column, places in enumerate(outline.stack_titles([upper, lower], [0, 1])):
        above = next((upper[other] for row, other in places if row == 0), "")
        titles.append(vocabulary.join(above, cell(lower, column), not cell(upper, column)))
    return titles if _is_header(titles, vocabulary) else None


def _header_at(rows: Sequence[NumberedRow], index: int, vocabulary: Vocabulary) -> tuple[Row, int] | None:
    """Return the titles of a header that starts at this row and how many rows it takes, or None."""
    row = rows[index][1]
    if any(map(is_numeric, row)):
        return None
    row = row[1:] if row[0] == "#" else row
    if index + 1 < len(rows) and (titles := _two_row_header(row, rows[index + 1][1], vocabulary)):
        return titles, 2
    return (row, 1) if _is_header(row, vocabulary) else None


def _take_captions(rows: list[NumberedRow], is_above_first_table: bool) -> list[str]:
    """Remove the next table's captions from the end of `rows`, and return their texts."""
    captions: list[str] = []
    while rows and (is_caption(rows[-1][1]) or (is_above_first_table and not holds_values(rows[-1][1]))):
        captions.insert(0, " ".join(filter(None, rows.pop()[1])))
    return captions


def split(
    file: str, sheet: SheetRows, rows: Sequence[NumberedRow], vocabulary: Vocabulary
) -> tuple[list[NumberedRow], list[Section]]:
    """Split a sheet's rows at their headers. Return the rows before the first header, and the tables.

    A header that repeats the previous one without a caption continues that table. Comments become captions.
    If blanks separate the cells, raise at a row with too few or too many.
    """
    before: list[NumberedRow] = []
    sections: list[Section] = []
    index = 0
    while index < len(rows):
        current = sections[-1].rows if sections else before
        if not (header := _header_at(rows, index, vocabulary)):
            current.append(rows[index])
            index += 1
            continue
        titles, height = header
        captions = _take_captions(current, is_above_first_table=not sections)
        is_next_page = sections and sections[-1].titles == titles and not captions
        if not is_next_page:
            section = Section(
                file=file,
                sheet=sheet.name,
                titles=titles,
                line=rows[index][0],
                captions=captions,
                has_decimal_comma=sheet.has_decimal_comma,
            )
            sections.append(section)
        index += height
    for section in sections:
        section.captions += [" ".join(row) for _, row in section.rows if is_surely_comment(row)]
        section.rows = [(line, row) for line, row in section.rows if not is_surely_comment(row)]
        if sheet.delimiter == "space":
            _check_rows_are_whole(section)
    return before, sections


def _check_rows_are_whole(section: Section) -> None:
    """Raise if a row has more or fewer cells than the header.

    In a table separated by blanks, such a row would have its values under the wrong titles.
    """
    for line, row in section.rows:
        if len(row) != len(section.titles):
            error = SokuchiError("fieldbook.uneven_row", found=len(row), wanted=len(section.titles))
            raise error.at_line(line)
