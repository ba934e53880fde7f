"""What the jobs that write papers share."""

import datetime
from collections.abc import Sequence

from sokuchi.app.answer import Request
from sokuchi.survey import papers
from sokuchi.survey.details import DETAILS


def job_details(request: Request) -> dict[str, str]:
    today = datetime.date.today()
    details = {name: request.text(name) for name in DETAILS}
    return details | {
        "converted_on": details["converted_on"] or f"{today.year}年{today.month}月{today.day}日"
    }


def write_papers(request: Request, stem: str, written: Sequence[papers.Paper], beside: str = "") -> None:
    """As HTML and as xlsx. With `beside`, they go with another main output and have that in their names."""
    papers.write_html(request.destination.open(stem, f"{beside}.html", main=not beside), written)
    papers.write_workbook(request.destination.open(stem, f"{beside}.xlsx", main=False), written)
