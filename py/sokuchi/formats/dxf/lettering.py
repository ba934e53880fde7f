"""Lettering that gives its own coordinates, and is untrue once it has moved."""

import re
from collections.abc import Iterator

from sokuchi.formats.dxf.moves import Move
from sokuchi.formats.dxf.tags import Tags
from sokuchi.notation import narrow

_LETTERED, _ORDINATE = ("TEXT", "MTEXT", "ATTRIB"), 6
_TITLED = re.compile(r"(?<![A-Za-z])[XY] *[=:] *[-+−△]? *\d{3}")
_FIGURE = re.compile(r"\d{4,7}(\.\d+)?")
_NEAR, _NEAR_IF_WHOLE, _LEAST = 1000, 100, 2000  # metres; a whole number may well be a parcel's


def _readings(text: str) -> Iterator[str]:
    """In each encoding that the drawing may have."""
    for encoding in ("utf-8", "cp932"):
        decoded = text.encode("latin-1").decode(encoding, "ignore")
        unescaped = re.sub(r"\\U\+([0-9A-Fa-f]{4})", lambda code: chr(int(code[1], 16)), decoded)
        yield narrow(unescaped).replace(",", "")


def quotes_its_place(tags: Tags, move: Move, metres_a_unit: float) -> bool:
    first, place = move.parts[0], move.places[0] * metres_a_unit
    if first.entity.kind == "DIMENSION":
        return int(tags.get(first.span, 70)) & 7 == _ORDINATE
    found = (tags.find(part.span, 1) for part in move.parts if part.entity.kind in _LETTERED)
    text = " ".join(reading for tag in found if tag for reading in _readings(tags.text(tag)))
    return bool(_TITLED.search(text)) or any(
        float(figure[0]) > _LEAST
        and abs(float(figure[0]) - abs(axis)) < (_NEAR if figure[1] else _NEAR_IF_WHOLE)
        for figure in _FIGURE.finditer(text)
        for axis in (place.real, place.imag)
    )
