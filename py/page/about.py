"""The About view, which lists the versions and the licences."""

import json

from page.dom import by_id, fill, glue, make, site, translate
from page.grids import title


async def show() -> None:
    """Show the versions of the program and its grids, and load the licence texts on the first visit."""
    grids = [title(grid) for grid in site["grids"] if not grid.get("absent")]
    by_id("versions").textContent = " · ".join(["sokuchi " + site["version"]] + grids)
    holder = by_id("licences")
    if holder.querySelector("details"):
        return
    try:
        licences = json.loads(await (await glue.asset("licences.json")).text())
    except Exception:
        fill(
            holder,
            [translate("A part of the calculator could not be loaded. Check the connection and try again.")],
        )
        return
    fill(
        holder,
        [make("details", make("summary", name), make("pre", text, tabindex="0")) for name, text in licences],
    )
