"""World files, which place an image by six numbers. Their x is east."""

import re

from sokuchi.crs.axis_order import EAST_FIRST
from sokuchi.io import rasters
from sokuchi.io.streams import InputFile
from sokuchi.pipeline.format import Format, on_demand
from sokuchi.pipeline.traits import Holds

_NUMBER = rb"[ \t]*[-+]?[\d.]+(?:[eE][-+]?\d+)?[ \t]*"
_SIX_NUMBERS = re.compile(rb"(?:\xef\xbb\xbf)?(?:%b\r?\n){5}%b[\s\x1a]*" % (_NUMBER, _NUMBER))


def recognise(file: InputFile) -> bool:
    """Return whether the file has a world file's suffix, or consists of six lines with a number each."""
    return file.suffix in rasters.WORLD_FILES or bool(_SIX_NUMBERS.fullmatch(file.head))


FORMAT = Format(
    name="world",
    title="World file",
    reads=InputFile,
    recognise=recognise,
    convert=on_demand("sokuchi.formats.world.fitting"),
    holds=Holds.COORDINATES,
    axes=EAST_FIRST,
    rewrites=(".prj", *(suffix + rasters.METADATA for suffix in rasters.IMAGES)),
    suffixes=rasters.WORLD_FILES,
)
