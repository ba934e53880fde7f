"""An adjustment as the record from which the 成果表 and the 成果数値データ of every method are printed."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sokuchi.messages import Message
from sokuchi.notation import format_number, narrow
from sokuchi.result import Status
from sokuchi.survey.adjustment.quality import verdicts
from sokuchi.survey.adjustment.results import AdjustedPoint, Adjustment, AdjustmentMethod, Net
from sokuchi.survey.adjustment.stages.job_state import elevation_kind
from sokuchi.survey.distance_check import check_distances
from sokuchi.survey.papers.wording import detail
from sokuchi.survey.record import ConversionRecord, RecordedPoint
from sokuchi.systems import System
from sokuchi.version import __version__

_METHODS = {AdjustmentMethod.RECOMPUTE: "改算", AdjustmentMethod.RESURVEY: "改測"}


@dataclass(frozen=True, kw_only=True)
class NetworkRecord(ConversionRecord):
    adjustment: Adjustment

    @property
    def declaration(self) -> str:
        """The words of the commentaries on articles 24 and 32. Empty unless the user has said which it is."""
        method = self.adjustment.method
        return f"{_METHODS[method]}による座標変換" if method else ""

    @property
    def _net_names(self) -> str:
        nets = dict.fromkeys(stage.net for stage in self.adjustment.stages if stage.net != Net.TRIAL)
        return "、".join(Message(f"network.net_{net}").text("ja") for net in nets)

    def method_line(self, points: Sequence[RecordedPoint]) -> str:
        if not self.declaration:
            return f"{self._net_names}（sokuchi {__version__}）"
        return f"{detail(self.job, 'converted_on')}{self.declaration}（{self._net_names}、sokuchi {__version__}）"

    def method_remarks(self, points: Sequence[RecordedPoint]) -> list[str]:
        return [f"{detail(self.job, 'converted_on')}{self.declaration}"] * bool(self.declaration) + [
            self._net_names
        ]

    @property
    def heights_remark(self) -> str:
        """Old heights that are carried over get the remark of every other method."""
        if not self.heights_changed:
            return ""
        return "標高は、平均計算で求めた値である（既知の標高をもつ点は、その値）。"


def _to_recorded_point(
    own: AdjustedPoint, system: System, label: tuple[str, str], carries_old: bool
) -> RecordedPoint:
    assert system.zone
    latitude, longitude = system.projection.inverse(own.x, own.y)
    number, name = label
    is_adjusted = math.isfinite(own.sz)
    kept = own.old[2] if carries_old and math.isnan(own.z) else own.z
    return RecordedPoint(
        line=0,
        place="",
        number=number,
        name=name,
        kind=f"{own.survey_class}級基準点" if own.survey_class and own.ellipse else "",
        status=Status.OK,
        zone=system.zone,
        given=own.old[:2],
        given_zone=system.zone,
        old=own.old[:2],
        new=(own.x, own.y),
        position=(float(latitude), float(longitude)),
        old_height=format_number(kept, 3) if math.isfinite(kept) and not is_adjusted else "",
        new_height=format_number(own.z, 4) if is_adjusted and own.is_height_fit else "",
        steps=(),
        details={},
        findings=list(dict.fromkeys(own.findings)),
    )


def _split_label(name: str) -> tuple[str, str]:
    """A name of digits is the point's number."""
    return (name, "") if re.fullmatch(r"\d{1,5}", narrow(name)) else ("", name)


def make(
    adjustment: Adjustment,
    files: Sequence[str],
    labels: Mapping[str, tuple[str, str]],
    job: Mapping[str, str],
) -> NetworkRecord:
    """`labels` has the number and name of the points whose table gives both."""
    system, points = adjustment.system, adjustment.points.values()
    assert system
    carries_old = all(math.isnan(own.z) for own in points)
    has_old_heights = carries_old and any(math.isfinite(own.old[2]) for own in points)
    return NetworkRecord(
        adjustment=adjustment,
        file="、".join(files),
        points=[
            _to_recorded_point(own, system, labels.get(own.name) or _split_label(own.name), carries_old)
            for own in points
        ],
        source=adjustment.old_system if has_old_heights and adjustment.old_system else system,
        target=system,
        all_steps=adjustment.steps,
        check=check_distances(np.empty((0, 2)), np.empty((0, 2)), np.empty((0, 2), np.intp)),
        old_height=None,
        new_height=None if has_old_heights else elevation_kind(system),
        heights_unknown=False,
        own_level="",
        control_file="",
        epoch=None,
        stays_current=False,
        is_reversed=False,
        local=None,
        doubts=[*verdicts.failures(adjustment), *verdicts.blunders(adjustment), *adjustment.warnings],
        job=job,
    )
