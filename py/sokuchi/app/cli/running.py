"""Running a job on files of the disk."""

import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from sokuchi.app import jobs
from sokuchi.app.answer import Answer, Outcome, Request, worst
from sokuchi.app.cli import interrupts
from sokuchi.app.cli.commands import geoid
from sokuchi.app.cli.flags import Values
from sokuchi.app.cli.inputs import open_inputs, open_with_folders
from sokuchi.app.cli.outputs import Outputs
from sokuchi.diagnostics import Diagnostic, Severity
from sokuchi.errors import SokuchiError
from sokuchi.grids import kept
from sokuchi.grids.grid import Grid
from sokuchi.messages import Message
from sokuchi.transformer import gather_grids

_ATTACHMENT_ROLES = ("control", "pairs", "known", "old", "approximate")  # flags that name a file with a role
_GRID_KEEPING_JOBS = ("grid_add", "grid_fetch")

Progress = Callable[[float], None]


def attempt(values: Values, progress: Progress) -> tuple[list[Answer], list[str]]:
    """Run the job, and return its answers and the files that it wrote.

    Trouble with the disk or the memory comes back as an answer too.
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
    """Describe a disk error. Outputs report their own, so one without a name is a temporary file's."""
    if error.filename:
        return SokuchiError("file.system", name=error.filename, cause=error.strerror)
    folder = kept.folder() if values["job"] in _GRID_KEEPING_JOBS else tempfile.tempdir or "TMPDIR"
    refusal = SokuchiError("file.no_room", folder=str(folder), cause=error.strerror)
    inputs = values.get("files", [])
    return refusal.in_file(inputs[0]) if len(inputs) == 1 else refusal


def _run_job(values: Values, stack: ExitStack, progress: Progress) -> tuple[list[Answer], list[str]]:
    if values["job"] == "geoid":
        geoid.prepare(values)
    if values.get("plan"):
        from sokuchi.app.cli import plans  # which most runs need not load

        plans.apply(values)
    if values["job"] == "inspect":
        values["paths"] = _absolute_paths(values)
    folders = [Path(name) for name in values.get("files", []) if Path(name).is_dir()]
    if folders and values["job"] in ("convert", "inspect"):
        paths, files = open_with_folders(values["files"], stack)
        is_alone = len(values["files"]) == 1
        values["folder_name"] = (is_alone and folders[0].resolve().name) or "sokuchi"
    else:
        paths, files = open_inputs(values.get("files", []), stack, with_prj="format" in values)
    attached = {role: values[role] for role in _ATTACHMENT_ROLES if values.get(role)}
    attachments = {role: open_inputs([path], stack)[1][0] for role, path in attached.items()}
    named_grids = [own for own in values.get("grids", []) if not isinstance(own, Grid)]
    read = [*paths, *attached.values(), *named_grids, *values.get("also_read", [])]
    outputs = stack.enter_context(
        Outputs(values.get("output"), read, values.get("force", False), values.get("is_also_input"))
    )
    values["grids"] = gather_grids(values.get("grids", []))
    lists_grids = values["job"] == "grid_info" and not files
    values["kept"] = kept.kept_grids() if "surveyed" in values or lists_grids else ()
    answers = jobs.run(
        values["job"],
        Request(
            values,
            outputs,
            files,
            progress,
            attachments=attachments,
            locate=outputs.locate,
            withdraw=outputs.withdraw,
        ),
    )
    if worst(answers) == Outcome.NOTHING:
        return answers, []
    answers[-1].diagnostics += outputs.take_diagnostics()
    if values.get("strict") and _refuse_if_warned(answers):
        return answers, []
    interrupts.hold()
    written = outputs.commit()
    answers[-1].diagnostics += outputs.take_diagnostics()
    return answers, written


def _absolute_paths(values: Values) -> Values:
    """Return the options that name files as a saved plan holds them, before those files are loaded."""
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
