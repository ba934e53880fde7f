"""The commands for survey work: documents, check, selfcheck and those that use control points."""

import io
import json

import openpyxl
import pytest

from converting import PLANE, PLANE_FLAGS, SEIKA, SIMA, X, Y, convert, numbers, run
from helpers import MANUAL, SAMPLE_IN
from sokuchi import load_grid
from sokuchi.survey import selfcheck

PAIRS = "点名,旧X,旧Y,新X,新Y\n" + "".join(
    f"p{n},{r[0]},{r[1]},{r[4]},{r[5]}\n" for n, r in enumerate(MANUAL)
)
SAMPLE_PAIR = "番号,点名,X,Y,標高\n1,=A,-26906.788,-11477.017,5.10\n2,<b>髙,-26648.544,-10684.440,\n"


def test_documents_writes_the_html_the_workbook_and_the_data_file(command, write, tmp_path):
    write("a.csv", SAMPLE_PAIR.encode("cp932"))
    assert (
        command("documents", "a.csv", *PLANE_FLAGS, "--district", "<i>地区", "--planner", "=cmd()").status
        == 0
    )
    html = (tmp_path / "a_documents.html").read_text(encoding="utf-8")
    for text in (
        "成果表",
        "計算簿",
        "精度管理表",
        "測地成果2000対応",
        "sokuchi 0.",
        "Ver.2.1.1",
        "出力ではない",
        "&lt;b&gt;髙",
    ):
        assert text in html
    assert "<i>" not in html
    assert "TKY2JGDによる座標変換" not in html.replace(" ", "")

    book = openpyxl.load_workbook(tmp_path / "a_documents.xlsx")
    assert book.sheetnames[:3] == ["成果表", "計算簿", "精度管理表"]
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    assert [row[1:11] for row in book["精度管理表"].values if row[1] in ("X1", "X2", "Y1", "Y2")] == [
        ("X1", -26906.788, None, -26551.269, *[None] * 6),
        ("X2", -26648.544, -258.244, -26293.028, -258.241, -0.003, *[None] * 4),
        ("Y1", -11477.017, None, -11770.136, *[None] * 6),
        ("Y2", -10684.440, -792.577, -10977.562, -792.574, -0.003, 0.0042, 0.083, 833.6, "良"),
    ]
    sheet = book["成果表"]
    title_row = sheet[int(sheet.print_title_rows.split("$")[-1])]
    assert title_row[5].value == "X (m)"
    assert title_row[5].border.top.style == "thin"
    assert sheet.page_setup.paperSize == 9

    records = (tmp_path / "a_documents.txt").read_bytes().splitlines(keepends=True)
    assert all(len(record) <= 128 and record.endswith(b",\r\n") for record in records)
    assert records[-2].decode("cp932").split(",")[:3] == ["A01", "00002", "<b>髙"]
    back = convert(b"".join(records), "a.txt", target="tokyo")
    assert numbers(back.data.decode("cp932").splitlines()[-3])[2:] == pytest.approx(
        [-26906.788, -11477.017, 5.1], abs=1.1e-3
    )


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("a.in", SAMPLE_IN),
        ("a.sim", SIMA.replace("A99", "A01,2,東,58700.522,39800.783,,\r\nA99")),
        (
            "a.txt",
            SEIKA.replace("A99", "A01,2,東,36.3,140.2,58700.522,39800.783,9,,\r\nA01,3,空,,,,,9,,\r\nA99"),
        ),
    ],
)
def test_names_and_heights_come_from_each_format(name, data):
    result = run("documents", {name: data.encode("cp932")}, **PLANE, district="長" * 100)
    rows = openpyxl.load_workbook(io.BytesIO(result.files["a_documents.xlsx"]))["成果表"].values
    assert next(row for row in rows if row[2] == "西")[3:8] == (
        "36°31′31.0514″",
        "140°13′31.2851″",
        58354.1,
        35106.973,
        60.55,
    )
    assert max(map(len, result.files["a_documents.txt"].splitlines())) <= 126


