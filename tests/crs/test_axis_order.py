"""Which plane coordinate is north is decided from all the evidence, or else asked."""

import numpy as np
import pytest

import delivery_making
from converting import (
    GEOGRAPHIC,
    LAT,
    LON,
    NEW_X,
    NEW_Y,
    PLANE,
    SIMA,
    TO_ANGLES,
    X,
    Y,
    convert,
    convert_with_points,
    is_tsukuba,
    numbers,
)
from helpers import CASES
from small_tables import NEW, OLD, PROJECTION, approx_points, converted_values, csv_rows, make_table
from sokuchi import places
from sokuchi.crs.named_places import CITIES


def convert_to_angles(name, source, **options):
    """Convert the file of this name in cases/reading/ to latitude and longitude on JGD2011."""
    return convert((CASES / "reading" / name).read_bytes(), name, source=source, target="jgd2011", **options)


def prefecture_of(run):
    return run.answers[0].data["where"][0]["prefectures"][0]


def test_the_titles_of_a_point_cloud_put_east_first():
    run = convert_to_angles("cloud_titles.csv", "jgd2011:9")
    assert run.codes == []
    assert run.answers[0].data["detected"]["east_column"] == "1"


@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("x_coord_at_sea.csv", "jgd2011:6"),
        ("untitled_other_zone.txt", "jgd2011:7"),
        ("zahyo_x.csv", "jgd2011:2"),
    ],
    ids=["at sea", "where the zone is not used", "away from the city that it names"],
)
def test_evidence_against_the_usual_order_raises_a_question(name, source):
    run = convert_to_angles(name, source)
    assert (run.outcome, run.codes) == (2, ["table.which_order"])
    assert convert_to_angles(name, source, **run.choice(1)).outcome == 0


def test_without_evidence_the_page_asks_and_the_command_names_both_places():
    assert convert_to_angles("small_xy.csv", "jgd2011:2", asks_axis_order=True).codes == [
        "table.ask_open_order"
    ]
    run = convert_to_angles("small_xy.csv", "jgd2011:2")
    assert run.outcome == 0
    assert run.codes == ["table.open_order"]
    assert prefecture_of(run) == "Oita"
    assert "Oita" in run.messages
    assert "Fukuoka" in run.messages


@pytest.mark.parametrize(
    ("title", "address", "codes"),
    [
        ("所在", "大分県竹田市", []),
        ("所在", "福岡県朝倉市", ["table.which_order"]),
        ("所有者住所", "福岡県朝倉市", ["table.open_order"]),
    ],
    ids=["confirms the order", "speaks against it", "is not the place of the points"],
)
def test_an_address_in_the_rows_is_evidence_if_it_locates_the_points(title, address, codes):
    text = f"x,y,{title}\n-21500.0,47200.0,{address}\n-21470.0,47230.0,{address}\n"
    assert convert(text, source="jgd2011:2", target="jgd2011").codes == codes


def test_one_address_among_many_rows_is_no_evidence():
    rows = "".join(f"P{n},-2150{n}.0,47200.0,{'福岡県朝倉市' if n == 2 else '竹田市'}\n" for n in range(5))
    assert convert("点名,X,Y,所在\n" + rows, source="jgd2011:2", target="jgd2011").codes == []


@pytest.mark.parametrize("titles", ["Point ID,X,Y,Intensity", "fid,x,y,点名", "OBJECTID,X座標,Y座標,a"])
def test_titles_of_both_kinds_keep_north_first_with_a_warning(titles):
    run = convert(f"{titles}\n1,-21500.5,47200.5,7\n", source="jgd2011:2", target="jgd2011")
    assert (run.codes, prefecture_of(run)) == (["table.open_order"], "Oita")


def test_the_flag_answers_the_warning_about_points_at_sea():
    run = convert_to_angles("x_coord_at_sea.csv", "jgd2011:6", axes="north-first")
    assert run.outcome == 0
    assert "convert.xy_exchanged" not in run.codes


def test_the_flag_gets_a_warning_where_the_format_fixes_the_order():
    assert convert(SIMA, "a.sim", axes="east-first", **PLANE).codes == ["convert.axes_fixed"]


def test_a_surveyors_table_is_questioned_only_if_it_names_another_prefecture():
    text = "点名,X,Y,所在\nA,-21500.0,47200.0,{}\n"
    systems = {"source": "jgd2011:2", "target": "jgd2011", "asks_axis_order": True}
    assert convert(text.format("道路脇"), **systems).codes == []
    assert convert(text.format("福岡県朝倉市"), **systems).codes == ["table.which_order"]


