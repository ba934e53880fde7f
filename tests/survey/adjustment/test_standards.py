"""The layout of a net against article 23 of 作業規程の準則, whose figures these tests use."""

import itertools

import pytest

from network_making import Net
from sokuchi import Observation, adjust


def single_route(sides, metres):
    """Return a straight traverse from K1 to K2 with that many sides of that length, and its rows."""
    names = ["K0", "K1", *(f"T{n}" for n in range(1, sides)), "K2", "K3"]
    shape = {name: (metres * n, 0.0, 10.0) for n, name in enumerate(names)}
    sights = {names[n]: [names[n - 1], names[n + 1]] for n in range(1, len(names) - 1)}
    net = Net(shape=shape, sights=sights)
    return net, net.observations()


def article_23_messages(net, rows, survey_class, **choices):
    """Adjust a net that must pass, and return its warnings and its notes that cite article 23."""
    result = adjust(rows, net.known, net.system, survey_class, **choices)
    assert result.passed
    return [
        [str(message) for message in messages if "rticle 23" in str(message)]
        for messages in (result.warnings, result.notes)
    ]


@pytest.mark.parametrize(
    ("survey_class", "sides", "metres"),
    [(1, 3, 1660), (2, 4, 750), (2, 2, 150), (3, 10, 150), (3, 10, 70), (4, 15, 46), (4, 3, 20)],
)
def test_a_single_route_at_the_limits_draws_no_remark(survey_class, sides, metres):
    assert article_23_messages(*single_route(sides, metres), survey_class) == [[], []]


@pytest.mark.parametrize(
    ("survey_class", "sides", "metres", "words"),
    [
        (1, 4, 1000, "has 3 new points (standard: at most 2,"),
        (1, 3, 1800, "5,400 m long (standard: at most 5,000 m)"),
        (3, 11, 100, "has 11 sides (standard: at most 10)"),
        (3, 5, 60, "60 m long (standard: at least 70 m), the worst of 5"),
        (4, 21, 30, "has 21 sides (standard: at most 15)"),
    ],
)
def test_a_single_route_beyond_a_limit_gets_one_warning(survey_class, sides, metres, words):
    (warning,), notes = article_23_messages(*single_route(sides, metres), survey_class)
    assert words in warning
    assert not notes


def test_what_class_4_may_have_under_conditions_is_only_a_note():
    warnings, (note,) = article_23_messages(*single_route(20, 50), 4)
    assert "20 sides" in note
    assert "1,000 m" in note
    assert not warnings


def test_an_old_net_is_not_held_to_todays_standards():
    warnings, (note,) = article_23_messages(*single_route(11, 100), 3, method="recompute")
    assert "11 sides" in note
    assert not warnings


def test_a_route_in_a_net_ends_at_a_junction():
    """The default made-up net has routes of 1 to 2 km between its known points and its junctions."""
    net = Net()
    assert article_23_messages(net, net.observations(), 2) == [[], []]
    (warning,), _ = article_23_messages(net, net.observations(), 3)
    assert "the route K2 – 3 – 2 is 2,013 m long (standard: at most 1,000 m)" in warning


def test_gnss_routes_of_classes_1_and_2_may_be_5_km():
    net = Net(scale=2)
    assert article_23_messages(net, net.vectors(), 2) == [[], []]
    assert "at most 2,000 m" in article_23_messages(net, net.observations(), 2)[0][0]


def baselines(net, pairs):
    """Return an exact GNSS observation for each pair of points."""
    return [Observation(a, b, vector=net.geocentric(b) - net.geocentric(a)) for a, b in pairs]


@pytest.mark.parametrize(("new_points", "fewest"), [(5, None), (6, 4)])
def test_a_net_of_class_2_needs_a_known_point_for_every_five_new_ones(new_points, fewest):
    new = [f"N{n}" for n in range(new_points)]
    shape = {"K1": (0, 0, 10), "K2": (2000, 0, 10), "K3": (1000, 1500, 10)}
    net = Net(shape=shape | {name: (500 + 200 * n, 600, 10) for n, name in enumerate(new)})
    pairs = [("K1", new[0]), *itertools.pairwise(new), (new[-1], "K2"), (new[2], "K3")]
    warnings, _ = article_23_messages(net, baselines(net, pairs), 2)
    if fewest is None:
        assert warnings == []
    else:
        (warning,) = warnings
        assert f"has 3 known points (standard: at least {fewest})" in warning


def test_a_loop_of_class_1_may_have_ten_sides():
    out, back = ([f"{row}{n}" for n in range(5)] for row in "AB")
    shape = {"K1": (0, 300, 10), "K2": (2400, 300, 10)}
    shape |= {
        name: (400 + 400 * n, y, 10) for row, y in ((out, 0), (back, 600)) for n, name in enumerate(row)
    }
    net = Net(shape=shape)
    ring = ["K1", *out, "K2", *reversed(back), "K1"]
    (warning,), _ = article_23_messages(net, baselines(net, itertools.pairwise(ring)), 1)
    assert "has 12 sides (standard: at most 10)" in warning
