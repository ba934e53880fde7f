"""Opening a zip file without trusting it."""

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
COMPOUND = b"\xd0\xcf\x11\xe0"  # no zip, but Microsoft's older container, as of .xls and .doc
_LITTER = re.compile(
    r"(?:^|/)(?:__MACOSX/|\._|~\$|\.~lock\.|(?:Thumbs\.db|desktop\.ini|\.DS_Store|[^/]*\.lock)$)", re.I
)
_UTF8_NAME = 0x800
_ENCRYPTED = 0x1
# What zipfile and its decompressors raise on damaged data, besides BadZipFile.
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, struct.error, EOFError, NotImplementedError)


class Archive:
    """A zip's files by name, checked against the limits before any is unpacked."""

    def __init__(self, stream: IO[bytes]) -> None:
        with _reading():
            self._zip = zipfile.ZipFile(stream)
        entries = [entry for entry in self._zip.infolist() if not entry.filename.endswith("/")]
        if len(entries) > limits.ZIP_MEMBERS:
            raise SokuchiError("file.zip_members", limit=limits.ZIP_MEMBERS)
        self.size = sum(entry.file_size for entry in entries)
        if self.size > limits.UNZIPPED_BYTES:
            raise SokuchiError("file.zip_size", limit=limits.UNZIPPED_BYTES // limits.MEGABYTE)
        if any(entry.flag_bits & _ENCRYPTED for entry in entries):
            raise SokuchiError("file.zip_password")
        self.members = {_safe_name(entry): entry for entry in entries}
        if len(self.members) < len(entries):
            raise SokuchiError("file.zip_repeats")

    def chunks(self, name: str) -> Iterator[bytes]:
        """A member's content. zipfile stops at the declared size, so the limits hold."""
        with _reading(), self._zip.open(self.members[name]) as member:
            while chunk := member.read(limits.MEGABYTE):
                yield chunk

    def copy(self, name: str, target: zipfile.ZipFile) -> None:
        with target.open(name, "w") as member:
            member.writelines(self.chunks(name))

    def read(self, name: str) -> bytes:
        limits.check_size(self.members[name].file_size, limits.DOCUMENT_BYTES)
        return b"".join(self.chunks(name))


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (*_DAMAGE, OSError, ValueError, OverflowError, RuntimeError):
        raise SokuchiError("file.zip_damaged") from None


def _safe_name(entry: zipfile.ZipInfo) -> str:
    name = entry.filename
    if not entry.flag_bits & _UTF8_NAME:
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


def is_litter(name: str) -> bool:
    """Thumbnails, locks and resource forks. Some carry the names of real files, and not their content."""
    return bool(_LITTER.search(name))
