"""Finds what a table says of its own system, in its titles, captions, notes and a datum column."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from sokuchi.crs import epochs, resolver, statements
from sokuchi.crs.evidence import Statement, combine_statements
from sokuchi.crs.statements import StatedSystem
from sokuchi.errors import SokuchiError
from sokuchi.messages import Message, quote
from sokuchi.notation import narrow
from sokuchi.pipeline.conversion import Conversion
from sokuchi.systems import Datum, read_zone
from sokuchi.tables.blocks import Place, Row, cell
from sokuchi.tables.detect.column_mapping import ColumnMapping, PositionLayout
from sokuchi.tables.detect.columns import TableSample
from sokuchi.tables.detect.outline import Outline
from sokuchi.tables.read import cell_kinds, comments
from sokuchi.tables.read.titles import ColumnRole, read_title, unit_of


def datum_in(text: str) -> StatedSystem:
    """Read a cell of a datum column, which may be a bare EPSG code or the year of a datum."""
    if year := year_in(text):
        return StatedSystem(frozenset({Datum(f"jgd{year}")}))
    return statements.read(f"EPSG:{text.strip()}" if is_code(text) else text, terse=True)


def year_in(text: str) -> str | None:
    """Return the year in a cell that holds only the year of a datum, such as 2011 or 2011年, or None."""
    found = re.fullmatch(r"(2000|2011|2024)年?", narrow(text).strip())
    return found[1] if found else None


def is_code(text: str) -> bool:
    """Tell whether a cell could be a bare EPSG code: four digits or more."""
    return len(text.strip()) > 3 and text.strip().isdecimal()


def zone_in(text: str) -> int:
    """Return the zone that a cell names, or raise `SokuchiError`.

    The cell may say 9, IX or 第9系, a whole system (EPSG:6677 or 6677), or a UTM zone (54 or 54N).
    """
    if utm := re.fullmatch(r"(5[1-6])(?:\.0)? ?[NQRST帯]?", narrow(text).strip()):
        return int(utm[1])
    # One or two characters cannot name a whole system.
    zones = set() if len(text) <= 2 else datum_in(text).zones
    return min(zones) if len(zones) == 1 else read_zone(text)


def is_zone(text: str) -> bool:
    """Tell whether `zone_in` can read a zone from a cell."""
    try:
        return bool(zone_in(text))
    except SokuchiError:
        return False


def in_cell(text: str, role: ColumnRole) -> StatedSystem:
    """Read a cell whose title or key says that it holds a zone or a datum."""
    if stated := datum_in(text):
        return stated
    return (
        StatedSystem(zones=frozenset({zone_in(text)}))
        if role is ColumnRole.ZONE and is_zone(text)
        else StatedSystem()
    )


def in_title(outline: Outline, column: int) -> StatedSystem:
    """Read a column's title, even if it names no axis, together with a heading above it."""
    return statements.read(outline.title(column).text, terse=True).filled_from(of_headings(outline, column))


def keyed_statements(rows: Sequence[Row]) -> dict[Place, Statement]:
    """Find cells that state a zone or datum as the value of a label to their left or above them.

    Return the statements by (row, column). Examples are 8 to the right of 系番号, and 世界 under 測地系.
    """
    found = {}
    for index, row in enumerate(rows):
        for column, key in enumerate(row):
            role = read_title(key).role if not statements.read(key) else None
            if role not in (ColumnRole.ZONE, ColumnRole.DATUM):
                continue
            for place in ((index, column + 1), (index + 1, column)):
                text = cell(rows[place[0]], place[1]) if place[0] < len(rows) else ""
                # A bare X next to 系 is the title of a column, and not zone X.
                if text.strip() != "X" and (stated := in_cell(text, role)):
                    found[place] = Statement(stated, f"{key} {text}")
                    break
    return found


def keyed_captions(outline: Outline) -> dict[Place, Statement]:
    """Return, by cell, the statements that the captions make as a key and its value."""
    indexes = set(captions(outline))
    rows = outline.rows[: max(indexes, default=-1) + 1]
    return keyed_statements([row if index in indexes else [] for index, row in enumerate(rows)])


def unit_in_captions(outline: Outline) -> str | None:
    """Return the first unit other than metres that a caption gives after 単位, or None."""
    after_word = (
        narrow(text).partition("単位")[2] for index in captions(outline) for text in outline.rows[index]
    )
    return next((unit for unit in map(unit_of, after_word) if unit != "m"), None)


def of_sheet(name: str, rows: Sequence[Row]) -> list[Statement]:
    """Return the statements in rows from outside the table, such as a cover sheet's.

    Each is marked with the sheet's name.
    """
    texts = [statement.text for statement in map(of_row, rows) if statement.stated]
    found = [of_row(texts), *keyed_statements(rows).values()]
    return [statement._replace(sheet=name) for statement in found if statement.stated]


def caption_cells(outline: Outline, index: int) -> list[int]:
    """Return the columns of a row above the body whose cells are not part of any column's title."""
    titles = {place for places in outline.pieces for place in places}
    return [column for column in range(len(outline.rows[index])) if (index, column) not in titles]


def captions(outline: Outline) -> list[int]:
    """Return the indexes of the rows above the body, other than the main header row.

    Without a header, they are the rows above the first that holds values.
    """
    if outline.header is not None:
        return [index for index in range(outline.start) if index != outline.header]
    for index, row in enumerate(outline.rows):
        if index >= outline.start and cell_kinds.holds_values(row) and not comments.is_comment(row):
            return list(range(index))
    return []


