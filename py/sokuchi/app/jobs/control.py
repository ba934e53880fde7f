"""Jobs' use of a table of control points: local parameters, and making a grid."""

import re
from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath

import numpy as np

from sokuchi.analysis import gridding
from sokuchi.app.answer import Answer, Field, Listing, Request, Words
from sokuchi.choices import trust_source
from sokuchi.crs import statements
from sokuchi.diagnostics import Diagnostic
from sokuchi.errors import SokuchiError
from sokuchi.geodesy.ellipsoid import GRS80
from sokuchi.grids import par
from sokuchi.grids.grid import OWN_VERSION
from sokuchi.io import cells
from sokuchi.io.streams import InputFile
from sokuchi.messages import Message, quote
from sokuchi.notation import read_angle, read_number
from sokuchi.options import Route
from sokuchi.result import Floats, Status
from sokuchi.spreadsheets import figure
from sokuchi.survey.calculation_papers import affine_table
from sokuchi.survey.control import ControlPoints
from sokuchi.survey.local import METHODS, LocalTransformer
from sokuchi.systems import Datum, System
from sokuchi.tables.rows import read_rows
from sokuchi.tables.titles import Role, read_title
from sokuchi.transformer import Transformer

_COLUMNS = 5
_NEW = re.compile(r"^(新|変換後|new)|(新|変換後|new)\W*$", re.IGNORECASE)
_EAST_ROLES = (Role.Y, Role.EASTING, Role.LONGITUDE)
_LISTED = 50
_NEAR = 50  # metres, within which three parameters are right but on remote islands
_SAME_GRID = 1e-4  # arc-seconds, or 3 mm


def read_control(file: InputFile, route: Route, plane: tuple[bool, bool] = (True, True)) -> ControlPoints:
    """Name, old north, old east, new north, new east. Every row must be whole: none is passed over."""
    try:
        rows, comma = read_rows(file)
        given = route.source and route.target and not route.trust_from
        systems = [System.parse(own or "") for own in (route.source, route.target) if given]
        while rows and not np.isfinite(cells.all_as_written(rows[0][1][1:_COLUMNS], comma)).any():  # titles
            line, titles = rows.pop(0)
            new_first = any(_NEW.search(title) for title in titles[1:3])
            if new_first or any(read_title(title).role in _EAST_ROLES for title in titles[1:4:2]):
                raise SokuchiError("survey.control_order").at_line(line)
            _check_titles(titles, systems)
        values = []
        for line, row in rows:
            try:
                if len(row) < _COLUMNS:
                    raise SokuchiError("survey.control_columns")
                each = zip(row[1:_COLUMNS], np.repeat(plane, 2), strict=True)
                values.append(
                    [read_number(t, comma) if metres else read_angle(t, None, comma)[0] for t, metres in each]
                )
            except SokuchiError as error:
                raise error.at_line(line) from None
        table = np.array(values).reshape(-1, 4)
        control = ControlPoints(
            [quote(row[0]) or f"#{line}" for line, row in rows], table[:, :2], table[:, 2:]
        )
        _check_direction(control, systems)
        return control
    except SokuchiError as error:
        raise error.in_file(file.name) from None


def _check_titles(titles: list[str], systems: list[System]) -> None:
    for system, pair in zip(systems, (titles[1:3], titles[3:5]), strict=False):
        for title in pair:
            if not statements.read(title, terse=True).allows(system):
                error = SokuchiError("survey.control_datum", text=quote(title), system=system.title)
                raise error.offering(trust_source(systems[0]))


def _check_direction(control: ControlPoints, systems: list[System]) -> None:
    """The Tokyo Datum is some 450 m from the others, so it shows if old and new are exchanged."""
    if (
        not systems
        or [own.datum for own in systems].count(Datum.TOKYO) != 1
        or systems[0].zone != systems[1].zone
    ):
        return
    source, target = (own if own.datum == Datum.TOKYO else System(Datum.JGD2000, own.zone) for own in systems)
    result = Transformer(source, target, "3param").transform(*control.new.T)
    apart = np.abs(np.column_stack([result.north, result.east]) - control.old).max(axis=1)
    if (apart < (_NEAR if source.zone else _NEAR / 111_000)).mean() > 0.5:
        raise SokuchiError("survey.control_exchanged")


def _in_degrees(control: ControlPoints, source: System, target: System) -> tuple[Floats, Floats]:
    def degrees(system: System, points: Floats) -> Floats:
        result = Transformer(system, system.in_zone(None)).transform(*points.T)
        if not result.converted.all():
            raise SokuchiError("status.out_of_range").in_file(control.names[int(result.converted.argmin())])
        return np.column_stack([result.north, result.east])

    return degrees(source, control.old), degrees(target, control.new)


