"""What the command advises when a net fails, or when a part of it is not checked."""

import json
import math

import pytest

import sokuchi

BASELINES = """始点,終点,ΔX,ΔY,ΔZ
K1,N1,-4016.202,3389.952,-7307.224
K2,N1,-3152.313,-9117.851,4894.100
N1,N2,-124.977,-418.009,244.348
N2,K3,-7920.387,-4569.878,-4296.040
K1,N2,-4141.184,2971.950,-7062.890
"""


@pytest.fixture
def diagnostic_codes(command, write):
    """Return a function that adjusts BASELINES and returns the codes of the diagnostics.

    It takes the X of the known point K1, and the kind of all the known points.
    """

    def diagnostic_codes(x_of_k1, kind):
        rows = [f"K1,{x_of_k1},-18000.000", "K2,-41000.000,-27000.000", "K3,-40000.000,-9000.000"]
        write("known.csv", "点名,X,Y,楕円体高,種別\n" + "".join(f"{row},70.000,{kind}\n" for row in rows))
        write("obs.csv", BASELINES)
        flags = ("--known", "known.csv", "--system", "jgd2011:9", "--class", 1, "--json")
        return [item["code"] for item in json.loads(command("adjust", "obs.csv", *flags).out)["diagnostics"]]

    return diagnostic_codes


def test_a_known_point_that_is_a_metre_off_is_blamed_and_no_baseline(diagnostic_codes):
    found = diagnostic_codes("-25999.000", "三角点")
    assert "network.blunder_known" in found
    assert not {"network.blunder", "network.mark_weak_text"} & set(found)


@pytest.mark.parametrize(("kind", "is_warned"), [("", True), ("三角点", False)])
def test_distant_known_points_are_not_suspected_of_being_cors_if_their_kind_is_given(
    diagnostic_codes, kind, is_warned
):
    assert ("network.wide_net" in diagnostic_codes("-26000.000", kind)) == is_warned


def test_in_a_free_net_a_side_shot_leaves_only_its_own_point_unchecked(write):
    places = {"A": (0, 0), "B": (0, 900), "C": (800, 1000), "D": (700, -100), "S": (-60, -80)}
    sides = ["AB", "BC", "CD", "DA", "AC", "BD", "AS", "BS"]
    points = "".join(f'<point id="{name}" x="{x}" y="{y}" adj="XY"/>' for name, (x, y) in places.items())
    distances = "".join(
        f'<distance from="{a}" to="{b}" val="{math.dist(places[a], places[b]):.3f}" stdev="5"/>'
        for a, b in sides
    )
    body = f"<points-observations>{points}<obs>{distances}</obs></points-observations>"
    result = sokuchi.adjust_gama(write("a.gkf", f"<gama-local><network>{body}</network></gama-local>"))
    assert [name for name, point in result.points.items() if point.findings] == ["S"]
