"""A user's file as the formats read it, and the place where they write."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePosixPath
from typing import IO, Protocol

from sokuchi import limits
from sokuchi.errors import SokuchiError
from sokuchi.formats import encodings

_CHUNK = 1 << 18
_HEAD_LINES = 200
_DOS_END = "\x1a"


@dataclass
class InputFile:
    """`stream` is seekable. `parts` holds a Shapefile's other files by their suffix."""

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

    def _decoded(self) -> Iterator[str]:
        held, done = b"", 0
        for chunk in self.file.chunks(len(self.encoding.mark)):
            data = held + chunk
            # Past the longest line a cut character does no harm: it is carried as its bytes.
            cut = self.encoding.whole_characters(data) or (
                len(data) if len(data) > limits.LINE_CHARACTERS else 0
            )
            yield self.encoding.decode(data[:cut])
            held, done = data[cut:], done + len(chunk)
            self._progress(done / self.file.size)
        yield self.encoding.decode(held)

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

    @property
    def newline(self) -> str:
        return line_end(io.StringIO(self.start, newline="").readline()) or "\r\n"

    def blocks(self) -> Iterator[tuple[int, list[str]]]:
        """The first line's number and some thousands of lines, each with its own line end."""
        number, held = 1, ""
        for text in self._decoded():
            lines = io.StringIO(held + text, newline="").readlines()
            if lines and max(map(len, lines)) > limits.LINE_CHARACTERS:
                longest = lines.index(max(lines, key=len))
                raise SokuchiError("file.long_line", limit=limits.LINE_CHARACTERS).at_line(number + longest)
            held = lines.pop() if lines else ""  # unfinished, or a CR that an LF may follow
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


def line_end(line: str) -> str:
    return line[len(line.rstrip("\r\n")) :]
