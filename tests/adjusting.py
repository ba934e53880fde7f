"""A made-up network as tables, and assertions on what the command `adjust` makes of it."""

from network_making import Net
from printed import has_diagnostic

NET = Net()
TABLE, KNOWN = NET.table(), NET.known_table()


def assert_adjusted(outcome, *warnings):
    """Check the points, and that there is one warning for each of these codes or patterns and no other."""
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
