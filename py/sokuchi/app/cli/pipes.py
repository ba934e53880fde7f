"""Lets `-` stand for standard input and standard output.

Both pass through temporary files, since formats need to seek and a job may fail.
"""

import filecmp
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from sokuchi.app.answer import Answer
from sokuchi.app.batch import MARKS_SUFFIX
from sokuchi.app.cli import shell
from sokuchi.app.cli.flags import Values
from sokuchi.diagnostics import Diagnostic
from sokuchi.errors import SokuchiError
from sokuchi.messages import Message

DASH = "-"
JobResult = tuple[list[Answer], list[str]]  # the answers, and the paths of the files that were written


class Pipes(ExitStack):
    """Connects a job to standard input and output. Its temporary files last until the `with` block ends."""

    def __init__(self, values: Values) -> None:
        super().__init__()
        self._values = values
        is_convert, output = values["job"] == "convert", values.get("output")
        self._reads_standard_input = values["job"] in ("convert", "inspect") and DASH in values["files"]
        self.writes_standard_output = is_convert and (
            output == DASH or (self._reads_standard_input and not output)
        )
        self._result: Path | None = None

    def _temporary_folder(self) -> Path:
        return Path(self.enter_context(tempfile.TemporaryDirectory()))

    def _redirect(self) -> None:
        """Change the job's values in place, so that they name temporary files instead of `-`."""
        if self._reads_standard_input:
            copy = self._copy_standard_input()
            self._values["files"] = [str(copy) if name == DASH else name for name in self._values["files"]]
            self._values["is_also_input"] = lambda path: _is_standard_input(path, copy)
        if self.writes_standard_output:
            self._values |= {"output": str(self._temporary_folder()), "zip_parts": True}

    def _copy_standard_input(self) -> Path:
        """Copy standard input to a temporary file, and return its path."""
        if sys.stdin is None:
            raise SokuchiError("file.stdin_closed")
        copy = self._temporary_folder() / "stdin"
        with copy.open("wb") as stream:
            shutil.copyfileobj(sys.stdin.buffer, stream)
        return copy

    def attempt(self, job: Callable[[], JobResult]) -> JobResult:
        """Run the job with temporary files in place of each `-`, and return its answers and written files.

        An output that is meant for standard output is not listed. It waits for `copy_to_standard_output`.
        """
        try:
            self._redirect()
        except SokuchiError as error:
            return [Answer.refusal(error)], []
        except OSError as error:
            return [Answer.refusal(SokuchiError("file.system", name=DASH, cause=error.strerror))], []
        answers, written = job()
        if not self.writes_standard_output or not written:
            return answers, written
        results = [name for name in written if not name.endswith(MARKS_SUFFIX)]
        if len(results) > 1:
            return [Answer.refusal(SokuchiError("file.several_for_a_pipe"))], []
        self._result = Path(results[0])
        if len(written) > 1:
            answers[-1].diagnostics.append(Diagnostic.note(Message("file.no_list_in_a_pipe"), of_job=True))
        return answers, []

    def copy_to_standard_output(self) -> None:
        """Copy the job's output to standard output, or as much of it as the reader wants."""
        if not self._result:
            return
        try:
            with self._result.open("rb") as stream:
                shutil.copyfileobj(stream, sys.stdout.buffer)
            sys.stdout.flush()
        except OSError as error:
            if not shell.is_reader_gone(error):
                raise
            shell.discard(sys.stdout)


def _is_standard_input(path: Path, copy: Path) -> bool:
    """Return whether standard input came from the file at `path`.

    A pipe, as in `cat a.csv | sokuchi`, does not say where its bytes came from. The file is then compared
    with `copy`, the saved copy of standard input.
    """
    source = os.fstat(sys.stdin.fileno())
    if stat.S_ISREG(source.st_mode):
        return os.path.samestat(source, path.stat())
    return filecmp.cmp(path, copy, shallow=False)
