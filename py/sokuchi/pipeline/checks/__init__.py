"""The plausibility checks. The points of every format pass the same list of them.

To add one, subclass `base.Check` in a file of its own, and name it in `Checks`.
"""
