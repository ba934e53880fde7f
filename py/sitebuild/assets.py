"""Collects everything that the page loads, by name and not yet compressed."""

import json
import re
import struct
import tempfile
from collections import ChainMap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sitebuild import bytecode, licences, tools, wheels, zips
from sitebuild.tools import NODE_MODULES, ROOT, BuildError

_MICROPYTHON = NODE_MODULES / "@micropython/micropython-webassembly-pyscript"
_PYODIDE = NODE_MODULES / "pyodide"
# Pyodide as one classic script, because a page opened from file:// cannot start a module worker.
_PYODIDE_ENTRY = """
import { loadPyodide } from "pyodide/pyodide.mjs";
import createPyodideModule from "pyodide/pyodide.asm.mjs";
self.loadPyodide = (options) => loadPyodide({ ...options, createPyodideModule });
"""
# Parts of PyScript that it loads on demand, and that the page never asks for.
_UNUSED_PYSCRIPT = ("./codemirror*", "./xterm*", "./zip-*", "./toml-*", "./py-*", "./donkey-*", "./index-*")
# Parts of numpy and of the standard library that nothing in the page imports.
_UNUSED_NUMPY = re.compile(
    r"numpy/(f2py|fft|random|polynomial|testing|distutils|_pyinstaller|_core/(include|lib))/"
    r"|.*(/RECORD$|/conftest\.py|/tests/|\.pyi$|\.pxd$|lapack_lite\.|/licenses/)"
)
_ONLY_DOCSTRINGS = ("numpy/_core/_add_newdocs.py", "numpy/_core/_add_newdocs_scalars.py")
_UNUSED_STANDARD = re.compile(
    r"(pydoc|_pyrepl|unittest|doctest|pdb|bdb|multiprocessing|xmlrpc|wsgiref|dbm|sqlite3/__main__|mailbox|imaplib|smtplib"
    r"|ftplib|poplib|_pydecimal|_pydatetime|_pyio|optparse|pickletools|zoneinfo|http/(server|cookiejar)"
    r"|configparser|plistlib|socketserver|logging/(config|handlers)|xml/dom|wave|netrc|shelve|fileinput|filecmp"
    r"|pstats|c?[pP]rofile|trace\.|timeit|modulefinder|compileall|pyclbr|tabnanny|zipapp"
    r"|difflib|tarfile|argparse)"
)
# Parts of our code that the page fetches only when they are needed. Each key is the module whose import
# triggers the download, and its pattern matches the files of that part.
_ON_DEMAND = {
    "sokuchi.app.jobs.network": r"sokuchi/(survey/adjustment/|app/jobs/network/|importers/network/"
    r"|messages/(network|fieldbook|template))",
    **{
        f"sokuchi.formats.{name}.{module}": rf"sokuchi/formats/{name}/(?!__init__)"
        for name, module in (
            ("xlsx", "converting"),
            ("las", "cloud"),
            ("dxf", "drawing"),
            ("world", "fitting"),
            ("landxml", "design"),
            ("geopackage", "layers"),
        )
    },
    "sokuchi.app.jobs.inspecting": r"sokuchi/(app/plans/|app/jobs/inspecting"
    r"|messages/(plan|reason|setting)\.)",
    "sokuchi.app.jobs.recut": r"sokuchi/(formats/dm/recut/|app/jobs/recut|messages/recut)",
}


def _compiled_zip(files: Mapping[str, bytes], unused: re.Pattern[str] | None = None) -> bytes:
    """Return a zip of the files, with Python compiled to bytecode.

    Files whose names match `unused` are left out.
    """
    return zips.write(
        bytecode.compiled({n: data for n, data in files.items() if not (unused and unused.match(n))})
    )


def _bundle(name: str, entry: str, **options: object) -> bytes:
    """Return the JavaScript `entry` bundled and minified by esbuild. The result is cached under `name`."""
    settings = {
        "stdin": {"contents": entry, "resolveDir": "."},
        "bundle": True,
        "minify": True,
        "write": False,
    }
    settings |= {"define": {"import.meta.url": '"https://sokuchi.invalid/"'}, "logLevel": "error", **options}
    script = "const {buildSync} = require('esbuild');"
    script += (
        f"const [out] = buildSync({{...{json.dumps(settings)}, absWorkingDir: process.cwd()}}).outputFiles;"
    )
    script += "process.stdout.write(out.text);"
    return tools.cached(name, [tools.npm_packages(), script], lambda: tools.node("-e", script).encode())


def _read_sources(folder: Path, base: Path) -> dict[str, bytes]:
    """Return the Python, TOML and CSS files under `folder`, keyed by their paths relative to `base`."""
    paths = (path for path in folder.rglob("*") if path.suffix in (".py", ".toml", ".css"))
    return {path.relative_to(base).as_posix(): path.read_bytes() for path in paths}


