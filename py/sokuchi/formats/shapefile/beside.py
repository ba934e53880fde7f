"""The system that a GIS keeps beside a file that does not name its own: in a .prj, or an .aux.xml."""

import html
import re
from collections.abc import Iterator

from sokuchi.codes import Vertical
from sokuchi.crs import prj
from sokuchi.io import foreign
from sokuchi.io.streams import InputFile, Output, Text
from sokuchi.pipeline.conversion import Conversion
from sokuchi.systems import System

# Other programs call their projects .prj too. One for a site's own axes counts, and is refused when read.
_OF_A_SYSTEM = re.compile(r"(?is).*?(?:datum|spheroid|ellipsoid|\+proj=|epsg|LOCAL_CS|ENGCRS)")
# GDAL's and ArcGIS's, where local axes may only stand in for a system that is not known.
_IN_METADATA = re.compile(rb"<(?:SRS|WKT)\b[^<>]*>(?!\s*(?:LOCAL_CS|ENGCRS))([^<]+)</")


def _definitions(file: InputFile) -> Iterator[tuple[str, str]]:
    """By the names of their files, a .prj's first."""
    for ending in sorted(file.parts, key=lambda own: own != ".prj"):
        part = file.parts[ending]
        if ending in (".prj", ".qpj") and not foreign.is_binary(part):
            yield part.name, "\n".join(Text(part, None, lambda _: None).head)
        elif ending.endswith(".aux.xml") and (found := _IN_METADATA.search(part.head)):
            yield part.name, html.unescape(found[1].decode("utf-8", "replace"))


def named(file: InputFile) -> tuple[str, prj.Prj] | None:
    return next(
        ((name, prj.Prj(text)) for name, text in _definitions(file) if _OF_A_SYSTEM.match(text)), None
    )


def read(file: InputFile) -> prj.Prj | None:
    return found[1] if (found := named(file)) else None


def system(file: InputFile) -> System | None:
    return own.system() if (own := read(file)) else None


def rewrite(file: InputFile, conversion: Conversion, output: Output, heights: Vertical | None = None) -> None:
    """Give the output a .prj with its new system, if the input had a file that stated one."""
    if (".prj" in file.parts or read(file)) and not conversion.is_unnamed:
        target = conversion.target
        output(".prj").write((prj.write(target) + prj.write_heights(target, heights)).encode())
