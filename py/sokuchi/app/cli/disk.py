"""The command's files. Output appears whole or not at all, and never in place of an input."""

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Self

from sokuchi.app.batch import MARKS_SUFFIX, marks_header
from sokuchi.app.cli import replacing
from sokuchi.errors import Choice, SokuchiError
from sokuchi.files import companions, foreign
from sokuchi.files.streams import InputFile
from sokuchi.messages import LANGUAGES, Message

_NO_TEXT = {".xlsx", ".xls", ".shp", ".las", ".laz", ".gpkg"}


def _companions(path: Path) -> list[Path]:
    """Where names differ only in case, those that are spelled like the file, or like no other."""
    names = sorted(other.name for other in path.parent.iterdir() if other.is_file())
    rivals = tuple(
        Path(n).stem + "." for n in names if n.lower() == path.name.lower() and Path(n).stem != path.stem
    )
    return [
        path.with_name(name) for name in companions.beside(path.name, names) if not name.startswith(rivals)
    ]


def _has_shapefile(path: Path) -> bool:
    return path.suffix.lower() != ".shp" and any(map(Path.exists, map(path.with_suffix, (".shp", ".SHP"))))


def _placing(path: Path) -> Path:
    """An image stands for its world file, if it has one."""
    if path.suffix.lower() not in foreign.IMAGES.split():
        return path
    suffixes = sorted(foreign.WORLD_FILES.split(), key=lambda own: own[1] != path.suffix[1].lower())
    beside = (path.with_suffix(spelled) for own in suffixes for spelled in (own, own.upper()))
    return next(filter(Path.is_file, beside), path)


def open_inputs(
    names: Iterable[str], stack: ExitStack, with_prj: bool = False
) -> tuple[list[Path], list[InputFile]]:
    """Open files, and their parts beside them; `with_prj`, with any file its own .prj."""
    paths: dict[Path, Path] = {}
    for path in (_placing(Path(name)) for name in names):
        paths.setdefault(path.resolve(), path)
        has_parts = companions.has_parts(path.suffix.lower())
        if path.is_file() and (has_parts or (with_prj and not _has_shapefile(path))):
            for other in _companions(path):
                if other.suffix.lower() != ".atx" if has_parts else other.suffix.lower() == ".prj":
                    paths.setdefault(other.resolve(), other)
    files = []
    for path in paths.values():
        try:
            stream = stack.enter_context(path.open("rb"))
        except OSError as error:
            raise SokuchiError("file.unreadable", name=str(path), cause=error.strerror) from None
        if not stream.seekable():
            raise SokuchiError("file.not_a_file", name=str(path))
        files.append(InputFile(path.name.encode("utf-8", "replace").decode(), stream))
    return list(paths.values()), files


class Disk:
    """Files are written under temporary names beside their places, and renamed by `commit`.

    A name that the user gave replaces what is there. One that we chose does so only with `force`.
    """

    def __init__(self, output: str | None, inputs: Iterable[str | Path], force: bool) -> None:
        self._inputs = [Path(path) for path in inputs]
        self._named: Path | None = None
        if not output:
            self._folder = self._inputs[0].parent if self._inputs else Path()
        elif Path(output).is_dir() or output.endswith(("/", os.sep)):
            self._folder = Path(output)
        else:
            self._named, self._folder = Path(output), Path(output).parent
        self._force = force or self._named is not None
        self._pending: dict[Path, IO[bytes]] = {}
        self._mains: list[Path] = []
        self._withdrawn: list[Path] = []
        self.remarks: list[Message] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for stream in self._pending.values():
            with suppress(OSError):  # closing writes what is buffered, and the disk may be full
                stream.close()
            Path(stream.name).unlink(missing_ok=True)

    def _is_input(self, path: Path) -> bool:
        return any(other.exists() and path.samefile(other) for other in self._inputs)

    def _path(self, stem: str, suffix: str, main: bool) -> Path:
        stem = self._named.stem if self._named else stem
        return self._named if self._named and main else self._folder / (stem + suffix)

    def locate(self, stem: str, suffix: str) -> str:
        return self._path(stem, suffix, main=True).resolve().as_posix()

    def withdraw(self, stem: str, suffix: str) -> None:
        self._withdrawn.append(self._path(stem, suffix, main=False))

    def open(self, stem: str, suffix: str, main: bool = True) -> IO[bytes]:
        path = self._path(stem, suffix, main)
        if path in self._pending:
            raise SokuchiError("file.several_outputs")
        if path.exists():
            if self._is_input(path):
                raise SokuchiError("file.is_input", name=str(path))
            if not path.is_file():
                raise SokuchiError("file.not_a_file", name=str(path))
            if not self._force and not _is_our_list(path):
                raise SokuchiError("file.exists", name=str(path)).offering(
                    Choice(Message("choice.replace"), {"force": True})
                )
        if main:
            self._mains.append(path)
            suffixes = {path.suffix.lower(), suffix}
            if len(suffixes) > 1 and suffixes & _NO_TEXT:
                self.remarks.append(Message("answer.misnamed", name=path.name, suffix=suffix))
            elif suffix == ".html" and not path.suffix:
                self.remarks.append(Message("answer.no_suffix", name=path.name))
        self._folder.mkdir(parents=True, exist_ok=True)
        self._pending[path] = replacing.beside(path, "part").open("xb")
        return self._pending[path]

    def commit(self) -> list[str]:
        for stream in self._pending.values():
            stream.close()
        outdated = [path for path in self._outdated() if not self._is_input(path) and not self._is_new(path)]
        removed = [
            path for path in outdated if _is_our_list(path) or path.suffix.lower() in companions.INDEXES
        ]
        renamed = [path for path in outdated if path not in removed]
        replacing.replace_all({path: Path(own.name) for path, own in self._pending.items()}, removed, renamed)
        if names := tuple(path.name for path in outdated if not path.name.endswith(MARKS_SUFFIX)):
            self.remarks.append(Message("answer.retired", names=names))
        return [str(path) for path in self._pending]

    def _is_new(self, path: Path) -> bool:
        return any(own.exists() and path.samefile(own) for own in self._pending)

    def _outdated(self) -> Iterator[Path]:
        """What describes a file that is replaced: its index, its metadata, and our list of marked rows."""
        yield from filter(Path.is_file, self._withdrawn)
        for main in dict.fromkeys(self._mains):
            if _is_our_list(marks := main.with_name(main.stem + MARKS_SUFFIX)):
                yield marks
            is_shapefile = main.suffix.lower() == ".shp"
            others = _companions(main) if is_shapefile or main.exists() else []
            others += [own for own in [main.with_suffix(".SHP")] if is_shapefile and own.exists()]
            yield from (own for own in others if not _has_shapefile(main) or own.name.startswith(main.name))


def _is_our_list(path: Path) -> bool:
    if not path.name.endswith(MARKS_SUFFIX) or not path.is_file():
        return False
    with path.open(encoding="utf-8-sig", errors="replace") as stream:
        return stream.readline(100).rstrip().split(",") in map(marks_header, LANGUAGES)
