"""What a format works with while it looks at a file. It ends when the plan is run."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

from sokuchi.crs import axis_order, sidecars
from sokuchi.crs.evidence import Definition, Evidence
from sokuchi.decisions import GIVEN, Decision, Reason
from sokuchi.io.streams import InputFile
from sokuchi.messages import Message
from sokuchi.options import Options
from sokuchi.pipeline import planning
from sokuchi.pipeline.conversion import Conversion, Listener
from sokuchi.pipeline.options import WithOptions
from sokuchi.pipeline.plan import Plan
from sokuchi.pipeline.report import Mark, Report
from sokuchi.pipeline.tally import Tally
from sokuchi.pipeline.traits import FormatTraits


class Inspection(WithOptions):
    """Collects what is found out about one file, and turns it into a plan and then a conversion.

    A format gathers `Evidence` and calls `start`. If it needs the systems before it can decide the rest, or
    has several sheets, it calls `resolve` and then `run`.
    """

    def __init__(
        self,
        file: InputFile,
        options: Options,
        report: Report,
        *,
        on_marks: Callable[[list[Mark]], None] = lambda _: None,
        progress: Callable[[float], None] = lambda _: None,
        is_preview: bool = False,
    ) -> None:
        self.file, self.options, self.report, self.progress = file, options, report, progress
        self.tally = Tally(report, on_marks, is_preview)
        self.listener: Listener | None = None
        self.conversion: Conversion | None = None  # once the plan is being run
        self._decisions: list[Decision] = []  # those that hold for the whole file

    @property
    def format(self) -> FormatTraits:
        assert self.report.format  # it is set before the format is handed the file
        return self.report.format

    @cached_property
    def sidecar(self) -> Definition:
        """The system that a .prj or the like beside the file defines."""
        return sidecars.read(self.file, owns_prj=".prj" in self.format.parts)

    def decision(
        self, option: str, value: str, reason: Reason, wording: Message | str | None = None
    ) -> Decision:
        """Make a decision. `reason` is why the value was found, and applies unless the user has given it."""
        return Decision(option, value, GIVEN if self.options.is_given(option) else reason, wording)

    def record(self, option: str, value: str, reason: Reason, wording: Message | str | None = None) -> None:
        """Make a decision about how the whole file is read, and keep it for the plan."""
        self.keep(self.decision(option, value, reason, wording))

    def keep(self, decision: Decision) -> None:
        self._decisions.append(decision)
        self.report.decisions = tuple(self._decisions)

    def decide_axis_order(self, asked: str | None) -> str:
        """Return the order of x and y in a drawing or a point cloud: the user's, or else east first."""
        order = asked or axis_order.EAST_FIRST
        reason = GIVEN if asked else Reason.assumed(Message("reason.usual_axes", format=self.format.title))
        self.record("axes", order, reason, axis_order.title_of(order))
        return order

    def resolve(
        self,
        evidence: Evidence,
        reading: Sequence[Decision] = (),
        *,
        options: Options | None = None,
        part: str = "",
    ) -> Plan:
        """Return the plan for the file, or for its sheet or layer named `part`.

        `reading` is what was decided about that part alone. `options` replace the user's, where the file
        itself settles some of them.
        """
        decisions = self.report.decisions = (*self._decisions, *reading)
        evidence = replace(evidence, sidecar=self.sidecar)
        plan = planning.make_plan(self.format, options or self.options, evidence, decisions, part)
        self.report.source, self.report.target = plan.source, plan.target
        self.report.decisions = plan.decisions
        return plan

    def run(self, *plans: Plan) -> Conversion:
        """Start on the first of the file's plans. `Conversion.follow` goes on to each of the others."""
        self.report.plans = plans
        self.conversion = Conversion(plans[0], self.report, self.tally, self.progress, self.listener)
        return self.conversion

    def start(self, evidence: Evidence) -> Conversion:
        """Make the plan and start on it."""
        return self.run(self.resolve(evidence))
