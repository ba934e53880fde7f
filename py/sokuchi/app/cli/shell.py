"""Handles the differences between shells and consoles.

On Windows they do not expand wildcards or remove single quotes. They also use CP932, and report a closed pipe
differently.
"""

import codecs
import errno
import glob
import io
import os
import re
import shlex
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TextIO

_ASCII_LOOKALIKES = str.maketrans(
    {"–": "-", "—": "-", "−": "-", "²": "2", "′": "'", "″": '"', "“": '"', "”": '"', "→": "->"}
)


def expand_wildcards(names: Iterable[str]) -> list[str]:
    """Return the names with `*` and `?` expanded to the matching files, ignoring case as Windows does.

    A name that exists, or that matches nothing, stays as it is.
    """

    def matches(name: str) -> list[str]:
        if not re.search(r"[*?]", name) or os.path.exists(name):  # noqa: PTH110 - Path may raise on these
            return [name]
        folder, pattern = os.path.split(name.replace("[", "[[]"))  # a bracket is no wildcard here
        any_case = re.sub("[A-Za-z]", lambda letter: f"[{letter[0].lower()}{letter[0].upper()}]", pattern)
        found = glob.glob(os.path.join(folder, any_case))  # noqa: PTH118, PTH207 - it may be absolute
        return sorted(path for path in found if Path(path).is_file()) or [name]

    return [path for name in names for path in matches(name)]


def quote_word(word: str) -> str:
    """Quote a word for the user's shell. On Windows, the result suits cmd.exe and PowerShell alike."""
    if sys.platform != "win32":
        return shlex.quote(word)
    if re.fullmatch(r"[\w.:/+-]+", word):
        return word
    # Double each quotation mark, and any backslashes before one or at the end of the word.
    return '"' + re.sub(r'(\\*)("|$)', r"\1\1\2\2", word) + '"'


def _substitute_ascii(error: UnicodeError) -> tuple[str, int]:
    """Replace the characters that the console cannot encode with similar ASCII characters, or with "?".

    This is a codec error handler, so it returns the replacement and the position to resume at.
    """
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return lacking.translate(_ASCII_LOOKALIKES).encode("ascii", "replace").decode(), error.end


def prepare_console() -> None:
    """Make printing safe on a console that lacks some of our characters, or that has no standard error."""
    if sys.stderr is None:  # `print` would then write the warnings to standard output, among the results
        sys.stderr = io.StringIO()
    codecs.register_error("sokuchi-console", _substitute_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="sokuchi-console")


def is_reader_gone(error: OSError) -> bool:
    """Tell whether a write failed because a program such as `head` has read enough and closed the pipe."""
    return isinstance(error, BrokenPipeError) or (sys.platform == "win32" and error.errno == errno.EINVAL)


def discard(stream: TextIO) -> None:
    """Redirect a failed stream to the null device, so that Python's flush at exit does not fail too."""
    with suppress(OSError), Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
