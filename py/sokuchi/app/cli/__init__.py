"""The `sokuchi` command.

Exit status: 0 all converted; 1 output written, but some rows were not converted; 2 nothing written.
"""

import gc
import os
import sys
from collections.abc import Sequence
from contextlib import ExitStack

from sokuchi.app import jobs
from sokuchi.app.answer import Answer, Notice, Outcome, Request, worst
from sokuchi.app.cli import shell
from sokuchi.app.cli.arguments import parse
from sokuchi.app.cli.commands import geoid
from sokuchi.app.cli.disk import Disk, open_inputs
from sokuchi.app.cli.flags import Values
from sokuchi.app.cli.printing import Printer
from sokuchi.errors import SokuchiError
from sokuchi.grids.kept import kept_grids
from sokuchi.transformer import gather_grids

_INTERRUPTED = 130
_ATTACHED = ("control", "pairs", "known", "old", "approximate")  # flags that name a file with a role


def run() -> int:
    """`main` as a process of its own."""
    gc.freeze()  # what has been imported lives to the end, so the collector need not look at it
    return main()


def main(arguments: Sequence[str] | None = None) -> int:
    shell.prepare_console()
    values = parse(arguments)
    printer = Printer(values["language"], values.get("json", False), values.get("detail", False))
    try:
        answers, written = _attempt(values)
    except KeyboardInterrupt:
        return _INTERRUPTED
    try:
        if values["job"] == "geoid":
            geoid.finish(values, answers[0], printer)
        else:
            printer.show(answers, written)
        sys.stdout.flush()
    except BrokenPipeError:  # a reader such as `head` has had enough; Python's last flush must not fail too
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return int(worst(answers))


def _attempt(values: Values) -> tuple[list[Answer], list[str]]:
    """The job's answers and the files that it wrote. Trouble with the disk or the memory is an answer too."""
    try:
        with ExitStack() as stack:
            return _run_job(values, stack)
    except SokuchiError as error:
        refusal = error
    except OSError as error:
        refusal = SokuchiError("file.system", name=error.filename or "", cause=error.strerror)
    except MemoryError:
        refusal = SokuchiError("file.no_memory")
    return [Answer.refusal(refusal)], []


def _run_job(values: Values, stack: ExitStack) -> tuple[list[Answer], list[str]]:
    if values["job"] == "geoid":
        geoid.prepare(values)
    paths, files = open_inputs(values.get("files", []), stack, with_prj="format" in values)
    attached = {role: values[role] for role in _ATTACHED if values.get(role)}
    attachments = {role: open_inputs([path], stack)[1][0] for role, path in attached.items()}
    read = [*paths, *attached.values(), *values.get("grids", []), *values.get("also_read", [])]
    disk = stack.enter_context(Disk(values.get("output"), read, values.get("force", False)))
    values["grids"] = gather_grids(values.get("grids", []))
    lists_grids = values["job"] == "grid_info" and not files
    values["kept"] = kept_grids() if "surveyed" in values or lists_grids else ()
    answers = jobs.run(
        values["job"],
        Request(values, disk, files, attachments=attachments, locate=disk.locate, withdraw=disk.withdraw),
    )
    if worst(answers) == Outcome.NOTHING:
        return answers, []
    written = disk.commit()
    answers[-1].notices += [Notice("warning", remark, of_job=True) for remark in disk.remarks]
    return answers, written
