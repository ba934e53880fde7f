"""Converting 成果数値データ, the data files of survey results."""

import pyproj
import pytest

from converting import PLANE, SEIKA, convert, numbers


def test_the_file_states_its_datum_and_zones():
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
    assert "convert.contradiction" in convert(run.data, "a.txt", **PLANE).messages


def test_the_zone_is_rewritten_with_the_coordinates():
    run = convert(SEIKA, "a.txt", target="jgd2000:10")
    expected = pyproj.Transformer.from_crs(2451, 2452).transform(58354.0996, 35106.9733)
    assert numbers(run.text)[:2] == pytest.approx(expected, abs=0.7e-3)
    assert "（座標系）X系" in run.text
    assert ", 10, 60.55," in run.text


def test_an_unspecified_world_datum_raises_a_question():
    run = convert(SEIKA.replace("日本測地系", "世界測地系"), "a.txt", target="tokyo")
    assert run.choice(0) == {"source": "jgd2000"}
    assert run.choice(1) == {"source": "jgd2011"}
