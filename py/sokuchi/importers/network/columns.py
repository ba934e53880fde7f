"""Reads a column's cells as lengths or angles. An angle may take three columns."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from sokuchi.errors import Choice, SokuchiError
from sokuchi.importers.network import titles
from sokuchi.messages import Message, quote
from sokuchi.notation import (
    MARKED_NOTATIONS,
    Notation,
    format_angle,
    join_dms,
    narrow,
    read_angle,
    read_number,
)
from sokuchi.tables.blocks import Row, cell
from sokuchi.tables.detect.sections import Section

DITTO = re.compile('[〃々″"仝]|同上?|同左|↑')
_BLANK = re.compile(r"-*|[*・/]+|n/?a|nan|none|null|なし", re.IGNORECASE)
_UNIT_FACTORS = {"km": 1e3, "cm": 1e-2, "mm": 1e-3, "mm2": 1e-6}  # to metres, or to m²
_LENGTH_UNITS = ("", "m", "m2", *_UNIT_FACTORS)
_ANGLE_UNITS = ("", "dms", "decimal", "degrees", "gon")
_BARE_NUMBER = re.compile(r"[-+]? *\d*[.,]?\d*(?:[eE][-+]?\d+)?")
_SMALLEST_PACKED = 1000  # as dddmmss this is 0°10′00″, and it is too large for degrees or gons
_PACKED_SHARE = 0.25  # if more than this part of the non-zero numbers are that large, the angles are packed
_NUMBERS_PER_SLIP = 10  # a column in dd.mmss may have one invalid number in this many
_DEGREES_PER_GON = 0.9


def is_blank(text: str) -> bool:
    """Return whether a cell is empty, or has only a placeholder such as "-" or "n/a"."""
    return bool(_BLANK.fullmatch(narrow(text)))


@dataclass(frozen=True)
class ValueColumn:
    """A column of a table, by its index `number`, and the unit that its title gives.

    `parts` is 3 if degrees, minutes and seconds stand side by side from that column on.
    """

    table: Section
    number: int
    unit: str = ""
    parts: int = 1

    @classmethod
    def of_angles(cls, table: Section, number: int, unit: str) -> "ValueColumn":
        """Return a column of angles.

        It includes the next two columns if they are titled minutes and seconds.
        """
        units = [titles.unit_in(cell(table.titles, number + step)) for step in (1, 2)]
        is_split = units[0] in ("minutes", "m") and units[1] == "seconds"
        return cls(table, number, unit, 3 if is_split else 1)

    @property
    def title(self) -> str | Message:
        return self.table.title(self.number)

    def text(self, row: Row) -> str:
        """Return the row's cell, or its three cells joined by spaces. A blank gives ""."""
        texts = [cell(row, self.number + step) for step in range(self.parts)]
        return "" if all(map(is_blank, texts)) else " ".join(texts)

    def column_error(self, error: SokuchiError) -> SokuchiError:
        """Return a new error that puts this column's title before the message of `error`."""
        return SokuchiError("fieldbook.in_column", title=self.title, cause=error.message)

    def _check_unit(self, allowed: Sequence[str]) -> None:
        if self.unit not in allowed:
            raise SokuchiError("fieldbook.wrong_unit", title=self.title)

    def length(self, row: Row) -> float | None:
        """Return the row's value in metres (m² for a covariance), or None if it is blank."""
        if not (text := self.text(row)):
            return None
        self._check_unit(_LENGTH_UNITS)
        try:
            return read_number(text, self.table.has_decimal_comma) * _UNIT_FACTORS.get(self.unit, 1)
        except SokuchiError as error:
            raise self.column_error(error) from None

    def angle(self, row: Row, notation: Notation) -> float | None:
        """Return the row's angle in degrees, or None if it is blank. A bare number is read in `notation`."""
        if not (text := self.text(row)):
            return None
        self._check_unit(_ANGLE_UNITS)
        comma = self.table.has_decimal_comma
        try:
            if self.parts == 3:
                parts = [narrow(cell(row, self.number + step)).rstrip("°度′'分″\"秒") for step in range(3)]
                degrees, minutes, seconds = (abs(read_number(part, comma)) for part in parts)
                sign = -1 if any(part.startswith("-") for part in parts) else 1
                return sign * join_dms(degrees, minutes, seconds, text)
            if self.unit == "gon":
                return _DEGREES_PER_GON * read_number(text, comma)
            value, read_as = read_angle(text, notation, comma)
        except SokuchiError as error:
            raise self.column_error(error) from None
        if read_as in MARKED_NOTATIONS or _BARE_NUMBER.fullmatch(narrow(text)):
            return value
        return read_angle(text, Notation.DEGREES, comma)[0]  # such as 12.5°, whatever the column's notation

    def bare_numbers(self) -> list[tuple[str, float]]:
        """Return the text and the magnitude of each cell that is a number without any unit sign.

        A column of gons, or one that is split in three, gives none.
        """
        if self.parts > 1 or self.unit == "gon":
            return []
        found = []
        for text in filter(None, map(narrow, self.table.column(self.number))):
            with suppress(SokuchiError):
                if _BARE_NUMBER.fullmatch(text):
                    found.append((text, abs(read_number(text, self.table.has_decimal_comma))))
        return found


