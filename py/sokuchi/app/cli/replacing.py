"""Putting several files in place: all of them, or none. Windows refuses to replace one that is open."""

import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from sokuchi.errors import SokuchiError


def temporary_path(path: Path, ending: str) -> Path:
    return path.with_name(f".{path.name}.{os.getpid()}.{ending}")


@contextmanager
def _report_if_in_use(path: Path) -> Iterator[None]:
    try:
        yield
    except PermissionError:
        raise SokuchiError("file.in_use", name=str(path)) from None


def replace_all(new: Mapping[Path, Path], removed: Sequence[Path], renamed: Sequence[Path]) -> None:
    """`new` gives each place the file that is to take it. Those `renamed` get .old after their names."""
    # The last needs no copy to come back from, so that is the largest.
    places = sorted(new, key=lambda path: path.stat().st_size if path.exists() else 0)
    with ExitStack() as spares, ExitStack() as undo:
        for path in (*removed, *renamed):
            spare = _unused_name(path) if path in renamed else temporary_path(path, "old")
            with _report_if_in_use(path):
                path.replace(spare)
            undo.callback(spare.replace, path)
            if path in removed:
                spares.callback(_delete_quietly, spare)
        for path in places:
            spare = temporary_path(path, "old")
            spares.callback(_delete_quietly, spare)
            with _report_if_in_use(path):
                if path.exists() and path != places[-1]:
                    shutil.copy2(path, spare)
                new[path].replace(path)
            undo.callback(_restore, spare, path)
        undo.pop_all()


def _unused_name(path: Path) -> Path:
    while path.exists():
        path = path.with_name(f"{path.name}.old")
    return path


def _restore(spare: Path, path: Path) -> None:
    try:
        spare.replace(path) if spare.exists() else path.unlink()
    except OSError:
        kept = spare.replace(_unused_name(path)) if spare.exists() else "-"
        raise SokuchiError("file.not_restored", name=str(path), old=str(kept)) from None


def _delete_quietly(path: Path) -> None:
    with suppress(OSError):
        path.unlink(missing_ok=True)
