"""The controls of the file form that show what was detected, and let the user overrule it."""

from page.dom import by_id, find_all, make, site, translate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from page.forms import Form


class ReadingControls:
    """The section of the file form that says how the file is read: format, encoding, sheet and columns."""

    def __init__(self, form: "Form") -> None:
        self._form = form
        self._section = by_id("file-reading")
        self._is_new_file = False  # true from `forget` until a format has been detected
        self.show({})

    def forget(self) -> None:
        """Clear what was chosen for the last file, since it does not hold for the next.

        That is the reading options, the geoid model and the form's `hidden_values`.
        """
        for control in find_all(self._section, "[name]"):
            self._form.set(control.name, "")
        self._form.set("geoid_model", "")
        self._form.hidden_values = {}
        self._is_new_file = True

    def show(self, detected: "dict[str, Any]") -> None:
        """Offer the file's columns and sheets, and label each automatic setting with the detected value.

        Options that the file's format does not take are hidden. For a new file, the section is opened if the
        file is a table, and otherwise folded.
        """
        file_format = site["formats"].get(detected.get("format"))
        self._show_options_of(file_format)
        if file_format and self._is_new_file:
            self._section.open = "north_column" in file_format["options"]  # it opens for tables
            self._is_new_file = False

        titles = detected.get("titles", [])
        columns = [(str(number), title) for number, title in enumerate(titles, 1)]
        for select in find_all(self._section, "[data-columns]"):
            _replace_options(select, columns)
        _replace_options(self._form.control("sheet"), [(name, name) for name in detected.get("sheets", [])])

        for select in find_all(self._section, "select"):
            labels = {option.value: option.textContent for option in find_all(select, "option")}
            value = detected.get(select.name, "")
            parts = [value] if value in labels else value.split(",")
            found = ", ".join(labels.get(part, part) for part in parts) if value and not select.value else ""
            select.firstElementChild.textContent = (
                found + " " + translate("(detected)") if found else translate("Automatic")
            )
        for name in ("header_row", "result_columns"):
            self._form.control(name).placeholder = str(detected.get(name, "none")).replace(
                "none", translate("Automatic")
            )

    def _show_options_of(self, file_format: "dict[str, Any] | None") -> None:
        """Show only the options and output formats that this file format takes.

        Until a format is known, all options are shown except those marked `data-only`.
        """
        for part in find_all(self._form.element, "[data-option]"):
            if file_format:
                part.hidden = part.dataset.option not in file_format["options"]
            else:
                part.hidden = part.hasAttribute("data-only")
        for option in find_all(self._form.element, "[data-saved-as]"):
            option.hidden = file_format is not None and option.value not in file_format["saves_as"]


def _replace_options(select: "Any", options: "list[tuple[str, str]]") -> None:
    """Replace the select's options that came from the last file with these (value, label) pairs.

    The selected value stays selected. If it is not among the pairs, an option is added for it.
    """
    chosen = select.value
    for option in find_all(select, "[data-own]"):
        option.remove()
    for value, label in options:
        select.append(make("option", label, value=value, data_own=""))
    select.value = chosen
    if select.value != chosen:
        select.append(make("option", chosen, value=chosen, data_own=""))
        select.value = chosen
