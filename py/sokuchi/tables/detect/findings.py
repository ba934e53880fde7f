"""Describes a table's layout: as decisions with their reasons, and as values for the page's controls."""

import re
from collections.abc import Iterator, Sequence

from sokuchi.crs.axis_order import ORDERS
from sokuchi.decisions import GIVEN, Decision, Reason
from sokuchi.io import cells
from sokuchi.messages import Message, quote
from sokuchi.notation import Notation
from sokuchi.pipeline.inspection import Inspection
from sokuchi.pipeline.report import PREVIEWED
from sokuchi.tables.blocks import Columns, Row, format_columns
from sokuchi.tables.detect.column_mapping import ColumnMapping, PositionLayout, Support
from sokuchi.tables.detect.layout import Layout
from sokuchi.tables.detect.outline import Outline
from sokuchi.tables.options import NONE, TableOptions
from sokuchi.tables.read import compound
from sokuchi.tables.read.titles import ColumnRole

_CELLS_TRIED = 20  # to find the notation of a column of angles
_MISTAKABLE = re.compile(rf"[,+]|^\d+$|^{NONE}$")  # for a list of columns, a number, or no column at all


def without_layout(head: Sequence[Row]) -> dict[str, object]:
    """Return what the page shows of a table whose columns were not found, so that the user can pick them."""
    width = max(map(len, head), default=0)
    rows = [[quote(text) for text in row] for row in head[:PREVIEWED]]
    return {"titles": [f"#{column + 1}" for column in range(width)], "rows": rows}


def for_the_page(layout: Layout) -> dict[str, object]:
    """Return the titles, the first rows, and the option values that would select the detected layout."""
    outline, main = layout.outline, layout.main

    def number(column: int | None, otherwise: str) -> str:
        return otherwise if column is None else str(column + 1)

    in_columns = main.shape is PositionLayout.COLUMNS
    return {
        "titles": [outline.name(column) for column in range(outline.width)],
        "rows": [[quote(text) for text in row] for row in outline.data[:PREVIEWED]],
        "header_row": 0 if outline.header is None else outline.header + 1,
        "north_column": format_columns(main.north) if in_columns else "",
        "east_column": format_columns(main.east) if in_columns else "",
        "position_column": "" if in_columns else format_columns(main.north),
        "cell_order": "" if in_columns else ORDERS[main.east_first],
        "zone_column": number(layout.zone, NONE),
        "datum_column": number(layout.datum, NONE),
        "height_column": number(layout.height, ""),
    }


def notation_of(layout: Layout, mapping: ColumnMapping, has_decimal_comma: bool) -> Notation:
    """Return the notation of a mapping's angles.

    If the mapping has no fixed notation, that of the first readable cell is returned. If no cell is readable
    either, the result is decimal degrees.
    """
    if mapping.is_split:
        return Notation.SEXAGESIMAL if len(mapping.north) == 3 else Notation.MINUTES
    errors: cells.Errors = {}
    texts = [compound.strip_label(text) for text in layout.sample[mapping.north[0]].given[:_CELLS_TRIED]]
    found = cells.read_angles(texts, errors, mapping.notation, has_decimal_comma)[1]
    readable = (notation for index, notation in enumerate(found) if index not in errors)
    return next(readable, mapping.notation or Notation.DEGREES)


def decisions(layout: Layout, has_decimal_comma: bool, inspection: Inspection) -> list[Decision]:
    """Return all that was decided about how the table is read."""
    outline, main = layout.outline, layout.main
    found = [
        _header_decision(outline, inspection),
        *_column_decisions(layout, inspection),
        _axis_order_decision(layout),
    ]
    if main.geographic:
        notation = notation_of(layout, main, has_decimal_comma)
        reason = Reason.detected(Message("reason.angles"))
        found.append(
            inspection.decision("angles", notation.value, reason, Message(f"answer.{notation.name.lower()}"))
        )
    else:
        found.append(inspection.decision("unit", main.units[0], _reason_for_unit(main)))
    if has_decimal_comma:
        reason = Reason.detected(Message("reason.decimal_comma"))
        found.append(inspection.decision("decimal_mark", "comma", reason, ","))
    others = {"zone_column": layout.zone, "datum_column": layout.datum, "height_column": layout.height}
    for option, column in others.items():
        if column is not None:
            groups, reason = [(column,)], Reason.detected(Message("reason.other_column"))
            found.append(
                inspection.decision(option, _as_option(outline, groups), reason, _names(outline, groups))
            )
    return found


