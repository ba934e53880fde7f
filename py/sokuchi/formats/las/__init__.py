"""LAS 1.0 to 1.5, and LAZ where lazrs is installed. x is east, unless the user says otherwise."""

from dataclasses import dataclass

from sokuchi.io.streams import InputFile
from sokuchi.options import OptionGroup
from sokuchi.pipeline.format import Format, on_demand
from sokuchi.pipeline.traits import Holds


@dataclass(frozen=True)
class LasOptions(OptionGroup):
    """The user's choice of the order of x and y in a point cloud, as one of `axis_order.ORDERS`."""

    las_axes: str | None = None


FORMAT = Format(
    name="las",
    title="LAS",
    reads=InputFile,
    recognise=lambda file: file.head.startswith(b"LASF"),
    convert=on_demand("sokuchi.formats.las.cloud"),
    holds=Holds.COORDINATES | Holds.SYSTEM,
    takes=LasOptions.names(),
    suffixes=(".las", ".laz"),
    rewrites=(".prj",),
    has_lines=False,
)
