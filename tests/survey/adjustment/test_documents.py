"""The documents that the command `adjust` writes."""

import re
import xml.etree.ElementTree as ET

import openpyxl
import pytest

from adjusting import KNOWN, NET, TABLE, assert_adjusted
from network_making import Net


def test_the_documents_hold_the_results_and_escape_point_names(run_adjust, tmp_path):
    table = NET.table(seed=1).replace(",5,", ",<b>=5,").replace("\n5,", "\n<b>=5,") + "3,end,40-00-00,300\n"
    status, found = run_adjust(
        table, KNOWN, "--documents", "--method", "recompute", "--converted-on", "2026-04-01"
    )
    html = (tmp_path / "obs_adjusted.html").read_text("utf-8")
    assert status == 1
    assert "<b>" not in html
    for words in (
        "成果表",
        "計算簿",
        "精度管理表",
        "平均図",
        "改算による座標変換",
        "付録6",
        "成果としない点",
    ):
        assert words in html
    records = (tmp_path / "obs_adjusted.txt").read_text("cp932").splitlines()
    results = [line.split(",") for line in records if line.startswith("A01")]
    assert len(results) == 5
    assert float(results[0][5]) == pytest.approx(found["points"]["1"]["x"], abs=0.00051)
    drawing = ET.parse(tmp_path / "obs_adjusted.svg")
    assert len(drawing.findall(".//{*}ellipse")) == 6
    assert "<b>=5" in [t.text for t in drawing.findall(".//{*}text")]
    assert {"成果表", "計算簿", "精度管理表"} <= set(
        openpyxl.load_workbook(tmp_path / "obs_adjusted.xlsx").sheetnames
    )


def test_the_documents_name_no_method_that_was_not_chosen(run_adjust, tmp_path):
    run_adjust(TABLE, KNOWN, "--documents")
    assert not re.search("改算|改測", (tmp_path / "obs_adjusted.html").read_text("utf-8"))


@pytest.mark.parametrize("name", ["obs_adjusted_points.csv", "obs_adjusted.txt"])
def test_the_results_serve_as_known_points(run_adjust, tmp_path, name):
    run_adjust(TABLE, KNOWN, "--documents")
    low = Net(
        shape={n: point for n, point in NET.points.items() if n in "123"} | {"t": (-138_100, -28_500, 0)},
        corner=(0, 0),
        sights={"t": ["1", "2", "3"]},
    )
    status, found = run_adjust(low.table(), (tmp_path / name).read_bytes(), name="low.csv")
    assert status == 0
    assert (found["points"]["t"]["x"], found["points"]["t"]["y"]) == pytest.approx(
        (-138_100, -28_500), abs=0.001
    )


def test_old_heights_do_not_become_those_of_2024(run_adjust, write, tmp_path):
    old = write("old.csv", "name,X,Y,H\n1,-138336.7,-28868.3,131.40\n")
    run_adjust(TABLE, KNOWN, "--old", old, "--system", "jgd2024:6", "--documents")
    assert "131.4" in (tmp_path / "obs_adjusted.html").read_text("utf-8")
    assert "131.4" not in (tmp_path / "obs_adjusted_points.csv").read_text("utf-8")


def test_documents_named_without_a_suffix_get_advice_to_add_html(run_adjust, tmp_path):
    assert_adjusted(
        run_adjust(TABLE, KNOWN, "--method", "recompute", "-o", tmp_path / "papers"), "Rename it papers.html"
    )
