"""Converting whatever was handed over: one file, a Shapefile's parts, several files, or a zip of them."""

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
from sokuchi.pipeline.report import Mark, Report
from sokuchi.spreadsheets import CsvWriter
from sokuchi.tables.read.titles import titled_pair
from sokuchi.tables.read.workbook import is_workbook

MARKS_SUFFIX = ".report.csv"
SET_ASIDE = "not-converted"  # the folder, in a zip, for files that failed
_MAX_ZIP_DEPTH = 2  # a KMZ in a zip, and no further
_PREVIEWED_FILES = 3
_MARKUP_SUFFIXES = (".json", ".xml", ".html", ".htm")
_COORDINATE_LIKE_NUMBER = re.compile(rb"\d{4}\.\d\d|\d\d\.\d{4}")
_MIN_COORDINATE_NUMBERS = 5  # numbers: more than the box of a file of metadata has
_SYSTEM_WORDS = re.compile("測地系|座標系|境界座標|referenceSystem")
_IMAGES = set(rasters.IMAGES)
_IMAGE_METADATA = {suffix + rasters.METADATA for suffix in _IMAGES}
_DATA_SUFFIXES = {suffix for kind in FORMATS for suffix in kind.suffixes}


@dataclass(frozen=True)
class PlanCheck(OptionGroup):
    """`judge_file` returns the error to refuse a file with. Under a saved plan, that may be a misfit."""

    judge_file: Callable[[Report], SokuchiError | None] = lambda report: report.error


def marks_header(language: str) -> list[str]:
    return [Message(f"column.{key}").text(language) for key in ("file", "line", "status", "cause")]


def _temporary_file() -> IO[bytes]:
    return tempfile.TemporaryFile()


def _is_archive(file: InputFile) -> bool:
    """A Word file and many others are zips too."""
    return (
        file.head.startswith(archives.SIGNATURES) and not unsupported.identify(file) and not is_workbook(file)
    )


def _is_orphan(file: InputFile) -> bool:
    """It describes a file that is not there."""
    return file.suffix in (*companions.INDEXES, *companions.METADATA)


def _names_system(file: InputFile) -> bool:
    texts = (file.head.decode(encoding, "ignore") for encoding in ("utf-8", "cp932"))
    return any(map(_SYSTEM_WORDS.search, texts))


