"""Decides what the words after a line's coordinates are: a zone, a height, or a remark."""

from dataclasses import replace
from functools import cached_property

from sokuchi.errors import Choice, SokuchiError
from sokuchi.formats.tky2jgd.head import COORDINATES, FileHead
from sokuchi.messages import Message, quote
from sokuchi.notation import read_number
from sokuchi.pipeline.plan import Plan
from sokuchi.tables import attributes
from sokuchi.tables.options import TableOptions
from sokuchi.tables.read.cell_kinds import is_number


class TrailingWords:
    """Identifies the zone and the height among the words that follow a line's coordinates.

    A place is an index into those words, from 0. `repeats_zone` says that the first word is the number of the
    source's zone on every line. `height_place` is None unless the conversion needs heights.
    """

    def __init__(self, head: FileHead, plan: Plan) -> None:
        self._head, self._plan = head, plan
        first_is_zone = set(head.column(0)) == {str(plan.source.zone)}
        self.repeats_zone = first_is_zone and any(map(is_number, head.column(1)))
        self.zones = replace(head.zones_by_words, first=self.repeats_zone)
        self.height_place = self._find_height() if plan.route.wants_heights else None

    @property
    def has_bare_zones(self) -> bool:
        """Return whether any of the first lines states its zone as a bare number."""
        return any(map(self.zones.is_bare, self._head.remarks))

    @cached_property
    def evident_height_place(self) -> int | None:
        """Return the place of the heights if it is clear without asking the user, and otherwise None."""
        head = self._head
        if head.titled_heights:
            return min(head.titled_heights) if len(head.titled_heights) == 1 else None
        if self.repeats_zone:
            return 1
        return 0 if head.has_decimals(0) and head.find_repeated_pair() is None else None

    def _find_height(self) -> int:
        """Return the index of the height among the words after the coordinates.

        If that is unclear, raise a `SokuchiError` that asks the user to choose. An untitled column of whole
        numbers is unclear, because they may be zones or points' names.
        """
        head = self._head
        if chosen := self._plan.options[TableOptions].height_column:
            if not chosen.isdecimal() or read_number(chosen) <= COORDINATES:
                raise SokuchiError("convert.height_place", text=quote(chosen))
            return int(chosen) - COORDINATES - 1  # the user counts from 1, coordinates included
        if head.find_repeated_pair() is not None and not head.titled_heights:
            possible = [index for index in range(max(map(len, head.words))) if head.has_decimals(index)]
        elif head.titled_heights:
            possible = sorted(head.titled_heights)
        elif self.repeats_zone or head.has_decimals(0) or not any(map(is_number, head.column(0))):
            return 1 if self.repeats_zone else 0
        else:
            possible = [index for index in (0, 1) if any(map(is_number, head.column(index)))]
        if len(possible) == 1 and head.titled_heights:
            attributes.check_in_metres(head.titled_heights[possible[0]], self._plan.route)
            return possible[0]
        raise SokuchiError("convert.which_number").offering(*map(self._height_choice, possible))

    def _height_choice(self, index: int) -> Choice:
        """Return the answer that takes the words at this index as heights, labelled with an example."""
        number, example = index + COORDINATES + 1, next(filter(None, self._head.column(index)))
        label = Message("choice.height", name=f"#{number} ({quote(example)})")
        return Choice(label, {"height_column": str(number)})
