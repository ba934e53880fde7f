"""`point`, `to-plane` and `from-plane`."""

from typing import Any

from sokuchi.app.cli.flags import (
    SYSTEMS,
    add_position,
    add_systems,
    command,
)


def add_to(commands: Any) -> None:
    parser = command(commands, "point", "convert one point", epilog=SYSTEMS)
    add_position(parser, "latitude or X", "longitude or Y", "in metres")
    add_systems(parser, required=True)
    parser.add_argument(
        "--detail", action="store_true", help="show the interpolation, and every method's result"
    )

    for name, north, east in (("to_plane", "latitude", "longitude"), ("from_plane", "X", "Y")):
        summary = f"convert {north} and {east} within one datum, with convergence and scale factor"
        parser = command(commands, name.replace("_", "-"), summary, name)
        add_position(parser, north, east)
        parser.add_argument("--system", required=True, help="a datum and a zone, such as jgd2011:9")
