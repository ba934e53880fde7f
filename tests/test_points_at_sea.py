"""The `sea` method, which takes the correction of a point at sea from a point on land."""

import numpy as np
import pytest
from scipy.spatial import KDTree

from helpers import MM
from printed import expect_refusal
from sokuchi import Status, Transformer
from sokuchi.grids.catalogue import bundled


def position(result):
    """Return a result's north and east as one array."""
    return np.array([result.north, result.east])


LAND = (24.36, 124.15)  # on Ishigaki


def test_a_point_at_sea_follows_the_manuals_three_steps():
    def by(method, point):
        return position(Transformer("tokyo", "jgd2000", method).transform(*point))

    result = Transformer("tokyo", "jgd2000", "sea", land_point=LAND).transform(24.45, 124.0)
    expected = by("3param", (24.45, 124.0)) + by("grid", LAND) - by("3param", LAND)
    assert position(result) == pytest.approx(expected, abs=MM / 1000)
    assert result.status is Status.FROM_LAND
    with expect_refusal("survey.land_point_at_sea"):
        Transformer("tokyo", "jgd2000", "sea", land_point=(30, 140))


def test_the_nearest_land_is_found_reported_and_undone():
    rng = np.random.default_rng(4)
    start = np.array([rng.uniform(34, 35, 500), rng.uniform(139.9, 141, 500)])
    there = Transformer("tokyo", "jgd2000", "sea").transform(*start)
    at_sea = there.status == Status.FROM_LAND
    lattice = bundled("tky2jgd").lattice
    centres = np.array(lattice.frame.degrees(*(index + 0.5 for index in lattice.nodes()[:2])))
    centres = centres[:, np.isfinite(lattice.interpolate(*centres)[0])]
    scale = (110_920, 91_800)  # metres a degree at 34.5°
    nearest = KDTree(centres.T * scale).query(start.T[at_sea] * scale)[0]
    assert at_sea.sum() > 400
    assert there.details["land_distance"][at_sea] == pytest.approx(nearest, rel=0.01)
    back = Transformer("jgd2000", "tokyo", "sea").transform(there.north, there.east)
    assert np.abs(position(back) - start).max() < MM / 100


def test_a_remote_island_is_marked_even_with_the_sea_method():
    assert Status.REMOTE_ISLAND in Transformer("tokyo", "jgd2000", "sea").transform(24.78, 141.32).status
