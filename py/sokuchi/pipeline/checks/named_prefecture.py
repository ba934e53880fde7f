"""The check that points lie in the prefectures that their own rows name."""

import numpy as np

from sokuchi import places
from sokuchi.geodesy.ellipsoid import GRS80
from sokuchi.messages import Message
from sokuchi.pipeline.batches import Batch, Converted, group_starts
from sokuchi.pipeline.checks.base import Check

_MARGIN_METRES = 15_000  # beyond a border, where a town may still have a school or a station of its own
_MAX_LISTED_LINES = 10
_MAX_SHARE = 0.5  # if more rows are elsewhere, the column says something else, such as who owns the points
_DIRECTIONS = np.linspace(0, 2 * np.pi, 12, endpoint=False)


def _is_near(prefecture: str, latitude: float, longitude: float) -> bool:
    """Tell whether a prefecture comes within `_MARGIN_METRES` of a position, by probing rings around it."""
    distances = np.linspace(0, _MARGIN_METRES, 4)[:, None]
    north, east = GRS80.metres_a_degree(np.array(latitude))
    around = places.at_each(
        (latitude + distances * np.cos(_DIRECTIONS) / north).ravel(),
        (longitude + distances * np.sin(_DIRECTIONS) / east).ravel(),
    )
    return any(prefecture in place.prefectures for place in around)


class NamedPrefectureCheck(Check):
    """A check that warns of rows whose point lies well inside another prefecture than they name."""

    def start(self) -> None:
        self._count = 0  # of the rows that name one
        self._lines: list[int] = []  # of the rows that lie elsewhere

    def observe(self, batch: Batch, converted: Converted) -> None:
        groups = [group for group, name in enumerate(batch.prefectures) if name and converted.ok[group]]
        if not groups or self._job.route.is_unnamed:
            return
        self._count += len(groups)
        firsts = group_starts(batch.group_sizes)[groups]
        latitudes, longitudes = converted.latitude[firsts], converted.longitude[firsts]
        for index, place in enumerate(places.at_each(latitudes, longitudes)):
            named = batch.prefectures[groups[index]]
            is_elsewhere = place.is_ashore and named not in place.prefectures
            if is_elsewhere and not _is_near(named, latitudes[index], longitudes[index]):
                self._lines.append(batch.lines[groups[index]])

    def finish(self) -> None:
        """Warn of the rows whose point lies outside the prefecture that the row names.

        There is no warning if they are more than `_MAX_SHARE` of all the rows that name a prefecture.
        """
        if not self._lines or len(self._lines) > _MAX_SHARE * self._count:
            return
        report, named = self._job.report, self._lines[:_MAX_LISTED_LINES]
        listed = (*named, "…") if len(self._lines) > _MAX_LISTED_LINES else tuple(named)
        message = Message(
            "convert.other_prefecture", count=len(self._lines), kind=report.place_word, places=listed
        )
        report.warn(message, lines=named)
