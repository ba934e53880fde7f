"""The CSV tables of a made-up network, and assertions about the result of running `adjust` on them."""

from network_making import Net
from printed import has_diagnostic

NET = Net()
TABLE, KNOWN = NET.table(), NET.known_table()


def assert_adjusted(outcome, *warnings):
    """Assert that the adjustment succeeded and found the true positions of the points.

    Its warnings must be exactly `warnings`, in order, each given as a code or a regular expression.
    """
    status, found = outcome
    assert (status, found["errors"]) == (0, []), found["errors"]
    assert NET.greatest_error(found["points"]) < 0.0003, found["points"]
    assert len(found["warnings"]) == len(warnings), found["warnings"]
    assert all(map(has_diagnostic, found["warnings"], warnings)), found["warnings"]


def assert_refused(outcome, words):
    """Check that nothing was adjusted, and that the first error has this code or matches this pattern."""
    status, found = outcome
    assert status == 2, found
    assert "points" not in found, found
    assert has_diagnostic(found["errors"][0], words), found
