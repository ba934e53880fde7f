"""How a table writes its numbers: the decimal mark, the unit and the notation of angles."""

import re
from collections.abc import Sequence

import numpy as np

from sokuchi.errors import Choice, SokuchiError
from sokuchi.io import cells
from sokuchi.io.refusals import DecimalMarkError
from sokuchi.messages import Message, quote
from sokuchi.notation import (
    GROUPED,
    METRE_DECIMALS,
    MINUTE_DECIMALS,
    SECOND_DECIMALS,
    WHOLE,
    Notation,
    join_dms,
    narrow,
    read_angle,
    read_number,
    restyle,
    split_dm,
    split_dms,
)
from sokuchi.pipeline.options import WriteOptions
from sokuchi.result import Floats
from sokuchi.systems import named
from sokuchi.tables.detect.column_mapping import ColumnMapping
from sokuchi.tables.options import METRES_A_UNIT
from sokuchi.tables.read import compound, words

Cells = list[list[str]]  # the cells of one coordinate: one column, or one for each part of an angle

_LABELS = {True: "XY", False: "BL"}  # of plane coordinates, and of angles
_NUMBER = re.compile(r"\d+(?:[.,秒″\"]\d+)?")


def has_decimal_comma(texts: Sequence[str], mark: str | None, semicolons: bool) -> bool:
    """With `semicolons` between cells, a comma in a number is its decimal mark."""
    if mark:
        return mark == "comma"
    with_comma = [text for text in map(narrow, texts) if re.fullmatch(r"\D*\d[\d. ]*,[\d,]*\d\D*", text)]
    if not with_comma or any(re.search(r"\.\d+\D*$", narrow(text)) for text in texts):
        return False
    # Two or more groups, as in 128,482,100, leave no doubt.
    if any(text.count(",") > 1 and GROUPED.fullmatch(text.strip()) for text in with_comma):
        return False
    if semicolons or not all(GROUPED.fullmatch(text.strip()) for text in with_comma):
        return True
    raise DecimalMarkError("table.which_decimal_mark", text=quote(with_comma[0])).offering(
        *(Choice(Message(f"choice.decimal_{mark}"), {"decimal_mark": mark}) for mark in ("comma", "point"))
    )


class NumberStyle:
    """Reads and prints the coordinates of one reading. `axis` is 0 for north.

    `in_place` says that the new numbers take the old ones' cells, and so their unit and dress.
    """

    def __init__(
        self, reading: ColumnMapping, writing: WriteOptions, *, comma: bool, to_plane: bool, in_place: bool
    ) -> None:
        self._comma, self._in_place = comma, in_place
        self.from_plane, self.to_plane = not reading.geographic, to_plane
        self.notation = reading.notation
        self.new_notation = named(Notation, writing.output_angles) if writing.output_angles else None
        self._printer = cells.NumberPrinter(writing.decimals)
        self._units = [METRES_A_UNIT[unit] for unit in reading.units]

    @property
    def changes_kind(self) -> bool:
        return self.from_plane != self.to_plane

    @property
    def changes_notation(self) -> bool:
        return not self.from_plane and not self.to_plane and self.new_notation is not None

    @property
    def rounds_to_whole(self) -> bool:
        """Whether it writes a notation without decimals, which cannot hold 0.1 mm."""
        return (
            not self.to_plane
            and (self.new_notation or self.notation) in WHOLE
            and self._printer.decimals is None
        )

    def places(self, usual: int) -> int:
        return self._printer.places(usual)

    def read(self, texts: Cells, axis: int, errors: cells.Errors) -> tuple[Floats, list[Notation]]:
        if len(texts) > 1:
            joined = ["\t".join(parts) for parts in zip(*texts, strict=True)]
            return cells.read_each(joined, self._read_parts, errors), []
        bare = texts[0] if cells.are_plain(texts[0]) else list(map(compound.unlabelled, texts[0]))
        if self.from_plane:
            return cells.read_numbers(bare, errors, self._comma) * self._units[axis], []
        return cells.read_angles(bare, errors, self.notation, self._comma)

    def _read_parts(self, text: str) -> float:
        first, *rest = text.split("\t")[:3]
        degrees = read_angle(compound.unlabelled(first), Notation.DEGREES, self._comma)[0]
        minutes, *seconds = (read_number(words.without_part_mark(part), self._comma) for part in rest)
        if degrees % 1 or (seconds and minutes % 1):
            raise SokuchiError("table.fraction_in_part", text=quote(text))
        return join_dms(degrees, minutes, sum(seconds), text)

    def printed(self, values: Floats, old: Cells, styles: list[Notation], axis: int) -> Cells:
        """The new cells of one coordinate, in the manner of the old ones."""
        if len(old) > 1 and self._in_place:
            return self._printed_parts(values, old)
        if self.to_plane:
            unit = self._units[axis] if self.from_plane and self._in_place else 1.0
            new = self._printer.numbers(values / unit, METRE_DECIMALS + round(np.log10(unit)))
        elif self.new_notation or not styles:
            new = self._angles(values, self.new_notation or Notation.DEGREES)
        else:
            printed = {style: self._angles(values, style) for style in set(styles)}
            new = [printed[style][index] for index, style in enumerate(styles)]
        if not cells.are_plain(old[0]):
            new = [self._dressed(was.strip(), text, axis) for was, text in zip(old[0], new, strict=True)]
        return [self.marked(new)]

    def _angles(self, values: Floats, style: Notation) -> list[str]:
        return self._printer.angles(values, style, 0 if style in WHOLE else None)

    def _dressed(self, old: str, new: str, axis: int) -> str:
        """With the old cell's label, and an angle with its marks."""
        bare = compound.unlabelled(old)
        if not self.from_plane and not self.to_plane and not self.new_notation:
            new = restyle(bare, new)
        if bare == old or not self._in_place:
            return new
        return (
            f"{_LABELS[self.to_plane][axis]}=" if self.changes_kind else old[: len(old) - len(bare)]
        ) + new

    def _printed_parts(self, values: Floats, old: Cells) -> Cells:
        angles = np.nan_to_num(values).tolist()
        parts: list[tuple[str, ...]]
        if len(old) == 2:
            parts = [split_dm(angle, self._printer.places(MINUTE_DECIMALS)) for angle in angles]
        else:
            parts = [split_dms(angle, self._printer.places(SECOND_DECIMALS)) for angle in angles]
        columns = [self.marked([part[k] for part in parts]) for k in range(len(old))]
        return [
            new
            if cells.are_plain(was)
            else [_in_place_of(text, number) for text, number in zip(was, new, strict=True)]
            for was, new in zip(old, columns, strict=True)
        ]

    def marked(self, texts: list[str]) -> list[str]:
        return [text.replace(".", ",") for text in texts] if self._comma else texts

    def read_heights(self, texts: list[str], errors: cells.Errors) -> Floats:
        return cells.read_heights(words.without_no_values(texts), errors, self._comma)

    def heights(self, values: Floats, unit: float = 1.0) -> list[str]:
        """`unit` is in metres."""
        texts = self._printer.numbers(values / unit, METRE_DECIMALS + round(np.log10(unit)))
        return self.marked([text.replace("nan", "") for text in texts])


def _in_place_of(old: str, number: str) -> str:
    """A part of an angle, with the mark that its cell had."""
    old = old.strip()
    match = _NUMBER.search(narrow(old))
    return old[: match.start()] + number + old[match.end() :] if match else number
