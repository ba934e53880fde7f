"""The command's `convert`, for Python programs."""

import argparse
import os
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sokuchi import validation
from sokuchi.app.answer import Outcome, to_json, worst
from sokuchi.app.cli import arguments, running
from sokuchi.diagnostics import Diagnostic, Severity, messages_of, worst_first
from sokuchi.errors import SokuchiError
from sokuchi.grids.grid import Grid
from sokuchi.messages import Message
from sokuchi.systems import System

Name = str | os.PathLike[str]
_OF_THE_COMMAND = ("files", "output", "job", "json", "settle", "detail")


@dataclass(frozen=True)
class FileReport:
    """`counts` are of rows or geometries, by the label of their status. `files` has what `--json` gives."""

    ok: bool  # everything was converted, perhaps with marks
    written: tuple[Path, ...]
    counts: dict[str, int]
    warnings: tuple[Message, ...]
    errors: tuple[Message, ...]
    files: tuple[dict[str, Any], ...] = field(repr=False)
    diagnostics: tuple[Diagnostic, ...] = field(default=(), repr=False)  # the notes too, and each one's code


def convert_file(
    path: Name | Iterable[Name],
    output: Name | None = None,
    *,
    source: System | str | int | None = None,
    target: System | str | int,
    progress: Callable[[float], None] = lambda _: None,
    **options: Any,
) -> FileReport:
    """Convert a file of any format, or several into one zip. `options` are the flags of `sokuchi convert`.

    If nothing can be written, `SokuchiError` is raised. A question's answers are its `choices`, each with the
    `options` to call again with.
    """
    values = arguments.defaults("convert")
    flags = arguments.flags_of("convert")
    for name, value in options.items():
        if name not in flags or name not in values or name in _OF_THE_COMMAND:
            raise validation.ArgumentError("argument.unknown_option", name=name)
        if value is not None:
            values[name] = _as_parsed(name, value, flags[name])
    source = validation.single("source", source)
    values |= {"source": source and str(source), "target": str(target), "files": _paths(path)}
    values["output"] = None if output is None else _spelled("output", output)
    validation.function("progress", progress)
    if values["land_point"] and values["method"] not in (None, "sea"):  # which would end the command
        raise SokuchiError("survey.land_point_unused")
    answers, written = running.attempt(arguments.settled(values), progress)
    diagnostics = [diagnostic for answer in answers for diagnostic in answer.diagnostics]
    if worst(answers) == Outcome.NOTHING:
        first = next(diagnostic for diagnostic in diagnostics if diagnostic.severity.is_error)
        message = first.message
        if message == Message("convert.needs_source"):  # which names the command's flag
            message = Message("convert.needs_source_keyword")
        raise SokuchiError.of(message).offering(*first.choices)
    return FileReport(
        ok=worst(answers) == Outcome.ALL,
        written=tuple(map(Path, written)),
        counts=dict(sum((Counter(own.data.get("counts", {})) for own in answers), Counter())),
        warnings=tuple(messages_of(diagnostics, Severity.WARNING)),
        errors=tuple(messages_of(diagnostics, Severity.QUESTION, Severity.ERROR)),
        files=tuple(to_json(own.data, str) for own in answers),
        diagnostics=tuple(worst_first(diagnostics)),
    )


def _spelled(name: str, path: Any) -> str:
    """Return a path as the caller spelled it, since a slash at its end says that it is a folder."""
    validation.path(name, path)
    return str(os.fspath(path))


def _paths(given: Name | Iterable[Name]) -> list[str]:
    paths = [given] if isinstance(given, str | os.PathLike) else validation.items("path", given)
    if not paths:
        raise validation.refusal("path", given, Message("argument.paths"))
    return [_spelled("path", path) for path in paths]


def _as_parsed(name: str, value: Any, flag: argparse.Action) -> Any:
    """Check an option, and return it as its flag would give it: numbers and dates become text."""
    if name == "grids":
        grids = value if isinstance(value, list | tuple) else [value]
        return [grid if isinstance(grid, Grid) else _spelled(name, grid) for grid in grids]
    if name == "add":
        return [value] if isinstance(value, str) else list(map(str, validation.items(name, value)))
    if flag.nargs == 2:
        pair = validation.items(name, value)
        if len(pair) not in (0, 2):
            raise validation.refusal(name, value, Message("argument.numbers", counts=2))
        return list(map(str, pair))
    validation.single(name, value)
    if flag.nargs == 0:
        return bool(value)
    if value is False or value == "":  # either leaves the option unset
        return flag.default
    if name == "control":
        return _spelled(name, value)
    if flag.choices and str(value).lower() not in flag.choices:
        raise validation.refusal(name, value, Message("argument.one_of", names=tuple(flag.choices)))
    return str(value).lower() if flag.choices else str(value)
