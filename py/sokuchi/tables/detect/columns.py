"""The first rows of a table, column by column: what the evidence for a reading is drawn from."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from sokuchi.geodesy.box import JAPAN
from sokuchi.io import cells, fillers
from sokuchi.notation import Notation, narrow
from sokuchi.result import Floats
from sokuchi.tables.blocks import WIDEST, Row, cell
from sokuchi.tables.detect.alignment import LAND
from sokuchi.tables.detect.outline import Outline
from sokuchi.tables.read import compound, words
from sokuchi.tables.read.titles import NOTATION_WORDS, Title, is_unit, read_title

_ENOUGH_ROWS = 3  # before a gap, after which anything may follow
_DECIMALS = re.compile(r"[.,](\d+)\D*$")


class SampleColumn:
    """`texts` has one entry for each row of the sample."""

    def __init__(self, texts: Sequence[str], title: Title) -> None:
        self.texts, self.title = texts, title
        self._angles: dict[Notation | None, Floats] = {}

    @cached_property
    def given(self) -> list[str]:
        return [text for text in self.texts if not words.says_no_value(text)]

    @cached_property
    def values(self) -> Floats:
        """As written; NaN where there is no number."""
        return np.array([words.number_in(text) for text in self.texts], np.float64)

    @cached_property
    def numbers(self) -> Floats:
        """Those that are there, less placeholders unless there is nothing else."""
        numbers = self.values[np.isfinite(self.values)]
        real = numbers[~fillers.is_filler(numbers)]
        return real if real.size else numbers

    @cached_property
    def is_numeric(self) -> bool:
        """Prose has a number here and there; a column of numbers has little else."""
        count = int(np.isfinite(self.values).sum())
        return count > 0 and 2 * count >= len(self.given)

    @property
    def is_whole(self) -> bool:
        return words.mostly(self.numbers % 1 == 0)

    @cached_property
    def has_decimals(self) -> bool:
        """As written: 35.0 has. A spreadsheet drops them from a number here and there."""
        texts = [text for text in self.given if words.number_in(text) in self.numbers]
        return not words.mostly(np.array([not _DECIMALS.search(narrow(text)) for text in texts] or [True]))

    @property
    def has_no_fractions(self) -> bool:
        """As `is_whole`, but 0 counts: for minutes it is no placeholder."""
        return words.mostly(self.values[np.isfinite(self.values)] % 1 == 0)

    @cached_property
    def size(self) -> float:
        return float(np.median(np.abs(self.numbers))) if self.numbers.size else 0.0

    @cached_property
    def decimals(self) -> float:
        """The usual number of them. A spreadsheet drops the zeros at the end, so the longer ones count."""
        found = [_DECIMALS.search(narrow(text)) for text in self.given]
        return float(np.percentile([len(match[1]) if match else 0 for match in found] or [0], 75))

    @cached_property
    def is_marked(self) -> bool:
        """Whether its numbers are angles with marks."""
        return any(
            words.is_number(text)
            and np.isnan(cells.read_numbers([compound.unlabelled(text)], {}, True)[0])
            and "," not in text
            for text in self.given[:5]
        )

    @property
    def is_counter(self) -> bool:
        """1, 2, 3, …: the rows' own numbers."""
        steps = np.diff(self.numbers)
        return self.is_whole and steps.size >= 2 and self.numbers[0] > 0 and bool((steps == 1).mean() > 0.8)

    @cached_property
    def is_mark(self) -> bool:
        """It holds nothing but °, 分, N or the like, between the parts of an angle."""
        return bool(self.given) and all(
            is_unit(text) or narrow(text).strip() in ("N", "E", "北緯", "東経") for text in self.given
        )

    @property
    def is_sixtieths(self) -> bool:
        given = self.values[np.isfinite(self.values) & ~fillers.is_nines(self.values)]
        return self.is_numeric and words.mostly((given >= 0) & (given < 60))

    def angles(self, notation: Notation | None) -> Floats:
        """In degrees, if the numbers are in that notation."""
        if notation not in self._angles:
            texts = [compound.unlabelled(text) for text in self.texts]
            point, comma = (
                cells.read_angles(texts, {}, notation, mark)[0]
                for mark in (False, any("," in text for text in texts))
            )
            self._angles[notation] = np.where(np.isnan(point), comma, point)
        return self._angles[notation]

    def axis(self, notation: Notation | None) -> int | None:
        """0 if the numbers are mostly latitudes of Japan in that notation, 1 if longitudes."""
        if not self.is_numeric:
            return None
        box = JAPAN if notation is None else LAND
        angles = self.angles(notation)[np.isfinite(self.values) & ~fillers.is_filler(self.values)]
        for axis, (low, high) in enumerate(((box.south, box.north), (box.west, box.east))):
            inside = (angles >= low) & (angles <= high)
            if words.mostly(inside) or (notation is None and 2 * inside.sum() > inside.size):
                return axis
        return None


