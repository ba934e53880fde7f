"""A user's file as the formats read it, and the place where they write."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePosixPath
from typing import IO, Protocol

from sokuchi import limits
from sokuchi.errors import SokuchiError
from sokuchi.io import encodings

_CHUNK = 1 << 18
_HEAD_LINES = 200
_FIRST_LINES = 500  # of a long file; its first block is short, since it never takes a shortcut
_DOS_END = "\x1a"

# Is offered whole lines as bytes, after the first one's number. It deals with them all and returns how
# many they were, or leaves them and returns 0.
FastPath = Callable[[int, bytes], int]


@dataclass
class InputFile:
    """`stream` is seekable. `parts` holds the files that belong to it, by what follows their stem."""

    name: str
    stream: IO[bytes]
    parts: dict[str, "InputFile"] = field(default_factory=dict)

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix.lower()

    @cached_property
    def size(self) -> int:
        return self.stream.seek(0, io.SEEK_END)

    @cached_property
    def head(self) -> bytes:
        return next(self.chunks(), b"")

    def chunks(self, start: int = 0) -> Iterator[bytes]:
        """Several of these may be under way at once: each keeps its own place."""
        while True:
            self.stream.seek(start)
            if not (chunk := self.stream.read(_CHUNK)):
                return
            start += len(chunk)
            yield chunk

    def read(self) -> bytes:
        limits.check_size(self.size, limits.DOCUMENT_BYTES)
        self.stream.seek(0)
        return self.stream.read()


class Output(Protocol):
    def __call__(self, suffix: str | None = None) -> IO[bytes]:
        """Open the converted file; with `suffix`, under that suffix in place of the input's."""


class Text:
    """A file as lines of text that can be written back byte for byte."""

    def __init__(self, file: InputFile, encoding: str | None, progress: Callable[[float], None]) -> None:
        self.file = file
        self.encoding = encodings.detect(file.chunks(), encoding)
        self._progress = progress
        self._trailer = ""

    def _pieces(self) -> Iterator[bytes]:
        """Cut after a line where that can be done, else after a character."""
        held, done = b"", 0
        for chunk in self.file.chunks(len(self.encoding.mark)):
            data = held + chunk
            # Past the longest line a cut character does no harm: it is carried as its bytes.
            cut = (
                (0 if self.encoding.wide else data.rfind(b"\n") + 1)
                or self.encoding.whole_characters(data)
                or (len(data) if len(data) > limits.LINE_CHARACTERS else 0)
            )
            first = 0 if done or self.encoding.wide or self.file.size <= _CHUNK else _after_first_lines(data)
            yield from (data[:first], data[first:cut]) if 0 < first < cut else (data[:cut],)
            held, done = data[cut:], done + len(chunk)
            self._progress(done / self.file.size)
        yield held

    @cached_property
    def start(self) -> str:
        """Enough of the beginning to recognise a format by."""
        data = self.file.head[len(self.encoding.mark) :]
        return self.encoding.decode(data[: len(data) - len(data) % 2] if self.encoding.wide else data)

    @cached_property
    def head(self) -> list[str]:
        """The first lines, readable and without their ends."""
        lines = io.StringIO(self.encoding.plain(self.start).rstrip(_DOS_END), newline=None).read().split("\n")
        return lines[: min(_HEAD_LINES, len(lines) - (self.file.size > _CHUNK))]

    @cached_property
    def newline(self) -> str:
        return line_end(io.StringIO(self.start, newline="").readline()) or "\r\n"

    def blocks(self, shortcut: FastPath | None = None) -> Iterator[tuple[int, list[str]]]:
        """The first line's number and some thousands of lines, each with its own line end.

        Blocks after the first are left out if `shortcut` takes them.
        """
        number, held = 1, ""
        for data in self._pieces():
            whole = number > 1 and not held and not self.encoding.wide and data.endswith(b"\n")
            if (
                shortcut
                and whole
                and len(data) <= limits.LINE_CHARACTERS
                and (taken := shortcut(number, data))
            ):
                number += taken
                continue
            lines = io.StringIO(held + self.encoding.decode(data), newline="").readlines()
            if lines and max(map(len, lines)) > limits.LINE_CHARACTERS:
                longest = lines.index(max(lines, key=len))
                raise SokuchiError("file.long_line", limit=limits.LINE_CHARACTERS).at_line(number + longest)
            # A last line that is unfinished, or has a CR that an LF may follow, waits for the next piece.
            held = lines.pop() if lines and not lines[-1].endswith("\n") else ""
            if lines:
                yield number, lines
                number += len(lines)
        last = held.rstrip(_DOS_END)
        self._trailer = held[len(last) :]
        if last:
            yield number, [last]

    def read(self) -> str:
        whole = self.encoding.decode(self.file.read()[len(self.encoding.mark) :])
        body = whole.rstrip(_DOS_END)
        self._trailer = whole[len(body) :]
        return body

    def write(self, stream: IO[bytes], pieces: Iterator[str]) -> None:
        """Write text in this file's encoding, with its byte-order mark and its final 0x1A, if any."""
        stream.write(self.encoding.mark)
        for piece in pieces:
            stream.write(self.encoding.encode(piece))
        stream.write(self.encoding.encode(self._trailer))


def _after_first_lines(data: bytes) -> int:
    return len(data) - len(data.split(b"\n", _FIRST_LINES)[-1])


def has_word(data: bytes, word: bytes) -> bool:
    """Looking for one byte is many times quicker, and as a rule it settles the matter."""
    return word[0] in data and word in data


def line_end(line: str) -> str:
    return line[len(line.rstrip("\r\n")) :]


def rewrite_start(stream: IO[bytes], data: bytes) -> None:
    """Put this in place of an output's first bytes, once all of it is written. The page's cannot seek."""
    stream.flush()
    if own := getattr(getattr(stream, "raw", None), "rewrite_start", None):
        own(data)
    elif stream.seekable():
        stream.seek(0)
        stream.write(data)
