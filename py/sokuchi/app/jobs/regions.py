"""The map layer that shows the region of each GSI correction, and whether its grid is available."""

import numpy as np

from sokuchi.app.answer import Request
from sokuchi.grids import events
from sokuchi.grids.events import CorrectionFile, Event
from sokuchi.messages import Message

LAYER = "corrections"


def _correction_files(request: Request) -> list[tuple[Event, CorrectionFile, str]]:
    """Return each correction's event and file, with "present" if its grid is available, or else "absent"."""
    present = set(map(events.file_of, (*request.route.grids, *request.route.kept)))
    return [
        (event, file, "present" if file in present else "absent")
        for event in events.all_events()
        for file in event.files
    ]


def outlines(request: Request) -> list[dict[str, object]]:
    """Return the outline of each correction's region.

    The largest comes first, so that smaller regions are drawn on top.
    """
    by_size = sorted(_correction_files(request), key=lambda entry: -len(entry[1].region.meshes))
    return [{"kind": state, "points": list(file.region.rings())} for _, file, state in by_size]


def legend(request: Request) -> dict[str, object]:
    """Return the layer's legend, which names each correction and says whether its grid is available."""
    keys = [
        {"kind": state, "label": Message("map.region", event=event.title, file=file.name)}
        for event, file, state in _correction_files(request)
    ]
    return {"about": Message("layer.corrections"), "regions": keys}


def describe_point(request: Request, latitude: float, longitude: float) -> str:
    """Return a text that lists the corrections covering this point, and whether each grid is available."""
    found = tuple(
        Message("map.region", event=event.title, file=Message(f"grid.{state}"))
        for event, file, state in _correction_files(request)
        if file.region.holds(np.array(latitude), np.array(longitude))
    )
    return Message("answer.list", items=found).text(request.writing.language)
