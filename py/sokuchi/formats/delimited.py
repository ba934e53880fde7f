"""CSV, TSV, cells pasted from Excel and space-separated text."""

import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from sokuchi.errors import SokuchiError
from sokuchi.files.conversion import Conversion
from sokuchi.files.format import Format, Holds
from sokuchi.files.streams import Output, Text
from sokuchi.messages import Message, quote
from sokuchi.options import Part
from sokuchi.tables import bulk, exports
from sokuchi.tables.layout import Layout, Row
from sokuchi.tables.options import READING, WRITING
from sokuchi.tables.splitter import DELIMITERS, Records, Splitter, likely_delimiters
from sokuchi.tables.table import TOTALS, Block, Edits, Table, find_layout

_HEAD_RECORDS = 200


@dataclass(frozen=True)
class Separator(Part):
    delimiter: str | None = None


def recognise(text: Text) -> bool:
    """The last resort: any text that is not markup."""
    return text.start.count("\0") * 100 <= len(text.start) and not text.start.lstrip().startswith(("<", "{"))


def _head(text: Text, splitter: Splitter) -> list[Row]:
    rows = (row for records in splitter.records(text.blocks()) for row in records.block.rows)
    return [list(map(text.encoding.plain, row)) for row in itertools.islice(rows, _HEAD_RECORDS)]


def _understand(text: Text, conversion: Conversion) -> tuple[Splitter, list[Row], Layout]:
    """Take the first delimiter that is common in the text and under which coordinates can be found."""
    asked = conversion.options[Separator].delimiter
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

    if conversion.writing.save_as:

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


FORMAT = Format(
    name="table",
    title="CSV/TXT",
    reads=Text,
    recognise=recognise,
    convert=convert,
    holds=Holds.COORDINATES,
    takes=(*READING, *WRITING, *Separator.names()),
    saves_as=tuple(exports.KINDS),
    suffixes=(".csv", ".tsv"),
)
