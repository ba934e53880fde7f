"""Everything that a user can choose for a job. Flags on the command line and controls on the page."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Self

from sokuchi.grids.grid import Grid
from sokuchi.notation import Notation, read_angle, read_number
from sokuchi.systems import System, named
from sokuchi.transformer import Transformer


@dataclass(frozen=True)
class Options:
    """None means "find out from the file"."""

    source: str | None = None
    target: str | None = None
    source_is_default: bool = False  # the user has not chosen it, so a file that names its own wins
    trust_from: bool = False  # the user has, and it wins over the file
    language: str = "en"

    # As for Transformer.
    method: str = "auto"
    grids: tuple[Grid, ...] = ()
    allow_uncorrected: bool = False
    reverse: bool = False
    epoch: str | None = None
    height_from: str | None = None
    height_to: str | None = None
    land_north: str | None = None
    land_east: str | None = None
    # In place of all those: makes the transformer for two systems out of the user's control points.
    local: Callable[[System, System], Transformer] | None = None

    # Reading a file.
    format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal_mark: str | None = None
    sheet: str | None = None
    header_row: int | None = None  # counted from 1; 0 for none
    north_column: str | None = None
    east_column: str | None = None
    zone_column: str | None = None
    height_column: str | None = None
    angles: str | None = None

    # Writing it.
    output_angles: str | None = None
    decimals: int | None = None
    keep_zone: bool | None = None
    append: bool = False
    add: tuple[str, ...] = ()
    save_as: str | None = None
    echo: bool = False
    lat_lon: bool = False
    geoid_model: str | None = None
    dm_method: str = "all"
    dm_north: str | None = None  # the representative point
    dm_east: str | None = None
    draw: bool = False

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        """From a form or parsed flags: other keys and empty values are passed over."""
        given = {field.name: values.get(field.name) for field in fields(cls)}
        chosen: dict[str, Any] = {
            name: tuple(value) if isinstance(value, list) else value
            for name, value in given.items()
            if value not in (None, "")
        }
        for name in chosen.keys() & {"header_row", "decimals"}:
            chosen[name] = round(read_number(str(chosen[name])))
        return cls(**chosen)

    @property
    def appends(self) -> bool:
        """Whether a table gets new columns and keeps its old ones."""
        return self.append or bool(self.add)

    @property
    def notation(self) -> Notation | None:
        """How bare numbers are read as angles, if the user has said."""
        return named(Notation, self.angles) if self.angles else None

    def for_sheets(self) -> Self:
        """Where the grid ends, three parameters alone would tear a map by metres."""
        return replace(self, method="sea") if self.method == "auto" else self

    def transformer(self, source: System, target: System) -> Transformer:
        if self.local:
            return self.local(source, target)
        return Transformer(
            source,
            target,
            self.method,
            self.grids,
            allow_uncorrected=self.allow_uncorrected,
            reverse=self.reverse,
            epoch=self.epoch,
            height_from=self.height_from,
            height_to=self.height_to,
            assess=True,
            land_point=self.point(self.land_north, self.land_east, source) if self.method == "sea" else None,
        )

    @staticmethod
    def point(north: str | None, east: str | None, system: System) -> tuple[float, float] | None:
        """A point that the user has typed, in that system's kind of coordinates."""
        if not north and not east:
            return None
        first, second = (
            read_number(text or "") if system.zone else read_angle(text or "")[0] for text in (north, east)
        )
        return first, second