def check_made_from(control: ControlPoints, route: Route, source: System) -> None:
    """Stop unless the same control points give the user's own grid again."""
    zone = source.zone or System.parse(route.target or "").zone
    old, new = _in_degrees(control, System(Datum.TOKYO, zone), System(Datum.JGD2000, zone))
    again = gridding.make_grid(old, new, "", lambda _: None).grid.lattice
    grids = [grid for grid in (*route.grids, *route.kept) if grid.version == OWN_VERSION]
    for grid in grids[:1]:
        centres = grid.lattice.centres()
        shifts = grid.lattice.interpolate(*centres), again.interpolate(*centres)
        if not np.allclose(*shifts, rtol=0, atol=_SAME_GRID, equal_nan=True):
            raise SokuchiError("survey.other_controls", grid=grid.name)


def listings(local: LocalTransformer | None) -> list[Listing]:
    """The affine map's parameters, and its residuals, the largest first."""
    if not local or not local.affine:
        return []
    residuals, names = local.residuals, local.control.names
    order = np.argsort(-np.hypot(*residuals.T), kind="stable")[:_LISTED].tolist()
    rows = [[names[i], *(figure(value, 4) for value in residuals[i])] for i in order]
    title = Message("survey.residuals", rms=float(np.sqrt((residuals**2).sum(axis=1).mean())))
    return [
        Listing("affine", Message("survey.affine"), *affine_table(local.affine.parameters)),
        Listing("residuals", title, [Message("survey.point"), "vX (m)", "vY (m)"], rows),
    ]


def own_grids(route: Route) -> list[str]:
    """The titles of those that `grid make` made."""
    return [grid.title for grid in (*route.grids, *route.kept) if grid.version == OWN_VERSION]


def prepare(request: Request, checks_grid: bool = False) -> LocalTransformer | None:
    """If the method is a local one, read the control points and put them into the request's route.

    With `checks_grid`, they may be given only to judge a grid by, which uses those nearby as weighting does.
    """
    route, file = request.route, request.attachments.get("control")
    if route.method not in METHODS:
        if file and not checks_grid:
            raise SokuchiError("survey.control_unused")
        return LocalTransformer(read_control(file, route), "idw") if file else None
    if not file:
        raise SokuchiError("survey.needs_control")
    if route.height_from or route.epoch or any(grid.family.startswith("patchjgd") for grid in route.grids):
        raise SokuchiError("survey.control_alone")
    control = read_control(file, route)
    request.options = request.options.but(
        replace(route, local=partial(LocalTransformer, control, route.method))
    )
    return LocalTransformer(control, route.method)


def make_grid(request: Request) -> Answer:
    route, file = request.route, request.attachments.get("control")
    if not file:
        raise SokuchiError("survey.needs_control")
    source, target = System.parse(route.source or ""), System.parse(route.target or "")
    if (source.datum, target.datum) != (Datum.TOKYO, Datum.JGD2000):
        raise SokuchiError("survey.grid_datums")
    control = read_control(file, route, (bool(source.zone), bool(target.zone)))
    old, new = _in_degrees(control, source, target)
    control.check_layout(gridding.local_plane(old)(old))
    stem = PurePosixPath(file.name).stem
    made = gridding.make_grid(old, new, stem, request.progress)
    request.destination.open(stem, ".par").write(par.write(made.grid))

    nodes = made.grid.lattice.nodes()[0].size
    answer = Answer(f"{stem}.par", diagnostics=[Diagnostic.note(Message("survey.grid_made"))])
    answer.fields = [
        Field("points", Message("survey.points"), f"{len(old):,}"),
        Field("nodes", Message("survey.nodes"), f"{nodes:,}"),
    ]
    if source.zone and source.zone == target.zone:
        status = LocalTransformer(control, "idw").transform(*control.old.T).status
        if count := int(np.count_nonzero(status & (Status.FEW_CONTROLS | Status.CONTROLS_DISAGREE))):
            answer.diagnostics.append(
                Diagnostic.warning(Message("survey.own_controls", count=count, total=len(old)))
            )
    for key, errors in (("internal", made.internal_errors), ("left_out", made.left_out_errors)):
        metres = errors * GRS80.metres_a_degree(old[:, 0]).T
        answer.listings.append(_accuracy(key, metres, errors * 3600))
        answer.data[f"{key}_deviation"] = metres.std(axis=0, ddof=1).tolist()
    return answer


def _accuracy(key: str, metres: Floats, seconds: Floats) -> Listing:
    """As Tobita's table 3."""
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
