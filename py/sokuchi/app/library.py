"""The commands `convert` and `inspect` as functions for Python programs."""

import os
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sokuchi import validation
from sokuchi.app.answer import Answer, Outcome, overall_outcome, to_json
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
    """What `convert_file` did.

    Attributes:
        ok: Whether everything was converted. Converted rows may still carry marks.
        written: The paths of the files that were written.
        counts: The number of rows or geometries with each status, by the status's label.
        warnings: The messages of the warnings.
        errors: The messages of the errors and questions.
        files: For each input file, its data as in `sokuchi convert --json`, without the diagnostics.
        diagnostics: Every diagnostic with its code, the worst first. The notes are included.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "points.csv")
    ...     _ = path.write_text("name,lat,lon\\nA,35.7,139.7\\nB,35.8,139.8\\n")
    ...     report = convert_file(path, source="jgd2011", target="jgd2011:9")
    >>> report.ok, report.counts, [path.name for path in report.written]
    (True, {'ok': 2}, ['points_jgd2011-9.csv'])
    """

    ok: bool  # everything was converted, perhaps with marks
    written: tuple[Path, ...]
    counts: dict[str, int]
    warnings: tuple[Message, ...]
    errors: tuple[Message, ...]
    files: tuple[dict[str, Any], ...] = field(repr=False)
    diagnostics: tuple[Diagnostic, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class FilePlan:
    """What converting a file would do, as `inspect_file` found it.

    Pass the plan to `convert_file`, or `save` it for later. `decisions`, `steps` and `first_point` are as
    `sokuchi inspect --json` gives them.

    Attributes:
        source: The system that the file is read in, such as "tokyo:9".
        target: The system to convert to, or None if none was given.
        decisions: The value of each option, with its basis and its reason.
        steps: Each step of the conversion, with its reason.
        first_point: The first point before and after conversion, or None if there is none to show. `north`
            and `east` are X and Y in metres, or latitude and longitude in degrees.
        diagnostics: The diagnostics, the worst first.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "points.csv")
    ...     _ = path.write_text("name,lat,lon\\nA,35.7,139.7\\n")
    ...     plan = inspect_file(path, source="jgd2011", target="jgd2011:9")
    ...     plan.save(Path(folder, "monthly.toml"))
    ...     convert_file(path, plan=Path(folder, "monthly.toml")).ok
    True
    """

    source: str
    target: str | None
    decisions: tuple[dict[str, Any], ...] = field(repr=False)
    steps: tuple[dict[str, Any], ...] = field(repr=False)
    first_point: dict[str, Any] | None = field(repr=False)
    diagnostics: tuple[Diagnostic, ...] = field(repr=False)
    _saved: SavedPlan = field(repr=False)

    def save(self, path: Name, language: str = "en") -> None:
        """Write the plan as a TOML file, replacing any file of that name.

        Args:
            path: Where to write it. The name must end in .toml.
            language: The language of the file's comments, "en" or "ja".

        Raises:
            SokuchiError: If an argument is not valid, the plan uses a grid that was not given by its
                path, or the file cannot be written.
        """
        destination = validation.path("path", path)
        if language not in LANGUAGES:
            raise validation.argument_error("language", language, Message("argument.one_of", names=LANGUAGES))
        if destination.suffix.lower() != ".toml":
            raise SokuchiError("plan.needs_suffix", name=destination.name)
        text = toml_file.write(self._saved, destination.resolve().parent, language)
        try:
            destination.write_bytes(text)
        except OSError as error:
            raise SokuchiError("file.unwritable", name=str(destination), cause=error.strerror) from None


def inspect_file(
    path: Name,
    *,
    source: System | str | int | None = None,
    target: System | str | int | None = None,
    plan: Name | FilePlan | None = None,
    **options: Any,
) -> FilePlan:
    """Return the plan for converting one file, without writing anything.

    Args:
        path: The file to inspect.
        source: The file's system, such as "tokyo:9" or an EPSG code. It is optional if the file states it.
        target: The system to convert to. Without one, the plan only says how the file is read.
        plan: A plan to start from, as for `convert_file`.
        **options: The other flags of `sokuchi inspect`, as for `convert_file`.

    Returns:
        The plan, with the reason for each decision.

    Raises:
        SokuchiError: If an argument is not valid, the file cannot be read, it is a zip or a folder of
            several files, or a question is open. The possible answers are then the error's `choices`.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "points.csv")
    ...     _ = path.write_text("name,lon,lat\\nA,139.7,35.7\\n")
    ...     plan = inspect_file(path, source="jgd2011", target="jgd2011:9")
    >>> plan.target, plan.first_point["north"], plan.first_point["east"]
    ('jgd2011:9', 35.7, 139.7)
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
    if values["land_point"] and values["method"] not in (None, "sea"):  # argparse would exit on this
        raise SokuchiError("survey.land_point_unused")
    return values | {"files": paths}


def _run(values: Values, progress: Callable[[float], None]) -> tuple[list[Answer], list[str]]:
    """Run the job, and return its answers and the paths written.

    If the job has no result at all, raise its first error.
    """
    answers, written = running.attempt(arguments.run_hooks(values), progress)
    if overall_outcome(answers) != Outcome.NOTHING:
        return answers, written
    diagnostics = (diagnostic for answer in answers for diagnostic in answer.diagnostics)
    first = next(diagnostic for diagnostic in diagnostics if diagnostic.severity.is_error)
    # These two messages name the command's flags, so they are replaced by ones that name keywords.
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
    """Convert a file of any supported format, or several files into one zip.

    The output appears whole or not at all, and an input is never replaced.

    Args:
        path: A file or a folder, or several of them.
        output: The file to write, or a folder for it. By default it is written beside the input, with the
            target system added to its name.
        source: The file's system, such as "tokyo:9" or an EPSG code. It is optional if the file states it.
        target: The system to convert to. It is required unless the plan has one.
        plan: A plan from `inspect_file`, or the path of a saved one. The other arguments override it, and a
            file that does not fit it is refused.
        progress: Called from time to time with the fraction that is done, from 0 to 1.
        **options: The other flags of `sokuchi convert`, such as `north_column="X"` or `force=True`. The axis
            order and the unit are detected from the file, unless `axes` and `unit` give them.

    Returns:
        The report. Rows that could not be converted raise nothing, so check its `ok`.

    Raises:
        SokuchiError: If an argument is not valid, or nothing can be written. If the cause is a question, the
            error's `choices` are the answers, each with the `options` to call again with.

    This point has X = 11543.6883 m and Y = 22916.2436 m in zone IX:

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "points.csv")
    ...     _ = path.write_text("name,lat,lon\\nA,36.1037747917,140.0878550417\\n")
    ...     report = convert_file(path, source="jgd2011", target="jgd2011:9", decimals=2)
    ...     print(report.written[0].read_text(encoding="utf-8-sig").splitlines()[1])
    A,11543.69,22916.24
    """
    values = _flag_values("convert", _input_paths(path), source, target, plan, options)
    values["output"] = None if output is None else checked_path("output", output)
    validation.function("progress", progress)
    answers, written = _run(values, progress)
    diagnostics = [diagnostic for answer in answers for diagnostic in answer.diagnostics]
    return FileReport(
        ok=overall_outcome(answers) == Outcome.ALL,
        written=tuple(map(Path, written)),
        counts=dict(sum((Counter(answer.data.get("counts", {})) for answer in answers), Counter())),
        warnings=tuple(messages_of(diagnostics, Severity.WARNING)),
        errors=tuple(messages_of(diagnostics, Severity.QUESTION, Severity.ERROR)),
        files=tuple(to_json(answer.data, str) for answer in answers),
        diagnostics=tuple(worst_first(diagnostics)),
    )


def _input_paths(given: Name | Iterable[Name]) -> list[str]:
    """Return one path or several as a list of strings. Raise `SokuchiError` if there is none."""
    paths = [given] if isinstance(given, str | os.PathLike) else validation.items("path", given)
    if not paths:
        raise validation.argument_error("path", given, Message("argument.paths"))
    return [checked_path("path", path) for path in paths]
