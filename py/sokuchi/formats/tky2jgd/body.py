"""Converts the lines of an .in into those of an .out."""

import re
from typing import IO

import numpy as np

from sokuchi.crs import statements
from sokuchi.formats.tky2jgd import row_zones
from sokuchi.formats.tky2jgd.head import FileHead
from sokuchi.formats.tky2jgd.labels import read_label
from sokuchi.formats.tky2jgd.lines import (
    by_column,
    parse,
    starts_with_numbers,
    without_echo,
    words_of,
)
from sokuchi.formats.tky2jgd.options import OutOptions, echoes_position
from sokuchi.formats.tky2jgd.point_numbers import NumberedLines
from sokuchi.formats.tky2jgd.trailing_words import TrailingWords
from sokuchi.io import cells, numerals
from sokuchi.io.encodings import Encoding
from sokuchi.io.splicing import LineTexts, Spans
from sokuchi.io.streams import line_end
from sokuchi.messages import Message, quote
from sokuchi.methods import NOT_CONVERTED, OUT_MARKS, out_marks
from sokuchi.notation import METRE_DECIMALS, Notation, narrow
from sokuchi.pipeline.batches import Batch, Converted, Label
from sokuchi.pipeline.conversion import Conversion
from sokuchi.result import FIRST_FAILURE, Floats
from sokuchi.systems import Datum
from sokuchi.tables.fast_path import byte_lines

_LIKE_A_HEIGHT = re.compile(r"[-+△▲]?\.?\d[\d.,]*m?$")
_SECOND_DECIMALS = 5  # as in the manual
_NOTATION_SAMPLE = 100  # lines of each block that are searched for signs of sexagesimal angles
_OLD_MARK = re.compile(rf"(?:{'|'.join(OUT_MARKS.values())}| 3 parameters| check-failed)\s*$")


