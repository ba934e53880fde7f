"""The input files that format readers read, and the output streams that they write to."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePosixPath
from typing import IO, Protocol

from sokuchi import limits
from sokuchi.errors import SokuchiError
from sokuchi.io import encodings

_CHUNK = 1 << 18  # bytes that are read at a time
_HEAD_LINES = 200
_FIRST_LINES = 500  # in a long file's first block, which is short because it never takes the fast path
_DOS_END = "\x1a"

# A format's fast path is offered whole lines as bytes, with the first one's number. It handles them all
# and returns how many they were, or leaves them all and returns 0.
FastPath = Callable[[int, bytes], int]


@dataclass
class InputFile:
    """A file to read, whose `stream` is seekable.

    `parts` holds its sidecar files by their endings, such as ".prj" or ".shp.xml".
    """

    name: str
    stream: IO[bytes]
    parts: dict[str, "InputFile"] = field(default_factory=dict)

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix.lower()

    @cached_property
    def size(self) -> int:
        """Return the size in bytes. The first access leaves the stream at its end."""
        return self.stream.seek(0, io.SEEK_END)

    @cached_property
    def head(self) -> bytes:
        """Return the file's first chunk of bytes."""
        return next(self.chunks(), b"")

    def chunks(self, start: int = 0) -> Iterator[bytes]:
        """Yield the file's bytes in chunks, from the offset `start`.

        Several of these iterators may run at once, since each keeps its own position.
        """
        while True:
            self.stream.seek(start)
            if not (chunk := self.stream.read(_CHUNK)):
                return
            start += len(chunk)
            yield chunk

    def read(self) -> bytes:
        """Return the whole file. Raise if it is too large to hold in memory."""
        limits.check_size(self.size, limits.DOCUMENT_BYTES)
        self.stream.seek(0)
        return self.stream.read()


class Output(Protocol):
    """Opens the stream to which a format writes its converted file."""

    def __call__(self, suffix: str | None = None) -> IO[bytes]:
        """Open the converted file; with `suffix`, under that suffix in place of the input's."""


class Text:
    """A file as lines of text that can be written back byte for byte.

    The encoding is found by `encodings.detect`. As `blocks` reads, it calls `progress` with the share done.
    """

    def __init__(self, file: InputFile, encoding: str | None, progress: Callable[[float], None]) -> None:
        self.file = file
        self.encoding = encodings.detect(file.chunks(), encoding)
        self._progress = progress
        self._trailer = ""  # the 0x1A characters that end the file, known once it has been read

    def _byte_blocks(self) -> Iterator[bytes]:
        """Yield the bytes after the byte-order mark in blocks that can be decoded, and report progress."""
        pending, done = b"", 0
        for chunk in self.file.chunks(len(self.encoding.mark)):
            data = pending + chunk
            cut = self._find_cut(data)
            starts_long_file = not done and not self.encoding.is_utf16 and self.file.size > _CHUNK
            first_cut = _end_of_first_lines(data) if starts_long_file else 0
            if 0 < first_cut < cut:
                yield data[:first_cut]
                yield data[first_cut:cut]
            else:
                yield data[:cut]
            pending, done = data[cut:], done + len(chunk)
            self._progress(done / self.file.size)
        yield pending

    def _find_cut(self, data: bytes) -> int:
        """Return the offset at which to end a block of bytes.

        It is after the last complete line if possible, or else after a complete character, or else 0.
        """
        after_line = 0 if self.encoding.is_utf16 else data.rfind(b"\n") + 1
        cut = after_line or self.encoding.decodable_length(data)
        if not cut and len(data) > limits.LINE_CHARACTERS:
            return len(data)  # past the longest line a cut character does no harm: it is carried as its bytes
        return cut

    @cached_property
    def start(self) -> str:
        """Return the decoded beginning of the file, which is enough to recognise a format by."""
        data = self.file.head[len(self.encoding.mark) :]
        return self.encoding.decode(data[: len(data) - len(data) % 2] if self.encoding.is_utf16 else data)

    @cached_property
    def head(self) -> list[str]:
        """Return the first lines, in readable form and without their line ends."""
        lines = io.StringIO(self.encoding.plain(self.start).rstrip(_DOS_END), newline=None).read().split("\n")
        if self.file.size > _CHUNK:
            lines.pop()  # it may be cut off
        return lines[:_HEAD_LINES]

    @cached_property
    def newline(self) -> str:
        """Return the line end of the first line, or CRLF if it has none."""
        return line_end(io.StringIO(self.start, newline="").readline()) or "\r\n"

    def blocks(self, fast_path: FastPath | None = None) -> Iterator[tuple[int, list[str]]]:
        """Yield the file in blocks: the first line's number, and some thousands of lines with their ends.

        A block after the first is skipped if `fast_path` handles it. Any final 0x1A is left out, and kept for
        `write` to restore. Raise if a line is too long.
        """
        number, pending = 1, ""
        for data in self._byte_blocks():
            has_whole_lines = not pending and not self.encoding.is_utf16 and data.endswith(b"\n")
            if fast_path and number > 1 and has_whole_lines and len(data) <= limits.LINE_CHARACTERS:
                handled = fast_path(number, data)
                if handled:
                    number += handled
                    continue
            lines = io.StringIO(pending + self.encoding.decode(data), newline="").readlines()
            if lines and max(map(len, lines)) > limits.LINE_CHARACTERS:
                longest = lines.index(max(lines, key=len))
                raise SokuchiError("file.long_line", limit=limits.LINE_CHARACTERS).at_line(number + longest)
            # A last line that is unfinished, or has a CR that an LF may follow, waits for the next block.
            pending = lines.pop() if lines and not lines[-1].endswith("\n") else ""
            if lines:
                yield number, lines
                number += len(lines)
        last = pending.rstrip(_DOS_END)
        self._trailer = pending[len(last) :]
        if last:
            yield number, [last]

    def read(self) -> str:
        """Return the whole text, without its byte-order mark and any final 0x1A. `write` restores those."""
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


def _end_of_first_lines(data: bytes) -> int:
    """Return the offset after the first `_FIRST_LINES` lines, or after all lines if there are fewer."""
    return len(data) - len(data.split(b"\n", _FIRST_LINES)[-1])


def has_word(data: bytes, word: bytes) -> bool:
    """Tell whether `word` occurs in `data`.

    It looks for the first byte alone first, which is many times quicker and as a rule settles the matter.
    """
    return word[0] in data and word in data


def line_end(line: str) -> str:
    """Return the CR and LF characters at the end of a line, or "" if there are none."""
    return line[len(line.rstrip("\r\n")) :]


def rewrite_start(stream: IO[bytes], data: bytes) -> None:
    """Overwrite an output's first bytes with `data`, after the whole output has been written.

    The web page's output stream cannot seek, so its own `rewrite_start` method is used. Any other stream that
    cannot seek is left unchanged.
    """
    stream.flush()
    if rewrite := getattr(getattr(stream, "raw", None), "rewrite_start", None):
        rewrite(data)
    elif stream.seekable():
        stream.seek(0)
        stream.write(data)
