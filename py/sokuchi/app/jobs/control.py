"""What jobs do with a table of control points: convert by local parameters, and make or check a grid."""

from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath

import numpy as np

from sokuchi.analysis import gridding
from sokuchi.app.answer import Answer, Field, Listing, Request, Words
from sokuchi.diagnostics import Diagnostic
from sokuchi.errors import SokuchiError
from sokuchi.geodesy.ellipsoid import GRS80
from sokuchi.grids import par
from sokuchi.grids.grid import USER_GRID_VERSION
from sokuchi.importers.control_points import read_control
from sokuchi.messages import Message
from sokuchi.options import Route
from sokuchi.result import Floats, Status
from sokuchi.spreadsheets import figure
from sokuchi.survey.control import ControlPoints
from sokuchi.survey.local import METHODS, LocalTransformer
from sokuchi.survey.papers.calculation_papers import affine_table
from sokuchi.systems import Datum, System
from sokuchi.transformer import Transformer

_LISTED_RESIDUALS = 50
_SAME_GRID_SECONDS = 1e-4  # about 3 mm: two grids whose shifts differ by less count as the same


def _in_degrees(control: ControlPoints, source: System, target: System) -> tuple[Floats, Floats]:
    """Return the control points' old and new positions as rows of latitude and longitude.

    Raise `SokuchiError`, naming the point, if one is out of range.
    """

    def degrees(system: System, points: Floats) -> Floats:
        result = Transformer(system, system.in_zone(None)).transform(*points.T)
        if not result.converted.all():
            raise SokuchiError("status.out_of_range").in_file(control.names[int(result.converted.argmin())])
        return np.column_stack([result.north, result.east])

    return degrees(source, control.old), degrees(target, control.new)


def check_grid_matches_control(control: ControlPoints, route: Route, source: System) -> None:
    """Raise `SokuchiError` if the route's first user-made grid was not made from these control points.

    To find out, the grid is made again from them and compared.
    """
    zone = source.zone or System.parse(route.target or "").zone
    old, new = _in_degrees(control, System(Datum.TOKYO, zone), System(Datum.JGD2000, zone))
    remade = gridding.make_grid(old, new, "", lambda _: None).grid.lattice
    grids = [grid for grid in (*route.grids, *route.kept) if grid.version == USER_GRID_VERSION]
    for grid in grids[:1]:
        centres = grid.lattice.centres()
        shifts = grid.lattice.interpolate(*centres), remade.interpolate(*centres)
        if not np.allclose(*shifts, rtol=0, atol=_SAME_GRID_SECONDS, equal_nan=True):
            raise SokuchiError("survey.other_controls", grid=grid.name)


def affine_listings(local: LocalTransformer | None) -> list[Listing]:
    """Return tables of the affine parameters and the largest residuals, or none without an affine fit."""
    if not local or not local.affine:
        return []
    residuals, names = local.residuals, local.control.names
    order = np.argsort(-np.hypot(*residuals.T), kind="stable")[:_LISTED_RESIDUALS].tolist()
    rows = [[names[i], *(figure(value, 4) for value in residuals[i])] for i in order]
    title = Message("survey.residuals", rms=float(np.sqrt((residuals**2).sum(axis=1).mean())))
    return [
        Listing("affine", Message("survey.affine"), *affine_table(local.affine.parameters)),
        Listing("residuals", title, [Message("survey.point"), "vX (m)", "vY (m)"], rows),
    ]


def user_made_grids(route: Route) -> list[str]:
    """Return the titles of the given and kept grids that were made by `sokuchi grid make`."""
    return [grid.title for grid in (*route.grids, *route.kept) if grid.version == USER_GRID_VERSION]


def prepare_local_method(request: Request, checks_grid: bool = False) -> LocalTransformer | None:
    """Return a transformer for the attached control points, or None if there are none.

    A local method, such as affine, requires control points, and the request's route is changed in place to
    use them. It cannot be combined with a change of height or epoch, or with an earthquake grid.

    With any other method, control points are refused unless `checks_grid` is true, which means that they are
    given to check a grid. That check uses the same nearby points as inverse distance weighting.
    """
    route, file = request.route, request.attachments.get("control")
    if route.method not in METHODS:
        if file and not checks_grid:
            raise SokuchiError("survey.control_unused")
        return LocalTransformer(read_control(file, route).points, "idw") if file else None
    if not file:
        raise SokuchiError("survey.needs_control")
    if route.height_from or route.epoch or any(grid.family.startswith("patchjgd") for grid in route.grids):
        raise SokuchiError("survey.control_alone")
    control = read_control(file, route).points
    request.options = request.options.replacing(
        replace(route, local=partial(LocalTransformer, control, route.method))
    )
    return LocalTransformer(control, route.method)


def make_grid(request: Request) -> Answer:
    """Krige a Tokyo-to-JGD2000 grid from the control points, write it as .par, and report its accuracy."""
    route, file = request.route, request.attachments.get("control")
    if not file:
        raise SokuchiError("survey.needs_control")
    source, target = System.parse(route.source or ""), System.parse(route.target or "")
    if (source.datum, target.datum) != (Datum.TOKYO, Datum.JGD2000):
        raise SokuchiError("survey.grid_datums")
    control = read_control(file, route, (bool(source.zone), bool(target.zone))).points
    old, new = _in_degrees(control, source, target)
    control.check_layout(gridding.local_plane(old)(old))
    stem = PurePosixPath(file.name).stem
    made = gridding.make_grid(old, new, stem, request.progress)
    request.destination.open(stem, ".par").write(par.write(made.grid))

    node_count = made.grid.lattice.nodes()[0].size
    answer = Answer(f"{stem}.par", diagnostics=[Diagnostic.note(Message("survey.grid_made"))])
    answer.fields = [
        Field("points", Message("survey.points"), f"{len(old):,}"),
        Field("nodes", Message("survey.nodes"), f"{node_count:,}"),
    ]
    if source.zone and source.zone == target.zone:
        status = LocalTransformer(control, "idw").transform(*control.old.T).status
        if count := int(np.count_nonzero(status & (Status.FEW_CONTROLS | Status.CONTROLS_DISAGREE))):
            answer.diagnostics.append(
                Diagnostic.warning(Message("survey.own_controls", count=count, total=len(old)))
            )
    for key, errors in (("internal", made.internal_errors), ("left_out", made.left_out_errors)):
        metres = errors * GRS80.metres_a_degree(old[:, 0]).T
        seconds = errors * 3600  # the errors are in degrees
        answer.listings.append(_accuracy_listing(key, metres, seconds))
        answer.data[f"{key}_deviation"] = metres.std(axis=0, ddof=1).tolist()
    return answer


def _accuracy_listing(key: str, metres: Floats, seconds: Floats) -> Listing:
    """Return a table of the greatest, least and standard deviation of a grid's errors.

    It follows table 3 of Tobita (2002). `metres` and `seconds` hold the same errors in both units, as rows of
    latitude and longitude.
    """
    measures = (("greatest", np.max), ("least", np.min), ("deviation", partial(np.std, ddof=1)))
    rows: list[list[Words]] = [
        [
            Message(f"survey.{name}", unit=unit),
            *(figure(float(measure(column)), decimals) for column in errors.T),
        ]
        for name, measure in measures
        for errors, unit, decimals in ((metres, "m", 3), (seconds, "″", 5))
    ]
    return Listing(
        key, Message(f"survey.{key}"), ["", Message("answer.latitude"), Message("answer.longitude")], rows
    )
