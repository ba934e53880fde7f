"""Recognises the files that we know but do not convert: geodata in other formats, and documents."""

import re
import struct
from contextlib import suppress
from enum import Enum, auto
from pathlib import PurePosixPath
from typing import NamedTuple

from sokuchi import archives
from sokuchi.errors import SokuchiError
from sokuchi.io import rasters
from sokuchi.io.refusals import DocumentError
from sokuchi.io.streams import InputFile
from sokuchi.messages import Name


class Category(Enum):
    """What sort of content an unsupported format holds."""

    GEODATA = auto()  # or what may hold some, such as an archive
    DOCUMENT = auto()


class UnsupportedFormat(NamedTuple):
    """A format that we recognise but do not convert.

    It is known by one of its `suffixes`, which are separated by blanks, or by the pattern `start` for its
    first bytes. `instead` names the formats to export it as, and is empty for a raster.
    """

    title: str
    suffixes: str = ""
    start: bytes = b""
    instead: str = "Shapefile, GeoJSON"
    kind: Category = Category.GEODATA

    @property
    def refusal(self) -> SokuchiError:
        """Return the error that tells the user why such a file is not converted, and what to do."""
        if self.kind is Category.DOCUMENT:
            return DocumentError("convert.document")
        key = "convert.other_format" if self.instead else "convert.raster"
        return SokuchiError(key, title=_TITLES.get(self.title, self.title), instead=self.instead)


# The titles that need translating. The others are names, the same in every language.
_TITLES = {
    ".aux.xml": Name(
        "format",
        en="an image that its .aux.xml places. If it has a world file too, remove the .aux.xml",
        ja=".aux.xml で位置を与えた画像（ワールドファイルもある場合は .aux.xml を削除してください）",
    ),
    "archive": Name("format", en="archive other than zip", ja="zip 以外の圧縮ファイル"),
}


def _xml_root_pattern(root: bytes) -> bytes:
    """Return a pattern for the start of an XML document whose root element matches `root`."""
    return rb"\s*(?:<[?!][^>]*>\s*){0,20}<(?:\w+:)?" + root


_POINTS, _RASTER = "CSV, SIMA", ""
_GEOTIFF = UnsupportedFormat("GeoTIFF", instead=_RASTER)
_KNOWN = (
    UnsupportedFormat("DXF (binary)", "", rb"AutoCAD Binary DXF", "DXF (ASCII)"),
    UnsupportedFormat("DWG", ".dwg", rb"AC10\d\d\0", "DXF"),
    UnsupportedFormat("Jw_cad (JWW)", ".jww .jwc", rb"JwwData\.", "DXF"),
    UnsupportedFormat("IFC", ".ifc"),
    UnsupportedFormat("SXF", ".sfc .p21 .sfz .p2z", rb"ISO-10303-21;", "DXF"),
    UnsupportedFormat("DGN", ".dgn"),
    UnsupportedFormat("CAD", ".bfo .mss .mpz .mpw .vwx .dwf"),
    UnsupportedFormat("MapInfo MIF", ".mif .mid", rb"(?is)version \d+\s+charset\b"),
    UnsupportedFormat("MapInfo TAB", "", rb"(?i)!table\s+!version"),
    UnsupportedFormat(
        "地図XML", "", _xml_root_pattern("地図".encode()) + rb"|(?s:<.{0,2000}moj\.go\.jp/MINJI)"
    ),
    UnsupportedFormat("OpenStreetMap", ".osm .pbf", _xml_root_pattern(rb"osm\b")),
    UnsupportedFormat(
        "GML",
        ".gml",
        rb"(?s)\s*<(?!.{0,200}<(?:xsd?:)?schema\b).{0,20000}?(?:opengis\.net/(?:city)?gml|gsi\.go\.jp/GIS/jpgis)",
    ),
    UnsupportedFormat("TopoJSON", ".topojson", rb'(?s)\s*\{.{0,200}?"type"\s*:\s*"Topology"'),
    UnsupportedFormat("CityJSON", "", rb'(?s)\s*\{.{0,200}?"type"\s*:\s*"CityJSON"'),
    UnsupportedFormat("Esri JSON", "", rb'(?s)\s*\{.{0,2000}?"geometryType"\s*:\s*"esriGeometry'),
    UnsupportedFormat("APA", ".apa", rb"A,\d\d,[^\n]*\nB,", _POINTS),
    UnsupportedFormat("NMEA", ".nmea .nma", rb"(?:[^\n]*\n){0,200}?\$G[A-Z](?:GGA|RMC|GLL|GNS),", "CSV, GPX"),
    UnsupportedFormat("RINEX", ".rnx .crx", rb"[^\n]{60}C?RINEX VERS", _POINTS),
    UnsupportedFormat("FIT, TCX", ".fit .tcx", instead="GPX"),
    UnsupportedFormat("SQLite", ".sqlite .mbtiles", rb"(?s)SQLite format 3\0(?!.{52}GP)"),
    UnsupportedFormat("Geodatabase", ".gdbtable .mdb .accdb .e00"),
    UnsupportedFormat("FlatGeobuf", ".fgb", rb"fgb\x03"),
    UnsupportedFormat("Parquet", ".parquet .geoparquet"),
    UnsupportedFormat("QGIS, ArcGIS, VRT", ".qgs .qgz .qlr .mxd .aprx .vrt"),
    UnsupportedFormat("E57, PLY, PCD, 3D Tiles", ".e57 .ply .pcd .b3dm .pnts", instead="CSV"),
    UnsupportedFormat("Wavefront OBJ", ".obj", instead="CSV"),
    UnsupportedFormat("GeoJSON Lines", ".geojsonl .geojsons .ndjson", instead="GeoJSON"),
    UnsupportedFormat("ASCII grid", "", rb"(?i)\s*ncols\s+\d+\s+nrows\s", _RASTER),
    UnsupportedFormat(
        "DEM, raster",
        ".lem .img .ecw .sid .jp2 .bil .bip .bsq .hgt .nc .grib2 .pmtiles .mvt",
        instead=_RASTER,
    ),
    UnsupportedFormat("OpenDocument", ".ods", instead="xlsx, CSV"),
    UnsupportedFormat("Excel (xlsb, XML)", ".xlsb", _xml_root_pattern(rb"Workbook\b"), "xlsx, CSV"),
    UnsupportedFormat("archive", ".lzh .7z .rar .cab .tar .gz .tgz .bz2 .xz .iso", b"", "zip"),
    UnsupportedFormat(
        "image",
        " ".join(rasters.PICTURES) + " .heic .webp .svg .emf .wmf .ico",
        rb"\xff\xd8\xff|\x89PNG",
        kind=Category.DOCUMENT,
    ),
    UnsupportedFormat("PDF", ".pdf", rb"%PDF-", kind=Category.DOCUMENT),
    UnsupportedFormat(
        "document",
        ".doc .docx .docm .ppt .pptx .odt .odp .rtf .jtd .xdw .xbd .xps .msg .eml .md .mp4 .mov .avi .wmv"
        " .dtd .xsl .xslt .xsd .css .js .ini .url .lnk .qml .sld .lyr .lyrx .csvt .exe .dll",
        kind=Category.DOCUMENT,
    ),
)
# These documents are not GML, though they may name its namespace.
_NOT_GML = _xml_root_pattern(rb"(?:MD_Metadata|MI_Metadata|kml|gpx|LandXML)\b")
_GEO_TAGS = {33922, 34264, 34735}  # a tie point, a transformation, and the keys
_MOST_TAGS = 1000
_TIFF_NUMBERS = {3: "H", 4: "I", 16: "Q"}  # the struct formats of the field types SHORT, LONG and LONG8
# For the version numbers of TIFF and BigTIFF: the struct formats of the first directory's offset and of its
# count of entries, and the size of an entry in bytes.
_TIFF_LAYOUTS = {42: ("4xI", "H", 12), 43: ("8xQ", "Q", 20)}


