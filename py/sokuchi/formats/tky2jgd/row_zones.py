"""The zone that a line's comment states, as in the manual's "60.55 2222 西 1級 9系"."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from sokuchi.crs import statements
from sokuchi.io.encodings import Encoding
from sokuchi.io.streams import has_word
from sokuchi.systems import System

_AT_THE_END = r"(?:0?[1-9]|1\d)(?=(?:\s+(?:[a-z※]|3p|-9999)\S*)*\s*$)"  # but for an earlier result's marks
_AFTER_A_KIND = re.compile(rf"(?:(?<=[級点][ \t])|(?<=[級点][ \t]{{2}})){_AT_THE_END}")
_LAST = re.compile(rf"(?<=\s){_AT_THE_END}")
_FIRST = re.compile(r"(?<=\s)(?:[1-9]|1\d)(?=\s)")


@lru_cache(maxsize=256)
def _read_zone(word: str) -> int | None:
    return int(word) if word.isdecimal() else min(statements.read(word).zones, default=None)


@dataclass(frozen=True)
class RowZones:
    """A bare number is a zone after a kind; or `last`, under the title 系; or `first`, as in HV's files."""

    first: bool = False
    last: bool = False

    def _find(self, comment: str) -> re.Match[str] | None:
        if self.first and (bare := _FIRST.match(comment, len(comment) - len(comment.lstrip()))):
            return bare
        bare_number = _LAST if self.last else _AFTER_A_KIND
        return statements.ZONE_WORD.search(comment) or bare_number.search(comment)

    def stated(self, comment: str) -> int | None:
        word = self._find(comment)
        return _read_zone(word[0]) if word else None

    def is_bare(self, comment: str) -> bool:
        word = self._find(comment)
        return bool(word and word[0].isdecimal())

    def without(self, comment: str) -> str:
        return self._replace(comment, lambda _: "")

    def restate(self, comment: str, target: System) -> str:
        return self._replace(
            comment, lambda old: str(target.zone) if old.isdecimal() else statements.restate(old, target)
        )

    def _replace(self, comment: str, new: Callable[[str], str]) -> str:
        word = self._find(comment)
        return comment[: word.start()] + new(word[0]) + comment[word.end() :] if word else comment


def state_only(data: bytes, encoding: Encoding, zone: int | None) -> bool:
    """Whether some lines surely state no other zone than this."""
    sign = encoding.encode("系")
    if not has_word(data, sign):
        return True
    return data.count(sign) == (data.count(b" %d%b" % (zone, sign)) if zone else 0)
