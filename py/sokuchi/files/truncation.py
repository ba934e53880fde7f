"""Noticing that a text file was cut short, as by a download or a copy that did not finish.

A table has no mark at its end, so the only sign is a last line that stops in the middle of its numbers.
"""

import re

from sokuchi.files.report import Report
from sokuchi.files.streams import Text
from sokuchi.messages import Message, quote

_TAIL_BYTES = 8192
_FEWEST_COMPARED, _MOST_COMPARED = 3, 50  # lines before the last
_DECIMALS = re.compile(r"\d\.(\d*)")


def warn(report: Report, sign: Message) -> None:
    """Warn that the file seems to be cut short. Of several signs, only the first is told."""
    report.warn(Message("convert.cut_short", sign=sign))


def _last_lines(text: Text) -> list[str]:
    """Return the file's last lines. The final one is empty if the file ends with a line end."""
    start = max(0, text.file.size - _TAIL_BYTES) // 2 * 2  # on a whole character of UTF-16
    tail = text.encoding.plain(text.encoding.decode(b"".join(text.file.chunks(start))))
    return re.split(r"\r\n?|\n", tail)[1 if start else 0 :]


def _decimals(line: str) -> list[int]:
    return [len(digits) for digits in _DECIMALS.findall(line)]


def check_last_line(text: Text, report: Report) -> None:
    """Warn if the rows all have the same decimals, but the last has no line end and stops short of them."""
    *earlier, last = _last_lines(text) or [""]
    if not re.search(r"[-.\d]$", last):
        return
    patterns = [pattern for pattern in map(_decimals, earlier[-_MOST_COMPARED:]) if pattern]
    if len(patterns) < _FEWEST_COMPARED or any(pattern != patterns[0] for pattern in patterns):
        return
    usual, found = patterns[0], _decimals(last)
    # A line without decimals is a note or a count, unless each line is one number, as in a world file.
    is_row = bool(found) or bool(re.fullmatch(r"\s*-?\d+", last) and len(usual) == 1)
    if is_row and found < usual and found[:-1] == usual[: len(found[:-1])]:
        warn(report, Message("convert.last_line_stops", text=quote(last[-40:])))
