"""Finds which cells a workbook's formulas fill, and which formulas depend on a change. None is calculated."""

import html
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from sokuchi.formats.xlsx import markup
from sokuchi.formats.xlsx.lists import STRUCTURED, ExcelTable
from sokuchi.formats.xlsx.markup import CellRange, Element, attribute
from sokuchi.formats.xlsx.package import Package
from sokuchi.tables.read.compound import splice
from sokuchi.tables.read.sheet_xml import column_index
from sokuchi.tables.read.workbook import LAST_ROW, WORKBOOK

_CELL, _COLUMN, _ROW = r"\$?[A-Za-z]{1,3}\$?\d{1,7}", r"\$?[A-Za-z]{1,3}", r"\$?\d{1,7}"
_TOKEN = re.compile(
    rf"""(?P<string>(?:"[^"]*")+)
      | (?:(?P<sheet>(?:'[^']*')+|[^\s'"!()\[\],;+\-*/^&=<>{{}}]+)!)?
        (?:(?P<area>{_CELL}(?::{_CELL})?|{_COLUMN}:{_COLUMN}|{_ROW}:{_ROW})(?![\w.(\[!])
          | {STRUCTURED}
          | (?P<name>[\w.\\]+)(?P<call>\()?)""",
    re.VERBOSE | re.DOTALL,
)
# These use only the position of a range, and not its values.
_POSITION_FUNCTION = re.compile(r"\b(?:ROW|COLUMN)S?\([$A-Z\d:]*\)", re.IGNORECASE)
# These stretch one range to the size of another.
_RESIZING_FUNCTION = re.compile(r"(?i)\b(?:SUMIF|AVERAGEIF|LOOKUP)\(")
_INDIRECT_FUNCTIONS = ("INDIRECT", "OFFSET")
_CORNER = re.compile(r"(?=[$\w])(?:(\$?)([A-Za-z]+))?(?:(\$?)(\d+))?")
_HAS_FORMULA = re.compile(r"<(?:\w+:)?f[\s>/]")
_MAX_CELLS_STORED_SINGLY = 1000  # a larger area is stored as a rectangle
# A chain of formulas that runs against the order of the cells needs a pass for each link. Whatever is
# undecided after this many passes counts as dependent.
_MAX_PASSES = 20


class CellSet:
    """A set of cells of one sheet."""

    def __init__(self) -> None:
        self._columns: dict[int, bytearray] = defaultdict(bytearray)  # a byte a row, 1 if in the set
        self._large: list[CellRange] = []  # the areas that are not stored cell by cell

    def __bool__(self) -> bool:
        return bool(self._columns or self._large)

    def add(self, area: CellRange) -> None:
        height = area.bottom - area.top + 1
        if height * (area.right - area.left + 1) > _MAX_CELLS_STORED_SINGLY:
            self._large.append(area)
            return
        for column in range(area.left, area.right + 1):
            rows = self._columns[column]
            rows += bytes(max(0, area.bottom + 1 - len(rows)))
            rows[area.top : area.bottom + 1] = b"\1" * height

    def add_lines(self, column: int, lines: Sequence[int]) -> None:
        """Add the cells in these rows of one column."""
        if lines:
            rows = self._columns[column]
            rows += bytes(max(0, max(lines) + 1 - len(rows)))
            for line in lines:
                rows[line] = 1

    def overlaps(self, area: CellRange) -> bool:
        """Return whether any cell of the area is in the set."""
        columns = (rows for column, rows in self._columns.items() if area.left <= column <= area.right)
        is_found = any(rows.find(1, area.top, area.bottom + 1) >= 0 for rows in columns)
        return is_found or any(map(area.overlaps, self._large))

    def contains(self, line: int, column: int) -> bool:
        rows = self._columns.get(column, b"")
        return (line < len(rows) and rows[line] == 1) or any(
            area.contains(line, column) for area in self._large
        )


CellsBySheet = defaultdict[str, CellSet]


class Formula(NamedTuple):
    """A formula's text, and the cells that it fills."""

    sheet: str
    area: CellRange  # the cell, or all those of an array or a spill
    text: str
    shift: tuple[int, int] = (0, 0)  # of a shared formula: rows and columns from the cell that has the text


class Dependents(NamedTuple):
    """The formulas that certainly depend on a change, and those that may."""

    certain: list[Formula]
    possible: list[Formula]  # these compute a reference, as INDIRECT does, or depend on one that does