def _try_dotted(text: str, comma: bool) -> float | None:
    """Return the text read as dd.mmss, in degrees, or None if it is not valid in that notation."""
    try:
        return read_angle(text, Notation.DOTTED, comma)[0]
    except SokuchiError:
        return None


def decide_notations(
    columns: Sequence[ValueColumn], requested: Notation | None
) -> dict[ValueColumn, Notation]:
    """Return the notation in which each column's bare numbers are read.

    A column titled as degrees, minutes and seconds is packed (dddmmss) if many values are large, and else
    dd.mmss. One titled as degrees is decimal, unless another notation is `requested`. The rest are taken to
    be written alike: as `requested`, or else packed if many values are large, or else in decimal degrees. In
    that last case, raise a question if they could be dd.mmss as well.
    """
    notations, undecided = {}, []
    is_large = [
        value >= _SMALLEST_PACKED for column in columns for _, value in column.bare_numbers() if value
    ]
    is_packed = sum(is_large) > _PACKED_SHARE * len(is_large)
    for column in columns:
        if column.unit == "dms":
            notations[column] = Notation.PACKED if is_packed else Notation.DOTTED
        elif column.unit in ("decimal", "degrees") and not requested:
            notations[column] = Notation.DEGREES
        else:
            undecided.append(column)
    if requested or is_packed:
        return notations | dict.fromkeys(undecided, requested or Notation.PACKED)
    _check_not_dotted(undecided)
    return notations | dict.fromkeys(undecided, Notation.DEGREES)


def _check_not_dotted(columns: Sequence[ValueColumn]) -> None:
    """Ask the user, by raising an error, if the angles could be dd.mmss as well as decimal degrees.

    They could be if nearly all the numbers that have a fraction are valid as dd.mmss.
    """
    fractional = [(column, text) for column in columns for text, value in column.bare_numbers() if value % 1]
    dotted = [_try_dotted(text, column.table.has_decimal_comma) for column, text in fractional]
    # Of numbers in decimal degrees, 64% are invalid as dd.mmss. A few slips in a long column decide nothing.
    if fractional and dotted.count(None) <= len(fractional) // _NUMBERS_PER_SLIP:
        index = next(index for index, value in enumerate(dotted) if value is not None)
        column, text = fractional[index]
        choices = (
            _notation_choice(text, column, notation) for notation in (Notation.DOTTED, Notation.DEGREES)
        )
        raise SokuchiError("fieldbook.which_angles", text=quote(text), title=column.title).offering(*choices)


def _notation_choice(text: str, column: ValueColumn, notation: Notation) -> Choice:
    """Return the choice of reading angles in a notation, labelled with what `text` would then mean."""
    value = read_angle(text, notation, column.table.has_decimal_comma)[0]
    dms = format_angle(value, Notation.SEXAGESIMAL, 1)
    return Choice(Message("fieldbook.choice_angles", text=quote(text), dms=dms), {"angles": notation.value})
