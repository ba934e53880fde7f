"""Cutting a paper into pages of A4. A browser could, but would not tell the contents their numbers.

Heights are estimated from the sizes in papers.css, with room to spare for other fonts.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from sokuchi.survey.papers.model import Paper, PaperTable, width_of

# All in millimetres.
_EM, _LINE, _ROW_PADDING, _CELL_PADDING = 2.8, 3.8, 1.35, 2.3
_PORTRAIT, _LANDSCAPE = (182, 256), (269, 170)
_HEADING, _CAPTION, _FACT_TITLE = 19.0, 11.0, 33.0
_LONG_FACT = 17  # em
_DENSE_WIDTH, _DENSE_HEIGHT = 0.72, 0.49  # of a table in small type


class PagePart(NamedTuple):
    table: PaperTable
    rows: range
    widths: list[float]


class Page(NamedTuple):
    parts: list[PagePart]
    remarks: list[str]


def is_long(value: str) -> bool:
    """Whether a fact takes a whole line."""
    return width_of(value) > _LONG_FACT


def turned_if_wide(paper: Paper) -> Paper:
    """On its side, if its names would otherwise take several lines each."""
    widths = [
        sum(_EM * min(own[1], max(own[0], 9)) + _CELL_PADDING for own in t.widths) for t in paper.tables
    ]
    return replace(paper, landscape=max(widths, default=0) > _PORTRAIT[0] * 1.03)


def _column_widths(table: PaperTable, total: float) -> list[float]:
    least, liked = ([_EM * own[n] + _CELL_PADDING for own in table.widths] for n in (0, 1))
    if sum(least) >= total or sum(liked) <= total:
        chosen = least if sum(least) >= total else liked
        return [width * total / sum(chosen) for width in chosen]
    share = (total - sum(least)) / (sum(liked) - sum(least))
    return [low + share * (high - low) for low, high in zip(least, liked, strict=True)]


def _lines(text: str, width: float) -> int:
    needed = width_of(text) * _EM
    return 1 if needed <= width + 0.01 else math.ceil(needed / max(_EM, width - _EM))


def _row_height(cells: Sequence[str], widths: Sequence[float]) -> float:
    each = zip(cells, widths, strict=True)
    return _ROW_PADDING + _LINE * max(_lines(cell, width - _CELL_PADDING) for cell, width in each)


def _facts_height(paper: Paper, width: float) -> float:
    long = [value for _, value in paper.facts if is_long(value)]
    rows = math.ceil((len(paper.facts) - len(long)) / (4 if paper.landscape else 2)) + len(long)
    more = sum(_lines(value, width - _FACT_TITLE - _CELL_PADDING) - 1 for value in long)
    return rows * (_LINE + 2.4) + more * _LINE + 4


def cut(paper: Paper) -> list[Page]:
    if paper.is_cover:
        return [Page([], list(paper.remarks))]
    width, height = _LANDSCAPE if paper.landscape else _PORTRAIT
    pages, left = [Page([], [])], height - _HEADING - _facts_height(paper, width)
    across, down = (_DENSE_WIDTH, _DENSE_HEIGHT) if paper.is_dense else (1, 1)
    for table in paper.tables:
        widths, is_open = _column_widths(table, width / across), False
        head = _CAPTION * bool(table.caption) + _row_height(table.columns, widths) * down + 2
        for rows, usual in _groups(table, widths):
            needed = usual * down
            if needed + head * (not is_open) > left:
                pages.append(Page([], []))
                left, is_open = height - _HEADING, False
            first = pages[-1].parts.pop().rows.start if is_open else rows.start
            pages[-1].parts.append(PagePart(table, range(first, rows.stop), widths))
            left, is_open = left - needed - head * (not is_open), True
    for remark in paper.remarks:
        needed = _LINE * _lines(remark, width) + 1.5
        if needed > left:
            pages.append(Page([], []))
            left = height - _HEADING
        pages[-1].remarks.append(remark)
        left -= needed
    return pages


def _groups(table: PaperTable, widths: list[float]) -> Iterator[tuple[range, float]]:
    for first in range(0, max(1, len(table.rows)), table.group):
        rows = range(first, min(first + table.group, len(table.rows)))
        yield rows, sum(_row_height(table.rows[index], widths) for index in rows)
