"""The results of an adjustment. Coordinates and deviations are in metres; checks are in mm and seconds."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sokuchi.messages import Message, quote
from sokuchi.result import Floats, Status
from sokuchi.survey.adjustment.least_squares import suspects
from sokuchi.survey.adjustment.least_squares.model import NOWHERE, RHO, Measure, Triple, format_path
from sokuchi.survey.adjustment.least_squares.solver import Solution
from sokuchi.survey.adjustment.observations import Observation
from sokuchi.survey.record import Finding
from sokuchi.systems import System

MM, SECONDS = "mm", "″"
_CHECKS_OF_KNOWN_POINTS = ("known_position", "known_height")


class AdjustmentMethod(StrEnum):
    """How the conversion manual obtains new results: from the old observations, or from new ones."""

    RECOMPUTE = "recompute"  # 改算
    RESURVEY = "resurvey"  # 改測


class NetworkKind(StrEnum):
    """The kind of network that a stage adjusts."""

    TRIAL = "trial"  # 仮定三次元網: one known point is fixed
    GNSS = "gnss"
    HORIZONTAL = "horizontal"
    LEVELLING = "levelling"
    HEIGHTS = "heights"
    GAMA = "gama"

    @property
    def gives_positions(self) -> bool:
        return self not in (NetworkKind.LEVELLING, NetworkKind.HEIGHTS)


@dataclass(frozen=True)
class ToleranceCheck:
    """A value and its limit, both in `unit`. The limit is None if there is none.

    `what` is the kind of check, and ends the key of its title. `path` names the points concerned. `sides` and
    `km` are the number of sides and the length of a route or loop.
    """

    what: str
    path: Sequence[str]
    value: float
    limit: float | None
    unit: str = MM
    sides: int = 0
    km: float = math.nan
    note: str = ""

    @property
    def is_exceeded(self) -> bool:
        """Return whether the magnitude is above the limit when both are rounded to 0.1, as printed."""
        return self.limit is not None and round(abs(self.value), 1) > round(self.limit, 1)

    @property
    def title(self) -> Message:
        return Message(f"network.check_{self.what}")

    @property
    def where(self) -> str:
        """Return the names of the points concerned, followed by the note in brackets."""
        return format_path(self.path) + (f" ({quote(self.note)})" if self.note else "")


def path_check(
    what: str, path: Sequence[str], value: float, limit: float | None, km: float
) -> ToleranceCheck:
    """Return a check in millimetres of a route or loop that is `km` long, with its sides counted."""
    return ToleranceCheck(what, path, value, limit, MM, len(path) - 1, km)


@dataclass(frozen=True)
class Residual:
    """The residual of one measure.

    `value` is adjusted minus observed. It and `limit` are in mm or seconds. `standardised` is Baarda's w.
    `redundancy`, from 0 to 1, is the part of an error that would show in the residual.
    """

    measure: Measure
    value: float
    limit: float | None
    standardised: float
    redundancy: float

    @property
    def unit(self) -> str:
        return unit_of(self.measure)[0]

    @property
    def check(self) -> ToleranceCheck:
        """Return the residual and its limit as a `ToleranceCheck`."""
        return ToleranceCheck(
            "residual", self.measure.path, self.value, self.limit, self.unit, note=self.measure.place
        )


def unit_of(measure: Measure) -> tuple[str, float]:
    """Return the unit in which a measure's errors are shown, and how many of it make a radian or a metre."""
    return (SECONDS, RHO) if measure.kind.is_angle else (MM, 1000.0)


class Reduction(NamedTuple):
    """The corrections that reduced a row to the plane."""

    row: Observation
    measured: float  # metres on the ellipsoid, between instrument and target; NaN without a distance
    length: float  # metres between the marks. Without a distance, it comes from the coordinates.
    scale: float  # s/S
    eccentric: float  # seconds, added to the direction
    arc_to_chord: float  # t − T in seconds, added to the direction


