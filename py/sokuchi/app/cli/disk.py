"""The command's files. Output appears whole or not at all, and never in place of an input."""

import os
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Self

from sokuchi.app.batch import MARKS_SUFFIX, marks_header
from sokuchi.errors import Choice, SokuchiError
from sokuchi.files.streams import InputFile
from sokuchi.formats import shapefile
from sokuchi.messages import LANGUAGES, Message


def open_inputs(names: Iterable[str], stack: ExitStack) -> tuple[list[Path], list[InputFile]]:
    """Open files, and with a .shp the other parts beside it."""
    paths: dict[Path, Path] = {}
    for path in map(Path, names):
        paths.setdefault(path.resolve(), path)
        if path.suffix.lower() == ".shp" and path.is_file():
            for other in sorted(path.parent.iterdir()):
                if other.stem == path.stem and other.suffix.lower() in shapefile.PARTS:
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
        self._old_lists: set[Path] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for stream in self._pending.values():
            with suppress(OSError):  # closing writes what is buffered, and the disk may be full
                stream.close()
            Path(stream.name).unlink(missing_ok=True)

    def _is_input(self, path: Path) -> bool:
        return any(other.exists() and path.samefile(other) for other in self._inputs)

    def open(self, stem: str, suffix: str, main: bool = True) -> IO[bytes]:
        stem = self._named.stem if self._named else stem
        path = self._named if self._named and main else self._folder / (stem + suffix)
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
            self._old_lists.add(self._folder / (stem + MARKS_SUFFIX))
        self._folder.mkdir(parents=True, exist_ok=True)
        self._pending[path] = path.with_name(f".{path.name}.{os.getpid()}.part").open("xb")
        return self._pending[path]

    def commit(self) -> list[str]:
        for stream in self._pending.values():
            stream.close()
        for path, stream in self._pending.items():
            Path(stream.name).replace(path)
        # A list of marked rows from an earlier run would now describe a file that is gone.
        for path in self._old_lists - self._pending.keys():
            if _is_our_list(path) and not self._is_input(path):
                path.unlink()
        return [str(path) for path in self._pending]


def _is_our_list(path: Path) -> bool:
    if not path.name.endswith(MARKS_SUFFIX) or not path.is_file():
        return False
    with path.open(encoding="utf-8-sig", errors="replace") as stream:
        return stream.readline(100).rstrip().split(",") in map(marks_header, LANGUAGES)
