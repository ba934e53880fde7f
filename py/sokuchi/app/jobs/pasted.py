"""Reads a whole position that was pasted into the field for one coordinate.

It may be a pair of numbers, cells from a spreadsheet, or a link to a web map.
"""

import re
from urllib.parse import unquote

import numpy as np

from sokuchi.app.answer import Answer, Request
from sokuchi.errors import SokuchiError
from sokuchi.geodesy.box import JAPAN
from sokuchi.notation import narrow, read_angle, read_number
from sokuchi.pipeline.checks.heights import MAX_HEIGHT

_LATITUDE, _LONGITUDE = r"(?P<north>[2-4]\d\.\d+)", r"(?P<east>1[2-5]\d\.\d+)"
# In order of preference: a pin is better than the centre of the view. Of several pins the last counts, since
# the earlier ones are places that were searched for before.
_POSITION_IN_LINK = (
    rf".*!3d{_LATITUDE}!4d{_LONGITUDE}",
    rf"mlat={_LATITUDE}&mlon={_LONGITUDE}",
    rf"(?<![\d.]){_LATITUDE}[^\d.]{{1,12}}{_LONGITUDE}",
    rf"(?<![\d.]){_LONGITUDE}[^\d.]{{1,12}}{_LATITUDE}",
)
# Only these sites are trusted. Other Japanese maps have had links on the Tokyo Datum, which look the same.
_WGS84_MAP_LINK = re.compile(
    r"geo:|(?:https?://)?(?:[\w-]+\.)*(?:google(?:\.\w+){1,2}|gsi\.go\.jp|openstreetmap\.\w+|osm\.org"
    r"|apple\.com|bing\.com|map\.yahoo\.co\.jp)(?:[/?#]|$)"
)
_LINK_WITHOUT_PLACE = re.compile("/maps/(?:dir/|embed)")  # these give only the centre of the view
_LINK, _SEPARATOR = re.compile(r"(?:https?://|geo:|www\.)\S"), re.compile(r"\s*[,、;/]\s*|\s+")
_LABEL = re.compile(r"([XY]|\b[NE](?= *[=:])|lat\w*|lo?n\w*|[緯経]度) *[=:]? *", re.IGNORECASE)
_WKT_POINT = re.compile(r"POINT *\( *", re.IGNORECASE)
# A coordinate-like number on either side of a space, within one cell.
_ROWS_JOINED = re.compile(r"(?:\d\.\d+|\d{4,})\S*\s|\s\S*(?:\d\.\d|\d{4})")
_DECIMAL = re.compile(r"-?\d+\.\d+")
_MAX_CHARACTERS = 2000

Pair = tuple[str, str]


def _parse(text: str, as_angle: bool) -> float | None:
    """Return the text as an angle in degrees or as a plain number, or None if it is not one."""
    try:
        return read_angle(text)[0] if as_angle else read_number(text)
    except SokuchiError:
        return None


def _is_value(text: str) -> bool:
    """Return whether the text can be read as an angle or as a number."""
    return _parse(text, as_angle=True) is not None or _parse(text, as_angle=False) is not None


def _as_position(pair: Pair) -> Pair | None:
    """Return the pair with the latitude first, or None if it is not a position in Japan in either order."""
    first, second = (np.array(_parse(text, as_angle=True) or np.nan) for text in pair)
    if JAPAN.holds(first, second):
        return pair
    if JAPAN.holds(second, first):
        return pair[1], pair[0]
    return None


def are_marked_angles(north: str, east: str) -> bool:
    """Return whether the texts are a latitude and longitude in Japan, written unmistakably as angles.

    That means that `north` reads as an angle but not as a plain number, as 35°41′ does.
    """
    return _parse(north, as_angle=False) is None and _as_position((north, east)) is not None


def _read_link(link: str) -> dict[str, str]:
    """Return "north" and "east" from a web map's link, or an empty dict if it gives no position to trust."""
    if not _WGS84_MAP_LINK.match(link) or _LINK_WITHOUT_PLACE.search(link):
        return {}
    # Without a pin (!3d), the position can only be in the name of the place that was searched for.
    named = re.search(r"/maps/(?:place|search)/([^/?]+)", unquote(link))
    if named and "!3d" not in link:
        return read(named[1].replace("+", " "))
    found = next(filter(None, (re.search(pattern, unquote(link)) for pattern in _POSITION_IN_LINK)), None)
    # With the degree sign, they cannot be taken for dd.mmss.
    return {key: angle + "°" for key, angle in found.groupdict().items()} if found else {}


