"""A job of DM sheets, cut along the new sheet lines. The page loads this when it is first used."""

import math
import re
import tempfile
import zipfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PurePosixPath
from typing import IO

import numpy as np

from sokuchi import methods
from sokuchi.app.answer import Answer, DiscardedOutput, Listing, Request, Words
from sokuchi.app.batch import FileJob
from sokuchi.app.jobs import dm
from sokuchi.app.jobs.file_answers import answer_for
from sokuchi.diagnostics import Diagnostic
from sokuchi.errors import Choice, SokuchiError
from sokuchi.formats.dm import DmJob, DmOptions
from sokuchi.formats.dm.drawing import Picture
from sokuchi.formats.dm.records import DmFile, Moved
from sokuchi.formats.dm.recut.coverage import Coverage
from sokuchi.formats.dm.recut.cutter import Cutter
from sokuchi.formats.dm.recut.totals import Totals
from sokuchi.formats.dm.seams import Seams
from sokuchi.io.refusals import IndexOnlyError, NoCoordinatesError
from sokuchi.messages import Message, quote
from sokuchi.pipeline.report import LISTED, Report
from sokuchi.result import Floats
from sokuchi.spreadsheets import Figure, figure
from sokuchi.survey.papers.wording import LEGEND_REMARK
from sokuchi.systems import Datum
from sokuchi.transformer import merge_steps

_INDEX_FILE = "index.dmi"
_READING_SHARE = 0.6  # of the time
_NAMED_ITEMS, _ROWS_SHOWN = 12, 100


def _first_names(names: Sequence[str]) -> tuple[str, ...]:
    return (*map(quote, names[:_NAMED_ITEMS]), *[f"… ({len(names)})"] * (len(names) > _NAMED_ITEMS))


class _Recut:
    def __init__(self, request: Request, spool: IO[bytes]) -> None:
        self._request, self._options = request, request.options[DmOptions]
        self.cutter, self.seams, self.plots = Cutter(spool), Seams(), dm.Plots()
        self.after = Totals()
        self.made: dict[str, tuple[Floats, int, Coverage]] = {}  # corners, elements, and what it is made of
        self.picture: Picture | None = None

    def read(self) -> FileJob:
        request = self._request
        inner = Request(
            request.values,
            DiscardedOutput(),
            request.files,
            lambda done: request.progress(_READING_SHARE * done),
        )
        writing = replace(request.writing, draw=False, save_as=None)
        inner.options = request.options.but(DmJob(self._collect, dm_writes=False), writing)
        job = FileJob(inner, preview=False)
        job.run()
        return job

    def _collect(self, file: DmFile, sheets: list[Moved]) -> None:
        self.cutter.indexes += [file.index] * bool(file.index)
        for moved in sheets:
            # Here the new sheets' rounding counts, and not that within the old one.
            unit = moved.sheet.unit
            self.seams.add(file, moved._replace(written=np.rint(moved.new / unit) * unit))
            self.cutter.add(file, moved)

    def write(self, stream: IO[bytes]) -> None:
        """The totals and the drawings come from reading each new file again."""
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for number, new in enumerate(self.cutter.new_sheets(), 1):
                archive.writestr(re.sub(r"[^\w-]", "_", new.name) + ".dm", new.data)
                file = DmFile(new.data)
                sheet, positions = file.sheets[0], file.positions(file.sheets[0])
                self.made[new.name] = sheet.corners, len(sheet.elements), new.coverage
                self.after.add(file, sheet, positions)
                if self._options.dm_plot:
                    self.plots.add(file, sheet, positions, sheet.corners, self.cutter.sheets[0].codes[:1])
                if self._request.writing.draw:
                    self.picture = self.picture or Picture.of_job(np.concatenate(self._old_corners))
                    self.picture.add(file, sheet, positions)
                self._request.progress(_READING_SHARE + (1 - _READING_SHARE) * number / self.cutter.count)
            if index := self.cutter.index(self.after):
                archive.writestr(_INDEX_FILE, index)

    @property
    def _old_corners(self) -> list[Floats]:
        return [sheet.new for sheet in self.cutter.sheets]

    def drawing(self) -> str:
        key = [Message(f"recut.{own}_lines").text(self._request.writing.language) for own in ("new", "old")]
        new = {name: own[0] for name, own in self.made.items()}
        return self.picture.svg(self._old_corners, new, key) if self.picture else ""

    def sheets(self) -> Listing:
        rows: list[list[Words]] = []
        for name, (_, elements, coverage) in self.made.items():
            shares = [
                f"{self.cutter.sheets[n].name} ({100 * own:.0f}%)" for n, own in coverage.shares.items()
            ]
            covered = figure(100 * min(1, sum(coverage.shares.values())), 1)
            rows.append([name, Figure(elements), covered, ", ".join(coverage.missing), ", ".join(shares)])
        columns = [Message(f"recut.{key}") for key in ("sheet", "elements", "covered", "missing", "made_of")]
        flagged = [number for number, row in enumerate(rows) if row[3]]
        return Listing("sheets", Message("recut.sheets"), columns, rows, flagged)

    def element_counts(self) -> dict[str, dict[str, int]]:
        """By kind of element."""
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

    def elements(self) -> Listing:
        rows: list[list[Words]] = [
            [Message(f"recut.kind_{kind.lower()}"), *map(Figure, own.values())]
            for kind, own in self.element_counts().items()
        ]
        keys = ("kind_title", "read", "cut", "changed", "joined", "written")
        return Listing("elements", Message("recut.account"), [Message(f"recut.{key}") for key in keys], rows)

    def classes_listing(self) -> Listing:
        before, after = self.cutter.before, self.after
        rows: list[list[Words]] = []
        for key in sorted(before.counts.keys() | after.counts.keys()):
            sizes = [own.sizes[key] if key[1] in ("E1", "E2") else math.nan for own in (before, after)]
            counts = (Figure(own.counts.get(key, 0)) for own in (before, after))
            figures = (figure(value, 3) for value in (*sizes, sizes[1] - sizes[0]))
            rows.append([key[0], Message(f"recut.kind_{key[1].lower()}"), *counts, *figures])
        keys = ("class", "kind_title", "read", "written", "size_before", "size_after", "size_change")
        columns = [Message(f"recut.{key}") for key in keys]
        return Listing("classes", Message("recut.classes"), columns, rows, detail=True)

    def diagnostics(self, job: FileJob) -> Iterator[Diagnostic]:
        missing = sorted({name for _, _, coverage in self.made.values() for name in coverage.missing})
        if partial := [name for name, own in self.made.items() if own[2].missing]:
            about = {"count": len(partial), "total": len(self.made), "missing": _first_names(missing)}
            yield Diagnostic.warning(Message("recut.partial", **about))
        if not self.cutter.lattice.is_national:
            north, east = self.cutter.lattice.size
            yield Diagnostic.warning(Message("recut.own_scheme", north=north, east=east))
        elif self.cutter.unnumbered:
            yield Diagnostic.warning(Message("recut.beyond_scheme", count=self.cutter.unnumbered))
        if circles := self.cutter.counts["E3", "changed"]:
            yield Diagnostic.warning(Message("recut.circles", count=circles))
        for cause, places in self.cutter.doubted.items():
            if places:
                yield Diagnostic.warning(
                    Message(f"recut.{cause}", count=len(places), places=_first_names(places))
                )
        others = [*job.documents, *job.naming_system, *job.copied, *job.orphans]
        if names := [name for name in others if PurePosixPath(name).suffix.lower() not in (".dm", ".dmi")]:
            yield Diagnostic.warning(Message("recut.others", names=_first_names(names)))
        yield Diagnostic.note(Message("recut.headings"))


