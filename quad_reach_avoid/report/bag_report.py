"""The report on a recorded flight. Its verdict is the replay's."""

import math
from collections.abc import Sequence

import numpy as np

from quad_reach_avoid.flight.messages import Phase, Status
from quad_reach_avoid.formats.bags.replaying import BagReplay
from quad_reach_avoid.model.certificate import Condition
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.state import NANOSECONDS, State, Wrench
from quad_reach_avoid.replay.outcome import Outcome
from quad_reach_avoid.replay.pairing import Tick
from quad_reach_avoid.report.charts import TimeCharts
from quad_reach_avoid.report.content import Margins, Report
from quad_reach_avoid.report.flown_plans import FlownPlans
from quad_reach_avoid.report.plan_report import describe_proof
from quad_reach_avoid.report.residual_charts import NAMES
from quad_reach_avoid.report.scene import Scene
from quad_reach_avoid.report.tables import bound_fact, scenario_facts
from quad_reach_avoid.report.track import Track
from quad_reach_avoid.report.views import view_for

_BLOCK = 4000  # samples held at a time
_NO_COMMAND = Wrench(math.nan, (math.nan,) * 3)


def bag_report(replay: BagReplay, subject: str) -> Report:
    """Replay the bag, and draw the flight as it goes by."""
    flight = _Flight(replay)
    for tick in replay.ticks():
        flight.add(tick)
    flight.flush()
    outcome, plans = replay.outcome, flight.plans
    result = outcome.result
    report = Report(subject, _headline(outcome), outcome.passed)
    report.reasons = [str(result)] * (str(result) != f"{report.verdict}.")
    report.reasons += outcome.failures + outcome.remarks
    report.caveat = bool(result.reasons)
    if plans is None:
        return report

    scenario, certificate = plans.first.scenario, plans.verification.certificate
    view = view_for(scenario, certificate)
    report.facts = {"flown": f"{outcome.duration:.2f} s", **bound_fact(certificate)}
    report.facts |= {**view.facts(plans.first), **scenario_facts(scenario)}
    report.facts["plans"] = f"{outcome.plans:,}"
    report.facts["commands reproduced"] = (
        f"{outcome.compared - outcome.differences:,} of {outcome.compared:,}"
    )
    scene = Scene(scenario)
    plans.draw(scene)
    scene.lines("flown", [flight.track.path.points()])
    marks = list(plans.joins)
    if flight.fault:
        scene.point("fault", np.array(flight.fault[1]))
        marks.append((flight.fault[0], "first fault"))
    report.scene = scene.to_dict()

    charts = TimeCharts(scenario, certificate, [flight.track], (0.0, flight.end), marks)
    errors = charts.errors(view.estimate_sign) + view.error_charts(charts)
    report.charts = {"Errors against their bounds": errors, **view.flight_sections(charts)}
    report.charts["Limits"] = charts.limits(None) + view.limit_charts(charts, None)
    report.margins = [
        Margins("The flight, each bound at its tightest", outcome.tightest),
        Margins("Budgets that the flight exceeded", outcome.exceeded),
        *plans.margins(),
    ]
    report.tables = plans.tables()
    describe_proof(report, plans.first, view)
    return report


def _headline(outcome: Outcome) -> str:
    """A recording that cannot be trusted says nothing certain of the flight."""
    if outcome.gaps and not outcome.violations:
        return "Partial recording"
    if outcome.differences and not outcome.violations:
        return "The commands do not replay"
    return outcome.result.headline


class _Flight:
    """Draws from the start on; from the first sample, if the flight never started."""

    def __init__(self, replay: BagReplay) -> None:
        self.track, self.end = Track(), 0.0
        self.plans: FlownPlans | None = None
        self.fault: tuple[float, Sequence[float]] | None = None  # when and where
        self._replay = replay
        self._status = Status(0, Phase.WAITING)
        self._origin: int | None = None
        self._stretch: tuple[Plan, bool] | None = None  # the plan, and whether it is followed
        self._rows: list[tuple[float, ...]] = []
        self._residuals: list[tuple[float, ...]] = []
        self._judged: list[Condition] | None = None

    def add(self, tick: Tick) -> None:
        replay, status = self._replay, tick.status or self._status
        plan, verification, self._status = replay.pilot.plan, replay.verification, status
        if plan is None or verification is None or tick.state is None:
            return
        stretch = plan, status.phase.on_plan and plan.id == status.plan
        if stretch != self._stretch or len(self._rows) >= _BLOCK:
            self.flush()
            self._stretch = stretch
        if self._origin is None or status.start not in (None, self._origin):
            self._origin = tick.stamp if status.start is None else status.start
            self._rows, self._residuals, self.track, self.end = [], [], Track(), 0.0
        if self.plans is None or (plan is not self.plans.last and plan.join is None):
            self.plans = FlownPlans(plan, verification)
        elif plan is not self.plans.last:
            self.plans.switch(plan, verification)

        time = (tick.stamp - self._origin) / NANOSECONDS
        position, velocity, (first, second, third), rate = tick.state
        sent = tick.status.wrench if tick.status and tick.status.engaged else None
        thrust, torque = sent or _NO_COMMAND
        self._rows.append(
            (time, *position, *velocity, *first, *second, *third, *rate, thrust, *torque)
        )
        # The monitor keeps its last list through the samples that it does not judge.
        if replay.monitor.coverage.reports_margins and replay.monitor.budgets is not self._judged:
            self._judged = replay.monitor.budgets
            values = {condition.name: condition.value for condition in self._judged}
            self._residuals.append((time, *(values.get(name, math.nan) for name in NAMES)))
        self.end = max(self.end, time)
        left_early = status.phase is Phase.LEFT and not replay.outcome.reached
        if not self.fault and (replay.monitor.violation or left_early):
            self.fault = time, position

    def flush(self) -> None:
        if self._rows and self._stretch:
            (plan, followed), rows = self._stretch, np.array(self._rows).T
            state = State(rows[1:4], rows[4:7], rows[7:16].reshape(3, 3, -1), rows[16:19])
            stretch = plan, rows[0], state, Wrench(rows[19], rows[20:])
            if followed:
                self.track.extend(*stretch, view_for(plan.scenario, plan.certificate).signals)
            else:
                self.track.add_motion(*stretch)
        if self._residuals:
            times, *residuals = np.array(self._residuals).T
            self.track.add(times, dict(zip(NAMES, residuals, strict=True)))
        self._rows, self._residuals = [], []
