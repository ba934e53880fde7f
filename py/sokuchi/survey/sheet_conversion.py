"""The conversion of paper map sheets to a new datum, after chapter 3 of the conversion manual."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.geodesy.neighbours import distances
from sokuchi.geodesy.sheets import SIZES, Sheet
from sokuchi.messages import Message
from sokuchi.options import Route
from sokuchi.result import Caveat, Floats, Status
from sokuchi.systems import System
from sokuchi.transformer import merge_steps

TICK_SECONDS = 10
# Each edge by its corners in `Sheet.corners`, and the axis along which it runs (0 is X or latitude).
EDGES = {"上辺": (0, 1, 1), "下辺": (2, 3, 1), "左辺": (2, 0, 0), "右辺": (3, 1, 0)}
_SOLVING_ROUNDS = 3  # the conversion is so nearly linear along an edge that each gains five digits
_MOST_LINES = 200  # grid lines across one sheet
_EDGE_POINTS = 41  # points along each edge that are tested for being at sea
# In metres. A smaller gap between two sheets' corners is ignored, as the list has centimetres.
_CORNER_TOLERANCE = 0.005
_NUDGE = 1e-9  # a fraction that moves a value off a boundary that it lies exactly on


class Crossing(NamedTuple):
    """The point where a grid line or tick crosses an edge, with its value on the old and the new datum.

    The values are metres for a grid line, and arc-seconds for a tick.
    """

    edge: str
    old: float
    new: float
    point: Floats  # old X, Y


class SheetPiece(NamedTuple):
    """The part of a new sheet that an old one covers, in new coordinates."""

    new: Sheet
    old: Sheet
    south: float
    north: float
    west: float
    east: float

    @property
    def share(self) -> float:
        """Return the fraction of the new sheet's area that this piece covers."""
        return (self.north - self.south) * (self.east - self.west) / math.prod(SIZES[self.new.level])


