"""Writes a workbook again with new coordinates, and updates or reports whatever depends on them."""

import re
import tempfile
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import IO, Any

from sokuchi import limits
from sokuchi.crs import statements
from sokuchi.errors import SokuchiError
from sokuchi.formats.xlsx import formulas, lists, markup, outdated_parts
from sokuchi.formats.xlsx.formulas import CellsBySheet, CellSet, Formula
from sokuchi.formats.xlsx.package import STYLES, Package
from sokuchi.formats.xlsx.patching import Patcher
from sokuchi.formats.xlsx.styles import Styles
from sokuchi.messages import Message
from sokuchi.pipeline.conversion import Conversion
from sokuchi.tables.read.workbook import WORKBOOK, numbered_rows_of
from sokuchi.tables.table import TableConverter

_LONGEST_GAP = 3  # empty rows, which are enough to show that one table ends and another begins
_PIVOT_SOURCE = markup.element("worksheetSource")


class Rewriter(ExitStack):
    """Converts sheets one by one, and then saves the whole workbook.

    Converted sheets wait in temporary files, because their column widths and the other sheets depend on what
    the conversion finds. Leaving the context deletes the files.
    """

    def __init__(self, package: Package, conversion: Conversion) -> None:
        super().__init__()
        self._package, self._conversion = package, conversion
        self._excel_tables = lists.read_tables(package)
        self._formulas = formulas.Formulas(package, self._excel_tables)
        self._styles = Styles(package.text(STYLES))
        self._patched: dict[str, tuple[Patcher, IO[bytes]]] = {}  # by title, with the temporary file
        self._changes_kind = False  # whether any column now holds another kind of number

    def convert(self, sheet: Any, table: TableConverter) -> None:
        """Convert a sheet into a temporary file, and warn of what in it is left outdated."""
        title, paths = sheet.title, self._package.sheets
        if title not in paths or list(paths.values()).count(paths[title]) > 1:
            raise SokuchiError("table.xlsx_damaged")
        patcher = Patcher(
            self._package,
            title,
            table,
            styles=self._styles,
            computed=self._formulas.computed[title],
            excel_tables=self._excel_tables,
            conversion=self._conversion,
        )
        stream = self.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        patcher.write(numbered_rows_of(sheet, _LONGEST_GAP), stream)
        self._patched[title] = patcher, stream
        self._changes_kind |= bool(table.writer.restyled_columns)
        self._warn_of_queries(title, patcher.changed)
        self._report_leftovers(title, table, patcher)

    def _report_leftovers(self, title: str, table: TableConverter, patcher: Patcher) -> None:
        """Warn of what in a sheet still reflects the old coordinates, and note any appended columns."""
        conversion, extent = self._conversion, table.layout.main.extent

        def is_stale(text: str) -> bool:
            return extent.is_mentioned(text) or conversion.plan.outdates(statements.read(text))

        if patcher.changed:
            kinds = tuple(outdated_parts.find(self._package, title, patcher.changed, is_stale))
            if kinds:
                conversion.report.warn(Message("leftover.all", kinds=kinds))
        if new := patcher.appended_columns:
            first, last = map(markup.column_letters, (new[0], new[-1]))
            conversion.report.note(Message("leftover.columns", first=first, last=last), of_output=True)
            if outdated_parts.print_area_omits(self._package, title, new):
                conversion.report.warn(Message("leftover.print_area"), of_output=True)

    def save(self, stream: IO[bytes]) -> None:
        """Write the new workbook, and warn of the pivot tables and formulas that depend on changed cells.

        Those formulas lose their stored results, and the workbook is set to recalculate on opening.
        References to renamed columns of Excel tables are updated. Unchanged parts are copied.
        """
        package, archive = self._package, self._package.archive
        self._conversion.report.sheet = ""
        self._warn_of_pivots()
        stale = formulas.cells_of(self._report_stale_formulas())
        package.changed[WORKBOOK] = _with_recalculation(package.text(WORKBOOK))
        package.changed[STYLES] = self._styles.text()
        has_new_titles = any(table.renamed for table in self._excel_tables)
        titles = {path: title for title, path in package.sheets.items()}
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as new_archive:
            for path, member in archive.members.items():
                title = titles.get(path)
                if title and (has_new_titles or stale[title] or title in self._patched):
                    is_large = member.file_size > limits.UNZIPPED_BYTES // 4
                    with new_archive.open(path, "w", force_zip64=is_large) as part:
                        part.writelines(
                            map(markup.encode, self._final_xml(title, stale[title], has_new_titles))
                        )
                elif path in package.changed or (has_new_titles and "/tables/" in path):
                    table_sheets = (table.sheet for table in self._excel_tables if table.path == path)
                    text = lists.with_new_names(
                        package.text(path), self._excel_tables, next(table_sheets, None)
                    )
                    with new_archive.open(path, "w") as part:  # unlike writestr, it does not stamp the time
                        part.write(markup.encode(text))
                else:
                    archive.copy(path, new_archive)

    def _final_xml(self, title: str, stale: CellSet, has_new_titles: bool) -> Iterator[str]:
        """Yield a sheet's XML in pieces, with columns widened, `stale` results cleared and titles updated."""
        patcher, stream = self._patched.get(title, (None, None))
        chunks = self._package.archive.chunks(self._package.sheets[title])
        if stream:
            stream.seek(0)
            chunks = iter(partial(stream.read, limits.MEGABYTE), b"")
        pieces = markup.split_between_rows(chunks)
        if stale:
            pieces = (
                formulas.without_results(xml, rows, stale) for xml, rows in markup.rows_in_pieces(chunks)
            )
        for number, piece in enumerate(pieces):
            if patcher and number == 0:
                piece = patcher.widen_columns(piece)
            yield lists.with_new_names(piece, self._excel_tables, title) if has_new_titles else piece

    def _report_stale_formulas(self) -> list[Formula]:
        """Warn of the formulas that may use changed cells, and return them.

        Also warn of formulas that quote a title which has changed. The cells of the returned formulas may be
        added to the patchers' `changed`.
        """
        report = self._conversion.report
        changed: CellsBySheet = defaultdict(CellSet)
        old_titles = []
        for title, (patcher, _) in self._patched.items():
            old_titles += patcher.old_titles
            if patcher.changed:
                changed[title] = patcher.changed
        dependents = self._formulas.dependents(changed)
        stale = dependents.certain + dependents.possible
        if stale:
            report.warn(Message("table.formulas_cleared", places=formulas.describe_formulas(stale)))
            if self._changes_kind:
                report.warn(Message("table.formulas_stale"))
        if quoting := self._formulas.quoting(old_titles):
            report.warn(Message("table.formula_old_title", places=formulas.describe_formulas(quoting)))
        return stale

    def _warn_of_queries(self, title: str, changed: CellSet) -> None:
        """Warn if changed cells may come from a query, since refreshing it would restore the old values."""
        tables = (table for table in self._excel_tables if table.sheet == title and table.is_query)
        if any(changed.overlaps(table.area) for table in tables) or (
            changed and self._package.parts_of(title, "queryTables")
        ):
            self._conversion.report.warn(Message("table.from_query"))

    def _warn_of_pivots(self) -> None:
        """Warn if a pivot table's source is, or may be, a sheet that has changed."""
        changed = {title for title, (patcher, _) in self._patched.items() if patcher.changed}
        caches = (path for path in self._package.archive.members if "/pivotCacheDefinition" in path)
        sources = (source for path in caches for source in _PIVOT_SOURCE.finditer(self._package.text(path)))
        if changed and any(markup.attribute(source[2], "sheet") in (None, *changed) for source in sources):
            self._conversion.report.warn(Message("table.pivot"))


def _with_recalculation(workbook: str) -> str:
    """Return workbook.xml set to calculate all formulas on opening, even if calculation is manual."""
    settings = markup.element("calcPr")
    if found := settings.search(workbook):
        new = markup.rebuild(found, markup.with_attribute(found[2], "fullCalcOnLoad", 1))
        return workbook[: found.start()] + new + workbook[found.end() :]
    before = r"</((?:\w+:)?)(?:sheets|functionGroups|externalReferences|definedNames)>"
    if predecessors := list(re.finditer(before, workbook)):
        last = predecessors[-1]
        return f'{workbook[: last.end()]}<{last[1]}calcPr fullCalcOnLoad="1"/>{workbook[last.end() :]}'
    return workbook
