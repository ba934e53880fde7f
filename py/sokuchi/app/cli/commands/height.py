"""The command `height`, which gives the geoid height at one point."""

from typing import Any

from sokuchi.app.cli.flags import (
    add_command,
    add_grids,
    add_position,
)
from sokuchi.heights import MODELS


def add_to(commands: Any) -> None:
    """Add the command `height` and its flags to the parser's commands."""
    parser = add_command(
        commands, "height", "the geoid height at a point, and ellipsoidal height to or from elevation"
    )
    add_position(parser, "latitude", "longitude", "in metres")
    parser.add_argument("--given", choices=("ellipsoidal", "elevation"), help="default: ellipsoidal")
    parser.add_argument("--geoid-model", metavar="MODEL", help=f"{', '.join(MODELS)}, or a --grid's name")
    add_grids(parser)
