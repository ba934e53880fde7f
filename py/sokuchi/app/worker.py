"""The library's side of the page: runs jobs inside Pyodide's worker. Only Pyodide can import this."""

import io
import json
import time
import traceback
import zipfile
from collections.abc import Callable
from importlib import invalidate_caches
from typing import IO, Any

from js import Blob, FileReaderSync, Uint8Array
from pyodide.ffi import to_js

from sokuchi.app import jobs
from sokuchi.app.answer import Answer, Outcome, Request, to_json, worst
from sokuchi.errors import SokuchiError
from sokuchi.grids import catalogue, packed
from sokuchi.grids.grid import Grid
from sokuchi.grids.load import holds_grids
from sokuchi.io.streams import InputFile
from sokuchi.limits import MEGABYTE
from sokuchi.messages import LANGUAGES, Message

_PROGRESS_SECONDS = 0.1
_LIBRARY = "/library"  # where worker.js has put us
_DRAWING, _POSITIONS = "drawing", "positions"  # in place of a file's name


class _AssetNeeded(BaseException):
    """The job needs an asset that the page has not sent. It is run again once that has come."""


class _ContentReader(io.RawIOBase):
    """Reads a dropped file or an asset a slice at a time, so that Python never holds it whole.

    The content is a Blob, or a Uint8Array in browsers whose workers cannot read Blobs (see boot.js).
    """

    def __init__(self, content: Any) -> None:
        self._content = content
        self._is_blob = hasattr(content, "size")
        self._size = int(content.size if self._is_blob else content.length)
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + (0, self._position, self._size)[whence]
        if position < 0:
            raise OSError("negative position")
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        count = max(0, min(len(buffer), self._size - self._position))
        self._bytes_between(self._position, self._position + count).assign_to(memoryview(buffer)[:count])
        self._position += count
        return count

    def _bytes_between(self, start: int, end: int) -> Any:
        if not self._is_blob:
            return self._content.subarray(start, end)
        try:
            return Uint8Array.new(FileReaderSync.new().readAsArrayBuffer(self._content.slice(start, end)))
        except Exception:  # a JavaScript error: the file was changed or removed after it was dropped
            raise SokuchiError("file.gone") from None

    def readall(self) -> bytes:
        buffer = bytearray(max(0, self._size - self._position))
        self.readinto(buffer)
        return bytes(buffer)


class _BlobWriter(io.RawIOBase):
    """Output goes to the browser in pieces, which it may keep on disk."""

    def __init__(self) -> None:
        self.parts: list[Any] = []

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        array = Uint8Array.new(len(data))
        array.assign(data)
        self.parts.append(Blob.new(to_js([array])))
        return len(data)

    def rewrite_start(self, data: bytes) -> None:
        rest, self.parts = Blob.new(to_js(self.parts)).slice(len(data)), []
        self.write(data)
        self.parts.append(rest)


class _Downloads:
    def __init__(self) -> None:
        self._files: list[tuple[str, io.BufferedWriter[_BlobWriter]]] = []
        self._mains = 0

    def open(self, stem: str, suffix: str, main: bool = True) -> IO[bytes]:
        """Main files go before the others."""
        stream = io.BufferedWriter(_BlobWriter(), 4 * MEGABYTE)
        self._files.insert(self._mains if main else len(self._files), (stem + suffix, stream))
        self._mains += main
        return stream

    def finish(self) -> list[tuple[str, Any]]:
        for _, stream in self._files:
            stream.flush()
        return [(name, Blob.new(to_js(stream.raw.parts))) for name, stream in self._files]


def _open(content: Any) -> IO[bytes]:
    return io.BufferedReader(_ContentReader(content), MEGABYTE)


def _in_every_language(message: Message) -> dict[str, str]:
    """So that the page can switch language without running the job again."""
    return {language: message.text(language) for language in LANGUAGES}


