"""The sample of a table, column by column. All the evidence for a column mapping is drawn from it."""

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
from sokuchi.tables.read import cell_kinds, compound
from sokuchi.tables.read.titles import NOTATION_WORDS, Title, is_unit, read_title

_ENOUGH_ROWS = 3  # rows of points after which a gap ends the sample, since anything may follow a gap
_ROWS_FOR_LABELS = 20  # the first rows, in which a label such as X= is looked for
_CELLS_FOR_MARKS = 5  # the first filled cells, in which the marks of an angle are looked for
_COUNTING_SHARE = 0.8  # of the steps from row to row, that must be 1 in a column of row numbers
_DECIMALS = re.compile(r"[.,](\d+)\D*$")


class SampleColumn:
    """One column of the sample, with its title. `texts` has one entry for each row."""

    def __init__(self, texts: Sequence[str], title: Title) -> None:
        self.texts, self.title = texts, title
        self._angles: dict[Notation | None, Floats] = {}

    @cached_property
    def given(self) -> list[str]:
        """Return the cells that are neither empty nor a word for a missing value."""
        return [text for text in self.texts if not cell_kinds.is_missing_value(text)]

    @cached_property
    def values(self) -> Floats:
        """Return each row's number as it is written, or NaN if it has none."""
        return np.array([cell_kinds.number_in(text) for text in self.texts], np.float64)

    @cached_property
    def numbers(self) -> Floats:
        """Return the column's numbers without placeholders, unless it has nothing but placeholders."""
        numbers = self.values[np.isfinite(self.values)]
        real = numbers[~fillers.is_filler(numbers)]
        return real if real.size else numbers

    @cached_property
    def is_numeric(self) -> bool:
        """Tell whether it has numbers, and they make up at least half of the filled cells."""
        count = int(np.isfinite(self.values).sum())
        return count > 0 and 2 * count >= len(self.given)

    @property
    def is_whole(self) -> bool:
        """Tell whether nearly all its numbers are whole, placeholders aside."""
        return cell_kinds.mostly(self.numbers % 1 == 0)

    @cached_property
    def has_decimals(self) -> bool:
        """Tell whether more than a few of the column's numbers are written with decimals, as 35.0 is.

        Some may lack decimals, because a spreadsheet drops trailing zeros.
        """
        texts = [text for text in self.given if cell_kinds.number_in(text) in self.numbers]
        return not cell_kinds.mostly(
            np.array([not _DECIMALS.search(narrow(text)) for text in texts] or [True])
        )

    @property
    def has_no_fractions(self) -> bool:
        """Tell whether nearly all the column's numbers are whole.

        Unlike `is_whole`, this counts zeros, because 0 is a real value for minutes and not a placeholder.
        """
        return cell_kinds.mostly(self.values[np.isfinite(self.values)] % 1 == 0)

    @cached_property
    def size(self) -> float:
        """Return the median absolute value of its numbers, or 0 if it has none."""
        return float(np.median(np.abs(self.numbers))) if self.numbers.size else 0.0

    @cached_property
    def decimals(self) -> float:
        """Return how many decimals its numbers are written with.

        This is the upper quartile, because a spreadsheet drops the trailing zeros of some numbers.
        """
        found = [_DECIMALS.search(narrow(text)) for text in self.given]
        return float(np.percentile([len(match[1]) if match else 0 for match in found] or [0], 75))

    @cached_property
    def has_angle_marks(self) -> bool:
        """Tell whether any of the column's first cells is an angle with unit signs, such as 35°41′22″."""
        # Such a cell has a value, but cannot be read as a plain number.
        return any(
            cell_kinds.is_number(text)
            and np.isnan(cells.read_numbers([compound.strip_label(text)], {}, True)[0])
            and "," not in text
            for text in self.given[:_CELLS_FOR_MARKS]
        )

    @property
    def is_counter(self) -> bool:
        """Tell whether its numbers count up by one, as row numbers do."""
        steps = np.diff(self.numbers)
        return (
            self.is_whole
            and steps.size >= 2
            and self.numbers[0] > 0
            and bool((steps == 1).mean() > _COUNTING_SHARE)
        )

    @cached_property
    def holds_only_marks(self) -> bool:
        """Tell whether the column holds only signs such as °, 分 or N, and no numbers.

        Such columns stand between the degrees, minutes and seconds of an angle.
        """
        return bool(self.given) and all(
            is_unit(text) or narrow(text).strip() in ("N", "E", "北緯", "東経") for text in self.given
        )

    @property
    def could_be_minutes(self) -> bool:
        """Tell whether nearly all its numbers are from 0 to under 60, and so could be minutes or seconds."""
        given = self.values[np.isfinite(self.values) & ~fillers.is_nines(self.values)]
        return self.is_numeric and cell_kinds.mostly((given >= 0) & (given < 60))

    def angles(self, notation: Notation | None) -> Floats:
        """Return each row's angle in degrees if it is read in this notation, or NaN.

        Either decimal mark is accepted.
        """
        if notation not in self._angles:
            texts = [compound.strip_label(text) for text in self.texts]
            point, comma = (
                cells.read_angles(texts, {}, notation, mark)[0]
                for mark in (False, any("," in text for text in texts))
            )
            self._angles[notation] = np.where(np.isnan(point), comma, point)
        return self._angles[notation]

    def axis(self, notation: Notation | None) -> int | None:
        """Return 0 if the numbers are mostly latitudes of Japan in this notation, and 1 if longitudes.

        Return None if they are neither.
        """
        if not self.is_numeric:
            return None
        box = JAPAN if notation is None else LAND
        angles = self.angles(notation)[np.isfinite(self.values) & ~fillers.is_filler(self.values)]
        for axis, (low, high) in enumerate(((box.south, box.north), (box.west, box.east))):
            inside = (angles >= low) & (angles <= high)
            if cell_kinds.mostly(inside) or (notation is None and 2 * inside.sum() > inside.size):
                return axis
        return None


