"""The command `grid` and its actions."""

from typing import Any

from sokuchi.app.cli.flags import (
    SYSTEMS,
    Values,
    add_command,
    add_output,
    file_or_kept,
    on_parsed,
)
from sokuchi.grids.catalogue import BUNDLED
from sokuchi.grids.download import SOURCES


def add_to(commands: Any) -> None:
    """Add the command `grid`, with a subcommand for each action, to the parser's commands."""
    actions = commands.add_parser("grid", help="keep, fetch, describe, pack or export grids").add_subparsers(
        required=True
    )
    for name, summary, count in (
        ("info", "describe grid files, or list the bundled and the kept grids", "*"),
        ("add", "keep grids, which are then used wherever they are due", "+"),
        ("pack", "write grids in sokuchi's own compact format", "+"),
        ("ntv2", "export a horizontal grid as NTv2, for PROJ and QGIS", 1),
    ):
        parser = add_command(actions, name, summary, f"grid_{name}")
        parser.add_argument(
            "files", nargs=count, metavar="GRID", help=f"a file, a kept grid, or one of {', '.join(BUNDLED)}"
        )
        on_parsed(parser, _resolve_grid_names)
        if name not in ("info", "add"):
            add_output(parser)
    parser = add_command(actions, "remove", "stop keeping grids", "grid_remove")
    parser.add_argument("names", nargs="+", metavar="NAME")
    parser = add_command(actions, "fetch", "download grids from GSI, and keep them", "grid_fetch")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: {' and '.join(SOURCES)}")
    parser = add_command(
        actions, "make", "krige a .par from points known on both datums", "grid_make", SYSTEMS
    )
    parser.add_argument(
        "control", metavar="PAIRS", help="a table of name, old north, old east, new north, new east"
    )
    parser.add_argument("--from", dest="source", metavar="SYSTEM", required=True, help="on the Tokyo Datum")
    parser.add_argument("--to", dest="target", metavar="SYSTEM", required=True, help="on JGD2000")
    add_output(parser)


def _resolve_grid_names(values: Values) -> None:
    """Resolve the arguments that name a grid rather than a file.

    If the only argument is a bundled grid's name, it is moved to `values["bundled"]`. The name of a kept grid
    is replaced by its path.
    """
    if len(values["files"]) == 1 and values["files"][0].lower() in BUNDLED:
        values["bundled"] = values["files"].pop()
    values["files"] = list(map(file_or_kept, values["files"]))
