"""Reads and writes numbers in a table's style: its decimal mark, its unit and its notation of angles."""

import re
from collections.abc import Sequence

import numpy as np

from sokuchi.errors import Choice, SokuchiError
from sokuchi.io import cells
from sokuchi.io.refusals import DecimalMarkError
from sokuchi.messages import Message, quote
from sokuchi.notation import (
    GROUPED,
    INTEGER_NOTATIONS,
    METRE_DECIMALS,
    MINUTE_DECIMALS,
    SECOND_DECIMALS,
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
from sokuchi.systems import parse_enum
from sokuchi.tables.detect.column_mapping import ColumnMapping
from sokuchi.tables.options import METRES_A_UNIT
from sokuchi.tables.read import cell_kinds, compound

Cells = list[list[str]]  # the cells of one coordinate: one column, or one for each part of an angle

_NUMBER = re.compile(r"\d+(?:[.,秒″\"]\d+)?")


def has_decimal_comma(texts: Sequence[str], mark: str | None, semicolons: bool) -> bool:
    """Tell whether the texts have a decimal comma. Ask if their commas could as well group thousands.

    `mark` is the user's choice, which decides. With `semicolons` between cells, an ambiguous comma is a
    decimal mark.
    """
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
    """Reads and prints the coordinates of one column mapping. `axis` is 0 for north and 1 for east.

    `in_place` says that the new numbers take the old ones' cells, and so keep their unit and labels.
    """

    def __init__(
        self, mapping: ColumnMapping, writing: WriteOptions, *, comma: bool, to_plane: bool, in_place: bool
    ) -> None:
        self._comma, self._in_place = comma, in_place
        self.from_plane, self.to_plane = not mapping.geographic, to_plane
        self.notation = mapping.notation
        self.new_notation = parse_enum(Notation, writing.output_angles) if writing.output_angles else None
        self._printer = cells.NumberPrinter(writing.decimals)
        self._units = [METRES_A_UNIT[unit] for unit in mapping.units]

    @property
    def changes_kind(self) -> bool:
        """Tell whether angles become plane coordinates, or the reverse."""
        return self.from_plane != self.to_plane

    @property
    def changes_notation(self) -> bool:
        """Tell whether angles stay angles, and the user has chosen their notation."""
        return not self.from_plane and not self.to_plane and self.new_notation is not None

    @property
    def rounds_to_whole(self) -> bool:
        """Tell whether angles are written in a notation without decimals, which cannot hold 0.1 mm."""
        return (
            not self.to_plane
            and (self.new_notation or self.notation) in INTEGER_NOTATIONS
            and self._printer.decimals is None
        )

    def places(self, default: int) -> int:
        """Return the number of decimals that the user asked for, or else the default."""
        return self._printer.places(default)

    def read(self, texts: Cells, axis: int, errors: cells.Errors) -> tuple[Floats, list[Notation]]:
        """Parse one coordinate of each point into degrees or metres, and add the failures to `errors`.

        Also return the notation of each angle. That list is empty for metres, and for angles in several
        columns.
        """
        if len(texts) > 1:
            joined = ["\t".join(parts) for parts in zip(*texts, strict=True)]
            return cells.read_each(joined, self._read_parts, errors), []
        bare = texts[0] if cells.are_plain(texts[0]) else list(map(compound.strip_label, texts[0]))
        if self.from_plane:
            return cells.read_numbers(bare, errors, self._comma) * self._units[axis], []
        return cells.read_angles(bare, errors, self.notation, self._comma)

    def _read_parts(self, text: str) -> float:
        """Parse tab-separated degrees, minutes and perhaps seconds, and return the angle in degrees."""
        first, *rest = text.split("\t")[:3]
        degrees = read_angle(compound.strip_label(first), Notation.DEGREES, self._comma)[0]
        minutes, *seconds = (read_number(cell_kinds.without_part_mark(part), self._comma) for part in rest)
        if degrees % 1 or (seconds and minutes % 1):
            raise SokuchiError("table.fraction_in_part", text=quote(text))
        return join_dms(degrees, minutes, sum(seconds), text)

    def format_values(self, values: Floats, old: Cells, styles: list[Notation], axis: int) -> Cells:
        """Format one coordinate of each point, in the manner of the `old` cells.

        `styles` is the notation of each old angle, as `read` returned it.
        """
        if len(old) > 1 and self._in_place:
            return self._format_parts(values, old)
        if self.to_plane:
            unit = self._units[axis] if self.from_plane and self._in_place else 1.0
            new = self._printer.numbers(values / unit, _decimals_in(unit))
        elif self.new_notation or not styles:
            new = self._angles(values, self.new_notation or Notation.DEGREES)
        else:
            printed = {style: self._angles(values, style) for style in set(styles)}
            new = [printed[style][index] for index, style in enumerate(styles)]
        if not cells.are_plain(old[0]):
            new = [
                self._restore_marks_and_label(was.strip(), text, axis)
                for was, text in zip(old[0], new, strict=True)
            ]
        return [self.with_decimal_mark(new)]

    def _angles(self, values: Floats, style: Notation) -> list[str]:
        """Format angles in the notation `style`. The values are in degrees."""
        return self._printer.angles(values, style, 0 if style in INTEGER_NOTATIONS else None)

    def _restore_marks_and_label(self, old: str, new: str, axis: int) -> str:
        """Give a converted number the unit signs (such as °) and the label (such as X=) of its input cell.

        The signs are kept only if the notation is unchanged, and the label only if the input cell is
        overwritten. When angles become plane coordinates or the reverse, the label becomes X=, Y=, B= or L=.
        """
        bare = compound.strip_label(old)
        if not self.from_plane and not self.to_plane and not self.new_notation:
            new = restyle(bare, new)
        if bare == old or not self._in_place:
            return new
        if self.changes_kind:
            letters = "XY" if self.to_plane else "BL"
            return f"{letters[axis]}={new}"
        return old[: len(old) - len(bare)] + new

    def _format_parts(self, values: Floats, old: Cells) -> Cells:
        """Format angles as separate columns of degrees, minutes and perhaps seconds.

        Each cell keeps the unit sign, such as ° or 分, that the input cell had.
        """
        angles = np.nan_to_num(values).tolist()
        parts: list[tuple[str, ...]]
        if len(old) == 2:
            parts = [split_dm(angle, self._printer.places(MINUTE_DECIMALS)) for angle in angles]
        else:
            parts = [split_dms(angle, self._printer.places(SECOND_DECIMALS)) for angle in angles]
        columns = [self.with_decimal_mark([part[k] for part in parts]) for k in range(len(old))]
        return [
            new
            if cells.are_plain(was)
            else [_replace_number(text, number) for text, number in zip(was, new, strict=True)]
            for was, new in zip(old, columns, strict=True)
        ]

    def with_decimal_mark(self, texts: list[str]) -> list[str]:
        """Return the texts with the table's decimal mark."""
        return [text.replace(".", ",") for text in texts] if self._comma else texts

    def read_heights(self, texts: list[str], errors: cells.Errors) -> Floats:
        """Parse heights, giving NaN for a missing one, and add the failures to `errors`."""
        return cells.read_heights(cell_kinds.blank_missing_values(texts), errors, self._comma)

    def heights(self, values: Floats, unit: float = 1.0) -> list[str]:
        """Convert heights from metres to another unit, and format them. NaN becomes an empty string.

        `unit` is the length of the output unit in metres, such as 0.01 for centimetres.
        """
        texts = self._printer.numbers(values / unit, _decimals_in(unit))
        return self.with_decimal_mark([text.replace("nan", "") for text in texts])


def _decimals_in(unit: float) -> int:
    """Return how many decimals a unit needs to be printed as precisely as metres are.

    `unit` is its length in metres. Kilometres, for example, need three more decimals than metres.
    """
    decimals: int = METRE_DECIMALS + round(np.log10(unit))
    return decimals


def _replace_number(old: str, number: str) -> str:
    """Replace the number in a cell's text, keeping what surrounds it, such as the unit sign 分."""
    old = old.strip()
    match = _NUMBER.search(narrow(old))
    return old[: match.start()] + number + old[match.end() :] if match else number
