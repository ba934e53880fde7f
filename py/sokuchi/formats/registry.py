"""The formats, in the order in which they are tried. A new format is a module and a line here."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from sokuchi import limits
from sokuchi.errors import SokuchiError
from sokuchi.formats import (
    delimited,
    dm,
    geoidcalc,
    geojson,
    gpx,
    kml,
    seika,
    shapefiles,
    sima,
    tky2jgd,
    xlsx,
)
from sokuchi.formats.conversion import Conversion, PreviewDone
from sokuchi.formats.files import InputFile, Output, Text
from sokuchi.messages import Message, quote

Source = TypeVar("Source", InputFile, Text)


class Format(NamedTuple, Generic[Source]):
    recognise: Callable[[Source], bool]
    convert: Callable[[Source, Conversion, Output], None]


_BINARY: dict[str, Format[InputFile]] = {
    "xlsx": Format(xlsx.recognise, xlsx.convert),
    "dm": Format(dm.recognise, dm.convert),
    "shapefile": Format(shapefiles.recognise, shapefiles.convert),
}
_TEXT: dict[str, Format[Text]] = {
    "geojson": Format(geojson.recognise, geojson.convert),
    "kml": Format(kml.recognise, kml.convert),
    "gpx": Format(gpx.recognise, gpx.convert),
    "geoidcalc": Format(geoidcalc.recognise, geoidcalc.convert),
    "seika": Format(seika.recognise, seika.convert),
    "sima": Format(sima.recognise, sima.convert),
    "tky2jgd": Format(tky2jgd.recognise, tky2jgd.convert),
    "table": Format(delimited.recognise, delimited.convert),
}
NAMES = (*_BINARY, *_TEXT)
_TABLES = ("xlsx", "table", "geoidcalc")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def convert(file: InputFile, conversion: Conversion, output: Output) -> None:
    """Recognise one file and convert it. What there is to say goes into the conversion's report."""
    try:
        _dispatch(file, conversion, output)
    except PreviewDone:
        conversion.report.partial = True
    if not conversion.report.total:
        raise SokuchiError("convert.no_points")
    conversion.doubts.conclude()


def _dispatch(file: InputFile, conversion: Conversion, output: Output) -> None:
    asked = conversion.options.format
    if asked and asked not in NAMES:
        raise SokuchiError("system.unknown_name", text=quote(asked), names=NAMES)
    limits.check_size(file.size, limits.LINE_FILE_BYTES)
    if not file.size:
        raise SokuchiError("convert.empty")
    if file.head.startswith(_OLD_EXCEL):
        raise SokuchiError("convert.old_excel")
    if file.suffix in shapefiles.PARTS:
        raise SokuchiError("convert.needs_shp")
    if _run(_BINARY, file, conversion, output):
        return
    text = Text(file, conversion.options.encoding, conversion.progress)
    conversion.report.detected["encoding"] = text.encoding.name
    if not _run(_TEXT, text, conversion, output):
        raise SokuchiError("convert.unknown_format")


def _run(formats: dict[str, Format[Source]], source: Source, conversion: Conversion, output: Output) -> bool:
    options = conversion.options
    for name, (recognise, convert) in formats.items():
        if name == options.format or (not options.format and recognise(source)):
            conversion.report.format = conversion.report.detected["format"] = name
            saves_as = options.save_as and (name, options.save_as) != ("dm", "geojson")
            if name not in _TABLES and (options.appends or saves_as):
                conversion.report.doubt(Message("convert.tables_only"))
            convert(source, conversion, output)
            return True
    return False
