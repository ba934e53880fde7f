"""What the readers of one job's tables share: the user's choices, the points' names, and the doubts."""

from dataclasses import dataclass, field

from sokuchi.dates import Days
from sokuchi.diagnostics import Diagnostic
from sokuchi.errors import Choice
from sokuchi.messages import Message
from sokuchi.notation import Notation, narrow


def key_of(name: str) -> str:
    """Names that differ only in width or in blanks are one."""
    return "".join(narrow(name).split())


@dataclass(kw_only=True)
class ParseContext:
    """`ignored` has the keys of the titles to leave out. `names` has each point's first spelling."""

    notation: Notation | None = None
    survey_class: int | None = None
    distances: str = ""
    ignored: frozenset[str] = frozenset()
    trusts_system: bool = False
    names: dict[str, str] = field(default_factory=dict)
    dates: set[Days] = field(default_factory=set)  # of the baselines
    diagnostics: list[Diagnostic] = field(default_factory=list)

    def name(self, text: str) -> str:
        return self.names.setdefault(key_of(text), " ".join(text.split())) if text else ""

    def warn(self, message: Message, *choices: Choice) -> None:
        self._add(Diagnostic.warning(message, *choices))

    def note(self, message: Message) -> None:
        self._add(Diagnostic.note(message))

    def _add(self, diagnostic: Diagnostic) -> None:
        if diagnostic not in self.diagnostics:
            self.diagnostics.append(diagnostic)
