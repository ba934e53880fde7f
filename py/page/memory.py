"""Remembers the systems and the job's details that the user last set. docs/grid-format.md has the format."""

import json

from page.dom import by_id, glue, on

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from page.forms import Form

DETAILS = ("job_name", "district", "planner", "contractor", "leader", "engineer", "period")
_SYSTEMS = ("source", "target", "system")
_KEY = "sokuchi.1.settings"  # the 1 is the version of what is stored
_LAST = "last"  # stands for every form that has no systems stored under its name


def _zone(system: str) -> str:
    """Return the number of a system's plane zone ("9" for `tokyo:9`), or an empty string if it has none."""
    zone = system.partition(":")[2]
    return zone if zone.isdigit() else ""


def _load() -> "dict[str, dict[str, str]]":
    """Return the stored settings by form name, or an empty dict if storage holds something else."""
    try:
        stored = json.loads(glue.recall(_KEY) or "{}")
        # Adding "" raises an error for any value that is not a string.
        return {name: {key: text + "" for key, text in values.items()} for name, values in stored.items()}
    except Exception:  # it holds something else
        return {}


_stored = _load()


def holds_source(form: "Form") -> bool:
    """Return whether the form's source system is the one that was remembered for it."""
    return bool(_systems_of(form.name).get("source") == form.values()["source"])


def _systems_of(name: str) -> "dict[str, str]":
    """Return the coordinate systems remembered for a form, or else the systems last used in any form."""
    return _stored.get(name) or _stored.get(_LAST, {})


class Memory:
    """Restores the forms' settings at start-up, and stores them whenever the user changes them."""

    def __init__(self, forms: "list[Form]") -> None:
        self._forms, self._button = forms, by_id("forget")
        for form in forms:
            self._restore(form)
            form.watchers.append(self._remember)
        on(self._button, "click", self._forget)
        self._button.hidden = not _stored

    def _restore(self, form: "Form") -> None:
        """Put the remembered systems and details into a form, except where the user has set a value."""
        values, wanted = form.values(), dict(_stored.get("details", {}))
        wanted.update(_systems_of(form.name))
        for name in _SYSTEMS:
            if name in values and name not in wanted and "zone" in wanted:
                wanted[name] = values[name].partition(":")[0] + ":" + wanted["zone"]
        for name in _SYSTEMS + DETAILS:
            is_untouched = name in values and name in wanted and form.is_default(name)
            if is_untouched and (name in DETAILS or form.offers(name, wanted[name])):
                form.set(name, wanted[name])

    def _remember(self, form: "Form", names: "list[str]") -> None:
        """Store the job details or coordinate systems that the user has just changed.

        Systems are stored only if no detail changed with them, and no zone is "unknown" or "same".
        """
        values: dict[str, Any] = form.values()
        details = {name: values[name] for name in names if name in DETAILS}
        systems = {name: values[name] for name in _SYSTEMS if name in values}
        is_settled = not any(
            system.endswith(":unknown") or system.endswith(":same") for system in systems.values()
        )
        if details:
            _stored.setdefault("details", {}).update(details)
        elif is_settled and any(name in systems for name in names):
            _stored[form.name] = systems
            self._set_as_last(systems)
        else:
            return
        self._save()

    def _set_as_last(self, systems: "dict[str, str]") -> None:
        """Make these systems, if they have a plane zone, the default for forms that have none stored.

        From a form that has no source, only the zone is kept.
        """
        zones = [_zone(systems[name]) for name in _SYSTEMS if _zone(systems.get(name, ""))]
        if zones:
            _stored[_LAST] = dict(systems if "source" in systems else {}, zone=zones[0])

    def _forget(self) -> None:
        """Clear the stored settings, and reset the forms' systems and details."""
        _stored.clear()
        self._save()
        for form in self._forms:
            form.reset(_SYSTEMS + DETAILS)

    def _save(self) -> None:
        """Write the settings to storage, and show the button that clears them if there are any."""
        is_kept = glue.remember(_KEY, json.dumps(_stored) if _stored else "")
        self._button.hidden = not (is_kept and _stored)
