"""What else in a workbook was made for the old coordinates. It is pointed out, and stays as it is."""

import html
import re
from collections.abc import Callable, Iterator

from sokuchi.formats.xlsx import markup
from sokuchi.formats.xlsx.formulas import CellSet
from sokuchi.formats.xlsx.markup import Area, attribute, element
from sokuchi.formats.xlsx.package import Package
from sokuchi.messages import Message
from sokuchi.tables.read.workbook import WORKBOOK

_FIXED_AXIS = re.compile(r"<(?:\w+:)?(?:min|max) val=")


def find(
    package: Package, sheet: str, changed: CellSet, is_stale: Callable[[str], bool]
) -> Iterator[Message]:
    """`is_stale` says whether a text names the old system, or gives an old position."""
    *_, tail = markup.split_between_rows(package.archive.chunks(package.sheets[sheet]))
    for name in ("dataValidation", "conditionalFormatting"):
        if any(_covers(attribute(own[2], "sqref"), changed) for own in element(name).finditer(tail)):
            yield Message(f"leftover.{name.lower()}")
    definitions = map(package.text, package.parts_of(sheet, "tables"))
    if any(_filters_by(xml, changed) for xml in (tail, *definitions)):
        yield Message("leftover.filter")
    charts = (
        package.text(path) for path in package.archive.members if re.search(r"/charts/chart\w*\.xml$", path)
    )
    if any(_FIXED_AXIS.search(xml) and sheet in html.unescape(xml) for xml in charts):
        yield Message("leftover.chart")

    texts = {
        "header": [own[0] for own in element("headerFooter").finditer(tail)],
        "box": [package.text(path) for path in package.related_to(sheet) if "/drawings/drawing" in path],
        "comment": [package.text(path) for path in package.related_to(sheet) if "comment" in path.lower()],
    }
    for name, parts in texts.items():
        if any(is_stale(_visible_text(xml)) for xml in parts):
            yield Message(f"leftover.{name}")
    anchors = (attribute(own[2], "location") or "" for own in element("hyperlink").finditer(tail))
    if any(
        is_stale(re.sub("[/@=,&]", " ", link))
        for link in (*package.related_to(sheet), *anchors)
        if "/" in link
    ):
        yield Message("leftover.link")


def _visible_text(xml: str) -> str:
    return html.unescape(
        " ".join(re.findall(r"<(?:\w+:)?(?:t|text|\w+(?:Header|Footer))(?:\s[^>]*)?>([^<]+)", xml))
    )


def _covers(references: str | None, changed: CellSet) -> bool:
    return any(changed.overlaps(Area.parse(reference)) for reference in (references or "").split())


def _filters_by(xml: str, changed: CellSet) -> bool:
    for own in element("autoFilter").finditer(xml):
        area = Area.parse(attribute(own[2], "ref") or "A1")
        offsets = (
            attribute(column[2], "colId") or ""
            for column in element("filterColumn").finditer(own[0])
            if column[3]
        )
        columns = (area.left + int(offset) for offset in offsets if offset.isdecimal())
        if any(changed.overlaps(area._replace(left=column, right=column)) for column in columns):
            return True
    return False


def print_area_omits(package: Package, sheet: str, columns: range) -> bool:
    """Whether the sheet has a print area that ends before these."""
    for name in element("definedName").finditer(package.text(WORKBOOK)):
        title, _, reference = html.unescape(name[3] or "").rpartition("!")
        is_own = (
            attribute(name[2], "name") == "_xlnm.Print_Area" and title.rpartition(",")[2].strip("'") == sheet
        )
        if is_own and re.fullmatch(r"[$A-Z\d:]+", reference) and Area.parse(reference).right < columns[-1]:
            return True
    return False
