"""Reads GNU Gama's input, gama-local XML, as chapter 2 of its manual defines it."""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from xml.parsers import expat

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.messages import quote
from sokuchi.notation import read_number
from sokuchi.result import Floats
from sokuchi.survey.adjustment.least_squares.model import (
    COMPONENTS,
    COORDINATES,
    RHO,
    Measure,
    MeasureKind,
    Network,
    list_names,
)
from sokuchi.survey.adjustment.least_squares.solver import check_size
from sokuchi.xmlcheck import check_xml

_MM = 1e-3  # metres
_CC = math.pi / 2e6  # radians in a centesimal second, which is 0.0001 gon
_GON = math.pi / 200  # radians
_MAX_CORRELATED = 300  # measures that may be correlated with each other
_MAX_NUMBER = 1e9  # the largest magnitude of a numeric attribute
_MIN_SIGMA = 1e-12  # metres or radians. A measure with no more than this has no usable weight.
_DEFAULT_SIGMA_APR, _DEFAULT_TOL_ABS = 10, 1000  # for a file that gives none; tol-abs is in mm
_SEXAGESIMAL = re.compile(r"([+-]?)(\d+)-(\d+)-(\d+\.?\d*)", re.ASCII)
# Older files name Gama's DTD. It is not read, and without it no entity can be defined.
_DOCTYPE = re.compile(rb"""<!DOCTYPE\s+gama-\w+\s+SYSTEM\s+(?:"[^"<>]*"|'[^'<>]*')\s*>""")
_COMPASS = {"n": 1 + 0j, "e": 1j, "s": -1 + 0j, "w": -1j}  # as north + i·east
# For each tag: its kind, and the attribute of <points-observations> that gives its default deviation.
_KINDS = {
    "direction": (MeasureKind.DIRECTION, "direction-stdev"),
    "angle": (MeasureKind.ANGLE, "angle-stdev"),
    "azimuth": (MeasureKind.AZIMUTH, "azimuth-stdev"),
    "distance": (MeasureKind.DISTANCE, "distance-stdev"),
    "s-distance": (MeasureKind.SLOPE, "distance-stdev"),
    "z-angle": (MeasureKind.ZENITH, "zenith-angle-stdev"),
    "dh": (MeasureKind.RISE, ""),
}
_ATTRIBUTES = {
    "from",
    "to",
    "bs",
    "fs",
    "rs",
    "val",
    "stdev",
    "dist",
    "from_dh",
    "to_dh",
    "bs_dh",
    "fs_dh",
    "extern",
}


@dataclass
class _Element:
    """An XML element and its line number. Its methods check what they read, and errors name the line."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list["_Element"] = field(default_factory=list)
    text: list[str] = field(default_factory=list)

    def error(self, detail: str) -> SokuchiError:
        """Return an error that says that `detail` is not allowed in this element."""
        return SokuchiError("network.gama_fault", tag=quote(self.tag), text=quote(detail)).at_line(self.line)

    def get(self, name: str, default: str | None = None) -> str:
        """Return an attribute's stripped text. If it is absent or blank, return the default or raise."""
        value = self.attributes.get(name, "").strip()
        if value:
            return value
        if default is None:
            raise SokuchiError("network.gama_lacks", tag=quote(self.tag), name=name).at_line(self.line)
        return default

    def numbers(self, text: str) -> list[float]:
        """Parse a text of numbers that are separated by blanks. An error names this element's line."""
        try:
            return [read_number(word) for word in text.split()]
        except SokuchiError as error:
            raise error.at_line(self.line) from None

    def number(self, name: str, default: float | None = None) -> float:
        """Return an attribute as one number. If it is absent or blank, return the default or raise."""
        if default is not None and not self.get(name, ""):
            return default
        found = self.numbers(self.get(name))
        if len(found) != 1 or abs(found[0]) > _MAX_NUMBER:
            raise self.error(f"{name}={self.get(name)}")
        return found[0]

    def one_of(self, name: str, *allowed: str) -> str:
        """Return an attribute that must have one of the allowed values. The first is the default."""
        if (value := self.get(name, allowed[0])) not in allowed:
            raise self.error(f"{name}={value}")
        return value

    def checked_children(self, *allowed: str) -> list["_Element"]:
        """Return the child elements, or raise if one has a tag that is not allowed."""
        for child in self.children:
            if child.tag not in allowed:
                raise child.error(f"<{self.tag}>")
        return self.children


