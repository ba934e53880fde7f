"""Files that we know and do not convert: geodata in other formats, and documents."""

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


class UnsupportedFormat(Enum):
    GEODATA = auto()  # or what may hold some, such as an archive
    DOCUMENT = auto()


class Foreign(NamedTuple):
    """It is known by one of its suffixes, or by how it starts. `instead` is what to export it as."""

    title: str
    suffixes: str = ""
    start: bytes = b""
    instead: str = "Shapefile, GeoJSON"
    kind: UnsupportedFormat = UnsupportedFormat.GEODATA

    @property
    def refusal(self) -> SokuchiError:
        if self.kind is UnsupportedFormat.DOCUMENT:
            return DocumentError("convert.document")
        key = "convert.other_format" if self.instead else "convert.raster"
        return SokuchiError(key, title=_TITLES.get(self.title, self.title), instead=self.instead)


# The others are names, the same in every language.
_TITLES = {
    ".aux.xml": Name(
        "format",
        en="an image that its .aux.xml places. If it has a world file too, remove the .aux.xml",
        ja=".aux.xml で位置を与えた画像（ワールドファイルもある場合は .aux.xml を削除してください）",
    ),
    "archive": Name("format", en="archive other than zip", ja="zip 以外の圧縮ファイル"),
}


def _xml(root: bytes) -> bytes:
    return rb"\s*(?:<[?!][^>]*>\s*){0,20}<(?:\w+:)?" + root


_POINTS, _RASTER = "CSV, SIMA", ""
_GEOTIFF = Foreign("GeoTIFF", instead=_RASTER)
_KNOWN = (
    Foreign("DXF (binary)", "", rb"AutoCAD Binary DXF", "DXF (ASCII)"),
    Foreign("DWG", ".dwg", rb"AC10\d\d\0", "DXF"),
    Foreign("Jw_cad (JWW)", ".jww .jwc", rb"JwwData\.", "DXF"),
    Foreign("IFC", ".ifc"),
    Foreign("SXF", ".sfc .p21 .sfz .p2z", rb"ISO-10303-21;", "DXF"),
    Foreign("DGN", ".dgn"),
    Foreign("CAD", ".bfo .mss .mpz .mpw .vwx .dwf"),
    Foreign("MapInfo MIF", ".mif .mid", rb"(?is)version \d+\s+charset\b"),
    Foreign("MapInfo TAB", "", rb"(?i)!table\s+!version"),
    Foreign("地図XML", "", _xml("地図".encode()) + rb"|(?s:<.{0,2000}moj\.go\.jp/MINJI)"),
    Foreign("OpenStreetMap", ".osm .pbf", _xml(rb"osm\b")),
    Foreign(
        "GML",
        ".gml",
        rb"(?s)\s*<(?!.{0,200}<(?:xsd?:)?schema\b).{0,20000}?(?:opengis\.net/(?:city)?gml|gsi\.go\.jp/GIS/jpgis)",
    ),
    Foreign("TopoJSON", ".topojson", rb'(?s)\s*\{.{0,200}?"type"\s*:\s*"Topology"'),
    Foreign("CityJSON", "", rb'(?s)\s*\{.{0,200}?"type"\s*:\s*"CityJSON"'),
    Foreign("Esri JSON", "", rb'(?s)\s*\{.{0,2000}?"geometryType"\s*:\s*"esriGeometry'),
    Foreign("APA", ".apa", rb"A,\d\d,[^\n]*\nB,", _POINTS),
    Foreign("NMEA", ".nmea .nma", rb"(?:[^\n]*\n){0,200}?\$G[A-Z](?:GGA|RMC|GLL|GNS),", "CSV, GPX"),
    Foreign("RINEX", ".rnx .crx", rb"[^\n]{60}C?RINEX VERS", _POINTS),
    Foreign("FIT, TCX", ".fit .tcx", instead="GPX"),
    Foreign("SQLite", ".sqlite .mbtiles", rb"(?s)SQLite format 3\0(?!.{52}GP)"),
    Foreign("Geodatabase", ".gdbtable .mdb .accdb .e00"),
    Foreign("FlatGeobuf", ".fgb", rb"fgb\x03"),
    Foreign("Parquet", ".parquet .geoparquet"),
    Foreign("QGIS, ArcGIS, VRT", ".qgs .qgz .qlr .mxd .aprx .vrt"),
    Foreign("E57, PLY, PCD, 3D Tiles", ".e57 .ply .pcd .b3dm .pnts", instead="CSV"),
    Foreign("Wavefront OBJ", ".obj", instead="CSV"),
    Foreign("GeoJSON Lines", ".geojsonl .geojsons .ndjson", instead="GeoJSON"),
    Foreign("ASCII grid", "", rb"(?i)\s*ncols\s+\d+\s+nrows\s", _RASTER),
    Foreign(
        "DEM, raster",
        ".lem .img .ecw .sid .jp2 .bil .bip .bsq .hgt .nc .grib2 .pmtiles .mvt",
        instead=_RASTER,
    ),
    Foreign("OpenDocument", ".ods", instead="xlsx, CSV"),
    Foreign("Excel (xlsb, XML)", ".xlsb", _xml(rb"Workbook\b"), "xlsx, CSV"),
    Foreign("archive", ".lzh .7z .rar .cab .tar .gz .tgz .bz2 .xz .iso", b"", "zip"),
    Foreign(
        "image",
        " ".join(rasters.PICTURES) + " .heic .webp .svg .emf .wmf .ico",
        rb"\xff\xd8\xff|\x89PNG",
        kind=UnsupportedFormat.DOCUMENT,
    ),
    Foreign("PDF", ".pdf", rb"%PDF-", kind=UnsupportedFormat.DOCUMENT),
    Foreign(
        "document",
        ".doc .docx .docm .ppt .pptx .odt .odp .rtf .jtd .xdw .xbd .xps .msg .eml .md .mp4 .mov .avi .wmv"
        " .dtd .xsl .xslt .xsd .css .js .ini .url .lnk .qml .sld .lyr .lyrx .csvt .exe .dll",
        kind=UnsupportedFormat.DOCUMENT,
    ),
)
_NOT_GML = _xml(rb"(?:MD_Metadata|MI_Metadata|kml|gpx|LandXML)\b")  # though they may name its namespace
_GEO_TAGS = {33922, 34264, 34735}  # a tie point, a transformation, and the keys
_MOST_TAGS, _TIFF_NUMBERS = 1000, {3: "H", 4: "I", 16: "Q"}


