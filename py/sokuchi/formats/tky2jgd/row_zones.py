"""The zone that a line's comment states, as in the manual's "60.55 2222 西 1級 9系"."""

import re
from functools import lru_cache

from sokuchi.files import statements
from sokuchi.files.encodings import Encoding
from sokuchi.systems import System

_WORD = re.compile(r"(?<![^\s,;、(（])第?[\dIVXⅠ-Ⅻ]{1,5}系(?![^\s,;、)）])")


@lru_cache(maxsize=256)
def _zone(word: str) -> int | None:
    return min(statements.read(word).zones, default=None)


def stated(comment: str, comes_first: bool = False) -> int | None:
    """With `comes_first`, it may be a bare number, as in PatchJGD HV's X Y zone H."""
    if comes_first and (bare := re.match(r"\s*([1-9]|1\d)\s", comment)):
        return int(bare[1])
    word = _WORD.search(comment)
    return _zone(word[0]) if word else None


def without(comment: str) -> str:
    return _WORD.sub("", comment, count=1)


def restated(comment: str, target: System) -> str:
    return _WORD.sub(lambda word: statements.restate(word[0], target), comment, count=1)


def are_all(data: bytes, encoding: Encoding, zone: int | None) -> bool:
    """Whether some lines surely state no other zone than this."""
    sign = encoding.encode("系")
    return data.count(sign) == (data.count(b" %d%b" % (zone, sign)) if zone else 0)
