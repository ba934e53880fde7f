"""Finds what else in a workbook was made for the old coordinates. It is reported, and left as it is."""

import html
import re
from collections.abc import Callable, Iterator

from sokuchi.formats.xlsx import markup
from sokuchi.formats.xlsx.formulas import CellSet
from sokuchi.formats.xlsx.markup import CellRange, attribute, element
from sokuchi.formats.xlsx.package import Package
from sokuchi.messages import Message
from sokuchi.tables.read.workbook import WORKBOOK

_FIXED_AXIS = re.compile(r"<(?:\w+:)?(?:min|max) val=")


def find(
    package: Package, sheet: str, changed: CellSet, is_stale: Callable[[str], bool]
) -> Iterator[Message]:
    """Yield a message for each kind of rule, filter, chart, text or link that the conversion outdates.

    `is_stale` returns whether a text names the old system or gives an old position.
    """
    *_, tail = markup.split_between_rows(package.archive.chunks(package.sheets[sheet]))  # after the last row
    for name in ("dataValidation", "conditionalFormatting"):
        if any(_covers(attribute(rule[2], "sqref"), changed) for rule in element(name).finditer(tail)):
            yield Message(f"leftover.{name.lower()}")
    definitions = map(package.text, package.parts_of(sheet, "tables"))
    if any(_filters_by(xml, changed) for xml in (tail, *definitions)):
        yield Message("leftover.filter")
    if _has_chart_with_fixed_axis(package, sheet):
        yield Message("leftover.chart")

    texts = {
        "header": [header[0] for header in element("headerFooter").finditer(tail)],
        "box": [package.text(path) for path in package.related_to(sheet) if "/drawings/drawing" in path],
        "comment": [package.text(path) for path in package.related_to(sheet) if "comment" in path.lower()],
    }
    for name, parts in texts.items():
        if any(is_stale(_visible_text(xml)) for xml in parts):
            yield Message(f"leftover.{name}")
    anchors = (attribute(link[2], "location") or "" for link in element("hyperlink").finditer(tail))
    addresses = [address for address in (*package.related_to(sheet), *anchors) if "/" in address]
    if any(is_stale(re.sub("[/@=,&]", " ", address)) for address in addresses):
        yield Message("leftover.link")


def _has_chart_with_fixed_axis(package: Package, sheet: str) -> bool:
    """Return whether a chart that mentions the sheet has a fixed minimum or maximum on an axis."""
    paths = (path for path in package.archive.members if re.search(r"/charts/chart\w*\.xml$", path))
    return any(_FIXED_AXIS.search(xml) and sheet in html.unescape(xml) for xml in map(package.text, paths))


def _visible_text(xml: str) -> str:
    """Return the text in the XML of a text box, a comment, or a page's header and footer."""
    return html.unescape(
        " ".join(re.findall(r"<(?:\w+:)?(?:t|text|\w+(?:Header|Footer))(?:\s[^>]*)?>([^<]+)", xml))
    )


def _covers(references: str | None, changed: CellSet) -> bool:
    """Return whether any of these ranges, separated by spaces, includes a changed cell."""
    return any(changed.overlaps(CellRange.parse(reference)) for reference in (references or "").split())


def _filters_by(xml: str, changed: CellSet) -> bool:
    """Return whether a filter in this XML has a condition on a column with changed cells."""
    for auto_filter in element("autoFilter").finditer(xml):
        area = CellRange.parse(attribute(auto_filter[2], "ref") or "A1")
        offsets = (
            attribute(column[2], "colId") or ""
            for column in element("filterColumn").finditer(auto_filter[0])
            if column[3]
        )
        columns = (area.left + int(offset) for offset in offsets if offset.isdecimal())
        if any(changed.overlaps(area._replace(left=column, right=column)) for column in columns):
            return True
    return False


def print_area_omits(package: Package, sheet: str, columns: range) -> bool:
    """Return whether the sheet has a print area that ends before the last of these columns.

    Of a print area in several parts, only the last part is examined.
    """
    for name in element("definedName").finditer(package.text(WORKBOOK)):
        title, _, reference = html.unescape(name[3] or "").rpartition("!")
        if attribute(name[2], "name") != "_xlnm.Print_Area" or title.rpartition(",")[2].strip("'") != sheet:
            continue
        if re.fullmatch(r"[$A-Z\d:]+", reference) and CellRange.parse(reference).right < columns[-1]:
            return True
    return False