def identify(file: InputFile) -> Foreign | None:
    """Its content counts before its name."""
    if is_geotiff(file):
        return _GEOTIFF
    if any(b"<GeoTransform" in part.head for part in file.parts.values()):
        return Foreign(".aux.xml", instead=_RASTER)
    if ".gdb" in (PurePosixPath(folder).suffix.lower() for folder in PurePosixPath(file.name).parent.parts):
        return Foreign("Geodatabase")
    head = file.head.removeprefix(b"\xef\xbb\xbf")
    if head.startswith((b"\xff\xfe", b"\xfe\xff")):
        head = head.decode("utf-16", "ignore").encode()
    if re.match(_NOT_GML, head):
        return None
    by_content = next((known for known in _KNOWN if known.start and re.match(known.start, head)), None)
    return by_content or next((known for known in _KNOWN if file.suffix in known.suffixes.split()), None)


def tiff_tags(file: InputFile) -> dict[int, int]:
    """Those of its first image, with their values where those are one whole number."""
    order, found = {b"II": "<", b"MM": ">"}.get(file.head[:2]), {}
    with suppress(struct.error, KeyError, OverflowError, ValueError, OSError):
        # The place of the first directory, its count, and the size of an entry: in TIFF, and in BigTIFF.
        place, count, entry = {42: ("4xI", "H", 12), 43: ("8xQ", "Q", 20)}[
            struct.unpack_from(f"{order}2xH", file.head)[0]
        ]
        directory = next(file.chunks(struct.unpack_from(f"{order}{place}", file.head)[0]), b"")
        for number in range(min(struct.unpack_from(f"{order}{count}", directory)[0], _MOST_TAGS)):
            start = struct.calcsize(f"<{count}") + number * entry
            tag, kind = struct.unpack_from(f"{order}HH", directory, start)
            layout = f"{order}{_TIFF_NUMBERS.get(kind, 'B')}"
            found[tag] = struct.unpack_from(layout, directory, start + entry // 2 + 2)[0]
    return found


def is_geotiff(file: InputFile) -> bool:
    return bool(tiff_tags(file).keys() & _GEO_TAGS)


def is_binary(file: InputFile) -> bool:
    """Text has hardly any control characters, but for the zeros of UTF-16."""
    head = file.head[:4096]
    if head.startswith((b"\xff\xfe", b"\xfe\xff")):
        return False
    zeros = sorted(head[start::2].count(0) for start in (0, 1))
    is_wide = zeros[1] > max(len(head) / 8, 4 * zeros[0])
    controls = len(re.findall(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]", head))
    return head.startswith(archives.COMPOUND) or (not is_wide and controls > max(2, len(head) / 50))
