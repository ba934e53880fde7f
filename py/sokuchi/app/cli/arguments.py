"""The command's flags. Each one's `dest` is the name of the page's control for the same thing."""

import argparse
import locale
import os
from collections.abc import Sequence
from typing import Any

from sokuchi.analysis.layers import UNITS
from sokuchi.chain import Epoch
from sokuchi.geodesy.geocentric import TOKYO_TO_ITRF94
from sokuchi.grids.catalogue import BUNDLED
from sokuchi.heights import DEFAULT_MODEL, MODELS, Height
from sokuchi.messages import LANGUAGES
from sokuchi.notation import Notation
from sokuchi.steps import Method
from sokuchi.survey.details import DETAILS
from sokuchi.version import __version__

Parser = argparse.ArgumentParser

_SYSTEMS = """A system is DATUM for latitude and longitude, DATUM:ZONE for plane X, Y, or an EPSG code.
Datums: tokyo, jgd2000, jgd2011, jgd2024, wgs84. North comes first."""
# Flags whose names differ from their option's; the others are --the-name.
FLAGS = {"source": "--from", "target": "--to"}


def _language() -> str:
    setting = next(filter(None, map(os.environ.get, ("LC_ALL", "LC_MESSAGES", "LANG"))), None)
    return "ja" if (setting or locale.getlocale()[0] or "").lower().startswith("ja") else "en"


def _names(kind: Any) -> list[str]:
    return [member.value for member in kind]


def command(
    commands: Any, name: str, summary: str, job: str | None = None, epilog: str | None = None
) -> Parser:
    parser: Parser = commands.add_parser(name, help=summary, description=summary, epilog=epilog)
    parser.set_defaults(job=job or name)
    parser.add_argument("--lang", dest="language", choices=LANGUAGES, default=_language(), help="of messages")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    return parser


def add_output(parser: Parser) -> None:
    parser.add_argument(
        "-o", "--output", metavar="OUT", help="a file or a folder (default: beside the input)"
    )
    parser.add_argument("--force", action="store_true", help="replace a file that has the default name")


def add_grids(parser: Any) -> None:
    parser.add_argument(
        "--grid", dest="grids", action="append", default=[], metavar="FILE", help="a grid of GSI's"
    )


def add_systems(parser: Parser, required: bool, control: bool = False) -> None:
    group = parser.add_argument_group("systems")
    add = group.add_argument
    add("--from", dest="source", metavar="SYSTEM", required=required, help="such as tokyo:9")
    add("--to", dest="target", metavar="SYSTEM", required=required, help="such as jgd2011:9")
    methods = _names(Method) + ["affine", "idw"] * control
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
            help="for affine and idw: a table of name, old X, old Y, new X, new Y",
        )
    add_grids(group)
    add("--allow-uncorrected", action="store_true", help="go on without the 2011 Tohoku grid, marked")
    add("--reverse", action="store_true", help="undo earthquake corrections within one datum")
    add("--epoch", choices=_names(Epoch), help="which way to apply a semi-dynamic grid")
    add("--height-from", choices=_names(Height), help="the kind of height in the input")
    add("--height-to", choices=_names(Height), help="the kind of height wanted")


def add_angles(parser: Any) -> None:
    parser.add_argument("--angles", choices=_names(Notation), help="how bare numbers are read as angles")


def _add_position(parser: Parser, north: str, east: str, height: str | None = None) -> None:
    parser.add_argument("north", help=north)
    parser.add_argument("east", help=east)
    if height:
        parser.add_argument("height", nargs="?", help=height)
    add_angles(parser)


def _add_convert(commands: Any) -> None:
    parser = command(
        commands, "convert", "convert files; several, or a zip of them, give one zip", epilog=_SYSTEMS
    )
    parser.add_argument("files", nargs="+", metavar="FILE")
    add_output(parser)
    add_systems(parser, required=False, control=True)
    _add_reading(parser)
    _add_writing(parser)
    _add_dm(parser)