class LineConverter:
    """Converts the lines of one file, a block at a time."""

    def __init__(self, head: FileHead, trailing: TrailingWords, conversion: Conversion) -> None:
        self._head, self._trailing, self._conversion = head, trailing, conversion
        self.height_place = trailing.height_place
        source, target, route = conversion.source.zone, conversion.target.zone, conversion.route
        self._reads_zones = bool(source) and head.trusts_row_zones and not route.trust_from
        # As in 成果数値データ, lines stay in their own zones unless a change of zone is asked for.
        keep = conversion.writing.keep_zone
        self._keeps_zones = (
            self._reads_zones and bool(target) and (source == target if keep is None else keep)
        )
        # A zone that a line's comment states is rewritten, unless it is sure to be still right.
        is_same_zone = source == target and not self._reads_zones and head.trusts_row_zones
        self._restates_zones = bool(target) and not (self._keeps_zones or is_same_zone)
        self._has_points = False  # whether any block so far has had a point
        self.numbered_lines = NumberedLines(conversion)

    @property
    def allows_fast_path(self) -> bool:
        """Return whether the only work is to replace X and Y on each line, so `convert_bytes` may be used."""
        conversion, options, head = self._conversion, self._conversion.options[OutOptions], self._head
        has_more = (
            conversion.writing.keep_zone
            or options.echo
            or options.lat_lon
            or head.skipped
            or head.header
            or self._trailing.has_bare_zones
        )
        is_plane = conversion.source.zone and conversion.target.zone
        return bool(is_plane and self.height_place is None and not has_more and not conversion.listener)

    @property
    def carried_height(self) -> tuple[int, Message] | None:
        """Return the index and the header's title for a column of heights that is copied unconverted.

        The index counts the words after the coordinates. The result is None unless a later conversion would
        need to know what kind of height the column holds.
        """
        conversion, place = self._conversion, self._trailing.evident_height_place
        if place is None:
            return None
        if kind := conversion.route.height_kind:
            return place, Message(f"system.{kind}")
        if conversion.target.datum == Datum.JGD2024 and conversion.source.datum != Datum.JGD2024:
            return place, Message("out.unrevised")
        return None

    @property
    def has_several_zones(self) -> bool:
        """Return whether the output will have points in a zone other than the target's.

        That happens if each line keeps its own zone, and one of the file's first lines states another zone.
        """
        return self._keeps_zones and bool(self._head.row_zones - {self._conversion.target.zone})

    def convert(self, number: int, lines: list[str]) -> str:
        """Convert a block of lines, of which the first has this line number, and return the new text.

        A point that fails gets `NOT_CONVERTED` for its coordinates. An unreadable line passes through.
        """
        conversion = self._conversion
        if number == 1:
            lines = self._head.with_header_quoted(lines)
        # `places` are the indices of the lines that should hold a point. Those in `short` lack the result.
        lines, short = without_echo(lines, self._head.skipped)
        places, fields, errors = parse(lines)
        errors |= {n: Message("convert.no_result") for n, place in enumerate(places) if place in short}
        north, east = (_read_coordinates(column, errors, conversion) for column in by_column(fields))
        if not conversion.source.zone:
            self._check_notation(fields, north, east)
        unreadable = set(errors)
        comments = [lines[place][field[2] :] for place, field in zip(places, fields, strict=True)]
        self._check_comments(number, lines, places)
        self._check_marks(comments, errors)

        batch = Batch(north, east, [number + place for place in places], errors=errors)
        batch.label = lambda index: Label() if index in unreadable else self._label(comments[index])
        self._assign_zones(batch, comments)
        self.numbered_lines.reject(batch, comments)
        heights = None
        if self.height_place is not None:
            heights = _Heights(comments, self.height_place, self._head, errors)
            batch.height = heights.values
        converted = conversion.convert(batch)

        before, after = _format_columns(north, east, converted, conversion)
        blank = " ".join([NOT_CONVERTED] * len(after))
        echoes = [f"{a} {b} " for a, b in zip(*before, strict=True)] if before else [""] * len(places)
        if heights:
            echoes, comments = heights.format_results(echoes, converted, conversion)
        results = map(" ".join, zip(*after, strict=True))
        rows = zip(places, comments, echoes, results, converted.status.tolist(), strict=True)
        for index, (place, comment, echo, result, status) in enumerate(rows):
            if self._restates_zones and status < FIRST_FAILURE:
                comment = self._trailing.zones.restate(comment, conversion.target)
            if not status:
                lines[place] = echo + result + comment
            elif index not in unreadable:
                marks = out_marks(status)
                comment = comment.rstrip("\r\n").removesuffix(marks) + marks + line_end(lines[place])
                lines[place] = echo + (result if status < FIRST_FAILURE else blank) + comment
            elif place in short and starts_with_numbers(lines[place]):  # an input must not pass for a result
                lines[place] = f"{blank} {lines[place]}"
        return "".join(lines)

    def _check_notation(self, fields: list[tuple[str, str, int]], north: Floats, east: Floats) -> None:
        """Show a block's angles to the check that tells decimal degrees from sexagesimal ones."""
        signs = self._conversion.checks.sexagesimal.signs
        signs.observe(*map(_read_bare_numbers, by_column(fields[:_NOTATION_SAMPLE])))
        signs.find_strays(
            np.array([north, east]), lambda row: _read_bare_numbers([fields[row][0]])[0] == north[row]
        )

    def _check_comments(self, number: int, lines: list[str], places: list[int]) -> None:
        """Warn of a comment line after the first point that names a system other than the source.

        It may start a part in another zone, or another file's results. `places` are the indices of the lines
        with points, and `number` is the line number of the first line.
        """
        first = 0 if self._has_points else min(places, default=len(lines))
        self._has_points |= bool(places)
        if len(places) >= len(lines):
            return
        source = self._conversion.source
        for place in sorted(set(range(first, len(lines))) - set(places)):
            if not self._conversion.plan.agrees_with(statements.read(lines[place])):
                about = {"line": number + place, "text": quote(lines[place]), "chosen": source.title}
                self._conversion.report.warn(Message("convert.other_part", **about))

    def _label(self, comment: str) -> Label:
        """Return the number, name, kind and height in a line's comment, for the survey documents."""
        head = self._head
        place = self._trailing.evident_height_place if self.height_place is None else self.height_place
        titles = head.titles
        if place is not None and head.lacks_height(comment, place):
            place, titles = None, []
        elif place and self._trailing.repeats_zone:
            place -= 1  # the zone before the height is removed below
        return read_label(_OLD_MARK.sub("", self._trailing.zones.without(comment)), titles, place)

    def _assign_zones(self, batch: Batch, comments: list[str]) -> None:
        """Set the zone of each point in the batch from its line's comment, if lines' zones are being read.

        In an .in, a zone other than the source's gets a warning, unless the route is `local`. In an .out
        written by GSI's programs, such a line gets an error instead, because those programs converted every
        line as if it were in one zone.
        """
        if not self._reads_zones:
            return
        conversion, header = self._conversion, self._head.header
        source = conversion.source.zone
        zones = [self._trailing.zones.stated(comment) or source for comment in comments]
        others = {index: zone for index, zone in enumerate(zones) if zone != source}
        if others and header and not header.is_ours:
            batch.errors |= {
                index: Message("convert.row_zone", found=zone, chosen=source)
                for index, zone in others.items()
            }
        elif others or (self._keeps_zones and source != conversion.target.zone):
            batch.zones = np.array(zones, np.intp)
            batch.target_zones = batch.zones if self._keeps_zones else None
            if others and not header and not conversion.route.local:
                first_other = next(iter(others.values()))
                conversion.report.warn(Message("table.row_zones", found=first_other, chosen=source))

    def _check_marks(self, comments: list[str], errors: cells.Errors) -> None:
        """Check the status marks that an earlier conversion appended to the lines of an .out.

        A line marked as not converted gets an entry in `errors`. Any other mark, such as "3 parameters", gets
        a warning.
        """
        if not self._head.header:
            return
        for index, comment in enumerate(comments):
            if comment.rstrip().endswith(f" {NOT_CONVERTED}"):
                errors.setdefault(index, Message("convert.failed_before"))
            elif mark := _OLD_MARK.search(comment):
                self._conversion.report.warn(Message("convert.marked_before", mark=mark[0].strip()))

    def convert_bytes(self, encoding: Encoding, stream: IO[bytes], number: int, data: bytes) -> int:
        """Convert a block by the fast path, write it to `stream`, and return its number of lines.

        The output is the same as from `convert`, but every line must match `SIMPLE_LINE`. If the block needs
        `convert` instead, nothing is written and the result is 0.
        """
        zone = None if self._restates_zones else self._conversion.source.zone
        if not row_zones.state_only(data, encoding, zone):
            return 0
        return _convert_bytes(self._conversion, stream, number, data)


