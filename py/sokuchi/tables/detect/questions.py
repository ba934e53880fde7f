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
from sokuchi.tables.detect.column_mapping import ColumnMapping, PositionLayout
from sokuchi.tables.detect.outline import Outline

EVERY_PAIR = Choice(Message("choice.every_pair"), {"every_pair": True})
_MOST_CHOICES = 8


def which_mapping(
    outline: Outline, mappings: Sequence[ColumnMapping], error: SokuchiError, *more: Choice
) -> SokuchiError:
    """Return the error as a question, whose answers are the first few mappings and then `more`."""
    choices = (mapping.as_choice(outline) for mapping in mappings[:_MOST_CHOICES])
    return error.offering(*choices, *more)


def which_order(
    outline: Outline, mapping: ColumnMapping, system: System | None, is_open: bool
) -> SokuchiError:
    """Return the question of which coordinate is north.

    If the zone is known, each answer says where it puts the points. `is_open` says that both orders are
    plausible.
    """
    if is_open:
        error = SokuchiError("table.ask_open_order", north=outline.name(mapping.north[0]))
    else:
        error = SokuchiError("table.which_order")
    mappings = (mapping, mapping.exchanged())
    choices = [
        Choice(candidate.as_choice(outline).label, {"axes": order})
        for candidate, order in zip(mappings, ORDERS, strict=True)
    ]
    if system and system.zone and mapping.real_points.size and mapping.shape is PositionLayout.COLUMNS:
        name = outline.name(mapping.north[0])
        given, exchanged = axis_order.both_placements(system, *mapping.real_points)
        choices = [
            replace(choices[0], label=Message("place.if_north", name=name, place=given.title)),
            replace(choices[1], label=Message("place.if_east", name=name, place=exchanged.title)),
        ]
    return error.offering(*choices)
