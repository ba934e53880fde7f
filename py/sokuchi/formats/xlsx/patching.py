"""Writing a table's changes into a sheet's own XML."""

import codecs
import itertools
import re
from collections.abc import Iterator
from html import escape
from typing import IO

from sokuchi import archives, limits
from sokuchi.errors import SokuchiError
from sokuchi.files.conversion import Conversion
from sokuchi.formats.xlsx.styles import Styles
from sokuchi.messages import Message
from sokuchi.notation import read_angle
from sokuchi.spreadsheets import typed
from sokuchi.tables.blocks import Block, Edits, Row
from sokuchi.tables.table import Table
from sokuchi.tables.workbook import LAST_ROW

_CLOCK = re.compile(r"\d+:\d\d:\d\d(?:\.\d+)?")
_ROW = re.compile(r"<((?:\w+:)?)row\b([^>]*?)(?:/>|>(.*?)</\1row>)", re.DOTALL)
_ROW_END = re.compile(r"</(?:\w+:)?row>")
_CELL = re.compile(r"<((?:\w+:)?)c\b([^>]*?)(?:/>|>(.*?)</\1c>)", re.DOTALL)
_FORMULA = re.compile(r"<(?:\w+:)?f\b")


def _attribute(attributes: str, name: str) -> str | None:
    match = re.search(rf"""\s{name}=["']([^"']*)""", attributes)
    return match[1] if match else None


def _column_index(reference: str) -> int:
    index = 0
    for letter in reference.upper().rstrip("0123456789"):
        index = index * 26 + ord(letter) - ord("A") + 1
    return index - 1


