"""A paper as plain data, and two ways to put it out: HTML that prints on A4, and xlsx."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import IO

from sokuchi.spreadsheets import Figure, Heading, Value, write_xlsx


@dataclass
class Table:
    """A `Figure` is set right and saved as a number. Every `group` rows stay together on a page."""

    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    flagged: frozenset[int] = frozenset()
    group: int = 1


@dataclass
class Paper:
    title: str
    facts: Sequence[tuple[str, str]]
    tables: Sequence[Table]
    remarks: Sequence[str] = ()
    stamp: str = ""  # such as 測地成果2000対応
    landscape: bool = False
    language: str = "ja"


def _table_html(table: Table) -> Iterator[str]:
    yield f"<h2>{escape(table.caption)}</h2>" if table.caption else ""
    yield "<table><thead><tr>" + "".join(f"<th>{escape(column)}" for column in table.columns) + "</thead>"
    for index, row in enumerate(table.rows):
        yield "<tbody>" if index % table.group == 0 else ""
        cells = (("<td class=n>" if isinstance(cell, Figure) else "<td>") + escape(cell) for cell in row)
        yield ("<tr class=flagged>" if index in table.flagged else "<tr>") + "".join(cells) + "\n"
    yield "</table>"


def _paper_html(paper: Paper) -> Iterator[str]:
    yield f'<section class="{"landscape" if paper.landscape else "portrait"}">'
    yield f"<p class=stamp>{escape(paper.stamp)}</p>" if paper.stamp else ""
    yield f"<h1>{escape(paper.title)}</h1><dl>"
    for label, value in paper.facts:
        yield f"<div{' class=long' * (len(value) > 22)}><dt>{escape(label)}<dd>{escape(value)}</div>"
    yield "</dl>"
    for table in paper.tables:
        yield from _table_html(table)
    yield from (f"<p class=remark>{escape(remark)}</p>" for remark in paper.remarks)
    yield "</section>\n"


def write_html(stream: IO[bytes], papers: Sequence[Paper]) -> None:
    """One self-contained file, which may load and run nothing."""
    style = Path(__file__).with_name("papers.css").read_text(encoding="utf-8")
    title = escape(" / ".join(dict.fromkeys(paper.title for paper in papers)))
    head = (
        f'<!doctype html><html lang="{papers[0].language}"><meta charset="utf-8">'
        '<meta http-equiv="Content-Security-Policy" '
        """content="default-src 'none'; style-src 'unsafe-inline'">"""
        f'<meta name="viewport" content="width=device-width"><title>{title}</title><style>\n{style}</style>\n'
    )
    stream.write(head.encode("utf-8", "replace"))
    stream.writelines(piece.encode("utf-8", "replace") for paper in papers for piece in _paper_html(paper))


def _sheet_rows(paper: Paper) -> Iterator[Sequence[Value]]:
    yield [Heading(paper.title), paper.stamp]
    yield from paper.facts
    for table in paper.tables:
        yield from ([[], [Heading(table.caption)]] if table.caption else [[]])
        yield list(map(Heading, table.columns))
        yield from table.rows
    yield from ([], *([remark] for remark in paper.remarks))


def write_workbook(stream: IO[bytes], papers: Sequence[Paper]) -> None:
    """A sheet for each title; papers that share one follow each other on it."""

    def rows(title: str) -> Iterator[Sequence[Value]]:
        for paper in papers:
            if paper.title == title:
                yield from (*_sheet_rows(paper), [])

    write_xlsx(stream, {paper.title[:31]: rows(paper.title) for paper in papers}, width=18)
