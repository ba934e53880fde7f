"""The Japanese procedure, on observations that pyproj made from known truths."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import least_squares

from helpers import par_text
from network_making import BASELINES, SHAPE, SIGHTS, Net
from printed import expect_refusal
from sokuchi import Observation, Transformer, adjust, geoid_height, load_grid

NET = Net()


def marks(result, name):
    """Return the short names of the findings on one adjusted point."""
    return [finding.mark.key.removeprefix("network.mark_") for finding in result.points[name].findings]


def checks(result, what):
    """Return the closures and checks of this kind from every stage."""
    return [
        check for stage in result.stages for check in (*stage.closures, *stage.checks) if check.what == what
    ]


@settings(max_examples=15)
@given(st.floats(-150_000, 150_000), st.sampled_from([-100_000, 100_000]), st.floats(0.2, 2.5))
def test_exact_observations_100_km_from_the_meridian_give_the_true_points(x, y, scale):
    net = Net((x, y), 9, scale)
    result = adjust(net.observations(), net.known, net.system, 1)
    assert net.greatest_error(result.points) < 0.001
    assert max(abs(check.value) for check in checks(result, "route") + checks(result, "loop")) < 1


@pytest.mark.parametrize(("survey_class", "mt"), [(1, 1.8), (2, 3.5), (3, 4.5), (4, 13.5)])
def test_the_result_agrees_with_an_adjustment_on_the_ellipsoid(survey_class, mt):
    net = Net((20_000, 90_000), 9)
    rows = net.rows(seed=3)
    new = [name for name in net.points if name not in net.known]
    trying = Net((20_000, 90_000), 9)

    def weighted(unknowns):
        trying.points |= {
            n: np.add(net.points[n][:2], unknowns[2 * i : 2 * i + 2]) for i, n in enumerate(new)
        }
        zeros = dict(zip(SIGHTS, unknowns[10:], strict=True))
        for station, target, direction, distance in rows:
            azimuth, length = trying.geodesic(station, target)
            zero = net.geodesic(station, SIGHTS[station][0])[0] + zeros[station] / 3600
            yield ((azimuth - zero - direction + 180) % 360 - 180) * 3600 / mt
            if distance:
                yield (length - distance) / math.hypot(0.01, 5e-6 * distance)

    def jacobian(at):
        steps = 0.01 * np.eye(at.size)
        return np.array([np.subtract(list(weighted(at + h)), list(weighted(at - h))) / 0.02 for h in steps]).T

    best = least_squares(lambda unknowns: list(weighted(unknowns)), np.zeros(19), jacobian)
    ratio = math.sqrt(2 * best.cost / (best.fun.size - 19))
    covariance = ratio**2 * np.linalg.inv(best.jac.T @ best.jac)
    result = adjust(net.observations(seed=3), net.known, net.system, survey_class)
    assert result.sigma0 == pytest.approx(ratio * mt, rel=0.005)
    for i, name in enumerate(new):
        point, indices = result.points[name], slice(2 * i, 2 * i + 2)
        assert (point.x, point.y) == pytest.approx(net.points[name][:2] + best.x[indices], abs=1e-4)
        variances, ways = np.linalg.eigh(covariance[indices, indices])
        assert point.ellipse[:2] == pytest.approx(np.sqrt(variances[::-1]), rel=0.005)
        assert abs(math.sin(math.radians(point.ellipse.bearing) - math.atan2(ways[1, 1], ways[0, 1]))) < 0.02


@settings(max_examples=10)
@given(st.randoms(use_true_random=False))
def test_the_order_of_rows_does_not_matter(random):
    rows = NET.observations(seed=1)
    first = adjust(rows, NET.known, NET.system, 2)
    second = adjust(random.sample(rows, len(rows)), NET.known, NET.system, 2)
    assert [(p.x, p.y, p.ms) for p in second.points.values()] == [
        pytest.approx((p.x, p.y, p.ms), abs=1e-6) for p in first.points.values()
    ]


def test_the_limits_of_closures_are_the_regulations():
    result = adjust(NET.observations(seed=1), NET.known, NET.system, 2)
    (loop,), routes = checks(result, "loop"), checks(result, "route")
    km = sum(NET.geodesic(a, b)[1] for a, b in ("12", "25", "51")) / 1000
    assert loop.limit == pytest.approx(15 * km * math.sqrt(3), rel=1e-3)
    assert [route.limit for route in routes] == pytest.approx(
        [100 + 30 * r.km * math.sqrt(r.sides) for r in routes]
    )
    assert {end for route in routes for end in (route.path[0], route.path[-1])} == set(NET.known)


@pytest.mark.parametrize(("index", "field", "error"), [(9, "distance", 0.3), (14, "direction", 1 / 60)])
def test_a_planted_blunder_is_named(index, field, error):
    rows = NET.observations(seed=2)
    rows[index] = replace(rows[index], **{field: getattr(rows[index], field) + error})
    result = adjust(rows, NET.known, NET.system, 1)
    suspect = result.stages[0].suspect
    assert suspect.measure.kind == field
    assert suspect.measure.ends == rows[index].ends
    assert suspect.error == pytest.approx(error if field == "distance" else math.radians(error), rel=0.15)
    assert not result.passed
    assert all(marks(result, name) == ["failed"] for name in result.points)


def test_a_wrong_known_point_is_named():
    x, y, _ = NET.known["K3"]
    result = adjust(NET.observations(seed=2), NET.known | {"K3": (x + 0.6, y - 0.5)}, NET.system, 1)
    assert result.stages[0].suspect.known == ["K3"]
    assert not result.passed


def test_old_distances_are_reduced_and_old_results_compared():
    geoid = np.mean([geoid_height(*NET.angles(name), model="gsigeo2011") for name in NET.known])
    rows = [
        Observation(a, b, direction=t, distance=s and s * (1 + geoid / 6_370_000), distance_kind="old")
        for a, b, t, s in NET.rows()
    ]
    back = Transformer("jgd2000:6", "tokyo:6")
    old = {name: back.transform(x + 0.03, y - 0.04) for name, (x, y, _) in NET.points.items()}
    old = {name: (point.north, point.east) for name, point in old.items()}
    old["4"] = (old["4"][0] + 1, old["4"][1])  # This old result is a metre off.
    result = adjust(rows, NET.known, "jgd2000:6", 1, old=old)
    assert result.method == "recompute"
    assert NET.greatest_error(result.points) < 0.0002
    assert result.points["1"].shift == pytest.approx(0.05, abs=0.0003)
    assert [name for name in result.points if marks(result, name)] == ["4"]


def slope_observations(net):
    """Return the net's observations with slope distances, elevation angles and instrument heights."""
    rows = []
    for number, (a, b, direction, distance) in enumerate(net.rows()):
        tripods = {"instrument_height": 1.2 + len(a) / 7, "target_height": 1.1 + number / 20}
        slope, angle = net.slope_sight(a, b, *tripods.values(), geoid=38.0)
        angle = None if {a, b} <= net.known.keys() else angle
        values = {"distance": distance and slope, "distance_kind": "slope", "elevation_angle": angle}
        rows.append(Observation(a, b, direction=direction, **values, **tripods))
    return rows


