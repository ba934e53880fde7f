"""Gives access to the parts (files) in a workbook's zip, and finds which belong to which sheet."""

import posixpath
from xml.etree import ElementTree

from sokuchi.archives import Archive
from sokuchi.formats.xlsx import markup
from sokuchi.tables.read.workbook import WORKBOOK, translate_read_errors

STYLES = "xl/styles.xml"


class Package:
    """A workbook's zip, with pending changes.

    `sheets` maps each sheet's title to its path, in the workbook's order. `changed` maps the path of a part
    to its new text.
    """

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self.changed: dict[str, str] = {}
        with translate_read_errors():
            paths = self._relationships(WORKBOOK)
            self.sheets = {
                sheet.attrib["name"]: paths[link]
                for sheet in ElementTree.fromstring(archive.read(WORKBOOK)).iterfind("{*}sheets/{*}sheet")
                for key, link in sheet.items()
                if key.endswith("}id") and paths.get(link) in archive.members
            }

    def text(self, path: str) -> str:
        """Return a part's text with any pending change, or "" if there is no such part."""
        if path in self.changed:
            return self.changed[path]
        return markup.decode(self.archive.read(path)) if path in self.archive.members else ""

    def related_to(self, sheet: str) -> list[str]:
        """Return the paths of a sheet's related parts, and the addresses of its links.

        The addresses are normalised as if they were paths, so they can be searched but not followed.
        """
        with translate_read_errors():
            return list(self._relationships(self.sheets[sheet]).values())

    def parts_of(self, sheet: str, folder: str) -> list[str]:
        """Return the paths of a sheet's parts that lie in a folder of this name, such as "tables"."""
        return [
            path for path in self.related_to(sheet) if f"/{folder}/" in path and path in self.archive.members
        ]

    def _relationships(self, part: str) -> dict[str, str]:
        """Return the path that each of a part's relationships leads to, by the relationship's id."""
        folder, name = posixpath.split(part)
        path = f"{folder}/_rels/{name}.rels"
        links = ElementTree.fromstring(self.archive.read(path)) if path in self.archive.members else ()
        targets = {link.get("Id", ""): posixpath.join("/", folder, link.get("Target", "")) for link in links}
        return {key: posixpath.normpath(target).lstrip("/") for key, target in targets.items()}
