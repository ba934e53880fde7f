"""TKY2JGD's batch files, .in → .out (GSI's conversion manual, articles 14 and 15).

A line is two coordinates and a comment. Lines that start with # and lines that cannot be read pass
through unchanged. Our header is made of # lines, so an .out without the echo is itself a valid .in.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import IO

from sokuchi.errors import SokuchiError
from sokuchi.files import cells
from sokuchi.files.batches import Batch, Converted, Label
from sokuchi.files.conversion import Conversion
from sokuchi.files.encodings import Encoding
from sokuchi.files.format import Format, Holds
from sokuchi.files.streams import Output, Text, line_end
from sokuchi.messages import Message, quote
from sokuchi.notation import GROUPED, METRE_DECIMALS, Notation, narrow
from sokuchi.options import Part
from sokuchi.result import FIRST_FAILURE, Floats, Status
from sokuchi.systems import System
from sokuchi.tables import bulk
from sokuchi.tables.titles import titled_pair
from sokuchi.version import __version__

_NOT_CONVERTED = "-9999."
_SECOND_DECIMALS = 5  # as in the manual
# The manual's own mark comes last, where its readers look for it.
_MARKS = (
    (Status.FEW_CONTROLS, " few-controls"),
    (Status.CONTROLS_DISAGREE, " controls-disagree"),
    (Status.NOT_SURROUNDED, " not-surrounded"),
    (Status.APPROXIMATE, " approximate"),
    (Status.FROM_LAND, " from-land"),
    (Status.UNCORRECTED, " uncorrected"),
    (Status.GRID_HOLE, " grid-hole"),
    (Status.REMOTE_ISLAND, " remote-island"),
    (Status.THREE_PARAMETERS, " 3parameters"),
)

_USUAL = re.compile(r"[ \t]*(-?\d+\.\d+)[ \t]+(-?\d+\.\d+)(?![^ \t\r\n])", re.ASCII)
_VALUE = r'"[^"]*"|(?:[+-] ?)?[1-9]\d{0,2}(?:,\d{3})+\.\d*(?=\s|$)|(?:[+-] )?[^\s,;]+'
_ANY = re.compile(rf"\s*({_VALUE})(\s*[,;]\s*|\s+)({_VALUE})")
_THOUSANDS = re.compile(r"[+-]?\d{1,3}")
_REST_OF_NUMBER = re.compile(r"\d{3}\.\d")
_ZONE_REMARK = re.compile(r"(?<![\d.])(\d{1,2})系")


@dataclass(frozen=True)
class OutOptions(Part):
    echo: bool = False
    lat_lon: bool = False


def recognise(text: Text) -> bool:
    if text.file.suffix in (".in", ".out"):
        return True
    # Without the name, only its comments tell this from a space-separated table.
    lines = [line for line in text.head if line.strip()]
    data = [line for line in lines if not _is_comment(line)]
    plain_table = text.file.suffix in (".txt", ".csv", ".tsv")
    if any(_names_east_first(line) for line in lines if _is_comment(line)):
        return False
    return not plain_table and 0 < len(data) < len(lines) and all(_USUAL.match(line) for line in data[:3])


def _names_east_first(comment: str) -> bool:
    pair = titled_pair(comment.split())
    return pair is not None and pair[0] > pair[1]


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "＃"))


def _split(line: str) -> tuple[str, str, int]:
    """The two coordinates of an unusual line, and where its comment starts."""
    text = narrow(line).rstrip("\r\n")
    match = _ANY.match(text)
    if not match:
        raise SokuchiError("convert.two_numbers", text=quote(line))
    north, separator, east = match.groups()
    rest = text[match.end() :]
    # The manual's bad examples: 193 524.071 and 193,524.071 must not be read as two numbers.
    unclear = (
        (_THOUSANDS.fullmatch(north) and _REST_OF_NUMBER.match(east))
        or (_THOUSANDS.fullmatch(east) and _REST_OF_NUMBER.match(rest[1:]))
        or (GROUPED.fullmatch(north) and "\t" not in separator and not GROUPED.fullmatch(east))
        # Decimal commas: 58000,071 35400,234.
        or (separator == "," and "." not in north + east and re.match(r"[\s;]+-?\d", rest))
        or ("," not in separator and "." not in east and re.match(r",\d", rest))
    )
    if unclear:
        raise SokuchiError("convert.unclear_line", text=quote(line))
    return north.strip('"'), east.strip('"'), match.end()


def _parse(lines: list[str]) -> tuple[list[int], list[tuple[str, str, int]], cells.Errors]:
    """Which lines should hold a point, their fields, and the causes where they do not."""
    places: list[int] = []
    fields: list[tuple[str, str, int]] = []
    errors: cells.Errors = {}
    for place, line in enumerate(lines):
        if match := _USUAL.match(line):
            fields.append((match[1], match[2], match.end()))
        elif not line.strip() or _is_comment(line):
            continue
        else:
            try:
                fields.append(_split(line))
            except SokuchiError as error:
                errors[len(fields)] = error.message
                fields.append(("", "", 0))
        places.append(place)
    return places, fields, errors


def _by_column(fields: list[tuple[str, str, int]]) -> tuple[list[str], list[str]]:
    return [field[0] for field in fields], [field[1] for field in fields]


def convert(text: Text, conversion: Conversion, output: Output) -> None:
    conversion.begin()
    _, fields, _ = _parse(text.head)
    north, east = map(cells.all_as_written, _by_column(fields))
    conversion.doubts.check_kind(north, east, conversion.source, conversion.target)
    zones = {int(zone) for zone in _ZONE_REMARK.findall(narrow("\n".join(text.head)))}
    if conversion.source.zone and zones and conversion.source.zone not in zones:
        conversion.report.doubt(
            Message("convert.other_zone", found=tuple(zones), chosen=conversion.source.zone)
        )
    if conversion.wants_heights:
        raise SokuchiError("convert.in_has_no_heights")
    if text.encoding.ascii_only:
        text.encoding = Encoding("cp932")  # for our header; it is what TKY2JGD's users open

    stream, options = output(".out"), conversion.options[OutOptions]
    plain = conversion.source.zone and conversion.target.zone and not (options.echo or options.lat_lon)
    shortcut = partial(_convert_bytes, conversion, stream) if plain and not conversion.listener else None

    def pieces() -> Iterator[str]:
        yield "".join(f"# {line}{text.newline}" for line in _header(text.file.name, conversion))
        for number, lines in text.blocks(shortcut):
            yield _convert_block(number, lines, conversion)

    text.write(stream, pieces())


def _header(name: str, conversion: Conversion) -> list[str]:
    options, transformer = conversion.options[OutOptions], conversion.transformer()

    def columns(system: System, plane: bool) -> Message:
        return Message("out.plane" if plane else "out.geographic", datum=system.datum_title)

    source, target = conversion.source, conversion.target
    order = [columns(source, bool(source.zone))] if options.echo else []
    order += [columns(target, False)] if options.lat_lon or not target.zone else []
    order += [columns(target, True)] if target.zone else []
    lines = [
        Message("out.made_by", version=__version__, name=quote(name.rpartition("/")[2])),
        Message("out.systems", source=source.title, target=target.title),
        Message("out.method", method=transformer.method_name, grids=transformer.grid_titles or "-"),
        Message("out.columns", columns=tuple(order)),
        Message("out.marks"),
        Message("out.passed_through"),
    ]
    return [line.text(conversion.writing.language) for line in lines]


def _convert_block(number: int, lines: list[str], conversion: Conversion) -> str:
    places, fields, errors = _parse(lines)
    north, east = (_read(column, errors, conversion) for column in _by_column(fields))
    if not conversion.source.zone:
        conversion.doubts.dotted.observe(*map(_if_bare, _by_column(fields[:100])))
    batch = Batch(north, east, [number + place for place in places], errors=errors)
    batch.label = lambda index: _label(lines[places[index]][fields[index][2] :])
    converted = conversion.convert(batch)

    before, after = _columns(north, east, converted, conversion)
    blank = " ".join([_NOT_CONVERTED] * len(after))
    echo = [f"{a} {b} " for a, b in zip(*before, strict=True)] if before else [""] * len(places)
    results = map(" ".join, zip(*after, strict=True))
    rows = zip(places, fields, echo, results, converted.status.tolist(), strict=True)
    for index, (place, field, old, new, code) in enumerate(rows):
        line = lines[place]
        rest = line[field[2] :]
        if not code:
            lines[place] = old + new + rest
        elif index not in errors:
            new = new if code < FIRST_FAILURE else blank
            lines[place] = old + new + rest.rstrip("\r\n") + _marks(code) + line_end(line)
    return "".join(lines)


@cache
def _marks(code: int) -> str:
    if code >= FIRST_FAILURE:
        return " " + _NOT_CONVERTED
    return "".join(mark for flag, mark in _MARKS if flag in Status(code))


def _convert_bytes(conversion: Conversion, stream: IO[bytes], number: int, data: bytes) -> int:
    """What `_convert_block` does, for lines that all match `_USUAL`."""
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
    x = bulk.printed(converted.north, decimals, b" ").but(failed, f"{_NOT_CONVERTED} ".encode())
    y = bulk.printed(converted.east, decimals).but(failed, _NOT_CONVERTED.encode())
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
    return pair(conversion.source.zone, north, east) if options.echo else [], after


FORMAT = Format(
    name="tky2jgd",
    title="TKY2JGD .in",
    reads=Text,
    recognise=recognise,
    convert=convert,
    holds=Holds.COORDINATES,
    takes=(*OutOptions.names(), "angles"),
    suffixes=(".in",),
    marks_failures=True,
)
