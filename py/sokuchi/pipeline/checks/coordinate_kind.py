"""The check that the numbers are of the kind that the source system has: angles or metres."""

import numpy as np

from sokuchi.choices import as_geographic, trust_source
from sokuchi.crs.system_questions import Answers, SystemQuestions
from sokuchi.errors import Choice, SokuchiError
from sokuchi.geodesy.box import JAPAN
from sokuchi.messages import Message
from sokuchi.pipeline.batches import Batch
from sokuchi.pipeline.checks.base import Check
from sokuchi.result import Floats, Mask
from sokuchi.systems import System

_GEOGRAPHIC_SHARE = 0.8  # the share of the first points that must look like angles before the user is asked
_MAX_DEGREES = 360  # a larger number is not an angle in degrees


def could_be_angles(north: Floats, east: Floats) -> Mask:
    """Tell which pairs would be in Japan if they were read as degrees or as ddmmss, in either order."""
    orders = ((north, east), (east, north))
    # Dividing ddmmss by 10,000 gives dd.mmss, which is near enough to its degrees.
    in_japan: Mask = np.any(
        [JAPAN.holds(a / unit, b / unit) for a, b in orders for unit in (1, 10_000)], axis=0
    )
    return in_japan


def angles_as_plane_error(source: System, target: System, is_declared: bool = False) -> SokuchiError:
    """Return the error that asks whether numbers given as X and Y are really angles.

    Its first choice reads them as latitude and longitude. That choice keeps the target if it is in another
    zone than the source, and overrides the system that the file states if `is_declared` is true.
    """
    options = dict(as_geographic(source, target).options)
    if target.zone != source.zone:
        options["target"] = str(target)
    if is_declared:
        options["trust_from"] = True
    error = SokuchiError("convert.looks_geographic", source=source.title)
    return error.offering(Choice(Message("choice.geographic"), options), trust_source(source))


def plane_as_angles_error(
    source: System, target: System, x: Floats, y: Floats, exchange: Answers | None
) -> SokuchiError:
    """Return the error that asks for the zone of X and Y that were given as angles.

    `exchange` has the options that swap the axes, if the format has any.
    """
    error = SokuchiError("convert.looks_plane", source=source.title, datum=str(source.datum))
    return error.offering(*SystemQuestions(source, target, False).zones(x, y, exchange))


class CoordinateKindCheck(Check):
    """A check that stops the job if its first numbers are angles instead of metres, or the reverse."""

    def start(self) -> None:
        self.is_settled = False  # by this check, or by a table's titles

    def screen(self, batch: Batch) -> None:
        if batch.zones is None:
            self.examine(batch.north, batch.east)

    def examine(self, north: Floats, east: Floats) -> None:
        """Raise if the file's numbers look like angles where the source system has metres, or the reverse.

        The numbers are passed as the file writes them. Only the first call that has a readable point other
        than 0, 0 is judged. `--trust-from` turns the check off.
        """
        job = self._job
        if self.is_settled or job.route.trust_from:
            return
        readable = np.isfinite(north) & np.isfinite(east) & ((north != 0) | (east != 0))
        if not readable.any():
            return
        self.is_settled = True
        north, east = north[readable], east[readable]
        geographic = could_be_angles(north, east)
        if job.source.zone and geographic.mean() > _GEOGRAPHIC_SHARE:
            raise angles_as_plane_error(job.source, job.target, is_declared=bool(job.plan.statements))
        if (
            not job.source.zone
            and not geographic.any()
            and (np.maximum(abs(north), abs(east)) > _MAX_DEGREES).all()
        ):
            raise plane_as_angles_error(job.source, job.target, north, east, job.plan.exchange_options)
