"""Builds the questions about which mapping is meant.

Each answer shows its first point, and carries the options that select it.
"""

from collections.abc import Sequence
from dataclasses import replace

from sokuchi.crs import axis_order
from sokuchi.crs.axis_order import ORDERS
from sokuchi.errors import Choice, SokuchiError
from sokuchi.messages import Message
from sokuchi.systems import System
from sokuchi.tables.detect.column_mapping import ColumnMapping, Shape
from sokuchi.tables.detect.outline import Outline

EVERY_PAIR = Choice(Message("choice.every_pair"), {"every_pair": True})
_MOST_CHOICES = 8


def which(
    outline: Outline, readings: Sequence[ColumnMapping], error: SokuchiError, *more: Choice
) -> SokuchiError:
    """Return the error as a question, whose answers are the first few mappings and then `more`."""
    choices = (reading.as_choice(outline) for reading in readings[:_MOST_CHOICES])
    return error.offering(*choices, *more)


def which_order(
    outline: Outline, reading: ColumnMapping, system: System | None, is_open: bool
) -> SokuchiError:
    """Return the question of which coordinate is north.

    If the zone is known, each answer says where it puts the points. `is_open` says that both orders are
    plausible.
    """
    if is_open:
        error = SokuchiError("table.ask_open_order", north=outline.name(reading.north[0]))
    else:
        error = SokuchiError("table.which_order")
    mappings = (reading, reading.exchanged())
    choices = [
        Choice(candidate.as_choice(outline).label, {"axes": order})
        for candidate, order in zip(mappings, ORDERS, strict=True)
    ]
    if system and system.zone and reading.real_points.size and reading.shape is Shape.COLUMNS:
        name = outline.name(reading.north[0])
        given, exchanged = axis_order.both_placements(system, *reading.real_points)
        choices = [
            replace(choices[0], label=Message("place.if_north", name=name, place=given.title)),
            replace(choices[1], label=Message("place.if_east", name=name, place=exchanged.title)),
        ]
    return error.offering(*choices)
