"""The command `xyz`, for geocentric coordinates and Helmert shifts."""

from dataclasses import fields
from typing import Any

from sokuchi.app.cli.flags import (
    Values,
    add_command,
    add_position,
    on_parsed,
)
from sokuchi.geodesy.geocentric import TOKYO_TO_ITRF94, Helmert

_PARAMETER_NAMES = tuple(field.name for field in fields(Helmert))  # in the order of `--shift`


def add_to(commands: Any) -> None:
    """Add the command `xyz` and its flags to the parser's commands."""
    parser = add_command(commands, "xyz", "geocentric coordinates, and shifts by three or seven parameters")
    add_position(parser, "latitude or X", "longitude or Y", "ellipsoidal height or Z")
    parser.add_argument("--given", choices=("blh", "xyz"), help="default: blh")
    parser.add_argument("--ellipsoid", choices=("grs80", "bessel"), help="of the input (default: grs80)")
    parser.add_argument(
        "--to-ellipsoid", choices=("grs80", "bessel"), help="of the result (default: the same)"
    )
    meaning = "T1 T2 T3 (m) and optionally D (ppm) R1 R2 R3 (″, position vector); or tokyo97 for GSI's three"
    parser.add_argument("--shift", nargs="+", metavar="P", help=meaning)
    parser.add_argument("--inverse", action="store_true", help="undo the shift")

    def settle(values: Values) -> None:
        """Store the parameters that `--shift` gives as values named t1, t2, t3, d, r1, r2 and r3."""
        shift = values["shift"]
        if shift == ["tokyo97"]:
            values |= vars(TOKYO_TO_ITRF94)
        elif shift and len(shift) in (3, 7):
            values |= dict(zip(_PARAMETER_NAMES, shift, strict=False))
        elif shift:
            parser.error("--shift takes three or seven numbers, or tokyo97")

    on_parsed(parser, settle)
