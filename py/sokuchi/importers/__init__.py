"""Reads the tables of a survey job: control points, and the observations and points of a network."""
