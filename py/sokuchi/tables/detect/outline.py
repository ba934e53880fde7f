"""Finds a table's captions, header rows and body, and which title stands over which column.

Every reader of tables finds its header here. They differ only in the titles that they look for.
"""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from sokuchi.crs import statements
from sokuchi.io.refusals import LayoutError
from sokuchi.messages import quote
from sokuchi.notation import narrow
from sokuchi.tables.blocks import WIDEST, Place, Row, cell
from sokuchi.tables.detect import alignment
from sokuchi.tables.options import TableOptions
from sokuchi.tables.read import cell_kinds, comments
from sokuchi.tables.read.titles import COMMENT_MARKS, OLD, ColumnRole, Title, is_unit, read_title, titled_pair

_MOST_ABOVE, _MOST_BELOW = 2, 3  # header rows round the main one
_MOST_REMARKS = 4  # rows of numbers that may stand above a header
_LONGEST_GROUP_TITLE = 30  # characters
_MOST_SYSTEM_CELLS = 4  # in a row that only names a system
_TRIED_ROWS = 20


@dataclass(frozen=True)
class Outline:
    """A table's first rows, with where its header and its body start.

    `pieces` has, for each column of the body, the cells that make up its title, from the top down.
    """

    rows: Sequence[Row]
    header: int | None = None  # index of the main header row
    start: int = 0  # index of the first row that may hold a point
    pieces: Sequence[Sequence[Place]] = field(default_factory=list)
    spaced: bool = False  # blanks separate the cells, so that none can be empty

    @cached_property
    def width(self) -> int:
        """Return the number of cells in the longest row.

        If blanks separate the cells, only the body counts.
        """
        return max(map(len, self.rows if not self.spaced else self.data), default=0)

    @cached_property
    def data(self) -> list[Row]:
        """Return the rows of the body, without blank rows and comments."""
        return _data_rows(self.rows[self.start :])

    @cached_property
    def regular_width(self) -> int:
        """Return the number of cells in a regular row, in which none has shifted."""
        header = 0 if self.header is None or self.spaced else len(self.rows[self.header])
        return max(header, _commonest_width(self.data))

    def places(self, column: int) -> Sequence[Place]:
        """Return the row and column of each header cell that is part of this column's title."""
        return self.pieces[column] if column < len(self.pieces) else ()

    def title(self, column: int) -> Title:
        """Return what a column's title means, from all its header rows."""
        return read_title(*(cell(self.rows[row], index) for row, index in self.places(column)))

    def main_title(self, column: int) -> str:
        """Return the text of a column's title in the main header row alone, or an empty string."""
        return next(
            (cell(self.rows[row], index) for row, index in self.places(column) if row == self.header), ""
        )

    def name(self, column: int) -> str:
        """Return a column's name for messages: its whole title, or else its number, as in #3."""
        texts = (cell(self.rows[row], index).strip() for row, index in self.places(column))
        return quote(" ".join(filter(None, texts))) or f"#{column + 1}"


def _data_rows(rows: Sequence[Row]) -> list[Row]:
    """Return the rows that are neither blank nor comments.

    If only the commented rows hold values, they are kept: the mark is then part of the points' names.
    """
    rows = [row for row in rows if not cell_kinds.is_blank(row)]
    plain = [row for row in rows if not comments.is_comment(row)]
    return plain if any(map(cell_kinds.holds_values, plain)) else rows


def _commonest_width(rows: Sequence[Row]) -> int:
    """Return the commonest number of cells among the rows that hold values, or 0."""
    widths = Counter(len(row) for row in rows if cell_kinds.holds_values(row))
    return widths.most_common(1)[0][0] if widths else 0


def find(rows: Sequence[Row], options: TableOptions, spaced: bool) -> Outline:
    """Find the header rows and the body in a table's first rows. `spaced` says that blanks separate cells."""
    header = _given_header(rows, options)
    if header is None and options.header_row is None:
        header = titled_header(rows, lambda index: _names_coordinates(rows[index]))
        if header is None:
            header = _header_without_axes(rows)
    if header is None:
        return Outline(rows, spaced=spaced)
    following = range(header + 1, len(rows))
    below = list(itertools.takewhile(lambda index: continues_header(rows[index]), following))[:_MOST_BELOW]
    start = header + 1 + len(below)
    above = [] if spaced else _group_rows(rows, header)
    pieces = stack_titles(rows, [*above, header, *below])
    data = _data_rows(rows[start:])
    pieces = alignment.align_titles(pieces, rows, header, data, _commonest_width(data), spaced)
    return Outline(rows, header, start, pieces, spaced)


