"""Which column of a table holds its heights."""

import numpy as np

from sokuchi.errors import Choice, SokuchiError
from sokuchi.geodesy.zones import ZONES
from sokuchi.messages import Message
from sokuchi.options import Options, Route
from sokuchi.pipeline.checks.heights import check_title, kind_in_captions, kind_titled, own_level
from sokuchi.pipeline.conversion import Conversion
from sokuchi.pipeline.options import WriteOptions
from sokuchi.pipeline.report import Report
from sokuchi.result import Floats
from sokuchi.systems import System
from sokuchi.tables.detect import explicit_columns, stated
from sokuchi.tables.detect.column_mapping import ColumnMapping, Shape
from sokuchi.tables.detect.columns import TableSample
from sokuchi.tables.options import TableOptions
from sokuchi.tables.read.titles import Role

_OFFERED = 6


def _could_be_zones(sample: TableSample, column: int) -> bool:
    """PatchJGD HV's layout is X Y zone H."""
    own = sample[column]
    is_small = own.is_numeric and not own.has_decimals and set(own.numbers.tolist()) <= set(ZONES)
    return is_small and sample[column + 1].is_numeric


def untitled_zones(sample: TableSample, main: ColumnMapping, options: Options, report: Report) -> int | None:
    """Without titles, a column after X and Y that only repeats the source's zone."""
    following, source = max(main.columns) + 1, options[Route].chosen_source
    if sample.outline.header is not None or main.geographic or not _could_be_zones(sample, following):
        return None
    numbers = sample[following].numbers
    doubt_zones(numbers, following, System.parse(options[Route].source or "jgd2011").zone, options, report)
    return following if source and set(numbers.tolist()) == {source.zone} else None


def doubt_zones(numbers: Floats, column: int, chosen: int | None, options: Options, report: Report) -> None:
    """If a column without a title could be zones, and not only the source's. Points' numbers count up."""
    found = set(numbers.tolist())
    counts_up = numbers.size > 1 and bool((np.diff(numbers) == 1).all()) and numbers[0] == 1
    is_settled = options[TableOptions].zone_column or options[Route].trust_from
    if chosen and found <= set(ZONES) and found - {chosen} and not counts_up and not is_settled:
        stays = {"keep_zone": True} if System.parse(options[Route].target or "jgd2011").zone == chosen else {}
        own = Choice(
            Message("choice.own_zones"), {"format": "table", "zone_column": str(column + 1), **stays}
        )
        zones = tuple(sorted(map(int, found)))
        report.warn(Message("convert.maybe_zones", found=zones, chosen=chosen), own)


def possible(sample: TableSample, main: ColumnMapping, zone: int | None) -> list[int]:
    """Those that are titled so; without titles, the numbers after the coordinates."""
    found = [c for c in sample.indexes if sample[c].title.role is Role.HEIGHT and not sample[c].title.derived]
    following = max(main.columns) + 1
    following += following == zone
    if found or sample.outline.header is not None or not sample[following].is_numeric:
        return [column for column in found if sample[column].given] or found
    return [following, following + 1] if _could_be_zones(sample, following) else [following]


def column(sample: TableSample, main: ColumnMapping, zone: int | None, options: Options) -> int | None:
    """The one to read, if heights are wanted."""
    if not options[Route].wants_heights and "elevation" not in options[WriteOptions].add:
        return None
    spec, outline = options[TableOptions].height_column, sample.outline
    try:
        found = list(explicit_columns.columns(outline, spec)) if spec else possible(sample, main, zone)
    except SokuchiError as error:  # which must not pass for a sign that the table has no coordinates
        raise SokuchiError("table.no_height_column", cause=error.message) from None
    if not spec:
        fitting = [c for c in found if kind_titled(outline.name(c)) in (None, options[Route].height_from)]
        said = [c for c in fitting if kind_titled(outline.name(c))]
        found = said or fitting or found or like_heights(sample)
    if not found and (main.shape is Shape.WKT or options[Route].heights_implied):
        return None
    if len(found) != 1:
        numeric = [c for c in sample.indexes if sample[c].is_numeric and c not in (*main.columns, zone)]
        offered = found or numeric[:_OFFERED]
        raise SokuchiError("table.which_height").offering(*(_choice(sample, c) for c in offered))
    check_title(title_of(sample, found[0]), options[Route])
    return found[0]


def title_of(sample: TableSample, column: int) -> str:
    """With a caption that says what a bare "height" is, as RTKLIB's does."""
    outline, name = sample.outline, sample.outline.name(column)
    said = kind_in_captions(" ".join(outline.rows[index]) for index in stated.captions(outline))
    if kind_titled(said):
        is_anothers = any(kind_titled(outline.name(other)) == kind_titled(said) for other in sample.indexes)
        said = "" if is_anothers or "標高" in name else said
    return f"{name} ({said})" if said and not own_level(name) and not kind_titled(name) else name


def own_pair_first(
    sample: TableSample, readings: list[ColumnMapping], height: int | None
) -> tuple[ColumnMapping, ...]:
    """A height is converted at the first pair: the one whose title it shares, or else the one before it."""
    if height is None:
        return tuple(readings)

    def closeness(reading: ColumnMapping) -> tuple[int, int]:
        stem = sample[reading.north[0]].title.stem.replace("座標", "").strip(" _()m")
        return bool(stem) and stem in sample[height].title.text, max(reading.columns) if max(
            reading.columns
        ) < height else -1

    own = max(readings, key=closeness)
    return own, *(reading for reading in readings if reading is not own)


def like_heights(sample: TableSample) -> list[int]:
    return [c for c in sample.indexes if sample[c].title.may_be_height and sample[c].numbers.size]


def _choice(sample: TableSample, column: int) -> Choice:
    return Choice(
        Message("choice.height", name=sample.outline.name(column)), {"height_column": str(column + 1)}
    )


def notice(
    sample: TableSample, main: ColumnMapping, zone: int | None, height: int | None, conversion: Conversion
) -> None:
    """Tell the watch of all the table's heights. `height` is the column that is read."""
    name, route = sample.outline.name, conversion.route
    usual = [c for c in possible(sample, main, zone) if sample[c].given] if height is None else [height]
    for column in usual:
        conversion.checks.heights.see(name(column))
    for column in like_heights(sample):
        is_other_kind = route.changes_heights and kind_titled(name(column)) not in (None, route.height_from)
        if column not in usual and not is_other_kind:
            conversion.checks.heights.see_other(name(column), _choice(sample, column))
    if height is not None and not main.geographic and main.units[0] != sample[height].title.unit == "m":
        conversion.report.warn(Message("table.height_in_metres", name=name(height), unit=main.units[0]))
