"""Reads and writes zip files in memory, so that they are the same on every build."""

import io
import zipfile
from collections.abc import Mapping


def read(data: bytes) -> dict[str, bytes]:
    """Return the files of a zip by name."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist() if not name.endswith("/")}


def write(files: Mapping[str, bytes]) -> bytes:
    """Return a zip of the files, sorted by name and not compressed.

    Every asset is later gzipped whole, which packs better and which the browser unpacks natively.
    """
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name in sorted(files):
            entry = zipfile.ZipInfo(name)
            entry.create_system = 3  # whatever system builds it
            archive.writestr(entry, files[name])
    return stream.getvalue()