def _add_reading(parser: Parser) -> None:
    group = parser.add_argument_group("reading (each is detected unless given)")
    add = group.add_argument
    add("--trust-from", action="store_true", help="use --from even though the file suggests otherwise")
    add("--format", help="table, xlsx, geojson, kml, gpx, shapefile, sima, seika, dm, geoidcalc or tky2jgd")
    add("--encoding", help="utf-8, cp932, euc-jp, utf-16-le or utf-16-be")
    add("--delimiter", choices=("comma", "tab", "semicolon", "space"))
    add("--decimal-mark", choices=("point", "comma"))
    add("--sheet", metavar="NAME", help="of a workbook")
    add("--header-row", metavar="N", help="counted from 1; 0 for none")
    add(
        "--north-column",
        metavar="COLUMN",
        help="latitude or X: a title, a number from 1, or three for 度,分,秒",
    )
    add("--east-column", metavar="COLUMN", help="longitude or Y")
    add("--zone-column", metavar="COLUMN", help="each row's zone, or none")
    add("--height-column", metavar="COLUMN")
    add_angles(group)


def _add_writing(parser: Parser) -> None:
    add = parser.add_argument_group("writing").add_argument
    add("--output-angles", choices=_names(Notation), help="default: as in the input")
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


def _add_points(commands: Any) -> None:
    parser = command(commands, "point", "convert one point", epilog=_SYSTEMS)
    _add_position(parser, "latitude or X", "longitude or Y", "in metres")
    add_systems(parser, required=True)
    parser.add_argument(
        "--detail", action="store_true", help="show the interpolation, and every method's result"
    )

    for name, north, east in (("to_plane", "latitude", "longitude"), ("from_plane", "X", "Y")):
        summary = f"convert {north} and {east} within one datum, with convergence and scale factor"
        parser = command(commands, name.replace("_", "-"), summary, name)
        _add_position(parser, north, east)
        parser.add_argument("--system", required=True, help="a datum and a zone, such as jgd2011:9")

    parser = command(
        commands, "height", "the geoid height at a point, and ellipsoidal height to or from elevation"
    )
    _add_position(parser, "latitude", "longitude", "in metres")
    parser.add_argument("--given", choices=("ellipsoidal", "elevation"), help="default: ellipsoidal")
    parser.add_argument("--geoid-model", metavar="MODEL", help=f"{', '.join(MODELS)}, or a --grid's name")
    add_grids(parser)

    parser = command(commands, "xyz", "geocentric coordinates, and shifts by three or seven parameters")
    _add_position(parser, "latitude or X", "longitude or Y", "ellipsoidal height or Z")
    parser.add_argument("--given", choices=("blh", "xyz"), help="default: blh")
    parser.add_argument("--ellipsoid", choices=("grs80", "bessel"), help="of the input (default: grs80)")
    parser.add_argument(
        "--to-ellipsoid", choices=("grs80", "bessel"), help="of the result (default: the same)"
    )
    meaning = "T1 T2 T3 (m) and optionally D (ppm) R1 R2 R3 (″, position vector); or tokyo97 for GSI's three"
    parser.add_argument("--shift", nargs="+", metavar="P", help=meaning)
    parser.add_argument("--inverse", action="store_true", help="undo the shift")


def _add_dm(parser: Parser) -> None:
    add = parser.add_argument_group("DM files").add_argument
    add("--dm-method", choices=("point", "corners", "all"), help="default: all, every coordinate")
    add(
        "--dm-point",
        nargs=2,
        metavar=("X", "Y"),
        help="the representative point (default: at the job's centre)",
    )
    add("--dm-report", action="store_true", help="also write the DM精度管理表, as HTML and xlsx")
    add_details(parser)


def _add_sheets(commands: Any) -> None:
    parser = command(commands, "sheet", "a map sheet's extent from its number, or the sheets of a point")
    parser.add_argument("north", metavar="NUMBER_OR_NORTH", help="such as 09LD184; or latitude or X")
    parser.add_argument("east", nargs="?", help="longitude or Y")
    parser.add_argument("--system", help="for a point: the datum and zone of the sheets, such as jgd2011:9")
    parser.add_argument("--given", choices=("plane", "geographic"), help="default: plane")

    parser = command(commands, "sheet-tables", "図郭等の座標変換表, with overlays", "sheet_tables", _SYSTEMS)
    parser.add_argument(
        "sheets", nargs="+", metavar="SHEET", help='a number, or "NAME X1 Y1 X2 Y2" in metres'
    )
    parser.add_argument("--level", help="of sheets that are given by corners (default: 2500)")
    parser.add_argument(
        "--interval", metavar="METRES", help="of the grid lines (default: a fifth of the level)"
    )
    add_systems(parser, required=True)
    add_output(parser)
    add_details(parser)


def add_details(parser: Parser) -> None:
    group = parser.add_argument_group("details for the documents")
    for name, meaning in DETAILS.items():
        group.add_argument(f"--{name.replace('_', '-')}", metavar="TEXT", help=meaning)


