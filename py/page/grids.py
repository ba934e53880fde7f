"""The list of grids: the site's own, and those that the user adds and this browser keeps."""

import json

import js

from page import answers, engine, news, storage
from page.dom import (
    button,
    by_id,
    clear_downloads,
    download_link,
    fill,
    find_all,
    glue,
    make,
    on,
    site,
    spawn,
    translate,
    window,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from page.forms import Form

    Entry = dict[str, Any]

RECORD_VERSION = 1  # of {version, id, info, blob} in IndexedDB; `info` is JSON and `blob` a packed grid
_FAMILIES = {
    "tky2jgd": "Tokyo Datum → JGD2000",
    "tohoku2011": "JGD2000 → JGD2011",
    "patchjgd": "Earthquake correction",
    "patchjgd_h": "Earthquake correction of elevations",
    "height_revision": "Elevations 2011 → 2024",
    "semidynamic": "Reference epoch → current epoch",
    "pos2jgd": "Reference epoch → current epoch",
    "geoid": "Geoid or island correction",
}
# These have a fixed place in the chain and do nothing elsewhere, so they start ticked.
_TICKED_AT_FIRST = ("tky2jgd", "tohoku2011", "height_revision", "geoid")
_INFO_KEYS = ("name", "family", "version", "extent", "period")
_NOT_HORIZONTAL = ("patchjgd_h", "height_revision", "geoid")


def title(grid: "Entry") -> str:
    """Return the grid's name, with its version if it has one."""
    return str(grid["name"] + (" Ver." + grid["version"] if grid["version"] else ""))


class Grids:
    """Manages the list of grids, and their controls in the forms. `refresh` runs the forms again."""

    def __init__(self, forms: "list[Form]", refresh: "Callable[[], None]") -> None:
        self._forms, self._refresh = forms, refresh
        self._entries = engine.grid_entries
        on(window, "language", self.show)

    async def open(self) -> None:
        """List the site's grids and those stored in this browser, and show them."""
        for grid in site["grids"]:
            self._add_to_list(grid)
        try:
            records = await glue.store("getAll")
        except Exception:  # storage is denied; adding a grid says so
            records = []
        for record in records:
            if record.version == RECORD_VERSION:
                engine.user_grids[record.id] = record.blob
                self._add_to_list(dict(json.loads(record.info), id=record.id, added=True))
        self.show()

    def _add_to_list(self, grid: "Entry") -> None:
        """Add a grid to the list unless it is there, and tick it if its family is always safe to use."""
        if "id" in grid and any(entry.get("id") == grid["id"] for entry in self._entries):
            return
        self._entries.append(grid)
        if "id" in grid and grid["family"] in _TICKED_AT_FIRST:
            self._tick(grid, self._forms)

    def _tick(self, grid: "Entry", forms: "list[Form]") -> None:
        """Tick a grid in each of these forms that can use it.

        Ticking a Tohoku grid unticks any other Tohoku grid, since the site and the user may each supply one.
        """
        rivals = engine.grids_of("tohoku2011") if grid["family"] == "tohoku2011" else [grid["id"]]
        for form in forms:
            if grid["family"] == "geoid" or form.element.querySelector(".grid-choices"):
                form.grids = [name for name in form.grids if name not in rivals] + [grid["id"]]

    async def add(self, file: "Any", is_wanted_here: bool) -> None:
        """Pack a dropped grid file in the worker, store and list its grids, and run the forms again.

        A new grid replaces any that the user added earlier under the same title. If `is_wanted_here`, it is
        ticked in the visible forms. The banner shows the progress, and then what was added or why the file
        was refused.
        """
        reply = await engine.run("grid_pack", {}, [file], news.show_progress(file.name, engine.cancel))
        notices = answers.render(reply.answers, lambda _: None) if reply.refused else []
        for answer, (_, blob) in zip(reply.answers, reply.files):
            info = {key: answer["data"][key] for key in _INFO_KEYS if key in answer["data"]}
            grid: Entry = dict(info, id="grid-" + answer["data"]["checksum"], added=True)
            added = [entry for entry in self._entries if entry.get("added")]
            for old in [entry for entry in added if title(entry) == title(grid)]:
                await self._forget(old)
            engine.user_grids[grid["id"]] = blob
            self._add_to_list(grid)
            if is_wanted_here:
                self._tick(
                    grid,
                    [form for form in self._forms if form.element.closest("[data-view][hidden]") is None],
                )
            notices.append(await self._store(grid, json.dumps(info), blob, is_wanted_here))
        news.show(notices)
        self.show()
        self._refresh()

    async def _store(self, grid: "Entry", info: str, blob: "Any", is_ticked: bool) -> "Any":
        """Store a grid in IndexedDB, and return a notice that says how to use it, or that storing failed.

        Once it is stored, the browser is asked to make the storage persistent, for which it may prompt the
        user.
        """
        record = js.Object.new()
        record.version, record.id, record.info, record.blob = RECORD_VERSION, grid["id"], info, blob
        added = translate("Added {}: {}.").format(title(grid), translate(_FAMILIES[grid["family"]]))
        if grid["family"] == "patchjgd" and not is_ticked:
            added += " " + translate("It is used where it is due. To use it in any case, tick it.")
        elif grid["family"] not in _TICKED_AT_FIRST and not is_ticked:
            added += " " + translate("To use it, tick it under “Method, heights and corrections”.")
        try:
            await glue.store("put", record, grid["id"])
        except Exception:
            return make(
                "p.notice.warning",
                added
                + " "
                + translate("Storage is full or denied, so it lasts only until you close this page."),
            )
        spawn(storage.request_persistence(may_prompt=True))
        return make("p.notice.info", added)

    async def _forget(self, grid: "Entry") -> None:
        """Remove a grid from the list and from storage, and untick it in every form, without redrawing."""
        self._entries.remove(grid)
        engine.user_grids.pop(grid["id"], None)
        for form in self._forms:
            form.grids = [name for name in form.grids if name != grid["id"]]
        try:
            await glue.store("delete", grid["id"])
        except Exception:  # it was never stored
            pass

    async def _remove(self, grid: "Entry") -> None:
        """Delete an added grid, tick any Tohoku grid that it had replaced, and run the forms again."""
        await self._forget(grid)
        for other in self._entries:
            if other["family"] == grid["family"] == "tohoku2011":
                self._tick(other, self._forms)
        self.show()
        self._refresh()

    async def _export(self, grid: "Entry") -> None:
        """Convert a grid to NTv2 in the worker, and show the download links."""
        values = {"bundled": grid["bundled"]} if "bundled" in grid else {"grids": [grid["id"]]}
        reply = await engine.run("grid_ntv2", values, None, news.show_progress(title(grid), engine.cancel))
        news.show([])
        result = by_id("grid-result")
        clear_downloads(result)
        links = [download_link(name, blob, ".primary") for name, blob in reply.files]
        fill(result, [make("div.rule", *links)] + answers.render(reply.answers, lambda _: None))
        result.scrollIntoView(False)

    def show(self) -> None:
        """Redraw the list of grids, and the grid checkboxes and selects of every form."""
        fill(by_id("grid-list"), [self._render_row(grid) for grid in self._entries])
        usable = [grid for grid in self._entries if "id" in grid]
        for form in self._forms:
            for holder in find_all(form.element, ".grid-choices"):
                labels = {grid["id"]: title(grid) for grid in usable}
                names = [grid["id"] for grid in usable] + [name for name in form.grids if name not in labels]
                fill(holder, [_checkbox(name, labels.get(name, name), name in form.grids) for name in names])
            for select in find_all(form.element, '[name="geoid_model"]'):
                _update_options(
                    select,
                    [(grid["name"].lower(), grid["name"]) for grid in usable if grid["family"] == "geoid"],
                )
            for select in find_all(form.element, '[name="shown"]'):
                _update_options(
                    select,
                    [(grid["id"], title(grid)) for grid in usable if grid["family"] not in _NOT_HORIZONTAL],
                )

    def _render_row(self, grid: "Entry") -> "Any":
        """Return the list item that describes a grid, with its Export and Remove buttons."""
        if grid.get("added"):
            origin = "Added by you"
        elif grid.get("absent"):
            origin = "Left out of this site: get it from GSI"
        else:
            origin = "Bundled"
        extent = "{:.1f}°–{:.1f}°N, {:.1f}°–{:.1f}°E".format(*grid["extent"])
        period = [translate("For {} to {}").format(*grid["period"])] if "period" in grid else []
        about = " · ".join([translate(_FAMILIES[grid["family"]]), extent] + period + [translate(origin)])
        actions = make("div.row")
        if grid["family"] not in _NOT_HORIZONTAL and not grid.get("absent"):
            actions.append(button(translate("Export as NTv2"), lambda: self._export(grid), ".quiet"))
        if grid.get("added"):
            actions.append(button(translate("Remove"), lambda: self._remove(grid), ".quiet"))
        return make("li", make("span", make("b", title(grid)), make("small", about)), actions)


def _checkbox(name: str, label: str, ticked: bool) -> "Any":
    """Return a labelled checkbox for the grid whose id is `name`."""
    box = make("input", type="checkbox", name="grids", value=name)
    box.checked = ticked
    return make("label.check", box, label)


def _update_options(select: "Any", options: "list[tuple[str, str]]") -> None:
    """Make a select's options for added grids match these (value, label) pairs. Other options stay."""
    for option in find_all(select, "[data-own]"):
        if option.value not in dict(options):
            option.remove()
    offered = [option.value for option in find_all(select, "option")]
    for value, label in options:
        if value not in offered:
            select.append(make("option", label, value=value, data_own=""))
