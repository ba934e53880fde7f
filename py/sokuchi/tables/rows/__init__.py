"""Decides which rows of a table are points, and takes their numbers out."""
