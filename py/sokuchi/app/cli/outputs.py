"""Writes the command's output files. They appear all together or not at all, and destroy nothing.

An existing file is replaced only in these cases:

- The user named it with -o.
- It is a side file of that named output, which exists too, as on a second run. Images are excepted.
- The user gave --force.
- It is our own list of marked rows.

An input is never replaced, and neither is a file that belongs to another dataset.
"""

import filecmp
import io
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, Self

from sokuchi.app.batch import MARKS_SUFFIX, marks_header
from sokuchi.app.cli import replacing
from sokuchi.app.cli.inputs import FolderListings
from sokuchi.diagnostics import Diagnostic
from sokuchi.errors import Choice, SokuchiError
from sokuchi.io import companions, rasters
from sokuchi.messages import LANGUAGES, Message

_BINARY_SUFFIXES = {".xlsx", ".xls", ".shp", ".las", ".laz", ".gpkg"}


class _PartFile(io.FileIO):
    """An output file that is being written under a temporary name.

    It remembers a failed write, since a library may swallow the exception.
    """

    def __init__(self, final_path: Path) -> None:
        self.path = replacing.temporary_path(final_path, "part")
        self.failure: OSError | None = None
        super().__init__(self.path, "x")

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            self.failure = error
            raise


class Outputs:
    """The files of one job. Each is written under a temporary name, and `commit` puts them all in place."""

    def __init__(
        self,
        output: str | None,
        inputs: Iterable[str | Path],
        force: bool,
        is_also_input: Callable[[Path], bool] | None = None,
    ) -> None:
        """Prepare to write to `output`, which is a file or a folder, or else beside the first input.

        `is_also_input` recognises an input that has no path of its own, such as standard input.
        """
        self._inputs, self._is_also_input = [Path(path) for path in inputs], is_also_input
        self._named_output: Path | None = None
        if not output:
            self._folder = self._inputs[0].parent if self._inputs else Path()
        elif Path(output).is_dir() or output.endswith(("/", os.sep)):
            self._folder = Path(output)
        else:
            self._named_output, self._folder = Path(output), Path(output).parent
        self._force = force
        self._may_replace = force or (self._named_output is not None and self._named_output.is_file())
        self._streams: dict[Path, io.BufferedWriter[_PartFile]] = {}  # by final path
        self._mains: list[Path] = []  # the final paths of the main outputs
        self._withdrawn: list[Path] = []
        self._new_folders: list[Path] = []  # created for the outputs, and removed again if left empty
        self._listings = FolderListings()
        self._diagnostics: list[Diagnostic] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        """Remove whatever was not committed. If a write failed, report that as the cause of the error."""
        failures = [(path, stream.raw.failure) for path, stream in self._streams.items()]
        for stream in self._streams.values():
            with suppress(OSError):  # closing writes what is buffered, and the disk may be full
                stream.close()
            stream.raw.path.unlink(missing_ok=True)
        for folder in self._new_folders:
            with suppress(OSError):  # it holds the outputs
                folder.rmdir()
        for path, failure in failures:
            if failure and isinstance(error, Exception):
                raise _unwritable_error(path, failure) from None

    def _path(self, stem: str, suffix: str, main: bool) -> Path:
        """Return an output's final path.

        If the user named the main output, side files take the stem of that name.
        """
        if not self._named_output:
            return self._folder / (stem + suffix)
        return self._named_output if main else self._folder / (self._named_output.stem + suffix)

    def locate(self, stem: str, suffix: str) -> str:
        """Return the absolute path that a main output will have."""
        return self._path(stem, suffix, main=True).resolve().as_posix()

    def withdraw(self, stem: str, suffix: str) -> None:
        """Note a side file that this run does not write, though an earlier run may have.

        `commit` treats it as outdated if this run may replace files.
        """
        self._withdrawn.append(self._path(stem, suffix, main=False))

    def open(self, stem: str, suffix: str, main: bool = True) -> IO[bytes]:
        """Open a new output under a temporary name, creating its folder if need be.

        Raise `SokuchiError` if the path is an input or cannot be written. Whether a main output may replace a
        file is checked at once, so that a long job is not run in vain. Side files are checked by `commit`.
        """
        path = self._path(stem, suffix, main)
        if path in self._streams:
            raise SokuchiError("file.several_outputs")
        if self._is_input(path):
            raise SokuchiError("file.is_input", name=str(path))
        if path.exists() and not path.is_file():
            raise SokuchiError("file.not_a_file", name=str(path))
        if main:
            self._check_replacing(path)
            self._mains.append(path)
            self._check_suffix(path, suffix)
        try:
            self._new_folders += [folder for folder in path.parents if not folder.exists()]
            self._folder.mkdir(parents=True, exist_ok=True)
            self._streams[path] = io.BufferedWriter(_PartFile(path))
        except OSError as error:
            raise _unwritable_error(path, error) from None
        return self._streams[path]

    def _check_suffix(self, path: Path, suffix: str) -> None:
        """Record a warning if the name that the user chose would mislead about the format that is written."""
        suffixes = {path.suffix.lower(), suffix}
        if len(suffixes) > 1 and suffixes & _BINARY_SUFFIXES:
            self._diagnostics.append(
                Diagnostic.warning(Message("answer.misnamed", name=path.name, suffix=suffix), of_job=True)
            )
        elif suffix == ".html" and not path.suffix:
            self._diagnostics.append(
                Diagnostic.warning(Message("answer.no_suffix", name=path.name), of_job=True)
            )

    def _is_input(self, path: Path) -> bool:
        """Return whether the file at this path is one of the job's inputs, under whatever name."""
        if self._is_also_input and path.is_file() and self._is_also_input(path):
            return True
        return _is_among(path, self._inputs)

    def _other_dataset_of(self, path: Path) -> str | None:
        """Return the name of another dataset that the file at this path belongs to, or None.

        For example, a.prj may belong to a.shp. This job's own outputs do not count.
        """
        ours = [*self._streams, *(part for main in self._mains for part in self._listings.companions(main))]
        for name in companions.users_of(path.name, self._listings.namesakes(path)):
            # A file that does not exist yet matters only to a Shapefile, which would take it for a part.
            is_affected = path.exists() or name.lower().endswith(".shp")
            if is_affected and not _is_among(path.with_name(name), ours):
                return name
        return None

    def _check_replacing(self, path: Path) -> None:
        """Raise `SokuchiError` unless the module's rules allow this file to be replaced or removed."""
        if dataset := self._other_dataset_of(path):
            raise SokuchiError("file.of_another", name=str(path), dataset=dataset)
        may_replace = self._may_replace
        if path.suffix.lower() in rasters.IMAGES and path not in self._mains:
            # A second run copies the same image again, so one that differs is not an earlier output.
            may_replace = self._force
        if path.exists() and not may_replace and not _is_marks_list(path):
            if self._named_output:
                error = SokuchiError("file.side_file_exists", name=str(path), output=self._named_output.name)
            else:
                error = SokuchiError("file.exists", name=str(path))
            raise error.offering(Choice(Message("choice.replace"), {"force": True}))

    def take_diagnostics(self) -> list[Diagnostic]:
        """Return the diagnostics about the outputs that have arisen since the last call."""
        diagnostics, self._diagnostics = self._diagnostics, []
        return diagnostics

    def commit(self) -> list[str]:
        """Put every output in its place, and return their paths.

        A side file that exists with the same content is left untouched. Outdated indexes and lists of marked
        rows are removed. Other outdated sidecar files get .old added to their names. `take_diagnostics` then
        reports the renamed files and the removed indexes.
        """
        new: dict[Path, Path] = {}  # the temporary file for each final path
        for path, stream in self._streams.items():
            stream.close()
            if path in self._mains:
                new[path] = stream.raw.path
            elif not (path.exists() and filecmp.cmp(path, stream.raw.path, shallow=False)):
                self._check_replacing(path)
                new[path] = stream.raw.path
        outdated = list(dict.fromkeys(self._outdated_files()))
        for path in outdated:
            self._check_replacing(path)
        removed = [
            path for path in outdated if _is_marks_list(path) or path.suffix.lower() in companions.INDEXES
        ]
        renamed = [path for path in outdated if path not in removed]
        replacing.replace_all(new, removed, renamed=renamed)
        if names := tuple(path.name for path in renamed):
            self._diagnostics.append(Diagnostic.warning(Message("answer.retired", names=names), of_job=True))
        if names := tuple(path.name for path in removed if not path.name.endswith(MARKS_SUFFIX)):
            self._diagnostics.append(
                Diagnostic.note(Message("answer.index_removed", names=names), of_job=True)
            )
        return [str(path) for path in self._streams]

    def _outdated_files(self) -> Iterator[Path]:
        """Yield the existing side files that describe an earlier output and would be wrong for the new
        output.
        """
        candidates = list(self._withdrawn) if self._may_replace else []
        for main in self._mains:
            marks = main.with_name(main.stem + MARKS_SUFFIX)
            if _is_marks_list(marks):
                candidates.append(marks)
            if main.suffix.lower() == ".shp":  # a GIS would attach any stray part to the new layer
                candidates += [*self._listings.companions(main), main.with_suffix(".SHP")]
            elif main.exists():
                candidates += self._listings.companions(main)
        for path in filter(Path.is_file, candidates):
            is_image = path.suffix.lower() in rasters.IMAGES  # it stays valid under a new world file
            is_in_use = self._is_input(path) or _is_among(path, self._streams) or self._other_dataset_of(path)
            if not is_image and not is_in_use:
                yield path


def _unwritable_error(path: Path, error: OSError) -> SokuchiError:
    return SokuchiError("file.unwritable", name=str(path), cause=error.strerror)


def _is_among(path: Path, others: Iterable[Path]) -> bool:
    """Return whether the path is the same existing file as any of `others`, even by another name or link."""
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)


def _is_marks_list(path: Path) -> bool:
    """Return whether the file is sokuchi's CSV list of rows with warnings or errors.

    It is recognised by its name and its header row.
    """
    if not path.name.endswith(MARKS_SUFFIX) or not path.is_file():
        return False
    with path.open(encoding="utf-8-sig", errors="replace") as stream:
        return stream.readline(100).rstrip().split(",") in map(marks_header, LANGUAGES)
