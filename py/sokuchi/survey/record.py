"""One record of a job of control points: what was done to each. Every paper is printed from this alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import ROUND_HALF_UP, Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sokuchi import methods
from sokuchi.heights import Height
from sokuchi.messages import Message
from sokuchi.notation import Notation, format_angle, format_number
from sokuchi.result import Floats, Status
from sokuchi.survey.distance_check import DistanceCheck
from sokuchi.survey.local import LocalTransformer
from sokuchi.systems import Datum, System

Pair = tuple[float, float]


class Finding(NamedTuple):
    """Something to say of a point, in short and in full. One that is `unfit` keeps it from being a result."""

    mark: Message
    text: Message
    unfit: bool = False
    name: str = ""  # for programs. The findings that only repeat a point's status or caveat have none.


@dataclass
class RecordedPoint:
    """`old` and `new` are X and Y in `zone`; `given` is as the file has it, and `position` the new angles."""

    line: int
    place: str  # the line, with its sheet
    number: str
    name: str
    kind: str
    status: Status
    zone: int
    given: Pair
    given_zone: int  # 0 for latitude and longitude
    old: Pair
    new: Pair
    position: Pair
    old_height: str  # in metres, as it was written
    new_height: str  # to 0.1 mm, if it was converted
    steps: tuple[Message, ...]
    details: dict[str, float]
    findings: list[Finding] = field(default_factory=list)
    controls: tuple[str, ...] = ()  # those that it used, where they differ from point to point

    @property
    def label(self) -> str:
        return " ".join(filter(None, (self.number, self.name))) or f"{self.place}行目"

    @property
    def is_fit(self) -> bool:
        return not any(finding.unfit for finding in self.findings)

    @property
    def marks(self) -> str:
        return "、".join(dict.fromkeys(finding.mark.text("ja") for finding in self.findings))

    @cached_property
    def calculated(self) -> tuple[str, ...]:
        """X, Y, B and L as the 計算簿 has them; the angles as ddmmss. Empty if it has no position."""
        if not self.status.converted or np.isnan(self.new[0]):
            return ("",) * 4
        angles = (format_angle(value, Notation.PACKED, 5) for value in self.position)
        return (*(format_number(value, 4) for value in self.new), *angles)

    @cached_property
    def result(self) -> tuple[str, ...]:
        """The same, less the last digit, so that a reader can repeat the rounding."""
        x, y, latitude, longitude = self.calculated
        return rounded(x), rounded(y), _rounded_angle(latitude), _rounded_angle(longitude)

    @property
    def height(self) -> str:
        return rounded(self.new_height) or self.old_height


def rounded(text: str, decimals: int = 3) -> str:
    """四捨五入: a half goes away from zero.

    >>> rounded("58754.4525"), rounded("-0.0004")
    ('58754.453', '0.000')
    """
    return text and f"{Decimal(text).quantize(Decimal(10) ** -decimals, ROUND_HALF_UP) + 0:f}"


def _rounded_angle(packed: str) -> str:
    """Seconds that reach 60 are carried."""
    if not packed:
        return ""
    minutes, seconds = divmod(Decimal(rounded(packed, 4)), 100)
    minutes, seconds = (minutes + 1, seconds - 60) if seconds >= 60 else (minutes, seconds)
    return f"{(minutes + 40 * (minutes % 100 == 60)) * 100 + seconds:.4f}"


def in_millimetres(points: Sequence[RecordedPoint]) -> tuple[Floats, Floats]:
    """Old and new X and Y as the papers print them, which is what the distance check works from."""
    old = [[rounded(format_number(v, 4)) if np.isfinite(v) else "nan" for v in point.old] for point in points]
    new = [[text or "nan" for text in point.result[:2]] for point in points]
    return np.array(old, np.float64).reshape(-1, 2), np.array(new, np.float64).reshape(-1, 2)


@dataclass(frozen=True, kw_only=True)
class ConversionRecord:
    """`old_height` and `new_height` are the kinds of height, where they are known."""

    file: str
    points: Sequence[RecordedPoint]
    source: System
    target: System
    all_steps: Sequence[Message]  # in their order
    check: DistanceCheck
    old_height: Height | None
    new_height: Height | None
    heights_unknown: bool  # they may well be no elevations, as a GPS receiver's are not
    own_level: str  # a local datum of heights, such as O.P.
    control_file: str
    epoch: str | None
    stays_current: bool  # the input is of the current epoch, and so are the results
    is_reversed: bool
    local: LocalTransformer | None  # which converted the points, or by whose control points a grid is checked
    doubts: Sequence[Message]  # about the whole file
    job: Mapping[str, str]

    @cached_property
    def fit(self) -> list[RecordedPoint]:
        return [point for point in self.points if point.is_fit]

    @cached_property
    def unfit(self) -> list[RecordedPoint]:
        return [point for point in self.points if not point.is_fit]

    def steps_of(self, points: Sequence[RecordedPoint]) -> list[Message]:
        taken = {step for own in {point.steps for point in points} for step in own}
        return [step for step in self.all_steps if step in taken]

    @cached_property
    def steps(self) -> list[Message]:
        return self.steps_of(self.points)

    def method_line(self, points: Sequence[RecordedPoint]) -> str:
        return methods.line(self.steps_of(points))

    def method_remarks(self, points: Sequence[RecordedPoint]) -> list[str]:
        """The same for the 成果数値データ, whose records are short."""
        return [f"{name} による座標変換" for name in methods.in_japanese(self.steps_of(points))]

    @property
    def heights_remark(self) -> str:
        """Where the heights are neither converted nor carried over."""
        return ""

    @cached_property
    def findings(self) -> list[Finding]:
        return list(dict.fromkeys(finding for point in self.points for finding in point.findings))

    @cached_property
    def has_heights(self) -> bool:
        return any(point.height for point in self.points)

    @cached_property
    def heights_changed(self) -> bool:
        return any(point.new_height for point in self.points)

    @property
    def has_stale_elevations(self) -> bool:
        """Whether they belong to other results than the positions do."""
        if not self.has_heights or self.heights_unknown or self.new_height == Height.ELLIPSOIDAL:
            return False
        is_2024 = (
            self.new_height == Height.ELEVATION_2024
            if self.new_height
            else self.source.datum == Datum.JGD2024
        )
        return is_2024 != (self.target.datum == Datum.JGD2024)

    @property
    def old_name(self) -> str:
        return _name(self.source.datum, is_current=self.epoch == "to-reference" or self.stays_current)

    @property
    def new_name(self) -> str:
        """With no point that is fit, nothing bears the name of official results."""
        is_current = self.epoch == "to-current" or self.stays_current
        if self.stamp or is_current or self.target.datum in (Datum.TOKYO, Datum.WGS84):
            return _name(self.target.datum, is_current)
        return "世界測地系"

    @property
    def stamp(self) -> str:
        """The commentary on article 16 asks for 測地成果2000対応."""
        datum = self.target.datum
        if not self.fit or self.is_reversed or datum in (Datum.TOKYO, Datum.WGS84):
            return ""
        return (
            f"測地成果{datum.value.removeprefix('jgd')}対応" + "（水平位置のみ）" * self.has_stale_elevations
        )


def _name(datum: Datum, is_current: bool) -> str:
    if is_current:
        return "世界測地系（今期座標）"
    return "世界測地系（WGS 84）" if datum == Datum.WGS84 else datum.official_name
