"""Both coordinates, pasted into the field for one: a pair, two cells, or the link of a web map."""

import re
from collections.abc import Iterator
from urllib.parse import unquote

import numpy as np

from sokuchi.app.answer import Answer, Request
from sokuchi.errors import SokuchiError
from sokuchi.files.heights import HIGHEST
from sokuchi.geodesy.box import JAPAN
from sokuchi.notation import narrow, read_angle, read_number

_LATITUDE, _LONGITUDE = r"(?P<north>[2-4]\d\.\d+)", r"(?P<east>1[2-5]\d\.\d+)"
# A pin comes before the middle of the view.
_IN_A_LINK = (
    rf"!3d{_LATITUDE}!4d{_LONGITUDE}",
    rf"mlat={_LATITUDE}&mlon={_LONGITUDE}",
    rf"(?<![\d.]){_LATITUDE}[^\d.]{{1,12}}{_LONGITUDE}",
    rf"(?<![\d.]){_LONGITUDE}[^\d.]{{1,12}}{_LATITUDE}",
)
_LINK, _BETWEEN = re.compile(r"(?:https?://|geo:|www\.)\S"), re.compile(r"\s*[,、;/]\s*|\s+")
_LABEL = re.compile(r"([XY]|lat\w*|lo?n\w*|[緯経]度) *[=:]? *", re.IGNORECASE)
_LONGEST = 2000

Pair = tuple[str, str]


def _value(text: str, as_angle: bool) -> float | None:
    try:
        return read_angle(text)[0] if as_angle else read_number(text)
    except SokuchiError:
        return None


def _splits(text: str) -> Iterator[Pair]:
    if "\t" in text:  # cells, perhaps with a name
        cells = [own.strip() for own in text.split("\t")]
        cells = [own for own in cells if _value(own, True) is not None or _value(own, False) is not None]
        yield from [(cells[0], cells[1])] if len(cells) == 2 else []
        return
    yield from ((text[: gap.start()], text[gap.end() :]) for gap in _BETWEEN.finditer(text))


def _as_position(pair: Pair) -> Pair | None:
    """In Japan, the numbers themselves tell which is the latitude."""
    first, second = (np.array(_value(own, as_angle=True) or np.nan) for own in pair)
    return pair if JAPAN.holds(first, second) else (pair[1], pair[0]) if JAPAN.holds(second, first) else None


def are_marked_angles(north: str, east: str) -> bool:
    return _value(north, as_angle=False) is None and _as_position((north, east)) is not None


def read(text: str) -> dict[str, str]:
    """The form's values, or none if this is not plainly one pair.

    >>> read("(135.50789, 34.69123)"), read("58,000.071"), read("35 41 23.5")
    ({'north': '34.69123', 'east': '135.50789'}, {}, {})
    """
    text = narrow(text[:_LONGEST]).strip().strip("()[]")
    if _LINK.match(text):
        named = re.search(r"/(?:place|search)/([^/]+)", unquote(text))
        if named and "!3d" not in text and (position := read(named[1].replace("+", " "))):
            return {"source": "wgs84", **position}
        found = next(filter(None, (re.search(pattern, unquote(text)) for pattern in _IN_A_LINK)), None)
        # With the mark, they cannot be taken for dd.mmss.
        return (
            {"source": "wgs84", **{key: own + "°" for key, own in found.groupdict().items()}} if found else {}
        )
    if "\t" not in text and (_value(text, True) is not None or _value(text, False) is not None):
        return {}
    *cells, last = text.split("\t")
    if (
        len(cells) == 2 and "." in cells[0] and abs(_value(last, False) or HIGHEST) < HIGHEST
    ):  # and no point's number
        position = read("\t".join(cells))
        return position and {**position, "height": last.strip()}
    labels = [label.upper() for label in _LABEL.findall(text)]
    pairs = list(_splits(_LABEL.sub("", text)))
    fitting = list(filter(None, map(_as_position, pairs)))
    fitting = fitting or [
        (pair[1], pair[0]) if labels == ["Y", "X"] else pair
        for pair in pairs
        if all(_value(own, as_angle=False) is not None for own in pair)
    ]
    return dict(zip(("north", "east"), fitting[0], strict=True)) if len(fitting) == 1 else {}


def split(request: Request) -> Answer:
    return Answer(data={"values": read(request.text("text"))})
