"""The work that spans all the DM (digital map) files of a job.

That is the shared representative point, the advice on the method, the check of the seams between sheets, the
plots and the accuracy report.
"""

import math
import re
import shutil
import tempfile
import zipfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import IO

import numpy as np

from sokuchi import methods
from sokuchi.app.answer import Answer, DiscardedOutput, Field, Listing, Request, Words
from sokuchi.app.batch import FileJob
from sokuchi.app.jobs.documents import job_details, write_documents
from sokuchi.diagnostics import Diagnostic, Severity
from sokuchi.formats.dm import DmJob, DmOptions, central_point, drawing
from sokuchi.formats.dm.records import ConvertedSheet, DmFile, DmSheet
from sokuchi.formats.dm.seams import SeamResult, Seams
from sokuchi.geodesy.sheets import SheetChange
from sokuchi.messages import Message
from sokuchi.pipeline.report import Report
from sokuchi.result import Floats
from sokuchi.spreadsheets import CsvWriter, NumberCell, figure
from sokuchi.survey.papers import dm_papers
from sokuchi.survey.papers.model import PaperTable
from sokuchi.survey.papers.wording import PLANE_LEGEND, marks

_LISTED_FAULTS = 50
_SEAMS_SUFFIX = ".seams.csv"
_TOKYO_DATUM_CODE = b"0"  # in a sheet's record (d)