def test_slope_distances_and_reciprocal_angles_give_the_true_points():
    result = adjust(slope_observations(NET), NET.known, NET.system, 1, method="resurvey", geoid_height=38.0)
    assert NET.greatest_error(result.points) < 0.0005
    assert NET.greatest_error(result.points, "z") < 0.002
    assert max(abs(check.value) for check in checks(result, "fore_and_back")) < 3
    recomputed = adjust(
        slope_observations(NET), NET.known, NET.system, 1, method="recompute", geoid_height=38.0
    )
    assert NET.greatest_error(recomputed.points) < 0.0005
    assert all(math.isnan(point.z) for point in recomputed.points.values())


def test_a_wrong_known_height_that_changes_no_distance_withholds_only_the_heights():
    known = NET.known | {"K3": (*NET.known["K3"][:2], NET.known["K3"][2] + 1)}
    result = adjust(slope_observations(NET), known, NET.system, 2, geoid_height=38.0)
    assert not result.passed
    assert "height_failed" in marks(result, "2")
    assert result.points["2"].is_fit


@pytest.mark.parametrize("method", ["recompute", "resurvey"])
@pytest.mark.parametrize("slip", [lambda angle: angle + 0.2, lambda angle: -angle])
def test_a_wrong_angle_that_reduces_a_distance_withholds_the_positions(method, slip):
    rows = slope_observations(NET)
    rows[3] = replace(rows[3], elevation_angle=slip(rows[3].elevation_angle))
    result = adjust(rows, NET.known, NET.system, 3, method=method, geoid_height=38.0)
    assert [set(check.path) for check in checks(result, "reducing_angles")] == [{"K2", "3"}]
    assert not any(point.is_fit for point in result.points.values())


