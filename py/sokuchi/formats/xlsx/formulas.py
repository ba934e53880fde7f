"""A workbook's formulas: which cells they fill, and which of them depend on a change. None is calculated."""

import html
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from sokuchi.formats.xlsx import markup
from sokuchi.formats.xlsx.lists import STRUCTURED, ExcelTable
from sokuchi.formats.xlsx.markup import Area, Element, attribute
from sokuchi.formats.xlsx.package import Package
from sokuchi.tables.read.compound import spliced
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
_POSITION_FUNCTION = re.compile(r"\b(?:ROW|COLUMN)S?\([$A-Z\d:]*\)", re.IGNORECASE)
_RESIZING_FUNCTION = re.compile(r"(?i)\b(?:SUMIF|AVERAGEIF|LOOKUP)\(")  # a range, to the size of another
_INDIRECT_FUNCTIONS = ("INDIRECT", "OFFSET")
_CORNER = re.compile(r"(?=[$\w])(?:(\$?)([A-Za-z]+))?(?:(\$?)(\d+))?")
_HAS_FORMULA = re.compile(r"<(?:\w+:)?f[\s>/]")
_MAX_CELLS_STORED_SINGLY = 1000  # cells of an area that are kept one by one
_MAX_PASSES = (
    20  # along chains that run against the order of the cells; what is undecided then counts as dependent
)


class CellSet:
    """A set of cells of one sheet."""

    def __init__(self) -> None:
        self._columns: dict[int, bytearray] = defaultdict(bytearray)  # 1 at each of its rows
        self._large: list[Area] = []

    def __bool__(self) -> bool:
        return bool(self._columns or self._large)

    def add(self, area: Area) -> None:
        height = area.bottom - area.top + 1
        if height * (area.right - area.left + 1) > _MAX_CELLS_STORED_SINGLY:
            self._large.append(area)
            return
        for column in range(area.left, area.right + 1):
            rows = self._columns[column]
            rows += bytes(max(0, area.bottom + 1 - len(rows)))
            rows[area.top : area.bottom + 1] = b"\1" * height

    def add_lines(self, column: int, lines: Sequence[int]) -> None:
        if lines:
            rows = self._columns[column]
            rows += bytes(max(0, max(lines) + 1 - len(rows)))
            for line in lines:
                rows[line] = 1

    def overlaps(self, area: Area) -> bool:
        columns = (rows for column, rows in self._columns.items() if area.left <= column <= area.right)
        is_met = any(rows.find(1, area.top, area.bottom + 1) >= 0 for rows in columns)
        return is_met or any(map(area.overlaps, self._large))

    def contains(self, line: int, column: int) -> bool:
        rows = self._columns.get(column, b"")
        return (line < len(rows) and rows[line] == 1) or any(
            own.contains(line, column) for own in self._large
        )


CellsBySheet = defaultdict[str, CellSet]


class Formula(NamedTuple):
    sheet: str
    area: Area  # the cell, or all those of an array or a spill
    text: str
    shift: tuple[int, int] = (0, 0)  # from the cell whose text it shares


class Dependents(NamedTuple):
    certain: list[Formula]
    possible: list[Formula]  # these work out where to look, so what they use cannot be known


class Formulas:
    def __init__(self, package: Package, tables: Sequence[ExcelTable]) -> None:
        self._tables, self._sheets = tables, {title.casefold(): title for title in package.sheets}
        self._names: dict[str, list[str]] = defaultdict(list)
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
        """Those that have one of these as a string, as when a column is looked up by its title."""
        strings = [f'"{title}"' for title in titles] + [f'[{title}]"' for title in titles]
        return [formula for formula in self.all if any(string in formula.text for string in strings)]

    def dependents(self, changed: CellsBySheet) -> Dependents:
        """`changed` gains their cells."""
        used = [(formula, list(self._references(formula.text, formula))) for formula in self.all if changed]
        certain, used = _propagate(used, changed)
        possible = [formula for formula, areas in used if None in areas]
        for formula in possible:
            changed[formula.sheet].add(formula.area)
        return Dependents(certain, possible + _propagate([u for u in used if None not in u[1]], changed)[0])

    def _references(self, text: str, formula: Formula, names: tuple[str, ...] = ()) -> "Iterator[_Reference]":
        """`names` are the defined names that led here."""
        for token in _TOKEN.finditer(_POSITION_FUNCTION.sub("", text)):
            name = (token["name"] or token["table"] or "").casefold()
            if token["area"]:
                area = (
                    _area_of_defined_name(token["area"])
                    if names
                    else _shift_reference(token["area"], formula.shift)
                )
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
                    if table.name == name if name else table.sheet == formula.sheet:
                        yield table.sheet, table.area_of(token["inside"] or "")

    def _sheets_of(self, written: str | None, formula: Formula) -> list[str]:
        """One, or all from the first to the last of First:Last. None of another workbook."""
        if not written:
            return [formula.sheet]
        order = list(self._sheets)
        names = written.removeprefix("'").removesuffix("'").replace("''", "'").casefold().split(":")
        places = [order.index(name) for name in names if name in order]
        return list(self._sheets.values())[min(places) : max(places) + 1] if places else []


