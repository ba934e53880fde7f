"""Wires the page together, and sends links and files to where they belong."""

from pyscript import document

from page import about, answers, engine, news, storage
from page.dom import by_id, each, glue, on, spawn, window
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

_MAIN_SLOTS = {"survey": "survey files", "adjust": "adjust observations"}  # of the views that keep a drop


def _view() -> str:
    return str(window.location.hash[1:].partition("?")[0])


def _names(selector: str) -> "list[str]":
    return [form.id.rpartition("-")[0] for form in each(document, selector)]


class Page:
    def __init__(self) -> None:
        self.files = FileForm()
        self.live = {name: LiveForm(name) for name in _names("form[data-job]")}
        self.network = NetworkForm()
        self.tasks = {name: TaskForm(name) for name in _names("form[data-task]:not(#adjust-form)")}
        self.map = Map(self.live["point"], self.files, self.tasks["fit"].form)
        self._parts: list[Any] = [self.files, self.map, self.network]
        self._parts += list(self.live.values()) + list(self.tasks.values())
        forms = [part.form for part in self._parts]
        self._memory = Memory([form for form in forms if form.name != "mesh"])
        takes_grids = '[name="geoid_model"], [name="shown"], .grid-choices'
        self.grids = Grids([form for form in forms if form.element.querySelector(takes_grids)], self.refresh)
        on(by_id("survey-sample"), "click", self._survey_sample)

    def refresh(self) -> None:
        for part in self._parts:
            part.refresh()

    async def follow_link(self) -> None:
        name, _, query = window.location.hash[1:].partition("?")
        if name == "about":
            await about.show()
        for part in self._parts:
            if query and name == part.form.name:
                given = await part.form.follow(query)
                self.grids.show()
                part.form.changed(given)

    def _survey_sample(self) -> None:
        self.tasks["survey"].form.choose({"source": "tokyo:9", "target": "jgd2000:9"})
        self.tasks["survey"].take("files", sample())

    async def take_dropped(self) -> None:
        """Drop, picker and paste all arrive here. Grids are added, and the rest goes to a form."""
        while glue.dropped.length:
            drop = glue.dropped.shift()
            files = list(drop.files)
            reply = await engine.run("sort", {}, files)
            are_grids = reply.data.get("grids") or [False] * len(files)
            if drop.slot in (answers.ADD, answers.TICK):  # if it is no grid, say so, and keep the job
                are_grids = [True] * len(files)
            for file, is_grid in zip(files, are_grids):
                if is_grid:
                    await self.grids.add(file, drop.slot == answers.TICK)
            files = [file for file, is_grid in zip(files, are_grids) if not is_grid]
            if files:
                self._hand_over(files, drop.slot)

    def _hand_over(self, files: "list[Any]", slot: str) -> None:
        if not slot and files[0].name.lower().endswith(".gkf") and _view() != "adjust":
            window.location.hash = "#adjust"
        form, role = (slot or _MAIN_SLOTS.get(_view(), "file files")).split()
        if form == "adjust":
            self.network.take_all(role, files)
        elif form in self.tasks and len(files) == 1:
            self.tasks[form].take(role, files[0])
        else:
            self.files.take(files)

    def pasted(self, event: "Any") -> None:
        if document.activeElement.matches("input:not([type=file], [type=checkbox]), textarea"):
            return
        text = event.clipboardData.getData("text")
        if text.strip():  # Excel offers its cells as a picture too, so the text comes first
            (self.network if _view() == "adjust" else self.files).paste(text)
        else:
            glue.hand(event.clipboardData.files)


async def start() -> None:
    page = Page()
    await page.grids.open()
    on(window, "hashchange", news.dismiss)
    on(window, "hashchange", page.follow_link)
    on(window, "files", page.take_dropped)
    on(window, "retry", page.refresh)
    document.addEventListener("paste", page.pasted)
    page.refresh()  # for whatever was typed while we were loading
    for task in (
        page.follow_link(),
        page.take_dropped(),
        Offline().prepare(),
        storage.request_persistence(may_prompt=False),
    ):
        spawn(task)
    glue.pageStarted()
