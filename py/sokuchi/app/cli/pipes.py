"""`-` for standard input and output. Both pass through a folder, since formats seek and a job may fail."""

import shutil
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from sokuchi.app.answer import Answer, Notice
from sokuchi.app.batch import MARKS_SUFFIX
from sokuchi.app.cli.flags import Values
from sokuchi.errors import SokuchiError
from sokuchi.messages import Message

DASH = "-"
Outcome = tuple[list[Answer], list[str]]


class Pipes(ExitStack):
    def __init__(self, values: Values) -> None:
        super().__init__()
        self._values = values
        is_convert, output = values["job"] == "convert", values.get("output")
        self._gives_input = is_convert and DASH in values["files"]
        self.takes_output = is_convert and (output == DASH or (self._gives_input and not output))
        self._result: Path | None = None

    def _folder(self) -> Path:
        return Path(self.enter_context(tempfile.TemporaryDirectory()))

    def _redirect(self) -> None:
        if self._gives_input:
            path = self._folder() / "stdin"
            with path.open("wb") as stream:
                shutil.copyfileobj(sys.stdin.buffer, stream)
            self._values["files"] = [str(path) if own == DASH else own for own in self._values["files"]]
        if self.takes_output:
            self._values |= {"output": str(self._folder()), "zip_parts": True}

    def attempt(self, job: Callable[[], Outcome]) -> Outcome:
        try:
            self._redirect()
        except OSError as error:
            return [Answer.refusal(SokuchiError("file.system", name=DASH, cause=error.strerror))], []
        answers, written = job()
        if not self.takes_output or not written:
            return answers, written
        results = [name for name in written if not name.endswith(MARKS_SUFFIX)]
        if len(results) > 1:
            return [Answer.refusal(SokuchiError("file.several_for_a_pipe"))], []
        self._result = Path(results[0])
        if len(written) > 1:
            answers[-1].notices.append(Notice("info", Message("file.no_list_in_a_pipe"), of_job=True))
        return answers, []

    def pour(self) -> None:
        if self._result:
            with self._result.open("rb") as stream:
                shutil.copyfileobj(stream, sys.stdout.buffer)
