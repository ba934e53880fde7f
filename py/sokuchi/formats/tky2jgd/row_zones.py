"""The zone that a line's comment states, as in the manual's "60.55 2222 西 1級 9系"."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from sokuchi.crs import statements
from sokuchi.io.encodings import Encoding
from sokuchi.io.streams import has_word
from sokuchi.systems import System

# A zone's number as the last word, not counting the marks that an earlier conversion appended.
_AT_THE_END = r"(?:0?[1-9]|1\d)(?=(?:\s+(?:[a-z※]|3p|-9999)\S*)*\s*$)"
_AFTER_A_KIND = re.compile(rf"(?:(?<=[級点][ \t])|(?<=[級点][ \t]{{2}})){_AT_THE_END}")
_LAST = re.compile(rf"(?<=\s){_AT_THE_END}")
_FIRST = re.compile(r"(?<=\s)(?:[1-9]|1\d)(?=\s)")


@lru_cache(maxsize=256)
def _read_zone(word: str) -> int | None:
    """Return the zone that a bare number or a word such as 9系 names, or None."""
    return int(word) if word.isdecimal() else min(statements.read(word).zones, default=None)


@dataclass(frozen=True)
class RowZones:
    """Finds and rewrites the zone in a line's comment.

    A word such as 9系 always counts as a zone, and so does a final bare number after a point's kind, as in
    "1級 9". With `last`, for files whose last column is titled 系, any final bare number counts. With
    `first`, a bare number right after the coordinates counts, as in the files of PatchJGD HV.
    """

    first: bool = False
    last: bool = False

    def _find(self, comment: str) -> re.Match[str] | None:
        """Return the match of the word that states the zone, or None."""
        if self.first and (bare := _FIRST.match(comment, len(comment) - len(comment.lstrip()))):
            return bare
        bare_number = _LAST if self.last else _AFTER_A_KIND
        return statements.ZONE_WORD.search(comment) or bare_number.search(comment)

    def stated(self, comment: str) -> int | None:
        """Return the zone that the comment states, or None."""
        word = self._find(comment)
        return _read_zone(word[0]) if word else None

    def is_bare(self, comment: str) -> bool:
        """Return whether the comment states its zone as a bare number, without 系."""
        word = self._find(comment)
        return bool(word and word[0].isdecimal())

    def without(self, comment: str) -> str:
        """Return the comment with the word for its zone removed."""
        return self._replace(comment, lambda _: "")

    def restate(self, comment: str, target: System) -> str:
        """Return the comment with any zone that it states replaced by the target's zone."""
        return self._replace(
            comment, lambda old: str(target.zone) if old.isdecimal() else statements.restate(old, target)
        )

    def _replace(self, comment: str, new: Callable[[str], str]) -> str:
        """Return the comment with the word for its zone, if any, passed through `new`."""
        word = self._find(comment)
        return comment[: word.start()] + new(word[0]) + comment[word.end() :] if word else comment


def state_only(data: bytes, encoding: Encoding, zone: int | None) -> bool:
    """Return whether every 系 in these undecoded lines names this zone. With `zone` None, none may occur.

    This is a quick test for the fast path. It knows only the form " 9系", and is false for any other.
    """
    sign = encoding.encode("系")
    if not has_word(data, sign):
        return True
    return data.count(sign) == (data.count(b" %d%b" % (zone, sign)) if zone else 0)