def _given_header(rows: Sequence[Row], options: TableOptions) -> int | None:
    """Return the index of the header that the user gave by its number or by naming its titles, or None.

    Raise `LayoutError` if there is no row with that number.
    """
    if options.header_row is not None:
        if not 0 <= options.header_row <= len(rows):
            raise LayoutError("table.no_such_row", row=options.header_row)
        return options.header_row - 1 if options.header_row else None
    specs = (options.north_column, options.east_column, options.position_column)
    wanted = {spec for spec in specs if spec and not re.fullmatch(r"[\d,+ ]+", spec)}
    if not wanted:
        return None
    for index, row in enumerate(rows):
        titles = {title.strip() for title in row}
        if all(spec in titles or set(re.split("[,+]", spec)) <= titles for spec in wanted):
            return index
    return None


def titled_header(rows: Sequence[Row], has_titles: Callable[[int], bool]) -> int | None:
    """Return the index of the last header before the data that has the wanted titles, or None.

    `has_titles` takes a row's index, and tells whether that row has the titles. If the header spans several
    rows, the first row with the titles is returned. Matching titles below the data are ignored, since they
    start another table.
    """
    found, number_rows = None, list[Row]()
    for index, row in enumerate(rows):
        numbers = [cell_kinds.number_in(text) for text in row[:WIDEST] if cell_kinds.is_number(text)]
        has_decimals = sum(number % 1 != 0 for number in numbers) >= 2
        if not has_decimals and has_titles(index):
            if len(number_rows) >= 2 and _are_first_page(number_rows, row):
                break
            if found is None or not _is_one_header(rows[found:index]):
                found = index
        elif not comments.is_comment(row) and cell_kinds.holds_values(row):
            # A few rows of numbers may be remarks, such as the positions of the station and its backsight.
            if has_decimals or len(numbers) == len(row):
                number_rows.append(row)
            if found is not None or len(number_rows) > _MOST_REMARKS:
                break
    return found


def _are_first_page(rows: Sequence[Row], titles: Row) -> bool:
    """Tell whether the rows of numbers above a header are earlier data of the same table.

    The alternative is that they are remarks, such as the position of the instrument station.
    """
    has_no_label = any(cell_kinds.is_number(row[0]) for row in rows)
    pair = titled_pair(titles) or ()
    return has_no_label or all(cell_kinds.is_number(cell(row, column)) for row in rows for column in pair)


def _is_one_header(rows: Sequence[Row]) -> bool:
    """Tell whether these rows and the row of titles just below them form a single header of several rows."""
    return len(rows) <= _MOST_BELOW and not comments.is_comment(rows[0]) and all(map(_is_full, rows))


def _is_full(row: Row) -> bool:
    """Tell whether a row has at least two filled cells."""
    return len(cell_kinds.filled_cells(row)) >= 2


def _names_coordinates(row: Row) -> bool:
    """Tell whether a row has the titles of a pair of coordinates."""
    pair = titled_pair(row)
    # In "X,58000.1,Y,35400.2" the letters are labels, and in a sentence they are words.
    return pair is not None and not all(cell_kinds.is_number(cell(row, column + 1)) for column in pair)


def titles_after_coordinates(comment: str) -> list[str] | None:
    """Return the titles that follow those of the two coordinates in a comment line.

    Return None if the line is not a header.
    """
    titles = [word for word in re.split(r"[\s,、]+", narrow(comment).lstrip("# ")) if not is_unit(word)]
    if not (pair := titled_pair(titles)):
        return None
    return titles[max(pair) + 1 :]


def _header_without_axes(rows: Sequence[Row]) -> int | None:
    """Return the index of a header that names no axes, or None.

    It is the last row of words above the numbers, or a row of years with no words above it.
    """
    columns = _columns_of_numbers(rows)
    found = None
    unreadable = 0  # rows below `found` that have words in place of numbers
    for index, row in enumerate(rows):
        if comments.is_comment(row) or _only_names_system(row):
            continue
        cells = (cell(row, column).strip() for column in columns)
        texts = [text for text in cells if not cell_kinds.is_missing_value(text)]
        if _is_years(texts) and found is None:
            return index
        worded = [
            text for text in texts if not cell_kinds.is_number(text) and not cell_kinds.is_position(text)
        ]
        has_enough_words = bool(columns) and len(worded) >= min(2, len(columns))
        if has_enough_words and 2 * len(worded) >= len(texts):
            # Consecutive rows of words with equally many cells are a header and rows that cannot be read.
            if found is None:
                found = index
            elif found == index - 1 - unreadable and len(cell_kinds.filled_cells(row)) == len(
                cell_kinds.filled_cells(rows[found])
            ):
                unreadable += 1
            elif not continues_header(row):
                found = index
        elif cell_kinds.holds_values(row):
            break
    return found


