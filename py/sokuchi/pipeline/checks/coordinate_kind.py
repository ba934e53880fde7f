"""Checks that the numbers are of the kind that the source system has: angles or metres."""

import numpy as np

from sokuchi.choices import as_geographic, trust_source
from sokuchi.crs.system_questions import Answers, Question
from sokuchi.errors import Choice, SokuchiError
from sokuchi.geodesy.box import JAPAN
from sokuchi.messages import Message
from sokuchi.pipeline.batches import Batch
from sokuchi.pipeline.checks.base import Check
from sokuchi.result import Floats, Mask
from sokuchi.systems import System

_MOSTLY = 0.8  # of the first points


def look_geographic(north: Floats, east: Floats) -> Mask:
    """Whether pairs would be in Japan as degrees or as ddmmss, in either order."""
    orders = ((north, east), (east, north))
    found: Mask = np.any([JAPAN.holds(a / unit, b / unit) for a, b in orders for unit in (1, 10_000)], axis=0)
    return found


def looks_geographic(source: System, target: System, is_declared: bool = False) -> SokuchiError:
    """Ask whether numbers given as X and Y are angles. A target in another zone is kept."""
    options = dict(as_geographic(source, target).options)
    options |= {"target": str(target)} if target.zone != source.zone else {}
    options |= {"trust_from": True} if is_declared else {}
    error = SokuchiError("convert.looks_geographic", source=source.title)
    return error.offering(Choice(Message("choice.geographic"), options), trust_source(source))


def looks_plane(
    source: System, target: System, x: Floats, y: Floats, exchange: Answers | None
) -> SokuchiError:
    """Ask for the zone of X and Y that were given as angles. `exchange` has the options that swap them."""
    error = SokuchiError("convert.looks_plane", source=source.title, datum=str(source.datum))
    return error.offering(*Question(source, target, False).zones(x, y, exchange))


class CoordinateKindCheck(Check):
    """Stops the job if its first numbers are angles where metres are expected, or the reverse."""

    def start(self) -> None:
        self.is_settled = False  # by this check, or by a table's titles

    def screen(self, batch: Batch) -> None:
        if batch.zones is None:
            self.examine(batch.north, batch.east)

    def examine(self, north: Floats, east: Floats) -> None:
        """Judge numbers as they are written. Only the first that can be read are looked at."""
        job = self._job
        if self.is_settled or job.route.trust_from:
            return
        readable = np.isfinite(north) & np.isfinite(east) & ((north != 0) | (east != 0))
        if not readable.any():
            return
        self.is_settled = True
        north, east = north[readable], east[readable]
        geographic = look_geographic(north, east)
        if job.source.zone and geographic.mean() > _MOSTLY:
            raise looks_geographic(job.source, job.target, is_declared=bool(job.plan.statements))
        if not job.source.zone and not geographic.any() and (np.maximum(abs(north), abs(east)) > 360).all():
            raise looks_plane(job.source, job.target, north, east, job.plan.exchange_options)
