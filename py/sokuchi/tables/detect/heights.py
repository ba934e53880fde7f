"""Finds the column that holds a table's heights, and tells it from an untitled column of zones."""

import numpy as np

from sokuchi.errors import Choice, SokuchiError
from sokuchi.geodesy.zones import ZONES
from sokuchi.messages import Message
from sokuchi.options import Options, Route
from sokuchi.pipeline.checks.heights import (
    check_title,
    height_kind_in_title,
    kind_in_captions,
    local_height_datum,
)
from sokuchi.pipeline.conversion import Conversion
from sokuchi.pipeline.options import WriteOptions
from sokuchi.pipeline.report import Report
from sokuchi.result import Floats
from sokuchi.systems import System
from sokuchi.tables.detect import explicit_columns, system_statements
from sokuchi.tables.detect.column_mapping import ColumnMapping, PositionLayout
from sokuchi.tables.detect.columns import TableSample
from sokuchi.tables.options import TableOptions
from sokuchi.tables.read.titles import ColumnRole

_MOST_CHOICES = 6  # numeric columns offered when none looks like heights


def _could_be_zones(sample: TableSample, column: int) -> bool:
    """Tell whether a column holds only valid zone numbers, and the next column is numeric.

    PatchJGD HV files have this layout: X, Y, zone, height.
    """
    candidate = sample[column]
    holds_zone_numbers = (
        candidate.is_numeric and not candidate.has_decimals and set(candidate.numbers.tolist()) <= set(ZONES)
    )
    return holds_zone_numbers and sample[column + 1].is_numeric


def find_untitled_zone_column(
    sample: TableSample, main: ColumnMapping, options: Options, report: Report
) -> int | None:
    """Return the column after X and Y in a table without a header, if it only repeats the source's zone.

    Otherwise return None, with a warning if the column could hold other zones.
    """
    following, source = max(main.columns) + 1, options[Route].chosen_source
    if sample.outline.header is not None or main.geographic or not _could_be_zones(sample, following):
        return None
    numbers = sample[following].numbers
    warn_if_zones(numbers, following, System.parse(options[Route].source or "jgd2011").zone, options, report)
    return following if source and set(numbers.tolist()) == {source.zone} else None


def warn_if_zones(numbers: Floats, column: int, chosen: int | None, options: Options, report: Report) -> None:
    """Warn if an untitled column looks like zone numbers and includes a zone other than `chosen`.

    A column that counts up from 1 is taken for point numbers, and gets no warning.
    """
    found = set(numbers.tolist())
    counts_up = numbers.size > 1 and bool((np.diff(numbers) == 1).all()) and numbers[0] == 1
    is_settled = options[TableOptions].zone_column or options[Route].trust_from
    if chosen and found <= set(ZONES) and found - {chosen} and not counts_up and not is_settled:
        stays = {"keep_zone": True} if System.parse(options[Route].target or "jgd2011").zone == chosen else {}
        use_column = Choice(
            Message("choice.own_zones"), {"format": "table", "zone_column": str(column + 1), **stays}
        )
        zones = tuple(sorted(map(int, found)))
        report.warn(Message("convert.maybe_zones", found=zones, chosen=chosen), use_column)


def candidate_columns(sample: TableSample, main: ColumnMapping, zone: int | None) -> list[int]:
    """Return the columns that may hold the heights. `zone` is the zone column, if there is one.

    Columns titled as heights qualify. In a table without a header, numeric columns just after the coordinates
    do.
    """
    titled = [
        c for c in sample.indexes if sample[c].title.role is ColumnRole.HEIGHT and not sample[c].title.derived
    ]
    following = max(main.columns) + 1
    if following == zone:
        following += 1
    if titled or sample.outline.header is not None or not sample[following].is_numeric:
        return [column for column in titled if sample[column].given] or titled
    return [following, following + 1] if _could_be_zones(sample, following) else [following]


