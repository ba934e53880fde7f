"""Decides whether a file fits a saved plan."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from sokuchi.app.plans.saved import COLUMN_OPTIONS, Expected
from sokuchi.crs import axis_order
from sokuchi.crs.resolver import ContradictionError
from sokuchi.errors import Choice, SokuchiError
from sokuchi.formats import FORMATS
from sokuchi.io.refusals import LayoutError, NoColumnsError, NoCoordinatesError
from sokuchi.messages import Message, quote
from sokuchi.notation import narrow
from sokuchi.pipeline.report import Report

# These warnings doubt the reading of the whole file. Under a plan they stop it, unless the plan expects them.
_MISREADING_WARNINGS = frozenset(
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
_WRONG_ZONE_WARNINGS = frozenset({"convert.far_from_zone", "place.misplaced"})
DOUBTS = _MISREADING_WARNINGS | _WRONG_ZONE_WARNINGS
COORDINATE_COLUMNS = ("north_column", "east_column", "position_column")
_MAJORITY = 0.5
_FAR_METRES = 50_000  # from the plan's own points, beyond which points at sea are more likely in another zone


def coordinate_columns(report: Report) -> tuple[str, ...] | None:
    """Return the columns in which a table's coordinates were found, as options would name them."""
    found = {decision.option: decision.value for decision in report.decisions if len(report.plans) <= 1}
    return tuple(found[option] for option in COORDINATE_COLUMNS if option in found) or None


def points_as_written(report: Report) -> list[tuple[float, float]]:
    """Return the first plane points in the file's own order, X before Y, whichever of them is north."""
    if report.plans[0].route.is_unnamed:
        return []
    is_east_first = any(
        decision.option in ("axes", "cell_order") and decision.value == axis_order.EAST_FIRST
        for decision in report.plans[0].decisions
    )
    points = [row.before for row in report.samples if row.status.converted and row.plane[0]]
    return [(float(y), float(x)) if is_east_first else (float(x), float(y)) for x, y in points]


def _normalise_titles(titles: Iterable[str]) -> list[str]:
    return [narrow(title).strip() for title in titles]


def _misfit(cause: Message, *choices: Choice) -> SokuchiError:
    return SokuchiError("plan.misfit" if choices else "plan.misfit_for_good", cause=cause).offering(*choices)


@dataclass(frozen=True)
class FitCheck:
    """Holds files against what a plan expects.

    `overridden` are the options that the user gave beside the plan. `fixed` has the plan's own options too.
    """

    expected: Expected
    overridden: Collection[str] = ()
    fixed: Collection[str] = ()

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
        # The plan's own file raised no question while it was read, or the plan has the answer to it.
        is_question = error and not report.plans and any(choice.options for choice in error.choices)
        if error and (is_question or isinstance(error, LayoutError | ContradictionError)):
            return _misfit(error.message, *error.choices)
        return error or next(self._unexpected_warnings(report), None)

    def _differences(self, report: Report) -> Iterator[SokuchiError]:
        expected, detected = self.expected, report.detected
        if report.format and expected.format not in (None, report.format.name):
            title = next((kind.title for kind in FORMATS if kind.name == expected.format), expected.format)
            yield _misfit(Message("plan.other_format", found=report.format.title, expected=quote(str(title))))
        if "header_row" in detected and set(self.overridden).isdisjoint(COORDINATE_COLUMNS):
            yield from self._shape_misfits(tuple(detected["titles"]), has_header=bool(detected["header_row"]))
        found = {decision.option: decision.value for plan in report.plans for decision in plan.decisions}
        yield from self._column_misfits(report, found)
        for option, wanted in (("unit", expected.unit), ("angles", expected.angles)):
            if wanted and found.get(option, wanted) != wanted and option not in self.fixed:
                cause = Message(f"plan.other_{option}", found=found[option], expected=quote(wanted))
                as_found = Choice(Message("plan.as_found"), {option: found[option]})
                yield _misfit(cause, as_found, Choice(Message("plan.as_planned"), {option: wanted}))

    def _column_misfits(self, report: Report, decided: dict[str, str]) -> Iterator[SokuchiError]:
        wanted, found = self.expected.columns, coordinate_columns(report)
        if not wanted or not found or not report.plans or not set(self.fixed).isdisjoint(COORDINATE_COLUMNS):
            return
        old, new = _normalise_titles(wanted), _normalise_titles(found)
        if old == new or ("axes" in self.fixed and old == new[::-1]):
            return
        options: dict[str, str | bool] = {
            name: decided[name] for name in COORDINATE_COLUMNS if name in decided
        }
        cause = Message(
            "plan.other_columns", found=tuple(map(quote, found)), expected=tuple(map(quote, wanted))
        )
        yield _misfit(cause, Choice(Message("plan.as_found"), options))

    def _shape_misfits(self, titles: tuple[str, ...], has_header: bool) -> Iterator[SokuchiError]:
        expected = self.expected
        if expected.titles is not None and titles != expected.titles:
            yield _misfit(
                Message("plan.other_titles", found=titles, expected=tuple(map(quote, expected.titles)))
            )
        if expected.column_count is not None and has_header:
            yield _misfit(Message("plan.has_titles"))
        if expected.column_count not in (None, len(titles)):
            yield _misfit(Message("plan.other_width", found=len(titles), expected=expected.column_count))

    def _unexpected_warnings(self, report: Report) -> Iterator[SokuchiError]:
        """Yield the signs that the plan reads this file wrongly, although it was right for its own."""
        yield from self._location_misfits(report)
        doubts = _MISREADING_WARNINGS
        if report.whereabouts.share_misplaced > _MAJORITY:
            doubts |= _WRONG_ZONE_WARNINGS
        if "trust_from" in self.overridden:  # which is the user's answer to a contradiction
            doubts -= {"convert.overruled"}
        for warning in report.warnings:
            if warning.code in doubts and warning.code not in self.expected.warnings:
                yield _misfit(warning.message, *warning.choices)

    def _location_misfits(self, report: Report) -> Iterator[SokuchiError]:
        """Yield a misfit if the points lie far from the plan's own, as with another axis order or zone."""
        near, points = self.expected.near, np.array(points_as_written(report) if report.plans else [])
        is_answered = not set(self.overridden).isdisjoint((*COLUMN_OPTIONS, "las_axes", "source"))
        if not near or not points.size or is_answered:
            return
        as_written, exchanged = (
            float(np.median(np.hypot(*(way - near).T))) for way in (points, points[:, ::-1])
        )
        if report.plans[0].exchange and axis_order.is_only_exchanged_near(as_written, exchanged):
            yield _misfit(Message("plan.exchanged"), *report.plans[0].exchange)
        counts = report.whereabouts.counts
        at_sea = sum(count for place, count in counts.items() if not place.is_ashore)
        if as_written > _FAR_METRES and at_sea > _MAJORITY * counts.total():
            yield _misfit(Message("plan.far_at_sea", km=as_written / 1000))
