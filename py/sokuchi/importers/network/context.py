"""What the readers of one job's tables share: the user's choices, the points' names and the diagnostics."""

from dataclasses import dataclass, field

from sokuchi.dates import Days
from sokuchi.diagnostics import Diagnostic
from sokuchi.errors import Choice
from sokuchi.messages import Message
from sokuchi.notation import Notation, narrow


def name_key(name: str) -> str:
    """Return the text without blanks and in narrow characters, so that such variants of a name match."""
    return "".join(narrow(name).split())


@dataclass(kw_only=True)
class ParseContext:
    """The user's choices for reading a network's tables, and what has been collected while reading."""

    notation: Notation | None = None  # of angles that are bare numbers
    survey_class: int | None = None
    distances: str = ""  # the kind of the distances whose title does not say
    ignored: frozenset[str] = frozenset()  # the keys of the titles, or the numbers, of columns to leave out
    trusts_system: bool = False  # whether the user's system overrules what the tables say
    names: dict[str, str] = field(default_factory=dict)  # each observed point's first spelling, by its key
    dates: set[Days] = field(default_factory=set)  # on which baselines were observed
    diagnostics: list[Diagnostic] = field(default_factory=list)

    def name(self, text: str) -> str:
        """Return a point's name as it was first spelled.

        A name that has not been seen before is remembered.
        """
        return self.names.setdefault(name_key(text), " ".join(text.split())) if text else ""

    def warn(self, message: Message, *choices: Choice) -> None:
        """Add a warning with its choices, unless the same one is there already."""
        self._add(Diagnostic.warning(message, *choices))

    def note(self, message: Message) -> None:
        """Add a note, unless the same one is there already."""
        self._add(Diagnostic.note(message))

    def _add(self, diagnostic: Diagnostic) -> None:
        if diagnostic not in self.diagnostics:
            self.diagnostics.append(diagnostic)
