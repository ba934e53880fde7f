"""Published networks give their published results."""

import json

import numpy as np
import pytest

from helpers import sample
from sokuchi import Observation, adjust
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