def test_a_name_that_does_not_fit_is_not_cut():
    result = run("documents", {"a.csv": SAMPLE_PAIR.replace("=A", "長" * 21)}, **PLANE)
    assert "a_documents.txt" not in result.files
    assert result.outcome == 1
    assert "Line 2" in result.messages


def test_check_reports_a_failure_and_accepts_named_pairs(command, write):
    write("far.csv", "name,X,Y\nland,-182000,17000\nsea,-172000,3000\n")  # on Ishigaki, and off it
    status, out, err = command("check", "far.csv", "--from", "tokyo:16", "--to", "jgd2000:16")
    assert status == 1
    assert "FAIL" in out
    assert "survey.check_failed" in err
    assert (
        command("check", "far.csv", "--from", "tokyo:16", "--to", "jgd2000:16", "--method", "sea").status == 0
    )

    write("s.in", SAMPLE_IN)
    found = json.loads(
        command("check", "s.in", *PLANE_FLAGS, "--pairs", write("p.txt", "西 1111\n"), "--json").out
    )
    assert found["pairs"] == 1
    assert "not checked (article 15). Points (2)" in found["warnings"][0]
    assert (
        "Line 1: “北西”" in command("check", "s.in", *PLANE_FLAGS, "--pairs", write("p.txt", "北西 東\n")).err
    )


def test_land_points_are_reported_for_a_file_and_a_point(command):
    listed = convert("X,Y\n0,120000\n", **PLANE, method="sea").files["points_jgd2000-9.report.csv"].decode()
    assert "from_land" in listed
    assert "km away" in listed
    assert (
        "36.00000°N, 139.83333°E (Tokyo Datum), 120.0 km"
        in command("point", 0, 120000, *PLANE_FLAGS, "--land-point", 0, 0).err
    )


@pytest.mark.parametrize("method", ["affine", "idw"])
def test_converting_by_control_points_needs_no_systems(method, command, write, tmp_path):
    write("a.csv", f"X,Y\n{X},{Y}\n58000,44000\n")
    status, out, err = command("convert", "a.csv", "--control", write("pairs.csv", PAIRS), "--method", method)
    assert numbers((tmp_path / "a_local.csv").read_text())[:2] == pytest.approx(MANUAL[0][4:6], abs=0.01)
    assert status == 0
    assert "status.not_surrounded" in err
    assert ("θx" in out) == (method == "affine")
    assert (
        command("documents", "a.csv", *PLANE_FLAGS, "--control", "pairs.csv", "--method", method).status == 1
    )
    assert "第37条運用基準の点検" in (tmp_path / "a_documents.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("pairs", "cause"),
    [
        (PAIRS + "p9,1,2,3\n", "Line 6"),
        (PAIRS + "p9,1,,3,4\n", "Line 6"),
    ],
)
def test_a_bad_row_of_control_points_is_refused_with_its_line(pairs, cause, command, write):
    assert (
        cause
        in command(
            "convert", write("a.in", SAMPLE_IN), "--control", write("p.csv", pairs), "--method", "idw"
        ).err
    )


def test_grid_make_writes_a_grid_that_reproduces_its_control_points(command, write, tmp_path):
    status, out, _ = command("grid", "make", write("pairs.csv", PAIRS), *PLANE_FLAGS)
    assert status == 0
    assert "Leave-one-out" in out
    assert load_grid(tmp_path / "pairs.par").title == "pairs Ver.0.0.0"
    found = json.loads(command("point", X, Y, *PLANE_FLAGS, "--grid", "pairs.par", "--json").out)
    assert (found["north"], found["east"]) == pytest.approx(MANUAL[0][4:6], abs=0.005)


def test_the_program_check_passes_and_can_fail(command, tmp_path, monkeypatch):
    assert command("selfcheck").status == 0
    assert "34 of 34 values agree" in (html := (tmp_path / "sokuchi-check.html").read_text(encoding="utf-8"))
    assert all(words in html for words in ("Checked by", "three parameters", "affine", "weighting"))
    monkeypatch.setattr(selfcheck, "geoid_height", lambda *_: 40.2922)
    assert command("selfcheck", "--force").status == 1
