"""Keeps Excel tables (ListObjects) in step with their cells.

A table's definition repeats its column titles, and Excel treats the file as damaged if they differ from the
cells.
"""

import html
import re
from collections.abc import Iterable, Sequence

from sokuchi.formats.xlsx.markup import CellRange, Element, attribute, element, rebuild, with_attribute
from sokuchi.formats.xlsx.package import Package
from sokuchi.spreadsheets import escape_cell_text, unescape_cell_text

_TABLE, _COLUMNS, _COLUMN = map(element, ("table", "tableColumns", "tableColumn"))
_TAG_WITH_RANGE = re.compile(r"<(?:\w+:)?(?:table|autoFilter|sortState)\s[^>]*>")
# A structured reference is a table's name and the brackets after it, in which ' escapes a character.
_COLUMN_NAME = r"\[((?:'.|[^\[\]'])*)\]"
STRUCTURED = r"""(?P<table>[\w.\\]*)(?P<inside>\[(?:'.|[^\[\]']|\[(?:'.|[^\[\]'])*\])*\])"""
# Strings and quoted sheet names are matched too, so that brackets in them are passed over.
_IN_FORMULA = re.compile(rf"""(?:"[^"]*")+|(?:'[^']*')+!|{STRUCTURED}""", re.DOTALL)
_HOLDS_FORMULA = re.compile(
    r"(<(?:\w+:)?(?:f|formula[12]?|definedName|calculatedColumnFormula|totalsRowFormula)(?:\s[^>]*)?(?<!/)>)"
    r"([^<]*\[[^<]*)"
)


def _column_key(name: str) -> str:
    """Return a column's name from a formula in the form for comparing: unescaped, trimmed and case-folded."""
    return unescape_cell_text(re.sub("'(.)", r"\1", name.removeprefix("@"))).strip().casefold()


class ExcelTable:
    """One Excel table. Changes to its definition are put in `package.changed`.

    `header` is the number of its header row, or None. `totals` holds the number of its totals row, if any.
    """

    def __init__(self, package: Package, sheet: str, path: str) -> None:
        self._package, self.path, self.sheet = package, path, sheet
        root = _TABLE.search(package.text(path))
        attributes = root[2] if root else ""
        self.name = (attribute(attributes, "displayName") or attribute(attributes, "name") or "").casefold()
        self.area = CellRange.parse(attribute(attributes, "ref") or "A1")
        self.header = None if attribute(attributes, "headerRowCount") == "0" else self.area.top
        self.totals = [self.area.bottom] if attribute(attributes, "totalsRowCount") == "1" else []
        self.is_query = attribute(attributes, "tableType") == "queryTable"
        columns = _COLUMN.finditer(package.text(path))
        self.titles = [unescape_cell_text(attribute(column[2], "name") or "") for column in columns]
        self.renamed: dict[str, str] = {}  # the new titles, by the `_column_key` of the old

    def is_referred_to(self, name: str, sheet: str | None) -> bool:
        """Return whether a structured reference with this case-folded table name may mean this table.

        A reference without a name means a table on the formula's `sheet`.
        """
        return self.name == name if name else self.sheet == sheet

    def area_of(self, brackets: str) -> CellRange:
        """Return the whole columns of the table that the brackets of a structured reference can mean."""
        column_of = {
            title.strip().casefold(): self.area.left + index for index, title in enumerate(self.titles)
        }
        names = map(_column_key, re.findall(_COLUMN_NAME, brackets, re.DOTALL))
        columns = [column_of[name] for name in names if name in column_of]
        return self.area._replace(left=min(columns), right=max(columns)) if columns else self.area

    def retitle(self, line: int, column: int, title: str) -> str:
        """Rename a column if this cell is in the table's header, and return the text that the cell must hold.

        That is `title`, with a number added if another column has the same title. The change is recorded in
        `renamed`. For any other cell, `title` is returned as it is.
        """
        index = column - self.area.left
        if line != self.header or not 0 <= index < len(self.titles):
            return title
        title = _unique_title(title, [*self.titles[:index], *self.titles[index + 1 :]])
        self.renamed[self.titles[index].strip().casefold()] = title
        self.titles[index] = title
        numbers = iter(range(len(self.titles)))

        def rename_column(old: Element) -> str:
            is_target = next(numbers) == index
            return rebuild(old, with_attribute(old[2], "name", _as_attribute(title))) if is_target else old[0]

        self._package.changed[self.path] = _COLUMN.sub(rename_column, self._package.text(self.path))
        return title

    def extend(self, line: int, column: int, titles: Sequence[str]) -> list[str]:
        """Add columns to the table, and return the titles that their header cells must hold.

        `line` and `column` give the cell of the first new title. If that is just right of the table's header,
        the columns join the table, so that sorting it keeps the new cells with their rows. A title that the
        table already has then gets a number. Anywhere else, the table and the titles stay as they are.
        """
        if line != self.header or column != self.area.right + 1:
            return list(titles)
        old_count = len(self.titles)
        for title in titles:
            self.titles.append(_unique_title(title, self.titles))

        def add_columns(old: Element) -> str:
            ids = (attribute(entry[2], "id") or "" for entry in _COLUMN.finditer(old[0]))
            first_id = max(map(int, filter(str.isdecimal, ids)), default=0) + 1
            new = "".join(
                f'<{old[1]}tableColumn id="{number}" name="{html.escape(_as_attribute(title))}"/>'
                for number, title in enumerate(self.titles[old_count:], first_id)
            )
            return rebuild(old, with_attribute(old[2], "count", len(self.titles)), (old[3] or "") + new)

        definition = _COLUMNS.sub(add_columns, self._package.text(self.path))
        self._package.changed[self.path] = with_wider_ranges(definition, column, len(titles))
        self.area = self.area._replace(right=column + len(titles) - 1)
        return self.titles[old_count:]


