"""`layer` and `fit`."""

from typing import Any

from sokuchi.analysis.layers import UNITS
from sokuchi.app.cli.flags import Values, add_grids, add_output, command, on_parsed


def add_to(commands: Any) -> None:
    layer = command(commands, "layer", "draw layers of the map as PNG files")
    layer.add_argument("layers", nargs="+", choices=UNITS, metavar="LAYER", help=", ".join(UNITS))
    layer.add_argument("--width", metavar="PIXELS", help="default: 1600")
    add_output(layer)
    fit = command(commands, "fit", "fit a polynomial to the grid, and compare the published ones")
    fit.add_argument("--degree", choices=("1", "2", "3"), help="default: 1")
    for parser in (layer, fit):
        parser.add_argument(
            "--box", nargs=4, metavar=("SOUTH", "NORTH", "WEST", "EAST"), help="default: all Japan"
        )
        add_grids(parser)
        on_parsed(parser, _name_the_sides)


def _name_the_sides(values: Values) -> None:
    if values["box"]:
        values |= dict(zip(("south", "north", "west", "east"), values["box"], strict=True))
