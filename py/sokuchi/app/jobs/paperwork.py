"""What the jobs that write papers share."""

import datetime
from collections.abc import Sequence

from sokuchi.app.answer import Request
from sokuchi.survey import paper_html, paper_workbook, papers
from sokuchi.survey.details import DETAILS


def job_details(request: Request) -> dict[str, str]:
    details = {name: request.text(name) for name in DETAILS}
    return details | {"converted_on": details["converted_on"] or datetime.date.today().isoformat()}


def write_papers(request: Request, stem: str, written: Sequence[papers.Paper], beside: str = "") -> None:
    """As HTML and as xlsx. With `beside`, they go with another main output and have that in their names."""
    paper_html.write(request.destination.open(stem, f"{beside}.html", main=not beside), written)
    paper_workbook.write(request.destination.open(stem, f"{beside}.xlsx", main=False), written)
