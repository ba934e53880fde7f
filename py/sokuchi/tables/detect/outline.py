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
from sokuchi.tables.read import comments, words
from sokuchi.tables.read.titles import COMMENT_MARKS, OLD, Role, Title, is_unit, read_title, titled_pair

_MOST_ABOVE, _MOST_BELOW = 2, 3  # header rows round the main one
_MOST_REMARKS = 4
_TRIED_ROWS = 20


@dataclass(frozen=True)
class Outline:
    """`pieces` has, for each column of the body, the cells that make up its title, from the top down."""

    rows: Sequence[Row]
    header: int | None = None  # index of the main header row
    start: int = 0  # index of the first row that may hold a point
    pieces: Sequence[Sequence[Place]] = field(default_factory=list)
    spaced: bool = False  # blanks separate the cells, so that none can be empty

    @cached_property
    def width(self) -> int:
        return max(map(len, self.rows if not self.spaced else self.data), default=0)

    @cached_property
    def data(self) -> list[Row]:
        """The body, less blank rows and comments."""
        return _data(self.rows[self.start :])

    @cached_property
    def usual_width(self) -> int:
        """How many cells a row has when none has shifted."""
        header = 0 if self.header is None or self.spaced else len(self.rows[self.header])
        return max(header, _usual_width(self.data))

    def places(self, column: int) -> Sequence[Place]:
        return self.pieces[column] if column < len(self.pieces) else ()

    def title(self, column: int) -> Title:
        return read_title(*(cell(self.rows[row], own) for row, own in self.places(column)))

    def own_title(self, column: int) -> str:
        """As it stands in the main header row."""
        return next((cell(self.rows[row], own) for row, own in self.places(column) if row == self.header), "")

    def name(self, column: int) -> str:
        texts = (cell(self.rows[row], own).strip() for row, own in self.places(column))
        return quote(" ".join(filter(None, texts))) or f"#{column + 1}"


def _data(rows: Sequence[Row]) -> list[Row]:
    """If most rows start with #, that is part of their names."""
    rows = [row for row in rows if not words.is_blank(row)]
    plain = [row for row in rows if not comments.is_comment(row)]
    return plain if any(map(words.holds_values, plain)) else rows


def _usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row) for row in rows if words.holds_values(row))
    return widths.most_common(1)[0][0] if widths else 0


def find(rows: Sequence[Row], options: TableOptions, spaced: bool) -> Outline:
    header = _asked_header(rows, options)
    if header is None and options.header_row is None:
        header = titled_header(rows, lambda index: _names_coordinates(rows[index]))
        header = _plain_header(rows) if header is None else header
    if header is None:
        return Outline(rows, spaced=spaced)
    below = list(itertools.takewhile(lambda row: continues_header(rows[row]), range(header + 1, len(rows))))[
        :_MOST_BELOW
    ]
    start = header + 1 + len(below)
    above = [] if spaced else _group_rows(rows, header)
    pieces = stacked(rows, [*above, header, *below])
    data = _data(rows[start:])
    pieces = alignment.aligned(pieces, rows, header, data, _usual_width(data), spaced)
    return Outline(rows, header, start, pieces, spaced)


def _asked_header(rows: Sequence[Row], options: TableOptions) -> int | None:
    """The row that the user points at, by its number or by naming its titles."""
    if options.header_row is not None:
        if not 0 <= options.header_row <= len(rows):
            raise LayoutError("table.no_such_row", row=options.header_row)
        return options.header_row - 1 if options.header_row else None
    specs = (options.north_column, options.east_column, options.position_column)
    wanted = {spec for spec in specs if spec and not re.fullmatch(r"[\d,+ ]+", spec)}
    for index, row in enumerate(rows if wanted else ()):
        titles = {title.strip() for title in row}
        if all(spec in titles or set(re.split("[,+]", spec)) <= titles for spec in wanted):
            return index
    return None


def titled_header(rows: Sequence[Row], has_titles: Callable[[int], bool]) -> int | None:
    """Return the last row before the data that has the wanted titles. A later one heads another table."""
    found, above = None, list[Row]()
    for index, row in enumerate(rows):
        numbers = [words.number_in(text) for text in row[:WIDEST] if words.is_number(text)]
        has_decimals = sum(number % 1 != 0 for number in numbers) >= 2
        if not has_decimals and has_titles(index):
            if len(above) >= 2 and _fit_under(above, row):
                break
            found = found if found is not None and _is_one_header(rows[found:index]) else index
        elif not comments.is_comment(row) and words.holds_values(row):
            # A few rows of numbers may be remarks, such as the positions of the station and its backsight.
            above += [row] if has_decimals or len(numbers) == len(row) else []
            if found is not None or len(above) > _MOST_REMARKS:
                break
    return found


