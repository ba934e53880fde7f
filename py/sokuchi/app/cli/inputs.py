"""Finds and opens the command's input files, together with their sidecar files."""

import io
import os
from collections import defaultdict
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from sokuchi import limits
from sokuchi.errors import SokuchiError
from sokuchi.io import companions, rasters
from sokuchi.io.streams import InputFile

_MAX_OPEN_FILES = 32  # macOS lets a process open 256 files, and a job may have thousands


class FolderListings:
    """A cache of the file names in each folder, so that a folder with many inputs is listed only once."""

    def __init__(self) -> None:
        self._folders: dict[Path, dict[str, list[str]]] = {}  # file names, by their part before the dot

    def namesakes(self, path: Path) -> list[str]:
        """Return the names of the files in the path's folder that match its name up to the first dot.

        Letter case is ignored, so a.shp matches A.DBF and a.shp.xml.
        """
        folder = path.parent
        if folder not in self._folders:
            self._folders[folder] = defaultdict(list)
            if folder.is_dir():
                for other in sorted(folder.iterdir()):
                    self._folders[folder][_name_before_dot(other.name)].append(other.name)
        names = self._folders[folder][_name_before_dot(path.name)]
        return [name for name in names if (folder / name).is_file()]

    def companions(self, path: Path) -> list[Path]:
        """Return the sidecar files of the file at this path, such as a Shapefile's .dbf.

        Letter case is ignored, unless both a.shp and A.shp exist. Then a.dbf belongs only to a.shp, and A.dbf
        only to A.shp.
        """
        names = self.namesakes(path)
        other_spellings = tuple(
            Path(name).stem + "."
            for name in names
            if name.lower() == path.name.lower() and Path(name).stem != path.stem
        )
        found = companions.find_sidecars(path.name, names)
        return [path.with_name(name) for name in found if not name.startswith(other_spellings)]


def _name_before_dot(name: str) -> str:
    """Return a file name up to its first dot, in lower case."""
    return name.lower().partition(".")[0]


class _OpenFiles:
    """Keeps only the most recently opened files open, so that a job can have any number of inputs."""

    def __init__(self) -> None:
        self._streams: dict[Path, io.FileIO] = {}

    def get(self, path: Path) -> io.FileIO:
        """Return the open file at this path. If too many are open, close the oldest first."""
        if path not in self._streams:
            if len(self._streams) >= _MAX_OPEN_FILES:
                self._streams.pop(next(iter(self._streams))).close()
            self._streams[path] = io.FileIO(path)
        return self._streams[path]

    def close(self) -> None:
        for stream in self._streams.values():
            stream.close()


class _ReopeningReader(io.RawIOBase):
    """A file that remembers its position, and is opened again whenever `_OpenFiles` has closed it."""

    def __init__(self, path: Path, open_files: _OpenFiles) -> None:
        self._path, self._open_files, self._position = path, open_files, 0

    def _stream_at_position(self) -> io.FileIO:
        """Return the underlying file, reopened if need be and moved to this reader's position."""
        stream = self._open_files.get(self._path)
        stream.seek(self._position)
        return stream

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = self._stream_at_position().seek(offset, whence)
        return self._position

    def readinto(self, buffer: Any) -> int:
        count = self._stream_at_position().readinto(buffer) or 0
        self._position += count
        return count

    def readall(self) -> bytes:
        data = self._stream_at_position().readall()
        self._position += len(data)
        return data


def _world_file_for(path: Path) -> Path:
    """Return the path of an image's world file, since that is converted rather than the image.

    If the path is not an image, or the image has no world file, the path is returned unchanged.
    """
    image_suffix = path.suffix.lower()
    others = [suffix for suffix in rasters.WORLD_FILES if image_suffix in rasters.image_suffixes_of(suffix)]
    suffixes = [*rasters.world_suffixes_of(image_suffix), *others]
    candidates = (path.with_suffix(spelling) for suffix in suffixes for spelling in (suffix, suffix.upper()))
    return next(filter(Path.is_file, candidates), path)


