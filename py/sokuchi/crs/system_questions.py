"""Builds the questions that ask for the datum or the zone when neither the user nor the file names it."""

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
_PLACEHOLDER_ZONE = 19  # for an unknown zone, until the file names one or the question is asked
_MOST_POINTS = 200  # the size of the sample that is tried in each zone
_LIMIT_METRES = 1e6  # a larger X or Y is not tried

Answers = Mapping[str, str | bool]


def fill_in_zones(values: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return a job's option values with real systems in place of `tokyo:unknown` and `jgd2000:same`.

    An unknown zone becomes a placeholder, and the source is marked as a default. Raise if the target is to be
    in the same zone but no source is given.
    """
    datum, _, zone = str(values.get("source") or "").lower().partition(":")
    new_datum, _, new_zone = str(values.get("target") or "").lower().partition(":")
    changes: dict[str, Any] = {}
    if zone == UNKNOWN:
        changes = {
            "source": f"{datum}:{_PLACEHOLDER_ZONE}",
            "source_is_default": True,
            "zone_is_unknown": True,
        }
    if new_zone == SAME:
        source = changes.get("source", values.get("source"))
        if not source:  # the source is left to the file, so its zone is not known yet
            raise SokuchiError("convert.same_needs_source")
        changes["target"] = str(System.parse(new_datum).in_zone(System.parse(source).zone))
    return {**values, **changes}


@dataclass(frozen=True)
class SystemQuestions:
    """Builds the questions that ask for a source's datum or zone, with their answers.

    With `follows`, each answer puts the target in the source's zone, or in none if the source has none.
    """

    source: System
    target: System
    follows: bool

    def _target_option(self, zone: int | str | None) -> str:
        """Return the value of the option `target` that goes with a source in this zone."""
        if not self.follows:
            return str(self.target)
        return f"{self.target.datum}:{zone}" if zone else str(self.target.datum)

    def which_datum(self, zone: int | str | None) -> SokuchiError:
        """Return the question that asks for the source's datum. Every answer keeps this zone."""
        target = self._target_option(SAME if zone == UNKNOWN else zone)
        choices = (
            Choice(
                System(datum).datum_title,
                {"source": f"{datum}:{zone}" if zone else datum.value, "target": target},
            )
            for datum in (Datum.TOKYO, Datum.JGD2000, Datum.JGD2011, Datum.WGS84)
        )
        return SokuchiError("place.which_datum").offering(*choices)

    def which_zone(self, x: Floats, y: Floats, exchange: Answers | None) -> SokuchiError:
        """Return the question that asks for the source's zone, and offers the answers of `zones`.

        If there are none, return the error that no zone fits.
        """
        choices = self.zones(x, y, exchange)
        return SokuchiError("place.which_zone" if choices else "place.no_zone").offering(*choices)

    def zones(self, x: Floats, y: Floats, exchange: Answers | None) -> list[Choice]:
        """Return a choice for each zone that would put the points on land, or off a coast, where it is used.

        `x` is north and `y` east, in metres. The list may be empty. `exchange` holds the options that swap
        the two coordinates. If it is given, the zones that would put the swapped points on land are offered
        too.
        """
        readable = np.flatnonzero((np.abs(x) < _LIMIT_METRES) & (np.abs(y) < _LIMIT_METRES))
        sample = readable[:: readable.size // _MOST_POINTS + 1]
        if not sample.size:
            return []
        as_given = (
            *self._fitting_zones(x[sample], y[sample]),
            *self._fitting_zones(x[sample], y[sample], ashore=False),
        )
        choices = [Choice(label, systems) for label, systems in as_given]
        if exchange:
            for label, systems in self._fitting_zones(y[sample], x[sample]):
                choices.append(Choice(Message("place.exchanged", candidate=label), {**systems, **exchange}))
        return choices

    def _fitting_zones(
        self, x: Floats, y: Floats, ashore: bool = True
    ) -> Iterator[tuple[Message, dict[str, str | bool]]]:
        """Yield a label and the options for each zone that fits the points.

        A zone fits if, read in that zone, at least half the points lie in the area where it is used. With
        `ashore`, yield the zones that fit when only points on land are counted. Without it, yield the zones
        that fit only when points off the coast are counted too.
        """
        for zone, definition in ZONES.items():
            system = self.source.in_zone(zone)
            latitude, longitude = system.projection.inverse(x, y)
            found = places.at_each(latitude, longitude)
            served = [index for index, place in enumerate(found) if zone in place.zones]
            is_ashore = 2 * sum(found[index].is_ashore for index in served) >= len(found)
            if 2 * len(served) >= len(found) and is_ashore == ashore:
                index = served[len(served) // 2]  # the point whose position the label shows
                location = {
                    "region": found[index].region,
                    "latitude": latitude[index],
                    "longitude": longitude[index],
                }
                label = Message("place.candidate", zone=definition.numeral, **location)
                yield label, {"source": str(system), "target": self._target_option(zone)}
