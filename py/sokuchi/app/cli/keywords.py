"""Checks options that come from a program or a saved plan, and not from the command line."""

import argparse
import os
from typing import Any

from sokuchi import validation
from sokuchi.grids.grid import Grid
from sokuchi.messages import Message


def checked_path(name: str, path: Any) -> str:
    """Check that `path` is a path, and return it as text. `name` is the argument's name, for errors.

    The path is not normalised, since a slash at its end says that it is a folder.
    """
    validation.path(name, path)
    return str(os.fspath(path))


def as_parsed(name: str, value: Any, flag: argparse.Action) -> Any:
    """Check an option's value, and return it in the form that parsing its command-line flag would give.

    For example, numbers and dates become text.
    """
    if name == "grids":
        grids = value if isinstance(value, list | tuple) else [value]
        return [grid if isinstance(grid, Grid) else checked_path(name, grid) for grid in grids]
    if name == "add":
        return [value] if isinstance(value, str) else list(map(str, validation.items(name, value)))
    if flag.nargs == 2:
        pair = validation.items(name, value)
        if len(pair) not in (0, 2):
            raise validation.argument_error(name, value, Message("argument.numbers", counts=2))
        return list(map(str, pair))
    validation.single(name, value)
    if flag.nargs == 0:
        return bool(value)
    if value is False or value == "":  # either leaves the option unset
        return flag.default
    if name == "control":
        return checked_path(name, value)
    if flag.choices and str(value).lower() not in flag.choices:
        raise validation.argument_error(name, value, Message("argument.one_of", names=tuple(flag.choices)))
    return str(value).lower() if flag.choices else str(value)
