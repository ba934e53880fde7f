"""What the first lines of an .in or an .out say: its system, and what follows the coordinates."""

import re
from functools import cached_property

import numpy as np

from sokuchi.errors import Choice, SokuchiError
from sokuchi.files import cells, doubts, heights, statements
from sokuchi.files.conversion import Conversion
from sokuchi.files.streams import Text
from sokuchi.formats.tky2jgd import lines
from sokuchi.messages import LANGUAGES, Message, quote
from sokuchi.notation import narrow, read_number
from sokuchi.result import Floats
from sokuchi.tables.options import TableReading
from sokuchi.tables.titles import Role, is_unit, read_title, titled_pair
from sokuchi.tables.words import is_number

_ZONE_REMARK = re.compile(r"(?<![\d.])(\d{1,2})系")
_ROWS = 20
_SAME_POINT = 1500  # metres, or as ddmmss a few minutes: more than any two datums differ
_COORDINATES = 2  # columns


def titles_after(comment: str) -> list[str]:
    """Those that follow the two coordinates, if this is a line of titles."""
    titles = [word for word in re.split(r"[\s,、]+", narrow(comment).lstrip("# ")) if not is_unit(word)]
    pair = titled_pair(titles)
    return titles[max(pair) + 1 :] if pair else []


def has_zone_column(text: Text) -> bool:
    """PatchJGD HV's X Y zone H, which is read as a table."""
    firsts = (titles_after(line)[:1] for line in text.head if lines.is_comment(line))
    return any(read_title(*first).role is Role.ZONE for first in firsts)


class Head:
    """Unless `is_whole`, columns have been taken from the lines, and their titles no longer fit."""

    def __init__(self, head: list[str], conversion: Conversion, is_whole: bool) -> None:
        self._conversion, self._lines = conversion, head
        self._comments = [line for line in head if lines.is_comment(line) and is_whole]
        places, fields, errors = lines.parse(head)
        self.north, self.east = map(cells.all_as_written, lines.by_column(fields))
        self._readable = [number for number in range(len(fields)) if number not in errors][:_ROWS]
        comments = (head[places[number]][fields[number][2] :] for number in self._readable)
        self._rows = [[word[0] for word in lines.words_of(comment)] for comment in comments]

    def _column(self, index: int) -> list[str]:
        """Of the words after the coordinates."""
        return [row[index] if index < len(row) else "" for row in self._rows]

    def _numbers(self, index: int) -> Floats:
        return cells.all_as_written(self._column(index))

    def check(self) -> None:
        conversion = self._conversion
        conversion.doubts.check_kind(self.north, self.east, conversion.source, conversion.target)
        self._check_zone()
        if not conversion.route.trust_from:
            self._check_first_columns()

    def _check_zone(self) -> None:
        chosen, target = self._conversion.source.zone, self._conversion.target.zone
        zones = {int(zone) for zone in _ZONE_REMARK.findall(narrow("\n".join(self._lines)))}
        zones |= {zone for comment in self._comments for zone in statements.read(comment).zones}
        if chosen and zones and chosen not in zones:
            self._conversion.report.doubt(Message("convert.other_zone", found=tuple(zones), chosen=chosen))
        if self._repeats_zone and target != chosen:
            self._conversion.report.doubt(Message("convert.zone_left", zone=chosen))

    @cached_property
    def _own_columns(self) -> list[str]:
        """What the header of an .out of ours says of its columns."""
        starts = tuple(
            "# " + Message("out.columns", columns="|").text(own).partition("|")[0] for own in LANGUAGES
        )
        line = next((line for line in self._comments if line.startswith(starts)), "")
        return re.split(", |、", line)[:-1]

    def _check_first_columns(self) -> None:
        """An .out may give the input before the result."""
        source, echo = self._conversion.source, self._later_pair()
        said = statements.read("".join(self._own_columns[:1]))
        choices = [doubts.insist_on(source)]
        if echo is not None:
            label = Message("choice.later_pair", example=" ".join(self._rows[0][echo : echo + 2]))
            choices.insert(0, Choice(label, {"skip_columns": str(echo + _COORDINATES)}))
        if not said.allows_datum(source.datum):
            about = {"text": quote(self._own_columns[0].lstrip("# ")), "chosen": source.title}
            raise SokuchiError("convert.states_other", **about).offering(*choices)
        if echo is not None and not said and any(re.search("入力値|計算値", line) for line in self._comments):
            raise SokuchiError("convert.echoed").offering(*choices)

    def _later_pair(self) -> int | None:
        """The place of the last two words that are the same points again."""
        first = np.array([self.north[self._readable], self.east[self._readable]])
        for index in reversed(range(max(map(len, self._rows), default=0) - 1)):
            apart = np.abs(np.array([self._numbers(index), self._numbers(index + 1)]) - first).max(axis=0)
            if (apart < _SAME_POINT).mean() > 0.5:
                return index
        return None

    # Heights

    @property
    def _repeats_zone(self) -> bool:
        is_zone = set(self._column(0)) == {str(self._conversion.source.zone)}
        return is_zone and any(map(is_number, self._column(1)))

    @cached_property
    def _titled_heights(self) -> dict[int, str]:
        """By their places among the words after the coordinates."""
        found: dict[int, str] = {}
        own = self._own_columns[1:]
        has_own = any(read_title(title).role is Role.HEIGHT for title in own)
        for titles in [own] if has_own else map(titles_after, self._comments):
            for index, title in enumerate(titles):
                if read_title(title).role is Role.HEIGHT and any(map(is_number, self._column(index))):
                    found.setdefault(index, title)
        return found

    @property
    def has_heights(self) -> bool:
        return bool(self._titled_heights) or self._repeats_zone or self._has_decimals(0)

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
        elif self._repeats_zone or self._has_decimals(0) or not any(map(is_number, self._column(0))):
            return int(self._repeats_zone)
        else:
            possible = [index for index in (0, 1) if any(map(is_number, self._column(index)))]
        if len(possible) == 1 and self._titled_heights:
            heights.check_title(self._titled_heights[possible[0]], self._conversion.route)
            return possible[0]
        raise SokuchiError("convert.which_number").offering(*map(self._height_choice, possible))

    def _height_choice(self, index: int) -> Choice:
        number, example = index + _COORDINATES + 1, next(filter(None, self._column(index)))
        label = Message("choice.height", name=f"#{number} ({quote(example)})")
        return Choice(label, {"height_column": str(number)})
