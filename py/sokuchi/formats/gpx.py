"""GPX 1.0 and 1.1. A waypoint, a route or a track is converted whole or not at all."""

from collections.abc import Iterator

from sokuchi.io.streams import Output, Text
from sokuchi.pipeline import markup
from sokuchi.pipeline.format import Format
from sokuchi.pipeline.geometries import NOWHERE, Bounds, Geometry
from sokuchi.pipeline.inspection import Inspection
from sokuchi.pipeline.traits import Holds

_FEATURES = ("wpt", "rte", "trk")
_POINTS = ("wpt", "rtept", "trkpt", "rpt")  # the last is Garmin's, for the course between route points


def recognise(text: Text) -> bool:
    return markup.has_root(text, "gpx")


def convert(text: Text, inspection: Inspection, output: Output) -> None:
    """Convert the points of a GPX file and recompute its <bounds>. The rest of the text is kept."""
    document = markup.open_document(text, inspection)
    boxes: list[Bounds] = []
    document.convert(_geometries(document.text, boxes))
    for bounds in boxes:
        document.enclose_all(bounds)
    text.write(output(text.file.suffix or ".gpx"), document.pieces())


def _geometries(text: str, boxes: list[Bounds]) -> Iterator[Geometry]:
    """Yield a geometry for each waypoint, route and track, and append each <bounds> element to `boxes`."""
    current: Geometry | None = None
    elevations = {}  # the span of each <ele>, by the start of its point's element
    for element, ancestors in markup.elements(text):
        start = element.tag[0]
        if element.name == "ele" and ancestors:
            elevations[ancestors[-1].tag[0]] = markup.value_span(text, element)
        elif element.name in _POINTS:
            owner = next((outer for outer in ancestors if outer.name in _FEATURES), element)
            current = current or Geometry(owner.tag[0])
            attributes = markup.attributes(text, element)
            current.points.append(
                (
                    attributes.get("lon", NOWHERE),
                    attributes.get("lat", NOWHERE),
                    elevations.pop(start, NOWHERE),
                )
            )
        elif element.name == "bounds":
            attributes = markup.attributes(text, element)
            spans = [
                attributes[name] for name in ("minlon", "minlat", "maxlon", "maxlat") if name in attributes
            ]
            if len(spans) == 4:
                boxes.append(Bounds(spans))
        # An element comes after its children, so reaching the geometry's own element completes it.
        if current and current.start == start:
            current.about = element.content
            yield current
            current = None


FORMAT = Format(
    name="gpx",
    title="GPX",
    reads=Text,
    recognise=recognise,
    convert=convert,
    holds=Holds.GEOGRAPHIC | Holds.SYSTEM,
)
