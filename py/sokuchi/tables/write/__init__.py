"""Puts the results into a table, and keeps its titles true."""
