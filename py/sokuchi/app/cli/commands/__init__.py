"""Each command with its flags. A module has `add_to`, and is listed in `arguments.py`."""
