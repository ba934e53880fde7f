"""Where a file's points lie, and whether their zone is the one that is used there."""

from collections import Counter
from collections.abc import Iterator
from functools import reduce

import numpy as np

from sokuchi import places
from sokuchi.errors import Choice
from sokuchi.geodesy.zones import ZONES
from sokuchi.messages import Message
from sokuchi.places import Place
from sokuchi.result import Floats, Integers
from sokuchi.systems import System

_NAMED = 6


class LocationCounts:
    """Counts rows or geometries, each by its first point."""

    def __init__(self) -> None:
        self._tallies: dict[
            frozenset[int], Integers
        ] = {}  # by the zones of a route, and the number of a place

    def add(self, latitude: Floats, longitude: Floats, zones: set[int]) -> None:
        """`zones` are those that all these points come from and go to."""
        counts = np.bincount(places.numbers_at(latitude, longitude), minlength=len(places.listed()))
        self._tallies[frozenset(zones)] = counts + self._tallies.get(frozenset(zones), 0)

    def _counts(self, zone: int | None = None) -> Counter[Place]:
        """All of them; or those that have this zone, and lie where it is not used."""
        counts: Counter[Place] = Counter()
        for zones, tally in self._tallies.items():
            for number in np.flatnonzero(tally).tolist():
                place = places.listed()[number]
                if zone is None or (zone in zones and place.refuses(zone)):
                    counts[place] += int(tally[number])
        return counts

    @property
    def counts(self) -> Counter[Place]:
        return self._counts()

    @property
    def share_misplaced(self) -> float:
        """The greatest share of the points that any one zone has where it is not used."""
        zones = frozenset[int]().union(*self._tallies)
        most = max((self._counts(zone).total() for zone in zones), default=0)
        return most / max(1, self.counts.total())

    def add_by_zones(self, latitude: Floats, longitude: Floats, zones: Integers, targets: Integers) -> None:
        if not zones.size or ((zones == zones[0]).all() and (targets == targets[0]).all()):
            self.add(latitude, longitude, {*zones[:1].tolist(), *targets[:1].tolist()})
            return
        for pair in np.unique([zones, targets], axis=1).T.tolist():
            own = (zones == pair[0]) & (targets == pair[1])
            self.add(latitude[own], longitude[own], set(pair))

    def misplaced(self, source: System, target: System) -> Iterator[tuple[int, Message, list[Choice]]]:
        """Yield each zone that has points where it is not used, with a warning and its remedies.

        Only a wrong target zone has a remedy to offer. Changing the source's zone would move the points.
        """
        for zone in sorted(frozenset[int]().union(*self._tallies)):
            if not (counts := self._counts(zone)):
                continue
            ((place, _),), numeral = counts.most_common(1), ZONES[zone].numeral
            message = Message("place.misplaced_point", zone=numeral, place=place.title)
            if (total := self.counts.total()) > 1:
                about = {"count": counts.total(), "total": total, "zone": numeral, "place": place.title}
                message = Message("place.misplaced", **about)
            better = place.zones if zone == target.zone != source.zone else ()
            yield zone, message, [_use_zone(target.in_zone(own)) for own in better if self._serves_most(own)]

    def _serves_most(self, zone: int) -> bool:
        return (
            2 * sum(count for place, count in self.counts.items() if zone in place.zones)
            > self.counts.total()
        )

    def _by_region(self) -> list[tuple[Place, int]]:
        """Places that differ only in what they are near count as one, which is near what all of them are."""
        groups: dict[tuple[object, ...], list[Place]] = {}
        for place in (counts := self.counts):
            groups.setdefault(
                (place.is_ashore, *place.prefectures[:1], *place.zones[:1] * place.is_ashore), []
            ).append(place)
        merged = [(_shared(own), sum(counts[place] for place in own)) for own in groups.values()]
        return sorted(merged, key=lambda entry: -entry[1])

    @property
    def title(self) -> Message:
        regions = self._by_region()
        if self.counts.total() == 1:
            return regions[0][0].title
        parts = [Message("place.count", place=place.title, count=count) for place, count in regions[:_NAMED]]
        if rest := sum(count for _, count in regions[_NAMED:]):
            parts.append(Message("place.count", place=Message("place.others"), count=rest))
        return reduce(lambda first, second: Message("place.both", first=first, second=second), parts)

    @property
    def data(self) -> list[dict[str, object]]:
        return [{**vars(place), "count": count} for place, count in self.counts.most_common()]


def _shared(alike: list[Place]) -> Place:
    """Near a border only if none of them is clear of one."""
    clearest = min(alike, key=lambda own: len(own.prefectures) + len(own.zones))
    if len(clearest.prefectures) + len(clearest.zones) <= 2:
        return clearest
    prefectures = dict.fromkeys(name for own in alike for name in own.prefectures)
    return Place(tuple(prefectures), tuple(dict.fromkeys(n for own in alike for n in own.zones)), True)


def _use_zone(target: System) -> Choice:
    label = Message("place.use_zone", zones=places.zones_title((target.zone or 0,)))
    return Choice(label, {"target": str(target)})
