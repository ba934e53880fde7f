"""GeoJSON (RFC 7946, and the `crs` member of the 2008 specification). Positions are east, north.

Parsing and dumping would change the layout, the escapes and the digits of properties, so the text is
walked in place and only the numbers of positions and boxes are replaced.
"""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any

from sokuchi import codes
from sokuchi.crs.axis_order import EAST_FIRST
from sokuchi.crs.evidence import Definition, Evidence
from sokuchi.formats.geojson import fast_path
from sokuchi.formats.geojson.walker import DECODER, FIRST_FEATURES, Walker, check_nesting
from sokuchi.heights import Height
from sokuchi.io import numerals
from sokuchi.io.features import WGS84, crs_member, crs_name
from sokuchi.io.refusals import NoCoordinatesError
from sokuchi.io.streams import Output, Text
from sokuchi.pipeline.conversion import Conversion
from sokuchi.pipeline.format import Format
from sokuchi.pipeline.geometries import Document, Geometry, LineFinder
from sokuchi.pipeline.inspection import Inspection
from sokuchi.pipeline.traits import Holds
from sokuchi.systems import System
from sokuchi.tables import attributes

_BATCH, _WORTH_A_BATCH = 400_000, 20  # characters; features
_CRS_NAME = re.compile(r'"name"\s*:\s*"([^"\\]*)"')


def recognise(text: Text) -> bool:
    return text.start.lstrip().startswith("{")


def _read_properties(properties: str) -> list[tuple[str, str]]:
    found = DECODER.decode(properties or "null")
    return (
        [(name, own if isinstance(own, str) else "") for name, own in found.items()]
        if isinstance(found, dict)
        else []
    )


def _read_crs(crs: Any) -> Definition:
    """Read the value of a `crs` member."""
    if crs is None:
        return Definition()
    properties = crs.get("properties") if isinstance(crs, dict) else None
    name = str((isinstance(properties, dict) and (properties.get("name") or properties.get("code"))) or crs)
    last_code = re.fullmatch(r"[^\s+,]*[^\s\d+,](\d{4,6})", name, re.ASCII)
    name = last_code[1] if last_code else name
    return Definition.read(lambda: System.parse(name), codes.vertical_of(name))


def _new_crs_name(conversion: Conversion) -> str:
    """A GIS that does not know a code assumes WGS 84, so 2024's is written only if it was given."""
    route = conversion.route
    vertical, given = route.new_vertical, (route.vertical, codes.vertical_of(route.target))
    is_too_new = vertical and vertical.kind == Height.ELEVATION_2024 and vertical not in given
    name = crs_name(conversion.target, None if is_too_new else vertical)
    conversion.tell_if_heights_unstated(codes.vertical_of(name))
    return name


def _split_into_batches(features: Sequence[fast_path.Found]) -> Iterator[tuple[bool, list[fast_path.Found]]]:
    """In batches, each with whether it has usual features only."""
    odd: list[fast_path.Found] = []
    for is_usual, group in itertools.groupby(features, key=lambda own: own[1] > 0):
        run = list(group)
        if not is_usual or len(run) < _WORTH_A_BATCH:
            odd += run
            continue
        yield False, odd
        odd = []
        yield from (
            (True, list(some)) for _, some in itertools.groupby(run, key=lambda own: own[0] // _BATCH)
        )
    yield False, odd


def _convert_features(document: Document, walker: Walker, conversion: Conversion) -> None:
    """The first ones are always walked, for the names of their properties."""
    has_more = conversion.listener or document.read_attributes
    is_quick = not has_more and (conversion.writing.decimals or 0) <= numerals.MOST_DECIMALS
    features, walked = walker.features, FIRST_FEATURES if is_quick else len(walker.features)
    for is_usual, some in itertools.chain([(False, features[:walked])], _split_into_batches(features[walked:])):
        if is_usual and (plain := fast_path.Features(document, some)).is_regular:
            plain.convert(conversion)
            conversion.progress(some[-1][0] / len(document.text))
        elif some:
            document.convert(walker.geometry(own[0], Geometry(own[0])) for own in some)


def convert(text: Text, inspection: Inspection, output: Output) -> None:
    lines = LineFinder(text.read())
    check_nesting(lines.text)
    attribute = inspection.options[attributes.HeightAttribute].height_attribute
    walker, start = Walker(lines, attribute), lines.text.index("{")
    root = walker.members(start)
    if not root.keys() & {"features", "geometry", "geometries", "coordinates"}:
        raise NoCoordinatesError("convert.not_geojson")
    last = max(end for _, end in root.values())
    if lines.text[last:].strip() != "}":
        raise lines.error("convert.json_broken", last)

    crs = walker.value(root["crs"][0])[0] if "crs" in root else None
    conversion = inspection.start(Evidence(definition=_read_crs(crs), presumed=WGS84))
    document = Document(lines.text, conversion)
    document.read_attributes = attributes.read if attribute else None
    document.read_about = _read_properties
    attributes.chosen(conversion)

    if "features" in root:
        _convert_features(document, walker, conversion)
        if bounds := walker.bounds(root):
            document.enclose_all(bounds)
    else:
        document.convert([walker.geometry(start, Geometry(start), top=True)])
    if attribute and attribute not in walker.names:
        raise attributes.unknown(attribute, list(walker.names))
    attributes.notice(walker.names, conversion)

    if "crs" in root:
        if name := _CRS_NAME.search(document.text, *root["crs"]):
            document.replace(name.span(1), _new_crs_name(conversion))
        else:
            document.replace(root["crs"], crs_member(_new_crs_name(conversion)))
    elif conversion.target == WGS84:
        conversion.tell_if_heights_unstated(None)
    else:
        # Before the features, where readers that stream look for it.
        document.replace((start + 1, start + 1), f'"crs": {crs_member(_new_crs_name(conversion))}, ')
    text.write(output(text.file.suffix or ".geojson"), document.pieces())


FORMAT = Format(
    name="geojson",
    title="GeoJSON",
    reads=Text,
    recognise=recognise,
    convert=convert,
    holds=Holds.COORDINATES | Holds.SYSTEM,
    axes=EAST_FIRST,
    takes=attributes.HeightAttribute.names(),
    suffixes=(".geojson",),
)
