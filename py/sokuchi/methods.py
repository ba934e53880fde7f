"""Names a conversion's methods in output files and documents, from the steps that moved its points."""

from collections.abc import Iterable, Sequence

from sokuchi.messages import Message, quote
from sokuchi.result import FIRST_FAILURE, Status
from sokuchi.step_records import GridStep, LocalStep, StepRecord
from sokuchi.systems import System
from sokuchi.version import __version__

NOT_CONVERTED = "-9999."
# The marks at the end of a line of an .out file. The manual's mark comes last, where its readers look for it.
OUT_MARKS = {
    mark: " 3parameters" if mark == Status.THREE_PARAMETERS else " " + mark.label.replace("_", "-")
    for mark in sorted(Status, reverse=True)
    if mark.converted
}


def method_names(steps: Iterable[Message]) -> list[Message]:
    """Return the name of the method behind each step that changed positions or heights."""
    return [step.method for step in steps if isinstance(step, StepRecord)]


def used_grid(steps: Iterable[Message], *families: str) -> bool:
    """Tell whether any step applied a grid of one of these families."""
    return any(isinstance(step, GridStep) and step.family in families for step in steps)


def used_grid_titles(steps: Iterable[Message]) -> list[str]:
    """Return the titles of the grids that the steps applied."""
    return [step.grid for step in steps if isinstance(step, GridStep)]


def used_control_points(steps: Iterable[Message]) -> bool:
    """Tell whether any step converted by the user's control points."""
    return any(isinstance(step, LocalStep) for step in steps)


def moves_positions(steps: Iterable[Message]) -> bool:
    """Tell whether any step changed horizontal positions, and not only heights or the projection."""
    return any(isinstance(step, StepRecord) and step.moves_positions for step in steps)


def japanese_method_names(steps: Iterable[Message]) -> list[str]:
    """Return the distinct names of the steps' methods in Japanese, or one entry that says "none"."""
    names = [name.text("ja") for name in dict.fromkeys(method_names(steps))]
    return names or [Message("method.none").text("ja")]


def credit_line(steps: Iterable[Message]) -> str:
    """Return the Japanese line that names this program, its version and the methods that it used.

    The commentary on article 16 of GSI's conversion manual asks for it.
    """
    return f"sokuchi {__version__} による座標変換（{'、'.join(japanese_method_names(steps))}）"


def out_marks(code: int) -> str:
    """Return the marks that end the .out line of a point with this status code."""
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
    """Return an .out file's header lines.

    `name` is the input file's name, and `systems` are the source and the target.
    """
    return [
        Message("out.made_by", version=__version__, name=quote(name.rpartition("/")[2])),
        Message("out.systems", source=systems[0].title, target=systems[1].title),
        Message("out.method", method=method, grids=tuple(grids) or "-"),
        Message("out.columns", columns=tuple(columns)),
        Message("out.marks"),
        Message("out.passed_through"),
    ]


def out_pair(system: System, plane: bool) -> Message:
    """Return the title of a pair of .out columns on this system's datum: X and Y, or the two angles."""
    return Message("out.plane" if plane else "out.geographic", datum=system.datum_title)
