"""Flags that several commands share. A flag's `dest` is the name of the page's control for it."""

import argparse
import locale
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sokuchi.chain import Epoch
from sokuchi.crs.axis_order import ORDERS
from sokuchi.formats import FORMATS
from sokuchi.grids import kept
from sokuchi.heights import Height
from sokuchi.messages import LANGUAGES
from sokuchi.notation import Notation
from sokuchi.steps import Method
from sokuchi.survey.papers.details import DETAILS
from sokuchi.tables.options import METRES_A_UNIT

Parser = argparse.ArgumentParser
Values = dict[str, Any]

SYSTEMS = """A system is DATUM for latitude and longitude, DATUM:ZONE for plane X, Y, or an EPSG code.
Datums: tokyo, jgd2000, jgd2011, jgd2024, wgs84. Zones: 1 to 19, utm51 to utm56. Also webmercator.
DATUM:unknown lists where each zone would put the points. North comes first."""
# Flags whose names differ from their option's; the others are --the-name.
FLAGS = {"source": "--from", "target": "--to", "survey_class": "--class"}


def default_language() -> str:
    """Return "ja" if the environment or the locale is Japanese, and otherwise "en"."""
    setting = next(filter(None, map(os.environ.get, ("LC_ALL", "LC_MESSAGES", "LANG"))), None)
    return "ja" if (setting or locale.getlocale()[0] or "").lower().startswith("ja") else "en"


def enum_values(enumeration: Any) -> list[str]:
    return [member.value for member in enumeration]