class TableSample:
    """The first rows that should hold points: up to a gap or a second table, and without totals and notes.

    Indexing it by a column gives a `SampleColumn`.
    """

    def __init__(self, outline: Outline) -> None:
        self.outline = outline
        self.rows = _sample_rows(outline)
        self._columns: dict[int, SampleColumn] = {}

    def __getitem__(self, index: int) -> SampleColumn:
        if index not in self._columns:
            texts = [cell(row, index) for row in self.rows]
            self._columns[index] = SampleColumn(texts, self._title(index, texts))
        return self._columns[index]

    @property
    def indexes(self) -> range:
        """Return the columns that detection looks at."""
        return range(min(self.outline.width, WIDEST))

    def _title(self, index: int, texts: list[str]) -> Title:
        """Return a column's title, with details filled in from the rest of the table.

        If a coordinate's title names no notation, it takes the notation that the captions state. Any other
        title is combined with a label such as X=, found in the column's cells or in the column before.
        """
        title = self.outline.title(index)
        if title.names_an_axis:
            if title.notation or title.part is not None:
                return title
            return replace(title, notation=self._captions_notation)
        label = common_label(texts)
        if not label and any(map(cell_kinds.is_number, texts[:3])):
            label = self.label_before(index)
        return read_title(title.text, label) if label else title

    @cached_property
    def _captions_notation(self) -> Notation | None:
        """Return the sexagesimal notation if the captions say 度分秒 or the like, and otherwise None.

        Captions that also say 10進, or quote an angle, do not count.
        """
        text = narrow(" ".join(" ".join(row) for row in self.outline.rows[: self.outline.header or 0]))
        is_named = NOTATION_WORDS[Notation.SEXAGESIMAL].search(text)
        if is_named and "10進" not in text and not re.search(r"\d度", text):
            return Notation.SEXAGESIMAL
        return None

    def label_before(self, index: int) -> str:
        """Return the label, such as X, that fills the column before this one, or an empty string."""
        before = (
            {narrow(cell(row, index - 1)).strip() for row in self.rows[:_ROWS_FOR_LABELS]} if index else set()
        )
        text = before.pop() if len(before) == 1 else ""
        is_label = compound.LABEL.fullmatch(text) or text in ("X", "Y")
        return text.rstrip("=: ") if is_label else ""


def _rows_before_break(outline: Outline) -> list[Row]:
    """Return the rows with numbers or missing values, up to a gap or the header of a second table."""
    rows: list[Row] = []
    after_break = False
    data_ids = set(map(id, outline.data))
    for row in outline.rows[outline.start :]:
        texts = cell_kinds.filled_cells(row)
        has_numbers = any(
            cell_kinds.is_number(text) or cell_kinds.is_position(text) for text in texts[:WIDEST]
        )
        if texts and id(row) not in data_ids:  # a comment
            continue
        if len(texts) < 2 and not has_numbers:
            after_break = True
            if outline.header is not None and len(rows) >= _ENOUGH_ROWS:
                break
        elif has_numbers or any(map(cell_kinds.is_missing_value, texts)):
            rows.append(row)
            after_break = False
        elif rows and after_break and len(texts) > 2:
            break
    return rows


def common_label(texts: Sequence[str]) -> str:
    """Return the label, such as the X of X=1.5, that most of the first cells have, or an empty string."""
    first_cells = texts[:_ROWS_FOR_LABELS]
    if not first_cells:
        return ""
    label, count = Counter(map(compound.label_of, first_cells)).most_common(1)[0]
    return label if 2 * count > len(first_cells) else ""


def _sample_rows(outline: Outline) -> list[Row]:
    """Return the sample's rows: those of the first table, without totals, a preamble or shifted rows."""
    rows = _rows_before_break(outline)
    points = [row for row in rows if not any(map(cell_kinds.names_a_total, cell_kinds.filled_cells(row)[:2]))]
    points = points or rows
    # Between blanks, a row with a word more or less has its numbers in other columns.
    regular = [row for row in points if len(row) == outline.regular_width]
    if outline.spaced and 2 * len(regular) >= len(points):
        return regular
    # Without a header, a shorter first row describes the file, for instance by its bounds.
    has_preamble = outline.header is None and len(regular) >= _ENOUGH_ROWS and points[1:] == regular
    return regular if has_preamble else points
