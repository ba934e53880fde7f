"""Small helpers over the DOM. Text only ever goes in as text, never as markup."""

import asyncio
import json

import js
from pyscript import document

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# For methods. MicroPython calls those of the `js` module, which has the classes, with the wrong `this`.
window = document.defaultView
glue = window.sokuchi
site = json.loads(glue.site)


def say(english: str) -> str:
    """One of the page's own texts in the current language."""
    return str(glue.say(english))


def language() -> str:
    return str(document.documentElement.lang)


def words(value: "str | dict[str, str]") -> str:
    """A text from the worker, which gives messages in every language."""
    return value[language()] if isinstance(value, dict) else value


def by_id(name: str) -> "Any":
    return document.getElementById(name)


def each(parent: "Any", selector: str) -> "list[Any]":
    found = parent.querySelectorAll(selector)
    return [found.item(index) for index in range(found.length)]


def make(tag: str, *children: "Any", **attributes: "Any") -> "Any":
    """An element. `tag` may carry classes (`p.notice.error`); `data_key=` becomes `data-key`."""
    names = tag.split(".")
    element = document.createElement(names[0])
    if len(names) > 1:
        element.className = " ".join(names[1:])
    for name, value in attributes.items():
        element.setAttribute(name.replace("_", "-"), value)
    for child in children:
        element.append(child)
    return element


def fill(element: "Any", children: "list[Any]") -> None:
    element.replaceChildren(*children)


def array(items: "list[Any]") -> "Any":
    return js.Array.of(*items)


def text_file(text: str, name: str) -> "Any":
    return js.File.new(array([text]), name)


def spawn(coroutine: "Any") -> None:
    asyncio.create_task(coroutine)  # noqa: RUF006 - MicroPython's loop keeps its tasks


def on(target: "Any", event: str, handler: "Callable[[], object]") -> None:
    """Call `handler`, and run it to its end if it is a coroutine function."""

    def listener(_: object) -> None:
        result = handler()
        if hasattr(result, "send"):
            spawn(result)

    target.addEventListener(event, listener)


def button(label: str, action: "Callable[[], object]", classes: str = "") -> "Any":
    element = make("button" + classes, label, type="button")
    on(element, "click", action)
    return element


def download_link(name: str, blob: "Any", classes: str = "", label: str = "") -> "Any":
    label = label or say("Download") + " " + name
    return make("a.button" + classes, label, href=js.URL.createObjectURL(blob), download=name)


def clear_downloads(parent: "Any") -> None:
    """Empty an element, and let the browser free the files that its links held."""
    for link in each(parent, "a[download]"):
        js.URL.revokeObjectURL(link.href)
    fill(parent, [])


class Latest:
    """Runs a coroutine function again if it was asked for while running, but never twice at once."""

    def __init__(self, work: "Callable[[], Any]") -> None:
        self._work = work
        self.wanted = self._running = False

    def __call__(self) -> None:
        self.wanted = True
        if not self._running:
            self._running = True
            spawn(self._run())

    async def _run(self) -> None:
        try:
            while self.wanted:
                self.wanted = False
                await self._work()
        finally:
            self._running = False
