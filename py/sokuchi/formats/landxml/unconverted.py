"""Coordinates that a LandXML file keeps where the schema has none. They are not moved, but counted and named.

Programs put them into elements of their own, into attributes, and into a Feature's properties. A pair of
numbers is taken for a position if it lies among the file's points.
"""

import html
import re
from typing import NamedTuple

import numpy as np

from sokuchi.geodesy.box import JAPAN
from sokuchi.messages import quote
from sokuchi.pipeline import markup
from sokuchi.pipeline.conversion import Conversion
from sokuchi.pipeline.geometries import EditableText
from sokuchi.pipeline.markup import XmlElement
from sokuchi.tables.read.titles import titled_pair

_NUMBER = re.compile(r"\s*-?\d+(?:\.\d*)?\s*")
_PAIR = re.compile(r"\s*(-?\d+\.\d+)[\s,]+(-?\d+\.\d+)(?:[\s,]+-?[\d.]+)*\s*")
_MARGIN = 1000  # metres round the file's points
_LEAST_COORDINATE = 1000  # metres. A smaller number may well be a length, a station or an offset.
_LEAST_SHIFT = 0.0001  # metres: a pair that would move no farther is still right as it stands


class _Value(NamedTuple):
    """A single number that a property or an element holds."""

    label: str
    number: float
    parent: XmlElement | None


class _Candidate(NamedTuple):
    """A pair of numbers that may be a position, with the name and the start of its element."""

    name: str
    start: int
    north: float
    east: float


class UnconvertedPairs:
    """Finds coordinates where the LandXML schema defines none, and reports them as not converted."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._candidates: list[_Candidate] = []
        self._previous: _Value | None = None  # the last single number, which may pair with the next

    def examine(self, element: XmlElement, parent: XmlElement | None) -> None:
        """Record any pair of numbers in an element that the schema does not define as a position."""
        if element.name == "F":  # a triangle's three point numbers, of which a surface has millions
            return
        spans = markup.attributes(self._text, element)
        attributes = {name: html.unescape(self._text[slice(*span)]) for name, span in spans.items()}
        self._examine_attributes(element, attributes)
        if element.name == "Property":
            label, value = attributes.get("label", ""), attributes.get("value", "")
        elif self._text.find("<", *element.content) < 0:
            label, value = element.name, self._text[slice(*element.content)]
        else:
            return
        if pair := _PAIR.fullmatch(value):
            north, east = float(pair[1]), float(pair[2])
            if np.hypot(north, east) > _LEAST_COORDINATE:
                self._add(element, [label], north, east)
        elif _NUMBER.fullmatch(value):
            self._pair_with_previous(element, _Value(label, float(value), parent))

    def _examine_attributes(self, element: XmlElement, attributes: dict[str, str]) -> None:
        """Record two numeric attributes as a possible position if they are named like coordinates, as x and
        y.
        """
        names = [name for name, value in attributes.items() if _NUMBER.fullmatch(value)]
        if len(names) > 1 and (pair := titled_pair(names)):
            north, east = (names[index] for index in pair)
            if not north.lower().endswith("latitude"):  # those of the schema get a warning of their own
                self._add(element, [north, east], float(attributes[north]), float(attributes[east]))

    def _pair_with_previous(self, element: XmlElement, second: _Value) -> None:
        """Record this number and the previous number as a pair, if together they look like a position.

        Their elements must have the same parent. In addition, their labels must be names of coordinates, or
        both numbers must be large.
        """
        first, self._previous = self._previous, second
        if not first or first.parent is not second.parent:
            return
        labels = [first.label, second.label]
        if titled_pair(labels) or min(abs(first.number), abs(second.number)) > _LEAST_COORDINATE:
            self._add(element, labels, first.number, second.number)

    def _add(self, element: XmlElement, labels: list[str], north: float, east: float) -> None:
        """Record a candidate, named for the report after its element and its labels."""
        name = element.name if labels == [element.name] else f"{element.name} {quote(', '.join(labels))}"
        self._candidates.append(_Candidate(f"<{name}>", element.tag[0], north, east))

    def report_unconverted(self, document: EditableText, conversion: Conversion) -> None:
        """Count the candidates that are positions as not converted. Call it after converting the document.

        A pair is a position if it would move and would land among the file's points, or if it is a latitude
        and a longitude in Japan and the datum changes.
        """
        if not self._candidates:
            return
        first, second = np.array([(pair.north, pair.east) for pair in self._candidates]).T
        are_positions = np.zeros(first.size, bool)
        for north, east in ((first, second), (second, first)):  # a CAD program may put its x first
            new = conversion.transformer().transform(north, east)
            points = np.column_stack([new.east, new.north])
            low, high = document.whole.low[:2] - _MARGIN, document.whole.high[:2] + _MARGIN
            has_moved = np.hypot(new.north - north, new.east - east) > _LEAST_SHIFT
            are_positions |= has_moved & ((points >= low) & (points <= high)).all(axis=1)
            if conversion.source.datum.horizontal != conversion.target.datum.horizontal:
                are_positions |= JAPAN.holds(north, east)  # latitude and longitude, on the old datum
        positions = [
            pair for pair, is_position in zip(self._candidates, are_positions, strict=True) if is_position
        ]
        conversion.record_skipped(
            [document.line_at(pair.start) for pair in positions], [pair.name for pair in positions]
        )
