"""The user's choices for reading a table. None means "find out from the file"."""

from dataclasses import dataclass

from sokuchi.options import OptionGroup

NONE = "none"  # in place of a column: the table has no such column
METRES_A_UNIT = {"m": 1.0, "km": 1000.0, "cm": 0.01, "mm": 0.001}


@dataclass(frozen=True)
class TableOptions(OptionGroup):
    """The options that override what is detected. A column is named by its title or its number."""

    header_row: int | None = None  # counted from 1; 0 for none
    north_column: str | None = None
    east_column: str | None = None
    position_column: str | None = None  # both coordinates in one cell, or WKT
    cell_order: str | None = None
    every_pair: bool = False
    every_row: bool = False  # do not skip rows that look like placeholders, totals or another table
    zone_column: str | None = None
    datum_column: str | None = None
    height_column: str | None = None
    result_columns: str | None = None  # empty columns that are to take the results
    unit: str | None = None
    decimal_mark: str | None = None

    @property
    def names_columns(self) -> bool:
        """Tell whether the user has named a column of coordinates."""
        return bool(self.north_column or self.east_column or self.position_column)


# The names of the options that apply to every format that holds a table.
READING = (*TableOptions.names(), "angles", "axes")
WRITING = ("append", "add", "geoid_model", "output_angles", "keep_zone", "save_as")
