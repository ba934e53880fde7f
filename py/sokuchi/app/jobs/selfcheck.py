"""The job that checks the program against published examples, as article 7 of the conversion manual asks."""

import datetime
import platform
from contextlib import suppress

import numpy as np

from sokuchi.app.answer import Answer, Listing, Outcome, Request, Words
from sokuchi.errors import GridMissingError
from sokuchi.grids.catalogue import bundled
from sokuchi.messages import Message
from sokuchi.spreadsheets import NumberCell
from sokuchi.survey.papers import html_output, model
from sokuchi.survey.selfcheck import run_examples
from sokuchi.version import __version__


def check_program(request: Request) -> Answer:
    """Run the published examples, write a printable record as HTML, and return the results."""
    examples, language = run_examples(), request.writing.language
    failed = [index for index, example in enumerate(examples) if not example.passed]
    names = ("source", "given", "quantity", "expected", "computed", "difference")
    columns = [*(Message(f"selfcheck.{name}") for name in names), Message("survey.verdict")]
    rows: list[list[Words]] = [
        [
            example.source,
            example.given,
            example.quantity,
            NumberCell(example.expected),
            NumberCell(example.computed),
            NumberCell(example.difference if example.computed else ""),
            Message("survey.pass" if example.passed else "selfcheck.fail"),
        ]
        for example in examples
    ]
    title = Message("selfcheck.title")
    verdict = Message("selfcheck.verdict", passed=len(examples) - len(failed), count=len(examples))

    def text_of(words: Words) -> str:
        return words if isinstance(words, str) else words.text(language)

    facts = {
        "program": f"sokuchi {__version__}",
        "date": datetime.date.today().isoformat(),
        "platform": f"Python {platform.python_version()}, numpy {np.__version__}, {platform.system()}",
        "grids": ", ".join(_grid_titles()),
        "result": text_of(verdict),
        "checker": "",
        "checked_on": "",
    }
    table = model.PaperTable(
        "", list(map(text_of, columns)), [list(map(text_of, row)) for row in rows], frozenset(failed)
    )
    about = [(text_of(Message(f"selfcheck.{name}")), value) for name, value in facts.items()]
    document = model.Paper(
        text_of(title),
        about,
        [table],
        [text_of(Message(f"selfcheck.{name}")) for name in ("tolerance", "by_hand")],
        language=language,
    )
    html_output.write(request.destination.open("sokuchi-check", ".html"), [document])

    answer = Answer(
        title,
        Outcome.SOME if failed else Outcome.ALL,
        data={"examples": len(examples), "failed": len(failed)},
    )
    answer.counts = [(Message("survey.pass"), len(examples) - len(failed), "ok")]
    if failed:
        answer.counts.append((Message("selfcheck.fail"), len(failed), "error"))
    answer.listings = [Listing("examples", verdict, columns, rows, failed, detail=not failed)]
    return answer


def _grid_titles() -> list[str]:
    """Return the titles of the bundled TKY2JGD and JPGEO2024 grids, leaving out any that is missing."""
    titles = []
    for key in ("tky2jgd", "jpgeo2024"):
        with suppress(GridMissingError):
            titles.append(bundled(key).title)
    return titles
