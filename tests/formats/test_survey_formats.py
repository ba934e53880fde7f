"""SIMA, 成果数値データ and geoidcalc's input."""

import pyproj
import pytest

from converting import GEOGRAPHIC, PLANE, SEIKA, SIMA, convert, numbers


def test_sima_changes_only_x_and_y():
    run = convert(SIMA.encode("cp932"), "a.sim", **PLANE)
    assert run.data.decode("cp932") == SIMA.replace(" 58000.071", "58354.0996").replace(
        " 35400.234", "35106.9733"
    )
    assert not run.warnings


def test_a_sima_parcel_is_not_torn():
    broken = SIMA.replace("A99", "A01,2,東,,35400,,\r\nA99")
    assert convert(broken, "a.sim", **PLANE).counts == {"ok": 1, "invalid": 1}
    run = convert(broken.replace("D99", "B01,2,東,\r\nD99"), "a.sim", **PLANE)
    assert run.outcome == 2
    assert "Line 5: Point 2 is a corner" in run.said


def test_a_table_of_points_named_a01_is_no_sima():
    assert convert("A01,58000.071,35400.234\n", **PLANE).text == "A01,58354.0996,35106.9733\n"


def test_seika_names_its_own_datum_and_zones():
    old = SEIKA.replace("A99", "A01, 00002, 村松, 36.27392050, 140.35061110, , , 09, ,\r\nA99")
    run = convert(old.encode("cp932"), "a.txt", target="jgd2000")
    assert run.data.decode("cp932").splitlines() == [
        "Z00, （測地系）世界測地系（測地成果2000）",
        "Z00, （座標系）Ⅸ系",
        "A00,",
        "A01, 02222, 西, , , 58354.100, 35106.973, 09, 60.55,",
        "A01, 00002, 村松, 36.27505849, 140.34541008, , , 09, ,",
        "A99,",
    ]
    assert "Which is right" in convert(run.data, "a.txt", **PLANE).said


def test_seika_into_another_zone():
    run = convert(SEIKA, "a.txt", target="jgd2000:10")
    expected = pyproj.Transformer.from_crs(2451, 2452).transform(58354.0996, 35106.9733)
    assert numbers(run.text)[:2] == pytest.approx(expected, abs=0.7e-3)
    assert "（座標系）X系" in run.text
    assert ", 10, 60.55," in run.text


def test_seika_on_an_unnamed_world_datum_is_a_question():
    run = convert(SEIKA.replace("日本測地系", "世界測地系"), "a.txt", target="tokyo")
    assert (run.choice(0), run.choice(1)) == ({"source": "jgd2000"}, {"source": "jgd2011"})


def test_geoidcalc_input_is_converted_or_answered():
    old = "Unit:DMS\r\n362739.2050 1403506.1110\r\n"
    assert numbers(convert(old, "input.txt", **GEOGRAPHIC).text) == pytest.approx(
        [362750.58487, 1403454.1008], abs=1e-5
    )
    asked = convert(old, "input.txt", source="tokyo:9", source_is_default=True, target="jgd2000:9")
    run = convert("Unit:DMS\n360615.8184 1400507.3140\n", "input.txt", **asked.choice())
    assert run.text.splitlines()[2:] == ["Lat(dms) Lon(dms) Geoid(m)", "360615.8184 1400507.3140 40.2920"]
