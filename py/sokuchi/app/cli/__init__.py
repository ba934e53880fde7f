"""The `sokuchi` command.

Exit status: 0 all converted; 1 output written, but some rows were not converted; 2 nothing written.
"""

import gc
import os
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from functools import partial

from sokuchi.app.answer import Answer, worst
from sokuchi.app.cli import running, shell
from sokuchi.app.cli.arguments import parse
from sokuchi.app.cli.commands import geoid
from sokuchi.app.cli.flags import Values
from sokuchi.app.cli.pipes import Pipes
from sokuchi.app.cli.printing import Printer
from sokuchi.app.cli.progress import ProgressBar

_INTERRUPTED = 130
_YOUNG_OBJECTS = 50_000  # between collections: a block's rows are many small lists, and hold no cycles


def run() -> int:
    """`main` as a process of its own."""
    gc.freeze()  # what has been imported lives to the end, so the collector need not look at it
    gc.set_threshold(_YOUNG_OBJECTS)
    return main()


def main(arguments: Sequence[str] | None = None) -> int:
    shell.prepare_console()
    values = parse(arguments)
    printer = Printer(values["language"], values.get("json", False), values.get("detail", False))
    answers: list[Answer] = []
    try:
        with Pipes(values) as pipes:
            with ProgressBar() as bar:
                answers, written = pipes.attempt(partial(running.attempt, values, bar.show))
            _show(values, answers, written, pipes, printer)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:  # a reader such as `head` has had enough; Python's last flush must not fail too
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return int(worst(answers))


def _show(values: Values, answers: list[Answer], written: list[str], pipes: Pipes, printer: Printer) -> None:
    if values["job"] == "geoid":
        geoid.finish(values, answers[0], printer)
    elif pipes.takes_output:
        with redirect_stdout(sys.stderr):
            printer.show(answers, [])
        pipes.pour()
    else:
        printer.show(answers, written)
    sys.stdout.flush()
