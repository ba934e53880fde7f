"""The fast path for simple features: those with flat properties and one geometry of plain numbers.

Whatever it does not take goes to the walker. A test checks that both give the same output.
"""

import re
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from itertools import pairwise

import numpy as np

from sokuchi.io import cells, numerals, splicing
from sokuchi.io.splicing import Spans
from sokuchi.notation import DEGREE_DECIMALS, METRE_DECIMALS
from sokuchi.pipeline.batches import Batch
from sokuchi.pipeline.conversion import Conversion
from sokuchi.pipeline.geometries import EditableText
from sokuchi.result import Floats, Integers

# A feature's start, the start and end of its coordinates (0, 0 unless it is simple), and whether it is a
# Point or a MultiPoint.
Found = tuple[int, int, int, bool]

_BLANKS, _NUMBER_BYTES, _SEPARATOR = b" \t\r\n", b"0123456789.-", b"|"
_OPEN, _CLOSE, _COMMA, _MINUS, _ZERO = b"[],-0"
_LEAST_PLACEHOLDER = 999  # metres: a smaller height is never a stand-in for "no height", as −9999 is


@cache
def _feature_pattern() -> re.Pattern[str]:
    """Return the regular expression that matches a simple feature and the comma after it.

    Group 2 is the coordinates. Group 1 or 3 is set for a Point or a MultiPoint. Each space in the patterns
    below stands for any amount of white space.
    """

    def list_of(item: str, start: str, end: str) -> str:
        return rf"\{start} (?:{item} (?:, (?!\{end})|(?=\{end})))*+\{end}"

    text = r'"[^"\\]*+(?:\\(?:["\\/bfnrt]|u[0-9a-fA-F]{4})[^"\\]*+)*+"'
    scalar = rf"(?:{text}|-?+(?:0|[1-9][0-9]*+)(?:\.[0-9]++)?+(?:[eE][+-]?[0-9]++)?+|null|true|false)"
    value = rf"(?:{scalar}|{list_of(scalar, '[', ']')})"
    properties = rf'"properties" : (?:null|{list_of(f"{text} : {value}", "{", "}")})'
    other = rf'(?:"(?:type|id)" : {scalar}|{properties})'
    kind = r'"type" : "(?:Multi)?(?:(Point)|LineString|Polygon)"'
    geometry = (
        rf'"geometry" : \{{ (?:{kind} , )?"coordinates" : (\[[][0-9.,\t\r\n\x20-]*\])(?: , {kind})? \}}'
    )
    feature = rf"\{{ (?:{other} , )*+{geometry}(?: , {other})*+ \}} , "
    return re.compile(feature.replace(" ", r"[ \t\r\n]*+"))


def find(text: str, position: int, found: list[Found]) -> int:
    """Append the simple features that follow `position` to `found`, and return where the next one starts.

    It stops at the first feature that is not simple, and at the last of the list, which no comma follows.
    """
    match = _feature_pattern().match
    while feature := match(text, position):
        found.append((position, *feature.span(2), bool(feature[1] or feature[3])))
        position = feature.end()
    return position


@lru_cache(maxsize=4096)
def _count_positions(skeleton: bytes) -> tuple[int, int]:
    """Return how many positions a coordinates array has, and how many numbers are in each.

    `skeleton` is the array with only its brackets and commas. The result is (0, 0) unless it is well nested
    and its positions all have two numbers or all have three.
    """
    for width, position in ((2, b"[,]"), (3, b"[,,]")):
        rest, before = skeleton.replace(position, b"p"), b""
        count = rest.count(b"p")
        while rest != before:
            rest, before = re.sub(rb"\[p(?:,p)*+\]", b"p", rest), rest
        if rest == b"p":
            return count, width
    return 0, 0


def _spans_of_numbers(data: splicing.Bytes) -> Spans:
    """Return where each number, a run of digits, decimal points and minus signs, starts and ends.

    `data` must neither start nor end with such a character.
    """
    # The characters from "-" to "9" are consecutive, and any below them wraps round to a large byte.
    is_of_number = (data - np.uint8(_MINUS)) <= ord("9") - _MINUS
    edges = np.flatnonzero(is_of_number[1:] != is_of_number[:-1]) + 1
    return Spans(edges[::2].copy(), edges[1::2].copy())


