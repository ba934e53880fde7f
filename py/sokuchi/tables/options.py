"""The user's choices for reading a table. None means "find out from the file"."""

from dataclasses import dataclass

from sokuchi.options import OptionGroup

NONE = "none"  # in place of a column: the table has no such column
METRES_A_UNIT = {"m": 1.0, "km": 1000.0, "cm": 0.01, "mm": 0.001}


@dataclass(frozen=True)
class TableOptions(OptionGroup):
    header_row: int | None = None  # counted from 1; 0 for none
    north_column: str | None = None
    east_column: str | None = None
    position_column: str | None = None  # both coordinates in one cell, or WKT
    cell_order: str | None = None
    every_pair: bool = False
    every_row: bool = False  # take no row for a placeholder, a total or another table's
    zone_column: str | None = None
    datum_column: str | None = None
    height_column: str | None = None
    result_columns: str | None = None  # empty ones that wait for the result
    unit: str | None = None
    decimal_mark: str | None = None

    @property
    def names_columns(self) -> bool:
        return bool(self.north_column or self.east_column or self.position_column)


# What a format that holds a table takes, by name.
READING = (*TableOptions.names(), "angles", "axes")
WRITING = ("append", "add", "geoid_model", "output_angles", "keep_zone", "save_as")
