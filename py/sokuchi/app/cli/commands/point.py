"""The commands that convert one point: `point`, `to-plane` and `from-plane`."""

from typing import Any

from sokuchi.app.cli.flags import (
    SYSTEMS,
    Values,
    add_angles,
    add_command,
    add_position,
    add_systems,
    on_parsed,
)


def add_to(commands: Any) -> None:
    """Add the commands `point`, `to-plane` and `from-plane` and their flags to the parser's commands."""
    parser = add_command(commands, "point", "convert one point", epilog=SYSTEMS)
    parser.add_argument("north", help="latitude or X; or a mesh code alone, for its centre and corners")
    parser.add_argument("east", nargs="?", help="longitude or Y")
    parser.add_argument("height", nargs="?", help="in metres")
    add_angles(parser)
    on_parsed(parser, _choose_point_or_mesh)
    add_systems(parser, required=True)
    parser.add_argument(
        "--detail", action="store_true", help="show the interpolation, and every method's result"
    )

    for name, north, east in (("to_plane", "latitude", "longitude"), ("from_plane", "X", "Y")):
        summary = f"convert {north} and {east} within one datum, with convergence and scale factor"
        parser = add_command(commands, name.replace("_", "-"), summary, name)
        add_position(parser, north, east)
        parser.add_argument("--system", required=True, help="a datum and a zone, such as jgd2011:9")


def _choose_point_or_mesh(values: Values) -> None:
    """Switch to the job "mesh" if only one argument was given, which is then a mesh code."""
    if values["east"] is None:
        values |= {"job": "mesh", "code": values["north"]}
