"""The search for nearest neighbours, compared with SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from sokuchi.geodesy.neighbours import Neighbours


@pytest.mark.parametrize("shape", ["even", "clusters", "line", "repeats"])
def test_nearest_neighbours_of_100000_points_agree_with_scipy(shape):
    rng = np.random.default_rng(3)
    points = rng.uniform(0, 1e5, (100_000, 2))
    points = {
        "even": points,
        "clusters": points / 1e4 + rng.choice(1e5 * rng.random((20, 2)), len(points)),
        "line": points * (1, 0),
        "repeats": np.round(points / 5e4),
    }[shape]
    expected = KDTree(points).query(points, 2)[0][:, 1] if shape != "repeats" else 0
    np.testing.assert_allclose(Neighbours(points).nearest()[1], expected, atol=1e-9)


@given(st.integers(0, 2**32), st.integers(1, 300), st.integers(0, 300))
def test_nearest_neighbours_of_other_points_agree_with_scipy(seed, count, asked):
    points, queries = (np.random.default_rng(seed + n).normal(size=(n, 3)) * n for n in (count, asked + 1))
    assert Neighbours(points).nearest(queries)[1] == pytest.approx(cdist(queries, points).min(axis=1))
