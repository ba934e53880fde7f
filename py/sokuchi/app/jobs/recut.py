"""The job that joins converted DM sheets and cuts them along the new sheet lines.

The page loads this module when it is first used.
"""

import math
import re
import tempfile
import zipfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PurePosixPath
from typing import IO, NamedTuple

import numpy as np

from sokuchi import methods
from sokuchi.app.answer import Answer, DiscardedOutput, Listing, Request, Words
from sokuchi.app.batch import FileJob
from sokuchi.app.jobs import dm
from sokuchi.app.jobs.file_answers import answer_for
from sokuchi.diagnostics import Diagnostic
from sokuchi.errors import Choice, SokuchiError
from sokuchi.formats.dm import DmJob, DmOptions
from sokuchi.formats.dm.drawing import SheetDrawing
from sokuchi.formats.dm.records import ConvertedSheet, DmFile
from sokuchi.formats.dm.recut.coverage import Coverage
from sokuchi.formats.dm.recut.cutter import Cutter
from sokuchi.formats.dm.recut.totals import Totals
from sokuchi.formats.dm.seams import Seams
from sokuchi.io.refusals import IndexOnlyError, NoCoordinatesError
from sokuchi.messages import Message, quote
from sokuchi.pipeline.report import LISTED, Report
from sokuchi.result import Floats
from sokuchi.spreadsheets import NumberCell, figure
from sokuchi.survey.papers.wording import LEGEND_REMARK
from sokuchi.systems import Datum
from sokuchi.transformer import merge_steps

_INDEX_FILE = "index.dmi"
_READING_SHARE = 0.6  # of the progress bar; writing takes the rest
_NAMED_ITEMS = 12  # the most files, sheets or places that one message names
_NAMED_IN_TITLE = 3  # the most files that the answer's title names
_ROWS_SHOWN = 100  # of each table in the page


def _first_names(names: Sequence[str]) -> tuple[str, ...]:
    """Return the first few names for a message, followed by the total if some are left out."""
    shown = tuple(map(quote, names[:_NAMED_ITEMS]))
    return (*shown, f"… ({len(names)})") if len(names) > _NAMED_ITEMS else shown


class _WrittenSheet(NamedTuple):
    """What is remembered of a new sheet once it has been written."""

    corners: Floats
    element_count: int
    coverage: Coverage  # which old sheets it is made of, and which are missing