class Plots:
    """The plots (出力図) of a job's sheets. They wait in a temporary zip, since the job may yet fail."""

    def __init__(self) -> None:
        self._spool: IO[bytes] | None = None
        self._names: list[str] = []

    def add(self, dm: DmFile, sheet: DmSheet, positions: Floats, corners: Floats, datum_code: bytes) -> None:
        """Draw a sheet as SVG and store the drawing.

        Unless the sheet is on the Tokyo Datum, a legend names the datum.
        """
        self._spool = self._spool or tempfile.TemporaryFile()  # noqa: SIM115 - `write` closes it
        name = re.sub(r"\W", "_", sheet.name)
        self._names.append(name)
        if self._names.count(name) > 1:
            name += f"_{len(self._names)}"
        legend = "" if datum_code == _TOKYO_DATUM_CODE else PLANE_LEGEND
        picture = drawing.plot(dm, sheet, positions, corners, legend)
        with zipfile.ZipFile(self._spool, "a", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(f"{name}.svg", picture)

    def write(self, request: Request, stem: str) -> None:
        """Write the plots to the job's destination: one as an SVG file, or several as a zip."""
        if not self._spool:
            return
        with self._spool as spool:
            if len(self._names) == 1:
                picture = zipfile.ZipFile(spool).read(f"{self._names[0]}.svg")
                request.destination.open(stem, ".plot.svg", main=False).write(picture)
            else:
                spool.seek(0)
                shutil.copyfileobj(spool, request.destination.open(stem, ".plots.zip", main=False))


class DmCollector:
    """Collects the seams and the plots of every DM file of a job as it is converted.

    Creating it changes the request's options in place, to register itself and to fix the representative
    point.
    """

    def __init__(self, request: Request) -> None:
        self._options, self._is_preview = request.options[DmOptions], bool(request.values.get("preview"))
        self.seams, self.plots = Seams(), Plots()
        self.is_point_given = bool(self._options.dm_north or self._options.dm_east)
        choose_representative_point(request)
        request.options = request.options.replacing(DmJob(self._collect))

    def _collect(self, dm: DmFile, sheets: list[ConvertedSheet]) -> None:
        """Add a converted file's sheets to the seams and the plots, if those are wanted."""
        if self._is_preview:
            return
        for moved in sheets:
            if self._options.dm_report:
                self.seams.add(dm, moved)
            if self._options.dm_plot:
                self.plots.add(dm, moved.sheet, moved.written, moved.corners, moved.datum_code)


def choose_representative_point(request: Request) -> None:
    """Put a representative point into the request's options, if the method needs one and none is given.

    Sheets stay joined only if every file moves by the same shift, so this reads them all and takes their
    centre.
    """
    options = request.options[DmOptions]
    if options.dm_method != "point" or options.dm_north or options.dm_east:
        return
    trial = Request(request.values, DiscardedOutput(), request.files)
    trial.options = request.options.replacing(
        replace(options, dm_method="corners"), replace(request.writing, draw=False)
    )
    job = FileJob(trial, preview=True, most_previewed=math.inf)
    job.run()
    if sheets := [sheet.old for report in job.reports for sheet in report.sheets]:
        x, y = central_point(np.array(sheets))
        request.options = request.options.replacing(replace(options, dm_north=f"{x:.3f}", dm_east=f"{y:.3f}"))


def finish_job(request: Request, job: FileJob, answers: list[Answer], collector: DmCollector) -> None:
    """Add the results for DM files to `answers` in place, and write the report and the plots if asked.

    `answers` has one entry for each of the job's reports.
    """
    pairs = zip(job.reports, answers, strict=True)
    converted = [(report, answer) for report, answer in pairs if report.sheets and not report.error]
    if not converted:
        return
    options = request.options[DmOptions]
    for report, answer in converted:
        worst = answer.data["worst_difference"] = max(sheet.worst for sheet in report.sheets)
        if options.dm_method != "all":
            answer.fields.append(Field("worst", Message("sheet.worst"), f"{worst:.3f}", "m"))

    reports = [report for report, _ in converted]
    first_report, first_answer = converted[0]
    first_answer.drawing = first_report.drawing
    advice = _method_advice([sheet for report in reports for sheet in report.sheets], options.dm_method)
    first_answer.diagnostics.append(advice)
    if options.dm_report and not request.values.get("preview"):
        method = dm_papers.method_name(options.dm_method, collector.is_point_given)
        joins = report_seams(request, job.stem, collector.seams, first_answer)
        failed = [report.name for report in job.reports if report.error]
        diagnostics = [advice]
        if failed:
            diagnostics.append(Diagnostic.warning(Message("sheet.files_failed", names=tuple(failed))))
        write_accuracy_report(request, job.stem, reports, method, diagnostics, joins)
    collector.plots.write(request, job.stem)


def _method_advice(sheets: list[SheetChange], method: str) -> Diagnostic:
    """Return the advice on which method suits the job's map level and extent.

    It is a warning if one representative point was used where that is not advised, and otherwise a note.
    """
    level = min(sheet.level for sheet in sheets)
    extent_km = dm_papers.job_extent(sheets).max() / 1000
    standard = dm_papers.standard_method(level, extent_km)
    advice = Message(f"sheet.advise_{standard}", km=extent_km, level=level)
    if method == "point" and standard != "point":
        return Diagnostic.warning(advice)
    return Diagnostic.note(advice)


def _faults_listing(joins: SeamResult, names: Sequence[str]) -> Listing:
    """Return a table of the line ends that do not meet across a seam. `names` are the sheets' names."""
    rows: list[list[Words]] = [
        [
            names[fault.end.sheet],
            NumberCell(fault.end.record),
            names[fault.neighbour],
            NumberCell(fault.other.record if fault.other else ""),
            fault.end.code,
            *(figure(value, 3) for value in (*fault.end.new, fault.gap)),
            Message(f"seam.cause_{fault.cause}"),
        ]
        for fault in joins.faults
    ]
    keys = ("sheet", "record", "neighbour", "its_record", "class", "x", "y", "gap", "cause")
    return Listing("seams", Message("seam.faults"), [Message(f"seam.{key}") for key in keys], rows)


def _seams_listing(joins: SeamResult, names: Sequence[str]) -> Listing:
    """Return a table with a row for each pair of adjoining sheets.

    Each row gives how many line ends meet across the shared edge, the widest gap between ends that meet, and
    how many ends do not meet.
    """
    met: Counter[tuple[int, ...]] = Counter()
    widest: dict[tuple[int, ...], float] = {}
    for a, b in joins.met:
        pair = tuple(sorted((a.sheet, b.sheet)))
        met[pair] += 1
        widest[pair] = max(widest.get(pair, 0), math.dist(a.new, b.new))
    unmet = Counter(tuple(sorted((fault.end.sheet, fault.neighbour))) for fault in joins.faults)
    rows: list[list[Words]] = [
        [
            *(names[n] for n in pair),
            NumberCell(met[pair]),
            figure(widest.get(pair, math.nan), 3),
            NumberCell(unmet[pair]),
        ]
        for pair in sorted(met + unmet)
    ]
    keys = ("sheet", "neighbour", "met", "widest", "unmet")
    flagged = [number for number, pair in enumerate(sorted(met + unmet)) if unmet[pair]]
    return Listing("joins", Message("seam.joins"), [Message(f"seam.{key}") for key in keys], rows, flagged)


def report_seams(request: Request, stem: str, seams: Seams, answer: Answer) -> list[Listing]:
    """Check the seams, add the result to `answer`, and return the tables for the accuracy report.

    Line ends that do not meet get a warning, and are all written to a CSV file. If there are none, such a
    file from an earlier run is marked as outdated.
    """
    joins = seams.check()
    faults, language = _faults_listing(joins, seams.names), request.writing.language
    answer.data["seams"] = {"met": len(joins.met), "unmet": len(joins.faults)}
    if joins.faults:
        unmet = Message("seam.some_unmet", count=len(joins.faults), met=len(joins.met))
        answer.diagnostics.append(Diagnostic.warning(unmet, of_job=True))
        title = Message(
            "seam.faults_shown", shown=min(_LISTED_FAULTS, len(faults.rows)), count=len(faults.rows)
        )
        answer.listings.append(replace(faults, title=title, rows=faults.rows[:_LISTED_FAULTS]))
        rows = ([_text_of(cell, language) for cell in row] for row in (faults.columns, *faults.rows))
        CsvWriter(request.destination.open(stem, _SEAMS_SUFFIX, main=False)).write(rows)
    else:
        request.withdraw(stem, _SEAMS_SUFFIX)
    return [_seams_listing(joins, seams.names), faults]


def _text_of(words: Words, language: str = "ja") -> str:
    """Return a message in this language. A string is returned as it is."""
    return words if isinstance(words, str) else words.text(language)


def _remarks(reports: Sequence[Report], diagnostics: Sequence[Diagnostic]) -> Iterator[str]:
    """Yield the remarks for the accuracy report, in Japanese.

    They cover the files' notes, the status flags of their points, their warnings, and finally `diagnostics`.
    """
    notes = dict.fromkeys(note.message for report in reports for note in report.notes)
    yield from (note.text("ja") for note in notes)
    statuses = sorted({status for report in reports for status in report.counts if status})
    yield from (f"注意：{marks(status)}。" for status in statuses)
    warnings = [warning.message for report in reports for warning in report.warnings]
    warnings += [caveat.message for report in reports for caveat in +report.caveats if caveat.level != "info"]
    yield from ("注意：" + warning.text("ja") for warning in dict.fromkeys(warnings))
    for diagnostic in diagnostics:
        prefix = "" if diagnostic.severity is Severity.NOTE else "注意："
        yield prefix + diagnostic.message.text("ja")


def write_accuracy_report(
    request: Request,
    stem: str,
    reports: Sequence[Report],
    method: str,
    diagnostics: Sequence[Diagnostic],
    listings: Sequence[Listing],
) -> None:
    """Write the DM精度管理表 as HTML and xlsx, with `listings` below its table of corners.

    The first listing must be the table of seams.
    """
    tables = [
        PaperTable(
            _text_of(listing.title),
            list(map(_text_of, listing.columns)),
            [list(map(_text_of, row)) for row in listing.rows],
            frozenset(listing.flagged),
        )
        for listing in listings
        if listing.rows
    ]
    checked = Message("seam.checked" if listings[0].rows else "seam.nothing_to_check")
    remarks = [*_remarks(reports, diagnostics), checked.text("ja")]
    sheets = [sheet for report in reports for sheet in report.sheets]
    steps_text = methods.credit_line(step for report in reports for step in report.steps)
    document = dm_papers.accuracy(sheets, steps_text, method, tables, remarks, job_details(request))
    write_documents(request, stem, [document], ".accuracy")
