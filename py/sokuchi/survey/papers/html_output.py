"""Papers as one self-contained HTML file, which may load and run nothing, and prints on A4."""

from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path
from typing import IO

from sokuchi.spreadsheets import Figure
from sokuchi.survey.papers import pagination
from sokuchi.survey.papers.model import Paper

_CONTINUED = {"ja": "（続き）", "en": " (continued)"}


def _table(part: pagination.PagePart, language: str) -> Iterator[str]:
    table, total = part.table, sum(part.widths)
    if table.caption:
        yield f"<h2>{escape(table.caption)}{_CONTINUED[language] * bool(part.rows.start)}</h2>"
    yield f"<table{' class=grouped' * (table.group > 1)}>"
    yield "".join(f'<col width="{100 * width / total:.2f}%">' for width in part.widths)
    yield "<thead><tr>" + "".join(f"<th>{escape(column)}" for column in table.columns) + "</thead>"
    for index in part.rows:
        yield "<tbody>" if index % table.group == 0 else ""
        cells = (("<td class=n>" if isinstance(c, Figure) else "<td>") + escape(c) for c in table.rows[index])
        yield ("<tr class=flagged>" if index in table.flagged else "<tr>") + "".join(cells) + "\n"
    yield "</table>"


def _facts(paper: Paper) -> str:
    each = (
        f"<div{' class=long' * pagination.is_long(value)}><dt>{escape(label)}<dd>{escape(value)}</div>"
        for label, value in paper.facts
    )
    return f"<dl>{''.join(each)}</dl>" if paper.facts else ""


def _page(paper: Paper, page: pagination.Page, is_first: bool, footer: str) -> Iterator[str]:
    if paper.is_cover:
        lines = "".join(f"<p>{escape(line)}</p>" for line in page.remarks)
        yield f"<section class=cover>{lines}<h1>{escape(paper.title)}</h1>{_facts(paper)}</section>\n"
        return
    yield f'<section class="{"landscape" if paper.landscape else "portrait"}{" dense" * paper.is_dense}">'
    yield f"<header><span>{escape(paper.subtitle)}</span><span>{escape(paper.stamp)}</span></header>"
    yield f"<h1>{escape(paper.title)}</h1>" + (_facts(paper) + paper.drawing if is_first else "")
    for part in page.parts:
        yield from _table(part, paper.language)
    yield from (f"<p class=remark>{escape(remark)}</p>" for remark in page.remarks)
    yield f"<footer>{footer}</footer></section>\n"


def write(stream: IO[bytes], papers: Sequence[Paper]) -> None:
    style = Path(__file__).with_name("papers.css").read_text(encoding="utf-8")
    title = escape(" / ".join(dict.fromkeys(paper.title for paper in papers)))
    head = (
        f'<!doctype html><html lang="{papers[0].language}"><meta charset="utf-8">'
        '<meta http-equiv="Content-Security-Policy" '
        """content="default-src 'none'; style-src 'unsafe-inline'">"""
        f'<meta name="viewport" content="width=device-width"><title>{title}</title><style>{style}</style>\n'
    )
    stream.write(head.encode("utf-8", "replace"))
    every = [(paper, page, not n) for paper in papers for n, page in enumerate(pagination.cut(paper))]
    for number, own in enumerate(every, 1):
        stream.write("".join(_page(*own, f"{number} / {len(every)}")).encode("utf-8", "replace"))
