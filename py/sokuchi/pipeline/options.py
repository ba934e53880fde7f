"""The user's choices for reading and writing any file. None means "as the file has it"."""

from dataclasses import dataclass

from sokuchi.crs.axis_order import ORDERS
from sokuchi.errors import SokuchiError
from sokuchi.messages import quote
from sokuchi.notation import Notation
from sokuchi.options import OptionGroup, Options, Route
from sokuchi.systems import parse_enum


@dataclass(frozen=True)
class ReadOptions(OptionGroup):
    """The options that say how any input file is read."""

    format: str | None = None
    encoding: str | None = None
    angles: str | None = None
    axes: str | None = None  # whether x is north or east, in a format that leaves it open
    asks_axis_order: bool = False  # ask the user if nothing shows the order, as the page does
    needs_target: bool = True  # a file can be inspected before its target has been chosen
    checks_sexagesimal: bool = False  # the file, not the user, gave `angles`, so dd.mmss is still looked for

    @property
    def axis_order(self) -> str | None:
        """Return the axis order that the user gave, or None. Raise if its name is unknown."""
        if self.axes and self.axes not in ORDERS:
            raise SokuchiError("system.unknown_name", text=quote(self.axes), names=ORDERS)
        return self.axes

    @property
    def notation(self) -> Notation | None:
        """Return the notation in which the user says that bare numbers are angles, or None."""
        return parse_enum(Notation, self.angles) if self.angles else None


@dataclass(frozen=True)
class WriteOptions(OptionGroup):
    """The options that say how any output file is written."""

    output_angles: str | None = None
    decimals: int | None = None
    keep_zone: bool | None = None
    for_record: bool = False  # for survey documents: no converted file is written, and rows keep their zones
    append: bool = False
    add: tuple[str, ...] = ()
    geoid_model: str | None = None
    save_as: str | None = None
    language: str = "en"
    draw: bool = False  # whether the page wants a drawing, and points for its map

    @property
    def appends(self) -> bool:
        """Tell whether a table gets new columns and keeps its old ones."""
        return self.append or bool(self.add)


class WithOptions:
    """A mixin that adds `route`, `reading` and `writing` as shortcuts to those groups of `self.options`."""

    options: Options

    @property
    def route(self) -> Route:
        return self.options[Route]

    @property
    def reading(self) -> ReadOptions:
        return self.options[ReadOptions]

    @property
    def writing(self) -> WriteOptions:
        return self.options[WriteOptions]