class Formulas:
    """All the formulas of a workbook. `computed` holds the cells that they fill, by sheet."""

    def __init__(self, package: Package, tables: Sequence[ExcelTable]) -> None:
        self._tables, self._sheets = tables, {title.casefold(): title for title in package.sheets}
        self._names: dict[str, list[str]] = defaultdict(list)  # each defined name's formulas
        for name in markup.element("definedName").finditer(package.text(WORKBOOK)):
            self._names[(attribute(name[2], "name") or "").casefold()].append(html.unescape(name[3] or ""))
        self.all = [
            formula
            for title, path in package.sheets.items()
            if any(map(_HAS_FORMULA.search, markup.split_between_rows(package.archive.chunks(path))))
            for formula in _read_formulas(title, package.archive.chunks(path))
        ]
        self.computed = cells_of(self.all)

    def quoting(self, titles: Sequence[str]) -> list[Formula]:
        """Return the formulas that contain one of these titles as a string, as in a look-up of a column."""
        strings = [f'"{title}"' for title in titles] + [f'[{title}]"' for title in titles]
        return [formula for formula in self.all if any(string in formula.text for string in strings)]

    def dependents(self, changed: CellsBySheet) -> Dependents:
        """Return the formulas that do or may depend on `changed`, and add their cells to it."""
        if not changed:
            return Dependents([], [])
        pending = [(formula, list(self._references(formula.text, formula))) for formula in self.all]
        certain, pending = _propagate(pending, changed)

        indirect = [formula for formula, references in pending if None in references]
        for formula in indirect:
            changed[formula.sheet].add(formula.area)
        direct = [(formula, references) for formula, references in pending if None not in references]
        downstream, _ = _propagate(direct, changed)
        return Dependents(certain, indirect + downstream)

    def _references(self, text: str, formula: Formula, names: tuple[str, ...] = ()) -> "Iterator[_Reference]":
        """Yield each (sheet, area) that a formula's text refers to, or None for a reference that it computes.

        Defined names are expanded. `names` holds those being expanded already, so that a cycle ends.
        """
        for token in _TOKEN.finditer(_POSITION_FUNCTION.sub("", text)):
            name = (token["name"] or token["table"] or "").casefold()
            if token["area"]:
                if names:
                    area = _area_of_defined_name(token["area"])
                else:
                    area = _shift_reference(token["area"], formula.shift)
                if _RESIZING_FUNCTION.search(text):
                    area = area._replace(bottom=LAST_ROW)
                yield from ((sheet, area) for sheet in self._sheets_of(token["sheet"], formula))
            elif token["call"] and name.upper() in _INDIRECT_FUNCTIONS:
                yield None
            elif name in self._names and name not in names:
                for meaning in self._names[name]:
                    yield from self._references(meaning, formula, (*names, name))
            elif not token["call"] and not token["string"]:
                for table in self._tables:
                    if table.is_referred_to(name, formula.sheet):
                        yield table.sheet, table.area_of(token["inside"] or "")

    def _sheets_of(self, prefix: str | None, formula: Formula) -> list[str]:
        """Return the titles of the sheets that a reference's prefix names.

        No prefix means the formula's sheet, and First:Last means all from one to the other. The sheets of
        another workbook give an empty list.
        """
        if not prefix:
            return [formula.sheet]
        order = list(self._sheets)
        names = prefix.removeprefix("'").removesuffix("'").replace("''", "'").casefold().split(":")
        indexes = [order.index(name) for name in names if name in order]
        return list(self._sheets.values())[min(indexes) : max(indexes) + 1] if indexes else []


_Reference = tuple[str, CellRange] | None  # a sheet and an area, or None for a computed reference
_FormulaReferences = list[tuple[Formula, list[_Reference]]]


def _propagate(
    pending: _FormulaReferences, changed: CellsBySheet
) -> tuple[list[Formula], _FormulaReferences]:
    """Split `pending` into the formulas that depend on changed cells, and the remaining entries.

    A formula may depend on them directly or through other formulas. The cells of dependent formulas are added
    to `changed`. If more are still being found after `_MAX_PASSES`, every formula counts as dependent.
    """
    reached: list[Formula] = []
    for pass_number in range(_MAX_PASSES + 1):
        others = []
        for formula, references in pending:
            if pass_number == _MAX_PASSES or any(
                reference and changed[reference[0]].overlaps(reference[1]) for reference in references
            ):
                changed[formula.sheet].add(formula.area)
                reached.append(formula)
            else:
                others.append((formula, references))
        if len(others) == len(pending):
            break
        pending = others
    return reached, pending


