"""Shows survey documents in a frame before they are saved, and prints them."""

from page.dom import button, fill, glue, make, translate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MOST_BYTES = 5_000_000  # some 5,000 points


def show(place: "Any", files: "list[tuple[str, Any]]") -> None:
    """Show the first HTML document among a job's files in `place`, with a Print button.

    A very long document gets only a notice. If there is no document, `place` is emptied.
    """
    found = [blob for name, blob in files if name.endswith(".html")]
    if not found:
        fill(place, [])
    elif found[0].size > _MOST_BYTES:
        fill(
            place,
            [make("p.notice.info", translate("The papers are too long to show here. Save and open them."))],
        )
    else:
        frame = make("iframe", title=translate("Papers"), sandbox="allow-same-origin allow-modals")
        printing = button(translate("Print"), lambda: glue.print(frame), ".primary")
        fill(
            place,
            [make("div.card.papers", make("div.row", make("h3", translate("Papers")), printing), frame)],
        )
        glue.showPaper(frame, found[0])
