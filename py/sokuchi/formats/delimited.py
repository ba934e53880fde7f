"""CSV, TSV, cells pasted from Excel and space-separated text.

The csv module cannot write a record back as it was quoted, so records are split here into raw fields
that join up again to the very same text.
"""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from sokuchi import limits
from sokuchi.errors import SokuchiError
from sokuchi.formats import bulk, exports
from sokuchi.formats.conversion import Conversion
from sokuchi.formats.files import Output, Text
from sokuchi.formats.layout import Layout, Row
from sokuchi.formats.table import TOTALS, Block, Edits, Table, find_layout
from sokuchi.messages import Message, quote

DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "space": " "}  # in the order they are tried
_HEAD_RECORDS = 200
_QUOTED = re.compile(r'( *)"((?:[^"]++|"")*+)"( *)')
_BLANKS = "[ \t\u3000]"


@dataclass
class Records:
    """`raw` holds the fields with their quotes. `gaps` is the blanks round them, if blanks separate."""

    block: Block = field(default_factory=lambda: Block([], []))
    raw: list[Row] = field(default_factory=list)
    ends: list[str] = field(default_factory=list)
    gaps: list[list[str]] = field(default_factory=list)


class Splitter:
    def __init__(self, delimiter: str) -> None:
        self.delimiter = delimiter
        self.in_quotes = False  # at the end of the last block
        self._field = re.compile(rf'(?: *"(?:[^"]++|"")*+("?))?([^{delimiter}]*)')
        self._spaced = re.compile(rf'("(?:[^"]++|"")*+"(?={_BLANKS}|$)|[^ \t\u3000]+)')

    def records(self, blocks: Iterable[tuple[int, list[str]]]) -> Iterator[Records]:
        """Whole records: one may run over several lines, and over the end of a block."""
        held: list[str] = []
        start = size = 0
        for first, lines in blocks:
            records, numbers = Records(), []
            for number, line in enumerate(lines, first):
                if held:
                    held.append(line)
                    size += len(line)
                    if size > limits.LINE_CHARACTERS:
                        raise SokuchiError("table.open_quote").at_line(start)
                    if '"' not in line.replace('""', ""):
                        continue
                    line, number = "".join(held), start
                body = line.rstrip("\r\n")
                raw = self._split(body, records, number)
                if raw is None:
                    held, start, size = [line], number, len(line)
                    continue
                held = []
                records.raw.append(raw)
                records.block.rows.append([_unquoted(text) for text in raw] if '"' in body else raw)
                records.ends.append(line[len(body) :])
                numbers.append(number)
            records.block.lines, self.in_quotes = numbers, bool(held)
            yield records
        if held:
            raise SokuchiError("table.open_quote").at_line(start)

    def _split(self, body: str, records: Records, number: int) -> Row | None:
        """The raw fields, or None while a quote is still open."""
        if self.delimiter == " ":
            parts = ["", body, ""] if body.startswith("#") else self._spaced.split(body)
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
        return fields

    def join(self, records: Records, edits: Edits, width: int) -> str:
        raw = records.raw
        for column, places, texts in edits.replaced:
            texts[:] = [
                self._quoted(text, raw[place][column]) for place, text in zip(places, texts, strict=True)
            ]
        for texts in edits.appended.values():
            texts[:] = [self._quoted(text, "") for text in texts]
        edits.apply(raw, width)
        if self.delimiter != " ":
            return "".join(
                [self.delimiter.join(row) + end for row, end in zip(raw, records.ends, strict=True)]
            )
        lines = []
        for row, gaps, end in zip(raw, records.gaps, records.ends, strict=True):
            before = itertools.chain(gaps[:-1], itertools.repeat(" "))
            lines.append(
                "".join(gap + (text or '""') for gap, text in zip(before, row, strict=False)) + gaps[-1] + end
            )
        return "".join(lines)

    def _quoted(self, text: str, old: str) -> str:
        if '"' in old and (match := _QUOTED.fullmatch(old)):
            return match[1] + '"' + text.replace('"', '""') + '"' + match[3]
        return '"' + text.replace('"', '""') + '"' if self.delimiter in text else text


def _unquoted(raw: str) -> str:
    match = _QUOTED.fullmatch(raw)
    return match[2].replace('""', '"') if match else raw


