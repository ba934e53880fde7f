"""The plausibility checks that the points of every format pass."""
