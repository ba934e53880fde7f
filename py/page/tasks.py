"""A form with files of its own and buttons that make documents.

`data-task` names a job that runs on every change, if there is one; each `data-action` button runs a job on
demand. `data-slot="FORM ROLE"` takes a file, and the role `files` is the job's main input.
"""

import asyncio

from page import answers, engine, memory, papers
from page.dom import (
    CoalescedTask,
    button,
    by_id,
    clear_downloads,
    download_link,
    fill,
    find_all,
    make,
    on,
    text_file,
    translate,
    window,
)
from page.forms import Form

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_TYPING_SECONDS = 0.2  # the pause in typing after which the form is checked


def _only_errors_and_job_notices(answer: "dict[str, Any]") -> "dict[str, Any]":
    """Return an answer reduced to its errors, its questions and its diagnostics about the whole job."""
    kept = [item for item in answer["diagnostics"] if answers.is_error(item) or item.get("of_job")]
    return {"diagnostics": kept}


class TaskForm:
    def __init__(self, name: str) -> None:
        self.form = Form(name, self._on_change)
        self._job = self.form.element.dataset.task
        self._files: dict[str, Any] = {}  # by role
        self._result, self._output = by_id(name + "-result"), by_id(name + "-output")
        self._papers = by_id(name + "-papers")
        self._check_reply: engine.Reply | None = None
        self._action_reply: engine.Reply | None = None
        self._revision = 0  # goes up with every change and action, so that an older reply is dropped
        self._source_chosen = False  # the user has set the source, so it is no mere default
        self.refresh = CoalescedTask(self._check)
        for element in find_all(self.form.element, "[data-action]"):
            on(element, "click", lambda job=element.dataset.action: self._run_action(job))  # type: ignore[misc]
        on(window, "language", self._show)

    def take(self, role: str, file: "Any") -> None:
        """Use a file for a role, and check the form again.

        The user's answers about the last file are cleared.
        """
        self._files[role] = file
        self.form.hidden_values = {}
        self._slot(role).querySelector("b").textContent = file.name
        self._on_change([])

    def _slot(self, role: str) -> "Any":
        """Return the drop area for a role, or None if the form has none."""
        return self.form.element.querySelector('[data-slot$=" ' + role + '"]')

    def _on_change(self, names: "list[str]") -> None:
        """Discard any documents made, and check the form again unless a `data-quiet` control changed.

        This also notes whether the user has chosen the source.
        """
        self._source_chosen = "reset" not in names and (self._source_chosen or "source" in names)
        # What was made belongs to the form as it was.
        self._revision += 1
        self._action_reply = None
        clear_downloads(self._output)
        self._show_papers()
        is_quiet = len(names) == 1 and self.form.element.querySelector(
            '[data-quiet] [name="' + names[0] + '"]'
        )
        if not is_quiet:
            self.refresh()

    def inputs(self) -> "tuple[list[tuple[str, Any]], list[Any]]":
        """Return the attachments as (role, file) pairs, and a list that holds the main file, if any.

        The attachments are the files of the visible slots, and the text of each filled `data-attach` box.
        """
        attached = [
            (role, file)
            for role, file in self._files.items()
            if role != "files" and window.getComputedStyle(self._slot(role)).display != "none"
        ]
        for box in find_all(self.form.element, "[data-attach]"):
            if box.value.strip():
                attached.append((box.name, text_file(box.value, box.name)))
        return attached, [file for role, file in self._files.items() if role == "files"]

    def is_ready(self) -> bool:
        """Return whether the form has all its required values, and its main file if it takes one."""
        return self.form.is_filled() and (self._slot("files") is None or "files" in self._files)

    def extras(self, is_check: bool) -> "dict[str, Any]":
        """Return extra values for the job that come from no control.

        For a check, they request a drawing if the form takes no main file.
        """
        return {"draw": self._slot("files") is None} if is_check else {}

    async def _run(self, job: str, progress: "Any" = None) -> "engine.Reply":
        """Run a job with the form's values and files.

        Without a `progress` callback, the job runs as a preview, which is how the form is checked.
        """
        attached, main = self.inputs()
        values = dict(self.form.job_values(), roles=[role for role, _ in attached], zip_parts=True)
        values.update(self.extras(progress is None), preview=progress is None)
        if self._job == "survey" and not self._source_chosen and not memory.holds_source(self.form):
            values.update(source_is_default=True)
        return await engine.run(job, values, [file for _, file in attached] + main, progress)

    async def _check(self) -> None:
        """Wait for a pause in typing, then run the form's checking job, if it has one, and show its answer.

        If the form is not ready, the last answer is cleared instead.
        """
        if not self._job:
            return
        self._result.classList.add("stale")
        await asyncio.sleep(_TYPING_SECONDS)
        if not self.refresh.wanted:
            self._check_reply = await self._run(self._job) if self.is_ready() else None
            self._result.classList.remove("stale")
            self._show()

    async def _run_action(self, job: str) -> None:
        """Run the job of an action button with a progress bar, and show its files and diagnostics.

        The reply is dropped if the form has changed in the meantime.
        """
        self._revision += 1
        revision = self._revision
        clear_downloads(self._output)
        bar = make("progress", aria_label=translate("Progress"))
        fill(self._output, [make("div.stack", bar, make("div", button(translate("Cancel"), engine.cancel)))])
        reply = await self._run(job, lambda done: bar.setAttribute("value", done))
        if revision == self._revision:
            self._action_reply = reply
            self._show()
            self._show_papers()

    def _show_papers(self) -> None:
        if self._papers is not None:
            papers.show(self._papers, self._action_reply.files if self._action_reply else [])

    def _show(self) -> None:
        """Show the answer of the check, and the downloads and diagnostics of the last action."""
        if self._job:
            fill(
                self._result,
                answers.render(self._check_reply.answers if self._check_reply else [], self.form.choose),
            )
        clear_downloads(self._output)
        if not self._action_reply:
            return
        links = [download_link(name, blob) for name, blob in self._action_reply.files]
        shown = self._action_reply.answers
        if self._job and links:  # the check already shows everything else
            shown = [_only_errors_and_job_notices(answer) for answer in shown]
        downloads = [make("div.row", *links)] if links else []
        fill(self._output, downloads + answers.render(shown, self.form.choose))