def test_a_wrong_known_height_that_reduces_distances_withholds_the_positions():
    known = NET.known | {"K3": (*NET.known["K3"][:2], 617.7)}
    result = adjust(slope_observations(NET), known, NET.system, 3, method="recompute", geoid_height=38.0)
    assert all("K3" in check.path for check in checks(result, "reducing_route"))
    assert not any(point.is_fit for point in result.points.values())


def test_angles_observed_one_way_are_checked_by_the_heights():
    rows = [row if row.distance else replace(row, elevation_angle=None) for row in slope_observations(NET)]
    assert adjust(rows, NET.known, NET.system, 3, method="recompute", geoid_height=38.0).passed
    rows[3] = replace(rows[3], elevation_angle=rows[3].elevation_angle + 0.1)
    result = adjust(rows, NET.known, NET.system, 3, method="recompute", geoid_height=38.0)
    assert checks(result, "reducing_route")
    assert not result.passed


@pytest.mark.parametrize("has_distances", [True, False])
def test_eccentric_observations_are_reduced_to_the_mark(has_distances):
    """Instrument and target both stood at E, 2.6 m from the mark 2."""
    net = Net(shape=SHAPE | {"E": (SHAPE["2"][0] + 1, SHAPE["2"][1] - 2.4, 0)})
    towards_mark, e = net.geodesic("E", "2")
    rows = []
    for a, b, _, distance in NET.rows():
        ends = ["E" if name == "2" else name for name in (a, b)]
        azimuth, length = net.geodesic(*ends)
        offsets = {"eccentricity": (e, towards_mark % 360)} if a == "2" else {}
        if b == "2":
            offsets["target_eccentricity"] = (e, (towards_mark - net.geodesic("E", a)[0]) % 360)
        is_measured = distance is not None and (has_distances or "2" not in (a, b))
        distance = length if is_measured else None
        rows.append(Observation(a, b, direction=azimuth % 360, distance=distance, **offsets))
    assert NET.greatest_error(adjust(rows, NET.known, NET.system, 1).points) < 0.0003


def test_levelling_shares_the_misclosure_by_length():
    rows = [
        Observation("A", "P", rise=1.0, route_length=1),
        Observation("P", "B", rise=1.012, route_length=3),
    ]
    result = adjust(rows, {"A": (None, None, 10), "B": (None, None, 12)}, NET.system)
    assert (result.points["P"].z, result.sigma0) == pytest.approx((10.997, 6.0))
    assert [(abs(check.value), check.limit) for check in checks(result, "height_route")] == [
        pytest.approx((12, 50))
    ]


def test_intersection_and_resection_need_no_approximate_coordinates():
    seen = {"K1": ["K2", "1"], "K4": ["K1", "1"], "K2": ["K1", "1"], "2": ["K1", "K2", "K3", "K4"]}
    net = Net(shape={n: point for n, point in SHAPE.items() if n not in "345"}, sights=seen)
    rows = [replace(row, distance=None) for row in net.observations()]
    assert net.greatest_error(adjust(rows, net.known, net.system, 3).points) < 0.0005


def test_a_traverse_without_a_known_bearing_is_solved():
    path = ["K1", "1", "2", "4", "K3"]
    seen = {name: [path[n - 1], path[n + 1]] for n, name in enumerate(path[1:-1], 1)}
    net = Net(shape={name: SHAPE[name] for name in path}, sights=seen)
    assert net.greatest_error(adjust(net.observations(), net.known, net.system, 4).points) < 0.0005


def test_classes_are_adjusted_highest_first():
    low = Net(shape=SHAPE | {"t": (1900, 1500, 0)}, sights={"t": ["1", "2", "3"]})
    rows = [replace(row, survey_class=4, distance=row.distance + 0.02) for row in low.observations()]
    alone = adjust(NET.observations(seed=1), NET.known, NET.system, 1)
    both = adjust(rows + NET.observations(seed=1), NET.known, NET.system, 1)
    assert [(stage.survey_class, len(stage.new)) for stage in both.stages] == [(1, 5), (4, 1)]
    assert both.points["2"].x == alone.points["2"].x
    assert both.points["2"].y == alone.points["2"].y
    spoiled = NET.observations(seed=1)
    spoiled[9] = replace(spoiled[9], distance=spoiled[9].distance + 0.3)
    assert "founded" in marks(adjust(rows + spoiled, NET.known, NET.system, 1), "t")


