"""The shells and consoles of Windows expand no wildcards, keep single quotes, and use CP932."""

import codecs
import glob
import io
import os
import re
import shlex
import sys
from collections.abc import Iterable
from pathlib import Path

_LIKE = str.maketrans(
    {"–": "-", "—": "-", "−": "-", "²": "2", "′": "'", "″": '"', "“": '"', "”": '"', "→": "->"}
)


def expanded(names: Iterable[str]) -> list[str]:
    """In any letter case, as on Windows. A name that exists, or that matches nothing, stays as it is."""

    def matches(name: str) -> list[str]:
        if not re.search(r"[*?]", name) or os.path.exists(name):  # noqa: PTH110 - Path may raise on these
            return [name]
        folder, pattern = os.path.split(name.replace("[", "[[]"))
        any_case = re.sub("[A-Za-z]", lambda letter: f"[{letter[0].lower()}{letter[0].upper()}]", pattern)
        found = glob.glob(os.path.join(folder, any_case))  # noqa: PTH118, PTH207 - it may be absolute
        return sorted(path for path in found if Path(path).is_file()) or [name]

    return [path for name in names for path in matches(name)]


def quoted(word: str) -> str:
    """On Windows, for cmd.exe and PowerShell alike."""
    if sys.platform != "win32":
        return shlex.quote(word)
    if re.fullmatch(r"[\w.:/+-]+", word):
        return word
    return '"' + re.sub(r'(\\*)("|$)', r"\1\1\2\2", word) + '"'


def _stand_ins(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return lacking.translate(_LIKE).encode("ascii", "replace").decode(), error.end


def prepare_console() -> None:
    codecs.register_error("sokuchi-console", _stand_ins)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="sokuchi-console")
