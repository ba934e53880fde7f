"""The questions for numbers whose system neither the user nor the file has named: which datum, which zone."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sokuchi import places
from sokuchi.errors import Choice, SokuchiError
from sokuchi.geodesy.zones import ZONES
from sokuchi.messages import Message
from sokuchi.result import Floats
from sokuchi.systems import Datum, System

UNKNOWN, SAME = "unknown", "same"  # in place of the source's zone, and of the target's
_STAND_IN = 19  # for an unknown zone, until the file names one or the question is asked
_SAMPLE, _FARTHEST = 200, 1e6

Answers = Mapping[str, str | bool]


def with_zones(values: Mapping[str, Any]) -> Mapping[str, Any]:
    """A job's values, with real systems in place of `tokyo:unknown` and `jgd2000:same`."""
    (datum, _, zone), (new_datum, _, new_zone) = (
        str(values.get(name) or "").lower().partition(":") for name in ("source", "target")
    )
    changes: dict[str, Any] = {}
    if zone == UNKNOWN:
        changes = {"source": f"{datum}:{_STAND_IN}", "source_is_default": True, "zone_is_unknown": True}
    if new_zone == SAME:
        source = changes.get("source", values.get("source"))
        if not source:  # the file names it
            raise SokuchiError("convert.needs_source")
        changes["target"] = str(System.parse(new_datum).in_zone(System.parse(source).zone))
    return {**values, **changes}


@dataclass(frozen=True)
class Question:
    """With `follows`, the target is to be in the source's zone, or in none if that has none."""

    source: System
    target: System
    follows: bool

    def _target(self, zone: int | str | None) -> str:
        if not self.follows:
            return str(self.target)
        return f"{self.target.datum}:{zone}" if zone else str(self.target.datum)

    def which_datum(self, zone: int | str | None) -> SokuchiError:
        target = self._target(SAME if zone == UNKNOWN else zone)
        choices = (
            Choice(
                System(datum).datum_title,
                {"source": f"{datum}:{zone}" if zone else datum.value, "target": target},
            )
            for datum in (Datum.TOKYO, Datum.JGD2000, Datum.JGD2011, Datum.WGS84)
        )
        return SokuchiError("place.which_datum").offering(*choices)

    def which_zone(self, x: Floats, y: Floats, exchange: Answers | None) -> SokuchiError:
        choices = self.zones(x, y, exchange)
        return SokuchiError("place.which_zone" if choices else "place.no_zone").offering(*choices)

    def zones(self, x: Floats, y: Floats, exchange: Answers | None) -> list[Choice]:
        """Those that put the points on their own land, or off it. `exchange` turns the two round."""
        readable = np.flatnonzero((np.abs(x) < _FARTHEST) & (np.abs(y) < _FARTHEST))
        some = readable[:: readable.size // _SAMPLE + 1]
        if not some.size:
            return []
        as_given = (*self._fitting(x[some], y[some]), *self._fitting(x[some], y[some], ashore=False))
        choices = [Choice(label, systems) for label, systems in as_given]
        for label, systems in self._fitting(y[some], x[some]) if exchange else ():
            choices.append(
                Choice(Message("place.exchanged", candidate=label), {**systems, **(exchange or {})})
            )
        return choices

    def _fitting(
        self, x: Floats, y: Floats, ashore: bool = True
    ) -> Iterator[tuple[Message, dict[str, str | bool]]]:
        for zone, about in ZONES.items():
            system = self.source.in_zone(zone)
            latitude, longitude = system.projection.inverse(x, y)
            found = places.at_each(latitude, longitude)
            served = [n for n, place in enumerate(found) if zone in place.zones]
            is_ashore = 2 * sum(found[n].is_ashore for n in served) >= len(found)
            if 2 * len(served) >= len(found) and is_ashore == ashore:
                n = served[len(served) // 2]
                where = {"region": found[n].region, "latitude": latitude[n], "longitude": longitude[n]}
                label = Message("place.candidate", zone=about.numeral, **where)
                yield label, {"source": str(system), "target": self._target(zone)}
