"""Reads a workbook's XML in its common form, several times as fast as openpyxl.

Any other form is left to openpyxl.
"""

import html
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from typing import IO
from xml.etree import ElementTree

import numpy as np

from sokuchi import limits
from sokuchi.spreadsheets import unescape_cell_text
from sokuchi.tables.blocks import WIDEST, Row

_MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
# A row's number; or a cell's column, style, type, and value or inline text.
_ROW_OR_CELL = re.compile(
    r'<row r="([0-9]+)"|<c r="([A-Z]{1,3})[0-9]+"(?: s="([0-9]+)")?(?: t="(\w+)")?(?: ?/>|>'
    r"(?:<f[^<>]*/>|<f[^<>]*>[^<]*</f>)?(?:<v>([^<\r]*)</v>|<v ?/>|<is><t[^<>]*>([^<\r]*)</t></is>)?</c>)"
)
_ANY_ROW_OR_CELL = re.compile(r"<(?:\w+:)?(?:row|c)[\s/>]|<!")
_EMPTY_ROW: Row = []  # shared by all the rows that a sheet leaves out, which may be a million


class UnsupportedXmlError(Exception):
    """The XML has a form that this reader does not know, so openpyxl must read the remaining rows."""


@cache
def column_index(letters: str) -> int:
    """Return the index of the column with these letters, where A is 0."""
    index = 0
    for letter in letters.upper():
        index = index * 26 + ord(letter) - ord("A") + 1
    return index - 1


def shared_strings(stream: IO[bytes]) -> list[str]:
    """Return a workbook's shared strings, without their phonetic guides (ふりがな)."""
    strings = []
    for _, element in ElementTree.iterparse(stream):
        if element.tag == f"{_MAIN}si":
            runs = [element, *element.findall(f"{_MAIN}r")]
            strings.append("".join([run.findtext(f"{_MAIN}t") or "" for run in runs]).replace("x005F_", ""))
            element.clear()
    return strings


def may_be_deep(chunks: Iterable[bytes]) -> bool:
    """Tell whether well-formed XML may be nested beyond the limit, by counting tags in its bytes.

    The answer is also true wherever counting is unreliable, as with comments, CDATA or UTF-16.
    """
    depth, rest = 0, b""
    for chunk in chunks:
        whole, end, rest = (rest + chunk).rpartition(b">")
        data = np.frombuffer(whole + end, np.uint8)
        starts, ends = np.flatnonzero(data == ord("<")), np.flatnonzero(data == ord(">"))
        if b"<!" in whole or b"\0" in whole or len(rest) > limits.MEGABYTE:
            return True
        ends = ends if ends.size == starts.size else ends[np.searchsorted(ends, starts)]
        is_self_closing = (data[ends - 1] == ord("/")) | (data[starts + 1] == ord("?"))
        depths = depth + np.cumsum(np.where(data[starts + 1] == ord("/"), -1, ~is_self_closing))
        if depths.max(initial=0) >= limits.NESTING:
            return True
        depth = int(depths[-1]) if depths.size else depth
    return False


def _split_at_rows(chunks: Iterable[bytes]) -> Iterator[str]:
    """Yield the XML as text, cut so that no row is split between two pieces."""
    rest = b""
    for chunk in chunks:
        whole, end, rest = (rest + chunk).rpartition(b"</row>")
        if len(rest) > limits.MEGABYTE:
            raise UnsupportedXmlError
        yield (whole + end).decode()
    yield rest.decode()


def rows(
    chunks: Iterable[bytes], strings: Sequence[str], format_value: Callable[[str, float], str] | None
) -> Iterator[list[Row]]:
    """Yield all the rows of a sheet, several at a time. Raise `UnsupportedXmlError` at XML of another form.

    `strings` are the shared strings. `format_value`, if given, turns a cell's style index and number into its
    text.
    """
    line = 0
    try:
        for piece in _split_at_rows(chunks):
            found = _ROW_OR_CELL.findall(piece)
            if len(found) != len(_ANY_ROW_OR_CELL.findall(piece)) or (found and not found[0][0]):
                raise UnsupportedXmlError
            piece_rows = _build_rows(found, line, strings, format_value)
            line += len(piece_rows)
            yield piece_rows
    except (ValueError, IndexError):
        raise UnsupportedXmlError from None


def _build_rows(
    found: list[tuple[str, ...]],
    line: int,
    strings: Sequence[str],
    format_value: Callable[[str, float], str] | None,
) -> list[Row]:
    """Build rows from matches of `_ROW_OR_CELL`, given that `line` rows came before.

    Rows and cells that the XML leaves out become empty ones. Raise `UnsupportedXmlError` if they are out of
    order, or a cell's type is unknown.
    """
    result: list[Row] = []
    row: Row = []
    for number, letters, style, kind, value, inline in found:
        if number:
            rows_left_out = int(number) - line - len(result) - 1
            if not 0 <= rows_left_out < limits.SHEET_ROWS - line - len(result):
                raise UnsupportedXmlError
            result += [_EMPTY_ROW] * rows_left_out
            row = []
            result.append(row)
            continue
        if cells_left_out := column_index(letters) - len(row):
            if cells_left_out < 0:
                raise UnsupportedXmlError
            # Skip a far cell that has only a border or a colour.
            if cells_left_out > WIDEST and not value and not inline:
                continue
            row += [""] * cells_left_out
        if value and kind in ("", "n"):
            amount = float(value) if "." in value or "e" in value.lower() else int(value)
            row.append(format_value(style, amount) if format_value else str(amount))
        elif kind == "s" and value:
            row.append(unescape_cell_text(strings[int(value)]))
        elif kind in ("inlineStr", "str", "e") or not value:
            text = inline if kind == "inlineStr" else value
            row.append(unescape_cell_text(html.unescape(text) if "&" in text else text))
        elif kind == "b":
            row.append(str(bool(int(value))).upper())
        else:
            raise UnsupportedXmlError
    return result
