"""Papers as a workbook: a sheet for each title, with borders, and set up to print on A4."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import IO

from sokuchi.spreadsheets import Heading, Line, PageSetup, write_xlsx
from sokuchi.survey.papers.model import Paper

_LONGEST_TITLE = 31
_LEAST_WIDTHS = (20.0, 12.0, 12.0, 12.0, 12.0)  # characters; the first is for the titles of facts


def _rows(paper: Paper) -> Iterator[Line]:
    yield Line([Heading(f"{paper.title}　{paper.stamp}".strip())], spans=True)
    yield from ([Line([paper.subtitle], spans=True)] if paper.subtitle else [])
    yield from (Line(fact, is_boxed=True, spans=True) for fact in paper.facts)
    for table in paper.tables:
        yield from ([Line([]), Line([Heading(table.caption)], spans=True)] if table.caption else [Line([])])
        yield Line(list(map(Heading, table.columns)), is_boxed=True)
        yield from (
            Line(row, is_boxed=True, is_flagged=index in table.flagged)
            for index, row in enumerate(table.rows)
        )
    yield from (Line([]), *(Line([remark], spans=True) for remark in paper.remarks))


def _setup(papers: Sequence[Paper]) -> PageSetup:
    """A sheet with one table repeats its titles on every page."""
    tables, widths = [table for paper in papers for table in paper.tables], list(_LEAST_WIDTHS)
    for table in tables:
        liked = [min(2 * max(own[0], min(own[1], 16)) + 2, 60) for own in table.widths]
        widths = [max(own) for own in zip_longest(widths, liked, fillvalue=0)]
    first = papers[0]
    title_row = 3 + bool(first.subtitle) + len(first.facts) + bool(tables and tables[0].caption)
    header = f"{first.title}　{first.stamp}".strip()
    return PageSetup(
        widths, first.landscape or sum(widths) > 130, header, title_row if len(tables) == 1 else None
    )


def write(stream: IO[bytes], papers: Sequence[Paper]) -> None:
    """Papers that share a title follow each other."""
    by_title: dict[str, list[Paper]] = {}
    for paper in papers:
        by_title.setdefault("表紙" if paper.is_cover else paper.title[:_LONGEST_TITLE], []).append(paper)

    def rows(own: list[Paper]) -> Iterator[Line]:
        for paper in own:
            yield from (*_rows(paper), Line([]))

    write_xlsx(
        stream, {t: rows(own) for t, own in by_title.items()}, {t: _setup(own) for t, own in by_title.items()}
    )
