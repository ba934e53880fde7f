"""The same workbook with new coordinates, and with all that depends on them put right."""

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
from sokuchi.formats.xlsx import formulas, leftovers, lists, markup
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
    """Sheets are converted into temporary files: their start, and other sheets, depend on what is found."""

    def __init__(self, package: Package, conversion: Conversion) -> None:
        super().__init__()
        self._package, self._conversion = package, conversion
        self._excel_tables = lists.read_tables(package)
        self._formulas = formulas.Formulas(package, self._excel_tables)
        self._styles = Styles(package.text(STYLES))
        self._patched: dict[str, tuple[Patcher, IO[bytes]]] = {}
        self._changes_kind = False

    def convert(self, sheet: Any, table: TableConverter) -> None:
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
        self._changes_kind |= bool(table.writer.restyled)
        self._warn_of_queries(title, patcher.changed)
        self._report_leftovers(title, table, patcher)

    def _report_leftovers(self, title: str, table: TableConverter, patcher: Patcher) -> None:
        conversion, extent = self._conversion, table.layout.main.extent

        def is_stale(text: str) -> bool:
            return extent.is_mentioned(text) or conversion.plan.outdates(statements.read(text))

        if patcher.changed and (
            kinds := tuple(leftovers.find(self._package, title, patcher.changed, is_stale))
        ):
            conversion.report.warn(Message("leftover.all", kinds=kinds))
        if new := patcher.appended:
            first, last = map(markup.column_letters, (new[0], new[-1]))
            conversion.report.note(Message("leftover.columns", first=first, last=last), of_output=True)
            if leftovers.print_area_omits(self._package, title, new):
                conversion.report.warn(Message("leftover.print_area"), of_output=True)

    def save(self, stream: IO[bytes]) -> None:
        package, archive = self._package, self._package.archive
        self._conversion.report.sheet = ""
        self._warn_of_pivots()
        stale = formulas.cells_of(self._report_stale_formulas())
        package.changed[WORKBOOK] = _with_recalculation(package.text(WORKBOOK))
        package.changed[STYLES] = self._styles.text()
        renames = any(table.renamed for table in self._excel_tables)
        titles = {path: title for title, path in package.sheets.items()}
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as new:
            for path, member in archive.members.items():
                title = titles.get(path)
                if title and (renames or stale[title] or title in self._patched):
                    is_large = member.file_size > limits.UNZIPPED_BYTES // 4
                    with new.open(path, "w", force_zip64=is_large) as part:
                        part.writelines(map(markup.encode, self._final_xml(title, stale[title], renames)))
                elif path in package.changed or (renames and "/tables/" in path):
                    own = (table.sheet for table in self._excel_tables if table.path == path)
                    text = lists.with_new_names(package.text(path), self._excel_tables, next(own, None))
                    with new.open(path, "w") as part:  # unlike writestr, it does not stamp the time
                        part.write(markup.encode(text))
                else:
                    archive.copy(path, new)

    def _final_xml(self, title: str, stale: CellSet, renames: bool) -> Iterator[str]:
        patcher, stream = self._patched.get(title, (None, None))
        chunks = self._package.archive.chunks(self._package.sheets[title])
        if stream:
            stream.seek(0)
            chunks = iter(partial(stream.read, limits.MEGABYTE), b"")
        pieces = markup.split_between_rows(chunks)
        if stale:
            pieces = (formulas.without_results(*both, stale) for both in markup.rows_in_pieces(chunks))
        for number, piece in enumerate(pieces):
            piece = patcher.widened(piece) if patcher and not number else piece
            yield lists.with_new_names(piece, self._excel_tables, title) if renames else piece

    def _report_stale_formulas(self) -> list[Formula]:
        """Tell of those that use what has changed."""
        report, patchers = self._conversion.report, {title: own for title, (own, _) in self._patched.items()}
        changed: CellsBySheet = defaultdict(
            CellSet, {t: own.changed for t, own in patchers.items() if own.changed}
        )
        dependents = self._formulas.dependents(changed)
        if stale := dependents.certain + dependents.possible:
            places = formulas.describe_ranges(formula[:2] for formula in stale)
            report.warn(Message("table.formulas_cleared", places=places))
            if self._changes_kind:
                report.warn(Message("table.formulas_stale"))
        if quoting := self._formulas.quoting(
            [title for own in patchers.values() for title in own.old_titles]
        ):
            report.warn(
                Message("table.formula_old_title", places=formulas.describe_ranges(f[:2] for f in quoting))
            )
        return stale

    def _warn_of_queries(self, title: str, changed: CellSet) -> None:
        tables = (table for table in self._excel_tables if table.sheet == title and table.is_query)
        if any(changed.overlaps(table.area) for table in tables) or (
            changed and self._package.parts_of(title, "queryTables")
        ):
            self._conversion.report.warn(Message("table.from_query"))

    def _warn_of_pivots(self) -> None:
        changed = {title for title, (patcher, _) in self._patched.items() if patcher.changed}
        caches = (path for path in self._package.archive.members if "/pivotCacheDefinition" in path)
        sources = (source for path in caches for source in _PIVOT_SOURCE.finditer(self._package.text(path)))
        if changed and any(markup.attribute(source[2], "sheet") in (None, *changed) for source in sources):
            self._conversion.report.warn(Message("table.pivot"))


def _with_recalculation(workbook: str) -> str:
    """Have Excel work out the formulas on opening, even if it is set to do so by hand."""
    settings = markup.element("calcPr")
    if found := settings.search(workbook):
        new = markup.rebuild(found, markup.with_attribute(found[2], "fullCalcOnLoad", 1))
        return workbook[: found.start()] + new + workbook[found.end() :]
    before = r"</((?:\w+:)?)(?:sheets|functionGroups|externalReferences|definedNames)>"
    for last in list(re.finditer(before, workbook))[-1:]:
        return f'{workbook[: last.end()]}<{last[1]}calcPr fullCalcOnLoad="1"/>{workbook[last.end() :]}'
    return workbook
