"""Reports how a table was read, and warns of what in it was left unchanged."""

import re
from collections.abc import Sequence

from sokuchi.crs import axis_order
from sokuchi.errors import Choice
from sokuchi.messages import Message
from sokuchi.notation import narrow
from sokuchi.pipeline.conversion import Conversion
from sokuchi.systems import Datum
from sokuchi.tables.blocks import Columns, format_columns
from sokuchi.tables.detect import angle_columns, findings, heights, questions, ranking
from sokuchi.tables.detect.column_mapping import ColumnMapping, PositionLayout
from sokuchi.tables.detect.layout import Layout
from sokuchi.tables.options import NONE, TableOptions
from sokuchi.tables.plan import TablePlan
from sokuchi.tables.read.titles import ColumnRole

_AGE = re.compile(
    r"[新旧](?:成果|座標|値|デ[ー-]タ)?|(?:変換|補正|改算)(?:前|後|済み?)|未(?:変換|補正)|(?i:old|new|converted)"
)
_FEW_LABELS = 6  # distinct texts, at most, in a column that labels rows as old or new


def report_layout(layout: Layout, plan: TablePlan, written: Columns, conversion: Conversion) -> None:
    """Add all the notes and warnings about a table's layout to the report.

    The report also gets the detected values and the other pairs that could be chosen, and the checks on
    heights and on dd.mmss see the sample. `written` is the columns that get new numbers.
    """
    report, outline, main = conversion.report, layout.outline, plan.pairs[0].mapping
    _record_detected(layout, plan, written, conversion)
    if plan.appends and not conversion.writing.appends:
        report.note(Message("table.split_to_plane"), of_output=True)
    _warn_of_statements(layout, main, conversion)
    _note_how_read(layout, plan, conversion)
    heights.report_columns(layout.sample, main, layout.zone, layout.height, conversion)
    _note_changed_columns(layout, written, conversion)
    if conversion.reading.axes and conversion.options[TableOptions].north_column:
        report.warn(Message("table.axes_unused"))
    if layout.open_order:
        _warn_of_open_order(layout, conversion)
    if not plan.appends:
        _warn_of_other_pairs(layout, conversion)
        _warn_of_stray_positions(layout, conversion)
        report.other_ways = [other.as_choice(outline) for other in layout.others if not other.question]
    if plan.in_place:
        _warn_of_derived_columns(layout, plan, conversion)
        _warn_of_world_plane_titles(layout, conversion)
    _warn_of_old_and_new_rows(layout, conversion)
    if main.shape is PositionLayout.COLUMNS and angle_columns.contradicts_title(
        layout.sample[main.north[0]], main
    ):
        report.warn(Message("table.degrees_under_minutes", name=outline.name(main.north[0])))
    if main.geographic and not main.is_split and not main.notation:
        conversion.checks.sexagesimal.signs.find_strays(main.real_points)


def _record_detected(layout: Layout, plan: TablePlan, written: Columns, conversion: Conversion) -> None:
    """Add the number style and the result columns to the report's detected values."""
    detected, main = conversion.report.detected, plan.pairs[0].mapping
    detected["decimal_mark"] = "comma" if plan.comma else "point"
    detected["result_columns"] = format_columns(plan.results) or NONE
    detected["changed_columns"] = [layout.outline.name(column) for column in written]
    if main.geographic:
        detected["angles"] = findings.notation_of(layout, main, plan.comma).value
    else:
        detected["unit"] = main.units[0]


def _note_how_read(layout: Layout, plan: TablePlan, conversion: Conversion) -> None:
    """Note the columns and the notation or unit of each pair, and the column of heights."""
    report = conversion.report
    for pair in plan.pairs:
        report.note_how_read(_describe_columns(pair.mapping, layout))
        if pair.mapping.geographic and pair.style.notation:
            notation = Message(f"answer.{pair.style.notation.name.lower()}")
            report.note(Message("table.notation", notation=notation))
        if not pair.mapping.geographic and pair.mapping.units[0] != "m":
            report.note_how_read(Message("table.unit", unit=pair.mapping.units[0]))
        if pair.style.rounds_to_whole:
            report.note(Message("table.whole_numbers"))
    if layout.height is not None:
        report.note(Message("table.height", name=layout.outline.name(layout.height)))