class SheetConversion:
    """The conversion of one paper sheet: its corners, grid lines and ticks.

    Under the method `auto`, whatever lies at sea takes the correction of the nearest corner on land, as in
    the two examples of the commentary on article 15. With no such corner, it takes that of the nearest
    land. `interval` is the spacing of the grid lines in metres.
    """

    def __init__(
        self, sheet: Sheet, source: System, target: System, route: Route, interval: float | None = None
    ) -> None:
        self.sheet = sheet
        # By default the lines are 20 cm apart on the map, as in the manual's sample.
        self.interval = sheet.level / 5 if interval is None else interval
        if not max(sheet.north - sheet.south, sheet.east - sheet.west) <= _MOST_LINES * self.interval:
            raise SokuchiError("sheet.bad_interval", limit=_MOST_LINES)
        self.source, self.target = source.in_zone(sheet.zone), target.in_zone(sheet.zone)
        self.status = Status.OK
        self.steps: list[Message] = []
        self.caveats: dict[Caveat, object] = {}
        automatic = route.method == "auto"
        self.transformer = route.with_sea_method().transformer(self.source, self.target)
        self._three_parameters = (
            replace(route, method="3param").transformer(self.source, self.target) if automatic else None
        )

        result = self.transformer.transform(*sheet.corners.T)
        self.at_sea = np.array([Status.FROM_LAND in status for status in result.status])  # by corner
        self._land_corners = sheet.corners[~self.at_sea]
        # For each corner on land: its result minus that of three parameters. Only the method `auto` uses it.
        self._land_corrections = np.column_stack([result.north, result.east])[~self.at_sea]
        if self._three_parameters:
            rough = self._three_parameters.transform(*self._land_corners.T)
            self._land_corrections -= np.column_stack([rough.north, rough.east])
        self._has_land_point = bool(route.land_north)
        self.corners = self.convert(sheet.corners)
        # An edge may cross the sea between two corners on land. This records that in the status.
        self.convert(self._edge_points())

    def _edge_points(self) -> Floats:
        """Return rows of old X, Y that are evenly spaced along the four edges of the neat line."""
        along, corners = np.linspace(0, 1, _EDGE_POINTS)[:, None], self.sheet.corners
        return np.concatenate([corners[a] + along * (corners[b] - corners[a]) for a, b, _ in EDGES.values()])

    @property
    def sea_rule(self) -> str:
        """Return where points at sea take their correction from, or "" if there are none.

        It is the nearest "corner" on land, a "given" point, or the nearest "land".
        """
        if Status.FROM_LAND not in self.status:
            return ""
        if self._three_parameters and self._land_corners.size:
            return "corner"
        return "given" if self._has_land_point else "land"

    def convert(self, points: Floats) -> Floats:
        """Return the new X, Y for rows of old X, Y, and add their status, steps and caveats to the sheet's.

        Raise if any point cannot be converted.
        """
        result = self.transformer.transform(*points.T)
        for status in set(result.status):
            if not status.converted:
                raise SokuchiError(
                    "sheet.not_converted", name=self.sheet.name, cause=status.explain()
                ).offering(*status.remedies)
            self.status |= status
        merge_steps(self.steps, result.steps)
        self.caveats |= result.caveats
        new = np.column_stack([result.north, result.east])
        sea = np.flatnonzero(result.status & Status.FROM_LAND)
        if self._three_parameters and sea.size and self._land_corners.size:
            rough = self._three_parameters.transform(*points[sea].T)
            nearest = distances(points[sea], self._land_corners).argmin(axis=1)
            new[sea] = np.column_stack([rough.north, rough.east]) + self._land_corrections[nearest]
        return new

    def _coordinates_at(self, points: Floats, new: bool, angles: bool) -> Floats:
        """Return the coordinates on the `new` or the old datum of points given as old X, Y.

        They are latitude and longitude in arc-seconds if `angles` is true, and otherwise X and Y. New ones
        come from `convert`, which adds to the sheet's status and may raise.
        """
        plane = self.convert(points) if new else points
        system = self.target if new else self.source
        return np.column_stack(system.projection.inverse(*plane.T)) * 3600 if angles else plane

    def crossings(self, round_on_new: bool, angles: bool) -> list[Crossing]:
        """Return where the grid lines, or the 10″ ticks if `angles` is true, cross the old neat line.

        The lines or ticks lie at round values of the new datum if `round_on_new` is true, and otherwise of
        the old datum. A crossing that falls exactly on a corner is left out.
        """
        crossings = []
        step = TICK_SECONDS if angles else self.interval
        for edge, (first, last, axis) in EDGES.items():
            ends = self.sheet.corners[[first, last]]
            low, high = self._coordinates_at(ends, round_on_new, angles)[:, axis]
            wanted = np.arange(math.floor(low / step + _NUDGE) + 1, math.ceil(high / step - _NUDGE)) * step
            along = (wanted - low) / (high - low)  # the fraction of the edge, refined below
            for _ in range(_SOLVING_ROUNDS):
                points = ends[0] + along[:, None] * (ends[1] - ends[0])
                along += (wanted - self._coordinates_at(points, round_on_new, angles)[:, axis]) / (high - low)
            old, new = (
                self._coordinates_at(points, on_new, angles)[:, axis].tolist() for on_new in (False, True)
            )
            crossings += [Crossing(edge, *row) for row in zip(old, new, points, strict=True)]
        return crossings

    def pieces(self) -> Iterator[SheetPiece]:
        """Yield the pieces of old sheets that make up each new sheet that this one falls on (article 55).

        Yield nothing for a sheet whose corners are not those of the standard scheme.
        """
        sheet = self.sheet
        standard = self._sheet_at(sheet.corners.mean(axis=0))
        if not standard or replace(standard, name=sheet.name) != sheet:
            return  # given by corners that are not the scheme's
        shift = (self.corners - sheet.corners).mean(axis=0)
        for new in self._sheets_under(self.corners):
            for old in self._sheets_under(new.corners - shift):
                result = self.transformer.transform(*old.corners.T)
                x, y = result.north, result.east
                # Each edge is the mean of its two corners, which are in the order of `CORNER_NAMES`.
                south, north = max(new.south, x[2:].mean()), min(new.north, x[:2].mean())
                west, east = max(new.west, y[::2].mean()), min(new.east, y[1::2].mean())
                if result.converted.all() and north > south and east > west:
                    yield SheetPiece(new, old, south, north, west, east)

    def _sheet_at(self, point: Floats) -> Sheet | None:
        """Return the standard sheet of this zone and level that contains X, Y, or None if there is none."""
        with suppress(SokuchiError):
            return Sheet.containing(self.sheet.zone, point[0], point[1], self.sheet.level)
        return None

    def _sheets_under(self, corners: Floats) -> list[Sheet]:
        """Return the distinct standard sheets that contain these corners, nudged towards their centre."""
        inside = corners + _NUDGE * (corners.mean(axis=0) - corners)
        return list(dict.fromkeys(filter(None, map(self._sheet_at, inside))))


class Disagreement(NamedTuple):
    """A corner that two adjacent sheets share, and the distance between their two results for that corner."""

    first: str
    second: str
    corner: tuple[float, float]  # old X, Y
    metres: float


def disagreements(conversions: Sequence[SheetConversion]) -> list[Disagreement]:
    """Return the shared corners that two sheets convert to different positions.

    This happens at the coast, where each sheet corrects a corner from its own land.
    """
    shared: dict[tuple[int, float, float], list[tuple[str, Floats]]] = defaultdict(list)
    for conversion in conversions:
        for (x, y), new in zip(conversion.sheet.corners.tolist(), conversion.corners, strict=True):
            shared[conversion.sheet.zone, x, y].append((conversion.sheet.name, new))
    pairs = (
        Disagreement(first, second, (x, y), math.dist(a, b))
        for (_, x, y), sheets in shared.items()
        for (first, a), (second, b) in itertools.combinations(sheets, 2)
    )
    return [pair for pair in pairs if pair.metres > _CORNER_TOLERANCE]
