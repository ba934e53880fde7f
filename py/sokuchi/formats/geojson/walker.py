"""Walks a GeoJSON text member by member, without building its objects.

Unlike the fast path, it takes any feature, and reports what is wrong with one.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from sokuchi import limits
from sokuchi.errors import SokuchiError
from sokuchi.formats.geojson import fast_path
from sokuchi.messages import Message, quote
from sokuchi.pipeline.geometries import NOWHERE, Bounds, Geometry, LineFinder, Span

_BLANK = re.compile(r"[ \t\r\n]*")
_NUMBER = r"-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?"
_POSITION = re.compile(
    rf"\[\s*({_NUMBER})\s*,\s*({_NUMBER})(?:\s*,\s*({_NUMBER})(?:\s*,\s*(?:{_NUMBER}|null))*)?\s*\]"
)
_ARRAYS_ONLY = re.compile(r"[\[\],\s]*")
FIRST_FEATURES = 100  # how many features are searched for the names of their properties
DECODER = json.JSONDecoder(parse_int=str, parse_float=str, strict=False)
_QUOTED_CHARACTERS = 40  # of a malformed position, in its error
_ALL_BUT_BRACKETS_AND_QUOTES = bytes(set(range(256)) - set(b'[]{}"'))


def check_nesting(text: str) -> None:
    """Raise `SokuchiError` if the JSON text nests arrays and objects deeper than the limit."""
    data = text.encode("utf-8", "ignore")
    if b"\\" in data:  # an escaped quote does not end a string
        data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(data.translate(None, _ALL_BUT_BRACKETS_AND_QUOTES), np.uint8)
    is_quote = marks == ord('"')
    # The running parity of the quotes is odd inside a string, where brackets do not count.
    brackets = marks[~(is_quote | np.bitwise_xor.accumulate(is_quote))]
    steps = (brackets & 2).astype(np.int8) - 1  # "[" and "{" have bit 1 set; "]" and "}" do not
    if np.cumsum(steps, dtype=np.int32).max(initial=0) > limits.NESTING:
        raise SokuchiError("file.too_deep", limit=limits.NESTING)


class JsonScanner:
    """Finds the spans of JSON values in a text. Whatever it steps over is validated by the json module.

    `attribute` is the name of the property that holds a feature's height, if there is one.
    """

    def __init__(self, document: LineFinder, attribute: str | None) -> None:
        self._document, self._text, self._attribute = document, document.text, attribute
        self.names: dict[str, None] = {}  # an ordered set of the names of the properties that were seen
        self.features: list[fast_path.Found] = []  # of the collection
        self._features_seen = 0  # how many have had their properties read

    def _skip_blanks(self, position: int) -> int:
        match = _BLANK.match(self._text, position)
        assert match  # it may be empty
        return match.end()

    def value(self, position: int) -> tuple[Any, int]:
        """Decode the JSON value at `position`, and return it with its end. Numbers are returned as text."""
        try:
            return DECODER.raw_decode(self._text, position)
        except json.JSONDecodeError as error:
            raise self._document.error("convert.json_broken", error.pos) from None

    def _expect(self, position: int, marks: str) -> tuple[str, int]:
        """Consume one of the characters in `marks`, and return it with the position of the next token.

        Raise `SokuchiError` if anything else comes first.
        """
        position = self._skip_blanks(position)
        mark = self._text[position : position + 1]
        if not mark or mark not in marks:
            raise self._document.error("convert.json_broken", position)
        return mark, self._skip_blanks(position + 1)

    def _is_at(self, position: int, token: str) -> bool:
        """Return whether the text has this token at `position`."""
        return self._text.startswith(token, position)

    def elements(self, position: int) -> Iterator[Span]:
        """Yield the span of each element of the array at `position`."""
        _, position = self._expect(position, "[")
        mark = "]" if self._is_at(position, "]") else ","
        while mark == ",":
            end = self.value(position)[1]
            yield position, end
            mark, position = self._expect(end, ",]")

    def members(self, position: int, is_geojson: bool = True) -> dict[str, Span]:
        """Return the span of each member's value in the object at `position`, by its name.

        If `is_geojson`, a `features` member fills `features`, and a repeated structural member is an error.
        Otherwise the names are the user's, and mean nothing to GeoJSON.
        """
        found: dict[str, Span] = {}
        _, position = self._expect(position, "{")
        mark = "}" if self._is_at(position, "}") else ","
        while mark == ",":
            key, end = self.value(position)
            if not self._is_at(position, '"'):
                raise self._document.error("convert.json_broken", position)
            if is_geojson and key in found and key in ("features", "geometry", "coordinates"):
                raise self._document.error("convert.json_broken", position)
            _, start = self._expect(end, ":")
            is_features = is_geojson and key == "features"
            found[key] = start, self._find_features(start) if is_features else self.value(start)[1]
            mark, position = self._expect(found[key][1], ",}")
        return found

    def _find_features(self, position: int) -> int:
        """Record in `features` where each feature of the array at `position` is, and return the array's end.

        The features are never all decoded at once.
        """
        _, position = self._expect(position, "[")
        found: list[fast_path.Found] = []
        mark = "]" if self._is_at(position, "]") else ","
        end = position + 1
        while mark == ",":
            position = fast_path.find(self._text, position, found)
            last = self.value(position)[1]
            found.append((position, *NOWHERE, False))
            end = self._skip_blanks(last) + 1
            mark, position = self._expect(last, ",]")
        self.features = found
        return end

    def bounds(self, members: dict[str, Span]) -> Bounds | None:
        """Return the spans of the numbers of an object's `bbox`, or None if it has none.

        Raise `SokuchiError` unless the box has four or six numbers.
        """
        if "bbox" not in members or not self._is_at(members["bbox"][0], "["):
            return None
        spans = list(self.elements(members["bbox"][0]))
        if len(spans) not in (4, 6):
            raise self._document.error("convert.bad_bbox", members["bbox"][0])
        return Bounds(spans) if len(spans) == 4 else Bounds(spans[:2] + spans[3:5], [spans[2], spans[5]])

    def geometry(self, start: int, whole: Geometry, top: bool = False) -> Geometry:
        """Add all the positions of the feature or geometry at offset `start` to `whole`, and return `whole`.

        If the geometry is malformed, `whole.error` is set. `top` says that this is the file's outermost
        object, the only one that may have a `crs` member.
        """
        if not self._is_at(start, "{"):
            if not self._is_at(start, "null"):
                whole.error = Message("convert.bad_geometry")
            return whole
        members, first = self.members(start), len(whole.points)
        if "crs" in members and not top and not self._is_at(members["crs"][0], "null"):
            raise self._document.error("convert.inner_crs", members["crs"][0])
        if "geometry" in members:
            whole.about = members.get("properties", NOWHERE)
            if "properties" in members and (self._attribute or self._features_seen < FIRST_FEATURES):
                self._read_properties(members["properties"][0], whole)
            self.geometry(members["geometry"][0], whole)
        elif "geometries" in members:
            for part, _ in self.elements(members["geometries"][0]):
                self.geometry(part, whole)
        elif "coordinates" in members:
            self._add_positions(members["coordinates"], whole)
            whole.is_drawn &= "Point" not in self._text[slice(*members.get("type", NOWHERE))]
        else:
            whole.error = Message("convert.bad_geometry")
        if bounds := self.bounds(members):
            whole.bounds.append((bounds, first, len(whole.points)))
        return whole

    def _read_properties(self, start: int, whole: Geometry) -> None:
        """Note the names of a feature's properties, and give `whole` the span of its height attribute."""
        self._features_seen += 1
        spans = self.members(start, is_geojson=False) if self._is_at(start, "{") else {}
        self.names |= dict.fromkeys(spans)
        if self._attribute in spans:
            first, last = spans[self._attribute]
            whole.attribute = (first + 1, last - 1) if self._is_at(first, '"') else (first, last)

    def _add_positions(self, span: Span, whole: Geometry) -> None:
        """Append the positions of a coordinates array to `whole`, and set its error if one is malformed."""
        position = span[0]
        for match in _POSITION.finditer(self._text, *span):
            if not _ARRAYS_ONLY.fullmatch(self._text, position, match.start()):
                break
            whole.points.append((match.span(1), match.span(2), match.span(3) if match[3] else NOWHERE))
            position = match.end()
        if not _ARRAYS_ONLY.fullmatch(self._text, position, span[1]):
            whole.error = Message(
                "convert.bad_position",
                text=quote(self._text[position : position + _QUOTED_CHARACTERS].lstrip("[], ")),
            )