def _note_changed_columns(layout: Layout, written: Columns, conversion: Conversion) -> None:
    """Note which columns change or, for GeoJSON, that the old coordinates remain as properties.

    The latter is a warning if the datum changes or a grid is applied.
    """
    report, name = conversion.report, layout.outline.name
    if conversion.writing.save_as == "geojson":
        message = Message("table.old_properties", names=tuple(map(name, layout.coordinates)))
        if conversion.source.datum != conversion.target.datum or conversion.transformer().grid_titles:
            report.warn(message)
        else:
            report.note(message)
    elif written:
        report.note(Message("table.changed", names=tuple(map(name, written))))


def _warn_of_statements(layout: Layout, main: ColumnMapping, conversion: Conversion) -> None:
    """Warn of metres under a latitude title, and of text on other sheets that the conversion makes untrue."""
    is_titled_as_angles = layout.sample[main.north[0]].title.role is ColumnRole.LATITUDE
    has_metres = not main.geographic and main.real_points.size
    if is_titled_as_angles and has_metres and not conversion.route.trust_from:
        conversion.report.warn(Message("table.metres_under_angles", names=main.names(layout.outline)))
    for statement in layout.statements:
        if statement.sheet and conversion.plan.outdates(statement.stated):
            conversion.report.warn(Message("table.stale_sheet", name=statement.sheet, text=statement.quoted))


def _describe_columns(mapping: ColumnMapping, layout: Layout) -> Message:
    """Return the message that says where a mapping takes north and east from."""
    north, east = (" ".join(map(layout.outline.name, columns)) for columns in (mapping.north, mapping.east))
    if mapping.shape is PositionLayout.COLUMNS:
        return Message("table.order" if mapping.geographic else "table.plane_order", north=north, east=east)
    return Message("table.east_first" if mapping.east_first else "table.north_first", name=north)


def _warn_of_world_plane_titles(layout: Layout, conversion: Conversion) -> None:
    """Warn if titles still suggest UTM or Web Mercator after a conversion to one of Japan's 19 zones."""
    source, name = conversion.source, layout.outline.name
    if not source.zone or source.is_national or not conversion.target.is_national:
        return
    columns = [*layout.coordinates, *([] if layout.zone is None else [layout.zone])]
    stale = [column for column in columns if re.search(r"(?i)utm(?!\W*5\d)|3857|merc", str(name(column)))]
    if (
        layout.main.shape is PositionLayout.COLUMNS
        and layout.sample[layout.main.east[0]].title.role is ColumnRole.X
    ):
        stale += layout.main.east
    if stale:
        conversion.report.warn(Message("table.world_titles", names=tuple(map(name, dict.fromkeys(stale)))))


def _warn_of_open_order(layout: Layout, conversion: Conversion) -> None:
    """Warn that X was taken as north by convention alone, and offer both orders."""
    main, outline = layout.main, layout.outline
    exchange = Choice(Message("choice.exchange"), {"axes": axis_order.EAST_FIRST})
    confirm = Choice(Message("choice.confirm"), {"axes": axis_order.NORTH_FIRST})
    north = outline.name(main.north[0])
    message = Message("table.open_order", north=north)
    if conversion.source.zone and main.real_points.size:
        given, exchanged = axis_order.both_placements(conversion.source, *main.real_points)
        message = Message(
            "table.open_order_places", north=north, given=given.title, exchanged=exchanged.title
        )
    conversion.report.warn(message, exchange, confirm)


def _stays_true(other: ColumnMapping, layout: Layout, conversion: Conversion) -> bool:
    """Tell whether a coordinate pair that is left unconverted is still correct in the output.

    If its titles name a datum, it is correct when that is the target's datum. Otherwise the conversion must
    not move the points, and the pair must be of the other kind than the main pair: angles beside X and Y, or
    the reverse.
    """
    stated_system = ranking.stated_by(layout.sample, other)
    if stated_system.datums:
        return stated_system.allows_datum(conversion.target.datum)
    moves = conversion.source.datum.horizontal != conversion.target.datum.horizontal
    moves |= bool(
        conversion.route.local
        or conversion.route.grids
        or conversion.route.surveyed
        or conversion.route.epoch
    )
    return other.geographic != layout.main.geographic and not moves


