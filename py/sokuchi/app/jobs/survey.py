"""Control points by the conversion manual: convert, check, and write the papers."""

import datetime
import platform
from collections import defaultdict
from contextlib import suppress
from pathlib import PurePosixPath

import numpy as np

from sokuchi.app.answer import Answer, Listing, Notice, Nowhere, Outcome, Request, Words
from sokuchi.app.jobs import control
from sokuchi.app.jobs.files import answer_for
from sokuchi.app.jobs.paperwork import job_details, write_papers
from sokuchi.errors import GridMissingError, SokuchiError
from sokuchi.files import dispatch
from sokuchi.files.batches import Batch, Converted, firsts_of
from sokuchi.files.conversion import Conversion
from sokuchi.files.encodings import Encoding
from sokuchi.files.format import Holds
from sokuchi.files.report import Report
from sokuchi.files.streams import InputFile
from sokuchi.formats import FORMATS
from sokuchi.grids.catalogue import bundled
from sokuchi.messages import Message, quote
from sokuchi.result import Floats, Integers, Status
from sokuchi.spreadsheets import Figure, figure
from sokuchi.survey import control_papers, papers
from sokuchi.survey.control_papers import Survey, SurveyPoint
from sokuchi.survey.distance_check import DistanceCheck, check_distances, nearest_pairs
from sokuchi.survey.selfcheck import run_examples
from sokuchi.tables.rows import read_rows
from sokuchi.version import __version__

MOST_POINTS = 200_000
_LISTED = 50


class _Collector:
    """Keeps every point of a file as it goes through the usual conversion."""

    def __init__(self, conversion: Conversion) -> None:
        self._conversion = conversion
        self._points: list[SurveyPoint] = []
        self._numbers: list[Floats] = []
        self._details: list[dict[str, Floats]] = []

    def __call__(self, batch: Batch, converted: Converted) -> None:
        report, count = self._conversion.report, len(batch.lines)
        if len(self._points) + count > MOST_POINTS:
            raise SokuchiError("survey.too_many_points", count=len(self._points) + count, limit=MOST_POINTS)
        sizes = batch.group_sizes
        if (sizes > 1).any() and Holds.BOTH_AT_ONCE not in self._conversion.format.holds:
            raise SokuchiError("survey.needs_points")
        first = np.where(sizes > 0, firsts_of(sizes), -1)  # −1 picks the NaN that is added below

        def picked(values: Floats | Integers) -> Floats:
            return np.append(values, np.nan)[first]

        columns = (
            batch.north,
            batch.east,
            converted.north,
            converted.east,
            converted.latitude,
            converted.longitude,
        )
        self._numbers.append(
            np.column_stack([*map(picked, columns), picked(converted.zones), picked(converted.target_zones)])
        )
        self._details.append(
            {name: picked(values) for name, values in converted.details.items()} | {"": picked(batch.north)}
        )
        # A workbook's cells are decoded already; a text's may still carry bytes.
        plain = Encoding(report.detected.get("encoding", "utf-8")).plain
        for index, (line, code) in enumerate(zip(batch.lines, converted.status.tolist(), strict=True)):
            number, name, kind, height = (plain(text).strip() for text in batch.label(index))
            self._points.append(SurveyPoint(line, number, name, kind, height, Status(code)))

    def survey(self) -> Survey:
        conversion, numbers = self._conversion, np.concatenate(self._numbers)
        zones = numbers[np.isfinite(numbers[:, 2]), 6:]
        if not zones.all() or (zones[:, 0] != zones[:, 1]).any():
            raise SokuchiError("survey.needs_one_zone")
        names = {name for block in self._details for name in block if name}
        details = {
            name: np.concatenate([block.get(name, block[""] * np.nan) for block in self._details])
            for name in names
        }
        old, new, position = numbers[:, :2], numbers[:, 2:4], numbers[:, 4:6]
        zone_of = np.nan_to_num(numbers[:, 6]).astype(np.intp)
        return Survey(
            self._points,
            old,
            new,
            position,
            zone_of,
            details,
            conversion.transformer(),
            conversion.report.steps,
        )


def _named_pairs(file: InputFile, survey: Survey) -> Integers:
    known = defaultdict(set)
    for index, point in enumerate(survey.points):
        for name in (point.number, point.name, point.label):
            known[name].add(index)
    pairs = []
    for line, row in read_rows(file)[0]:
        found = [known[name] if name else set() for name in [*row, ""][:2]]
        for name, matches in zip([*row, ""], found, strict=False):
            if len(matches) != 1 or not survey.points[min(matches)].status.converted:
                raise SokuchiError("survey.no_such_point", text=quote(name)).at_line(line).in_file(file.name)
        a, b = map(min, found)
        if a == b or survey.zones[a] != survey.zones[b]:
            raise SokuchiError("survey.no_pair").at_line(line).in_file(file.name)
        pairs.append((a, b))
    return np.array(pairs, np.intp).reshape(-1, 2)


def _pairs(request: Request, survey: Survey) -> Integers:
    if file := request.attachments.get("pairs"):
        return _named_pairs(file, survey)
    converted = np.isfinite(survey.new[:, 0])
    by_zone = (np.flatnonzero(converted & (survey.zones == zone)) for zone in np.unique(survey.zones))
    return np.concatenate([index[nearest_pairs(np.round(survey.old[index], 3))] for index in by_zone])


