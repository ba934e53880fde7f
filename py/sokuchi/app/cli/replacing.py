"""Puts several files in place: all of them, or none.

Any one replacement may fail, since Windows refuses to replace a file that is open.
"""

import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from sokuchi.errors import SokuchiError


def temporary_path(path: Path, ending: str) -> Path:
    """Return a hidden path in the same folder, which is unique to this process and has this ending."""
    return path.with_name(f".{path.name}.{os.getpid()}.{ending}")


@contextmanager
def _report_if_in_use(path: Path) -> Iterator[None]:
    """Turn a `PermissionError` within the `with` block into a `SokuchiError` saying the file is in use."""
    try:
        yield
    except PermissionError:
        raise SokuchiError("file.in_use", name=str(path)) from None


def replace_all(new: Mapping[Path, Path], removed: Sequence[Path], renamed: Sequence[Path]) -> None:
    """Move new files into place, and remove or rename old ones. If any step fails, undo them all.

    `new` maps each final path to the temporary file that is to take it. The files in `removed` are deleted,
    and those in `renamed` get .old added to their names.
    """
    # The last file to be replaced needs no backup, so the largest goes last.
    final_paths = sorted(new, key=lambda path: path.stat().st_size if path.exists() else 0)
    with ExitStack() as cleanup, ExitStack() as undo:
        for path in (*removed, *renamed):
            backup = _unused_name(path) if path in renamed else temporary_path(path, "old")
            with _report_if_in_use(path):
                path.replace(backup)
            undo.callback(backup.replace, path)
            if path in removed:
                cleanup.callback(_delete_quietly, backup)
        for path in final_paths:
            backup = temporary_path(path, "old")
            cleanup.callback(_delete_quietly, backup)
            with _report_if_in_use(path):
                if path.exists() and path != final_paths[-1]:
                    shutil.copy2(path, backup)
                new[path].replace(path)
            undo.callback(_restore, backup, path)
        undo.pop_all()


def _unused_name(path: Path) -> Path:
    """Return the path with .old added as often as it takes to reach a name that is free."""
    while path.exists():
        path = path.with_name(f"{path.name}.old")
    return path


def _restore(backup: Path, path: Path) -> None:
    """Undo a replacement: put the backup back, or delete the new file if it replaced none.

    If that fails, keep the backup under a visible name, and raise a `SokuchiError` that gives the name.
    """
    try:
        if backup.exists():
            backup.replace(path)
        else:
            path.unlink()
    except OSError:
        kept = backup.replace(_unused_name(path)) if backup.exists() else "-"
        raise SokuchiError("file.not_restored", name=str(path), old=str(kept)) from None


def _delete_quietly(path: Path) -> None:
    with suppress(OSError):
        path.unlink(missing_ok=True)