def _parse_xml(data: bytes) -> _Element:
    """Check that the XML is safe to read, and return its root element. Tags lose their namespace prefix."""
    data = _DOCTYPE.sub(lambda match: b"\n" * match[0].count(b"\n"), data, count=1)
    check_xml([data])
    parser, open_elements = expat.ParserCreate(), [_Element("", {}, 0)]

    def enter(tag: str, attributes: dict[str, str]) -> None:
        element = _Element(tag.rpartition(":")[2], attributes, parser.CurrentLineNumber)
        open_elements[-1].children.append(element)
        open_elements.append(element)

    parser.StartElementHandler = enter
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.CharacterDataHandler = lambda text: open_elements[-1].text.append(text)
    parser.Parse(data, True)
    return open_elements[0].children[0]


@dataclass(frozen=True)
class GamaFile:
    """The network in a gama-local file, and the file's parameters."""

    network: Network
    description: str
    prior: float  # sigma-apr, the a priori σ0
    uses_prior: bool  # whether standard deviations are scaled by the prior, and not by the estimated σ0
    passive: list[Measure]  # left out, because a point is undeclared, or neither fixed nor adjusted
    tolerance: float  # tol-abs, in metres


class _Reader:
    """Collects the points and measures of a file's <points-observations> elements."""

    def __init__(self, prior: float) -> None:
        self._prior = prior
        self.given: dict[str, list[float]] = {}  # x, y and z, or NaN
        # For each axis: "", "fix", "adj", or "ADJ" if the coordinate also defines a free net's datum.
        self.roles: dict[str, list[str]] = {}
        # Correlated measures with their covariance matrix, or a single measure with None.
        self.groups: list[tuple[list[Measure], Floats | None]] = []
        self.single_target_sets: set[str] = set()  # sets of directions that Gama does not count

    def section(self, section: _Element) -> None:
        """Add the points and measures of one <points-observations> element."""
        for element in section.checked_children(
            "point", "obs", "height-differences", "vectors", "coordinates"
        ):
            if element.tag == "point":
                self._read_point(element)
                continue
            with_units = list(self._read_group(element, section))
            measures, units = (
                [measure for measure, _ in with_units],
                np.array([unit for _, unit in with_units]),
            )
            if len({measure.target for measure in measures if measure.kind == MeasureKind.DIRECTION}) == 1:
                self.single_target_sets.add(str(id(element)))
            matrices = [child for child in element.children if child.tag == "cov-mat"]
            if matrices:
                self._add_correlated(measures, units, matrices[-1])
            else:
                self.groups += [([measure], None) for measure in measures]

    def _read_point(self, element: _Element, is_observed: bool = False) -> None:
        """Record a <point>'s coordinates and its role on each axis.

        A later declaration replaces earlier coordinates, but raises if it changes a fixed one. Observed
        coordinates, those inside <coordinates>, only fill gaps.
        """
        name = " ".join(element.get("id").split())
        given, roles = self.given.setdefault(name, [math.nan] * 3), self.roles.setdefault(name, [""] * 3)
        for axis, letter in enumerate("xyz"):
            value = element.number(letter, math.nan)
            if math.isnan(given[axis]):
                given[axis] = value
            elif abs(value - given[axis]) > 0 and not is_observed and roles[axis] == "fix":
                raise SokuchiError("network.known_twice", name=quote(name)).at_line(element.line)
            elif math.isfinite(value) and not is_observed:
                given[axis] = value
        for role in ("adj", "fix"):
            letters = element.get(role, "")
            if letters.lower() not in ("", "xy", "z", "xyz"):
                raise element.error(f"{role}={letters}")
            for letter in letters:
                axis = "xyz".index(letter.lower())
                roles[axis] = "ADJ" if role == "adj" and letter.isupper() else role

    def _read_group(self, group: _Element, section: _Element) -> Iterator[tuple[Measure, float]]:
        """Yield each measure in a group, with the unit of its standard deviation in metres or radians.

        Vectors and observed coordinates get a deviation of 0 here, which the group's <cov-mat> replaces. A
        <point> among observed coordinates is also recorded as a point.
        """
        tags = {"obs": tuple(_KINDS), "height-differences": ("dh",), "vectors": ("vec",)}
        for element in group.checked_children("cov-mat", *tags.get(group.tag, ("point",))):
            place = str(element.line)
            if element.tag == "point":
                self._read_point(element, is_observed=True)
                name = " ".join(element.get("id").split())
                kinds = [kind for kind in COORDINATES if element.get(kind, "")]
                yield from (
                    (Measure(kind, name, name, element.number(kind), 0, place=place), _MM) for kind in kinds
                )
            elif element.tag == "vec":
                station, target = (" ".join(element.get(end).split()) for end in ("from", "to"))
                if element.number("from_dh", 0) != element.number("to_dh", 0):
                    raise element.error("from_dh, to_dh")
                yield from (
                    (Measure(kind, station, target, element.number(kind), 0, place=place), _MM)
                    for kind in COMPONENTS
                )
            elif element.tag != "cov-mat":
                yield self._read_measure(element, group, section)

    def _read_measure(self, element: _Element, group: _Element, section: _Element) -> tuple[Measure, float]:
        """Return an element's measure, and the unit of its standard deviation in metres or radians."""
        if unknown_attributes := sorted(element.attributes.keys() - _ATTRIBUTES):
            raise element.error(unknown_attributes[0])
        kind, stdev_attribute = _KINDS[element.tag]
        value, unit = _read_angle(element) if kind.is_angle else (element.number("val"), _MM)
        if kind == MeasureKind.ZENITH:
            value = min(value % math.tau, -value % math.tau)  # it may have been read on the second face
        if kind in (MeasureKind.DISTANCE, MeasureKind.SLOPE, MeasureKind.ZENITH) and not value > 0:
            raise element.error(f"val={element.get('val')}")
        # The default is a + b·Dᶜ, with D in kilometres. The file may leave out c, or both b and c.
        a, b, c = [*section.numbers(section.get(stdev_attribute, "0")), None, None][:3]
        default_stdev = (a or 0) + (b or 0) * (abs(value) / 1000) ** (1 if c is None else c)
        if kind == MeasureKind.RISE:
            default_stdev = self._prior * math.sqrt(max(0, element.number("dist", 0)))
        station, target, back = _read_ends(element, group, kind)
        lift = element.number("to_dh", 0) - element.number("from_dh", group.number("from_dh", 0))
        measure = Measure(
            kind,
            station,
            target,
            value,
            element.number("stdev", default_stdev) * unit,
            back,
            set=str(id(group)) if kind == MeasureKind.DIRECTION else "",
            lift=lift if kind in (MeasureKind.SLOPE, MeasureKind.ZENITH) else 0,
            place=str(element.line),
        )
        return measure, unit

    def _add_correlated(self, measures: list[Measure], units: Floats, element: _Element) -> None:
        """Add measures with the banded covariance matrix in a <cov-mat> element.

        They are split into separate groups wherever no covariance reaches across. Raise if the matrix has the
        wrong size, is not positive definite, or correlates too many measures.
        """
        size, band = round(element.number("dim")), round(element.number("band"))
        numbers = element.numbers("".join(element.text))
        lengths = [min(band + 1, size - row) for row in range(size)] if size == len(measures) else None
        if lengths is None or band < 0 or sum(lengths) != len(numbers):
            raise SokuchiError("network.gama_matrix", count=len(measures)).at_line(element.line)
        rows = np.split(np.array(numbers), np.cumsum(lengths)[:-1]) if size else []
        # `first` is the first row of the current group, and `reach` the last that it is correlated with.
        first = reach = 0
        for number, row in enumerate(rows):
            reach = max(reach, number + int(np.flatnonzero(row).max(initial=0)))
            if reach - first >= _MAX_CORRELATED:
                raise SokuchiError("network.gama_run", limit=_MAX_CORRELATED).at_line(element.line)
            if reach == number:
                run = slice(first, number + 1)
                covariance = _symmetric_from_band(rows[run]) * np.outer(units[run], units[run])
                if np.linalg.eigvalsh(covariance)[0] <= 0:
                    raise SokuchiError("network.bad_covariance").at_line(element.line)
                sigmas = np.sqrt(covariance.diagonal()).tolist()
                members = [
                    replace(measure, sigma=sigma)
                    for measure, sigma in zip(measures[run], sigmas, strict=True)
                ]
                self.groups.append((members, covariance))
                first = number + 1

    def is_declared(self, measure: Measure) -> bool:
        """Return whether the file declares every point of the measure."""
        return all(end in self.roles for end in measure.ends)

    def is_active(self, measure: Measure) -> bool:
        """Return whether every coordinate that the measure depends on is either fixed or adjusted."""
        if not self.is_declared(measure):
            return False
        return all(self.roles[end]["xyz".index(axis)] for end in measure.ends for axis in measure.kind.axes)


