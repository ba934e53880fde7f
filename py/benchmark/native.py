"""The library and the command against pyproj, japan-geoid and PROJ's cct."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import japan_geoid
import numpy as np
import psutil
import pyproj

import sokuchi
from benchmark.measuring import (
    POINTS,
    READ_BACK,
    Row,
    check_agreement,
    medians,
    pipeline,
    read_lines,
    write_lines,
)
from sokuchi.result import Floats

_POLL_SECONDS = 0.005


def arrays(xy: Floats, grid: Path) -> Iterator[Row]:
    proj = pyproj.Transformer.from_pipeline(pipeline(grid))
    for name, systems, direction, goal in (
        ("forward", ("tokyo:9", "jgd2000:9"), "FORWARD", 3),
        ("backward", ("jgd2000:9", "tokyo:9"), "INVERSE", 2),
    ):
        ours = partial(sokuchi.Transformer(*systems).transform, xy[0], xy[1])
        theirs = partial(proj.transform, xy[1], xy[0], direction=direction)
        result = ours()
        check_agreement(name, np.array([result.east, result.north]), np.array(theirs()))
        yield Row(f"Arrays, {name}", *_against(medians(ours, theirs), "pyproj"), goal)


def _against(times: list[float], peer: str) -> tuple[float, str, float]:
    return times[0], peer, times[1]


def geoid(xy: Floats) -> Iterator[Row]:
    latitude, longitude = sokuchi.System.parse("jgd2011:9").projection.inverse(xy[0], xy[1])
    ours = partial(sokuchi.geoid_height, latitude, longitude)
    theirs = partial(japan_geoid.load_embedded_jpgeo2024_hrefconv2024().get_heights, longitude, latitude)
    check_agreement("geoid", ours(), np.array(theirs()))
    yield Row("Geoid heights", *_against(medians(ours, theirs), "japan-geoid"), 1)


def _convert(path: Path) -> list[str]:
    flags = ["--from", "tokyo:9", "--to", "jgd2000:9", "-o", str(path.with_stem("ours"))]
    return [sys.executable, "-m", "sokuchi", "convert", str(path), *flags]


def cct(path: Path, grid: Path) -> list[str] | None:
    """It reads only space-separated text, so it gets the .in for both rows."""
    program = shutil.which("cct")
    swap = " +step +proj=axisswap +order=2,1"
    steps = pipeline(grid).replace("+proj=pipeline", "+proj=pipeline" + swap) + swap
    flags = ["-z", "0", "-t", "0", "-d", "4", "-o", str(path.with_stem("cct"))]
    return [program, *flags, *steps.split(), str(path)] if program else None


def run(command: list[str]) -> None:
    """With bytecode cached, as it is after pip has installed a package."""
    subprocess.run(command, check=True, capture_output=True, env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""})


def files(paths: list[Path], peer: list[str]) -> Iterator[Row]:
    *times, theirs = medians(*(partial(run, _convert(path)) for path in paths), partial(run, peer))
    expected = read_lines(paths[0].with_stem("cct"))
    for path, taken in zip(paths, times, strict=True):
        check_agreement(path.name, read_lines(path.with_stem("ours")), expected, rounding=READ_BACK)
        yield Row(f"`{path.suffix}` file, whole process", taken, "cct", theirs, 3)


def _peak_megabytes(command: list[str]) -> float:
    """Of the process and its children: in an environment on Windows, python.exe starts the real one."""
    peak = 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, *(own.memory_info().rss for own in (process, *process.children())))
            time.sleep(_POLL_SECONDS)
    return peak / 1e6


def scaling(xy: Floats, paths: list[Path]) -> Iterator[str]:
    for small in paths:
        large = write_lines(small.with_stem("large"), xy, repeat=10)
        times = medians(partial(run, _convert(small)), partial(run, _convert(large)))
        peaks = [_peak_megabytes(_convert(path)) for path in (small, large)]
        yield (
            f"`{small.suffix}`: {10 * POINTS:,} lines ({large.stat().st_size / 1e6:.0f} MB) "
            f"take {times[1]:.1f} s, {times[1] / times[0]:.1f} times as long, "
            f"in {peaks[1]:.0f} MB against {peaks[0]:.0f} MB."
        )
        large.unlink()