@dataclass(kw_only=True)
class Stage:
    """One least-squares adjustment, with its residuals and checks.

    `fixed` and `new` name its points. `freedom` is the degrees of freedom, and `rounds` the number of
    iterations. `prior` and `sigma0` are the a priori and the estimated standard deviation of unit weight, in
    `unit`. Without redundancy, `sigma0` is NaN.
    """

    net: NetworkKind
    survey_class: int | None
    fixed: list[str]
    new: list[str]
    freedom: int
    rounds: int
    prior: float
    sigma0: float
    unit: str
    residuals: list[Residual]
    checks: list[ToleranceCheck] = field(default_factory=list)  # of the whole net
    closures: list[ToleranceCheck] = field(default_factory=list)
    deviations: list[ToleranceCheck] = field(default_factory=list)  # of single points
    reductions: list[Reduction] = field(default_factory=list)
    rows: list[Observation] = field(default_factory=list)  # its baselines or elevation angles, as observed
    weights: Message | None = None  # says how the measures were weighted
    suspect: suspects.Suspect | None = None

    @classmethod
    def of(
        cls,
        net: NetworkKind,
        solution: Solution,
        *,
        survey_class: int | None,
        prior: float = 1.0,
        unit: str = "",
        sigma0_limit: float | None = None,
        residual_limit: Callable[[Measure], float | None] = lambda _: None,
    ) -> "Stage":
        """Build a stage from a solution, with its residuals and, if anything is redundant, the check of σ0.

        `residual_limit` gives each measure's limit in mm or seconds, or None. Raise if a point is too weakly
        determined.
        """
        solution.check_determined()
        network, sigma0 = solution.network, solution.sigma0_ratio * prior
        figures = (
            array.tolist() for array in (solution.residuals, solution.standardised, solution.redundancies)
        )
        residuals = [
            Residual(measure, value * unit_of(measure)[1], residual_limit(measure), w, r)
            for measure, value, w, r in zip(network.measures, *figures, strict=True)
        ]
        is_new = np.asarray(network.free.any(axis=1))
        observed = {name for measure in network.measures for name in measure.ends}
        checks = [ToleranceCheck("sigma0", (), sigma0, sigma0_limit, unit)] if solution.freedom > 0 else []
        return cls(
            net=net,
            survey_class=survey_class,
            fixed=[name for name in network.names_where(~is_new) if name in observed],
            new=network.names_where(is_new),
            freedom=solution.freedom,
            rounds=solution.rounds,
            prior=prior,
            sigma0=sigma0,
            unit=unit,
            residuals=residuals,
            checks=checks,
        )

    @property
    def title(self) -> Message:
        net = Message(f"network.net_{self.net}")
        return Message("network.of_class", net=net, number=self.survey_class) if self.survey_class else net

    @cached_property
    def failures(self) -> list[ToleranceCheck]:
        """Return the exceeded checks that fail the whole net: all but the deviations of single points.

        The list is computed on first use, so checks that are added later are not in it.
        """
        residuals = (residual.check for residual in self.residuals if residual.limit is not None)
        return [check for check in (*self.checks, *self.closures, *residuals) if check.is_exceeded]

    @property
    def exceeded(self) -> list[ToleranceCheck]:
        """Return every exceeded check, including the deviations of single points."""
        return [*self.failures, *(check for check in self.deviations if check.is_exceeded)]

    def conclude(self, solution: Solution) -> "Stage":
        """Set `suspect` to the likeliest blunder or None, and return this stage.

        Call it after all checks are added, since an exceeded one lowers the threshold for a suspect. A trial
        adjustment's misfit at a known point does not, because it is no evidence against the observations.
        """
        of_observations = [check for check in self.exceeded if check.what not in _CHECKS_OF_KNOWN_POINTS]
        self.suspect = suspects.find_suspect(solution, bool(of_observations))
        return self


class Ellipse(NamedTuple):
    """The standard error ellipse: its semi-axes in metres, and the major axis's bearing in degrees."""

    major: float
    minor: float
    bearing: float

    @classmethod
    def of(cls, covariance: Floats) -> "Ellipse":
        """Return the ellipse of a covariance matrix whose first two axes are north and east.

        >>> Ellipse.of(np.array([[1.0, 0.0], [0.0, 4.0]]))
        Ellipse(major=2.0, minor=1.0, bearing=90.0)
        """
        (nn, ne), (_, ee) = covariance[:2, :2].tolist()
        mean, half = (nn + ee) / 2, math.hypot((nn - ee) / 2, ne)
        bearing = math.degrees(math.atan2(2 * ne, nn - ee) / 2) % 180
        return cls(math.sqrt(max(0, mean + half)), math.sqrt(max(0, mean - half)), bearing)


