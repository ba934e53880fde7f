"""Turns the answers of a job, as the worker sends them, into elements of the page."""

import asyncio

import js
from pyscript import document

from page.dom import button, glue, localised, make, on, translate, window

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    Choose = Callable[[dict[str, Any]], None]

# The slots for a dropped grid: one only adds it, and the other also ticks it in the visible forms.
ADD, TICK = "add", "tick"
_MOST_ANSWERS = 30  # shown at once, since a zip may hold thousands of files
_STYLES = {"question": "error.question", "error": "error", "warning": "warning", "note": "info"}
_LONG_VALUE = 24  # characters; a longer value is set in smaller type


def is_error(diagnostic: "dict[str, Any]") -> bool:
    """Return whether the diagnostic stopped the job, as errors and questions do."""
    return diagnostic["severity"] in ("question", "error")


def render(answers: "list[dict[str, Any]]", choose: "Choose") -> "list[Any]":
    """Return the elements that show a job's answers, with diagnostics about the whole job first.

    `choose` is called with the options of a choice when the user clicks it.
    """
    of_job = [item for answer in answers for item in answer["diagnostics"] if item.get("of_job")]
    of_files = []
    for answer in answers:
        diagnostics = [item for item in answer["diagnostics"] if not item.get("of_job")]
        of_files.append(dict(answer, diagnostics=diagnostics))
    return [notice(item, choose) for item in of_job] + _render_answers(of_files, choose)


def _render_answers(answers: "list[dict[str, Any]]", choose: "Choose") -> "list[Any]":
    """Return one element for each answer.

    If there are very many, only the worst are shown, without their tables, below a line that gives the total.
    """
    if len(answers) <= _MOST_ANSWERS:
        return [_render_answer(answer, choose) for answer in answers]
    # The highest outcome is the worst. Among equal outcomes, answers with warnings or errors come first.
    ranked = sorted(answers, key=lambda answer: (-answer["outcome"], not _problems(answer)))
    troubled_count = sum(1 for answer in answers if _problems(answer))
    summary = translate("{} files, {} of them with warnings or errors. The first {} are shown.")
    head = make("p.notice.info", summary.format(len(answers), troubled_count, _MOST_ANSWERS))
    return [head] + [_render_answer(dict(answer, listings=[]), choose) for answer in ranked[:_MOST_ANSWERS]]


def _problems(answer: "dict[str, Any]") -> "list[dict[str, Any]]":
    """Return the answer's questions, errors and warnings, leaving out its notes."""
    return [item for item in answer["diagnostics"] if item["severity"] != "note"]


def _render_answer(answer: "dict[str, Any]", choose: "Choose") -> "Any":
    """Return the element for one answer: its counts, notices, values, drawing, tables, steps and notes."""
    parts = []
    if answer.get("title"):
        parts.append(make("h3", localised(answer["title"])))
    if answer.get("counts"):
        counts = [
            make("span.count." + level, make("b", f"{count:,}"), localised(label))
            for label, count, level in answer["counts"]
        ]
        parts.append(make("div.counts", *counts))
    parts += [notice(item, choose) for item in _problems(answer)]
    if answer.get("fields"):
        parts.append(make("dl.fields", *[_render_field(field) for field in answer["fields"]]))
    if pair := answer.get("data", {}).get("pair"):
        parts.append(
            make("div", make("output.unseen", pair), _copy_button("", pair, "Copy both coordinates"))
        )
    if answer.get("drawing"):
        parts.append(_render_drawing(answer["drawing"]))
    listings = answer.get("listings", [])
    parts += [_render_listing(listing) for listing in listings if not listing["detail"]]
    if answer.get("steps"):
        steps = make("ol.steps", *[make("li", localised(step)) for step in answer["steps"]])
        parts.append(make("div", make("h4", translate("How it was converted")), steps))
    notes = [_render_note(item) for item in answer["diagnostics"] if item["severity"] == "note"]
    if notes:
        parts.append(make("ul.notes", *notes))
    parts += [_render_listing(listing) for listing in listings if listing["detail"]]
    return make("div.answer", *parts)


