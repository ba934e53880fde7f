"""Decides which rows and lines are comments."""

from sokuchi.tables.blocks import Row
from sokuchi.tables.read import cell_kinds
from sokuchi.tables.read.titles import COMMENT_MARKS

_HASHES = ("#", "＃")


def is_comment(row: Row) -> bool:
    """Tell whether a row starts with a comment mark. #1 is the name of a point, and not a comment."""
    first = row[0].lstrip() if row else ""
    is_numbered = first.startswith(_HASHES) and first[1:2].isdigit()
    return first.startswith(tuple(COMMENT_MARKS)) and not is_numbered


def is_surely_comment(row: Row) -> bool:
    """Tell whether a row is a comment, by a stricter test than `is_comment`.

    This is for tables in which no point may be lost, such as lists of control points. A row with numbers
    whose comment sign is joined to a name, as in #A1, counts as a point.
    """
    if not is_comment(row):
        return False
    after_marks = row[0].lstrip().lstrip(COMMENT_MARKS)
    return not after_marks[:1].strip() or not any(map(cell_kinds.is_number, row))


def is_comment_line(line: str) -> bool:
    """Tell whether a line is a comment, before its delimiter is known. A semicolon may be that delimiter."""
    return is_comment([line]) and not (line.lstrip().startswith(";") and line.count(";") > 1)


def is_gsi_comment(line: str) -> bool:
    """Tell whether GSI's programs take a line for a comment. They do so for any line that starts with #."""
    return line.lstrip().startswith(_HASHES)
