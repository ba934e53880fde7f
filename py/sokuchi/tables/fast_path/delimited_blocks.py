"""The fast path for a delimited table.

Only a block's irregular lines are decoded. They are converted in one batch with the regular ones.
"""

from functools import cached_property
from typing import IO

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.io.encodings import Encoding
from sokuchi.io.splicing import LineTexts, Spans
from sokuchi.result import Floats, Integers, Mask, Status
from sokuchi.tables.blocks import Block, Edits
from sokuchi.tables.fast_path import byte_lines
from sokuchi.tables.fast_path.plain_rows import PlainRows, PlainStyle
from sokuchi.tables.read import cell_kinds, comments
from sokuchi.tables.read.splitter import SplitRecords, Splitter
from sokuchi.tables.read.titles import COMMENT_MARKS
from sokuchi.tables.table import TableConverter

Changes = list[tuple[Spans, LineTexts]]


class BlockConverter:
    """Converts blocks of a delimited file as bytes, and writes them to a stream."""

    def __init__(
        self, table: TableConverter, splitter: Splitter, encoding: Encoding, stream: IO[bytes]
    ) -> None:
        self._table, self._splitter, self._encoding, self._stream = table, splitter, encoding, stream

    def __call__(self, number: int, data: bytes) -> int:
        """Convert and write a block whose first line has this number, and return how many lines it has.

        Return 0, with nothing written, if the block needs the ordinary path.
        """
        table, splitter = self._table, self._splitter
        if not table.takes_plain_rows or splitter.in_quotes or splitter.delimiter == " ":
            return 0
        style = self._style
        if not style:
            return 0
        lines = byte_lines.ByteLines.of(data)
        if not lines:
            return 0

        values, is_plain, cells = self._parse_lines(lines, style)
        if 2 * np.count_nonzero(is_plain) < lines.count:
            return 0
        odd = self._odd_rows(lines, is_plain, number)
        if not odd:
            return 0
        rows = PlainRows(values, is_plain, number, is_bare=style.are_bare_degrees)
        edits = table.convert_with_fast_path(rows, odd.block)
        if not edits:
            return 0

        changes = self._changes(lines, [cells[column] for column in style.columns], style, rows)
        if odd.raw:
            changes.append(self._odd_changes(lines, odd, edits, rows, changes))
        self._stream.write(lines.replaced(changes))
        return lines.count

    def _parse_lines(
        self, lines: byte_lines.ByteLines, style: PlainStyle
    ) -> tuple[Floats, Mask, dict[int, Spans]]:
        """Return each line's values, which lines are regular, and the spans of the columns that matter."""
        classifier, width = self._table.classifier, self._table.layout.outline.regular_width
        wanted = {*style.columns, 0, *classifier.label_columns, *classifier.shifts.columns}
        is_plain, cells = lines.cells(self._splitter.delimiter, width, sorted(wanted))

        def read_numbers(column: int, rows: Integers) -> Floats:
            starts, ends = cells[column]
            return lines.numbers(Spans(starts[rows], ends[rows]))

        values = style.read([lines.numbers(cells[column]) for column in style.columns])
        is_plain &= np.isfinite(values).all(axis=0) & ~classifier.placeholders(values[:2])
        is_plain &= ~classifier.shifts.find(values[:2], read_numbers)
        self._exclude_remarks(lines, cells, is_plain)
        return values, is_plain, cells

    @cached_property
    def _style(self) -> PlainStyle | None:
        """Return how the fast path writes this table's numbers, or None if it cannot."""
        return PlainStyle.of(self._table.layout, self._table.plan, self._table.writer)

    def _exclude_remarks(self, lines: byte_lines.ByteLines, cells: dict[int, Spans], is_plain: Mask) -> None:
        """Clear `is_plain` for comments, totals, and lines that may name a system."""
        for hint in self._hints:
            is_plain[lines.holding(hint)] = False
        for data, indexes in lines.matching_cells(cells[0], self._comment_initials, None).items():
            if comments.is_comment([self._encoding.decode(data)]):
                is_plain[indexes] = False
        for column in self._table.classifier.label_columns:
            for data, indexes in lines.matching_cells(cells[column], b" ", self._total_endings).items():
                if cell_kinds.names_a_total(self._encoding.decode(data).strip().strip('"').strip()):
                    is_plain[indexes] = False

    def _odd_rows(self, lines: byte_lines.ByteLines, is_plain: Mask, first: int) -> SplitRecords | None:
        """Decode and split the irregular lines. `first` is the number of the block's first line.

        Return None if a quoted record runs on into a regular line, or cannot be split.
        """
        odd, splitter = np.flatnonzero(~is_plain), Splitter(self._splitter.delimiter)
        runs = [run.tolist() for run in np.split(odd, np.flatnonzero(np.diff(odd) > 1) + 1) if run.size]
        decoded = (
            (first + run[0], [self._encoding.decode(lines.whole(line)) for line in run]) for run in runs
        )
        merged, numbers = SplitRecords(), list[int]()
        try:
            for records in splitter.records(decoded):
                if splitter.in_quotes:
                    return None
                merged.raw += records.raw
                merged.ends += records.ends
                merged.block.rows += records.block.rows
                numbers += records.block.lines
        except SokuchiError:  # the ordinary path will raise it again, in the order of the lines
            return None
        merged.block = Block(merged.block.rows, numbers)
        return merged

    def _changes(
        self, lines: byte_lines.ByteLines, cells: list[Spans], style: PlainStyle, rows: PlainRows
    ) -> Changes:
        """Return the changes that write the results of the regular lines, in place or appended."""
        new, is_new = rows.results_by_line()
        if self._table.plan.appends:
            return self._appending_changes(lines, style, new, is_new, rows)
        changes = []
        for number in np.argsort(style.columns).tolist():
            starts, ends = cells[number]
            texts = style.format_values(new[number], number)
            if not is_new.all():
                starts = np.where(rows.is_plain, starts, lines.body.starts)
                ends, texts = np.where(is_new, ends, starts), texts.only(is_new)
            changes.append((Spans(starts, ends), texts))
        return changes

    def _appending_changes(
        self, lines: byte_lines.ByteLines, style: PlainStyle, new: Floats, is_new: Mask, rows: PlainRows
    ) -> Changes:
        """Return the changes that append the new values and the status to each regular line."""
        delimiter, is_plain = self._splitter.delimiter.encode(), rows.is_plain
        # One delimiter, and enough more to pad a regular row to the width of the longest.
        gap = delimiter * (1 + self._table.writer.width - self._table.layout.outline.regular_width)
        texts = [LineTexts.empty(lines.count).replacing(is_plain, gap)]
        texts += [
            style.format_values(values, number, delimiter)
            .only(is_new)
            .replacing(is_plain & ~is_new, delimiter)
            for number, values in enumerate(new)
        ]
        labels, status = LineTexts.empty(lines.count), rows.status()
        for code in np.unique(status).tolist() if status.any() else [0]:
            labels = labels.replacing(is_plain & (status == code), Status(code).label.encode())
        ends = np.where(is_plain, lines.body.ends, lines.body.starts)
        return [(Spans(ends, ends), column_texts) for column_texts in (*texts, labels)]

    def _odd_changes(
        self, lines: byte_lines.ByteLines, odd: SplitRecords, edits: Edits, rows: PlainRows, others: Changes
    ) -> tuple[Spans, LineTexts]:
        """Return the change that rewrites the irregular records, to be applied after the `others`.

        A record's new text takes the place of its first line, and any further lines of it are removed.
        """
        texts = list(map(self._encoding.encode, self._splitter.joined(odd, edits, self._table.writer.width)))
        lengths, starts = np.zeros(lines.count, np.intp), others[-1][0].ends
        lengths[np.array(odd.block.lines) - rows.first_line] = list(map(len, texts))
        ends = np.where(rows.is_plain, starts, lines.next_starts)
        data = np.frombuffer(b"".join(texts), np.uint8)
        return Spans(starts, ends), LineTexts(data, np.cumsum(lengths) - lengths, lengths)

    @cached_property
    def _hints(self) -> list[bytes]:
        """Return the encoded words that suggest that a remark names a system."""
        return list(map(self._encoding.encode, self._table.hints))

    @cached_property
    def _comment_initials(self) -> bytes:
        """Return the bytes that a comment line can start with.

        These are the first byte of each comment sign, such as #, and of each kind of blank.
        """
        return bytes(self._encoding.encode(mark)[0] for mark in COMMENT_MARKS + " \t\x0c\u3000")

    @cached_property
    def _total_endings(self) -> Mask:
        """Return a lookup table of the byte pairs that can end the label of a total, such as 合計.

        Its index is a cell's last two bytes, read as one 16-bit number.
        """
        endings = np.zeros((256, 256), bool)
        endings[:0x80, :0x80] = True  # two ASCII characters
        endings[:, :0x40] = True  # no byte below 0x40 is part of a longer character
        endings[:, ord("0") : ord("9") + 1] = False
        for code in map(self._encoding.encode, cell_kinds.TOTAL_ENDINGS):
            endings[code[-2] if len(code) > 1 else slice(None), code[-1]] = True
        endings[:, [ord("]"), ord("[")]] = True
        return endings.ravel()
