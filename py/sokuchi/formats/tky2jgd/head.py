"""What the first lines of an .in or an .out say: its system, its result, and what follows the coordinates."""

import itertools
import re
import statistics
from dataclasses import replace
from functools import cached_property

import numpy as np

from sokuchi.chain import Epoch
from sokuchi.choices import APPLY_AGAIN, trust_source
from sokuchi.codes import OF_KIND
from sokuchi.crs import statements
from sokuchi.crs.statements import Stated
from sokuchi.errors import Choice, SokuchiError
from sokuchi.formats.tky2jgd import earlier, lines
from sokuchi.formats.tky2jgd.row_zones import RowZones
from sokuchi.grids.grid import Family
from sokuchi.heights import Height
from sokuchi.io import cells
from sokuchi.io.streams import Text
from sokuchi.messages import Message, quote
from sokuchi.notation import narrow, read_number
from sokuchi.pipeline.conversion import Conversion
from sokuchi.result import Floats
from sokuchi.systems import Datum
from sokuchi.tables import attributes, heights, stated
from sokuchi.tables.options import TableReading
from sokuchi.tables.titles import Role, is_unit, read_title, titled_pair
from sokuchi.tables.words import is_number

_SAME_POINT = 1500  # metres, or as ddmmss a few minutes: more than any two datums differ
_COORDINATES = 2  # columns
_OF_AN_EPOCH = re.compile(r"(?i)(?:SemiDyna|pos2jgd)\w+")
_PACKED_LONGITUDE = 1_000_000  # no Y is as large


def _titles(comment: str) -> list[str]:
    return [word for word in re.split(r"[\s,、]+", narrow(comment).lstrip("# ")) if not is_unit(word)]


def _is_titles(comment: str) -> bool:
    return titled_pair(_titles(comment)) is not None


def titles_after(comment: str) -> list[str]:
    """Those that follow the two coordinates, if this is a line of titles."""
    titles = _titles(comment)
    pair = titled_pair(titles)
    return titles[max(pair) + 1 :] if pair else []


def has_zone_column(text: Text) -> bool:
    """PatchJGD HV's X Y zone H, which is read as a table."""
    firsts = (titles_after(line)[:1] for line in text.head if lines.is_comment(line))
    return any(read_title(*first).role is Role.ZONE for first in firsts)


def _grid_names(text: str) -> set[str]:
    return {word.removesuffix(".par") for word in re.findall(r"[\w.+-]+", text.lower())}


