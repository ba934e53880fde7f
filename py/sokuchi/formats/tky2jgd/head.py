"""What the first lines of an .in or an .out say: its system, and which numbers of a line are its point."""

import itertools
import re
import statistics
from dataclasses import replace
from functools import cached_property

import numpy as np

from sokuchi.chain import Epoch
from sokuchi.codes import VERTICAL_OF_KIND
from sokuchi.crs import epochs, statements
from sokuchi.crs.evidence import Coordinates, CurrentEpoch, Evidence, Statement
from sokuchi.crs.statements import StatedSystem
from sokuchi.formats.tky2jgd import lines, out_header
from sokuchi.formats.tky2jgd.options import OutOptions
from sokuchi.formats.tky2jgd.row_zones import RowZones
from sokuchi.geodesy.box import Box
from sokuchi.io import cells
from sokuchi.io.streams import Text
from sokuchi.messages import Message
from sokuchi.notation import narrow
from sokuchi.options import Options, Route
from sokuchi.result import Floats
from sokuchi.systems import Datum
from sokuchi.tables.detect import system_statements
from sokuchi.tables.detect.outline import titles_after_coordinates
from sokuchi.tables.options import TableOptions
from sokuchi.tables.read.cell_kinds import is_number
from sokuchi.tables.read.comments import is_gsi_comment
from sokuchi.tables.read.titles import ColumnRole, read_title

SAME_POINT = 1500  # metres, or as ddmmss a few minutes: more than any two datums differ
COORDINATES = 2  # columns
_PACKED_LONGITUDE = 1_000_000  # as dddmmss, any longitude in Japan exceeds this, and no Y does
_LAND = Box(20, 46, 122, 154)  # round Japan's land: numbers within it are taken for degrees
_MOST_WORDS = 12  # after the coordinates, among which the same point is looked for again


def titles_after(comment: str) -> list[str]:
    """Return the column titles that follow the coordinates' titles in a comment line.

    The list is empty if the comment is not a header row.
    """
    return titles_after_coordinates(comment) or []


def has_zone_column(text: Text) -> bool:
    """Return whether a comment titles the columns X Y zone H, as PatchJGD HV's do. Such a file is a table."""
    firsts = (titles_after(line)[:1] for line in text.head if is_gsi_comment(line))
    return any(read_title(*first).role is ColumnRole.ZONE for first in firsts)


def grid_names(text: str) -> frozenset[str]:
    """Return the words of a text that may name grids, in lower case and without .par."""
    return frozenset(word.removesuffix(".par") for word in re.findall(r"[\w.+-]+", text.lower()))


