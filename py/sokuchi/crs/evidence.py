"""What a file says or shows about its reference system. Formats supply it, and the resolver weighs it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from sokuchi.codes import Vertical
from sokuchi.crs.statements import StatedSystem
from sokuchi.errors import Choice, SokuchiError
from sokuchi.messages import Message, quote
from sokuchi.systems import Datum, System


class Coordinates(Enum):
    """What kind of coordinates a file is known to hold, whatever it says of its system."""

    AS_DEFINED = auto()  # the system decides it, as in a Shapefile
    GEOGRAPHIC = auto()
    MESH_CODES = auto()  # which are boxes of latitude and longitude, even if the user has chosen a zone
    ONE_ZONE = auto()
    FIXED_ZONE = auto()  # one zone, which the file cannot leave, as a map sheet cannot
    ZONE_IN_EACH_ROW = auto()

    @property
    def are_in_one_zone(self) -> bool:
        return self in (Coordinates.ONE_ZONE, Coordinates.FIXED_ZONE)

    @property
    def are_geographic(self) -> bool:
        return self in (Coordinates.GEOGRAPHIC, Coordinates.MESH_CODES)


class Statement(NamedTuple):
    """Words in a file that name a datum or a zone: their meaning (`stated`) and their `text`."""

    stated: StatedSystem
    text: str
    sheet: str = ""  # if the words are a sheet's name or stand on another sheet, and so are not rewritten
    wording: Message | None = None  # in place of `text`, where the file has a code and not words

    @property
    def quoted(self) -> Message | str:
        """Return the statement as a message should quote it."""
        return self.wording or quote(self.text)


def combine_statements(statements: Iterable[Statement]) -> StatedSystem:
    """Merge several statements about a system into one.

    Earlier statements win. A later statement only supplies what is still missing, such as the zone.
    """
    stated = StatedSystem()
    for statement in statements:
        stated = stated.filled_from(statement.stated)
    return stated


@dataclass(frozen=True)
class Definition:
    """A system that is named exactly, by a code or by well-known text.

    If we do not support the system, `error` says why. `file` is the name of the sidecar file that the
    definition came from, if any.
    """

    system: System | None = None
    vertical: Vertical | None = None
    error: SokuchiError | None = None
    file: str = ""
    heights_as_given: str = ""  # the well-known text of its kind of height

    @classmethod
    def read(
        cls, read_system: Callable[[], System | None], vertical: Vertical | None = None, file: str = ""
    ) -> "Definition":
        """Build a definition from the system that `read_system` returns.

        If it raises `SokuchiError`, the error is stored for the resolver, since the user may overrule the
        file.
        """
        try:
            return cls(read_system(), vertical, file=file)
        except SokuchiError as error:
            return cls(None, vertical, error, file)

    @property
    def statement(self) -> Statement | None:
        """Return the definition as a statement to weigh with others, or None if it has no system."""
        if not self.system:
            return None
        wording = self.system.title
        if self.file:
            wording = Message("convert.in_sidecar", name=quote(self.file), system=wording)
        return Statement(
            StatedSystem.of(self.system, self.vertical), self.system.datum.upper(), wording=wording
        )


class CurrentEpoch(NamedTuple):
    """Words which say that the coordinates are of the current epoch (今期)."""

    text: str
    stays_in_output: bool = True  # the words are copied to the converted file, where they may be untrue


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """All that one file, sheet or layer shows about its system.

    The file's own definition counts most, then its statements in their order, and then a sidecar file.
    """

    coordinates: Coordinates = Coordinates.AS_DEFINED
    definition: Definition = field(default_factory=Definition)
    statements: tuple[Statement, ...] = ()
    sidecar: Definition = field(default_factory=Definition)
    presumed: System | None = None  # by the format's standard, if the file names none
    # The datum that such files normally have. As a default, it gets a warning and no question.
    customary_datum: Datum | None = None

    current_epoch: CurrentEpoch | None = None
    height_title: str = ""
    applied_corrections: frozenset[str] = frozenset()  # the grids that a header names, in lower case

    is_a_picture: bool = False  # a drawing, an image or a point cloud, which must not tear at the coast
    is_located: bool = False  # the file itself shows that its numbers are X and Y of its zone
    exchange: Choice | None = None  # the options that would take its two coordinates the other way round
