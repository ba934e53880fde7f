"""How a conversion is named in a file or on a paper: by the steps that moved its points."""

from collections.abc import Iterable, Iterator, Sequence

from sokuchi.grids.grid import OWN_VERSION
from sokuchi.messages import Message, quote
from sokuchi.result import FIRST_FAILURE, Status
from sokuchi.systems import System
from sokuchi.version import __version__

NOT_CONVERTED = "-9999."
# For the end of a line of an .out. The manual's own mark comes last, where its readers look for it.
OUT_MARKS = {
    mark: " 3parameters" if mark == Status.THREE_PARAMETERS else " " + mark.label.replace("_", "-")
    for mark in sorted(Status, reverse=True)
    if mark.converted
}
_METHODS = {
    "step.three_parameters": "method.3param",
    "step.from_land": "method.from_land",
    "step.affine": "method.affine",
    "step.affine_near": "method.affine_near",
    "step.idw": "method.idw",
}


def named(steps: Iterable[Message]) -> Iterator[Message]:
    for step in steps:
        about = step.arguments
        if step.key == "step.grid":
            family = str(getattr(about["what"], "key", "")).removeprefix("family.")
            family = "own" if str(about["grid"]).endswith(f"Ver.{OWN_VERSION}") else family
            is_backward = about["way"] == Message("step.backward")
            name = Message(f"method.by_{family}", grid=about["grid"])
            yield Message("method.undone", method=name) if is_backward else name
        elif step.key == "step.formula":
            yield Message(f"method.{about['name']}")
        elif step.key == "step.geoid":
            yield Message("method.by_geoid", grid=about["model"])
        elif step.key in _METHODS:
            yield Message(_METHODS[step.key])


def took_grid(steps: Iterable[Message], *families: str) -> bool:
    kinds = [Message(f"family.{family}") for family in families]
    return any(step.arguments.get("what") in kinds for step in steps)


def grids_taken(steps: Iterable[Message]) -> list[str]:
    return [str(step.arguments["grid"]) for step in steps if step.key == "step.grid"]


def moves_positions(steps: Iterable[Message]) -> bool:
    of_heights = ("family.patchjgd_h", "family.height_revision")
    return any(
        named(
            s
            for s in steps
            if s.key != "step.geoid" and getattr(s.arguments.get("what"), "key", "") not in of_heights
        )
    )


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
