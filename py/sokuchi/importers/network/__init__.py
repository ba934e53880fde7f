"""Reads a network's observations and known points from tables as surveyors write them."""