def identify(file: InputFile) -> UnsupportedFormat | None:
    """Return the unsupported format that a file is in, or None. Its content counts before its name."""
    if is_geotiff(file):
        return _GEOTIFF
    if any(b"<GeoTransform" in part.head for part in file.parts.values()):
        return UnsupportedFormat(".aux.xml", instead=_RASTER)
    if ".gdb" in (PurePosixPath(folder).suffix.lower() for folder in PurePosixPath(file.name).parent.parts):
        return UnsupportedFormat("Geodatabase")
    head = file.head.removeprefix(b"\xef\xbb\xbf")
    if head.startswith((b"\xff\xfe", b"\xfe\xff")):
        head = head.decode("utf-16", "ignore").encode()
    if re.match(_NOT_GML, head):
        return None
    by_content = next((known for known in _KNOWN if known.start and re.match(known.start, head)), None)
    return by_content or next((known for known in _KNOWN if file.suffix in known.suffixes.split()), None)


def tiff_tags(file: InputFile) -> dict[int, int]:
    """Return the tags of a TIFF's first image with their values, or an empty dict for any other file.

    A value is meaningful only where the tag holds one whole number. Reading stops at any damage.
    """
    order = {b"II": "<", b"MM": ">"}.get(file.head[:2])
    tags = {}
    with suppress(struct.error, KeyError, OverflowError, ValueError, OSError):
        version = struct.unpack_from(f"{order}2xH", file.head)[0]
        offset_format, count_format, entry_size = _TIFF_LAYOUTS[version]
        offset = struct.unpack_from(f"{order}{offset_format}", file.head)[0]
        directory = next(file.chunks(offset), b"")
        count = struct.unpack_from(f"{order}{count_format}", directory)[0]
        for number in range(min(count, _MOST_TAGS)):
            start = struct.calcsize(f"<{count_format}") + number * entry_size
            tag, field_type = struct.unpack_from(f"{order}HH", directory, start)
            value_format = f"{order}{_TIFF_NUMBERS.get(field_type, 'B')}"
            # After the four bytes of tag and type, a count and the value share the rest of the entry equally.
            value_start = start + entry_size // 2 + 2
            tags[tag] = struct.unpack_from(value_format, directory, value_start)[0]
    return tags


def is_geotiff(file: InputFile) -> bool:
    return bool(tiff_tags(file).keys() & _GEO_TAGS)


def is_binary(file: InputFile) -> bool:
    """Tell whether a file is binary, judging by its first bytes.

    Text has hardly any control characters, apart from the zeros of UTF-16.
    """
    head = file.head[:4096]
    if head.startswith((b"\xff\xfe", b"\xfe\xff")):
        return False
    # This is the test by which `encodings.detect` knows UTF-16 without a byte-order mark.
    zeros = sorted(head[start::2].count(0) for start in (0, 1))
    is_utf16 = zeros[1] > max(len(head) / 8, 4 * zeros[0])
    controls = len(re.findall(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]", head))
    has_many_controls = controls > max(2, len(head) / 50)  # over 2% of the bytes, and at least three
    return head.startswith(archives.COMPOUND_FILE_SIGNATURE) or (not is_utf16 and has_many_controls)
