"""Stretches of an array of bytes, and putting other texts in their place."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from sokuchi.result import Integers, Mask

Bytes = NDArray[np.uint8]


class Spans(NamedTuple):
    """A stretch of each line, or of whatever else is counted."""

    starts: Integers
    ends: Integers


class Texts(NamedTuple):
    """A text for each line, somewhere in `data`."""

    data: Bytes
    starts: Integers
    lengths: Integers

    @classmethod
    def empty(cls, count: int) -> Self:
        return cls(np.zeros(0, np.uint8), np.zeros(count, np.intp), np.zeros(count, np.intp))

    def only(self, where: Mask) -> "Texts":
        return self._replace(lengths=self.lengths * where)

    def but(self, where: Mask, text: bytes) -> "Texts":
        if not where.any():
            return self
        data = np.concatenate([self.data, np.frombuffer(text, np.uint8)])
        return Texts(
            data, np.where(where, self.data.size, self.starts), np.where(where, len(text), self.lengths)
        )


def replaced(data: Bytes, firsts: Integers, changes: Sequence[tuple[Spans, Texts]]) -> memoryview:
    """`data` from the first of `firsts`, at which its lines start. `changes` go from left to right."""
    pieces, position = [], firsts
    for spans, texts in changes:
        pieces += [Texts(data, position, spans.starts - position), texts]
        position = spans.ends
    pieces.append(Texts(data, position, np.append(firsts[1:], data.size) - position))
    totals = sum((piece.lengths for piece in pieces[1:]), pieces[0].lengths)
    output, places = np.empty(totals.sum(), np.uint8), np.cumsum(totals) - totals
    for piece in pieces:
        _copy(piece.data, piece.starts, output, places, piece.lengths)
        places += piece.lengths
    return output.data


def windows(data: Bytes, width: int) -> NDArray[Any]:
    """A view whose item i is the `width` bytes from i on."""
    return np.ndarray(data.size - width + 1, f"V{width}", data, strides=(1,))


def _copy(source: Bytes, starts: Integers, target: Bytes, places: Integers, lengths: Integers) -> None:
    """All the pieces of one length are copied in one go."""
    shortest, longest = int(lengths.min()), int(lengths.max())
    few = longest - shortest < 4
    for length in range(shortest, longest + 1) if few else np.flatnonzero(np.bincount(lengths)).tolist():
        if length:
            chosen = slice(None) if shortest == longest else np.flatnonzero(lengths == length)
            windows(target, length)[places[chosen]] = windows(source, length)[starts[chosen]]
