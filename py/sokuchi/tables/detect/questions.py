"""Asking which reading is meant. Each answer shows its first point, and is the flags that choose it."""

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
_OFFERED = 8


def which(
    outline: Outline, readings: Sequence[ColumnMapping], error: SokuchiError, *more: Choice
) -> SokuchiError:
    choices = (reading.as_choice(outline) for reading in readings[:_OFFERED])
    return error.offering(*choices, *more)


def which_order(
    outline: Outline, reading: ColumnMapping, system: System | None, is_open: bool
) -> SokuchiError:
    """Ask which coordinate is north. If the zone is known, each answer says where it puts the first point."""
    if is_open:
        error = SokuchiError("table.ask_open_order", north=outline.name(reading.north[0]))
    else:
        error = SokuchiError("table.which_order")
    ways = (reading, reading.exchanged())
    choices = [
        Choice(way.as_choice(outline).label, {"axes": order}) for way, order in zip(ways, ORDERS, strict=True)
    ]
    if system and system.zone and reading.real_points.size and reading.shape is Shape.COLUMNS:
        name = outline.name(reading.north[0])
        given, exchanged = axis_order.both_placements(system, *reading.real_points)
        choices = [
            replace(choices[0], label=Message("place.if_north", name=name, place=given.title)),
            replace(choices[1], label=Message("place.if_east", name=name, place=exchanged.title)),
        ]
    return error.offering(*choices)