def _read_ends(element: _Element, group: _Element, kind: MeasureKind) -> tuple[str, str, str]:
    """Return the names of a measure's station, target and back sight. Only an angle has a back sight."""
    station = element.get("from", group.get("from", "") or None)
    if kind == MeasureKind.ANGLE:
        target = element.get("fs", element.get("rs", "") or None)
        back = element.get("bs", element.get("to", "") or None)
    else:
        target, back = element.get("to"), ""
    return " ".join(station.split()), " ".join(target.split()), " ".join(back.split())


def _read_angle(element: _Element) -> tuple[float, float]:
    """Return an element's angle and the unit of its standard deviation, both in radians.

    An angle in gons has its deviation in centesimal seconds, and one written d-m-s has it in seconds.
    """
    parts = _SEXAGESIMAL.fullmatch(element.get("val"))
    if not parts:
        return element.number("val") * _GON, _CC
    degrees, minutes, seconds = map(float, parts.groups()[1:])
    if minutes > 60 or seconds > 60:
        raise element.error(f"val={element.get('val')}")
    sign = -1 if parts[1] == "-" else 1
    return (3600 * degrees + 60 * minutes + seconds) / RHO * sign, 1 / RHO


def _symmetric_from_band(rows: list[Floats]) -> Floats:
    """Return the full symmetric matrix whose upper band is given row by row, from the diagonal on."""
    upper = np.zeros((len(rows), len(rows)))
    for number, row in enumerate(rows):
        within = row[: len(rows) - number]
        upper[number, number : number + within.size] = within
    return upper + np.triu(upper, 1).T


