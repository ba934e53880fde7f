"""`Observation`: one row of a table of observations. Lengths are in metres and angles in degrees."""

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
# The bounds of plausible input.
_LONGEST_SIGHT, _LONGEST_VECTOR = 100_000.0, 2_000_000.0  # metres
_HIGHEST_TRIPOD, _HIGHEST_RISE = 50.0, 4000.0  # metres
_SHORTEST_LENGTH, _LONGEST_ECCENTRICITY = 0.001, 1000.0  # metres
_SHORTEST_ROUTE, _LONGEST_ROUTE = 0.001, 50.0  # kilometres
_LARGEST_COVARIANCE = 1e9  # m²
_STEEPEST_ANGLE = 80.0  # degrees above or below the horizon
_MAX_BASELINE_SIGMA = 0.5  # metres. A larger deviation means that the covariance was given in mm².
_MIN_BASELINE_VARIANCE = 1e-14  # m². With no more than this in some direction, a covariance is singular.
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
    """Return the single value of the argument `name` as text. None becomes the empty string."""
    return "" if value is None else str(validation.single(name, value))


@dataclass(frozen=True)
class Observation:
    """What was observed from one point to another: one row of a field book, with any of its values.

    Lengths are in metres and angles in decimal degrees, unless another unit is given below.

    Args:
        station: The name of the point that was observed from.
        target: The name of the point that was observed.
        direction: The direction of the target, clockwise from the zero of its set.
        set: The label of the set. Directions of one station and set share their zero.
        angle: The angle at the station, clockwise from `back` to the target.
        back: The name of the back sight of `angle`.
        distance: The distance to the target.
        distance_kind: Where the distance lies: "ellipsoid" (on GRS80), "slope" (along the sight), "old" (on
            the old reference surface), "horizontal" (at the height of its ends) or "plane" (on the zone's).
        elevation_angle: The angle above the horizon, from the instrument to the target.
        instrument_height: The instrument's height above the station's mark.
        target_height: The height above the target's mark at which the elevation angle was sighted.
        reflector_height: The height at which the distance ends, if that is not `target_height`.
        eccentricity: If the instrument stood off its mark, the distance to the mark and the mark's direction
            in the set.
        target_eccentricity: If the target stood off its mark, the distance to the mark and the angle at the
            target, clockwise from the station to the mark.
        rise: A levelled height difference, target minus station.
        route_length: The length of the levelling route, in kilometres.
        vector: A GNSS baseline from station to target, as geocentric ΔX, ΔY, ΔZ.
        covariance: The baseline's covariance xx, xy, xz, yy, yz, zz, in m².
        session: The label of the GNSS session.
        processor: The name of the program that processed the baseline.
        survey_class: The class of the survey, 1 to 4. By default it is the one that `adjust` is given.
        place: Where the row stands in its file, for messages.

    Raises:
        SokuchiError: If a value has the wrong type or is out of range, a name is missing or repeated, an
            angle has no back sight or is eccentric, or the covariance is implausible.

    >>> row = Observation("301", "1", angle=40.8047, back="302", distance=876.722)
    >>> row.ends, row.is_horizontal
    (('301', '1', '302'), True)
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
            if variances[0] <= _MIN_BASELINE_VARIANCE:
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
        """Raise if the points' names, the back sight, the kind of distance or the class is not valid."""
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
        """Raise if a number is outside its plausible range."""
        offsets = [offset for offset in (self.eccentricity, self.target_eccentricity) if offset]
        ranges = [
            ("direction", self.direction, -360.0, 360.0),
            ("angle", self.angle, -360.0, 360.0),
            ("distance", self.distance, _SHORTEST_LENGTH, _LONGEST_SIGHT),
            ("elevation", self.elevation_angle, -_STEEPEST_ANGLE, _STEEPEST_ANGLE),
            ("instrument", self.instrument_height, -_HIGHEST_TRIPOD, _HIGHEST_TRIPOD),
            ("instrument", self.target_height, -_HIGHEST_TRIPOD, _HIGHEST_TRIPOD),
            ("instrument", self.reflector_height, -_HIGHEST_TRIPOD, _HIGHEST_TRIPOD),
            ("rise", self.rise, -_HIGHEST_RISE, _HIGHEST_RISE),
            ("route", self.route_length, _SHORTEST_ROUTE, _LONGEST_ROUTE),
            ("vector", math.hypot(*self.vector) if self.vector else None, _SHORTEST_LENGTH, _LONGEST_VECTOR),
            *(
                ("covariance", element, -_LARGEST_COVARIANCE, _LARGEST_COVARIANCE)
                for element in self.covariance or ()
            ),
            *(("eccentricity", length, 0.0, _LONGEST_ECCENTRICITY) for length, _ in offsets),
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
        """Return the names of the station and the target, and then of the back sight if there is an angle."""
        if self.angle is None:
            return self.station, self.target
        return self.station, self.target, self.back

    @property
    def line(self) -> str:
        """Return "station → target", for messages and tables."""
        return f"{quote(self.station)} → {quote(self.target)}"

    @property
    def title(self) -> Message:
        """Return a message that identifies the row by its points and its place in the file."""
        return describe_observation(Message("network.kind_row"), self.line, self.place)

    @property
    def is_eccentric(self) -> bool:
        """Return whether the instrument or the target stood off its mark."""
        return any(offset and offset[0] for offset in (self.eccentricity, self.target_eccentricity))

    @property
    def is_horizontal(self) -> bool:
        """Return whether the row has a direction, a horizontal angle or a distance of any kind."""
        return (self.direction, self.angle, self.distance) != (None, None, None)

    @property
    def lift(self) -> float:
        """Return the target's height minus the instrument's, in metres."""
        return self.target_height - self.instrument_height

    @property
    def reflector(self) -> float:
        """Return the reflector's height above its mark in metres, which by default is the target's."""
        return self.target_height if self.reflector_height is None else self.reflector_height

    @property
    def distance_lift(self) -> float:
        """Return the reflector's height minus the instrument's, in metres."""
        return self.reflector - self.instrument_height

    @property
    def covariance_matrix(self) -> Floats:
        """Return `covariance`, which must be given, as a symmetric 3 × 3 matrix in m²."""
        return np.array(self.covariance, np.float64)[[[0, 1, 2], [1, 3, 4], [2, 4, 5]]]

    def fault(self, error: SokuchiError) -> SokuchiError:
        """Return a new error that names this row, with the message and the choices of `error`."""
        return RowError("network.in_row", row=self.title, cause=error.message).offering(*error.choices)
