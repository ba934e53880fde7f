"""Checks a network and its results against the tolerances, and explains what fails."""
