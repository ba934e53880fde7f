"""The polynomial approximations of TKY2JGD, both the published ones and those that we fit."""

import json
import math
import sqlite3

import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import MM, random_land_points
from sitebuild import tools
from sokuchi import Status, Transformer
from sokuchi.analysis.approximations import GridNodes
from sokuchi.grids.catalogue import bundled
from sokuchi.polynomials import PUBLISHED

# The article's greatest and mean errors. With our reading of its exclusions, the cubic's greatest is 4.97.
ARTICLE = {"nowral": (15.68, 2.01), "poly1": (15.15, 1.79), "poly2": (9.88, 1.41), "poly3": (4.97, 0.69)}
NATIONAL = GridNodes.of(bundled("tky2jgd"))


@pytest.mark.parametrize("name", ARTICLE)
def test_published_formulas_have_the_errors_that_the_article_lists(name):
    assert NATIONAL.errors(PUBLISHED[name]) == pytest.approx(ARTICLE[name], abs=0.0051)


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_our_national_fit_is_as_good_as_the_articles(degree):
    ours = NATIONAL.errors(NATIONAL.fit(degree))
    theirs = ARTICLE[f"poly{degree}"]
    assert ours.mean <= theirs[1] + 0.005
    assert ours.greatest <= theirs[0] + 0.005


def test_nowrals_formula_has_its_published_coefficients():
    result = Transformer("tokyo", "jgd2000", "nowral").transform(35, 135)
    expected = (
        35 - 0.00010695 * 35 + 0.000017464 * 135 + 0.0046017,
        135 - 0.000046038 * 35 - 0.000083043 * 135 + 0.01004,
    )
    assert (result.north, result.east) == pytest.approx(expected, abs=1e-13)
    assert result.status is Status.APPROXIMATE


@given(st.floats(24, 46), st.floats(122, 146), st.sampled_from(list(PUBLISHED)))
def test_a_formula_is_undone_exactly(latitude, longitude, name):
    there = Transformer("tokyo", "jgd2000", name).transform(latitude, longitude)
    back = Transformer("jgd2000", "tokyo", name).transform(there.north, there.east)
    assert (back.north, back.east) == pytest.approx((latitude, longitude), abs=MM / 1000)


@pytest.mark.parametrize("name", PUBLISHED)
def test_formulas_warn_wherever_they_are_far_off(name):
    points = random_land_points(100_000)
    grid, rough = (Transformer("tokyo", "jgd2000", method).transform(*points) for method in ("grid", name))
    far = pyproj.Geod(ellps="GRS80").inv(grid.east, grid.north, rough.east, rough.north)[2] > 16
    assert set(rough.status[far]) == {Status.APPROXIMATE | Status.REMOTE_ISLAND}


def test_the_pasted_formulas_give_the_grids_answer(command):
    found = json.loads(command("fit", "--degree", 3, "--box", 36.0, 36.3, 139.9, 140.2, "--json").out)
    grid = Transformer("tokyo", "jgd2000").transform(36.1, 140.1)
    database = sqlite3.connect(":memory:")
    database.execute("CREATE TABLE points AS SELECT 36.1 AS lat, 140.1 AS lon, 36.1 AS A2, 140.1 AS B2")
    cells = f"SELECT {found['sheet_latitude'][1:]}, {found['sheet_longitude'][1:]} FROM points"
    results = [database.execute(query).fetchone() for query in (found["sql"], cells)]
    database.close()
    results.append(
        json.loads(
            tools.node("-e", found["javascript"] + "console.log(JSON.stringify(toJgd2000(36.1, 140.1)))")
        )
    )
    for result in results:
        assert result == pytest.approx(results[0], abs=1e-12)
        assert (
            math.dist(result, (grid.north, grid.east)) / MM / 1000
            < found["accuracy"]["fitted"]["greatest"]
            < 0.5
        )
    assert "map.too_few_nodes" in command("fit", "--box", 30, 31, 150, 151).err
