"""Converts a LandXML file's points. An alignment, a parcel or a line is converted whole or not at all."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.formats.landxml.crs import LandXmlHeader
from sokuchi.formats.landxml.unconverted import UnconvertedPairs
from sokuchi.io.streams import Output, Text
from sokuchi.messages import Message, quote
from sokuchi.pipeline import markup
from sokuchi.pipeline.conversion import Conversion
from sokuchi.pipeline.geometries import NOWHERE, EditableText, Geometry
from sokuchi.pipeline.inspection import Inspection
from sokuchi.pipeline.markup import XmlElement

# The elements that the schema derives from PointType.
_POINTS = {
    *("CgPoint", "P", "Start", "End", "Center", "PI", "Location", "MapPoint", "AddressPoint", "Outlet"),
    *("RetWallPnt", "TargetPoint", "InstrumentPoint", "BacksightPoint", "PointResults", "ControlPoint"),
}
_LISTS = {"PntList2D": 2, "PntList3D": 3}  # with the count of numbers in each position
_FEATURES = ("Alignment", "Parcel", "PlanFeature", "Breakline", "Boundary", "Contour", "Watershed", "RetWall")
# Under these, numbers are stations or offsets with heights, and no positions.
_SECTIONS = {"Profile", "CrossSects", "GradeSurface"}
_SEPARATE_HEIGHTS = re.compile(r"<(?:\w+:)?(PVI|CrossSect|ProfSurf)\b|\s(elev(?:Rim|Sump)?|invert)\s*=")
_MEASURES = re.compile(
    r"""[\s"'](length|radius|area|dir(?:Start|End)?|staStart|\w+DirectionAngle)(?:\s*=|["'])"""
)
_HEIGHT_RANGE = re.compile(r"\s(elevMax|elevMin)\s*=")
_GEOGRAPHIC_ATTRIBUTES = re.compile(r"\s(latitude|longitude|wgsLatitude|wgsLongitude)\s*=")
_WORD = re.compile(r"\S+")
_DECIMALS = re.compile(r"<(?:\w+:)?(?:P|CgPoint|Start)\b[^<>]*>\s*-?\d+\.(\d{5,9})")
# The schema has a position as the element's text. Some programs put it into attributes of their own.
_IN_ATTRIBUTES = re.compile(
    r"""\s(?:(?i:[xyne]|north(?:ing)?|east(?:ing)?)\s*=\s*["']\s*-?[\d.]+"""
    r"""|(?!name|desc|code|pntRef)[\w:]+\s*=\s*["']\s*-?[\d.]+[\s,]+-?[\d.][-\d.\s,]*)["']"""
)
_NOTICEABLE_CHANGE = 1e-5  # of rotation or scale: 1 mm in 100 m
_NEGLIGIBLE_CHANGE = 1e-8  # 1 µm in 100 m
_BASELINE_METRES = 100  # the length of the line on which rotation and scale are measured


def _is_in_section(ancestors: list[XmlElement]) -> bool:
    """Return whether an element with these ancestors is part of a profile or a cross-section."""
    return any(outer.name in _SECTIONS for outer in ancestors)


