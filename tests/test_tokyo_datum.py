"""Converting between the Tokyo Datum and JGD2000, compared with GSI's figures and other programs."""

import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import (
    MANUAL,
    MM,
    TSUKUBA_JGD2000,
    TSUKUBA_TOKYO,
    random_land_points,
    reference_tky2jgd,
    unpack_degrees,
)
from printed import expect_refusal
from sokuchi import Status, Transformer
from sokuchi.grids.catalogue import bundled

FORWARD = Transformer("tokyo", "jgd2000")
BACKWARD = Transformer("jgd2000", "tokyo")
ONE_IN_THE_LAST_PLACE = 1.5  # ±1 of the printed digit, and half of one for its rounding


@pytest.mark.parametrize("row", MANUAL)
def test_the_manuals_points_give_their_published_results(row):
    x, y, latitude, longitude, new_x, new_y, _ = row
    result = Transformer("tokyo:9", "jgd2000:9").transform(x, y)
    assert result.status is Status.OK
    assert (result.north, result.east) == pytest.approx((new_x, new_y), abs=ONE_IN_THE_LAST_PLACE * 1e-4)
    expected = unpack_degrees(latitude), unpack_degrees(longitude)
    assert (result.latitude, result.longitude) == pytest.approx(
        expected, abs=ONE_IN_THE_LAST_PLACE * 1e-5 / 3600
    )
    assert any("TKY2JGD Ver.2.1.1" in str(step) for step in result.steps)


# GSI's results as the tests of p4ken/jgd quote them.
@pytest.mark.parametrize(
    ("old", "new", "status"),
    [
        ((362739.20500, 1403506.11100), (362750.58487, 1403454.10080), Status.OK),
        ((362451.26200, 1403215.86100), (362502.65997, 1403203.86700), Status.OK),
        ((362426.50200, 1403617.04000), (362437.90364, 1403605.02858), Status.OK),
        ((362257.11200, 1403616.01100), (362308.52178, 1403603.99552), Status.OK),
        ((361835.99000, 1430000.00000), (361847.72512, 1425947.29009), Status.THREE_PARAMETERS),
    ],
)
def test_gsis_published_points_are_reproduced(old, new, status):
    result = FORWARD.transform(*map(unpack_degrees, old))
    assert (result.north, result.east) == pytest.approx(tuple(map(unpack_degrees, new)), abs=1e-5 / 3600)
    assert result.status == status


def test_tsukuba_gives_gsis_result_in_both_directions():
    there = FORWARD.transform(*TSUKUBA_TOKYO)
    back = BACKWARD.transform(36.10696628160147, 140.08457686629436)
    assert (there.north, there.east) == pytest.approx(TSUKUBA_JGD2000, abs=1e-9)
    assert (back.north, back.east) == pytest.approx((36.103774792, 140.087855042), abs=1e-9)


def test_the_grid_agrees_with_the_tky2jgd_package_on_100000_points():
    tky2jgd = reference_tky2jgd()
    latitude, longitude = random_land_points(100_000)
    shifts = np.array([tky2jgd.bilinear(*point) for point in zip(latitude, longitude, strict=True)], float)
    result = Transformer("tokyo", "jgd2000", "grid").transform(latitude, longitude)
    np.testing.assert_allclose(result.north, latitude + shifts[:, 0] / 3600, rtol=0, atol=MM / 1000)
    np.testing.assert_allclose(result.east, longitude + shifts[:, 1] / 3600, rtol=0, atol=MM / 1000)
    assert set(result.status[np.isnan(shifts[:, 0])]) == {Status.OUTSIDE_GRID}


@pytest.mark.parametrize("place", [(0, 0), (0.5, 0.5), (0.999999, 0.999999), (0, 0.9999), (0.9999, 0)])
def test_every_cell_of_the_grid_comes_back(place):
    lattice = bundled("tky2jgd").lattice
    rows, columns, _ = lattice.nodes()
    start = np.array(lattice.frame.degrees(rows + place[0], columns + place[1]))
    there = Transformer("tokyo", "jgd2000", "grid").transform(*start)
    assert there.converted.sum() > 380_000
    back = Transformer("jgd2000", "tokyo", "grid").transform(there.north, there.east)
    assert np.abs([back.north, back.east] - start)[:, there.converted].max() < MM / 100


@pytest.mark.parametrize(
    ("new", "old"),
    [
        ((24.399479469, 124.259296703), (24.394, 124.2589)),
        ((34.405175166, 134.774258405), (34.4019, 134.777)),
    ],
)
def test_the_inverse_converges_on_coasts_where_the_usual_start_values_fail(new, old):
    result = BACKWARD.transform(*new)
    assert result.status is Status.OK
    assert (result.north, result.east) == pytest.approx(old, abs=1e-9)


@given(st.floats(20, 46), st.floats(122, 154))
def test_three_parameters_agree_with_proj_and_come_back(latitude, longitude):
    proj = pyproj.Transformer.from_pipeline(
        "+proj=pipeline +step +proj=cart +a=6377397.155 +rf=299.152813"
        " +step +proj=helmert +x=-146.414 +y=507.337 +z=680.507 +step +inv +proj=cart +ellps=GRS80"
    )
    there = Transformer("tokyo", "jgd2000", "3param").transform(latitude, longitude)
    assert (there.east, there.north) == pytest.approx(
        proj.transform(longitude, latitude, 0)[:2], abs=MM / 1000
    )
    assert Status.THREE_PARAMETERS in there.status
    back = Transformer("jgd2000", "tokyo", "3param").transform(there.north, there.east)
    assert (back.north, back.east) == pytest.approx((latitude, longitude), abs=MM / 1000)


def test_three_parameters_are_flagged_wherever_they_are_far_off():
    latitude, longitude = random_land_points(200_000)
    grid = FORWARD.transform(latitude, longitude)
    rough = Transformer("tokyo", "jgd2000", "3param").transform(latitude, longitude)
    far = np.hypot(grid.north - rough.north, grid.east - rough.east) > 30_000 * MM
    assert far.any()
    assert set(rough.status[far]) == {Status.THREE_PARAMETERS | Status.REMOTE_ISLAND}
    assert Status.REMOTE_ISLAND in FORWARD.transform(24.78, 141.32).status  # Iwo-to, which 2.1.1 lacks


def test_a_bad_point_is_marked_and_the_rest_go_on():
    north = np.array([36.1, np.nan, np.inf, 140.1, 36.3, 1e300])
    result = FORWARD.transform(north, [140.1, 140.1, 140.1, 36.1, 143.0, 0])
    assert [status.label for status in result.status] == [
        *("ok", "invalid", "invalid", "out_of_range", "three_parameters", "out_of_range")
    ]
    assert np.isnan(result.north).tolist() == (~result.converted).tolist()
    assert north[0] == 36.1


def test_array_shapes_are_kept():
    assert FORWARD.transform(np.full((2, 3), 36.1), 140.1).north.shape == (2, 3)
    assert FORWARD.transform([], []).status.shape == (0,)
    with expect_refusal("system.not_numbers"):
        FORWARD.transform([1, 2], [1, 2, 3])
