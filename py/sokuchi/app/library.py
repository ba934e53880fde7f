"""The command's `convert`, for Python programs."""

import os
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sokuchi.app.answer import Answer, Outcome, to_json, worst
from sokuchi.app.cli import arguments, running
from sokuchi.errors import SokuchiError
from sokuchi.messages import Message
from sokuchi.systems import System

Name = str | os.PathLike[str]
_IN_PYTHON = {"convert.needs_source": "convert.needs_source_keyword"}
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
    if unknown := [name for name in options if name not in values or name in _OF_THE_COMMAND]:
        raise TypeError(f"convert_file() got an unexpected keyword argument {unknown[0]!r}")
    paths = [path] if isinstance(path, str | os.PathLike) else path
    values |= {name: _as_flag(name, value) for name, value in options.items()}
    values |= {"source": source and str(source), "target": str(target)}
    values |= {"files": [os.fspath(own) for own in paths], "output": output and os.fspath(output)}
    answers, written = running.attempt(arguments.settled(values), progress)
    if worst(answers) == Outcome.NOTHING:
        first = next(own for answer in answers for own in answer.notices if own.level == "error")
        key = _IN_PYTHON.get(first.message.key, first.message.key)
        raise SokuchiError(key, **first.message.arguments).offering(*first.choices)
    return FileReport(
        ok=worst(answers) == Outcome.ALL,
        written=tuple(map(Path, written)),
        counts=dict(sum((Counter(own.data.get("counts", {})) for own in answers), Counter())),
        warnings=_said(answers, "warning"),
        errors=_said(answers, "error"),
        files=tuple(to_json(own.data, str) for own in answers),
    )


def _as_flag(name: str, value: Any) -> Any:
    """Numbers and dates are text on a command line."""
    if name in ("land_point", "dm_point") and value:
        return list(map(str, value))
    if name == "add" and isinstance(value, str):
        return [value]
    if name == "grids":
        return list(value) if isinstance(value, list | tuple) else [value]
    return value if value is None or isinstance(value, bool | list | tuple) else str(value)


def _said(answers: list[Answer], level: str) -> tuple[Message, ...]:
    return tuple(own.message for answer in answers for own in answer.notices if own.level == level)
