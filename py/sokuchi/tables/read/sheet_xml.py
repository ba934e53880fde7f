"""Reading a workbook's XML in its usual form, several times as fast as openpyxl, which reads any other."""

import html
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from typing import IO
from xml.etree import ElementTree

import numpy as np

from sokuchi import limits
from sokuchi.spreadsheets import unescaped
from sokuchi.tables.blocks import WIDEST, Row

_MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
# A row's number; or a cell's column, style, type, and value or inline text.
_ROW_OR_CELL = re.compile(
    r'<row r="([0-9]+)"|<c r="([A-Z]{1,3})[0-9]+"(?: s="([0-9]+)")?(?: t="(\w+)")?(?: ?/>|>'
    r"(?:<f[^<>]*/>|<f[^<>]*>[^<]*</f>)?(?:<v>([^<\r]*)</v>|<v ?/>|<is><t[^<>]*>([^<\r]*)</t></is>)?</c>)"
)
_ANY_ROW_OR_CELL = re.compile(r"<(?:\w+:)?(?:row|c)[\s/>]|<!")
_EMPTY_ROW: Row = []  # shared by all the rows that a sheet leaves out, which may be a million


class UnusualError(Exception):
    """The rows from here on are for openpyxl."""


@cache
def column_index(letters: str) -> int:
    index = 0
    for letter in letters.upper():
        index = index * 26 + ord(letter) - ord("A") + 1
    return index - 1


def shared_strings(stream: IO[bytes]) -> list[str]:
    """Without their readings (ふりがな)."""
    strings = []
    for _, element in ElementTree.iterparse(stream):
        if element.tag == f"{_MAIN}si":
            runs = [element, *element.findall(f"{_MAIN}r")]
            strings.append("".join([run.findtext(f"{_MAIN}t") or "" for run in runs]).replace("x005F_", ""))
            element.clear()
    return strings


def may_be_deep(chunks: Iterable[bytes]) -> bool:
    """Of well-formed XML, by counting its tags on the bytes."""
    depth, held = 0, b""
    for chunk in chunks:
        whole, end, held = (held + chunk).rpartition(b">")
        data = np.frombuffer(whole + end, np.uint8)
        starts, ends = np.flatnonzero(data == ord("<")), np.flatnonzero(data == ord(">"))
        if b"<!" in whole or b"\0" in whole or len(held) > limits.MEGABYTE:
            return True
        ends = ends if ends.size == starts.size else ends[np.searchsorted(ends, starts)]
        is_whole = (data[ends - 1] == ord("/")) | (data[starts + 1] == ord("?"))
        depths = depth + np.cumsum(np.where(data[starts + 1] == ord("/"), -1, ~is_whole))
        if depths.max(initial=0) >= limits.NESTING:
            return True
        depth = int(depths[-1]) if depths.size else depth
    return False


def _pieces(chunks: Iterable[bytes]) -> Iterator[str]:
    held = b""
    for chunk in chunks:
        whole, end, held = (held + chunk).rpartition(b"</row>")
        if len(held) > limits.MEGABYTE:
            raise UnusualError
        yield (whole + end).decode()
    yield held.decode()


def rows(
    chunks: Iterable[bytes], strings: Sequence[str], dress: Callable[[str, float], str] | None
) -> Iterator[list[Row]]:
    """Every row from the first, some at a time. `dress` is given each number that has a style, after that."""
    line = 0
    try:
        for piece in _pieces(chunks):
            found = _ROW_OR_CELL.findall(piece)
            if len(found) != len(_ANY_ROW_OR_CELL.findall(piece)) or (found and not found[0][0]):
                raise UnusualError
            some = _rows_in(found, line, strings, dress)
            line += len(some)
            yield some
    except (ValueError, IndexError):
        raise UnusualError from None


def _rows_in(
    found: list[tuple[str, ...]], line: int, strings: Sequence[str], dress: Callable[[str, float], str] | None
) -> list[Row]:
    some: list[Row] = []
    row: Row = []
    for number, letters, style, kind, value, inline in found:
        if number:
            if not 0 <= (gap := int(number) - line - len(some) - 1) < limits.SHEET_ROWS - line - len(some):
                raise UnusualError
            some += [_EMPTY_ROW] * gap
            some.append(row := [])
            continue
        if gap := column_index(letters) - len(row):
            if gap < 0:
                raise UnusualError
            if gap > WIDEST and not value and not inline:  # a far cell that has only a border or a colour
                continue
            row += [""] * gap
        if value and kind in ("", "n"):
            amount = float(value) if "." in value or "e" in value.lower() else int(value)
            row.append(dress(style, amount) if dress else str(amount))
        elif kind == "s" and value:
            row.append(unescaped(strings[int(value)]))
        elif kind in ("inlineStr", "str", "e") or not value:
            text = inline if kind == "inlineStr" else value
            row.append(unescaped(html.unescape(text) if "&" in text else text))
        elif kind == "b":
            row.append(str(bool(int(value))).upper())
        else:
            raise UnusualError
    return some
