"""The ways out that several errors offer."""

from typing import TYPE_CHECKING

from sokuchi.errors import Choice
from sokuchi.messages import Message

if TYPE_CHECKING:
    from sokuchi.systems import System

TRUST_HEIGHTS = Choice(Message("choice.trust_heights"), {"trust_from": True})
APPLY_AGAIN = Choice(Message("choice.again"), {"trust_from": True})


def use_source(system: "System") -> Choice:
    return Choice(Message("choice.source", system=system.title), {"source": str(system)})


def trust_source(system: "System") -> Choice:
    return Choice(Message("choice.trust", system=system.title), {"trust_from": True})
