"""Handles heights that a GIS file keeps in an attribute instead of in the geometry."""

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
from sokuchi.tables.read import cell_kinds
from sokuchi.tables.read.titles import read_title, titled_pair

_MOST_NAMES_LISTED = 12  # attributes that an error message lists


@dataclass(frozen=True)
class HeightAttribute(OptionGroup):
    """The option that names the attribute whose heights are to be converted."""

    height_attribute: str | None = None


def chosen_attribute(conversion: Conversion) -> str | None:
    """Return the name of the height attribute that the user chose, or None.

    Raise if the user did not also give the kind of height. Raise too if the attribute's name suggests a
    different kind of height, or a unit other than metres.
    """
    name = conversion.options[HeightAttribute].height_attribute
    if name and not conversion.wants_heights:
        raise SokuchiError("convert.attribute_needs_kind")
    check_in_metres(name or "", conversion.route)
    return name


def check_in_metres(title: str, route: Route) -> None:
    """Raise if a height column's title contradicts the source's kind of height, or is not in metres."""
    check_title(title, route)
    if (unit := read_title(title).unit) != "m":
        raise SokuchiError("convert.height_unit", text=quote(title), unit=unit)


def report_unconverted(names: Iterable[str], conversion: Conversion) -> None:
    """Report the attributes that are named like heights or coordinates, but were not converted.

    Call this after the conversion, when it is known whether the positions have moved.
    """
    names = [name for name in names if name != chosen_attribute(conversion)]
    for name in (name for name in names if read_title(name).may_be_height):
        label = Message("choice.attribute", name=quote(name))
        conversion.checks.heights.record_unconverted(name, Choice(label, {"height_attribute": name}))
    if positions := _outdated_positions(names, conversion):
        conversion.report.warn(
            Message("convert.position_attributes", names=tuple(map(quote, positions))), of_output=True
        )


def outdated_titles(names: Sequence[str], conversion: Conversion) -> list[str]:
    """Return the titles of coordinates and heights that go out of date if their table is not converted."""
    heights = [name for name in names if read_title(name).may_be_height and conversion.route.changes_heights]
    return [*_outdated_positions(names, conversion), *heights]


def _outdated_positions(names: Sequence[str], conversion: Conversion) -> list[str]:
    """Return the first two names that form a coordinate pair, such as X and Y, if they go out of date.

    They do if the conversion moves the points or changes the zone. Otherwise the list is empty.
    """
    source, target = conversion.source, conversion.target
    changes_zone = bool(source.zone and target.zone) and source.zone != target.zone
    if not (methods.moves_positions(conversion.report.steps) or changes_zone):
        return []
    return [names[index] for index in titled_pair(list(names)) or ()]


def unknown_attribute_error(name: str, names: Sequence[str]) -> SokuchiError:
    """Return the error for an attribute that the file lacks.

    The message lists the first few attributes that the file does have.
    """
    return SokuchiError(
        "convert.no_such_attribute", text=quote(name), names=tuple(map(quote, names[:_MOST_NAMES_LISTED]))
    )


def read(texts: Sequence[str], errors: cells.Errors) -> Floats:
    """Parse heights, giving NaN for an empty value or a placeholder such as −9999.

    The reason for each unreadable text is added to `errors`.
    """
    return cells.read_heights(cell_kinds.blank_missing_values(texts), errors)
