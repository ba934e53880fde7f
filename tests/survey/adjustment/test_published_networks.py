"""Published networks give their published results."""

import json
import math

import numpy as np
import pytest
from scipy.optimize import least_squares

from helpers import sample
from printed import expect_refusal
from sokuchi import Observation, adjust, adjust_gama
from sokuchi.notation import read_angle


@pytest.mark.parametrize("number", range(1, 14))
def test_thirteen_gama_networks_give_their_expected_results(number, command):
    folder = next(sample("networks/examples").glob(f"{number:02d}*"))
    expected = json.loads((folder / "expected.json").read_text())
    status, out, err = command("adjust", folder / "network.gkf", "--json")
    found, tolerance = json.loads(out), expected["tolerance"]
    assert status == 0, err
    assert found["sigma0"] == pytest.approx(expected["sigma0_aposteriori"], rel=tolerance["sigma0_relative"])
    assert found["nets"][0]["freedom"] == expected["dof"]
    for name, point in expected["points"].items():
        for key, value in point.items():
            if key in "xyz":
                assert 1000 * abs(found["points"][name][key] - value) <= tolerance["coordinate_mm"]
            elif key in ("sx_mm", "sy_mm", "sz_mm"):
                assert abs(1000 * found["points"][name][key[:2]] - value) <= tolerance["sd_mm"]


@pytest.mark.parametrize("name", ["saeki", "itadori"])
def test_gsis_problems_agree_with_an_independent_program(name):
    """The expected values come from an independent program, since GSI's results were not available."""
    problem, expected = (
        json.loads(sample(f"networks/gsi-problems/{name}/{part}.json").read_text())
        for part in ("problem", "computed")
    )
    distances = problem["distances"] + problem.get("distances_for_heights_only", [])
    rows = [Observation(a, b, direction=read_angle(t)[0]) for a, b, t in problem["directions"]]
    rows += [Observation(a, b, distance=s) for a, b, s in distances]
    rows += [Observation(a, b, elevation_angle=read_angle(t)[0]) for a, b, t in problem["elevation_angles"]]
    known = {point: (None, None, height) for point, height in problem["known_heights"].items()}
    known |= {n: (*position, problem["known_heights"].get(n)) for n, position in problem["known"].items()}
    result = adjust(rows, known, f"jgd2000:{problem['zone']}", 1, method="resurvey")
    assert result.passed
    for stage, prefix in zip(result.stages, ("horizontal", "height"), strict=True):
        assert stage.freedom == expected[f"{prefix}_dof"]
        assert stage.sigma0 == pytest.approx(expected[f"{prefix}_sigma0_seconds"], abs=0.002)
    for point in result.points.values():
        wanted = expected["points"][point.name] | expected["heights"][point.name]
        assert (point.x, point.y, point.z) == pytest.approx((wanted["x"], wanted["y"], wanted["h"]), abs=1e-4)
        deviations = 1000 * np.array([point.sx, point.sy, point.sz])
        assert deviations == pytest.approx([wanted["sx_mm"], wanted["sy_mm"], wanted["sh_mm"]], abs=0.06)


def gama_xml(body, network="", parameters='sigma-apr="10"'):
    """Return a Gama file round these points and observations."""
    return (
        f'<?xml version="1.0"?>\n<gama-local><network {network}><parameters {parameters}/>\n'
        f'<points-observations distance-stdev="5" direction-stdev="10">\n{body}'
        "</points-observations></network></gama-local>"
    ).encode()


FIXED = {"A": (0, 0), "B": (100, 900), "C": (1000, 300)}
POINTS = "".join(f'<point id="{n}" x="{x}" y="{y}" fix="xy"/>\n' for n, (x, y) in FIXED.items())
POINTS += '<point id="P" adj="xy"/>\n'
SIGHTS_FROM_P = {
    "A": (0.0, 565.69),
    "B": (284.4048, 583.09),
    "C": (139.4859, 608.28),
}  # gon, and metres, from P
SET = '<obs from="P">\n{}</obs>\n'.format(
    "".join(
        f'<direction to="{n}" val="{t}"/><distance to="{n}" val="{s}"/>\n'
        for n, (t, s) in SIGHTS_FROM_P.items()
    )
)


def test_a_gama_file_agrees_with_scipy():
    def weighted(unknowns):
        x, y, zero = unknowns
        for name, (gon, length) in SIGHTS_FROM_P.items():
            dx, dy = FIXED[name][0] - x, FIXED[name][1] - y
            yield ((math.atan2(dy, dx) * 200 / math.pi - zero - gon + 200) % 400 - 200) / 0.001
            yield (math.hypot(dx, dy) - length) / 0.005

    best = least_squares(
        lambda unknowns: list(weighted(unknowns)), [400, 400, 250], xtol=1e-14, ftol=1e-14, jac="3-point"
    )
    ratio = math.sqrt(2 * best.cost / 3)
    deviations = ratio * np.sqrt(np.linalg.inv(best.jac.T @ best.jac).diagonal())
    result = adjust_gama(gama_xml(POINTS + SET))
    point = result.points["P"]
    assert (point.x, point.y) == pytest.approx(best.x[:2], abs=1e-6)
    assert (point.sx, point.sy, result.sigma0) == pytest.approx([*deviations[:2], 10 * ratio], rel=1e-4)


def test_other_axes_give_the_same_point():
    exchanged = POINTS.replace(" x=", " t=").replace(" y=", " x=").replace(" t=", " y=")
    north_first = adjust_gama(gama_xml(POINTS + SET)).points["P"]
    other = adjust_gama(gama_xml(exchanged + SET, 'axes-xy="en"')).points["P"]
    assert (other.y, other.x, *other.ellipse) == pytest.approx(
        (north_first.x, north_first.y, *north_first.ellipse)
    )


def test_a_free_net_of_levels_keeps_its_mean():
    """The loop misses by 6 mm, so each section gets 2, and the corrections add up to nothing."""
    points = "".join(f'<point id="{n}" z="{z}" adj="Z"/>' for n, z in zip("abc", (10, 11, 13), strict=True))
    rises = [("a", "b", 1.0), ("b", "c", 2.0), ("c", "a", -2.994)]
    sections = "".join(f'<dh from="{a}" to="{b}" val="{v}" stdev="1"/>' for a, b, v in rises)
    result = adjust_gama(gama_xml(f"{points}<height-differences>{sections}</height-differences>"))
    assert [point.z for point in result.points.values()] == pytest.approx([10.002, 11.0, 12.998])


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (POINTS + SET.replace('from="P"', 'from="D"'), "No <point> declares D"),
        (POINTS + SET.replace("565.69", "far"), "Line 9"),
        (POINTS + SET.replace("<distance", "<distanse", 1), "<distanse>"),
        (POINTS + '<point id="Q" adj="xy"/>' + SET, "Q"),
        (POINTS.replace('fix="xy"', 'adj="xy"') + SET, "joined to no known point"),
        (
            POINTS + SET.replace("</obs>", '<cov-mat dim="6" band="0">1 1</cov-mat></obs>'),
            "does not fit its 6",
        ),
    ],
)
def test_a_faulty_gama_file_is_refused(body, words):
    with expect_refusal(f"(?i){words}"):
        adjust_gama(gama_xml(body))
