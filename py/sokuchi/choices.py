"""The ways out that several errors offer."""

from sokuchi.errors import Choice
from sokuchi.messages import Message
from sokuchi.systems import System

APPLY_AGAIN = Choice(Message("choice.again"), {"trust_from": True})


def use_source(system: System) -> Choice:
    return Choice(Message("choice.source", system=system.title), {"source": str(system)})


def trust_source(system: System) -> Choice:
    return Choice(Message("choice.trust", system=system.title), {"trust_from": True})


def as_geographic(source: System, target: System) -> Choice:
    return Choice(Message("choice.geographic"), {"source": str(source.datum), "target": str(target.datum)})


def in_zone(source: System, target: System, zone: int) -> Choice:
    systems: dict[str, str | bool] = {
        "source": str(source.in_zone(zone)),
        "target": str(target.in_zone(zone)),
    }
    return Choice(Message("choice.zone", zone=zone), systems)


def from_zone(source: System, target: System, zone: int) -> Choice:
    """Another zone for the source. A target in the same zone goes with it."""
    if target.zone == source.zone:
        return in_zone(source, target, zone)
    return Choice(Message("choice.zone", zone=zone), {"source": str(source.in_zone(zone))})
