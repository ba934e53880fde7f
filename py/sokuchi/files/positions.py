"""An even sample of a file's points by status, for the map."""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from sokuchi.errors import SokuchiError
from sokuchi.result import FIRST_FAILURE, Floats, Integers
from sokuchi.systems import System
from sokuchi.transformer import Transformer

KINDS = ("ok", "marked", "failed")
_MOST = 2000  # of each kind, so that a few bad points are never thinned away by many good ones


class Positions:
    def __init__(self) -> None:
        self._kept = [np.empty((0, 3)) for _ in KINDS]  # north, east, zone
        self._stride, self._seen = [1] * len(KINDS), [0] * len(KINDS)

    @property
    def thinned(self) -> bool:
        return max(self._stride) > 1

    def add(self, north: Floats, east: Floats, zones: Integers, status: NDArray[np.uint32]) -> None:
        kinds = (status > 0).astype(np.intp) + (status >= FIRST_FAILURE)
        for kind in range(len(KINDS)):
            members = np.flatnonzero(kinds == kind)
            chosen = members[-self._seen[kind] % self._stride[kind] :: self._stride[kind]]
            self._seen[kind] += members.size
            self._kept[kind] = np.vstack(
                [self._kept[kind], np.column_stack([north[chosen], east[chosen], zones[chosen]])]
            )
            while len(self._kept[kind]) > _MOST:
                self._kept[kind], self._stride[kind] = self._kept[kind][::2], self._stride[kind] * 2

    def on_map(self, source: System) -> dict[str, list[list[float]]]:
        """Latitude and longitude, as read: a point that failed shows too, if it is anywhere near Japan."""
        found: dict[str, list[list[float]]] = {kind: [] for kind in KINDS}
        for kind, kept in zip(KINDS, self._kept, strict=True):
            for zone in set(kept[:, 2].astype(int).tolist()):
                found[kind] += map_positions(source.in_zone(zone or None), *kept[kept[:, 2] == zone, :2].T)
        return found


def map_positions(system: System, north: Floats, east: Floats) -> list[list[float]]:
    with suppress(SokuchiError):  # an unnamed plane, or a site without the grid: then there is no map
        result = Transformer(system, "wgs84").transform(north, east)
        pairs: list[list[float]] = np.round([result.north, result.east], 6).T[result.converted].tolist()
        return pairs
    return []
