"""The record of what a survey job did to each of its points. Every document is printed from this alone."""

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
    """A remark on a point, with a short label (`mark`) and a full explanation (`text`).

    If `unfit` is true, the point is rejected as a survey result.
    """

    mark: Message
    text: Message
    unfit: bool = False
    name: str = ""  # for programs. The findings that only repeat a point's status or caveat have none.


@dataclass
class RecordedPoint:
    """One point of a job, before and after its conversion.

    `old` and `new` are X and Y in `zone`. `given` is the coordinates as the file has them, and `position`
    the new latitude and longitude.
    """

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
    controls: tuple[str, ...] = ()  # the control points it used, if they differ from point to point

    @property
    def label(self) -> str:
        """Return the point's number and name, or its line in the input if it has neither."""
        return " ".join(filter(None, (self.number, self.name))) or f"{self.place}行目"

    @property
    def is_fit(self) -> bool:
        """Tell whether the point is accepted as a result, which it is unless a finding rejects it."""
        return not any(finding.unfit for finding in self.findings)

    @property
    def marks(self) -> str:
        """Return the short marks of the point's findings as one Japanese text."""
        return "、".join(dict.fromkeys(finding.mark.text("ja") for finding in self.findings))

    @cached_property
    def calculated(self) -> tuple[str, ...]:
        """Return X, Y, B and L as the 計算簿 prints them, or four "" if there is no converted position.

        X and Y are metres to four decimals, and the angles are ddmmss to five.
        """
        if not self.status.converted or np.isnan(self.new[0]):
            return ("",) * 4
        angles = (format_angle(value, Notation.PACKED, 5) for value in self.position)
        return (*(format_number(value, 4) for value in self.new), *angles)

    @cached_property
    def result(self) -> tuple[str, ...]:
        """Return X, Y, B and L as the 成果表 prints them.

        They are `calculated` with the last digit rounded off, so that a reader can repeat the rounding.
        """
        x, y, latitude, longitude = self.calculated
        return round_half_up(x), round_half_up(y), _round_angle(latitude), _round_angle(longitude)

    @property
    def height(self) -> str:
        """Return the converted height rounded to millimetres, or else the old one as it was written."""
        return round_half_up(self.new_height) or self.old_height


def round_half_up(text: str, decimals: int = 3) -> str:
    """Round a number given as text, with a half going away from zero (四捨五入). Leave "" as it is.

    >>> round_half_up("58754.4525"), round_half_up("-0.0004")
    ('58754.453', '0.000')
    """
    # Adding 0 turns −0.000 into 0.000.
    return text and f"{Decimal(text).quantize(Decimal(10) ** -decimals, ROUND_HALF_UP) + 0:f}"


def _round_angle(packed: str) -> str:
    """Round an angle in ddmmss to four decimals of a second, carrying 60 seconds or minutes."""
    if not packed:
        return ""
    ddmm, seconds = divmod(Decimal(round_half_up(packed, 4)), 100)
    if seconds >= 60:
        ddmm, seconds = ddmm + 1, seconds - 60
    if ddmm % 100 == 60:
        ddmm += 40  # from dd60 to the next whole degree
    return f"{ddmm * 100 + seconds:.4f}"


def printed_coordinates(points: Sequence[RecordedPoint]) -> tuple[Floats, Floats]:
    """Return the old and the new rows of X, Y, rounded to millimetres as the documents print them.

    The distance check works from these. They are in metres, and a missing coordinate is NaN.
    """
    old = [
        [round_half_up(format_number(value, 4)) if np.isfinite(value) else "nan" for value in point.old]
        for point in points
    ]
    new = [[text or "nan" for text in point.result[:2]] for point in points]
    return np.array(old, np.float64).reshape(-1, 2), np.array(new, np.float64).reshape(-1, 2)