class FeatureBatch:
    """A batch of simple features, with the text of their coordinates joined in one array of bytes.

    `is_regular` says whether all the coordinates are valid JSON and GeoJSON, and are either all 2D or all 3D.
    Only then may `convert` be called.
    """

    def __init__(self, document: EditableText, found: Sequence[Found]) -> None:
        self._document, self._found, text = document, found, document.text
        joined = _SEPARATOR.decode().join([text[start:end] for _, start, end, _ in found]).encode()
        self._data = np.frombuffer(b" " * numerals.WIDEST + joined, np.uint8)
        self._bare = joined.translate(None, _BLANKS)  # the coordinates without white space
        skeletons = self._bare.translate(None, _NUMBER_BYTES).split(_SEPARATOR)
        # A size is a feature's count of positions, and a width the count of numbers in a position.
        self._sizes, widths = np.array(list(map(_count_positions, skeletons)), np.intp).T
        self._spans, self._width = _spans_of_numbers(self._data), int(widths[0])
        is_alike = self._width and (widths == self._width).all()
        self.is_regular = bool(is_alike) and self._has_a_number_in_each_place() and self._read_numbers()

    def _has_a_number_in_each_place(self) -> bool:
        """Return whether every position has all its numbers, none of them misplaced or with a leading zero.

        It also notes which positions end a line or a ring, for `_paths`.
        """
        bare = np.frombuffer(self._bare, np.uint8)
        starts, ends = _spans_of_numbers(bare)
        if not starts.size == self._spans.starts.size == self._sizes.sum() * self._width:
            return False
        before, after, first = bare[starts - 1], bare[ends], starts + (bare[starts] == _MINUS)
        has_spare_zero = (bare[first] == _ZERO) & (bare[np.minimum(first + 1, ends)] - np.uint8(_ZERO) < 10)
        # A position is the last of its list unless a comma follows its closing bracket.
        self._ends_list = bare.take(ends[self._width - 1 :: self._width] + 1, mode="clip") != _COMMA
        return bool(((before != _CLOSE) & (after != _OPEN) & ~has_spare_zero).all())

    def _read_numbers(self) -> bool:
        """Parse the numbers into `_values`, as rows of east, north and any height.

        Return whether all are valid and in range.
        """
        self._values = numerals.read(self._data, self._spans).reshape(-1, self._width).T.copy()
        return bool((np.abs(self._values) < numerals.LARGEST / 2).all())

    def _column(self, axis: int) -> Spans:
        """Return the spans of all the positions' east (0), north (1) or height (2)."""
        return Spans(*(offsets[axis :: self._width] for offsets in self._spans))

    def _heights(self, conversion: Conversion) -> Floats | None:
        """Return the heights, with NaN for missing ones and placeholders, or None if they are not wanted.

        The check of heights is also told whether the batch has any.
        """
        heights = self._values[2] if self._width > 2 else np.full(self._values.shape[1], np.nan)
        if not conversion.checks.heights.takes_geometry(not np.nan_to_num(heights).any(), False):
            return None
        large = np.flatnonzero(np.abs(heights) >= _LEAST_PLACEHOLDER)
        heights[large] = cells.read_heights(list(map(repr, heights[large].tolist())), {})
        return heights

    def _paths(self, are_drawn: list[bool]) -> Iterator[tuple[int, int]]:
        """Return the start and the stop, as indices of points, of each line and ring."""
        stops: Integers = np.flatnonzero(self._ends_list) + 1
        is_drawn = np.repeat(are_drawn, self._sizes).tolist()
        return ((start, stop) for start, stop in pairwise([0, *stops.tolist()]) if is_drawn[start])

    def convert(self, conversion: Conversion) -> None:
        """Convert the features and replace their coordinates in the document.

        The document's bounding box is widened to include the new positions.
        """
        document, found = self._document, self._found
        lines = [document.line_at(start) for start, _, _, _ in found]
        are_drawn = [not is_point for _, _, _, is_point in found]
        batch = Batch(
            self._values[1], self._values[0], lines, self._heights(conversion), self._sizes.tolist()
        )
        batch.drawn, batch.paths = are_drawn, lambda: self._paths(are_drawn)
        converted = conversion.convert(batch)
        new = np.array([converted.east, converted.north, converted.height])
        document.enclose(new)

        printer = cells.NumberPrinter(conversion.writing.decimals)
        default_decimals = METRE_DECIMALS if conversion.target.zone else DEGREE_DECIMALS
        changes = []
        for axis in range(2 if batch.height is None else self._width):
            decimals = printer.places(default_decimals if axis < 2 else METRE_DECIMALS)
            texts = numerals.format_numbers(new[axis], decimals)
            (starts, ends), is_new = self._column(axis), ~np.isnan(new[axis])
            changes.append((Spans(starts, np.where(is_new, ends, starts)), texts.only(is_new)))
        firsts = self._column(0).starts.copy()
        firsts[0] = numerals.WIDEST  # keep the first opening brackets, and drop the padding before them
        texts_by_feature = str(splicing.replace_spans(self._data, firsts, changes), "ascii").split(
            _SEPARATOR.decode()
        )
        document.replace_all(
            (start, end, text) for (_, start, end, _), text in zip(found, texts_by_feature, strict=True)
        )
