"""The command's `convert` and `inspect`, for Python programs."""

import os
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sokuchi import validation
from sokuchi.app.answer import Answer, Outcome, to_json, worst
from sokuchi.app.cli import arguments, running
from sokuchi.app.cli.flags import Values
from sokuchi.app.cli.keywords import as_parsed, checked_path
from sokuchi.app.plans import toml_file
from sokuchi.app.plans.saved import SavedPlan
from sokuchi.diagnostics import Diagnostic, Severity, messages_of, worst_first
from sokuchi.errors import SokuchiError
from sokuchi.messages import LANGUAGES, Message
from sokuchi.systems import System

Name = str | os.PathLike[str]
_COMMAND_ONLY_VALUES = ("files", "output", "job", "json", "settle", "detail")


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


@dataclass(frozen=True)
class FilePlan:
    """What converting a file would do, as `inspect_file` found it.

    `source` and `target` are systems such as "tokyo:9". `decisions`, `steps` and `first_point` are what
    `sokuchi inspect --json` gives. Pass the plan to `convert_file`, or `save` it for later.
    """

    source: str
    target: str | None
    decisions: tuple[dict[str, Any], ...] = field(repr=False)
    steps: tuple[dict[str, Any], ...] = field(repr=False)
    first_point: dict[str, Any] | None = field(repr=False)
    diagnostics: tuple[Diagnostic, ...] = field(repr=False)
    _saved: SavedPlan = field(repr=False)

    def save(self, path: Name, language: str = "en") -> None:
        """Write the plan as TOML, with comments in "en" or "ja". A file of that name is replaced."""
        place = validation.path("path", path)
        if language not in LANGUAGES:
            raise validation.refusal("language", language, Message("argument.one_of", names=LANGUAGES))
        if place.suffix.lower() != ".toml":
            raise SokuchiError("plan.needs_suffix", name=place.name)
        text = toml_file.write(self._saved, place.resolve().parent, language)
        try:
            place.write_bytes(text)
        except OSError as error:
            raise SokuchiError("file.unwritable", name=str(place), cause=error.strerror) from None


def inspect_file(
    path: Name,
    *,
    source: System | str | int | None = None,
    target: System | str | int | None = None,
    plan: Name | FilePlan | None = None,
    **options: Any,
) -> FilePlan:
    """Return the plan for one file, without writing anything. The arguments are those of `convert_file`.

    If something cannot be settled, `SokuchiError` is raised, with the answers as its `choices`.
    """
    values = _flag_values("inspect", [checked_path("path", path)], source, target, plan, options)
    answers, _ = _run(values, lambda _: None)
    if not (saved := answers[0].plan):
        raise SokuchiError("plan.one_file")
    data = to_json(answers[0].data, str)
    return FilePlan(
        data["from"],
        data.get("to"),
        tuple(data["decisions"]),
        tuple(data["steps"]),
        data.get("first_point"),
        tuple(worst_first(answers[0].diagnostics)),
        saved,
    )


def _flag_values(
    command: str,
    paths: list[str],
    source: object,
    target: object,
    plan: Name | FilePlan | None,
    options: Values,
) -> Values:
    """Return a function's arguments as the values that the command's flags would give."""
    values, flags = arguments.defaults(command), arguments.flags_of(command)
    for name, value in options.items():
        if name not in flags or name not in values or name in _COMMAND_ONLY_VALUES:
            raise validation.ArgumentError("argument.unknown_option", name=name)
        if value is not None:
            values[name] = as_parsed(name, value, flags[name])
    for name, system in (("source", source), ("target", target)):
        values[name] = str(system) if validation.single(name, system) else None
    if plan is not None:
        values["plan"] = plan._saved if isinstance(plan, FilePlan) else checked_path("plan", plan)
    if values["land_point"] and values["method"] not in (None, "sea"):  # which would end the command
        raise SokuchiError("survey.land_point_unused")
    return values | {"files": paths}


def _run(values: Values, progress: Callable[[float], None]) -> tuple[list[Answer], list[str]]:
    """Run the job, and raise its first error if it has no result at all."""
    answers, written = running.attempt(arguments.run_hooks(values), progress)
    if worst(answers) != Outcome.NOTHING:
        return answers, written
    first = next(item for answer in answers for item in answer.diagnostics if item.severity.is_error)
    # These two name the command's flags.
    with_keywords = {
        Message("convert.needs_source"): Message("convert.needs_source_keyword"),
        Message("convert.needs_target"): Message("convert.needs_target_keyword"),
    }
    raise SokuchiError.of(with_keywords.get(first.message, first.message)).offering(*first.choices)


def convert_file(
    path: Name | Iterable[Name],
    output: Name | None = None,
    *,
    source: System | str | int | None = None,
    target: System | str | int | None = None,
    plan: Name | FilePlan | None = None,
    progress: Callable[[float], None] = lambda _: None,
    **options: Any,
) -> FileReport:
    """Convert a file of any format, or several into one zip. `options` are the flags of `sokuchi convert`.

    `plan` comes from `inspect_file`, or is the path of a saved one. Other arguments override it, and a file
    that does not fit it is refused. Without a plan, `target` is required.

    If nothing can be written, `SokuchiError` is raised. A question's answers are its `choices`, each with the
    `options` to call again with.
    """
    values = _flag_values("convert", _input_paths(path), source, target, plan, options)
    values["output"] = None if output is None else checked_path("output", output)
    validation.function("progress", progress)
    answers, written = _run(values, progress)
    diagnostics = [diagnostic for answer in answers for diagnostic in answer.diagnostics]
    return FileReport(
        ok=worst(answers) == Outcome.ALL,
        written=tuple(map(Path, written)),
        counts=dict(sum((Counter(own.data.get("counts", {})) for own in answers), Counter())),
        warnings=tuple(messages_of(diagnostics, Severity.WARNING)),
        errors=tuple(messages_of(diagnostics, Severity.QUESTION, Severity.ERROR)),
        files=tuple(to_json(own.data, str) for own in answers),
        diagnostics=tuple(worst_first(diagnostics)),
    )


def _input_paths(given: Name | Iterable[Name]) -> list[str]:
    paths = [given] if isinstance(given, str | os.PathLike) else validation.items("path", given)
    if not paths:
        raise validation.refusal("path", given, Message("argument.paths"))
    return [checked_path("path", path) for path in paths]
