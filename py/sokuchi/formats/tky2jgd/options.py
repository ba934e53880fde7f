"""The user's choices for an .in or an .out."""

from dataclasses import dataclass

from sokuchi.options import OptionGroup
from sokuchi.pipeline.conversion import Conversion
from sokuchi.systems import are_alike


@dataclass(frozen=True)
class OutOptions(OptionGroup):
    echo: bool = False
    lat_lon: bool = False
    skip_columns: int | None = None  # of an earlier input, before the coordinates to convert


def echoes_position(conversion: Conversion) -> bool:
    """Not where only the heights change, as in the output of PatchJGD(標高版)."""
    source, target = conversion.source, conversion.target
    stays = are_alike(source, target)
    only_heights = conversion.wants_heights and stays and not conversion.transformer().grid_titles
    return conversion.options[OutOptions].echo and not only_heights