class Worker:
    """`assets` is the JavaScript map of the assets that have come; `offered` names all that the site has."""

    def __init__(self, assets: Any, offered: str) -> None:
        self._assets, self._offered = assets, json.loads(offered)
        self._grids: dict[str, Grid] = {}
        self._installed: set[str] = set()
        catalogue.fetch = self._read_asset
        if "tky2jgd.grid" in self._offered:
            catalogue.bundled("tky2jgd")

    def _read_asset(self, name: str) -> bytes | None:
        if self._assets.has(name):
            return _open(self._assets.get(name)).read()
        if name in self._offered:
            raise _AssetNeeded(name)
        return None

    def _added_grid(self, name: str) -> Grid:
        """An added grid, by a name that stands for its content."""
        if name not in self._grids:
            if not self._assets.has(name):
                raise _AssetNeeded(name)
            self._grids[name] = packed.unpack(self._read_asset(name) or b"")
        return self._grids[name]

    def _install(self, package: str) -> bool:
        data = self._read_asset(f"{package}.zip")
        if data is None or package in self._installed:
            return False
        zipfile.ZipFile(io.BytesIO(data)).extractall(_LIBRARY)
        self._installed.add(package)
        invalidate_caches()
        return True

    def run(self, message: str, files: Any, progress: Callable[[float], None]) -> Any:
        """Run a job. Gives [its reply as JSON, its files in the order that the reply names them]."""
        try:
            reply, outputs = self._run_job(json.loads(message), files, _throttle(progress))
        except _AssetNeeded as missing:
            reply, outputs = {"need": missing.args[0]}, []
        except Exception as error:
            if isinstance(error, MemoryError):
                error = SokuchiError("file.no_memory")
            elif not isinstance(error, SokuchiError):
                traceback.print_exc()
                error = SokuchiError("answer.our_fault", cause=repr(error))
            reply, outputs = {"answers": [Answer.refusal(error)], "readings": {}}, []
        # These may be megabytes, so they go as files and not through the page's JSON parser.
        for answer in reply.get("answers", ()):
            if answer.drawing:
                outputs.append((_DRAWING, Blob.new(to_js([answer.drawing]), type="image/svg+xml")))
                answer.drawing = _DRAWING
            if "positions" in answer.data:
                outputs.append((_POSITIONS, Blob.new(to_js([answer.data["positions"]]))))
                answer.data["positions"] = _POSITIONS
        plain = to_json(reply | {"outputs": [name for name, _ in outputs]}, _in_every_language)
        return to_js([json.dumps(plain, ensure_ascii=False), *(blob for _, blob in outputs)])

    def _run_job(
        self, asked: dict[str, Any], dropped: Any, progress: Callable[[float], None]
    ) -> tuple[dict[str, Any], list[tuple[str, Any]]]:
        files = [InputFile(name, _open(content)) for name, content in dropped]
        if asked["job"] == "sort":
            return {"answers": [], "grids": [holds_grids(file.stream) for file in files]}, []
        values = asked["values"]
        values = values | {key: list(map(self._added_grid, values.get(key, []))) for key in ("grids", "kept")}
        downloads = _Downloads()
        roles = values.get("roles", [])  # of the first files
        request = Request(
            values, downloads, files[len(roles) :], progress, dict(zip(roles, files, strict=False))
        )
        try:
            answers = jobs.run(asked["job"], request)
        except ModuleNotFoundError as error:
            if not self._install(str(error.name)):
                raise
            return self._run_job(asked, dropped, progress)
        written = worst(answers) != Outcome.NOTHING and not values.get("preview")
        return {"answers": answers, "readings": request.readings}, downloads.finish() if written else []


def _throttle(progress: Callable[[float], None]) -> Callable[[float], None]:
    last = time.monotonic()

    def report(fraction: float) -> None:
        nonlocal last
        if time.monotonic() - last > _PROGRESS_SECONDS:
            last = time.monotonic()
            progress(fraction)

    return report