class _Heights:
    """The heights in a block of lines. Each is the word at index `place` after the line's coordinates.

    A line without a number at that index has no height.
    """

    def __init__(self, comments: list[str], place: int, head: FileHead, errors: cells.Errors) -> None:
        """Read the heights, and add to `errors` for any that is unreadable."""
        self._comments = comments
        self._words = [_height_word(comment, place, head) for comment in comments]
        self.values = cells.read_heights([word[0] if word else "" for word in self._words], errors)

    def format_results(
        self, echoes: list[str], converted: Converted, conversion: Conversion
    ) -> tuple[list[str], list[str]]:
        """Put the converted heights into the lines, and return the updated (echoes, comments).

        An echo is the copy of the input that is written before a line's result. In each comment, the
        converted height replaces the input height. If the user asked for an echo, the input height is kept
        too: after the echoed position, or just before the converted height if the position is not echoed.
        """
        printer = cells.NumberPrinter(conversion.writing.decimals)
        wants_echo, has_old_position = conversion.options[OutOptions].echo, echoes_position(conversion)
        echoes, comments = list(echoes), list(self._comments)
        rows = zip(self._words, printer.numbers(self.values), printer.numbers(converted.height), strict=True)
        for index, (word, old, new) in enumerate(rows):
            if not word or old == "nan":
                continue
            if new == "nan":
                new = NOT_CONVERTED
            if has_old_position:
                echoes[index] += f"{old} "
            elif wants_echo:
                new = f"{old} {new}"
            comments[index] = comments[index][: word.start()] + new + comments[index][word.end() :]
        return echoes, comments


