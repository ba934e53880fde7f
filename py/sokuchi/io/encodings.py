"""Detects a file's encoding, and decodes it so that every byte can be written back as it was.

Python's codecs do not promise that: CP932 has two codes for 髙 and some 400 other characters, and always
writes the one that Windows does not. A character that would come back changed, like a byte that cannot be
decoded at all, is carried as one lone surrogate for each byte. `Encoding.plain` makes such text readable.
"""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

from sokuchi.errors import Choice, SokuchiError
from sokuchi.messages import Message, quote

_BYTE_ORDER_MARKS = {
    "utf-8": codecs.BOM_UTF8,
    "utf-16-le": codecs.BOM_UTF16_LE,
    "utf-16-be": codecs.BOM_UTF16_BE,
}
_CHARACTER = {
    "cp932": re.compile(rb"[\x81-\x9f\xe0-\xfc][\x40-\xfc]|[\x80-\xff]"),
    "euc-jp": re.compile(rb"\x8f[\xa1-\xfe]{2}|[\x8e\xa1-\xfe][\xa1-\xfe]|[\x80-\xff]"),
}
NAMES = (*_BYTE_ORDER_MARKS, *_CHARACTER)
_ALIASES = {"shift_jis": "cp932", "euc_jp": "euc-jp", "utf-8-sig": "utf-8", "utf-16": "utf-16-le"}
_CARRIED = re.compile("[\udc00-\udcff]")
_EVIDENCE_BYTES = 4096  # this much non-ASCII text is enough to decide
_MOST_EVIDENCE_BYTES = 16 * _EVIDENCE_BYTES  # one chunk may bring far more than is needed
_UTF16_SAMPLE_BYTES = 2000  # this much of the start is searched for the zero bytes of UTF-16
# Characters that suggest a wrong encoding: those for private use, the replacement character, and controls.
_UNUSUAL = re.compile("[\ue000-\uf8ff\ufffd\x80-\x9f]")
_HALF_WIDTH = re.compile("[\uff61-\uff9f]")


def _restore_carried_bytes(error: UnicodeError) -> tuple[bytes, int]:
    """Handle an encoding error by turning the surrogates that stand for raw bytes back into those bytes.

    Any other character that cannot be encoded becomes "?".
    """
    assert isinstance(error, UnicodeEncodeError)
    lost = error.object[error.start : error.end]
    return bytes(ord(c) - 0xDC00 if _CARRIED.match(c) else ord("?") for c in lost), error.end


codecs.register_error("sokuchi", _restore_carried_bytes)


@dataclass(frozen=True)
class Encoding:
    """A file's text encoding. `ascii_only` says that the file has only ASCII, so the name is a default."""

    name: str
    mark: bytes = b""  # the byte-order mark that the file starts with
    ascii_only: bool = False

    @property
    def is_utf16(self) -> bool:
        """Tell whether this is UTF-16."""
        return self.name.startswith("utf-16")

    @property
    def _codec(self) -> str:
        return "euc_jis_2004" if self.name == "euc-jp" else self.name  # which also has ① and ㎝

    def decode(self, data: bytes) -> str:
        """Decode bytes so that `encode` returns exactly the same ones. Raise if UTF-16 has an odd length."""
        if self.is_utf16:
            if len(data) % 2:
                raise SokuchiError("file.utf16_cut")
            return data.decode(self.name, "surrogatepass")
        text = data.decode(self._codec, "surrogateescape")
        if self.name == "utf-8" or self.encode(text) == data:
            return text
        pattern = _CHARACTER[self.name]
        # The parts alternate between a run of ASCII and one other character.
        parts = re.split(b"(" + pattern.pattern + b")", data)
        return "".join(
            _decode_character(part, self._codec) if i % 2 else part.decode() for i, part in enumerate(parts)
        )

    def encode(self, text: str) -> bytes:
        """Encode text, restoring the raw bytes that `decode` kept as surrogates.

        A character that the encoding lacks becomes "?".
        """
        return text.encode(self._codec, "surrogatepass" if self.is_utf16 else "sokuchi")

    def plain(self, text: str) -> str:
        """Return decoded text in a form that is fit to show to a person.

        Raw bytes that `decode` kept as surrogates become their characters, or "�" if they are invalid.
        """
        return text if text.isascii() else self.encode(text).decode(self._codec, "replace")

    def decodable_length(self, data: bytes) -> int:
        """Return how many of these bytes can be decoded without cutting a character in two."""
        if self.is_utf16:
            return len(data) - len(data) % 2
        # No byte below 0x40 is ever part of a longer character.
        return len(data.rstrip(bytes(range(0x40, 0x100))))


@cache
def _decode_character(code: bytes, codec: str) -> str:
    """Decode one character's bytes, or carry them as surrogates if they would be written back changed."""
    text = code.decode(codec, "replace")
    return text if text.encode(codec, "replace") == code else "".join(chr(0xDC00 + byte) for byte in code)


def detect(chunks: Iterator[bytes], requested: str | None) -> Encoding:
    """Return a file's encoding: by its byte-order mark, or else as `requested`, or else by its content.

    It reads as far as it takes, since the first Japanese may come after a million rows of digits. Raise a
    question if the requested encoding is needed and we do not support it.
    """
    head = next(chunks, b"")
    for name, mark in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return Encoding(name, mark)
    if requested:
        return Encoding(_canonical_name(requested))
    # In UTF-16, ASCII characters have their zero bytes all at even or all at odd positions. So one side
    # must have zeros in over an eighth of the sample, and over four times as many as the other side.
    sample = head[:_UTF16_SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > max(len(sample) / 8, 4 * min(even, odd)):
        return Encoding("utf-16-be" if even > odd else "utf-16-le")

    evidence = b""
    while head and len(evidence) < _EVIDENCE_BYTES:
        if not head.isascii():
            evidence += b"\n".join(line for line in head.splitlines() if not line.isascii()) + b"\n"
        head = next(chunks, b"")
    if not evidence:
        return Encoding("utf-8", ascii_only=True)
    return _guess_by_content(evidence[:_MOST_EVIDENCE_BYTES])


def _guess_by_content(evidence: bytes) -> Encoding:
    """Choose the likeliest encoding. Valid UTF-8 always wins, as other encodings hardly ever form it."""
    with suppress(UnicodeDecodeError):
        codecs.getincrementaldecoder("utf-8")().decode(evidence)  # which may end inside a character
        return Encoding("utf-8")

    def oddness(name: str) -> float:
        text = evidence.decode(Encoding(name)._codec, "replace")
        # EUC-JP read as CP932 is mostly legal, but comes out as half-width kana.
        kana = len(_HALF_WIDTH.findall(text)) if name == "cp932" else 0
        return len(_UNUSUAL.findall(text)) + kana / 10  # real text has such kana too, so they count little

    return Encoding(min(("utf-8", "cp932", "euc-jp"), key=oddness))


def _canonical_name(requested: str) -> str:
    """Return our name for the encoding that the user gave. Raise a question if we do not support it."""
    try:
        name = codecs.lookup(requested).name
    except (LookupError, ValueError):
        name = requested
    name = _ALIASES.get(name, name)
    if name not in NAMES:
        choices = (Choice(Message("choice.encoding", name=name), {"encoding": name}) for name in NAMES)
        raise SokuchiError("system.unknown_name", text=quote(requested), names=NAMES).offering(*choices)
    return name
