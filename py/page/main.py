"""Wires the page together, and sends links and files to where they belong."""

from pyscript import document

from page import about, answers, engine, news, storage
from page.dom import by_id, find_all, glue, on, spawn, window
from page.files import FileForm, sample
from page.grids import Grids
from page.live import LiveForm
from page.maps import Map
from page.memory import Memory
from page.network import NetworkForm
from page.offline import Offline
from page.tasks import TaskForm

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Where a file dropped anywhere on these views goes. From other views it goes to the file form.
_MAIN_SLOTS = {"survey": "survey files", "adjust": "adjust observations"}


def _current_view() -> str:
    """Return the part of the address between # and ?, which normally names a view, such as "adjust".

    It is not checked, so it may be empty or name no view. The page then shows its first view.
    """
    return str(window.location.hash[1:].partition("?")[0])


def _form_names(selector: str) -> "list[str]":
    """Return the names of the forms that match a selector: "point" for the id `point-form`."""
    return [form.id.rpartition("-")[0] for form in find_all(document, selector)]


class Page:
    """Holds all the forms, the map and the list of grids."""

    def __init__(self) -> None:
        self.files = FileForm()
        self.live = {name: LiveForm(name) for name in _form_names("form[data-job]")}
        self.network = NetworkForm()
        self.tasks = {name: TaskForm(name) for name in _form_names("form[data-task]:not(#adjust-form)")}
        self.map = Map(self.live["point"], self.files, self.tasks["fit"].form)
        self._parts: list[Any] = [self.files, self.map, self.network]
        self._parts += list(self.live.values()) + list(self.tasks.values())
        forms = [part.form for part in self._parts]
        self._memory = Memory([form for form in forms if form.name != "mesh"])
        takes_grids = '[name="geoid_model"], [name="shown"], .grid-choices'
        self.grids = Grids([form for form in forms if form.element.querySelector(takes_grids)], self.refresh)
        on(by_id("survey-sample"), "click", self._survey_sample)

    def refresh(self) -> None:
        """Run every form again, and redraw the map."""
        for part in self._parts:
            part.refresh()

    async def follow_link(self) -> None:
        """Fill the form that the URL's fragment names with the link's values, or load the About view."""
        name, _, query = window.location.hash[1:].partition("?")
        if name == "about":
            await about.show()
        for part in self._parts:
            if query and name == part.form.name:
                given = await part.form.follow(query)
                self.grids.show()
                part.form.changed(given)

    def _survey_sample(self) -> None:
        """Put the manual's example into the survey form."""
        self.tasks["survey"].form.choose({"source": "tokyo:9", "target": "jgd2000:9"})
        self.tasks["survey"].take("files", sample())

    async def take_dropped(self) -> None:
        """Handle the queued files that were dropped, picked or pasted.

        Grids are added, and the rest go to a form.
        """
        while glue.dropped.length:
            drop = glue.dropped.shift()
            files = list(drop.files)
            reply = await engine.run("sort", {}, files)
            are_grids = reply.data.get("grids") or [False] * len(files)
            # These slots are for grids, so any other file is refused as a grid instead of being converted.
            if drop.slot in (answers.ADD, answers.TICK):
                are_grids = [True] * len(files)
            for file, is_grid in zip(files, are_grids):
                if is_grid:
                    await self.grids.add(file, drop.slot == answers.TICK)
            files = [file for file, is_grid in zip(files, are_grids) if not is_grid]
            if files:
                self._route_files(files, drop.slot)

    def _route_files(self, files: "list[Any]", slot: str) -> None:
        """Give files to the form that owns the drop area `slot`, or else to the current view's form.

        `slot` is "FORM ROLE", such as "adjust known", or empty for a drop elsewhere. A Gama file dropped
        elsewhere opens the adjustment view. The file form gets any files that no other form takes, including
        several files dropped on an area meant for one.
        """
        if not slot and files[0].name.lower().endswith(".gkf") and _current_view() != "adjust":
            window.location.hash = "#adjust"
        form, role = (slot or _MAIN_SLOTS.get(_current_view(), "file files")).split()
        if form == "adjust":
            self.network.take_all(role, files)
        elif form in self.tasks and len(files) == 1:
            self.tasks[form].take(role, files[0])
        else:
            self.files.take(files)

    def on_paste(self, event: "Any") -> None:
        """Take a paste outside a text field.

        Text goes to the network form if that is in view, and otherwise to the file form. Files are treated as
        if they had been dropped.
        """
        if document.activeElement.matches("input:not([type=file], [type=checkbox]), textarea"):
            return
        text = event.clipboardData.getData("text")
        if text.strip():  # Excel offers its cells as a picture too, so the text comes first
            (self.network if _current_view() == "adjust" else self.files).paste(text)
        else:
            glue.hand(event.clipboardData.files)


async def start() -> None:
    """Build the page, connect its events, and handle the link and the drops that arrived while it loaded."""
    page = Page()
    await page.grids.open()
    on(window, "hashchange", news.dismiss)
    on(window, "hashchange", page.follow_link)
    on(window, "files", page.take_dropped)
    on(window, "retry", page.refresh)
    document.addEventListener("paste", page.on_paste)
    page.refresh()  # for whatever was typed while we were loading
    for task in (
        page.follow_link(),
        page.take_dropped(),
        Offline().prepare(),
        storage.request_persistence(may_prompt=False),
    ):
        spawn(task)
    glue.pageStarted()
