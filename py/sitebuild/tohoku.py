"""The 2011 Tohoku grid for a site, fetched from GSI once and then taken from the cache."""

import os
from pathlib import Path

from sitebuild import tools
from sitebuild.wheels import SKIP_OFFICIAL

KEY = "tohoku2011"
_NAME = "touhokutaiheiyouoki2011"


def fetched(folder: Path = tools.CACHE / "gsi") -> list[Path]:
    """Return the packed Tohoku grid as a list of paths, downloading it if `folder` does not hold it yet.

    If it cannot be had, print the reason and return an empty list.
    """
    if os.environ.get(SKIP_OFFICIAL):
        print(f"The Tohoku grid is not bundled, since {SKIP_OFFICIAL} is set.")
        return []
    if not any(folder.glob("*.grid")):
        command = (tools.python(tools.requirements("library")), "-m", "sokuchi", "grid", "fetch", _NAME)
        try:
            tools.run(*command, "--lang", "en", quiet=True, variables={"SOKUCHI_GRIDS": str(folder)})
        except tools.BuildError as error:
            print("The Tohoku grid is not bundled:", str(error).splitlines()[0].removeprefix("error: "))
    return sorted(folder.glob("*.grid"))
