"""The lines of an .out from those of an .in."""

import re
from typing import IO

import numpy as np

from sokuchi.crs import statements
from sokuchi.formats.tky2jgd import row_zones
from sokuchi.formats.tky2jgd.head import Head
from sokuchi.formats.tky2jgd.labels import read_label
from sokuchi.formats.tky2jgd.lines import (
    by_column,
    parse,
    starts_with_numbers,
    without_echo,
    words_of,
)
from sokuchi.formats.tky2jgd.numbered import NumberedLines
from sokuchi.formats.tky2jgd.options import OutOptions, echoes_position
from sokuchi.formats.tky2jgd.trailing import TrailingWords
from sokuchi.io import cells, numerals
from sokuchi.io.encodings import Encoding
from sokuchi.io.splicing import Spans, Texts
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
_OLD_MARK = re.compile(rf"(?:{'|'.join(OUT_MARKS.values())}| 3 parameters| check-failed)\s*$")


class Body:
    """Converts the lines of one file, a block at a time."""

    def __init__(self, head: Head, trailing: TrailingWords, conversion: Conversion) -> None:
        self._head, self._trailing, self._conversion = head, trailing, conversion
        self.height_place = trailing.height_place
        source, target, route = conversion.source.zone, conversion.target.zone, conversion.route
        self._reads_zones = bool(source) and head.trusts_row_zones and not route.trust_from
        # As in 成果数値データ, lines stay in their own zones unless a change of zone is asked for.
        keep = conversion.writing.keep_zone
        self._keeps_zones = (
            self._reads_zones and bool(target) and (source == target if keep is None else keep)
        )
        is_same = source == target and not self._reads_zones and head.trusts_row_zones
        self._restates = bool(target) and not (self._keeps_zones or is_same)
        self._has_points = False
        self.numbered_lines = NumberedLines(conversion)

    @property
    def allows_fast_path(self) -> bool:
        """Whether all that is to do is to swap two numbers a line for two others."""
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
        """The place and the title of heights that stay as they are, if a later conversion must know them."""
        conversion, place = self._conversion, self._trailing.evident_height_place
        if place is not None and (kind := conversion.route.height_kind):
            return place, Message(f"system.{kind}")
        is_unrevised = conversion.source.datum != conversion.target.datum == Datum.JGD2024
        return (place, Message("out.unrevised")) if place is not None and is_unrevised else None

    @property
    def has_several_zones(self) -> bool:
        return self._keeps_zones and bool(self._head.row_zones - {self._conversion.target.zone})

    def convert(self, number: int, lines: list[str]) -> str:
        conversion = self._conversion
        lines = self._head.with_header_quoted(lines) if number == 1 else lines
        lines, short = without_echo(lines, self._head.skipped)
        places, fields, errors = parse(lines)
        errors |= {n: Message("convert.no_result") for n, place in enumerate(places) if place in short}
        north, east = (_read_coordinates(column, errors, conversion) for column in by_column(fields))
        if not conversion.source.zone:
            conversion.checks.sexagesimal.signs.observe(*map(_read_bare_numbers, by_column(fields[:100])))
            conversion.checks.sexagesimal.signs.find_strays(
                np.array([north, east]), lambda row: _read_bare_numbers([fields[row][0]])[0] == north[row]
            )
        unreadable = set(errors)
        comments = [lines[place][field[2] :] for place, field in zip(places, fields, strict=True)]
        self._check_comments(number, lines, places)
        self._check_marks(comments, errors)

        batch = Batch(north, east, [number + place for place in places], errors=errors)
        batch.label = lambda index: Label() if index in unreadable else self._label(comments[index])
        self._assign_zones(batch, comments)
        self.numbered_lines.reject(batch, comments)
        heights = (
            None if self.height_place is None else _Heights(comments, self.height_place, self._head, errors)
        )
        batch.height = heights.values if heights else None
        converted = conversion.convert(batch)

        before, after = _format_columns(north, east, converted, conversion)
        blank = " ".join([NOT_CONVERTED] * len(after))
        echo = [f"{a} {b} " for a, b in zip(*before, strict=True)] if before else [""] * len(places)
        if heights:
            echo, comments = heights.format_results(echo, converted, conversion)
        results = map(" ".join, zip(*after, strict=True))
        rows = zip(places, comments, echo, results, converted.status.tolist(), strict=True)
        for index, (place, rest, old, new, code) in enumerate(rows):
            if self._restates and code < FIRST_FAILURE:
                rest = self._trailing.zones.restate(rest, conversion.target)
            if not code:
                lines[place] = old + new + rest
            elif index not in unreadable:
                rest = rest.rstrip("\r\n")
                rest = rest.removesuffix(out_marks(code)) + out_marks(code) + line_end(lines[place])
                lines[place] = old + (new if code < FIRST_FAILURE else blank) + rest
            elif place in short and starts_with_numbers(lines[place]):  # they must not pass for a result
                lines[place] = f"{blank} {lines[place]}"
        return "".join(lines)

    def _check_comments(self, number: int, lines: list[str], places: list[int]) -> None:
        """Between the points, one may start a part in another zone, or another file's results."""
        first = 0 if self._has_points else min(places, default=len(lines))
        self._has_points |= bool(places)
        source = self._conversion.source
        for place in sorted(set(range(first, len(lines))) - set(places)) if len(places) < len(lines) else ():
            if not self._conversion.plan.agrees_with(statements.read(lines[place])):
                about = {"line": number + place, "text": quote(lines[place]), "chosen": source.title}
                self._conversion.report.warn(Message("convert.other_part", **about))

    def _label(self, comment: str) -> Label:
        head = self._head
        place = self._trailing.evident_height_place if self.height_place is None else self.height_place
        titles = head.titles
        if place is not None and head.lacks_height(comment, place):
            place, titles = None, []
        elif place and self._trailing.repeats_zone:
            place -= 1
        return read_label(_OLD_MARK.sub("", self._trailing.zones.without(comment)), titles, place)

    def _assign_zones(self, batch: Batch, comments: list[str]) -> None:
        conversion, header = self._conversion, self._head.header
        source = conversion.source.zone
        zones = [self._trailing.zones.stated(comment) or source for comment in comments if self._reads_zones]
        others = {index: zone for index, zone in enumerate(zones) if zone != source}
        if others and header and not header.is_ours:  # GSI's programs took them all to be in one zone
            batch.errors |= {
                n: Message("convert.row_zone", found=own, chosen=source) for n, own in others.items()
            }
        elif others or (self._keeps_zones and source != conversion.target.zone):
            batch.zones = np.array(zones, np.intp)
            batch.target_zones = batch.zones if self._keeps_zones else None
            for zone in list(others.values())[:1] if not header and not conversion.route.local else ():
                conversion.report.warn(Message("table.row_zones", found=zone, chosen=source))

    def _check_marks(self, comments: list[str], errors: cells.Errors) -> None:
        """How an earlier conversion went."""
        for index, comment in enumerate(comments) if self._head.header else ():
            if comment.rstrip().endswith(f" {NOT_CONVERTED}"):
                errors.setdefault(index, Message("convert.failed_before"))
            elif mark := _OLD_MARK.search(comment):
                self._conversion.report.warn(Message("convert.marked_before", mark=mark[0].strip()))

    def convert_bytes(self, encoding: Encoding, stream: IO[bytes], number: int, data: bytes) -> int:
        """What `convert` does, for lines that all match `USUAL`."""
        zone = None if self._restates else self._conversion.source.zone
        return (
            _convert_bytes(self._conversion, stream, number, data)
            if row_zones.state_only(data, encoding, zone)
            else 0
        )


