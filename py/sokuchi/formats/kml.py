"""KML 2.2, with Google's gx:Track and gx:LatLonQuad. A KMZ is a zip of these, and is handled as any zip.

Positions are longitude, latitude. A Placemark or an overlay is converted whole, its view included.
"""

import re
from collections.abc import Iterator

from sokuchi.crs.axis_order import EAST_FIRST
from sokuchi.io.streams import Output, Text
from sokuchi.messages import Message, quote
from sokuchi.pipeline import markup
from sokuchi.pipeline.format import Format
from sokuchi.pipeline.geometries import NOWHERE, Geometry, Span
from sokuchi.pipeline.inspection import Inspection
from sokuchi.pipeline.traits import Holds

_FEATURES = ("Placemark", "GroundOverlay", "PhotoOverlay")
# These match east, north and any height, or else a malformed word, for which no group is set.
_TUPLE = re.compile(r"([^\s,]+)\s*,\s*([^\s,]+)(?:\s*,(?:\s*([^\s,]++)(?!\s*,))?)?(?!\S)|\S+")
_TRACK_POINT = re.compile(r"(\S+)\s+(\S+)(?:\s+(\S+))?\s*$|\S+")
# Elements that give positions in separate children: their east, north and height.
_POSITION_CHILDREN = {
    **dict.fromkeys(("LookAt", "Camera", "Location"), (("longitude", "latitude", "altitude"),)),
    **dict.fromkeys(("LatLonBox", "LatLonAltBox"), (("west", "south", ""), ("east", "north", ""))),
}


def recognise(text: Text) -> bool:
    return markup.has_root(text, "kml")


def convert(text: Text, inspection: Inspection, output: Output) -> None:
    """Convert the positions of a KML file. The rest of the text is kept."""
    document = markup.open_document(text, inspection)
    conversion = document.conversion
    conversion.checks.heights.no_heights_key = "convert.kml_no_heights"
    if conversion.wants_heights:
        conversion.report.note(Message("convert.kml_heights"))
    document.convert(_geometries(document.text))
    text.write(output(text.file.suffix or ".kml"), document.pieces())


def _geometries(text: str) -> Iterator[Geometry]:
    """Yield a geometry for each Placemark or overlay, and for each element with positions outside them.

    A point has a height only if its altitudeMode is absolute.
    """
    current: Geometry | None = None
    children: dict[str, Span] = {}  # of the current element of `_POSITION_CHILDREN`, by name
    above_sea: set[int] = set()  # elements, by their start, whose altitudeMode is absolute
    enclosing: list[set[int]] = []  # for each point, the starts of the elements that enclose it

    for element, ancestors in markup.elements(text):
        parent = ancestors[-1] if ancestors else element
        if element.name == "altitudeMode" and markup.content(text, element).strip() == "absolute":
            above_sea.add(parent.tag[0])
        elif parent.name in _POSITION_CHILDREN:
            children[element.name] = markup.value_span(text, element)
        elif element.name in ("coordinates", "coord", *_POSITION_CHILDREN):
            owner = next((outer for outer in ancestors if outer.name in _FEATURES), element)
            current = current or Geometry(owner.tag[0])
            _add_positions(text, element, children, current)
            added = len(current.points) - len(enclosing)
            enclosing += [{outer.tag[0] for outer in (*ancestors, element)}] * added
            children = {}

        if current and current.start == element.tag[0]:
            # Any other altitude is measured from the ground, or ignored.
            points = zip(current.points, enclosing, strict=True)
            current.points = [p if above_sea & outer else (p[0], p[1], NOWHERE) for p, outer in points]
            current.about = element.content
            yield current
            current, enclosing, above_sea = None, [], set()


def _add_positions(
    text: str, element: markup.XmlElement, children: dict[str, Span], geometry: Geometry
) -> None:
    """Append an element's positions to the geometry, or set its error if one is malformed.

    `children` has the spans of the element's children by name, for the elements in `_POSITION_CHILDREN`.
    """
    if element.name in _POSITION_CHILDREN:
        for names in _POSITION_CHILDREN[element.name]:
            east, north, height = (children.get(name, NOWHERE) for name in names)
            if east != NOWHERE or north != NOWHERE:
                geometry.points.append((east, north, height))
        return
    inside, offset = markup.content(text, element), element.content[0]
    for match in (_TRACK_POINT if element.name == "coord" else _TUPLE).finditer(inside):
        if match[1] is None:
            geometry.error = Message("convert.bad_position", text=quote(match[0]))
            return
        east, north, height = (
            (offset + match.start(k), offset + match.end(k)) if match[k] else NOWHERE for k in (1, 2, 3)
        )
        geometry.points.append((east, north, height))


FORMAT = Format(
    name="kml",
    title="KML",
    reads=Text,
    recognise=recognise,
    convert=convert,
    holds=Holds.GEOGRAPHIC | Holds.SYSTEM,
    axes=EAST_FIRST,
)