def test_a_point_that_nothing_checks_is_no_result():
    result = adjust(
        [*NET.observations(1), Observation("3", "end", direction=40, distance=300)], NET.known, NET.system, 2
    )
    assert [name for name in result.points if marks(result, name)] == ["end"]
    assert not result.passed


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ([Observation("3", "Q", direction=40)], "do not fix these points: Q"),
        ([Observation("Q", "R", distance=50), Observation("R", "S", distance=60)], "no known point: Q, R, S"),
        (
            [Observation("1", "Q", distance=600), Observation("2", "Q", distance=600)],
            "Q: the observations fit",
        ),
        ([Observation("3", "2", direction=90)], "network.two_sets"),
    ],
)
def test_an_undetermined_net_is_refused_with_its_points_named(more, words):
    with expect_refusal(words):
        adjust(NET.observations() + more, NET.known, NET.system, 2)


def test_a_misspelt_known_point_is_caught():
    rows = [
        replace(row, station=row.station.replace("K2", "k2"), target=row.target.replace("K2", "k2"))
        for row in NET.observations()
    ]
    with expect_refusal(r"“k2” comes out 0\.00\d m from “K2”"):
        adjust(rows, NET.known, NET.system, 2)


def test_a_net_past_the_limit_is_refused():
    with expect_refusal("5,000 new points"):
        adjust([Observation("K1", f"p{n}", distance=9) for n in range(5001)], NET.known, NET.system, 4)


def test_exact_baselines_give_the_true_points():
    result = adjust(NET.vectors(), NET.known, NET.system, 1)
    assert [stage.net for stage in result.stages] == ["trial", "gnss"]
    assert result.passed
    assert NET.greatest_error(result.points, "xyz") < 1e-5


def test_weighted_baselines_agree_with_plain_linear_algebra():
    covariance = [2e-5, -1e-5, -8e-6, 1.6e-5, 7e-6, 1.5e-5]
    rows = [
        replace(row, covariance=np.multiply(covariance, 1 + n)) for n, row in enumerate(NET.vectors(seed=4))
    ]
    design, observed = [], []
    for row in rows:
        whiten = np.linalg.inv(np.linalg.cholesky(row.covariance_matrix))
        signs = [(name == row.target) - (name == row.station) for name in "12345"]
        design.append(np.kron(signs, whiten))
        observed.append(whiten @ (row.vector - NET.geocentric(row.target) + NET.geocentric(row.station)))
    shifts, squares, *_ = np.linalg.lstsq(np.vstack(design), np.concatenate(observed))
    result = adjust(rows, NET.known, NET.system, 1)
    assert result.sigma0 == pytest.approx(math.sqrt(squares[0] / (3 * len(BASELINES) - 15)), rel=1e-5)
    found = Net()
    found.points = {name: (point.x, point.y, point.z) for name, point in result.points.items()}
    for name, shift in zip("12345", shifts.reshape(-1, 3), strict=True):
        assert found.geocentric(name) - NET.geocentric(name) == pytest.approx(shift, abs=1e-5)


def test_a_wrong_known_point_fails_the_trial_net():
    x, y, h = NET.known["K3"]
    result = adjust(NET.vectors(), NET.known | {"K3": (x + 0.3, y, h)}, NET.system, 3)
    (check,) = [check for check in result.exceeded if check.what == "known_position"]
    assert check.path[-1] == "K3"
    assert (check.value, check.limit) == pytest.approx((300, 180), abs=0.5)
    assert "failed" in marks(result, "4")


