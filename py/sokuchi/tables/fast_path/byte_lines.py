"""Finding the words and cells of thousands of lines at once, as arrays of bytes.

This is only a shortcut. Whatever is not plainly regular goes to the format's tolerant reader;
tests/tables/test_bulk.py holds the two equal. Nothing is decoded: in UTF-8, CP932 and EUC-JP no byte below
0x40 is part of a longer character, and all that we look for is below it.
"""

from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np

from sokuchi.io import numerals, splicing
from sokuchi.io.splicing import Bytes, Spans, Texts
from sokuchi.result import Floats, Integers, Mask

_LF, _CR, _TAB, _SPACE, _QUOTE = b'\n\r\t "'
_MARGIN = numerals.WIDEST


class Lines:
    """`body` is each line without its end."""

    def __init__(self, block: bytes, data: Bytes, body: Spans) -> None:
        self._block, self._data, self.body = block, data, body

    @classmethod
    def of(cls, block: bytes) -> Self | None:
        """A block that ends with LF. None if it has a CR with no LF after it."""
        block = b" " * _MARGIN + block
        data = np.frombuffer(block, np.uint8)
        feeds = np.flatnonzero(data == _LF)
        returns = data[feeds - 1] == _CR
        if np.count_nonzero(data == _CR) != np.count_nonzero(returns):
            return None
        return cls(block, data, Spans(np.concatenate([[_MARGIN], feeds[:-1] + 1]), feeds - returns))

    @property
    def count(self) -> int:
        return self.body.starts.size

    @property
    def nexts(self) -> Integers:
        """Where the line after each starts."""
        return np.append(self.body.starts[1:], self._data.size)

    def whole(self, line: int) -> bytes:
        """With its end."""
        return self._block[self.body.starts[line] : self._block.index(b"\n", self.body.ends[line]) + 1]

    def holding(self, word: bytes) -> Integers:
        def places() -> Iterator[int]:
            place = -1
            while (place := self._block.find(word, place + 1)) >= 0:
                yield place

        # Looking for one byte is many times quicker, and as a rule it settles the matter.
        found = list(places()) if all(byte in self._block for byte in word) else []
        return np.searchsorted(self.body.ends, np.array(found, np.intp))

    def first_words(self) -> tuple[Spans, Spans] | None:
        """The first two words of each line, between spaces and tabs."""
        data = self._data
        blank = (data == _SPACE) | (data == _TAB) | (data == _CR) | (data == _LF)
        edges = np.flatnonzero(blank[1:] != blank[:-1]) + 1
        count, each = self.body.starts.size, edges.size // self.body.starts.size
        first = np.arange(count) * each
        if not each or each % 2 or (edges[first] != self.body.starts).any():
            first = np.searchsorted(edges, self.body.starts)  # lines differ in their number of words
        if first[-1] + 3 >= edges.size or (edges[first + 3] > self.body.ends).any():
            return None
        return Spans(edges[first], edges[first + 1]), Spans(edges[first + 2], edges[first + 3])

    def cells(self, delimiter: str, width: int, columns: Sequence[int]) -> tuple[Mask, dict[int, Spans]]:
        """Which lines are whole records of `width` cells; and some of their cells, without quotes."""
        data, body = self._data, self.body
        if has_quotes := _QUOTE in self._block:
            marks, is_regular = self._outside_quotes(ord(delimiter))
        else:
            marks, is_regular = np.flatnonzero(data == ord(delimiter)), np.ones(self.count, bool)
        firsts = np.arange(self.count) * (width - 1)
        is_even = marks.size == self.count * (width - 1)
        if (
            not is_even
            or (marks[firsts] < body.starts).any()
            or (marks[firsts + width - 2] >= body.ends).any()
        ):
            firsts = np.searchsorted(marks, body.starts)
            is_regular &= np.diff(firsts, append=marks.size) == width - 1
            marks = np.append(marks, np.full(width, body.ends[-1]))
        found = {}
        for column in columns:
            starts = marks[firsts + (column - 1)] + 1 if column else body.starts
            ends = marks[firsts + column] if column < width - 1 else body.ends
            if not is_regular.all():
                starts, ends = (np.where(is_regular, own, body.starts) for own in (starts, ends))
            if has_quotes:
                is_quoted = (data[starts] == _QUOTE) & is_regular
                starts, ends = starts + is_quoted, ends - is_quoted
            found[column] = Spans(starts, ends)
        return is_regular, found

    def _outside_quotes(self, delimiter: int) -> tuple[Integers, Mask]:
        """The marks that part cells; and the lines whose quotes each enclose a whole cell of that line."""
        data, body = self._data, self.body
        places = np.flatnonzero((data == _QUOTE) | (data == delimiter) | (data == _LF))
        signs = data.take(places)
        is_open = np.bitwise_xor.accumulate(signs == _QUOTE)
        quotes, ends_open = places.compress(signs == _QUOTE), is_open.compress(signs == _LF)
        opening, closing = quotes[::2], quotes[1::2]
        borders = np.zeros(256, bool)
        borders[[delimiter, _QUOTE, _LF, _CR]] = True
        is_stray = ~borders.take(data.take(opening - 1)) & (opening > _MARGIN)
        strays = np.concatenate([opening[is_stray], closing[~borders.take(data.take(closing + 1))]])
        is_regular = ~(ends_open | np.append(False, ends_open[:-1]))
        is_regular[np.searchsorted(body.ends, strays)] = False
        return places.compress((signs == delimiter) & ~is_open), is_regular

    def suspects(self, cells: Spans, initials: bytes, endings: Mask | None) -> dict[bytes, list[int]]:
        """The cells that start with one of these bytes or end as `endings` allows, each with its lines.

        `endings` is indexed by the last two bytes as one number.
        """
        data, (starts, ends) = self._data, cells
        is_initial = np.zeros(256, bool)
        is_initial[list(initials)] = True
        chosen = is_initial.take(data.take(starts))
        if endings is not None:
            chosen |= endings.take(data.take(ends - 2).astype(np.intp) << 8 | data.take(ends - 1))
        lines = np.flatnonzero(chosen & (ends > starts))
        found: dict[bytes, list[int]] = {}
        for line, start, end in zip(
            lines.tolist(), starts[lines].tolist(), ends[lines].tolist(), strict=True
        ):
            found.setdefault(self._block[start:end], []).append(line)
        return found

    def numbers(self, spans: Spans, needs_point: bool = False) -> Floats:
        return numerals.read(self._data, spans, needs_point)

    def replaced(self, changes: Sequence[tuple[Spans, Texts]]) -> memoryview:
        return splicing.replaced(self._data, self.body.starts, changes)