@pytest.mark.parametrize("axes", ["north-first", "east-first"])
def test_the_flag_sets_the_order_in_every_format_that_leaves_it_open(axes):
    first, second = (X, Y) if axes == "north-first" else (Y, X)
    files = {
        "a.csv": f"x,y\n{first},{second}\n",
        "reversed.csv": f"Y,X\n{second},{first}\n",
        "named.csv": f"East,North\n{Y},{X}\n",
        "bare.txt": f"p {first} {second}\n",
        "a.las": delivery_making.make_las([(first, second, 5)]),
        "a.dxf": delivery_making.make_dxf(lambda space: space.add_point((first, second))),
    }
    for name, content in files.items():
        run, points = convert_with_points(content, name, axes=axes, **PLANE)
        assert run.codes == [], name
        assert list(points.values()) == [pytest.approx((float(NEW_X), float(NEW_Y)), abs=1e-4)], name
    drawn = delivery_making.read_dxf(run.data).modelspace()[0].dxf.location
    assert np.sign(drawn.x - drawn.y) == np.sign(first - second)
    assert max(drawn.x, drawn.y) == pytest.approx(float(NEW_X), abs=1e-4)


def test_each_city_lies_in_its_prefecture():
    """Most capitals are named after their prefecture, which checks their positions against the map."""
    by_stem = {name[:-1] + "市": english for english, name in places.PREFECTURES.items()}
    checked = [name for name in CITIES if name in by_stem]
    assert len(checked) == 28
    assert all(by_stem[name] in places.at(*CITIES[name]).prefectures for name in checked)
    assert all(places.at(*position).prefectures for position in CITIES.values())


def test_unrounded_x_and_y_before_all_other_columns_are_a_sign_of_ogr2ogr():
    rows = "".join(
        f"{-6864.70840327855 - 91.3 * n:.11f},{-34812.996673653 + 53.7 * n:.9f},a\n" for n in range(4)
    )
    assert convert("X,Y,name\n" + rows, source="jgd2011:9", target="jgd2011").codes == ["table.open_order"]


def test_angles_of_the_same_points_show_the_order_and_the_zone():
    angles = [(35.70, 139.55), (35.71, 139.56)]
    data = make_table(
        "lat,lon,X,Y",
        "{0},{1},{3:.4f},{2:.4f}",
        [(*point, *PROJECTION.transform(*point)) for point in angles],
    )
    assert converted_values(data, **TO_ANGLES) == approx_points(angles)
    assert convert(data, source="jgd2011:8", target="jgd2011").choice() == {"source": "jgd2011:9"}


def test_points_at_sea_that_would_be_on_land_if_exchanged_are_reported():
    points = [(-5992.92 + n, 120000.5 + n) for n in range(3)]
    assert convert(make_table("X,Y", "{0},{1}", points), **TO_ANGLES).choice(1) == {"axes": "east-first"}
    harbour = convert(make_table("点名,X,Y", "{n},{0},{1}", points), **TO_ANGLES)
    assert harbour.outcome == 0
    assert "convert.xy_exchanged" in harbour.messages


def test_lower_case_x_and_y_get_a_warning_that_can_be_answered():
    run = convert(make_table("x,y", "{0},{1}"), **PLANE)
    assert (numbers(run.text), run.codes) == (approx_points(NEW), ["table.open_order"])
    assert not convert(make_table("x,y", "{0},{1}"), **PLANE, **run.choice(1)).warnings


def test_many_untitled_unrounded_numbers_leave_the_order_open():
    assert convert(make_table("", "{0}1{n},{1}", OLD * 3), **PLANE).codes == ["table.open_order"]


def test_exchanged_latitude_and_longitude_raise_a_question():
    data = f"緯度,経度\n{LON},{LAT}\n"
    run = convert(data, **GEOGRAPHIC)
    assert "exchanged" in run.messages
    assert is_tsukuba(*csv_rows(convert(data, **GEOGRAPHIC, **run.choice()))[1][::-1])


def test_x_and_y_that_seem_exchanged_come_with_the_other_order_as_a_choice():
    data = "x,y\n-5992.92,120000.5\n"  # at sea east of Ibaraki; the other way round, in Tochigi
    run = convert(data, source="jgd2011:9", target="jgd2011")
    assert "X (north) was taken from “x”" in run.messages
    assert run.choice() == {"north_column": "2", "east_column": "1"}
    assert not convert(data, source="jgd2011:9", target="jgd2011", **run.choice()).warnings
