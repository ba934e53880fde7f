"""Network adjustment, from tables or a GNU Gama file. The page loads this package when it is first used."""

from collections.abc import Iterator
from pathlib import PurePosixPath

import numpy as np

from sokuchi.app.answer import Answer, Outcome, Request
from sokuchi.app.jobs import values
from sokuchi.app.jobs.network import answers, examples, inputs
from sokuchi.app.jobs.paperwork import job_details
from sokuchi.diagnostics import Diagnostic
from sokuchi.errors import SokuchiError
from sokuchi.messages import Message
from sokuchi.spreadsheets import CsvWriter
from sokuchi.survey.adjustment.papers import booklet as network_papers
from sokuchi.survey.adjustment.papers import drawing, record
from sokuchi.survey.adjustment.papers.record import NetworkRecord
from sokuchi.survey.papers import booklet, data_files, html_output, workbook_output

_ROWS_IN_THE_PAGE = 200


def adjust(request: Request) -> Answer:
    """With `documents`, the papers are written too."""
    try:
        adjusted = inputs.adjust_network(request)
    except inputs.RefusedError as error:
        return Answer(outcome=Outcome.NOTHING, diagnostics=error.diagnostics)
    most_rows = _ROWS_IN_THE_PAGE if request.values.get("brief") else None
    answer = answers.make_answer(adjusted, most_rows, bool(request.values.get("json")))
    if system := adjusted.adjustment.system:
        x, y = np.array([(own.x, own.y) for own in adjusted.adjustment.points.values()]).reshape(-1, 2).T
        latitude, longitude = system.projection.inverse(x[np.isfinite(x)], y[np.isfinite(x)])
        values.add_location(answer, latitude, longitude, system)
    if request.values.get("documents"):
        _write_documents(request, adjusted, answer)
    elif request.values.get("preview"):
        answer.drawing = drawing.svg(adjusted.adjustment, request.text("language") or "ja")
    return answer


def _known_point_rows(made: NetworkRecord) -> Iterator[list[str]]:
    """As a table of known points for the next class."""
    has_heights = data_files.has_elevations(made)
    yield ["点名", "X", "Y", "H", "系", "測地系"]
    for name, point in zip(made.adjustment.points, made.points, strict=True):
        if point.is_fit:
            yield [name, *point.result[:2], point.height * has_heights, str(point.zone), made.new_name]


def _write_documents(request: Request, adjusted: inputs.AdjustedNetwork, answer: Answer) -> None:
    adjustment, job = adjusted.adjustment, job_details(request)
    stem = PurePosixPath(adjusted.files[0]).stem + "_adjusted"
    picture = drawing.svg(adjustment)
    files = {".svg": picture.encode()} if picture else {}
    made = record.make(adjustment, adjusted.files, adjusted.labels, job) if adjustment.system else None
    if made:
        try:
            files[".txt"] = data_files.numeric_results(made)
        except SokuchiError as error:
            answer.outcome = Outcome.SOME
            answer.diagnostics.insert(0, Diagnostic.of_error(error))
        answer.diagnostics += [Diagnostic.warning(Message("fieldbook.no_method"), of_job=True)] * (
            not adjustment.method
        )
        names = {
            suffix: request.output_name(stem, suffix)
            for suffix in (".html", ".xlsx", *files, network_papers.POINTS_SUFFIX)
        }
        written = network_papers.of_survey(made, names)
    else:
        written = network_papers.of_gama(adjustment, adjusted.files[0], job)
    html_output.write(request.destination.open(stem, ".html"), written)
    workbook_output.write(request.destination.open(stem, ".xlsx", False), booklet.in_order_of_use(written))
    for suffix in (".txt", ".svg"):
        if suffix in files:
            request.destination.open(stem, suffix, False).write(files[suffix])
        else:
            request.withdraw(stem, suffix)
    if made:
        CsvWriter(request.destination.open(stem, network_papers.POINTS_SUFFIX, False)).write(
            _known_point_rows(made)
        )


def write_template(request: Request) -> Answer:
    examples.write_template(request.destination.open("network", ".xlsx"), request.text("language"))
    return Answer()


def give_sample(request: Request) -> Answer:
    """The page takes the tables from the answer, and the command as a workbook."""
    language = request.text("language")
    if not request.values.get("preview"):
        examples.write_template(request.destination.open("network_sample", ".xlsx"), language, is_filled=True)
    notice = Diagnostic.note(Message("fieldbook.sample", **examples.CHOICES))
    return Answer(
        diagnostics=[notice], data={"tables": examples.sample_tables(language), "choices": examples.CHOICES}
    )
