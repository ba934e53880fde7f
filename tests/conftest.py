"""Fixtures that every test may use, and the settings that make hypothesis repeatable."""

import json
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from adjusting import KNOWN, NET, TABLE
from printed import Printed
from sokuchi.app.cli import main

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


class CommandResult(NamedTuple):
    """The exit status, standard output and standard error of one run of the command."""

    status: int
    out: Printed
    err: Printed

    @property
    def is_clean(self):
        """Tell whether the command succeeded and printed nothing on standard error."""
        return self.status == 0 and self.err == ""


@pytest.fixture(autouse=True)
def kept_folder(monkeypatch, tmp_path):
    """Point SOKUCHI_GRIDS at a temporary folder, so that no test sees the user's grids.

    Return that folder.
    """
    monkeypatch.setenv("SOKUCHI_GRIDS", str(tmp_path / "kept"))
    return tmp_path / "kept"


@pytest.fixture
def write(tmp_path):
    """Return a function that writes text or bytes into the test's folder and returns the file's path."""

    def write(name, data):
        path = tmp_path / name
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return path

    return write


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """Return a function that runs the command in the test's folder and returns a `CommandResult`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LC_ALL", "C")

    def command(*arguments):
        status = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return CommandResult(status, Printed(out), Printed(err))

    return command


@pytest.fixture
def run_adjust(command, write):
    """Return a function that runs `adjust` on two tables and returns its exit status and its JSON."""

    def run_adjust(observations=TABLE, known=KNOWN, *flags, name="obs.csv"):
        given = ["--known", write("points.csv", known)] if known else []
        common_flags = ["--system", NET.system, "--class", "2", "--json"]
        status, out, _ = command("adjust", write(name, observations), *given, *common_flags, *flags)
        return status, json.loads(out)

    return run_adjust
