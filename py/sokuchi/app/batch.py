"""Converts a job's input: one file, the parts of a Shapefile, several files, a folder or a zip."""

import os
import re
import shutil
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import PurePosixPath
from typing import IO

from sokuchi import archives, limits
from sokuchi.app.answer import Request
from sokuchi.errors import SokuchiError
from sokuchi.formats import FORMATS, shapefile
from sokuchi.formats.shapefile import dbf
from sokuchi.io import companions, rasters, unsupported
from sokuchi.io.refusals import DecimalMarkError, DocumentError, NoCoordinatesError
from sokuchi.io.streams import InputFile, Output
from sokuchi.messages import Message, quote
from sokuchi.options import OptionGroup
from sokuchi.pipeline import dispatch
from sokuchi.pipeline.inspection import Inspection
from sokuchi.pipeline.report import MarkedRow, Report
from sokuchi.spreadsheets import CsvWriter
from sokuchi.tables.read.titles import titled_pair
from sokuchi.tables.read.workbook import is_workbook

MARKS_SUFFIX = ".report.csv"
SET_ASIDE = "not-converted"  # the folder, in a zip, for files that failed
_MAX_ZIP_DEPTH = 2  # a KMZ in a zip, and no further
_PREVIEWED_FILES = 3
_MARKUP_SUFFIXES = (".json", ".xml", ".html", ".htm")
_COORDINATE_LIKE_NUMBER = re.compile(rb"\d{4}\.\d\d|\d\d\.\d{4}")
_MIN_COORDINATE_NUMBERS = 5  # in a data file; the bounding box in a metadata file has only four
_SYSTEM_WORDS = re.compile("測地系|座標系|境界座標|referenceSystem")
_IMAGES = set(rasters.IMAGES)
_IMAGE_METADATA = {suffix + rasters.METADATA for suffix in _IMAGES}
_DATA_SUFFIXES = {suffix for file_format in FORMATS for suffix in file_format.suffixes}


@dataclass(frozen=True)
class PlanCheck(OptionGroup):
    """The hook through which a saved plan can refuse a file that does not fit it.

    `judge_file` returns the error to refuse the file with, or None. By default that is the file's own error.
    """

    judge_file: Callable[[Report], SokuchiError | None] = lambda report: report.error


def marks_header(language: str) -> list[str]:
    """Return the header row of the CSV file that lists the rows with a warning or an error."""
    return [Message(f"column.{key}").text(language) for key in ("file", "line", "status", "cause")]


def _temporary_file() -> IO[bytes]:
    return tempfile.TemporaryFile()


def _is_archive(file: InputFile) -> bool:
    """Return whether the file is a zip of other files, rather than a workbook, a Word file or the like."""
    return (
        file.head.startswith(archives.SIGNATURES) and not unsupported.identify(file) and not is_workbook(file)
    )


def _is_orphan(file: InputFile) -> bool:
    """Return whether the file is an index or metadata, which is of no use without the file it describes."""
    return file.suffix in (*companions.INDEXES, *companions.METADATA)


def _names_system(file: InputFile) -> bool:
    """Return whether the start of the file mentions a datum, a coordinate system or bounding coordinates."""
    texts = (file.head.decode(encoding, "ignore") for encoding in ("utf-8", "cp932"))
    return any(map(_SYSTEM_WORDS.search, texts))


def _holds_no_coordinates(file: InputFile, report: Report) -> bool:
    """Return whether a file that failed to convert holds no coordinates, and so is no real failure."""
    if file.suffix == ".dbf":
        return not titled_pair(list(dbf.fields(file, None)))
    if file.suffix in companions.SHAPEFILE:
        return True
    if (
        file.suffix in _MARKUP_SUFFIXES
        and len(_COORDINATE_LIKE_NUMBER.findall(file.head)) >= _MIN_COORDINATE_NUMBERS
    ):
        return False
    if isinstance(report.error, DecimalMarkError):
        return report.is_document
    if isinstance(report.error, NoCoordinatesError):
        return report.is_document or file.suffix not in _DATA_SUFFIXES
    return False


