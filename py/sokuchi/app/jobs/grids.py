"""Looking at grids, packing them, and exporting them as NTv2."""

import re

from sokuchi.app.answer import Answer, Field, Notice, Request
from sokuchi.errors import SokuchiError
from sokuchi.grids import catalogue, ntv2, packed
from sokuchi.grids.grid import Family, Grid
from sokuchi.grids.load import read_grids
from sokuchi.messages import Message, quote


def grids_of(request: Request) -> list[Grid]:
    """The grids in the request's files, those that it names, or else a bundled one by its key."""
    grids = [grid for file in request.files for grid in read_grids(file.stream, file.name, request.progress)]
    if key := request.text("bundled").lower():
        if key not in catalogue.BUNDLED:
            raise SokuchiError("system.unknown_name", text=quote(key), names=tuple(catalogue.BUNDLED))
        grids.append(catalogue.bundled(key))
    return grids or list(request.route.grids)


def _stem(grid: Grid) -> str:
    return re.sub(r"[^\w.+-]+", "_", grid.name).strip("._") or "grid"


def _described(grid: Grid) -> Answer:
    extent = "{:.2f}°–{:.2f}°N, {:.2f}°–{:.2f}°E".format(*grid.lattice.extent)
    fields = [
        Field("family", Message("answer.family"), Message(f"family.{grid.family}")),
        Field("extent", Message("answer.extent"), extent),
    ]
    return Answer(grid.title, fields=fields, data=packed.describe(grid))


def info(request: Request) -> list[Answer]:
    return [_described(grid) for grid in grids_of(request) or map(catalogue.bundled, catalogue.BUNDLED)]


def pack(request: Request) -> list[Answer]:
    """One packed file for each answer, in the same order."""
    grids = grids_of(request)
    answers = [_described(grid) for grid in grids]
    for grid, answer in zip(grids, answers, strict=True):
        data = packed.pack(grid)
        request.destination.open(_stem(grid), ".grid").write(data)
        answer.data["checksum"] = data[-4:].hex()
    return answers


def export_ntv2(request: Request) -> Answer:
    grids = grids_of(request)
    if len(grids) != 1:
        raise SokuchiError("system.one_grid", names=tuple(grid.title for grid in grids))
    (grid,) = grids
    ntv2.write(grid, request.destination.open(_stem(grid), ".gsb"))
    output = request.text("output")
    pipeline = ntv2.pipeline(output if output.endswith(".gsb") else f"./{_stem(grid)}.gsb")
    filled = Message("answer.filled_tokyo" if grid.family == Family.TKY2JGD else "answer.filled_zero")
    notices = [Notice("info", filled)]
    if grid.has_heights:
        notices.append(Notice("warning", Message("answer.ntv2_no_heights")))
    field = Field("pipeline", Message("answer.pipeline"), pipeline)
    return Answer(grid.title, fields=[field], notices=notices, data={"pipeline": pipeline})
