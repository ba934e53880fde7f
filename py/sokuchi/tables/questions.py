"""Asking which reading is meant. Each answer shows its first point, and is the flags that choose it."""

from collections.abc import Sequence

from sokuchi.errors import Choice, SokuchiError
from sokuchi.messages import Message
from sokuchi.tables.outline import Outline
from sokuchi.tables.readings import Reading

EVERY_PAIR = Choice(Message("choice.every_pair"), {"every_pair": True})
_OFFERED = 8


def which(outline: Outline, readings: Sequence[Reading], error: SokuchiError, *more: Choice) -> SokuchiError:
    choices = (reading.as_choice(outline) for reading in readings[:_OFFERED])
    return error.offering(*choices, *more)
