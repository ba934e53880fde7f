"""A column's cells as lengths or angles. An angle may take three columns."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from sokuchi.errors import Choice, SokuchiError
from sokuchi.importers.network import titles
from sokuchi.messages import Message, quote
from sokuchi.notation import MARKED, Notation, format_angle, join_dms, narrow, read_angle, read_number
from sokuchi.tables.blocks import Row, cell
from sokuchi.tables.detect.sections import Section

DITTO = re.compile('[〃々″"仝]|同上?|同左|↑')
_BLANK = re.compile(r"-*|[*・/]+|n/?a|nan|none|null|なし", re.IGNORECASE)
_UNIT_FACTORS = {"km": 1e3, "cm": 1e-2, "mm": 1e-3, "mm2": 1e-6}
_LENGTH_UNITS = ("", "m", "m2", *_UNIT_FACTORS)
_ANGLE_UNITS = ("", "dms", "decimal", "degrees", "gon")
_BARE_NUMBER = re.compile(r"[-+]? *\d*[.,]?\d*(?:[eE][-+]?\d+)?")
_SMALLEST_PACKED = 1000  # 0°10′00″, and no count of degrees or gons


def is_blank(text: str) -> bool:
    return bool(_BLANK.fullmatch(narrow(text)))


@dataclass(frozen=True)
class ValueColumn:
    """`parts` is 3 for degrees, minutes and seconds side by side."""

    table: Section
    number: int
    unit: str = ""
    parts: int = 1

    @classmethod
    def of_angles(cls, table: Section, number: int, unit: str) -> "ValueColumn":
        units = [titles.unit_in(cell(table.titles, number + step)) for step in (1, 2)]
        is_split = units[0] in ("minutes", "m") and units[1] == "seconds"
        return cls(table, number, unit, 3 if is_split else 1)

    @property
    def title(self) -> str | Message:
        return self.table.title(self.number)

    def text(self, row: Row) -> str:
        texts = [cell(row, self.number + step) for step in range(self.parts)]
        return "" if all(map(is_blank, texts)) else " ".join(texts)

    def column_error(self, error: SokuchiError) -> SokuchiError:
        return SokuchiError("fieldbook.in_column", title=self.title, cause=error.message)

    def _check_unit(self, allowed: Sequence[str]) -> None:
        if self.unit not in allowed:
            raise SokuchiError("fieldbook.wrong_unit", title=self.title)

    def length(self, row: Row) -> float | None:
        if not (text := self.text(row)):
            return None
        self._check_unit(_LENGTH_UNITS)
        try:
            return read_number(text, self.table.has_decimal_comma) * _UNIT_FACTORS.get(self.unit, 1)
        except SokuchiError as error:
            raise self.column_error(error) from None

    def angle(self, row: Row, notation: Notation) -> float | None:
        """In degrees. `notation` is that of a bare number."""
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
                return 0.9 * read_number(text, comma)
            value, read_as = read_angle(text, notation, comma)
        except SokuchiError as error:
            raise self.column_error(error) from None
        is_bare = read_as in MARKED or _BARE_NUMBER.fullmatch(narrow(text))
        return value if is_bare else read_angle(text, Notation.DEGREES, comma)[0]  # 12.5°

    def bare_numbers(self) -> list[tuple[str, float]]:
        if self.parts > 1 or self.unit == "gon":
            return []
        found = []
        for text in filter(None, map(narrow, self.table.column(self.number))):
            with suppress(SokuchiError):
                if _BARE_NUMBER.fullmatch(text):
                    found.append((text, abs(read_number(text, self.table.has_decimal_comma))))
        return found


def _try_dotted(text: str, comma: bool) -> float | None:
    try:
        return read_angle(text, Notation.DOTTED, comma)[0]
    except SokuchiError:
        return None


def decide_notations(columns: Sequence[ValueColumn], asked: Notation | None) -> dict[ValueColumn, Notation]:
    """How each column's bare numbers are read. Columns whose titles do not say are all written alike."""
    found, open_columns = {}, []
    is_large = [value >= _SMALLEST_PACKED for own in columns for _, value in own.bare_numbers() if value]
    is_packed = sum(is_large) > len(is_large) / 4
    for column in columns:
        if column.unit == "dms":
            found[column] = Notation.PACKED if is_packed else Notation.DOTTED
        elif column.unit in ("decimal", "degrees") and not asked:
            found[column] = Notation.DEGREES
        else:
            open_columns.append(column)
    if asked or is_packed:
        return found | dict.fromkeys(open_columns, asked or Notation.PACKED)
    numbers = [(own, text, value) for own in open_columns for text, value in own.bare_numbers() if value % 1]
    dotted = [_try_dotted(text, own.table.has_decimal_comma) for own, text, _ in numbers]
    # Of numbers in decimal degrees, 64% are no dd.mmss. A slip or two in a long column decides nothing.
    if numbers and dotted.count(None) <= len(numbers) // 10:
        index = next(index for index, value in enumerate(dotted) if value is not None)
        column, text, _ = numbers[index]
        choices = (_notation_choice(text, column, own) for own in (Notation.DOTTED, Notation.DEGREES))
        raise SokuchiError("fieldbook.which_angles", text=quote(text), title=column.title).offering(*choices)
    return found | dict.fromkeys(open_columns, Notation.DEGREES)


def _notation_choice(text: str, column: ValueColumn, notation: Notation) -> Choice:
    value = read_angle(text, notation, column.table.has_decimal_comma)[0]
    dms = format_angle(value, Notation.SEXAGESIMAL, 1)
    return Choice(Message("fieldbook.choice_angles", text=quote(text), dms=dms), {"angles": notation.value})
