"""Builds dist/, with the hosted page and the single-file version.

Both are the same HTML document, but the hosted page downloads its assets and the single file embeds them.
"""

import base64
import gzip
import hashlib
import json
import re
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

from sitebuild import assets, markup, tools
from sitebuild.tools import ROOT

SINGLE_FILE = "sokuchi.html"
_GZIP_HEADER = b"\x1f\x8b\x08\0\0\0\0\0\0\xff"  # no time, and no sign of the system that built it
_HOSTED_ONLY = re.compile(r"[ ]*<!-- hosted -->.*?<!-- /hosted -->\n", re.DOTALL)


def _compress(data: bytes) -> bytes:
    """Return the data gzipped, with a fixed header so that every build gives the same bytes."""
    return tools.cached("gzip", [data], lambda: _GZIP_HEADER + gzip.compress(data, 9)[len(_GZIP_HEADER) :])


def _integrity(data: bytes) -> str:
    """Return the data's SHA-256 in the form that integrity attributes and security policies use."""
    return "sha256-" + base64.b64encode(hashlib.sha256(data).digest()).decode()


def _security_policy(page: str, papers_style: str, hosted: bool) -> str:
    """Return the page's Content Security Policy, which allows no other origin.

    PyScript and Emscripten need eval, and the import map's shim needs data:. A document that is shown in a
    frame inherits the policy, so the hash of its style sheet is listed too.
    """

    def hashes(pattern: str) -> str:
        return " ".join(f"'{_integrity(text.encode())}'" for text in re.findall(pattern, page, re.DOTALL))

    same_origin = "'self' " if hosted else ""
    scripts = hashes(r'<script(?: type="importmap")?>(.*?)</script>')
    rules = {
        "default-src": "'none'",
        "script-src": f"{scripts} blob: data: 'unsafe-eval'",
        "style-src": hashes(r"<style>(.*?)</style>") + f" '{_integrity(papers_style.encode())}'",
        "img-src": f"{same_origin}blob: data:",
        "connect-src": f"{same_origin}blob: data:",
        "worker-src": f"{same_origin}blob:",
        "manifest-src": same_origin.strip() or "'none'",
        "base-uri": "'none'",
        "form-action": "'none'",
    }
    return "; ".join(f"{name} {sources}" for name, sources in rules.items())


def _render_page(source: Path, site: Mapping[str, object], embedded: Mapping[str, bytes] | None) -> bytes:
    """Return the page's HTML with its style, scripts, settings and security policy inline.

    With `embedded` assets, this is the single file. With None, it is the hosted page.
    """

    def read(name: str) -> str:
        return (source / name).read_text(encoding="utf-8")

    page = markup.assembled(source)
    page = _HOSTED_ONLY.sub("", page) if embedded else re.sub(r"[ ]*<!-- /?hosted -->\n", "", page)
    page = re.sub(r'<link rel="stylesheet" href="(.*?)">', lambda m: f"<style>\n{read(m[1])}</style>", page)
    page = re.sub(r'<script src="(.*?)"></script>', lambda m: f"<script>\n{read(m[1])}</script>", page)
    icon = base64.b64encode(read("static/icons/icon.svg").encode()).decode()
    page = page.replace('"static/icons/icon.svg"', f'"data:image/svg+xml;base64,{icon}"')
    settings = {**site, "embedded": bool(embedded), "japanese": json.loads(read("static/ja.json"))}
    page = page.replace(
        "{policy}",
        _security_policy(page, read("py/sokuchi/survey/papers/papers.css"), hosted=not embedded),
        1,
    )
    page = page.replace("{site}", json.dumps(settings, ensure_ascii=False).replace("<", "\\u003c"), 1)
    # The assets come after everything else, so that the forms show while the browser is still reading them.
    needed_first = re.findall(r'"([\w.-]+)"', read("static/js/boot.js"))
    blocks = "".join(
        f'<script type="application/gzip" id="asset:{name}">{base64.b64encode(data).decode()}</script>\n'
        for name, data in sorted((embedded or {}).items(), key=lambda item: item[0] not in needed_first)
    )
    return page.replace("</body>", f"{blocks}</body>").encode()


def build(
    folder: Path, without: Sequence[str] = (), extra_grids: Sequence[Path] = (), source: Path = ROOT
) -> None:
    """Build the site from the checkout at `source` into `folder`, replacing what is there."""
    grid_files, grid_list = assets.grids(without, extra_grids)
    plain = assets.program(source) | grid_files
    packed = {name: _compress(data) for name, data in plain.items()}
    # .bin is a type that every web server will serve as it stands.
    entries = {
        name: {
            "file": f"assets/{name}.{tools.digest(data)[:16]}.bin",
            "size": len(data),
            "length": len(plain[name]),
        }
        for name, data in packed.items()
    }
    version = (source / "py/sokuchi/version.py").read_text().split('"')[1]
    site = {"version": version, "assets": entries, "grids": grid_list, "formats": markup.formats(source)}

    shell = {"index.html": _render_page(source, site, None)}
    shell["manifest.json"] = (source / "static/manifest.json").read_bytes()
    # Not in a folder icons/, which a stock Apache hides behind its own at the root of a site.
    shell |= {path.name: path.read_bytes() for path in sorted((source / "static/icons").glob("*.png"))}
    release = {"assets": entries, "shell": {name: _integrity(data) for name, data in shell.items()}}
    scripts = [
        (source / "static/js" / name).read_text(encoding="utf-8")
        for name in ("assets.js", "service-worker.js")
    ]

    files = shell | {str(entries[name]["file"]): data for name, data in packed.items()}
    files["service-worker.js"] = "\n".join([f"const release = {json.dumps(release)};", *scripts]).encode()
    files[SINGLE_FILE] = _render_page(source, site, packed)
    shutil.rmtree(folder, ignore_errors=True)
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
