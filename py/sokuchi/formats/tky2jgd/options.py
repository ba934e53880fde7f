"""The user's choices for an .in or an .out."""

from dataclasses import dataclass

from sokuchi.options import OptionGroup
from sokuchi.pipeline.conversion import Conversion
from sokuchi.systems import have_same_coordinates


@dataclass(frozen=True)
class OutOptions(OptionGroup):
    """Which columns are read from an earlier .out, and which extra ones are written."""

    echo: bool = False  # repeat the input before the result
    lat_lon: bool = False  # write latitude and longitude before X and Y
    skip_columns: int | None = None  # how many numbers of each line come before the coordinates to convert


def echoes_position(conversion: Conversion) -> bool:
    """Return whether each line is to repeat its old position before the result.

    It does if the user asks for an echo, unless only heights change, as in the output of PatchJGD(標高版).
    """
    source, target = conversion.source, conversion.target
    is_same_system = have_same_coordinates(source, target)
    only_heights = conversion.wants_heights and is_same_system and not conversion.transformer().grid_titles
    return conversion.options[OutOptions].echo and not only_heights