@dataclass
class AdjustedPoint:
    """A new point's coordinates and their standard deviations, in metres.

    NaN stands for a value that the point does not have, and for the deviation of a fixed coordinate. `start`
    holds the approximate coordinates, `old` the old result, and `converted` the position that TKY2JGD gives
    for it. `findings` are remarks on the point, and include any reason for rejecting it. `is_height_fit` is
    false if its height is rejected.
    """

    name: str
    survey_class: int | None = None
    x: float = math.nan
    y: float = math.nan
    z: float = math.nan
    sx: float = math.nan
    sy: float = math.nan
    sz: float = math.nan
    ellipse: Ellipse | None = None
    start: Triple = NOWHERE
    old: Triple = NOWHERE
    converted: tuple[float, float] = (math.nan, math.nan)
    converted_status: Status = Status.OK
    findings: list[Finding] = field(default_factory=list)
    is_height_fit: bool = True

    @property
    def is_fit(self) -> bool:
        """Return whether the point is accepted, which means that no finding rejects it."""
        return not any(finding.unfit for finding in self.findings)

    @property
    def ms(self) -> float:
        """Return Ms (新点水平位置の標準偏差) in metres, or NaN if the position was not adjusted."""
        return math.hypot(*self.ellipse[:2]) if self.ellipse else math.nan

    @property
    def shift(self) -> float:
        """Return the distance in metres from the converted old position, or NaN if there is none."""
        return math.dist((self.x, self.y), self.converted)


@dataclass(kw_only=True)
class Adjustment:
    """The result of `adjust` or `adjust_gama`.

    Coordinates are in metres. From `adjust` they are X (north), Y (east) and elevation; from `adjust_gama`
    they are on the file's axes. NaN stands for a value that a point does not have.

    Args:
        points: The new points by name. Each has `x`, `y`, `z`, the standard deviations `sx`, `sy`, `sz`, an
            error `ellipse`, and `is_fit`, which says whether it is accepted.
        known: The coordinates of the known points that were used.
        stages: The least-squares adjustments in the order they were run, with their residuals and checks.
        system: The system of the coordinates, or None for a Gama file.
        old_system: The system of the old results, if any were compared.
        method: 改算 or 改測, or None if neither was chosen.
        steps: What was done, in order.
        warnings: What the user should check.
        notes: What was assumed or left out.
        sketch: North and east of every point that has a position, for drawing.
        current: The GNSS points at the epoch of observation, if a semi-dynamic grid was applied.
        wrong_known: A message that names a known point whose X and Y proved to be exchanged, or None.

    >>> from sokuchi import Observation, adjust
    >>> rows = [
    ...     Observation("A", "P", rise=1.0, route_length=0.5),
    ...     Observation("P", "B", rise=0.9, route_length=0.5),
    ... ]
    >>> result = adjust(rows, {"A": (None, None, 10.0), "B": (None, None, 12.0)}, "jgd2011:9")
    >>> result.passed
    False
    >>> [(round(abs(check.value)), check.limit) for check in result.exceeded if check.what == "height_route"]
    [(100, 25.0)]
    """

    points: dict[str, AdjustedPoint] = field(default_factory=dict)
    known: dict[str, Triple] = field(default_factory=dict)
    stages: list[Stage] = field(default_factory=list)
    system: System | None = None
    old_system: System | None = None
    method: AdjustmentMethod | None = None
    steps: list[Message] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)
    sketch: dict[str, tuple[float, float]] = field(default_factory=dict)
    current: dict[str, Triple] = field(default_factory=dict)
    wrong_known: Message | None = None

    @property
    def sigma0(self) -> float:
        """Return σ0 of the first stage that gave positions, or else of the first that gave heights.

        It is in that stage's `unit`, and NaN without redundancy. A trial GNSS adjustment does not count.
        """
        stages = (stage for stage in self.stages if stage.net != NetworkKind.TRIAL)
        return min(stages, key=lambda stage: not stage.net.gives_positions).sigma0

    @property
    def exceeded(self) -> list[ToleranceCheck]:
        """Return the checks of all stages whose limits are exceeded. Their values are in mm or seconds."""
        return [check for stage in self.stages for check in stage.exceeded]

    @property
    def passed(self) -> bool:
        """Return whether no limit is exceeded and every position and height is accepted."""
        return not self.exceeded and all(
            point.is_fit and point.is_height_fit for point in self.points.values()
        )

    def did(self, step: Message) -> None:
        """Append a step to `steps`, unless it is there already."""
        if step not in self.steps:
            self.steps.append(step)


def make_finding(name: str, unfit: bool = False) -> Finding:
    """Return the finding that has the message "network.mark_<name>". If `unfit`, it rejects its point."""
    return Finding(Message(f"network.mark_{name}"), Message(f"network.mark_{name}_text"), unfit, name)
