"""The .prj that a GIS keeps beside a file whose format has no place for it, or leaves that place empty."""

import re

from sokuchi.codes import Vertical
from sokuchi.files.conversion import Conversion
from sokuchi.files.streams import InputFile, Output, Text
from sokuchi.formats.shapefile import prj
from sokuchi.systems import System

# Other programs call their projects .prj too, and a site's own axes are no system.
_OF_A_SYSTEM = re.compile(r"\s*(?!LOCAL_CS|ENGCRS)[A-Z_]+\s*[\[(]", re.IGNORECASE)


def read(file: InputFile) -> prj.Prj | None:
    part = file.parts.get(".prj")
    if not part or not _OF_A_SYSTEM.match(part.head.decode("utf-8-sig", "replace")):
        return None
    return prj.Prj(Text(part, None, lambda _: None).read())


def system(file: InputFile) -> System | None:
    return own.system() if (own := read(file)) else None


def rewrite(file: InputFile, conversion: Conversion, output: Output, heights: Vertical | None = None) -> None:
    if ".prj" in file.parts and not conversion.is_unnamed:
        target = conversion.target
        output(".prj").write((prj.write(target) + prj.write_heights(target, heights)).encode())