def _only_pair(pairs: list[Pair], is_east_first: bool) -> dict[str, str]:
    """Return "north" and "east" if exactly one of the candidate pairs is plausible, or else an empty dict.

    A latitude and longitude in Japan is preferred. Failing that, any two numbers are plausible, and
    `is_east_first` gives their order.
    """
    plausible = list(filter(None, map(_as_position, pairs)))
    if not plausible:
        for first, second in pairs:
            if _parse(first, as_angle=False) is not None and _parse(second, as_angle=False) is not None:
                plausible.append((second, first) if is_east_first else (first, second))
    if len(plausible) != 1:
        return {}
    north, east = plausible[0]
    return {"north": north, "east": east}


def _could_be_height(text: str) -> bool:
    value = _parse(text, as_angle=False)
    return value is not None and abs(value) < MAX_HEIGHT


def _read_cells(cells: list[str], is_east_first: bool) -> dict[str, str]:
    """Return "north", "east" and perhaps "height" from the cells of one row, or an empty dict if unclear.

    The row may start with the point's name or number.
    """
    # A field has no line breaks, so the last cell of a row arrives joined to the first of the next.
    if any(_ROWS_JOINED.search(cell) and not _is_value(cell) for cell in cells):
        return {}
    values = list(filter(_is_value, cells))
    # Six values may be the degrees, minutes and seconds of both angles.
    if len(values) == 6 and (position := _as_position((" ".join(values[:3]), " ".join(values[3:])))):
        return _only_pair([position], is_east_first=False)
    # A whole number before a decimal one is taken for the point's number, and dropped.
    if len(values) in (3, 4) and values[0].isdecimal() and "." in values[1]:
        if len(values) == 3 and _could_be_height(values[2]) and not _as_position((values[1], values[2])):
            return {}  # ambiguous: a point number, X and Y; or X, Y and a height
        values = values[1:]
    if len(values) == 3 and "." in values[0] and _could_be_height(values[2]):
        pair = _only_pair([(values[0], values[1])], is_east_first)
        return pair and {**pair, "height": values[2]}
    return _only_pair([(values[0], values[1])], is_east_first) if len(values) == 2 else {}


def read(text: str) -> dict[str, str]:
    """Return the form's values for a pasted text, or an empty dict if it is not clearly one position.

    The keys are "north" and "east", and perhaps "height" or, for a link, "source".

    >>> read("(135.50789, 34.69123)"), read("58,000.071"), read("35 41 23.5")
    ({'north': '34.69123', 'east': '135.50789'}, {}, {})
    """
    text = narrow(text[:_MAX_CHARACTERS]).strip().strip("()[]")
    if _LINK.match(text):
        position = _read_link(text)
        return position and {"source": "wgs84", **position}
    is_east_first = [label.upper() for label in _LABEL.findall(text)] in (["Y", "X"], ["E", "N"])
    if geometry := _WKT_POINT.match(text):
        text, is_east_first = text[geometry.end() :], True
    if "\t" in text:
        return _read_cells([cell.strip() for cell in _LABEL.sub("", text).split("\t")], is_east_first)
    if _is_value(text):
        return {}
    text = _LABEL.sub("", text)
    words = text.split()
    if len(words) == 3 and all(_DECIMAL.fullmatch(word) for word in words):
        return _read_cells(words, is_east_first)
    pairs = [(text[: gap.start()], text[gap.end() :]) for gap in _SEPARATOR.finditer(text)]
    return _only_pair(pairs, is_east_first)


def paste_error(text: str) -> SokuchiError | None:
    """Return an error if the text is a link or tab-separated cells from which no position can be read.

    Return None for any other text.
    """
    if read(text):
        return None
    if _LINK.match(text):
        return SokuchiError(
            "answer.link_without_position" if _WGS84_MAP_LINK.match(text) else "answer.other_link"
        )
    return SokuchiError("answer.not_one_pair") if "\t" in text else None


def split(request: Request) -> Answer:
    """Return an answer with the form's values for the pasted text."""
    return Answer(data={"values": read(request.text("text"))})
