"""The check that a file does not get a correction which, by its own statement, it has had already."""

from sokuchi import methods
from sokuchi.choices import APPLY_AGAIN, use_source
from sokuchi.errors import SokuchiError
from sokuchi.grids.grid import Family
from sokuchi.heights import Height
from sokuchi.messages import quote
from sokuchi.pipeline.batches import Batch, Converted
from sokuchi.pipeline.checks.base import Check
from sokuchi.pipeline.checks.heights import height_kind_in_title
from sokuchi.pipeline.plan import Plan
from sokuchi.systems import Datum, System


def _text_naming_2024(plan: Plan) -> str:
    """Return the text by which the file says that it holds 測地成果2024, or "" if there is none.

    The text is a statement of the file's system, or the title of its heights.
    """
    for statement in plan.statements:
        if statement.stated.datums == {Datum.JGD2024}:
            return statement.text
    title = plan.evidence.height_title
    return title if height_kind_in_title(title) == Height.ELEVATION_2024 else ""


class DoubleCorrectionCheck(Check):
    """A check that stops a file from getting an earthquake correction that it has had already.

    It also drops the caveats about corrections that the file's header shows as applied. This cannot be
    settled in the plan, since it depends on whether any point lies in an earthquake's region.
    """

    def start(self) -> None:
        self._names_2024 = _text_naming_2024(self._job.plan)

    def observe(self, batch: Batch, converted: Converted) -> None:
        """Raise on a second correction, and delete the caveats about corrections that the file has had."""
        self._check_2024()
        applied = self._job.plan.evidence.applied_corrections
        for caveat in list(converted.caveats):
            if caveat.file.lower() in applied and not caveat.status:
                del converted.caveats[caveat]

    def _check_2024(self) -> None:
        """Raise if an earthquake correction from after 2011 is being applied to a file of 測地成果2024.

        Such coordinates already include those corrections.
        """
        source, route = self._job.source, self._job.route
        if not self._names_2024 or source.datum != Datum.JGD2011 or route.trust_from or route.reverse:
            return
        if methods.used_grid(self._job.report.steps, Family.PATCH):
            error = SokuchiError("convert.corrected_by_name", text=quote(self._names_2024))
            raise error.offering(use_source(System(Datum.JGD2024, source.zone)), APPLY_AGAIN)
