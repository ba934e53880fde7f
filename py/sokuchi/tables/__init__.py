"""Reads, converts and writes tables of points, whichever file format holds them."""
