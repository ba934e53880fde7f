"""The commands for map sheets: `sheet` and `sheet-tables`."""

from typing import Any

from sokuchi.app.cli.flags import (
    SYSTEMS,
    Values,
    add_angles,
    add_command,
    add_details,
    add_output,
    add_systems,
    on_parsed,
)


def add_to(commands: Any) -> None:
    """Add the commands `sheet` and `sheet-tables` and their flags to the parser's commands."""
    parser = add_command(commands, "sheet", "a map sheet's extent from its number, or the sheets of a point")
    parser.add_argument("north", metavar="NUMBER_OR_NORTH", help="such as 09LD184; or latitude or X")
    parser.add_argument("east", nargs="?", help="longitude or Y")
    parser.add_argument("--system", help="for a point: the datum and zone of the sheets, such as jgd2011:9")
    parser.add_argument("--given", choices=("plane", "geographic"), help="default: plane")
    add_angles(parser)
    on_parsed(parser, _choose_number_or_point)

    parser = add_command(
        commands, "sheet-tables", "図郭等の座標変換表, with overlays", "sheet_tables", SYSTEMS
    )
    parser.add_argument(
        "sheets", nargs="+", metavar="SHEET", help='a number, or "NAME X1 Y1 X2 Y2" in metres'
    )
    parser.add_argument("--level", help="of sheets that are given by corners (default: 2500)")
    parser.add_argument(
        "--interval", metavar="METRES", help="of the grid lines (default: a fifth of the level)"
    )
    parser.add_argument(
        "--sheet-method",
        choices=("values", "lines", "recut"),
        help="of article 40: change the figures, draw new grid lines, or cut new sheets",
    )
    add_systems(parser, required=True)
    add_output(parser)
    add_details(parser)
    on_parsed(parser, _join_sheets)


def _choose_number_or_point(values: Values) -> None:
    """Treat a lone argument as a sheet number rather than as a coordinate."""
    if values["east"] is None:
        values["number"] = values.pop("north")


def _join_sheets(values: Values) -> None:
    """Join the sheets into one text with a sheet on each line, as the page's form gives them."""
    values["sheets"] = "\n".join(values["sheets"])
