"""The form of a network adjustment. Each of its tables is pasted text or files, whichever came last."""

from page import answers, engine
from page.dom import by_id, download_link, fill, find_all, on, text_file
from page.tasks import TaskForm

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_ROLES = ("observations", "known", "old")
# The values that answer questions about a table, each with its unanswered state.
_ANSWERS_ABOUT_A_TABLE = {"angles": "", "distances": "", "ignore_columns": "", "trust_from": False}


class NetworkForm(TaskForm):
    def __init__(self) -> None:
        super().__init__("adjust")
        self._dropped: dict[str, list[Any]] = {role: [] for role in _ROLES}
        on(by_id("adjust-sample"), "click", self._load_sample)
        on(by_id("adjust-template"), "click", self._download_template)
        for role in _ROLES:
            on(self._text_box(role), "input", lambda role=role: self._set_files(role, []))  # type: ignore[misc]
            for remove in find_all(self._slot(role), ".remove"):
                on(remove, "click", lambda role=role: self.take_all(role, []))  # type: ignore[misc]

    def _text_box(self, role: str) -> "Any":
        """Return the text box into which the table of this role is pasted."""
        return self.form.control("pasted_" + role)

    def _set_files(self, role: str, files: "list[Any]") -> None:
        """Keep the files for a role, and show their names."""
        self._dropped[role] = files
        self._slot(role).querySelector("b").textContent = ", ".join(file.name for file in files)

    def take_all(self, role: str, files: "list[Any]", text: str = "") -> None:
        """Replace the table of a role, such as "known", with files or text, and check the network again.

        New observations clear the user's answers to all questions about the former table. New known or old
        points clear only `trust_from`.
        """
        self._set_files(role, files)
        self._text_box(role).value = text
        for name, value in _ANSWERS_ABOUT_A_TABLE.items():
            if role == "observations" or name == "trust_from":
                self.form.set(name, value)
        self._on_change([])

    def paste(self, text: str) -> None:
        """Use pasted text as the known points if there are observations but no known points yet.

        Otherwise use it as the observations.
        """
        lacks_only_known = self.is_ready() and not (self._dropped["known"] or self._text_box("known").value)
        self.take_all("known" if lacks_only_known else "observations", [], text)

    def is_ready(self) -> bool:
        """Return whether there are observations, as files or as text."""
        return bool(self._dropped["observations"] or self._text_box("observations").value.strip())

    def inputs(self) -> "tuple[list[tuple[str, Any]], list[Any]]":
        """Return every table as a (numbered role, file) pair, and an empty list of main files.

        A numbered role, such as "0_known", keeps several files of one role apart.
        """
        attached = []
        for role in _ROLES:
            text = self._text_box(role).value
            files = self._dropped[role]
            if not files and text.strip():
                files = [text_file(text, role)]
            attached += [(str(number) + "_" + role, file) for number, file in enumerate(files)]
        return attached, []

    def extras(self, is_check: bool) -> "dict[str, Any]":
        """Return the job values that ask for a brief answer, and for documents unless this is a check."""
        return {"brief": True, "documents": not is_check}

    async def _load_sample(self) -> None:
        """Fill the form with the example network from the worker, or show the error if that job fails."""
        reply = await engine.run("adjust_sample", {"preview": True})
        if reply.refused:
            fill(self._result, answers.render(reply.answers, self.form.choose))
            return
        data = reply.answers[0]["data"]
        for role in _ROLES:
            self.take_all(role, [], data["tables"][role])
        self._text_box("old").closest("details").open = True
        self.form.choose(data["choices"])

    async def _download_template(self) -> None:
        """Download the template workbook for observations."""
        reply = await engine.run("adjust_template", {})
        if reply.refused:
            fill(self._result, answers.render(reply.answers, self.form.choose))
        for name, blob in reply.files:
            download_link(name, blob).click()