class _Recut:
    """The state of one recutting job: it reads the old sheets, writes the new ones, and describes both."""

    def __init__(self, request: Request, spool: IO[bytes]) -> None:
        self._request, self._options = request, request.options[DmOptions]
        self.cutter, self.seams, self.plots = Cutter(spool), Seams(), dm.Plots()
        self.after = Totals()  # of the new sheets
        self.written: dict[str, _WrittenSheet] = {}  # by name
        self.picture: SheetDrawing | None = None  # of the whole job, for the page

    def read(self) -> FileJob:
        """Convert every input file and pass its sheets to the cutter, writing nothing.

        Return the finished `FileJob`.
        """
        request = self._request
        inner = Request(
            request.values,
            DiscardedOutput(),
            request.files,
            lambda done: request.progress(_READING_SHARE * done),
        )
        writing = replace(request.writing, draw=False, save_as=None)
        inner.options = request.options.replacing(DmJob(self._collect, dm_writes=False), writing)
        job = FileJob(inner, preview=False)
        job.run()
        return job

    def _collect(self, file: DmFile, sheets: list[ConvertedSheet]) -> None:
        """Add a converted file's sheets to the cutter and to the check of seams."""
        if file.index:
            self.cutter.indexes.append(file.index)
        for moved in sheets:
            # The seams are checked as the new sheets will round the positions, not as the old sheet did.
            unit = moved.sheet.unit
            self.seams.add(file, moved._replace(written=np.rint(moved.new / unit) * unit))
            self.cutter.add(file, moved)

    def write(self, stream: IO[bytes]) -> None:
        """Write the new sheets, and any index file, as a zip to `stream`.

        Each new file is read back to fill in `self.written` and `self.after`. If drawings are wanted, it is
        also added to `self.plots` and `self.picture`.
        """
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for number, new in enumerate(self.cutter.new_sheets(), 1):
                archive.writestr(re.sub(r"[^\w-]", "_", new.name) + ".dm", new.data)
                file = DmFile(new.data)
                sheet, positions = file.sheets[0], file.positions(file.sheets[0])
                self.written[new.name] = _WrittenSheet(sheet.corners, len(sheet.elements), new.coverage)
                self.after.add(file, sheet, positions)
                if self._options.dm_plot:
                    datum_code = self.cutter.sheets[0].codes[:1]
                    self.plots.add(file, sheet, positions, sheet.corners, datum_code)
                if self._request.writing.draw:
                    self.picture = self.picture or SheetDrawing.of_job(np.concatenate(self._old_corners))
                    self.picture.add(file, sheet, positions)
                self._request.progress(_READING_SHARE + (1 - _READING_SHARE) * number / self.cutter.count)
            if index := self.cutter.index(self.after):
                archive.writestr(_INDEX_FILE, index)

    @property
    def _old_corners(self) -> list[Floats]:
        """Return the converted corners of each old sheet."""
        return [sheet.new for sheet in self.cutter.sheets]

    def drawing(self) -> str:
        """Return an SVG of the job with the old and the new sheet lines, or "" if none was drawn."""
        language = self._request.writing.language
        legend = [Message(f"recut.{age}_lines").text(language) for age in ("new", "old")]
        new_corners = {name: sheet.corners for name, sheet in self.written.items()}
        return self.picture.svg(self._old_corners, new_corners, legend) if self.picture else ""

    def sheets_listing(self) -> Listing:
        """Return a table of the new sheets: their elements, coverage, and the old sheets they are made of."""
        rows: list[list[Words]] = []
        for name, (_, element_count, coverage) in self.written.items():
            shares = [
                f"{self.cutter.sheets[index].name} ({100 * share:.0f}%)"
                for index, share in coverage.shares.items()
            ]
            covered = figure(100 * min(1, sum(coverage.shares.values())), 1)
            rows.append(
                [name, NumberCell(element_count), covered, ", ".join(coverage.missing), ", ".join(shares)]
            )
        columns = [Message(f"recut.{key}") for key in ("sheet", "elements", "covered", "missing", "made_of")]
        flagged = [number for number, row in enumerate(rows) if row[3]]  # those with missing sheets
        return Listing("sheets", Message("recut.sheets"), columns, rows, flagged)

    def element_counts(self) -> dict[str, dict[str, int]]:
        """Return, for each kind of element, how many were read, cut, changed, joined and written."""
        read, written = Counter[str](), Counter[str]()
        for totals, counts in ((self.cutter.before, read), (self.after, written)):
            for (_, kind), count in totals.counts.items():
                counts[kind] += count
        done = self.cutter.counts
        return {
            kind: {"read": read[kind]}
            | {what: done[kind, what] for what in ("cut", "changed", "joined")}
            | {"written": written[kind]}
            for kind in sorted(read + written)
        }

    def elements_listing(self) -> Listing:
        """Return the counts of `element_counts` as a table."""
        rows: list[list[Words]] = [
            [Message(f"recut.kind_{kind.lower()}"), *map(NumberCell, counts.values())]
            for kind, counts in self.element_counts().items()
        ]
        keys = ("kind_title", "read", "cut", "changed", "joined", "written")
        return Listing("elements", Message("recut.account"), [Message(f"recut.{key}") for key in keys], rows)

    def classes_listing(self) -> Listing:
        """Return a table of each class's count, and its total area or length, before and after cutting."""
        before, after = self.cutter.before, self.after
        rows: list[list[Words]] = []
        for key in sorted(before.counts.keys() | after.counts.keys()):
            class_code, kind = key
            has_size = kind in ("E1", "E2")  # areas and lines
            sizes = [totals.sizes[key] if has_size else math.nan for totals in (before, after)]
            counts = (NumberCell(totals.counts.get(key, 0)) for totals in (before, after))
            figures = (figure(value, 3) for value in (*sizes, sizes[1] - sizes[0]))
            rows.append([class_code, Message(f"recut.kind_{kind.lower()}"), *counts, *figures])
        keys = ("class", "kind_title", "read", "written", "size_before", "size_after", "size_change")
        columns = [Message(f"recut.{key}") for key in keys]
        return Listing("classes", Message("recut.classes"), columns, rows, detail=True)

    def diagnostics(self, job: FileJob) -> Iterator[Diagnostic]:
        """Yield the warnings and the note about the recutting.

        One example is the warning that the input covers only part of a new sheet.
        """
        missing = sorted({name for sheet in self.written.values() for name in sheet.coverage.missing})
        if partial := [name for name, sheet in self.written.items() if sheet.coverage.missing]:
            about = {"count": len(partial), "total": len(self.written), "missing": _first_names(missing)}
            yield Diagnostic.warning(Message("recut.partial", **about))
        if not self.cutter.lattice.is_national:
            north, east = self.cutter.lattice.size
            yield Diagnostic.warning(Message("recut.own_scheme", north=north, east=east))
        elif self.cutter.unnumbered:
            yield Diagnostic.warning(Message("recut.beyond_scheme", count=self.cutter.unnumbered))
        if circles := self.cutter.counts["E3", "changed"]:
            yield Diagnostic.warning(Message("recut.circles", count=circles))
        for cause, places in self.cutter.anomalies.items():
            if places:
                yield Diagnostic.warning(
                    Message(f"recut.{cause}", count=len(places), places=_first_names(places))
                )
        others = [*job.documents, *job.naming_system, *job.copied, *job.orphans]
        if names := [name for name in others if PurePosixPath(name).suffix.lower() not in (".dm", ".dmi")]:
            yield Diagnostic.warning(Message("recut.others", names=_first_names(names)))
        yield Diagnostic.note(Message("recut.headings"))


