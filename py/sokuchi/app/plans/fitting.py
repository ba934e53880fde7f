"""Decides whether a file fits a saved plan."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from sokuchi.app.plans.saved import COLUMN_OPTIONS, ExpectedFile
from sokuchi.crs import axis_order
from sokuchi.crs.resolver import ContradictionError
from sokuchi.errors import Choice, SokuchiError
from sokuchi.formats import FORMATS
from sokuchi.io.refusals import LayoutError, NoColumnsError, NoCoordinatesError
from sokuchi.messages import Message, quote
from sokuchi.notation import narrow
from sokuchi.pipeline.report import Report

# These warnings suggest that the whole file is misread. Under a plan they stop it, unless they are expected.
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
STOPPING_WARNINGS = _MISREADING_WARNINGS | _WRONG_ZONE_WARNINGS
COORDINATE_COLUMNS = ("north_column", "east_column", "position_column")
_MAJORITY = 0.5  # the share of the points above which a finding concerns the whole file
_FAR_METRES = 50_000  # points at sea this far from the plan's first point are more likely in another zone


def coordinate_columns(report: Report) -> tuple[str, ...] | None:
    """Return the columns in which a table's coordinates were found, as options would name them.

    Return None if the file has no such columns, or if several sheets or layers were converted.
    """
    if len(report.plans) > 1:
        return None
    found = {decision.option: decision.value for decision in report.decisions}
    return tuple(found[option] for option in COORDINATE_COLUMNS if option in found) or None


def points_as_written(report: Report) -> list[tuple[float, float]]:
    """Return the input coordinates of the first few converted points, as the file's own (X, Y).

    The file's X may be either north or east. The list is empty for latitudes and longitudes, and if the
    systems are unnamed.
    """
    if report.plans[0].route.is_unnamed:
        return []
    is_east_first = any(
        decision.option in ("axes", "cell_order") and decision.value == axis_order.EAST_FIRST
        for decision in report.plans[0].decisions
    )
    points = [row.before for row in report.samples if row.status.converted and row.plane[0]]
    return [(float(y), float(x)) if is_east_first else (float(x), float(y)) for x, y in points]


def _normalise_titles(titles: Iterable[str]) -> list[str]:
    """Return the titles stripped and in half-width characters, for comparison."""
    return [narrow(title).strip() for title in titles]


def _misfit(cause: Message, *choices: Choice) -> SokuchiError:
    """Return the error for a file that does not fit the plan.

    If there are `choices`, the error is a question that offers them to the user.
    """
    return SokuchiError("plan.misfit" if choices else "plan.misfit_for_good", cause=cause).offering(*choices)


@dataclass(frozen=True)
class FitCheck:
    """Compares files with what a saved plan expects.

    `overridden` names the options that the user gave in addition to the plan. `fixed` names every option that
    is set, whether by the user or by the plan.
    """

    expected: ExpectedFile
    overridden: Collection[str] = ()
    fixed: Collection[str] = ()

    def judge(self, report: Report) -> SokuchiError | None:
        """Return the error to refuse a file with, or None if it fits the plan and has no error.

        A mismatch with the plan is reported rather than the file's own error, unless the file holds no
        coordinates at all.
        """
        error = report.error
        if isinstance(error, LayoutError) and report.is_document:  # such as a readme in a zip
            return NoColumnsError("table.no_columns")
        has_no_coordinates = isinstance(error, NoCoordinatesError) and not isinstance(error, LayoutError)
        if not report.format or has_no_coordinates:
            return error
        if misfit := next(self._differences(report), None):
            return misfit
        # A question about reading is a misfit: the plan's original file raised none, or the plan answers it.
        is_question = error and not report.plans and any(choice.options for choice in error.choices)
        if error and (is_question or isinstance(error, LayoutError | ContradictionError)):
            return _misfit(error.message, *error.choices)
        return error or next(self._unexpected_warnings(report), None)

    def _differences(self, report: Report) -> Iterator[SokuchiError]:
        """Yield an error for each way in which the file differs from what the plan expects.

        The format, the table's shape, the coordinate columns, the unit and the angle notation are compared.
        """
        expected, detected = self.expected, report.detected
        if report.format and expected.format not in (None, report.format.name):
            title = next(
                (file_format.title for file_format in FORMATS if file_format.name == expected.format),
                expected.format,
            )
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
        """Yield an error if the coordinates were detected in other columns than the plan expects."""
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
        """Yield an error if the table's titles, header row or number of columns differ from the plan."""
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
        """Yield an error for each sign that the plan misreads this file.

        A warning that the plan lists as expected does not count.
        """
        yield from self._location_misfits(report)
        stopping_codes = _MISREADING_WARNINGS
        if report.location_counts.share_misplaced > _MAJORITY:
            stopping_codes |= _WRONG_ZONE_WARNINGS
        if "trust_from" in self.overridden:  # which is the user's answer to a contradiction
            stopping_codes -= {"convert.overruled"}
        for warning in report.warnings:
            if warning.code in stopping_codes and warning.code not in self.expected.warnings:
                yield _misfit(warning.message, *warning.choices)

    def _location_misfits(self, report: Report) -> Iterator[SokuchiError]:
        """Yield an error if the points' distance from the plan's reference point suggests a misreading.

        Either they lie near it only with X and Y exchanged, or they lie far away and mostly at sea, as with a
        wrong zone.
        """
        near = self.expected.near
        points = np.array(points_as_written(report) if report.plans else [])
        is_answered = not set(self.overridden).isdisjoint((*COLUMN_OPTIONS, "las_axes", "source"))
        if not near or not points.size or is_answered:
            return
        # The median distance in metres from the plan's point, with the axes as written and exchanged.
        as_written = float(np.median(np.hypot(*(points - near).T)))
        exchanged = float(np.median(np.hypot(*(points[:, ::-1] - near).T)))
        if report.plans[0].exchange and axis_order.is_only_exchanged_near(as_written, exchanged):
            yield _misfit(Message("plan.exchanged"), *report.plans[0].exchange)
        counts = report.location_counts.counts
        at_sea = sum(count for place, count in counts.items() if not place.is_ashore)
        if as_written > _FAR_METRES and at_sea > _MAJORITY * counts.total():
            yield _misfit(Message("plan.far_at_sea", km=as_written / 1000))
