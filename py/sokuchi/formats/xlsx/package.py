"""The parts of a workbook's zip, and which belong to which sheet."""

import posixpath
from xml.etree import ElementTree

from sokuchi.archives import Archive
from sokuchi.formats.xlsx import markup
from sokuchi.tables.read.workbook import WORKBOOK, reading

STYLES = "xl/styles.xml"


class Package:
    """`sheets` is the path of each sheet by its title, in their order. `changed` holds new texts of parts."""

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self.changed: dict[str, str] = {}
        with reading():
            paths = self._relationships(WORKBOOK)
            self.sheets = {
                sheet.attrib["name"]: paths[link]
                for sheet in ElementTree.fromstring(archive.read(WORKBOOK)).iterfind("{*}sheets/{*}sheet")
                for key, link in sheet.items()
                if key.endswith("}id") and paths.get(link) in archive.members
            }

    def text(self, path: str) -> str:
        if path in self.changed:
            return self.changed[path]
        return markup.decode(self.archive.read(path)) if path in self.archive.members else ""

    def related_to(self, sheet: str) -> list[str]:
        """Its parts, and the addresses of its links."""
        with reading():
            return list(self._relationships(self.sheets[sheet]).values())

    def parts_of(self, sheet: str, folder: str) -> list[str]:
        return [
            path for path in self.related_to(sheet) if f"/{folder}/" in path and path in self.archive.members
        ]

    def _relationships(self, part: str) -> dict[str, str]:
        """A part's relationships: id → the path that it leads to."""
        folder, name = posixpath.split(part)
        path = f"{folder}/_rels/{name}.rels"
        links = ElementTree.fromstring(self.archive.read(path)) if path in self.archive.members else ()
        targets = {link.get("Id", ""): posixpath.join("/", folder, link.get("Target", "")) for link in links}
        return {key: posixpath.normpath(target).lstrip("/") for key, target in targets.items()}
