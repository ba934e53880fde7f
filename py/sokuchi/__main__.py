"""Runs the command line for `python -m sokuchi`."""

from sokuchi.app.cli import run

if __name__ == "__main__":
    raise SystemExit(run())
