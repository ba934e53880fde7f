"""What the jobs that write papers share."""

import datetime
from collections.abc import Sequence

from sokuchi.app.answer import Request
from sokuchi.survey.papers import html_output, model, workbook_output
from sokuchi.survey.papers.details import DETAILS


def job_details(request: Request) -> dict[str, str]:
    details = {name: request.text(name) for name in DETAILS}
    return details | {"converted_on": details["converted_on"] or datetime.date.today().isoformat()}


def write_documents(request: Request, stem: str, written: Sequence[model.Paper], beside: str = "") -> None:
    """As HTML and as xlsx. With `beside`, they go with another main output and have that in their names."""
    html_output.write(request.destination.open(stem, f"{beside}.html", main=not beside), written)
    workbook_output.write(request.destination.open(stem, f"{beside}.xlsx", main=False), written)
