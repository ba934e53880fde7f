"""Times the library on arrays against pyproj and japan-geoid."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import japan_geoid
import numpy as np
import pyproj

import sokuchi
from benchmark.measuring import Row, check_agreement, in_a_town, pipeline
from sokuchi.result import Floats

_SINGLE_POINTS = 20_000  # points that are converted one to a call


def measure(scattered: Floats, grid: Path) -> Iterator[Row]:
    """Yield timings of datum conversions, geoid heights and one-point calls against other libraries."""
    proj = pyproj.Transformer.from_pipeline(pipeline(grid))
    forward, backward = (
        sokuchi.Transformer("tokyo:9", "jgd2000:9"),
        sokuchi.Transformer("jgd2000:9", "tokyo:9"),
    )
    for name, transformer, direction, xy in (
        ("scattered", forward, "FORWARD", scattered),
        ("in a town", forward, "FORWARD", in_a_town()),
        ("backward, scattered", backward, "INVERSE", scattered),
    ):
        ours = partial(transformer.transform, xy[0], xy[1])
        theirs = partial(proj.transform, xy[1], xy[0], direction=direction)
        result = ours()
        check_agreement(name, np.array([result.east, result.north]), np.array(theirs()))
        yield Row.timed(f"Arrays, {name}", ours, "pyproj", theirs, 4)
    yield _time_geoid("scattered", scattered)
    yield _time_geoid("in a town", in_a_town())
    pairs = scattered[:, :_SINGLE_POINTS].T.tolist()
    yield Row.timed(
        f"One point a call, {_SINGLE_POINTS:,} times",
        lambda: [forward.transform(x, y).north for x, y in pairs],
        "pyproj",
        lambda: [proj.transform(y, x)[1] for x, y in pairs],
        1 / 15,
    )


def _time_geoid(name: str, xy: Floats) -> Row:
    """Time the geoid heights at these zone IX points against japan-geoid, after checking that both agree."""
    latitude, longitude = sokuchi.System.parse("jgd2011:9").projection.inverse(xy[0], xy[1])
    ours = partial(sokuchi.geoid_height, latitude, longitude)
    theirs = partial(japan_geoid.load_embedded_jpgeo2024_hrefconv2024().get_heights, longitude, latitude)
    check_agreement("geoid", ours(), np.array(theirs()))
    return Row.timed(f"Geoid heights, {name}", ours, "japan-geoid", theirs, 1)
