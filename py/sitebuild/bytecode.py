"""Compiles Python sources to Pyodide's bytecode, so that the page does not compile them at every start."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

from sitebuild import tools, zips

# Runs inside Pyodide, under Node: bytecode belongs to one version of Python. Docstrings are dropped.
_COMPILER = """
import importlib.util, marshal, warnings, zipfile
warnings.simplefilter("ignore")
with zipfile.ZipFile("/in.zip") as sources, zipfile.ZipFile("/out.zip", "w") as compiled:
    for name in sources.namelist():
        code = compile(sources.read(name), name, "exec", dont_inherit=True, optimize=2)
        compiled.writestr(name + "c", importlib.util.MAGIC_NUMBER + bytes(12) + marshal.dumps(code))
"""
_DRIVER = """
const fs = require("fs"), [compiler, path] = process.argv.slice(1);
require("pyodide").loadPyodide({ env: { PYTHONHASHSEED: "0" } }).then((pyodide) => {
  pyodide.FS.writeFile("/in.zip", fs.readFileSync(path));
  pyodide.runPython(fs.readFileSync(compiler, "utf8"));
  fs.writeFileSync(path, pyodide.FS.readFile("/out.zip"));
});
"""


def compiled(files: Mapping[str, bytes]) -> dict[str, bytes]:
    """Return the same files, with a .pyc in place of each .py."""
    sources = zips.write({name: data for name, data in files.items() if name.endswith(".py")})

    def make() -> bytes:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "compiler.py").write_text(_COMPILER)
            (folder / "files.zip").write_bytes(sources)
            tools.node("-e", _DRIVER, folder / "compiler.py", folder / "files.zip")
            return (folder / "files.zip").read_bytes()

    bytecode = zips.read(tools.cached("bytecode", [tools.npm_packages(), _COMPILER, sources], make))
    return {name: data for name, data in files.items() if not name.endswith(".py")} | bytecode
