"""Output of documents as a workbook, with a sheet for each title, borders, and a page setup for A4."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import IO

from sokuchi.spreadsheets import HeadingCell, OutputRow, PageSetup, write_xlsx
from sokuchi.survey.papers.model import Paper

_LONGEST_TITLE = 31  # characters in the name of an Excel sheet
_MAX_PREFERRED_EM = 16  # of a column whose text can be wrapped
_MAX_COLUMN_WIDTH = 60  # characters
_MAX_PORTRAIT_WIDTH = 130  # characters; a wider sheet is printed in landscape
_LEAST_WIDTHS = (20.0, 12.0, 12.0, 12.0, 12.0)  # characters; the first is for the titles of facts


def _rows(paper: Paper) -> Iterator[OutputRow]:
    """Yield the worksheet rows of one document: its title, facts, tables and remarks."""
    yield OutputRow([HeadingCell(f"{paper.title}　{paper.stamp}".strip())], spans=True)
    if paper.subtitle:
        yield OutputRow([paper.subtitle], spans=True)
    for fact in paper.facts:
        yield OutputRow(fact, is_boxed=True, spans=True)
    for table in paper.tables:
        yield OutputRow([])
        if table.caption:
            yield OutputRow([HeadingCell(table.caption)], spans=True)
        yield OutputRow(list(map(HeadingCell, table.columns)), is_boxed=True)
        for index, row in enumerate(table.rows):
            yield OutputRow(row, is_boxed=True, is_flagged=index in table.flagged)
    yield OutputRow([])
    for remark in paper.remarks:
        yield OutputRow([remark], spans=True)


def _column_width(least: float, preferred: float) -> float:
    """Return a column's width in half-width characters, given its minimum and preferred width in em."""
    # An em is two such characters, and two more are added as padding.
    return min(2 * max(least, min(preferred, _MAX_PREFERRED_EM)) + 2, _MAX_COLUMN_WIDTH)


def _page_setup(papers: Sequence[Paper]) -> PageSetup:
    """Return the column widths and print setup of the sheet that holds these documents.

    A sheet with only one table repeats its header on every page.
    """
    tables, widths = [table for paper in papers for table in paper.tables], list(_LEAST_WIDTHS)
    for table in tables:
        needed = [_column_width(least, preferred) for least, preferred in table.widths]
        widths = [max(pair) for pair in zip_longest(widths, needed, fillvalue=0)]
    first = papers[0]
    # The first table's header comes after the title, any subtitle, the facts, a blank row and any caption.
    title_row = 3 + bool(first.subtitle) + len(first.facts) + bool(tables and tables[0].caption)
    header = f"{first.title}　{first.stamp}".strip()
    return PageSetup(
        widths,
        first.landscape or sum(widths) > _MAX_PORTRAIT_WIDTH,
        header,
        title_row if len(tables) == 1 else None,
    )


def write(stream: IO[bytes], papers: Sequence[Paper]) -> None:
    """Write the documents to a stream as an Excel workbook. Those that share a title share a sheet."""
    by_title: dict[str, list[Paper]] = {}
    for paper in papers:
        by_title.setdefault("表紙" if paper.is_cover else paper.title[:_LONGEST_TITLE], []).append(paper)

    def rows(documents: list[Paper]) -> Iterator[OutputRow]:
        for paper in documents:
            yield from (*_rows(paper), OutputRow([]))

    write_xlsx(
        stream,
        {title: rows(documents) for title, documents in by_title.items()},
        {title: _page_setup(documents) for title, documents in by_title.items()},
    )
