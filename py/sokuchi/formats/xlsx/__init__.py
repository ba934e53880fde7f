"""Excel workbooks. `tables/workbook.py` reads the values; the new ones are written into the sheet's own XML.

Saving through openpyxl would drop charts, shapes, pictures and the stored results of formulas. Patched
in place, everything but the changed cells keeps its bytes.
"""

from dataclasses import dataclass

from sokuchi.errors import SokuchiError as SokuchiError
from sokuchi.io.streams import InputFile
from sokuchi.io.streams import Output as Output
from sokuchi.messages import Message as Message
from sokuchi.messages import quote as quote
from sokuchi.options import Part
from sokuchi.pipeline.conversion import Conversion as Conversion
from sokuchi.pipeline.format import Format, on_demand
from sokuchi.pipeline.inspection import Inspection as Inspection
from sokuchi.pipeline.traits import Holds
from sokuchi.tables import meshes
from sokuchi.tables import plan as plan
from sokuchi.tables.blocks import HEAD_ROWS as HEAD_ROWS
from sokuchi.tables.options import READING, WRITING
from sokuchi.tables.read.workbook import Workbook as Workbook
from sokuchi.tables.read.workbook import is_workbook
from sokuchi.tables.read.workbook import open_workbook as open_workbook
from sokuchi.tables.read.workbook import rows_of as rows_of
from sokuchi.tables.table import Table as Table
from sokuchi.tables.write import exports


@dataclass(frozen=True)
class Sheets(Part):
    sheet: str | None = None
    every_sheet: bool = False


FORMAT = Format(
    name="xlsx",
    title="Excel (xlsx, xls)",
    reads=InputFile,
    recognise=is_workbook,
    convert=on_demand("sokuchi.formats.xlsx.converting"),
    holds=Holds.COORDINATES | Holds.TABLE,
    takes=(*READING, *WRITING, *Sheets.names(), *meshes.MeshOptions.names()),
    saves_as=tuple(exports.KINDS),
    suffixes=(".xlsx", ".xlsm", ".xls"),
)
