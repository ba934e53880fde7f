"""Network adjustment, from tables or a GNU Gama file. The page loads this package when it is first used."""

from collections.abc import Iterator
from pathlib import PurePosixPath

import numpy as np

from sokuchi.app.answer import Answer, Outcome, Request
from sokuchi.app.jobs import values
from sokuchi.app.jobs.documents import job_details
from sokuchi.app.jobs.network import answers, examples, inputs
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
    """Adjust the network and return its results.

    If the value "documents" is set, write the documents too. Otherwise a preview gets a drawing of the
    network.
    """
    try:
        adjusted = inputs.adjust_network(request)
    except inputs.RefusedError as error:
        return Answer(outcome=Outcome.NOTHING, diagnostics=error.diagnostics)
    max_rows = _ROWS_IN_THE_PAGE if request.values.get("brief") else None
    answer = answers.make_answer(adjusted, max_rows, bool(request.values.get("json")))
    if system := adjusted.adjustment.system:
        x, y = (
            np.array([(point.x, point.y) for point in adjusted.adjustment.points.values()]).reshape(-1, 2).T
        )
        latitude, longitude = system.projection.inverse(x[np.isfinite(x)], y[np.isfinite(x)])
        values.add_location(answer, latitude, longitude, system)
    if request.values.get("documents"):
        _write_documents(request, adjusted, answer)
    elif request.values.get("preview"):
        answer.drawing = drawing.svg(adjusted.adjustment, request.text("language") or "ja")
    return answer


def _known_point_rows(network_record: NetworkRecord) -> Iterator[list[str]]:
    """Yield the rows of a CSV table of the accepted points, to serve as known points for the next class."""
    has_heights = data_files.has_elevations(network_record)
    yield ["点名", "X", "Y", "H", "系", "測地系"]
    for name, point in zip(network_record.adjustment.points, network_record.points, strict=True):
        if point.is_fit:
            height = point.height if has_heights else ""
            yield [name, *point.result[:2], height, str(point.zone), network_record.new_name]


def _write_documents(request: Request, adjusted: inputs.AdjustedNetwork, answer: Answer) -> None:
    """Write the documents, the drawing and the data files, and add any trouble with them to `answer`.

    A Gama network has no system, so it gets no data files.
    """
    adjustment, details = adjusted.adjustment, job_details(request)
    stem = PurePosixPath(adjusted.files[0]).stem + "_adjusted"
    picture = drawing.svg(adjustment)
    files = {".svg": picture.encode()} if picture else {}
    network_record = (
        record.make_record(adjustment, adjusted.files, adjusted.labels, details)
        if adjustment.system
        else None
    )
    if network_record:
        try:
            files[".txt"] = data_files.numeric_results(network_record)
        except SokuchiError as error:
            answer.outcome = Outcome.SOME
            answer.diagnostics.insert(0, Diagnostic.of_error(error))
        if not adjustment.method:
            answer.diagnostics.append(Diagnostic.warning(Message("fieldbook.no_method"), of_job=True))
        names = {
            suffix: request.output_name(stem, suffix)
            for suffix in (".html", ".xlsx", *files, network_papers.POINTS_SUFFIX)
        }
        documents = network_papers.survey_documents(network_record, names)
    else:
        documents = network_papers.gama_documents(adjustment, adjusted.files[0], details)
    html_output.write(request.destination.open(stem, ".html"), documents)
    workbook_output.write(
        request.destination.open(stem, ".xlsx", main=False), booklet.arrange_for_workbook(documents)
    )
    for suffix in (".txt", ".svg"):
        if suffix in files:
            request.destination.open(stem, suffix, main=False).write(files[suffix])
        else:
            request.withdraw(stem, suffix)
    if network_record:
        CsvWriter(request.destination.open(stem, network_papers.POINTS_SUFFIX, main=False)).write(
            _known_point_rows(network_record)
        )


def write_template(request: Request) -> Answer:
    """Write an empty workbook for the user to fill in with observations and points."""
    examples.write_template(request.destination.open("network", ".xlsx"), request.text("language"))
    return Answer()


def give_sample(request: Request) -> Answer:
    """Return the worked example's tables for the page, and unless previewing, write them as a workbook."""
    language = request.text("language")
    if not request.values.get("preview"):
        examples.write_template(request.destination.open("network_sample", ".xlsx"), language, is_filled=True)
    notice = Diagnostic.note(Message("fieldbook.sample", **examples.CHOICES))
    return Answer(
        diagnostics=[notice], data={"tables": examples.sample_tables(language), "choices": examples.CHOICES}
    )
