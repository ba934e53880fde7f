"""TKY2JGD's batch files, .in → .out (GSI's conversion manual, articles 14 and 15), and those of PatchJGD and
SemiDynaEXE, which have a height after the coordinates.

A line is two coordinates and a comment. Lines that start with # and lines that cannot be read pass
through unchanged. An .out can be converted again: its header says which columns are the result.
"""

import io
from collections.abc import Sequence
from functools import partial
from itertools import chain, starmap
from typing import IO

from sokuchi import methods
from sokuchi.crs.axis_order import NORTH_FIRST
from sokuchi.decisions import Reason
from sokuchi.formats.tky2jgd import head_checks, out_header
from sokuchi.formats.tky2jgd.body import LineConverter
from sokuchi.formats.tky2jgd.head import COORDINATES, FileHead, has_zone_column
from sokuchi.formats.tky2jgd.lines import SIMPLE_LINE
from sokuchi.formats.tky2jgd.options import OutOptions, echoes_position
from sokuchi.formats.tky2jgd.trailing_words import TrailingWords
from sokuchi.io.encodings import Encoding
from sokuchi.io.streams import Output, Text
from sokuchi.messages import Message
from sokuchi.pipeline import planning
from sokuchi.pipeline.conversion import Conversion
from sokuchi.pipeline.format import Format
from sokuchi.pipeline.inspection import Inspection
from sokuchi.pipeline.traits import Holds
from sokuchi.steps import EarthquakeShift
from sokuchi.tables.read.comments import is_gsi_comment
from sokuchi.tables.read.titles import titled_pair

_MOST_NAMED_COLUMNS = 100  # between the coordinates and the height, in the header's list of columns
# Up to this size of input, the results wait in memory so that the header can name just the grids they used.
_MOST_BUFFERED_BYTES = 8 << 20
_TESTED_LINES = 3  # lines of data that must be simple for a file without the suffix to pass for an .in

Grids = Sequence[str | Message]


def recognise(text: Text) -> bool:
    """Return whether the text is an .in or an .out: by its suffix, its header, or its comments and lines."""
    if has_zone_column(text):
        return False
    if text.file.suffix in (".in", ".out") or out_header.find(text.head):
        return True
    # Without the suffix, only its comments tell this from a space-separated table.
    lines = [line for line in text.head if line.strip()]
    data = [line for line in lines if not is_gsi_comment(line)]
    plain_table = text.file.suffix in (".txt", ".csv", ".tsv")
    if any(_names_east_first(line) for line in lines if is_gsi_comment(line)):
        return False
    if data and any(_titles_every_field(line, data[0]) for line in lines if is_gsi_comment(line)):
        return False
    return (
        not plain_table
        and 0 < len(data) < len(lines)
        and all(SIMPLE_LINE.match(line) for line in data[:_TESTED_LINES])
    )


def _titles_every_field(comment: str, row: str) -> bool:
    """Return whether a comment is a table's header row, with an ASCII title for every field."""
    titles = comment.lstrip("#").split()
    return comment.isascii() and titled_pair(titles) is not None and 2 < len(titles) == len(row.split())


def _names_east_first(comment: str) -> bool:
    """Return whether a comment has titles for both coordinates, with the east one first."""
    pair = titled_pair(comment.split())
    return pair is not None and pair[0] > pair[1]


def _start_conversion(text: Text, inspection: Inspection) -> tuple[LineConverter, Conversion]:
    """Plan the conversion from the file's first lines and check it. Return (line converter, conversion)."""
    head = FileHead(text.head, inspection.options)
    if head.skipped:
        inspection.record("skip_columns", str(head.skipped), Reason.stated(Message("reason.skipped")))
    plan = planning.confirm_source(inspection.resolve(head.evidence), head.north, head.east, head.has_angles)
    trailing = TrailingWords(head, plan)
    if trailing.height_place is not None:
        column = trailing.height_place + COORDINATES + 1
        reason = Reason.detected(Message("reason.other_column"))
        plan = plan.with_decisions(inspection.decision("height_column", str(column), reason))
    conversion = inspection.run(plan)
    conversion.checks.coordinate_kind.examine(head.north, head.east)
    head_checks.check(head, trailing, conversion)
    return LineConverter(head, trailing, conversion), conversion


