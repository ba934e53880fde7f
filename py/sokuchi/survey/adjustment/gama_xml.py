"""Reading GNU Gama's input, gama-local XML, as chapter 2 of its manual defines it."""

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

_MM, _CC, _GON = 1e-3, math.pi / 2e6, math.pi / 200
_MAX_CORRELATED = 300  # measures that are correlated with each other
_SEXAGESIMAL = re.compile(r"([+-]?)(\d+)-(\d+)-(\d+\.?\d*)", re.ASCII)
# Older files name Gama's DTD. It is not read, and without it no entity can be defined.
_DOCTYPE = re.compile(rb"""<!DOCTYPE\s+gama-\w+\s+SYSTEM\s+(?:"[^"<>]*"|'[^'<>]*')\s*>""")
_COMPASS = {"n": 1 + 0j, "e": 1j, "s": -1 + 0j, "w": -1j}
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
    tag: str
    attributes: dict[str, str]
    line: int
    children: list["_Element"] = field(default_factory=list)
    text: list[str] = field(default_factory=list)

    def error(self, what: str) -> SokuchiError:
        return SokuchiError("network.gama_fault", tag=quote(self.tag), text=quote(what)).at_line(self.line)

    def get(self, name: str, default: str | None = None) -> str:
        if not (value := self.attributes.get(name, "").strip() or default) and default is None:
            raise SokuchiError("network.gama_lacks", tag=quote(self.tag), name=name).at_line(self.line)
        return value or ""

    def numbers(self, text: str) -> list[float]:
        try:
            return [read_number(word) for word in text.split()]
        except SokuchiError as error:
            raise error.at_line(self.line) from None

    def number(self, name: str, default: float | None = None) -> float:
        if default is not None and not self.get(name, ""):
            return default
        found = self.numbers(self.get(name))
        if len(found) != 1 or abs(found[0]) > 1e9:
            raise self.error(f"{name}={self.get(name)}")
        return found[0]

    def one_of(self, name: str, *allowed: str) -> str:
        if (value := self.get(name, allowed[0])) not in allowed:
            raise self.error(f"{name}={value}")
        return value

    def checked_children(self, *allowed: str) -> list["_Element"]:
        for child in self.children:
            if child.tag not in allowed:
                raise child.error(f"<{self.tag}>")
        return self.children


def _parse_xml(data: bytes) -> _Element:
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
    """`passive` are the measures that Gama leaves out, since a point is undeclared or not to be used."""

    network: Network
    description: str
    prior: float
    uses_prior: bool  # for standard deviations, in place of the σ0 that is found
    passive: list[Measure]
    tolerance: float  # tol-abs, in metres