def of_row(row: Row) -> Statement:
    """Return what the cells of a row state about a system, read as one text."""
    text = " ".join(cell_kinds.filled_cells(row))
    return Statement(statements.read(text), text)


def heading(outline: Outline, index: int, column: int) -> str:
    """Return the datum heading that stands over a column in row `index`, or an empty string.

    This applies to a row that labels groups of columns by datum, such as "Tokyo Datum" over one X and Y, and
    "JGD2011" over the next.
    """
    cells = {other: outline.rows[index][other] for other in caption_cells(outline, index)}
    stating = [other for other, text in cells.items() if statements.read(text).datums]
    # Headings are two or more datums that do not all stand side by side, with none in the first column.
    is_heading = len(stating) > 1 and stating[-1] - stating[0] > 1 and stating[0] > 0
    return next((cells[other] for other in reversed(stating) if other <= column), "") if is_heading else ""


def of_headings(outline: Outline, column: int) -> StatedSystem:
    """Return what the headings over a column state about its system."""
    return statements.read(" ".join(heading(outline, index, column) for index in captions(outline)))


def _caption_for_column(outline: Outline, index: int, column: int) -> Row:
    """Return the cells of a caption that apply to a column: its heading, or else the whole caption."""
    text = heading(outline, index, column)
    return [text] if text else [outline.rows[index][other] for other in caption_cells(outline, index)]


def epoch_texts(outline: Outline, mapping: ColumnMapping) -> list[str]:
    """Return the texts that may give the coordinates' epoch.

    These are the titles of the coordinate columns if any title mentions an epoch, and otherwise the captions.
    """
    titles = [outline.name(column) for column in mapping.columns]
    if any(map(epochs.is_mentioned, titles)):
        return titles
    return [
        text
        for index in captions(outline)
        for text in _caption_for_column(outline, index, min(mapping.columns))
    ]


def of_table(sample: TableSample, mapping: ColumnMapping, datum_column: int | None) -> list[Statement]:
    """Return everything that a table states about a mapping's coordinate system, most specific first.

    The sources are the column titles, the SRID in WKT, a datum column whose rows all agree, and the captions.
    """
    outline = sample.outline
    found = [Statement(sample[column].title.stated, outline.name(column)) for column in mapping.columns]
    if mapping.shape is PositionLayout.WKT:
        found += [of_row([text.partition(";")[0]]) for text in sample[mapping.north[0]].given[:1]]
    cells = sorted(set(sample[datum_column].given)) if datum_column is not None else []
    stated_by_rows = {replace(datum_in(text), zones=frozenset()) for text in cells}
    if len(stated_by_rows) > 1:
        stated_by_rows = {replace(stated, vertical=None) for stated in stated_by_rows}
    if len(stated_by_rows) == 1:
        found.append(Statement(stated_by_rows.pop(), cells[0]))
    rows = [_caption_for_column(outline, index, min(mapping.columns)) for index in captions(outline)]
    in_captions = [statement for statement in map(of_row, rows) if statement.stated]
    if in_captions:  # together: one line may name the old datum, and the next the new
        found.append(of_row([statement.text for statement in in_captions]))
    found += keyed_captions(outline).values()
    return [statement for statement in found if statement.stated]


class Note(NamedTuple):
    """A note or a comment among the rows of a table."""

    row: Row
    line: int
    has_zone: bool  # the table is in one zone
    is_between: bool  # there are points above it and below


def check_note(note: Note, earlier: list[Statement], conversion: Conversion) -> None:
    """Check the system that a note states against the conversion.

    Raise if the note starts a section in another system. Warn of any other disagreement, of a system that is
    first stated among the points, and of a note that will become untrue, since notes are never rewritten.
    `earlier` holds the table's statements so far, and this one is appended if it agrees and adds anything.
    """
    plan, line, statement = conversion.plan, note.line, of_row(note.row)
    stated, text = resolver.without_site_axes(statement.stated, plan.choice), statement.text
    if not stated or conversion.is_unnamed:
        return
    if not note.has_zone:
        stated = replace(stated, zones=frozenset())
    above, is_trusted = combine_statements(earlier), conversion.route.trust_from
    if plan.agrees_with(stated):
        if note.is_between and stated and not above:
            conversion.report.warn(Message("table.late_heading", line=line, text=quote(text)))
        if above.filled_from(stated) != above:
            earlier.append(Statement(stated, text))
        warn_if_stale(stated, text, line, conversion)
        return
    names_second_datum = bool(above.datums) and not stated.allows_datum(plan.source.datum)
    names_second_system = names_second_datum or bool(above.zones and stated.zones - above.zones)
    if note.is_between and not names_second_system and not is_trusted:
        raise SokuchiError("table.section", text=quote(text), source=plan.source.title).at_line(line)
    if names_second_system and not stated.is_local and not is_trusted:
        raise SokuchiError("table.sections", first=earlier[0].quoted, later=quote(text)).at_line(line)
    for warning in resolver.check_statement(Statement(stated, text), plan.source, plan.choice):
        conversion.report.add(warning)


def warn_if_stale(stated: StatedSystem, text: str, line: int, conversion: Conversion) -> None:
    """Warn if a line that is copied unchanged states a system that is no longer true after the conversion."""
    if conversion.plan.outdates(stated):
        conversion.report.warn(Message("table.stale_note", line=line, text=quote(text)), of_output=True)