def _merge_reports(reports: Sequence[Report]) -> Report:
    """One account of all the files."""
    whole = replace(
        reports[0], name=", ".join(_first_names([report.name for report in reports])[:3]), samples=[]
    )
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
    whole.name += ", …" * (len(reports) > 3)
    return whole


def _check_inputs(reports: Sequence[Report]) -> None:
    if strangers := [report.name for report in reports if not report.sheets]:
        raise SokuchiError("recut.not_dm", names=_first_names(strangers))
    if len(sources := {report.source: report.name for report in reports}) > 1:
        raise SokuchiError("recut.two_sources", names=_first_names(list(sources.values())))


def recut(request: Request) -> list[Answer] | None:
    """All the sheets or none, since a sheet that failed would leave holes. None if no file is DM."""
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
    answer.counts.append((Message("recut.count"), len(work.made), "ok"))
    answer.drawing = work.drawing()
    listings = [work.sheets(), work.elements(), work.classes_listing()]
    answer.listings += [
        replace(own, rows=own.rows[: _ROWS_SHOWN if answer.drawing else None]) for own in listings
    ]
    answer.data["elements"] = work.element_counts()
    answer.data["sheets"] = {
        name: {"elements": count, "covered": min(1, sum(own.shares.values())), "missing": own.missing}
        for name, (_, count, own) in work.made.items()
    }
    joins = dm.report_seams(request, job.stem, work.seams, answer)
    if request.options[DmOptions].dm_report:
        is_world = reports[0].target and reports[0].target.datum != Datum.TOKYO
        diagnostics += [Diagnostic.note(LEGEND_REMARK)] * bool(is_world)
        method = f"{'３．全座標、' * is_converted}図郭割の変更{'のみ' * (not is_converted)}（第55～63条）"
        dm.write_accuracy_report(request, job.stem, reports, method, diagnostics, joins + listings)
    work.plots.write(request, job.stem)
    return answer
