"""How a conversion is named in a file or on a paper: by the steps that moved its points."""

from collections.abc import Iterable, Sequence

from sokuchi.messages import Message, quote
from sokuchi.result import FIRST_FAILURE, Status
from sokuchi.step_records import GridStep, LocalStep, StepRecord
from sokuchi.systems import System
from sokuchi.version import __version__

NOT_CONVERTED = "-9999."
# For the end of a line of an .out. The manual's own mark comes last, where its readers look for it.
OUT_MARKS = {
    mark: " 3parameters" if mark == Status.THREE_PARAMETERS else " " + mark.label.replace("_", "-")
    for mark in sorted(Status, reverse=True)
    if mark.converted
}


def named(steps: Iterable[Message]) -> list[Message]:
    """Return the name of the method behind each step that changed positions or heights."""
    return [step.method for step in steps if isinstance(step, StepRecord)]


def took_grid(steps: Iterable[Message], *families: str) -> bool:
    return any(isinstance(step, GridStep) and step.family in families for step in steps)


def grids_taken(steps: Iterable[Message]) -> list[str]:
    return [step.grid for step in steps if isinstance(step, GridStep)]


def took_control_points(steps: Iterable[Message]) -> bool:
    return any(isinstance(step, LocalStep) for step in steps)


def moves_positions(steps: Iterable[Message]) -> bool:
    return any(isinstance(step, StepRecord) and step.moves_positions for step in steps)


def in_japanese(steps: Iterable[Message]) -> list[str]:
    return [name.text("ja") for name in dict.fromkeys(named(steps))] or [Message("method.none").text("ja")]


def line(steps: Iterable[Message]) -> str:
    """As the commentary on article 16 asks."""
    return f"sokuchi {__version__} による座標変換（{'、'.join(in_japanese(steps))}）"


def out_marks(code: int) -> str:
    if code >= FIRST_FAILURE:
        return " " + NOT_CONVERTED
    return "".join(text for mark, text in OUT_MARKS.items() if code & mark)


def out_header(
    name: str,
    systems: tuple[System, System],
    method: str,
    grids: Sequence[str | Message],
    columns: Sequence[Message],
) -> list[Message]:
    return [
        Message("out.made_by", version=__version__, name=quote(name.rpartition("/")[2])),
        Message("out.systems", source=systems[0].title, target=systems[1].title),
        Message("out.method", method=method, grids=tuple(grids) or "-"),
        Message("out.columns", columns=tuple(columns)),
        Message("out.marks"),
        Message("out.passed_through"),
    ]


def out_pair(system: System, plane: bool) -> Message:
    return Message("out.plane" if plane else "out.geographic", datum=system.datum_title)
