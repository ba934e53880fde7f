"""The page's only map. It moves into the visible view, if that has room for a map, and shows its points."""

import json

from pyscript import document

from page import engine
from page.dom import CoalescedTask, array, by_id, fill, glue, localised, make, on, spawn, translate, window
from page.forms import Form

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from page.files import FileForm
    from page.live import LiveForm

_KINDS = {"ok": "Converted", "marked": "With a warning", "failed": "Not converted"}


class Map:
    def __init__(self, point: "LiveForm", files: "FileForm", fit: "Form") -> None:
        self._point, self._files, self._fit = point, files, fit
        self._widget = by_id("map-widget")
        self._leaflet: Any = None
        self.form = Form("map", self._on_change)
        self._slot = ""  # the `data-map` of the place that the map is in, such as "file"
        self._marked: list[dict[str, Any]] = []  # the data of the answers whose points are marked
        self._clicked = False  # the point to mark came from a click, so the map must not move to it
        self._cursor = ("", "")  # latitude and longitude, in degrees
        self._legend: dict[str, Any] | None = None
        self.refresh = CoalescedTask(self._move_to_view)
        self.redraw = CoalescedTask(self._redraw)
        self._request_reading = CoalescedTask(self._read_at_cursor)
        point.watchers.append(self.refresh)
        files.watchers.append(self.refresh)
        on(window, "hashchange", self.refresh)
        on(window, "language", self.redraw)
        on(by_id("fit-view"), "click", self._copy_bounds_to_fit)

    def _on_change(self, names: "list[str]") -> None:
        """Update the address, and redraw the layer."""
        self.form.update_address()
        self.redraw()

    def _position_data(self) -> "list[dict[str, Any]]":
        """Return the `data` of each answer in the current view that has points to show on the map."""
        reply = (self._files if self._slot == "file" else self._point).reply
        return [answer["data"] for answer in reply.answers if "positions" in answer["data"]] if reply else []

    async def _move_to_view(self) -> None:
        """Move the map into the visible view, if that has a place for it, and mark the view's points.

        The link to GSI's map, the legend and the layer are then brought up to date.
        """
        slot = document.querySelector("[data-view]:not([hidden]) [data-map]")
        if slot is None:
            return
        has_moved, self._slot = self._slot != slot.dataset.map, slot.dataset.map
        data = self._position_data()
        if not await self._load(slot):
            self._slot = ""
            return
        if has_moved:
            slot.append(self._widget)
            self._leaflet.resized()
        # Each reply brings new objects, so their identity tells whether there are new points.
        if has_moved or list(map(id, data)) != list(map(id, self._marked)):
            self._marked = data
            marks = array([part["positions"] for part in data])
            await self._leaflet.mark(marks, self._slot != "map" and not self._clicked)
            if has_moved and (self._slot == "map" or not data):
                self._leaflet.home()
        self._clicked = False
        link = by_id("map-gsi")
        link.hidden = not (data and "position" in data[0])
        if not link.hidden:
            link.href = "https://maps.gsi.go.jp/#16/{:.6f}/{:.6f}/".format(*data[0]["position"])
        self._show_legend()
        self.redraw()

    async def _load(self, slot: "Any") -> bool:
        """Create the Leaflet map in `slot` if there is none yet, and return whether there is one now.

        It loads only after the worker, so that the map never delays a first answer.
        """
        if self._leaflet is None:
            try:
                await glue.engine
                await glue.module("leaflet.js")
                module, css = await glue.module("map.js"), await (await glue.asset("leaflet.css")).text()
                borders = await glue.asset("borders.json")
            except Exception:  # the forms work without a map, and the footer says that a part is missing
                return False
            slot.append(self._widget)
            self._leaflet = module.makeMap(by_id("map"), css, self.redraw, self._hover, self._click)
            await self._leaflet.outline(borders)
        return True

    def _values(self) -> "dict[str, Any]":
        """Return the map form's values, with the grids that its layer needs."""
        values = self.form.values()
        grids = [values["shown"]] + values["grids"] if values["shown"] else values["grids"]
        kept = engine.grids_of("patchjgd", "tohoku2011") if values["layer"] == "corrections" else []
        return dict(values, grids=grids, kept=kept)

    async def _redraw(self) -> None:
        """Have the worker draw the chosen layer for the visible area, and show it with its legend.

        If the job fails, its error takes the legend's place. A map that is hidden or not yet loaded is not
        drawn.
        """
        if self._leaflet is None or not by_id("map").offsetWidth:
            return
        view = self._leaflet.view()
        systems = (self._files if self._slot == "file" else self._point).form.values()
        zone = systems["source"].partition(":")[2] or systems["target"].partition(":")[2]
        values = self._values()
        values.update(json.loads(view))
        if not values["width"] or not values["height"]:  # the layout is changing, and will call again
            return
        self._widget.dataset.drawn = ""
        reply = await engine.run("map", dict(values, zone=zone))
        if reply.files:
            data = reply.answers[0]["data"]
            self._leaflet.show(reply.files[0][1], view, data["lines"])
            self._legend = data["legend"]
            self._widget.dataset.drawn = values["layer"] or "land"
        elif reply.answers:
            self._legend = {"about": reply.answers[0]["diagnostics"][0]["message"]}
        self._show_legend()

    def _show_legend(self) -> None:
        """Show the legend of the layer, and for a file the colours of its points."""
        parts, legend = [], self._legend
        if legend and "colours" in legend:
            bar = make("div.ramp")
            bar.style.background = "linear-gradient(to right, " + ", ".join(legend["colours"]) + ")"
            labels = legend["ticks"][:-1] + [legend["ticks"][-1] + " " + legend["unit"]]
            parts += [bar, make("div.ticks", *[make("span", label) for label in labels])]
        if legend:
            parts.append(make("small", localised(legend["about"])))
        if legend and "regions" in legend:
            keys = [make("li.key." + key["kind"], localised(key["label"])) for key in legend["regions"]]
            parts.append(make("ul.regions", *keys))
        data = self._position_data()
        if self._slot == "file" and data:
            keys = [make("span.key." + kind, translate(_KINDS[kind])) for kind in ("ok", "marked", "failed")]
            if any(part["thinned"] for part in data):
                keys.append(translate("Only a sample of the points is shown."))
            parts.append(make("small.row", *keys))
        fill(by_id("map-legend"), parts)

    def _hover(self, north: str, east: str) -> None:
        """Remember the position of the cursor, and request the layer's value there."""
        self._cursor = north, east
        self._request_reading()

    async def _read_at_cursor(self, source: str = "") -> "dict[str, Any]":
        """Show the layer's value at the cursor, and return the worker's data about that position.

        With a `source` system, the data also hold the position as values for the point form.
        """
        values = dict(self._values(), north=self._cursor[0], east=self._cursor[1], source=source)
        reply = await engine.run("map_reading", values)
        data: dict[str, Any] = reply.answers[0]["data"] if reply.answers else {}
        by_id("map-reading").textContent = data.get("text", "")
        return data

    def _click(self, north: str, east: str) -> None:
        """Start to copy the clicked position into the point form."""
        self._cursor = north, east
        spawn(self._fill_point_form())

    async def _fill_point_form(self) -> None:
        """Show the layer's value at the cursor, and put that position into the point form.

        The form is left alone if the map shows a file, or the position is outside Japan.
        """
        data = await self._read_at_cursor(self._point.form.values()["source"])
        if "point" in data and self._slot != "file":
            self._clicked = True
            self._point.form.choose(data["point"])

    def _copy_bounds_to_fit(self) -> None:
        """Copy the bounds of the visible map into the form that fits a formula."""
        view = json.loads(self._leaflet.view())
        self._fit.choose({side: f"{view[side]:.3f}" for side in ("south", "north", "west", "east")})
