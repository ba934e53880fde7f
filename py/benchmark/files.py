"""Times the command, as a whole process, against cct, ogr2ogr, openpyxl and laspy."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import psutil

from benchmark import samples
from benchmark.measuring import READ_BACK, Row, check_agreement, in_a_town, medians, pipeline, read_lines
from sokuchi.result import Floats

_POLL_SECONDS = 0.005
_WORKBOOK_ROWS, _CLOUD_POINTS = 100_000, 10_000_000
_OPENPYXL = "import sys, openpyxl; openpyxl.load_workbook(sys.argv[1]).save(sys.argv[2])"
_LASPY = """
import sys, laspy, pyproj
cloud = laspy.read(sys.argv[1])
cloud.x, cloud.y = pyproj.Transformer.from_pipeline(sys.argv[3]).transform(cloud.x, cloud.y)
cloud.write(sys.argv[2])
"""


def _command(path: Path, *more: str) -> list[str]:
    """Return the command line that converts a sample file from the Tokyo Datum to JGD2000."""
    zone = "" if "packed" in path.name or path.suffix in (".kml", ".gpx") else ":9"
    flags = ["--from", f"tokyo{zone}", "--to", f"jgd2000{zone}", "-o", str(path.with_stem("ours")), *more]
    return [sys.executable, "-m", "sokuchi", "convert", str(path), *flags]


def _run(command: list[str]) -> None:
    """Run a command, and stop the benchmark if it fails.

    Python is allowed to cache bytecode, so that the command starts as fast as it does when installed by pip.
    """
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""})
    # The file with gaps has rows that cannot be converted, which gives the exit status 1.
    allowed_status = 1 if "gaps" in " ".join(command) else 0
    if done.returncode > allowed_status:
        raise SystemExit(done.stderr.decode())


def _run_afresh(command: list[str], output: Path) -> None:
    """Delete `output` and every file that differs from it only in suffix, then run the command."""
    for old in output.parent.glob(f"{output.stem}.*"):
        old.unlink()
    _run(command)


def _north_first(grid: Path) -> str:
    """Return PROJ's pipeline for coordinates that have north first."""
    swap = " +step +proj=axisswap +order=2,1"
    return pipeline(grid).replace("+proj=pipeline", "+proj=pipeline" + swap) + swap


def _our_conversion(path: Path, *more: str) -> Callable[[], None]:
    """Return a function that converts the file with our command."""
    return partial(_run, _command(path, *more))


def cct(path: Path, grid: Path) -> Callable[[], None] | None:
    """Return a function that converts the file with PROJ's cct, or None if cct is not installed."""
    program, steps = shutil.which("cct"), _north_first(grid)
    flags = ["-z", "0", "-t", "0", "-d", "4", "-o", str(path.with_stem("cct"))]
    return partial(_run, [program, *flags, *steps.split(), str(path)]) if program else None


def _against_cct(folder: Path, xy: Floats, grid: Path, where: str) -> Iterator[Row | str]:
    """Yield our timings for an .in file and a CSV file against cct.

    cct reads only space-separated text, so it gets the .in file for both rows.
    """
    paths = [samples.make(folder, name, xy) for name in ("points.in", "plain.csv")]
    if not (peer := cct(paths[0], grid)):
        yield "PROJ's cct is not on PATH (Debian: proj-bin), so the rows against it are left out."
        return
    *times, theirs = medians(*map(_our_conversion, paths), peer)
    expected = read_lines(paths[0].with_stem("cct"))
    for path, taken in zip(paths, times, strict=True):
        check_agreement(path.name, read_lines(path.with_stem("ours")), expected, rounding=READ_BACK)
        yield Row(f"`{path.suffix}`, {where}", taken, "cct", theirs, 3)


def _time_tables(folder: Path, xy: Floats) -> Iterator[Row]:
    """Yield timings of harder CSV conversions, such as with quoted cells, against a plain CSV file."""
    plain = samples.make(folder, "plain.csv", xy)
    jobs = {
        "CSV, every cell quoted": (_our_conversion(samples.make(folder, "quoted.csv", xy)), 1.5),
        "CSV, an empty row in 3,000": (_our_conversion(samples.make(folder, "gaps.csv", xy)), 1.5),
        "CSV, with `--append`": (_our_conversion(plain, "--append"), 2),
        "CSV, in ddmmss": (_our_conversion(samples.make(folder, "packed.csv", xy)), 2),
    }
    base, *times = medians(_our_conversion(plain), *(job for job, _ in jobs.values()))
    for (name, (_, slower)), taken in zip(jobs.items(), times, strict=True):
        yield Row(name, taken, "plain CSV", base, 1 / slower)