def recognise(text: Text) -> bool:
    """The last resort: any text that is not markup."""
    return text.start.count("\0") * 100 <= len(text.start) and not text.start.lstrip().startswith(("<", "{"))


def _head(text: Text, splitter: Splitter) -> list[Row]:
    rows = (row for records in splitter.records(text.blocks()) for row in records.block.rows)
    return [list(map(text.encoding.plain, row)) for row in itertools.islice(rows, _HEAD_RECORDS)]


def likely_delimiters(text: Text) -> list[str]:
    lines = [line for line in text.head if line.strip()]
    common = [
        name for name, mark in DELIMITERS.items() if sum(mark in line for line in lines) * 4 >= len(lines)
    ]
    return list(dict.fromkeys([*common, "space"]))


def _understand(text: Text, conversion: Conversion) -> tuple[Splitter, list[Row], Layout]:
    """Take the first delimiter that is common in the text and under which coordinates can be found."""
    asked = conversion.options.delimiter
    if asked and asked not in DELIMITERS:
        raise SokuchiError("system.unknown_name", text=quote(asked), names=tuple(DELIMITERS))
    failures = []
    for name in [asked] if asked else likely_delimiters(text):
        splitter = Splitter(DELIMITERS[name])
        head: list[Row] = []
        try:
            head = _head(text, splitter)
            layout = find_layout(head, conversion)
        except SokuchiError as error:
            failures.append((error, name, head))
            if error.message.key not in ("table.no_columns", "table.no_such_column"):
                failures = failures[-1:]
                break
        else:
            conversion.report.detected["delimiter"] = name
            return splitter, head, layout
    failure, name, head = failures[0]
    conversion.report.detected |= {"delimiter": name, **Table.unplaced(head)}
    raise failure


def convert(text: Text, conversion: Conversion, output: Output) -> None:
    splitter, head, layout = _understand(text, conversion)
    table = Table(head, layout, conversion, semicolons=splitter.delimiter == ";")
    widths = Counter(len(row) for row in head[layout.start :] if len(row) > 1)
    usual = widths.most_common(1)[0][0] if widths else 0
    if layout.header is not None and splitter.delimiter != " ":
        usual = max(usual, len(head[layout.header]))

    def checked(records: Records, edits: Edits) -> Edits:
        """A missing or extra separator shifts the cells, and the wrong ones may read as numbers."""
        rows = records.block.rows
        spaced = splitter.delimiter == " "
        for place in edits.points:
            if len(rows[place]) < usual if spaced else any(rows[place][usual:]):
                conversion.report.doubt(Message("table.uneven_row", line=records.block.lines[place]))
                break
        return edits

    if conversion.options.save_as:

        def readable() -> Iterator[Block]:
            for records in splitter.records(text.blocks()):
                rows = [list(map(text.encoding.plain, row)) for row in records.block.rows]
                yield Block(rows, records.block.lines)

        exports.save(table, readable(), conversion, output)
        return

    stream = output(text.file.suffix or {"\t": ".tsv", " ": ".txt"}.get(splitter.delimiter, ".csv"))
    totals = [text.encoding.encode(word) for word in TOTALS]

    def shortcut(number: int, data: bytes) -> int:
        """Lines with the usual number of cells, no separator in quotes, and bare numbers as coordinates."""
        decimals = table.plain_decimals
        if (
            decimals is None
            or decimals > bulk.MOST_DECIMALS
            or splitter.in_quotes
            or splitter.delimiter == " "
        ):
            return 0
        lines = bulk.Lines.of(data)
        columns = lines and lines.cells(splitter.delimiter, usual, (0, *layout.written))
        if not lines or not columns or lines.may_be_any(columns[0], totals):
            return 0
        north, east = map(lines.numbers, columns[1:])
        if north is None or east is None or not (converted := table.convert_plain(north, east, number)):
            return 0
        new = (bulk.printed(values, decimals) for values in (converted.north, converted.east))
        changes = sorted(zip(columns[1:], new, strict=True), key=lambda change: change[0].starts[0])
        stream.write(lines.replaced(changes, only=converted.ok))
        return north.size

    def pieces() -> Iterator[str]:
        for records in splitter.records(text.blocks(shortcut)):
            yield splitter.join(records, checked(records, table.convert(records.block)), table.width)

    text.write(stream, pieces())
