"""Moving a LandXML file's points. An alignment, a parcel or a line is converted whole."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.formats.landxml.crs import LandXmlHeader
from sokuchi.formats.landxml.leftovers import Leftovers
from sokuchi.io.streams import Output, Text
from sokuchi.messages import Message, quote
from sokuchi.pipeline import markup
from sokuchi.pipeline.conversion import Conversion
from sokuchi.pipeline.geometries import NOWHERE, Document, Geometry
from sokuchi.pipeline.inspection import Inspection
from sokuchi.pipeline.markup import XmlElement

# The elements that the schema derives from PointType.
_POINTS = {
    *("CgPoint", "P", "Start", "End", "Center", "PI", "Location", "MapPoint", "AddressPoint", "Outlet"),
    *("RetWallPnt", "TargetPoint", "InstrumentPoint", "BacksightPoint", "PointResults", "ControlPoint"),
}
_LISTS = {"PntList2D": 2, "PntList3D": 3}
_FEATURES = ("Alignment", "Parcel", "PlanFeature", "Breakline", "Boundary", "Contour", "Watershed", "RetWall")
# Under these, numbers are stations or offsets with heights, and no positions.
_SECTIONS = {"Profile", "CrossSects", "GradeSurface"}
_SEPARATE_HEIGHTS = re.compile(r"<(?:\w+:)?(PVI|CrossSect|ProfSurf)\b|\s(elev(?:Rim|Sump)?|invert)\s*=")
_MEASURES = re.compile(
    r"""[\s"'](length|radius|area|dir(?:Start|End)?|staStart|\w+DirectionAngle)(?:\s*=|["'])"""
)
_HEIGHT_RANGE = re.compile(r"\s(elevMax|elevMin)\s*=")
_GEOGRAPHIC_ATTRIBUTES = re.compile(r"\s(latitude|longitude|wgsLatitude|wgsLongitude)\s*=")
_WORD, _DECIMALS = (
    re.compile(r"\S+"),
    re.compile(r"<(?:\w+:)?(?:P|CgPoint|Start)\b[^<>]*>\s*-?\d+\.(\d{5,9})"),
)
# The schema has a position as the element's text. Some programs put it into attributes of their own.
_IN_ATTRIBUTES = re.compile(
    r"""\s(?:(?i:[xyne]|north(?:ing)?|east(?:ing)?)\s*=\s*["']\s*-?[\d.]+"""
    r"""|(?!name|desc|code|pntRef)[\w:]+\s*=\s*["']\s*-?[\d.]+[\s,]+-?[\d.][-\d.\s,]*)["']"""
)
_NOTICEABLE_CHANGE = 1e-5  # of rotation or scale: 1 mm in 100 m


class _Walker:
    def __init__(self, text: str) -> None:
        self._text = text
        self.leftovers = Leftovers(text)

    def _add_positions(self, element: XmlElement, geometry: Geometry) -> None:
        inside, offset = markup.content(self._text, element), element.content[0]
        words = [(offset + word.start(), offset + word.end()) for word in _WORD.finditer(inside)]
        if not words and (misplaced := _IN_ATTRIBUTES.search(self._text, *element.tag)):
            geometry.error = Message("convert.bad_position", text=quote(misplaced[0].strip()))
            return
        step = _LISTS.get(element.name, len(words))
        if step not in (0, 2, 3) or len(words) % (step or 1):
            geometry.error = Message("convert.bad_position", text=quote(inside))
            return
        for first in range(0, len(words), step or 1):
            north, east, *height = words[first : first + step]
            geometry.points.append((east, north, height[0] if height else NOWHERE))

    def geometries(self) -> Iterator[Geometry]:
        current: Geometry | None = None
        ends: dict[str, int] = {}
        for element, around in markup.elements(self._text):
            is_position = element.name in _POINTS or element.name in _LISTS
            if is_position and not (element.name in _LISTS and any(own.name in _SECTIONS for own in around)):
                owner = next((outer for outer in reversed(around) if outer.name in _FEATURES), element)
                if current and current.start != owner.tag[0]:  # one parcel within another
                    yield current
                    current, ends = None, {}
                current = current or Geometry(owner.tag[0])
                count = len(current.points)
                self._add_positions(element, current)
                if around and around[-1].name == "Curve" and len(current.points) > count:
                    ends[element.name] = count
            elif element.name == "Curve":
                if current and {"Start", "End", "Center"} <= ends.keys():
                    current.centres.append((ends["Center"], ends["Start"], ends["End"]))
                ends = {}
            elif not any(own.name in _SECTIONS for own in around):
                self.leftovers.examine(element, around[-1] if around else None)
            if current and current.start == element.tag[0]:
                yield current
                current = None
        yield from [current] if current else []


def _report_stale_values(text: str, conversion: Conversion) -> None:
    """Lengths, radii and directions are the design's own figures, and stay."""
    if names := tuple(dict.fromkeys(_GEOGRAPHIC_ATTRIBUTES.findall(text))):
        conversion.report.warn(Message("convert.position_attributes", names=names), of_output=True)
    places = [complex(*sample.before) for sample in conversion.report.samples if sample.status.converted]
    names = tuple(name for name, _ in Counter(_MEASURES.findall(text)).most_common())
    if not places or not names:
        return
    points = np.array([places[0], places[0] + 100])
    result = conversion.transformer().transform(points.real, points.imag)
    change = complex(*(np.diff(own)[0] for own in (result.north, result.east))) / 100
    if math.isfinite(change.real) and abs(change - 1) > 1e-8:
        about = {"seconds": math.degrees(np.angle(change)) * 3600, "ppm": (abs(change) - 1) * 1e6}
        tell = conversion.report.warn if abs(change - 1) > _NOTICEABLE_CHANGE else conversion.report.note
        tell(Message("delivery.landxml_measures", names=names, **about))


def convert(text: Text, inspection: Inspection, output: Output) -> None:
    whole = markup.checked(text)
    header = LandXmlHeader(whole)
    header.check_units()
    options = inspection.options
    if inspection.writing.decimals is None and (precise := _DECIMALS.search(whole)):
        options = options.but(replace(inspection.writing, decimals=len(precise[1])))
    conversion = inspection.run(inspection.resolve(header.evidence, options=options))
    conversion.checks.heights.see_captions([header.height_caption])
    if conversion.route.changes_heights and (apart := _SEPARATE_HEIGHTS.search(whole)):
        raise SokuchiError("delivery.landxml_heights", name=apart[1] or apart[2])
    document, walk = Document(whole, conversion), _Walker(whole)
    document.convert(walk.geometries())
    walk.leftovers.report_unconverted(document, conversion)
    _report_stale_values(whole, conversion)
    if conversion.route.changes_heights and (names := tuple(dict.fromkeys(_HEIGHT_RANGE.findall(whole)))):
        conversion.report.warn(Message("delivery.landxml_range", names=names))
    for span, words in header.edits(conversion):
        document.replace(span, words)
    text.write(output(text.file.suffix or ".xml"), document.pieces())