def _header_decision(outline: Outline, inspection: Inspection) -> Decision:
    """Return the decision on which row is the header."""
    if outline.header is None:
        reason = Reason.detected(Message("reason.no_header"))
        return inspection.decision("header_row", "0", reason, Message("reason.none"))
    return inspection.decision(
        "header_row", str(outline.header + 1), Reason.detected(Message("reason.header"))
    )


def _column_decisions(layout: Layout, inspection: Inspection) -> Iterator[Decision]:
    """Yield a decision for each option that would name the columns of coordinates."""
    outline, main = layout.outline, layout.main
    if inspection.options[TableOptions].names_columns:
        reason = GIVEN
    elif main.shape is not PositionLayout.COLUMNS:
        reason = Reason.detected(Message("reason.column_of_positions"))
    elif main.support is Support.TITLES:
        reason = Reason.detected(Message("reason.columns_by_titles"))
    else:
        reason = Reason.detected(Message("reason.columns_by_values"))
    pairs = [mapping for mapping in layout.mappings if mapping.shape is PositionLayout.COLUMNS]
    groups_by_option = {
        "north_column": [mapping.north for mapping in pairs],
        "east_column": [mapping.east for mapping in pairs],
        "position_column": [mapping.north for mapping in layout.mappings if mapping not in pairs],
    }
    by_title = all(_has_usable_title(outline, column) for column in layout.coordinates)
    for option, groups in groups_by_option.items():
        if groups:
            yield Decision(option, _as_option(outline, groups, by_title), reason, _names(outline, groups))


def _axis_order_decision(layout: Layout) -> Decision:
    """Return the decision on which coordinate is north, as `--axes` or `--cell-order` would give it."""
    outline, main = layout.outline, layout.main
    if main.shape is not PositionLayout.COLUMNS:
        wording = Message("reason.east_first" if main.east_first else "reason.north_first")
        return Decision("cell_order", ORDERS[main.east_first], layout.order_reason, wording)
    wording = Message("reason.is_north", name=outline.name(main.north[0]))
    # `--axes` speaks of the column titled X, or else of the first of the two.
    north_role = layout.sample[main.north[0]].title.role
    is_east_first = (
        north_role is ColumnRole.Y if north_role in (ColumnRole.X, ColumnRole.Y) else main.east < main.north
    )
    return Decision("axes", ORDERS[is_east_first], layout.order_reason, wording)


def _reason_for_unit(mapping: ColumnMapping) -> Reason:
    """Return the reason for a mapping's unit: metres are assumed, and any other unit was stated."""
    if mapping.units[0] == "m":
        return Reason.assumed(Message("reason.metres"))
    return Reason.stated(Message("reason.unit_stated"))


def _has_usable_title(outline: Outline, column: int) -> bool:
    """Tell whether a column's title would identify it unambiguously as the value of an option."""
    titles = [outline.main_title(other).strip() for other in range(outline.width)]
    title = titles[column]
    return bool(title) and title.isprintable() and titles.count(title) == 1 and not _MISTAKABLE.search(title)


def _as_option(outline: Outline, groups: Sequence[Columns], by_title: bool = True) -> str:
    """Return columns as an option names them: by their titles if possible, and else by their numbers."""
    if by_title and all(_has_usable_title(outline, column) for group in groups for column in group):
        return "+".join(",".join(outline.main_title(column).strip() for column in group) for group in groups)
    return "+".join(map(format_columns, groups))


def _names(outline: Outline, groups: Sequence[Columns]) -> str:
    """Return groups of columns by their names, as a message shows them."""
    return " + ".join(", ".join(map(outline.name, group)) for group in groups)
