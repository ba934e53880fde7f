"""Downloads the grids whose addresses at GSI are known. Only the command and the build use this."""

import io
import os
from typing import NamedTuple

from sokuchi import limits
from sokuchi.errors import GsiPage, SokuchiError, download_from_gsi
from sokuchi.grids.grid import Family, Grid
from sokuchi.grids.load import read_grids

MIRROR = "SOKUCHI_MIRROR"  # the environment variable that names a server to use in place of GSI's
OFFLINE = "SOKUCHI_NO_CDN"  # the environment variable that forbids downloads, except from a mirror
_GSI = "https://www.gsi.go.jp"
_TIMEOUT_SECONDS = 15  # of silence, before we give up
_EXAMPLE_TOLERANCE = 3e-9  # degrees: the examples are printed to 0.00001″

Point = tuple[float, float]


class DownloadSource(NamedTuple):
    """Where a grid is on GSI's server, the page that offers it, and how to tell that it is the right one."""

    path: str
    page: GsiPage
    family: Family
    examples: tuple[tuple[Point, Point], ...]  # positions, and what GSI's calculator makes of them


SOURCES = {
    "touhokutaiheiyouoki2011": DownloadSource(
        "/common/000184959.zip",
        GsiPage.CORRECTIONS,
        Family.TOHOKU,
        (
            ((38.26, 140.87), (38.259991997, 140.870036378)),
            ((38.2985120586605, 141.5559006163195), (38.298495306, 141.555963019)),
        ),
    ),
    "tky2jgd": DownloadSource(
        "/common/000185226.zip",
        GsiPage.TKY2JGD,
        Family.TKY2JGD,
        (((131259.205 / 3600, 506106.111 / 3600), (131270.58487 / 3600, 506094.10080 / 3600)),),
    ),
}


def _download(address: str) -> bytes:
    """Return the content at a URL, cut off one byte past the size limit. Raise `SokuchiError` on failure."""
    import http.client  # heavy, and of no use in the page
    import urllib.request

    try:
        with urllib.request.urlopen(address, timeout=_TIMEOUT_SECONDS) as response:
            data: bytes = response.read(limits.DOCUMENT_BYTES + 1)
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise SokuchiError(
            "grid.unreachable", address=address, cause=str(getattr(error, "reason", error))
        ) from None
    return data


def _reproduces_examples(grid: Grid, source: DownloadSource) -> bool:
    """Return whether the grid is of the expected family and gives GSI's results for all the examples."""
    results = ((grid.forward(*old), new) for old, new in source.examples)
    return grid.family == source.family and all(
        abs(found.north - north) < _EXAMPLE_TOLERANCE and abs(found.east - east) < _EXAMPLE_TOLERANCE
        for found, (north, east) in results
    )


def _download_and_verify(name: str) -> Grid:
    """Download one of `SOURCES`, and return the first grid in it that reproduces the examples."""
    source, mirror = SOURCES[name], os.environ.get(MIRROR, "").rstrip("/")
    if os.environ.get(OFFLINE) and not mirror:
        raise SokuchiError("grid.offline", name=name, variable=OFFLINE)
    address = (mirror or _GSI) + source.path
    data = _download(address)
    try:
        grids = read_grids(io.BytesIO(data), f"{name}.par")
    except SokuchiError:
        grids = []
    verified = [grid for grid in grids if _reproduces_examples(grid, source)]
    if not verified:
        raise SokuchiError("grid.wrong_download", address=address, name=name)
    return verified[0]


def fetch(name: str) -> Grid:
    """Download one of `SOURCES`, check it against the published examples, and return it.

    On any failure, the `SokuchiError` offers GSI's page, where the user can get the file by hand.
    """
    try:
        return _download_and_verify(name)
    except SokuchiError as error:
        raise error.offering(download_from_gsi(SOURCES[name].page, f"{name}.par")) from None
