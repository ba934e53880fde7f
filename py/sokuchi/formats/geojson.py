"""GeoJSON (RFC 7946, and the `crs` member of the 2008 specification). Positions are east, north.

Parsing and dumping would change the layout, the escapes and the digits of properties, so the text is
walked in place and only the numbers of positions and boxes are replaced.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from sokuchi import codes, limits
from sokuchi.errors import SokuchiError
from sokuchi.files.conversion import Conversion
from sokuchi.files.features import WGS84, crs_member, crs_name
from sokuchi.files.format import Format, Holds
from sokuchi.files.geometries import NOWHERE, Bounds, Document, Geometry, Span
from sokuchi.files.streams import Output, Text
from sokuchi.heights import Height
from sokuchi.messages import Message, quote
from sokuchi.systems import System
from sokuchi.tables import attributes

_BLANK = re.compile(r"[ \t\r\n]*")
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"')
_NUMBER = r"-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?"
_POSITION = re.compile(
    rf"\[\s*({_NUMBER})\s*,\s*({_NUMBER})(?:\s*,\s*({_NUMBER})(?:\s*,\s*(?:{_NUMBER}|null))*)?\s*\]"
)
_CRS_NAME = re.compile(r'"name"\s*:\s*"([^"\\]*)"')
_ARRAYS_ONLY = re.compile(r"[\[\],\s]*")
_FIRST_FEATURES = 100
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, strict=False)


def recognise(text: Text) -> bool:
    return text.start.lstrip().startswith("{")


class _Walker:
    """Finds the spans of values. Whatever it steps over is checked by the json module."""

    def __init__(self, document: Document, attribute: str | None) -> None:
        self._document, self._text, self._attribute = document, document.text, attribute
        self.names: dict[str, None] = {}  # of the properties that were looked at
        self._features = 0

    def _skip(self, position: int) -> int:
        match = _BLANK.match(self._text, position)
        assert match  # it may be empty
        return match.end()

    def value(self, position: int) -> tuple[Any, int]:
        try:
            return _DECODER.raw_decode(self._text, position)
        except json.JSONDecodeError as error:
            raise self._document.error("convert.json_broken", error.pos) from None

    def _expect(self, position: int, marks: str) -> tuple[str, int]:
        position = self._skip(position)
        mark = self._text[position : position + 1]
        if not mark or mark not in marks:
            raise self._document.error("convert.json_broken", position)
        return mark, self._skip(position + 1)

    def _closes(self, position: int, closer: str) -> bool:
        return self._text.startswith(closer, position)

    def elements(self, position: int) -> Iterator[Span]:
        _, position = self._expect(position, "[")
        mark = "]" if self._closes(position, "]") else ","
        while mark == ",":
            end = self.value(position)[1]
            yield position, end
            mark, position = self._expect(end, ",]")

    def members(self, position: int, are_ours: bool = True) -> dict[str, Span]:
        """Without `are_ours`, the names are the user's, and mean nothing to GeoJSON."""
        found: dict[str, Span] = {}
        _, position = self._expect(position, "{")
        mark = "}" if self._closes(position, "}") else ","
        while mark == ",":
            key, end = self.value(position)
            if not self._closes(position, '"') or (
                are_ours and key in found and key in ("features", "geometry", "coordinates")
            ):
                raise self._document.error("convert.json_broken", position)
            _, start = self._expect(end, ":")
            is_features = are_ours and key == "features"
            found[key] = start, self._end_of_features(start) if is_features else self.value(start)[1]
            mark, position = self._expect(found[key][1], ",}")
        return found

    def _end_of_features(self, start: int) -> int:
        """One feature at a time, so that they are never all in memory."""
        last = max((end for _, end in self.elements(start)), default=start + 1)
        return self._skip(last) + 1

    def bounds(self, members: dict[str, Span]) -> Bounds | None:
        if "bbox" not in members or not self._closes(members["bbox"][0], "["):
            return None
        spans = list(self.elements(members["bbox"][0]))
        if len(spans) not in (4, 6):
            raise self._document.error("convert.bad_bbox", members["bbox"][0])
        return Bounds(spans) if len(spans) == 4 else Bounds(spans[:2] + spans[3:5], [spans[2], spans[5]])

    def geometry(self, start: int, whole: Geometry, top: bool = False) -> Geometry:
        """Gather all the positions of a feature or a geometry."""
        if not self._closes(start, "{"):
            if not self._closes(start, "null"):
                whole.error = Message("convert.bad_geometry")
            return whole
        members, first = self.members(start), len(whole.points)
        if "crs" in members and not top and not self._closes(members["crs"][0], "null"):
            raise self._document.error("convert.inner_crs", members["crs"][0])
        if "geometry" in members:
            whole.about = members.get("properties", NOWHERE)
            if "properties" in members and (self._attribute or self._features < _FIRST_FEATURES):
                self._properties(members["properties"][0], whole)
            self.geometry(members["geometry"][0], whole)
        elif "geometries" in members:
            for part, _ in self.elements(members["geometries"][0]):
                self.geometry(part, whole)
        elif "coordinates" in members:
            self._positions(members["coordinates"], whole)
            whole.is_drawn &= "Point" not in self._text[slice(*members.get("type", NOWHERE))]
        else:
            whole.error = Message("convert.bad_geometry")
        if bounds := self.bounds(members):
            whole.bounds.append((bounds, first, len(whole.points)))
        return whole

    def _properties(self, start: int, whole: Geometry) -> None:
        self._features += 1
        spans = self.members(start, are_ours=False) if self._closes(start, "{") else {}
        self.names |= dict.fromkeys(spans)
        if self._attribute in spans:
            first, last = spans[self._attribute]
            whole.attribute = (first + 1, last - 1) if self._closes(first, '"') else (first, last)

    def _positions(self, span: Span, whole: Geometry) -> None:
        position = span[0]
        for match in _POSITION.finditer(self._text, *span):
            if not _ARRAYS_ONLY.fullmatch(self._text, position, match.start()):
                break
            whole.points.append((match.span(1), match.span(2), match.span(3) if match[3] else NOWHERE))
            position = match.end()
        if not _ARRAYS_ONLY.fullmatch(self._text, position, span[1]):
            whole.error = Message(
                "convert.bad_position", text=quote(self._text[position : position + 40].lstrip("[], "))
            )


