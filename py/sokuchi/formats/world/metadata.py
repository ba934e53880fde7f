"""An image's .aux.xml, from which GDAL and QGIS take its system."""

from contextlib import suppress
from xml.etree import ElementTree

from sokuchi.crs import ogc
from sokuchi.errors import SokuchiError
from sokuchi.io.streams import InputFile
from sokuchi.systems import System
from sokuchi.xmlcheck import check_xml

_ROOT = "PAMDataset"


def _parse(old: InputFile | None) -> ElementTree.Element:
    """Parse the input's .aux.xml and return its root element.

    If the file is missing or GDAL could not read it, return an empty root element.
    """
    if old:
        with suppress(SokuchiError, ElementTree.ParseError):
            check_xml(old.chunks())
            if (root := ElementTree.fromstring(old.read())).tag == _ROOT:
                return root
    return ElementTree.Element(_ROOT)


def restate(old: InputFile | None, system: System) -> bytes:
    """Return metadata that names the new system, and keeps the rest, such as the no-data value."""
    root = _parse(old)
    for element in list(root):
        if element.tag in ("SRS", "GCPList") or element.get("domain") == "xml:ESRI":
            root.remove(element)
    definition = ElementTree.Element("SRS")
    definition.text = ogc.write(system)
    root.insert(0, definition)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode").encode() + b"\n"