def convert(text: Text, inspection: Inspection, output: Output) -> None:
    """Write an .out: a header that describes the conversion, and then the converted lines."""
    body, conversion = _start_conversion(text, inspection)
    if text.encoding.ascii_only:
        text.encoding = Encoding("cp932")  # for our header; it is what TKY2JGD's users open

    def header(grids: Grids) -> str:
        return "".join(
            f"# {line}{text.newline}" for line in _header_lines(text.file.name, conversion, body, grids)
        )

    def write(stream: IO[bytes], first: str) -> None:
        fast_path = partial(body.convert_bytes, text.encoding, stream) if body.allows_fast_path else None
        text.write(stream, chain([first], starmap(body.convert, text.blocks(fast_path))))

    transformer, stream = conversion.transformer(), output(".out")
    available = transformer.grid_titles + transformer.height_titles
    # An earthquake's grid may miss every point, so whether it was used is known only afterwards.
    regional = {
        grid.title for step in transformer.steps if isinstance(step, EarthquakeShift) for grid in step.grids
    }
    if not regional or text.file.size > _MOST_BUFFERED_BYTES:
        write(stream, header([Message("out.at_hand", grids=available)] if regional else available))
        return
    buffered = io.BytesIO()
    write(buffered, "")
    unused = regional - set(methods.used_grid_titles(conversion.report.steps))
    used = [title for title in available if title not in unused]
    stream.write(text.encoding.mark + text.encoding.encode(header(used)))
    stream.write(buffered.getbuffer()[len(text.encoding.mark) :])


def _header_lines(name: str, conversion: Conversion, body: LineConverter, grids: Grids) -> list[str]:
    """Return the lines of the .out's header, without their #. `name` is that of the input file."""
    systems, method = (conversion.source, conversion.target), conversion.transformer().method_name
    lines = methods.out_header(name, systems, method, grids, _column_titles(conversion, body))
    if body.has_several_zones:
        lines.append(Message("out.own_zones"))
    if conversion.route.reverse:
        lines.append(Message("out.undone"))
    if epoch := conversion.plan.epoch:
        lines.append(Message(f"out.{out_header.EPOCH_LINES[epoch]}"))
    return [line.text(conversion.writing.language) for line in lines]


def _column_titles(conversion: Conversion, body: LineConverter) -> list[Message]:
    """Return the titles of the .out's columns, up to the height. A pair of coordinates has one title."""
    source, target, route = conversion.source, conversion.target, conversion.route
    options, height_place = conversion.options[OutOptions], body.height_place
    old_height: list[Message] = []
    new_height: list[Message] = []
    if height_place is not None:
        old_height = [Message(f"system.{route.height_kind}")]
        new_height = [Message(f"system.{route.height_to or route.height_kind}")]
    elif body.carried_height:
        height_place, title = body.carried_height
        new_height = [title]

    titles: list[Message] = []
    if echoes_position(conversion):
        titles += [methods.out_pair(source, bool(source.zone)), *old_height]
    if options.lat_lon or not target.zone:
        titles.append(methods.out_pair(target, False))
    if target.zone:
        titles.append(methods.out_pair(target, True))
    titles += [Message("out.other")] * min(height_place or 0, _MOST_NAMED_COLUMNS)
    if options.echo and not echoes_position(conversion):
        titles += old_height
    return titles + new_height


FORMAT = Format(
    name="tky2jgd",
    title="TKY2JGD .in",
    reads=Text,
    recognise=recognise,
    convert=convert,
    holds=Holds.COORDINATES,
    axes=NORTH_FIRST,
    takes=(*OutOptions.names(), "angles", "height_column", "keep_zone"),
    suffixes=(".in",),
    marks_failures=True,
)
