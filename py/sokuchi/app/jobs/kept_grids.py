"""The jobs that manage the grids which the command keeps on disk. The page keeps its own in the browser."""

from sokuchi.app.answer import Answer, Request
from sokuchi.app.jobs.grids import describe_grid, requested_grids
from sokuchi.diagnostics import Diagnostic
from sokuchi.errors import SokuchiError
from sokuchi.grids import download, events, kept
from sokuchi.grids.grid import Family, Grid
from sokuchi.messages import Message, quote


def _keep(grid: Grid) -> Answer:
    """Save a grid for later runs, and return an answer that describes it and says when it is used.

    The answer also names any previously kept grid that it replaced.
    """
    before = kept.paths()
    path = kept.keep(grid)
    answer = describe_grid(grid, path)
    answer.diagnostics += [
        Diagnostic.note(Message("grid.replaces", name=old.stem)) for old in before if not old.exists()
    ]
    is_unidentified_patch = grid.family == Family.PATCH and not (grid.year or events.file_of(grid))
    if grid.family.changes_epoch:
        key = "used_for_epochs"
    elif grid.family == Family.PATCH_HEIGHT or is_unidentified_patch:
        key = "used_by_name"
    else:
        key = "used_where_due"
    answer.diagnostics.append(Diagnostic.note(Message(f"grid.{key}", name=path.stem)))
    return answer


def add(request: Request) -> list[Answer]:
    """Keep each requested grid, and return an answer for each."""
    return list(map(_keep, requested_grids(request)))


def remove(request: Request) -> list[Answer]:
    """Delete the named kept grids, and return an answer for each."""
    paths = list(dict.fromkeys(map(kept.find, request.values["names"])))
    for path in paths:
        path.unlink()
    return [Answer(Message("grid.removed", name=path.stem), data={"removed": path.stem}) for path in paths]


def fetch(request: Request) -> list[Answer]:
    """Download the named grids from GSI, or by default all, and keep them.

    A download that fails gets an error as its answer, and does not stop the others.
    """
    names = [name.lower().removesuffix(".par") for name in request.values["names"]] or list(download.SOURCES)
    for name in set(names) - set(download.SOURCES):
        raise SokuchiError("system.unknown_name", text=quote(name), names=tuple(download.SOURCES))
    answers = []
    for name in names:
        try:
            answers.append(_keep(download.fetch(name)))
        except SokuchiError as error:
            answers.append(Answer.refusal(error))
    return answers
