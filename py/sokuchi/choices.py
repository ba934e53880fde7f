"""The choices that several questions offer as their answers."""

from sokuchi.errors import Choice
from sokuchi.messages import Message
from sokuchi.systems import System

APPLY_AGAIN = Choice(Message("choice.again"), {"trust_from": True})


def use_source(system: System) -> Choice:
    """Return the choice that makes this system the source."""
    return Choice(Message("choice.source", system=system.title), {"source": str(system)})


def trust_source(system: System) -> Choice:
    """Return the choice that keeps the user's source system, whatever the file says."""
    return Choice(Message("choice.trust", system=system.title), {"trust_from": True})


def as_geographic(source: System, target: System) -> Choice:
    """Return the choice that drops both zones, so that latitude and longitude are converted."""
    return Choice(Message("choice.geographic"), {"source": str(source.datum), "target": str(target.datum)})


def in_zone(source: System, target: System, zone: int) -> Choice:
    """Return the choice that puts both the source and the target in this zone."""
    systems: dict[str, str | bool] = {
        "source": str(source.in_zone(zone)),
        "target": str(target.in_zone(zone)),
    }
    return Choice(Message("choice.zone", zone=zone), systems)


def from_zone(source: System, target: System, zone: int) -> Choice:
    """Return the choice that puts the source in this zone. A target in the source's zone moves with it."""
    if target.zone == source.zone:
        return in_zone(source, target, zone)
    return Choice(Message("choice.zone", zone=zone), {"source": str(source.in_zone(zone))})