def _fields(properties: str) -> list[tuple[str, str]]:
    found = _DECODER.decode(properties or "null")
    return (
        [(name, own if isinstance(own, str) else "") for name, own in found.items()]
        if isinstance(found, dict)
        else []
    )


def _check_nesting(text: str) -> None:
    bare = _STRING.sub("", text).encode("ascii", "ignore")
    brackets = np.frombuffer(bare.translate(None, bytes(set(range(128)) - set(b"[]{}"))), np.uint8)
    steps = np.where(brackets & 2, 1, -1).astype(np.int8)  # "[" and "{" have bit 1 set; "]" and "}" do not
    if np.cumsum(steps, dtype=np.int32).max(initial=0) > limits.NESTING:
        raise SokuchiError("file.too_deep", limit=limits.NESTING)


def _named_system(crs: Any, conversion: Conversion) -> System | None:
    if crs is None:
        return None
    properties = crs.get("properties") if isinstance(crs, dict) else None
    name = str((isinstance(properties, dict) and (properties.get("name") or properties.get("code"))) or crs)
    last_code = re.fullmatch(r"[^\s+,]*[^\s\d+,](\d{4,6})", name, re.ASCII)
    name = last_code[1] if last_code else name
    system = System.parse(name)
    conversion.state_heights(codes.vertical_of(name))
    return system


def _new_crs(conversion: Conversion) -> str:
    """A GIS that does not know a code assumes WGS 84, so 2024's is written only if it was given."""
    route = conversion.route
    vertical, given = route.new_vertical, (route.vertical, codes.vertical_of(route.target))
    is_too_new = vertical and vertical.kind == Height.ELEVATION_2024 and vertical not in given
    name = crs_name(conversion.target, None if is_too_new else vertical)
    conversion.tell_if_heights_unstated(codes.vertical_of(name))
    return name


def convert(text: Text, conversion: Conversion, output: Output) -> None:
    document = Document(text.read(), conversion)
    _check_nesting(document.text)
    attribute = conversion.options[attributes.HeightAttribute].height_attribute
    document.read_attributes = attributes.read if attribute else None
    document.read_about = _fields
    walker, start = _Walker(document, attribute), document.text.index("{")
    root = walker.members(start)
    if not root.keys() & {"features", "geometry", "geometries", "coordinates"}:
        raise SokuchiError("convert.not_geojson")
    last = max(end for _, end in root.values())
    if document.text[last:].strip() != "}":
        raise document.error("convert.json_broken", last)

    def named(span: Span) -> System | None:
        return _named_system(walker.value(span[0])[0], conversion)

    declared = conversion.unless_trusted(lambda: named(root["crs"])) if "crs" in root else None
    conversion.begin(declared, presumed=WGS84)
    attributes.chosen(conversion)

    if "features" in root:
        features = walker.elements(root["features"][0])
        document.convert(walker.geometry(first, Geometry(first)) for first, _ in features)
        if bounds := walker.bounds(root):
            document.enclose_all(bounds)
    else:
        document.convert([walker.geometry(start, Geometry(start), top=True)])
    if attribute and attribute not in walker.names:
        raise attributes.unknown(attribute, list(walker.names))
    attributes.notice(walker.names, conversion)

    if "crs" in root:
        if name := _CRS_NAME.search(document.text, *root["crs"]):
            document.replace(name.span(1), _new_crs(conversion))
        else:
            document.replace(root["crs"], crs_member(_new_crs(conversion)))
    elif conversion.target == WGS84:
        conversion.tell_if_heights_unstated(None)
    else:
        # Before the features, where readers that stream look for it.
        document.replace((start + 1, start + 1), f'"crs": {crs_member(_new_crs(conversion))}, ')
    text.write(output(text.file.suffix or ".geojson"), document.pieces())


FORMAT = Format(
    name="geojson",
    title="GeoJSON",
    reads=Text,
    recognise=recognise,
    convert=convert,
    holds=Holds.COORDINATES | Holds.SYSTEM,
    takes=attributes.HeightAttribute.names(),
    suffixes=(".geojson",),
)