class Head:
    """`skipped` is how many numbers of each line come before the coordinates to convert."""

    def __init__(self, head: list[str], conversion: Conversion, skipped: int | None) -> None:
        self._conversion, self.earlier = conversion, earlier.find(head)
        self._lines = self.with_header_quoted(head)
        self._follows_header = self.earlier is not None and skipped in (None, self.earlier.skipped)
        self._read(0)
        if skipped is None and self.earlier:
            later = self._later_pair()
            found = 0 if later is None else later + _COORDINATES
            skipped = found if self.earlier.skipped is None else self.earlier.skipped
        self.skipped = max(0, skipped or 0)
        self._read(self.skipped)

    def with_header_quoted(self, first_lines: list[str]) -> list[str]:
        """It is no longer true of the file, and GSI's has lines without a #."""
        header = self.earlier.lines if self.earlier else ()
        return [
            earlier.QUOTED + line.lstrip("#＃ ") if number in header else line
            for number, line in enumerate(first_lines)
        ]

    def _read(self, skipped: int) -> None:
        head, short = lines.without_echo(self._lines, skipped)
        places, fields, errors = lines.parse(head)
        kept = [n for n, place in enumerate(places) if n not in errors and place not in short]
        self.north, self.east = map(cells.all_as_written, lines.by_column([fields[n] for n in kept]))
        self._remarks = [head[places[n]][fields[n][2] :] for n in kept]
        self._rows = [[word[0] for word in lines.words_of(remark)] for remark in self._remarks]
        above = itertools.takewhile(lambda line: not lines.starts_with_numbers(line), head)
        self._comments = [
            line for line in above if lines.is_comment(line) and not line.startswith(earlier.QUOTED)
        ]

    def _column(self, index: int) -> list[str]:
        """Of the words after the coordinates."""
        return [row[index] if index < len(row) else "" for row in self._rows]

    def _numbers(self, index: int) -> Floats:
        return cells.all_as_written(self._column(index))

    # The system

    def begin(self) -> None:
        """Settle the systems, and stop at what speaks against them."""
        conversion, chosen = self._conversion, self._conversion.chosen_source
        is_angles = np.abs(self.east[np.isfinite(self.east)]).max(initial=0) > _PACKED_LONGITUDE or bool(
            ((self.north > 20) & (self.north < 46) & (self.east > 122) & (self.east < 154)).all()
        )
        stated.begin(
            self._statements(), conversion, bool(chosen.zone) if chosen else not is_angles, zoned=False
        )
        if not is_angles and conversion.source.datum == Datum.TOKYO:
            conversion.let_datum_pass()  # the old datum's X and Y are what this format is for
        conversion.ask_if_unsure(self.north, self.east, is_angles)
        conversion.checks.coordinate_kind.examine(self.north, self.east)
        self._see_epoch()
        if self.earlier and self._follows_header and not self.earlier.is_backward:
            conversion.checks.double_correction.applied = _grid_names(self.earlier.grids)
        if self.skipped:
            conversion.report.note(Message("convert.skipped", count=self.skipped))
        if not conversion.route.trust_from:
            self._check_not_twice()
            self._check_first_columns()
        self._doubt_comments()
        if self._has_decimals(1) and not any(self._titled_heights.values()) and 0 not in self._titled_heights:
            heights.doubt_zones(self._numbers(0), _COORDINATES, conversion.source.zone, conversion)
        if self.repeats_zone and not conversion.target.zone:
            conversion.report.warn(Message("convert.zone_left", zone=conversion.source.zone), of_output=True)

    def _statements(self) -> list[stated.Statement]:
        """A header's, the comments', and the lines' own, in the order in which they count."""
        found = [self.earlier.statement] if self.earlier and self._follows_header else []
        if self._says_height and self.earlier and self.earlier.height:
            found[0] = found[0]._replace(
                stated=replace(found[0].stated, vertical=OF_KIND[self.earlier.height])
            )
        if self.earlier and self.earlier.is_ours:
            return found
        if said := [comment.strip() for comment in self._comments if statements.read(comment)]:
            found.append(stated.of_row(said))  # together: one may name the old datum, and the next the new
        if self.row_zones:
            zones = frozenset(filter(None, self.row_zones))
            found.append(
                stated.Statement(Stated(zones=zones), next(filter(self._by_words.stated, self._remarks)))
            )
        return found

    @property
    def believes_rows(self) -> bool:
        return not (self.earlier and self.earlier.changed_zone)

    @property
    def row_zones(self) -> set[int | None]:
        return set(map(self._by_words.stated, self._remarks)) - {None}

    @cached_property
    def _by_words(self) -> RowZones:
        """Which needs no source, unlike `zones`."""
        is_titled = len(self.titles) > 1 and read_title(self.titles[-1]).role is Role.ZONE
        is_full = 2 * sum(len(row) >= len(self.titles) for row in self._rows) > len(self._rows)
        return RowZones(last=is_titled and is_full)

    @cached_property
    def zones(self) -> RowZones:
        return replace(self._by_words, first=self.repeats_zone)

    @property
    def has_bare_zones(self) -> bool:
        return any(map(self.zones.is_bare, self._remarks))

    def lacks_height(self, comment: str, place: int) -> bool:
        """Where others have a height with decimals, a shorter line has a whole number: its own."""
        words = [word[0] for word in lines.words_of(comment)]
        return (
            place < len(words) < self._usual_words and words[place].isdecimal() and self._has_decimals(place)
        )

    @cached_property
    def _usual_words(self) -> int:
        return statistics.median_high(map(len, self._rows)) if self._rows else 0

    @cached_property
    def titles(self) -> list[str]:
        """Of the words after the coordinates."""
        return max(map(titles_after, self._comments), key=len, default=[])

    def _see_epoch(self) -> None:
        if not self.earlier:
            self._conversion.checks.double_correction.see_epoch(self._comments)
        elif self.earlier.epoch == Epoch.TO_CURRENT and self._follows_header:
            self._conversion.checks.double_correction.see_current(
                Message("out.to_current").text("ja"), is_kept=False
            )

    def _doubt_comments(self) -> None:
        conversion = self._conversion
        for comment in self._comments if not self.earlier and not conversion.is_unnamed else ():
            stated.say_if_stale(statements.read(comment), comment, self._lines.index(comment) + 1, conversion)
        changes_kind = bool(conversion.source.zone) != bool(conversion.target.zone)
        for comment in filter(_is_titles, self._comments) if changes_kind else ():
            line = self._lines.index(comment) + 1
            conversion.report.warn(
                Message("table.stale_note", line=line, text=quote(comment)), of_output=True
            )
        is_unsaid = not (self.earlier and self.earlier.epoch) and conversion.route.epoch != Epoch.TO_REFERENCE
        if is_unsaid and (grid := _OF_AN_EPOCH.search(self._history)):
            conversion.report.warn(Message("convert.maybe_current", grid=grid[0]))

    @cached_property
    def _history(self) -> str:
        """The words that name the grids of all earlier conversions."""
        quoted = (line for line in self._lines if line.startswith(earlier.QUOTED))
        return " ".join(
            line for line in quoted if not any(map(line.__contains__, ("sokuchi", "入力ファイル")))
        )

    def _check_not_twice(self) -> None:
        """Corrected results keep their datum's name, so only the header shows that they are."""
        conversion, route = self._conversion, self._conversion.route
        if not self.earlier or not self._follows_header:
            return
        ranks = [list(Datum).index(system.datum) for system in (conversion.source, conversion.target)]
        undoes = route.reverse or route.epoch == "to-reference" or route.height_to == Height.ELEVATION_2011
        is_backward = ranks[1] < ranks[0] or undoes
        named = self.earlier.grids if self.earlier.is_backward == is_backward else ""
        named += "" if is_backward or self.earlier.is_backward else " " + self._history
        applied = _grid_names(named)
        for grid in (*route.grids, *route.kept):
            moves = grid.family.changes_epoch or grid.family in (Family.PATCH, Family.PATCH_HEIGHT)
            is_undone = grid.family.changes_epoch and self.earlier.epoch not in (None, route.epoch)
            if (
                moves
                and not is_undone
                and grid.name.lower() in applied
                and grid.title in conversion.transformer().grid_titles
            ):
                raise SokuchiError("convert.corrected_already", grid=grid.name).offering(APPLY_AGAIN)

    def _check_first_columns(self) -> None:
        """Without a header that we know, a line may still give an input before its result."""
        later, conversion = self._later_pair(), self._conversion
        if later is None or self.skipped or (self.earlier and self.earlier.skipped is not None):
            return
        if np.nanmedian(np.maximum(np.abs(self.north), np.abs(self.east))) < 2 * _SAME_POINT:
            return  # any small number is near these
        label = Message("choice.later_pair", example=" ".join(self._rows[0][later : later + 2]))
        result = Choice(label, {"skip_columns": str(later + _COORDINATES)})
        if any(re.search("入力値|計算値", line) for line in self._comments):
            raise SokuchiError("convert.echoed").offering(result, trust_source(conversion.source))
        conversion.report.warn(Message("convert.second_pair"), result)

    def _later_pair(self) -> int | None:
        """The place of the last two words that are the same points again."""
        first = np.array([self.north, self.east])
        columns = [self._numbers(index) for index in range(min(12, max(map(len, self._rows), default=0)))]
        for index in reversed(range(len(columns) - 1)):
            if (np.abs(np.array(columns[index : index + 2]) - first).max(axis=0) < _SAME_POINT).mean() > 0.5:
                return index
        return None

    # Heights

    @cached_property
    def repeats_zone(self) -> bool:
        is_zone = set(self._column(0)) == {str(self._conversion.source.zone)}
        return is_zone and any(map(is_number, self._column(1)))

    @property
    def _says_height(self) -> bool:
        """Whether the height to read is the one that the header gives as the result."""
        place = self.earlier.height_place if self.earlier and self._follows_header else None
        return place is not None and self._conversion.options[TableReading].height_column in (
            None,
            str(place + _COORDINATES + 1),
        )

    @cached_property
    def _titled_heights(self) -> dict[int, str]:
        """By their places among the words after the coordinates."""
        if self.earlier and self.earlier.height_place is not None and self._follows_header:
            return {self.earlier.height_place: ""}
        found: dict[int, str] = {}
        for titles in map(titles_after, self._comments):
            for index, title in enumerate(titles):
                if read_title(title).may_be_height and any(map(is_number, self._column(index))):
                    found.setdefault(index, title)
        return found

    @cached_property
    def evident_height_place(self) -> int | None:
        """Where the lines' heights are, if they need no asking for."""
        if self._titled_heights:
            return min(self._titled_heights) if len(self._titled_heights) == 1 else None
        return 1 if self.repeats_zone else 0 if self._has_decimals(0) and self._later_pair() is None else None

    def see_heights(self) -> None:
        if not self.earlier:
            self._conversion.checks.heights.see_captions(
                line for line in self._comments if not titles_after(line)
            )
        for title in self._titled_heights.values() or [""] * (self._has_decimals(0) or self._has_decimals(1)):
            self._conversion.checks.heights.see(title)

    def _has_decimals(self, index: int) -> bool:
        return any(is_number(word) and "." in narrow(word) for word in self._column(index))

    def height_place(self) -> int:
        """Among the words after the coordinates. A whole number may be a zone, or a point's number."""
        if asked := self._conversion.options[TableReading].height_column:
            if not asked.isdecimal() or read_number(asked) <= _COORDINATES:
                raise SokuchiError("convert.height_place", text=quote(asked))
            return int(asked) - _COORDINATES - 1
        if self._later_pair() is not None and not self._titled_heights:
            possible = [index for index in range(max(map(len, self._rows))) if self._has_decimals(index)]
        elif self._titled_heights:
            possible = sorted(self._titled_heights)
        elif self.repeats_zone or self._has_decimals(0) or not any(map(is_number, self._column(0))):
            return int(self.repeats_zone)
        else:
            possible = [index for index in (0, 1) if any(map(is_number, self._column(index)))]
        if len(possible) == 1 and self._titled_heights:
            attributes.check_in_metres(self._titled_heights[possible[0]], self._conversion)
            return possible[0]
        raise SokuchiError("convert.which_number").offering(*map(self._height_choice, possible))

    def _height_choice(self, index: int) -> Choice:
        number, example = index + _COORDINATES + 1, next(filter(None, self._column(index)))
        label = Message("choice.height", name=f"#{number} ({quote(example)})")
        return Choice(label, {"height_column": str(number)})
