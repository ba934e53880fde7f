"""Parses the command line into the values that a job takes."""

import argparse
import sys
from collections.abc import Sequence

from sokuchi.app.cli import flags, help_text, shell
from sokuchi.app.cli.commands import adjust, convert, geoid, grids, height, maps, point, sheets, survey, xyz
from sokuchi.app.cli.flags import SYSTEMS, Parser, Values
from sokuchi.version import __version__

# In the order of the help.
_COMMANDS = (point, height, xyz, convert, survey, adjust, sheets, maps, geoid, grids)


def make_parser() -> Parser:
    """Return the parser for the whole command line, with all its commands."""
    parser = help_text.Parser(prog="sokuchi", description="Japanese coordinates and heights.", epilog=SYSTEMS)
    parser.add_argument("--version", action="version", version=f"sokuchi {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in _COMMANDS:
        module.add_to(commands)
    return parser


def defaults(command: str) -> Values:
    """Return the default values of a command that takes files, with a placeholder for the file."""
    return vars(make_parser().parse_args([command, "FILE"]))


def flags_of(command: str) -> dict[str, argparse.Action]:
    """Return a command's flags as argparse actions, keyed by their `dest`. argparse has no public way to list
    them.
    """
    (commands,) = (action for action in make_parser()._actions if isinstance(action.choices, dict))
    assert isinstance(commands.choices, dict)
    return {action.dest: action for action in commands.choices[command]._actions}


def run_hooks(values: Values) -> Values:
    """Run the hooks that `flags.on_parsed` registered, and return `values`, which they change in place."""
    for hook in values.pop("settle", ()):
        hook(values)
    return values


def parse(arguments: Sequence[str] | None) -> Values:
    """Return the job's values for these arguments, or for those of the process if None.

    As usual with argparse, `--help` and a usage error raise `SystemExit`.
    """
    words, language = help_text.extract_language(sys.argv[1:] if arguments is None else arguments)
    parser = make_parser()
    with help_text.use_language(language or flags.default_language()):
        values = vars(parser.parse_args(words))
    for name in ("files", "grids"):
        if name in values:
            values[name] = shell.expand_wildcards(values[name])
    if language:
        values["language"] = language
    return run_hooks(values)
