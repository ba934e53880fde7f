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
from sokuchi.formats.geojson.walker import DECODER, FIRST_FEATURES, JsonScanner, check_nesting
from sokuchi.heights import Height
from sokuchi.io import numerals
from sokuchi.io.features import WGS84, crs_member, crs_name
from sokuchi.io.refusals import NoCoordinatesError
from sokuchi.io.streams import Output, Text
from sokuchi.pipeline.conversion import Conversion
from sokuchi.pipeline.format import Format
from sokuchi.pipeline.geometries import EditableText, Geometry, LineFinder, Span
from sokuchi.pipeline.inspection import Inspection
from sokuchi.pipeline.traits import Holds
from sokuchi.systems import System
from sokuchi.tables import attributes

_BATCH_CHARACTERS = 400_000  # characters of the file that the fast path takes at once
_WORTH_A_BATCH = 20  # the fewest simple features in a row for which the fast path is used
_CRS_NAME = re.compile(r'"name"\s*:\s*"([^"\\]*)"')


def recognise(text: Text) -> bool:
    """Return whether the text starts like a JSON object."""
    return text.start.lstrip().startswith("{")


def _read_properties(properties: str) -> list[tuple[str, str]]:
    """Parse a feature's properties into (name, text). A value that is no string or number becomes ""."""
    members = DECODER.decode(properties or "null")
    if not isinstance(members, dict):
        return []
    return [(name, value if isinstance(value, str) else "") for name, value in members.items()]


def _read_crs(crs: Any) -> Definition:
    """Return the system that the decoded value of a `crs` member defines. None defines nothing."""
    if crs is None:
        return Definition()
    properties = crs.get("properties") if isinstance(crs, dict) else None
    stated = (properties.get("name") or properties.get("code")) if isinstance(properties, dict) else None
    name = str(stated or crs)
    # A name that ends in a single code, such as urn:ogc:def:crs:EPSG::6677, is reduced to that code.
    last_code = re.fullmatch(r"[^\s+,]*[^\s\d+,](\d{4,6})", name, re.ASCII)
    name = last_code[1] if last_code else name
    return Definition.read(lambda: System.parse(name), codes.vertical_of(name))


def _new_crs_name(conversion: Conversion) -> str:
    """Return the system's name for the output's `crs` member, and report if it omits the kind of height.

    A GIS that does not know an EPSG code assumes WGS 84. So the recent code for the elevations of 2024 is
    written only if the user gave it.
    """
    route = conversion.route
    vertical, given = route.new_vertical, (route.vertical, codes.vertical_of(route.target))
    is_too_new = vertical and vertical.kind == Height.ELEVATION_2024 and vertical not in given
    name = crs_name(conversion.target, None if is_too_new else vertical)
    conversion.report_unstated_heights(codes.vertical_of(name))
    return name


def _split_into_batches(features: Sequence[fast_path.Found]) -> Iterator[tuple[bool, list[fast_path.Found]]]:
    """Split the features into batches, keeping their order, and yield (suits the fast path, features).

    Only a long run of simple features suits the fast path. The other batches are for the walker, and may be
    empty.
    """
    for_walker: list[fast_path.Found] = []
    # A feature's item 0 is its start. Item 1, the start of its coordinates, is 0 unless it is simple.
    for is_simple, group in itertools.groupby(features, key=lambda feature: feature[1] > 0):
        run = list(group)
        if not is_simple or len(run) < _WORTH_A_BATCH:
            for_walker += run
            continue
        yield False, for_walker
        for_walker = []
        for _, batch in itertools.groupby(run, key=lambda feature: feature[0] // _BATCH_CHARACTERS):
            yield True, list(batch)
    yield False, for_walker


def _convert_features(document: EditableText, walker: JsonScanner, conversion: Conversion) -> None:
    """Convert the features of a collection, by the fast path where possible and else by the walker.

    The first features always go to the walker, which collects the names of their properties.
    """
    needs_properties = conversion.listener or document.read_attributes
    allows_fast_path = not needs_properties and (conversion.writing.decimals or 0) <= numerals.MOST_DECIMALS
    features = walker.features
    walked = FIRST_FEATURES if allows_fast_path else len(features)
    batches = itertools.chain([(False, features[:walked])], _split_into_batches(features[walked:]))
    for is_simple, batch in batches:
        simple = fast_path.FeatureBatch(document, batch) if is_simple else None
        if simple and simple.is_regular:
            simple.convert(conversion)
            conversion.progress(batch[-1][0] / len(document.text))
        elif batch:
            document.convert(walker.geometry(start, Geometry(start)) for start, _, _, _ in batch)


def convert(text: Text, inspection: Inspection, output: Output) -> None:
    """Convert a feature collection, a feature or a geometry, keeping its layout. Update `crs` and `bbox`."""
    lines = LineFinder(text.read())
    check_nesting(lines.text)
    attribute = inspection.options[attributes.HeightAttribute].height_attribute
    walker, start = JsonScanner(lines, attribute), lines.text.index("{")
    root = walker.members(start)
    if not root.keys() & {"features", "geometry", "geometries", "coordinates"}:
        raise NoCoordinatesError("convert.not_geojson")
    last = max(end for _, end in root.values())
    if lines.text[last:].strip() != "}":
        raise lines.error("convert.json_broken", last)

    crs = walker.value(root["crs"][0])[0] if "crs" in root else None
    conversion = inspection.start(Evidence(definition=_read_crs(crs), presumed=WGS84))
    document = EditableText(lines.text, conversion)
    document.read_attributes = attributes.read if attribute else None
    document.read_about = _read_properties
    attributes.chosen_attribute(conversion)

    if "features" in root:
        _convert_features(document, walker, conversion)
        if bounds := walker.bounds(root):
            document.enclose_all(bounds)
    else:
        document.convert([walker.geometry(start, Geometry(start), top=True)])
    if attribute and attribute not in walker.names:
        raise attributes.unknown_attribute_error(attribute, list(walker.names))
    attributes.report_unconverted(walker.names, conversion)
    _write_crs(document, root, start, conversion)
    text.write(output(text.file.suffix or ".geojson"), document.pieces())


def _write_crs(document: EditableText, root: dict[str, Span], start: int, conversion: Conversion) -> None:
    """Make the `crs` member name the target, and report if the output does not state its kind of height.

    A missing member is added only if the target is not WGS 84. `root` has the members of the top object,
    whose opening brace is at `start`.
    """
    if "crs" in root:
        if name := _CRS_NAME.search(document.text, *root["crs"]):
            document.replace(name.span(1), _new_crs_name(conversion))
        else:
            document.replace(root["crs"], crs_member(_new_crs_name(conversion)))
    elif conversion.target == WGS84:
        conversion.report_unstated_heights(None)
    else:
        # Before the features, where readers that stream look for it.
        document.replace((start + 1, start + 1), f'"crs": {crs_member(_new_crs_name(conversion))}, ')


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
