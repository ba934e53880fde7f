"""Output of documents as one self-contained HTML file, which may load and run nothing, and prints on A4."""

from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path
from typing import IO

from sokuchi.spreadsheets import NumberCell
from sokuchi.survey.papers import pagination
from sokuchi.survey.papers.model import Paper

_CONTINUED = {"ja": "（続き）", "en": " (continued)"}


def _table_html(part: pagination.PagePart, language: str) -> Iterator[str]:
    """Yield the HTML of the part of a table that falls on one page."""
    table, total = part.table, sum(part.widths)
    if table.caption:
        continued = _CONTINUED[language] if part.rows.start else ""
        yield f"<h2>{escape(table.caption)}{continued}</h2>"
    yield "<table class=grouped>" if table.group > 1 else "<table>"
    yield "".join(f'<col width="{100 * width / total:.2f}%">' for width in part.widths)
    yield "<thead><tr>" + "".join(f"<th>{escape(column)}" for column in table.columns) + "</thead>"
    for index in part.rows:
        yield "<tbody>" if index % table.group == 0 else ""
        cells = (
            ("<td class=n>" if isinstance(cell, NumberCell) else "<td>") + escape(cell)
            for cell in table.rows[index]
        )
        yield ("<tr class=flagged>" if index in table.flagged else "<tr>") + "".join(cells) + "\n"
    yield "</table>"


def _facts_html(paper: Paper) -> str:
    """Return the HTML of the labelled facts at the top of a document, or "" if it has none."""
    items = []
    for label, value in paper.facts:
        opening = "<div class=long>" if pagination.is_long(value) else "<div>"
        items.append(f"{opening}<dt>{escape(label)}<dd>{escape(value)}</div>")
    return f"<dl>{''.join(items)}</dl>" if items else ""


def _page_html(paper: Paper, page: pagination.PrintedPage, is_first: bool, footer: str) -> Iterator[str]:
    """Yield the HTML of one page. Only a document's first page shows its facts and its drawing."""
    if paper.is_cover:
        lines = "".join(f"<p>{escape(line)}</p>" for line in page.remarks)
        yield f"<section class=cover>{lines}<h1>{escape(paper.title)}</h1>{_facts_html(paper)}</section>\n"
        return
    classes = "landscape" if paper.landscape else "portrait"
    if paper.is_dense:
        classes += " dense"
    yield f'<section class="{classes}">'
    yield f"<header><span>{escape(paper.subtitle)}</span><span>{escape(paper.stamp)}</span></header>"
    yield f"<h1>{escape(paper.title)}</h1>" + (_facts_html(paper) + paper.drawing if is_first else "")
    for part in page.parts:
        yield from _table_html(part, paper.language)
    yield from (f"<p class=remark>{escape(remark)}</p>" for remark in page.remarks)
    yield f"<footer>{footer}</footer></section>\n"


def write(stream: IO[bytes], papers: Sequence[Paper]) -> None:
    """Write the documents to a stream as one HTML file in UTF-8, with their pages numbered consecutively."""
    style = Path(__file__).with_name("papers.css").read_text(encoding="utf-8")
    title = escape(" / ".join(dict.fromkeys(paper.title for paper in papers)))
    head = (
        f'<!doctype html><html lang="{papers[0].language}"><meta charset="utf-8">'
        '<meta http-equiv="Content-Security-Policy" '
        """content="default-src 'none'; style-src 'unsafe-inline'">"""
        f'<meta name="viewport" content="width=device-width"><title>{title}</title><style>{style}</style>\n'
    )
    stream.write(head.encode("utf-8", "replace"))
    pages = [
        (paper, page, index == 0) for paper in papers for index, page in enumerate(pagination.paginate(paper))
    ]
    for number, (paper, page, is_first) in enumerate(pages, 1):
        html = "".join(_page_html(paper, page, is_first, f"{number} / {len(pages)}"))
        stream.write(html.encode("utf-8", "replace"))
