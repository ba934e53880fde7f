"""The command `adjust` reports failed checks and their likely causes."""

import json
import re

import pytest

from adjusting import KNOWN, NET, TABLE
from helpers import CASES, sample


def test_a_limit_exceeded_names_the_line(run_adjust):
    lines = NET.table(seed=1).splitlines()
    *start, distance = lines[10].split(",")
    lines[10] = ",".join([*start, str(float(distance) + 0.5)])
    status, found = run_adjust("\n".join(lines))
    assert status == 1
    assert not any(point["fit"] for point in found["points"].values())
    assert "blunder is distance 1 → 2 (line 11)" in found["errors"][1]


def test_exchanged_axes_are_suggested(run_adjust):
    status, found = run_adjust(TABLE, KNOWN.replace("X,Y", "Y,X"))
    assert status
    assert any("X and Y are exchanged" in text for text in found["warnings"])


def test_a_levelled_row_typed_twice_checks_nothing(run_adjust):
    status, found = run_adjust("始点,終点,高低差,距離(km)\n" + "A,P,1.000,0.5\n" * 2, "点名,標高\nA,10\n")
    assert status == 1
    assert "height_unchecked" in found["points"]["P"]["marks"]


def test_baselines_reveal_a_wrong_zone(run_adjust):
    lines = [f"{row.station},{row.target},{','.join(map(str, row.vector))}" for row in NET.vectors()]
    found = run_adjust(
        "\n".join(["from,to,dX,dY,dZ", *lines]), NET.known_table("name,X,Y,H"), "--system", "jgd2011:5"
    )
    assert any("in zone 6" in text for text in found[1]["warnings"])


@pytest.mark.parametrize("wrong", range(10))
def test_a_baseline_with_its_ends_exchanged_is_identified(run_adjust, wrong):
    lines = ["始点,終点,ΔX,ΔY,ΔZ"]
    for number, row in enumerate(NET.vectors(seed=1)):
        ends = reversed(row.ends) if number == wrong else row.ends
        lines.append(",".join([*ends, *map(str, row.vector)]))
    status, found = run_adjust("\n".join(lines), NET.known_table("name,X,Y,H"))
    assert status == 1
    assert re.search(rf"line {wrong + 2}\), which seems to run the other way", str(found["errors"]))


@pytest.mark.parametrize(
    ("table", "flags", "marks"),
    [
        ("obs.csv", ("--class", "2", "--weights", "fixed"), []),
        ("obs_for_class_4.csv", ("--class", "4"), ["cors_in_class_4"]),
    ],
)
def test_a_net_on_cors_alone_is_accepted_except_in_class_4(table, flags, marks, command):
    folder = CASES / "networks/cors"
    grid = sample("par/SemiDyna2024.par")
    files = (folder / table, "--known", folder / "known.csv", "--grid", grid)
    status, out, _ = command("adjust", *files, "--system", "jgd2011:9", *flags, "--json")
    assert status == len(marks)
    assert json.loads(out)["points"]["N1"]["marks"] == marks
