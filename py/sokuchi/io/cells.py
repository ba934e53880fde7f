"""Reads and prints whole columns of coordinates."""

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

Errors = dict[int, Message]  # why cells cannot be read, by their indexes; the readers add to it in place

_PLAIN = re.compile(r"[0-9.+\- ]*")
_INNER_MARK = re.compile(r"\d[ -]+\d")
_NO_HEIGHT = re.compile(r"(?:[-9]999+\.(?:0|9+)|-32768\.0)")  # placeholders, as `repr` prints them
_SMALLEST_PLACEHOLDER = 999  # `_NO_HEIGHT` matches no smaller magnitude, so it need not be tried
_MOST_DECIMALS = 12


def read_each(cells: Sequence[str], read: Callable[[str], float], errors: Errors) -> Floats:
    """Parse each cell with `read`. One that fails becomes NaN, and its cause goes into `errors` by index."""
    values = np.full(len(cells), np.nan)
    for index, cell in enumerate(cells):
        try:
            values[index] = read(cell)
        except SokuchiError as error:
            errors.setdefault(index, error.message)
    return values


def are_plain(cells: Sequence[str]) -> bool:
    """Tell whether the cells hold only ASCII digits, decimal points, signs and spaces.

    The answer is False if a space or a hyphen stands between digits, as in "1 2" or "1-2".
    """
    return bool(_PLAIN.fullmatch("".join(cells))) and not _INNER_MARK.search("\n".join(cells))


def _read_if_all_plain(cells: Sequence[str]) -> Floats | None:
    """Return the cells' values if all are plain finite numbers, or else None. This is the fast path."""
    if _PLAIN.fullmatch("".join(cells)):
        with suppress(ValueError):
            values = np.fromiter(map(float, cells), np.float64, len(cells))
            return values if np.isfinite(values).all() else None
    return None


def read_numbers(cells: Sequence[str], errors: Errors, decimal_comma: bool = False) -> Floats:
    """Parse a column of numbers. A bad cell becomes NaN, and its cause goes into `errors`."""
    values = _read_if_all_plain(cells)
    if values is not None:
        return values
    return read_each(cells, lambda cell: notation.read_number(cell, decimal_comma), errors)


def read_heights(cells: Sequence[str], errors: Errors, decimal_comma: bool = False) -> Floats:
    """Parse a column of heights. A bad cell becomes NaN, and its cause goes into `errors`.

    An empty cell, or a placeholder such as −9999, becomes NaN too, but is no error.
    """

    def read(cell: str) -> float:
        try:
            value = notation.read_number(cell, decimal_comma) if cell.strip() else np.nan
        except SokuchiError:
            raise SokuchiError("convert.bad_height", text=quote(cell)) from None
        return np.nan if abs(value) >= _SMALLEST_PLACEHOLDER and _NO_HEIGHT.fullmatch(repr(value)) else value

    return read_each(cells, read, errors)


def read_angles(
    cells: Sequence[str], errors: Errors, requested: Notation | None, decimal_comma: bool = False
) -> tuple[Floats, list[Notation]]:
    """Parse a column of angles, and return them in degrees with the notation that each cell was in.

    `requested` is the notation of bare numbers, if it is known. A bad cell becomes NaN, and its cause goes
    into `errors`.
    """
    notations = [Notation.DEGREES] * len(cells)
    values = _read_if_all_plain(cells) if requested in (None, Notation.DEGREES) else None
    if values is not None and (np.abs(values) <= 360).all():
        return values, notations
    values = np.full(len(cells), np.nan)
    for index, cell in enumerate(cells):
        try:
            values[index], notations[index] = notation.read_angle(cell, requested, decimal_comma)
        except SokuchiError as error:
            errors.setdefault(index, error.message)
    return values, notations


def read_as_written(cell: str, decimal_comma: bool = False) -> float:
    """Parse a cell that may hold a number or an angle, or return NaN if it holds neither.

    A bare number is returned as it stands. An angle with unit signs, such as 36°30′, is returned in degrees.
    """
    with suppress(SokuchiError):
        return notation.read_number(cell, decimal_comma)
    with suppress(SokuchiError):
        return notation.read_angle(cell, None, decimal_comma)[0]
    return np.nan


def read_all_as_written(cells: Sequence[str], decimal_comma: bool = False) -> Floats:
    """Return each cell's number as `read_as_written` reads it, with NaN for a cell that holds none."""
    return np.array([read_as_written(cell, decimal_comma) for cell in cells], np.float64)


@dataclass(frozen=True)
class NumberPrinter:
    """Prints coordinates to 0.1 mm or finer, unless the user has set the decimals."""

    decimals: int | None = None

    def __post_init__(self) -> None:
        if self.decimals is not None and not 0 <= self.decimals <= _MOST_DECIMALS:
            raise SokuchiError("convert.bad_decimals", most=_MOST_DECIMALS)

    def places(self, default: int) -> int:
        """Return the number of decimals to print: the user's, or else `default`."""
        return default if self.decimals is None else self.decimals

    def numbers(self, values: Floats, decimals: int = notation.METRE_DECIMALS) -> list[str]:
        """Print each value with the user's decimals, or else with `decimals`."""
        spec = f"z.{self.places(decimals)}f"
        return [format(value, spec) for value in values.tolist()]

    def angles(self, values: Floats, style: Notation, default: int | None = None) -> list[str]:
        """Print angles that are given in degrees in this notation.

        Decimal degrees are printed as by `numbers`. In any other notation NaN is printed as zero, and
        `default` is the format's number of decimals, which applies unless the user has set them.
        """
        if style == Notation.DEGREES:
            return self.numbers(values, notation.DEGREE_DECIMALS)
        decimals = default if self.decimals is None else self.decimals
        return [notation.format_angle(value, style, decimals) for value in np.nan_to_num(values).tolist()]

    def coordinates(self, values: Floats, plane: bool) -> list[str]:
        """Print values as metres if `plane` is set, or else as decimal degrees."""
        return self.numbers(values) if plane else self.angles(values, Notation.DEGREES)


def pad_like(old: str, new: str) -> str:
    """Return `new` padded with the white space that surrounded `old`, the text that it replaces.

    If `old` is all white space, that goes in front. If `new` is longer, a right-aligned field loses leading
    spaces to keep its width, but keeps at least one.
    """
    content = old.strip()
    if old == content:
        return new
    if not content:
        return old + new
    lead = old[: len(old) - len(old.lstrip())]
    trail = old[len(old.rstrip()) :]
    if len(lead) > 1:
        lead = lead[: max(1, len(lead) + len(content) - len(new))]
    return lead + new + trail