def _sidecar_files(path: Path, with_prj: bool, listings: FolderListings) -> list[Path]:
    """Return the sidecar files to open with this one.

    For a multi-file format, these are all its parts except .atx indexes. Any other file gets its .prj if
    `with_prj` is true.
    """
    if companions.has_parts(path.suffix.lower()):
        return [other for other in listings.companions(path) if other.suffix.lower() != ".atx"]
    # A .prj that lies beside a Shapefile of the same name is the Shapefile's.
    if not with_prj or any(path.with_suffix(suffix).exists() for suffix in (".shp", ".SHP")):
        return []
    return [other for other in listings.companions(path) if other.suffix.lower() == ".prj"]


def _open(path: Path, open_files: _OpenFiles, name: str = "") -> InputFile:
    """Open a file as an input, called `name` if that is given.

    Raise `SokuchiError` if the file cannot be read, or is not seekable (a pipe, for example).
    """
    try:
        is_seekable = open_files.get(path).seekable()
    except OSError as error:
        raise SokuchiError("file.unreadable", name=str(path), cause=error.strerror) from None
    if not is_seekable:
        raise SokuchiError("file.not_a_file", name=str(path))
    name = (name or path.name).encode("utf-8", "replace").decode()
    return InputFile(name, io.BufferedReader(_ReopeningReader(path, open_files)))


def open_inputs(
    names: Iterable[str], stack: ExitStack, with_prj: bool = False
) -> tuple[list[Path], list[InputFile]]:
    """Open the named files and their sidecar files, and return the paths and the opened files.

    For an image, its world file is opened. A file that is named twice is opened once. With `with_prj`, the
    .prj beside a file of any format is opened too. `stack` closes them all.
    """
    listings = FolderListings()
    paths: dict[Path, Path] = {}  # each path as it was spelled, by its resolved form
    for name in names:
        path = _world_file_for(Path(name))
        paths.setdefault(path.resolve(), path)
        if path.is_file():
            for sidecar in _sidecar_files(path, with_prj, listings):
                paths.setdefault(sidecar.resolve(), sidecar)
    open_files = _OpenFiles()
    stack.callback(open_files.close)
    return list(paths.values()), [_open(path, open_files) for path in paths.values()]


def _files_under(folder: Path) -> list[Path]:
    """Return the files in a folder and its subfolders, skipping hidden files and folders such as `.git`.

    Raise `SokuchiError` if there are no files, or more than a zip may hold.
    """
    found: list[Path] = []
    for parent, subfolders, names in os.walk(folder):
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        paths = (Path(parent, name) for name in sorted(names) if not name.startswith("."))
        found += filter(Path.is_file, paths)
        if len(found) > limits.ZIP_MEMBERS:
            raise SokuchiError("file.large_folder", name=str(folder), limit=limits.ZIP_MEMBERS)
    if not found:
        raise SokuchiError("file.empty_folder", name=str(folder))
    return found


def open_with_folders(names: list[str], stack: ExitStack) -> tuple[list[Path], list[InputFile]]:
    """Open a mixture of files and folders, and return the paths and the opened files.

    A folder's files are named as they would be in a zip of the folder. The list of paths has one extra entry
    at its start: the first folder, since the output is written beside it.
    """
    folders = [Path(name) for name in names if Path(name).is_dir()]
    paths, files = open_inputs((name for name in names if not Path(name).is_dir()), stack, with_prj=True)
    open_files = _OpenFiles()
    stack.callback(open_files.close)
    for folder in folders:
        top = Path(folder.resolve().name if len(names) > 1 else "")
        for path in _files_under(folder):
            paths.append(path)
            files.append(_open(path, open_files, (top / path.relative_to(folder)).as_posix()))
    first = folders[0].resolve() if folders[0].name in ("", "..") else folders[0]
    return [first, *paths], files
