"""The limits on the size of input. Input past a limit is refused before it is read in full."""

from sokuchi.errors import SokuchiError

MEGABYTE = 1 << 20

LINE_FILE_BYTES = 2048 * MEGABYTE  # formats that stream
DOCUMENT_BYTES = 200 * MEGABYTE  # formats that are held whole, and grid files
UNZIPPED_BYTES = 2048 * MEGABYTE
ZIP_MEMBERS = 10_000
LINE_CHARACTERS = 1_000_000
SHEET_ROWS = 1_048_576  # Excel's own
NESTING = 100  # levels of elements or brackets within each other


def check_size(size: int, limit: int) -> None:
    """Raise if a file's size exceeds the limit. Both are in bytes."""
    if size > limit:
        megabytes_rounded_up = -(-size // MEGABYTE)
        raise SokuchiError("file.too_large", size=megabytes_rounded_up, limit=limit // MEGABYTE)
