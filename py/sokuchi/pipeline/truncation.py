"""Detection of a text file that was cut short, as by a download or a copy that did not finish.

A table has no mark at its end, so the only sign is a last line that stops in the middle of its numbers.
"""

import re

from sokuchi.io.streams import Text
from sokuchi.messages import Message, quote
from sokuchi.pipeline.report import Report

_TAIL_BYTES = 8192
_QUOTED_CHARACTERS = 40  # of the end of the last line, in the warning
# The last line is compared with at least and at most this many lines before it.
_FEWEST_COMPARED, _MOST_COMPARED = 3, 50
_DECIMALS = re.compile(r"\d\.(\d*)")
_ENDS_IN_A_NUMBER, _ENDS_IN_DECIMALS = re.compile(r"[-.\d]$"), re.compile(r"\d\.\d*$")
_FINAL_ZERO = re.compile(r"\.\d*0(?!\d)")
_ENDS_OF_MARKUP = ("}", "]", ">")  # JSON and XML, whose own readers notice a cut


def warn(report: Report, sign: Message) -> None:
    """Warn that the file seems to be cut short. If there are several signs, only the first is shown."""
    report.warn(Message("convert.cut_short", sign=sign))


def _last_lines(text: Text) -> list[str]:
    """Return the lines in the last `_TAIL_BYTES` of the file.

    If the file ends with a line break, the last item is "".
    """
    start = max(0, text.file.size - _TAIL_BYTES) // 2 * 2  # on a whole character of UTF-16
    tail = text.encoding.plain(text.encoding.decode(b"".join(text.file.chunks(start))))
    return re.split(r"\r\n?|\n", tail)[1 if start else 0 :]  # without the partial line at `start`


def _decimal_counts(line: str) -> list[int]:
    """Return how many decimals each of a line's decimal numbers has."""
    return [len(digits) for digits in _DECIMALS.findall(line)]


def _lacks_numbers(last: str, rows: list[str]) -> bool:
    """Tell whether the last line has fewer decimal numbers, or fewer cells, than every row above it."""
    if _ENDS_IN_A_NUMBER.search(last) and len(_decimal_counts(last)) < min(
        len(_decimal_counts(row)) for row in rows
    ):
        return True
    return any(0 < last.count(delimiter) < min(row.count(delimiter) for row in rows) for delimiter in ",\t")


def _lacks_digits(last: str, rows: list[str]) -> bool:
    """Tell whether the last line's final number has clearly fewer decimals than that of every row above."""
    if not all(_ENDS_IN_DECIMALS.search(row) for row in (*rows, last)):
        return False
    *leading, final = _decimal_counts(last)
    above = [_decimal_counts(row) for row in rows]
    missing = min(decimals[-1] for decimals in above) - final
    # Spreadsheets drop the zeros at the end of a number, so one digit less is a sign only if zeros are kept.
    keeps_zeros = len(set(map(tuple, above))) == 1 and any(map(_FINAL_ZERO.search, rows))
    slack = 0 if keeps_zeros else 1
    # If its other numbers are short too, the row was simply typed with fewer decimals.
    fewest_by_column = map(min, zip(*above, strict=False))
    are_others_whole = all(
        count >= least - slack for count, least in zip(leading, fewest_by_column, strict=False)
    )
    return missing > slack and are_others_whole


def sign_in_last_line(text: Text) -> Message | None:
    """Return a message if the file's last line looks cut off, or else None.

    It looks cut off if it has no line break, and has fewer numbers, cells or decimals than the rows above.
    """
    *earlier, last = _last_lines(text) or [""]
    rows = [line for line in earlier[-_MOST_COMPARED:] if _decimal_counts(line)]
    if len(rows) < _FEWEST_COMPARED or last.rstrip().endswith(_ENDS_OF_MARKUP):
        return None
    # A line without decimals is a note or a count, unless each line is one number, as in a world file.
    is_lone_number = re.fullmatch(r"\s*-?\d+", last) and len(_decimal_counts(rows[-1])) == 1
    if (_decimal_counts(last) or is_lone_number) and (
        _lacks_numbers(last, rows) or _lacks_digits(last, rows)
    ):
        return Message("convert.last_line_stops", text=quote(last[-_QUOTED_CHARACTERS:]))
    return None


def check_last_line(text: Text, report: Report) -> None:
    """Warn in the report if the last line suggests that the file was cut short."""
    if sign := sign_in_last_line(text):
        warn(report, sign)