def _checked(request: Request) -> tuple[Survey, DistanceCheck, Answer]:
    if len(request.files) != 1:
        raise SokuchiError("survey.one_file")
    fitted = control.prepare(request)
    conversion = Conversion(request.options, Report(request.files[0].name), progress=request.progress)
    collector = conversion.listener = _Collector(conversion)
    dispatch.convert(FORMATS, request.files[0], conversion, Nowhere().open)
    survey = collector.survey()
    check = check_distances(survey.old, survey.new, _pairs(request, survey))

    answer, failures = answer_for(conversion.report), int(check.failed.sum())
    answer.listings = [listing for listing in answer.listings if listing.key == "marks"]
    answer.counts.append((Message("survey.passed"), len(check.pairs) - failures, "ok"))
    answer.data |= {"pairs": len(check.pairs), "pairs_failed": failures}
    if failures:
        answer.counts.append((Message("survey.failed"), failures, "error"))
        answer.notices.insert(0, Notice("error", Message("survey.check_failed", count=failures)))
    if len(check.pairs):
        answer.listings.insert(0, _listing(survey, check))
        unchecked = np.isfinite(survey.new[:, 0]).sum() - np.unique(check.pairs).size
        if unchecked:
            answer.notices.append(Notice("warning", Message("survey.unchecked", count=int(unchecked))))
    else:
        answer.notices.insert(0, Notice("error", Message("survey.nothing_to_check")))
    if failures or not len(check.pairs):
        answer.outcome = Outcome.SOME
    answer.listings += fitted.listings() if fitted else []
    return survey, check, answer


def _listing(survey: Survey, check: DistanceCheck) -> Listing:
    distance, change, limit, failed = check.distance, check.change, check.limit, check.failed
    order = np.argsort(-change / limit, kind="stable")[:_LISTED].tolist()
    rows: list[list[Words]] = [
        [
            *(quote(survey.points[point].label) for point in check.pairs[i]),
            *(figure(distance[i], 1), figure(change[i], 4), figure(limit[i], 3)),
            Message("survey.fail" if failed[i] else "survey.pass"),
        ]
        for i in order
    ]
    columns: list[Words] = [
        Message("survey.point"),
        Message("survey.neighbour"),
        Message("survey.distance"),
        "dS (m)",
    ]
    columns += [Message("survey.limit"), Message("survey.verdict")]
    title = Message("survey.check", shown=len(order), count=len(check.pairs))
    return Listing("check", title, columns, rows, [n for n, i in enumerate(order) if failed[i]])


def check(request: Request) -> Answer:
    return _checked(request)[2]


def documents(request: Request) -> Answer:
    survey, distances, answer = _checked(request)
    job, stem = job_details(request), PurePosixPath(request.files[0].name).stem + "_documents"
    written = [control_papers.results(survey, job), control_papers.calculations(survey, job)]
    write_papers(request, stem, [*written, control_papers.accuracy(survey, distances, job)])
    try:
        numeric = control_papers.numeric_results(survey, job)
        request.destination.open(stem, ".txt", False).write(numeric)
    except SokuchiError as error:
        answer.outcome = Outcome.SOME
        answer.notices.insert(0, Notice.of(error))
    return answer


def check_program(request: Request) -> Answer:
    examples, language = run_examples(), request.writing.language
    failed = [index for index, example in enumerate(examples) if not example.passed]
    names = ("source", "given", "quantity", "expected", "computed", "difference")
    columns = [*(Message(f"selfcheck.{name}") for name in names), Message("survey.verdict")]
    rows: list[list[Words]] = [
        [
            e.source,
            e.given,
            e.quantity,
            Figure(e.expected),
            Figure(e.computed),
            Figure(e.difference if e.computed else ""),
            Message("survey.pass" if e.passed else "selfcheck.fail"),
        ]
        for e in examples
    ]
    title = Message("selfcheck.title")
    verdict = Message("selfcheck.verdict", passed=len(examples) - len(failed), count=len(examples))

    def say(words: Words) -> str:
        return words if isinstance(words, str) else words.text(language)

    facts = {
        "program": f"sokuchi {__version__}",
        "date": datetime.date.today().isoformat(),
        "platform": f"Python {platform.python_version()}, numpy {np.__version__}, {platform.system()}",
        "grids": ", ".join(_grid_titles()),
        "result": say(verdict),
    }
    table = papers.Table(
        "", list(map(say, columns)), [list(map(say, row)) for row in rows], frozenset(failed)
    )
    about = [(say(Message(f"selfcheck.{name}")), value) for name, value in facts.items()]
    paper = papers.Paper(say(title), about, [table], [say(Message("selfcheck.tolerance"))], language=language)
    papers.write_html(request.destination.open("sokuchi-check", ".html"), [paper])

    answer = Answer(
        title,
        Outcome.SOME if failed else Outcome.ALL,
        data={"examples": len(examples), "failed": len(failed)},
    )
    answer.counts = [(Message("survey.pass"), len(examples) - len(failed), "ok")]
    answer.counts += [(Message("selfcheck.fail"), len(failed), "error")] * bool(failed)
    answer.listings = [Listing("examples", verdict, columns, rows, failed, detail=not failed)]
    return answer


def _grid_titles() -> list[str]:
    titles = []
    for key in ("tky2jgd", "jpgeo2024"):
        with suppress(GridMissingError):
            titles.append(bundled(key).title)
    return titles
