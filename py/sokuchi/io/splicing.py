"""Replaces spans of an array of bytes with other texts, for many lines at once."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from sokuchi.result import Integers, Mask

Bytes = NDArray[np.uint8]


class Spans(NamedTuple):
    """The start and end offsets of one span of bytes for each line or other item."""

    starts: Integers
    ends: Integers


class LineTexts(NamedTuple):
    """One text for each line, given by its start and its length in `data`."""

    data: Bytes
    starts: Integers
    lengths: Integers

    @classmethod
    def empty(cls, count: int) -> Self:
        """Return `count` empty texts."""
        return cls(np.zeros(0, np.uint8), np.zeros(count, np.intp), np.zeros(count, np.intp))

    def only(self, where: Mask) -> "LineTexts":
        """Return the texts with all but the selected ones made empty."""
        return self._replace(lengths=self.lengths * where)

    def replacing(self, where: Mask, text: bytes) -> "LineTexts":
        """Return the texts with the selected ones replaced by `text`."""
        if not where.any():
            return self
        data = np.concatenate([self.data, np.frombuffer(text, np.uint8)])
        return LineTexts(
            data, np.where(where, self.data.size, self.starts), np.where(where, len(text), self.lengths)
        )


def replace_spans(
    data: Bytes, line_starts: Integers, changes: Sequence[tuple[Spans, LineTexts]]
) -> memoryview:
    """Return the lines of `data` with spans in each replaced by texts.

    `line_starts` are the offsets of the lines, and anything before the first is dropped. Each of the
    `changes` has one span and one text for every line, and they must go from left to right.
    """
    pieces, position = [], line_starts
    for spans, texts in changes:
        pieces += [LineTexts(data, position, spans.starts - position), texts]
        position = spans.ends
    pieces.append(LineTexts(data, position, np.append(line_starts[1:], data.size) - position))
    totals = sum((piece.lengths for piece in pieces[1:]), pieces[0].lengths)
    output, places = np.empty(totals.sum(), np.uint8), np.cumsum(totals) - totals
    for piece in pieces:
        _copy_pieces(piece.data, piece.starts, output, places, piece.lengths)
        places += piece.lengths
    return output.data


def windows(data: Bytes, width: int) -> NDArray[Any]:
    """Return a view of `data` whose item i is the `width` bytes that start at offset i."""
    return np.ndarray(data.size - width + 1, f"V{width}", data, strides=(1,))


def _copy_pieces(source: Bytes, starts: Integers, target: Bytes, places: Integers, lengths: Integers) -> None:
    """Copy runs of bytes from the offsets `starts` in `source` to the offsets `places` in `target`.

    All runs of the same length are copied in one operation.
    """
    shortest, longest = int(lengths.min()), int(lengths.max())
    # Trying each length of a narrow range saves counting which of them occur.
    has_few_lengths = longest - shortest < 4
    candidates = (
        range(shortest, longest + 1) if has_few_lengths else np.flatnonzero(np.bincount(lengths)).tolist()
    )
    for length in candidates:
        if length:
            chosen = slice(None) if shortest == longest else np.flatnonzero(lengths == length)
            windows(target, length)[places[chosen]] = windows(source, length)[starts[chosen]]
