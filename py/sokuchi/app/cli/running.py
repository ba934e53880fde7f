"""Runs a job on files on the disk: opens its inputs, and commits its outputs if it succeeds."""

import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from sokuchi.app import jobs
from sokuchi.app.answer import Answer, Outcome, Request, overall_outcome
from sokuchi.app.cli import interrupts
from sokuchi.app.cli.commands import geoid
from sokuchi.app.cli.flags import Values
from sokuchi.app.cli.inputs import open_inputs, open_with_folders
from sokuchi.app.cli.outputs import Outputs
from sokuchi.diagnostics import Diagnostic, Severity
from sokuchi.errors import SokuchiError
from sokuchi.grids import kept
from sokuchi.grids.grid import Grid
from sokuchi.io.streams import InputFile
from sokuchi.messages import Message
from sokuchi.transformer import gather_grids

_ATTACHMENT_ROLES = ("control", "pairs", "known", "old", "approximate")  # flags that name a file with a role
_GRID_KEEPING_JOBS = ("grid_add", "grid_fetch")

Progress = Callable[[float], None]


def attempt(values: Values, progress: Progress) -> tuple[list[Answer], list[str]]:
    """Run the job, and return its answers and the files that it wrote.

    A `SokuchiError`, or trouble with the disk or the memory, comes back as an answer too. `values` is changed
    in place.
    """
    try:
        with ExitStack() as stack:
            return _run_job(values, stack, progress)
    except SokuchiError as error:
        refusal = error
    except OSError as error:
        refusal = _refusal_for(error, values)
    except MemoryError:
        refusal = SokuchiError("file.no_memory")
    return [Answer.refusal(refusal)], []


def _refusal_for(error: OSError, values: Values) -> SokuchiError:
    """Return the `SokuchiError` for a disk error.

    Output files report their own errors. An error without a file name must therefore come from a temporary
    file or a kept grid.
    """
    if error.filename:
        return SokuchiError("file.system", name=error.filename, cause=error.strerror)
    folder = kept.folder() if values["job"] in _GRID_KEEPING_JOBS else tempfile.tempdir or "TMPDIR"
    refusal = SokuchiError("file.no_room", folder=str(folder), cause=error.strerror)
    inputs = values.get("files", [])
    return refusal.in_file(inputs[0]) if len(inputs) == 1 else refusal


def _run_job(values: Values, stack: ExitStack, progress: Progress) -> tuple[list[Answer], list[str]]:
    """Run the job, commit its outputs unless it failed, and return its answers and the paths written.

    Under `--strict`, a warning counts as a failure. Signals are held back from the commit on, until the
    caller releases them.
    """
    _prepare_values(values)
    request, outputs = _make_request(values, stack, progress)
    answers = jobs.run(values["job"], request)
    if overall_outcome(answers) == Outcome.NOTHING:
        return answers, []
    answers[-1].diagnostics += outputs.take_diagnostics()
    if values.get("strict") and _refuse_if_warned(answers):
        return answers, []
    interrupts.hold()
    written = outputs.commit()
    answers[-1].diagnostics += outputs.take_diagnostics()
    return answers, written


def _prepare_values(values: Values) -> None:
    """Add to `values` what must be known before inputs are opened, such as the options of a saved plan."""
    if values["job"] == "geoid":
        geoid.prepare(values)
    if values.get("plan"):
        from sokuchi.app.cli import plans  # most runs need not load it

        plans.apply(values)
    if values["job"] == "inspect":
        values["paths"] = _absolute_paths(values)


def _open_files(values: Values, stack: ExitStack) -> tuple[list[Path], list[InputFile]]:
    """Open the main inputs, and return the paths and the opened files.

    If a folder is among them, `values["folder_name"]` is set too.
    """
    names = values.get("files", [])
    folders = [Path(name) for name in names if Path(name).is_dir()]
    if not folders or values["job"] not in ("convert", "inspect"):
        # Only the commands that detect how a file is read have a value "format".
        return open_inputs(names, stack, with_prj="format" in values)
    paths, files = open_with_folders(names, stack)
    folder_name = folders[0].resolve().name if len(names) == 1 else ""
    values["folder_name"] = folder_name or "sokuchi"
    return paths, files


def _make_request(values: Values, stack: ExitStack, progress: Progress) -> tuple[Request, Outputs]:
    """Open the inputs, load the grids into `values`, and return the job's request and its destination."""
    paths, files = _open_files(values, stack)
    attached = {role: values[role] for role in _ATTACHMENT_ROLES if values.get(role)}
    attachments = {role: open_inputs([path], stack)[1][0] for role, path in attached.items()}
    grid_paths = [grid for grid in values.get("grids", []) if not isinstance(grid, Grid)]
    all_inputs = [*paths, *attached.values(), *grid_paths, *values.get("also_read", [])]
    outputs = stack.enter_context(
        Outputs(values.get("output"), all_inputs, values.get("force", False), values.get("is_also_input"))
    )
    values["grids"] = gather_grids(values.get("grids", []))
    lists_grids = values["job"] == "grid_info" and not files
    # Only the commands that may apply corrections have a value "surveyed".
    values["kept"] = kept.kept_grids() if "surveyed" in values or lists_grids else ()
    request = Request(
        values,
        outputs,
        files,
        progress,
        attachments=attachments,
        locate=outputs.locate,
        withdraw=outputs.withdraw,
    )
    return request, outputs


def _absolute_paths(values: Values) -> Values:
    """Return the options `grids` and `control` with absolute paths, as a saved plan holds them.

    This must be done before the grids are loaded, which replaces their paths.
    """
    grids = [grid if isinstance(grid, Grid) else str(Path(grid).resolve()) for grid in values["grids"]]
    return {"grids": grids, "control": values["control"] and str(Path(values["control"]).resolve())}


def _refuse_if_warned(answers: list[Answer]) -> bool:
    """Apply `--strict`: refuse the job if it has any warning or error. Return whether it did."""
    severities = {diagnostic.severity for answer in answers for diagnostic in answer.diagnostics}
    if severities <= {Severity.NOTE}:
        return False
    for answer in answers:
        answer.outcome = Outcome.NOTHING
        answer.diagnostics = [item for item in answer.diagnostics if item.code != "answer.some_set_aside"]
    answers[0].diagnostics.insert(0, Diagnostic(Severity.ERROR, Message("answer.strict"), of_job=True))
    return True