@dataclass(frozen=True, kw_only=True)
class ConversionRecord:
    """The converted points of one file, with their systems, steps and distance check.

    `old_height` and `new_height` are the kinds of height, where they are known. `job` holds the details
    that `papers.details.DETAILS` lists.
    """

    file: str
    points: Sequence[RecordedPoint]
    source: System
    target: System
    all_steps: Sequence[Message]  # in their order
    check: DistanceCheck
    old_height: Height | None
    new_height: Height | None
    heights_unknown: bool  # the heights may not be elevations: a GPS receiver's, for example, are not
    local_height_datum: str  # a local datum of heights, such as O.P.
    control_file: str
    epoch: str | None  # the direction of any correction of epoch: "to-current" or "to-reference"
    stays_current: bool  # the input is of the current epoch, and so are the results
    is_reversed: bool
    local: LocalTransformer | None  # which converted the points, or by whose control points a grid is checked
    file_warnings: Sequence[Message]  # warnings about the whole file
    job: Mapping[str, str]

    @cached_property
    def fit(self) -> list[RecordedPoint]:
        """Return the points that are accepted as results."""
        return [point for point in self.points if point.is_fit]

    @cached_property
    def unfit(self) -> list[RecordedPoint]:
        """Return the points that a finding rejects."""
        return [point for point in self.points if not point.is_fit]

    def steps_of(self, points: Sequence[RecordedPoint]) -> list[Message]:
        """Return the steps that any of these points took, in the order in which they are applied."""
        taken = {step for point_steps in {point.steps for point in points} for step in point_steps}
        return [step for step in self.all_steps if step in taken]

    @cached_property
    def steps(self) -> list[Message]:
        """Return the steps that any point took, in the order in which they are applied."""
        return self.steps_of(self.points)

    def method_line(self, points: Sequence[RecordedPoint]) -> str:
        """Return the line of text that names the program and the methods that converted these points."""
        return methods.credit_line(self.steps_of(points))

    def method_remarks(self, points: Sequence[RecordedPoint]) -> list[str]:
        """Return one short remark for each method that converted these points, for the 成果数値データ."""
        return [f"{name} による座標変換" for name in methods.japanese_method_names(self.steps_of(points))]

    @property
    def heights_remark(self) -> str:
        """Return a remark that replaces the standard one on heights, or "".

        A subclass overrides this where heights are neither converted nor carried over.
        """
        return ""

    @cached_property
    def findings(self) -> list[Finding]:
        """Return the distinct findings of all the points, in the order in which they first occur."""
        return list(dict.fromkeys(finding for point in self.points for finding in point.findings))

    @cached_property
    def has_heights(self) -> bool:
        return any(point.height for point in self.points)

    @cached_property
    def heights_changed(self) -> bool:
        return any(point.new_height for point in self.points)

    @property
    def has_stale_elevations(self) -> bool:
        """Tell whether the elevations are results of 2024 and the positions are not, or the reverse."""
        if not self.has_heights or self.heights_unknown or self.new_height == Height.ELLIPSOIDAL:
            return False
        if self.new_height:
            is_2024 = self.new_height == Height.ELEVATION_2024
        else:
            is_2024 = self.source.datum == Datum.JGD2024
        return is_2024 != (self.target.datum == Datum.JGD2024)

    @property
    def old_name(self) -> str:
        """Return the Japanese name of the source datum, as the documents print it."""
        return _datum_name(self.source.datum, is_current=self.epoch == "to-reference" or self.stays_current)

    @property
    def new_name(self) -> str:
        """Return the Japanese name of the target datum, as the documents print it.

        A JGD datum is named only if the results get a `stamp`. Otherwise, as when no point is accepted, it is
        just 世界測地系. Coordinates of the current epoch have a name of their own.
        """
        is_current = self.epoch == "to-current" or self.stays_current
        if self.stamp or is_current or self.target.datum in (Datum.TOKYO, Datum.WGS84):
            return _datum_name(self.target.datum, is_current)
        return "世界測地系"

    @property
    def stamp(self) -> str:
        """Return the label, such as 測地成果2000対応, that the commentary on article 16 asks for.

        Return "" if no point is accepted, the conversion is reversed, or the target is not a JGD datum.
        """
        datum = self.target.datum
        if not self.fit or self.is_reversed or datum in (Datum.TOKYO, Datum.WGS84):
            return ""
        stamp = f"測地成果{datum.value.removeprefix('jgd')}対応"
        return f"{stamp}（水平位置のみ）" if self.has_stale_elevations else stamp


def _datum_name(datum: Datum, is_current: bool) -> str:
    """Return a datum's Japanese name, or the name for coordinates of the current epoch if `is_current`."""
    if is_current:
        return "世界測地系（今期座標）"
    return "世界測地系（WGS 84）" if datum == Datum.WGS84 else datum.official_name
