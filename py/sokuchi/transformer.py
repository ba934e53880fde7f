"""Converting points from one reference system to another."""

import datetime
import math
import os
from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from typing import Any, SupportsIndex, cast

import numpy as np
from numpy.typing import ArrayLike

from sokuchi import codes, unconverted_heights, validation
from sokuchi.chain import Chain, Corrections, Epoch, TokyoChoices
from sokuchi.dates import read_days
from sokuchi.errors import SokuchiError
from sokuchi.geodesy.box import JAPAN
from sokuchi.geodesy.zones import MERCATOR, UTM_ZONES, Projection
from sokuchi.grids.grid import Family, Grid
from sokuchi.grids.load import load_grids
from sokuchi.heights import BLOCK, Height, HeightChange
from sokuchi.messages import Message
from sokuchi.result import Caveat, Floats, Point, Points, Result, Status
from sokuchi.step_records import ProjectionStep
from sokuchi.steps import Earthquake, EpochShift, Method, TokyoShift
from sokuchi.systems import Datum, System, named

GridSource = Grid | str | os.PathLike[str]

# Metres from the origin. Much farther, and the projection wraps round the Earth.
_FARTHEST_IN_A_ZONE, _FARTHEST = 5e6, {**dict.fromkeys(UTM_ZONES, 5.5e6), MERCATOR: 2e7}
_LIKE_ANGLES = Caveat(Message("system.like_angles"), "warning")


def _is_in_japan(latitude: float, longitude: float) -> bool:
    return JAPAN.south <= latitude <= JAPAN.north and JAPAN.west <= longitude <= JAPAN.east


def _look_like_angles(points: Points) -> bool:
    """Whether all that can be read would be in Japan as degrees, in either order."""
    first = int(points.alive.argmax()) if points.north.size else None
    for one, other in ((points.north, points.east), (points.east, points.north)):
        if first is not None and _is_in_japan(one[first], other[first]):
            return bool(JAPAN.holds(one, other)[points.alive].all())
    return False


