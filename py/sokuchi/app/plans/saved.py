"""What a saved plan holds: the options to convert with, and what is expected of every file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sokuchi.messages import Message

VERSION = 1

# The options that a plan can hold, under the headings of its file. They are named as the jobs name them.
SECTIONS = {
    "systems": (
        *("source", "target", "trust_from", "method", "land_north", "land_east", "control", "grids"),
        *("surveyed", "allow_uncorrected", "reverse", "epoch", "height_from", "height_to"),
    ),
    "reading": (
        *("format", "encoding", "delimiter", "decimal_mark", "sheet", "every_sheet", "header_row"),
        *("north_column", "east_column", "position_column", "axes", "cell_order", "las_axes"),
        *("every_pair", "every_row", "mesh_column", "zone_column", "datum_column", "height_column"),
        *("height_attribute", "skip_columns", "unit", "angles"),
    ),
    "writing": (
        *("result_columns", "output_angles", "decimals", "keep_zone", "append", "add", "geoid_model"),
        *("save_as", "echo", "lat_lon", "strict"),
        *("dm_method", "dm_north", "dm_east", "dm_report", "dm_plot", "dm_recut"),
    ),
}
OPTIONS = tuple(option for options in SECTIONS.values() for option in options)
SWITCHES = frozenset(
    {
        *("trust_from", "allow_uncorrected", "reverse", "every_sheet", "every_pair", "every_row"),
        *("keep_zone", "append", "echo", "lat_lon", "strict", "dm_report", "dm_plot", "dm_recut"),
    }
)
LISTS = frozenset({"grids", "add"})
# Together these say where a table's coordinates are, so whoever sets one of them replaces them all.
COLUMN_OPTIONS = ("north_column", "east_column", "position_column", "cell_order", "axes")


@dataclass(frozen=True, kw_only=True)
class ExpectedFile:
    """The properties of the file that a plan was made from, which other files must share to fit it.

    A field that is None is not compared.
    """

    format: str | None = None
    unit: str | None = None
    angles: str | None = None
    columns: tuple[str, ...] | None = None  # of the coordinates, north first, unless they were given
    titles: tuple[str, ...] | None = None  # of all columns, where options name some by their numbers
    column_count: int | None = None  # of a table without titles
    # The first point's X and Y as the file has them, to a kilometre. Exchanged axes may show by them.
    near: tuple[float, float] | None = None
    warnings: tuple[str, ...] = ()  # the codes of its warnings that would otherwise stop a file


@dataclass(frozen=True)
class SavedPlan:
    """A plan that can be applied to other files.

    `options` has the values to convert with, and names files by their absolute paths. `expected` is what each
    file is compared with.

    The other fields are only written as comments. `made_from` is the original file's name, `reasons` says why
    options have their values, and `detected` has the values of options that are left to be detected in each
    file.
    """

    options: Mapping[str, Any]
    expected: ExpectedFile = field(default_factory=ExpectedFile)
    made_from: str = ""
    reasons: Mapping[str, Message] = field(default_factory=dict)
    detected: Mapping[str, str] = field(default_factory=dict)


def is_set(option: str, value: object) -> bool:
    """Return whether an option has been given a value. False counts as one only for `keep_zone`."""
    if value is False:
        return option == "keep_zone"
    return value not in (None, "", [], ())
