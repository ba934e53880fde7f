"""Reads a form's controls as the values of a job, and mirrors them in the URL's fragment (after #)."""

import json

import js
from pyscript import document

from page import engine, memory
from page.dom import by_id, find_all, make, on, window

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_SYSTEMS = ("source", "target", "system")  # each is two selects: NAME_datum and NAME_zone
# A link that leaves out one of these empties it.
_TYPED_VALUES = (
    "north",
    "east",
    "height",
    "number",
    "sheets",
    "code",
)
_LISTS = ("add", "grids")  # checkboxes that share a name
_NAMES_IN_LINKS = {"source": "from", "target": "to"}
_BOOLEANS = {"true": True, "false": False}


def _default_value(select: "Any") -> str:
    """Return a select's default value in the HTML, or an empty string for any other kind of control."""
    if select.tagName != "SELECT":
        return ""
    return str(select.getAttribute("data-default") or select.firstElementChild.value)


def _typed_value(control: "Any", text: str) -> "str | bool":
    """Convert a control's submitted text to the type that the job expects.

    A ticked checkbox becomes True, and a select's "true" or "false" becomes a boolean. Other text is
    unchanged.
    """
    if control.type == "checkbox":
        return True
    if control.type == "select-one":
        return _BOOLEANS.get(text, text)
    return text