def _holds_no_coordinates(file: InputFile, report: Report) -> bool:
    """Whether a file that has failed is no failure, since it holds no coordinates."""
    if file.suffix in companions.SHAPEFILE:
        return not titled_pair(list(dbf.fields(file, None))) if file.suffix == ".dbf" else True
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
    """`reports` gets one entry for each file with coordinates. The others are named in lists."""

    def __init__(self, request: Request, preview: bool, most_previewed: float = _PREVIEWED_FILES) -> None:
        self._most_previewed = most_previewed
        self.reports: list[Report] = []
        self.documents: list[str] = []
        self.copied: list[str] = []  # in which nothing was found
        self.naming_system: list[str] = []  # the same, but they name a system
        self.orphans: list[str] = []
        self._request, self._preview = request, preview
        self._marks_writer: CsvWriter | None = None
        self._input_stem = ""
        self._current_report: Report | None = None
        self._stem_ending: str | None = None
        self.is_zip = False
        self._unzipped_bytes = 0

    def run(self) -> None:
        request = self._request
        files = request.files
        names = [file.name for file in files]
        if folder_name := request.values.get("folder_name"):
            self._input_stem = folder_name
            self._zip_inputs(depth=1)  # a folder's files are treated as the members of a zip
            return
        groups = companions.grouped(names)
        index, parts = next(iter(groups.items()))
        file = InputFile(files[index].name, files[index].stream, {key: files[i] for key, i in parts.items()})
        self._input_stem = PurePosixPath(file.name).stem if len(groups) == 1 else "sokuchi"
        is_one = len(groups) == 1 and not (request.values.get("as_zip") and not _is_archive(file))
        has_parts = shapefile.recognise(file) or bool(parts.keys() & _IMAGES)
        if not is_one or (has_parts and request.values.get("zip_parts")):
            self._zip_inputs(depth=0)
            return

        def output(suffix: str | None = None) -> IO[bytes]:
            return self._open_output(file.suffix if suffix is None else suffix, file.suffix)

        self._convert(file, output, 0, request.progress)

    def _zip_inputs(self, depth: int) -> None:
        """Convert all the job's inputs into one zip."""
        files, progress = self._request.files, self._request.progress
        self._convert_into_zip(
            [file.name for file in files], files.__getitem__, self._open_output(".zip"), depth, progress
        )
        if not self.reports:
            raise NoCoordinatesError("convert.no_points")

    def _open_output(self, suffix: str, old_suffix: str = "") -> IO[bytes]:
        """TKY2JGD's x.in becomes x.out. Any other name gets the new system added."""
        if suffix == ".out" and old_suffix != ".out":
            self._stem_ending = ""
        return self._request.destination.open(
            self.stem, suffix, main=suffix not in (*shapefile.PARTS, *_IMAGES, *_IMAGE_METADATA)
        )

    @property
    def stem(self) -> str:
        """Of every output, fixed when the first is opened."""
        if self._stem_ending is None:
            writing = self._request.writing
            target = (
                (self._current_report and self._current_report.target)
                or self._request.route.target
                or "local"
            )
            heights_only = writing.geoid_model and not writing.add
            self._stem_ending = "_geoid" if heights_only else "_" + re.sub(r"\W", "-", str(target).lower())
        return self._input_stem + self._stem_ending

    def _convert(
        self, file: InputFile, output: Output, depth: int, progress: Callable[[float], None]
    ) -> Report | None:
        """Convert a file, or all that a zip holds. Returns the file's report; a zip has none of its own."""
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
        if depth >= _MAX_ZIP_DEPTH:
            raise SokuchiError("file.too_deep", limit=_MAX_ZIP_DEPTH)
        archive = archives.Archive(file.stream)
        self._unzipped_bytes += archive.size
        if self._unzipped_bytes > limits.UNZIPPED_BYTES:
            raise SokuchiError("file.zip_size", limit=limits.UNZIPPED_BYTES // limits.MEGABYTE)
        names = list(archive.members)

        def extract(index: int) -> InputFile:
            stream = _temporary_file()  # _zip closes it
            stream.writelines(archive.chunks(names[index]))
            return InputFile(names[index], stream)

        before = len(self.reports)
        self._convert_into_zip(
            names, extract, output(), depth + 1, progress, only=".kml" if file.suffix == ".kmz" else None
        )
        new = self.reports[before:]
        if not new:
            raise NoCoordinatesError("convert.no_points")
        if depth and all(report.error for report in new):  # so that this zip is set aside whole
            del self.reports[before:]
            raise next(report.error for report in new if report.error)

    def _convert_into_zip(
        self,
        names: Sequence[str],
        get: Callable[[int], InputFile],
        stream: IO[bytes],
        depth: int,
        progress: Callable[[float], None],
        only: str | None = None,
    ) -> None:
        """Convert files into a zip, under their own names. Descriptions of old coordinates are left out."""
        groups = companions.grouped(names)
        self.is_zip = True

        def advance(done: int, fraction: float) -> None:
            progress((done + fraction) / len(groups))

        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for done, (index, parts) in enumerate(groups.items()):
                if self._preview and len(self.reports) >= self._most_previewed:
                    self.reports[-1].partial = True
                    break
                with ExitStack() as stack:
                    originals = [get(i) for i in (index, *parts.values())]
                    for original in originals if depth else ():
                        stack.enter_context(original.stream)
                    file = InputFile(
                        names[index], originals[0].stream, dict(zip(parts, originals[1:], strict=True))
                    )
                    wanted = not archives.is_litter(file.name) and only in (None, file.suffix)
                    staged = self._stage_member(file, stack, depth, partial(advance, done)) if wanted else ""
                    if isinstance(staged, str):
                        _add_to_zip(
                            archive, ((staged + original.name, original.stream) for original in originals)
                        )
                    else:
                        _add_to_zip(archive, staged)

    def _stage_member(
        self, file: InputFile, stack: ExitStack, depth: int, progress: Callable[[float], None]
    ) -> list[tuple[str, IO[bytes]]] | str:
        """A member's new files, held back until it has succeeded; or else the folder for its old ones."""
        staged: list[tuple[str, IO[bytes]]] = []

        def output(suffix: str | None = None) -> IO[bytes]:
            staged.append((_name_in_zip(file, suffix), stack.enter_context(_temporary_file())))
            return staged[-1][1]

        if depth and _is_orphan(file):
            self.orphans.append(file.name)
            return f"{SET_ASIDE}/"
        report = self._convert(file, output, depth, progress)
        if not report or not report.error:
            spent = {
                *companions.spent(file.suffix),
                *shapefile.PARTS,
                *(PurePosixPath(name).suffix.lower() for name, _ in staged),
            }
            return staged + [
                (part.name, part.stream) for ending, part in file.parts.items() if ending not in spent
            ]
        is_document = isinstance(report.error, DocumentError)
        if (depth or is_document or file.suffix == ".dmi") and _holds_no_coordinates(file, report):
            own = (
                self.documents if is_document else self.naming_system if _names_system(file) else self.copied
            )
            own.append(self.reports.pop().name)
            return ""
        report.set_aside = [Message("answer.set_aside", folder=SET_ASIDE)]
        if names := tuple(quote(part.name) for part in file.parts.values()):
            report.set_aside.append(Message("answer.set_aside_with", names=names))
        return f"{SET_ASIDE}/"

    def _write_marks(self, name: str, marks: list[Mark]) -> None:
        """Every marked row goes into a list beside the output, however many there are."""
        language = self._request.writing.language
        if self._marks_writer is None:
            self._marks_writer = CsvWriter(
                self._request.destination.open(self.stem, MARKS_SUFFIX, main=False)
            )
            self._marks_writer.write([marks_header(language)])
        worded: dict[
            tuple[int, ...], tuple[str, str]
        ] = {}  # by identity: most rows share the same few causes

        def words(mark: Mark) -> tuple[str, str]:
            key = (mark.status, *map(id, mark.causes))
            if key not in worded:
                worded[key] = mark.status.label, " ".join(cause.text(language) for cause in mark.causes)
            return worded[key]

        self._marks_writer.write([name, mark.place, *words(mark)] for mark in marks)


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
    for name, stream in files:
        path, count = PurePosixPath(name), 1
        while name in archive.NameToInfo:  # two inputs of the same name
            count += 1
            name = str(path.with_stem(f"{path.stem} ({count})"))
        entry = zipfile.ZipInfo(name, time.localtime()[:6])
        entry.compress_type, entry.file_size = zipfile.ZIP_DEFLATED, stream.seek(0, 2)
        stream.seek(0)
        with archive.open(entry, "w") as member:
            shutil.copyfileobj(stream, member)
