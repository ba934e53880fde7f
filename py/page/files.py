"""The file form, which previews and converts files and offers the results for download."""

import asyncio

from page import answers, engine, memory
from page.detected import ReadingControls
from page.dom import (
    button,
    by_id,
    clear_downloads,
    download_link,
    fill,
    make,
    on,
    spawn,
    text_file,
    translate,
    window,
)
from page.forms import Form

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_AT_ONCE_BYTES = 2_000_000  # up to this, every change converts the whole file; above it, only a preview
_TYPING_SECONDS = 0.15  # the pause in typing after which the job runs
_MOST_NAMES = 4  # files that the drop area names
# The example of article 14 of GSI's conversion manual, in zone IX.
_SAMPLE = """\
# X Y H 番号 点名 種類 系
58000.071 35400.234 60.55 2222 西 1級 9系
58700.522 39800.783 45.00 1111 東 1級 9系
58400.423 35231.832 62.50 3333 北 1級 9系
58100.659 33300.152 34.56 4444 南 1級 9系
"""


def sample() -> "Any":
    """Return the example of GSI's manual as an `.in` file."""
    return text_file(_SAMPLE.replace("\n", "\r\n"), "sample.in")


class FileForm:
    """The state of the file view: the chosen files, the form's settings, and the latest reply."""

    def __init__(self) -> None:
        self.form = Form("file", self._on_change)
        self.reply: engine.Reply | None = None
        self.watchers: list[Any] = []  # called after each reply is shown
        self._detected = ReadingControls(self.form)
        self._files: list[Any] = []
        # _source_chosen: the user has set the source, so it is no mere default.
        # _source_is_answer: the user did so to answer a question about the present files.
        # _previewed: the latest reply is a preview, or the conversion was cancelled.
        # _converting: large files are being converted whole.
        self._source_chosen = self._source_is_answer = self._previewed = self._converting = False
        self._revision = 0  # goes up with every change, so that a reply to an older state is dropped
        self._result, self._actions, self._progress = (
            by_id("file-" + part) for part in ("result", "actions", "progress")
        )
        on(by_id("file-sample"), "click", self._convert_sample)
        on(by_id("file-text"), "input", lambda: self.paste(by_id("file-text").value))
        on(self._progress.querySelector("button"), "click", self._cancel)
        # An .out has its header in the page's language, so a small file is simply converted again.
        on(window, "language", lambda: self.refresh() if self._is_small() else self._show())

    def take(self, files: "list[Any]") -> None:
        """Switch to the file view with these files, and convert them, or preview them if they are large.

        The reading options that were chosen for the last files are cleared.
        """
        self._files = files
        if self._source_is_answer:  # the answer was for the last file, so it no longer counts as a choice
            self._source_chosen = self._source_is_answer = False
        self._detected.forget()
        if not window.location.hash.startswith("#file"):
            window.location.hash = "#file"
        spawn(self._run(preview=not self._is_small(), at_once=not self._is_small()))

    def paste(self, text: str) -> None:
        """Show pasted text in the text box, and convert it as if it were a file."""
        by_id("file-paste").open = True
        if by_id("file-text").value != text:
            by_id("file-text").value = text
        self.take([text_file(text, "pasted")] if text.strip() else [])

    def _convert_sample(self) -> None:
        """Convert the sample file from the Tokyo Datum to JGD2000."""
        self.form.set("source", "tokyo:9")
        self.form.set("target", "jgd2000:9")
        self._source_chosen, self._source_is_answer = True, False
        self.take([sample()])

    def _on_change(self, names: "list[str]") -> None:
        """Note whether the user has chosen the source, update the address, and run the job again."""
        self._source_chosen = "reset" not in names and (self._source_chosen or "source" in names)
        self._source_is_answer = self._source_is_answer and "source" not in names
        self.form.update_address()
        self.refresh()

    def _apply_answer(self, options: "dict[str, Any]") -> None:
        """Apply the options with which the user answered a question."""
        self.form.choose(options)
        self._source_is_answer = self._source_is_answer or "source" in options

    def _is_small(self) -> bool:
        """Return whether the files are small enough to convert whole after every change."""
        return sum(file.size for file in self._files) <= _AT_ONCE_BYTES

    def refresh(self) -> None:
        """Convert the files again, or preview them again if they are large."""
        spawn(self._run(preview=not self._is_small()))

    def _cancel(self) -> None:
        """Stop the conversion, and say that nothing was written."""
        self._revision += 1
        self._converting = False
        engine.cancel()
        self.reply, self._previewed = engine.Reply({}, []), True
        self._show()
        self._result.prepend(make("p.notice.info", translate("Cancelled. Nothing was written.")))

    async def _run(self, preview: bool, at_once: bool = False) -> None:
        """Convert or preview the files and show the reply, unless the form has changed in the meantime.

        A conversion that is still running is stopped. Unless `at_once` is true, this first waits for more
        typing.
        """
        self._revision += 1
        revision = self._revision
        if self._converting:  # that conversion uses settings that no longer hold
            self._converting = False
            engine.cancel()
        clear_downloads(self._actions)
        self._actions.hidden = True
        self._result.classList.add("stale")
        self._show_file_names()
        await asyncio.sleep(_TYPING_SECONDS if self.reply and not at_once else 0)
        if revision != self._revision:
            return
        reply = None
        if self._files:
            bar = self._progress.querySelector("progress")
            bar.removeAttribute("value")
            self._progress.hidden = False
            self._converting = not preview and not self._is_small()
            values = dict(
                self.form.job_values(),
                preview=preview,
                zip_parts=True,
                draw=True,
                asks_axis_order=True,
                source_is_default=not self._source_chosen,
                source_is_remembered=memory.holds_source(self.form),
            )
            reply = await engine.run(
                "convert", values, self._files, lambda done: bar.setAttribute("value", done)
            )
        if revision == self._revision:
            self.reply, self._previewed, self._converting = reply, preview, False
            self._show()
            if reply and not preview:
                self._scroll_to_result()

    def _scroll_to_result(self) -> None:
        """Scroll to the result if it is out of sight, as on a phone, unless a control is in use."""
        if not self.form.element.querySelector("select:focus, textarea:focus, input:focus:not([type=file])"):
            card = by_id("file-card")
            # A card that starts in the lowest 30% of the window counts as out of sight.
            if card.getBoundingClientRect().top > window.innerHeight * 0.7:
                card.scrollIntoView()

    def _show_file_names(self) -> None:
        """Show the names of the first few files in the drop area."""
        names = [file.name for file in self._files[:_MOST_NAMES]]
        if len(self._files) > _MOST_NAMES:
            names.append("…")
        by_id("file-names").textContent = ", ".join(names) or translate("Drop files anywhere on this page")

    def _show(self) -> None:
        """Show the latest reply, the detected file settings and the buttons. Then call the watchers."""
        reply = self.reply
        self._progress.hidden = not self._converting
        self._result.classList.remove("stale")
        self._show_file_names()
        file_answers = reply.answers if reply else []
        fill(self._result, answers.render(file_answers, self._apply_answer))
        self._detected.show(file_answers[0]["data"].get("detected", {}) if file_answers else {})
        self._show_stated_systems(file_answers)
        self._show_actions()
        for watcher in self.watchers:
            watcher()

    def _show_stated_systems(self, file_answers: "list[dict[str, Any]]") -> None:
        """Show in the form the source and target that were actually used, which a file may state itself.

        Nothing changes if the user chose the source, or if the files used different systems.
        """
        systems = {
            (answer["data"]["from"], answer["data"]["to"])
            for answer in file_answers
            if "steps" in answer["data"]
        }
        if len(systems) == 1 and not self._source_chosen:
            for name, system in zip(("source", "target"), systems.pop()):
                self.form.set(name, system)

    def _show_actions(self) -> None:
        """Show the Convert button after a preview, and a download link for each output."""
        reply = self.reply
        file_answers = reply.answers if reply else []
        clear_downloads(self._actions)
        if reply and self._previewed and not self._converting and not (file_answers and reply.refused):
            self._actions.append(
                button(translate("Convert"), lambda: self._run(preview=False, at_once=True), ".primary")
            )
            if file_answers:
                self._actions.append(make("small", translate("Below is a preview of the first rows.")))
        for name, blob in reply.files if reply else []:
            label = translate("List of marked rows") if name.endswith(".report.csv") else ""
            self._actions.append(
                download_link(name, blob, "" if self._actions.firstChild else ".primary", label)
            )
        self._actions.hidden = not self._actions.childElementCount
