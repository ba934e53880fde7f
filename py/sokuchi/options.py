"""What a user can choose for a job: flags on the command line, and controls on the page.

The choices come in parts, and each layer asks only for its own. The route is here; reading and writing are in
`pipeline/options.py`, a table's in `tables/options.py`, and a format's own with that format.
"""

from collections.abc import Callable, Mapping
from dataclasses import Field, dataclass, fields, replace
from typing import Any, Self, TypeVar

from sokuchi import codes, unconverted_heights
from sokuchi.grids.grid import Family, Grid
from sokuchi.heights import Height
from sokuchi.notation import read_angle, read_number
from sokuchi.result import Caveat
from sokuchi.systems import System, named
from sokuchi.transformer import Transformer


@dataclass(frozen=True)
class OptionGroup:
    """Choices that belong together. A field has the name of its flag and of its control."""

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        """From a form or parsed flags: other keys and empty values are passed over."""
        given = [field for field in fields(cls) if values.get(field.name) not in (None, "")]
        return cls(**{field.name: _typed(field, values[field.name]) for field in given})

    @classmethod
    def names(cls) -> tuple[str, ...]:
        return tuple(field.name for field in fields(cls))


def _typed(field: Field[Any], value: Any) -> Any:
    if field.type == int | None:
        return round(read_number(str(value)))
    return tuple(value) if isinstance(value, list) else value


Group = TypeVar("Group", bound=OptionGroup)


class Options:
    """Hands out a job's choices a part at a time: `options[Route]`."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values = values
        self._parts: dict[type[OptionGroup], Any] = {}

    def __getitem__(self, kind: type[Group]) -> Group:
        if kind not in self._parts:
            self._parts[kind] = kind.of(self._values)
        part: Group = self._parts[kind]
        return part

    def is_given(self, name: str) -> bool:
        """Tell whether the user has set the option of this name."""
        return self._values.get(name) not in (None, "", False)

    def but(self, *parts: OptionGroup) -> "Options":
        """The same choices, with these parts in place of the user's."""
        changed = Options(self._values)
        changed._parts = self._parts | {type(part): part for part in parts}
        return changed


@dataclass(frozen=True)
class Route(OptionGroup):
    """From which system to which, and how. Without a `source`, the file must name it."""

    source: str | None = None
    target: str | None = None
    source_is_default: bool = False  # the user has not chosen it, so a file that names its own wins
    source_is_remembered: bool = False  # that default is what they chose on an earlier visit
    zone_is_unknown: bool = False  # they have chosen only the datum
    trust_from: bool = False  # the user has, and it wins over the file

    # As for Transformer.
    method: str = "auto"
    grids: tuple[Grid, ...] = ()
    kept: tuple[Grid, ...] = ()
    surveyed: str | None = None
    allow_uncorrected: bool = False
    reverse: bool = False
    epoch: str | None = None
    height_from: str | None = None
    height_to: str | None = None
    land_north: str | None = None
    land_east: str | None = None
    # In place of all those: makes the transformer for two systems out of the user's control points.
    local: Callable[[System, System], Transformer] | None = None

    vertical: codes.Vertical | None = None  # of the source, as its code or the file states it
    heights_implied: bool = False  # the systems ask for a change of heights, and the user has not

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        route = super().of(values)
        return route.stating(codes.vertical_of(route.source))

    def stating(self, vertical: codes.Vertical | None) -> Self:
        """With the heights that the source states. Where the target states others, they are converted."""
        if self.local or (self.trust_from and self.height_from):
            return self
        given = None if self.heights_implied else self.height_from
        vertical = self.vertical or vertical
        kinds = codes.height_kinds((vertical, codes.vertical_of(self.target)), given, self.height_to)
        implied = self.heights_implied or (bool(kinds[1]) and not self.height_from and not self.height_to)
        return replace(
            self, vertical=vertical, height_from=kinds[0], height_to=kinds[1], heights_implied=implied
        )

    @property
    def chosen_source(self) -> System | None:
        """The source that the user really chose, as opposed to a default."""
        return System.parse(self.source) if self.source and not self.source_is_default else None

    @property
    def is_unnamed(self) -> bool:
        """Whether control points stand in for both systems, so that a file's words cannot be held to any."""
        return bool(self.local) and not self.source and not self.target

    @property
    def wants_heights(self) -> bool:
        """Whether heights are read. They are left alone unless the user has said what kind they are."""
        return self.height_from is not None

    @property
    def height_kind(self) -> str | None:
        """Of the given heights, if it is known."""
        return self.height_from or (self.vertical.kind if self.vertical else None)

    @property
    def new_vertical(self) -> codes.Vertical | None:
        """What a file that states its heights must state afterwards. None if no system has stated any."""
        if not self.vertical and not codes.vertical_of(self.target):
            return None
        kind = self.height_to or self.height_from
        return codes.OF_KIND[named(Height, kind)] if kind else self.vertical

    def left_as_they_are(self, source: System, target: System) -> Caveat | None:
        """What to say if there are heights."""
        if self.local or self.height_to not in (None, self.height_from):
            return None
        return unconverted_heights.caveat(
            source.datum, target.datum, self.height_kind, codes.vertical_of(self.target)
        )

    @property
    def changes_heights(self) -> bool:
        """Whether the user has asked for other heights than those given."""
        shifts = bool(self.epoch) or any(grid.family == Family.PATCH_HEIGHT for grid in self.grids)
        return self.height_from is not None and (shifts or self.height_to not in (None, self.height_from))

    @property
    def revises(self) -> bool:
        """Whether elevations go from those of 2011 to those of 2024, or back."""
        return {self.height_from, self.height_to} == {Height.ELEVATION_2011, Height.ELEVATION_2024}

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
            surveyed=self.surveyed,
            kept=self.kept,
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
