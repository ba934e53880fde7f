"""Reads the system from a GIS's sidecar file: a .prj, a .qpj or an .aux.xml."""

import html
import re
from collections.abc import Iterator
from dataclasses import replace

from sokuchi.crs import prj
from sokuchi.crs.evidence import Definition
from sokuchi.io import unsupported
from sokuchi.io.streams import InputFile, Text

# Other programs call their project files .prj too, so the text must look like a system's definition.
# A definition of a site's own axes counts as one, and is refused when it is read.
_DEFINES_A_SYSTEM = re.compile(r"(?is).*?(?:datum|spheroid|ellipsoid|\+proj=|epsg|LOCAL_CS|ENGCRS)")
# The system in GDAL's and ArcGIS's metadata. Local axes there may only mean "unknown", so they are skipped.
_IN_METADATA = re.compile(rb"<(?:SRS|WKT)\b[^<>]*>(?!\s*(?:LOCAL_CS|ENGCRS))([^<]+)</")


def _sidecar_texts(file: InputFile) -> Iterator[tuple[InputFile, str]]:
    """Yield each sidecar file that may define a system, with its text. A .prj comes first."""
    for ending in sorted(file.parts, key=lambda ending: ending != ".prj"):
        part = file.parts[ending]
        if ending in (".prj", ".qpj") and not unsupported.is_binary(part):
            yield part, "\n".join(Text(part, None, lambda _: None).head)
        elif ending.endswith(".aux.xml") and (found := _IN_METADATA.search(part.head)):
            yield part, html.unescape(found[1].decode("utf-8", "replace"))


def read(file: InputFile, owns_prj: bool) -> Definition:
    """Return the system that a sidecar file defines. The definition is empty if there is no such file.

    `owns_prj` says that the .prj is part of the file's format, so that it cannot be another program's.
    """
    for part, text in _sidecar_texts(file):
        is_part_of_format = owns_prj and part.suffix == ".prj" and bool(text.strip())
        if is_part_of_format or _DEFINES_A_SYSTEM.match(text):
            contents = prj.Prj(text)
            definition = Definition.read(contents.system, contents.vertical, part.name)
            return replace(definition, heights_as_given=contents.heights_as_given())
    return Definition()
