"""Chooses which sheets of a workbook to convert, and reports those that are left out."""

import itertools
import re
from dataclasses import replace
from typing import Any, NamedTuple

from sokuchi.crs.evidence import combine_statements
from sokuchi.decisions import Reason
from sokuchi.errors import Choice, SokuchiError
from sokuchi.formats.xlsx import SheetOptions
from sokuchi.io.refusals import LayoutError, NoColumnsError
from sokuchi.messages import Message, quote
from sokuchi.pipeline.inspection import Inspection
from sokuchi.tables.blocks import HEAD_ROWS, Row
from sokuchi.tables.detect import findings, system_statements
from sokuchi.tables.detect.column_mapping import Support
from sokuchi.tables.detect.layout import Layout, find_layout
from sokuchi.tables.read import cell_kinds
from sokuchi.tables.read.titles import read_title
from sokuchi.tables.read.workbook import rows_of

_MAX_COVER_ROWS = 60  # a sheet without coordinates that is no longer than this counts as a cover page
_MAX_SHEET_CHOICES = 5  # other sheets that a warning offers by name


class SheetWithLayout(NamedTuple):
    sheet: Any
    layout: Layout


class _FailedSheet(NamedTuple):
    """A sheet whose layout could not be found, with the reason and the sample of its first rows."""

    name: str
    error: SokuchiError
    head: list[Row]

    @property
    def has_coordinates(self) -> bool:
        """Return whether the sheet seems to hold coordinates, but needs the user to say how to read them."""
        return not isinstance(self.error, LayoutError)


def choose(book: Any, inspection: Inspection) -> list[SheetWithLayout]:
    """Return the sheets to convert with their layouts, and report the choice.

    These are all the sheets with coordinates, if the user asked for every sheet, or else the one that the
    user named. By default it is the first, preferring one with real points and titles for them. Raise
    SokuchiError if no sheet can be converted.
    """
    names = [sheet.title for sheet in book.worksheets]
    inspection.report.detected["sheets"] = names
    requested = _requested_name(names, inspection)
    found, failed = _find_layouts(book, inspection)
    ambiguous = [entry for entry in failed if entry.has_coordinates]
    every_sheet = inspection.options[SheetOptions].every_sheet

    candidates = [entry for entry in found if requested in (None, entry.sheet.title)]
    if not candidates or (every_sheet and ambiguous):
        relevant = [entry for entry in failed if requested in (None, entry.name)]
        raise _most_useful_error(relevant, len(names) > 1, inspection)
    chosen = candidates if every_sheet else [max(candidates, key=_preference)]
    _check_one_zone(chosen, inspection)

    _report_skipped([entry for entry in failed if not entry.has_coordinates], chosen, inspection)
    _record_choice(chosen, inspection)
    _warn_if_already_converted(chosen, inspection)
    with_points = {entry.sheet.title for entry in found if entry.layout.main.real_points.size}
    with_points |= {entry.name for entry in ambiguous}
    left_out = with_points - {entry.sheet.title for entry in chosen}
    _offer_other_sheets(tuple(name for name in names if name in left_out), inspection)
    return chosen


def _requested_name(names: list[str], inspection: Inspection) -> str | None:
    """Return the name of the one sheet that the user asked for, if any.

    Raise SokuchiError if it is absent.
    """
    options = inspection.options[SheetOptions]
    requested = None if options.every_sheet else options.sheet
    if requested and requested not in names:
        raise SokuchiError("system.unknown_name", text=quote(requested), names=tuple(names))
    return requested


def _record_choice(chosen: list[SheetWithLayout], inspection: Inspection) -> None:
    """Put the names of the chosen sheets in the report. A single sheet is also recorded as a decision."""
    first = chosen[0].sheet.title
    inspection.report.detected["sheet"] = first
    if len(chosen) == 1:
        inspection.record("sheet", first, Reason.detected(Message("reason.sheet")), quote(first))
    for entry in chosen:
        inspection.report.note_how_read(Message("table.sheet", name=entry.sheet.title))


def _warn_if_already_converted(chosen: list[SheetWithLayout], inspection: Inspection) -> None:
    """Warn if one of several chosen sheets is named as if it held new coordinates already."""
    names = [entry.sheet.title for entry in chosen]
    new = [name for name in names if read_title(name).is_new and re.search("座標|成果|変換後", name)]
    if new and len(chosen) > 1:
        inspection.report.warn(Message("table.new_sheet", name=new[0]))


