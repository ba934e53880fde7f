"""A height that GeoJSON or a Shapefile keeps in an attribute, apart from the geometry."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from sokuchi import methods
from sokuchi.errors import Choice, SokuchiError
from sokuchi.io import cells
from sokuchi.messages import Message, quote
from sokuchi.options import OptionGroup, Route
from sokuchi.pipeline.checks.heights import check_title
from sokuchi.pipeline.conversion import Conversion
from sokuchi.result import Floats
from sokuchi.tables.read import words
from sokuchi.tables.read.titles import read_title, titled_pair

_LISTED = 12


@dataclass(frozen=True)
class HeightAttribute(OptionGroup):
    height_attribute: str | None = None


def chosen(conversion: Conversion) -> str | None:
    name = conversion.options[HeightAttribute].height_attribute
    if name and not conversion.wants_heights:
        raise SokuchiError("convert.attribute_needs_kind")
    check_in_metres(name or "", conversion.route)
    return name


def check_in_metres(title: str, route: Route) -> None:
    """Stop if the title of the heights names another kind, or another unit."""
    check_title(title, route)
    if (unit := read_title(title).unit) != "m":
        raise SokuchiError("convert.height_unit", text=quote(title), unit=unit)


def notice(names: Iterable[str], conversion: Conversion) -> None:
    """After the conversion: point out those that are titled as heights or coordinates, and stay."""
    names = [name for name in names if name != chosen(conversion)]
    for name in (name for name in names if read_title(name).may_be_height):
        label = Message("choice.attribute", name=quote(name))
        conversion.checks.heights.see_other(name, Choice(label, {"height_attribute": name}))
    if positions := _old_positions(names, conversion):
        conversion.report.warn(
            Message("convert.position_attributes", names=tuple(map(quote, positions))), of_output=True
        )


def left_behind(names: Sequence[str], conversion: Conversion) -> list[str]:
    """The titles of coordinates and heights that would have changed, in a table that was not converted."""
    heights = [name for name in names if read_title(name).may_be_height and conversion.route.changes_heights]
    return [*_old_positions(names, conversion), *heights]


def _old_positions(names: Sequence[str], conversion: Conversion) -> list[str]:
    source, target = conversion.source, conversion.target
    moves = methods.moves_positions(conversion.report.steps) or (
        bool(source.zone and target.zone) and source.zone != target.zone
    )
    return [names[n] for n in titled_pair(list(names)) or ()] if moves else []


def unknown(name: str, names: Sequence[str]) -> SokuchiError:
    return SokuchiError(
        "convert.no_such_attribute", text=quote(name), names=tuple(map(quote, names[:_LISTED]))
    )


def read(texts: Sequence[str], errors: cells.Errors) -> Floats:
    """NaN for none, and for a placeholder such as −9999."""
    return cells.read_heights(words.without_no_values(texts), errors)
