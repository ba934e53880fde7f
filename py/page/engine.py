"""Asking the worker to run a job."""

import json

from page.dom import array, glue, language, say

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# The user's grids by id. The worker asks for one as it would for an asset.
own_grids: "dict[str, Any]" = {}
# What the list of grids says of each: the site's own too.
listed: "list[dict[str, Any]]" = []
_running = 0


class Reply:
    """`answers` as `sokuchi.app.answer` defines them; `files` is (name, blob) pairs."""

    def __init__(self, data: "dict[str, Any]", blobs: "list[Any]") -> None:
        self.data = data
        self.answers = data.get("answers", [])
        outputs = list(zip(data.get("outputs", []), blobs))
        self.files = [(name, blob) for name, blob in outputs if name not in ("drawing", "positions")]
        parts = [blob for name, blob in outputs if name in ("drawing", "positions")]
        for answer in self.answers:
            if answer.get("drawing"):
                answer["drawing"] = parts.pop(0)
            if "positions" in answer["data"]:
                answer["data"]["positions"] = parts.pop(0)

    @property
    def refused(self) -> bool:
        return all(answer["outcome"] == 2 for answer in self.answers)


def refusal(text: str) -> Reply:
    """A reply for trouble that arose on this side."""
    return Reply(
        {"answers": [{"outcome": 2, "diagnostics": [{"severity": "error", "message": text}], "data": {}}]}, []
    )


def grids_of(*families: str) -> "list[str]":
    return [grid["id"] for grid in listed if "id" in grid and grid["family"] in families]


def is_busy() -> bool:
    """With a job that shows its progress. The others, such as drawing the map, are not missed if stopped."""
    return _running > 0


def cancel() -> None:
    glue.startEngine()


async def run(
    job: str,
    values: "dict[str, Any]",
    files: "list[Any] | None" = None,
    progress: "Callable[[float], None] | None" = None,
) -> Reply:
    global _running
    try:
        await glue.engine
    except Exception:  # the banner says why, and offers to try again
        return Reply({}, [])
    shown = int(progress is not None)
    _running += shown
    try:
        values = dict(values, language=language())
        message = json.dumps({"job": job, "values": values})
        return await _call(message, array(files or []), progress or (lambda _: None))
    finally:
        _running -= shown


async def _call(message: str, files: "Any", progress: "Callable[[float], None]") -> Reply:
    assets: list[Any] = []
    while True:
        try:
            parts = await glue.call(message, files, array(assets), progress)
        except Exception as error:  # Pyodide itself has died, most often for want of memory
            cancel()
            return refusal(
                say("The calculator stopped and was started again. If the file is very large, split it.")
                + _cause(error)
            )
        data = json.loads(parts[0])
        if "need" not in data:
            return Reply(data, [parts[index] for index in range(1, parts.length)])
        name = data["need"]
        try:
            assets = [array([name, own_grids[name] if name in own_grids else await glue.asset(name)])]
            await glue.engine
        except Exception as error:
            if name.startswith("grid-"):
                return refusal(say("This uses a grid that is not in this browser. Add it, or untick it."))
            return refusal(
                say("A part of the calculator could not be loaded. Check the connection and try again.")
                + _cause(error)
            )


def _cause(error: Exception) -> str:
    return " (" + str(error.args[-1])[:200] + ")"
