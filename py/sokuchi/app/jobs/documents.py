"""Helpers for the jobs that write survey documents."""

import datetime
from collections.abc import Sequence

from sokuchi.app.answer import Request
from sokuchi.survey.papers import html_output, model, workbook_output
from sokuchi.survey.papers.details import DETAILS


def job_details(request: Request) -> dict[str, str]:
    """Return the details that the user gave for the documents. The date of conversion defaults to today."""
    details = {name: request.text(name) for name in DETAILS}
    return details | {"converted_on": details["converted_on"] or datetime.date.today().isoformat()}


def write_documents(request: Request, stem: str, documents: Sequence[model.Paper], infix: str = "") -> None:
    """Write the documents as HTML and as xlsx.

    An `infix` such as ".accuracy" goes before the suffix of both names, and makes both files side files of
    another output. Without an infix, the HTML file is the main output.
    """
    html_output.write(request.destination.open(stem, f"{infix}.html", main=not infix), documents)
    workbook_output.write(request.destination.open(stem, f"{infix}.xlsx", main=False), documents)
