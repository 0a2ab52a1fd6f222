"""The measured route's assumptions. A sample that is lost or late is just a longer gap."""

import math

from quad_reach_avoid.certify.measured.residuals import Filters, Signals, advance
from quad_reach_avoid.certify.measured.start import start_sizes
from quad_reach_avoid.flight.coverage.ledger import Coverage
from quad_reach_avoid.flight.messages import Status
from quad_reach_avoid.flight.odometry import is_finite
from quad_reach_avoid.flight.twist_watch import TwistWatch
from quad_reach_avoid.model.certificate import Condition
from quad_reach_avoid.model.measured import RESIDUALS, Split
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import Tolerances
from quad_reach_avoid.model.state import NANOSECONDS, Reference, State

CALM = 1.5  # s for which the hold keeps within the budget before the start, as the trim settles
LONGEST_GAP = 0.1  # s: over more, no estimate is credible between the samples
_CAUSES = {
    "drift": "the estimator is correcting itself more than when the budget was measured",
    "force": "a gust, or a thrust or drag that the model does not have",
    "steering": "saturated rotors, a stalled loop, or a torque that the model does not have",
}


class ResidualCoverage(Coverage):
    reports_margins = True

    def __init__(self, plan: Plan) -> None:
        super().__init__()
        scenario, starts = plan.scenario, plan.certificate.initial_set
        assert isinstance(starts, Tolerances)
        self._model, self._first = scenario.given_measured, plan.trajectory.at(0.0)
        self._most_lagged, self._moving = start_sizes(starts)[3], scenario.start.velocity.any()
        self._twist = TwistWatch(scenario.uncertainty)
        self._budgets = [
            (f"{side} {kind} residual", limit, unit, _CAUSES[kind])
            for kind, unit in RESIDUALS.items()
            for side, limit in zip(Split._fields, getattr(self._model, kind), strict=True)
        ]
        self._filters = Filters()
        self._last: tuple[int, Signals] | None = None
        self._calm, self._restless = 0.0, ""
        self._started = False

    def hold(self, state: State, status: Status, lost: int) -> str:
        if self._moving:  # the hold brakes, and so says nothing of the plan
            return ""
        before = self._last
        if not (self._is_obeyed(status) and is_finite(state)):
            self._last, self._calm = None, 0.0
            return "the vehicle is not following the commands"
        conditions = self._advance(state, status, self._first)
        failed = [condition for condition in conditions if not condition.holds]
        if before and conditions and not failed:
            self._calm += (status.stamp - before[0]) / NANOSECONDS
        else:
            self._calm, self._restless = 0.0, f": {failed[0]}" if failed else self._restless
        return "" if self._calm >= CALM else f"the hold has not settled yet{self._restless}"

    def fly(self, plan: Plan, state: State, status: Status, lost: int) -> list[Condition]:
        self._is_obeyed(status)  # if not, the residuals show it
        before = self._last
        conditions = self._advance(state, status, plan.trajectory.at(status.time))
        if not self._started:
            self._started, self._filters = True, self._filters.at_start(self._most_lagged)
            if status.stamp != status.start:
                detail = "the initial set could not be checked"
                self.alarm = Condition(
                    "time missed at the start", status.time, 0, "s", detail=detail
                )
        elif not before or status.stamp - before[0] > LONGEST_GAP * NANOSECONDS:
            self.doubt(f"the monitor had no sample for over {LONGEST_GAP:g} s")
        self.alarm = self.alarm or next((c for c in conditions if not c.holds), None)
        self._twist.fault(status.stamp, state)
        return self.keep([*conditions, self._twist.conditions()[0]])

    def _advance(self, state: State, status: Status, reference: Reference) -> list[Condition]:
        """Return a condition for each residual since the last sample; none if there was none."""
        signals = Signals.in_flight(self._model, state, status.force or (math.nan,) * 3, reference)
        last, self._last = self._last, (status.stamp, signals)
        if last is None or status.stamp <= last[0]:
            self._filters = Filters()
            return []
        gap = (status.stamp - last[0]) / NANOSECONDS
        self._filters, peaks = advance(self._model, self._filters, gap, last[1], signals)
        values = (value for pair in peaks for value in pair)
        return [
            Condition(name, value, limit, unit, detail="" if value <= limit else cause)
            for value, (name, limit, unit, cause) in zip(values, self._budgets, strict=True)
        ]
