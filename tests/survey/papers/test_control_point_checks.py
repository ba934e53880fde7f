"""The checks that the survey documents apply to a conversion by control points."""

import io

import pytest

from converting import PLANE, MemoryOutput
from sokuchi.app import jobs
from sokuchi.app.answer import Request
from sokuchi.grids.load import read_grids
from survey_documents import SURVEY_CASES, Documents, input_file, run_job


def test_affine_is_judged_on_every_control_and_the_nearby_fit_is_offered():
    every = Documents("among_controls.in", control="controls_near_and_far.csv", method="affine", **PLANE)
    assert every.rows("計算簿")[0][3] == pytest.approx(52354.251, abs=6e-4)
    assert every.run.outcome == 1
    assert every.results == []
    assert every.all_contain("8 km 超")
    near = Documents("among_controls.in", control="controls_near_and_far.csv", **PLANE, **every.run.choice())
    assert near.run.outcome == 0
    assert near.results[0][4:6] == ["52354.000", "31707.000"]
    assert "N0、N1、N2、N3 4" in near.text("計算簿")


def test_the_spread_of_corrections_is_the_length_of_their_difference():
    documents = Documents(
        "among_controls.in", control="controls_differing_diagonally.csv", method="idw", **PLANE
    )
    assert (documents.run.outcome, documents.results) == (1, [])
    assert " 0.127 ○ ○ × ○" in documents.text("計算簿")
    assert "ベクトルの長さ" in documents.text("計算簿")


def test_points_outside_the_control_points_are_marked_and_do_not_pass():
    documents = Documents(
        "outside_controls.in", control="controls_differing_diagonally.csv", method="affine", **PLANE
    )
    assert documents.all_contain("既知点の外側")
    assert " 良" not in documents.text("精度管理表")


def test_a_self_made_grid_gets_the_checks_of_article_37():
    memory = MemoryOutput()
    jobs.run(
        "grid_make",
        Request(PLANE, memory, attachments={"control": input_file("controls_differing_diagonally.csv")}),
    )
    grids = read_grids(io.BytesIO(memory.streams["controls_differing_diagonally.par"].getvalue()), "own.par")
    assert Documents("among_controls.in", **PLANE, grids=grids).all_contain("第37条の点検なし")
    checked = Documents(
        "among_controls.in", **PLANE, grids=grids, control="controls_differing_diagonally.csv"
    )
    assert checked.run.outcome == 1
    assert checked.all_contain("較差が10 cm超")


def control_table(titles, order):
    """Return the four near control points as an input, with their columns in this order under `titles`."""
    rows = [
        row.split(",")
        for row in (SURVEY_CASES / "controls_near_and_far.csv").read_text("cp932").splitlines()[1:5]
    ]
    return input_file("c.csv", titles + "".join(",".join(row[n] for n in order) + "\n" for row in rows))


@pytest.mark.parametrize(
    ("titles", "order", "cause"),
    [
        ("", (0, 3, 4, 1, 2), "survey.control_exchanged"),
        ("点,X,Y,JGD2011 X,JGD2011 Y\n", range(5), "The file says “JGD2011 X”"),
    ],
)
def test_control_points_that_contradict_the_systems_are_refused(titles, order, cause):
    assert (
        cause
        in run_job(
            "documents", input_file("among_controls.in"), control_table(titles, order), **PLANE, method="idw"
        ).messages
    )


def test_a_grid_is_not_checked_by_other_control_points():
    memory = MemoryOutput()
    jobs.run(
        "grid_make",
        Request(PLANE, memory, attachments={"control": input_file("controls_differing_diagonally.csv")}),
    )
    grids = read_grids(io.BytesIO(memory.streams["controls_differing_diagonally.par"].getvalue()), "own.par")
    assert (
        "survey.other_controls"
        in run_job(
            "documents", input_file("among_controls.in"), control_table("", range(5)), **PLANE, grids=grids
        ).messages
    )


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("a.csv", "点名,X,Y,系\nA,52000.0,32000.0,9\nB,52100.0,32100.0,9\nC,52200.0,32200.0,8\n"),
        ("a.in", "52000.0 32000.0 A 9系\n52100.0 32100.0 B 9系\n52200.0 32200.0 C 8系\n"),
    ],
)
def test_control_points_apply_only_to_rows_of_their_zone(name, data):
    documents = Documents(name, data, control="controls_near_and_far.csv", method="affine-near", **PLANE)
    assert [row[4] for row in documents.results] == ["52354.000", "52454.000"]
    assert documents.run.outcome == 1
    assert "table.row_zones" not in documents.run.messages
    unnamed = run_job(
        "convert", input_file(name, data), input_file("controls_near_and_far.csv"), method="affine-near"
    )
    assert unnamed.outcome == 2
    assert "survey.several_zones" in unnamed.messages


def test_control_points_do_not_hide_what_a_table_says():
    data = "日本測地系\n点名,X,Y,備考\nA,52000.0,32000.0,任意座標\nB,52100.0,32100.0,世界測地系\n"
    result = run_job(
        "convert",
        input_file("a.csv", data),
        input_file("controls_near_and_far.csv"),
        method="affine-near",
        **PLANE,
    )
    caption, _, first, second = result.text.splitlines()
    assert caption == "JGD2000"
    assert first.split(",")[1] == "52354.0000"
    assert second.split(",")[1] == "52100.0"


def test_a_pair_with_an_unfit_point_is_no_check():
    attached = {"pairs": input_file("pairs.txt", "A,B\n"), "control": input_file("controls_near_and_far.csv")}
    given = input_file("a.csv", "点名,X,Y\nA,53900.0,32000.0\nB,54100.0,32000.0\n")
    memory = MemoryOutput()
    jobs.run("documents", Request({**PLANE, "method": "idw"}, memory, [given], attachments=attached))
    records = next(stream for name, stream in memory.streams.items() if name.endswith(".txt")).getvalue()
    assert "注意 A：距離の点検なし" in records.decode("cp932")
