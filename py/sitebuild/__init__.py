"""The steps that build.py runs. All but `grid_data` use the standard library alone."""