def choose_column(sample: TableSample, main: ColumnMapping, zone: int | None, options: Options) -> int | None:
    """Return the column of heights to read, and ask if there is not exactly one.

    Return None if no heights are wanted, or if there is no such column and the heights are in WKT or only
    implied by the route. Raise if its title contradicts the source's kind of height.
    """
    if not options[Route].wants_heights and "elevation" not in options[WriteOptions].add:
        return None
    spec, outline = options[TableOptions].height_column, sample.outline
    try:
        found = (
            list(explicit_columns.parse_columns(outline, spec))
            if spec
            else candidate_columns(sample, main, zone)
        )
    except SokuchiError as error:  # which must not pass for a sign that the table has no coordinates
        raise SokuchiError("table.no_height_column", cause=error.message) from None
    if not spec:
        fitting = [
            c for c in found if height_kind_in_title(outline.name(c)) in (None, options[Route].height_from)
        ]
        titled_with_kind = [c for c in fitting if height_kind_in_title(outline.name(c))]
        found = titled_with_kind or fitting or found or height_like_columns(sample)
    if not found and (main.shape is PositionLayout.WKT or options[Route].heights_implied):
        return None
    if len(found) != 1:
        numeric = [c for c in sample.indexes if sample[c].is_numeric and c not in (*main.columns, zone)]
        offered = found or numeric[:_MOST_CHOICES]
        raise SokuchiError("table.which_height").offering(*(_choice(sample, c) for c in offered))
    check_title(title_of(sample, found[0]), options[Route])
    return found[0]


def title_of(sample: TableSample, column: int) -> str:
    """Return the name of a height column, with the kind of height added if only a caption gives it.

    RTKLIB, for example, has a bare "height", and says in a caption that it is ellipsoidal.
    """
    outline, name = sample.outline, sample.outline.name(column)
    caption = kind_in_captions(" ".join(outline.rows[index]) for index in system_statements.captions(outline))
    if kind := height_kind_in_title(caption):
        describes_another_column = any(
            height_kind_in_title(outline.name(other)) == kind for other in sample.indexes
        )
        if describes_another_column or "標高" in name:
            return name
    if caption and not local_height_datum(name) and not height_kind_in_title(name):
        return f"{name} ({caption})"
    return name


def put_height_pair_first(
    sample: TableSample, mappings: list[ColumnMapping], height: int | None
) -> tuple[ColumnMapping, ...]:
    """Reorder the mappings so that the coordinate pair that the height column belongs to comes first.

    Heights are converted with the first pair. A height belongs to the pair with a matching title, as 始点標高
    matches 始点X, or else to the last pair to its left.
    """
    if height is None:
        return tuple(mappings)

    def closeness(mapping: ColumnMapping) -> tuple[int, int]:
        """Return a sort key: whether the pair shares the height's title, and then its last column.

        A pair that ends after the height has -1 for its column.
        """
        stem = sample[mapping.north[0]].title.stem.replace("座標", "").strip(" _()m")
        shares_title = bool(stem) and stem in sample[height].title.text
        last = max(mapping.columns)
        return shares_title, last if last < height else -1

    closest = max(mappings, key=closeness)
    return closest, *(mapping for mapping in mappings if mapping is not closest)


def height_like_columns(sample: TableSample) -> list[int]:
    """Return the columns that contain numbers and whose titles suggest heights, as 地盤高 does."""
    return [c for c in sample.indexes if sample[c].title.may_be_height and sample[c].numbers.size]


def _choice(sample: TableSample, column: int) -> Choice:
    """Return the answer that selects this column as the heights."""
    return Choice(
        Message("choice.height", name=sample.outline.name(column)), {"height_column": str(column + 1)}
    )


def report_columns(
    sample: TableSample, main: ColumnMapping, zone: int | None, height: int | None, conversion: Conversion
) -> None:
    """Report all the table's height columns to the check on heights. `height` is the column that is read.

    Also warn if its heights are taken as metres while the coordinates are in another unit.
    """
    name, route = sample.outline.name, conversion.route
    main_columns = (
        [column for column in candidate_columns(sample, main, zone) if sample[column].given]
        if height is None
        else [height]
    )
    for column in main_columns:
        conversion.checks.heights.record_heights(name(column))
    for column in height_like_columns(sample):
        is_other_kind = route.changes_heights and height_kind_in_title(name(column)) not in (
            None,
            route.height_from,
        )
        if column not in main_columns and not is_other_kind:
            conversion.checks.heights.record_unconverted(name(column), _choice(sample, column))
    has_other_unit = not main.geographic and main.units[0] != "m"
    if height is not None and has_other_unit and sample[height].title.unit == "m":
        conversion.report.warn(Message("table.height_in_metres", name=name(height), unit=main.units[0]))
