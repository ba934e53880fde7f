"""The page's interface, which turns events into jobs and shows their answers.

All parsing and arithmetic happen in the worker. This package runs on MicroPython, which ignores annotations,
has no `typing`, does not keep a dict's order, and does not sort stably.
"""