class Form:
    """One form of the page.

    `changed` is called with the names of the values that the user has just changed.
    """

    def __init__(self, name: str, changed: "Callable[[list[str]], None]") -> None:
        self.name = name
        self.element = by_id(name + "-form")
        self.changed = changed
        self.hidden_values: dict[str, Any] = {}  # values that have no control
        self.grids: list[str] = []  # in the order ticked
        self.watchers: list[Callable[[Form, list[str]], None]] = []  # not called when a link is followed
        self._defaults = self.values()
        # The source zone before the latest change, which tells whether the target zone was the same.
        self._source_zone = self._defaults.get("source", "").partition(":")[2]
        self.element.addEventListener("input", self._on_input)
        for swap in find_all(self.element, ".swap"):
            on(swap, "click", self._swap)
        for preset in find_all(self.element, "[data-set]"):
            preset.addEventListener("click", lambda event: self.choose(json.loads(event.target.dataset.set)))

    def control(self, name: str) -> "Any":
        """Return the form's control of this name, or None."""
        return self.element.querySelector('[name="' + name + '"]')

    def values(self) -> "dict[str, Any]":
        """Return the form's values by name. A system's two selects are joined, as in `tokyo:9`."""
        values: dict[str, Any] = {"add": []}
        for name, value in json.loads(js.JSON.stringify(js.Array["from"](js.FormData.new(self.element)))):
            if name == "add":
                values[name].append(value)
            else:
                values[name] = _typed_value(self.control(name), value)
        for name in _SYSTEMS:
            if name + "_datum" in values:
                datum, zone = values.pop(name + "_datum"), values.pop(name + "_zone")
                values[name] = datum + ":" + zone if zone else datum
        values["grids"] = list(self.grids)
        values.update(self.hidden_values)
        return values

    def job_values(self) -> "dict[str, Any]":
        """Return the form's values to send with a job.

        If the form has a survey date, the extra value `kept` lists the unticked earthquake grids. The job
        applies such a grid only where the survey date calls for it.
        """
        values = self.values()
        kept = engine.grids_of("patchjgd") if "surveyed" in values else []
        return dict(values, kept=[name for name in kept if name not in self.grids])

    def is_default(self, name: str) -> bool:
        """Return whether a control still has its default value from the HTML.

        The user may have changed it before Python was loaded.
        """
        if name not in _SYSTEMS:
            return not self.control(name).value
        selects = [self.control(name + part) for part in ("_datum", "_zone")]
        return all(select.value == _default_value(select) for select in selects)

    def reset(self, names: "tuple[str, ...]") -> None:
        """Reset the named coordinate systems and job details to their defaults.

        Names that this form lacks are skipped. If anything was reset, `changed` is called with `["reset"]`.
        The watchers are not called.
        """
        present = [name for name in names if name in self._defaults]
        for name in present:
            parts = [name + "_datum", name + "_zone"] if name in _SYSTEMS else []
            self.set(name, ":".join(_default_value(self.control(part)) for part in parts))
        if present:
            self.changed(["reset"])

    def _report_change(self, names: "list[str]") -> None:
        """Report the names of the changed values to the watchers, and then to `changed`."""
        for watcher in self.watchers:
            watcher(self, names)
        self.changed(names)

    def is_filled(self) -> bool:
        """Return whether every required control has a value."""
        return all(control.value.strip() for control in find_all(self.element, "[required]"))

    def set(self, name: str, value: "Any") -> None:
        """Put a value into its control without reporting a change.

        A value without a control goes to `hidden_values`.
        """
        if name in _SYSTEMS:
            datum, _, zone = ("wgs84:webmercator" if value == "webmercator" else value).partition(":")
            self.set(name + "_datum", datum)
            self.set(name + "_zone", zone)
            if name == "source":
                self._source_zone = zone
        elif name in _LISTS:
            if name == "grids":
                self.grids = list(value)
            for box in find_all(self.element, '[name="' + name + '"]'):
                box.checked = box.value in value
        elif (control := self.control(name)) is None:
            self.hidden_values[name] = value
        elif control.type == "checkbox":
            control.checked = value in (True, "true")
        else:
            control.value = value
            if control.value != value:  # the select has no such option, so add it and let the job judge it
                control.append(make("option", value, value=value))
                control.value = value

    def choose(self, options: "dict[str, Any]") -> None:
        """Apply options as if the user had set them, for example as the answer to a question.

        An empty survey date only moves the focus to that control, for the user to fill in.
        """
        if options.get("surveyed") == "":
            self._reveal("surveyed")
            self.control("surveyed").focus()
            return
        for name, value in options.items():
            self.set(name, value)
            self._reveal(name)
        self._report_change(list(options))

    def _reveal(self, name: str) -> None:
        """Open the folded section that holds a control, so that a setting in force is not hidden."""
        control = self.control(name)
        section = None if control is None else control.closest("details")
        if section is not None:
            section.open = True

    def _on_input(self, event: "Any") -> None:
        """Handle an edit of a control, and report the name of the changed value.

        This also tracks which grids are ticked, and changes the target zone along with the source zone if
        they were the same.
        """
        control = event.target
        name = control.name
        if name == "grids":
            self.grids = [grid for grid in self.grids if grid != control.value]
            if control.checked:
                self.grids.append(control.value)
        if name == "source_zone":
            # Staying in one zone is the usual job, so the target follows unless it was set apart.
            if self.control("target_zone").value in (self._source_zone, "same"):
                self.control("target_zone").value = "same" if control.value == "unknown" else control.value
            self._source_zone = control.value
        if name:
            prefix = name.partition("_")[0]
            self._report_change([prefix if prefix in _SYSTEMS else name])

    def _swap(self) -> None:
        """Exchange source and target, their kinds of height, and the direction of the epoch correction.

        This is reported as a change of the source.
        """
        values = self.values()
        zone = values.get("source", "").partition(":")[2]
        if values.get("target", "").endswith(":same"):
            datums = [values[name].partition(":")[0] for name in ("source", "target")]
            values.update(source=datums[0] + ":same", target=datums[1] + ":" + zone)
        for first, second in (("source", "target"), ("height_from", "height_to")):
            if values.get(first) and values.get(second):
                self.set(first, values[second])
                self.set(second, values[first])
        if values.get("epoch"):
            self.set("epoch", "to-reference" if values["epoch"] == "to-current" else "to-current")
        self._report_change(["source"])

    def update_address(self) -> None:
        """Write this form's values into the URL, if the form belongs to the visible view."""
        view = document.querySelector("[data-view]:not([hidden])")
        if self.name in view.dataset.view.split():
            window.history.replaceState(None, "", self._link())

    def _link(self) -> str:
        """Return the address fragment for the form's state.

        It holds the systems, the typed values, the ticked grids, and any other value that differs from its
        default. Empty values are left out.
        """
        values, parts = self.values(), []
        order = list(_SYSTEMS + _TYPED_VALUES)
        for name in order + sorted(set(values) - set(order)):
            value = values.get(name)
            if value and (name in order or name == "grids" or value != self._defaults.get(name)):
                if value is True:
                    text = "true"
                elif name in _LISTS:
                    text = ",".join(value)
                else:
                    text = value
                parts.append(
                    _NAMES_IN_LINKS.get(name, name)
                    + "="
                    + window.encodeURIComponent(text).replace("%3A", ":")
                )
        return "#" + self.name + "?" + "&".join(parts)

    async def follow(self, query: str) -> "list[str]":
        """Reset the form, apply the query of a link, and return the names of the values that it set.

        The ticked grids and the job's details are not reset. Unknown names are ignored, and no change is
        reported.
        """
        names = {short: name for name, short in _NAMES_IN_LINKS.items()}
        pairs = json.loads(js.JSON.stringify(js.Array["from"](js.URLSearchParams.new(query))))
        given = {names.get(name, name): value for name, value in pairs}
        known = [
            name
            for name in given
            if name in self._defaults or (name.replace("_", "").isalpha() and self.control(name))
        ]
        # Resolve the systems before setting any control, so that typing meanwhile is not mixed with the link.
        for name in known:
            if name in _SYSTEMS and not self.offers(name, given[name]):
                reply = await engine.run("system", {"system": given[name]})
                given[name] = given[name] if reply.refused else reply.answers[0]["data"]["system"]
        self.hidden_values = {}
        for name in self.values():
            if name != "grids" and name not in memory.DETAILS:
                self.set(name, "" if name in _TYPED_VALUES else self._defaults.get(name, False))
        for name in known:
            self.set(name, given[name].split(",") if name in _LISTS else given[name])
            self._reveal(name)
        return known

    def offers(self, name: str, system: str) -> bool:
        """Return whether the datum and zone selects called `name` have options for this system."""
        datum, _, zone = system.partition(":")
        wanted = ((name + "_datum", datum), (name + "_zone", zone))
        return all(
            value in [option.value for option in find_all(self.control(part), "option")]
            for part, value in wanted
        )
