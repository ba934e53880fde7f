"""Turns an adjustment into the record from which the 成果表 and the 成果数値データ are printed."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sokuchi.messages import Message
from sokuchi.notation import format_number, narrow
from sokuchi.result import Status
from sokuchi.survey.adjustment.quality import verdicts
from sokuchi.survey.adjustment.results import AdjustedPoint, Adjustment, AdjustmentMethod, NetworkKind
from sokuchi.survey.adjustment.stages.job_state import elevation_kind
from sokuchi.survey.distance_check import check_distances
from sokuchi.survey.papers.wording import detail
from sokuchi.survey.record import ConversionRecord, RecordedPoint
from sokuchi.systems import System
from sokuchi.version import __version__

_METHODS = {AdjustmentMethod.RECOMPUTE: "改算", AdjustmentMethod.RESURVEY: "改測"}


@dataclass(frozen=True, kw_only=True)
class NetworkRecord(ConversionRecord):
    """A conversion record whose points come from a network adjustment."""

    adjustment: Adjustment

    @property
    def declaration(self) -> str:
        """Return the phrase that declares the method, such as 改算による座標変換, or "" if none was chosen.

        The wording is from the conversion manual's commentaries on articles 24 and 32.
        """
        method = self.adjustment.method
        return f"{_METHODS[method]}による座標変換" if method else ""

    @property
    def _net_names(self) -> str:
        """Return the Japanese names of the kinds of net that were adjusted, without the trial adjustment."""
        nets = dict.fromkeys(stage.net for stage in self.adjustment.stages if stage.net != NetworkKind.TRIAL)
        return "、".join(Message(f"network.net_{net}").text("ja") for net in nets)

    def method_line(self, points: Sequence[RecordedPoint]) -> str:
        """Return one line that names the kinds of net that were adjusted, and the program.

        If the method is 改算 or 改測, the line begins with the date and the method.
        """
        program = f"sokuchi {__version__}"
        if not self.declaration:
            return f"{self._net_names}（{program}）"
        return f"{detail(self.job, 'converted_on')}{self.declaration}（{self._net_names}、{program}）"

    def method_remarks(self, points: Sequence[RecordedPoint]) -> list[str]:
        """Return the date and the method, if one is declared, and then the names of the nets."""
        dated_method = f"{detail(self.job, 'converted_on')}{self.declaration}"
        return [dated_method, self._net_names] if self.declaration else [self._net_names]

    @property
    def heights_remark(self) -> str:
        """Return the remark that the heights were adjusted, or "" if no point has an adjusted height."""
        if not self.heights_changed:
            return ""
        return "標高は、平均計算で求めた値である（既知の標高をもつ点は、その値）。"


def _to_recorded_point(
    point: AdjustedPoint, system: System, label: tuple[str, str], carries_old: bool
) -> RecordedPoint:
    """Return an adjusted point as the documents record it. `label` is its number and its name.

    A rejected height is left blank, and one that was not adjusted is recorded as the old height. If
    `carries_old`, a point without a height keeps its old one.
    """
    assert system.zone
    latitude, longitude = system.projection.inverse(point.x, point.y)
    number, name = label
    is_adjusted = math.isfinite(point.sz)
    unadjusted_height = point.old[2] if carries_old and math.isnan(point.z) else point.z
    return RecordedPoint(
        line=0,
        place="",
        number=number,
        name=name,
        kind=f"{point.survey_class}級基準点" if point.survey_class and point.ellipse else "",
        status=Status.OK,
        zone=system.zone,
        given=point.old[:2],
        given_zone=system.zone,
        old=point.old[:2],
        new=(point.x, point.y),
        position=(float(latitude), float(longitude)),
        old_height=format_number(unadjusted_height, 3)
        if math.isfinite(unadjusted_height) and not is_adjusted
        else "",
        new_height=format_number(point.z, 4) if is_adjusted and point.is_height_fit else "",
        steps=(),
        details={},
        findings=list(dict.fromkeys(point.findings)),
    )


def _split_label(name: str) -> tuple[str, str]:
    """Return a point's number and name. Up to five digits are a number, and anything else is a name."""
    return (name, "") if re.fullmatch(r"\d{1,5}", narrow(name)) else ("", name)


def make_record(
    adjustment: Adjustment,
    files: Sequence[str],
    labels: Mapping[str, tuple[str, str]],
    job: Mapping[str, str],
) -> NetworkRecord:
    """Return the record of an adjustment, which must have a system.

    `files` are the names of the inputs, and `job` has the details for the documents. `labels` has the number
    and the name of the points whose table gives both. If no new point has a height, the old heights are
    carried over.
    """
    system, points = adjustment.system, adjustment.points.values()
    assert system
    carries_old = all(math.isnan(point.z) for point in points)
    has_old_heights = carries_old and any(math.isfinite(point.old[2]) for point in points)
    return NetworkRecord(
        adjustment=adjustment,
        file="、".join(files),
        points=[
            _to_recorded_point(point, system, labels.get(point.name) or _split_label(point.name), carries_old)
            for point in points
        ],
        source=adjustment.old_system if has_old_heights and adjustment.old_system else system,
        target=system,
        all_steps=adjustment.steps,
        check=check_distances(np.empty((0, 2)), np.empty((0, 2)), np.empty((0, 2), np.intp)),
        old_height=None,
        new_height=None if has_old_heights else elevation_kind(system),
        heights_unknown=False,
        local_height_datum="",
        control_file="",
        epoch=None,
        stays_current=False,
        is_reversed=False,
        local=None,
        file_warnings=[
            *verdicts.describe_failures(adjustment),
            *verdicts.describe_blunders(adjustment),
            *adjustment.warnings,
        ],
        job=job,
    )
