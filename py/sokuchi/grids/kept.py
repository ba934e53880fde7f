"""Stores the grids that the user has added with `sokuchi grid add`, as packed files in one folder."""

import os
import re
import sys
from pathlib import Path

from sokuchi.errors import SokuchiError
from sokuchi.grids import events, packed
from sokuchi.grids.grid import Family, Grid
from sokuchi.messages import quote

VARIABLE = "SOKUCHI_GRIDS"
_SUFFIX = ".grid"


def folder() -> Path:
    """Return the folder of kept grids: $SOKUCHI_GRIDS, or else sokuchi/grids in the user's data folder."""
    if configured := os.environ.get(VARIABLE):
        return Path(configured).expanduser()
    variable, default = {
        "win32": ("LOCALAPPDATA", "AppData/Local"),
        "darwin": ("", "Library/Application Support"),
    }.get(sys.platform, ("XDG_DATA_HOME", ".local/share"))
    return Path(os.environ.get(variable) or Path.home() / default) / "sokuchi" / "grids"


def stem_for(name: str) -> str:
    """Turn a grid's name into a safe file name without a suffix."""
    return re.sub(r"[^\w.+-]+", "_", name).strip("._") or "grid"


def paths() -> list[Path]:
    """Return the files of all kept grids, sorted by name."""
    return sorted(folder().glob("*" + _SUFFIX))


def path_of(name: str) -> Path | None:
    """Return the file of the grid that is kept under this name, or None.

    Case is ignored, and so is the suffix of the file that the grid came from.
    """
    stem = stem_for(re.sub(r"\.(?:par|gsb|grid|zip)$", "", name, flags=re.IGNORECASE)).lower()
    return next((path for path in paths() if path.stem.lower() == stem), None)


def _read(path: Path) -> Grid:
    """Unpack a kept grid, or raise `SokuchiError` with its name if it is unreadable or damaged."""
    try:
        return packed.unpack(path.read_bytes())
    except (SokuchiError, OSError) as error:
        cause = error.message if isinstance(error, SokuchiError) else error.strerror
        raise SokuchiError("grid.kept_damaged", name=path.stem, cause=cause) from None


def kept_grids() -> list[Grid]:
    """Load the grids that `sokuchi grid add` has kept, for use as `Transformer(kept=...)`.

    They are in the folder that the environment variable SOKUCHI_GRIDS names, or else in sokuchi/grids among
    the platform's user data.

    Returns:
        The grids in order of file name. The list is empty if none is kept.

    Raises:
        SokuchiError: If a kept file is unreadable or damaged.

    >>> import tempfile
    >>> from unittest import mock
    >>> with tempfile.TemporaryDirectory() as empty, mock.patch.dict(os.environ, SOKUCHI_GRIDS=empty):
    ...     kept_grids()
    []
    """
    return list(map(_read, paths()))


def _supersedes(new: Grid, old: Grid) -> bool:
    """Return whether both grids are copies of the same correction file of GSI's, whatever their names."""
    if new.family != old.family or new.family not in (Family.PATCH, Family.TOHOKU):
        return False
    file = events.file_of(new)
    return file is not None and file is events.file_of(old)


def keep(grid: Grid) -> Path:
    """Save a grid in the folder of kept grids, and return its path.

    It replaces any kept grid that has the same name or is a copy of the same file of GSI's.
    """
    path = path_of(grid.name) or folder() / (stem_for(grid.name) + _SUFFIX)
    outdated = [other for other in paths() if other != path and _supersedes(grid, _read(other))]
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_suffix(f".{os.getpid()}.part")
    try:
        unfinished.write_bytes(packed.pack(grid))
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
    for other in outdated:
        other.unlink()
    return path


def find(name: str) -> Path:
    """Return the file of the grid kept under this name, or raise an error that lists the kept names."""
    if not (path := path_of(name)):
        names = tuple(path.stem for path in paths())
        raise SokuchiError("grid.not_kept" if names else "grid.none_kept", name=quote(name), names=names)
    return path
