"""Saved plans: a file's plan as text that people can read, edit and apply to other files."""
