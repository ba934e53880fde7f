"""Converts points from one reference system to another."""

import datetime
import math
import os
from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from typing import Any, SupportsIndex, cast

import numpy as np
from numpy.typing import ArrayLike

from sokuchi import codes, unconverted_heights, validation
from sokuchi.chain import Chain, CorrectionOptions, Epoch, TokyoOptions
from sokuchi.dates import read_days
from sokuchi.errors import SokuchiError
from sokuchi.geodesy.box import JAPAN
from sokuchi.geodesy.zones import MERCATOR, UTM_ZONES, Projection
from sokuchi.grids.grid import Family, Grid
from sokuchi.grids.load import load_grids
from sokuchi.heights import BLOCK_POINTS, Height, HeightChange
from sokuchi.messages import Message
from sokuchi.result import Caveat, Floats, Point, Points, Result, Status
from sokuchi.step_records import ProjectionStep
from sokuchi.steps import EarthquakeShift, EpochShift, Method, TokyoShift
from sokuchi.systems import Datum, System, parse_enum

GridSource = Grid | str | os.PathLike[str]

# The largest plane coordinate that is accepted. Much farther, and the projection wraps round the Earth.
_NATIONAL_LIMIT_METRES = 5e6
_LIMIT_METRES_BY_ZONE = {**dict.fromkeys(UTM_ZONES, 5.5e6), MERCATOR: 2e7}
_LIKE_ANGLES = Caveat(Message("system.like_angles"), "warning")


def _is_in_japan(latitude: float, longitude: float) -> bool:
    return JAPAN.south <= latitude <= JAPAN.north and JAPAN.west <= longitude <= JAPAN.east


def _look_like_angles(points: Points) -> bool:
    """Tell whether all the valid points would lie in Japan if they were read as degrees, in either order.

    The first valid point decides which order is tried. If there is none, the answer is False.
    """
    first = int(points.not_failed.argmax()) if points.north.size else None
    for one, other in ((points.north, points.east), (points.east, points.north)):
        if first is not None and _is_in_japan(one[first], other[first]):
            return bool(JAPAN.holds(one, other)[points.not_failed].all())
    return False


