"""Finding a file's format, and handing the file to it."""

from collections.abc import Sequence
from typing import Any

from sokuchi import limits
from sokuchi.errors import Choice, SokuchiError
from sokuchi.io import companions, foreign
from sokuchi.io.refusals import CannotOverwrite, NoCoordinatesError, NothingConvertedError
from sokuchi.io.streams import InputFile, Output, Text
from sokuchi.messages import Message, quote
from sokuchi.pipeline import truncation
from sokuchi.pipeline.conversion import Conversion, PreviewDone
from sokuchi.pipeline.format import Format, Holds, Source

Formats = Sequence[Format[Any]]


def convert(formats: Formats, file: InputFile, conversion: Conversion, output: Output) -> None:
    """Recognise one file and convert it. What there is to say goes into the conversion's report."""
    _refuse_early(formats, file, conversion.reading.format)
    try:
        _dispatch(formats, file, conversion, output)
    except PreviewDone:
        conversion.report.partial = True
    if not conversion.report.total:
        raise NoCoordinatesError("convert.no_points")
    conversion.conclude()
    _refuse_if_all_failed(conversion)


def _refuse_if_all_failed(conversion: Conversion) -> None:
    """The file would be the old one under a new name, and perhaps under new titles."""
    report = conversion.report
    if report.failed < report.total or report.partial or conversion.format.marks_failures:
        return
    if not report.source:  # geoid heights, whose output says NaN
        return
    first = report.marks[0]
    error = NothingConvertedError(
        "convert.nothing_converted", count=report.total, place=report.place_of(first), cause=first.causes
    )
    append = Choice(Message("choice.append"), {"append": True})
    can_append = isinstance(first.causes[0], CannotOverwrite)
    raise error.offering(*report.remedies, *([*report.other_ways, append] if can_append else []))


def _refuse_early(formats: Formats, file: InputFile, asked: str | None) -> None:
    names = tuple(kind.name for kind in formats)
    if asked and asked not in names:
        raise SokuchiError("system.unknown_name", text=quote(asked), names=names)
    if not file.size:
        raise NoCoordinatesError("convert.empty")
    if any(file.suffix in kind.parts for kind in formats):
        raise SokuchiError("convert.needs_shp")
    if not asked and (known := foreign.identify(file)):
        raise known.refusal


def _dispatch(formats: Formats, file: InputFile, conversion: Conversion, output: Output) -> None:
    """Binary formats come first, so that only a text is ever decoded."""
    asked = conversion.reading.format
    if kind := _recognised(formats, file, asked):
        _run(kind, file, conversion, output)
        return
    unknown = NoCoordinatesError("convert.unknown_format", titles=tuple(known.title for known in formats))
    if not asked and not conversion.reading.encoding and foreign.is_binary(file):
        raise unknown
    limits.check_size(file.size, limits.LINE_FILE_BYTES)
    text = Text(file, conversion.reading.encoding, conversion.progress)
    conversion.report.detected["encoding"] = text.encoding.name
    if not (kind := _recognised(formats, text, asked)):
        raise unknown
    _run(kind, text, conversion, output)
    truncation.check_last_line(text, conversion.report)


def _recognised(formats: Formats, source: InputFile | Text, asked: str | None) -> Format[Any] | None:
    for kind in formats:
        if isinstance(source, kind.reads) and (kind.name == asked if asked else kind.recognise(source)):
            return kind
    return None


def _run(kind: Format[Source], source: Source, conversion: Conversion, output: Output) -> None:
    report, writing = conversion.report, conversion.writing
    report.format, report.detected["format"] = kind, kind.name
    if Holds.TABLE not in kind.holds and (writing.appends or writing.save_as not in (None, *kind.saves_as)):
        report.warn(Message("convert.tables_only"), of_output=True)
    if conversion.reading.axes and not {"axes", "las_axes"} & set(kind.takes):
        report.warn(Message("convert.axes_fixed", format=kind.title))
    file = source.file if isinstance(source, Text) else source
    stale = companions.spent(file.suffix) - set(kind.parts) - set(kind.rewrites)
    if names := tuple(quote(part.name) for ending, part in file.parts.items() if ending in stale):
        report.note(Message("convert.stale_parts", names=names))
    kind.convert(source, conversion, output)
