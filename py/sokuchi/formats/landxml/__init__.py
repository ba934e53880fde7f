"""LandXML 1.0 to 2.0, and J-LandXML. Positions are north, east."""

from sokuchi.crs.axis_order import NORTH_FIRST
from sokuchi.io.streams import Text
from sokuchi.pipeline import markup
from sokuchi.pipeline.format import Format, on_demand
from sokuchi.pipeline.traits import Holds

FORMAT = Format(
    name="landxml",
    title="LandXML",
    reads=Text,
    recognise=lambda text: markup.has_root(text, "landxml"),
    convert=on_demand("sokuchi.formats.landxml.design"),
    holds=Holds.PLANE | Holds.WORLD_PLANES | Holds.SYSTEM,
    axes=NORTH_FIRST,
    suffixes=(".landxml",),
)
