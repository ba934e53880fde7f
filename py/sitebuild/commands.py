"""The commands of build.py."""

import argparse
import contextlib
import os
import shutil
import sys
from pathlib import Path

from sitebuild import site, tohoku, tools
from sitebuild.server import make_server
from sitebuild.tools import ROOT, BuildError

DIST = ROOT / "dist"
_PORTS = range(8000, 8020)
_SLOW_TESTS = ("tests/browser", "tests/sitebuild")


def find_program(kind: str) -> str | None:
    """Return the path of a program that the tests use, such as "chromium", or None if it is not found.

    An environment variable such as SOKUCHI_CHROMIUM takes precedence over PATH.
    """
    names = {
        "chromium": ("chromium", "chromium-browser", "google-chrome"),
        "firefox": ("firefox-esr", "firefox"),
        "libreoffice": ("soffice",),
        "webkit": ("WebKitWebDriver",),
        "xvfb": ("Xvfb",),
    }
    return os.environ.get(f"SOKUCHI_{kind.upper()}") or next(
        filter(None, map(shutil.which, names[kind])), None
    )


def _build(arguments: argparse.Namespace) -> None:
    """Build the site into dist/, with the Tohoku grid if it is wanted and can be had, and print its size."""
    without = [key for key in arguments.without if key != tohoku.KEY]
    wants_tohoku = arguments.command != "test" and without == arguments.without
    site.build(DIST, without, [*(tohoku.fetched() if wants_tohoku else []), *arguments.grid])
    size = (DIST / site.SINGLE_FILE).stat().st_size / 1e6
    print(f"Built dist/, and dist/{site.SINGLE_FILE} ({size:.1f} MB)")


def _serve(arguments: argparse.Namespace) -> None:
    """Build the site, and serve it on the first free port of this machine until Ctrl+C."""
    _build(arguments)
    for port in [arguments.port] if arguments.port else _PORTS:
        try:
            server = make_server(DIST, port)
        except OSError:
            continue
        print(f"Open http://127.0.0.1:{port}/ (Ctrl+C stops)", flush=True)
        with server, contextlib.suppress(KeyboardInterrupt):
            server.serve_forever()
        return
    raise BuildError("The port is in use. Choose another with --port.")


def _python_with_browser(*groups: str) -> Path:
    """Install these dependency groups, and Chromium if it is missing. Return the Python of .cache/venv."""
    python = tools.python(tools.requirements("library", *groups))
    if not find_program("chromium"):
        with contextlib.suppress(BuildError):  # the browser tests then say that it is missing
            tools.run(python, "-m", "playwright", "install", "chromium")
    return python


def _test(arguments: argparse.Namespace) -> None:
    """Run ruff, mypy and pytest. Without `--quick`, build the site first and run the browser tests too."""
    if arguments.quick:
        python = tools.python(tools.requirements("library", "data", "test"))
        arguments.rest += [f"--ignore={folder}" for folder in _SLOW_TESTS]
    else:
        python = _python_with_browser("data", "test")
        _build(arguments)
    for check in (("ruff", "check"), ("ruff", "format", "--check"), ("mypy",), ("pytest", *arguments.rest)):
        tools.run(python, "-m", *check)


def _data(arguments: argparse.Namespace) -> None:
    """Make the grids and the prefecture map in data/ again from their sources."""
    for script in ("sitebuild.grid_data", "sitebuild.prefecture_data"):
        tools.run(tools.python(tools.requirements("library", "data")), "-m", script, ROOT / "data")


def _bench(arguments: argparse.Namespace) -> None:
    """Run the benchmark."""
    tools.run(_python_with_browser("data", "test"), "-m", "benchmark", *arguments.rest)


_COMMANDS = {"build": _build, "serve": _serve, "test": _test, "data": _data, "bench": _bench}
_HELP = """\
build   write the site to dist/ (the default)
serve   build it, and serve it on this machine
test    run ruff, mypy and pytest; other arguments go to pytest
data    make the files in data/ again from their sources
bench   time us against PROJ and the others"""


def main() -> int:
    """Run the command that the arguments name, and return the exit status."""
    parser = argparse.ArgumentParser(description=_HELP, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("command", nargs="?", default="build", choices=_COMMANDS)
    parser.add_argument(
        "--without", action="append", default=[], type=str.lower, metavar="GRID", help="leave one out"
    )
    parser.add_argument(
        "--grid", action="append", default=[], type=Path, metavar="FILE", help="bundle one more"
    )
    parser.add_argument("--port", type=int, help=f"for serve (default: the first free one from {_PORTS[0]})")
    parser.add_argument("--quick", action="store_true", help="for test: no browsers, builds or installs")
    arguments, rest = parser.parse_known_args()
    if rest and arguments.command not in ("test", "bench"):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    arguments.rest = rest
    try:
        _COMMANDS[arguments.command](arguments)
    except BuildError as error:
        print(error, file=sys.stderr)
        return 1
    return 0