def _check_measures(reader: _Reader) -> None:
    """Raise if there are too many measures, or if one has no weight or names the same point twice."""
    measures = [measure for group, _ in reader.groups for measure in group]
    check_size(0, len(measures))
    for measure in filter(reader.is_declared, measures):
        if not measure.sigma > _MIN_SIGMA:
            raise SokuchiError("network.no_weight", what=measure.title)
        points_needed = 3 if measure.back else 2
        if measure.kind not in COORDINATES and len(measure.ends) < points_needed:
            raise SokuchiError("network.own_target", name=quote(measure.station)).at_line(int(measure.place))


def _select_measures(reader: _Reader) -> tuple[list[Measure], list[tuple[int, Floats]], list[Measure]]:
    """Return the measures to adjust, their covariances, and the passive (unused) measures.

    The covariances are in the form of `Network.correlated`. The directions of a set that has only one target
    are dropped, but are not listed as passive for that reason.
    """
    measures: list[Measure] = []
    correlated, passive = [], []
    for group, covariance in reader.groups:
        passive += [measure for measure in group if not reader.is_active(measure)]
        kept = [
            number
            for number, measure in enumerate(group)
            if reader.is_active(measure) and measure.set not in reader.single_target_sets
        ]
        if covariance is not None and len(kept) > 1:
            correlated.append((len(measures), covariance[np.ix_(kept, kept)]))
        measures += [group[number] for number in kept]
    return measures, correlated, passive


