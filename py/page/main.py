"""Wires the page together, and sends links and files to where they belong."""

from pyscript import document

from page import about, engine, news
from page.dom import each, glue, on, spawn, window
from page.files import FileForm
from page.grids import Grids
from page.live import LiveForm
from page.offline import Offline

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Page:
    def __init__(self) -> None:
        self.files = FileForm()
        self.live = [LiveForm(form.dataset.job) for form in each(document, "form[data-job]")]
        forms = [self.files.form] + [live.form for live in self.live]
        self.grids = Grids(
            [form for form in forms if form.control("geoid_model") or form.control("method")], self.refresh
        )

    def refresh(self) -> None:
        self.files.refresh()
        for live in self.live:
            live.refresh()

    async def follow_link(self) -> None:
        name, _, query = window.location.hash[1:].partition("?")
        if name == "about":
            await about.show()
        if query and name == "file":
            self.files.linked(await self.files.form.follow(query))
            self.files.refresh()
        for live in self.live:
            if query and name == live.form.name:
                await live.form.follow(query)
                live.refresh()
        self.grids.show()

    async def take_dropped(self) -> None:
        """Drop, picker and paste all arrive here. Grids are added, and the rest is converted."""
        while glue.dropped.length:
            files = list(glue.dropped.shift())
            reply = await engine.run("sort", {}, files)
            are_grids = reply.data.get("grids") or [False] * len(files)
            for file, is_grid in zip(files, are_grids):
                if is_grid:
                    await self.grids.add(file)
            if not all(are_grids):
                self.files.take([file for file, is_grid in zip(files, are_grids) if not is_grid])

    def pasted(self, event: "Any") -> None:
        if document.activeElement.matches("input:not([type=file], [type=checkbox]), textarea"):
            return
        text = event.clipboardData.getData("text")
        if text.strip():  # Excel offers its cells as a picture too, so the text comes first
            self.files.paste(text)
        else:
            glue.hand(event.clipboardData.files)


async def start() -> None:
    page = Page()
    on(window, "hashchange", news.dismiss)
    await page.grids.open()
    on(window, "hashchange", page.follow_link)
    on(window, "files", page.take_dropped)
    on(window, "retry", page.refresh)
    document.addEventListener("paste", page.pasted)
    page.refresh()  # for whatever was typed while we were loading
    for task in (page.follow_link(), page.take_dropped(), Offline().prepare()):
        spawn(task)
    glue.pageStarted()
