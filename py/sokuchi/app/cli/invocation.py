"""One run of the command: reading its flags, running the job, printing the answer, and the exit status.

The status is 0 if everything was converted, 1 if output was written but something is missing from it, and 2
if nothing was written. A run that a signal ends has 128 plus the signal's number.
"""

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from functools import partial

from sokuchi.app.answer import Answer, Outcome, overall_outcome
from sokuchi.app.cli import flags, interrupts, running, shell
from sokuchi.app.cli.arguments import parse
from sokuchi.app.cli.commands import geoid
from sokuchi.app.cli.flags import Values
from sokuchi.app.cli.pipes import Pipes
from sokuchi.app.cli.printing import AnswerPrinter
from sokuchi.app.cli.progress import ProgressBar
from sokuchi.messages import Message


def main(arguments: Sequence[str] | None) -> int:
    """Run the command with these arguments, or those of the process if None, and return its exit status."""
    shell.prepare_console()
    return _Invocation().run(arguments)


class _Invocation:
    """One run of the command. It tracks the files written, so that a later error message can name them."""

    def __init__(self) -> None:
        self._language = flags.default_language()
        self._answers: list[Answer] = []
        self._written: list[str] = []

    def run(self, arguments: Sequence[str] | None) -> int:
        """Run the job and return the exit status. Report an interrupt or a failure to print as an error."""
        if sys.stdout is None:
            self._print_error(Message("file.stdout_closed"))
            return Outcome.NOTHING.value
        try:
            try:
                self._run_job(arguments)
            finally:
                sys.stdout.flush()  # also after --help, which ends by raising SystemExit
        except KeyboardInterrupt as interrupt:
            self._print_error(Message("file.interrupted", consequence=self._consequence()))
            return interrupts.exit_status(interrupt)
        except OSError as error:  # the job handles the errors of its files, so this came from printing
            shell.discard(sys.stdout)
            if not shell.is_reader_gone(error):
                cause, consequence = error.strerror, self._consequence()
                self._print_error(Message("file.stdout_failed", cause=cause, consequence=consequence))
                return (Outcome.SOME if self._written else Outcome.NOTHING).value
            shell.discard(sys.stderr)  # which may be the same pipe
        return overall_outcome(self._answers).value

    def _run_job(self, arguments: Sequence[str] | None) -> None:
        """Parse the arguments, run the job with a progress bar, and print its answers."""
        values = parse(arguments)
        self._language = values["language"]
        interrupts.release()
        with Pipes(values) as pipes:
            try:
                with ProgressBar() as bar:
                    self._answers, self._written = pipes.attempt(partial(running.attempt, values, bar.show))
            finally:
                interrupts.release()
            self._print_answers(values, pipes)

    def _print_answers(self, values: Values, pipes: Pipes) -> None:
        """Print the answers. If the converted file goes to standard output, they go to standard error."""
        is_brief = values["job"] == "convert" and not values["verbose"]
        printer = AnswerPrinter(
            self._language, values.get("json", False), values.get("detail", False), is_brief
        )
        if values["job"] == "geoid":
            geoid.finish(values, self._answers[0], printer)
        elif pipes.writes_standard_output:
            pipes.copy_to_standard_output()
            with redirect_stdout(sys.stderr):
                printer.show(self._answers, [])
        else:
            printer.show(self._answers, self._written)

    def _consequence(self) -> Message:
        """Return the message that says which files had been written before a failure, if any."""
        if self._written:
            return Message("file.written_all_the_same", names=tuple(self._written))
        return Message("file.nothing_written")

    def _print_error(self, message: Message) -> None:
        """Print an error to standard error, if that is still possible."""
        try:
            level = Message("answer.error").text(self._language)
            print(f"{level}: {message.text(self._language)}", file=sys.stderr, flush=True)
        except OSError:
            shell.discard(sys.stderr)
