"""Which sheets of a workbook are converted."""

import itertools
import re
from dataclasses import replace
from typing import Any, NamedTuple

from sokuchi.crs.evidence import combined
from sokuchi.decisions import Reason
from sokuchi.errors import Choice, SokuchiError
from sokuchi.formats.xlsx import Sheets
from sokuchi.io.refusals import LayoutError, NoColumnsError
from sokuchi.messages import Message, quote
from sokuchi.pipeline.inspection import Inspection
from sokuchi.tables.blocks import HEAD_ROWS, Row
from sokuchi.tables.detect import findings, stated
from sokuchi.tables.detect.column_mapping import Support
from sokuchi.tables.detect.layout import Layout, find_layout
from sokuchi.tables.read import words
from sokuchi.tables.read.titles import read_title
from sokuchi.tables.read.workbook import rows_of

_MAX_COVER_ROWS = 60


class SheetWithLayout(NamedTuple):
    sheet: Any
    layout: Layout


class _FailedSheet(NamedTuple):
    name: str
    error: SokuchiError
    head: list[Row]

    @property
    def has_coordinates(self) -> bool:
        return not isinstance(self.error, LayoutError)


def choose(book: Any, inspection: Inspection) -> list[SheetWithLayout]:
    """All with coordinates; or the one that is named; or the first, preferring one with titles for them."""
    options, report = inspection.options[Sheets], inspection.report
    asked = None if options.every_sheet else options.sheet
    names = report.detected["sheets"] = [sheet.title for sheet in book.worksheets]
    if asked and asked not in names:
        raise SokuchiError("system.unknown_name", text=quote(asked), names=tuple(names))
    found, unclear = _find_layouts(book, inspection)
    fitting = [entry for entry in found if asked in (None, entry.sheet.title)]
    questions = [entry for entry in unclear if entry.has_coordinates]
    if not fitting or (options.every_sheet and questions):
        raise _most_useful_error(
            [entry for entry in unclear if asked in (None, entry.name)], len(names) > 1, inspection
        )

    chosen = fitting if options.every_sheet else [max(fitting, key=_preference)]
    _check_one_zone(chosen, inspection)
    _report_skipped([entry for entry in unclear if not entry.has_coordinates], chosen, inspection)
    report.detected["sheet"] = chosen[0].sheet.title
    if len(chosen) == 1:
        reason = Reason.detected(Message("reason.sheet"))
        inspection.record("sheet", chosen[0].sheet.title, reason, quote(chosen[0].sheet.title))
    for entry in chosen:
        report.note_how_read(Message("table.sheet", name=entry.sheet.title))
    new = [
        entry.sheet.title
        for entry in chosen
        if read_title(entry.sheet.title).is_new and re.search("座標|成果|変換後", entry.sheet.title)
    ]
    if new and len(chosen) > 1:
        report.warn(Message("table.new_sheet", name=new[0]))
    with_points = {entry.sheet.title for entry in found if entry.layout.main.real_points.size} | {
        entry.name for entry in questions
    }
    if others := tuple(
        name for name in names if name in with_points - {entry.sheet.title for entry in chosen}
    ):
        choices = [Choice(Message("choice.sheet", name=name), {"sheet": name}) for name in others[:5]]
        choices.append(Choice(Message("choice.every_sheet"), {"every_sheet": True}))
        report.leaves_sheets = True
        report.warn(Message("table.other_sheets", names=others), *choices)
    return chosen


def _check_one_zone(chosen: list[SheetWithLayout], inspection: Inspection) -> None:
    """No single source can be right for sheets that name different zones."""
    plane = [
        entry.layout for entry in chosen if not entry.layout.main.geographic and entry.layout.zone is None
    ]
    said = {combined(layout.statements).zones for layout in plane} - {frozenset()}
    if len(said) > 1 and inspection.route.chosen_source and not inspection.route.trust_from:
        raise SokuchiError("table.sheet_zones", zones=tuple(sorted(frozenset().union(*said))))


def _report_skipped(
    skipped: list[_FailedSheet], chosen: list[SheetWithLayout], inspection: Inspection
) -> None:
    """Sheets without a table of points, which may still give a position, as a form does."""
    extents = [entry.layout.main.extent for entry in chosen]
    texts = {entry.name: " ".join(itertools.chain(*entry.head)).strip() for entry in skipped}
    if names := tuple(name for name, text in texts.items() if any(c.is_mentioned(text) for c in extents)):
        inspection.report.leaves_sheets = True
        inspection.report.warn(Message("table.position_on_sheet", names=names))
    if inspection.options[Sheets].every_sheet and (names := tuple(filter(texts.get, texts))):
        inspection.report.note(Message("table.skipped_sheets", names=names))


def _preference(entry: SheetWithLayout) -> tuple[bool, bool]:
    layout = entry.layout
    is_titled = (
        layout.sample[layout.main.north[0]].title.role is not None and layout.main.support >= Support.GEOMETRY
    )
    return bool(layout.main.real_points.size), is_titled


def _find_layouts(book: Any, inspection: Inspection) -> tuple[list[SheetWithLayout], list[_FailedSheet]]:
    found, unclear = [], []
    for sheet in book.worksheets:
        head = list(itertools.islice(rows_of(sheet), HEAD_ROWS))
        try:
            found.append(SheetWithLayout(sheet, find_layout(head, inspection.options, inspection)))
        except SokuchiError as error:
            unclear.append(_FailedSheet(sheet.title, error, head))
    covers = [entry for entry in unclear if not entry.has_coordinates and len(entry.head) <= _MAX_COVER_ROWS]
    on_covers = [statement for cover in covers for statement in stated.of_sheet(cover.name, cover.head)]
    for index, (sheet, layout) in enumerate(found):
        said = (*layout.statements, *stated.of_sheet(sheet.title, [[sheet.title]]), *on_covers)
        found[index] = SheetWithLayout(sheet, replace(layout, statements=said))
    return found, unclear


def _most_useful_error(
    unclear: list[_FailedSheet], has_several: bool, inspection: Inspection
) -> SokuchiError:
    """The most telling one. Its answers name columns, so they name the sheet too."""
    if not unclear:
        return NoColumnsError("table.no_columns")
    name, error, head = max(unclear, key=lambda entry: (entry.has_coordinates, bool(entry.error.choices)))
    inspection.report.detected |= findings.without_layout(head)
    cells = (text for entry in unclear for row in entry.head for text in row)
    inspection.report.is_document = not words.may_hold_positions(cells)
    if not has_several or not error.choices:
        return error
    choices = (Choice(choice.label, choice.options | {"sheet": name}) for choice in error.choices)
    return error.offering(*choices).in_file(name)