def test_baselines_from_cors_get_the_semi_dynamic_correction(write):
    """The ground stretches by 0.02″ for each 0.01° east, so the correction cannot cancel."""

    def seconds(latitude, longitude):
        return 0.01, 2 * (longitude - 135.6), 0.05

    text = par_text("for SemiDynaEXE    Ver.1.0.0", seconds, (34.5, 35.0, 135.5, 135.875), 5)
    grid = load_grid(write("SemiDyna2024.par", re.sub("dL.sec.", "dL(sec)  dH(m)", text)))

    class Moved(Net):
        def geocentric(self, name, lift=0.0, geoid=None):
            return super().geocentric(name, 0.05)

        def angles(self, name):
            latitude, longitude = super().angles(name)
            north, east, _ = seconds(latitude, longitude)
            return latitude + north / 3600, longitude + east / 3600

    rows = Moved().vectors(covariance=[1e-5, 0, 0, 1e-5, 0, 1e-5])
    result = adjust(rows, NET.known, NET.system, 1, cors=list(NET.known), grids=[grid])
    assert result.passed
    assert [stage.net for stage in result.stages] == ["gnss"]
    assert NET.greatest_error(result.points, "xyz") < 0.0003
    assert result.sigma0 < 0.1
    assert "no_epoch" in marks(adjust(rows, NET.known, NET.system, 1, cors=list(NET.known)), "1")
    assert "cors_in_class_4" in marks(
        adjust(rows, NET.known, NET.system, 4, cors=NET.known, grids=[grid]), "1"
    )
    assert adjust(rows, NET.known, NET.system, 3, cors=NET.known, grids=[grid]).passed


@pytest.mark.parametrize(("method", "is_warned"), [(None, False), ("resurvey", True)])
def test_the_fixed_variances_may_be_used_with_cors(method, is_warned):
    """The 準則 allows them. Only the conversion manual, whose jobs have a method, does not."""
    result = adjust(NET.vectors(), NET.known, NET.system, 1, cors=["K1"], method=method)
    assert result.passed
    assert NET.greatest_error(result.points, "xyz") < 0.0003
    assert ["conversion manual" in str(warning) for warning in result.warnings] == (
        [True] if is_warned else []
    )


def test_a_large_net_is_solved_as_exactly_as_a_small_one():
    size, rng = 14, np.random.default_rng(1)
    names = {(i, j): f"{i}-{j}" for i in range(size) for j in range(size)}
    for corner in ((0, 0), (0, 13), (13, 0), (13, 13)):
        names[corner] = "K" + names[corner]  # The corners are the known points.
    shape = {name: (*(200 * np.array(at) + rng.uniform(-50, 50, 2)), 0) for at, name in names.items()}
    steps = ((0, 1), (1, 0), (0, -1), (-1, 0))
    sights = {
        n: [names[i + a, j + b] for a, b in steps if (i + a, j + b) in names] for (i, j), n in names.items()
    }
    net = Net(shape=shape, sights=sights)
    assert net.greatest_error(adjust(net.observations(), net.known, net.system, 3).points) < 0.0001
    stage = adjust(net.observations(seed=1), net.known, net.system, 3).stages[0]
    assert sum(residual.redundancy for residual in stage.residuals) == pytest.approx(stage.freedom)
    assert len([closure for closure in stage.closures if closure.what == "loop"]) == 13 * 13


def test_a_second_set_does_not_check_an_open_traverse():
    spur = Net(shape=SHAPE | {"e": (2600, 2000, 0)}, sights={"3": ["2", "e"], "e": ["3"]})
    twice = [replace(row, set=f"round {n}") for n in (1, 2) for row in spur.observations(seed=n)]
    result = adjust(NET.observations(seed=1) + twice, NET.known, NET.system, 2)
    assert {name: marks(result, name) for name in result.points if marks(result, name)} == {
        "e": ["unchecked"]
    }


def test_levelled_heights_win_over_a_wrong_antenna():
    raised = Net(shape=SHAPE | {"2": (*SHAPE["2"][:2], SHAPE["2"][2] + 0.12)})
    rows = [
        Observation(a, b, rise=SHAPE[b][2] - SHAPE[a][2], route_length=2)
        for a, b in [("K1", "2"), ("2", "K3")]
    ]
    result = adjust(raised.vectors() + rows, NET.known, NET.system, 2)
    assert NET.greatest_error(result.points, "xyz") < 1e-4
    assert result.points["2"].survey_class == 2
    assert "at 2, where GNSS gives +0.120 m" in str(result.warnings[0])


def test_unused_height_observations_are_pointed_out():
    rows = [*NET.observations(), Observation("K1", "K2", rise=1.0, route_length=3)]
    assert "were not used" in str(adjust(rows, NET.known, NET.system, 2).warnings[0])