def notice(item: "dict[str, Any]", choose: "Choose") -> "Any":
    """Return a coloured box with the diagnostic's message and a button for each of its choices."""
    element = make("div.notice." + _STYLES[item["severity"]], make("p", localised(item["message"])))
    if item.get("choices"):
        element.append(make("div.row", *[_render_choice(choice, choose) for choice in item["choices"]]))
    return element


def _render_note(item: "dict[str, Any]") -> "Any":
    """Return a list item with the note's message, and the controls to get any grid that it links to."""
    grid_controls = [_render_grid_download(choice) for choice in item.get("choices", []) if choice["link"]]
    return make("li", localised(item["message"]), *grid_controls)


def _render_grid_download(choice: "dict[str, Any]") -> "Any":
    """Return a link to GSI's page for a grid, and a picker that adds the downloaded file.

    Once the grid is added, the forms run again by themselves.
    """
    picker = make("input.unseen", type="file")
    holder = make("label.button", translate("Add the file"), picker)
    holder.dataset.slot = TICK if choice["must_be_chosen"] else ADD
    on(picker, "change", lambda: glue.hand(picker.files, picker))
    link = make("a", localised(choice["label"]), href=choice["link"], target="_blank", rel="noreferrer")
    return make("div.row.get", link, holder)


def _render_drawing(blob: "Any") -> "Any":
    """Return a box that shows an SVG drawing as an image, in which no script can run. A click enlarges it."""
    image = make("img", src=js.URL.createObjectURL(blob), alt=translate("A drawing of the result"))
    on(image, "load", lambda: js.URL.revokeObjectURL(image.src))
    on(image, "click", lambda: image.classList.toggle("large"))
    return make("div.drawing", image, tabindex="0")


def _render_choice(choice: "dict[str, Any]", choose: "Choose") -> "Any":
    """Return a button that applies the choice, or the controls to get a grid if the choice is a link."""
    if choice["link"]:
        return _render_grid_download(choice)
    return button(localised(choice["label"]), lambda: choose(choice["options"]))


def _render_field(field: "dict[str, Any]") -> "Any":
    """Return a labelled value with its unit, its other notations, and buttons that copy them."""
    label, text = localised(field["label"]), localised(field["text"])
    if field["key"] == "where":
        classes = ".words"
    elif len(text) > _LONG_VALUE:
        classes = ".long"
    else:
        classes = ""
    main = make("output" + classes, text, data_key=field["key"])
    values = [make("dd", main, make("small", field["unit"]))]
    if isinstance(field["text"], str):  # a number can be copied, but a translated phrase cannot
        values[0].append(_copy_button(label, text))
    values += [make("dd", make("output", other), _copy_button(label, other)) for other in field["others"]]
    return make("div", make("dt", label), *values)


def _copy_button(label: str, text: str, caption: str = "Copy") -> "Any":
    """Return a button that copies `text` to the clipboard. `label` names the value for screen readers."""

    async def copy() -> None:
        try:
            await window.navigator.clipboard.writeText(text)
        except Exception:  # on plain HTTP there is no clipboard object
            window.getSelection().selectAllChildren(element.parentNode.firstChild)
            if not document.execCommand("copy"):
                return
        element.textContent = translate("Copied")
        await asyncio.sleep(1.5)
        element.textContent = translate(caption)

    element = button(translate(caption), copy, ".quiet" if label else "")
    if label:
        element.setAttribute("aria-label", translate(caption) + ": " + label + " " + text[:_LONG_VALUE])
    return element


def _render_listing(listing: "dict[str, Any]") -> "Any":
    """Return a table with its flagged rows highlighted. A table of details starts folded away."""
    title = localised(listing["title"])
    body = make("tbody")
    for index, cells in enumerate(listing["rows"]):
        row = body.insertRow()
        if index in listing["flagged"]:
            row.className = "flagged"
        for cell in cells:
            row.insertCell().textContent = localised(cell)
    head = make(
        "thead", make("tr", *[make("th", localised(column), scope="col") for column in listing["columns"]])
    )
    table = make("table", head, body, data_key=listing["key"])
    frame = make("div.scroll", table, tabindex="0", role="group", aria_label=title)
    if listing["detail"]:
        return make("details", make("summary", title), frame, data_key=listing["key"])
    table.prepend(make("caption", title))
    return frame
