"""The commands and their flags. Each module has a function `add_to`, and is listed in `arguments.py`."""
