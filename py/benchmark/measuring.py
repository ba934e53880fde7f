"""What the benchmarks share: sample points, timing, and set-up for the tools we compare with (the peers)."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

import sokuchi
from sokuchi.grids import ntv2
from sokuchi.grids.catalogue import bundled
from sokuchi.result import Floats

POINTS = 1_000_000
RUNS = 5
AGREEMENT = 1e-4  # metres
READ_BACK = 1e-9  # so that printed values one last digit apart count as 0.1 mm
ZONE_IX = "+proj=tmerc +lat_0=36 +lon_0=139.8333333333333333 +k=0.9999"
BESSEL = "+a=6377397.155 +rf=299.152813"


@dataclass(frozen=True)
class Row:
    """One row of the table: our time and a peer's, in seconds.

    `goal` is how many times faster than the peer we mean to be. Below 1, we may be slower.
    """

    job: str
    ours: float
    peer_name: str
    peer: float
    goal: float

    @classmethod
    def timed(
        cls, job: str, ours: Callable[[], object], name: str, theirs: Callable[[], object], goal: float
    ) -> Self:
        """Time our function and the peer's function, and return their table row.

        `name` is the peer's name.
        """
        our_time, their_time = medians(ours, theirs)
        return cls(job, our_time, name, their_time, goal)

    def __str__(self) -> str:
        """Return the row as Markdown, with the ratio of the times and whether the goal was missed."""
        ratio = self.peer / self.ours
        verdict = "" if ratio >= self.goal else ", **missed**"
        times = f"{self.ours:.3f} | {self.peer_name} | {self.peer:.3f}"
        if self.goal < 1:
            return (
                f"| {self.job} | {times} | {1 / ratio:.1f}× its time | {1 / self.goal:g}× its time{verdict} |"
            )
        return f"| {self.job} | {times} | {ratio:.1f}× as fast | {self.goal:g}×{verdict} |"


def medians(*jobs: Callable[[], object], runs: int = RUNS) -> list[float]:
    """Return the median seconds of each job. The jobs take turns, after one round to warm up.

    A job that returns a float has timed itself, and that time is used.
    """
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(runs + 1):
        for job, taken in zip(jobs, times, strict=True):
            start = time.perf_counter()
            returned = job()
            taken.append(returned if isinstance(returned, float) else time.perf_counter() - start)
    return [statistics.median(taken[1:]) for taken in times]


def check_agreement(job: str, ours: Floats, theirs: Floats, rounding: float = 0.0) -> None:
    """Stop the benchmark if two results differ by more than 0.1 mm plus `rounding`."""
    worst = float(np.abs(ours - theirs).max())
    if not worst <= AGREEMENT + rounding:
        raise SystemExit(f"{job}: the answers differ by {worst} m")


def points() -> Floats:
    """Return a million random points on land in Kanto and Fukushima, as two rows: X and Y in zone IX."""
    rng = np.random.default_rng(1)
    found = np.round(rng.uniform((-120_000, -130_000), (220_000, 110_000), (2 * POINTS, 2)).T, 3)
    # Keep a kilometre from the coast. There, PROJ's inverse starts on nodes that our export had to fill in.
    on_land = sokuchi.Transformer("tokyo:9", "jgd2000:9", "grid")
    inland = np.all(
        [
            on_land.transform(found[0] + a, found[1] + b).converted
            for a in (-999, 0, 999)
            for b in (-999, 0, 999)
        ],
        axis=0,
    )
    return np.ascontiguousarray(found[:, inland][:, :POINTS])


def in_a_town(count: int = POINTS) -> Floats:
    """Return random points within 3 km of the middle of Utsunomiya, as two rows: X and Y in zone IX."""
    return np.round(np.random.default_rng(2).uniform((58_000, 1000), (64_000, 7000), (count, 2)).T, 3).copy()


def export_grid(folder: Path) -> Path:
    """Write the TKY2JGD grid into `folder` as NTv2 for the peers, and return its path."""
    with (folder / "tky2jgd.gsb").open("wb") as stream:
        ntv2.write(bundled("tky2jgd"), stream)
    return folder / "tky2jgd.gsb"


def pipeline(grid: Path) -> str:
    """Return PROJ's pipeline from the Tokyo Datum to JGD2000 in zone IX, for (easting, northing)."""
    steps = f"+inv {ZONE_IX} {BESSEL}", f"+proj=hgridshift +grids={grid}", f"{ZONE_IX} +ellps=GRS80"
    return " +step ".join(["+proj=pipeline", *steps])


def read_lines(path: Path) -> Floats:
    """Read a converted sample file, CSV or space-separated, and return its points as two rows: X and Y."""
    is_csv = path.suffix == ".csv"
    columns, separator = ((1, 2), ",") if is_csv else ((0, 1), None)
    return np.loadtxt(path, delimiter=separator, usecols=columns, skiprows=int(is_csv), encoding="latin-1").T
