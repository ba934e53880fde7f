"""Runs the page's jobs inside Pyodide's web worker. Only Pyodide can import this module."""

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
from sokuchi.app.answer import Answer, Outcome, Request, overall_outcome, to_json
from sokuchi.errors import SokuchiError
from sokuchi.grids import catalogue, packed
from sokuchi.grids.grid import Grid
from sokuchi.grids.load import holds_grids
from sokuchi.io.streams import InputFile
from sokuchi.limits import MEGABYTE
from sokuchi.messages import LANGUAGES, Message

_PROGRESS_SECONDS = 0.1  # the least time between two reports of progress
_LIBRARY = "/library"  # the folder into which worker.js has unpacked this package
_DRAWING, _POSITIONS = "drawing", "positions"  # the names of two outputs that are shown, not downloaded


class _AssetNeeded(BaseException):
    """The job needs an asset that the page has not sent yet. The page sends it and runs the job again."""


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
        origins = (0, self._position, self._size)  # for SEEK_SET, SEEK_CUR and SEEK_END
        position = offset + origins[whence]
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
        """Return this range of the content as a JavaScript Uint8Array."""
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
    """A stream that hands its bytes to the browser as Blobs, which the browser may keep on disk."""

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
        """Overwrite the first bytes of what has been written, since this stream cannot seek."""
        rest, self.parts = Blob.new(to_js(self.parts)).slice(len(data)), []
        self.write(data)
        self.parts.append(rest)


class _Downloads:
    """The page's `Destination`, which collects a job's outputs as Blobs to download."""

    def __init__(self) -> None:
        self._files: list[tuple[str, io.BufferedWriter[_BlobWriter]]] = []
        self._mains = 0  # the number of main files, which stand at the start of `_files`

    def open(self, stem: str, suffix: str, main: bool = True) -> IO[bytes]:
        """Open a new output. Main files are listed before the others."""
        stream = io.BufferedWriter(_BlobWriter(), 4 * MEGABYTE)
        self._files.insert(self._mains if main else len(self._files), (stem + suffix, stream))
        if main:
            self._mains += 1
        return stream

    def finish(self) -> list[tuple[str, Any]]:
        """Flush every output, and return the name and the Blob of each."""
        for _, stream in self._files:
            stream.flush()
        return [(name, Blob.new(to_js(stream.raw.parts))) for name, stream in self._files]


def _open(content: Any) -> IO[bytes]:
    """Return a buffered, seekable stream over a JavaScript Blob or Uint8Array."""
    return io.BufferedReader(_ContentReader(content), MEGABYTE)


def _in_every_language(message: Message) -> dict[str, str]:
    """Return the message's text by language, so that the page can switch without running the job again."""
    return {language: message.text(language) for language in LANGUAGES}


class Worker:
    """Runs jobs for worker.js, and loads the grids and packages that they need on demand.

    `assets` is the JavaScript map of the assets that have arrived. `offered` is a JSON list of the names of
    all the assets that the site has.
    """

    def __init__(self, assets: Any, offered: str) -> None:
        self._assets, self._offered = assets, json.loads(offered)
        self._grids: dict[str, Grid] = {}
        self._installed: set[str] = set()
        catalogue.fetch = self._read_asset
        if "tky2jgd.grid" in self._offered:
            catalogue.bundled("tky2jgd")

    def _read_asset(self, name: str) -> bytes | None:
        """Return an asset's bytes, or None if the site has none of that name.

        Raise `_AssetNeeded` if the site has it but it has not arrived.
        """
        if self._assets.has(name):
            return _open(self._assets.get(name)).read()
        if name in self._offered:
            raise _AssetNeeded(name)
        return None

    def _added_grid(self, name: str) -> Grid:
        """Return a grid that the user added. Its name identifies its content, so it is unpacked only once."""
        if name not in self._grids:
            if not self._assets.has(name):
                raise _AssetNeeded(name)
            self._grids[name] = packed.unpack(self._read_asset(name) or b"")
        return self._grids[name]

    def _install(self, package: str) -> bool:
        """Unpack a package that is loaded on demand, and return whether that was done.

        Return False if the site has no such package, or it is already installed.
        """
        data = self._read_asset(f"{package}.zip")
        if data is None or package in self._installed:
            return False
        zipfile.ZipFile(io.BytesIO(data)).extractall(_LIBRARY)
        self._installed.add(package)
        invalidate_caches()
        return True

    def run(self, message: str, files: Any, progress: Callable[[float], None]) -> Any:
        """Run the job that the JSON `message` asks for, on `files`, which are pairs of a name and a content.

        Return a JavaScript array of the reply as JSON, followed by a Blob for each output that the reply
        names. If an asset is missing, the reply only names it under "need". Any error comes back as an
        answer.
        """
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
        # Drawings and map positions may be megabytes, so they go as Blobs and not through the JSON parser.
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
        self, message: dict[str, Any], dropped: Any, progress: Callable[[float], None]
    ) -> tuple[dict[str, Any], list[tuple[str, Any]]]:
        """Run a job, and return its reply and the name and Blob of each output.

        A preview or a failed job has no outputs. If the job imports a package that is loaded on demand,
        install it and start again. The job "sort" only says which of the files are grids.
        """
        files = [InputFile(name, _open(content)) for name, content in dropped]
        if message["job"] == "sort":
            return {"answers": [], "grids": [holds_grids(file.stream) for file in files]}, []
        values = message["values"]
        values = values | {key: list(map(self._added_grid, values.get(key, []))) for key in ("grids", "kept")}
        downloads = _Downloads()
        roles = values.get("roles", [])  # the first files are attachments, one for each role
        request = Request(
            values, downloads, files[len(roles) :], progress, dict(zip(roles, files, strict=False))
        )
        try:
            answers = jobs.run(message["job"], request)
        except ModuleNotFoundError as error:
            if not self._install(str(error.name)):
                raise
            return self._run_job(message, dropped, progress)
        has_outputs = overall_outcome(answers) != Outcome.NOTHING and not values.get("preview")
        return {"answers": answers, "readings": request.readings}, downloads.finish() if has_outputs else []


def _throttle(progress: Callable[[float], None]) -> Callable[[float], None]:
    """Return a version of `progress` that ignores calls which come too soon after the last one."""
    last = time.monotonic()

    def report(fraction: float) -> None:
        nonlocal last
        if time.monotonic() - last > _PROGRESS_SECONDS:
            last = time.monotonic()
            progress(fraction)

    return report
