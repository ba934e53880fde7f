"""Reading any grid file, zipped or not. The format is recognised from the content."""

import io
import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO

from sokuchi import archives, limits, validation
from sokuchi.errors import SokuchiError
from sokuchi.grids import asc, gml, isg, ntv2, packed, par
from sokuchi.grids.grid import Grid
from sokuchi.grids.lattice import Lattice
from sokuchi.grids.text import Progress

Reader = Callable[[bytes, str, Progress], Grid]

HEAD_BYTES = 16_384  # enough to recognise any of them
_READERS: tuple[tuple[Callable[[bytes], bool], Reader], ...] = (
    (packed.recognise, lambda data, *_: packed.unpack(data)),
    (ntv2.recognise, ntv2.read),
    (par.recognise, par.read),
    (isg.recognise, isg.read),
    (asc.recognise, asc.read),
    (gml.recognise, gml.read),
)


def _find_reader(head: bytes) -> Reader | None:
    """Return the reader for the grid format that these first bytes belong to, or None."""
    return next((read for recognise, read in _READERS if recognise(head[:HEAD_BYTES])), None)


def _grid_members(archive: archives.Archive) -> dict[str, Reader]:
    """Return the names of the grid files in a zip, each with its reader."""
    names = [name for name in archive.members if not archives.is_clutter(name)]
    readers = {name: _find_reader(next(archive.chunks(name), b"")) for name in names}
    return {name: read for name, read in readers.items() if read}


def holds_grids(stream: IO[bytes]) -> bool:
    """Return whether the stream is a grid file or a zip with one in it, rather than a file to convert."""
    stream.seek(0)
    head = stream.read(HEAD_BYTES)
    if not head.startswith(archives.SIGNATURES):
        return _find_reader(head) is not None
    try:
        return bool(_grid_members(archives.Archive(stream)))
    except SokuchiError:
        return False


def read_grids(stream: IO[bytes], name: str, progress: Progress = lambda _: None) -> list[Grid]:
    """Read every grid in a grid file or a zip. An error names the file as `name`."""
    try:
        limits.check_size(stream.seek(0, io.SEEK_END), limits.DOCUMENT_BYTES)
        stream.seek(0)
        head = stream.read(HEAD_BYTES)
        if head.startswith(archives.SIGNATURES):
            return _read_archive(archives.Archive(stream), progress)
        if not (read := _find_reader(head)):
            raise SokuchiError("grid.unknown_format")
        return [read(head + stream.read(), name, progress)]
    except SokuchiError as error:
        raise error.in_file(name) from None


def _read_archive(archive: archives.Archive, progress: Progress) -> list[Grid]:
    """Read every grid in a zip. The GML sheets of one model are joined into one grid."""
    members = _grid_members(archive)
    if not members:
        raise SokuchiError("grid.unknown_format")

    def advance(done: int, fraction: float) -> None:
        progress((done + fraction) / len(members))

    grids: list[Grid] = []
    sheets: dict[str, list[Grid]] = {}
    for done, (name, read) in enumerate(members.items()):
        try:
            grid = read(archive.read(name), name.rpartition("/")[2], partial(advance, done))
        except SokuchiError as error:
            raise error.in_file(name) from None
        if read is gml.read:
            sheets.setdefault(grid.name, []).append(grid)
        else:
            grids.append(grid)
    for parts in sheets.values():
        grids.append(replace(parts[0], lattice=Lattice.joined([part.lattice for part in parts]), bounds=None))
    return grids


def load_grids(path: str | os.PathLike[str]) -> list[Grid]:
    """Read every grid in a file. A zip, as GSI hands it out, may hold several.

    Args:
        path: A .par, NTv2, ISG, .asc, GML or packed grid, or a zip of them. The format is recognised from the
            content.

    Returns:
        At least one grid. The GML sheets of one model are joined into one.

    Raises:
        SokuchiError: If the file is unreadable, damaged or too large, or holds no grid.

    >>> import tempfile, zipfile
    >>> par = "for PatchJGD Ver.1.0.0\\nMeshCode dB(sec) dL(sec)\\n53394546 0.36 0.72\\n"
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     with zipfile.ZipFile(Path(folder, "both.zip"), "w") as archive:
    ...         archive.writestr("east.par", par)
    ...         archive.writestr("west.par", par)
    ...     [grid.name for grid in load_grids(Path(folder, "both.zip"))]
    ['east', 'west']
    """
    file = validation.path("path", path)
    try:
        with file.open("rb") as stream:
            return read_grids(stream, file.name)
    except OSError as error:
        raise SokuchiError("file.unreadable", name=str(path), cause=error.strerror) from None


def load_grid(path: str | os.PathLike[str], name: str | None = None) -> Grid:
    """Read one grid from a file.

    Args:
        path: A .par, NTv2, ISG, .asc, GML or packed grid, or a zip of them. The format is recognised from the
            content.
        name: The name of the grid to take from a zip of several. Case is ignored.

    Returns:
        The grid.

    Raises:
        SokuchiError: If `load_grids` would, or unless exactly one grid matches.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "quake.par")
    ...     _ = path.write_text("for PatchJGD Ver.1.0.0\\nMeshCode dB(sec) dL(sec)\\n53394546 0.36 0.72\\n")
    ...     load_grid(path)
    <Grid quake Ver.1.0.0, patchjgd>
    """
    grids = load_grids(path)
    wanted = None if name is None else validation.text("name", name).lower()
    chosen = [grid for grid in grids if wanted in (None, grid.name.lower())]
    if len(chosen) != 1:
        raise SokuchiError("grid.which", name=Path(path).name, names=tuple(grid.name for grid in grids))
    return chosen[0]