def _columns_of_numbers(rows: Sequence[Row]) -> list[int]:
    """Return the columns with a number or a position in at least half of the first rows that hold values."""
    data = [row for row in rows if cell_kinds.holds_values(row) and not comments.is_comment(row)][
        :_TRIED_ROWS
    ]
    counts = Counter(
        column
        for row in data
        for column, text in enumerate(row[:WIDEST])
        if cell_kinds.is_number(text) or cell_kinds.is_position(text)
    )
    return [column for column, count in counts.items() if 2 * count >= len(data)]


def _is_years(texts: list[str]) -> bool:
    """Tell whether the texts are two or more different years, as the titles of statistics are."""
    years = [int(text) for text in texts if re.fullmatch(r"(19|20)\d\d", text)]
    return len(years) == len(texts) >= 2 and len(set(years)) == len(years)


def _only_names_system(row: Row) -> bool:
    """Tell whether a row only names a system, as EPSG:6677 or WGS84 UTM 54N does."""
    return bool(row) and (
        row[0].startswith("+proj") or (len(row) <= _MOST_SYSTEM_CELLS and bool(statements.read(row[0])))
    )


def continues_header(row: Row) -> bool:
    """Tell whether a row under a header is part of it: a row of units, or of further titles."""
    texts = [text for text in cell_kinds.filled_cells(row) if text not in COMMENT_MARKS]
    if not texts or any(map(cell_kinds.is_number, texts)) or any(map(cell_kinds.is_position, texts)):
        return False
    recognised = [
        text
        for text in texts
        if is_unit(text) or read_title(text).role or read_title(text).notation or statements.read(text)
    ]
    return len(recognised) >= 2 or (len(recognised) == len(texts) and is_unit(texts[0]))


def _group_rows(rows: Sequence[Row], header: int) -> list[int]:
    """Return the rows just above the main header whose titles span columns, as 旧座標 does over X and Y."""

    def has_groups(index: int) -> bool:
        row = rows[index]
        if (
            comments.is_comment(row)
            or not cell_kinds.filled_cells(row[1:])
            or any(map(cell_kinds.is_number, row))
        ):
            return False
        return any(map(_names_a_group, cell_kinds.filled_cells(row))) and not _has_keyed_system(row)

    above = range(header - 1, max(-1, header - 1 - _MOST_ABOVE), -1)
    return sorted(itertools.takewhile(has_groups, above))


def _has_keyed_system(row: Row) -> bool:
    """Tell whether a row states a system as a key and its value, such as 測地系 | 日本測地系.

    Such a row is a caption, even directly above the titles.
    """
    return any(
        read_title(key).role in (ColumnRole.ZONE, ColumnRole.DATUM)
        and not statements.read(key)
        and statements.read(value, True)
        for key, value in itertools.pairwise(row)
    )


def _names_a_group(text: str) -> bool:
    """Tell whether a text could be a title over several columns, such as 旧座標 or 始点."""
    title = read_title(text)
    is_recognised = (
        title.role or title.derived or title.is_new or OLD.search(text) or statements.read(text, terse=True)
    )
    return len(text) <= _LONGEST_GROUP_TITLE and bool(
        is_recognised or re.search("[点標置]|(?i:start|end|coord)", text)
    )


def stack_titles(rows: Sequence[Row], header_rows: list[int]) -> list[list[Place]]:
    """Return, for each column, the cells of the header rows that make up its title.

    A merged cell has its text only in its first column. It is counted as part of the title of every column
    that it spans.
    """
    width = max(len(rows[row]) for row in header_rows)
    pieces: list[list[Place]] = [[] for _ in range(width)]
    for depth, row in enumerate(header_rows):
        merged = None
        for column in range(width):
            has_title_below = any(cell(rows[lower], column).strip() for lower in header_rows[depth + 1 :])
            starts_anew = any(cell(rows[upper], column).strip() for upper in header_rows[:depth])
            if cell(rows[row], column).strip():
                merged = (row, column)
            elif not has_title_below or starts_anew:
                merged = None
            if merged:
                pieces[column].append(merged)
    return pieces
