"""A known point that is grossly wrong is named, and no sound observation is blamed for it."""

from dataclasses import replace

import pytest

from helpers import CASES
from network_making import Net
from printed import Printed
from sokuchi import SokuchiError, adjust
from sokuchi.survey.adjustment.quality import verdicts

NET = Net(corner=(-120_000, -30_000), scale=0.3)


def failure_text(rows, known):
    """Adjust a net that must fail, and return its error or its messages about blunders."""
    try:
        result = adjust(rows, known, NET.system, 3)
    except SokuchiError as error:
        return str(error)
    assert not result.passed
    return Printed(" ".join(map(str, verdicts.describe_blunders(result))))


def test_a_traverses_known_point_with_x_and_y_exchanged_is_named(command):
    flags = ("--system", "jgd2011:9", "--class", "4")
    status, _, err = command("adjust", CASES / "networks/known_point_swapped.xlsx", *flags)
    assert status == 2
    assert "known point C" in err
    assert "X is 58564.534" in err
    assert "2 → 3" not in err
    assert command("adjust", CASES / "networks/traverse.xlsx", *flags).status == 0


@pytest.mark.parametrize("corner", [(-120_000, -30_000), (-30_000, -33_000)])
@pytest.mark.parametrize("kind", ["observations", "vectors"])
@pytest.mark.parametrize("name", NET.known)
def test_any_known_point_with_x_and_y_exchanged_is_named(name, kind, corner):
    net = Net(corner=corner, scale=0.3)
    x, y, height = net.known[name]
    messages = failure_text(getattr(net, kind)(seed=1), net.known | {name: (y, x, height)})
    assert f"known point {name} seems to have its X and Y exchanged" in messages or f"at {name}." in messages
    assert "likeliest blunder" not in messages


@pytest.mark.parametrize("error", [(0, 60_000), (20_000, 0), (1000, 0)], ids=["sign", "digit", "km"])
@pytest.mark.parametrize("name", ["K1", "K3"])
def test_a_known_point_with_a_mistyped_coordinate_is_named(name, error):
    x, y, height = NET.known[name]
    messages = failure_text(
        NET.observations(seed=1), NET.known | {name: (x + error[0], y + error[1], height)}
    )
    assert f"known point {name} does not fit" in messages or f"known coordinates of {name}" in messages


def test_a_mistyped_distance_is_not_blamed_on_a_known_point():
    rows = NET.observations(seed=1)
    place = next(n for n, row in enumerate(rows) if (row.station, row.target) == ("1", "2"))
    rows[place] = replace(rows[place], distance=100 * rows[place].distance)
    assert "The known point" not in failure_text(rows, NET.known)
