"""The Excel workbook format.

`tables/read/workbook.py` reads the values, and this package writes the new ones into each sheet's XML. Saving
through openpyxl would drop charts, shapes, pictures and the stored results of formulas. When the XML is
patched in place, everything but the changed cells keeps its bytes.
"""

from dataclasses import dataclass

from sokuchi.io.streams import InputFile
from sokuchi.options import OptionGroup
from sokuchi.pipeline.format import Format, on_demand
from sokuchi.pipeline.traits import Holds
from sokuchi.tables import meshes
from sokuchi.tables.options import READING, WRITING
from sokuchi.tables.read.workbook import is_workbook
from sokuchi.tables.write import exports


@dataclass(frozen=True)
class SheetOptions(OptionGroup):
    """The options that choose what to convert: one sheet by its name, or every sheet with coordinates."""

    sheet: str | None = None
    every_sheet: bool = False


FORMAT = Format(
    name="xlsx",
    title="Excel (xlsx, xls)",
    reads=InputFile,
    recognise=is_workbook,
    convert=on_demand("sokuchi.formats.xlsx.converting"),
    holds=Holds.COORDINATES | Holds.TABLE,
    takes=(*READING, *WRITING, *SheetOptions.names(), *meshes.MeshOptions.names()),
    saves_as=tuple(exports.KINDS),
    suffixes=(".xlsx", ".xlsm", ".xls"),
)
