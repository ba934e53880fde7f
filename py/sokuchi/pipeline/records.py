"""Comma-separated records that start with their kind, such as A01, as in SIMA and 成果数値データ."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from sokuchi.io import cells
from sokuchi.io.streams import Text
from sokuchi.messages import Message
from sokuchi.notation import narrow
from sokuchi.pipeline import truncation
from sokuchi.pipeline.report import Report

_KIND = re.compile(r'\s*"?([A-Z]\d\d)"?\s*(?:,|$)')
_CLOSING = {"A00": "A99", "D00": "D99"}  # the records that open and close the points, and a parcel
_FIELD = re.compile(r'(?:^|,)(\s*"(?:[^"]|"")*"\s*(?=,|$)|[^,]*)')


@dataclass(slots=True)
class TextRecord:
    """One line of the file: its number, its kind, its fields as they are written, and its line end."""

    line: int
    kind: str
    fields: list[str]
    end: str
    is_cut: bool = False  # the file ends in the middle of it

    def get(self, index: int) -> str:
        """Return a field without its quotes, or "" if the record is too short to have it."""
        field = self.fields[index] if index < len(self.fields) else ""
        return field.strip()[1:-1].replace('""', '"') if _is_quoted(field) else field

    def put(self, index: int, text: str) -> None:
        """Replace a field's text, keeping its quotes and its padding."""
        old = self.fields[index]
        self.fields[index] = cells.pad_like(old, f'"{text}"' if _is_quoted(old) else text)


def _is_quoted(field: str) -> bool:
    bare = field.strip()
    return len(bare) > 1 and bare[0] == bare[-1] == '"'


def split(line: str) -> list[str]:
    """Split a line at its commas, except those inside a quoted field. The quotes are kept."""
    return _FIELD.findall(line) if '"' in line and not line.startswith(",") else line.split(",")


def kind_of(line: str) -> str:
    """Return the record kind that a line starts with, such as "A01", or "" if it has none."""
    match = _KIND.match(narrow(line[:16]).upper())
    return match[1] if match else ""


def first_point(text: Text) -> list[str] | None:
    """Return the fields of the first point record (A01), or [] if the text's first lines have none.

    Return None if the text does not start with a header record or A00, and so is not in a format of this
    kind.
    """
    lines = [line for line in text.head if line.strip()]
    kinds = [kind_of(line) for line in lines]
    # A table of points named A01, A02, … has neither a header record nor the start flag.
    if not kinds or kinds[0] not in ("G00", "Z00", "Z01", "A00"):
        return None
    return split(lines[kinds.index("A01")]) if "A01" in kinds else []


class _Sections:
    """A tracker of the records that open and close a section, which show whether the file is complete."""

    def __init__(self) -> None:
        self.awaited = ""  # the kind of record that would close the section under way
        self._previous: TextRecord | None = None

    def follow(self, record: TextRecord) -> None:
        """Take note of the next record, and set its `is_cut` if the file ends in the middle of it."""
        if record.kind in _CLOSING:
            self.awaited = _CLOSING[record.kind]
        elif record.kind == self.awaited:
            self.awaited = ""
        elif self.awaited and not record.end:
            record.is_cut = not self._looks_whole(record)
        self._previous = record

    def _looks_whole(self, record: TextRecord) -> bool:
        """Tell whether a last record without a line end is whole.

        It must end with a comma, and have no fewer fields than the record before it if that is of the same
        kind.
        """
        previous = self._previous
        expected_fields = len(previous.fields) if previous and previous.kind == record.kind else 0
        return not record.fields[-1].strip() and len(record.fields) >= expected_fields


def truncation_errors(points: list[TextRecord]) -> cells.Errors:
    """Return an error keyed by the last point's index if the file ends inside its record, or else {}."""
    return {len(points) - 1: Message("convert.record_cut")} if points and points[-1].is_cut else {}


def rewrite(text: Text, change: Callable[[list[TextRecord]], None], report: Report) -> Iterator[str]:
    """Yield the file's text, after `change` has edited each block of records in place.

    Warn in the report if the file ends inside a section.
    """
    sections, last_line = _Sections(), 0
    for first, lines in text.blocks():
        bodies = [line.rstrip("\r\n") for line in lines]
        pairs = enumerate(zip(lines, bodies, strict=True), first)
        records = [
            TextRecord(number, kind_of(body), split(body), line[len(body) :])
            for number, (line, body) in pairs
        ]
        for record in records:
            sections.follow(record)
        change(records)
        last_line = records[-1].line
        yield "".join([",".join(record.fields) + record.end for record in records])
    if sections.awaited:
        truncation.warn(report, Message("convert.section_open", line=last_line, closing=sections.awaited))
