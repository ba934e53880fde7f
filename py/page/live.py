"""A form whose job runs as the user types."""

from page import answers, engine
from page.dom import CoalescedTask, by_id, fill, find_all, localised, make, on, spawn, translate, window
from page.forms import Form

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


def _is_paste(event: "Any") -> bool:
    """Return whether an input event inserted several characters at once, as pasting and dropping do."""
    kind = str(getattr(event, "inputType", ""))
    return kind.startswith("insertFrom") or (kind == "insertText" and len(event.data or "") > 1)


class LiveForm:
    def __init__(self, name: str) -> None:
        self.form = Form(name, self._on_change)
        self.reply: engine.Reply | None = None
        self.watchers: list[Callable[[], None]] = []  # called after each reply is shown
        self._link_set_source = False  # whether a pasted link replaced the user's source
        self._pastes = 0  # pasted texts that the worker is still parsing
        self._result = by_id(name + "-result")
        # Keystrokes during a run lead to one more run, not to one for each.
        self._request_run = CoalescedTask(self._run)
        on(window, "language", self._show)
        self.form.element.addEventListener("input", self._on_input)

    def _on_input(self, event: "Any") -> None:
        """If text was pasted into a coordinate field, try to split it into both coordinates."""
        control = event.target
        if control.name in ("north", "east") and _is_paste(event):
            self._pastes += 1
            spawn(self._split_pasted(control, control.value))

    async def _split_pasted(self, control: "Any", text: str) -> None:
        """Have the worker parse pasted text, such as a pair or a map link, and fill the form with its values.

        Nothing is filled in if the text holds no position, or if the user has edited it in the meantime.
        """
        reply = await engine.run("pasted", {"text": text})
        self._pastes -= 1
        values = reply.answers[0]["data"].get("values") if reply.answers else None
        if not values or control.value != text:
            self.refresh()
            return
        current = self.form.values()
        height = values.pop("height", "")  # the height of the last point must not stay
        if "height" in current and (height or current["height"]):
            values["height"] = height
        if "source" in values and "source" not in current:  # a link's position is on a world datum
            del values["source"]
            if "system" in current:
                values["system"] = "jgd2011:" + current["system"].partition(":")[2]
        self.form.choose(values)
        self._link_set_source = values.get("source", current.get("source")) != current.get("source")

    def _on_change(self, names: "list[str]") -> None:
        """Update the address, and run the job again."""
        self._link_set_source = False
        self.form.update_address()
        self.refresh()

    def refresh(self) -> None:
        """Dim the result, and run the job again."""
        self._result.classList.add("stale")
        self._request_run()

    async def _run(self) -> None:
        """Run the form's job, and show the reply unless it is already out of date.

        While every required control is empty, no job is run and the result is cleared.
        """
        required = find_all(self.form.element, "[required]")
        has_input = any(control.value.strip() for control in required)
        values = dict(self.form.job_values(), draw=True)
        self.reply = await engine.run(self.form.element.dataset.job, values) if has_input else None
        if not self._request_run.wanted and not self._pastes:
            self._show()

    def _show(self) -> None:
        """Show beside each input how its text was understood, and show the answer if all inputs are valid.

        Then call the watchers.
        """
        reply = self.reply
        readings = reply.data.get("readings", {}) if reply else {}
        for hint in find_all(self.form.element, "input + small"):
            control = hint.previousElementSibling
            reading = readings.get(control.name, {"message": "", "severity": "note"})
            hint.textContent = localised(reading["message"])
            hint.className = "error" if answers.is_error(reading) else "info"
            control.ariaInvalid = "true" if answers.is_error(reading) else "false"

        # A value that cannot be read is explained beside its control, and one not typed yet needs no words.
        has_invalid_value = any(answers.is_error(reading) for reading in readings.values())
        shown = reply.answers if reply and self.form.is_filled() and not has_invalid_value else []
        opened = [section.dataset.key for section in find_all(self._result, "details[open]")]
        fill(self._result, answers.render(shown, self.form.choose))
        if self._link_set_source:
            self._result.prepend(
                make("p.notice.info", translate("The link is on WGS 84, so that is now the source."))
            )
        for section in find_all(self._result, "details"):
            section.open = section.dataset.key in opened
        if not self._request_run.wanted:
            self._result.classList.remove("stale")
        for watcher in self.watchers:
            watcher()
