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

_MOST_NAMED_REGIONS = 6  # a summary counts the rest together


class LocationCounts:
    """Counts a file's rows or geometries by the place of their first point."""

    def __init__(self) -> None:
        # For each set of source and target zones, the count of points in each of `places.all_places()`.
        self._tallies: dict[frozenset[int], Integers] = {}

    def add(self, latitude: Floats, longitude: Floats, zones: set[int]) -> None:
        """Count some points. `zones` holds the source and target zones that all of them share."""
        counts = np.bincount(places.indexes_at(latitude, longitude), minlength=len(places.all_places()))
        self._tallies[frozenset(zones)] = counts + self._tallies.get(frozenset(zones), 0)

    def _count_places(self, zone: int | None = None) -> Counter[Place]:
        """Count the points in each place.

        With `zone`, count only the misplaced ones: those whose source or target is that zone, and whose place
        rules it out.
        """
        counts: Counter[Place] = Counter()
        for zones, tally in self._tallies.items():
            for number in np.flatnonzero(tally).tolist():
                place = places.all_places()[number]
                if zone is None or (zone in zones and place.rules_out_zone(zone)):
                    counts[place] += int(tally[number])
        return counts

    @property
    def counts(self) -> Counter[Place]:
        """Return the number of points in each place."""
        return self._count_places()

    @property
    def share_misplaced(self) -> float:
        """Return the share of the points that lie where their source or target zone is not used.

        Each zone is counted separately, and the largest share is returned.
        """
        zones = frozenset[int]().union(*self._tallies)
        most = max((self._count_places(zone).total() for zone in zones), default=0)
        return most / max(1, self.counts.total())

    def add_by_zones(self, latitude: Floats, longitude: Floats, zones: Integers, targets: Integers) -> None:
        """Count points that each have their own source zone, in `zones`, and target zone, in `targets`."""
        if not zones.size or ((zones == zones[0]).all() and (targets == targets[0]).all()):
            self.add(latitude, longitude, {*zones[:1].tolist(), *targets[:1].tolist()})
            return
        for pair in np.unique([zones, targets], axis=1).T.tolist():
            selected = (zones == pair[0]) & (targets == pair[1])
            self.add(latitude[selected], longitude[selected], set(pair))

    def misplaced(self, source: System, target: System) -> Iterator[tuple[int, Message, list[Choice]]]:
        """Yield each zone that has points where it is not used, with a warning and its remedies.

        Only a wrong target zone has a remedy to offer. Changing the source's zone would move the points.
        """
        for zone in sorted(frozenset[int]().union(*self._tallies)):
            counts = self._count_places(zone)
            if not counts:
                continue
            place = counts.most_common(1)[0][0]
            numeral = ZONES[zone].numeral
            total = self.counts.total()
            if total > 1:
                message = Message(
                    "place.misplaced", count=counts.total(), total=total, zone=numeral, place=place.title
                )
            else:
                message = Message("place.misplaced_point", zone=numeral, place=place.title)
            better_zones = place.zones if zone == target.zone != source.zone else ()
            remedies = [
                _use_zone(target.in_zone(other)) for other in better_zones if self._serves_most(other)
            ]
            yield zone, message, remedies

    def _serves_most(self, zone: int) -> bool:
        """Tell whether more than half of the points lie where this zone is used."""
        served = sum(count for place, count in self.counts.items() if zone in place.zones)
        return 2 * served > self.counts.total()

    def _count_by_region(self) -> list[tuple[Place, int]]:
        """Return each region with its count of points, the largest first.

        Places that differ only in the borders that they are near count as one region.
        """
        counts = self.counts
        groups: dict[tuple[object, ...], list[Place]] = {}
        for place in counts:
            likeliest_zone = place.zones[:1] if place.is_ashore else ()
            groups.setdefault((place.is_ashore, *place.prefectures[:1], *likeliest_zone), []).append(place)
        merged = [(_merge_places(group), sum(counts[place] for place in group)) for group in groups.values()]
        return sorted(merged, key=lambda entry: -entry[1])

    @property
    def title(self) -> Message:
        """Summarise where the points lie: the main regions with their counts, or a single point's place."""
        regions = self._count_by_region()
        if self.counts.total() == 1:
            return regions[0][0].title
        parts = [
            Message("place.count", place=place.title, count=count)
            for place, count in regions[:_MOST_NAMED_REGIONS]
        ]
        if rest := sum(count for _, count in regions[_MOST_NAMED_REGIONS:]):
            parts.append(Message("place.count", place=Message("place.others"), count=rest))
        return reduce(lambda first, second: Message("place.both", first=first, second=second), parts)

    @property
    def data(self) -> list[dict[str, object]]:
        """Return each place's fields and its count for a JSON answer, the commonest place first."""
        return [{**vars(place), "count": count} for place, count in self.counts.most_common()]


def _merge_places(group: list[Place]) -> Place:
    """Return one place that stands for several places of the same region.

    If one of them is not near any border, return that place. Otherwise the result lists the prefectures and
    zones of all the places.
    """
    clearest = min(group, key=lambda place: len(place.prefectures) + len(place.zones))
    if len(clearest.prefectures) + len(clearest.zones) <= 2:  # one prefecture and one zone
        return clearest
    prefectures = dict.fromkeys(name for place in group for name in place.prefectures)
    zones = dict.fromkeys(zone for place in group for zone in place.zones)
    return Place(tuple(prefectures), tuple(zones), is_ashore=True)


def _use_zone(target: System) -> Choice:
    """Return the choice that makes this system the target, labelled with its zone."""
    label = Message("place.use_zone", zones=places.zones_title((target.zone or 0,)))
    return Choice(label, {"target": str(target)})