class _Heights:
    """One word of each comment. A line with no number there has no height."""

    def __init__(self, comments: list[str], place: int, head: Head, errors: cells.Errors) -> None:
        self._comments = comments
        found = (words_of(own)[place : place + 1] * (not head.lacks_height(own, place)) for own in comments)
        self._words = [own[0] if own and _LIKE_A_HEIGHT.match(narrow(own[0][0])) else None for own in found]
        self.values = cells.read_heights([word[0] if word else "" for word in self._words], errors)

    def format_results(
        self, echo: list[str], converted: Converted, conversion: Conversion
    ) -> tuple[list[str], list[str]]:
        """The echo, and the comments with the new heights."""
        printer, echoes = (
            cells.NumberPrinter(conversion.writing.decimals),
            conversion.options[OutOptions].echo,
        )
        echo, comments, apart = list(echo), list(self._comments), echoes_position(conversion)
        both = zip(self._words, printer.numbers(self.values), printer.numbers(converted.height), strict=True)
        for index, (word, old, new) in enumerate(both):
            if word and old != "nan":
                new = NOT_CONVERTED if new == "nan" else new
                echo[index] += f"{old} " * apart
                new = f"{old} {new}" if echoes and not apart else new
                comments[index] = comments[index][: word.start()] + new + comments[index][word.end() :]
        return echo, comments


def _convert_bytes(conversion: Conversion, stream: IO[bytes], number: int, data: bytes) -> int:
    decimals = cells.NumberPrinter(conversion.writing.decimals).places(METRE_DECIMALS)
    lines = byte_lines.Lines.of(data)
    words = lines and decimals <= numerals.MOST_DECIMALS and lines.first_words()
    if not lines or not words:
        return 0
    north, east = (lines.numbers(word, needs_point=True) for word in words)
    if np.isnan(north + east).any():
        return 0
    batch = Batch(north, east, range(number, number + north.size))
    converted = conversion.convert(batch)
    failed, marked = ~converted.ok, converted.status != 0
    x = numerals.printed(converted.north, decimals, b" ").but(failed, f"{NOT_CONVERTED} ".encode())
    y = numerals.printed(converted.east, decimals).but(failed, NOT_CONVERTED.encode())
    changes = [(Spans(lines.body.starts, words[1].starts), x), (words[1], y)]
    if marked.any():
        marks = Texts.empty(north.size)
        for code in set(converted.status[marked].tolist()):
            marks = marks.but(converted.status == code, out_marks(code).encode())
        changes.append((Spans(lines.body.ends, lines.body.ends), marks))
    stream.write(lines.replaced(changes))
    return north.size


def _read_bare_numbers(column: list[str]) -> Floats:
    """NaN for an angle with marks, whose notation is beyond doubt."""
    return cells.read_numbers(column, {})


def _read_coordinates(column: list[str], errors: cells.Errors, conversion: Conversion) -> Floats:
    if conversion.source.zone:
        return cells.read_numbers(column, errors)
    return cells.read_angles(column, errors, conversion.reading.notation)[0]


def _format_columns(
    north: Floats, east: Floats, converted: Converted, conversion: Conversion
) -> tuple[list[list[str]], list[list[str]]]:
    """The printed columns of the echo, and of the result."""
    options = conversion.options[OutOptions]
    printer = cells.NumberPrinter(conversion.writing.decimals)

    def pair(plane: int | None, *both: Floats) -> list[list[str]]:
        if plane:
            return [printer.numbers(values) for values in both]
        return [printer.angles(values, Notation.PACKED, _SECOND_DECIMALS) for values in both]

    after = pair(conversion.target.zone, converted.north, converted.east)
    if options.lat_lon and conversion.target.zone:
        after = pair(None, converted.latitude, converted.longitude) + after
    return pair(conversion.source.zone, north, east) if echoes_position(conversion) else [], after
