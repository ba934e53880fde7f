"""World files, which place an image by six numbers. Their x is east."""

import re

from sokuchi.files import rasters
from sokuchi.files.format import Format, Holds, on_demand
from sokuchi.files.streams import InputFile

_NUMBER = rb"[ \t]*[-+]?[\d.]+(?:[eE][-+]?\d+)?[ \t]*"
_SIX_NUMBERS = re.compile(rb"(?:\xef\xbb\xbf)?(?:%b\r?\n){5}%b[\s\x1a]*" % (_NUMBER, _NUMBER))


def recognise(file: InputFile) -> bool:
    return file.suffix in rasters.WORLD_FILES or bool(_SIX_NUMBERS.fullmatch(file.head))


FORMAT = Format(
    name="world",
    title="World file",
    reads=InputFile,
    recognise=recognise,
    convert=on_demand("sokuchi.formats.world.fitting"),
    holds=Holds.COORDINATES,
    rewrites=(".prj", *(suffix + rasters.METADATA for suffix in rasters.IMAGES)),
    suffixes=rasters.WORLD_FILES,
)
