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
from sokuchi.tables.read import cell_kinds
from sokuchi.tables.read.splitter import DELIMITERS, Splitter, likely_delimiters
from sokuchi.tables.table import TableConverter
from sokuchi.tables.write import exports


@dataclass(frozen=True)
class Separator(OptionGroup):
    """The user's choice of delimiter, by its name in `DELIMITERS`. None means that it is detected."""

    delimiter: str | None = None


def recognise(text: Text) -> bool:
    """Return whether the text is neither binary, XML nor JSON. This format is the last to be tried."""
    is_binary = text.start.count("\0") * 100 > len(text.start)  # more than 1% of NULs
    return not is_binary and not text.start.lstrip().startswith(("<", "{"))


def _read_sample(text: Text, splitter: Splitter) -> list[Row]:
    """Return the first rows of the table, split into cells."""
    rows = (row for records in splitter.records(text.blocks()) for row in records.block.rows)
    return [list(map(text.encoding.plain, row)) for row in itertools.islice(rows, HEAD_ROWS)]


def _detect_layout(text: Text, options: Options, inspection: Inspection) -> tuple[Splitter, Layout]:
    """Choose the delimiter and find the table's layout, and record both in the report.

    The likely delimiters are tried in turn, and the first with which coordinates are found wins. If all fail,
    the error for the likeliest delimiter is raised. An error that no other delimiter could fix is raised at
    once.
    """
    chosen = options[Separator].delimiter
    if chosen and chosen not in DELIMITERS:
        raise SokuchiError("system.unknown_name", text=quote(chosen), names=tuple(DELIMITERS))
    failures = []
    for name in [chosen] if chosen else likely_delimiters(text):
        splitter = Splitter(DELIMITERS[name])
        sample: list[Row] = []
        try:
            sample = _read_sample(text, splitter)
            layout = find_layout(sample, options, inspection, spaced=name == "space")
        except SokuchiError as error:
            failures.append((error, name, sample))
            if not isinstance(error, LayoutError) or isinstance(error, TransposedError):
                failures = failures[-1:]
                break
        else:
            _record_delimiter(name, inspection)
            return splitter, layout
    failure, name, sample = failures[0]
    _record_delimiter(name, inspection)
    inspection.report.detected |= findings.without_layout(sample)
    raise meshes.offer_mesh_columns(failure, sample)


def _record_delimiter(name: str, inspection: Inspection) -> None:
    """Record the delimiter's name in the report, as a decision that the user can change."""
    inspection.report.detected["delimiter"] = name
    inspection.record(
        "delimiter", name, Reason.detected(Message("reason.delimiter")), Message(f"reason.{name}")
    )


def convert(text: Text, inspection: Inspection, output: Output) -> None:
    """Convert a delimited table of coordinates or of mesh codes.

    The report's `is_document` is set first, if no cell of the first lines looks like a coordinate.
    """
    inspection.report.is_document = not cell_kinds.may_hold_positions(
        re.split(r"[\t,;\n\r\"]", "\n".join(text.head))
    )
    if not _convert_meshes(text, inspection, output):
        convert_table(text, inspection.options, inspection, output)


def convert_table(text: Text, options: Options, inspection: Inspection, output: Output) -> None:
    """Convert a table of coordinates, and write it in its own layout or in the format of `save_as`.

    `options` may add to the user's, for a caller that knows which columns hold the coordinates.
    """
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
    """Convert the table if its rows are identified by mesh codes. Return False if it is not such a table."""
    if not meshes.may_be_keyed(text.head, inspection.options):
        return False
    name = inspection.options[Separator].delimiter or likely_delimiters(text)[0]
    splitter = Splitter(DELIMITERS.get(name, ","))
    sample = _read_sample(text, splitter)
    mesh_column = meshes.find(sample, inspection.options)
    if not mesh_column:
        return False

    def rows() -> Iterator[Row]:
        return (row for block in _readable_blocks(text, splitter) for row in block.rows)

    table = meshes.MeshTable(sample, mesh_column, map(mesh_column.code, rows()), inspection)
    if inspection.writing.save_as:
        exports.save_rows(table.rows(rows()), inspection.writing.save_as, output)
        return True

    def lines() -> Iterator[str]:
        for records in splitter.records(text.blocks()):
            added = table.added(records.block)
            for raw, new_cells, end in zip(records.raw, added, records.ends, strict=True):
                yield splitter.delimiter.join(table.joined(raw, new_cells)) + end

    text.write(output(text.file.suffix or ".csv"), lines())
    return True


def _readable_blocks(text: Text, splitter: Splitter) -> Iterator[Block]:
    """Yield the table's rows in blocks, with each cell decoded as a person should see it."""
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
