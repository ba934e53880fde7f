"""Distortion, approximations and the map's layers."""

import io
import json
import math
import sqlite3

import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from converting import GEOGRAPHIC, convert
from helpers import MM, par_text, random_land_points
from sitebuild import tools
from sokuchi import Status, Transformer, load_grid
from sokuchi.analysis import layers
from sokuchi.analysis.approximations import Nodes
from sokuchi.grids.catalogue import bundled
from sokuchi.grids.distortion import distortion_of
from sokuchi.polynomials import PUBLISHED

# The article's greatest and mean errors. With our reading of its exclusions, the cubic's greatest is 4.97.
ARTICLE = {"nowral": (15.68, 2.01), "poly1": (15.15, 1.79), "poly2": (9.88, 1.41), "poly3": (4.97, 0.69)}
NATIONAL = Nodes.of(bundled("tky2jgd"))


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


def test_the_gradient_of_a_made_up_grid_is_the_analytic_one(write):
    geod = pyproj.Geod(ellps="GRS80")
    high = geod.inv(140, 36.045, 140, 36.055)[2] * 100
    wide = geod.inv(140.045, 36.05, 140.055, 36.05)[2] * 100
    rigid = Transformer("tokyo", "jgd2000", "3param")
    slopes = np.array([[30, -40], [20, 70]])  # ppm: of the north and east distortion, northward and eastward

    def shift(latitude, longitude):
        north, east = slopes @ ((latitude - 36.05) * high, (longitude - 140.05) * wide) * 1e-6
        moved = rigid.transform(latitude, longitude)
        return (moved.north - latitude + north / high) * 3600, (moved.east - longitude + east / wide) * 3600

    grid = load_grid(write("made.par", par_text("JGD2000-TokyoDatum Ver.0", shift, (36, 36.1, 140, 140.1))))
    at = np.array([36.052]), np.array([140.052])
    found = [distortion_of(grid).at(name, *at)[0] for name in ("gradient", "divergence", "rotation")]
    # The tolerance is the effect of the last digit in the .par.
    assert found == pytest.approx([np.linalg.norm(slopes), 30 + 70, -40 - 20], abs=0.4)
    result = Transformer("tokyo", "jgd2000", grids=[grid], assess=True).transform(*at)
    assert result.details["gradient"][0] == found[0]


def test_the_real_grids_gradient_has_the_expected_percentiles():
    gradient = layers.layer("gradient", bundled("tky2jgd")).cells[2]
    assert np.percentile(gradient, [50, 99]) == pytest.approx([33, 130], rel=0.1)


def test_trust_is_reported_for_a_point_in_the_summary_and_as_a_column(command):
    cells = layers.layer("gradient", bundled("tky2jgd")).cells
    chosen = [cells[:2, np.abs(cells[2] - ppm).argmin()] for ppm in (49.9, 50.1, 100.1)]
    table = "lat,lon\n" + "".join(f"{a},{b}\n" for a, b in [*chosen, (30, 150)])
    run = convert(table, **GEOGRAPHIC, add=["trust"])
    assert [line.split(",")[4] for line in run.text.splitlines()] == ["trust", "good", "caution", "poor", ""]
    assert run.answers[0].data["trust"] == {"good": 1, "caution": 1, "poor": 1}
    _, out, _ = command("point", *chosen[2], "--from", "tokyo", "--to", "jgd2000", "--detail")
    assert "Poor 100 ppm" in out
    assert "cubic formula" in out
    assert "our own rough guide" in out


def test_failed_points_are_kept_when_points_are_thinned_for_the_map():
    run = convert(
        "lat,lon\n" + "35,135.7\n" * 50_000 + "38.26,140.87\n", source="jgd2000", target="jgd2011", draw=True
    )
    positions = json.loads(run.answers[0].data["positions"])
    assert 1000 <= len(positions["ok"]) <= 2000
    assert positions["failed"] == [[38.26, 140.87]]


@pytest.mark.parametrize("name", layers.UNITS)
def test_every_layer_is_drawn_as_a_png(name, command, tmp_path):
    assert command("layer", name, "--width", 400).status == 0
    image = Image.open(io.BytesIO((tmp_path / f"{name}.png").read_bytes())).convert("RGB")
    assert image.width == 400
    assert len(image.crop((0, 0, 400, image.height - 20)).getcolors()) > 10


def test_layers_have_the_published_values():
    grid = bundled("tky2jgd")
    naha = (np.array([26.21]), np.array([127.68]))
    assert [layers.layer(name, grid).at(*naha)[0] for name in ("geoid", "island")] == pytest.approx(
        [30.8315, 0.684], abs=1e-4
    )
    tsukuba = np.array([36.106966281]), np.array([140.084576867])
    assert layers.layer("db", grid).at(*tsukuba)[0] == pytest.approx(
        (36.106966281 - 36.103774792) * 3600, abs=1e-4
    )