class Transformer:
    """Converts points. North comes first: latitude and longitude in degrees, or X and Y in metres.

    >>> result = Transformer("tokyo:9", "jgd2000:9").transform(58000.071, 35400.234)
    >>> round(result.north, 4), round(result.east, 4), result.status
    (58354.0996, 35106.9733, <Status.OK: 0>)

    `method`: for the step between Tokyo and JGD2000: "auto", "grid", "3param", "sea", or a formula.
    `land_point`: for "sea", in the source system, in place of the nearest land.
    `assess`: give each point's `details["gradient"]`, the TKY2JGD grid's distortion there in ppm.
    `grids`: GSI's files, as paths or loaded. Each finds its place; earthquakes go by their dates.
    `kept`: more of them, such as `kept_grids()`, which are used only where they are due.
    `surveyed`: the year or date of the results on the older datum, which says what corrections they lack.
    `allow_uncorrected`: convert points that need the absent 2011 Tohoku grid, and mark them.
    `reverse`: undo the earthquakes, where source and target share their positions.
    `epoch`: "to-current" or "to-reference", with a semi-dynamic grid.
    `height_from`, `height_to`: "ellipsoidal", "elevation2024" or "elevation2011". The code of a 3D or
    compound system gives them too.
    """

    height_caveat: Caveat | None = None
    _assess = False

    def __init__(
        self,
        source: System | str | int,
        target: System | str | int,
        method: str = "auto",
        grids: Iterable[GridSource] = (),
        *,
        allow_uncorrected: bool = False,
        reverse: bool = False,
        epoch: str | None = None,
        height_from: str | None = None,
        height_to: str | None = None,
        land_point: tuple[float, float] | None = None,
        assess: bool = False,
        surveyed: str | int | datetime.date | None = None,
        kept: Iterable[GridSource] = (),
    ) -> None:
        self.source, self.target = System.parse(source), System.parse(target)
        validation.singles(allow_uncorrected=allow_uncorrected, reverse=reverse, assess=assess)
        validation.singles(epoch=epoch, height_from=height_from, height_to=height_to, surveyed=surveyed)
        if land_point is not None:
            land_point = cast(tuple[float, float], validation.several_numbers("land_point", land_point, 2))
        self.method, self._assess = named(Method, method), assess
        self.grids, kept = gather_grids(grids), gather_grids(kept)
        given = {
            "method": self.method != Method.AUTO and self.method.value,
            "grids": self.grids,
            "allow_uncorrected": allow_uncorrected,
            "reverse": reverse,
            "epoch": epoch,
            "height_from": height_from,
            "height_to": height_to,
            "land_point": land_point,
            "assess": assess,
            "surveyed": surveyed,
            "kept": kept,
        }
        self._systems = [str(own) if isinstance(own, System) else own for own in (source, target)]
        self._keywords: dict[str, Any] = {name: value for name, value in given.items() if value}
        corrections = Corrections(
            allow_uncorrected=allow_uncorrected,
            reverse=reverse,
            epoch=named(Epoch, epoch) if epoch else None,
            surveyed=None if surveyed is None or surveyed == "" else read_days(surveyed),
        )
        verticals = codes.vertical_of(source), codes.vertical_of(target)
        heights = self._heights(*codes.height_kinds(verticals, height_from, height_to))
        kind = verticals[0].kind if verticals[0] else None
        self.height_caveat = (
            None
            if heights
            else unconverted_heights.caveat(self.source.datum, self.target.datum, kind, verticals[1])
        )
        tokyo = TokyoChoices(
            method=self.method, land=self._on_tokyo(land_point) if land_point else None, assess=assess
        )
        chain = Chain(
            self.source.datum,
            self.target.datum,
            grids=self.grids,
            kept=kept,
            tokyo=tokyo,
            corrections=corrections,
            heights=heights,
        )
        self.steps = chain.steps()

    def __repr__(self) -> str:
        keywords = (f"{name}={value!r}" for name, value in self._keywords.items())
        return f"Transformer({', '.join([*map(repr, self._systems), *keywords])})"

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        """By its arguments. A subclass has others, and is pickled as any object is."""
        if type(self) is not Transformer:
            return super().__reduce_ex__(protocol)
        return partial(Transformer, **self._keywords), tuple(self._systems)

    def _on_tokyo(self, point: tuple[float, float]) -> tuple[float, float]:
        if self.method != Method.SEA:
            raise SokuchiError("survey.land_point_unused")
        found = Transformer(
            self.source,
            "tokyo",
            "grid",
            [g for g in self.grids if g.family == Family.TKY2JGD],
            allow_uncorrected=True,
        ).transform(*point)
        return found.north, found.east

    def _heights(self, height_from: str | None, height_to: str | None) -> tuple[Height, Height] | None:
        if not height_from:
            if height_to:
                raise SokuchiError("system.needs_height_from")
            return None
        kinds = named(Height, height_from), named(Height, height_to or height_from)
        if (Datum.TOKYO, Height.ELLIPSOIDAL) in zip(
            (self.source.datum, self.target.datum), kinds, strict=True
        ):
            raise SokuchiError("system.heights_on_tokyo")
        return kinds

    @property
    def grid_titles(self) -> tuple[str, ...]:
        """The horizontal grids that this conversion can use, with their versions."""
        shifts = [step for step in self.steps if isinstance(step, TokyoShift | Earthquake)]
        epochs = [step.grid for step in self.steps if isinstance(step, EpochShift)]
        return tuple(grid.title for grid in [*(grid for step in shifts for grid in step.grids), *epochs])

    @property
    def height_titles(self) -> tuple[str, ...]:
        return tuple(
            grid.title for step in self.steps if isinstance(step, HeightChange) for grid in step.grids
        )

    def transform(self, north: ArrayLike, east: ArrayLike, height: ArrayLike | None = None) -> Result:
        """Convert scalars, sequences or arrays. A height of NaN means that the point has none."""
        if isinstance(north, float | int) and isinstance(east, float | int):
            is_plain = type(self) is Transformer and not self._assess
            if is_plain and (result := self._transform_one(float(north), float(east), height)):
                return result
        points = Points.of(north, east, height)
        if self.source.zone and _look_like_angles(points):
            points.warn(points.alive, _LIKE_ANGLES)
        plane = (
            None if self.target.zone is None else (np.empty_like(points.north), np.empty_like(points.east))
        )
        for start in range(0, points.north.size, BLOCK):
            part = slice(start, start + BLOCK)
            heights = None if points.height is None else points.height[part]
            block = Points(points.north[part], points.east[part], heights, points.status[part], ())
            self._to_target_datum(block)
            if plane:
                plane[0][part], plane[1][part] = self._project(block)
            merge_steps(points.steps, block.steps)
            for name, values in block.details.items():
                points.note(name, part, values)
            for caveat, where in block.caveats.items():
                points.caveats.setdefault(caveat, np.zeros(points.north.size, bool))[part] = where
            for step, where in block.taken.items() if self._assess else ():
                points.taken.setdefault(step, np.zeros(points.north.size, bool))[part] = where
        return points.result(plane)

    @cached_property
    def _planes(self) -> list[tuple[Projection, Message] | None]:
        """The source's and the target's projection, each with the name of its step."""
        ends = ((self.source, True), (self.target, False))
        return [
            (system.projection, ProjectionStep(system.title, is_inverse)) if system.zone else None
            for system, is_inverse in ends
        ]

    def _transform_one(self, north: float, east: float, height: ArrayLike | None) -> Result | None:
        """Arrays cost far more than one point's arithmetic. None for a point that needs them all the same."""
        if height is not None and not (isinstance(height, float | int) and math.isfinite(height)):
            return None
        point, (old, new) = (
            Point(north, east, None if height is None else float(height), [], {}),
            self._planes,
        )
        if not (abs(north) <= self._farthest and abs(east) <= self._farthest):
            return None
        if old:
            if _is_in_japan(north, east) or _is_in_japan(east, north):
                return None
            point.north, point.east = old[0].inverse_one(north, east)
            point.steps.append(old[1])
        if not _is_in_japan(point.north, point.east):
            return None
        for step in self.steps:
            if not step.for_one(point):
                return None
        if self.height_caveat and height is not None:
            point.caveats[self.height_caveat] = True
        point.steps = list(dict.fromkeys([*point.steps, new[1]] if new else point.steps))
        return point.result(
            *(new[0].forward_one(point.north, point.east) if new else (point.north, point.east))
        )

    @cached_property
    def _farthest(self) -> float:
        return _FARTHEST.get(self.source.zone or 0, _FARTHEST_IN_A_ZONE)

    def _to_target_datum(self, points: Points) -> None:
        if self.source.zone is not None:
            points.fail(
                np.maximum(np.abs(points.north), np.abs(points.east)) > self._farthest, Status.OUT_OF_RANGE
            )
            points.north[:], points.east[:] = self.source.projection.inverse(points.north, points.east)
            points.steps.append(ProjectionStep(self.source.title, is_inverse=True))
        if not JAPAN.holds_all(points.north, points.east):
            points.fail(~JAPAN.holds(points.north, points.east), Status.OUT_OF_RANGE)
        for step in self.steps:
            step(points)
        if self.height_caveat and points.height is not None:
            points.warn(~np.isnan(points.height), self.height_caveat)

    @property
    def method_name(self) -> str:
        return self.method.value

    def _project(self, points: Points) -> tuple[Floats, Floats]:
        if points.alive.any():
            points.steps.append(ProjectionStep(self.target.title, is_inverse=False))
        return self.target.projection.forward(points.north, points.east)


def gather_grids(sources: Iterable[GridSource]) -> tuple[Grid, ...]:
    """Load those that are paths. The same correction twice would move a point twice, so it is refused."""
    if isinstance(sources, Grid | str | os.PathLike):
        sources = [sources]
    sources = validation.items("grids", sources)
    grids = tuple(
        grid for item in sources for grid in ([item] if isinstance(item, Grid) else load_grids(item))
    )
    keys = [(grid.title, grid.family) for grid in grids]
    if repeated := [title for title, family in keys if keys.count((title, family)) > 1]:
        raise SokuchiError("system.grid_twice", name=repeated[0])
    return grids


def merge_steps(known: list[Message], more: Sequence[Message]) -> None:
    """Add the steps that further points took, each after the one that it followed."""
    place = 0
    for step in more:
        if step not in known:
            known.insert(place, step)
        place = known.index(step) + 1
