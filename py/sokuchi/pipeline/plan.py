"""The plan for one file, sheet or layer: everything that is settled before its first point is converted."""

from dataclasses import dataclass, replace
from functools import cached_property

from sokuchi.chain import Epoch
from sokuchi.codes import VERTICAL_OF_KIND, Vertical
from sokuchi.crs import resolver
from sokuchi.crs.evidence import Evidence, Statement
from sokuchi.crs.resolver import UserChoice
from sokuchi.crs.statements import StatedSystem
from sokuchi.decisions import Decision
from sokuchi.diagnostics import Diagnostic
from sokuchi.errors import Choice
from sokuchi.heights import Height
from sokuchi.options import Options
from sokuchi.pipeline.options import WithOptions
from sokuchi.systems import System, parse_enum
from sokuchi.transformer import Transformer


@dataclass(frozen=True, kw_only=True)
class Plan(WithOptions):
    """What will be done to a file, and why. `planning.make_plan` makes it, and `Conversion` follows it."""

    options: Options  # the user's, together with those that follow from the file
    evidence: Evidence
    source: System
    target: System
    transformer: Transformer  # between those two. It holds the steps.
    epoch: Epoch | None = None  # of the results, if anything has said it
    assumed: frozenset[str] = frozenset()  # the parts of the source that are only a default
    decisions: tuple[Decision, ...] = ()  # how the file is read, and then the source and the target
    diagnostics: tuple[Diagnostic, ...] = ()
    part: str = ""  # the name of the sheet or layer, where a file has several

    @cached_property
    def choice(self) -> UserChoice:
        """Return what the user has chosen for the source system."""
        return UserChoice.of(self.route)

    @cached_property
    def statements(self) -> list[Statement]:
        """Return all that the file states about its system, with the most authoritative statement first."""
        return resolver.statements_of(self.evidence)

    @property
    def exchange(self) -> tuple[Choice, ...]:
        """Return a tuple with the choice that exchanges the two axes, or () if the format has none."""
        return (self.evidence.exchange,) if self.evidence.exchange else ()

    @property
    def exchange_options(self) -> dict[str, str | bool] | None:
        """Return the options that exchange the two axes, or None if the format has none."""
        return self.evidence.exchange.options if self.evidence.exchange else None

    @property
    def new_vertical(self) -> Vertical | None:
        """Return the vertical system of the geometry's heights after the conversion, or None if unknown."""
        kind = self.route.height_to
        return VERTICAL_OF_KIND[parse_enum(Height, kind)] if kind else self.route.new_vertical

    def with_decisions(self, *decisions: Decision) -> "Plan":
        """Return this plan with further decisions, which could be made only once the systems were known."""
        *reading, source, target = self.decisions
        return replace(self, decisions=(*reading, *decisions, source, target))

    def agrees_with(self, stated: StatedSystem) -> bool:
        """Tell whether a statement found later in the file is compatible with the plan's source."""
        return self.route.is_unnamed or resolver.agrees(stated, self.source, self.choice)

    def outdates(self, stated: StatedSystem) -> bool:
        """Tell whether a statement in the file will be untrue of the converted coordinates."""
        if self.writing.appends:
            return False
        loses_zone = bool(stated.zones) and bool(self.source.zone) and not self.target.zone
        names_other_system = not replace(stated, is_local=False).allows(self.target)
        return loses_zone or names_other_system or not stated.allows_heights(self.route.height_to)