def _vertices(path: Path) -> Floats:
    """Return all the vertices of a GIS file as GDAL reads them."""
    import pyogrio.raw
    import shapely

    return np.asarray(shapely.get_coordinates(shapely.from_wkb(pyogrio.raw.read(path)[2])))


def _time_layers(folder: Path, xy: Floats, grid: Path) -> Iterator[Row | str]:
    """Yield the timings of GeoJSON and Shapefile against ogr2ogr, and check that the vertices agree."""
    if not (program := shutil.which("ogr2ogr")):
        yield "GDAL's ogr2ogr is not on PATH (Debian: gdal-bin), so the rows against it are left out."
        return
    steps = _north_first(grid)
    for title, name, options, goal in (
        ("GeoJSON", "parcels.geojson", ["-lco", "COORDINATE_PRECISION=4"], 3),
        ("Shapefile", "parcels.shp", [], 1.5),
    ):
        path = samples.make(folder, name, xy)
        output = path.with_stem("gdal")
        command = [program, "-s_srs", "EPSG:30169", "-t_srs", "EPSG:2451", "-ct", steps, *options]
        peer = partial(_run_afresh, [*command, str(output), str(path)], output)
        yield Row.timed(f"{title}, 100,000 parcels", _our_conversion(path), "ogr2ogr", peer, goal)
        check_agreement(title, _vertices(path.with_stem("ours")), _vertices(output), rounding=READ_BACK)


def _time_workbook_and_cloud(folder: Path, xy: Floats, grid: Path) -> Iterator[Row]:
    """Yield the timings of a workbook against openpyxl, and of a LAS file against laspy with pyproj."""
    import laspy

    book = samples.make(folder, "points.xlsx", xy[:, :_WORKBOOK_ROWS])
    peer = [sys.executable, "-c", _OPENPYXL, str(book), str(book.with_stem("peer"))]
    yield Row.timed("xlsx, 100,000 rows", _our_conversion(book), "openpyxl", partial(_run, peer), 3)
    cloud = samples.make(folder, "cloud.las", in_a_town(_CLOUD_POINTS))
    peer = [sys.executable, "-c", _LASPY, str(cloud), str(cloud.with_stem("peer")), pipeline(grid)]
    yield Row.timed(
        "LAS, ten million points in a town", _our_conversion(cloud), "laspy, pyproj", partial(_run, peer), 2
    )
    ours, theirs = (laspy.read(cloud.with_stem(stem)).xyz for stem in ("ours", "peer"))
    check_agreement("LAS", ours, theirs, rounding=0.001)


def measure(folder: Path, xy: Floats, grid: Path) -> Iterator[Row | str]:
    """Yield the timings of the command on every kind of sample file."""
    yield from _against_cct(folder, xy, grid, "scattered")
    (folder / "town").mkdir()
    yield from _against_cct(folder / "town", in_a_town(), grid, "in a town")
    yield from _time_tables(folder, xy)
    yield from _time_layers(folder, xy, grid)
    yield from _time_workbook_and_cloud(folder, xy, grid)


def _peak_megabytes(command: list[str]) -> float:
    """Run a command, and return the peak memory of its largest process, in megabytes.

    Child processes count too, because in a virtual environment on Windows python.exe only starts the real
    interpreter.
    """
    peak = 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, *(member.memory_info().rss for member in (process, *process.children())))
            time.sleep(_POLL_SECONDS)
    return peak / 1e6


def scaling(folder: Path, xy: Floats) -> Iterator[str]:
    """Yield a sentence for each format on how time and memory grow with the size of the file.

    It compares a large file with one that has a tenth as many points.
    """
    for name, count in samples.SIZES.items():
        paths = [samples.make(folder, name, np.resize(xy.T, (size, 2)).T) for size in (count // 10, count)]
        small, large = medians(*map(_our_conversion, paths), runs=2)
        peaks = [_peak_megabytes(_command(path)) for path in paths]
        yield (
            f"`{name}`: {count:,} points ({paths[1].stat().st_size / 1e6:.0f} MB) take {large:.1f} s, "
            f"{large / small:.1f} times as long as a tenth, in {peaks[1]:.0f} MB against {peaks[0]:.0f}."
        )
        paths[1].unlink()