class FileJob:
    """Converts all the files of a request, and collects what became of each.

    `reports` gets one entry for each file with coordinates. The names of the other files go into `documents`,
    `copied`, `naming_system` and `orphans`. A preview stops after `most_previewed` files.
    """

    def __init__(self, request: Request, preview: bool, most_previewed: float = _PREVIEWED_FILES) -> None:
        self._most_previewed = most_previewed
        self.reports: list[Report] = []
        self.documents: list[str] = []  # documents and pictures, copied unchanged
        self.copied: list[str] = []  # other files in which no coordinates were found
        self.naming_system: list[str] = []  # as `copied`, but these name a system or bounds
        self.orphans: list[str] = []  # sidecar files whose main file is missing
        self._request, self._preview = request, preview
        self._marks_writer: CsvWriter | None = None
        self._input_stem = ""
        self._current_report: Report | None = None  # of the file that is being converted
        self._stem_ending: str | None = None  # added to the input's stem to name the outputs
        self.is_zip = False  # whether the output is a zip
        self._unzipped_bytes = 0  # over all the job's zips, which share one limit

    def run(self) -> None:
        """Convert the request's files. One input gives one output, and several inputs give one zip."""
        request = self._request
        files = request.files
        names = [file.name for file in files]
        if folder_name := request.values.get("folder_name"):
            self._input_stem = folder_name
            self._zip_inputs(depth=1)  # a folder's files are treated as the members of a zip
            return
        groups = companions.group_files(names)
        index, parts = next(iter(groups.items()))
        file = InputFile(files[index].name, files[index].stream, {key: files[i] for key, i in parts.items()})
        self._input_stem = PurePosixPath(file.name).stem if len(groups) == 1 else "sokuchi"
        is_zip_wanted = request.values.get("as_zip") and len(groups) == 1 and not _is_archive(file)
        has_parts = shapefile.recognise(file) or bool(parts.keys() & _IMAGES)
        if len(groups) > 1 or is_zip_wanted or (has_parts and request.values.get("zip_parts")):
            self._zip_inputs(depth=0)
            return

        def output(suffix: str | None = None) -> IO[bytes]:
            return self._open_output(file.suffix if suffix is None else suffix, file.suffix)

        self._convert(file, output, 0, request.progress)

    def _zip_inputs(self, depth: int) -> None:
        """Convert all the job's inputs into one zip. Raise `NoCoordinatesError` if none has coordinates."""
        files, progress = self._request.files, self._request.progress
        self._convert_into_zip(
            [file.name for file in files], files.__getitem__, self._open_output(".zip"), depth, progress
        )
        if not self.reports:
            raise NoCoordinatesError("convert.no_points")

    def _open_output(self, suffix: str, old_suffix: str = "") -> IO[bytes]:
        """Open an output file of the job with this suffix.

        `old_suffix` is the suffix of the input file. As in TKY2JGD, x.in becomes x.out. Any other name gets
        the target system added.
        """
        if suffix == ".out" and old_suffix != ".out":
            self._stem_ending = ""
        return self._request.destination.open(
            self.stem, suffix, main=suffix not in (*shapefile.PARTS, *_IMAGES, *_IMAGE_METADATA)
        )

    @property
    def stem(self) -> str:
        """Return the stem of every output's name, such as "points_jgd2011-9". It is fixed on first use."""
        if self._stem_ending is None:
            writing, report = self._request.writing, self._current_report
            target = (report and report.target) or self._request.route.target or "local"
            if writing.geoid_model and not writing.add:  # only geoid heights are written
                self._stem_ending = "_geoid"
            else:
                self._stem_ending = "_" + re.sub(r"\W", "-", str(target).lower())
        return self._input_stem + self._stem_ending

    def _convert(
        self, file: InputFile, output: Output, depth: int, progress: Callable[[float], None]
    ) -> Report | None:
        """Convert a file, or all that a zip holds, and add the reports to `reports`.

        Return the file's report, which holds any error, or None for a zip that was converted. `depth` is the
        number of zips or folders around the file.
        """
        report = self._current_report = Report(file.name)
        try:
            if not _is_archive(file):
                inspection = Inspection(
                    file,
                    self._request.options,
                    report,
                    on_marks=partial(self._write_marks, file.name),
                    progress=progress,
                    is_preview=self._preview,
                )
                dispatch.convert(FORMATS, inspection, output)
            else:
                self._convert_archive(file, output, depth, progress)
                return None
        except SokuchiError as error:
            report.error = error
        report.error = self._request.options[PlanCheck].judge_file(report)
        self.reports.append(report)
        return report

    def _convert_archive(
        self, file: InputFile, output: Output, depth: int, progress: Callable[[float], None]
    ) -> None:
        """Convert the members of a zip into a new zip.

        Raise `SokuchiError` if it is nested too deeply, is too large or holds no coordinates, or if it lies
        within another zip and all its members failed.
        """
        if depth >= _MAX_ZIP_DEPTH:
            raise SokuchiError("file.too_deep", limit=_MAX_ZIP_DEPTH)
        archive = archives.Archive(file.stream)
        self._unzipped_bytes += archive.size
        if self._unzipped_bytes > limits.UNZIPPED_BYTES:
            raise SokuchiError("file.zip_size", limit=limits.UNZIPPED_BYTES // limits.MEGABYTE)
        names = list(archive.members)

        def extract(index: int) -> InputFile:
            stream = _temporary_file()  # `_convert_into_zip` closes it
            stream.writelines(archive.chunks(names[index]))
            return InputFile(names[index], stream)

        earlier_count = len(self.reports)
        self._convert_into_zip(
            names, extract, output(), depth + 1, progress, only=".kml" if file.suffix == ".kmz" else None
        )
        new_reports = self.reports[earlier_count:]
        if not new_reports:
            raise NoCoordinatesError("convert.no_points")
        if depth and all(report.error for report in new_reports):  # so that this zip is set aside whole
            del self.reports[earlier_count:]
            raise next(report.error for report in new_reports if report.error)

    def _convert_into_zip(
        self,
        names: Sequence[str],
        open_member: Callable[[int], InputFile],
        stream: IO[bytes],
        depth: int,
        progress: Callable[[float], None],
        only: str | None = None,
    ) -> None:
        """Convert the named files, and write them under the same names as a zip to `stream`.

        `open_member` opens a file by its index in `names`. With `only`, files of any other suffix are copied
        unchanged. Files that fail go into the folder `SET_ASIDE`. Sidecar files that describe the old
        coordinates are left out.
        """
        groups = companions.group_files(names)
        self.is_zip = True

        def advance(done: int, fraction: float) -> None:
            progress((done + fraction) / len(groups))

        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for done, (index, parts) in enumerate(groups.items()):
                if self._preview and len(self.reports) >= self._most_previewed:
                    self.reports[-1].partial = True
                    break
                with ExitStack() as stack:
                    originals = [open_member(i) for i in (index, *parts.values())]
                    if depth:  # within a zip or a folder, each file is closed as soon as it is done
                        for original in originals:
                            stack.enter_context(original.stream)
                    file = InputFile(
                        names[index], originals[0].stream, dict(zip(parts, originals[1:], strict=True))
                    )
                    is_wanted = not archives.is_clutter(file.name) and only in (None, file.suffix)
                    staged = (
                        self._stage_member(file, stack, depth, partial(advance, done)) if is_wanted else ""
                    )
                    if isinstance(staged, str):  # the folder that the unconverted files go into
                        _add_to_zip(
                            archive, ((staged + original.name, original.stream) for original in originals)
                        )
                    else:
                        _add_to_zip(archive, staged)

    def _stage_member(
        self, file: InputFile, stack: ExitStack, depth: int, progress: Callable[[float], None]
    ) -> list[tuple[str, IO[bytes]]] | str:
        """Convert one member of a zip into temporary files, so that a failure leaves no partial output.

        On success, return the names and streams to put into the zip. Otherwise return the folder in the zip
        to copy the original files into: "" if they hold no coordinates, or else the folder for failed files.
        A file without coordinates gets no report, but is named in `documents`, `naming_system`, `copied` or
        `orphans`.
        """
        staged: list[tuple[str, IO[bytes]]] = []

        def output(suffix: str | None = None) -> IO[bytes]:
            staged.append((_name_in_zip(file, suffix), stack.enter_context(_temporary_file())))
            return staged[-1][1]

        if depth and _is_orphan(file):
            self.orphans.append(file.name)
            return f"{SET_ASIDE}/"
        report = self._convert(file, output, depth, progress)
        if not report or not report.error:
            superseded = {
                *companions.stale_endings(file.suffix),
                *shapefile.PARTS,
                *(PurePosixPath(name).suffix.lower() for name, _ in staged),
            }
            unchanged_parts = [part for ending, part in file.parts.items() if ending not in superseded]
            return staged + [(part.name, part.stream) for part in unchanged_parts]
        is_document = isinstance(report.error, DocumentError)
        if (depth or is_document or file.suffix == ".dmi") and _holds_no_coordinates(file, report):
            if is_document:
                name_list = self.documents
            elif _names_system(file):
                name_list = self.naming_system
            else:
                name_list = self.copied
            name_list.append(self.reports.pop().name)
            return ""
        report.set_aside = [Message("answer.set_aside", folder=SET_ASIDE)]
        if names := tuple(quote(part.name) for part in file.parts.values()):
            report.set_aside.append(Message("answer.set_aside_with", names=names))
        return f"{SET_ASIDE}/"

    def _write_marks(self, name: str, marks: list[MarkedRow]) -> None:
        """Append a file's rows that have a warning or an error to the CSV list beside the output.

        The list is created on first use. Unlike the report, it holds every such row.
        """
        language = self._request.writing.language
        if self._marks_writer is None:
            self._marks_writer = CsvWriter(
                self._request.destination.open(self.stem, MARKS_SUFFIX, main=False)
            )
            self._marks_writer.write([marks_header(language)])
        # Most rows share the same few causes, so their texts are cached by the identity of the messages.
        texts: dict[tuple[int, ...], tuple[str, str]] = {}

        def status_and_causes(mark: MarkedRow) -> tuple[str, str]:
            key = (mark.status, *map(id, mark.causes))
            if key not in texts:
                texts[key] = mark.status.label, " ".join(cause.text(language) for cause in mark.causes)
            return texts[key]

        self._marks_writer.write([name, mark.place, *status_and_causes(mark)] for mark in marks)


def _name_in_zip(file: InputFile, suffix: str | None) -> str:
    """Return the name that an output with this suffix gets in the zip. An image keeps its name."""
    if suffix is None or suffix == file.suffix:
        return file.name
    if suffix in _IMAGES:
        return file.parts[suffix].name
    if suffix in _IMAGE_METADATA:
        return file.parts[suffix.removesuffix(rasters.METADATA)].name + rasters.METADATA
    return str(PurePosixPath(file.name).with_suffix(suffix))


def _add_to_zip(archive: zipfile.ZipFile, files: Iterable[tuple[str, IO[bytes]]]) -> None:
    """Copy each stream into the zip under its name, adding " (2)" and so on to a name that is taken."""
    for name, stream in files:
        path, count = PurePosixPath(name), 1
        while name in archive.NameToInfo:  # two inputs of the same name
            count += 1
            name = str(path.with_stem(f"{path.stem} ({count})"))
        entry = zipfile.ZipInfo(name, time.localtime()[:6])
        entry.compress_type = zipfile.ZIP_DEFLATED
        entry.file_size = stream.seek(0, os.SEEK_END)
        stream.seek(0)
        with archive.open(entry, "w") as member:
            shutil.copyfileobj(stream, member)
