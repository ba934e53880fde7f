"""The commands `convert` and `inspect`, which take the same flags."""

import argparse
from typing import Any

from sokuchi.app.cli.flags import (
    SYSTEMS,
    Parser,
    Values,
    add_command,
    add_details,
    add_output,
    add_reading,
    add_systems,
    enum_values,
    on_parsed,
)
from sokuchi.heights import DEFAULT_MODEL
from sokuchi.notation import Notation


def add_to(commands: Any) -> None:
    """Add the commands `convert` and `inspect` and their flags to the parser's commands."""
    parser = add_command(
        commands, "convert", "convert files; several, or a zip of them, give one zip", epilog=SYSTEMS
    )
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="or a folder. - reads standard input, and writes standard output",
    )
    add_output(parser)
    _add_conversion(parser)

    parser = add_command(commands, "inspect", "show what convert would do to a file, and why", epilog=SYSTEMS)
    parser.add_argument("files", nargs="+", metavar="FILE", help="or a folder. - reads standard input")
    parser.add_argument("-o", "--output", metavar="PLAN", help="save the plan in this .toml file")
    parser.add_argument("--force", action="store_true", help="replace existing files that -o does not name")
    _add_conversion(parser)


def _add_conversion(parser: Parser) -> None:
    """Add all the flags that `convert` and `inspect` share."""
    add = parser.add_argument
    add("--plan", metavar="PLAN", help="follow a plan that inspect saved; other flags override it")
    add("--verbose", action="store_true", help="also print the steps, notes and marked rows")
    add("--strict", action="store_true", help="write nothing if there is a warning or an error")
    add_systems(parser, required=False, control=True)
    add_reading(parser)
    _add_writing(parser)
    _add_dm(parser)
    on_parsed(parser, _derive_values)


def _add_writing(parser: Parser) -> None:
    """Add the flags that say how the results are written."""
    add = parser.add_argument_group("writing").add_argument
    add("--output-angles", choices=enum_values(Notation), help="default: as in the input")
    add("--decimals", metavar="N", help="default: enough for 0.1 mm")
    add("--keep-zone", action=argparse.BooleanOptionalAction, help="give X, Y in each row's own zone")
    add("--append", action="store_true", help="tables: add new columns and a status, keeping the old ones")
    add(
        "--add",
        action="append",
        metavar="COLUMN",
        help="also append mesh, gamma, scale, trust, geoid or elevation",
    )
    add("--geoid-model", metavar="MODEL", help=f"for those last two (default: {DEFAULT_MODEL})")
    add("--save-as", choices=("csv", "xlsx", "geojson"), help="tables: write this format instead")
    add("--echo", action="store_true", help=".out: repeat the input before the result")
    add("--lat-lon", action="store_true", help=".out: give latitude and longitude before X and Y")


def _add_dm(parser: Parser) -> None:
    """Add the flags for DM (digital map) files."""
    add = parser.add_argument_group("DM files").add_argument
    add("--dm-method", choices=("point", "corners", "all"), help="default: all, every coordinate")
    add(
        "--dm-point",
        nargs=2,
        metavar=("X", "Y"),
        help="the representative point (default: at the job's centre)",
    )
    add("--dm-report", action="store_true", help="also write the DM精度管理表, as HTML and xlsx")
    add("--dm-plot", action="store_true", help="also write each sheet's 出力図, as SVG at its scale")
    add("--dm-recut", action="store_true", help="join the sheets, and cut them along the new sheet lines")
    add("--detail", action="store_true", help="with that, show each class's length and area")
    add_details(parser)


def _derive_values(values: Values) -> None:
    """Fill in the values that other flags imply.

    `--dm-point` selects the DM method "point" and gives its coordinates. An output name that ends in .zip
    asks for a zip.
    """
    if point := values["dm_point"]:
        values |= {"dm_method": "point", "dm_north": point[0], "dm_east": point[1]}
    values["as_zip"] = (values["output"] or "").lower().endswith(".zip")