def _fit_under(rows: Sequence[Row], titles: Row) -> bool:
    """Whether these are a first page without a header, and no remarks."""
    has_no_label = any(words.is_number(row[0]) for row in rows)
    pair = titled_pair(titles) or ()
    return has_no_label or all(words.is_number(cell(row, column)) for row in rows for column in pair)


def _is_one_header(rows: Sequence[Row]) -> bool:
    """Whether a row of titles that follows these is a further line of the same header."""
    return len(rows) <= _MOST_BELOW and not comments.is_comment(rows[0]) and all(map(_is_full, rows))


def _is_full(row: Row) -> bool:
    return len(words.filled(row)) >= 2


def _names_coordinates(row: Row) -> bool:
    pair = titled_pair(row)
    # In "X,58000.1,Y,35400.2" the letters are labels, and in a sentence they are words.
    return pair is not None and not all(words.is_number(cell(row, column + 1)) for column in pair)


def titles_after_coordinates(comment: str) -> list[str] | None:
    """If a comment line is a header, return the titles that follow those of the two coordinates."""
    titles = [word for word in re.split(r"[\s,、]+", narrow(comment).lstrip("# ")) if not is_unit(word)]
    if not (pair := titled_pair(titles)):
        return None
    return titles[max(pair) + 1 :]


def _plain_header(rows: Sequence[Row]) -> int | None:
    """The last row of words above the numbers."""
    data = [row for row in rows if words.holds_values(row) and not comments.is_comment(row)][:_TRIED_ROWS]
    counts = Counter(
        c
        for row in data
        for c, text in enumerate(row[:WIDEST])
        if words.is_number(text) or words.is_position(text)
    )
    columns = [column for column, count in counts.items() if 2 * count >= len(data)]
    found, unread = None, 0
    for index, row in enumerate(rows):
        texts = [
            text
            for text in (cell(row, column).strip() for column in columns)
            if not words.says_no_value(text)
        ]
        worded = [text for text in texts if not words.is_number(text) and not words.is_position(text)]
        if comments.is_comment(row) or _only_states(row):
            continue
        if _is_years(texts) and found is None:
            return index
        if len(worded) >= min(2, len(columns)) > 0 and 2 * len(worded) >= len(texts):
            # Rows of words that are alike in shape are a header and rows that cannot be read.
            is_body = (
                found is not None
                and found == index - 1 - unread
                and len(words.filled(row)) == len(words.filled(rows[found]))
            )
            unread += is_body
            found = found if is_body or (found is not None and continues_header(row)) else index
        elif words.holds_values(row):
            break
    return found


def _is_years(texts: list[str]) -> bool:
    years = [int(text) for text in texts if re.fullmatch(r"(19|20)\d\d", text)]
    return len(years) == len(texts) >= 2 and len(set(years)) == len(years)


def _only_states(row: Row) -> bool:
    """A line such as EPSG:6677, or WGS84 UTM 54N."""
    return bool(row) and (row[0].startswith("+proj") or (len(row) <= 4 and bool(statements.read(row[0]))))


def continues_header(row: Row) -> bool:
    """A row of units, or of more titles."""
    texts = [text for text in words.filled(row) if text not in COMMENT_MARKS]
    if not texts or any(map(words.is_number, texts)) or any(map(words.is_position, texts)):
        return False
    telling = [
        text
        for text in texts
        if is_unit(text) or read_title(text).role or read_title(text).notation or statements.read(text)
    ]
    return len(telling) >= 2 or (len(telling) == len(texts) and is_unit(texts[0]))


def _group_rows(rows: Sequence[Row], header: int) -> list[int]:
    """Rows above the main one whose titles span columns, as 旧座標 does over X and Y."""

    def has_groups(index: int) -> bool:
        row = rows[index]
        if comments.is_comment(row) or not words.filled(row[1:]) or any(map(words.is_number, row)):
            return False
        return any(map(_names_a_group, words.filled(row))) and not _has_keyed_system(row)

    above = range(header - 1, max(-1, header - 1 - _MOST_ABOVE), -1)
    return sorted(itertools.takewhile(has_groups, above))


def _has_keyed_system(row: Row) -> bool:
    """測地系 | 日本測地系 is a caption, though it stands right above the titles."""
    return any(
        read_title(key).role in (Role.ZONE, Role.DATUM)
        and not statements.read(key)
        and statements.read(value, True)
        for key, value in itertools.pairwise(row)
    )


def _names_a_group(text: str) -> bool:
    title = read_title(text)
    telling = (
        title.role or title.derived or title.is_new or OLD.search(text) or statements.read(text, terse=True)
    )
    return len(text) <= 30 and bool(telling or re.search("[点標置]|(?i:start|end|coord)", text))


def stacked(rows: Sequence[Row], header_rows: list[int]) -> list[list[Place]]:
    """Return, for each column, the cells of the header rows that make up its title.

    A merged cell has its text in its first column only, and stands over the titles below it.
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
