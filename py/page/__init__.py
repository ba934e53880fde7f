"""The page's interface: events in, DOM out. Parsing and arithmetic are the worker's.

This runs on MicroPython, which ignores annotations, has no `typing`, does not keep a dict's order, and does
not sort stably.
"""
