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
_MAX_POINTS = 2000  # of each kind, so that a few bad points are never thinned away by many good ones
_MAX_PATHS = 3000
_MAX_POINTS_PER_PATH = 500
_MAX_POINTS_ON_PATHS = 40_000  # on all the paths together


def _kind_of(status: int) -> str:
    """Return which of `KINDS` a status belongs to."""
    if status >= FIRST_FAILURE:
        return "failed"
    return "marked" if status else "ok"


class _Path(NamedTuple):
    points: Floats  # north and east
    zone: int
    kind: str


class Positions:
    """A bounded sample of source points and lines. When it is full, every second one is dropped."""

    def __init__(self) -> None:
        self._samples = [np.empty((0, 3)) for _ in KINDS]  # north, east, zone
        # For each kind: one point in `_stride` is kept, and `_seen` have been offered.
        self._stride, self._seen = [1] * len(KINDS), [0] * len(KINDS)
        self._paths: list[_Path] = []
        self._paths_seen, self._path_stride, self._points_on_paths = 0, 1, 0

    @property
    def thinned(self) -> bool:
        """Tell whether any points or lines were dropped from the sample."""
        return max(*self._stride, self._path_stride) > 1

    def add_path(self, north: Floats, east: Floats, zone: int, status: int) -> None:
        """Offer a line or ring to the sample, with fewer vertices if it is long.

        Of the lines that are `ok`, only every n-th is taken; others always are. When the sample is full,
        every second line in it is dropped, whatever its status.
        """
        self._paths_seen += 1
        if (self._paths_seen - 1) % self._path_stride and not status:
            return
        stride = north.size // _MAX_POINTS_PER_PATH + 1
        vertices = np.append(np.arange(0, north.size - 1, stride), north.size - 1)
        self._paths.append(_Path(np.array([north[vertices], east[vertices]]), zone, _kind_of(status)))
        self._points_on_paths += vertices.size
        if len(self._paths) > _MAX_PATHS or self._points_on_paths > _MAX_POINTS_ON_PATHS:
            self._paths, self._path_stride = self._paths[::2], self._path_stride * 2
            self._points_on_paths = sum(path.points.shape[1] for path in self._paths)

    def paths_on_map(self, source: System) -> Iterator[tuple[str, list[list[float]]]]:
        """Yield each line's kind and its [latitude, longitude] pairs on WGS 84.

        A closed one is a polygon's ring. A line is left out if any of its points cannot be converted.
        """
        for zone in {path.zone for path in self._paths}:
            paths = [path for path in self._paths if path.zone == zone]
            positions = _to_wgs84(source.in_zone(zone or None), *np.hstack([path.points for path in paths]))
            parts = np.split(positions, np.cumsum([path.points.shape[1] for path in paths])[:-1])
            yield from (
                (path.kind, part.tolist())
                for path, part in zip(paths, parts, strict=True)
                if np.isfinite(part).all()
            )

    def add(self, north: Floats, east: Floats, zones: Integers, status: NDArray[np.uint32]) -> None:
        """Offer points to the sample, which keeps every n-th one of each kind."""
        kinds = (status > 0).astype(np.intp) + (status >= FIRST_FAILURE)  # indices into KINDS
        for kind in range(len(KINDS)):
            members = np.flatnonzero(kinds == kind)
            first = -self._seen[kind] % self._stride[kind]  # continues the stride of the previous batch
            chosen = members[first :: self._stride[kind]]
            self._seen[kind] += members.size
            self._samples[kind] = np.vstack(
                [self._samples[kind], np.column_stack([north[chosen], east[chosen], zones[chosen]])]
            )
            while len(self._samples[kind]) > _MAX_POINTS:
                self._samples[kind], self._stride[kind] = self._samples[kind][::2], self._stride[kind] * 2

    def on_map(self, source: System) -> dict[str, list[list[float]]]:
        """Return the sampled points as [latitude, longitude] pairs on WGS 84, by kind.

        They come from the source coordinates, so a point that failed shows too if it is anywhere near
        Japan.
        """
        by_kind: dict[str, list[list[float]]] = {kind: [] for kind in KINDS}
        for kind, sample in zip(KINDS, self._samples, strict=True):
            for zone in set(sample[:, 2].astype(int).tolist()):
                by_kind[kind] += map_positions(
                    source.in_zone(zone or None), *sample[sample[:, 2] == zone, :2].T
                )
        return by_kind


def _to_wgs84(system: System, north: Floats, east: Floats) -> Floats:
    """Return a row of latitude and longitude on WGS 84 for each point, or NaN if it cannot be converted."""
    with suppress(SokuchiError):  # an unnamed plane, or a site without the grid: then there is no map
        result = Transformer(system, "wgs84").transform(north, east)
        return np.round([result.north, result.east], 6).T
    return np.full((north.size, 2), np.nan)


def map_positions(system: System, north: Floats, east: Floats) -> list[list[float]]:
    """Return [latitude, longitude] on WGS 84 for each point, leaving out those that cannot be converted."""
    positions = _to_wgs84(system, north, east)
    pairs: list[list[float]] = positions[np.isfinite(positions[:, 0])].tolist()
    return pairs
