"""What an adjustment found. Coordinates and deviations are metres; checks are mm and seconds."""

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
    RECOMPUTE = "recompute"  # 改算
    RESURVEY = "resurvey"  # 改測


class Net(StrEnum):
    TRIAL = "trial"  # 仮定三次元網: one known point is fixed
    GNSS = "gnss"
    HORIZONTAL = "horizontal"
    LEVELLING = "levelling"
    HEIGHTS = "heights"
    GAMA = "gama"

    @property
    def gives_positions(self) -> bool:
        return self not in (Net.LEVELLING, Net.HEIGHTS)


@dataclass(frozen=True)
class ToleranceCheck:
    """A value beside its limit. `path` is the points concerned, and `km` the length of a route or loop."""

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
        """As the two are printed."""
        return self.limit is not None and round(abs(self.value), 1) > round(self.limit, 1)

    @property
    def title(self) -> Message:
        return Message(f"network.check_{self.what}")

    @property
    def where(self) -> str:
        return format_path(self.path) + (f" ({quote(self.note)})" if self.note else "")


def path_check(
    what: str, path: Sequence[str], value: float, limit: float | None, km: float
) -> ToleranceCheck:
    return ToleranceCheck(what, path, value, limit, MM, len(path) - 1, km)


@dataclass(frozen=True)
class Residual:
    """`value` is adjusted less observed. `redundancy`, from 0 to 1, is how much of an error would show."""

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
        return ToleranceCheck(
            "residual", self.measure.path, self.value, self.limit, self.unit, note=self.measure.place
        )


def unit_of(measure: Measure) -> tuple[str, float]:
    """In which its errors are shown, and how many of that make a radian or a metre."""
    return (SECONDS, RHO) if measure.kind.is_angle else (MM, 1000.0)


class Reduction(NamedTuple):
    """What was done to a row on its way to the plane. Corrections of direction are seconds."""

    row: Observation
    measured: float  # on the ellipsoid, between instrument and target
    length: float  # between the marks
    scale: float  # s/S
    eccentric: float
    arc_to_chord: float


@dataclass(kw_only=True)
class Stage:
    """One least-squares adjustment. `prior` and `sigma0` are in `unit`; with no redundancy, NaN."""

    net: Net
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
    rows: list[Observation] = field(default_factory=list)
    weights: Message | None = None
    suspect: suspects.Suspect | None = None

    @classmethod
    def of(
        cls,
        net: Net,
        solution: Solution,
        *,
        survey_class: int | None,
        prior: float = 1.0,
        unit: str = "",
        sigma0_limit: float | None = None,
        residual_limit: Callable[[Measure], float | None] = lambda _: None,
    ) -> "Stage":
        solution.check_determined()
        network, sigma0 = solution.network, solution.sigma0_ratio * prior
        figures = (own.tolist() for own in (solution.residuals, solution.standardised, solution.redundancies))
        residuals = [
            Residual(measure, value * unit_of(measure)[1], residual_limit(measure), w, r)
            for measure, value, w, r in zip(network.measures, *figures, strict=True)
        ]
        is_new = np.asarray(network.free.any(axis=1))
        sighted = {name for measure in network.measures for name in measure.ends}
        return cls(
            net=net,
            survey_class=survey_class,
            fixed=[name for name in network.names_where(~is_new) if name in sighted],
            new=network.names_where(is_new),
            freedom=solution.freedom,
            rounds=solution.rounds,
            prior=prior,
            sigma0=sigma0,
            unit=unit,
            residuals=residuals,
            checks=[ToleranceCheck("sigma0", (), sigma0, sigma0_limit, unit)] * (solution.freedom > 0),
        )

    @property
    def title(self) -> Message:
        net = Message(f"network.net_{self.net}")
        return Message("network.of_class", net=net, number=self.survey_class) if self.survey_class else net

    @cached_property
    def failures(self) -> list[ToleranceCheck]:
        """Those that put the whole net in doubt."""
        residuals = (own.check for own in self.residuals if own.limit is not None)
        return [check for check in (*self.checks, *self.closures, *residuals) if check.is_exceeded]

    @property
    def exceeded(self) -> list[ToleranceCheck]:
        return [*self.failures, *(check for check in self.deviations if check.is_exceeded)]

    def conclude(self, solution: Solution) -> "Stage":
        """Look for the likeliest blunder, once all the checks are in.

        With one point fixed, a misfit at another known point says nothing against the observations.
        """
        of_observations = [check for check in self.exceeded if check.what not in _CHECKS_OF_KNOWN_POINTS]
        self.suspect = suspects.find_suspect(solution, bool(of_observations))
        return self


class Ellipse(NamedTuple):
    """The standard error ellipse: its semi-axes, and the major one's bearing in degrees."""

    major: float
    minor: float
    bearing: float

    @classmethod
    def of(cls, covariance: Floats) -> "Ellipse":
        """From that of north and east.

        >>> Ellipse.of(np.array([[1.0, 0.0], [0.0, 4.0]]))
        Ellipse(major=2.0, minor=1.0, bearing=90.0)
        """
        (nn, ne), (_, ee) = covariance[:2, :2].tolist()
        mean, half = (nn + ee) / 2, math.hypot((nn - ee) / 2, ne)
        bearing = math.degrees(math.atan2(2 * ne, nn - ee) / 2) % 180
        return cls(math.sqrt(max(0, mean + half)), math.sqrt(max(0, mean - half)), bearing)


@dataclass
class AdjustedPoint:
    """NaN stands for what the point does not have, and for the deviation of a coordinate that was fixed.

    `converted` is where TKY2JGD puts its `old` position. `findings` say why it is no result, if it is none.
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
        return not any(finding.unfit for finding in self.findings)

    @property
    def ms(self) -> float:
        """新点水平位置の標準偏差."""
        return math.hypot(*self.ellipse[:2]) if self.ellipse else math.nan

    @property
    def shift(self) -> float:
        """Its distance from its TKY2JGD position."""
        return math.dist((self.x, self.y), self.converted)


@dataclass(kw_only=True)
class Adjustment:
    """`points` are the new ones, `known` those that were used, and `stages` the adjustments in order.

    `steps` says what was done, `warnings` what is in doubt, and `notes` what was assumed or left out.
    `sketch` has every point's north and east, for drawing.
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
    current: dict[str, Triple] = field(default_factory=dict)  # GNSS points as adjusted, in that epoch
    wrong_known: Message | None = None  # names a known point whose X and Y have proved to be exchanged

    @property
    def sigma0(self) -> float:
        """Of the first adjustment that gave positions, or else heights."""
        stages = (stage for stage in self.stages if stage.net != Net.TRIAL)
        return min(stages, key=lambda stage: not stage.net.gives_positions).sigma0

    @property
    def exceeded(self) -> list[ToleranceCheck]:
        return [check for stage in self.stages for check in stage.exceeded]

    @property
    def passed(self) -> bool:
        """Whether no limit is exceeded, and every position and height is a result."""
        return not self.exceeded and all(own.is_fit and own.is_height_fit for own in self.points.values())

    def did(self, step: Message) -> None:
        if step not in self.steps:
            self.steps.append(step)


def make_finding(name: str, unfit: bool = False) -> Finding:
    return Finding(Message(f"network.mark_{name}"), Message(f"network.mark_{name}_text"), unfit, name)
