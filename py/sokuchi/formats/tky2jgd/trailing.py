"""Decides what the words after a line's coordinates are: a zone, a height, or a remark."""

from dataclasses import replace
from functools import cached_property

from sokuchi.errors import Choice, SokuchiError
from sokuchi.formats.tky2jgd.head import COORDINATES, Head
from sokuchi.messages import Message, quote
from sokuchi.notation import read_number
from sokuchi.pipeline.plan import Plan
from sokuchi.tables import attributes
from sokuchi.tables.options import TableOptions
from sokuchi.tables.read.words import is_number


class TrailingWords:
    """Places count the words after the coordinates, from 0. `height_place` is set if heights are read."""

    def __init__(self, head: Head, plan: Plan) -> None:
        self._head, self._plan = head, plan
        first_is_zone = set(head.column(0)) == {str(plan.source.zone)}
        self.repeats_zone = first_is_zone and any(map(is_number, head.column(1)))
        self.zones = replace(head.zones_by_words, first=self.repeats_zone)
        self.height_place = self._find_height() if plan.route.wants_heights else None

    @property
    def has_bare_zones(self) -> bool:
        return any(map(self.zones.is_bare, self._head.remarks))

    @cached_property
    def evident_height_place(self) -> int | None:
        """Where the lines' heights are, if that needs no asking."""
        head = self._head
        if head.titled_heights:
            return min(head.titled_heights) if len(head.titled_heights) == 1 else None
        if self.repeats_zone:
            return 1
        return 0 if head.has_decimals(0) and head.find_repeated_pair() is None else None

    def _find_height(self) -> int:
        """Return the place of the heights, or ask for it. A whole number may be a zone or a name."""
        head = self._head
        if asked := self._plan.options[TableOptions].height_column:
            if not asked.isdecimal() or read_number(asked) <= COORDINATES:
                raise SokuchiError("convert.height_place", text=quote(asked))
            return int(asked) - COORDINATES - 1
        if head.find_repeated_pair() is not None and not head.titled_heights:
            possible = [index for index in range(max(map(len, head.words))) if head.has_decimals(index)]
        elif head.titled_heights:
            possible = sorted(head.titled_heights)
        elif self.repeats_zone or head.has_decimals(0) or not any(map(is_number, head.column(0))):
            return int(self.repeats_zone)
        else:
            possible = [index for index in (0, 1) if any(map(is_number, head.column(index)))]
        if len(possible) == 1 and head.titled_heights:
            attributes.check_in_metres(head.titled_heights[possible[0]], self._plan.route)
            return possible[0]
        raise SokuchiError("convert.which_number").offering(*map(self._height_choice, possible))

    def _height_choice(self, index: int) -> Choice:
        number, example = index + COORDINATES + 1, next(filter(None, self._head.column(index)))
        label = Message("choice.height", name=f"#{number} ({quote(example)})")
        return Choice(label, {"height_column": str(number)})
