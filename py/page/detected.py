"""The controls of the file form that show what was detected, and let the user overrule it."""

from page.dom import by_id, each, make, say, site

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from page.forms import Form


class Detected:
    """The section of the file form that says how the file is read: format, encoding, sheet and columns."""

    def __init__(self, form: "Form") -> None:
        self._form = form
        self._section = by_id("file-reading")
        self._fresh = False
        self.show({})

    def forget(self) -> None:
        """Clear the reading options, since those chosen for the last file do not hold for the next."""
        for control in each(self._section, "[name]"):
            self._form.set(control.name, "")
        self._form.set("geoid_model", "")
        self._form.unseen = {}
        self._fresh = True

    def show(self, detected: "dict[str, Any]") -> None:
        """Offer the file's columns and sheets, and label each automatic setting with the detected value."""
        kind = site["formats"].get(detected.get("format"))
        self._show_options_of(kind)
        if kind and self._fresh:
            self._section.open = "north_column" in kind["options"]  # it opens for tables
            self._fresh = False

        titles = detected.get("titles", [])
        columns = [(str(number), title) for number, title in enumerate(titles, 1)]
        for select in each(self._section, "[data-columns]"):
            _offer(select, columns)
        _offer(self._form.control("sheet"), [(name, name) for name in detected.get("sheets", [])])

        for select in each(self._section, "select"):
            labels = {option.value: option.textContent for option in each(select, "option")}
            value = detected.get(select.name, "")
            parts = [value] if value in labels else value.split(",")
            found = ", ".join(labels.get(part, part) for part in parts) if value and not select.value else ""
            select.firstElementChild.textContent = (
                found + " " + say("(detected)") if found else say("Automatic")
            )
        for name in ("header_row", "result_columns"):
            self._form.control(name).placeholder = str(detected.get(name, "none")).replace(
                "none", say("Automatic")
            )

    def _show_options_of(self, kind: "dict[str, Any] | None") -> None:
        """Show only the options and output formats that this file format takes.

        Until a format is known, all options are shown except those marked `data-only`.
        """
        for part in each(self._form.element, "[data-option]"):
            if kind:
                part.hidden = part.dataset.option not in kind["options"]
            else:
                part.hidden = part.hasAttribute("data-only")
        for option in each(self._form.element, "[data-saved-as]"):
            option.hidden = kind is not None and option.value not in kind["saves_as"]


def _offer(select: "Any", options: "list[tuple[str, str]]") -> None:
    """Replace the options that came from a file, keeping the user's choice."""
    chosen = select.value
    for option in each(select, "[data-own]"):
        option.remove()
    for value, label in options:
        select.append(make("option", label, value=value, data_own=""))
    select.value = chosen
    if select.value != chosen:
        select.append(make("option", chosen, value=chosen, data_own=""))
        select.value = chosen
