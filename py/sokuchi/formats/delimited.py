"""CSV, TSV, cells pasted from Excel and space-separated text."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

from sokuchi.decisions import Reason
from sokuchi.errors import SokuchiError
from sokuchi.io.refusals import LayoutError, TransposedError
from sokuchi.io.streams import Output, Text
from sokuchi.messages import Message, quote
from sokuchi.options import OptionGroup, Options
from sokuchi.pipeline.format import Format
from sokuchi.pipeline.inspection import Inspection
from sokuchi.pipeline.traits import Holds
from sokuchi.tables import meshes, plan
from sokuchi.tables.blocks import HEAD_ROWS, Block, Row
from sokuchi.tables.detect import findings
from sokuchi.tables.detect.layout import Layout, find_layout
from sokuchi.tables.fast_path.delimited_blocks import BlockConverter
from sokuchi.tables.options import READING, WRITING
from sokuchi.tables.read import words
from sokuchi.tables.read.splitter import DELIMITERS, Splitter, likely_delimiters
from sokuchi.tables.table import TableConverter
from sokuchi.tables.write import exports


@dataclass(frozen=True)
class Separator(OptionGroup):
    delimiter: str | None = None


def recognise(text: Text) -> bool:
    """The last resort: any text that is not markup."""
    return text.start.count("\0") * 100 <= len(text.start) and not text.start.lstrip().startswith(("<", "{"))


def _read_sample(text: Text, splitter: Splitter) -> list[Row]:
    rows = (row for records in splitter.records(text.blocks()) for row in records.block.rows)
    return [list(map(text.encoding.plain, row)) for row in itertools.islice(rows, HEAD_ROWS)]


def _detect_layout(text: Text, options: Options, inspection: Inspection) -> tuple[Splitter, Layout]:
    """Take the first delimiter that is common in the text and under which coordinates can be found."""
    asked = options[Separator].delimiter
    if asked and asked not in DELIMITERS:
        raise SokuchiError("system.unknown_name", text=quote(asked), names=tuple(DELIMITERS))
    failures = []
    for name in [asked] if asked else likely_delimiters(text):
        splitter = Splitter(DELIMITERS[name])
        head: list[Row] = []
        try:
            head = _read_sample(text, splitter)
            layout = find_layout(head, options, inspection, spaced=name == "space")
        except SokuchiError as error:
            failures.append((error, name, head))
            if not isinstance(error, LayoutError) or isinstance(error, TransposedError):
                failures = failures[-1:]
                break
        else:
            _record_delimiter(name, inspection)
            return splitter, layout
    failure, name, head = failures[0]
    _record_delimiter(name, inspection)
    inspection.report.detected |= findings.without_layout(head)
    raise meshes.offer(failure, head)


def _record_delimiter(name: str, inspection: Inspection) -> None:
    inspection.report.detected["delimiter"] = name
    inspection.record(
        "delimiter", name, Reason.detected(Message("reason.delimiter")), Message(f"reason.{name}")
    )


def convert(text: Text, inspection: Inspection, output: Output) -> None:
    inspection.report.is_document = not words.may_hold_positions(
        re.split(r"[\t,;\n\r\"]", "\n".join(text.head))
    )
    if not _convert_meshes(text, inspection, output):
        convert_table(text, inspection.options, inspection, output)


def convert_table(text: Text, options: Options, inspection: Inspection, output: Output) -> None:
    """Convert a table of coordinates. `options` may say more than the user has, such as where they are."""
    splitter, layout = _detect_layout(text, options, inspection)
    table_plan = plan.make(layout, options, inspection, semicolons=splitter.delimiter == ";")
    conversion = inspection.run(table_plan.common)
    table = TableConverter(table_plan, conversion)
    if conversion.writing.save_as:
        exports.save(table, _readable_blocks(text, splitter), conversion, output)
        return
    stream = output(text.file.suffix or {"\t": ".tsv", " ": ".txt"}.get(splitter.delimiter, ".csv"))
    blocks = splitter.records(text.blocks(BlockConverter(table, splitter, text.encoding, stream)))
    text.write(
        stream,
        (
            "".join(splitter.joined(records, table.convert(records.block), table.writer.width))
            for records in blocks
        ),
    )


def _convert_meshes(text: Text, inspection: Inspection, output: Output) -> bool:
    """Convert the table if it is keyed by mesh codes, and return whether it is."""
    if not meshes.may_be_keyed(text.head, inspection.options):
        return False
    name = inspection.options[Separator].delimiter or likely_delimiters(text)[0]
    splitter = Splitter(DELIMITERS.get(name, ","))
    if not (keyed := meshes.find(head := _read_sample(text, splitter), inspection.options)):
        return False

    def rows() -> Iterator[Row]:
        return (row for block in _readable_blocks(text, splitter) for row in block.rows)

    table = meshes.MeshTable(head, keyed, map(keyed.code, rows()), inspection)
    if inspection.writing.save_as:
        exports.save_rows(table.rows(rows()), inspection.writing.save_as, output)
        return True

    def lines() -> Iterator[str]:
        for records in splitter.records(text.blocks()):
            added = table.added(records.block)
            for raw, more, end in zip(records.raw, added, records.ends, strict=True):
                yield splitter.delimiter.join(table.joined(raw, more)) + end

    text.write(output(text.file.suffix or ".csv"), lines())
    return True


def _readable_blocks(text: Text, splitter: Splitter) -> Iterator[Block]:
    for records in splitter.records(text.blocks()):
        yield Block([list(map(text.encoding.plain, row)) for row in records.block.rows], records.block.lines)


FORMAT = Format(
    name="table",
    title="CSV/TXT",
    reads=Text,
    recognise=recognise,
    convert=convert,
    holds=Holds.COORDINATES | Holds.TABLE,
    takes=(*READING, *WRITING, *Separator.names(), *meshes.MeshOptions.names()),
    saves_as=tuple(exports.KINDS),
    suffixes=(".csv", ".tsv"),
)
