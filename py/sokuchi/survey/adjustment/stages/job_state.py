"""What the stages of one job share: the points that are determined so far, and the growing result."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sokuchi import heights
from sokuchi.errors import SokuchiError
from sokuchi.grids.grid import Grid
from sokuchi.messages import Message
from sokuchi.result import Floats
from sokuchi.survey.adjustment.least_squares.model import Triple, list_names
from sokuchi.survey.adjustment.least_squares.solver import Solution
from sokuchi.survey.adjustment.quality import tolerances
from sokuchi.survey.adjustment.results import (
    AdjustedPoint,
    Adjustment,
    Ellipse,
    Stage,
    ToleranceCheck,
    make_finding,
)
from sokuchi.systems import Datum, System


@dataclass(kw_only=True)
class JobState:
    """The state that passes from stage to stage.

    `positions` and `elevations` hold what is fixed for the next stage: the known points, and those adjusted
    so far. `hints` are approximate coordinates. `given_geoid` is the user's geoid height in metres, if any.
    """

    system: System
    result: Adjustment
    hints: Mapping[str, Triple]
    cors: Collection[str]  # the known points that are 電子基準点
    grids: Sequence[Grid]
    given_geoid: float | None
    positions: dict[str, tuple[float, float]] = field(default_factory=dict)
    elevations: dict[str, float] = field(default_factory=dict)

    @property
    def height_kind(self) -> heights.Height:
        return elevation_kind(self.system)

    @cached_property
    def _geoid(self) -> list[Grid]:
        return geoid_of(self.system, self.grids)

    @property
    def geoid_title(self) -> str:
        return heights.title_of(self._geoid)

    def geoid_heights(self, names: Sequence[str], latitude: Floats, longitude: Floats) -> Floats:
        """Return the geoid heights in metres at the named points. Raise if one is outside the model."""
        values = heights.sum_heights(self._geoid, latitude, longitude)
        if outside := [
            name for name, height in zip(names, values.tolist(), strict=True) if math.isnan(height)
        ]:
            raise SokuchiError("network.no_geoid", names=list_names(outside), model=self.geoid_title)
        return values

    @property
    def mean_geoid(self) -> float:
        """Return the one geoid height for reducing distances, and record its use as a step.

        It is the user's value or else, as article 23 has it, the mean at the known points.
        """
        value, step = self._mean_geoid
        self.result.did(step)
        return value

    @cached_property
    def _mean_geoid(self) -> tuple[float, Message]:
        """Return the geoid height for the area in metres, and the step that says where it came from."""
        if self.given_geoid is not None:
            return self.given_geoid, Message("network.step_geoid_given", value=self.given_geoid)
        known = {name: point[:2] for name, point in self.result.known.items() if math.isfinite(point[0])}
        if not known:
            raise SokuchiError("network.needs_geoid")
        angles = self.system.projection.inverse(*np.array(list(known.values())).T)
        mean = round(float(self.geoid_heights(list(known), *angles).mean()), 3)
        return mean, Message("network.step_geoid", value=mean, model=self.geoid_title, count=len(known))

    def point(self, name: str, stage: Stage) -> AdjustedPoint:
        """Return the result's new point of this name, adding it with the stage's class if it is not there."""
        return self.result.points.setdefault(name, AdjustedPoint(name, stage.survey_class))

    def record_position(self, stage: Stage, name: str, position: Iterable[float], covariance: Floats) -> None:
        """Store a new point's position and precision, and fix the position for later stages.

        The check of its standard deviation is added to the stage. If that fails, the point is rejected.
        """
        point = self.point(name, stage)
        point.x, point.y = map(float, position)
        self.positions[name], point.survey_class = (point.x, point.y), stage.survey_class
        point.sx, point.sy = np.sqrt(covariance.diagonal()[:2]).tolist()
        point.ellipse = Ellipse.of(covariance)
        stage.deviations.append(ToleranceCheck("ms", [name], 1000 * point.ms, tolerances.POINT_POSITION))
        if stage.deviations[-1].is_exceeded:
            point.findings.append(make_finding("weak", unfit=True))

    def record_height(self, stage: Stage, name: str, height: float, variance: float) -> None:
        """Store a new point's height and precision, and fix the height for later stages.

        The check of its standard deviation is added to the stage. If that fails, the height is rejected.
        """
        point = self.point(name, stage)
        point.z = self.elevations[name] = float(height)
        point.sz = math.sqrt(variance)
        stage.deviations.append(ToleranceCheck("mh", [name], 1000 * point.sz, tolerances.POINT_HEIGHT))
        if stage.deviations[-1].is_exceeded:
            self._reject_height(point, "weak")

    def _reject_height(self, point: AdjustedPoint, cause: str) -> None:
        """Reject a point's height for this cause, and the whole point if it has no adjusted position."""
        point.is_height_fit = False
        point.findings.append(make_finding(f"height_{cause}", unfit=point.ellipse is None))

    def finish_stage(
        self, stage: Stage, solution: Solution, trial: Stage | None = None, distinct: Solution | None = None
    ) -> None:
        """Add a stage to the result, and reject those of its new positions and heights that are unreliable.

        They are rejected if the stage or its `trial` has failed, if nothing checks them, or if any of the
        stage's fixed points was rejected. `distinct` is the net without repeated measures. If it is given, it
        decides which points are unchecked. The stage also gets its suspect, and is listed as a step.
        """
        self.result.stages.append(stage.conclude(solution))
        self.result.did(stage.title)
        earlier = [self.result.points[name] for name in stage.fixed if name in self.result.points]
        checking = distinct or solution
        unchecked = set(checking.network.names_where(checking.unchecked))
        is_failed = bool(stage.failures or (trial and trial.failures))
        gives_heights = any(check.what == "mh" for check in stage.deviations)
        on_bad_position = any(point.ellipse and not point.is_fit for point in earlier)
        on_bad_height = any(not point.is_height_fit for point in earlier)
        for name in stage.new:
            point = self.point(name, stage)
            causes = []
            if is_failed:
                causes.append("failed")
            if name in unchecked:
                causes.append("unchecked")
            if stage.net.gives_positions:
                if on_bad_position:
                    causes.append("founded")
                point.findings += [make_finding(cause, unfit=True) for cause in causes]
                if gives_heights and causes:
                    point.is_height_fit = False
            else:
                for cause in causes:
                    self._reject_height(point, cause)
            if gives_heights and on_bad_height:
                self._reject_height(point, "founded")


def variance_factor(solution: Solution) -> float:
    """Return the factor from cofactors to covariances: (σ0 / prior)², or 1 if nothing is redundant."""
    return solution.sigma0_ratio**2 if solution.freedom else 1.0


def elevation_kind(system: System) -> heights.Height:
    """Return the kind of elevation that a system uses: the 2024 kind for JGD2024, and else the 2011 kind."""
    return heights.Height.ELEVATION_2024 if system.datum == Datum.JGD2024 else heights.Height.ELEVATION_2011


def geoid_of(system: System, grids: Sequence[Grid]) -> list[Grid]:
    """Return the grids that add up to the geoid model of the system's elevations."""
    return heights.geoid_parts(heights.MODEL_OF[elevation_kind(system)], grids)