class _Reader:
    def __init__(self, prior: float) -> None:
        self._prior = prior
        self.given: dict[str, list[float]] = {}
        self.roles: dict[str, list[str]] = {}  # for each axis: "", "fix", "adj" or "ADJ"
        self.groups: list[tuple[list[Measure], Floats | None]] = []
        self.single_target_sets: set[str] = set()  # of directions to one target, which Gama does not count

    def section(self, section: _Element) -> None:
        for element in section.checked_children(
            "point", "obs", "height-differences", "vectors", "coordinates"
        ):
            if element.tag == "point":
                self._read_point(element)
                continue
            read = list(self._read_group(element, section))
            measures, units = [own for own, _ in read], np.array([unit for _, unit in read])
            if len({own.target for own in measures if own.kind == MeasureKind.DIRECTION}) == 1:
                self.single_target_sets.add(str(id(element)))
            matrices = [child for child in element.children if child.tag == "cov-mat"]
            if matrices:
                self._add_correlated(measures, units, matrices[-1])
            else:
                self.groups += [([own], None) for own in measures]

    def _read_point(self, element: _Element, is_observed: bool = False) -> None:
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
        """Each measure, and the unit of its standard deviation."""
        tags = {"obs": tuple(_KINDS), "height-differences": ("dh",), "vectors": ("vec",)}
        for element in group.checked_children("cov-mat", *tags.get(group.tag, ("point",))):
            place = str(element.line)
            if element.tag == "point":
                self._read_point(element, is_observed=True)
                name = " ".join(element.get("id").split())
                kinds = [kind for kind in COORDINATES if element.get(kind, "")]
                yield from ((Measure(k, name, name, element.number(k), 0, place=place), _MM) for k in kinds)
            elif element.tag == "vec":
                a, b = (" ".join(element.get(end).split()) for end in ("from", "to"))
                if element.number("from_dh", 0) != element.number("to_dh", 0):
                    raise element.error("from_dh, to_dh")
                yield from ((Measure(k, a, b, element.number(k), 0, place=place), _MM) for k in COMPONENTS)
            elif element.tag != "cov-mat":
                yield self._read_measure(element, group, section)

    def _read_measure(self, element: _Element, group: _Element, section: _Element) -> tuple[Measure, float]:
        if strange := sorted(element.attributes.keys() - _ATTRIBUTES):
            raise element.error(strange[0])
        kind, default = _KINDS[element.tag]
        value, unit = _read_angle(element) if kind.is_angle else (element.number("val"), _MM)
        if kind == MeasureKind.ZENITH:
            value = min(value % math.tau, -value % math.tau)  # a reading on the second face
        if kind in (MeasureKind.DISTANCE, MeasureKind.SLOPE, MeasureKind.ZENITH) and not value > 0:
            raise element.error(f"val={element.get('val')}")
        a, b, c = [*section.numbers(section.get(default, "0")), None, None][:3]
        usual = (a or 0) + (b or 0) * (abs(value) / 1000) ** (1 if c is None else c)
        if kind == MeasureKind.RISE:
            usual = self._prior * math.sqrt(max(0, element.number("dist", 0)))
        station = element.get("from", group.get("from", "") or None)
        ends = [] if kind == MeasureKind.ANGLE else [element.get("to")]
        if kind == MeasureKind.ANGLE:
            ends = [
                element.get("fs", element.get("rs", "") or None),
                element.get("bs", element.get("to", "") or None),
            ]
        station, target, back = [*(" ".join(name.split()) for name in (station, *ends)), ""][:3]
        lift = element.number("to_dh", 0) - element.number("from_dh", group.number("from_dh", 0))
        measure = Measure(
            kind,
            station,
            target,
            value,
            element.number("stdev", usual) * unit,
            back,
            set=str(id(group)) if kind == MeasureKind.DIRECTION else "",
            lift=lift if kind in (MeasureKind.SLOPE, MeasureKind.ZENITH) else 0,
            place=str(element.line),
        )
        return measure, unit

    def _add_correlated(self, measures: list[Measure], units: Floats, element: _Element) -> None:
        """The matrix is cut wherever no covariance reaches across."""
        size, band = round(element.number("dim")), round(element.number("band"))
        numbers = element.numbers("".join(element.text))
        lengths = [min(band + 1, size - row) for row in range(size)] if size == len(measures) else None
        if lengths is None or band < 0 or sum(lengths) != len(numbers):
            raise SokuchiError("network.gama_matrix", count=len(measures)).at_line(element.line)
        rows = np.split(np.array(numbers), np.cumsum(lengths)[:-1]) if size else []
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
                own = [replace(m, sigma=sigma) for m, sigma in zip(measures[run], sigmas, strict=True)]
                self.groups.append((own, covariance))
                first = number + 1

    def is_declared(self, measure: Measure) -> bool:
        return all(end in self.roles for end in measure.ends)

    def is_active(self, measure: Measure) -> bool:
        if not self.is_declared(measure):
            return False
        return all(self.roles[end]["xyz".index(axis)] for end in measure.ends for axis in measure.kind.axes)


def _read_angle(element: _Element) -> tuple[float, float]:
    if not (parts := _SEXAGESIMAL.fullmatch(element.get("val"))):
        return element.number("val") * _GON, _CC
    degrees, minutes, seconds = map(float, parts.groups()[1:])
    if minutes > 60 or seconds > 60:
        raise element.error(f"val={element.get('val')}")
    return (3600 * degrees + 60 * minutes + seconds) / RHO * (-1 if parts[1] == "-" else 1), 1 / RHO


