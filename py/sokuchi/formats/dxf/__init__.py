"""The ASCII DXF format, R12 to 2018, in which x is usually east.

Model space is converted, and every other byte is kept. ezdxf would write the whole file anew, so this package
changes the tags in place.
"""

import re

from sokuchi.io.streams import InputFile
from sokuchi.pipeline.format import Format, on_demand
from sokuchi.pipeline.traits import Holds

_START = re.compile(rb"(?:\xef\xbb\xbf)?(?:\s*999\s*[\r\n][^\r\n]*){0,50}\s*0\s*[\r\n]\s*SECTION\s")


def recognise(file: InputFile) -> bool:
    """Return whether the file starts with a DXF section, after any comments, or has the suffix .dxf."""
    return bool(_START.match(file.head)) or file.suffix == ".dxf"


FORMAT = Format(
    name="dxf",
    title="DXF",
    reads=InputFile,
    recognise=recognise,
    convert=on_demand("sokuchi.formats.dxf.drawing"),
    holds=Holds.PLANE | Holds.WORLD_PLANES,
    takes=("unit", "axes"),
    suffixes=(".dxf",),
    rewrites=(".prj",),
)
