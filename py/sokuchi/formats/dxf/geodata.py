"""A drawing's geographic location (GEODATA), in which AutoCAD names its coordinate system."""

import re
from collections.abc import Iterable

from sokuchi.crs import prj
from sokuchi.formats.dxf.tags import Entity, Tags
from sokuchi.systems import System

_DEFINITION_CODES = (303, 301)  # a long definition comes in pieces, of which the last has code 301
_ALIAS = re.compile(r"<Alias\b([^>]*)>(.*?)</Alias>", re.DOTALL)
_NUMBER = re.compile(r'\bid="(\d{1,9})"')


def read_definition(tags: Tags, objects: Iterable[Entity]) -> str | None:
    """Return the text that defines the system, or None if the drawing has no geographic location."""
    for entity in objects:
        if entity.kind == "GEODATA":
            return "".join(
                tags.whole_text(tag) for tag in entity.span if tags.codes[tag] in _DEFINITION_CODES
            )
    return None


def plane_system(text: str) -> System | None:
    """Return the plane system that a definition names, or None.

    A definition is XML with an EPSG code since AutoCAD 2010, and well-known text before. A geographic system
    is ignored: it locates the site, but says nothing of the drawing's axes.
    """
    if text.startswith("PROJCS"):
        return prj.Prj(text).system()
    for attributes, content in _ALIAS.findall(text):
        is_code = 'type="CoordinateSystem"' in attributes and "EPSG" in content
        if is_code and (code := _NUMBER.search(attributes)):
            system = System.from_epsg(int(code[1]))
            if system.zone:
                return system
    return None