class Transformer:
    """Converts points between two systems.

    North comes first: latitude and longitude in degrees, or X and Y in metres. Heights are in metres.

    Args:
        source: The system of the input: a `System`, a name such as "tokyo:9", or an EPSG code.
        target: The system of the output, given in the same way.
        method: How to cross between the Tokyo Datum and JGD2000. "grid" uses the TKY2JGD grid alone. Where
            that has no cell, "auto" uses three parameters, and "sea" corrects those from a point on land.
            "3param" and the formulas "nowral", "poly1", "poly2" and "poly3" use no grid.
        grids: GSI's grid files, as paths or loaded. Each is applied at its place in the chain of datums, and
            earthquakes in order of date.
        allow_uncorrected: Convert and mark the points that need the 2011 Tohoku grid when it is absent.
            Otherwise they fail.
        reverse: Undo the earthquake corrections, where the source and the target share their positions.
        epoch: "to-current" or "to-reference". It needs a semi-dynamic grid.
        height_from: The kind of the input heights: "ellipsoidal", "elevation2024" or "elevation2011". The
            code of a 3D or compound system gives it too.
        height_to: The kind of the output heights. By default it is the same.
        land_point: For "sea", north and east in the source system of a point to use in place of the nearest
            land.
        assess: Give `details["gradient"]`, the TKY2JGD grid's distortion at each point in ppm, and `taken`.
        surveyed: The year or date of the coordinates on the older datum, which says what corrections they
            lack.
        kept: Further grids, such as `kept_grids()`, which are used only where they are due.

    Raises:
        SokuchiError: If a system or an option is unknown, the options do not fit together, or a grid that
            they need is missing or unreadable.

    >>> result = Transformer("tokyo:9", "jgd2000:9").transform(58000.071, 35400.234)
    >>> round(result.north, 4), round(result.east, 4), result.status
    (58354.0996, 35106.9733, <Status.OK: 0>)
    """

    height_caveat: Caveat | None = None  # the warning for heights that pass through unconverted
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
        self.method, self._assess = parse_enum(Method, method), assess
        self.grids, kept = gather_grids(grids), gather_grids(kept)
        keywords = {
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
        # The arguments that differ from their defaults are kept for `repr` and for pickling.
        self._systems = [str(system) if isinstance(system, System) else system for system in (source, target)]
        self._keywords: dict[str, Any] = {name: value for name, value in keywords.items() if value}
        corrections = CorrectionOptions(
            allow_uncorrected=allow_uncorrected,
            reverse=reverse,
            epoch=parse_enum(Epoch, epoch) if epoch else None,
            surveyed=None if surveyed is None or surveyed == "" else read_days(surveyed),
        )
        verticals = codes.vertical_of(source), codes.vertical_of(target)
        heights = self._parse_height_kinds(*codes.height_kinds(verticals, height_from, height_to))
        source_kind = verticals[0].kind if verticals[0] else None
        self.height_caveat = None
        if not heights:
            self.height_caveat = unconverted_heights.caveat(
                self.source.datum, self.target.datum, source_kind, verticals[1]
            )
        tokyo = TokyoOptions(
            method=self.method,
            land=self._land_point_on_tokyo(land_point) if land_point else None,
            assess=assess,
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
        """Pickle a transformer as the arguments of its constructor.

        A subclass has different arguments, so it is pickled in the default way.
        """
        if type(self) is not Transformer:
            return super().__reduce_ex__(protocol)
        return partial(Transformer, **self._keywords), tuple(self._systems)

    def _land_point_on_tokyo(self, point: tuple[float, float]) -> tuple[float, float]:
        """Return the land point in degrees on the Tokyo Datum. Raise unless the method is `sea`."""
        if self.method != Method.SEA:
            raise SokuchiError("survey.land_point_unused")
        result = Transformer(
            self.source,
            "tokyo",
            "grid",
            [grid for grid in self.grids if grid.family == Family.TKY2JGD],
            allow_uncorrected=True,
        ).transform(*point)
        return result.north, result.east

    def _parse_height_kinds(
        self, height_from: str | None, height_to: str | None
    ) -> tuple[Height, Height] | None:
        """Return the kinds of height to convert from and to, or None if neither is given.

        Raise if only the target's kind is given, or for ellipsoidal heights on the Tokyo Datum.
        """
        if not height_from:
            if height_to:
                raise SokuchiError("system.needs_height_from")
            return None
        kinds = parse_enum(Height, height_from), parse_enum(Height, height_to or height_from)
        ends = zip((self.source.datum, self.target.datum), kinds, strict=True)
        if (Datum.TOKYO, Height.ELLIPSOIDAL) in ends:
            raise SokuchiError("system.heights_on_tokyo")
        return kinds

    @property
    def grid_titles(self) -> tuple[str, ...]:
        """Return the titles and versions of the datum, earthquake and epoch grids that may be used."""
        grids: list[Grid] = []
        for step in self.steps:
            if isinstance(step, TokyoShift | EarthquakeShift):
                grids += step.grids
        grids += [step.grid for step in self.steps if isinstance(step, EpochShift)]
        return tuple(grid.title for grid in grids)

    @property
    def height_titles(self) -> tuple[str, ...]:
        """Return the titles of the geoid or revision grids that change the kind of height."""
        return tuple(
            grid.title for step in self.steps if isinstance(step, HeightChange) for grid in step.grids
        )

    def transform(self, north: ArrayLike, east: ArrayLike, height: ArrayLike | None = None) -> Result:
        """Convert one point or many.

        Args:
            north: Latitude in degrees, or X in metres if the source has a zone: a number, a sequence or an
                array.
            east: Longitude in degrees, or Y in metres.
            height: Metres. NaN means that a point has no height.

        Returns:
            A `Result` shaped like the input. A point that cannot be converted raises nothing: its coordinates
            are NaN, and its status gives the cause.

        Raises:
            SokuchiError: If the values are not numbers, or their shapes do not broadcast together.
        """
        if isinstance(north, float | int) and isinstance(east, float | int):
            has_fast_path = type(self) is Transformer and not self._assess
            result = self._transform_one(float(north), float(east), height) if has_fast_path else None
            if result:
                return result
        points = Points.of(north, east, height)
        if self.source.zone and _look_like_angles(points):
            points.warn(points.not_failed, _LIKE_ANGLES)
        plane = (
            None if self.target.zone is None else (np.empty_like(points.north), np.empty_like(points.east))
        )
        for start in range(0, points.north.size, BLOCK_POINTS):
            part = slice(start, start + BLOCK_POINTS)
            heights = None if points.height is None else points.height[part]
            block = Points(points.north[part], points.east[part], heights, points.status[part], ())
            self._to_target_datum(block)
            if plane:
                plane[0][part], plane[1][part] = self._project(block)
            self._merge_records(points, block, part)
        return points.result(plane)

    def _merge_records(self, points: Points, block: Points, part: slice) -> None:
        """Copy a block's steps, details and caveats into `points`, of which the block is the slice `part`.

        With `assess`, also copy which points took each step.
        """
        merge_steps(points.steps, block.steps)
        for name, values in block.details.items():
            points.note(name, part, values)
        for caveat, where in block.caveats.items():
            points.caveats.setdefault(caveat, np.zeros(points.north.size, bool))[part] = where
        if self._assess:
            for step, where in block.taken.items():
                points.taken.setdefault(step, np.zeros(points.north.size, bool))[part] = where

    @cached_property
    def _projections(self) -> list[tuple[Projection, Message] | None]:
        """Return the source's and the target's projection, each with its step, or None if it has no zone."""
        ends = ((self.source, True), (self.target, False))
        return [
            (system.projection, ProjectionStep(system.title, is_inverse)) if system.zone else None
            for system, is_inverse in ends
        ]

    def _transform_one(self, north: float, east: float, height: ArrayLike | None) -> Result | None:
        """Convert a single point without numpy arrays, whose overhead is far larger than the arithmetic.

        Return None for an unusual point, which the caller must convert with the array code.
        """
        if height is not None and not (isinstance(height, float | int) and math.isfinite(height)):
            return None
        point = Point(north, east, None if height is None else float(height), [], {})
        source_plane, target_plane = self._projections
        if not (abs(north) <= self._coordinate_limit and abs(east) <= self._coordinate_limit):
            return None
        if source_plane:
            if _is_in_japan(north, east) or _is_in_japan(east, north):  # X and Y that look like angles
                return None
            projection, record = source_plane
            point.north, point.east = projection.inverse_one(north, east)
            point.steps.append(record)
        if not _is_in_japan(point.north, point.east):
            return None
        for step in self.steps:
            if not step.apply_to_one(point):
                return None
        if self.height_caveat and height is not None:
            point.caveats[self.height_caveat] = True
        coordinates = point.north, point.east
        if target_plane:
            projection, record = target_plane
            coordinates = projection.forward_one(point.north, point.east)
            point.steps.append(record)
        point.steps = list(dict.fromkeys(point.steps))
        return point.result(*coordinates)

    @cached_property
    def _coordinate_limit(self) -> float:
        """Return the largest X or Y, in metres, that is accepted in the source's zone."""
        return _LIMIT_METRES_BY_ZONE.get(self.source.zone or 0, _NATIONAL_LIMIT_METRES)

    def _to_target_datum(self, points: Points) -> None:
        """Turn source coordinates into latitude and longitude on the target datum, in place.

        This applies all the steps, including those for heights and epochs, and attaches any `height_caveat`.
        Points that are nowhere near Japan fail.
        """
        if self.source.zone is not None:
            is_too_far = np.maximum(np.abs(points.north), np.abs(points.east)) > self._coordinate_limit
            points.fail(is_too_far, Status.OUT_OF_RANGE)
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
        """Return the name of the method, such as "auto"."""
        return self.method.value

    def _project(self, points: Points) -> tuple[Floats, Floats]:
        """Return the points' X and Y in the target's zone, and record that step."""
        if points.not_failed.any():
            points.steps.append(ProjectionStep(self.target.title, is_inverse=False))
        return self.target.projection.forward(points.north, points.east)


def gather_grids(sources: Iterable[GridSource]) -> tuple[Grid, ...]:
    """Return the grids, loading those that are given as paths.

    Raise if a grid is given twice, since the same correction would then move a point twice.
    """
    if isinstance(sources, Grid | str | os.PathLike):
        sources = [sources]
    sources = validation.items("grids", sources)
    grids: list[Grid] = []
    for source in sources:
        grids += [source] if isinstance(source, Grid) else load_grids(source)
    keys = [(grid.title, grid.family) for grid in grids]
    if repeated := [title for title, family in keys if keys.count((title, family)) > 1]:
        raise SokuchiError("system.grid_twice", name=repeated[0])
    return tuple(grids)


def merge_steps(known: list[Message], more: Sequence[Message]) -> None:
    """Add to `known`, in place, the steps of `more` that it lacks.

    Each new step is inserted after the step that precedes it in `more`.
    """
    place = 0
    for step in more:
        if step not in known:
            known.insert(place, step)
        place = known.index(step) + 1
