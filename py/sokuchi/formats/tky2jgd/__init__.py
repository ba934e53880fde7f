"""TKY2JGD's batch files, .in → .out (GSI's conversion manual, articles 14 and 15), and those of PatchJGD and
SemiDynaEXE, which have a height after the coordinates.

A line is two coordinates and a comment. Lines that start with # and lines that cannot be read pass
through unchanged. Our header is made of # lines, so an .out without the echo is itself a valid .in.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import IO

import numpy as np

from sokuchi.files import cells
from sokuchi.files.batches import Batch, Converted, Label
from sokuchi.files.conversion import Conversion
from sokuchi.files.encodings import Encoding
from sokuchi.files.format import Format, Holds
from sokuchi.files.streams import Output, Text, line_end
from sokuchi.formats.tky2jgd.head import Head, has_zone_column
from sokuchi.formats.tky2jgd.lines import (
    NOT_CONVERTED,
    USUAL,
    by_column,
    is_comment,
    parse,
    without_echo,
    words_of,
)
from sokuchi.messages import Message, quote
from sokuchi.notation import METRE_DECIMALS, Notation, narrow
from sokuchi.options import Part
from sokuchi.result import FIRST_FAILURE, Floats, Status
from sokuchi.systems import System
from sokuchi.tables import bulk
from sokuchi.tables.titles import titled_pair
from sokuchi.version import __version__

_LIKE_A_HEIGHT = re.compile(r"[-+△▲]?\.?\d[\d.,]*m?$")
_SECOND_DECIMALS = 5  # as in the manual
# The manual's own mark comes last, where its readers look for it.
_MARKS = (
    (Status.FEW_CONTROLS, " few-controls"),
    (Status.CONTROLS_DISAGREE, " controls-disagree"),
    (Status.NOT_SURROUNDED, " not-surrounded"),
    (Status.APPROXIMATE, " approximate"),
    (Status.FROM_LAND, " from-land"),
    (Status.CORRECTION_DUE, " correction-due"),
    (Status.UNCORRECTED, " uncorrected"),
    (Status.GRID_HOLE, " grid-hole"),
    (Status.REMOTE_ISLAND, " remote-island"),
    (Status.THREE_PARAMETERS, " 3parameters"),
)


@dataclass(frozen=True)
class OutOptions(Part):
    echo: bool = False
    lat_lon: bool = False
    skip_columns: int | None = None  # of an earlier input, before the coordinates to convert


def recognise(text: Text) -> bool:
    if has_zone_column(text):
        return False
    if text.file.suffix in (".in", ".out"):
        return True
    # Without the name, only its comments tell this from a space-separated table.
    lines = [line for line in text.head if line.strip()]
    data = [line for line in lines if not is_comment(line)]
    plain_table = text.file.suffix in (".txt", ".csv", ".tsv")
    if any(_names_east_first(line) for line in lines if is_comment(line)):
        return False
    return not plain_table and 0 < len(data) < len(lines) and all(USUAL.match(line) for line in data[:3])


def _names_east_first(comment: str) -> bool:
    pair = titled_pair(comment.split())
    return pair is not None and pair[0] > pair[1]


def convert(text: Text, conversion: Conversion, output: Output) -> None:
    conversion.begin()
    options = conversion.options[OutOptions]
    skipped = max(0, options.skip_columns or 0)
    if skipped:
        conversion.report.note(Message("convert.skipped", count=skipped))
    head = Head(without_echo(text.head, skipped), conversion, is_whole=not skipped)
    head.check()
    if head.has_heights:
        conversion.heights.see()
    height_place = head.height_place() if conversion.wants_heights else None
    if text.encoding.ascii_only:
        text.encoding = Encoding("cp932")  # for our header; it is what TKY2JGD's users open

    stream = output(".out")
    plain = conversion.source.zone and conversion.target.zone and not (options.echo or options.lat_lon)
    plain = plain and height_place is None and not skipped
    shortcut = partial(_convert_bytes, conversion, stream) if plain and not conversion.listener else None

    def pieces() -> Iterator[str]:
        yield "".join(f"# {line}{text.newline}" for line in _header(text.file.name, conversion, height_place))
        for number, lines in text.blocks(shortcut):
            yield _convert_block(number, without_echo(lines, skipped), conversion, height_place)

    text.write(stream, pieces())


def _echoes_position(conversion: Conversion) -> bool:
    """Not where only the heights change, as in the output of PatchJGD(標高版)."""
    source, target = conversion.source, conversion.target
    stays = (source.datum.horizontal, source.zone) == (target.datum.horizontal, target.zone)
    only_heights = conversion.wants_heights and stays and not conversion.transformer().grid_titles
    return conversion.options[OutOptions].echo and not only_heights


def _header(name: str, conversion: Conversion, height_place: int | None) -> list[str]:
    options, transformer = conversion.options[OutOptions], conversion.transformer()

    def columns(system: System, plane: bool) -> Message:
        return Message("out.plane" if plane else "out.geographic", datum=system.datum_title)

    source, target = conversion.source, conversion.target
    route = conversion.route
    kinds = (route.height_from, route.height_to or route.height_from)
    old_height, new_height = ([Message(f"system.{kind}")] * (height_place == 0) for kind in kinds)
    order = [columns(source, bool(source.zone)), *old_height] if _echoes_position(conversion) else []
    order += [columns(target, False)] if options.lat_lon or not target.zone else []
    order += [columns(target, True)] if target.zone else []
    order += old_height * (options.echo and not _echoes_position(conversion)) + new_height
    lines = [
        Message("out.made_by", version=__version__, name=quote(name.rpartition("/")[2])),
        Message("out.systems", source=source.title, target=target.title),
        Message(
            "out.method",
            method=transformer.method_name,
            grids=transformer.grid_titles + transformer.height_titles or "-",
        ),
        Message("out.columns", columns=tuple(order)),
        Message("out.marks"),
        Message("out.passed_through"),
    ]
    return [line.text(conversion.writing.language) for line in lines]


def _convert_block(number: int, lines: list[str], conversion: Conversion, height_place: int | None) -> str:
    places, fields, errors = parse(lines)
    north, east = (_read(column, errors, conversion) for column in by_column(fields))
    if not conversion.source.zone:
        conversion.doubts.dotted.observe(*map(_if_bare, by_column(fields[:100])))
    batch = Batch(north, east, [number + place for place in places], errors=errors)
    comments = [lines[place][field[2] :] for place, field in zip(places, fields, strict=True)]
    batch.label = lambda index: _label(comments[index])
    heights = None if height_place is None else _Heights(comments, height_place, errors)
    batch.height = heights.values if heights else None
    converted = conversion.convert(batch)

    before, after = _columns(north, east, converted, conversion)
    blank = " ".join([NOT_CONVERTED] * len(after))
    echo = [f"{a} {b} " for a, b in zip(*before, strict=True)] if before else [""] * len(places)
    results = map(" ".join, zip(*after, strict=True))
    if heights:
        echo, comments = heights.written(echo, converted, conversion)
    rows = zip(places, comments, echo, results, converted.status.tolist(), strict=True)
    for index, (place, rest, old, new, code) in enumerate(rows):
        line = lines[place]
        if not code:
            lines[place] = old + new + rest
        elif index not in errors:
            new = new if code < FIRST_FAILURE else blank
            lines[place] = old + new + rest.rstrip("\r\n") + _marks(code) + line_end(line)
    return "".join(lines)


class _Heights:
    """One word of each comment. A line with no number there has no height."""

    def __init__(self, comments: list[str], place: int, errors: cells.Errors) -> None:
        self._comments = comments
        found = (words_of(comment)[place : place + 1] for comment in comments)
        self._words = [own[0] if own and _LIKE_A_HEIGHT.match(narrow(own[0][0])) else None for own in found]
        self.values = cells.read_heights([word[0] if word else "" for word in self._words], errors)
        self.values[self.values == float(NOT_CONVERTED)] = np.nan

    def written(
        self, echo: list[str], converted: Converted, conversion: Conversion
    ) -> tuple[list[str], list[str]]:
        """The echo, and the comments with the new heights."""
        printer, echoes = cells.Printer(conversion.writing.decimals), conversion.options[OutOptions].echo
        echo, comments, apart = list(echo), list(self._comments), _echoes_position(conversion)
        both = zip(self._words, printer.numbers(self.values), printer.numbers(converted.height), strict=True)
        for index, (word, old, new) in enumerate(both):
            if word and old != "nan":
                new = NOT_CONVERTED if new == "nan" else new
                echo[index] += f"{old} " * apart
                new = f"{old} {new}" if echoes and not apart else new
                comments[index] = comments[index][: word.start()] + new + comments[index][word.end() :]
        return echo, comments


@cache
def _marks(code: int) -> str:
    if code >= FIRST_FAILURE:
        return " " + NOT_CONVERTED
    return "".join(mark for flag, mark in _MARKS if flag in Status(code))


def _convert_bytes(conversion: Conversion, stream: IO[bytes], number: int, data: bytes) -> int:
    """What `_convert_block` does, for lines that all match `USUAL`."""
    decimals = cells.Printer(conversion.writing.decimals).places(METRE_DECIMALS)
    lines = bulk.Lines.of(data)
    words = lines and decimals <= bulk.MOST_DECIMALS and lines.first_words()
    if not lines or not words:
        return 0
    north, east = (lines.numbers(word, needs_point=True) for word in words)
    if north is None or east is None:
        return 0
    converted = conversion.convert(Batch(north, east, range(number, number + north.size)))
    failed, marked = ~converted.ok, converted.status != 0
    x = bulk.printed(converted.north, decimals, b" ").but(failed, f"{NOT_CONVERTED} ".encode())
    y = bulk.printed(converted.east, decimals).but(failed, NOT_CONVERTED.encode())
    changes = [(bulk.Spans(lines.body.starts, words[1].starts), x), (words[1], y)]
    if marked.any():
        marks = bulk.Texts.empty(north.size)
        for code in set(converted.status[marked].tolist()):
            marks = marks.but(converted.status == code, _marks(code).encode())
        changes.append((bulk.Spans(lines.body.ends, lines.body.ends), marks))
    stream.write(lines.replaced(changes))
    return north.size


def _if_bare(column: list[str]) -> Floats:
    """NaN for an angle with marks, whose notation is beyond doubt."""
    return cells.read_numbers(column, {})


def _label(comment: str) -> Label:
    """Article 14's comment is elevation, number, name, kind. Any other is all taken as the name."""
    words = comment.replace(",", " ").split()
    if not words or not re.fullmatch(r"-?\d+\.\d*", narrow(words[0])):
        return Label(name=" ".join(words))
    height, number, name, kind = [*words, "", "", ""][:4]
    return Label(number, name, kind, height)


