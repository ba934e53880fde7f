"""Assembles the page's HTML from index.html, its views, and the library's list of file formats."""

import json
import re
from html import escape
from pathlib import Path
from typing import Any

from sitebuild import tools

_INCLUDE = re.compile(r"[ ]*<!-- include (\S+) -->\n")
_DESCRIBE = """
import json
from sokuchi.formats import FORMATS
print(json.dumps({f.name: {"title": f.title, "options": f.options, "saves_as": f.saves_as} for f in FORMATS}))
"""


def formats(source: Path) -> dict[str, dict[str, Any]]:
    """Return the title, options and output formats of each file format of the library at `source`.

    The library is asked in a subprocess, because the build itself runs without numpy.
    """

    def ask() -> bytes:
        python = tools.python(tools.requirements("library"))
        return tools.run(python, "-c", _DESCRIBE, quiet=True, folder=source / "py").encode()

    code = [path.read_bytes() for path in sorted((source / "py/sokuchi").rglob("*.py"))]
    described: dict[str, dict[str, Any]] = json.loads(tools.cached("formats", [_DESCRIBE, *code], ask))
    return described


def assembled(source: Path) -> str:
    """Return index.html with its views included and the lists of file formats filled in."""

    def read(name: str) -> str:
        return (source / name).read_text(encoding="utf-8")

    page = _INCLUDE.sub(lambda match: read(match[1]), read("index.html"))
    titles = {name: escape(about["title"]) for name, about in formats(source).items()}
    names = sorted(titles, key=lambda name: titles[name].lower())
    options = "".join(f'<option value="{name}" data-name>{titles[name]}</option>' for name in names)
    listed = ", ".join(f"<span data-name>{titles[name]}</span>" for name in names)
    return page.replace("{format-options}", options).replace("{format-titles}", listed)
