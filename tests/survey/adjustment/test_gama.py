"""Adjusting networks that are given in GNU Gama's XML."""

import json
import math

import numpy as np
import pytest
from scipy.optimize import least_squares

from helpers import CASES
from printed import expect_refusal
from sokuchi import adjust_gama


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


def test_a_sight_to_an_undeclared_point_is_left_out_as_gama_does(command):
    status, out, _ = command("adjust", CASES / "networks/undeclared.gkf", "--json")
    found = json.loads(out)
    assert status == 0
    assert any("X9" in warning for warning in found["warnings"])
    assert (found["points"]["S1"]["x"], found["points"]["S1"]["y"]) == pytest.approx((1030, 1050), abs=0.001)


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
