"""The banner for things that happen outside the current form, such as adding a grid."""

from page.dom import button, by_id, fill, make, translate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


def show(parts: "list[Any]") -> None:
    """Show these elements in the banner, or hide the banner if there are none."""
    fill(by_id("news"), parts)
    by_id("news").hidden = not parts


def show_progress(subject: str, cancel: "Callable[[], None]") -> "Callable[[float], None]":
    """Show a progress bar with a Cancel button in the banner, and return the function that moves it."""
    bar = make("progress", aria_label=translate("Progress"))
    show([make("div.notice.info", make("p", subject), bar, make("div", button(translate("Cancel"), cancel)))])
    return lambda done: bar.setAttribute("value", done)


def dismiss() -> None:
    """Hide the banner, unless it shows work in progress."""
    if by_id("news").querySelector("progress") is None:
        show([])
