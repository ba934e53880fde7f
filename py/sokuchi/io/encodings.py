"""Finding a file's encoding, and decoding it so that every byte can be written back as it was.

Python's codecs do not promise that: CP932 has two codes for 髙 and some 400 other characters, and always
writes the one that Windows does not. A character that would come back changed, like a byte that cannot
be decoded at all, is carried as one lone surrogate a byte. `Encoding.plain` makes such text readable.
"""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

from sokuchi.errors import Choice, SokuchiError
from sokuchi.messages import Message, quote

_MARKS = {"utf-8": codecs.BOM_UTF8, "utf-16-le": codecs.BOM_UTF16_LE, "utf-16-be": codecs.BOM_UTF16_BE}
_CHARACTER = {
    "cp932": re.compile(rb"[\x81-\x9f\xe0-\xfc][\x40-\xfc]|[\x80-\xff]"),
    "euc-jp": re.compile(rb"\x8f[\xa1-\xfe]{2}|[\x8e\xa1-\xfe][\xa1-\xfe]|[\x80-\xff]"),
}
NAMES = (*_MARKS, *_CHARACTER)
_ALIASES = {"shift_jis": "cp932", "euc_jp": "euc-jp", "utf-8-sig": "utf-8", "utf-16": "utf-16-le"}
_CARRIED = re.compile("[\udc00-\udcff]")
_EVIDENCE = 4096  # bytes of non-ASCII text that are enough to decide
_UNUSUAL = re.compile("[\ue000-\uf8ff\ufffd\x80-\x9f]")
_HALF_WIDTH = re.compile("[\uff61-\uff9f]")


def _carried_bytes(error: UnicodeError) -> tuple[bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    lost = error.object[error.start : error.end]
    return bytes(ord(c) - 0xDC00 if _CARRIED.match(c) else ord("?") for c in lost), error.end


codecs.register_error("sokuchi", _carried_bytes)


@dataclass(frozen=True)
class Encoding:
    name: str
    mark: bytes = b""  # the byte-order mark that the file starts with
    ascii_only: bool = False

    @property
    def wide(self) -> bool:
        return self.name.startswith("utf-16")

    @property
    def _codec(self) -> str:
        return "euc_jis_2004" if self.name == "euc-jp" else self.name  # which also has ① and ㎝

    def decode(self, data: bytes) -> str:
        if self.wide:
            if len(data) % 2:
                raise SokuchiError("file.utf16_cut")
            return data.decode(self.name, "surrogatepass")
        text = data.decode(self._codec, "surrogateescape")
        if self.name == "utf-8" or self.encode(text) == data:
            return text
        pattern = _CHARACTER[self.name]
        parts = re.split(b"(" + pattern.pattern + b")", data)
        return "".join(
            _character(part, self._codec) if i % 2 else part.decode() for i, part in enumerate(parts)
        )

    def encode(self, text: str) -> bytes:
        return text.encode(self._codec, "surrogatepass" if self.wide else "sokuchi")

    def plain(self, text: str) -> str:
        """Decoded text as a person should see it."""
        return text if text.isascii() else self.encode(text).decode(self._codec, "replace")

    def whole_characters(self, data: bytes) -> int:
        """How many of these bytes can be decoded without cutting a character in two."""
        if self.wide:
            return len(data) - len(data) % 2
        # No byte below 0x40 is ever part of a longer character.
        return len(data.rstrip(bytes(range(0x40, 0x100))))


@cache
def _character(code: bytes, codec: str) -> str:
    text = code.decode(codec, "replace")
    return text if text.encode(codec, "replace") == code else "".join(chr(0xDC00 + byte) for byte in code)


def detect(chunks: Iterator[bytes], asked: str | None) -> Encoding:
    """Read as far as it takes: the first Japanese may come after a million rows of digits."""
    head = next(chunks, b"")
    for name, mark in _MARKS.items():
        if head.startswith(mark):
            return Encoding(name, mark)
    if asked:
        return Encoding(_canonical(asked))
    even, odd = head[0:2000:2].count(0), head[1:2000:2].count(0)
    if max(even, odd) > max(len(head[:2000]) / 8, 4 * min(even, odd)):
        return Encoding("utf-16-be" if even > odd else "utf-16-le")

    evidence = b""
    while head and len(evidence) < _EVIDENCE:
        if not head.isascii():
            evidence += b"\n".join(line for line in head.splitlines() if not line.isascii()) + b"\n"
        head = next(chunks, b"")
    return _by_content(evidence[: 16 * _EVIDENCE]) if evidence else Encoding("utf-8", ascii_only=True)


def _by_content(evidence: bytes) -> Encoding:
    """Choose the likeliest encoding. Valid UTF-8 always wins, as other encodings hardly ever form it."""
    with suppress(UnicodeDecodeError):
        codecs.getincrementaldecoder("utf-8")().decode(evidence)  # which may end inside a character
        return Encoding("utf-8")

    def oddness(name: str) -> float:
        text = evidence.decode(Encoding(name)._codec, "replace")
        # EUC-JP read as CP932 is mostly legal, but comes out as half-width kana.
        kana = len(_HALF_WIDTH.findall(text)) if name == "cp932" else 0
        return len(_UNUSUAL.findall(text)) + kana / 10

    return Encoding(min(("utf-8", "cp932", "euc-jp"), key=oddness))


def _canonical(asked: str) -> str:
    try:
        name = codecs.lookup(asked).name
    except (LookupError, ValueError):
        name = asked
    name = _ALIASES.get(name, name)
    if name not in NAMES:
        choices = (Choice(Message("choice.encoding", name=name), {"encoding": name}) for name in NAMES)
        raise SokuchiError("system.unknown_name", text=quote(asked), names=NAMES).offering(*choices)
    return name