class TableSample:
    """The rows that should hold points: up to a gap or a second table, and without totals and notes."""

    def __init__(self, outline: Outline) -> None:
        self.outline = outline
        self.rows = _first_table(outline)
        self._columns: dict[int, SampleColumn] = {}

    def __getitem__(self, index: int) -> SampleColumn:
        if index not in self._columns:
            texts = [cell(row, index) for row in self.rows]
            self._columns[index] = SampleColumn(texts, self._title(index, texts))
        return self._columns[index]

    @property
    def indexes(self) -> range:
        return range(min(self.outline.width, WIDEST))

    def _title(self, index: int, texts: list[str]) -> Title:
        """A label, X= in the cells or in the column before, does for a title that names no axis."""
        title = self.outline.title(index)
        if title.names_an_axis:
            return (
                title
                if title.notation or title.part is not None
                else replace(title, notation=self._captions_notation)
            )
        label = common_label(texts) or (
            self.label_before(index) if any(map(words.is_number, texts[:3])) else ""
        )
        return read_title(title.text, label) if label else title

    @cached_property
    def _captions_notation(self) -> Notation | None:
        text = narrow(" ".join(" ".join(row) for row in self.outline.rows[: self.outline.header or 0]))
        said = [kind for kind, pattern in NOTATION_WORDS.items() if pattern.search(text)]
        return (
            Notation.SEXAGESIMAL
            if Notation.SEXAGESIMAL in said and "10進" not in text and not re.search(r"\d度", text)
            else None
        )

    def label_before(self, index: int) -> str:
        before = {narrow(cell(row, index - 1)).strip() for row in self.rows[:20]} if index else set()
        text = before.pop() if len(before) == 1 else ""
        is_label = compound.LABEL.fullmatch(text) or text in ("X", "Y")
        return text.rstrip("=: ") if is_label else ""


def common_label(texts: Sequence[str]) -> str:
    label, count = next(iter(Counter(map(compound.label_of, texts[:20])).most_common(1)), ("", 0))
    return label if 2 * count > len(texts[:20]) else ""


def _first_table(outline: Outline) -> list[Row]:
    rows: list[Row] = []
    after_break, data = False, set(map(id, outline.data))
    for row in outline.rows[outline.start :]:
        texts = words.filled(row)
        has_numbers = any(words.is_number(text) or words.is_position(text) for text in texts[:WIDEST])
        if texts and id(row) not in data:  # a comment
            continue
        if len(texts) < 2 and not has_numbers:
            after_break = True
            if outline.header is not None and len(rows) >= _ENOUGH_ROWS:
                break
        elif has_numbers or any(map(words.says_no_value, texts)):
            rows.append(row)
            after_break = False
        elif rows and after_break and len(texts) > 2:
            break
    points = [row for row in rows if not any(map(words.names_a_total, words.filled(row)[:2]))]
    points = points or rows
    # Between blanks, a row with a word more or less has its numbers in other columns.
    even = [row for row in points if len(row) == outline.usual_width]
    if outline.spaced and 2 * len(even) >= len(points):
        return even
    # Without a header, a shorter first row describes the file, for instance by its bounds.
    has_preamble = outline.header is None and len(even) >= _ENOUGH_ROWS and points[1:] == even
    return even if has_preamble else points
