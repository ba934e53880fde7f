"""What was observed between two points, as a table has it. Lengths are metres and angles degrees."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from sokuchi import validation
from sokuchi.errors import SokuchiError
from sokuchi.messages import Message, quote
from sokuchi.result import Floats
from sokuchi.survey.adjustment.least_squares.model import RowError, describe_observation
from sokuchi.survey.adjustment.quality.tolerances import CLASSES

# Where a distance lies: on GRS80, along the sight, on the old reference surface, level at the height of
# its ends, or on the zone's plane.
DISTANCE_KINDS = ("ellipsoid", "slope", "old", "horizontal", "plane")
_LONGEST_SIGHT, _LONGEST_VECTOR = 100_000.0, 2_000_000.0
_HIGHEST_TRIPOD, _HIGHEST_RISE = 50.0, 4000.0
_STEEPEST_ANGLE = 80.0
_MAX_BASELINE_SIGMA = 0.5  # metres of standard deviation; more is a covariance in mm²
_OPTIONAL_NUMBERS = (
    "direction",
    "angle",
    "distance",
    "elevation_angle",
    "reflector_height",
    "rise",
    "route_length",
)
_SEQUENCE_LENGTHS = {"eccentricity": 2, "target_eccentricity": 2, "vector": 3, "covariance": 6}


def _label_text(name: str, value: object) -> str:
    return "" if value is None else str(validation.single(name, value))


@dataclass(frozen=True)
class Observation:
    """One row of a table: any of the values, from `station` to `target`.

    `direction`: clockwise from the zero of its `set` at that station.
    `angle`: clockwise from `back` to the target.
    `distance`: of the `distance_kind` "ellipsoid", "slope", "old", "horizontal" or "plane".
    `elevation_angle`: above the horizon, from `instrument_height` to `target_height`.
    `reflector_height`: where the distance ends, if not at `target_height`.
    `eccentricity`: if the instrument stood beside its mark, the distance to it and its direction in the set.
    `target_eccentricity`: the same of the target; the angle there runs clockwise from station to mark.
    `rise`: a levelled difference, over a route of `route_length` kilometres.
    `vector`: a GNSS baseline, ΔX, ΔY, ΔZ, with `covariance` xx, xy, xz, yy, yz, zz in m².
    `place`: where the row stands in its file, for messages.
    """

    station: str
    target: str
    _: KW_ONLY
    direction: float | None = None
    set: str = ""
    angle: float | None = None
    back: str = ""
    distance: float | None = None
    distance_kind: str = "ellipsoid"
    elevation_angle: float | None = None
    instrument_height: float = 0.0
    target_height: float = 0.0
    reflector_height: float | None = None
    eccentricity: tuple[float, float] | None = None
    target_eccentricity: tuple[float, float] | None = None
    rise: float | None = None
    route_length: float | None = None
    vector: Sequence[float] | None = None
    covariance: Sequence[float] | None = None
    session: str = ""
    processor: str = ""
    survey_class: int | None = None
    place: str = ""

    def __post_init__(self) -> None:
        self._check_types()
        self._check_names()
        self._check_ranges()
        if self.covariance is not None:
            variances = np.linalg.eigvalsh(self.covariance_matrix)
            if variances[0] <= 1e-14:
                raise self.fault(SokuchiError("network.bad_covariance"))
            if variances[-1] > _MAX_BASELINE_SIGMA**2:
                raise self.fault(SokuchiError("network.covariance_unit"))

    def _check_types(self) -> None:
        """Check each value's type, and store numbers as floats and sequences as tuples."""
        for name in ("station", "target", "back", "distance_kind"):
            validation.text(name, getattr(self, name))
        for name in ("set", "session", "processor", "place"):  # labels, which programs often number
            object.__setattr__(self, name, _label_text(name, getattr(self, name)))
        validation.single("survey_class", self.survey_class)
        for name in ("instrument_height", "target_height"):
            object.__setattr__(self, name, validation.number(name, getattr(self, name)))
        for name in _OPTIONAL_NUMBERS:
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, validation.number(name, value))
        for name, count in _SEQUENCE_LENGTHS.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, validation.several_numbers(name, value, count))

    def _check_names(self) -> None:
        if not self.station or not self.target:
            raise self.fault(SokuchiError("network.no_name"))
        if self.station in (self.target, self.back) or self.back == self.target:
            raise self.fault(SokuchiError("network.own_target", name=quote(self.target)))
        if self.angle is not None and not self.back:
            raise self.fault(SokuchiError("network.needs_back"))
        if self.angle is not None and self.is_eccentric:
            raise self.fault(SokuchiError("network.eccentric_angle"))
        if self.distance_kind not in DISTANCE_KINDS:
            raise SokuchiError("system.unknown_name", text=quote(self.distance_kind), names=DISTANCE_KINDS)
        if self.survey_class is not None and self.survey_class not in CLASSES:
            raise self.fault(SokuchiError("network.bad_class", text=quote(str(self.survey_class))))

    def _check_ranges(self) -> None:
        offsets = [own for own in (self.eccentricity, self.target_eccentricity) if own]
        ranges = [
            ("direction", self.direction, -360.0, 360.0),
            ("angle", self.angle, -360.0, 360.0),
            ("distance", self.distance, 0.001, _LONGEST_SIGHT),
            ("elevation", self.elevation_angle, -_STEEPEST_ANGLE, _STEEPEST_ANGLE),
            ("instrument", self.instrument_height, -_HIGHEST_TRIPOD, _HIGHEST_TRIPOD),
            ("instrument", self.target_height, -_HIGHEST_TRIPOD, _HIGHEST_TRIPOD),
            ("instrument", self.reflector_height, -_HIGHEST_TRIPOD, _HIGHEST_TRIPOD),
            ("rise", self.rise, -_HIGHEST_RISE, _HIGHEST_RISE),
            ("route", self.route_length, 0.001, 50.0),
            ("vector", math.hypot(*self.vector) if self.vector else None, 0.001, _LONGEST_VECTOR),
            *(("covariance", own, -1e9, 1e9) for own in self.covariance or ()),
            *(("eccentricity", length, 0.0, 1000.0) for length, _ in offsets),
            *(("eccentricity", angle, -360.0, 360.0) for _, angle in offsets),
        ]
        for name, value, low, high in ranges:
            if value is not None and not low <= value <= high:
                what = Message(f"network.kind_{name}")
                raise self.fault(
                    SokuchiError("network.out_of_range", what=what, value=value, low=low, high=high)
                )

    @property
    def ends(self) -> tuple[str, ...]:
        return (self.station, self.target, *[self.back] * (self.angle is not None))

    @property
    def line(self) -> str:
        return f"{quote(self.station)} → {quote(self.target)}"

    @property
    def title(self) -> Message:
        return describe_observation(Message("network.kind_row"), self.line, self.place)

    @property
    def is_eccentric(self) -> bool:
        return any(own and own[0] for own in (self.eccentricity, self.target_eccentricity))

    @property
    def is_horizontal(self) -> bool:
        return (self.direction, self.angle, self.distance) != (None, None, None)

    @property
    def lift(self) -> float:
        return self.target_height - self.instrument_height

    @property
    def reflector(self) -> float:
        return self.target_height if self.reflector_height is None else self.reflector_height

    @property
    def distance_lift(self) -> float:
        return self.reflector - self.instrument_height

    @property
    def covariance_matrix(self) -> Floats:
        return np.array(self.covariance, np.float64)[[[0, 1, 2], [1, 3, 4], [2, 4, 5]]]

    def fault(self, error: SokuchiError) -> SokuchiError:
        return RowError("network.in_row", row=self.title, cause=error.message).offering(*error.choices)
