"""Excel's own tables (ListObjects). One repeats its titles, and the file counts as damaged if they differ."""

import html
import re
from collections.abc import Iterable, Sequence

from sokuchi.formats.xlsx.markup import Area, Element, attribute, element, rebuild, with_attribute
from sokuchi.formats.xlsx.package import Package
from sokuchi.spreadsheets import escaped, unescaped

_TABLE, _COLUMNS, _COLUMN = map(element, ("table", "tableColumns", "tableColumn"))
_TAG_WITH_RANGE = re.compile(r"<(?:\w+:)?(?:table|autoFilter|sortState)\s[^>]*>")
# In a formula: a string, or a table's name and the brackets after it. In those, ' escapes a character.
_COLUMN_NAME = r"\[((?:'.|[^\[\]'])*)\]"
STRUCTURED = r"""(?P<table>[\w.\\]*)(?P<inside>\[(?:'.|[^\[\]']|\[(?:'.|[^\[\]'])*\])*\])"""
_IN_FORMULA = re.compile(rf"""(?:"[^"]*")+|(?:'[^']*')+!|{STRUCTURED}""", re.DOTALL)
_HOLDS_FORMULA = re.compile(
    r"(<(?:\w+:)?(?:f|formula[12]?|definedName|calculatedColumnFormula|totalsRowFormula)(?:\s[^>]*)?(?<!/)>)"
    r"([^<]*\[[^<]*)"
)


def _column_key(name: str) -> str:
    """A column's name in a formula, as it is compared."""
    return unescaped(re.sub("'(.)", r"\1", name.removeprefix("@"))).strip().casefold()


class ExcelTable:
    def __init__(self, package: Package, sheet: str, path: str) -> None:
        self._package, self.path, self.sheet = package, path, sheet
        root = _TABLE.search(package.text(path))
        attributes = root[2] if root else ""
        self.name = (attribute(attributes, "displayName") or attribute(attributes, "name") or "").casefold()
        self.area = Area.parse(attribute(attributes, "ref") or "A1")
        self.header = None if attribute(attributes, "headerRowCount") == "0" else self.area.top
        self.totals = [self.area.bottom] * (attribute(attributes, "totalsRowCount") == "1")
        self.is_query = attribute(attributes, "tableType") == "queryTable"
        columns = _COLUMN.finditer(package.text(path))
        self.titles = [unescaped(attribute(column[2], "name") or "") for column in columns]
        self.renamed: dict[str, str] = {}  # by the old title, as it is compared

    def area_of(self, inside: str) -> Area:
        """What the brackets after the table's name can refer to, in any row."""
        places = {title.strip().casefold(): self.area.left + n for n, title in enumerate(self.titles)}
        names = map(_column_key, re.findall(_COLUMN_NAME, inside, re.DOTALL))
        columns = [places[name] for name in names if name in places]
        return self.area._replace(left=min(columns), right=max(columns)) if columns else self.area

    def retitle(self, line: int, column: int, title: str) -> str:
        """Follow a cell's new text. Returns what the cell must hold: no two columns may share a title."""
        index = column - self.area.left
        if line != self.header or not 0 <= index < len(self.titles):
            return title
        title = _unique_title(title, [*self.titles[:index], *self.titles[index + 1 :]])
        self.renamed[self.titles[index].strip().casefold()] = title
        self.titles[index] = title
        numbers = iter(range(len(self.titles)))

        def named(old: Element) -> str:
            is_it = next(numbers) == index
            return rebuild(old, with_attribute(old[2], "name", _as_attribute(title))) if is_it else old[0]

        self._package.changed[self.path] = _COLUMN.sub(named, self._package.text(self.path))
        return title

    def extend(self, line: int, column: int, titles: Sequence[str]) -> list[str]:
        """Take in new columns beside it, or sorting it would part them from their rows."""
        if line != self.header or column != self.area.right + 1:
            return list(titles)
        count = len(self.titles)
        for title in titles:
            self.titles.append(_unique_title(title, self.titles))

        def with_new(old: Element) -> str:
            ids = (attribute(own[2], "id") or "" for own in _COLUMN.finditer(old[0]))
            first = max(map(int, filter(str.isdecimal, ids)), default=0) + 1
            new = "".join(
                f'<{old[1]}tableColumn id="{number}" name="{html.escape(_as_attribute(title))}"/>'
                for number, title in enumerate(self.titles[count:], first)
            )
            return rebuild(old, with_attribute(old[2], "count", len(self.titles)), (old[3] or "") + new)

        definition = _COLUMNS.sub(with_new, self._package.text(self.path))
        self._package.changed[self.path] = with_wider_ranges(definition, column, len(titles))
        self.area = self.area._replace(right=column + len(titles) - 1)
        return self.titles[count:]


def with_wider_ranges(xml: str, column: int, count: int) -> str:
    """Tables, filters and sorted ranges that end before `column` take in `count` more."""

    def wider(tag: Element) -> str:
        area = Area.parse(attribute(tag[0], "ref") or "A:XFD")
        new = area._replace(right=area.right + count)
        return with_attribute(tag[0], "ref", new) if area.right + 1 == column else tag[0]

    return _TAG_WITH_RANGE.sub(wider, xml)


def _as_attribute(title: str) -> str:
    return escaped(title).replace("\n", "_x000a_").replace("\t", "_x0009_")


def _unique_title(title: str, others: Iterable[str]) -> str:
    taken, new, number = {other.casefold() for other in others}, title, 1
    while new.casefold() in taken:
        number += 1
        new = f"{title}{number}"
    return new


def read_tables(package: Package) -> list[ExcelTable]:
    return [
        ExcelTable(package, sheet, path)
        for sheet in package.sheets
        for path in package.parts_of(sheet, "tables")
    ]


def with_new_names(xml: str, tables: Sequence[ExcelTable], sheet: str | None) -> str:
    """Formulas name a table's columns by their titles. Without a table's name, they mean this sheet's."""

    def reference(match: Element) -> str:
        if not match["inside"]:
            return match[0]
        name = match["table"].casefold()
        meant = [table for table in tables if (table.name == name if name else table.sheet == sheet)]
        renamed = {old: new for table in meant for old, new in table.renamed.items()}

        def column(old: Element) -> str:
            if _column_key(old[1]) not in renamed:
                return old[0]
            new = re.sub(r"([\[\]#'@])", r"'\1", escaped(renamed[_column_key(old[1])]))
            return f"[@[{new}]]" if old[1].startswith("@") else f"[{new}]"

        return match["table"] + re.sub(_COLUMN_NAME, column, match["inside"], flags=re.DOTALL)

    def formula(match: Element) -> str:
        old = html.unescape(match[2])
        new = _IN_FORMULA.sub(reference, old)
        return match[0] if new == old else match[1] + html.escape(new, False)

    return _HOLDS_FORMULA.sub(formula, xml)
