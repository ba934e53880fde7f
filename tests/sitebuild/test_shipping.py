"""The package as it is installed, and the site as it is built."""

import os
import shutil
import subprocess
import sys

import pytest

from helpers import ROOT, SAMPLE_IN
from sitebuild import site, tools

CLEAN = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def call(*command, folder):
    done = subprocess.run(list(map(str, command)), cwd=folder, env=CLEAN, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_the_installed_package_works_outside_the_checkout(way, write, tmp_path):
    copy = tmp_path / "checkout"
    shutil.copytree(
        ROOT, copy, ignore=shutil.ignore_patterns(".*cache", ".git", "node_modules", "dist", "__pycache__")
    )
    if way == "wheel":
        call(sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", tmp_path, ".", folder=copy)
        (source,) = tmp_path.glob("sokuchi-*.whl")
    else:
        identity = (
            "-c",
            "user.name=test",
            "-c",
            "user.email=test@example.invalid",
            "-c",
            "commit.gpgsign=false",
        )
        for arguments in (("init",), ("add", "."), (*identity, "commit", "-m", "test")):
            call("git", *arguments, folder=copy)
        source = f"git+{copy.as_uri()}"
    call(sys.executable, "-m", "venv", "env", folder=tmp_path)
    scripts = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")
    call(scripts / "python", "-m", "pip", "install", "--no-compile", source, folder=tmp_path)
    copy.rename(tmp_path / "gone")

    write("XY9.in", SAMPLE_IN.encode("cp932"))
    call(scripts / "sokuchi", "convert", "XY9.in", "--from", "tokyo:9", "--to", "jgd2000:9", folder=tmp_path)
    assert b"58354.0996 35106.9733" in (tmp_path / "XY9.out").read_bytes()


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_same_inputs_give_the_same_site_and_a_second_build_runs_nothing(tmp_path, monkeypatch):
    site.build(tmp_path / "first")

    # With only the downloads kept, everything else is made afresh.
    (tmp_path / "cache/steps").mkdir(parents=True)
    for path in (tools.CACHE / "steps").iterdir():
        if path.name.startswith(("wheel-", "numpy-")):
            shutil.copy(path, tmp_path / "cache/steps")
    monkeypatch.setattr(tools, "CACHE", tmp_path / "cache")
    site.build(tmp_path / "afresh")
    assert contents(tmp_path / "afresh") == contents(tmp_path / "first")

    monkeypatch.setattr(subprocess, "run", lambda *_, **__: pytest.fail("ran a program"))
    monkeypatch.setattr("urllib.request.urlopen", lambda *_, **__: pytest.fail("used the network"))
    site.build(tmp_path / "second")
    assert contents(tmp_path / "second") == contents(tmp_path / "first")
    assert str(ROOT).encode() not in (tmp_path / "second/sokuchi.html").read_bytes()