def _offer_other_sheets(others: tuple[str, ...], inspection: Inspection) -> None:
    """Warn that these sheets, if any, have points but are not converted, and offer to convert them."""
    if not others:
        return
    choices = [
        Choice(Message("choice.sheet", name=name), {"sheet": name}) for name in others[:_MAX_SHEET_CHOICES]
    ]
    choices.append(Choice(Message("choice.every_sheet"), {"every_sheet": True}))
    inspection.report.leaves_sheets = True
    inspection.report.warn(Message("table.other_sheets", names=others), *choices)


def _check_one_zone(chosen: list[SheetWithLayout], inspection: Inspection) -> None:
    """Raise SokuchiError if the user chose one source system for sheets that state different zones.

    The check is waived by `trust_from`.
    """
    plane = [
        entry.layout for entry in chosen if not entry.layout.main.geographic and entry.layout.zone is None
    ]
    stated_zones = {combine_statements(layout.statements).zones for layout in plane} - {frozenset()}
    if len(stated_zones) > 1 and inspection.route.chosen_source and not inspection.route.trust_from:
        raise SokuchiError("table.sheet_zones", zones=tuple(sorted(frozenset().union(*stated_zones))))


def _report_skipped(
    skipped: list[_FailedSheet], chosen: list[SheetWithLayout], inspection: Inspection
) -> None:
    """Warn about skipped sheets that mention a position near the points being converted.

    Such a sheet has no table of points, but may be a form. If the user asked for every sheet, also list the
    skipped sheets that are not empty.
    """
    extents = [entry.layout.main.extent for entry in chosen]
    texts = {entry.name: " ".join(itertools.chain(*entry.head)).strip() for entry in skipped}
    with_position = tuple(
        name for name, text in texts.items() if any(extent.is_mentioned(text) for extent in extents)
    )
    if with_position:
        inspection.report.leaves_sheets = True
        inspection.report.warn(Message("table.position_on_sheet", names=with_position))
    not_empty = tuple(name for name, text in texts.items() if text)
    if inspection.options[SheetOptions].every_sheet and not_empty:
        inspection.report.note(Message("table.skipped_sheets", names=not_empty))


def _preference(entry: SheetWithLayout) -> tuple[bool, bool]:
    """Return a sort key: whether the sheet has real points, and whether its coordinates have titles."""
    layout = entry.layout
    is_titled = (
        layout.sample[layout.main.north[0]].title.role is not None and layout.main.support >= Support.GEOMETRY
    )
    return bool(layout.main.real_points.size), is_titled


def _find_layouts(book: Any, inspection: Inspection) -> tuple[list[SheetWithLayout], list[_FailedSheet]]:
    """Return the sheets whose layout was found, and those for which that failed.

    Each layout gains what its sheet's name and the workbook's cover pages state about the system.
    """
    found, failed = [], []
    for sheet in book.worksheets:
        head = list(itertools.islice(rows_of(sheet), HEAD_ROWS))
        try:
            found.append(SheetWithLayout(sheet, find_layout(head, inspection.options, inspection)))
        except SokuchiError as error:
            failed.append(_FailedSheet(sheet.title, error, head))
    covers = [entry for entry in failed if not entry.has_coordinates and len(entry.head) <= _MAX_COVER_ROWS]
    on_covers = [
        statement for cover in covers for statement in system_statements.of_sheet(cover.name, cover.head)
    ]
    for index, (sheet, layout) in enumerate(found):
        statements = (
            *layout.statements,
            *system_statements.of_sheet(sheet.title, [[sheet.title]]),
            *on_covers,
        )
        found[index] = SheetWithLayout(sheet, replace(layout, statements=statements))
    return found, failed


def _most_useful_error(failed: list[_FailedSheet], has_several: bool, inspection: Inspection) -> SokuchiError:
    """Return the error of the sheet most likely to hold coordinates, and put its findings in the report.

    The error's choices name columns, so in a workbook of several sheets they are made to name the sheet too.
    """
    if not failed:
        return NoColumnsError("table.no_columns")
    name, error, head = max(failed, key=lambda entry: (entry.has_coordinates, bool(entry.error.choices)))
    inspection.report.detected |= findings.without_layout(head)
    cells = (text for entry in failed for row in entry.head for text in row)
    inspection.report.is_document = not cell_kinds.may_hold_positions(cells)
    if not has_several or not error.choices:
        return error
    choices = (Choice(choice.label, choice.options | {"sheet": name}) for choice in error.choices)
    return error.offering(*choices).in_file(name)