_Reference = tuple[str, Area] | None  # None for a place that is worked out
_FormulaReferences = list[tuple[Formula, list[_Reference]]]


def _propagate(
    waiting: _FormulaReferences, changed: CellsBySheet
) -> tuple[list[Formula], _FormulaReferences]:
    """Those that a change reaches, and the others."""
    reached: list[Formula] = []
    for turn in range(_MAX_PASSES + 1):
        others = []
        for formula, uses in waiting:
            if turn == _MAX_PASSES or any(use and changed[use[0]].overlaps(use[1]) for use in uses):
                changed[formula.sheet].add(formula.area)
                reached.append(formula)
            else:
                others.append((formula, uses))
        if len(others) == len(waiting):
            break
        waiting = others
    return reached, waiting


def _shift_reference(reference: str, shift: tuple[int, int]) -> Area:
    def corner(match: Element) -> str:
        fixed_column, letters, fixed_row, row = match.groups()
        column = letters and max(0, column_index(letters) + shift[1] * (not fixed_column))
        line = row and max(1, int(row) + shift[0] * (not fixed_row))
        return (markup.column_letters(int(column))[-3:] if letters else "") + str(line or "")

    return Area.parse(_CORNER.sub(corner, reference) if any(shift) else reference)


def _area_of_defined_name(reference: str) -> Area:
    """In a defined name, a row or a column without $ is that of the cell that uses the name."""
    area = Area.parse(reference)
    if re.search(r"(?<![$\d])\d", reference):
        area = area._replace(top=1, bottom=LAST_ROW)
    if re.search(r"(?<![$A-Za-z])[A-Za-z]", reference):
        area = area._replace(left=0, right=markup.LAST_COLUMN)
    return area


def _read_formulas(title: str, chunks: Iterable[bytes]) -> Iterator[Formula]:
    shared: dict[str | None, Formula] = {}
    for _, rows in markup.rows_in_pieces(chunks):
        for line, row in rows.items():
            for column, cell in markup.cells(row).items() if _HAS_FORMULA.search(row[0]) else ():
                if not (found := markup.FORMULA.search(cell[0])):
                    continue
                kind, extent = attribute(found[2], "t"), attribute(found[2], "ref")
                formula = Formula(title, Area(line, column, line, column), html.unescape(found[3] or ""))
                if kind == "shared":
                    first = shared.setdefault(attribute(found[2], "si"), formula)
                    shift = line - first.area.top, column - first.area.left
                    formula = formula if formula.text else formula._replace(text=first.text, shift=shift)
                elif extent:  # a data table has no text, and may use any cell
                    formula = formula._replace(area=Area.parse(extent), text=formula.text or "INDIRECT()")
                yield formula


def cells_of(formulas: Iterable[Formula]) -> CellsBySheet:
    found: CellsBySheet = defaultdict(CellSet)
    for formula in formulas:
        found[formula.sheet].add(formula.area)
    return found


def describe_ranges(areas: Iterable[tuple[str, Area]], most: int = 12) -> tuple[str, ...]:
    """For a message: the range that they take in each column."""
    ranges: dict[tuple[str, int], Area] = {}
    for sheet, area in areas:
        known = ranges.get((sheet, area.left), area)
        ranges[sheet, area.left] = known._replace(
            top=min(known.top, area.top), bottom=max(known.bottom, area.bottom)
        )
    named = [f"{sheet}!{area}" for (sheet, _), area in ranges.items()]
    return (*named[:most], *["…"] * (len(named) > most))


def without_results(piece: str, rows: dict[int, Element], stale: CellSet) -> str:
    """A formula without a stored result shows nothing until it has been calculated."""

    def emptied(cell: Element) -> str:
        formula = markup.FORMULA.search(cell[0])
        attributes = markup.with_attribute(markup.with_attribute(cell[2], "t", None), "vm", None)
        return markup.rebuild(cell, attributes, formula[0] if formula else "")

    changes = [
        ((row.start(3) + cell.start(), row.start(3) + cell.end()), emptied(cell))
        for line, row in rows.items()
        if stale.overlaps(Area(line, 0, line, markup.LAST_COLUMN))
        for column, cell in markup.cells(row).items()
        if stale.contains(line, column)
    ]
    return spliced(piece, changes)
