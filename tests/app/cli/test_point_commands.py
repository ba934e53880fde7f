"""The commands that convert a single point."""

import json

import pytest

from converting import PLANE_FLAGS, X, Y
from helpers import SENDAI, made_up_tohoku


def test_point_prints_the_manuals_result_with_its_details(command):
    status, out, err = command("point", X, Y, *PLANE_FLAGS, "--detail")
    assert (status, err) == (0, "")
    assert all(text in out for text in ("58354.0996", "35106.9733", "363131.05144", "Ver.2.1.1", "Weight"))


def test_point_takes_negative_coordinates_and_prints_json(command):
    found = json.loads(command("point", "-26906.788", "-11477.017", *PLANE_FLAGS, "--json").out)
    assert (found["north"], found["east"]) == pytest.approx((-26551.269, -11770.136), abs=0.6e-3)
    assert found["status"] == "ok"


def test_the_tohoku_grid_is_asked_for_with_its_remedies(command, write):
    arguments = ("point", *SENDAI, "--from", "jgd2000", "--to", "jgd2011")
    status, _, err = command(*arguments)
    assert status == 1
    assert "touhokutaiheiyouoki2011.par" in err
    assert "--allow-uncorrected" in err
    assert command(*arguments, "--allow-uncorrected").status == 0
    assert command(*arguments, "--grid", write("t.par", made_up_tohoku())).is_clean


def test_the_plane_height_and_xyz_commands_give_published_figures(command):
    out = command("to-plane", "33.1595", "129.7233", "--system", "jgd2011:1").out
    assert all(text in out for text in ("17709.9187", "−0°07′19.70″", "0.99990535"))
    assert "38.640656" in command("from-plane", "-150000", "120000", "--system", "jgd2011:10").out
    found = json.loads(command("height", 26.21, 127.68, 10, "--given", "elevation", "--json").out)
    assert (found["geoid"], found["island"], found["ellipsoidal"]) == pytest.approx(
        (30.8315, 0.684, 41.5155), abs=1e-4
    )
    shift = ("--ellipsoid", "bessel", "--to-ellipsoid", "grs80", "--shift", "-146.414", "507.337", "680.507")
    assert "361847.72512" in command("xyz", "361835.99", "1430000", 0, *shift).out  # GSI's point at sea
    assert "361847.72512" not in command("xyz", "361835.99", "1430000", 1000, *shift).out
