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
    return (FOLDER / name).read_bytes() if (FOLDER / name).is_file() else None


# Gives a packed grid by its file name, or None if this copy lacks it. The page puts its own here.
fetch: Callable[[str], bytes | None] = _read_from_folder


@cache
def bundled(key: str) -> Grid:
    data = fetch(f"{key}.grid")
    if data is None:
        raise GridMissingError(key, BUNDLED[key])
    try:
        return packed.unpack(data, is_ours=True)
    except SokuchiError as error:
        raise error.in_file(f"{key}.grid") from None


def before_bundled(grids: Sequence[Grid], key: str) -> list[Grid]:
    """The user's grids, then the bundled one, which may be absent if there are any of theirs."""
    try:
        return [*grids, bundled(key)]
    except GridMissingError:
        if not grids:
            raise
        return list(grids)