def _merge_reports(reports: Sequence[Report]) -> Report:
    """Return one report that combines the counts, flagged rows, diagnostics and steps of all the files."""
    name = ", ".join(_first_names([report.name for report in reports])[:_NAMED_IN_TITLE])
    if len(reports) > _NAMED_IN_TITLE:
        name += ", …"
    whole = replace(reports[0], name=name, samples=[])
    whole.counts, whole.caveats, whole.trust = Counter(), Counter(), Counter()
    whole.marks, whole.steps = [], []
    for report in reports:
        whole.counts += report.counts
        whole.caveats += report.caveats
        whole.trust += report.trust
        whole.marks += [
            mark._replace(sheet=report.name) for mark in report.marks[: LISTED - len(whole.marks)]
        ]
        whole.adopt_diagnostics(report)
        merge_steps(whole.steps, report.steps)
    return whole


def _check_inputs(reports: Sequence[Report]) -> None:
    """Raise `SokuchiError` unless all the files are DM files in the same source system."""
    if other_files := [report.name for report in reports if not report.sheets]:
        raise SokuchiError("recut.not_dm", names=_first_names(other_files))
    file_by_source = {report.source: report.name for report in reports}
    if len(file_by_source) > 1:
        raise SokuchiError("recut.two_sources", names=_first_names(list(file_by_source.values())))


def recut(request: Request) -> list[Answer] | None:
    """Convert DM sheets, cut them along the new sheet lines, write them as a zip, and return the answer.

    If any file fails, nothing is written and the answers are those of the failed files, since a missing sheet
    would leave holes. Return None if no file is a DM file.
    """
    options = request.options[DmOptions]
    if options.dm_method != "all":
        raise SokuchiError("recut.needs_all").offering(
            Choice(Message("sheet.method_all"), {"dm_method": "all"})
        )
    with tempfile.TemporaryFile() as spool:
        work = _Recut(request, spool)
        job = work.read()
        if not any(report.detected.get("format") == "dm" for report in job.reports):
            return None
        reports = [report for report in job.reports if not isinstance(report.error, IndexOnlyError)]
        if failed := [report for report in reports or job.reports if report.error]:
            return list(map(answer_for, failed))
        _check_inputs(reports)
        if not work.cutter.count:
            raise NoCoordinatesError("convert.no_points")
        stem = job.stem
        work.write(request.destination.open(stem, ".zip"))
    return [_finish_job(request, work, job, reports)]


def _finish_job(request: Request, work: _Recut, job: FileJob, reports: Sequence[Report]) -> Answer:
    """Return the answer for a job whose sheets are written.

    This also checks the seams and writes any faults in them, and writes the report and the plots if asked.
    """
    is_converted = any(methods.moves_positions(report.steps) for report in reports)
    whole = _merge_reports(reports)
    if not is_converted:
        for report in (whole, *reports):
            report.withdraw(lambda diagnostic: diagnostic.code == "sheet.method_all")
            report.note(Message("recut.only_cut"))
    answer, diagnostics = answer_for(whole), list(work.diagnostics(job))
    if request.writing.save_as:
        diagnostics.append(Diagnostic.warning(Message("recut.only_dm")))
    answer.diagnostics += diagnostics
    answer.counts.append((Message("recut.count"), len(work.written), "ok"))
    answer.drawing = work.drawing()
    listings = [work.sheets_listing(), work.elements_listing(), work.classes_listing()]
    max_rows = _ROWS_SHOWN if answer.drawing else None  # only the page has a drawing
    answer.listings += [replace(listing, rows=listing.rows[:max_rows]) for listing in listings]
    answer.data["elements"] = work.element_counts()
    answer.data["sheets"] = {
        name: {
            "elements": count,
            "covered": min(1, sum(coverage.shares.values())),
            "missing": coverage.missing,
        }
        for name, (_, count, coverage) in work.written.items()
    }
    joins = dm.report_seams(request, job.stem, work.seams, answer)
    if request.options[DmOptions].dm_report:
        if reports[0].target and reports[0].target.datum != Datum.TOKYO:
            diagnostics.append(Diagnostic.note(LEGEND_REMARK))
        method = (
            "３．全座標、図郭割の変更（第55～63条）" if is_converted else "図郭割の変更のみ（第55～63条）"
        )
        dm.write_accuracy_report(request, job.stem, reports, method, diagnostics, joins + listings)
    work.plots.write(request, job.stem)
    return answer
