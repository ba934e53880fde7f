"""What `Transformer` accepts and returns, and the mistakes of a caller that it warns of."""

import pickle

import numpy as np
import pandas as pd
import pyproj
import pytest

import sokuchi
from converting import NEW_X, NEW_Y, PLANE, X, Y
from helpers import made_up_tohoku
from sokuchi import ConversionWarning, Status, Transformer


def test_unpacking_a_result_warns_if_a_status_would_be_lost(recwarn):
    transformer = sokuchi.Transformer(**PLANE)
    north, east = transformer.transform(X, Y)
    assert (f"{north:.4f}", f"{east:.4f}") == (NEW_X, NEW_Y)
    assert not recwarn
    assert tuple(transformer.transform(X, Y, 5))[2] == 5
    with pytest.warns(sokuchi.ConversionWarning, match="three parameters"):
        north, east = transformer.transform([X, 0], [Y, 200_000])


def test_a_transformer_shows_its_arguments_and_pickles_small(write):
    plain = sokuchi.Transformer("tokyo:9", 2451, "sea")
    assert repr(plain) == "Transformer('tokyo:9', 2451, method='sea')"
    assert len(pickle.dumps(plain)) < 500
    assert f"{pickle.loads(pickle.dumps(plain)).transform(X, Y).north:.4f}" == NEW_X
    data = pickle.dumps(sokuchi.Transformer("jgd2000", "jgd2011", grids=[write("t.par", made_up_tohoku())]))
    assert len(data) < 2000
    assert pickle.loads(data).transform(38.26, 140.87).north == pytest.approx(38.26 - 0.03 / 3600, abs=1e-12)


def test_masked_values_are_not_converted():
    north = np.ma.masked_array([58000, 58000], [False, True])
    result = sokuchi.Transformer("tokyo:9", "jgd2000:9").transform(north, 35400.234)
    assert result.converted.tolist() == [True, False]
    assert np.isnan(result.east[1])


@pytest.mark.parametrize("pair", [(35.68, 139.76), ([139.76, np.nan, 140.1], [35.68, np.nan, 36.1])])
def test_angles_given_as_x_and_y_are_warned_of(pair):
    with pytest.warns(ConversionWarning, match="look like latitude"):
        _, _ = Transformer("tokyo:9", "jgd2000:9").transform(*pair)


def test_one_point_near_the_origin_among_others_is_no_angle():
    assert not Transformer("tokyo:9", "jgd2000:9").transform([35.68, 900], [139.76, 900]).caveats


def test_a_data_frame_paired_with_a_series_gets_a_warning():
    table = pd.DataFrame({"lat": [35.6, 35.7], "lon": [139.6, 139.7]})
    with pytest.warns(ConversionWarning, match="every north with every east"):
        Transformer("jgd2000", "jgd2000:9").transform(table[["lat"]], table["lon"])


@pytest.mark.parametrize("kind", ["string", "Float64", object])
def test_missing_values_of_pandas_are_not_converted(kind):
    north = pd.Series([35.6, pd.NA], dtype=kind)
    assert Transformer("jgd2000", "jgd2000:9").transform(north, 139.7).converted.tolist() == [True, False]


def test_a_change_of_zone_agrees_with_proj():
    result = Transformer("jgd2011:9", "jgd2011:8").transform(-35363.24, -5992.92)
    expected = pyproj.Transformer.from_crs(6677, 6676).transform(-35363.24, -5992.92)
    assert (result.north, result.east) == pytest.approx(expected, abs=1e-6)


def test_plane_coordinates_cannot_wrap_round_the_earth():
    assert Transformer("jgd2011:9", "jgd2011").transform(40_003_862.0, 0).status is Status.OUT_OF_RANGE