def _warn_of_other_pairs(layout: Layout, conversion: Conversion) -> None:
    """Warn of other positions in the table that are not converted, and so go out of date.

    Converting every pair is offered where that is possible.
    """
    sample = layout.sample
    outdated = [other for other in layout.others if not _stays_true(other, layout, conversion)]
    columns = [column for mapping in outdated for column in sorted(mapping.columns)]
    columns += ranking.unsupported_position_columns(sample)
    if columns:
        can_join = (
            any(
                not mapping.question and (mapping.geographic or conversion.source.zone)
                for mapping in outdated
            )
            and len(layout.mappings) == 1
            and not conversion.options[TableOptions].every_pair
        )
        choices = [questions.EVERY_PAIR] if can_join else []
        conversion.report.warn(
            Message("table.other_columns", names=tuple(map(layout.outline.name, columns))), *choices
        )


def _warn_of_stray_positions(layout: Layout, conversion: Conversion) -> None:
    """Warn of coordinates typed beside the table, such as the instrument station on a stake-out sheet."""
    sample, extent = layout.sample, layout.main.extent
    taken = {*layout.coordinates, *(column for other in layout.others for column in other.columns)}
    # The other columns that have numbers, but in no more than about half of the rows.
    sparse = [
        c
        for c in sample.indexes
        if c not in taken and 0 < 2 * sample[c].numbers.size <= len(sample[c].texts) + 1
    ]
    down = [text for c in sparse for text in sample[c].texts]
    across = [text for row in zip(*(sample[c].texts for c in sparse), strict=False) for text in row]
    if not extent.is_near_origin and any(extent.is_mentioned(" ".join(texts)) for texts in (down, across)):
        conversion.report.warn(Message("table.position_beside", numbers=tuple(c + 1 for c in sparse)))


def warn_of_late_columns(layout: Layout, columns: Sequence[int], conversion: Conversion) -> None:
    """Warn that coordinates have appeared in columns that had none in the sample."""
    can_join = len(columns) > 1 and not conversion.options[TableOptions].every_pair
    message = Message("table.late_columns", names=tuple(map(layout.outline.name, columns)))
    conversion.report.warn(message, *([questions.EVERY_PAIR] if can_join else []))


def _warn_of_old_and_new_rows(layout: Layout, conversion: Conversion) -> None:
    """Warn of a column that labels rows as old or new, if the datum changes.

    旧成果 and 新成果 name no datum, so they cannot select the rows to convert.
    """
    if conversion.source.datum == conversion.target.datum:
        return
    for column in layout.sample.indexes:
        texts = {narrow(text).strip() for text in layout.sample[column].given}
        ages = sorted(filter(_AGE.fullmatch, texts))
        if ages and len(texts) <= _FEW_LABELS:
            about = {"name": layout.outline.name(column), "values": tuple(ages)}
            conversion.report.warn(Message("table.old_and_new", **about))


def _warn_of_derived_columns(layout: Layout, plan: TablePlan, conversion: Conversion) -> None:
    """Warn of columns that were computed from the old coordinates, such as scale factors and mesh codes."""
    source, target, sample = conversion.source, conversion.target, layout.sample
    new_zone = (
        bool(target.zone) and not plan.keeps_zones and (plan.zoned or source.zone not in (None, target.zone))
    )
    new_datum = (source.datum == Datum.TOKYO) != (target.datum == Datum.TOKYO)
    titles = {column: layout.outline.title(column) for column in sample.indexes}
    stale = [
        column
        for column, title in titles.items()
        if ((new_zone or new_datum) and title.depends_on_zone)
        or (new_datum and title.depends_on_datum)
        or (conversion.route.revises_elevations and "ジオイド" in title.text)
    ]
    if names := tuple(layout.outline.name(column) for column in stale if sample[column].given):
        conversion.report.warn(Message("table.dependants", names=names))