def _column_letters(index: int) -> str:
    return (_column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def _cells(content: str) -> dict[int, re.Match[str]]:
    """A row's cells by column. One without a reference follows the one before."""
    found, column = {}, -1
    for match in _CELL.finditer(content):
        reference = _attribute(match[2], "r")
        column = _column_index(reference) if reference else column + 1
        found[column] = match
    return found


class Patcher:
    def __init__(
        self, archive: archives.Archive, path: str, table: Table, styles: Styles, conversion: Conversion
    ) -> None:
        self._archive, self._path, self._table, self._conversion = archive, path, table, conversion
        self._styles = styles
        self._new_titles: dict[str, str] = {}

    def _pieces(self) -> Iterator[str]:
        """The sheet's XML, cut only between rows."""
        held, done = "", 0
        decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
        for chunk in self._archive.chunks(self._path):
            held += decoder.decode(chunk)
            cut = max((match.end() for match in _ROW_END.finditer(held)), default=0)
            yield held[:cut]
            held, done = held[cut:], done + len(chunk)
            limits.check_size(len(held), limits.DOCUMENT_BYTES)
            self._conversion.progress(done / self._archive.members[self._path].file_size)
        yield held

    def write(self, values: Iterator[Row], stream: IO[bytes]) -> None:
        table = self._table
        if table.plan.appends:
            rows = (row[3] or "" for piece in self._pieces() for row in _ROW.finditer(piece))
            table.writer.width = max(table.writer.width, 1 + max(max(_cells(row), default=0) for row in rows))
        line = 0
        for piece in self._pieces():
            first, elements = line + 1, {}
            for row in _ROW.finditer(piece):
                number = _attribute(row[2], "r") or str(line + 1)
                if not number.isdecimal() or not line < int(number) <= LAST_ROW:
                    raise SokuchiError("table.xlsx_damaged")
                line = int(number)
                elements[line] = row
            block = Block(list(itertools.islice(values, line + 1 - first)), range(first, line + 1))
            if not table.plan.appends:
                block.refused = {
                    n: Message("table.formula") for n, row in elements.items() if self._computed(row)
                }
            if table.writer.restyled and _FORMULA.search(piece):
                self._conversion.report.doubt(Message("table.formulas_stale"))
            patched = self._patched(piece, elements, block, table.convert(block))
            if table.plan.appends and first == 1:  # the stated extent is optional, and would now be too small
                patched = re.sub(r"<(?:\w+:)?dimension\b[^>]*/>", "", patched, count=1)
            stream.write(patched.encode("utf-8", "surrogateescape"))

    def _computed(self, row: re.Match[str]) -> bool:
        """Whether a coordinate is a formula, which replacing it would destroy."""
        if not _FORMULA.search(row[3] or ""):
            return False
        found = _cells(row[3])
        return any(
            column in found and _FORMULA.search(found[column][0]) for column in self._table.writer.written
        )

    def _patched(self, piece: str, elements: dict[int, re.Match[str]], block: Block, edits: Edits) -> str:
        changes: dict[int, dict[int, str]] = {}
        for column, places, texts in edits.replaced:
            for place, text in zip(places, texts, strict=True):
                changes.setdefault(block.lines[place], {})[column] = text
                if place in edits.titles:
                    self._new_titles[block.rows[place][column]] = text
        for place, texts in edits.appended.items():
            changes[block.lines[place]] = {
                self._table.writer.width + i: text for i, text in enumerate(texts) if text
            }
        title_lines = {block.lines[place] for place in edits.titles}
        parts, position = [], 0
        for line, row in elements.items():
            if line in changes:
                parts += [
                    piece[position : row.start()],
                    self._patched_row(row, line, changes[line], line in title_lines),
                ]
                position = row.end()
        return "".join([*parts, piece[position:]])

    def retitled(self, definition: bytes) -> bytes:
        """An Excel table repeats its columns' titles, and the file counts as damaged if they differ."""
        for old, new in self._new_titles.items():
            pattern = (
                rb'(<(?:\w+:)?tableColumn\b[^>]*\sname=")' + re.escape(escape(old, False).encode()) + b'"'
            )
            definition = re.sub(pattern, b"\\g<1>" + escape(new, False).encode() + b'"', definition)
        return definition

    def _patched_row(self, row: re.Match[str], line: int, changes: dict[int, str], is_title: bool) -> str:
        prefix, content = row[1], row[3] or ""
        found = _cells(content)
        restyled = () if is_title else self._table.writer.restyled
        parts, position = [], 0
        for column, text in sorted(changes.items()):
            old = found.get(column)
            # A new cell goes after the last one to its left.
            after = max(position, *(match.end() for other, match in found.items() if other < column), 0)
            start, stop = old.span() if old else (after, after)
            style = _attribute(old[2], "s") if old else None
            was_text = old is not None and _attribute(old[2], "t") not in (None, "n")
            if style and column in restyled:
                style = self._styles.plain_for(style, text)
            elif old and not was_text and not is_title and _CLOCK.fullmatch(text):
                text = f"{read_angle(text)[0] / 24:.15f}"  # an angle that is kept as a time, in days
            reference = f"{_column_letters(column)}{line}"
            parts += [content[position:start], _cell(prefix, reference, style, text, was_text)]
            position = stop
        attributes = (
            row[2] if set(changes) <= set(found) else re.sub(r"""\sspans=["'][^"']*["']""", "", row[2])
        )
        return f"<{prefix}row{attributes}>{''.join(parts)}{content[position:]}</{prefix}row>"


def _cell(prefix: str, reference: str, style: str | None, text: str, as_text: bool) -> str:
    attributes = f' r="{reference}"' + (f' s="{style}"' if style else "")
    # A part of an angle, such as 05, is a number too.
    if as_text or (isinstance(typed(text), str) and not re.fullmatch(r"0\d(?:\.\d+)?", text)):
        value = f'<{prefix}is><{prefix}t xml:space="preserve">{escape(text, False)}</{prefix}t></{prefix}is>'
        return f'<{prefix}c{attributes} t="inlineStr">{value}</{prefix}c>'
    return f"<{prefix}c{attributes}><{prefix}v>{text}</{prefix}v></{prefix}c>"
