"""An even sample of a file's points and lines by status, for the map."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sokuchi.errors import SokuchiError
from sokuchi.result import FIRST_FAILURE, Floats, Integers
from sokuchi.systems import System
from sokuchi.transformer import Transformer

KINDS = ("ok", "marked", "failed")
_MOST = 2000  # of each kind, so that a few bad points are never thinned away by many good ones


_MOST_PATHS, _MOST_ON_A_PATH, _MOST_ON_PATHS = 3000, 500, 40_000


class _Path(NamedTuple):
    points: Floats  # north and east
    zone: int
    kind: str


class Positions:
    def __init__(self) -> None:
        self._kept = [np.empty((0, 3)) for _ in KINDS]  # north, east, zone
        self._stride, self._seen = [1] * len(KINDS), [0] * len(KINDS)
        self._paths: list[_Path] = []
        self._paths_seen, self._path_stride, self._on_paths = 0, 1, 0

    @property
    def thinned(self) -> bool:
        return max(*self._stride, self._path_stride) > 1

    def add_path(self, north: Floats, east: Floats, zone: int, status: int) -> None:
        self._paths_seen += 1
        if (self._paths_seen - 1) % self._path_stride and not status:
            return
        some = np.append(np.arange(0, north.size - 1, north.size // _MOST_ON_A_PATH + 1), north.size - 1)
        kind = KINDS[(status > 0) + (status >= FIRST_FAILURE)]
        self._paths.append(_Path(np.array([north[some], east[some]]), zone, kind))
        self._on_paths += some.size
        if len(self._paths) > _MOST_PATHS or self._on_paths > _MOST_ON_PATHS:
            self._paths, self._path_stride = self._paths[::2], self._path_stride * 2
            self._on_paths = sum(path.points.shape[1] for path in self._paths)

    def paths_on_map(self, source: System) -> Iterator[tuple[str, list[list[float]]]]:
        """Each with its kind. One that closes is a polygon's ring."""
        for zone in {path.zone for path in self._paths}:
            own = [path for path in self._paths if path.zone == zone]
            every = _on_wgs84(source.in_zone(zone or None), *np.hstack([path.points for path in own]))
            parts = np.split(every, np.cumsum([path.points.shape[1] for path in own])[:-1])
            yield from (
                (path.kind, part.tolist())
                for path, part in zip(own, parts, strict=True)
                if np.isfinite(part).all()
            )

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


def _on_wgs84(system: System, north: Floats, east: Floats) -> Floats:
    with suppress(SokuchiError):  # an unnamed plane, or a site without the grid: then there is no map
        result = Transformer(system, "wgs84").transform(north, east)
        return np.round([result.north, result.east], 6).T
    return np.full((north.size, 2), np.nan)


def map_positions(system: System, north: Floats, east: Floats) -> list[list[float]]:
    found = _on_wgs84(system, north, east)
    pairs: list[list[float]] = found[np.isfinite(found[:, 0])].tolist()
    return pairs
