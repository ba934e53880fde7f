"""Converts regular lines as bytes, without decoding them. The result is the same, but comes sooner."""
