"""Reads zip files that may be damaged or hostile."""

import lzma
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from sokuchi import limits
from sokuchi.errors import SokuchiError
from sokuchi.messages import quote

SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
COMPOUND_FILE_SIGNATURE = b"\xd0\xcf\x11\xe0"  # of Microsoft's older container, used by .xls and .doc
_CLUTTER = re.compile(
    r"(?:^|/)(?:__MACOSX/|\._|~\$|\.~lock\.|(?:Thumbs\.db|desktop\.ini|\.DS_Store|[^/]*\.lock)$)", re.I
)
_UTF8_NAME_FLAG = 0x800
_ENCRYPTED_FLAG = 0x1
# What zipfile and its decompressors raise on damaged data, besides BadZipFile.
_DAMAGE_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, struct.error, EOFError, NotImplementedError)


class Archive:
    """The files in a zip, by name.

    Opening it checks the limits, before anything is unpacked. A zip that is damaged, encrypted or too large,
    or has unsafe or repeated names, raises `SokuchiError`. `size` is the unpacked size in bytes.
    """

    def __init__(self, stream: IO[bytes]) -> None:
        with _reporting_damage():
            self._zip = zipfile.ZipFile(stream)
        entries = [entry for entry in self._zip.infolist() if not entry.filename.endswith("/")]
        if len(entries) > limits.ZIP_MEMBERS:
            raise SokuchiError("file.zip_members", limit=limits.ZIP_MEMBERS)
        self.size = sum(entry.file_size for entry in entries)
        if self.size > limits.UNZIPPED_BYTES:
            raise SokuchiError("file.zip_size", limit=limits.UNZIPPED_BYTES // limits.MEGABYTE)
        if any(entry.flag_bits & _ENCRYPTED_FLAG for entry in entries):
            raise SokuchiError("file.zip_password")
        self.members = {_safe_name(entry): entry for entry in entries}
        if len(self.members) < len(entries):
            raise SokuchiError("file.zip_repeats")

    def chunks(self, name: str) -> Iterator[bytes]:
        """Yield a member's content in pieces. zipfile stops at the declared size, so the limits hold."""
        with _reporting_damage(), self._zip.open(self.members[name]) as member:
            while chunk := member.read(limits.MEGABYTE):
                yield chunk

    def copy(self, name: str, target: zipfile.ZipFile) -> None:
        """Copy a member into another zip under the same name."""
        with target.open(name, "w") as member:
            member.writelines(self.chunks(name))

    def read(self, name: str) -> bytes:
        """Return a member's whole content. Raise if it is too large to hold in memory."""
        limits.check_size(self.members[name].file_size, limits.DOCUMENT_BYTES)
        return b"".join(self.chunks(name))


@contextmanager
def _reporting_damage() -> Iterator[None]:
    """Turn whatever zipfile raises inside the block into a `SokuchiError` about a damaged zip."""
    try:
        yield
    except (*_DAMAGE_ERRORS, OSError, ValueError, OverflowError, RuntimeError):
        raise SokuchiError("file.zip_damaged") from None


def _safe_name(entry: zipfile.ZipInfo) -> str:
    """Return a member's decoded name, with forward slashes. Raise if it is empty or leads out of the zip."""
    name = entry.filename
    if not entry.flag_bits & _UTF8_NAME_FLAG:
        # Japanese Windows writes CP932 names and macOS UTF-8 ones; neither says so.
        for encoding in ("utf-8", "cp932"):
            try:
                name = entry.orig_filename.encode("cp437").decode(encoding)
                break
            except UnicodeError:
                continue
    name = name.replace("\\", "/")
    if not name or "\0" in name or re.match(r"/|[A-Za-z]:", name) or ".." in name.split("/"):
        raise SokuchiError("file.zip_path", name=quote(name))
    return name


def is_clutter(name: str) -> bool:
    """Tell whether a path is a thumbnail cache, a lock file, a resource fork or similar clutter.

    Some of these carry the name of a real file without its content.
    """
    return bool(_CLUTTER.search(name))
