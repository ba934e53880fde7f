"""The jobs that describe grids, pack them, and export them as NTv2."""

from pathlib import Path

from sokuchi.app.answer import Answer, Field, Listing, Request, Words
from sokuchi.diagnostics import Diagnostic
from sokuchi.errors import SokuchiError
from sokuchi.grids import catalogue, events, kept, ntv2, packed
from sokuchi.grids.grid import Family, Grid
from sokuchi.grids.load import read_grids
from sokuchi.messages import Message, quote


def requested_grids(request: Request) -> list[Grid]:
    """Return the grids in the request's input files, and any bundled grid that the request names.

    If that gives no grids, return the grids in its option `grids`.
    """
    grids = [grid for file in request.files for grid in read_grids(file.stream, file.name, request.progress)]
    if key := request.text("bundled").lower():
        if key not in catalogue.BUNDLED:
            raise SokuchiError("system.unknown_name", text=quote(key), names=tuple(catalogue.BUNDLED))
        grids.append(catalogue.bundled(key))
    return grids or list(request.route.grids)


def describe_grid(grid: Grid, kept_as: Path | None = None) -> Answer:
    """Return an answer with a grid's family, extent and period, and its path if it is kept."""
    extent = "{:.2f}°–{:.2f}°N, {:.2f}°–{:.2f}°E".format(*grid.lattice.extent)
    fields = [
        Field("family", Message("answer.family"), Message(f"family.{grid.family}")),
        Field("extent", Message("answer.extent"), extent),
    ]
    answer = Answer(grid.title, fields=fields, data=packed.describe(grid))
    if grid.period:
        fields.append(Field("period", Message("answer.period"), " – ".join(grid.period)))
    if kept_as:
        fields.append(Field("kept", Message("grid.where"), str(kept_as)))
        answer.data["kept"] = str(kept_as)
    return answer


def describe(request: Request) -> list[Answer]:
    """Describe each requested grid.

    If none is requested, describe the bundled and the kept grids, and list which corrections have a kept
    grid.
    """
    if named := requested_grids(request):
        return list(map(describe_grid, named))
    answers = [describe_grid(catalogue.bundled(key)) for key in catalogue.BUNDLED]
    answers += [describe_grid(grid, kept.path_of(grid.name)) for grid in request.route.kept]
    present = set(map(events.file_of, request.route.kept))
    rows: list[list[Words]] = [
        [file.name, Message("grid.present" if file in present else "grid.absent"), event.title]
        for event in events.all_events()
        for file in event.files
    ]
    columns: list[Words] = [Message("grid.file_name"), "", Message("grid.event")]
    answers[-1].listings.append(Listing("corrections", Message("grid.corrections"), columns, rows))
    return answers


def pack(request: Request) -> list[Answer]:
    """Write each requested grid in sokuchi's compact format, and return an answer for each in that order."""
    grids = requested_grids(request)
    answers = [describe_grid(grid) for grid in grids]
    for grid, answer in zip(grids, answers, strict=True):
        data = packed.pack(grid)
        request.destination.open(kept.stem_for(grid.name), ".grid").write(data)
        answer.data["checksum"] = data[-4:].hex()  # a packed grid ends with its CRC-32
    return answers


def export_ntv2(request: Request) -> Answer:
    """Write the one requested grid as NTv2, and return an answer with the PROJ pipeline that uses it."""
    grids = requested_grids(request)
    if len(grids) != 1:
        raise SokuchiError("system.one_grid", names=tuple(grid.title for grid in grids))
    (grid,) = grids
    ntv2.write(grid, request.destination.open(kept.stem_for(grid.name), ".gsb"))
    path = request.locate(kept.stem_for(grid.name), ".gsb")
    pipeline = ntv2.pipeline(path)
    filled = Message("answer.filled_tokyo" if grid.family == Family.TKY2JGD else "answer.filled_zero")
    diagnostics = [Diagnostic.note(filled)]
    if "," in path:
        diagnostics.append(Diagnostic.warning(Message("answer.comma_in_path")))
    if grid.has_heights:
        diagnostics.append(Diagnostic.warning(Message("answer.ntv2_no_heights")))
    field = Field("pipeline", Message("answer.pipeline"), pipeline)
    return Answer(grid.title, fields=[field], diagnostics=diagnostics, data={"pipeline": pipeline})
