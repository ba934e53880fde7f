"""The steps that build.py runs.

Only `grid_data` and `prefecture_data` need more than the standard library.
"""
