"""Transformations that are fitted to control points, as in chapter 2 of the conversion manual."""

import math

import numpy as np
import pytest
from scipy.linalg import lstsq
from scipy.spatial import Delaunay, KDTree
from scipy.spatial.distance import cdist

from printed import expect_refusal
from sokuchi import ControlPoints, LocalTransformer, Status

SQUARE = np.array([(0, 0), (0, 4000), (4000, 0), (4000, 4000)], float)


def numbered_control_points(old, new):
    return ControlPoints([f"p{n}" for n in range(len(old))], old, new)


def position(result):
    """Return a result's north and east as one array."""
    return np.array([result.north, result.east])


def test_a_known_affine_map_is_recovered_300_km_from_the_origin():
    known = {"x": 354.1, "y": -293.2, "sx": 1.000012, "sy": 0.999987, "theta_x": 2.5, "theta_y": -1.75}
    tx, ty = (math.radians(known[name] / 3600) for name in ("theta_x", "theta_y"))

    def manual(x, y):
        return (
            known["x"] + known["sx"] * math.cos(tx) * x - known["sy"] * math.sin(ty) * y,
            known["y"] + known["sx"] * math.sin(tx) * x + known["sy"] * math.cos(ty) * y,
        )

    old = np.random.default_rng(5).uniform(0, 500, (6, 2)) + (300_000, -150_000)
    local = LocalTransformer(numbered_control_points(old, np.column_stack(manual(*old.T))), "affine")
    assert local.affine.parameters == pytest.approx(known, abs=1e-6)
    assert np.abs(local.residuals).max() < 1e-9
    assert position(local.transform(300_250, -149_750)) == pytest.approx(manual(300_250, -149_750), abs=1e-9)


def test_weighting_and_its_rules_agree_with_scipy():
    rng = np.random.default_rng(6)
    old = rng.uniform(0, 50_000, (120, 2))
    queries = rng.uniform(-9000, 55_000, (600, 2))
    corrections = rng.normal(0, 0.02, old.shape) + (354, -293)
    result = LocalTransformer(numbered_control_points(old, old + corrections), "idw").transform(*queries.T)
    for query, near, found, status in zip(
        queries, KDTree(old).query_ball_point(queries, 8000), position(result).T, result.status, strict=True
    ):
        if not near:
            assert status is Status.NO_CONTROL
            continue
        weights = 1 / cdist([query], old[near])[0]
        assert found == pytest.approx(query + np.average(corrections[near], 0, weights), abs=1e-9)
        inside = len(near) >= 3 and Delaunay(old[near]).find_simplex(query) >= 0
        rules = len(near) < 3, cdist(corrections[near], corrections[near]).max() > 0.1, not inside
        assert (
            tuple(
                rule in status
                for rule in (Status.FEW_CONTROLS, Status.CONTROLS_DISAGREE, Status.NOT_SURROUNDED)
            )
            == rules
        )
    assert len(set(result.status)) >= 5


def test_the_fit_from_nearby_points_agrees_with_scipy():
    rng = np.random.default_rng(7)
    old = rng.uniform(0, 40_000, (150, 2))
    queries = rng.uniform(10_000, 30_000, (100, 2))
    new = old + rng.normal(0, 0.008, old.shape) + (354, -293)
    result = LocalTransformer(numbered_control_points(old, new), "affine-near").transform(*queries.T)
    for query, near, found in zip(
        queries, KDTree(old).query_ball_point(queries, 8000), position(result).T, strict=True
    ):
        fitted = lstsq(np.column_stack([np.ones(len(near)), old[near] - query]), new[near])[0][0]
        assert found == pytest.approx(fitted, abs=1e-7)


def test_a_nearby_point_that_disagrees_is_not_used():
    old = np.array([(0, 0), (0, 2000), (2000, 0), (2000, 2000), (5000, 1000)], float)
    new = old + (354, -293)
    new[-1] += 0.5
    result = LocalTransformer(numbered_control_points(old, new), "affine-near").transform(1000, 1000)
    assert (result.status, result.details["controls"]) == (Status.OK, 4)
    assert position(result) == pytest.approx((1354, 707), abs=1e-9)


def test_a_control_point_itself_comes_out_as_known():
    new = SQUARE + [(1, 1), (1.02, 1), (1, 1.03), (1, 1)]
    result = LocalTransformer(numbered_control_points(SQUARE, new), "idw").transform(*SQUARE.T)
    assert pytest.approx(new, abs=1e-9) == position(result).T
    assert not result.status.any()


@pytest.mark.parametrize(
    ("old", "cause"),
    [
        ([(0, 0), (100, 100), (200, 200.01)], "survey.collinear"),
        ([*SQUARE, (0, 0)], "“p0” and “p4”"),
        (SQUARE[:2], "survey.too_few_controls"),
    ],
)
@pytest.mark.parametrize("method", ["affine", "idw"])
def test_collinear_coincident_or_too_few_control_points_are_refused(old, cause, method):
    with expect_refusal(cause):
        LocalTransformer(numbered_control_points(old, old), method)


def test_a_point_carried_beyond_any_plane_is_not_converted():
    old = np.array([(0, 0), (1000, 0), (0, 1000)])
    result = LocalTransformer(ControlPoints("abc", old, old + 5e7), "affine").transform([10, 6e7], [10, 10])
    assert result.status[1] == Status.OUT_OF_RANGE
    assert result.north == pytest.approx([5e7 + 10, np.nan], nan_ok=True)
