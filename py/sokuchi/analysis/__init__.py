"""The analysis of grids: making one, mapping its distortion, and measuring the error of approximations."""
