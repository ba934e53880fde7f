"""A single point, which is converted without arrays, gives the same result as an array."""

from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import made_up_tohoku, par_text, random_land_points
from sokuchi import Transformer, geoid_height
from sokuchi.grids.load import load_grid
from sokuchi.result import Points

LAND = list(zip(*(axis.tolist() for axis in random_land_points(3000)), strict=True))
PLACES = st.sampled_from(LAND) | st.tuples(st.floats(38.1, 38.4), st.floats(140.7, 141))
PLACES |= st.tuples(st.floats(20, 50), st.floats(120, 155))
HEIGHTS = {"height_from": "ellipsoidal", "height_to": "elevation2024"}
ROUTES = [
    ("tokyo:9", "jgd2000:9", {}),
    ("jgd2000:6", "tokyo", {}),
    ("tokyo", "jgd2024:utm53", {"surveyed": 1990}),
    ("jgd2000", "jgd2011:10", {"grids": "tohoku"}),
    ("jgd2011", "jgd2000", {"kept": "tohoku"}),
    ("webmercator", "jgd2024", HEIGHTS),
    ("jgd2011", "jgd2011", {"grids": "epoch", "epoch": "to-reference"}),
]


@pytest.fixture(scope="module")
def grids(tmp_path_factory):
    """Return a made-up Tohoku grid and a semi-dynamic one, each in a list, under the names used in ROUTES."""
    folder = tmp_path_factory.mktemp("grids")
    epoch = par_text(
        "for SemiDynaEXE Ver.1.0.0", lambda b, _: (b / 999, 0.02, 0.03), (38.25, 38.375, 140.75, 141), 5
    )
    (folder / "tohoku.par").write_bytes(made_up_tohoku())
    (folder / "epoch.par").write_text(epoch.replace("dL(sec)", "dL(sec)   dH(m)"))
    return {name: [load_grid(folder / f"{name}.par")] for name in ("tohoku", "epoch")}


@pytest.mark.parametrize(("source", "target", "options"), ROUTES)
def test_one_point_comes_out_as_in_an_array(source, target, options, grids):
    transformer = Transformer(
        source, target, **{key: grids.get(value, value) for key, value in options.items()}
    )
    to_source = Transformer(transformer.source.datum, source)

    @settings(max_examples=300)
    @given(PLACES, st.none() | st.floats(0, 3000))
    def compare(place, height):
        given = to_source.transform(*place)
        one = transformer.transform(given.north, given.east, height)
        many = transformer.transform([given.north], [given.east], height)
        names = ["north", "east", "latitude", "longitude"]
        if height is not None:
            names.append("height")
        for name in names:
            assert getattr(one, name) == pytest.approx(getattr(many, name)[0], 1e-13, 1e-9, nan_ok=True)
        assert one.status == many.status[0]
        assert one.steps == many.steps
        assert list(one.caveats) == list(many.caveats)

    compare()


def test_an_ordinary_point_needs_no_array():
    with mock.patch.object(Points, "of", side_effect=AssertionError):
        assert (
            round(Transformer("tokyo:9", "jgd2000:9").transform(58000.071, 35400.234).north, 4) == 58354.0996
        )


@given(PLACES)
def test_one_geoid_height_comes_out_as_in_an_array(place):
    assert geoid_height(*place) == pytest.approx(geoid_height(*zip(place))[0], abs=1e-9, nan_ok=True)
