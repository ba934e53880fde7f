"""What a user can choose for a job: flags on the command line, and controls on the page.

The options come in groups, and each layer asks only for its own. The route is here. Those for reading and
writing are in `pipeline/options.py`, a table's are in `tables/options.py`, and a format's are with that
format.
"""

from collections.abc import Callable, Mapping
from dataclasses import Field, dataclass, fields, replace
from typing import Any, Self, TypeVar

from sokuchi import codes, unconverted_heights
from sokuchi.grids.grid import Family, Grid
from sokuchi.heights import Height
from sokuchi.notation import read_angle, read_number
from sokuchi.result import Caveat
from sokuchi.systems import System, parse_enum
from sokuchi.transformer import Transformer


@dataclass(frozen=True)
class OptionGroup:
    """Options that belong together. A field has the name of its flag and of its control."""

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        """Build the group from a form or from parsed flags. Other keys and empty values are ignored."""
        given = [field for field in fields(cls) if values.get(field.name) not in (None, "")]
        return cls(**{field.name: _coerce(field, values[field.name]) for field in given})

    @classmethod
    def names(cls) -> tuple[str, ...]:
        """Return the names of the group's options."""
        return tuple(field.name for field in fields(cls))


def _coerce(field: Field[Any], value: Any) -> Any:
    """Return an option's value in its field's type: text becomes an integer, and a list becomes a tuple."""
    if field.type == int | None:
        return round(read_number(str(value)))
    return tuple(value) if isinstance(value, list) else value


Group = TypeVar("Group", bound=OptionGroup)


class Options:
    """All of a job's options. `options[Route]` returns one group, which is built on its first use."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values = values
        self._groups: dict[type[OptionGroup], Any] = {}

    def __getitem__(self, kind: type[Group]) -> Group:
        if kind not in self._groups:
            self._groups[kind] = kind.of(self._values)
        group: Group = self._groups[kind]
        return group

    def is_given(self, name: str) -> bool:
        """Tell whether the user has set the option of this name."""
        return self._values.get(name) not in (None, "", False)

    def replacing(self, *groups: OptionGroup) -> "Options":
        """Return a copy of the options in which these groups replace the user's."""
        changed = Options(self._values)
        changed._groups = self._groups | {type(group): group for group in groups}
        return changed


@dataclass(frozen=True)
class Route(OptionGroup):
    """The options that say from which system to which to convert, and how.

    Without a `source`, the file must name its system.
    """

    source: str | None = None
    target: str | None = None
    source_is_default: bool = False  # the user has not chosen it, so a file that names its own wins
    source_is_remembered: bool = False  # that default is what they chose on an earlier visit
    zone_is_unknown: bool = False  # they have chosen only the datum
    trust_from: bool = False  # the user's source wins over what the file says

    # These are passed to `Transformer`, which describes them.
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
    # Makes a transformer for two systems from the user's control points. It is used in place of all those.
    local: Callable[[System, System], Transformer] | None = None

    vertical: codes.Vertical | None = None  # of the source, as its code or the file states it
    heights_implied: bool = False  # the systems ask for a change of heights, and the user has not

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        """Build the route from a form or flags, with any kinds of height that its systems' codes state."""
        route = super().of(values)
        return route.with_vertical(codes.vertical_of(route.source))

    def with_vertical(self, vertical: codes.Vertical | None) -> Self:
        """Return the route with the source's vertical system recorded, unless it has one already.

        If the target states another kind of height, the route converts heights too. The route is unchanged if
        it uses control points, or if the user gave `height_from` and overrules the file. Raise a question if
        the user's kind of height contradicts the source or the target.
        """
        if self.local or (self.trust_from and self.height_from):
            return self
        given = None if self.heights_implied else self.height_from
        vertical = self.vertical or vertical
        verticals = (vertical, codes.vertical_of(self.target))
        kind_from, kind_to = codes.height_kinds(verticals, given, self.height_to)
        implied = self.heights_implied or (bool(kind_to) and not self.height_from and not self.height_to)
        return replace(
            self, vertical=vertical, height_from=kind_from, height_to=kind_to, heights_implied=implied
        )

    @property
    def chosen_source(self) -> System | None:
        """Return the source system that the user chose, or None if there is none or it is only a default."""
        return System.parse(self.source) if self.source and not self.source_is_default else None

    @property
    def is_unnamed(self) -> bool:
        """Tell whether control points alone define the conversion, so that no system can be checked."""
        return bool(self.local) and not self.source and not self.target

    @property
    def wants_heights(self) -> bool:
        """Tell whether heights are to be read. They are left alone unless `height_from` gives their kind."""
        return self.height_from is not None

    @property
    def height_kind(self) -> str | None:
        """Return the kind of the input heights, from the user or the source system, or None if unknown."""
        return self.height_from or (self.vertical.kind if self.vertical else None)

    @property
    def new_vertical(self) -> codes.Vertical | None:
        """Return the vertical system that the converted file should state.

        It is None if neither the source nor the target states one.
        """
        if not self.vertical and not codes.vertical_of(self.target):
            return None
        kind = self.height_to or self.height_from
        return codes.VERTICAL_OF_KIND[parse_enum(Height, kind)] if kind else self.vertical

    def unconverted_height_caveat(self, source: System, target: System) -> Caveat | None:
        """Return the warning for heights that pass through unconverted, or None if none is needed."""
        if self.local or self.height_to not in (None, self.height_from):
            return None
        return unconverted_heights.caveat(
            source.datum, target.datum, self.height_kind, codes.vertical_of(self.target)
        )

    @property
    def changes_heights(self) -> bool:
        """Tell whether heights will change: to another kind, or by an epoch or earthquake correction."""
        shifts = bool(self.epoch) or any(grid.family == Family.PATCH_HEIGHT for grid in self.grids)
        return self.height_from is not None and (shifts or self.height_to not in (None, self.height_from))

    @property
    def revises_elevations(self) -> bool:
        """Tell whether elevations are converted from those of 2011 to those of 2024, or back."""
        return {self.height_from, self.height_to} == {Height.ELEVATION_2011, Height.ELEVATION_2024}

    def with_sea_method(self) -> Self:
        """Return the route with the method `sea` in place of `auto`. Any other method stays.

        This is for map sheets, drawings and images. Where the grid ends, three parameters alone would break
        their lines by metres.
        """
        return replace(self, method="sea") if self.method == "auto" else self

    def transformer(self, source: System, target: System) -> Transformer:
        """Return a transformer between two systems with these options, or by the control points if any."""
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
        """Parse a typed point as metres or angles, as the system requires. Return None if both are empty."""
        if not north and not east:
            return None
        first, second = (
            read_number(text or "") if system.zone else read_angle(text or "")[0] for text in (north, east)
        )
        return first, second