def add_command(
    commands: Any, name: str, summary: str, job: str | None = None, epilog: str | None = None
) -> Parser:
    """Add a command with the flags `--lang` and `--json`, and return its parser.

    The command runs `job`, or by default the job of the same name.
    """
    parser: Parser = commands.add_parser(name, help=summary, description=summary, epilog=epilog)
    parser.set_defaults(job=job or name)
    parser.add_argument(
        "--lang", dest="language", choices=LANGUAGES, default=default_language(), help="of messages"
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    return parser


def on_parsed(parser: Parser, hook: Callable[[Values], None]) -> None:
    """Register a hook that turns this command's parsed flags, in place, into its job's values."""
    parser.set_defaults(settle=[*(parser.get_default("settle") or []), hook])


def add_output(parser: Parser) -> None:
    """Add the flags `-o` and `--force`."""
    parser.add_argument(
        "-o", "--output", metavar="OUT", help="a file or a folder (default: beside the input)"
    )
    parser.add_argument("--force", action="store_true", help="replace existing files that -o does not name")


def file_or_kept(name: str) -> str:
    """Return the path for a grid argument, which names either a file or a grid that the user has kept.

    The argument is returned unchanged if it includes a folder, a file of that name exists, or no such grid is
    kept.
    """
    is_bare = Path(name).name == name and not Path(name).exists()
    return str((is_bare and kept.path_of(name)) or name)


def add_grids(parser: Any) -> None:
    """Add the flag `--grid`, which may be repeated."""
    parser.add_argument(
        "--grid",
        dest="grids",
        action="append",
        default=[],
        metavar="FILE",
        type=file_or_kept,
        help="a grid of GSI's, or the name of a kept one",
    )


def add_systems(parser: Parser, required: bool, control: bool = False) -> None:
    """Add the flags that choose the systems, the method, the corrections and the kinds of height.

    `required` applies to `--from` and `--to`. With `control`, add `--control` and the local methods too.
    """
    group = parser.add_argument_group("systems")
    add = group.add_argument
    add("--from", dest="source", metavar="SYSTEM", required=required, help="such as tokyo:9")
    add("--to", dest="target", metavar="SYSTEM", required=required, help="such as jgd2011:9")
    methods = enum_values(Method)
    if control:
        methods += ["affine", "affine-near", "idw"]
    add("--method", choices=methods, help="between Tokyo and JGD2000 (default: auto)")
    add(
        "--land-point",
        nargs=2,
        metavar=("NORTH", "EAST"),
        help="for the method sea (default: the nearest land)",
    )
    if control:
        add(
            "--control",
            metavar="PAIRS",
            help="for the local methods, or to check your own grid: name, old X, old Y, new X, new Y",
        )
    add_grids(group)
    add("--surveyed", metavar="DATE", help="of the results on the older datum, such as 2010 or 2016-05")
    add("--allow-uncorrected", action="store_true", help="go on without the 2011 Tohoku grid, marked")
    add("--reverse", action="store_true", help="undo earthquake corrections within one datum")
    add("--epoch", choices=enum_values(Epoch), help="which way to apply a semi-dynamic grid")
    add("--height-from", choices=enum_values(Height), help="the kind of height in the input")
    add("--height-to", choices=enum_values(Height), help="the kind of height wanted")

    def settle_land_point(values: Values) -> None:
        """Split `--land-point` into two values, and choose the method "sea". Refuse any other method."""
        if point := values["land_point"]:
            if values["method"] not in (None, "sea"):
                parser.error("--land-point goes with --method sea")
            values |= {"method": "sea", "land_north": point[0], "land_east": point[1]}

    on_parsed(parser, settle_land_point)


def add_angles(parser: Any) -> None:
    """Add the flag `--angles`, which says how bare numbers are read as angles."""
    parser.add_argument("--angles", choices=enum_values(Notation), help="how bare numbers are read as angles")


def add_position(parser: Parser, north: str, east: str, height: str | None = None) -> None:
    """Add the positional arguments for one point's coordinates, and the flag `--angles`.

    `north`, `east` and `height` are the help texts. The height argument is optional for the user, and is
    added only if its help text is given.
    """
    parser.add_argument("north", help=north)
    parser.add_argument("east", help=east)
    if height:
        parser.add_argument("height", nargs="?", help=height)
    add_angles(parser)


def add_details(parser: Parser) -> None:
    """Add a flag for each item of information about the job that is printed on the survey documents."""
    group = parser.add_argument_group("details for the documents")
    for name, meaning in DETAILS.items():
        group.add_argument(f"--{name.replace('_', '-')}", metavar="TEXT", help=meaning)


def add_reading(parser: Parser) -> None:
    """Add the flags that override what is detected about an input file."""
    group = parser.add_argument_group("reading (each is detected unless given)")
    add = group.add_argument
    add("--trust-from", action="store_true", help="use --from even though the file suggests otherwise")
    add("--format", help=", ".join(file_format.name for file_format in FORMATS))
    add("--encoding", help="utf-8, cp932, euc-jp, utf-16-le or utf-16-be")
    add("--delimiter", choices=("comma", "tab", "semicolon", "space"), help="between cells")
    add("--decimal-mark", choices=("point", "comma"), help="in numbers")
    add("--sheet", metavar="NAME", help="of a workbook")
    add("--every-sheet", action="store_true", help="convert all the sheets that have coordinates")
    add("--header-row", metavar="N", help="counted from 1; 0 for none")
    north_help = "latitude or X: a title or a number from 1; 2,3,4 for 度,分,秒; 2+4 for two pairs"
    add("--north-column", metavar="COLUMN", help=north_help)
    add("--east-column", metavar="COLUMN", help="longitude or Y")
    add("--position-column", metavar="COLUMN", help="one that holds both coordinates, or WKT")
    add("--axes", choices=ORDERS, help="whether X is north or east, in a table, a drawing or a point cloud")
    add("--cell-order", choices=ORDERS, help="of the two numbers in such a cell")
    add("--every-pair", action="store_true", help="convert all the columns that hold positions")
    add("--every-row", action="store_true", help="take no row for a placeholder, a total or another table's")
    add("--mesh-column", metavar="COLUMN", help="mesh codes, whose centres and corners are appended")
    add("--las-axes", choices=ORDERS, help="of a point cloud's x and y (default: east-first)")
    add("--zone-column", metavar="COLUMN", help="each row's zone, or none")
    add("--datum-column", metavar="COLUMN", help="each row's datum, or none")
    add("--height-column", metavar="COLUMN", help="the heights to convert")
    add("--height-attribute", metavar="NAME", help="of GeoJSON or a Shapefile: the one that holds a height")
    add("--result-columns", metavar="NORTH,EAST", help="empty ones to fill in place of replacing, or none")
    add("--skip-columns", metavar="N", help=".out: the numbers of an earlier input that start each line")
    add("--unit", choices=METRES_A_UNIT, help="of plane coordinates, in a table or a drawing")
    add_angles(group)
