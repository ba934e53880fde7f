"""Grids of corrections and of geoid heights: interpolation, file readers and the four bundled grids."""
