"""The numbers that files write where they have no value."""

import numpy as np

from sokuchi.result import Floats, Mask

_NINES = np.array([10.0**power - 1 for power in range(3, 10)])


def is_nines(values: Floats) -> Mask:
    """Tell which values consist only of nines, three to nine of them before the point: −9999 or 999.99."""
    size = np.abs(values)
    whole = np.floor(size)
    found: Mask = (whole[..., None] == _NINES).any(axis=-1)
    if found.any():
        # The fraction must be 0, 0.9, 0.99 and so on, to six decimals.
        fraction = np.round(np.where(found, size, 0) % 1, 6)
        found &= np.isin(fraction, [0, *(round(1 - 0.1**places, 6) for places in range(1, 7))])
    return found


def is_filler(values: Floats) -> Mask:
    """Tell which values commonly mean "no value": all nines, 0 and −1."""
    found: Mask = is_nines(values) | (values == 0) | (values == -1)
    return found


def may_lie_between(low: float, high: float) -> bool:
    """Tell whether a placeholder such as 0, −1 or −9999 may lie between `low` and `high`.

    This is a quick test: False is certain, but True is not.
    """
    # Every filler lies in a span of length 1 that begins at one of these: −1 to 0, 999 to 1000, and so on.
    starts = np.concatenate([[-1], _NINES, -_NINES - 1])
    return bool(((starts <= high) & (starts + 1 >= low)).any())
