"""Splits text into the cells of a table, and joins them again.

The csv module cannot write a record back as it was quoted, so records are split here into raw fields that
join up again to the very same text.
"""

import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from sokuchi import limits
from sokuchi.errors import SokuchiError
from sokuchi.io.streams import Text
from sokuchi.tables.blocks import Block, Edits, Row, cell
from sokuchi.tables.read import comments, compound

DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "space": " "}  # in the order they are tried
_QUOTED = re.compile(r'( *)"((?:[^"]++|"")*+)"( *)')
_QUOTED_CELL = re.compile(r'(?<![^,\t;\n])"[^"]*(?:""[^"]*)*"(?![^,\t;\n])')  # which may hold line breaks
_LONG_NUMBER = re.compile(r"\d+\.\d+|\d{4,}")
_BLANKS = "[ \t\u3000]"


@dataclass
class SplitRecords:
    """A block of rows, with all that is needed to write each record back as it was."""

    block: Block = field(default_factory=lambda: Block([], []))
    raw: list[Row] = field(default_factory=list)  # the fields with their quotes
    ends: list[str] = field(default_factory=list)  # the line endings
    # The blanks round the fields, if blanks separate them.
    gaps: list[list[str]] = field(default_factory=list)


class Splitter:
    """Splits and joins records at one delimiter. A space stands for any run of blanks."""

    def __init__(self, delimiter: str) -> None:
        self.delimiter = delimiter
        self.in_quotes = False  # the last block ended within a quoted field
        # Group 1 is the closing quote, which is empty if it is missing. Group 2 is the rest of the field.
        self._field = re.compile(rf'(?: *"(?:[^"]++|"")*+("?))?([^{delimiter}]*)')
        self._spaced = re.compile(rf'("(?:[^"]++|"")*+"(?={_BLANKS}|$)|[^ \t\u3000]+)')

    def records(self, blocks: Iterable[tuple[int, list[str]]]) -> Iterator[SplitRecords]:
        """Yield the records that end in each block. A block is its first line's number and its lines.

        A quoted record may run over several lines, and over the end of a block. Raise if a quote is never
        closed.
        """
        pending: list[str] = []  # the lines of a record whose quote is still open
        start = size = 0  # the number of its first line, and its characters so far
        for first, lines in blocks:
            records, numbers = SplitRecords(), []
            for number, line in enumerate(lines, first):
                if pending:
                    pending.append(line)
                    size += len(line)
                    if size > limits.LINE_CHARACTERS:
                        raise SokuchiError("table.open_quote").at_line(start)
                    if '"' not in line.replace('""', ""):
                        continue
                    line, number = "".join(pending), start
                body = line.rstrip("\r\n")
                raw = self._split(body, records, number)
                if raw is None:
                    pending, start, size = [line], number, len(line)
                    continue
                pending = []
                records.raw.append(raw)
                records.block.rows.append([_unquote(text) for text in raw] if '"' in body else raw)
                records.ends.append(line[len(body) :])
                numbers.append(number)
            records.block.lines, self.in_quotes = numbers, bool(pending)
            yield records
        if pending:
            raise SokuchiError("table.open_quote").at_line(start)

    def _split(self, body: str, records: SplitRecords, number: int) -> Row | None:
        """Return a record's raw fields, or None if a quote is still open.

        If blanks separate the fields, the blanks are added to `records.gaps`. Raise, naming line `number`, if
        a stray quote has swallowed other rows.
        """
        if self.delimiter == " ":
            parts = self._spaced.split(body)
            records.gaps.append(parts[::2])
            return parts[1::2]
        if '"' not in body:
            return body.split(self.delimiter)
        fields, position = [], 0
        while position <= len(body):
            match = self._field.match(body, position)
            assert match  # every part of the pattern is optional
            if match[1] == "":
                return None
            # A stray quote that a later row's happens to close would swallow the rows between.
            if match[2].strip() and re.search("[\r\n]", match[0]):
                raise SokuchiError("table.open_quote").at_line(number)
            fields.append(match[0])
            position = match.end() + 1
        if self._are_rows(body.splitlines(), len(fields)):
            raise SokuchiError("table.quoted_rows").at_line(number)
        return fields

    def _are_rows(self, lines: list[str], width: int) -> bool:
        """Tell whether a quoted record of several lines is really several rows of the table.

        This happens when " is typed as a ditto mark (〃) in two rows, so that the text between looks quoted.
        """
        if len(lines) < 2 or any(line.count(self.delimiter) < width - 1 for line in (lines[0], lines[-1])):
            return False
        return any(len(_LONG_NUMBER.findall(line)) >= 2 for line in lines[1:])

    def joined(self, records: SplitRecords, edits: Edits, width: int) -> list[str]:
        """Apply the edits, and return the new text of each record. Both `records` and `edits` are changed."""
        raw = records.raw
        for column, indexes, texts in edits.replaced:
            texts[:] = [
                self._quote(text, cell(raw[index], column))
                for index, text in zip(indexes, texts, strict=True)
            ]
        for texts in edits.appended.values():
            texts[:] = [self._quote(text, "") for text in texts]
        edits.apply(raw, width, pads=self.delimiter != " ")
        if self.delimiter != " ":
            return [self.delimiter.join(row) + end for row, end in zip(raw, records.ends, strict=True)]
        lines = []
        for row, gaps, end in zip(raw, records.gaps, records.ends, strict=True):
            before = itertools.chain(gaps[:-1], itertools.repeat(" "))
            lines.append(
                "".join(gap + (text or '""') for gap, text in zip(before, row, strict=False)) + gaps[-1] + end
            )
        return lines

    def _quote(self, text: str, old: str) -> str:
        """Return a new field's text, in quotes if the old field was quoted or the text has the delimiter."""
        if '"' in old and (match := _QUOTED.fullmatch(old)):
            return match[1] + '"' + text.replace('"', '""') + '"' + match[3]
        if self.delimiter in text:
            return '"' + text.replace('"', '""') + '"'
        return text


def _unquote(raw: str) -> str:
    match = _QUOTED.fullmatch(raw)
    return match[2].replace('""', '"') if match else raw


def _is_one_geometry(line: str) -> bool:
    """Tell whether a line holds a WKT geometry and nothing else."""
    text = line.strip().strip('"')
    return compound.is_wkt(text) and text.endswith(")") and '"' not in text


def likely_delimiters(text: Text) -> list[str]:
    """Return the names of the delimiters to try, in order.

    Each delimiter that occurs in at least a quarter of the first lines is listed, followed by "space". A
    single column of WKT gives only "tab", so that its lines are not split.
    """
    records = _QUOTED_CELL.sub(lambda cell: " ".join(cell[0].splitlines()), "\n".join(text.head))
    lines = [line for line in records.splitlines() if line.strip()]
    lines = [line for line in lines if not comments.is_comment_line(line)] or lines
    if lines and all(map(_is_one_geometry, lines[1:] or lines)):
        return ["tab"]
    common = [
        name for name, mark in DELIMITERS.items() if sum(mark in line for line in lines) * 4 >= len(lines)
    ]
    return list(dict.fromkeys([*common, "space"]))
