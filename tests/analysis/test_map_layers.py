"""The layers and the points that are drawn on the map."""

import io
import json

import numpy as np
import pytest
from PIL import Image

from converting import convert
from sokuchi.analysis import layers
from sokuchi.grids.catalogue import bundled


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
