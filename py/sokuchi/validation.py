"""Checks of the arguments that programs pass to the library's public functions and classes.

Each takes the parameter's name and its value, and returns the value in the form that the library works with.
A value that will not do raises `ArgumentError`, which names the parameter and says what is wanted.
"""

import numbers
import os
import reprlib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from sokuchi.errors import SokuchiError
from sokuchi.messages import Message, quote

Wanted = TypeVar("Wanted")


class ArgumentError(SokuchiError, TypeError):
    """A bad argument. It is a TypeError too, since that is what Python programs expect of one."""


def argument_error(name: str, value: object, wanted: Message) -> ArgumentError:
    """Return the error that says that the named parameter got this value, and what it should have been."""
    return ArgumentError("argument.bad", name=name, wanted=wanted, given=quote(reprlib.repr(value)))


def number(name: str, value: Any) -> float:
    """Accept any real number, such as a Decimal or one of numpy's, but no text."""
    if not isinstance(value, str | bytes | complex):
        try:
            return float(value)
        except (TypeError, ValueError, OverflowError):
            pass
    raise argument_error(name, value, Message("argument.number"))


def whole_number(name: str, value: Any) -> int:
    """Accept a real number without a fraction, such as 9 or 9.0, and return it as an int."""
    if not isinstance(value, numbers.Real) or not number(name, value).is_integer():
        raise argument_error(name, value, Message("argument.whole_number"))
    return int(float(value))


def _array_or_none(value: Any) -> NDArray[np.float64] | None:
    try:
        return np.asarray(value, np.float64)
    except (TypeError, ValueError, OverflowError):
        return None


def several_numbers(name: str, value: Any, *counts: int) -> tuple[float, ...]:
    """Accept a sequence that has one of these lengths. None within it becomes NaN."""
    array = _array_or_none(
        list(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes) else None
    )
    if array is None or array.ndim != 1 or array.size not in counts:
        raise argument_error(name, value, Message("argument.numbers", counts=" / ".join(map(str, counts))))
    return tuple(array.tolist())


def rows_of_two(name: str, value: Any) -> NDArray[np.float64]:
    """Accept rows of two numbers, or the same numbers in one flat sequence."""
    array = _array_or_none(value)
    if array is None or array.size % 2 or (array.ndim > 1 and array.shape[-1] != 2):
        raise argument_error(name, value, Message("argument.rows_of_two"))
    return array.reshape(-1, 2)


def text(name: str, value: object) -> str:
    """Accept only a string."""
    if not isinstance(value, str):
        raise argument_error(name, value, Message("argument.text"))
    return value


def path(name: str, value: object) -> Path:
    """Accept a string or a path-like object, and return it as a `Path`."""
    spelled = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(spelled, str) or "\0" in spelled:
        raise argument_error(name, value, Message("argument.path"))
    return Path(spelled)


def items(name: str, value: object) -> list[Any]:
    """Accept a list or any other iterable, but not a text, whose letters would be taken for the items."""
    if not isinstance(value, Iterable) or isinstance(value, str | bytes):
        raise argument_error(name, value, Message("argument.list"))
    return list(value)


def mapping(name: str, value: Any) -> Mapping[Any, Any]:
    """Accept a dict, or anything else with `items`, such as a pandas Series."""
    if not hasattr(value, "items"):
        raise argument_error(name, value, Message("argument.instance", kind="dict"))
    return dict(value.items())


def instance(name: str, value: object, kind: type[Wanted]) -> Wanted:
    """Accept only an instance of this class."""
    if not isinstance(value, kind):
        raise argument_error(name, value, Message("argument.instance", kind=kind.__name__))
    return value


def function(name: str, value: object) -> Callable[..., Any]:
    """Accept anything that can be called."""
    if not callable(value):
        raise argument_error(name, value, Message("argument.function"))
    return value


def single(name: str, value: Wanted) -> Wanted:
    """Return the value if it is a string or is not iterable, and otherwise raise `ArgumentError`."""
    if isinstance(value, Iterable) and not isinstance(value, str):
        raise argument_error(name, value, Message("argument.single"))
    return value


def singles(**values: object) -> None:
    """Raise if any of these keyword arguments is a list or an array, and not a single value."""
    for name, value in values.items():
        single(name, value)