def _read(column: list[str], errors: cells.Errors, conversion: Conversion) -> Floats:
    if conversion.source.zone:
        return cells.read_numbers(column, errors)
    return cells.read_angles(column, errors, conversion.reading.notation)[0]


def _columns(
    north: Floats, east: Floats, converted: Converted, conversion: Conversion
) -> tuple[list[list[str]], list[list[str]]]:
    """The printed columns of the echo, and of the result."""
    options = conversion.options[OutOptions]
    printer = cells.Printer(conversion.writing.decimals)

    def pair(plane: int | None, *both: Floats) -> list[list[str]]:
        if plane:
            return [printer.numbers(values) for values in both]
        return [printer.angles(values, Notation.PACKED, _SECOND_DECIMALS) for values in both]

    after = pair(conversion.target.zone, converted.north, converted.east)
    if options.lat_lon and conversion.target.zone:
        after = pair(None, converted.latitude, converted.longitude) + after
    return pair(conversion.source.zone, north, east) if _echoes_position(conversion) else [], after


FORMAT = Format(
    name="tky2jgd",
    title="TKY2JGD .in",
    reads=Text,
    recognise=recognise,
    convert=convert,
    holds=Holds.COORDINATES,
    takes=(*OutOptions.names(), "angles", "height_column"),
    suffixes=(".in",),
    marks_failures=True,
)
