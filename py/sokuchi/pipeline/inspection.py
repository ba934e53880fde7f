"""The state that a format works with while it inspects a file, up to the point where the plan is run."""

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
from sokuchi.pipeline.report import MarkedRow, Report
from sokuchi.pipeline.tally import Tally
from sokuchi.pipeline.traits import FormatTraits


class Inspection(WithOptions):
    """What has been found out about one file, from which its plan and then its conversion are made.

    A format gathers `Evidence` and calls `start`. If it needs the systems before it can decide the rest, or
    has several sheets, it calls `resolve` and then `run`.
    """

    def __init__(
        self,
        file: InputFile,
        options: Options,
        report: Report,
        *,
        on_marks: Callable[[list[MarkedRow]], None] = lambda _: None,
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
        """Return the system that a .prj or a similar sidecar file defines."""
        return sidecars.read(self.file, owns_prj=".prj" in self.format.parts)

    def decision(
        self, option: str, value: str, reason: Reason, wording: Message | str | None = None
    ) -> Decision:
        """Return a decision without recording it. `reason` applies unless the user has given the option."""
        return Decision(option, value, GIVEN if self.options.is_given(option) else reason, wording)

    def record(self, option: str, value: str, reason: Reason, wording: Message | str | None = None) -> None:
        """Make a decision about how the whole file is read, and keep it for the plan."""
        self.keep(self.decision(option, value, reason, wording))

    def keep(self, decision: Decision) -> None:
        """Add a decision to those that hold for the whole file, and show it in the report."""
        self._decisions.append(decision)
        self.report.decisions = tuple(self._decisions)

    def decide_axis_order(self, asked: str | None) -> str:
        """Record and return the axis order of a drawing or a point cloud: the user's, or else east first."""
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
        """Return the plan for the file, or for its sheet or layer named `part`, or raise a question.

        `reading` is what was decided about that part alone. `options` replace the user's, where the file
        itself settles some of them. The plan's systems and decisions are also put in the report.
        """
        decisions = self.report.decisions = (*self._decisions, *reading)
        evidence = replace(evidence, sidecar=self.sidecar)
        plan = planning.make_plan(self.format, options or self.options, evidence, decisions, part)
        self.report.source, self.report.target = plan.source, plan.target
        self.report.decisions = plan.decisions
        return plan

    def run(self, *plans: Plan) -> Conversion:
        """Start a conversion on the first plan, keep it as `conversion` and return it.

        The report lists all the plans. The caller switches to each later one with `Conversion.follow`.
        """
        self.report.plans = plans
        self.conversion = Conversion(plans[0], self.report, self.tally, self.progress, self.listener)
        return self.conversion

    def start(self, evidence: Evidence) -> Conversion:
        """Make the file's plan from the evidence, and return the conversion that runs it."""
        return self.run(self.resolve(evidence))
