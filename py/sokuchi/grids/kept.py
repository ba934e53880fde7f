"""The grids that the user keeps for the command: packed files in a folder of their own."""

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
    if own := os.environ.get(VARIABLE):
        return Path(own).expanduser()
    variable, usual = {
        "win32": ("LOCALAPPDATA", "AppData/Local"),
        "darwin": ("", "Library/Application Support"),
    }.get(sys.platform, ("XDG_DATA_HOME", ".local/share"))
    return Path(os.environ.get(variable) or Path.home() / usual) / "sokuchi" / "grids"


def stem_for(name: str) -> str:
    return re.sub(r"[^\w.+-]+", "_", name).strip("._") or "grid"


def paths() -> list[Path]:
    return sorted(folder().glob("*" + _SUFFIX))


def path_of(name: str) -> Path | None:
    """Of the grid that is kept under this name, which may have the suffix of the file that it came from."""
    stem = stem_for(re.sub(r"\.(?:par|gsb|grid|zip)$", "", name, flags=re.IGNORECASE)).lower()
    return next((path for path in paths() if path.stem.lower() == stem), None)


def _read(path: Path) -> Grid:
    try:
        return packed.unpack(path.read_bytes())
    except (SokuchiError, OSError) as error:
        cause = error.message if isinstance(error, SokuchiError) else error.strerror
        raise SokuchiError("grid.kept_damaged", name=path.stem, cause=cause) from None


def kept_grids() -> list[Grid]:
    """Those that `sokuchi grid add` has kept, for `Transformer(kept=...)`."""
    return list(map(_read, paths()))


def _supersedes(new: Grid, old: Grid) -> bool:
    """A copy of one of GSI's files under another name."""
    is_listed = new.family == old.family and new.family in (Family.PATCH, Family.TOHOKU)
    return is_listed and (file := events.file_of(new)) is not None and file is events.file_of(old)


def keep(grid: Grid) -> Path:
    """In place of any that has its name, or is the same file of GSI's."""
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
    if not (path := path_of(name)):
        names = tuple(path.stem for path in paths())
        raise SokuchiError("grid.not_kept" if names else "grid.none_kept", name=quote(name), names=names)
    return path
