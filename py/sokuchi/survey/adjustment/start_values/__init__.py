"""Finds approximate coordinates, from which the least-squares iteration starts."""
