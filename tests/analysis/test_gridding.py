"""Kriging a grid from control points."""

import jgdtrans
import numpy as np
import pytest
from pykrige.ok import OrdinaryKriging

from sokuchi import load_grid, make_grid
from sokuchi.analysis.gridding import Kriging
from sokuchi.grids import par
from sokuchi.grids.catalogue import bundled


def position(result):
    """Return a result's north and east as one array."""
    return np.array([result.north, result.east])


def test_kriging_and_leaving_one_out_agree_with_pykrige():
    rng = np.random.default_rng(7)
    points = rng.uniform(0, 30_000, (40, 2))
    values = rng.normal(size=40)
    queries = rng.uniform(0, 30_000, (50, 2))

    def oracle(keep, where):
        model = OrdinaryKriging(*points[keep].T, values[keep], "linear", {"slope": 1e-4, "nugget": 0})
        return np.asarray(model.execute("points", *where.T)[0])

    ours = Kriging(points, values[:, None])
    assert ours(queries)[:, 0] == pytest.approx(oracle(np.arange(40), queries), abs=1e-9)
    left_out = [oracle(np.arange(40) != n, points[n : n + 1])[0] - values[n] for n in range(40)]
    assert ours.left_out_errors[:, 0] == pytest.approx(left_out, abs=1e-9)


def test_a_grid_kriged_from_300_points_has_the_published_accuracy(write):
    """docs/survey.md quotes the figures that this prints."""
    rng = np.random.default_rng(8)
    old, others = (rng.uniform((36.2, 139.4), (36.7, 140.0), (count, 2)) for count in (300, 10_000))
    real = bundled("tky2jgd")
    made = make_grid(old, position(real.forward(*old.T)).T)
    data = par.write(made.grid)
    assert {len(line) for line in data.splitlines(keepends=True)} == {30}

    ours = position(load_grid(write("made.par", data)).forward(*others.T))
    assert tuple(jgdtrans.loads(data.decode(), format="TKY2JGD").forward(*others[0]))[:2] == pytest.approx(
        ours[:, 0], abs=1e-12
    )
    metres = (110_960, 89_650)
    errors = {
        "internal": made.internal_errors,
        "left out": made.left_out_errors,
        "others": (ours - position(real.forward(*others.T))).T,
    }
    for name, error in errors.items():
        print(name, (error * metres).std(axis=0).round(3), np.hypot(*(error * metres).T).max().round(3))
    assert (errors["internal"] * metres).std() < 0.014  # Tobita's table 3
    assert (errors["others"] * metres).std() < 0.08  # his external accuracy
    assert errors["left out"].std() == pytest.approx(errors["others"].std(), rel=0.3)
