"""The division of a document into A4 pages.

A browser could do it, but the table of contents would then not know the page numbers.
Heights are estimated from the sizes in papers.css, with room to spare for other fonts.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from sokuchi.survey.papers.model import Paper, PaperTable, width_of

# All in millimetres.
_EM, _LINE, _ROW_PADDING, _CELL_PADDING = 2.8, 3.8, 1.35, 2.3
_PORTRAIT, _LANDSCAPE = (182, 256), (269, 170)  # the usable width and height of a page
_HEADING, _CAPTION = 19.0, 11.0  # the heights of a page's heading and of a table's caption
_FACT_TITLE = 33.0  # the width of a fact's label
_FACT_PADDING = 2.4  # added to the height of each row of facts
_FACTS_MARGIN, _TABLE_MARGIN, _REMARK_MARGIN = 4, 2, 1.5  # the space that separates each from the next
_LONG_FACT = 17  # em: a wider fact takes a whole line
_READABLE_COLUMN = 9  # em that a column of long text should get before the page is turned
_PORTRAIT_SLACK = 1.03  # a table may ask for this multiple of the page's width and still be upright
_DENSE_WIDTH, _DENSE_HEIGHT = 0.72, 0.49  # scale factors for a table in small type


class PagePart(NamedTuple):
    """The rows of a table that fall on one page, and the table's column widths in millimetres."""

    table: PaperTable
    rows: range
    widths: list[float]


class PrintedPage(NamedTuple):
    """The parts of a document that fit on one page, and the remarks that are printed with them."""

    parts: list[PagePart]
    remarks: list[str]


def is_long(value: str) -> bool:
    """Tell whether a fact's value is so wide that it takes a whole line."""
    return width_of(value) > _LONG_FACT


def _readable_width(table: PaperTable) -> float:
    """Return the width in millimetres that a table needs to keep its text from wrapping onto many lines."""
    return sum(
        _EM * min(preferred, max(least, _READABLE_COLUMN)) + _CELL_PADDING
        for least, preferred in table.widths
    )


def orient_to_fit(paper: Paper) -> Paper:
    """Return a copy of the document, in landscape if a table is too wide for portrait and else upright."""
    widest = max(map(_readable_width, paper.tables), default=0)
    return replace(paper, landscape=widest > _PORTRAIT[0] * _PORTRAIT_SLACK)


def _column_widths(table: PaperTable, total: float) -> list[float]:
    """Return column widths in millimetres that add up to `total`.

    Each column gets its minimum first if there is room, and the rest is shared by their preferred widths.
    """
    least = [_EM * width + _CELL_PADDING for width, _ in table.widths]
    preferred = [_EM * width + _CELL_PADDING for _, width in table.widths]
    if sum(least) >= total or sum(preferred) <= total:
        chosen = least if sum(least) >= total else preferred
        return [width * total / sum(chosen) for width in chosen]
    share = (total - sum(least)) / (sum(preferred) - sum(least))
    return [low + share * (high - low) for low, high in zip(least, preferred, strict=True)]


def _line_count(text: str, width: float) -> int:
    """Return how many lines a text takes when it is wrapped to `width` millimetres."""
    needed = width_of(text) * _EM
    # 0.01 mm is slack for rounding. A wrapped line may leave up to one character's width unused.
    return 1 if needed <= width + 0.01 else math.ceil(needed / max(_EM, width - _EM))


def _row_height(cells: Sequence[str], widths: Sequence[float]) -> float:
    """Return the height in millimetres of a row with these cells and column widths."""
    columns = zip(cells, widths, strict=True)
    return _ROW_PADDING + _LINE * max(_line_count(cell, width - _CELL_PADDING) for cell, width in columns)


def _facts_height(paper: Paper, width: float) -> float:
    """Return the height in millimetres of the facts at the top of a document, on a page this wide."""
    long = [value for _, value in paper.facts if is_long(value)]
    facts_per_row = 4 if paper.landscape else 2
    rows = math.ceil((len(paper.facts) - len(long)) / facts_per_row) + len(long)
    wrapped_lines = sum(_line_count(value, width - _FACT_TITLE - _CELL_PADDING) - 1 for value in long)
    return rows * (_LINE + _FACT_PADDING) + wrapped_lines * _LINE + _FACTS_MARGIN


def paginate(paper: Paper) -> list[PrintedPage]:
    """Divide a document's tables and remarks into pages, keeping each group of rows together."""
    if paper.is_cover:
        return [PrintedPage([], list(paper.remarks))]
    width, height = _LANDSCAPE if paper.landscape else _PORTRAIT
    pages = [PrintedPage([], [])]
    room = height - _HEADING - _facts_height(paper, width)
    width_scale, height_scale = (_DENSE_WIDTH, _DENSE_HEIGHT) if paper.is_dense else (1, 1)
    for table in paper.tables:
        widths = _column_widths(table, width / width_scale)
        caption_height = _CAPTION if table.caption else 0
        header_height = caption_height + _row_height(table.columns, widths) * height_scale + _TABLE_MARGIN
        is_started = False  # whether the current page already has a part of this table
        for rows, group_height in _row_groups(table, widths):
            needed = group_height * height_scale
            if needed + (0 if is_started else header_height) > room:
                pages.append(PrintedPage([], []))
                room, is_started = height - _HEADING, False
            room -= needed
            if is_started:
                first = pages[-1].parts.pop().rows.start
            else:
                first = rows.start
                room -= header_height
            pages[-1].parts.append(PagePart(table, range(first, rows.stop), widths))
            is_started = True
    for remark in paper.remarks:
        needed = _LINE * _line_count(remark, width) + _REMARK_MARGIN
        if needed > room:
            pages.append(PrintedPage([], []))
            room = height - _HEADING
        pages[-1].remarks.append(remark)
        room -= needed
    return pages


def _row_groups(table: PaperTable, widths: list[float]) -> Iterator[tuple[range, float]]:
    """Yield each range of rows that stays together, with its height in millimetres.

    An empty table yields one empty range, so that its header is still printed.
    """
    for first in range(0, max(1, len(table.rows)), table.group):
        rows = range(first, min(first + table.group, len(table.rows)))
        yield rows, sum(_row_height(table.rows[index], widths) for index in rows)
