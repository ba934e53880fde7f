"""The commands `layer`, which draws map layers, and `fit`, which fits a polynomial to a grid."""

from typing import Any

from sokuchi.analysis.layers import UNITS
from sokuchi.app.cli.flags import Values, add_command, add_grids, add_output, on_parsed


def add_to(commands: Any) -> None:
    """Add the commands `layer` and `fit` and their flags to the parser's commands."""
    layer = add_command(commands, "layer", "draw layers of the map as PNG files")
    layer.add_argument("layers", nargs="+", choices=UNITS, metavar="LAYER", help=", ".join(UNITS))
    layer.add_argument("--width", metavar="PIXELS", help="default: 1600")
    add_output(layer)
    fit = add_command(commands, "fit", "fit a polynomial to the grid, and compare the published ones")
    fit.add_argument("--degree", choices=("1", "2", "3"), help="default: 1")
    for parser in (layer, fit):
        parser.add_argument(
            "--box", nargs=4, metavar=("SOUTH", "NORTH", "WEST", "EAST"), help="default: all Japan"
        )
        add_grids(parser)
        on_parsed(parser, _split_box)


def _split_box(values: Values) -> None:
    """Store the four numbers of `--box` as the values "south", "north", "west" and "east"."""
    if values["box"]:
        values |= dict(zip(("south", "north", "west", "east"), values["box"], strict=True))