def with_wider_ranges(xml: str, column: int, count: int) -> str:
    """Return the XML with the ranges of tables, filters and sorts widened by `count` columns.

    Only a range that ends just before `column` is widened.
    """

    def widen(tag: Element) -> str:
        area = CellRange.parse(attribute(tag[0], "ref") or "A:XFD")
        new = area._replace(right=area.right + count)
        return with_attribute(tag[0], "ref", new) if area.right + 1 == column else tag[0]

    return _TAG_WITH_RANGE.sub(widen, xml)


def _as_attribute(title: str) -> str:
    """Escape a title as a table's definition stores it, including its line breaks and tabs."""
    return escape_cell_text(title).replace("\n", "_x000a_").replace("\t", "_x0009_")


def _unique_title(title: str, others: Iterable[str]) -> str:
    """Return the title, with a number appended if one of the others equals it in any letter case."""
    taken, new, number = {other.casefold() for other in others}, title, 1
    while new.casefold() in taken:
        number += 1
        new = f"{title}{number}"
    return new


def read_tables(package: Package) -> list[ExcelTable]:
    """Return the Excel tables of every sheet."""
    return [
        ExcelTable(package, sheet, path)
        for sheet in package.sheets
        for path in package.parts_of(sheet, "tables")
    ]


def with_new_names(xml: str, tables: Sequence[ExcelTable], sheet: str | None) -> str:
    """Return the XML with the structured references in its formulas changed to the columns' new titles.

    A reference without a table's name means a table on `sheet`.
    """

    def update_reference(match: Element) -> str:
        if not match["inside"]:
            return match[0]
        name = match["table"].casefold()
        referred = [table for table in tables if table.is_referred_to(name, sheet)]
        renamed = {old: new for table in referred for old, new in table.renamed.items()}

        def update_column(old: Element) -> str:
            if _column_key(old[1]) not in renamed:
                return old[0]
            new = re.sub(r"([\[\]#'@])", r"'\1", escape_cell_text(renamed[_column_key(old[1])]))
            return f"[@[{new}]]" if old[1].startswith("@") else f"[{new}]"

        return match["table"] + re.sub(_COLUMN_NAME, update_column, match["inside"], flags=re.DOTALL)

    def update_formula(match: Element) -> str:
        old = html.unescape(match[2])
        new = _IN_FORMULA.sub(update_reference, old)
        return match[0] if new == old else match[1] + html.escape(new, False)

    return _HOLDS_FORMULA.sub(update_formula, xml)