def _build_network(reader: _Reader) -> tuple[Network, list[Measure]]:
    """Return the network to adjust, and the passive measures that are left out of it.

    Raise if there is nothing to adjust, or if a measure needs a fixed coordinate that has no value.
    """
    measures, correlated, passive = _select_measures(reader)
    names = list(reader.given)
    given, roles = np.array(list(reader.given.values())), np.array(list(reader.roles.values()))
    if not measures:
        undeclared = [end for measure in passive for end in measure.ends if end not in reader.roles]
        if undeclared:
            raise SokuchiError("network.all_undeclared", names=list_names(undeclared))
    if not measures or not np.isin(roles, ("adj", "ADJ")).any():
        raise SokuchiError("network.nothing_new")

    observed_axes: dict[str, set[str]] = {}
    for measure in measures:
        for end in measure.ends:
            observed_axes.setdefault(end, set()).update(measure.kind.axes)
    # Programs write adj="xyz" for a point of which only the position, or only the height, is observed.
    is_unobserved = np.array(
        [[axis not in observed_axes.get(name, "xyz") for axis in "xyz"] for name in names]
    )
    roles[is_unobserved & (roles != "fix")] = ""

    is_blank = np.isnan(given) & (roles == "fix")
    without_coordinates = [
        name
        for name, is_axis_blank in zip(names, is_blank.tolist(), strict=True)
        if observed_axes.get(name, set()) & set(itertools.compress("xyz", is_axis_blank))
    ]
    if without_coordinates:
        raise SokuchiError("network.no_coordinates", names=list_names(without_coordinates))
    network = Network(
        names=names,
        given=np.where(roles == "", np.nan, given),
        free=np.isin(roles, ("adj", "ADJ")),
        datum=(roles == "ADJ") & np.isfinite(given),
        measures=measures,
        correlated=correlated,
    )
    return network, passive


def _orient_axes(network: Network, element: _Element) -> None:
    """Set the network's sense of rotation, north and east from the attributes of <network>."""
    letters = element.one_of("axes-xy", "ne", "sw", "es", "wn", "en", "nw", "se", "ws")
    x, y = (_COMPASS[letter] for letter in letters)
    are_angles_clockwise = element.one_of("angles", "left-handed", "right-handed") == "left-handed"
    are_axes_clockwise = y == 1j * x
    network.turn = 1 if are_axes_clockwise == are_angles_clockwise else -1
    network.north, network.east = complex(x.real, y.real), complex(x.imag, y.imag)


def read(data: bytes) -> GamaFile:
    """Parse the content of a gama-local file. Raise SokuchiError if it is not valid."""
    root = _parse_xml(data)
    if root.tag not in ("gama-local", "gama-xml") or [child.tag for child in root.children] != ["network"]:
        raise SokuchiError("network.not_gama", tag=quote(root.tag))
    network_element = root.children[0]
    parts = network_element.checked_children("description", "parameters", "points-observations")
    parameters = _Element("parameters", {}, network_element.line)
    for part in parts:
        if part.tag == "parameters":
            parameters = replace(part, attributes=parameters.attributes | part.attributes)
    prior = parameters.number("sigma-apr", _DEFAULT_SIGMA_APR)
    if not prior > 0:
        raise parameters.error("sigma-apr")
    reader = _Reader(prior)
    for part in parts:
        if part.tag == "points-observations":
            reader.section(part)
    _check_measures(reader)
    network, passive = _build_network(reader)
    _orient_axes(network, network_element)
    description = " ".join(
        word for part in parts if part.tag == "description" for word in "".join(part.text).split()
    )
    uses_prior = parameters.one_of("sigma-act", "aposteriori", "apriori") == "apriori"
    tolerance = parameters.number("tol-abs", _DEFAULT_TOL_ABS) * _MM
    return GamaFile(network, description, prior, uses_prior, passive, tolerance)
