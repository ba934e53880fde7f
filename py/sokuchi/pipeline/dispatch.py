"""Finding a file's format, and handing the file to it."""

from collections.abc import Sequence
from typing import Any

from sokuchi import limits
from sokuchi.decisions import Decision, Reason
from sokuchi.errors import Choice, SokuchiError
from sokuchi.io import companions, unsupported
from sokuchi.io.encodings import Encoding
from sokuchi.io.refusals import CannotOverwrite, NoCoordinatesError, NothingConvertedError
from sokuchi.io.streams import InputFile, Output, Text
from sokuchi.messages import Message, quote
from sokuchi.pipeline import truncation
from sokuchi.pipeline.format import Format, Source
from sokuchi.pipeline.inspection import Inspection
from sokuchi.pipeline.tally import PreviewDone
from sokuchi.pipeline.traits import Holds

Formats = Sequence[Format[Any]]


def convert(formats: Formats, inspection: Inspection, output: Output) -> None:
    """Recognise one file and convert it. What there is to say goes into the inspection's report."""
    report = inspection.report
    _refuse_early(formats, inspection.file, inspection.reading.format)
    try:
        _dispatch(formats, inspection, output)
    except PreviewDone:
        report.partial = True
    if not report.total:
        raise NoCoordinatesError("convert.no_points")
    if inspection.conversion:  # a file that only gets geoid heights has none, and its output says NaN
        inspection.conversion.conclude()
        _refuse_if_all_failed(inspection)


def _refuse_if_all_failed(inspection: Inspection) -> None:
    """Refuse a file that would only be the old one under a new name, and perhaps under new titles."""
    report = inspection.report
    if report.failed < report.total or report.partial or inspection.format.marks_failures:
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
    if not asked and (known := unsupported.identify(file)):
        raise known.refusal


def _dispatch(formats: Formats, inspection: Inspection, output: Output) -> None:
    """Binary formats come first, so that only a text is ever decoded."""
    file, asked = inspection.file, inspection.reading.format
    if kind := _recognised(formats, file, asked):
        _run(kind, file, inspection, output)
        return
    unknown = NoCoordinatesError("convert.unknown_format", titles=tuple(known.title for known in formats))
    if not asked and not inspection.reading.encoding and unsupported.is_binary(file):
        raise unknown
    limits.check_size(file.size, limits.LINE_FILE_BYTES)
    text = Text(file, inspection.reading.encoding, inspection.progress)
    inspection.report.detected["encoding"] = text.encoding.name
    if not (kind := _recognised(formats, text, asked)):
        raise unknown
    _run(kind, text, inspection, output)
    truncation.check_last_line(text, inspection.report)


def _recognised(formats: Formats, source: InputFile | Text, asked: str | None) -> Format[Any] | None:
    for kind in formats:
        if isinstance(source, kind.reads) and (kind.name == asked if asked else kind.recognise(source)):
            return kind
    return None


def _run(kind: Format[Source], source: Source, inspection: Inspection, output: Output) -> None:
    report, writing = inspection.report, inspection.writing
    report.format, report.detected["format"] = kind, kind.name
    _record_format(kind, source, inspection)
    if Holds.TABLE not in kind.holds and (writing.appends or writing.save_as not in (None, *kind.saves_as)):
        report.warn(Message("convert.tables_only"), of_output=True)
    if inspection.reading.axes and not {"axes", "las_axes"} & set(kind.takes):
        report.warn(Message("convert.axes_fixed", format=kind.title))
    file = inspection.file
    stale = companions.spent(file.suffix) - set(kind.parts) - set(kind.rewrites)
    if names := tuple(quote(part.name) for ending, part in file.parts.items() if ending in stale):
        report.note(Message("convert.stale_parts", names=names))
    kind.convert(source, inspection, output)


def _record_format(kind: Format[Source], source: Source, inspection: Inspection) -> None:
    inspection.record("format", kind.name, Reason.detected(Message("reason.format")), kind.title)
    if isinstance(source, Text):
        encoding = source.encoding
        inspection.record("encoding", encoding.name, _reason_for(encoding))
    if kind.axes:
        reason = Reason.stated(Message("reason.axes_of_format", format=kind.title))
        inspection.keep(Decision("axes", kind.axes, reason, Message(f"reason.{kind.axes.replace('-', '_')}")))


def _reason_for(encoding: Encoding) -> Reason:
    if encoding.mark:
        return Reason.stated(Message("reason.byte_order_mark"))
    if encoding.ascii_only:
        return Reason.assumed(Message("reason.ascii"))
    return Reason.detected(Message("reason.encoding"))
