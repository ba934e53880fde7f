"""A form whose job runs as the user types."""

from page import answers, engine
from page.dom import by_id, each, fill, on, spawn, window, words
from page.forms import Form

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class LiveForm:
    def __init__(self, name: str) -> None:
        self.form = Form(name, self._changed)
        self.reply: engine.Reply | None = None
        self.watchers: list[Callable[[], None]] = []
        self._result = by_id(name + "-result")
        self._wanted = self._running = False
        on(window, "language", self._show)

    def _changed(self, names: "list[str]") -> None:
        window.history.replaceState(None, "", self.form.link())
        self.refresh()

    def refresh(self) -> None:
        """Run the job for the form as it is now. Keystrokes during a run make one more run, not one each."""
        self._wanted = True
        self._result.classList.add("stale")
        if not self._running:
            self._running = True
            spawn(self._run())

    async def _run(self) -> None:
        try:
            while self._wanted:
                self._wanted = False
                started = any(control.value.strip() for control in each(self.form.element, "[required]"))
                self.reply = await engine.run(self.form.name, self.form.values()) if started else None
        finally:
            self._running = False
        self._show()

    def _show(self) -> None:
        reply = self.reply
        readings = reply.data.get("readings", {}) if reply else {}
        for hint in each(self.form.element, "input + small"):
            control = hint.previousElementSibling
            reading = readings.get(control.name, {"message": "", "level": ""})
            hint.textContent, hint.className = words(reading["message"]), reading["level"]
            control.ariaInvalid = "true" if reading["level"] == "error" else "false"

        # A value that cannot be read is explained beside its control, and one not typed yet needs no words.
        beside = any(reading["level"] == "error" for reading in readings.values())
        shown = reply.answers if reply and self.form.is_filled() and not beside else []
        opened = [section.dataset.key for section in each(self._result, "details[open]")]
        fill(self._result, answers.render(shown, self.form.choose))
        for section in each(self._result, "details"):
            section.open = section.dataset.key in opened
        if not self._running:
            self._result.classList.remove("stale")
        for watcher in self.watchers:
            watcher()