def _height_word(comment: str, place: int, head: FileHead) -> re.Match[str] | None:
    """Return the comment's word at `place` if it is a height, and otherwise None."""
    words = words_of(comment)[place : place + 1]
    if not words or head.lacks_height(comment, place):
        return None
    return words[0] if _LIKE_A_HEIGHT.match(narrow(words[0][0])) else None


def _convert_bytes(conversion: Conversion, stream: IO[bytes], number: int, data: bytes) -> int:
    """Replace X and Y in a block of undecoded lines, write it, and return its number of lines.

    The result is 0, and nothing is written, unless every line starts with two decimal numbers.
    """
    decimals = cells.NumberPrinter(conversion.writing.decimals).places(METRE_DECIMALS)
    lines = byte_lines.ByteLines.of(data)
    if not lines or decimals > numerals.MOST_DECIMALS:
        return 0
    words = lines.first_words()
    if not words:
        return 0
    north, east = (lines.numbers(word, needs_point=True) for word in words)
    if np.isnan(north + east).any():
        return 0
    batch = Batch(north, east, range(number, number + north.size))
    converted = conversion.convert(batch)
    failed, marked = ~converted.ok, converted.status != 0
    x = numerals.format_numbers(converted.north, decimals, b" ").replacing(
        failed, f"{NOT_CONVERTED} ".encode()
    )
    y = numerals.format_numbers(converted.east, decimals).replacing(failed, NOT_CONVERTED.encode())
    changes = [(Spans(lines.body.starts, words[1].starts), x), (words[1], y)]
    if marked.any():
        marks = LineTexts.empty(north.size)
        for code in set(converted.status[marked].tolist()):
            marks = marks.replacing(converted.status == code, out_marks(code).encode())
        changes.append((Spans(lines.body.ends, lines.body.ends), marks))
    stream.write(lines.replaced(changes))
    return north.size


def _read_bare_numbers(column: list[str]) -> Floats:
    """Read angles as plain numbers. An angle with a sign such as ° gives NaN, as its notation is clear."""
    return cells.read_numbers(column, {})


def _read_coordinates(column: list[str], errors: cells.Errors, conversion: Conversion) -> Floats:
    """Read a column as metres or as angles, as the source system requires, and add to `errors`."""
    if conversion.source.zone:
        return cells.read_numbers(column, errors)
    return cells.read_angles(column, errors, conversion.reading.notation)[0]


def _format_columns(
    north: Floats, east: Floats, converted: Converted, conversion: Conversion
) -> tuple[list[list[str]], list[list[str]]]:
    """Format the coordinates, and return two lists of columns: the input position and the result.

    The first list is empty unless the input position is to be repeated in the output.
    """
    options = conversion.options[OutOptions]
    printer = cells.NumberPrinter(conversion.writing.decimals)

    def pair(plane: int | None, *both: Floats) -> list[list[str]]:
        if plane:
            return [printer.numbers(values) for values in both]
        return [printer.angles(values, Notation.PACKED, _SECOND_DECIMALS) for values in both]

    after = pair(conversion.target.zone, converted.north, converted.east)
    if options.lat_lon and conversion.target.zone:
        after = pair(None, converted.latitude, converted.longitude) + after
    before = pair(conversion.source.zone, north, east) if echoes_position(conversion) else []
    return before, after