def _json(value: object) -> bytes:
    return json.dumps(value, sort_keys=True, ensure_ascii=False).encode()


def program(source: Path) -> dict[str, bytes]:
    """Return every asset but the grids, by name: the runtimes, the libraries, and our code from `source`."""
    tools.npm_packages()
    lock = wheels.pyodide_lock()
    numpy = zips.read(wheels.numpy_wheel()) | dict.fromkeys(_ONLY_DOCSTRINGS, b"")
    optional = {
        module: {
            name: data for wheel in wheels.pure_wheels(module) for name, data in zips.read(wheel).items()
        }
        for module in ("openpyxl", "xlrd")
    }
    page, library = (_read_sources(source / "py" / name, source / "py") for name in ("page", "sokuchi"))
    for module, pattern in _ON_DEMAND.items():
        optional[module] = {name: data for name, data in library.items() if re.match(pattern, name)}
    return {
        "micropython.mjs": (_MICROPYTHON / "micropython.mjs").read_bytes(),
        "micropython.wasm": (_MICROPYTHON / "micropython.wasm").read_bytes(),
        "pyscript.mjs": _bundle(
            "pyscript", 'import "@pyscript/core/js";', format="esm", external=_UNUSED_PYSCRIPT
        ),
        "page.json": _json({name: data.decode() for name, data in page.items()}),
        "worker.js": (source / "static/js/worker.js").read_bytes(),
        "map.js": (source / "static/js/map.js").read_bytes(),
        **{name: (ROOT / "data" / name).read_bytes() for name in ("places.json", "borders.json")},
        "leaflet.js": _bundle("leaflet", 'import "leaflet";', format="iife"),
        # Its rules for images are removed. They belong to controls that we do not use.
        "leaflet.css": re.sub(
            rb"[\w-]+: url\(.*?\);", b"", (NODE_MODULES / "leaflet/dist/leaflet.css").read_bytes()
        ),
        "pyodide.js": _bundle(
            "pyodide", _PYODIDE_ENTRY, format="iife", external=["node:*", "ws"], keepNames=True
        ),
        "pyodide.asm.wasm": (_PYODIDE / "pyodide.asm.wasm").read_bytes(),
        "python_stdlib.zip": _compiled_zip(
            zips.read((_PYODIDE / "python_stdlib.zip").read_bytes()), _UNUSED_STANDARD
        ),
        "pyodide-lock.json": _json(lock | {"packages": {}}),
        "numpy.zip": _compiled_zip(numpy, _UNUSED_NUMPY),
        "sokuchi.zip": _compiled_zip(
            library, re.compile("|".join([*_ON_DEMAND.values(), "sokuchi/app/(cli/|library)"]))
        ),
        **{f"{module}.zip": _compiled_zip(files) for module, files in optional.items()},
        "licences.json": _json(licences.collect(ChainMap(numpy, *optional.values()))),
    }


def grids(without: Sequence[str], extra: Sequence[Path]) -> tuple[dict[str, bytes], list[dict[str, Any]]]:
    """Return the packed grids by asset name, and the entries of the page's list of grids.

    The grids named in `without` are listed but not included. The files in `extra` are packed and added.
    """
    bundled = {path.stem: path.read_bytes() for path in sorted((ROOT / "data").glob("*.grid"))}
    if unknown := set(without) - set(bundled):
        raise BuildError(f"--without takes one of {', '.join(bundled)}, not {', '.join(unknown)}.")
    files = {f"{key}.grid": data for key, data in bundled.items() if key not in without}
    listed = [
        _describe_grid(data) | {"bundled": key, "absent": key in without} for key, data in bundled.items()
    ]
    for path in extra:
        with tempfile.TemporaryDirectory() as folder:
            python = tools.python(tools.requirements("library"))
            tools.run(python, "-m", "sokuchi", "grid", "pack", path.resolve(), "-o", folder, quiet=True)
            for data in map(Path.read_bytes, sorted(Path(folder).iterdir())):
                name = f"grid-{data[-4:].hex()}"  # its checksum, as for a grid that the user adds
                if name not in files:
                    listed.append(_describe_grid(data) | {"id": name})
                files[name] = data
    return files, listed


def _describe_grid(packed: bytes) -> dict[str, Any]:
    """Return the name, family, version, extent and period from the header of a packed grid."""
    (length,) = struct.unpack_from("<I", packed, 16)
    header = json.loads(packed[20 : 20 + length])
    return {key: header[key] for key in ("name", "family", "version", "extent", "period") if key in header}
