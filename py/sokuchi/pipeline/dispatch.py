"""Recognition of a file's format, and the call to that format's converter."""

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
    """Recognise one file's format and convert it, with counts and diagnostics in the inspection's report.

    Raise if the file has no points. Also raise if none could be converted, except in a preview or for a
    format whose output marks its failures.
    """
    report = inspection.report
    _refuse_early(formats, inspection.file, inspection.reading.format)
    try:
        _dispatch(formats, inspection, output)
    except PreviewDone:
        report.partial = True
    if not report.total:
        raise NoCoordinatesError("convert.no_points")
    if inspection.conversion:  # None if the file only gets geoid heights; its output shows NaN for failures
        inspection.conversion.conclude()
        _refuse_if_all_failed(inspection)


def _refuse_if_all_failed(inspection: Inspection) -> None:
    """Raise if no row was converted, since the output would be the old coordinates under a new name.

    Nothing is raised in a preview, or for a format whose output shows which rows failed.
    """
    report = inspection.report
    if report.failed < report.total or report.partial or inspection.format.marks_failures:
        return
    first = report.marks[0]
    error = NothingConvertedError(
        "convert.nothing_converted", count=report.total, place=report.place_of(first), cause=first.causes
    )
    remedies = list(report.remedies)
    if isinstance(first.causes[0], CannotOverwrite):
        remedies += [*report.other_ways, Choice(Message("choice.append"), {"append": True})]
    raise error.offering(*remedies)


def _refuse_early(formats: Formats, file: InputFile, format_name: str | None) -> None:
    """Raise if `format_name` is unknown, or the file is empty, a sidecar file or unsupported."""
    names = tuple(file_format.name for file_format in formats)
    if format_name and format_name not in names:
        raise SokuchiError("system.unknown_name", text=quote(format_name), names=names)
    if not file.size:
        raise NoCoordinatesError("convert.empty")
    if any(file.suffix in file_format.parts for file_format in formats):
        raise SokuchiError("convert.needs_shp")
    if not format_name and (unsupported_format := unsupported.identify(file)):
        raise unsupported_format.refusal


def _dispatch(formats: Formats, inspection: Inspection, output: Output) -> None:
    """Find the file's format and run it, or raise if there is none.

    Binary formats are tried first, so that only text is ever decoded. For a text file, the report also gets
    its encoding, and a warning if its last line seems to be cut short.
    """
    file, format_name = inspection.file, inspection.reading.format
    if file_format := _find_format(formats, file, format_name):
        _run_format(file_format, file, inspection, output)
        return
    unknown = NoCoordinatesError("convert.unknown_format", titles=tuple(known.title for known in formats))
    if not format_name and not inspection.reading.encoding and unsupported.is_binary(file):
        raise unknown
    limits.check_size(file.size, limits.LINE_FILE_BYTES)
    text = Text(file, inspection.reading.encoding, inspection.progress)
    inspection.report.detected["encoding"] = text.encoding.name
    if not (file_format := _find_format(formats, text, format_name)):
        raise unknown
    _run_format(file_format, text, inspection, output)
    truncation.check_last_line(text, inspection.report)


def _find_format(formats: Formats, source: InputFile | Text, format_name: str | None) -> Format[Any] | None:
    """Return the first format that reads this kind of source and recognises it, or None.

    If the user has given a `format_name`, the name decides and the content is not looked at.
    """
    for file_format in formats:
        if not isinstance(source, file_format.reads):
            continue
        is_match = file_format.name == format_name if format_name else file_format.recognise(source)
        if is_match:
            return file_format
    return None


def _run_format(file_format: Format[Source], source: Source, inspection: Inspection, output: Output) -> None:
    """Record the format, report the options and sidecar files that it ignores, and call its converter."""
    report, writing = inspection.report, inspection.writing
    report.format, report.detected["format"] = file_format, file_format.name
    _record_format(file_format, source, inspection)
    if Holds.TABLE not in file_format.holds and (
        writing.appends or writing.save_as not in (None, *file_format.saves_as)
    ):
        report.warn(Message("convert.tables_only"), of_output=True)
    if inspection.reading.axes and not {"axes", "las_axes"} & set(file_format.takes):
        report.warn(Message("convert.axes_fixed", format=file_format.title))
    file = inspection.file
    stale = companions.stale_endings(file.suffix) - set(file_format.parts) - set(file_format.rewrites)
    if names := tuple(quote(part.name) for suffix, part in file.parts.items() if suffix in stale):
        report.note(Message("convert.stale_parts", names=names))
    file_format.convert(source, inspection, output)


def _record_format(file_format: Format[Source], source: Source, inspection: Inspection) -> None:
    """Record the decisions on the format, the encoding and any axis order that the format defines."""
    inspection.record(
        "format", file_format.name, Reason.detected(Message("reason.format")), file_format.title
    )
    if isinstance(source, Text):
        encoding = source.encoding
        inspection.record("encoding", encoding.name, _reason_for_encoding(encoding))
    if file_format.axes:
        reason = Reason.stated(Message("reason.axes_of_format", format=file_format.title))
        inspection.keep(
            Decision(
                "axes", file_format.axes, reason, Message(f"reason.{file_format.axes.replace('-', '_')}")
            )
        )


def _reason_for_encoding(encoding: Encoding) -> Reason:
    if encoding.mark:
        return Reason.stated(Message("reason.byte_order_mark"))
    if encoding.ascii_only:
        return Reason.assumed(Message("reason.ascii"))
    return Reason.detected(Message("reason.encoding"))
