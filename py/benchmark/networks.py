"""Times the adjustment of large networks, by the command and in the page.

The command's results are checked against the true positions of the points.
"""

import itertools
import json
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyproj
from playwright.sync_api import Page

from benchmark.browser import served
from benchmark.measuring import medians

_SIDES = (32, 70)  # of a square of points, 150 m apart
_KNOWN_EVERY = 5  # along the edge
_GNSS_POINTS = (500, 2000)
_HEIGHT = 60.0  # metres above the ellipsoid, of every GNSS point
_TOLERANCE = 0.05  # metres from the truth

Truth = dict[str, list[float]]


def _write_square(folder: Path, side: int) -> tuple[list[Path], Truth]:
    """Write a square total-station network, and return its two files and the new points' true X and Y.

    Each point has a set of directions to its four neighbours, and a distance to two of them.
    """
    rng, geod = np.random.default_rng(side), pyproj.Geod(ellps="GRS80")
    places = list(itertools.product(range(side), repeat=2))
    plane = 150 * np.array(places) + rng.uniform(-40, 40, (len(places), 2))
    latitudes, longitudes = pyproj.Transformer.from_crs(6677, 6668).transform(*plane.T)
    angles = dict(zip(places, zip(longitudes, latitudes, strict=True), strict=True))
    rows = ["from,to,direction (deg),distance"]
    for (i, j), (a, b) in itertools.product(places, ((0, 1), (1, 0), (0, -1), (-1, 0))):
        if (i + a, j + b) in angles:
            azimuth, _, length = geod.inv(*angles[i, j], *angles[i + a, j + b])
            distance = f"{length + rng.normal(0, 0.003):.3f}" if a + b > 0 else ""
            rows.append(f"p{i}_{j},p{i + a}_{j + b},{(azimuth + rng.normal(0, 0.0005)) % 360:.5f},{distance}")
    truth = {f"p{i}_{j}": position for (i, j), position in zip(places, plane.tolist(), strict=True)}
    edge = [f"p{i}_{j}" for i, j in places if {i, j} & {0, side - 1}][::_KNOWN_EVERY]
    known = [
        "name,X,Y",
        *("{},{:.3f},{:.3f}".format(name, *truth.pop(name)) for name in edge[: 4 * side // 5 - 1]),
    ]
    return _write_tables(folder, f"square{side}", rows, known), truth


def _write_gnss(folder: Path, count: int) -> tuple[list[Path], Truth]:
    """Write a GNSS network, and return its two files and the new points' true X and Y.

    Each of three base stations has a baseline to every new point.
    """
    rng = np.random.default_rng(count)
    truth = {f"p{n}": place for n, place in enumerate(rng.uniform(100, 2900, (count, 2)).tolist())}
    bases = {"K1": [10.0, 10.0], "K2": [10.0, 3000.0], "K3": [3000.0, 10.0]}
    to_angles, to_geocentric = (pyproj.Transformer.from_crs(*pair) for pair in ((6677, 6668), (6667, 6666)))
    in_space = {}
    for name, (north, east) in (bases | truth).items():
        latitude, longitude = to_angles.transform(north, east)
        in_space[name] = np.array(to_geocentric.transform(latitude, longitude, _HEIGHT))
    rows = ["from,to,dX,dY,dZ,session"]
    for name, base in itertools.product(truth, bases):
        x, y, z = in_space[name] - in_space[base] + rng.normal(0, 0.002, 3)
        rows.append(f"{base},{name},{x:.4f},{y:.4f},{z:.4f},{base}")
    known = ["name,X,Y,楕円体高", *(f"{name},{x:.3f},{y:.3f},{_HEIGHT}" for name, (x, y) in bases.items())]
    return _write_tables(folder, f"gnss{count}", rows, known), truth


def _write_tables(folder: Path, name: str, rows: list[str], known: list[str]) -> list[Path]:
    """Write the observations and the known points as two CSV files, and return their paths."""
    paths = [folder / f"{name}_observations.csv", folder / f"{name}_known.csv"]
    for path, lines in zip(paths, (rows, known), strict=True):
        path.write_text("\n".join(lines), encoding="utf-8")
    return paths


def _adjust_by_command(paths: list[Path], truth: Truth) -> None:
    """Adjust the network with the command, and stop the benchmark if a point is far from the truth."""
    flags = ["--system", "jgd2011:9", "--class", "3", "--json"]
    arguments = [sys.executable, "-m", "sokuchi", "adjust", *map(str, paths), *flags]
    points = json.loads(subprocess.run(arguments, capture_output=True, check=True).stdout)["points"]
    if max(np.hypot(points[n]["x"] - x, points[n]["y"] - y) for n, (x, y) in truth.items()) > _TOLERANCE:
        raise SystemExit("The adjustment is not the net that was made.")


def _time_in_page(page: Page, paths: list[Path]) -> float:
    """Return the seconds from choosing the files in the page until the table of points shows."""
    page.evaluate("document.getElementById('adjust-result').replaceChildren()")
    start = time.perf_counter()
    page.set_input_files("[data-slot='adjust observations'] input", paths)
    page.wait_for_selector("#adjust-result [data-key=points]")
    return time.perf_counter() - start


def measure(folder: Path) -> Iterator[str]:
    """Yield a sentence with the times of the command and of the page for each network."""
    with served(folder) as (context, home):
        page = context.new_page()
        page.goto(home + "#adjust?system=jgd2011:9&survey_class=3")
        page.wait_for_selector("body[data-offline=ready]")
        nets = [("total station", _write_square(folder, side)) for side in _SIDES]
        nets += [("GNSS", _write_gnss(folder, count)) for count in _GNSS_POINTS]
        for kind, (paths, truth) in nets:
            native, browser = medians(
                partial(_adjust_by_command, paths, truth), partial(_time_in_page, page, paths)
            )
            times = f"{native:.1f} s by the command, {browser:.1f} s in the page"
            yield f"{kind}, {len(truth):,} new points: {times}."
