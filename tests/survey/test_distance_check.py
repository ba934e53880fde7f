"""The conversion manual's check of the distances between neighbouring points."""

import numpy as np
import pytest

from sokuchi import Transformer, check_distances


def position(result):
    """Return a result's north and east as one array."""
    return np.array([result.north, result.east])


def test_our_conversion_reproduces_the_manuals_sample_check():
    old = np.array([(-26906.788, -11477.017), (-26648.544, -10684.440)])
    check = check_distances(old, position(Transformer("tokyo:9", "jgd2000:9").transform(*old.T)).T)
    assert check.old[0] == pytest.approx([-258.244, -792.577])
    assert check.new[0] == pytest.approx([-258.241, -792.574])
    assert f"{check.change[0]:.4f}" == "0.0042"
    assert f"{check.limit[0]:.3f}" == "0.083"
    assert not check.failed[0]


@pytest.mark.parametrize(
    ("length", "change", "failed"),
    [(100, 0.050, False), (100, 0.051, True), (2000, 0.2, False), (2000, 0.201, True)],
)
def test_the_limit_is_50_mm_or_one_part_in_10000(length, change, failed):
    assert check_distances([(0, 0), (length, 0)], [(7, 7), (length + 7, 7 + change)]).failed.tolist() == [
        failed
    ]


def test_a_point_in_the_same_place_is_no_neighbour():
    old = [(0, 0), (0, 0), (0, 9)]
    assert check_distances(old, old).pairs.tolist() == [[0, 2], [1, 2]]
