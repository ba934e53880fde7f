"""The commands for control point surveys: `check`, `documents` and `selfcheck`."""

from typing import Any

from sokuchi.app.cli.flags import (
    SYSTEMS,
    add_command,
    add_details,
    add_output,
    add_reading,
    add_systems,
)


def add_to(commands: Any) -> None:
    """Add the commands `check`, `documents` and `selfcheck` and their flags to the parser's commands."""
    for name, job, summary in (
        ("check", "survey", "the conversion manual's distance check of control points"),
        ("documents", "documents", "convert and check control points, and write the papers to hand in"),
    ):
        parser = add_command(commands, name, summary, job, SYSTEMS)
        parser.add_argument("files", nargs=1, metavar="FILE")
        parser.add_argument(
            "--pairs", metavar="FILE", help="two points' names a line (default: nearest neighbours)"
        )
        add_systems(parser, required=True, control=True)
        add_reading(parser)
        for label in ("number", "name", "kind"):
            parser.add_argument(
                f"--{label}-column", metavar="COLUMN", help=f"or attribute, of the points' {label}s"
            )
        if job == "documents":
            add_output(parser)
            add_details(parser)
    add_output(add_command(commands, "selfcheck", "run the published examples and write a printable record"))
