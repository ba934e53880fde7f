"""Decides whether a file fits a saved plan."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from sokuchi.app.plans.saved import Expected
from sokuchi.crs import axis_order
from sokuchi.crs.resolver import ContradictionError
from sokuchi.errors import Choice, SokuchiError
from sokuchi.formats import FORMATS
from sokuchi.io.refusals import LayoutError, NoColumnsError, NoCoordinatesError
from sokuchi.messages import Message, quote
from sokuchi.pipeline.report import Report

# These warnings doubt the reading of the whole file. Under a plan they stop it, unless the plan expects them.
_DOUBTS_OF_READING = frozenset(
    {
        "convert.lat_lon_exchanged",
        "convert.maybe_dotted",
        "convert.near_origin",
        "convert.overridden",
        "convert.overruled",
        "convert.prj_outvoted",
        "convert.xy_exchanged",
        "table.other_columns",
        "table.row_zones",
    }
)
# These do the same if they concern most of the points. A few points elsewhere are a fault of their rows.
_DOUBTS_OF_ZONE = frozenset({"convert.far_from_zone", "place.misplaced"})
DOUBTS = _DOUBTS_OF_READING | _DOUBTS_OF_ZONE
_MOST = 0.5


def _misfit(cause: Message, *choices: Choice) -> SokuchiError:
    return SokuchiError("plan.misfit", cause=cause).offering(*choices)


@dataclass(frozen=True)
class Fit:
    """Holds files against what a plan expects. `overridden` are the options that the user gave beside it."""

    expected: Expected
    overridden: Collection[str] = ()

    def judge(self, report: Report) -> SokuchiError | None:
        """Return the error to refuse a file with: that it does not fit, or else the one that it has."""
        error = report.error
        if isinstance(error, LayoutError) and report.is_document:  # such as a readme in a zip
            return NoColumnsError("table.no_columns")
        if not report.format or (
            isinstance(error, NoCoordinatesError) and not isinstance(error, LayoutError)
        ):
            return error
        if misfit := next(self._differences(report), None):
            return misfit
        if isinstance(error, LayoutError | ContradictionError):
            return _misfit(error.message, *error.choices)
        return error or next(self._new_doubts(report), None)

    def _differences(self, report: Report) -> Iterator[SokuchiError]:
        expected, detected = self.expected, report.detected
        if report.format and expected.format not in (None, report.format.name):
            title = next((kind.title for kind in FORMATS if kind.name == expected.format), expected.format)
            yield _misfit(Message("plan.other_format", found=report.format.title, expected=quote(str(title))))
        names_columns = any(option.endswith("_column") for option in self.overridden)
        if "header_row" in detected and not names_columns:
            yield from self._other_shape(tuple(detected["titles"]), has_header=bool(detected["header_row"]))
        found = {decision.option: decision.value for plan in report.plans for decision in plan.decisions}
        for option, wanted in (("unit", expected.unit), ("angles", expected.angles)):
            if wanted and found.get(option, wanted) != wanted and option not in self.overridden:
                cause = Message(f"plan.other_{option}", found=found[option], expected=quote(wanted))
                as_found = Choice(Message("plan.as_found"), {option: found[option]})
                yield _misfit(cause, as_found, Choice(Message("plan.as_planned"), {option: wanted}))

    def _other_shape(self, titles: tuple[str, ...], has_header: bool) -> Iterator[SokuchiError]:
        expected = self.expected
        if expected.titles is not None and titles != expected.titles:
            yield _misfit(
                Message("plan.other_titles", found=titles, expected=tuple(map(quote, expected.titles)))
            )
        if expected.column_count is not None and has_header:
            yield _misfit(Message("plan.has_titles"))
        if expected.column_count not in (None, len(titles)):
            yield _misfit(Message("plan.other_width", found=len(titles), expected=expected.column_count))

    def _new_doubts(self, report: Report) -> Iterator[SokuchiError]:
        """Yield the signs that the plan reads this file wrongly, although it was right for its own."""
        if self._seems_exchanged(report):
            yield _misfit(Message("plan.exchanged"), *report.plans[0].exchange)
        doubts = _DOUBTS_OF_READING
        if report.whereabouts.share_misplaced > _MOST:
            doubts |= _DOUBTS_OF_ZONE
        if "trust_from" in self.overridden:  # which is the user's answer to a contradiction
            doubts -= {"convert.overruled"}
        for warning in report.warnings:
            if warning.code in doubts and warning.code not in self.expected.warnings:
                yield _misfit(warning.message, *warning.choices)

    def _seems_exchanged(self, report: Report) -> bool:
        points = [sample.before for sample in report.samples if sample.status.converted and sample.plane[0]]
        is_answered = any(option.endswith(("_column", "axes")) for option in self.overridden)
        if not points or not self.expected.place or is_answered or report.plans[0].route.is_unnamed:
            return False
        x, y = np.array(points).T
        return axis_order.only_exchanged_is_near(report.plans[0].source, x, y, self.expected.place)
