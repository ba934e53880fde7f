"""A height that GeoJSON or a Shapefile keeps in an attribute, apart from the geometry."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.files import cells
from sokuchi.files.conversion import Conversion
from sokuchi.files.heights import check_title
from sokuchi.messages import quote
from sokuchi.options import Part
from sokuchi.result import Floats
from sokuchi.tables import words
from sokuchi.tables.titles import Role, read_title

_LISTED = 12


@dataclass(frozen=True)
class HeightAttribute(Part):
    height_attribute: str | None = None


def chosen(conversion: Conversion) -> str | None:
    name = conversion.options[HeightAttribute].height_attribute
    if name and not conversion.wants_heights:
        raise SokuchiError("convert.attribute_needs_kind")
    check_title(name or "", conversion.route)
    return name


def notice(names: Iterable[str], conversion: Conversion) -> None:
    """Point out those that are titled as heights, and are not converted."""
    titles = {name: read_title(name) for name in names if name != chosen(conversion)}
    conversion.heights.see_attributes(
        name for name, title in titles.items() if title.role is Role.HEIGHT and not title.derived
    )


def unknown(name: str, names: Sequence[str]) -> SokuchiError:
    return SokuchiError(
        "convert.no_such_attribute", text=quote(name), names=tuple(map(quote, names[:_LISTED]))
    )


def read(texts: Sequence[str], errors: cells.Errors) -> Floats:
    """NaN for none, and for a placeholder such as −9999."""
    heights = cells.read_heights(["" if words.says_no_value(text) else text for text in texts], errors)
    return np.where(words.is_nines(heights) & (np.abs(heights) > 4000) | (heights == -999), np.nan, heights)
