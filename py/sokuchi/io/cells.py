"""Reading and printing a whole column of coordinates."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from sokuchi import notation
from sokuchi.errors import SokuchiError
from sokuchi.messages import Message, quote
from sokuchi.notation import Notation
from sokuchi.result import Floats

Errors = dict[int, Message]

_PLAIN = re.compile(r"[0-9.+\- ]*")
_INNER_MARK = re.compile(r"\d[ -]+\d")
_NO_HEIGHT = re.compile(r"(?:[-9]999+\.(?:0|9+)|-32768\.0)")
_MOST_DECIMALS = 12


def read_each(cells: Sequence[str], read: Callable[[str], float], errors: Errors) -> Floats:
    """NaN for a cell that cannot be read, with the cause in `errors` under its index."""
    values = np.full(len(cells), np.nan)
    for index, cell in enumerate(cells):
        try:
            values[index] = read(cell)
        except SokuchiError as error:
            errors.setdefault(index, error.message)
    return values


def are_plain(cells: Sequence[str]) -> bool:
    """Whether these hold only ASCII digits, points, signs and blanks round them."""
    return bool(_PLAIN.fullmatch("".join(cells))) and not _INNER_MARK.search("\n".join(cells))


def _all_plain(cells: Sequence[str]) -> Floats | None:
    """The short cut for a column with nothing unusual in it."""
    if _PLAIN.fullmatch("".join(cells)):
        with suppress(ValueError):
            values = np.fromiter(map(float, cells), np.float64, len(cells))
            return values if np.isfinite(values).all() else None
    return None


def read_numbers(cells: Sequence[str], errors: Errors, decimal_comma: bool = False) -> Floats:
    values = _all_plain(cells)
    return (
        read_each(cells, lambda cell: notation.read_number(cell, decimal_comma), errors)
        if values is None
        else values
    )


def read_heights(cells: Sequence[str], errors: Errors, decimal_comma: bool = False) -> Floats:
    """A point may have no height, or a placeholder such as −9999: that is NaN, and no error."""

    def read(cell: str) -> float:
        try:
            value = notation.read_number(cell, decimal_comma) if cell.strip() else np.nan
        except SokuchiError:
            raise SokuchiError("convert.bad_height", text=quote(cell)) from None
        return np.nan if abs(value) >= 999 and _NO_HEIGHT.fullmatch(repr(value)) else value

    return read_each(cells, read, errors)


def read_angles(
    cells: Sequence[str], errors: Errors, asked: Notation | None, decimal_comma: bool = False
) -> tuple[Floats, list[Notation]]:
    """Degrees, and the notation that each cell was in."""
    found = [Notation.DEGREES] * len(cells)
    values = _all_plain(cells) if asked in (None, Notation.DEGREES) else None
    if values is not None and (np.abs(values) <= 360).all():
        return values, found
    values = np.full(len(cells), np.nan)
    for index, cell in enumerate(cells):
        try:
            values[index], found[index] = notation.read_angle(cell, asked, decimal_comma)
        except SokuchiError as error:
            errors.setdefault(index, error.message)
    return values, found


def as_written(cell: str, decimal_comma: bool = False) -> float:
    """A cell's number before we know what kind it is: an angle with marks in degrees, else as it stands."""
    with suppress(SokuchiError):
        return notation.read_number(cell, decimal_comma)
    with suppress(SokuchiError):
        return notation.read_angle(cell, None, decimal_comma)[0]
    return np.nan


def all_as_written(cells: Sequence[str], decimal_comma: bool = False) -> Floats:
    return np.array([as_written(cell, decimal_comma) for cell in cells], np.float64)


@dataclass(frozen=True)
class NumberPrinter:
    """Prints coordinates to 0.1 mm or finer, unless the user has set the decimals."""

    decimals: int | None = None

    def __post_init__(self) -> None:
        if self.decimals is not None and not 0 <= self.decimals <= _MOST_DECIMALS:
            raise SokuchiError("convert.bad_decimals", most=_MOST_DECIMALS)

    def places(self, usual: int) -> int:
        return usual if self.decimals is None else self.decimals

    def numbers(self, values: Floats, decimals: int = notation.METRE_DECIMALS) -> list[str]:
        spec = f"z.{self.places(decimals)}f"
        return [format(value, spec) for value in values.tolist()]

    def angles(self, values: Floats, style: Notation, usual: int | None = None) -> list[str]:
        """`usual` is the decimals that the format asks for."""
        if style == Notation.DEGREES:
            return self.numbers(values, notation.DEGREE_DECIMALS)
        decimals = usual if self.decimals is None else self.decimals
        return [notation.format_angle(value, style, decimals) for value in np.nan_to_num(values).tolist()]

    def coordinates(self, values: Floats, plane: bool) -> list[str]:
        return self.numbers(values) if plane else self.angles(values, Notation.DEGREES)


def padded_like(old: str, new: str) -> str:
    """Keep the blanks round a field. One that was right-aligned gives up blanks to keep its width."""
    if old == old.strip():
        return new
    lead, trail = old[: len(old) - len(old.lstrip())], old[len(old.rstrip()) :] if old.strip() else ""
    if len(lead) > 1 and old.strip():
        lead = lead[: max(1, len(lead) + len(old.strip()) - len(new))]
    return lead + new + trail
