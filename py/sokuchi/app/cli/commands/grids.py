"""`grid` and its actions."""

from typing import Any

from sokuchi.app.cli.flags import (
    SYSTEMS,
    Values,
    add_output,
    command,
    on_parsed,
)
from sokuchi.grids.catalogue import BUNDLED


def add_to(commands: Any) -> None:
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
        on_parsed(parser, _file_or_bundled)
        if name != "info":
            add_output(parser)
    parser = command(actions, "make", "krige a .par from points known on both datums", "grid_make", SYSTEMS)
    parser.add_argument(
        "control", metavar="PAIRS", help="a table of name, old north, old east, new north, new east"
    )
    parser.add_argument("--from", dest="source", metavar="SYSTEM", required=True, help="on the Tokyo Datum")
    parser.add_argument("--to", dest="target", metavar="SYSTEM", required=True, help="on JGD2000")
    add_output(parser)


def _file_or_bundled(values: Values) -> None:
    if len(values["files"]) == 1 and values["files"][0].lower() in BUNDLED:
        values["bundled"] = values["files"].pop()
