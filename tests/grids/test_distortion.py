"""The distortion of a grid, and the level of trust that is derived from it."""

import numpy as np
import pyproj
import pytest

from converting import GEOGRAPHIC, convert
from helpers import par_text
from sokuchi import Transformer, load_grid
from sokuchi.analysis import layers
from sokuchi.grids.catalogue import bundled
from sokuchi.grids.distortion import distortion_of


def test_the_gradient_of_a_made_up_grid_is_the_analytic_one(write):
    geod = pyproj.Geod(ellps="GRS80")
    high = geod.inv(140, 36.045, 140, 36.055)[2] * 100
    wide = geod.inv(140.045, 36.05, 140.055, 36.05)[2] * 100
    rigid = Transformer("tokyo", "jgd2000", "3param")
    slopes = np.array([[30, -40], [20, 70]])  # ppm: of the north and east distortion, northward and eastward

    def shift(latitude, longitude):
        north, east = slopes @ ((latitude - 36.05) * high, (longitude - 140.05) * wide) * 1e-6
        moved = rigid.transform(latitude, longitude)
        return (moved.north - latitude + north / high) * 3600, (moved.east - longitude + east / wide) * 3600

    grid = load_grid(write("made.par", par_text("JGD2000-TokyoDatum Ver.0", shift, (36, 36.1, 140, 140.1))))
    at = np.array([36.052]), np.array([140.052])
    found = [distortion_of(grid).at(name, *at)[0] for name in ("gradient", "divergence", "rotation")]
    # The tolerance is the effect of the last digit in the .par.
    assert found == pytest.approx([np.linalg.norm(slopes), 30 + 70, -40 - 20], abs=0.4)
    result = Transformer("tokyo", "jgd2000", grids=[grid], assess=True).transform(*at)
    assert result.details["gradient"][0] == found[0]


def test_the_real_grids_gradient_has_the_expected_percentiles():
    gradient = layers.layer("gradient", bundled("tky2jgd")).cells[2]
    assert np.percentile(gradient, [50, 99]) == pytest.approx([33, 130], rel=0.1)


def test_trust_is_reported_for_a_point_in_the_summary_and_as_a_column(command):
    cells = layers.layer("gradient", bundled("tky2jgd")).cells
    chosen = [cells[:2, np.abs(cells[2] - ppm).argmin()] for ppm in (49.9, 50.1, 100.1)]
    table = "lat,lon\n" + "".join(f"{a},{b}\n" for a, b in [*chosen, (30, 150)])
    run = convert(table, **GEOGRAPHIC, add=["trust"])
    assert [line.split(",")[4] for line in run.text.splitlines()] == ["trust", "good", "caution", "poor", ""]
    assert run.answers[0].data["trust"] == {"good": 1, "caution": 1, "poor": 1}
    _, out, _ = command("point", *chosen[2], "--from", "tokyo", "--to", "jgd2000", "--detail")
    assert "Poor 100 ppm" in out
    assert "cubic formula" in out
    assert "our own rough guide" in out