class _Walker:
    """Finds the geometries of a LandXML text, and passes its other elements to `leftovers`."""

    def __init__(self, text: str) -> None:
        self._text = text
        self.leftovers = UnconvertedPairs(text)

    def _add_positions(self, element: XmlElement, geometry: Geometry) -> None:
        """Append an element's positions to the geometry, or set its error if they are malformed."""
        inside, offset = markup.content(self._text, element), element.content[0]
        words = [(offset + word.start(), offset + word.end()) for word in _WORD.finditer(inside)]
        if not words and (misplaced := _IN_ATTRIBUTES.search(self._text, *element.tag)):
            geometry.error = Message("convert.bad_position", text=quote(misplaced[0].strip()))
            return
        # The count of numbers in a position. A single point has all the words, which may be none.
        step = _LISTS.get(element.name, len(words))
        if step not in (0, 2, 3) or len(words) % (step or 1):
            geometry.error = Message("convert.bad_position", text=quote(inside))
            return
        for first in range(0, len(words), step or 1):
            north, east, *height = words[first : first + step]
            geometry.points.append((east, north, height[0] if height else NOWHERE))

    def geometries(self) -> Iterator[Geometry]:
        """Yield a geometry for each element named in `_FEATURES`, and for any other element with positions.

        Positions inside a feature belong to that feature's geometry. A curve's centre is recorded together
        with the curve's two ends, so that it can be moved to match them.
        """
        current: Geometry | None = None
        # The index of each point of the current curve, by its element's name.
        curve_points: dict[str, int] = {}
        for element, ancestors in markup.elements(self._text):
            if element.name in _POINTS or (element.name in _LISTS and not _is_in_section(ancestors)):
                owner = next((outer for outer in reversed(ancestors) if outer.name in _FEATURES), element)
                if current and current.start != owner.tag[0]:  # one parcel within another
                    yield current
                    current, curve_points = None, {}
                current = current or Geometry(owner.tag[0])
                count = len(current.points)
                self._add_positions(element, current)
                if ancestors and ancestors[-1].name == "Curve" and len(current.points) > count:
                    curve_points[element.name] = count
            elif element.name == "Curve":
                if current and {"Start", "End", "Center"} <= curve_points.keys():
                    current.centres.append(
                        (curve_points["Center"], curve_points["Start"], curve_points["End"])
                    )
                curve_points = {}
            elif not _is_in_section(ancestors):
                self.leftovers.examine(element, ancestors[-1] if ancestors else None)
            if current and current.start == element.tag[0]:
                yield current
                current = None
        if current:
            yield current


def _report_stale_values(text: str, conversion: Conversion) -> None:
    """Report the values that stay as they were although the points have moved.

    Attributes of latitude and longitude get a warning. Lengths, radii and directions are the design's own
    figures; the report gives the rotation and the scale by which they now differ from the points.
    """
    if names := tuple(dict.fromkeys(_GEOGRAPHIC_ATTRIBUTES.findall(text))):
        conversion.report.warn(Message("convert.position_attributes", names=names), of_output=True)
    places = [complex(*sample.before) for sample in conversion.report.samples if sample.status.converted]
    names = tuple(name for name, _ in Counter(_MEASURES.findall(text)).most_common())
    if not places or not names:
        return
    baseline = np.array([places[0], places[0] + _BASELINE_METRES])
    result = conversion.transformer().transform(baseline.real, baseline.imag)
    # As a complex number, the new baseline over the old has the rotation as angle and the scale as modulus.
    ratio = complex(np.diff(result.north)[0], np.diff(result.east)[0]) / _BASELINE_METRES
    if math.isfinite(ratio.real) and abs(ratio - 1) > _NEGLIGIBLE_CHANGE:
        seconds, ppm = math.degrees(np.angle(ratio)) * 3600, (abs(ratio) - 1) * 1e6
        message = Message("delivery.landxml_measures", names=names, seconds=seconds, ppm=ppm)
        if abs(ratio - 1) > _NOTICEABLE_CHANGE:
            conversion.report.warn(message)
        else:
            conversion.report.note(message)


def convert(text: Text, inspection: Inspection, output: Output) -> None:
    """Convert the points of a LandXML file and update its <CoordinateSystem>. The rest of the text is kept.

    A file with five to nine decimals keeps that many, unless the user chooses a number. A change of heights
    is refused if the file also has heights apart from its points, as in a profile. Coordinates and measures
    that stay as they were are reported.
    """
    whole = markup.read_checked_xml(text)
    header = LandXmlHeader(whole)
    header.check_units()
    options = inspection.options
    if inspection.writing.decimals is None and (precise := _DECIMALS.search(whole)):
        options = options.replacing(replace(inspection.writing, decimals=len(precise[1])))
    conversion = inspection.run(inspection.resolve(header.evidence, options=options))
    conversion.checks.heights.record_captions([header.height_caption])
    if conversion.route.changes_heights and (separate := _SEPARATE_HEIGHTS.search(whole)):
        raise SokuchiError("delivery.landxml_heights", name=separate[1] or separate[2])
    document, walker = EditableText(whole, conversion), _Walker(whole)
    document.convert(walker.geometries())
    walker.leftovers.report_unconverted(document, conversion)
    _report_stale_values(whole, conversion)
    if conversion.route.changes_heights and (names := tuple(dict.fromkeys(_HEIGHT_RANGE.findall(whole)))):
        conversion.report.warn(Message("delivery.landxml_range", names=names))
    for span, words in header.edits(conversion):
        document.replace(span, words)
    text.write(output(text.file.suffix or ".xml"), document.pieces())
