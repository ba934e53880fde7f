"""Chapter 2 of the conversion manual: checks, points at sea, local parameters and gridding."""

import json
import math

import jgdtrans
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pykrige.ok import OrdinaryKriging
from scipy.linalg import lstsq
from scipy.spatial import Delaunay, KDTree
from scipy.spatial.distance import cdist

from helpers import MANUAL, MM
from printed import expect_refusal
from sokuchi import (
    ControlPoints,
    LocalTransformer,
    Status,
    Transformer,
    check_distances,
    load_grid,
    make_grid,
)
from sokuchi.analysis.gridding import Kriging
from sokuchi.geodesy.neighbours import Neighbours
from sokuchi.grids import par
from sokuchi.grids.catalogue import bundled

SQUARE = np.array([(0, 0), (0, 4000), (4000, 0), (4000, 4000)], float)


def numbered_control_points(old, new):
    return ControlPoints([f"p{n}" for n in range(len(old))], old, new)


def position(result):
    """Return a result's north and east as one array."""
    return np.array([result.north, result.east])


def test_our_conversion_reproduces_the_manuals_sample_check():
    old = np.array([(-26906.788, -11477.017), (-26648.544, -10684.440)])
    check = check_distances(old, position(Transformer("tokyo:9", "jgd2000:9").transform(*old.T)).T)
    assert check.old[0] == pytest.approx([-258.244, -792.577])
    assert check.new[0] == pytest.approx([-258.241, -792.574])
    assert f"{check.change[0]:.4f}" == "0.0042"
    assert f"{check.limit[0]:.3f}" == "0.083"
    assert not check.failed[0]


@pytest.mark.parametrize(
    ("length", "change", "failed"),
    [(100, 0.050, False), (100, 0.051, True), (2000, 0.2, False), (2000, 0.201, True)],
)
def test_the_limit_is_50_mm_or_one_part_in_10000(length, change, failed):
    assert check_distances([(0, 0), (length, 0)], [(7, 7), (length + 7, 7 + change)]).failed.tolist() == [
        failed
    ]


def test_a_point_in_the_same_place_is_no_neighbour():
    old = [(0, 0), (0, 0), (0, 9)]
    assert check_distances(old, old).pairs.tolist() == [[0, 2], [1, 2]]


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


def convert_by_control_table(titles, order, command, write, *flags):
    """Convert a point by the manual's control points, and return the codes of the diagnostics.

    `order` arranges the columns name, old X, old Y, new X and new Y under `titles`.
    """
    rows = [[f"p{n}", x, y, new_x, new_y] for n, (x, y, _, _, new_x, new_y, _) in enumerate(MANUAL)]
    body = "".join(",".join(str(row[column]) for column in order) + "\n" for row in rows)
    control = write("control.csv", f"{titles}\n{body}")
    points = write("points.csv", "X,Y\n58000.071,35400.234\n")
    flags = ("--control", control, "--method", "idw", "-o", "new.csv", "--json", *flags)
    return [item["code"] for item in json.loads(command("convert", points, *flags).out)["diagnostics"]]


@pytest.mark.parametrize(
    ("titles", "order"),
    [
        ("点名,新X,新Y,旧X,旧Y", (0, 3, 4, 1, 2)),
        ("name,X_old,X_new,Y_old,Y_new", (0, 1, 3, 2, 4)),
        ("点名,Y,X,Y,X", (0, 2, 1, 4, 3)),
        ("既知点一覧\n,旧座標,,新座標,\n点名,X,Y,X,Y", range(5)),
        ("旧X,旧Y,新X,新Y,点名", (1, 2, 3, 4, 0)),
        ("点名,X(世界測地系),Y(世界測地系),X(日本測地系),Y(日本測地系)", (0, 3, 4, 1, 2)),
        ("点名,改定後X,改定後Y,改定前X,改定前Y", (0, 3, 4, 1, 2)),
        ("id,dst_x,dst_y,src_x,src_y", (0, 3, 4, 1, 2)),
        ("X:東 Y:北\n点名,旧X,旧Y,新X,新Y", (0, 2, 1, 4, 3)),
        ("% no titles", range(5)),
    ],
)
def test_control_columns_are_found_by_their_titles(titles, order, command, write, tmp_path):
    convert_by_control_table(titles, order, command, write)
    new = (tmp_path / "new.csv").read_text().splitlines()[1].split(",")
    assert list(map(float, new)) == pytest.approx(MANUAL[0][4:6], abs=1e-4)


def test_control_titles_that_leave_the_order_open_are_refused(command, write):
    assert convert_by_control_table("点名,新,新,旧,旧", (0, 3, 4, 1, 2), command, write) == [
        "survey.control_order"
    ]


def test_a_caption_of_control_points_names_their_zone(command, write):
    systems = ("--from", "tokyo:9", "--to", "jgd2000:9")
    codes = convert_by_control_table("既知点 第8系\n点名,旧X,旧Y,新X,新Y", range(5), command, write, *systems)
    assert codes == ["convert.contradiction"]


def test_a_point_carried_beyond_any_plane_is_not_converted():
    old = np.array([(0, 0), (1000, 0), (0, 1000)])
    result = LocalTransformer(ControlPoints("abc", old, old + 5e7), "affine").transform([10, 6e7], [10, 10])
    assert result.status[1] == Status.OUT_OF_RANGE
    assert result.north == pytest.approx([5e7 + 10, np.nan], nan_ok=True)
