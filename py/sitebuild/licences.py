"""The licences of everything that the page carries."""

import json
from collections.abc import Mapping

from sitebuild.tools import NODE_MODULES, ROOT


def collect(wheel_files: Mapping[str, bytes]) -> list[tuple[str, str]]:
    """Return (title, text) for our licence and those of all the wheels and npm packages in the page.

    static/licences holds the texts that their packages do not ship.
    """
    found = {"sokuchi": (ROOT / "LICENSE").read_text(encoding="utf-8")}
    for path in sorted((ROOT / "static/licences").iterdir()):
        found[path.stem] = path.read_text(encoding="utf-8")

    for name, data in sorted(wheel_files.items()):
        folder, _, rest = name.partition(".dist-info/")
        if rest and "licen" in rest.lower():
            title = folder.replace("-", " ")
            found[title] = found.get(title, "") + data.decode("utf-8", "replace") + "\n"

    # PyScript's bundle holds its dependencies, so every run-time package of the lock file is listed.
    for folder, entry in json.loads((ROOT / "package-lock.json").read_bytes())["packages"].items():
        if folder and not entry.get("dev") and not entry.get("optional"):
            texts = [
                path for path in sorted((ROOT / folder).iterdir()) if path.name.lower().startswith("licen")
            ]
            title = f"{(ROOT / folder).relative_to(NODE_MODULES).as_posix()} {entry['version']}"
            found[title] = texts[0].read_text(encoding="utf-8") if texts else entry.get("license", "")
    return list(found.items())
