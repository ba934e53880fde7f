"""The user's choices for reading a table. None means "find out from the file"."""

from dataclasses import dataclass

from sokuchi.options import Part


@dataclass(frozen=True)
class TableReading(Part):
    header_row: int | None = None  # counted from 1; 0 for none
    north_column: str | None = None
    east_column: str | None = None
    zone_column: str | None = None
    height_column: str | None = None
    decimal_mark: str | None = None


# What a format that holds a table takes, by name.
READING = (*TableReading.names(), "angles")
WRITING = ("append", "add", "geoid_model", "output_angles", "keep_zone", "save_as")