class FileHead:
    """The first lines of an .in or an .out, parsed.

    `header` is the header that an earlier conversion wrote, if the file is an .out. `skipped` is how many
    numbers of each line come before the point to convert. `follows_header` says whether that point is in the
    columns that the header names as the result.

    For each readable line, `north` and `east` have the point as written, `remarks` has the text after the
    point, and `words` has that text split into words. `comments` are the comment lines above the first point.
    """

    def __init__(self, head: list[str], options: Options) -> None:
        self._options, self.header = options, out_header.find(head)
        skipped = options[OutOptions].skip_columns
        self.lines = self.with_header_quoted(head)
        self.follows_header = self.header is not None and skipped in (None, self.header.skipped)
        self._parse_lines(0)  # a first reading, in which to look for a repeated pair
        if skipped is None and self.header:
            repeated = self.find_repeated_pair()
            if self.header.skipped is not None:
                skipped = self.header.skipped
            elif repeated is not None:
                skipped = repeated + COORDINATES
        self.skipped = max(0, skipped or 0)
        self._parse_lines(self.skipped)

    def with_header_quoted(self, first_lines: list[str]) -> list[str]:
        """Return the file's first lines, with "# > " put before each line of an earlier conversion's header.

        The header is quoted because it will not be true of the output, and because GSI's headers have lines
        without a #.
        """
        header_lines = self.header.lines if self.header else ()
        return [
            out_header.QUOTED + line.lstrip("#＃ ") if number in header_lines else line
            for number, line in enumerate(first_lines)
        ]

    def _parse_lines(self, skipped: int) -> None:
        """Set the points, remarks, words and comments, ignoring the first `skipped` numbers of each line."""
        head, short = lines.without_echo(self.lines, skipped)
        places, fields, errors = lines.parse(head)
        kept = [n for n, place in enumerate(places) if n not in errors and place not in short]
        self.north, self.east = map(cells.read_all_as_written, lines.by_column([fields[n] for n in kept]))
        self.remarks = [head[places[n]][fields[n][2] :] for n in kept]
        self.words = [[word[0] for word in lines.words_of(remark)] for remark in self.remarks]
        above = itertools.takewhile(lambda line: not lines.starts_with_numbers(line), head)
        self.comments = [
            line for line in above if is_gsi_comment(line) and not line.startswith(out_header.QUOTED)
        ]

    def column(self, index: int) -> list[str]:
        """Return each line's word at this index after the coordinates, or "" where the line is too short."""
        return [row[index] if index < len(row) else "" for row in self.words]

    def numbers(self, index: int) -> Floats:
        """Return each line's word at this index after the coordinates as a number. A non-number gives NaN."""
        return cells.read_all_as_written(self.column(index))

    def has_decimals(self, index: int) -> bool:
        """Return whether any line has a number with a decimal point at this index after the coordinates."""
        return any(is_number(word) and "." in narrow(word) for word in self.column(index))

    def find_repeated_pair(self) -> int | None:
        """Find a second pair of coordinates that repeats the line's point on most lines.

        Return its index among the words after the first pair, or None. If there are several, the last is
        taken. A pair counts if it is within `SAME_POINT` of the first pair, as a conversion's result is near
        its input.
        """
        points = np.array([self.north, self.east])
        width = min(_MOST_WORDS, max(map(len, self.words), default=0))
        columns = [self.numbers(index) for index in range(width)]
        for index in reversed(range(width - 1)):
            distances = np.abs(np.array(columns[index : index + 2]) - points).max(axis=0)
            if (distances < SAME_POINT).mean() > 0.5:
                return index
        return None

    @cached_property
    def has_angles(self) -> bool:
        """Return whether the first points are latitudes and longitudes, as ddmmss or as degrees."""
        north, east = self.north, self.east
        if np.abs(east[np.isfinite(east)]).max(initial=0) > _PACKED_LONGITUDE:
            return True
        is_latitude = (north > _LAND.south) & (north < _LAND.north)
        is_longitude = (east > _LAND.west) & (east < _LAND.east)
        return bool((is_latitude & is_longitude).all())

    @property
    def evidence(self) -> Evidence:
        """Return what the header, the comments and the lines show about the file's system."""
        chosen = self._options[Route].chosen_source
        header = self.header if self.follows_header else None
        is_plane = bool(chosen.zone) if chosen else not self.has_angles
        return Evidence(
            coordinates=Coordinates.ONE_ZONE if is_plane else Coordinates.GEOGRAPHIC,
            statements=tuple(self._statements()),
            # TKY2JGD exists for the Tokyo Datum's X and Y.
            customary_datum=None if self.has_angles else Datum.TOKYO,
            current_epoch=self._current_epoch(),
            applied_corrections=grid_names(header.grids if header and not header.is_backward else ""),
        )

    def _current_epoch(self) -> CurrentEpoch | None:
        """Return any evidence in the header or comments that the points are of a current epoch, or None."""
        if not self.header:
            return epochs.current_in(self.comments)
        if self.header.epoch == Epoch.TO_CURRENT and self.follows_header:
            return CurrentEpoch(Message("out.to_current").text("ja"), stays_in_output=False)
        return None

    def _statements(self) -> list[Statement]:
        """Return what the file states about its system, by priority: header, comments, then data lines."""
        found = [self.header.statement] if self.header and self.follows_header else []
        if self._reads_header_height and self.header and self.header.height:
            found[0] = found[0]._replace(
                stated=replace(found[0].stated, vertical=VERTICAL_OF_KIND[self.header.height])
            )
        if self.header and self.header.is_ours:
            return found
        if stating := [comment.strip() for comment in self.comments if statements.read(comment)]:
            # They are read together, as one may name the old datum and the next the new.
            found.append(system_statements.of_row(stating))
        if self.row_zones:
            zones = frozenset(filter(None, self.row_zones))
            found.append(
                Statement(StatedSystem(zones=zones), next(filter(self.zones_by_words.stated, self.remarks)))
            )
        return found

    @property
    def trusts_row_zones(self) -> bool:
        """Return whether the zones that lines state still hold: no earlier conversion changed the zone."""
        return not (self.header and self.header.changed_zone)

    @property
    def row_zones(self) -> set[int | None]:
        """Return the zones that the first lines state in their remarks."""
        return set(map(self.zones_by_words.stated, self.remarks)) - {None}

    @cached_property
    def zones_by_words(self) -> RowZones:
        """Return a `RowZones` that finds the zone in a line's comment, set up from the column titles alone.

        It cannot recognise a bare zone number right after the coordinates, which needs the source system.
        """
        is_titled = len(self.titles) > 1 and read_title(self.titles[-1]).role is ColumnRole.ZONE
        # Most lines must have a word for every title, or their last word need not be the zone.
        is_full = 2 * sum(len(row) >= len(self.titles) for row in self.words) > len(self.words)
        return RowZones(last=is_titled and is_full)

    def lacks_height(self, comment: str, place: int) -> bool:
        """Return whether this line omits the height, so that its word at `place` is the point's number.

        That is so if it has fewer words than the median line, and a whole number where others have decimals.
        """
        words = [word[0] for word in lines.words_of(comment)]
        return (
            place < len(words) < self._median_word_count
            and words[place].isdecimal()
            and self.has_decimals(place)
        )

    @cached_property
    def _median_word_count(self) -> int:
        return statistics.median_high(map(len, self.words)) if self.words else 0

    @cached_property
    def titles(self) -> list[str]:
        """Return the titles of the words after the coordinates, from the comment that has the most."""
        return max(map(titles_after, self.comments), key=len, default=[])

    @property
    def _reads_header_height(self) -> bool:
        """Return whether heights are read from the column that the header names as the converted height."""
        place = self.header.height_place if self.header and self.follows_header else None
        if place is None:
            return False
        return self._options[TableOptions].height_column in (None, str(place + COORDINATES + 1))

    @cached_property
    def titled_heights(self) -> dict[int, str]:
        """Return the titles of the columns that may be heights, by their index after the coordinates.

        If an earlier conversion's header says which column is the height, only that column is returned, with
        the title "".
        """
        if self.header and self.header.height_place is not None and self.follows_header:
            return {self.header.height_place: ""}
        found: dict[int, str] = {}
        for titles in map(titles_after, self.comments):
            for index, title in enumerate(titles):
                if read_title(title).may_be_height and any(map(is_number, self.column(index))):
                    found.setdefault(index, title)
        return found