def _shift_reference(reference: str, shift: tuple[int, int]) -> CellRange:
    """Return the area of a reference once it is copied by (rows, columns). Parts marked with $ stay."""
    row_shift, column_shift = shift

    def shift_corner(match: Element) -> str:
        fixed_column, letters, fixed_row, row = match.groups()
        corner = ""
        if letters:
            column = column_index(letters) + (0 if fixed_column else column_shift)
            corner += markup.column_letters(max(0, column))[-3:]  # a reference has at most three letters
        if row:
            corner += str(max(1, int(row) + (0 if fixed_row else row_shift)))
        return corner

    return CellRange.parse(_CORNER.sub(shift_corner, reference) if any(shift) else reference)


def _area_of_defined_name(reference: str) -> CellRange:
    """Return the area that a reference in a defined name may mean.

    A row or column without $ is relative to the cell that uses the name, so it may be any row or column.
    """
    area = CellRange.parse(reference)
    if re.search(r"(?<![$\d])\d", reference):
        area = area._replace(top=1, bottom=LAST_ROW)
    if re.search(r"(?<![$A-Za-z])[A-Za-z]", reference):
        area = area._replace(left=0, right=markup.LAST_COLUMN)
    return area


def _read_formulas(title: str, chunks: Iterable[bytes]) -> Iterator[Formula]:
    """Yield the formulas in a sheet's XML."""
    shared: dict[str | None, Formula] = {}
    for _, rows in markup.rows_in_pieces(chunks):
        for line, row in rows.items():
            if not _HAS_FORMULA.search(row[0]):
                continue
            for column, cell in markup.cells(row).items():
                if found := markup.FORMULA.search(cell[0]):
                    yield _parse_formula(found, title, CellRange(line, column, line, column), shared)


def _parse_formula(
    element: Element, sheet: str, cell: CellRange, shared: dict[str | None, Formula]
) -> Formula:
    """Return the formula of a cell's <f> element.

    `shared` holds the first formula of each shared group by the group's index, and gains any new one.
    """
    kind, extent = attribute(element[2], "t"), attribute(element[2], "ref")
    formula = Formula(sheet, cell, html.unescape(element[3] or ""))
    if kind == "shared":
        first = shared.setdefault(attribute(element[2], "si"), formula)
        if not formula.text:
            shift = cell.top - first.area.top, cell.left - first.area.left
            return formula._replace(text=first.text, shift=shift)
    elif extent:
        # An array or a data table. The latter has no text and may use any cell, so it counts as INDIRECT.
        return formula._replace(area=CellRange.parse(extent), text=formula.text or "INDIRECT()")
    return formula


def cells_of(formulas: Iterable[Formula]) -> CellsBySheet:
    """Return the cells that these formulas fill, by sheet."""
    found: CellsBySheet = defaultdict(CellSet)
    for formula in formulas:
        found[formula.sheet].add(formula.area)
    return found


def describe_ranges(areas: Iterable[tuple[str, CellRange]], limit: int = 12) -> tuple[str, ...]:
    """Return references such as Sheet1!B2:B9 for a message, merging the areas that start in one column.

    After `limit` references, an ellipsis stands for the rest.
    """
    ranges: dict[tuple[str, int], CellRange] = {}
    for sheet, area in areas:
        known = ranges.get((sheet, area.left), area)
        ranges[sheet, area.left] = known._replace(
            top=min(known.top, area.top), bottom=max(known.bottom, area.bottom)
        )
    named = [f"{sheet}!{area}" for (sheet, _), area in ranges.items()]
    if len(named) > limit:
        return (*named[:limit], "…")
    return tuple(named)


def describe_formulas(formulas: Iterable[Formula]) -> tuple[str, ...]:
    """Return references to the cells of these formulas, for a message."""
    return describe_ranges((formula.sheet, formula.area) for formula in formulas)


def without_results(piece: str, rows: dict[int, Element], stale: CellSet) -> str:
    """Return a piece of a sheet's XML with the stored results removed from the `stale` cells.

    Such a cell shows nothing until it has been calculated. `rows` holds the piece's row elements by number.
    """

    def without_result(cell: Element) -> str:
        formula = markup.FORMULA.search(cell[0])
        attributes = markup.with_attribute(markup.with_attribute(cell[2], "t", None), "vm", None)
        return markup.rebuild(cell, attributes, formula[0] if formula else "")

    changes = []
    for line, row in rows.items():
        if not stale.overlaps(CellRange(line, 0, line, markup.LAST_COLUMN)):
            continue
        start = row.start(3)
        for column, cell in markup.cells(row).items():
            if stale.contains(line, column):
                changes.append(((start + cell.start(), start + cell.end()), without_result(cell)))
    return splice(piece, changes)