def _symmetric_from_band(rows: list[Floats]) -> Floats:
    upper = np.zeros((len(rows), len(rows)))
    for number, row in enumerate(rows):
        within = row[: len(rows) - number]
        upper[number, number : number + within.size] = within
    return upper + np.triu(upper, 1).T


def _check_measures(reader: _Reader) -> None:
    every = [measure for measures, _ in reader.groups for measure in measures]
    check_size(0, len(every))
    for own in filter(reader.is_declared, every):
        if not own.sigma > 1e-12:
            raise SokuchiError("network.no_weight", what=own.title)
        if own.kind not in COORDINATES and len(own.ends) < 2 + bool(own.back):
            raise SokuchiError("network.own_target", name=quote(own.station)).at_line(int(own.place))


def _build_network(reader: _Reader) -> tuple[Network, list[Measure]]:
    measures: list[Measure] = []
    correlated, passive = [], []
    for own, covariance in reader.groups:
        passive += [measure for measure in own if not reader.is_active(measure)]
        kept = [
            n
            for n, one in enumerate(own)
            if reader.is_active(one) and one.set not in reader.single_target_sets
        ]
        if covariance is not None and len(kept) > 1:
            correlated.append((len(measures), covariance[np.ix_(kept, kept)]))
        measures += [own[number] for number in kept]
    names = list(reader.given)
    given, roles = np.array(list(reader.given.values())), np.array(list(reader.roles.values()))
    if not measures and (
        undeclared := [end for own in passive for end in own.ends if end not in reader.roles]
    ):
        raise SokuchiError("network.all_undeclared", names=list_names(undeclared))
    if not measures or not np.isin(roles, ("adj", "ADJ")).any():
        raise SokuchiError("network.nothing_new")
    used: dict[str, set[str]] = {}
    for measure in measures:
        for end in measure.ends:
            used.setdefault(end, set()).update(measure.kind.axes)
    # Programs write adj="xyz" for a point of which only the position, or only the height, is observed.
    roles[
        np.array([[axis not in used.get(name, "xyz") for axis in "xyz"] for name in names]) & (roles != "fix")
    ] = ""
    is_blank = np.isnan(given) & (roles == "fix")
    if blank := [
        name
        for name, own in zip(names, is_blank.tolist(), strict=True)
        if used.get(name, set()) & set(itertools.compress("xyz", own))
    ]:
        raise SokuchiError("network.no_coordinates", names=list_names(blank))
    network = Network(
        names=names,
        given=np.where(roles == "", np.nan, given),
        free=np.isin(roles, ("adj", "ADJ")),
        datum=(roles == "ADJ") & np.isfinite(given),
        measures=measures,
        correlated=correlated,
    )
    return network, passive


def read(data: bytes) -> GamaFile:
    root = _parse_xml(data)
    if root.tag not in ("gama-local", "gama-xml") or [own.tag for own in root.children] != ["network"]:
        raise SokuchiError("network.not_gama", tag=quote(root.tag))
    top = root.children[0]
    parts = top.checked_children("description", "parameters", "points-observations")
    parameters = _Element("parameters", {}, top.line)
    for part in parts:
        if part.tag == "parameters":
            parameters = replace(part, attributes=parameters.attributes | part.attributes)
    if not (prior := parameters.number("sigma-apr", 10)) > 0:
        raise parameters.error("sigma-apr")
    reader = _Reader(prior)
    for part in parts:
        if part.tag == "points-observations":
            reader.section(part)
    _check_measures(reader)
    network, passive = _build_network(reader)
    x, y = (
        _COMPASS[letter] for letter in top.one_of("axes-xy", "ne", "sw", "es", "wn", "en", "nw", "se", "ws")
    )
    is_clockwise = top.one_of("angles", "left-handed", "right-handed") == "left-handed"
    network.turn = 1 if (y == 1j * x) == is_clockwise else -1
    network.north, network.east = complex(x.real, y.real), complex(x.imag, y.imag)
    description = " ".join(
        word for part in parts if part.tag == "description" for word in "".join(part.text).split()
    )
    uses_prior = parameters.one_of("sigma-act", "aposteriori", "apriori") == "apriori"
    return GamaFile(
        network, description, prior, uses_prior, passive, parameters.number("tol-abs", 1000) * _MM
    )
