"""Applies `--plan` to the command's values."""

import os
from contextlib import ExitStack
from pathlib import Path

from sokuchi.app.cli import arguments
from sokuchi.app.cli.flags import Values
from sokuchi.app.cli.inputs import open_inputs
from sokuchi.app.cli.keywords import as_parsed
from sokuchi.app.plans import toml_file
from sokuchi.app.plans.fitting import FitCheck
from sokuchi.app.plans.saved import COLUMN_OPTIONS, OPTIONS, SavedPlan, is_set
from sokuchi.errors import SokuchiError


def load(path: str) -> SavedPlan:
    """Read a saved plan, and check each option's value as the command would check its flag."""
    with ExitStack() as stack:
        _, files = open_inputs([path], stack)
        file = files[0]
        plan = toml_file.read(file, Path(path).resolve().parent)
    flags = arguments.flags_of("convert")
    try:
        options = {
            name: as_parsed(name, value, flags[name]) if name in flags else value
            for name, value in plan.options.items()
        }
    except SokuchiError as error:
        raise error.in_file(file.name) from None
    return SavedPlan(options, plan.expected)


def apply(values: Values) -> None:
    """Fill in `values` from the saved plan, and add the check that each file fits it.

    Options that the user gave override the plan's.
    """
    plan = values["plan"]
    if not isinstance(plan, SavedPlan):
        values["also_read"] = [plan]
        plan = load(os.fspath(plan))
    given = {name for name in OPTIONS if is_set(name, values.get(name))}
    replaced = set(given)
    if not given.isdisjoint(COLUMN_OPTIONS):
        replaced.update(COLUMN_OPTIONS)
    planned = {name: value for name, value in plan.options.items() if name not in replaced}
    values |= planned
    values["judge_file"] = FitCheck(plan.expected, overridden=given, fixed=given | planned.keys()).judge
