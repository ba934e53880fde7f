"""The grids that come with the library."""

from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

from sokuchi.errors import GridMissingError, SokuchiError
from sokuchi.grids import packed
from sokuchi.grids.grid import Grid

# Each grid's key, and the file of GSI's that stands in for it when a site was built without it.
BUNDLED = {
    "tky2jgd": "TKY2JGD.par",
    "jpgeo2024": "JPGEO2024.isg (JPGEO2024_isg.zip)",
    "hrefconv2024": "Hrefconv2024.isg (JPGEO2024_isg.zip)",
    "gsigeo2011": "gsigeo2011_ver2_2.asc",
}

_PACKAGE = Path(__file__).resolve().parents[1]
# The wheel has the folder inside the package; a checkout has it at the top.
FOLDER = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parents[1] / "data"


def _read_from_folder(name: str) -> bytes | None:
    """Return the content of a file in the data folder, or None if it is not there."""
    return (FOLDER / name).read_bytes() if (FOLDER / name).is_file() else None


# Returns a packed grid by its file name, or None if this copy lacks it. The page replaces this function.
fetch: Callable[[str], bytes | None] = _read_from_folder


@cache
def bundled(key: str) -> Grid:
    """Return the bundled grid for a key of `BUNDLED`. Raise `GridMissingError` if this copy lacks it."""
    data = fetch(f"{key}.grid")
    if data is None:
        raise GridMissingError(key, BUNDLED[key])
    try:
        return packed.unpack(data, is_trusted=True)
    except SokuchiError as error:
        raise error.in_file(f"{key}.grid") from None


def with_bundled_fallback(grids: Sequence[Grid], key: str) -> list[Grid]:
    """Return the user's grids followed by the bundled grid `key`.

    A missing bundled grid is an error only if the user has given none.
    """
    try:
        return [*grids, bundled(key)]
    except GridMissingError:
        if not grids:
            raise
        return list(grids)
