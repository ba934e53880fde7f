"""Converting an .out again, and reading the zones that the lines of an .in state."""

import pytest

from converting import FILE_CASES, NEW_X, NEW_Y, PLANE, X, Y, convert, convert_file_case
from helpers import MANUAL, SAMPLE_IN, sample
from sokuchi import load_grid

BACK = {"target": "tokyo:9"}
# After the manual's article 15.
GSI_HEADER = """\
このファイル"XY9.out"は、プログラムTKY2JGD Ver.1.3.77が"XY9.in"を読み込んで計算処理したものです。
設定された平面直角座標系の系番号は、9です。
次に示すように、各行の最初の{columns}を表しています。
{datums}
ただし、コメント行や数値の形式が不正な行は、変換されずにそのまま出力されます。
"""
GSI_LAYOUTS = {
    (4, 5): ("２つの数字が、変換されたJGD2000系のX、Y", "JGD2000系（計算値）"),
    (0, 1, 4, 5): (
        "２つの数字が入力した日本測地系のX、Y、次の２つが変換されたJGD2000系のX、Y",
        "日本測地系（入力値）  JGD2000系（計算値）",
    ),
    (0, 1, 2, 3, 4, 5): (
        "２つの数字が入力した日本測地系のX、Y、次の４つが変換されたJGD2000系の緯度、経度、X、Y",
        "日本測地系（入力値）  JGD2000系（計算値）",
    ),
}


def point_rows(run):
    """Return the words of each line of the output that is not a comment."""
    assert run.outcome != 2, run.messages
    return [line.split() for line in run.data.decode("utf-8", "replace").splitlines() if line[0] != "#"]


def is_the_manuals_input(run):
    found = [float(word) for words in point_rows(run) for word in words[:3]]
    expected = [value for row in MANUAL for value in (*row[:2], float(row[6].split()[0]))]
    return found == pytest.approx(expected, abs=2e-4)


def test_the_result_columns_of_an_echoed_out_are_converted():
    grid = load_grid(sample("par/touhokutaiheiyouoki2011.zip"))
    run = convert_file_case("echo-chain.out", source="jgd2000:9", target="jgd2011:9", grids=[grid])
    assert point_rows(run)[0][:3] == ["58353.9087", "35107.9618", "60.55"]


@pytest.mark.parametrize("language", ["en", "ja"])
@pytest.mark.parametrize("target", ["jgd2000:9", "jgd2000:8", "jgd2000"])
@pytest.mark.parametrize("more", [{}, {"echo": True}, {"lat_lon": True}, {"echo": True, "lat_lon": True}])
def test_our_out_names_its_system(more, target, language):
    first = convert(SAMPLE_IN, "a.in", source="tokyo:9", target=target, language=language, **more)
    second = convert(first.data, "a.txt", target="jgd2000:9", echo=True)
    third = convert(second.data, "a.out", **BACK)
    assert [float(words[0]) for words in point_rows(third)] == pytest.approx([r[0] for r in MANUAL], abs=4e-4)
    assert convert(first.data, "a.out", **PLANE).choice()["source"].startswith("jgd2000")


@pytest.mark.parametrize("mark", ["", "# "])
@pytest.mark.parametrize("columns", GSI_LAYOUTS)
def test_gsis_out_names_its_system(columns, mark):
    header = GSI_HEADER.format(columns=GSI_LAYOUTS[columns][0], datums=GSI_LAYOUTS[columns][1])
    lines = [mark + line for line in header.splitlines()]
    lines += [" ".join(str(row[n]) for n in (*columns, 6)) for row in MANUAL]
    data = "\r\n".join(lines).encode("cp932")
    run = convert(data, "XY9.out", **BACK)
    assert run.outcome == 0
    assert run.warnings == []
    assert is_the_manuals_input(run)
    assert convert(data, "XY9.out", **PLANE).choice() == {"source": "jgd2000:9"}


def test_a_zone_in_the_header_or_in_the_lines_is_asked_about():
    run = convert_file_case("zone-in-header.out", source="jgd2011:9", target="jgd2011")
    assert (run.outcome, run.choice()) == (2, {"source": "jgd2011:10"})
    wrong = {"source": "tokyo:8", "target": "jgd2000:8"}
    assert convert(SAMPLE_IN, "a.in", **wrong).choice() == {"source": "tokyo:9"}
    assert convert(SAMPLE_IN, "a.in", **wrong, trust_from=True).outcome == 0


@pytest.mark.parametrize("count", [1, 30_000])
def test_a_line_of_another_zone_is_converted_in_it(count):
    run = convert(f"{X} {Y} 西 9系\n" * count + "-30000.0 10000.0 東 8系\n", "a.in", **PLANE)
    first, last = point_rows(run)[-2:]
    assert first == [NEW_X, NEW_Y, "西", "9系"]
    assert last[2:] == ["東", "8系"]
    assert "name zone 8" in run.messages
    assert list(map(float, last[:2])) == pytest.approx([-29647.939, 9717.985], abs=6e-4)
    back = point_rows(convert(run.data, "a.out", **BACK))[-1]
    assert list(map(float, back[:2])) == pytest.approx([-30000, 10000], abs=2e-4)


def test_a_lines_zone_is_rewritten_with_its_coordinates():
    assert point_rows(convert(SAMPLE_IN, "a.in", source="tokyo:9", target="jgd2000:8"))[0][-1] == "8系"


def test_a_comment_between_the_points_is_read():
    assert "Line 2 says" in convert(f"{X} {Y}\n# 第8系\n{X} {Y}\n", "a.in", **PLANE).messages


def test_a_second_pair_without_a_header_is_pointed_out():
    text = f"{X} {Y} {NEW_X} {NEW_Y} 西\n"
    same = {"source": "jgd2000:9", "target": "jgd2000:9"}
    chosen = convert(text, "a.out", **same).choice()
    assert point_rows(convert(text, "a.out", **same, **chosen)) == [[NEW_X, NEW_Y, "西"]]


def test_a_three_parameter_mark_from_an_earlier_conversion_is_reported():
    first = convert("361835.99 1430000.00 b\n", "a.in", source="tokyo", target="jgd2000")
    assert "3parameters" in convert(first.data, "a.out", target="jgd2000:9").messages


def test_a_correction_is_not_applied_twice():
    options = {"source": "jgd2011", "target": "jgd2011", "grids": [load_grid(FILE_CASES / "quake2030_a.par")]}
    first = convert("36.104 140.02\n", "a.in", **options)
    assert "twice" in convert(first.data, "a.out", **options).messages
    between = convert(first.data, "a.out", target="jgd2011:9")
    assert "twice" in convert(between.data, "a.out", **options | {"source": None}).messages
    assert point_rows(convert(first.data, "a.out", **options, reverse=True)) == [
        ["360614.40000", "1400112.00000"]
    ]
