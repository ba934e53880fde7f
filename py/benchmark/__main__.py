"""Prints the table of docs/performance.md. Arguments choose parts: arrays, files, scaling, page, networks."""

import platform
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyproj

from benchmark import arrays, browser, files, measuring, networks
from benchmark.measuring import Row

_PARTS = ("arrays", "files", "scaling", "page", "networks")


def _measure(folder: Path, parts: list[str]) -> Iterator[Row | str]:
    """Run the chosen parts of the benchmark, and yield their table rows and remarks."""
    xy, grid = measuring.points(), measuring.export_grid(folder)
    if "arrays" in parts:
        yield from arrays.measure(xy, grid)
    if "files" in parts:
        yield from files.measure(folder, xy, grid)
    if "scaling" in parts:
        yield from files.scaling(folder, xy)
    if "page" in parts:
        yield from browser.measure(folder, xy, grid)
    if "networks" in parts:
        yield from networks.measure(folder)


def main() -> None:
    """Run the parts that the arguments name, or all of them, and print the results as Markdown."""
    if unknown := set(sys.argv[1:]) - set(_PARTS):
        raise SystemExit(f"Choose from {', '.join(_PARTS)}, not {', '.join(unknown)}.")
    print(f"Python {platform.python_version()}, numpy {np.__version__}, pyproj {pyproj.__version__}.")
    print(f"Medians of {measuring.RUNS} runs on {measuring.POINTS:,} points, in seconds.\n")
    print("| Job | sokuchi | Peer | | Speed | Goal |\n|---|--:|---|--:|--:|---|")
    remarks = []
    with tempfile.TemporaryDirectory() as folder:
        for found in _measure(Path(folder), sys.argv[1:] or list(_PARTS)):
            if isinstance(found, Row):
                print(found, flush=True)
            else:
                remarks.append(found)
    print("", *(f"- {remark}" for remark in remarks), sep="\n")


if __name__ == "__main__":
    main()