def _add_survey(commands: Any) -> None:
    for name, job, summary in (
        ("check", "survey", "the conversion manual's distance check of control points"),
        ("documents", "documents", "convert and check control points, and write the papers to hand in"),
    ):
        parser = command(commands, name, summary, job, _SYSTEMS)
        parser.add_argument("files", nargs=1, metavar="FILE")
        parser.add_argument(
            "--pairs", metavar="FILE", help="two points' names a line (default: nearest neighbours)"
        )
        add_systems(parser, required=True, control=True)
        _add_reading(parser)
        if job == "documents":
            add_output(parser)
            add_details(parser)
    add_output(command(commands, "selfcheck", "run the published examples and write a printable record"))


def _add_analysis(commands: Any) -> None:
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


def _add_geoidcalc(commands: Any) -> None:
    parser = command(commands, "geoid", "geoid heights for a file of points, in place of GSI's geoidcalc")
    parser.add_argument("-g", dest="label", metavar="MODEL_OR_FILE", help="default: JPGEO2024, as geoidcalc")
    parser.add_argument(
        "-i", dest="input", default="./input.txt", metavar="FILE", help="default: %(default)s"
    )
    parser.add_argument(
        "-o", "-O", dest="output", default="./output.txt", metavar="FILE", help="default: %(default)s"
    )
    parser.add_argument("-v", "-V", action="version", version=f"sokuchi {__version__}")


def _add_grid(commands: Any) -> None:
    actions = commands.add_parser("grid", help="describe, pack or export grids").add_subparsers(required=True)
    for name, summary, count in (
        ("info", "describe grid files, or the bundled grids", "*"),
        ("pack", "write grids in sokuchi's own compact format", "+"),
        ("ntv2", "export a horizontal grid as NTv2, for PROJ and QGIS", 1),
    ):
        parser = command(actions, name, summary, f"grid_{name}")
        parser.add_argument(
            "files", nargs=count, metavar="GRID", help=f"a file, or one of {', '.join(BUNDLED)}"
        )
        if name != "info":
            add_output(parser)
    parser = command(actions, "make", "krige a .par from points known on both datums", "grid_make", _SYSTEMS)
    parser.add_argument(
        "control", metavar="PAIRS", help="a table of name, old north, old east, new north, new east"
    )
    parser.add_argument("--from", dest="source", metavar="SYSTEM", required=True, help="on the Tokyo Datum")
    parser.add_argument("--to", dest="target", metavar="SYSTEM", required=True, help="on JGD2000")
    add_output(parser)


def make_parser() -> Parser:
    parser = Parser(prog="sokuchi", description="Japanese coordinates and heights.", epilog=_SYSTEMS)
    parser.add_argument("--version", action="version", version=f"sokuchi {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for add in (
        _add_points,
        _add_convert,
        _add_survey,
        _add_sheets,
        _add_analysis,
        _add_geoidcalc,
        _add_grid,
    ):
        add(commands)
    return parser


def parse(arguments: Sequence[str] | None) -> dict[str, Any]:
    parser = make_parser()
    values = vars(parser.parse_args(arguments))

    if (
        values["job"].startswith("grid_")
        and len(values.get("files", ())) == 1
        and values["files"][0].lower() in BUNDLED
    ):
        values["bundled"] = values["files"].pop()
    if point := values.get("land_point"):
        if values["method"] not in (None, "sea"):
            parser.error("--land-point goes with --method sea")
        values |= {"method": "sea", "land_north": point[0], "land_east": point[1]}
    if point := values.get("dm_point"):
        values |= {"dm_method": "point", "dm_north": point[0], "dm_east": point[1]}
    if values["job"] == "sheet" and values["east"] is None:
        values["number"] = values.pop("north")
    if "sheets" in values:
        values["sheets"] = "\n".join(values["sheets"])
    if box := values.get("box"):
        values |= dict(zip(("south", "north", "west", "east"), box, strict=True))
    if shift := values.get("shift"):
        if shift != ["tokyo97"] and len(shift) not in (3, 7):
            parser.error("--shift takes three or seven numbers, or tokyo97")
        values |= (
            vars(TOKYO_TO_ITRF94)
            if len(shift) == 1
            else dict(zip(vars(TOKYO_TO_ITRF94), shift, strict=False))
        )
    values["zip_parts"] = (values.get("output") or "").lower().endswith(".zip")
    return values
