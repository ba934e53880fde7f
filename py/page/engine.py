"""Sends jobs to the worker, which runs the library, and receives its replies."""

import json

from page.dom import array, glue, language, translate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# The user's grids by id. The worker asks for one as it would for an asset.
user_grids: "dict[str, Any]" = {}
# The description of every grid, whether it came with the site or from the user.
grid_entries: "list[dict[str, Any]]" = []
_running = 0  # the number of jobs in progress that show a progress bar
_REFUSED = 2  # the outcome of an answer whose job could not be done


class Reply:
    """What the worker returned for one job.

    `answers` are as `sokuchi.app.answer` defines them, and `files` holds the (name, blob) pairs to download.
    """

    def __init__(self, data: "dict[str, Any]", blobs: "list[Any]") -> None:
        """Put the blobs of drawings and map positions into their answers, and other blobs into `files`."""
        self.data = data
        self.answers = data.get("answers", [])
        outputs = list(zip(data.get("outputs", []), blobs))
        self.files = [(name, blob) for name, blob in outputs if name not in ("drawing", "positions")]
        shown_blobs = [blob for name, blob in outputs if name in ("drawing", "positions")]
        for answer in self.answers:
            if answer.get("drawing"):
                answer["drawing"] = shown_blobs.pop(0)
            if "positions" in answer["data"]:
                answer["data"]["positions"] = shown_blobs.pop(0)

    @property
    def refused(self) -> bool:
        """Return whether the job failed for every input, or gave no answer at all."""
        return all(answer["outcome"] == _REFUSED for answer in self.answers)


def refusal(text: str) -> Reply:
    """Return a reply with this error message, for a failure that the worker did not report itself."""
    answer = {"outcome": _REFUSED, "diagnostics": [{"severity": "error", "message": text}], "data": {}}
    return Reply({"answers": [answer]}, [])


def grids_of(*families: str) -> "list[str]":
    """Return the ids of the added grids of these families. The built-in grids have no id."""
    return [grid["id"] for grid in grid_entries if "id" in grid and grid["family"] in families]


def is_busy() -> bool:
    """Return whether a job that shows its progress is running.

    Other jobs, such as drawing the map, do not count, because nobody misses them if they are stopped.
    """
    return _running > 0


def cancel() -> None:
    """Stop the running job by replacing the worker with a new one."""
    glue.startEngine()


async def run(
    job: str,
    values: "dict[str, Any]",
    files: "list[Any] | None" = None,
    progress: "Callable[[float], None] | None" = None,
) -> Reply:
    """Run a job in the worker, and return its reply. `progress` is called with the fraction that is done.

    The reply is empty if the worker could not start.
    """
    global _running
    try:
        await glue.engine
    except Exception:  # the banner says why, and offers to try again
        return Reply({}, [])
    if progress is not None:
        _running += 1
    try:
        values = dict(values, language=language())
        message = json.dumps({"job": job, "values": values})
        return await _call(message, array(files or []), progress or (lambda _: None))
    finally:
        if progress is not None:
            _running -= 1


async def _call(message: str, files: "Any", progress: "Callable[[float], None]") -> Reply:
    """Send a job to the worker, and send it again with each asset or grid that the worker asks for.

    A crash of the worker or a missing asset is returned as a reply with an error. After a crash, a new worker
    is started.
    """
    assets: list[Any] = []
    while True:
        try:
            parts = await glue.call(message, files, array(assets), progress)
        except Exception as error:  # Pyodide itself has died, most often for want of memory
            cancel()
            return refusal(
                translate(
                    "The calculator stopped and was started again. If the file is very large, split it."
                )
                + _cause(error)
            )
        data = json.loads(parts[0])
        if "need" not in data:
            return Reply(data, [parts[index] for index in range(1, parts.length)])
        name = data["need"]
        try:
            assets = [array([name, user_grids[name] if name in user_grids else await glue.asset(name)])]
            await glue.engine
        except Exception as error:
            if name.startswith("grid-"):
                return refusal(
                    translate("This uses a grid that is not in this browser. Add it, or untick it.")
                )
            return refusal(
                translate("A part of the calculator could not be loaded. Check the connection and try again.")
                + _cause(error)
            )


def _cause(error: Exception) -> str:
    """Return the start of the error's text in parentheses, to be appended to a message."""
    return " (" + str(error.args[-1])[:200] + ")"
