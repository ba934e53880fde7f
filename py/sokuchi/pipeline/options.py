"""The user's choices for reading and writing any file. None means "as the file has it"."""

from dataclasses import dataclass

from sokuchi.crs.axis_order import ORDERS
from sokuchi.errors import SokuchiError
from sokuchi.messages import quote
from sokuchi.notation import Notation
from sokuchi.options import OptionGroup, Options, Route
from sokuchi.systems import named


@dataclass(frozen=True)
class ReadOptions(OptionGroup):
    format: str | None = None
    encoding: str | None = None
    angles: str | None = None
    axes: str | None = None  # whether x is north or east, in a format that leaves it open
    asks_axis_order: bool = False  # where nothing shows it. The page can ask; a script must go on.
    needs_target: bool = True  # a file can be inspected before its target has been chosen
    doubts_degrees: bool = False  # the file, not the user, gave `angles`, so dd.mmss is still looked for

    @property
    def axis_order(self) -> str | None:
        if self.axes and self.axes not in ORDERS:
            raise SokuchiError("system.unknown_name", text=quote(self.axes), names=ORDERS)
        return self.axes

    @property
    def notation(self) -> Notation | None:
        """How bare numbers are read as angles, if the user has said."""
        return named(Notation, self.angles) if self.angles else None


@dataclass(frozen=True)
class WriteOptions(OptionGroup):
    output_angles: str | None = None
    decimals: int | None = None
    keep_zone: bool | None = None
    for_record: bool = False  # the file is not written, so it need not hold the result; rows keep their zones
    append: bool = False
    add: tuple[str, ...] = ()
    geoid_model: str | None = None
    save_as: str | None = None
    language: str = "en"
    draw: bool = False  # whether the page wants a drawing, and points for its map

    @property
    def appends(self) -> bool:
        """Whether a table gets new columns and keeps its old ones."""
        return self.append or bool(self.add)


class WithOptions:
    """Gives a class that has `options` short names for the three parts that every file has."""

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
