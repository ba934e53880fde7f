"""Finds text in a drawing that gives coordinates or names the system, and so is untrue after conversion."""

import re
from collections.abc import Iterator

from sokuchi.crs import statements
from sokuchi.crs.evidence import Statement
from sokuchi.formats.dxf import entities
from sokuchi.formats.dxf.moves import EntityMove
from sokuchi.formats.dxf.tags import Tags
from sokuchi.notation import narrow

_TEXT_KINDS = ("TEXT", "MTEXT", "ATTRIB")
_LABELLED_COORDINATE = re.compile(r"(?<![A-Za-z])[XY] *[=:] *[-+−△]? *\d{3}")
_FIGURE = re.compile(r"\d{4,7}(\.\d+)?")
_FORMATTING = re.compile(r"\\[ACFHQTWcfp][^;\\]*;|\\[PLlOoKk~]|[{}]")
_ABOUT_SYSTEMS = re.compile("|".join((*statements.HINTS, "Tokyo[ _]?Datum")), re.IGNORECASE)
# A figure in a text counts as a coordinate if it is large enough, and close to the text's own x or y.
_MIN_COORDINATE_METRES = 2000
_TOLERANCE_METRES = 1000
_INTEGER_TOLERANCE_METRES = 100  # tighter, since a whole number may well be a parcel's


def _decode(text: str) -> str:
    """Decode a tag's text as UTF-8 or else cp932, expand Unicode escapes, and narrow full-width forms."""
    try:
        decoded = text.encode("latin-1").decode()
    except UnicodeDecodeError:
        decoded = text.encode("latin-1").decode("cp932", "ignore")
    return narrow(re.sub(r"\\U\+([0-9A-Fa-f]{4})", lambda code: chr(int(code[1], 16)), decoded))


def _texts(tags: Tags) -> Iterator[tuple[int, str]]:
    """Yield the line number and text of every text entity in model space, paper space and blocks.

    A long text comes in pieces of code 3 and a last piece of code 1, which are joined.
    """
    kind, pieces = "", list[str]()
    for tag, code in enumerate(tags.codes):
        if not code:
            kind, pieces = tags.text(tag).upper(), []
        elif code in (1, 3) and kind in _TEXT_KINDS:
            pieces.append(tags.text(tag))
            if code == 1:
                value_line = 2 * tag + 2  # a tag takes two lines, which count from 1
                yield value_line, "".join(pieces)


def statements_in(tags: Tags) -> dict[int, Statement]:
    """Return what title blocks and notes state about the system, by line. A repeated text counts once."""
    lines: dict[str, int] = {}
    for line, text in _texts(tags):
        lines.setdefault(text, line)
    found = {}
    for text, line in lines.items():
        words = _FORMATTING.sub(" ", _decode(text)).strip()
        if _ABOUT_SYSTEMS.search(words) and (stated := statements.read(words)):
            found[line] = Statement(stated, words)
    return found


def shows_coordinates(tags: Tags, move: EntityMove, metres_per_unit: float) -> bool:
    """Return whether an entity displays coordinates, which will be out of date once it has moved.

    This is true of an ordinate dimension, and of text such as "X=123". It is also true of text with a number
    that is close to the text's own x or y.
    """
    first, position = move.parts[0], move.points[0] * metres_per_unit
    if first.entity.kind == "DIMENSION":
        return entities.dimension_type(tags, first.span) == entities.ORDINATE_DIMENSION
    text_tags = (tags.find(part.span, 1) for part in move.parts if part.entity.kind in _TEXT_KINDS)
    text = " ".join(_decode(tags.text(tag)) for tag in text_tags if tag).replace(",", "")
    if _LABELLED_COORDINATE.search(text):
        return True
    for figure in _FIGURE.finditer(text):
        value = float(figure[0])
        has_decimals = figure[1]
        tolerance = _TOLERANCE_METRES if has_decimals else _INTEGER_TOLERANCE_METRES
        is_close = any(abs(value - abs(axis)) < tolerance for axis in (position.real, position.imag))
        if value > _MIN_COORDINATE_METRES and is_close:
            return True
    return False
