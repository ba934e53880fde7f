"""Small helpers over the DOM. Text only ever goes in as text, never as markup."""

import asyncio
import json

import js
from pyscript import document

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# Call methods on `window`, and use the `js` module only for classes: MicroPython calls the methods of `js`
# with the wrong `this`.
window = document.defaultView
glue = window.sokuchi  # the functions and state of the page's JavaScript
site = json.loads(glue.site)


def translate(english: str) -> str:
    """Translate one of the page's own texts from English into the current language."""
    return str(glue.say(english))


def language() -> str:
    return str(document.documentElement.lang)


def localised(value: "str | dict[str, str]") -> str:
    """Return a text from the worker in the current language. The worker sends messages in every language."""
    return value[language()] if isinstance(value, dict) else value


def by_id(name: str) -> "Any":
    return document.getElementById(name)


def find_all(parent: "Any", selector: str) -> "list[Any]":
    """Return the descendants of `parent` that match a CSS selector."""
    found = parent.querySelectorAll(selector)
    return [found.item(index) for index in range(found.length)]


def make(tag: str, *children: "Any", **attributes: "Any") -> "Any":
    """Create an element. `tag` may carry classes (`p.notice.error`), and `data_key=` becomes `data-key`."""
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
    """Replace the element's content with these children."""
    element.replaceChildren(*children)


def array(items: "list[Any]") -> "Any":
    """Return the items as a JavaScript array."""
    return js.Array.of(*items)


def text_file(text: str, name: str) -> "Any":
    """Return a JavaScript `File` that holds the text."""
    return js.File.new(array([text]), name)


def spawn(coroutine: "Any") -> None:
    """Start a coroutine without waiting for it."""
    asyncio.create_task(coroutine)  # noqa: RUF006 - MicroPython's loop keeps its tasks


def on(target: "Any", event: str, handler: "Callable[[], object]") -> None:
    """Call `handler`, without arguments, on every such event. If it returns a coroutine, start that too."""

    def listener(_: object) -> None:
        result = handler()
        if hasattr(result, "send"):
            spawn(result)

    target.addEventListener(event, listener)


def button(label: str, action: "Callable[[], object]", classes: str = "") -> "Any":
    """Return a button that calls `action` on a click. `classes` start with dots, as in `.primary`."""
    element = make("button" + classes, label, type="button")
    on(element, "click", action)
    return element


def download_link(name: str, blob: "Any", classes: str = "", label: str = "") -> "Any":
    """Return a link that looks like a button and saves the blob under `name`."""
    label = label or translate("Download") + " " + name
    return make("a.button" + classes, label, href=js.URL.createObjectURL(blob), download=name)


def clear_downloads(parent: "Any") -> None:
    """Empty an element, and let the browser free the files that its links held."""
    for link in find_all(parent, "a[download]"):
        js.URL.revokeObjectURL(link.href)
    fill(parent, [])


class CoalescedTask:
    """Runs a coroutine function on request, but never twice at once.

    Any number of requests during a run lead to one more run. `wanted` is true while such a request is
    waiting.
    """

    def __init__(self, work: "Callable[[], Any]") -> None:
        self._work = work
        self.wanted = self._running = False

    def __call__(self) -> None:
        """Request a run: start one now, or another after the one in progress."""
        self.wanted = True
        if not self._running:
            self._running = True
            spawn(self._run())

    async def _run(self) -> None:
        """Run the work until no request is waiting."""
        try:
            while self.wanted:
                self.wanted = False
                await self._work()
        finally:
            self._running = False
