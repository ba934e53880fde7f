"""The byte path for a delimited table. Only a block's odd lines are decoded; all are converted together."""

from functools import cached_property
from typing import IO

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.io.encodings import Encoding
from sokuchi.io.splicing import Spans, Texts
from sokuchi.result import Floats, Mask, Status
from sokuchi.tables.blocks import Block, Edits
from sokuchi.tables.fast_path import byte_lines
from sokuchi.tables.fast_path.plain_rows import PlainRows, PlainStyle
from sokuchi.tables.read import comments, words
from sokuchi.tables.read.splitter import SplitRecords, Splitter
from sokuchi.tables.read.titles import COMMENT_MARKS
from sokuchi.tables.table import TableConverter

Changes = list[tuple[Spans, Texts]]


class BlockConverter:
    def __init__(
        self, table: TableConverter, splitter: Splitter, encoding: Encoding, stream: IO[bytes]
    ) -> None:
        self._table, self._splitter, self._encoding, self._stream = table, splitter, encoding, stream

    def __call__(self, number: int, data: bytes) -> int:
        table, splitter = self._table, self._splitter
        if not table.takes_plain_rows or splitter.in_quotes or splitter.delimiter == " ":
            return 0
        if not (style := self._style) or not (lines := byte_lines.Lines.of(data)):
            return 0
        wanted = {*style.columns, 0, *table.sorter.label_columns, *table.sorter.shifts.columns}
        is_plain, cells = lines.cells(splitter.delimiter, table.layout.outline.usual_width, sorted(wanted))
        values = style.read([lines.numbers(cells[column]) for column in style.columns])
        is_plain &= np.isfinite(values).all(axis=0) & ~table.sorter.placeholders(values[:2])
        is_plain &= ~table.sorter.shifts.find(
            values[:2], lambda column, some: lines.numbers(Spans(*(own[some] for own in cells[column])))
        )
        self._drop_remarks(lines, cells, is_plain)
        if 2 * np.count_nonzero(is_plain) < lines.count or not (
            odd := self._odd_rows(lines, is_plain, number)
        ):
            return 0
        rows = PlainRows(values, is_plain, number, is_bare=style.are_bare_degrees)
        if not (edits := table.convert_with(rows, odd.block)):
            return 0
        changes = self._changes(lines, [cells[column] for column in style.columns], style, rows)
        if odd.raw:
            changes.append(self._odd_changes(lines, odd, edits, rows, changes))
        self._stream.write(lines.replaced(changes))
        return lines.count

    @cached_property
    def _style(self) -> PlainStyle | None:
        return PlainStyle.of(self._table.layout, self._table.plan, self._table.writer)

    def _drop_remarks(self, lines: byte_lines.Lines, cells: dict[int, Spans], is_plain: Mask) -> None:
        """Comments, totals, and whatever may name a system."""
        for hint in self._hints:
            is_plain[lines.holding(hint)] = False
        for data, own in lines.suspects(cells[0], self._comment_initials, None).items():
            if comments.is_comment([self._encoding.decode(data)]):
                is_plain[own] = False
        for column in self._table.sorter.label_columns:
            for data, own in lines.suspects(cells[column], b" ", self._total_endings).items():
                if words.names_a_total(self._encoding.decode(data).strip().strip('"').strip()):
                    is_plain[own] = False

    def _odd_rows(self, lines: byte_lines.Lines, is_plain: Mask, first: int) -> SplitRecords | None:
        """None if one of them runs on into a plain line."""
        odd, splitter = np.flatnonzero(~is_plain), Splitter(self._splitter.delimiter)
        runs = [run.tolist() for run in np.split(odd, np.flatnonzero(np.diff(odd) > 1) + 1) if run.size]
        decoded = ((first + run[0], [self._encoding.decode(lines.whole(own)) for own in run]) for run in runs)
        every, numbers = SplitRecords(), list[int]()
        try:
            for records in splitter.records(decoded):
                if splitter.in_quotes:
                    return None
                every.raw += records.raw
                every.ends += records.ends
                every.block.rows += records.block.rows
                numbers += records.block.lines
        except SokuchiError:  # the tolerant reader will say so, in its turn
            return None
        every.block = Block(every.block.rows, numbers)
        return every

    def _changes(
        self, lines: byte_lines.Lines, cells: list[Spans], style: PlainStyle, rows: PlainRows
    ) -> Changes:
        new, is_new = rows.spread()
        if self._table.plan.appends:
            return self._appended(lines, style, new, is_new, rows)
        changes = []
        for number in np.argsort(style.columns).tolist():
            starts, ends = cells[number]
            texts = style.printed(new[number], number)
            if not is_new.all():
                starts = np.where(rows.is_plain, starts, lines.body.starts)
                ends, texts = np.where(is_new, ends, starts), texts.only(is_new)
            changes.append((Spans(starts, ends), texts))
        return changes

    def _appended(
        self, lines: byte_lines.Lines, style: PlainStyle, new: Floats, is_new: Mask, rows: PlainRows
    ) -> Changes:
        mark, is_plain = self._splitter.delimiter.encode(), rows.is_plain
        gap = mark * (1 + self._table.writer.width - self._table.layout.outline.usual_width)
        texts = [Texts.empty(lines.count).but(is_plain, gap)]
        texts += [
            style.printed(values, number, mark).only(is_new).but(is_plain & ~is_new, mark)
            for number, values in enumerate(new)
        ]
        labels, status = Texts.empty(lines.count), rows.status()
        for code in np.unique(status).tolist() if status.any() else [0]:
            labels = labels.but(is_plain & (status == code), Status(code).label.encode())
        ends = np.where(is_plain, lines.body.ends, lines.body.starts)
        return [(Spans(ends, ends), own) for own in (*texts, labels)]

    def _odd_changes(
        self, lines: byte_lines.Lines, odd: SplitRecords, edits: Edits, rows: PlainRows, others: Changes
    ) -> tuple[Spans, Texts]:
        """A record's new text takes the place of its first line, and any further lines go."""
        texts = list(map(self._encoding.encode, self._splitter.joined(odd, edits, self._table.writer.width)))
        lengths, starts = np.zeros(lines.count, np.intp), others[-1][0].ends
        lengths[np.array(odd.block.lines) - rows.first_line] = list(map(len, texts))
        ends = np.where(rows.is_plain, starts, lines.nexts)
        return Spans(starts, ends), Texts(
            np.frombuffer(b"".join(texts), np.uint8), np.cumsum(lengths) - lengths, lengths
        )

    @cached_property
    def _hints(self) -> list[bytes]:
        """That a remark names a system."""
        return list(map(self._encoding.encode, self._table.hints))

    @cached_property
    def _comment_initials(self) -> bytes:
        return bytes(self._encoding.encode(mark)[0] for mark in COMMENT_MARKS + " \t\x0c\u3000")

    @cached_property
    def _total_endings(self) -> Mask:
        endings = np.zeros((256, 256), bool)
        endings[:0x80, :0x80] = True
        endings[:, :0x40] = True  # no byte below 0x40 is part of a longer character
        endings[:, ord("0") : ord("9") + 1] = False
        for code in map(self._encoding.encode, words.TOTAL_ENDINGS):
            endings[code[-2] if len(code) > 1 else slice(None), code[-1]] = True
        endings[:, [ord("]"), ord("[")]] = True
        return endings.ravel()
