"""Lettering that gives its own coordinates or the drawing's system, and is untrue once that has moved."""

import re
from collections.abc import Iterator

from sokuchi.crs import statements
from sokuchi.crs.evidence import Statement
from sokuchi.formats.dxf.moves import Move
from sokuchi.formats.dxf.tags import Tags
from sokuchi.notation import narrow

_LETTERED, _ORDINATE = ("TEXT", "MTEXT", "ATTRIB"), 6
_TITLED = re.compile(r"(?<![A-Za-z])[XY] *[=:] *[-+−△]? *\d{3}")
_FIGURE = re.compile(r"\d{4,7}(\.\d+)?")
_FORMATTING = re.compile(r"\\[ACFHQTWcfp][^;\\]*;|\\[PLlOoKk~]|[{}]")
_ABOUT_SYSTEMS = re.compile("|".join((*statements.HINTS, "Tokyo[ _]?Datum")), re.IGNORECASE)
_NEAR, _NEAR_IF_WHOLE, _LEAST = 1000, 100, 2000  # metres; a whole number may well be a parcel's


def _reading(text: str) -> str:
    try:
        decoded = text.encode("latin-1").decode()
    except UnicodeDecodeError:
        decoded = text.encode("latin-1").decode("cp932", "ignore")
    return narrow(re.sub(r"\\U\+([0-9A-Fa-f]{4})", lambda code: chr(int(code[1], 16)), decoded))


def _texts(tags: Tags) -> Iterator[tuple[int, str]]:
    """Of model space, paper space and blocks, by their lines. A long one comes in pieces of code 3."""
    kind, pieces = "", list[str]()
    for tag, code in enumerate(tags.codes):
        if not code:
            kind, pieces = tags.text(tag).upper(), []
        elif code in (1, 3) and kind in _LETTERED:
            pieces.append(tags.text(tag))
            if code == 1:
                yield 2 * tag + 2, "".join(pieces)


def statements_in(tags: Tags) -> dict[int, Statement]:
    """What title blocks and notes say of the system, by their lines, and each wording once."""
    lines: dict[str, int] = {}
    for line, text in _texts(tags):
        lines.setdefault(text, line)
    found = {}
    for text, line in lines.items():
        words = _FORMATTING.sub(" ", _reading(text)).strip()
        if _ABOUT_SYSTEMS.search(words) and (said := statements.read(words)):
            found[line] = Statement(said, words)
    return found


def quotes_its_place(tags: Tags, move: Move, metres_a_unit: float) -> bool:
    first, place = move.parts[0], move.places[0] * metres_a_unit
    if first.entity.kind == "DIMENSION":
        return int(tags.get(first.span, 70)) & 7 == _ORDINATE
    found = (tags.find(part.span, 1) for part in move.parts if part.entity.kind in _LETTERED)
    text = " ".join(_reading(tags.text(tag)) for tag in found if tag).replace(",", "")
    return bool(_TITLED.search(text)) or any(
        float(figure[0]) > _LEAST
        and abs(float(figure[0]) - abs(axis)) < (_NEAR if figure[1] else _NEAR_IF_WHOLE)
        for figure in _FIGURE.finditer(text)
        for axis in (place.real, place.imag)
    )
